"""Next year's count against this year's: a Ricker model with mate limitation."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from allee._support import checks
from allee._support.progress import progress
from allee._support.results import Estimate, UnresolvedError
from allee._support.types import Array
from allee.catalogue import HEURISTIC
from allee.dynamics._evaluate import function
from allee.fit import _counts
from allee.fit._likelihood import Likelihood
from allee.fit._result import FAR, Fit, few, misfit
from allee.fit._rows import MAX_COUNT, Rows

# The review's (24): next year's size over this year's. Sorted, its symbols are A, N, beta and r.
_RATIO = HEURISTIC[24] + 1
_ratio = function(_RATIO, tuple(sorted(_RATIO.free_symbols, key=sp.default_sort_key)), "numpy")

_DISTRIBUTIONS = {
    "negative binomial": "negative binomial",
    "poisson": "Poisson",
    "poisson-binomial": "Poisson-binomial",
}
# The bound on α times the largest size.
_CROWDED = 300.0
# A smaller size is reported as 0.
_NOBODY = 1e-4
MAX_YEARS = 10_000


class GrowthFit(Fit):
    """The result of `growth`."""

    _labels = ("size", "next size")
    _may_be_zero = ("crowding", "half_saturation", "noise", "critical_size")

    def __init__(self, rows: Rows, distribution: str, mate_limited: bool) -> None:
        why = "The fit needs counts of individuals, not densities: round any that are estimates."
        size, following = rows.counts("size", why), rows.counts("next_size", why)
        why = (
            "The model has no immigrants, and misses nobody. If these came from elsewhere, drop "
            "such rows by giving size.where(size > 0). If they had been overlooked, the zero "
            "before them is false too: mark it as missing."
        )
        rows.require("next_size", (size > 0) | (following == 0), "0 after a size of 0", why)
        # An empty site that stays empty says nothing about growth.
        self._x, self._y = size[size > 0], following[size > 0]
        if len(self._x) < 4:
            raise ValueError(f"size must be above 0 in at least 4 rows, not {len(self._x)}")
        self._distribution, self._mate_limited = distribution, mate_limited
        limitation = "with" if mate_limited else "without"
        self._title = f"Ricker growth {limitation} mate limitation ({_DISTRIBUTIONS[distribution]})"
        self._smallest, self._largest = self._x.min(), self._x.max()
        self._typical, self._count = np.exp(np.log(self._x).mean()), self._y.mean() + 1
        self._sexes = None
        if distribution == "poisson-binomial":
            self._sexes = _counts.PoissonBinomial(self._x, self._y)

        terms = self._sexes.terms if self._sexes else len(self._x)
        noisiest = math.log1p(FAR * self._count) if distribution == "negative binomial" else 0
        box = [(-50, 50), (0, _CROWDED), (0, 0), (0, noisiest)]
        likelihood = null = Likelihood(self._cost, box, [self._starts(0)], terms)
        if mate_limited:
            box[2] = (0, math.log1p(FAR**2 * self._largest / self._smallest))
            groups = [null.best, *map(self._starts, [self._smallest, self._largest])]
            likelihood = Likelihood(self._cost, box, groups, terms)
        super().__init__(rows, likelihood)
        if mate_limited:
            self._test(null, axis=2, boundary=True)

    def extinction_risk(self, *, start: int, years: int) -> Estimate:
        """Return the chance that a population of `start` has died out within `years` steps.

        It is computed from the fitted Markov chain to within 0.001, with no simulation. A
        Poisson-binomial fit does not offer it: see `allee.ricker.MatingRicker` for that chain.

        Parameters
        ----------
        start
            The number of individuals now.
        years
            The number of steps, up to 10,000.

        Returns
        -------
        Estimate
            Its value allows for the luck of the years to come, and its interval for what the data
            leave unknown.

        Raises
        ------
        UnresolvedError
            If the population is too large and too steady for that accuracy.
        """
        start = checks.integer("start", start, at_most=MAX_COUNT)
        years = checks.integer("years", years, at_most=MAX_YEARS)
        if self._sexes:
            raise ValueError("extinction_risk needs a negative binomial or Poisson distribution")
        if start == 0 or years == 0:
            return Estimate(*[float(start == 0)] * 3)

        def risk(point: Array, gap: float) -> float:
            mean, excess = partial(self._curve, point), float(self._excess(point))
            bar.update()
            top = 100 * max(start, self._largest)
            return _counts.extinction_risk(mean, excess, start, years, top, gap)

        def log_odds(point: Array) -> float:
            rough = risk(point, 0.16)
            return math.log((rough + 1e-12) / (1 - rough + 1e-6))

        def refined(point: Array) -> float:
            coarse = risk(point, 0.08)
            for gap in (0.04, 0.02, 0.01, 0.005):
                # The error falls fourfold as the gap halves, so it is a third of the change.
                if abs((fine := risk(point, gap)) - coarse) < 1e-3:
                    return fine if fine > 1e-10 else 0.0  # Less is rounding error.
                coarse = fine
            raise UnresolvedError(
                "the risk cannot be resolved: the population is so large, and so steady, that its "
                "fate turns on a fraction of a per cent of its size"
            )

        def first_step(point: Array) -> float:
            """The log of next year's mean count, discounted by its scatter."""
            mean = np.clip(self._at(point, start), 1e-300, 1e100)
            return -math.log(1 / mean + self._excess(point))

        with progress(None, "chains") as bar:
            # A risk of 0 or 1 has no slope, so the best and worst first years lead the search too.
            extremes = self._likelihood.extremes(log_odds, self._likelihood.extremes(first_step))
            value, *ends = map(refined, [self._likelihood.best, *extremes])
        return Estimate(value, min(value, *ends), max(value, *ends))

    def _parameters(self, point: Array) -> tuple[Array, Array, Array, Array]:
        """Return log R, α, θ and σ².

        The first coordinate is the log of growth at a typical size, which the data fix whatever R
        and θ may be. The last two are linear near 0, where θ and σ² may lie, then logarithmic.
        """
        crowding, theta = point[1] / self._largest, self._smallest * np.expm1(point[2])
        log_rate = point[0] - np.log(_ratio(theta, self._typical, crowding, 0))
        return log_rate, crowding, theta, self._excess(point)

    def _excess(self, point: Array) -> Array:
        return np.expm1(point[3]) / self._count

    def _curve(self, point: Array, x: Array) -> Array:
        log_rate, crowding, theta, _ = self._parameters(point)
        return x * _ratio(theta, np.maximum(x, 1e-300), crowding, log_rate)

    def _cost(self, point: Array) -> Array:
        mean = self._curve(point, self._x)
        if self._sexes:
            return -self._sexes.log_probabilities(mean).sum(axis=-1)
        return -_counts.log_negative_binomial(self._y, mean, self._excess(point)).sum(axis=-1)

    def _starts(self, theta: float) -> Array:
        """Points with this θ, from a regression of log growth on size."""
        logs = np.log((self._y + 0.5) / self._x / _ratio(theta, self._x, 0, 0))
        offsets = (self._x - self._x.mean()) / self._largest
        fitted = max(-(offsets @ logs) / (offsets @ offsets + 1e-12), 0)
        points = []
        for crowding in (0, min(fitted, _CROWDED)):
            point = np.array([0, crowding, math.log1p(theta / self._smallest), 0])
            level = math.log((self._y.sum() + 0.5) / self._curve(point, self._x).sum())
            points += [[level, *point[1:3], math.log1p(v * self._count)] for v in (0.01, 0.1, 1)]
        return np.array(points)

    def _estimators(self) -> dict[str, Callable[[], Estimate]]:
        def parameter(axis: int, most: float, power: float = 1) -> Callable[[], Estimate]:
            return lambda: self._estimate(
                lambda point: self._parameters(point)[axis] ** power, (0, most), axis=axis
            )

        fastest = FAR * max((self._y / self._x).max(), 1)
        estimators = {
            "growth_rate": lambda: self._estimate(
                lambda point: np.exp(self._parameters(point)[0]), (1 / FAR**2, fastest)
            ),
            "crowding": parameter(1, _CROWDED / self._largest),
        }
        if self._mate_limited:
            estimators["half_saturation"] = parameter(2, FAR * self._largest)
        if self._distribution == "negative binomial":
            estimators["noise"] = parameter(3, 0.99 * math.sqrt(FAR), power=0.5)
        if self._mate_limited:
            estimators["critical_size"] = self._critical_size
        return estimators

    def _critical_size(self) -> Estimate:
        def peak(point: Array) -> float:
            _, crowding, theta, _ = map(float, self._parameters(point))
            return math.sqrt(theta**2 / 4 + theta / max(crowding, 1e-100)) - theta / 2

        def rare(point: Array) -> float:
            """log R, with a penalty that holds θ at 0 if the data allow."""
            return float(self._parameters(point)[0] - 30 * point[2])

        return self._threshold(1, peak, rare, (_NOBODY, FAR * self._largest))

    def _warnings(self) -> Iterator[str]:
        if not self._y.any():
            yield "Every population died out: a curve needs some that did not."
        yield from few(len(self._x))
        if self._mate_limited:
            critical = self.estimates["critical_size"]
            if critical.low == math.inf:
                yield "The population declines at every size, so no size is safe."
            elif critical.high == math.inf:
                yield "The data allow a population that declines at every size."
            if 0 < critical.value < self._smallest:
                yield "No count was as small as critical_size: it rests on the curve's shape."
        mean, excess = self.predict(self._x), float(self._excess(self._likelihood.best))
        if self._sexes:
            yield from misfit(*self._sexes.tails(mean))
        else:
            fewer = np.where(self._y > 0, _counts.at_most(self._y - 1, mean, excess), 0)
            yield from misfit(_counts.at_most(self._y, mean, excess), 1 - fewer)


def growth(
    size: ArrayLike,
    next_size: ArrayLike,
    *,
    distribution: str = "negative binomial",
    mate_limited: bool = True,
) -> GrowthFit:
    """Fit a Ricker model with mate limitation to pairs of successive counts.

    A population of :math:`N` leaves on average :math:`R N e^{-\\alpha N} N / (N + \\theta)`,
    which is equation (24) of Boukal & Berec (2002). The test is of :math:`\\theta = 0` against
    :math:`\\theta > 0`. The counts are taken to be exact: errors in them make a small population
    seem to grow faster than it does, and so hide an Allee effect.

    Parameters
    ----------
    size, next_size
        Whole numbers of individuals, one step apart. The rows may come from several sites. For one
        census in a pandas Series, give ``counts, counts.shift(-1)``.
    distribution
        Of the next count about its mean :math:`m`. ``"negative binomial"`` has good and bad years,
        and variance :math:`m + \\sigma^2 m^2`. ``"poisson"`` has the luck of births alone.
        ``"poisson-binomial"`` adds to that the luck of how many parents are female, each with
        chance 1/2; its sizes may total 200,000.
    mate_limited
        If false, :math:`\\theta` is 0 and there is no test.

    Returns
    -------
    GrowthFit
        It estimates ``growth_rate``, :math:`R`, and ``crowding``, :math:`\\alpha`. The negative
        binomial adds ``noise``, :math:`\\sigma`. Mate limitation adds ``half_saturation``,
        :math:`\\theta`, and ``critical_size``, below which the population shrinks on average.
        That is 0 if the smallest populations grow, and infinite if none does.

    Examples
    --------
    >>> size = [2, 3, 5, 8, 12, 20, 30, 45, 70, 100, 140, 200]
    >>> result = growth(size, [0, 1, 2, 7, 10, 29, 41, 80, 95, 150, 141, 160])
    >>> print(result.estimates["critical_size"], result.p_value < 0.05)
    12.2 (7.29 to 18) True
    """
    checks.choice("distribution", distribution, tuple(_DISTRIBUTIONS))
    mate_limited = checks.flag("mate_limited", mate_limited)
    return GrowthFit(Rows(4, size=size, next_size=next_size), distribution, mate_limited)
