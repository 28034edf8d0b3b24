"""A reader's columns as arrays, with errors that name the row as the reader knows it."""

import math
import re
import reprlib
import sys
import unicodedata
from collections.abc import Mapping
from decimal import Decimal
from itertools import combinations
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from allee._support import checks
from allee._support.types import Array, Flags

MAX_ROWS = 100_000
MAX_COUNT = 1_000_000_000

# A year as text, or a season such as 2010/11 or 2010-2011.
_SEASON = re.compile(r"\s*([0-9]{4})\s*(?:[-–/]\s*([0-9]{2}|[0-9]{4})\s*)?")


class Rows:
    """Columns of equal length, paired by position, without the rows that lack a value.

    The column called ``year`` may hold seasons. That called ``site`` holds labels, which become
    numbers in the order of their names. In ``added`` a blank is 0, and a row with a release is kept
    even if it lacks its ``count``.
    """

    def __init__(self, at_least: int, **columns: Any) -> None:
        self._given = {name: column(name, given) for name, given in columns.items()}
        arrays = {name: self._floats(name) for name in columns}
        if len({len(array) for array in arrays.values()}) > 1:
            lengths = ", ".join(f"{name} has {len(array):,}" for name, array in arrays.items())
            raise ValueError(f"the columns must have the same number of rows, but {lengths}")
        self._refuse_misaligned()
        if "site" in arrays:
            self._refuse_blank_sites(arrays)
        released: Any = False
        if "added" in arrays:
            arrays["added"][np.isnan(arrays["added"])] = 0
            released = (arrays["added"] != 0) & ~np.isnan(arrays["year"])
        missing = np.isnan(list(arrays.values())).any(axis=0)
        self.positions = np.flatnonzero(~missing | released)
        self._arrays = {name: array[self.positions] for name, array in arrays.items()}
        self.used, self.dropped = int((~missing).sum()), int(missing.sum())
        if self.used < at_least:
            raise ValueError(
                f"this fit needs at least {at_least} complete row{'s' * (at_least > 1)}, not "
                f"{self.used} ({self.dropped:,} dropped as missing)"
            )
        for name in columns:
            self.require(name, ~(np.abs(self[name]) >= 1e100), "finite, and below 1e100")

    def __getitem__(self, name: str) -> Array:
        return self._arrays[name]

    def __contains__(self, name: str) -> bool:
        return name in self._arrays

    def require(self, name: str, holds: Flags, allowed: str, why: str = "") -> None:
        """Refuse the rows of a column where `holds` is false."""
        if len(bad := np.flatnonzero(~holds)):
            places = (self._place(name, position) for position in self.positions[bad[:5]])
            found = [f"{self[name][i]:.12g} in {at}" for i, at in zip(bad, places, strict=False)]
            more = f" and {len(bad) - 5:,} more" if len(bad) > 5 else ""
            message = f"{name} must be {allowed}, but is {', '.join(found)}{more}"
            raise ValueError(f"{message}. {why}" if why else message)

    def sizes(self, name: str) -> Array:
        """Return a column of sizes, which need not be whole."""
        self.require(name, ~((self[name] < 0) | (self[name] > MAX_COUNT)), "from 0 to 1e9")
        return self[name]

    def counts(self, name: str, why: str = "") -> Array:
        """Return a column of whole numbers."""
        # A count worked out from a percentage may be a rounding error away from whole.
        whole = self.sizes(name).round()
        self.require(name, np.abs(self[name] - whole) < 1e-6, "a whole number", why)
        return whole

    def chronology(self, why: str) -> tuple[NDArray[np.intp], Array]:
        """Return the rows' order by site and year, and the years from each of those to the next.

        From one site's last year to the next site's first, the gap is infinite. A year entered
        twice is refused, with `why` as advice.
        """
        whole = (self["year"] == self["year"].round()) & (np.abs(self["year"]) <= MAX_COUNT)
        self.require("year", whole, "a whole number, or a season such as 2010/11")
        sites = self["site"] if "site" in self else np.zeros(len(self.positions))
        order = np.lexsort((self["year"], sites))
        gaps = np.where(np.diff(sites[order]) == 0, np.diff(self["year"][order]), math.inf)
        if len(twice := np.flatnonzero(gaps == 0)):
            first, second = self.positions[order[twice[0] : twice[0] + 2]]
            year, site = (self._entry(name, first) for name in ("year", "site"))
            year = f"{year:.0f}" if isinstance(year, float) else year
            raise ValueError(
                f"year {year} is entered twice{f' for site {site!r}' * ('site' in self)}, in "
                f"{self._place('year', first)} and {self._place('year', second)}. {why}".strip()
            )
        return order, gaps

    def _entry(self, name: str, position: int) -> object:
        value = list(self._given[name])[position] if name in self else None
        return value.item() if isinstance(value, np.generic) else value

    def _refuse_blank_sites(self, arrays: dict[str, Array]) -> None:
        blank = np.isnan(arrays["site"]) & ((arrays["count"] >= 0) | (arrays.get("added", 0) > 0))
        if blank.any():
            raise ValueError(
                f"site is blank in {blank.sum():,} of the rows with animals, first in "
                f"{self._place('site', int(blank.argmax()))}. A merged cell fills only its first "
                "row. If a blank means the site above, give site.replace('', None).ffill()."
            )

    def _refuse_misaligned(self) -> None:
        """pandas pairs by label, so its users may not notice that two columns are out of step."""
        labelled = [(name, x) for name, x in self._given.items() if hasattr(x, "iloc")]
        for (first, one), (second, other) in combinations(labelled, 2):
            a, b = one.index, other.index
            if a.equals(b) or not a.isin(b).any():
                continue
            if set(a) == set(b):
                raise ValueError(
                    f"{first} and {second} have the same row labels in different orders, and "
                    "columns are paired by position. Sort them alike, or pass plain arrays."
                )
            # A deliberate lag looks ahead, unless one column is paired with itself.
            if not (_lags(a, b) or (one.name == other.name and _lags(b, a))):
                at = int(np.argmax(np.asarray(a, dtype=object) != np.asarray(b, dtype=object)))
                raise ValueError(
                    f"{first} and {second} have different indexes, so {self._place(first, at)} "
                    f"would be paired with {self._place(second, at)}. Leave missing values in: the "
                    "fit drops their rows. To pair by position all the same, pass plain arrays."
                )

    def _place(self, name: str, position: int) -> str:
        index: Any = getattr(self._given[name], "index", None)
        if not hasattr(index, "name"):
            return f"position {position} (counting from 0)"
        return f"{index.name or 'row'} {index[position : position + 1].tolist()[0]}"

    def _floats(self, name: str) -> Array:
        given = self._given[name]
        if name == "site":
            labels = ["" if _missing(x) else _site_name(x) for x in given]
            numbers = {label: float(i) for i, label in enumerate(sorted(set(labels) - {""}))}
            return np.array([numbers.get(label, math.nan) for label in labels])
        plain = isinstance(getattr(given, "dtype", None), np.dtype) and given.dtype.kind in "biuf"
        if plain and not np.ma.isMaskedArray(given):
            return np.array(given, dtype=float)
        return np.array([self._float(name, *each) for each in enumerate(given)], dtype=float)

    def _float(self, name: str, position: int, value: Any) -> float:
        if _missing(value):
            return math.nan
        if isinstance(value, Real | Decimal | np.bool_) and not isinstance(value, np.timedelta64):
            try:
                return float(value)
            except OverflowError:
                return math.inf
        if name == "year" and isinstance(value, str) and (season := _SEASON.fullmatch(value)):
            start, end = season.groups()
            if end is None or str(int(start) + 1).endswith(end):
                return float(start)
        found = f"{reprlib.repr(value)} in {self._place(name, position)}"
        if name == "year":
            allowed = "a whole number, or a season such as 2010/11"
            raise TypeError(f"year must be {allowed}, but is {found}. Of a date, give the year.")
        raise TypeError(
            f"{name} must be a number, but is {found}{_advice(self._given[name], value)}"
        )


def column(name: str, given: Any) -> Any:
    """Return `given` if it is one column, and not too long."""
    if isinstance(given, str | bytes | Mapping | set) or not hasattr(given, "__len__"):
        raise TypeError(f"{name} must be a column of numbers, not {reprlib.repr(given)}")
    if getattr(given, "ndim", 1) != 1:
        raise TypeError(f"{name} must be one column of numbers, not of shape {given.shape}")
    if len(given) > MAX_ROWS:
        raise ValueError(f"{name} must have at most {MAX_ROWS:,} rows, not {len(given):,}")
    return given


def known(name: str, value: object, **bounds: float) -> float | None:
    """Return the number given for a parameter, or `None` if it is to be fitted."""
    if not isinstance(value, str):
        return checks.number(name, value, **bounds)
    if value != "fit":
        raise ValueError(f"{name} must be a number or 'fit', not {reprlib.repr(value)}")
    return None


def _missing(value: object) -> bool:
    # Whoever holds a pandas.NA has loaded pandas already.
    gaps = (None, np.ma.masked, getattr(sys.modules.get("pandas"), "NA", None))
    return any(value is gap for gap in gaps) or (isinstance(value, float) and math.isnan(value))


def _site_name(label: object) -> str:
    """One spelling for names that differ only in case, in spaces or in how accents are stored."""
    return " ".join(unicodedata.normalize("NFKC", str(label)).casefold().split())


def _lags(first: Any, second: Any) -> bool:
    """Whether one pandas index runs ahead of another, by a fixed number of rows or of labels."""
    if first.dtype.kind in "iu" and second.dtype.kind in "iu":
        ahead = np.asarray(second, dtype=float) - np.asarray(first, dtype=float)
        if ahead[0] > 0 and not np.ptp(ahead):
            return True
    lag = int(first.isin(second[:1]).argmax())
    return lag > 0 and first[lag:].equals(second[:-lag])


def _advice(column: Any, value: object) -> str:
    """What to do about a column that came from a table as text."""
    if not (isinstance(value, str) and hasattr(column, "iloc")):
        return ""
    return (
        f". The column is text: read it with read_table(..., numbers={column.name!r}), or turn its "
        "words into numbers, as in .map({'yes': 1, 'no': 0})."
    )
