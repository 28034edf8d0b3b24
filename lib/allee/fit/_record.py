"""A census or a table of pairs, laid out as the filter reads it: each site's years in a row."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from allee._support.types import Array, Flags
from allee.fit._rows import Rows

# The most years of all sites together, counting those that are bridged.
MAX_STEPS = 200_000


@dataclass(frozen=True, eq=False)
class Record:
    """An entry for each site in each year, from its first count above 0 to the census's last year.

    A year with no count has NaN. The counts are `whole` unless they are estimates or an index. A
    record that is not `dated` is of pairs of sizes, each of which is a site with two years.
    """

    years: Array
    counts: Array
    added: Array
    first: Flags
    whole: bool
    dated: bool

    @cached_property
    def before(self) -> Array:
        """For each entry but a site's first, the latest count before it."""
        counted = np.where(np.isnan(self.counts), 0, np.arange(len(self.counts)))
        return self.counts[np.roll(np.maximum.accumulate(counted), 1)]

    @property
    def informative(self) -> Flags:
        """The counts that say something about growth: not a first, nor a 0 that follows a 0."""
        return ~self.first & (self.before + self.counts > 0)

    def sites(self) -> list[tuple[Array, Array]]:
        """Each site's years and counts, without the years that lack a count."""
        counted = ~np.isnan(self.counts)
        cuts = np.flatnonzero(self.first[counted])[1:]
        years, counts = (np.split(x[counted], cuts) for x in (self.years, self.counts))
        return list(zip(years, counts, strict=True))


def of_pairs(rows: Rows) -> Record:
    (size, following), whole = _sizes(rows, "size", "next_size")
    why = (
        "The pairs are taken as exact, and there are no immigrants. If animals can be missed, give "
        "the counts by year to census."
    )
    rows.require("next_size", (size > 0) | (following == 0), "0 after a size of 0", why)
    counts = np.column_stack([size, following])[size > 0].ravel()
    first = np.arange(len(counts)) % 2 == 0
    return _enough(Record(1.0 - first, counts, np.zeros(len(counts)), first, whole, dated=False))


def of_census(rows: Rows, exact: bool) -> Record:
    """If the counts are `exact`, they must be possible as they stand."""
    [counts], whole = _sizes(rows, "count")
    added = rows["added"] if "added" in rows else np.zeros(len(counts))
    if whole and "added" in rows:
        rows.require("added", added == added.round(), "a whole number, as the counts are")
    order, gaps = rows.chronology("" if "site" in rows else "For several sites, give site.")
    # Drop each site's rows before its first animals, and find where the rest go in the record.
    sites = np.split(order, np.flatnonzero(gaps == np.inf) + 1)
    sites = [site[np.cumsum(counts[site] > 0) > 0] for site in sites]
    sites, end = [site for site in sites if len(site)] or [order[:1]], rows["year"].max()
    starts = rows["year"][[site[0] for site in sites]]
    if (steps := (end - starts + 1).sum()) > MAX_STEPS:
        raise ValueError(
            f"a census may span up to {MAX_STEPS:,} years over all its sites, not "
            f"{steps:,.0f}: its years run from {rows['year'].min():.0f} to {end:.0f}"
        )
    years = np.concatenate([np.arange(start, end + 1) for start in starts])
    first, kept = np.roll(years == end, 1), np.concatenate(sites)
    offsets = (np.flatnonzero(first) - starts).repeat([*map(len, sites)])
    places = (rows["year"][kept] + offsets).astype(int)
    record = Record(years, np.full(len(years), np.nan), np.zeros(len(years)), first, whole, True)
    record.counts[places], record.added[places] = counts[kept], added[kept]
    if exact:
        # A release in a year with no count also shows that the site was not empty.
        least = np.fmax(record.counts, np.where(record.added > 0, record.added, np.nan))
        empty = ~first & (replace(record, counts=least).before == 0)
        unfounded = empty & (record.counts > record.added)
        why = "With error=0 nobody is missed. Leave error to be fitted, or give releases as added."
        revived = np.isin(np.arange(len(counts)), kept[unfounded[places]])
        rows.require("count", ~revived, "0 after a count of 0", why)
        rows.require("count", ~(counts < added), "at least the number just added", why)
    return _enough(record)


def _sizes(rows: Rows, *names: str) -> tuple[Array, bool]:
    """Return some columns, and whether they hold only whole numbers."""
    sizes = np.array([rows.sizes(name) for name in names])
    # A count worked out from a percentage may be a rounding error away from whole.
    whole = not (np.abs(sizes - sizes.round()) > 1e-9 * sizes).any()
    return sizes.round() if whole else sizes, whole


def _enough(record: Record) -> Record:
    if (found := record.informative.sum()) < 4:
        if record.dated:
            raise ValueError(f"a census needs at least 4 counts after one above 0, not {found}")
        raise ValueError(f"size must be above 0 in at least 4 rows, not {found}")
    return record
