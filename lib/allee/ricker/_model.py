"""Gordillo's chain: its risks and times of extinction, and the chance of eradication."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import groupby, islice
from typing import Any, Self, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from allee._support import checks, counts
from allee._support.progress import progress
from allee._support.results import UnresolvedError
from allee._support.types import Array
from allee.ricker._horizon import MAX_ALIKE, Bounds, needed_ceiling, next_size_bounds
from allee.ricker._mating import mating_among_adults, mating_among_males
from allee.ricker._reduction import Reduced
from allee.ricker._transitions import fill_row, safe_ceiling

# The most probability that the truncation loses in a generation.
TAIL = 1e-20
# The most relative error that the truncation leaves in a mean time.
TIME_ERROR = 1e-10
# Beyond this, probabilities too small for floating point could change a mean time.
MAX_TIME = 1e270
TOO_LONG = f"the population can last over {MAX_TIME:g} generations, too long to compute with"
MAX_CEILING = 5_000
# Up to this cut-off the whole chain is quick to build, and is kept for later questions.
SMALL_CEILING = 1_000
MAX_START = 100_000
MAX_GENERATIONS = 1_000_000
MAX_SEASONS = 1_000
MAX_STERILE = 10**12


@dataclass(frozen=True, kw_only=True)
class MatingRicker:
    """A population with separate generations, in which sex, mating and births are all random.

    Each of N adults is male with probability `sex_ratio`. With M males, each female mates with
    probability 1 − (1 − p)^M, and then leaves a Poisson number of young, with mean B exp(−αN).
    In the methods, `start` is the number of founders, who are generation 1. It may be an array, and
    the result then has its shape.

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
        """Return the mean of the generation after one of this `size`, N: B exp(−αN) N z Q.

        Q is a female's chance of breeding. With w = (1 − z)(1 − τ), it is 1 − (1 − pw)^(N − 1).
        Among S sterile males it is the integral of (N − 1) w (1 − wy)^(N − 2) (1 − y)^S over y from
        0 to p. Between whole sizes the formula interpolates. An array of sizes gives an array.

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
        """Return the probability that `generation` is empty, if generation 1 has `start` adults.

        Examples
        --------
        >>> chain = MatingRicker(contact_probability=0.1, fecundity=10, crowding=0.05)
        >>> round(chain.extinction_by(generation=4, start=5), 6)
        0.766795
        """
        return _extinction(self._seasons_until(generation), start, cumulative=True)

    @overload
    def extinction_in(self, generation: int, start: float) -> float: ...
    @overload
    def extinction_in(self, generation: int, start: ArrayLike) -> Array: ...
    def extinction_in(self, generation: int, start: ArrayLike) -> float | Array:
        """As `extinction_by`, but for `generation` to be the first empty one: Gordillo's P_ext."""
        return _extinction(self._seasons_until(generation), start, cumulative=False)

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
        return counts.plain(np.minimum(_expected_total(matrix, dying), 1)[starts])

    @overload
    def mean_time_to_extinction(self, start: float) -> float: ...
    @overload
    def mean_time_to_extinction(self, start: ArrayLike) -> Array: ...
    def mean_time_to_extinction(self, start: ArrayLike) -> float | Array:
        """Return the expected number of transitions from `start` founders until nobody is left.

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
        return counts.plain(1 + self._mean_next(self._times, starts, known=self._times - 1))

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
                # Power iteration alone is slow if extinction is rare, and inverse iteration if it
                # is quick. So each round does one of each.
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
        for t in progress(range(1, length), "generations"):
            adults = sizes[:, t - 1]
            males = rng.binomial(adults, self.sex_ratio)
            free = males - rng.binomial(males, self.trapping)
            mated = rng.binomial(adults - males, self._mating(free))
            mean = mated * self._brood(adults)
            if mean.max() > 1e15:
                raise UnresolvedError(f"a population outgrows 1e15 in generation {t + 1}")
            sizes[:, t] = rng.poisson(mean)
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

    def _build(self, ceiling: int, coarse: bool = False) -> tuple[Array, Array]:
        """Return the transition matrix, and each row's chance of exceeding the ceiling.

        A `coarse` chain rounds each size to a square. Those are about a standard deviation apart,
        so it lasts about as long as the true chain, with far fewer states.
        """
        power = 2 if coarse else 1
        state_of = np.round(np.arange(ceiling + 1) ** (1 / power)).astype(int)
        states, row = state_of[-1] + 1, np.empty(ceiling + 1)
        matrix, beyond = np.empty((states, states)), np.empty(states)
        for state in progress(range(states), "states"):
            beyond[state] = self._fill(row, state**power)
            matrix[state] = np.bincount(state_of, row)
        return matrix, beyond

    def _safe_ceiling(self, tail: float) -> float:
        if self.crowding * MAX_START < 1:
            return math.inf
        return safe_ceiling(self.fecundity, self.crowding, self.sex_ratio, tail)

    def _within_limit(self, ceiling: float) -> int:
        if ceiling > MAX_CEILING:
            raise ValueError(
                f"crowding {self.crowding:g} is too weak for fecundity {self.fecundity:g}: the "
                f"chain needs more than {MAX_CEILING:,} states. Use extinction_before or "
                "simulate instead"
            )
        return int(ceiling)

    @cached_property
    def _whole_ceiling(self) -> float:
        return self._safe_ceiling(TAIL)

    @cached_property
    def _matrix(self) -> Array:
        return self._build(self._within_limit(self._whole_ceiling))[0]

    @cached_property
    def _times(self) -> Array:
        """The mean time to extinction from each size, up to a cut-off that makes it accurate."""
        tail, ceiling = TAIL, self._within_limit(self._whole_ceiling)
        coarse = ceiling > SMALL_CEILING  # A first guess shows what the true chain will need.
        while True:
            matrix = self._build(ceiling, coarse)[0]
            times = _expected_total(matrix, np.sign(np.arange(len(matrix), dtype=float)))
            # A coarse chain's time falls short, by up to a tenth of its digits.
            longest = times.max() ** (1.1 if coarse else 1)
            # The cut-off alters a generation with probability below `tail`, and then changes the
            # time that remains by less than the longest mean time.
            if tail * longest >= TIME_ERROR:
                tail = TIME_ERROR / min(longest, MAX_TIME) / 10
                ceiling = self._within_limit(self._safe_ceiling(tail))
            elif not coarse:
                return times
            coarse = False

    def _seasons_until(self, generation: int) -> list[Self]:
        """Return the seasons from the founders to `generation`."""
        last = checks.integer("generation", generation, at_least=1, at_most=MAX_GENERATIONS)
        return [self] * (last - 1)

    def _mean_next(self, values: Array, starts: NDArray[np.int64], known: Array) -> Array:
        """Return the mean of ``values[N']`` from each start. `known` has it for the smallest."""
        sizes, places = np.unique(starts, return_inverse=True)
        means, row = np.empty(len(sizes)), np.empty(len(values))
        for i, size in enumerate(progress(sizes.tolist(), "starts")):
            if size < len(known):
                means[i] = known[size]
            else:
                self._fill(row, size)
                means[i] = row @ values
        return means[places].reshape(starts.shape)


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
    return _extinction(list(seasons), start, cumulative=True)


def _extinction(seasons: list[MatingRicker], start: ArrayLike, *, cumulative: bool) -> Any:
    """Return the chance of dying out in the last season, or in any of them if `cumulative`."""
    starts = counts.counts("start", start, at_most=MAX_START)
    if not seasons:
        return counts.plain((starts == 0).astype(float))
    ceiling = _cut_off(seasons, int(starts.max(initial=0)))
    # Backward from the end: each size's chance, over the seasons that remain.
    chances = np.zeros(ceiling + 1)
    chances[0] = 1
    with progress(len(seasons) - 1, "seasons") as bar:
        for season, alike in groupby(reversed(seasons[1:])):
            whole = ceiling == season._whole_ceiling
            cached = whole and (ceiling <= SMALL_CEILING or season is seasons[0])
            matrix = season._matrix if cached else season._build(ceiling)[0]
            for _ in alike:
                chances = matrix @ chances
                chances[0] = cumulative
                bar.update()
    # Of the first season only the starts' rows are needed, unless its matrix is at hand.
    known = matrix @ chances if seasons[:1] == seasons[1:2] else np.empty(0)
    chances = np.minimum(seasons[0]._mean_next(chances, starts, known), 1)
    return counts.plain(np.where(starts == 0, float(cumulative), chances))


def _cut_off(seasons: Sequence[MatingRicker], largest_start: int) -> int:
    """Return the largest size that matters to extinction within these seasons."""
    # A long run of like seasons needs the same cut-off as its first few thousand.
    shortened = [season for _, alike in groupby(seasons) for season in islice(alike, MAX_ALIKE)]
    ceiling = max(season._whole_ceiling for season in set(shortened))
    if ceiling > SMALL_CEILING:
        bounds = {season: season._bounds() for season in set(shortened)}
        ceiling = min(ceiling, needed_ceiling([bounds[each] for each in shortened], largest_start))
    if ceiling > MAX_CEILING:
        raise ValueError(
            f"following {largest_start:,} adults through {len(seasons):,} seasons needs more than "
            f"{MAX_CEILING:,} states. Use fewer adults or seasons, stronger crowding, or simulate"
        )
    return int(ceiling)


def _expected_total(matrix: Array, reward: Array) -> Array:
    """Return the expected sum of `reward` from each start, unless floating point cannot hold it."""
    totals = Reduced(matrix).total(reward)
    # The diagonal now holds each state's chance of leaving for a smaller one before it returns.
    if not (totals.max() < MAX_TIME and matrix.diagonal().min() > 1 / MAX_TIME):
        raise UnresolvedError(TOO_LONG)
    return totals
