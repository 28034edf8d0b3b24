"""The chance that a release takes hold, against the number released."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from numbers import Number

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from allee._support import checks
from allee._support.results import Estimate
from allee._support.types import Array
from allee.catalogue import MATING
from allee.fit._binomial import STEEPEST, Binomial, z
from allee.fit._likelihood import Likelihood
from allee.fit._result import FAR, Fit, few
from allee.fit._rows import MAX_COUNT, Rows

# At least one of z independent chances comes off: the review's (17), with z for βN.
_CHANCE = MATING[17].replace(sp.exp, lambda _: sp.exp(-z))


class EstablishmentFit(Fit):
    """The result of `establishment`."""

    _title = "Establishment against number released"
    _labels = ("number released", "chance of establishment")

    def __init__(self, rows: Rows) -> None:
        released, established, trials = (
            rows["released"],
            *map(rows.counts, ["established", "trials"]),
        )
        rows.require("released", released >= 0, "at least 0")
        why = "If it counts the successes of several releases, give their number as trials."
        rows.require("established", established <= trials, "at most trials", why)
        possible = (released > 0) | (established == 0)
        rows.require("established", possible, "0 where none were released")
        telling = (released > 0) & (trials > 0)
        if not telling.any():
            raise ValueError("released and trials must both be above 0 in at least one row")
        self._x, self._trials = released[telling], trials[telling]
        self._y = established[telling] / self._trials
        self._counts = Binomial(_CHANCE, established[telling], self._trials)

        # The coordinates are the intercept and slope of log z against the standardised log number.
        # The log-likelihood is concave in them, so it has one peak.
        logs = np.log(self._x)
        self._centre, self._spread = logs.mean(), logs.std() if np.ptp(logs) else 1.0

        def cost(point: Array) -> Array:
            return self._counts.cost(self._log_z(point, self._x))

        levels = (-100 * STEEPEST, 100 * STEEPEST)
        starts = [(level, self._spread) for level in np.linspace(-12, 4, 9)]
        null = Likelihood(cost, [levels, (self._spread,) * 2], [starts], len(logs))
        full = Likelihood(cost, [levels, (0, STEEPEST)], [[null.best, np.zeros(2)]], len(logs))
        super().__init__(rows, full)
        self._test(null, axis=1)

    def release_size(self, probability: float = 0.95) -> Estimate:
        """Return how many to release at once, for this chance of establishment.

        Parameters
        ----------
        probability
            The chance wanted, between 0 and 1.

        Returns
        -------
        Estimate
            It is not rounded. A cautious plan takes the high end of its interval.
        """
        log_z = math.log(-math.log1p(-checks.fraction("probability", probability)))

        def size(point: Array) -> float:
            level, slope = point
            return np.exp(self._centre + self._spread * (log_z - level) / max(slope, 1e-300))

        estimate = self._estimate(size, (self._x.min() / FAR, self._x.max() * FAR))
        # With one outcome only, the best curve is flat at 0 or 1, and the optimiser stops short.
        if self._y.min() == 1:
            return replace(estimate, value=estimate.low)
        return replace(estimate, value=math.inf) if self._y.max() == 0 else estimate

    def _log_z(self, point: Array, released: Array) -> Array:
        return point[0] + point[1] * (np.log(released) - self._centre) / self._spread

    def _curve(self, point: Array, x: Array) -> Array:
        return np.where(x > 0, self._counts.chance(self._log_z(point, x)), 0.0)

    def _estimators(self) -> dict[str, Callable[[], Estimate]]:
        reach = (0, STEEPEST / self._spread)
        return {
            "half_success": lambda: self.release_size(0.5),
            "shape": lambda: self._estimate(lambda p: p[1] / self._spread, reach, axis=1),
        }

    def _warnings(self) -> Iterator[str]:
        if self._y.min() == 1 or self._y.max() == 0:
            outcome = "succeeded" if self._y[0] else "failed"
            yield f"Every release {outcome}: a curve needs both outcomes."
        elif not np.ptp(self._x):
            yield "Every release was of the same size: a curve needs several."
        elif self.estimates["shape"].value == 0:
            yield "Larger releases did no better than small ones."
        elif self._counts.separated(self._x):
            yield "Successes and failures do not overlap, so a sheer step fits best."
        elif (best := self.predict(self._x.max())) < 0.9:
            yield (
                f"Even the largest releases succeed only {best:.0%} of the time. Any size for a "
                "better chance rests on the curve's shape, in which enough always succeed."
            )
        yield from few(self._counts.trials.sum(), "releases")
        yield from self._counts.misfit(self.predict(self._x))


def establishment(
    released: ArrayLike, established: ArrayLike, trials: ArrayLike = 1
) -> EstablishmentFit:
    """Fit the chance that a release of :math:`N` takes hold: :math:`1 - e^{-(N/a)^k}`.

    If each founder succeeds or fails alone, the shape :math:`k` is 1. Above 1, founders help one
    another: an Allee effect, which is what the test looks for.

    Parameters
    ----------
    released
        The number in each release, or a density in any unit.
    established
        Whether it took hold (1 or 0, true or false), or how many of the `trials` did.
    trials
        How many releases each row stands for: one number, or a column.

    Returns
    -------
    EstablishmentFit
        It estimates ``half_success``, the number that succeeds half the time, and ``shape``.

    Examples
    --------
    >>> result = establishment([5, 10, 20, 40, 80], [0, 2, 7, 17, 20], trials=20)
    >>> print(result.estimates["half_success"], "and", result.release_size(0.95))
    25.3 (20.6 to 30.7) and 48.3 (38.9 to 68.2)
    """
    if isinstance(trials, Number) and hasattr(released, "__len__"):
        trials = np.broadcast_to(
            checks.integer("trials", trials, at_least=1, at_most=MAX_COUNT), len(released)
        )
    return EstablishmentFit(Rows(1, released=released, established=established, trials=trials))
