"""Whole individuals, who are born and die one at a time."""

from dataclasses import KW_ONLY, dataclass
from typing import overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from allee._support import checks, counts
from allee._support.jit import kernel
from allee._support.progress import progress
from allee._support.results import UnresolvedError
from allee._support.types import Array
from allee.catalogue import GrowthModel
from allee.noise._flow import check_model, immigration

MAX_CEILING = 1_000_000
MAX_SAMPLES = 1_000_000
# Events between returns to Python, where Ctrl-C is noticed.
SLICE = 2_000_000


@dataclass(frozen=True)
class BirthDeath:
    """The birth–death process whose per capita growth is, on average, that of `model`.

    Parameters
    ----------
    model
        A continuous-time model of one variable, whose size counts individuals.
    death
        The per capita death rate, d, which the review calls μ. Per capita births are g(N) + d, so
        for rows 1 to 3 of Table 2 give the model's own d, and they are b P(N).

    Notes
    -----
    A term c/N in g is immigration at the rate c. An empty site is then settled again, and dying
    out means being empty for the first time.

    Examples
    --------
    >>> from allee import catalogue
    >>> process = BirthDeath(catalogue.mate_limited(row=2, b=1.5, d=1, theta=10), death=1)
    >>> round(process.extinction_before(ceiling=1000, start=15), 7)
    0.8220146
    """

    model: GrowthModel
    _: KW_ONLY
    death: float

    def __post_init__(self) -> None:
        check_model(self.model)
        checks.fields(self, death=checks.positive)

    @overload
    def extinction_before(self, ceiling: int, start: float) -> float: ...
    @overload
    def extinction_before(self, ceiling: int, start: ArrayLike) -> Array: ...
    def extinction_before(self, ceiling: int, start: ArrayLike) -> float | Array:
        """Return the exact probability of dying out before ever exceeding `ceiling`.

        Parameters
        ----------
        ceiling
            The largest size that is not yet a success, at most 1,000,000.
        start
            The number of founders, up to the ceiling. An array gives an array.
        """
        ceiling = checks.integer("ceiling", ceiling, at_most=MAX_CEILING)
        starts = counts.counts("start", start, at_most=ceiling)
        births = self._births(ceiling)
        # No population climbs past a size at which nobody is born.
        barren = np.flatnonzero(births == 0)[-1]
        # The risk falls from n to n + 1 by an amount proportional to the product of deaths over
        # births up to n. Logarithms keep those products from overflowing.
        drops = np.append(0, np.cumsum(np.log(self.death) - np.log(births[barren + 1 :])))
        risks = np.logaddexp.accumulate(drops[::-1])[::-1]
        return counts.plain(np.exp(risks - risks[0])[np.maximum(starts - barren, 0)])

    def simulate(
        self,
        start: int,
        *,
        time: float,
        ceiling: int,
        replicates: int = 1,
        samples: int = 101,
        seed: int | None = None,
    ) -> NDArray[np.int64]:
        """Simulate every birth and death, and return a row of sizes for each replicate.

        Parameters
        ----------
        start
            The number of founders.
        time
            How long to run.
        ceiling
            A replicate that exceeds this size stops, and keeps the size ``ceiling + 1``.
        replicates
            The number of independent populations.
        samples
            The columns are the moments ``numpy.linspace(0, time, samples)``.
        seed
            Fixes the random numbers, within one release. Without it, every call differs.

        Examples
        --------
        >>> from allee import catalogue
        >>> process = BirthDeath(catalogue.mate_limited(row=2, b=1.5, d=1, theta=10), death=1)
        >>> process.simulate(1, time=100, ceiling=80, samples=3, seed=1).tolist()
        [[1, 0, 0]]
        """
        ceiling = checks.integer("ceiling", ceiling, at_most=MAX_CEILING)
        start = checks.integer("start", start, at_most=ceiling)
        samples = checks.integer("samples", samples, at_least=2, at_most=MAX_SAMPLES)
        moments = np.linspace(0, checks.positive("time", time), samples)
        rng = np.random.default_rng(checks.seed(seed))
        births = self._births(ceiling)
        try:
            arrivals = max(immigration(self.model), 0.0)
        except UnresolvedError:  # A model of whole individuals need not be defined below one.
            arrivals = 0.0
        sizes = np.full((counts.replicates(replicates, samples), samples), start, dtype=np.int64)
        state = (0, 1, start, 0.0)
        with progress(len(sizes), "replicates") as bar:
            while state[0] < len(sizes):
                done = state[0]
                state = _advance(sizes, moments, births, self.death, arrivals, rng, SLICE, *state)
                bar.update(state[0] - done)
        return sizes

    def _births(self, ceiling: int) -> Array:
        """Per capita births at each size from 0 to `ceiling`."""
        births = np.append(0, self.model.growth(np.arange(1, ceiling + 1)) + self.death)
        if births.min() < -1e-12 * self.death or not np.isfinite(births).all():
            size = np.where(np.isfinite(births), births, -np.inf).argmin()
            raise ValueError(
                f"births per head, g(N) + death, must be finite and at least 0 up to the ceiling, "
                f"not {births[size]:g} at size {size:,}: raise death or lower the ceiling"
            )
        return np.maximum(births, 0)


@kernel
def _advance(
    sizes: NDArray[np.int64],
    moments: Array,
    births: Array,
    death: float,
    arrivals: float,
    rng: np.random.Generator,
    events: int,
    row: int,
    column: int,
    size: int,
    now: float,
) -> tuple[int, int, int, float]:
    """Run Gillespie's algorithm for some `events`, and return the place from which to resume."""
    for _ in range(events):
        rate = size * (births[size] + death) if 0 < size < len(births) else 0.0
        if size == 0:
            rate = arrivals
        now += rng.standard_exponential() / rate if rate else np.inf
        while column < len(moments) and moments[column] < now:
            sizes[row, column] = size
            column += 1
        if column < len(moments):
            gain = size == 0 or rng.random() * (births[size] + death) < births[size]
            size += 1 if gain else -1
        else:
            row, column, size, now = row + 1, 1, sizes[0, 0], 0.0
            if row == len(sizes):
                break
    return row, column, size, now
