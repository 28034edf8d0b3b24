"""Give each column its type. A column of numbers has no other kind of cell."""

import math
import re
import reprlib
from collections.abc import Set
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from allee._tables._cells import DASHES, MISSING, PERCENT, Cell, as_text, clean, readings
from allee._tables._layout import Layout
from allee._tables._options import Options, TableError

# Leading zeros, or more digits than a float keeps: a label, not an amount.
CODE = re.compile(r"0\d+|\d{16,}")
# A label such as 1.10, which as a number would merge with 1.1.
ENDS_IN_ZERO = re.compile(r"[1-9]\d*[.,]\d*[1-9]0+")
LABEL_NAME = re.compile(r"(?i)(\b|_)(site|plot|station|transect|quadrat|colony|id|code)s?$")
MAYBE_ZERO = {"none", "nd", "n.d.", "nil", "absent"}
TRUTH = {"true": True, "false": False}


def typed_columns(
    layout: Layout, options: Options, decimal: str | None, separator: str | None
) -> dict[str, Any]:
    """Return each column's values, by its name. A workbook has no `separator`."""
    for argument in ("text", "numbers"):
        if unknown := sorted(set(getattr(options, argument)) - layout.columns.keys()):
            known = list(layout.columns)
            raise TableError(f"{argument}= names {unknown}, but the columns are {known}.")
    columns = {
        name: Column(name, {row.number: row.cell(i) for row in layout.rows}, options)
        for name, i in layout.columns.items()
    }
    numeric = [name for name, column in columns.items() if column.holds_numbers()]
    # In a text file, a cell too many or too few shifts those after it. Only notes may be left off.
    fewest = min(max((layout.columns[name] + 1 for name in numeric), default=0), layout.width)
    for row in layout.rows if separator else []:
        if any(row.cells[layout.width :]) or len(row.cells) < fewest:
            raise TableError(
                f"the row has {len(row.cells)} cells and the header {layout.width}. Mend it, or "
                f"leave it out with {options.adding('skip', row.number)}. If all rows are like it, "
                "check separator= and header=, or add the column name that is lacking.",
                row.number,
            )
    marks_in_file = {mark for name in numeric for mark in columns[name].marks_shown}
    return {
        name: column.as_numbers(decimal or column.decimal_mark(marks_in_file, separator))
        if name in numeric
        else column.as_words()
        for name, column in columns.items()
    }


class Column:
    """One column's cells, by row number: as `texts`, and as `values` under each decimal mark.

    The marks for a gap or for 0 have no `values`, and those of a word are empty.
    """

    def __init__(self, name: str, cells: dict[int, Cell], options: Options) -> None:
        self.name, self.options = name, options
        self.texts = {row: as_text(cell) for row, cell in cells.items()}
        self.gaps = {clean(mark).casefold() for mark in options.missing if isinstance(mark, str)}
        self.zeros = {clean(mark).casefold() for mark in options.zero}
        marks = MISSING | self.gaps | self.zeros
        self.values = {
            r: readings(cells[r]) for r, t in self.texts.items() if t.casefold() not in marks
        }
        # The decimal marks without which some cell would be no number, as "," for 1,5.
        self.marks_shown = [m for found in self.values.values() if len(found) == 1 for m in found]

    def holds_numbers(self) -> bool:
        """Whether at least half of the entries are numbers, and none is a code such as 007."""
        if self.name in self.options.numbers + self.options.text:
            return self.name in self.options.numbers
        texts = {self.texts[row]: row for row in self.values}
        # "Inf" has no vote, since it may be short for "infected".
        votes = [bool(v) for v in self.values.values() if not any(map(math.isinf, v.values()))]
        if 2 * sum(votes) < len(votes) or any(map(CODE.fullmatch, texts)):
            return False
        for text in filter(ENDS_IN_ZERO.fullmatch, texts):
            if (short := text.rstrip("0")) in texts:
                if LABEL_NAME.search(self.name):
                    return False
                labels, numbers = (self.options.adding(a, self.name) for a in ("text", "numbers"))
                advice = f"two labels with {labels}, and one number with {numbers}. Say which."
                raise self._error(texts[text], f"and {short!r} are {advice}")
        return True

    def decimal_mark(self, marks_in_file: Set[str], separator: str | None) -> str:
        """Return the mark that this column shows, or else the one that the others agree on."""
        if self.marks_shown or len(marks_in_file) == 1:
            return next(iter(self.marks_shown or marks_in_file))
        for row, found in self.values.items():
            # Where commas part the cells, 1.234 has its usual meaning.
            if found.get(".") != found.get(",") and not (
                separator == "," and "." in self.texts[row]
            ):
                point, comma = as_text(found["."]), as_text(found[","])
                advice = f"is {point} with decimal='.', and {comma} with decimal=','. Say which."
                raise self._error(row, advice)
        return "."

    def as_numbers(self, decimal: str) -> Any:
        """Return the column as integers, or as floats if it has fractions or gaps."""
        # A mark that is a number matches by value, so that -999 also matches -999.0.
        marks = [
            readings(float(m) if isinstance(m, Real) else str(m)) for m in self.options.missing
        ]
        absent = {found.get(decimal, min(found.values())) for found in marks if found}
        for row, found in self.values.items():
            if decimal not in found:
                raise self._not_a_number(row, decimal)
        known = {row: v[decimal] for row, v in self.values.items() if v[decimal] not in absent}
        known |= {row: 0.0 for row, text in self.texts.items() if text.casefold() in self.zeros}

        percentages = any(self.texts[row].endswith(PERCENT) for row in known)
        # Excel's Accounting format saves 0 as a dash. Read as a gap, it would hide an extinction.
        doubtful = set() if 0 in known.values() else DASHES - self.gaps
        for row, text in self.texts.items():
            if text in doubtful:
                zero, missing = (self.options.adding(a, text) for a in ("zero", "missing"))
                raise self._error(row, f"may be 0 or a gap. Say which, with {zero} or {missing}.")
            # Beside 25%, a bare 30 may be 30% or 3,000%.
            if percentages and not text.endswith(PERCENT) and 0 < abs(known.get(row, 0)) < math.inf:
                advice = f"Write them all alike, or say {self.options.adding('text', self.name)}."
                raise self._error(row, f"has no % sign, though others in its column do. {advice}")
        numbers = np.array([known.get(row, np.nan) for row in self.texts])
        whole = np.all((numbers == numbers.round()) & (np.abs(numbers) < 2**53))
        return numbers.astype(np.int64) if whole else numbers

    def as_words(self) -> Any:
        """Return the column as text, or as booleans if it has only TRUE and FALSE."""
        truths = {row: TRUTH.get(self.texts[row].casefold()) for row in self.values}
        if self.name in self.options.text or None in truths.values():
            return [text or None for text in self.texts.values()]
        kind = bool if len(truths) == len(self.texts) else "boolean"
        return pd.array([truths.get(row) for row in self.texts], dtype=kind)

    def _not_a_number(self, row: int, decimal: str) -> TableError:
        if self.values[row]:
            advice = "Use one mark throughout, and name it with decimal=."
            return self._error(row, f"is not a number if the decimal mark is {decimal!r}. {advice}")
        adding, text = self.options.adding, self.texts[row][:80]
        zero = f" or as 0 with {adding('zero', text)}" if text.casefold() in MAYBE_ZERO else ""
        advice = (
            f"Correct it, count it as missing with {adding('missing', text)}{zero}, leave the row "
            f"out with {adding('skip', row)}, or keep the column as text with "
            f"{adding('text', self.name)}."
        )
        if not any(found for above, found in self.values.items() if above < row):
            advice += f" If this row holds the column names, say header={row}."
        return self._error(row, f"is not a number. {advice}")

    def _error(self, row: int, complaint: str) -> TableError:
        return TableError(f"{reprlib.repr(self.texts[row])} {complaint}", row, self.name)
