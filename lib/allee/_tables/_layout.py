"""Find the table among the rows: its column names, and the rows of data below them."""

import re
from dataclasses import dataclass
from itertools import pairwise, takewhile
from statistics import median_high

from allee._tables._cells import MISSING, Row, as_text
from allee._tables._options import Options, TableError

SUMMARY = re.compile(
    r"(?i)\b((grand |sub-?)?totals?|sum|mean|average|avg|median|max(imum)?|min(imum)?|overall"
    r"|all (sites|years)|variance|st(andar)?d?\.? ?(dev|deviation|err|error))\b[.:]?"
)
# SD and SE also name places, so they count only below another summary.
SPREAD = re.compile(r"(?i)(s\.?[de]|sem|cv|n)[.:]?")


@dataclass(frozen=True)
class Layout:
    """The position of each column, the rows of data, and the number of cells in the header."""

    columns: dict[str, int]
    rows: list[Row]
    width: int


def find_layout(rows: list[Row], header: int | None, options: Options) -> Layout:
    """Take the names from row `header`, or from the row that looks like them if it is None."""
    skipped = set(options.skip)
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
    if body and _is_underline(body[0], head):
        del body[0]
    if not body:
        raise TableError("there are no rows of data below these column names.", head.number)
    if header is None and _has_second_header(head, body):
        number = body[0].number
        raise TableError(
            f"this seems to be a second row of column names. Take the names from it with "
            f"header={number}, or read it as data with header={head.number}.",
            number,
        )

    columns: dict[str, int] = {}
    for i in range(max(len(row.cells) for row in [head, *body])):
        name = " ".join(as_text(head.cell(i)).split())
        if name in columns:
            advice = "Rename one, or give the row of column names with header=."
            raise TableError(f"two columns have this name. {advice}", head.number, name)
        if name or any(row.cell(i) != "" for row in body):
            columns[name or f"column {i + 1}"] = i
    _refuse_summaries(columns, body, options)
    if len(columns) == 1:
        # Here an empty row is an empty cell. To close the gap would pair the wrong years.
        given, gap = {row.number: row for row in body}, [""] * len(head.cells)
        numbers = range(body[0].number, body[-1].number + 1)
        body = [given.get(n) or Row(n, gap) for n in numbers if n not in skipped]
    return Layout(columns, body, len(head.cells))


def _find_header(rows: list[Row]) -> Row:
    """Return the row of column names, going by the usual width of the rows that hold numbers."""
    data = [row for row in rows[:1000] if row.amounts] or rows
    # Notes above a short table can outnumber its rows, so the lower half gets a second try.
    for sample in (data, data[len(data) // 2 :]):
        if head := _header_spanning(median_high(len(row.filled) for row in sample), rows):
            return head
    # A table with a column for each year has numbers for names, in the first of its full rows.
    match [row for row in data if _lists_years(row)]:
        case [head] if all(len(r.filled) < len(head.filled) for r in data[: data.index(head)]):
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

    above = list(takewhile(lambda row: not (spans(row) and row.amounts), rows))
    if not above:
        return None
    last, first = above[-1], next(filter(spans, above), None)
    if last.amounts or any(as_text(cell).casefold() in MISSING for cell in last.filled):
        return first
    if first is None:
        return last if len(last.filled) > 1 else None  # Some columns have no name.
    # Above a narrow table a title spans it too, but an empty row sets it apart.
    apart = all(row.number != last.number - 1 for row in above)
    return last if apart and spans(last) and len(above) < len(rows) else first


def _is_underline(row: Row, head: Row) -> bool:
    """Whether dashes underline the names, or say that a column has no unit."""
    line = "".join(map(as_text, row.cells))
    lone_entry = len(line) == len(head.filled) == 1
    return not line.strip("-–—=: ") and not lone_entry


def _lists_years(row: Row) -> bool:
    """Whether a row's numbers are years in order: three or more, or two beside a name."""
    numbers = row.amounts.values()
    steps = sorted(b - a for a, b in pairwise(numbers))
    if not steps or len(row.cells) < 3 or not all(x in range(1800, 2101) for x in numbers):
        return False
    return 0 < steps[0] <= 10 or -10 <= steps[-1] < 0


def _has_second_header(head: Row, body: list[Row]) -> bool:
    """Whether the first row of numbers is more column names, such as years under "Count"."""
    row, *rest = body
    named = [i for i, cell in enumerate(head.cells) if cell != ""]
    numbers = row.amounts
    if len(numbers) > 2 and _lists_years(row) and rest and not any(map(_lists_years, rest[:99])):
        return True
    # Otherwise two of three signs must agree: it lies under a merged name, it alone lacks a label,
    # or its numbers rise evenly.
    steps = {b - a for a, b in pairwise(numbers.values())}
    under_merged_name = any(i > named[0] and i not in named for i in numbers)
    unlabelled = row.cell(named[0]) == "" and all(each.cell(named[0]) != "" for each in rest)
    series = _lists_years(row) or (len(numbers) > 2 and len(steps) == 1 and min(steps) > 0)
    return bool(rest) and under_merged_name + unlabelled + series >= 2


def _refuse_summaries(columns: dict[str, int], body: list[Row], options: Options) -> None:
    """Refuse each row that calls itself a summary, which would pass for one more observation."""
    found: dict[int, tuple[str, str]] = {}
    kept = set(options.keep)
    for row in body:
        first = row.filled[0]
        for name, i in columns.items():
            cell = row.cell(i)
            if row.number in kept or name in options.text or not isinstance(cell, str):
                continue
            # The first cell may say more, as in "2011 Total" or "Mean (all years)".
            label = cell if cell == first else ""
            abbreviated = label == "All" or (found and SPREAD.fullmatch(label))
            if SUMMARY.fullmatch(cell) or SUMMARY.search(label) or abbreviated:
                found[row.number] = cell, name
    if found:
        cell, name = found[min(found)]
        raise TableError(
            f"{cell!r} seems to mark a summary of other rows. Leave all such rows out with "
            f"{options.adding('skip', *found)}, or accept them with "
            f"{options.adding('keep', *found)} or {options.adding('text', name)}.",
            min(found),
            name,
        )
