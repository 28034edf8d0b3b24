"""A reader's columns as arrays, with errors that name the row as the reader knows it."""

import math
import reprlib
import sys
from collections.abc import Mapping
from decimal import Decimal
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from allee._support.types import Array

MAX_ROWS = 100_000
MAX_COUNT = 1_000_000_000


class Rows:
    """Columns of equal length, paired by position, without the rows that lack a value."""

    def __init__(self, at_least: int, **columns: Any) -> None:
        self._given = columns
        arrays = {name: self._floats(name) for name in columns}
        if len({len(array) for array in arrays.values()}) > 1:
            lengths = ", ".join(f"{name} has {len(array):,}" for name, array in arrays.items())
            raise ValueError(f"the columns must have the same number of rows, but {lengths}")
        self._refuse_shuffled()
        missing = np.isnan(list(arrays.values())).any(axis=0)
        self._kept = np.flatnonzero(~missing)
        self._arrays = {name: array[self._kept] for name, array in arrays.items()}
        self.used, self.dropped = len(self._kept), int(missing.sum())
        if self.used < at_least:
            raise ValueError(
                f"this fit needs at least {at_least} complete row{'s' * (at_least > 1)}, not "
                f"{self.used} ({self.dropped:,} dropped as missing)"
            )
        for name in columns:
            self.require(name, np.abs(self[name]) < 1e100, "finite, and below 1e100")

    def __getitem__(self, name: str) -> Array:
        return self._arrays[name]

    def require(self, name: str, holds: NDArray[np.bool_], allowed: str, why: str = "") -> None:
        """Refuse the rows of a column where `holds` is false."""
        if len(bad := np.flatnonzero(~holds)):
            found = [f"{self[name][i]:.12g} in {self._place(name, self._kept[i])}" for i in bad[:5]]
            more = f" and {len(bad) - 5:,} more" if len(bad) > 5 else ""
            message = f"{name} must be {allowed}, but is {', '.join(found)}{more}"
            raise ValueError(f"{message}. {why}" if why else message)

    def counts(self, name: str, why: str = "") -> Array:
        """Return a column of whole numbers."""
        self.require(name, (self[name] >= 0) & (self[name] <= MAX_COUNT), "from 0 to 1e9")
        # A count worked out from a percentage may be a rounding error away from whole.
        whole = self[name].round()
        self.require(name, np.abs(self[name] - whole) < 1e-6, "a whole number", why)
        return whole

    def _refuse_shuffled(self) -> None:
        """pandas pairs by label, so its users may not notice that one column has been sorted."""
        labelled = [(name, x.index) for name, x in self._given.items() if hasattr(x, "iloc")]
        for (first, one), (second, other) in pairwise(labelled):
            if not one.equals(other) and set(one) == set(other):
                raise ValueError(
                    f"{first} and {second} have the same row labels in different orders, and "
                    "columns are paired by position. Sort them alike, or pass plain arrays."
                )

    def _place(self, name: str, position: int) -> str:
        index: Any = getattr(self._given[name], "index", None)
        if not hasattr(index, "name"):
            return f"position {position} (counting from 0)"
        return f"{index.name or 'row'} {index[position : position + 1].tolist()[0]}"

    def _floats(self, name: str) -> Array:
        given = self._given[name]
        if isinstance(given, str | bytes | Mapping | set) or not hasattr(given, "__len__"):
            raise TypeError(f"{name} must be a column of numbers, not {reprlib.repr(given)}")
        if getattr(given, "ndim", 1) != 1:
            raise TypeError(f"{name} must be one column of numbers, not of shape {given.shape}")
        if len(given) > MAX_ROWS:
            raise ValueError(f"{name} must have at most {MAX_ROWS:,} rows, not {len(given):,}")
        # Whoever holds a pandas.NA has loaded pandas already.
        gaps = (None, np.ma.masked, getattr(sys.modules.get("pandas"), "NA", None))
        floats = np.empty(len(given))
        for position, value in enumerate(given):
            if any(value is gap for gap in gaps):
                floats[position] = math.nan
            elif isinstance(value, Real | Decimal | np.bool_):
                try:
                    floats[position] = float(value)
                except OverflowError:
                    floats[position] = math.inf
            else:
                found = f"{reprlib.repr(value)} in {self._place(name, position)}"
                raise TypeError(f"{name} must be a number, but is {found}{_advice(given, value)}")
        return floats


def _advice(column: Any, value: object) -> str:
    """What to do about a column that came from a table as text."""
    if not (isinstance(value, str) and hasattr(column, "iloc")):
        return ""
    return (
        f". The column is text: read it with read_table(..., numbers={column.name!r}), or turn its "
        "words into numbers, as in .map({'yes': 1, 'no': 0})."
    )
