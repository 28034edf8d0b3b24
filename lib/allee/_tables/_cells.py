"""Cells and rows, and what a single cell can mean."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal

from allee._tables._options import TableError

MAX_CELLS = 1_000_000
PERCENT = ("%", "％")
DASHES = {"-", "--", "–", "—", "−"}
# Not "none" or "ND" (not detected): in a census they may mean 0, which is an extinction.
MISSING = {"", ".", "?"} | DASHES
MISSING |= {"na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "missing"}

# A workbook's numbers arrive as numbers, and so are never ambiguous.
Cell = str | float


@dataclass(frozen=True)
class Row:
    """A row that is not empty, with the number that a spreadsheet would show beside it."""

    number: int
    cells: Sequence[Cell]

    @property
    def filled(self) -> list[Cell]:
        return [cell for cell in self.cells if cell != ""]

    @property
    def amounts(self) -> dict[int, float]:
        """The row's numbers, by position. Not 5% or Inf, which could be a column's name."""
        plain = (not as_text(cell).endswith(PERCENT) and readings(cell) for cell in self.cells)
        values = {i: min(found.values()) for i, found in enumerate(plain) if found}
        return {i: x for i, x in values.items() if math.isfinite(x)}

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
    """Drop the spaces around a cell, and give each accented letter and space one spelling."""
    cell = cell.strip().strip("\ufeff\u200b\0").strip()
    return unicodedata.normalize("NFC", cell.replace("\xa0", " "))


def as_text(cell: Cell) -> str:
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
_INFINITY = re.compile(r"(?ai)([+-]?)(?:inf|infinity|∞)")
# Not NFKC, which would turn 10² and a footnoted 12¹ into 102 and 121.
_TYPOGRAPHY = str.maketrans("−–\u202f\u2009０１２３４５６７８９．，－＋", "--  0123456789.,-+")


def readings(cell: Cell) -> dict[str, float]:
    """Return a cell's value under each decimal mark that makes it a number.

    Examples
    --------
    >>> readings("1,234"), readings("12,5 %"), readings("-Inf"), readings("many")
    ({'.': 1234.0, ',': 1.234}, {',': 0.125}, {'.': -inf, ',': -inf}, {})
    """
    if not isinstance(cell, str):
        return dict.fromkeys(_NUMBERS, cell) if math.isfinite(cell) else {}
    cell = cell.translate(_TYPOGRAPHY)
    if infinite := _INFINITY.fullmatch(cell):
        return dict.fromkeys(_NUMBERS, float(f"{infinite[1]}inf"))
    if cell.endswith(PERCENT):
        # In floating point, 1.1 / 100 is not 0.011.
        hundredths = readings(cell.rstrip("%％ "))
        return {mark: float(Decimal(repr(x)) / 100) for mark, x in hundredths.items()}
    return {
        decimal: value
        for decimal, (pattern, plain) in _NUMBERS.items()
        if pattern.fullmatch(cell) and math.isfinite(value := float(cell.translate(plain)))
    }
