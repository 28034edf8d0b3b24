"""Control that changes from season to season."""

from collections.abc import Sequence
from itertools import groupby
from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from allee._support import checks, counts
from allee._support.progress import progress
from allee._support.types import Array
from allee.ricker._horizon import needed_ceiling
from allee.ricker._model import MAX_CEILING, MAX_START, SMALL_CEILING, MatingRicker

MAX_SEASONS = 1_000


@overload
def eradication(seasons: Sequence[MatingRicker], start: float) -> float: ...
@overload
def eradication(seasons: Sequence[MatingRicker], start: ArrayLike) -> Array: ...
def eradication(seasons: Sequence[MatingRicker], start: ArrayLike) -> float | Array:
    """Return the probability that no wild animal is left after these seasons.

    Parameters
    ----------
    seasons
        A list with a model for each season, in order, up to 1,000. Any parameter may differ
        between them. For n seasons alike, the result is ``extinction_by(n + 1, start)``.
    start
        The number of wild adults in the first season, or an array of such numbers.

    Notes
    -----
    The result is exact but for the cut-off, whose error is below 1e-20 for each season. The limits
    on sizes are those of `MatingRicker`.

    Examples
    --------
    >>> from dataclasses import replace
    >>> quiet = MatingRicker(contact_probability=0.3, fecundity=10, crowding=0.05)
    >>> treated = replace(quiet, trapping=0.8, sterile_males=50)
    >>> round(eradication([treated, treated, treated], start=20), 6)
    0.999694
    >>> eradication([treated, quiet, quiet], start=[5, 20]).round(2)
    array([0.98, 0.84])
    """
    if isinstance(seasons, str) or not isinstance(seasons, Sequence):
        raise TypeError(f"seasons must be a list of models, not a {type(seasons).__name__}")
    checks.integer("the number of seasons", len(seasons), at_most=MAX_SEASONS)
    for index, season in enumerate(seasons):
        checks.instance(f"seasons[{index}]", season, MatingRicker)
    starts = counts.counts("start", start, at_most=MAX_START)
    if not seasons:
        return counts.plain((starts == 0).astype(float))

    ceiling = _ceiling(seasons, int(starts.max(initial=0)))
    # Backward from the end: each size's chance of leaving none after the seasons that remain.
    chances = np.zeros(ceiling + 1)
    chances[0] = 1
    first, *later = seasons
    with progress(len(later), "seasons") as bar:
        for season, alike in groupby(reversed(later)):
            kept = season._whole_ceiling == ceiling <= SMALL_CEILING
            matrix = season._matrix if kept else season._build(ceiling)[0]
            for _ in alike:
                chances = matrix @ chances
                bar.update()
    # Of the first season only the starts' rows are needed.
    return first._at(starts, np.ones(1), lambda row: min(row @ chances, 1), states=len(chances))


def _ceiling(seasons: Sequence[MatingRicker], largest_start: int) -> int:
    """Return a cut-off that is safe in every season."""
    ceiling = max(season._whole_ceiling for season in set(seasons))
    if ceiling > SMALL_CEILING:
        bounds = {season: season._bounds() for season in set(seasons)}
        ceiling = min(ceiling, needed_ceiling([bounds[each] for each in seasons], largest_start))
    if ceiling > MAX_CEILING:
        raise ValueError(
            f"following {largest_start:,} adults through these {len(seasons):,} seasons needs more "
            f"than {MAX_CEILING:,} states. Use fewer adults or seasons, or stronger crowding"
        )
    return int(ceiling)
