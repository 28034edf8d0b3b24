"""Find the table among the rows: its column names, and the rows of data below them."""

from collections.abc import Set
from dataclasses import dataclass
from itertools import pairwise, takewhile
from statistics import median_high

from allee._tables._cells import MISSING, Row, TableError, readings, written


@dataclass(frozen=True)
class Layout:
    """The position of each column, the rows of data, and the number of cells in the header."""

    columns: dict[str, int]
    rows: list[Row]
    width: int


def find_layout(rows: list[Row], header: int | None, skipped: Set[int]) -> Layout:
    rows = [row for row in rows if row.number not in skipped]
    if not rows:
        raise TableError("there is no table: it is empty.")
    if header is None:
        head = _find_header(rows)
    elif header is False:
        head = Row(0, [""] * len(rows[0].cells))
    elif not (found := [row for row in rows if row.number == header]):
        raise TableError("header= names a row that is empty, skipped or past the end.", header)
    else:
        [head] = found
    body = [row for row in rows if row.number > head.number]
    if body and _is_rule(body[0], head):
        del body[0]
    if not body:
        raise TableError("there are no rows of data below these column names.", head.number)
    if header is None and _continues_names(head, body):
        number = body[0].number
        raise TableError(
            f"this seems to be a second row of column names. Take the names from it with "
            f"header={number}, or read it as data with header={head.number}.",
            number,
        )

    columns: dict[str, int] = {}
    for i in range(max(len(row.cells) for row in [head, *body])):
        name = " ".join(written(head.cell(i)).split())
        if name in columns:
            advice = "Rename one, or give the row of column names with header=."
            raise TableError(f"two columns have this name. {advice}", head.number, name)
        if name or any(row.cell(i) != "" for row in body):
            columns[name or f"column {i + 1}"] = i
    if len(columns) == 1:
        # Here an empty row is an empty cell. To close the gap would pair the wrong years.
        given, gap = {row.number: row for row in body}, [""] * len(head.cells)
        numbers = range(body[0].number, body[-1].number + 1)
        body = [given.get(n) or Row(n, gap) for n in numbers if n not in skipped]
    return Layout(columns, body, len(head.cells))


def _find_header(rows: list[Row]) -> Row:
    data = [row for row in rows[:1000] if row.has_number] or rows
    # Details of an export, above a short table, can outnumber its rows.
    for sample in (data, data[len(data) // 2 :]):
        if head := _header_spanning(median_high(len(row.filled) for row in sample), rows):
            return head
    number = data[0].number
    raise TableError(
        "no row of column names was found above this row. Give its number, as in "
        f"header={number}, or header=False if there is none.",
        number,
    )


def _header_spanning(width: int, rows: list[Row]) -> Row | None:
    """Return the first row of words that spans the table. Titles and notes are narrower."""

    def spans(row: Row) -> bool:
        # R and pandas leave the first column without a name.
        unnamed = row.cells[0] == "" and len(row.cells) <= width
        return len(row.filled) + unnamed >= width

    above = list(takewhile(lambda row: not (spans(row) and row.has_number), rows))
    if not above:
        return None
    last, first = above[-1], next(filter(spans, above), None)
    if last.has_number or any(written(cell).casefold() in MISSING for cell in last.filled):
        return first
    if first is None:
        return last if len(last.filled) > 1 else None  # Some columns have no name.
    # Above a narrow table a title spans it too, but an empty row sets it apart.
    apart = all(row.number != last.number - 1 for row in above)
    return last if apart and spans(last) and len(above) < len(rows) else first


def _is_rule(row: Row, head: Row) -> bool:
    """Whether dashes underline the names, or say that a column has no unit."""
    line = "".join(map(written, row.cells))
    lone_entry = len(line) == len(head.filled) == 1
    return not line.strip("-–—=: ") and not lone_entry


def _continues_names(head: Row, body: list[Row]) -> bool:
    """Whether the first row of numbers names columns, as years do. It takes two signs of three."""
    row, *rest = body
    named = [i for i, cell in enumerate(head.cells) if cell != ""]
    numbers = {i: min(found.values()) for i, c in enumerate(row.cells) if (found := readings(c))}
    values = list(numbers.values())
    steps = {b - a for a, b in pairwise(values)}

    under_merged_name = any(i > named[0] and i not in named for i in numbers)
    unlabelled = row.cell(named[0]) == "" and all(each.cell(named[0]) != "" for each in rest)
    years = len(values) > 1 and all(x.is_integer() and 1800 <= x <= 2100 for x in values)
    series = len(values) > 2 and len(steps) == 1 and min(steps) > 0
    return bool(rest) and under_merged_name + unlabelled + (years or series) >= 2
