"""Notice a row that sums up the others. It would pass for one more observation, and a large one.

Arithmetic alone proves little, since counts of 1, 1 and 2 are common. It takes a label, a formula
or several columns to refuse a row.
"""

import math
import re
from collections.abc import Mapping, Sequence, Set
from itertools import pairwise

from allee._tables._cells import Entries, Row, TableError
from allee._tables._layout import Layout

SUMMARY = re.compile(
    r"(grand |sub-?)?totals?|sum|mean|average|summe|gesamt|totale|totaal|suma|somme", re.IGNORECASE
)
# In the first column the word may have company, as in "Total birds" or "2011 Total".
TOTAL = re.compile(r"\b(sub)?totals?\b", re.IGNORECASE)
# These also occur in the names of places and classes, so they count only beside a sum.
HINT = re.compile(
    r"\b(all|both|whole|entire|overall|combined|pooled|(al)?together|tot|total\w*|sum|summ[ae]"
    r"|alle|(ins)?gesamt\w*|zusammen|tou(s|tes)|ensemble|tod[oa]s|tutt[ei]|razem|celkem|yhteensä"
    r"|i ?alt|итого|всего)\b|[Σ∑]|[合总總小][計计]|합계",
    re.IGNORECASE,
)


def refuse_labelled_totals(layout: Layout, text: Set[str], kept: Set[int]) -> None:
    """Refuse the rows that call themselves a summary, or whose formulas show that they are."""
    rows = [row for row in layout.rows if row.number not in kept]
    first = min(layout.columns.values())
    for name, i in layout.columns.items():
        labelled = [
            row
            for row in rows
            if isinstance(cell := row.cell(i), str)
            and (SUMMARY.fullmatch(cell.rstrip(":")) or (i == first and TOTAL.search(cell)))
        ]
        if labelled and name not in text:
            cause = f"{labelled[0].cell(i)!r} seems to mark a summary of other rows"
            raise _fault(cause, labelled, name)
    if computed := [row for row in rows if row.sums_its_column]:
        raise _fault("a formula in this row sums up the rows of its own column", computed)


def check_sums(layout: Layout, numeric: Mapping[str, Entries], kept: Set[int]) -> list[TableError]:
    """Refuse a row that adds up and looks like a total. Return a doubt if it only adds up."""
    columns = list(numeric.values())
    # Footnotes have no numbers.
    counted = {number for column in columns for number, (_, values) in column.items() if values}
    rows = [row for row in layout.rows if row.number in counted]
    if len(rows) < 3:
        return []
    cause = "this row seems to hold the totals of others"
    first = numeric.get(next(iter(layout.columns)), {})
    hinted = [row for row in _hinted_totals(rows, columns, first) if row.number not in kept]
    if hinted:
        raise _fault(cause, hinted)

    *above, last = rows
    filled = [column for column in columns if _has_value(column, last)]
    terms = [_terms(column, last, above) for column in filled]
    if last.number in kept or not any(terms):
        return []
    # Beside the sums there may be means, but no year or other number to begin the row.
    adds_up = all(terms) or (max(terms) > 2 and not _has_value(first, last))
    if adds_up and _lacks_label(last, above, layout, numeric.keys()):
        raise _fault(cause, [last])
    if len(terms) > 1 and min(terms) > 2:
        raise _fault(cause, [last])
    if all(terms) and sum(terms) > 2:
        return [_fault("this row was read as data, but it is the sum of those above it", [last])]
    return []


def _hinted_totals(rows: Sequence[Row], columns: Sequence[Entries], first: Entries) -> list[Row]:
    """Find rows such as "All sites" that total all plain rows, or the group on either side."""
    places = [
        i
        for i, row in enumerate(rows)
        if any(isinstance(cell, str) and HINT.search(cell) for cell in row.cells)
    ]
    if not places or 2 * len(places) > len(rows):
        return []
    groups = [rows[start + 1 : end] for start, end in pairwise([-1, *places, len(rows)])]
    plain = [row for group in groups for row in group]
    totals = []
    for k, i in enumerate(places):
        scopes = groups[k : k + 2] + ([plain] if i in (0, len(rows) - 1) else [])
        # A row that begins with a number of its own, such as a year, is data whatever its notes.
        telling = [first] if _has_value(first, rows[i]) else columns
        # The parts may have been rounded after they were added.
        if any(_terms(column, rows[i], s, within=0.005) for column in telling for s in scopes):
            totals.append(rows[i])
    return totals


def _value(column: Entries, row: Row, mark: str) -> float | None:
    return column[row.number][1].get(mark) if row.number in column else None


def _has_value(column: Entries, row: Row) -> bool:
    return any(_value(column, row, mark) for mark in ".,")


def _terms(column: Entries, row: Row, parts: Sequence[Row], within: float = 1e-9) -> int:
    """Return how many of `parts`, zeros aside, add up to the entry in `row`: 2 or more, or 0."""
    for mark in ".,":
        total = _value(column, row, mark)
        if total and math.isfinite(total):
            terms = [x for part in parts if (x := _value(column, part, mark))]
            if len(terms) > 1 and math.isclose(sum(terms), total, rel_tol=within):
                return len(terms)
    return 0


def _lacks_label(row: Row, others: Sequence[Row], layout: Layout, numeric: Set[str]) -> bool:
    """Whether the row is blank where most others have their first cell, or their first words."""
    first = min(layout.columns.values())
    words = [i for name, i in layout.columns.items() if name not in numeric]
    return any(
        row.cell(i) == "" and 2 * sum(other.cell(i) != "" for other in others) > len(others)
        for i in [first, *words[:1]]
    )


def _fault(cause: str, rows: Sequence[Row], column: str | None = None) -> TableError:
    numbers = [row.number for row in rows[:20]]
    advice = f"Leave it out with skip={numbers}, or accept it with keep={numbers}"
    if column:
        advice += f" or text={column!r}"
    return TableError(f"{cause}. {advice}.", numbers[0], column)
