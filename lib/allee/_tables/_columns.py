"""Give each column its type. A column of numbers has no other kind of cell."""

import math
import re
import reprlib
from collections.abc import Iterable, Set
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from allee._tables._cells import (
    DASHES,
    MISSING,
    Entries,
    TableError,
    amounts,
    clean,
    is_percentage,
    written,
)
from allee._tables._layout import Layout
from allee._tables._totals import check_sums, refuse_labelled_totals

# Leading zeros, or more digits than a float keeps: a label, not an amount.
CODE = re.compile(r"0\d+|\d{16,}")
TRUTH = {"true": True, "false": False}


class Marks:
    """What the reader says stands for a missing number, and for zero."""

    def __init__(self, missing: Iterable[object], zero: Iterable[str]) -> None:
        self.zero = {clean(mark).casefold() for mark in zero}
        self.missing: set[str] = set()
        # The numbers that are missing under each decimal mark: -999 also matches -999.0.
        self.values: dict[str, set[float]] = {".": set(), ",": set()}
        for mark in missing:
            cell = float(mark) if isinstance(mark, Real) else clean(str(mark)).casefold()
            if isinstance(cell, str):
                self.missing.add(cell)
            if found := amounts(cell):
                for decimal, values in self.values.items():
                    values.add(found.get(decimal, min(found.values())))
        if both := sorted(self.missing & self.zero):
            raise ValueError(f"missing and zero must be different marks, but both have {both}")


def typed_columns(
    layout: Layout,
    decimal: str | None,
    marks: Marks,
    text: Set[str],
    numbers: Set[str],
    kept: Set[int],
    separator: str | None,
) -> tuple[dict[str, Any], list[TableError]]:
    """Return the columns, and any doubts about them."""
    for argument, names in {"text": text, "numbers": numbers}.items():
        if unknown := sorted(names - layout.columns.keys()):
            known = list(layout.columns)
            raise TableError(f"{argument}= names {unknown}, but the columns are {known}.")
    refuse_labelled_totals(layout, text, kept)
    entries = {name: _entries(layout, i, marks) for name, i in layout.columns.items()}
    numeric = {
        name: cells
        for name, cells in entries.items()
        if name in numbers or (name not in text and _holds_numbers(cells))
    }
    doubts = check_sums(layout, numeric, kept)
    if separator:
        _refuse_ragged_rows(layout, numeric.keys())
    in_file = set().union(*map(_marks_shown, numeric.values()))

    columns: dict[str, Any] = {}
    for name, i in layout.columns.items():
        words = {row: written(cell).casefold() for row, (cell, _) in entries[name].items()}
        if name in numeric:
            _refuse_strays(name, numeric[name], layout)
            _refuse_mixed_percentages(name, numeric[name])
            mark = decimal or _decimal_mark(name, numeric[name], in_file, separator)
            columns[name] = _numbers(name, numeric[name], mark, marks, layout)
        elif name not in text and set(words.values()) <= TRUTH.keys():
            truths = [TRUTH.get(words.get(row.number, "")) for row in layout.rows]
            columns[name] = pd.array(truths, dtype="boolean" if None in truths else bool)
        else:
            columns[name] = [written(row.cell(i)) or None for row in layout.rows]
    return columns, doubts + _doubt_dashes({name: columns[name] for name in numeric}, marks, layout)


def _entries(layout: Layout, column: int, marks: Marks) -> Entries:
    words = MISSING | marks.missing | marks.zero
    entries = {}
    for row in layout.rows:
        cell = row.cell(column)
        values = amounts(cell)
        # Whether 999,000 is the mark 999 must wait until the decimal mark is known.
        absent = values and all(x in marks.values[mark] for mark, x in values.items())
        if not absent and written(cell).casefold() not in words:
            entries[row.number] = (cell, values)
    return entries


def _holds_numbers(entries: Entries) -> bool:
    if any(isinstance(cell, str) and CODE.fullmatch(cell) for cell, _ in entries.values()):
        return False
    # "Inf" has no vote, since it may be short for "infected".
    votes = [bool(v) for _, v in entries.values() if not any(map(math.isinf, v.values()))]
    return 2 * sum(votes) >= len(votes)


def _refuse_ragged_rows(layout: Layout, numeric: Set[str]) -> None:
    """In a text file, a cell too many or too few shifts those after it. Last notes may lack."""
    needed = max((layout.columns[name] + 1 for name in numeric), default=0)
    for row in layout.rows:
        if any(row.cells[layout.width :]) or len(row.cells) < min(needed, layout.width):
            raise TableError(
                f"the row has {len(row.cells)} cells and the header {layout.width}. Mend it, or "
                f"leave it out with skip=[{row.number}]. If all rows are like it, check "
                "separator= and header=, or add the column name that is lacking.",
                row.number,
            )


def _refuse_strays(name: str, entries: Entries, layout: Layout) -> None:
    for row, (cell, values) in entries.items():
        if not values:
            shown = reprlib.repr(cell)
            advice = (
                f"Correct it, count it as missing with missing={shown}, leave the row out with "
                f"skip=[{row}], or keep the column as text with text={name!r}."
            )
            if not next(each for each in layout.rows if each.number == row).has_number:
                advice += f" If this row holds the column names, say header={row}."
            raise TableError(f"{shown} is not a number. {advice}", row, name)


def _refuse_mixed_percentages(name: str, entries: Entries) -> None:
    """Beside 25%, a bare 30 may be 30% or 3,000%."""
    if any(is_percentage(cell) for cell, _ in entries.values()):
        for row, (cell, values) in entries.items():
            if not is_percentage(cell) and any(0 < abs(x) < math.inf for x in values.values()):
                raise TableError(
                    f"{written(cell)!r} has no % sign, though others in its column do. Write them "
                    f"all alike, or keep the column as text with text={name!r}.",
                    row,
                    name,
                )


def _marks_shown(entries: Entries) -> set[str]:
    """Return the decimal marks without which some cell would be no number."""
    return {mark for _, values in entries.values() if len(values) == 1 for mark in values}


def _decimal_mark(name: str, entries: Entries, in_file: Set[str], separator: str | None) -> str:
    """Go by the column's own cells, or else by the other columns."""
    if _marks_shown(entries):
        return next(iter(next(values for _, values in entries.values() if len(values) == 1)))
    if len(in_file) == 1:
        return next(iter(in_file))
    for row, (cell, values) in entries.items():
        # Where commas part the cells, 1.234 has its usual meaning.
        if values["."] != values[","] and not (separator == "," and "." in written(cell)):
            point, comma = (written(values[mark]) for mark in ".,")
            raise TableError(
                f"{cell!r} is {point} with decimal='.', and {comma} with decimal=','. Say which.",
                row,
                name,
            )
    return "."


def _numbers(name: str, entries: Entries, mark: str, marks: Marks, layout: Layout) -> Any:
    for row, (cell, values) in entries.items():
        if mark not in values:
            raise TableError(
                f"{cell!r} is not a number if the decimal mark is {mark!r}. Use one mark "
                "throughout, and name it with decimal=.",
                row,
                name,
            )
    found = {row: values[mark] for row, (_, values) in entries.items()}
    found = {row: x for row, x in found.items() if x not in marks.values[mark]}
    if marks.zero:
        i = layout.columns[name]
        found |= {r.number: 0.0 for r in layout.rows if written(r.cell(i)).casefold() in marks.zero}
    numbers = np.array([found.get(row.number, np.nan) for row in layout.rows])
    whole = np.all((numbers == numbers.round()) & (np.abs(numbers) < 2**53))
    return numbers.astype(np.int64) if whole else numbers


def _doubt_dashes(numeric: dict[str, Any], marks: Marks, layout: Layout) -> list[TableError]:
    """Excel's Accounting format saves 0 as a dash. Read as a gap, it would hide an extinction."""
    unsettled = DASHES - marks.missing - marks.zero
    for name, numbers in numeric.items():
        known = numbers[~np.isnan(numbers)]
        if np.all((known > 0) & (known == known.round())):
            for row in layout.rows:
                if (dash := row.cell(layout.columns[name])) in unsettled:
                    message = (
                        f"{dash!r} was read as missing, but this column of counts has no 0. If "
                        f"a dash means none, say zero={dash!r}. If not, say missing={dash!r}."
                    )
                    return [TableError(message, row.number, name)]
    return []
