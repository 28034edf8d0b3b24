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
from allee.fit._diagnostics import few
from allee.fit._likelihood import Likelihood, Point
from allee.fit._result import FAR, Fit, Observations, qualified
from allee.fit._rows import MAX_COUNT, Rows, column


class Weibull(Binomial):
    """Log z is a line in the standardised log of the number released, so there is one peak."""

    # At least one of z independent chances comes off: the review's (17), with z for βN.
    chance = MATING[17].replace(sp.exp, lambda _: sp.exp(-z))

    def __init__(self, released: Array, established: Array, trials: Array) -> None:
        super().__init__(released, established, trials)
        logs = np.log(released)
        self.centre, self.spread = logs.mean(), logs.std() if np.ptp(logs) else 1.0
        self.bounds = {"level": (-100 * STEEPEST, 100 * STEEPEST), "slope": (0, STEEPEST)}

    def log_z(self, p: Point, x: Array) -> Array:
        return p.level + p.slope * (np.log(x) - self.centre) / self.spread

    def curve(self, p: Point, x: Array) -> Array:
        return np.where(x > 0, super().curve(p, x), 0.0)


class EstablishmentFit(Fit):
    """The result of `establishment`."""

    _title = "Establishment against number released"
    _tested = ("shape", 1)
    _reversed = "each founder does better in a small release"

    def __init__(self, rows: Rows) -> None:
        released = rows["released"]
        established, trials = rows.counts("established"), rows.counts("trials")
        rows.require("released", released >= 0, "at least 0")
        why = "If it counts the successes of several releases, give their number as trials."
        rows.require("established", established <= trials, "at most trials", why)
        possible = (released > 0) | (established == 0)
        rows.require("established", possible, "0 where none were released")
        telling = (released > 0) & (trials > 0)
        if not telling.any():
            raise ValueError("released and trials must both be above 0 in at least one row")
        self._model = model = Weibull(released[telling], established[telling], trials[telling])
        labels = ("number released", "chance of establishment")
        self.observations = Observations(model.x, model.y, labels, model.trials)

        starts = model.points(level=np.linspace(-12, 4, 9))
        null = Likelihood(model, [starts], fixed={"slope": model.spread})
        super().__init__(rows, Likelihood(model, [[null.best, *model.points()]]))
        self._test(null, "slope")

    def release_size(self, probability: float = 0.95) -> Estimate:
        """Return how many to release at once, for this chance of establishment.

        Parameters
        ----------
        probability
            The chance wanted, between 0 and 1.

        Returns
        -------
        Estimate
            It is not rounded. A cautious plan takes the high end of its interval. If the data
            cannot tell, as when every release succeeded, it warns, and is printed with the reason.
        """
        size = self._size(checks.fraction("probability", probability))
        if outcome := self._only_outcome():
            return qualified(size, [f"every release {outcome}, so the data cannot tell"])
        unbounded = (size.low, size.high) == (0, math.inf)
        return qualified(size, ["the data cannot tell"] * unbounded)

    def _size(self, probability: float) -> Estimate:
        model, wanted = self._model, math.log(-math.log1p(-probability))
        reach = model.x.min() / FAR, model.x.max() * FAR
        size = self._threshold(lambda log_n, p: model.log_z(p, np.exp(log_n)) - wanted, reach)
        # With one outcome only, the best curve is flat at 0 or 1, and the optimiser stops short.
        values = {"succeeded": size.low, "failed": math.inf, None: size.value}
        return replace(size, value=values[self._only_outcome()])

    def _only_outcome(self) -> str | None:
        y = self._model.y
        return "succeeded" if y.min() == 1 else "failed" if y.max() == 0 else None

    def _estimators(self) -> dict[str, Callable[[], Estimate]]:
        spread = self._model.spread
        return {
            "half_success": lambda: self._size(0.5),
            "shape": lambda: self._along(
                "slope", lambda p: p.slope / spread, (0, STEEPEST / spread)
            ),
        }

    def _warnings(self) -> Iterator[str]:
        model = self._model
        if outcome := self._only_outcome():
            yield f"Every release {outcome}: a curve needs both outcomes."
        elif not np.ptp(model.x):
            yield "Every release was of the same size: a curve needs several."
        elif self.estimates["shape"].value == 0:
            yield "Larger releases did no better than small ones."
        elif model.separated():
            yield "Successes and failures do not overlap, so a sheer step fits best."
        elif (best := self.predict(model.x.max())) < 0.9:
            yield (
                f"Even the largest releases succeed only {best:.0%} of the time. Any size for a "
                "better chance rests on the curve's shape, in which enough always succeed."
            )
        yield from few(model.trials.sum(), "releases")
        yield from model.misfit(self._likelihood.peak)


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
    if isinstance(trials, Number):
        each = checks.integer("trials", trials, at_least=1, at_most=MAX_COUNT)
        trials = np.full(len(column("released", released)), each)
    return EstablishmentFit(Rows(1, released=released, established=established, trials=trials))
