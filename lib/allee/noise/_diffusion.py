"""A continuous population, jostled by demographic and environmental noise."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from allee._support import checks, counts
from allee._support.results import UnresolvedError
from allee._support.types import Array
from allee.catalogue import GrowthModel
from allee.noise._flow import SMALLEST, check_model, immigration
from allee.noise._tail import ROUNDING, Tail, find_tail

GRIDS = [2**power + 1 for power in range(11, 22)]


@dataclass(frozen=True)
class Diffusion:
    """The equation dN = N g(N) dt + √(αN + σ²N²) dW. With α = 0 it is the review's (29).

    Parameters
    ----------
    model
        A continuous-time model of one variable, which gives g.
    demographic_variance
        α: the variance that each individual's own luck adds in a unit of time.
    environmental_variance
        σ², which the review also calls β: the variance of the growth rate that all share.
    calculus
        ``"ito"``, where N g(N) is the mean change, or ``"stratonovich"``, the limit of noise that
        varies smoothly. The latter adds (α + 2σ²N) / 4 to the mean change.

    Notes
    -----
    Nothing is simulated. Results come from integrals, on a grid that is refined until they
    settle to seven digits, or to 1e-10 of the largest. If they do not, as can happen when the
    noise is very faint, the methods raise `allee.UnresolvedError`.

    A term c/N in g is immigration at the rate c. It keeps a population from ever reaching zero if
    c is at least α/2 (Itô) or α/4 (Stratonovich). With less, the site empties now and then, and is
    settled again at once. Behaviour at zero is judged from sizes down to 1e-280.

    Examples
    --------
    >>> from allee import catalogue
    >>> noisy = Diffusion(catalogue.heuristic(4, r=1, K=100, A=20), demographic_variance=2)
    >>> noisy.extinction_before(ceiling=80, start=[10, 20, 40]).round(2)
    array([0.87, 0.55, 0.07])
    """

    model: GrowthModel
    _: KW_ONLY
    demographic_variance: float = 0
    environmental_variance: float = 0
    calculus: str = "ito"

    def __post_init__(self) -> None:
        check_model(self.model)
        checks.fields(
            self,
            demographic_variance=checks.non_negative,
            environmental_variance=checks.non_negative,
            calculus=lambda name, value: checks.choice(name, value, ("ito", "stratonovich")),
        )
        if not self.demographic_variance + self.environmental_variance:
            raise ValueError("demographic_variance or environmental_variance must be above 0")

    @overload
    def extinction_before(self, ceiling: float, start: float, *, floor: float = 0) -> float: ...
    @overload
    def extinction_before(self, ceiling: float, start: ArrayLike, *, floor: float = 0) -> Array: ...
    def extinction_before(
        self, ceiling: float, start: ArrayLike, *, floor: float = 0
    ) -> float | Array:
        """Return the probability of falling to `floor` before rising to `ceiling`.

        Parameters
        ----------
        ceiling
            The size that counts as success.
        start
            The first size, from the floor to the ceiling. An array gives an array.
        floor
            The size that counts as extinction. Environmental noise alone never reaches zero, so
            it needs a positive floor, unless a term such as −c/N removes the last individuals.
        """
        floor, ceiling = _checked_range(floor, ceiling)
        starts = checks.numbers("start", start, at_least=floor, at_most=ceiling)
        if not (floor or self.demographic_variance or self._is_emptied()):
            raise ValueError("floor must be above 0: environmental noise alone never reaches 0")
        tail = Tail(floor, np.inf) if floor else find_tail(lambda n: 1 - self._slopes(n), ceiling)
        if tail is None:
            return counts.plain((starts == 0).astype(float))

        def risks(x: Array, potential: CubicSpline) -> Array:
            weights = _weights(x - potential(x))
            # Integrating down from the ceiling keeps small risks from drowning in large ones.
            area = CubicSpline(-x[::-1], weights[::-1]).antiderivative()
            below = weights[0] / tail.power
            above = area(-np.log(np.maximum(starts, tail.size)))
            above += below * (1 - np.minimum(starts / tail.size, 1) ** tail.power)
            return np.clip(above / (area(-x[0]) + below), 0, 1)

        return self._refine(risks, tail.size, ceiling)

    @overload
    def stationary_density(self, size: float, *, ceiling: float, floor: float = 0) -> float: ...
    @overload
    def stationary_density(self, size: ArrayLike, *, ceiling: float, floor: float = 0) -> Array: ...
    def stationary_density(
        self, size: ArrayLike, *, ceiling: float, floor: float = 0
    ) -> float | Array:
        """Return the long-run density at `size`, if `floor` and `ceiling` turn a population back.

        Parameters
        ----------
        size
            A size from the floor to the ceiling. An array gives an array.
        ceiling
            The largest size allowed. One far above the capacity has no effect.
        floor
            The least size allowed.

        Raises
        ------
        ValueError
            If the population is lost in the end. With no floor a density exists only if there is
            immigration, or if the noise is all environmental and g(0) exceeds σ²/2 (Itô) or 0
            (Stratonovich).

        Examples
        --------
        >>> from allee import catalogue
        >>> noisy = Diffusion(catalogue.from_growth("1 - N"), environmental_variance=1)
        >>> round(noisy.stationary_density(1, ceiling=30), 5)  # 2 exp(−2N)
        0.27067
        """
        floor, ceiling = _checked_range(floor, ceiling)
        sizes = checks.numbers("size", size, above=0, at_most=ceiling)
        checks.numbers("size", sizes, at_least=floor)
        tail = Tail(floor, np.inf) if floor else self._stationary_tail(ceiling)

        def density(x: Array, potential: CubicSpline) -> Array:
            logs = potential(x) - np.log(self._per_capita_variance(np.exp(x)))
            weights = _weights(logs)
            total = CubicSpline(x, weights).integrate(x[0], x[-1]) + weights[0] / tail.power
            on_grid = np.maximum(sizes, tail.size)
            heights = np.exp(potential(np.log(on_grid)) - logs.max())
            heights *= (sizes / on_grid) ** tail.power
            return heights / self._per_capita_variance(on_grid) / sizes / total

        return self._refine(density, tail.size, ceiling)

    def _per_capita_variance(self, sizes: Array) -> Array:
        return self.demographic_variance + self.environmental_variance * sizes

    def _slopes(self, sizes: Array) -> Array:
        """2 mean / variance of the change, times N: the slope of the potential against log N."""
        mean = sizes * self.model.growth(sizes)
        if self.calculus == "stratonovich":
            mean += self.demographic_variance / 4 + self.environmental_variance * sizes / 2
        return 2 * mean / self._per_capita_variance(sizes)

    def _is_emptied(self) -> bool:
        """Whether per capita losses grow as a power of 1/N, and so reach zero in a finite time."""
        near, nearer = self.model.growth([SMALLEST**0.5, SMALLEST])
        return bool(nearer / 1e3 <= near < 0)

    def _stationary_tail(self, ceiling: float) -> Tail:
        """The power of N that the stationary density of log N follows in a rare population."""

        def powers(sizes: Array) -> Array:
            shared = self.environmental_variance * sizes / self._per_capita_variance(sizes)
            return self._slopes(sizes) - shared

        alpha = self.demographic_variance
        if alpha and immigration(self.model) <= ROUNDING * alpha:
            cause = "without immigration, demographic noise makes extinction certain"
        elif tail := find_tail(powers, ceiling):
            return tail
        else:
            needed = self.environmental_variance / 2 if self.calculus == "ito" else 0
            rare = self.model.growth(0)
            cause = f"g(0) = {rare:g} does not exceed {needed:g}, so the population fades away"
        raise ValueError(f"there is no stationary density without a floor: {cause}")

    def _refine(
        self, answer: Callable[[Array, CubicSpline], Array], lowest: float, highest: float
    ) -> Any:
        """Call ``answer(x, potential)`` on ever finer grids of x = log N, until its result settles.

        The potential is the integral over N of 2 mean / variance of the change.
        """
        previous = None
        for points in GRIDS:
            x = np.linspace(np.log(lowest), np.log(highest), points)
            with np.errstate(all="ignore"):
                slopes = self._slopes(np.exp(x))
            if not np.isfinite(slopes).all():
                raise UnresolvedError(f"growth or noise overflows below the ceiling {highest:g}")
            try:
                result = answer(x, CubicSpline(x, slopes).antiderivative())
            except _TooCoarse:
                continue
            tolerance = 1e-10 * result.max(initial=0) + 1e-15
            if previous is not None and np.allclose(result, previous, rtol=1e-7, atol=tolerance):
                return counts.plain(result)
            previous = result
        raise UnresolvedError(
            f"the integrals did not settle on {GRIDS[-1]:,} points: the noise is too faint for "
            "this range of sizes. Raise the noise or the floor, or lower the ceiling"
        )


class _TooCoarse(Exception):
    """A peak falls between the points of a grid, where two grids could agree by accident."""


def _weights(logs: Array) -> Array:
    """exp(logs), scaled to a peak of 1. The peak must span several points of the grid."""
    weights = np.exp(logs - logs.max())
    if weights.sum() < 3:
        raise _TooCoarse
    return weights


def _checked_range(floor: object, ceiling: object) -> tuple[float, float]:
    low = checks.non_negative("floor", floor)
    return low, checks.number("ceiling", ceiling, above=max(low * (1 + 1e-6), 1e-250))
