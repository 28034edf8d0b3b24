"""The model, and the questions that it answers."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Self, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from allee._support import checks, counts
from allee._support.progress import progress
from allee._support.results import UnresolvedError
from allee._support.types import Array
from allee.ricker._horizon import SETTLED, Bounds, needed_ceiling, next_size_bounds
from allee.ricker._mating import mating_among_adults, mating_among_males
from allee.ricker._reduction import Reduced
from allee.ricker._transitions import fill_row, safe_ceiling

# The most probability that the truncation loses in a generation.
TAIL = 1e-20
# The most relative error that the truncation leaves in a mean time.
TIME_ERROR = 1e-10
# Beyond this, probabilities too small for floating point could change a mean time.
MAX_TIME = 1e270
MAX_CEILING = 5_000
# Up to this cut-off the whole chain is quick to build, and is kept for later questions.
SMALL_CEILING = 1_000
MAX_START = 100_000
MAX_GENERATIONS = 1_000_000
MAX_STERILE = 10**12


@dataclass(frozen=True, kw_only=True)
class MatingRicker:
    """A population with separate generations, in which sex, mating and births are all random.

    Each of N adults is male with probability `sex_ratio`. With M males, each female mates with
    probability 1 − (1 − p)^M, and then leaves a Poisson number of young, with mean B exp(−αN).
    The founders are generation 1. Where a method takes `start`, it may be an array, and the
    result then has its shape.

    Parameters
    ----------
    contact_probability
        Gordillo's p: the chance that a given male fertilises a given female.
    fecundity
        B = β(1 − m): the mean number of surviving young of a mated female, without crowding.
    crowding
        α: how fast the survival of the young falls with the number of adults.
    sex_ratio
        The chance of being male: 1 − z.
    trapping
        τ: each wild male's chance of being removed before mating. Crowding still counts him.
    sterile_males
        S: the whole number that take part in each season. They are neither trapped nor counted in
        N, and reach a female as wild males do. Her brood is by one of those that reach her, at
        random. So among M wild males she breeds with probability (1 − (1 − p)^(M + S)) M / (M + S).

    Notes
    -----
    The chain has no largest state, so it is cut off at a size that no generation exceeds with
    probability above 1e-20, whatever the size of the one before (a Chernoff bound). For mean times
    the cut-off rises until their relative error is below 1e-10.

    Where that takes over 1,000 states, `extinction_by` and `extinction_in` leave out the sizes that
    the population cannot reach, or cannot die out from, in the time. By Bernstein's inequality,
    their error is still below 1e-20 for each generation.

    Limits: a cut-off or ceiling of 5,000, a start of 100,000, 1,000,000 generations and 1e12
    sterile males. Without crowding the whole chain has no safe cut-off, so there are no mean times
    and no quasi-stationary distribution.

    Examples
    --------
    >>> chain = MatingRicker(contact_probability=0.3, fecundity=10, crowding=0.05)
    >>> chain.extinction_before(ceiling=50, start=[2, 5, 10]).round(4)
    array([0.8628, 0.2748, 0.0171])
    """

    contact_probability: float
    fecundity: float
    crowding: float
    sex_ratio: float = 0.5
    trapping: float = 0.0
    sterile_males: float = 0

    def __post_init__(self) -> None:
        checks.fields(
            self,
            contact_probability=checks.probability,
            fecundity=lambda name, value: checks.number(name, value, at_least=0, at_most=1e12),
            crowding=checks.non_negative,
            sex_ratio=checks.fraction,
            trapping=checks.probability,
            sterile_males=partial(checks.integer, at_most=MAX_STERILE),
        )

    @classmethod
    def from_search(
        cls,
        *,
        area: float,
        encounter_rate: float,
        fecundity: float,
        crowding: float,
        sex_ratio: float = 0.5,
        trapping: float = 0.0,
        sterile_males: float = 0,
    ) -> Self:
        """Return the model of Remark 1, in which each female searches an `area`.

        Parameters
        ----------
        area, encounter_rate
            She meets each male at `encounter_rate` for each unit of `area` that she searches, so
            that p = 1 − exp(−area · encounter_rate).
        fecundity, crowding, sex_ratio, trapping, sterile_males
            As for the class.

        Examples
        --------
        >>> moth = MatingRicker.from_search(area=50, encounter_rate=0.01, fecundity=9, crowding=0.1)
        >>> round(moth.contact_probability, 4)
        0.3935
        """
        area = checks.non_negative("area", area)
        meetings = area * checks.non_negative("encounter_rate", encounter_rate)
        return cls(
            contact_probability=-math.expm1(-meetings),
            fecundity=fecundity,
            crowding=crowding,
            sex_ratio=sex_ratio,
            trapping=trapping,
            sterile_males=sterile_males,
        )

    @overload
    def expected_next(self, size: float) -> float: ...
    @overload
    def expected_next(self, size: ArrayLike) -> Array: ...
    def expected_next(self, size: ArrayLike) -> float | Array:
        """Return the mean of the next generation: B exp(−αN) N z Q.

        Q is a female's chance of breeding. With w = (1 − z)(1 − τ), it is 1 − (1 − pw)^(N − 1).
        Among S sterile males it is the integral of (N − 1) w (1 − wy)^(N − 2) (1 − y)^S over y from
        0 to p.

        Parameters
        ----------
        size
            N, or an array of values. Between whole sizes the formula interpolates.

        Examples
        --------
        >>> chain = MatingRicker(contact_probability=0.1, fecundity=10, crowding=0.05)
        >>> round(chain.expected_next(20), 5)
        22.90588
        """
        n = checks.numbers("size", size, at_least=0)
        others, free = np.maximum(n - 1, 0), self.sex_ratio * (1 - self.trapping)
        mated = mating_among_adults(others, free, self.contact_probability, self.sterile_males)
        return counts.plain(self._brood(n) * n * (1 - self.sex_ratio) * mated)

    def transition_matrix(self, ceiling: int | None = None) -> Array:
        """Return P(N' = j | N = i) in row i and column j, for sizes from 0 to `ceiling`.

        Parameters
        ----------
        ceiling
            The largest size. A row falls short of 1 by the chance of exceeding it, which the
            default keeps under 1e-20.
        """
        if ceiling is None:
            return self._matrix.copy()
        return self._build(checks.integer("ceiling", ceiling, at_most=MAX_CEILING))[0]

    @overload
    def extinction_by(self, generation: int, start: float) -> float: ...
    @overload
    def extinction_by(self, generation: int, start: ArrayLike) -> Array: ...
    def extinction_by(self, generation: int, start: ArrayLike) -> float | Array:
        """Return the probability that `generation` is empty.

        Parameters
        ----------
        generation
            Its number, counting the founders as 1.
        start
            The number of founders.

        Examples
        --------
        >>> chain = MatingRicker(contact_probability=0.1, fecundity=10, crowding=0.05)
        >>> round(chain.extinction_by(generation=4, start=5), 6)
        0.766795
        """
        return self._extinction(generation, start, cumulative=True)

    @overload
    def extinction_in(self, generation: int, start: float) -> float: ...
    @overload
    def extinction_in(self, generation: int, start: ArrayLike) -> Array: ...
    def extinction_in(self, generation: int, start: ArrayLike) -> float | Array:
        """Return the probability that `generation` is the first empty one: Gordillo's P_ext.

        Parameters
        ----------
        generation
            Its number, counting the founders as 1.
        start
            The number of founders.
        """
        return self._extinction(generation, start, cumulative=False)

    @overload
    def extinction_before(self, ceiling: int, start: float) -> float: ...
    @overload
    def extinction_before(self, ceiling: int, start: ArrayLike) -> Array: ...
    def extinction_before(self, ceiling: int, start: ArrayLike) -> float | Array:
        """Return the probability of dying out before ever exceeding `ceiling`.

        Parameters
        ----------
        ceiling
            The size beyond which a population counts as established.
        start
            The number of founders, at most `ceiling`.
        """
        ceiling = checks.integer("ceiling", ceiling, at_most=MAX_CEILING)
        starts = counts.counts("start", start, at_most=ceiling)
        matrix, beyond = self._build(ceiling)
        dying = matrix[:, 0].copy()
        matrix[:, 0] += beyond
        chances = _reduce(matrix).total(dying)
        if not np.isfinite(chances).all():
            raise UnresolvedError(_TOO_LONG)
        return counts.plain(np.minimum(chances, 1)[starts])

    @overload
    def mean_time_to_extinction(self, start: float) -> float: ...
    @overload
    def mean_time_to_extinction(self, start: ArrayLike) -> Array: ...
    def mean_time_to_extinction(self, start: ArrayLike) -> float | Array:
        """Return the expected number of transitions until nobody is left.

        Parameters
        ----------
        start
            The number of founders.

        Raises
        ------
        allee.UnresolvedError
            If some start would last more than 1e270 generations.

        Examples
        --------
        >>> chain = MatingRicker(contact_probability=0.3, fecundity=5, crowding=0.005)
        >>> f"{chain.mean_time_to_extinction(start=20):.7e}"
        '2.6573899e+22'
        """
        starts = counts.counts("start", start, at_most=MAX_START)
        times = self._times
        return self._at(starts, times, lambda row: 1 + row @ times)

    def quasi_stationary(self) -> Array:
        """Return the distribution of sizes among populations that have lasted a long time.

        Entry n is the probability of size n, so entry 0 is 0.

        Examples
        --------
        >>> chain = MatingRicker(contact_probability=0.3, fecundity=5, crowding=0.05)
        >>> sizes = chain.quasi_stationary()
        >>> round(float(sizes.sum()), 12)
        1.0
        """
        matrix = self.transition_matrix()
        # Extra deaths at one rate for all sizes keep the visits finite, and move no eigenvector.
        matrix[:, 0] += 1e-14
        reduced = Reduced(matrix)
        sizes = np.ones(len(matrix))
        with progress(None, "iterations") as bar:
            for _ in range(10_000):
                # The step separates eigenvalues near 0, and the visits those near 1.
                stepped = sizes @ self._matrix
                stepped[0] = 0
                if not stepped.any():
                    raise ValueError(f"no population outlasts its founders for long in {self}")
                previous, sizes = sizes, reduced.visits(stepped / stepped.sum())
                sizes /= sizes.sum()
                if np.allclose(sizes, previous, rtol=1e-12, atol=1e-200):
                    return sizes
                bar.update()
        raise UnresolvedError("the quasi-stationary distribution did not settle")

    def simulate(
        self, start: int, *, generations: int, replicates: int = 1, seed: int | None = None
    ) -> NDArray[np.int64]:
        """Return simulated sizes: a row for each replicate, a column for each generation.

        Parameters
        ----------
        start
            The number of founders: a single number.
        generations
            How many to record, including the founders.
        replicates
            How many independent populations to follow.
        seed
            A seed repeats within one release.

        Examples
        --------
        >>> chain = MatingRicker(contact_probability=0.3, fecundity=10, crowding=0.05)
        >>> chain.simulate(start=1, generations=3, replicates=2, seed=1).tolist()
        [[1, 0, 0], [1, 0, 0]]
        """
        start = checks.integer("start", start, at_most=MAX_START)
        length = checks.integer("generations", generations, at_least=1, at_most=MAX_GENERATIONS)
        rng = np.random.default_rng(checks.seed(seed))
        sizes = np.zeros((counts.replicates(replicates, length), length), dtype=np.int64)
        sizes[:, 0] = start
        with progress(length - 1, "generations") as bar:
            for t in range(1, length):
                adults = sizes[:, t - 1]
                males = rng.binomial(adults, self.sex_ratio)
                free = males - rng.binomial(males, self.trapping)
                mated = rng.binomial(adults - males, self._mating(free))
                mean = mated * self._brood(adults)
                if mean.max() > 1e15:
                    raise UnresolvedError(f"a population outgrows 1e15 in generation {t + 1}")
                sizes[:, t] = rng.poisson(mean)
                bar.update()
        return sizes

    def _brood(self, adults: ArrayLike) -> Array:
        return self.fecundity * np.exp(-self.crowding * np.asarray(adults))

    def _mating(self, males: ArrayLike) -> Array:
        return mating_among_males(np.asarray(males), self.contact_probability, self.sterile_males)

    def _bounds(self, tail: float = TAIL) -> Bounds:
        return next_size_bounds(self.sex_ratio, self.trapping, self._mating, self._brood, tail)

    def _fill(self, row: Array, size: int) -> float:
        brood, control = float(self._brood(size)), (self.trapping, self.sterile_males)
        return fill_row(row, size, self.contact_probability, self.sex_ratio, brood, *control)

    def _build(self, ceiling: int) -> tuple[Array, Array]:
        """Return the transition matrix, and each row's chance of exceeding the ceiling."""
        matrix, beyond = np.empty((ceiling + 1, ceiling + 1)), np.empty(ceiling + 1)
        with progress(ceiling + 1, "states") as bar:
            for size, row in enumerate(matrix):
                beyond[size] = self._fill(row, size)
                bar.update()
        return matrix, beyond

    def _safe_ceiling(self, tail: float) -> float:
        if self.crowding * MAX_START < 1:
            return math.inf
        return safe_ceiling(self.fecundity, self.crowding, self.sex_ratio, tail)

    def _ceiling(self, tail: float) -> int:
        return self._affordable(self._safe_ceiling(tail))

    def _affordable(self, ceiling: float, purpose: str = "") -> int:
        if ceiling > MAX_CEILING:
            raise ValueError(
                f"crowding {self.crowding:g} is too weak for fecundity {self.fecundity:g}: the "
                f"chain needs more than {MAX_CEILING:,} states{purpose}. Use extinction_before or "
                "simulate instead"
            )
        return int(ceiling)

    def _matrix_until(self, generation: int, largest_start: int) -> Array:
        """Return as much of the transition matrix as extinction up to `generation` depends on."""
        if self._whole_ceiling <= SMALL_CEILING:
            return self._matrix
        ceiling = needed_ceiling([self._bounds()] * min(generation - 1, SETTLED), largest_start)
        if self._whole_ceiling <= min(ceiling, MAX_CEILING):
            return self._matrix
        purpose = f" to follow {largest_start:,} founders to generation {generation:,}"
        return self._build(self._affordable(ceiling, purpose))[0]

    @cached_property
    def _whole_ceiling(self) -> float:
        return self._safe_ceiling(TAIL)

    @cached_property
    def _matrix(self) -> Array:
        return self._build(self._affordable(self._whole_ceiling))[0]

    @cached_property
    def _times(self) -> Array:
        tail = TAIL
        while True:
            ceiling = self._ceiling(tail)
            times = _reduce(self._build(ceiling)[0]).total(np.sign(np.arange(ceiling + 1.0)))
            longest = times.max()
            if not longest < MAX_TIME:
                raise UnresolvedError(_TOO_LONG)
            # Each generation is misdirected with probability below `tail`, and each such mistake
            # changes the time that remains by less than the longest mean time.
            if tail * longest < TIME_ERROR:
                return times
            tail = TIME_ERROR / longest / 10

    def _extinction(self, generation: int, start: ArrayLike, *, cumulative: bool) -> Any:
        generation = checks.integer("generation", generation, at_least=1, at_most=MAX_GENERATIONS)
        starts = counts.counts("start", start, at_most=MAX_START)
        if generation == 1:
            return counts.plain((starts == 0).astype(float))
        matrix = self._matrix_until(generation, int(starts.max(initial=0)))
        chances = np.zeros(len(matrix))
        chances[0] = 1
        with progress(generation - 1, "generations") as bar:
            for _ in range(generation - 1):
                previous, chances = chances, np.minimum(matrix @ chances, 1)
                chances[0] = cumulative
                bar.update()
        return self._at(starts, chances, lambda row: min(row @ previous, 1))

    def _at(
        self,
        starts: NDArray[np.int64],
        values: Array,
        step: Callable[[Array], Any],
        states: int = 0,
    ) -> Any:
        """Look up `values`. For a start beyond them, apply `step` to its row of transitions.

        That row is as long as `values`, unless `states` is given.
        """
        sizes, places = np.unique(starts, return_inverse=True)
        found = values[np.minimum(sizes, len(values) - 1)]
        row = np.empty(states or len(values))
        large = np.flatnonzero(sizes >= len(values))
        with progress(len(large), "starts") as bar:
            for index in large:
                self._fill(row, int(sizes[index]))
                found[index] = step(row)
                bar.update()
        return counts.plain(found[places].reshape(starts.shape))


_TOO_LONG = f"the population can last over {MAX_TIME:g} generations, too long to compute with"


def _reduce(matrix: Array) -> Reduced:
    reduced = Reduced(matrix)
    if not (matrix.diagonal() > 1 / MAX_TIME).all():
        raise UnresolvedError(_TOO_LONG)
    return reduced
