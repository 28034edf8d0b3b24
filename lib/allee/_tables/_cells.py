"""Cells and rows, and what a single cell can mean."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal

MAX_CELLS = 1_000_000
DASHES = {"-", "--", "–", "—"}
# Not "none" or "ND" (not detected): in a census they may mean 0, which is an extinction.
MISSING = {"", ".", "?"} | DASHES
MISSING |= {"na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "missing"}

# A workbook's numbers arrive as numbers, and so are never ambiguous.
Cell = str | float
# The cells of a column that are not missing, by row: each as written, and as it could be read.
Entries = dict[int, tuple[Cell, dict[str, float]]]


class TableError(Exception):
    """A fault in a table, or a doubt about it, to which `read_table` adds the name of the file."""

    def __init__(self, message: str, row: int | None = None, column: str | None = None) -> None:
        super().__init__(message)
        self.place = (f", row {row}" if row else "") + (f", column {column!r}" if column else "")


@dataclass(frozen=True)
class Row:
    """A row that is not empty, with the number that a spreadsheet would show beside it."""

    number: int
    cells: Sequence[Cell]
    sums_its_column: bool = False

    @property
    def filled(self) -> list[Cell]:
        return [cell for cell in self.cells if cell != ""]

    @property
    def has_number(self) -> bool:
        return any(map(readings, self.cells))

    def cell(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""


def numbered(records: Iterable[Sequence[Cell]]) -> list[Row]:
    """Number the rows and drop the empty ones, stopping as soon as there are too many cells."""
    rows, width, size = [], 0, 0
    for number, cells in enumerate(records, start=1):
        size += max(len(cells), 1)
        if any(cell != "" for cell in cells):
            rows.append(Row(number, cells))
            width = max(width, len(cells))
        if size > 2 * MAX_CELLS or width * len(rows) > MAX_CELLS:
            raise TableError(f"the table is larger than the limit of {MAX_CELLS:,} cells.")
    return rows


def clean(cell: str) -> str:
    """Drop the spaces around a cell, and give each accented letter one spelling."""
    return unicodedata.normalize("NFC", cell.strip().strip("\ufeff\u200b\0").strip())


def written(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}([{thousands} '’])\d{{3}}(?:\1\d{{3}})*"
    indian = rf"[1-9]\d?(?:[{thousands}]\d\d)+[{thousands}]\d{{3}}"
    plain = rf"(?:\d+(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?"
    return re.compile(rf"[+-]?(?:{plain}|(?:{grouped}|{indian})(?:[{decimal}]\d+)?)", re.ASCII)


_NUMBERS = {
    decimal: (_number_pattern(decimal, other), str.maketrans(decimal, ".", other + " '’"))
    for decimal, other in (".,", ",.")
}
# Not NFKC, which would turn 10² and a footnoted 12¹ into 102 and 121.
_TYPOGRAPHY = str.maketrans("−–\xa0\u202f\u2009０１２３４５６７８９．，－＋", "--   0123456789.,-+")


def readings(cell: Cell) -> dict[str, float]:
    """Return a cell's value under each decimal mark that makes it a finite number.

    Examples
    --------
    >>> readings("1,234"), readings("1,5"), readings("many")
    ({'.': 1234.0, ',': 1.234}, {',': 1.5}, {})
    """
    if not isinstance(cell, str):
        return dict.fromkeys(_NUMBERS, cell) if math.isfinite(cell) else {}
    cell = cell.translate(_TYPOGRAPHY)
    return {
        decimal: value
        for decimal, (pattern, plain) in _NUMBERS.items()
        if pattern.fullmatch(cell) and math.isfinite(value := float(cell.translate(plain)))
    }


_INFINITY = re.compile(r"([+-]?)(?:inf|infinity|∞)", re.IGNORECASE | re.ASCII)


def is_percentage(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.endswith(("%", "％"))


def amounts(cell: Cell) -> dict[str, float]:
    """Return `readings`, or those of a percentage or an infinity, which may also name a column.

    Examples
    --------
    >>> amounts("12,5 %"), amounts("-Inf")
    ({',': 0.125}, {'.': -inf, ',': -inf})
    """
    if (plain := readings(cell)) or not isinstance(cell, str):
        return plain
    if is_percentage(cell):
        # In floating point, 1.1 / 100 is not 0.011.
        hundredths = readings(cell[:-1].rstrip())
        return {mark: float(Decimal(repr(x)) / 100) for mark, x in hundredths.items()}
    infinite = _INFINITY.fullmatch(cell.translate(_TYPOGRAPHY))
    return dict.fromkeys(_NUMBERS, float(f"{infinite[1]}inf")) if infinite else {}
