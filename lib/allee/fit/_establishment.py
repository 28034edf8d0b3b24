"""The chance that a release takes hold, against the number released."""

from collections.abc import Callable, Iterator
from functools import cached_property
from numbers import Number
from typing import Literal

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike
from scipy.stats import binom, combine_pvalues

from allee._support import checks
from allee._support.results import Estimate
from allee._support.types import Array
from allee.catalogue import MATING
from allee.fit._binomial import AS_A_STEP, STEEPEST, Binomial, z
from allee.fit._likelihood import Likelihood, Parameter, Point
from allee.fit._result import DECISIVE, FAR, Fit, Observations
from allee.fit._rows import MAX_COUNT, Rows, column, known

_LEAST_CEILING = 1e-3


class Weibull(Binomial):
    """Log z is a line in the log of the number released, and a share `ceiling` of sites suit."""

    # At least one of z independent chances comes off: the review's (17), with z for βN.
    chance = MATING[17].replace(sp.exp, lambda _: sp.exp(-z))

    def __init__(self, sizes: Array, took: Array, trials: Array, ceiling: float | None) -> None:
        super().__init__(sizes, took, trials)
        logs = np.log(sizes)
        self.centre, spread = logs.mean(), logs.std() if np.ptp(logs) else 1.0
        self.parameters = {
            "level": Parameter(-100 * STEEPEST, 100 * STEEPEST),
            "shape": Parameter(0, STEEPEST / spread, 1 / spread),
            "ceiling": Parameter(ceiling or _LEAST_CEILING, ceiling or 1),
        }

    def log_z(self, p: Point, x: Array) -> Array:
        return p.level + p.shape * (np.log(x) - self.centre)

    def curve(self, p: Point, x: Array) -> Array:
        return np.where(x > 0, p.ceiling * super().curve(p, x), 0.0)

    def outcomes(self, p: Point) -> tuple[Array, Array]:
        success, failure = super().outcomes(p)
        suits, never = np.log(p.ceiling), np.log(np.maximum(1 - p.ceiling, 0))
        return suits + success, np.logaddexp(never, suits + failure)

    def starts(self, shape: float) -> list[Array]:
        levels = np.linspace(-8, 8, 17) * max(shape, 1)
        ceilings = {self.parameters["ceiling"].high, max(0.95 * self.y.max(), _LEAST_CEILING)}
        return [self.coordinates(level=levels, shape=shape, ceiling=x) for x in sorted(ceilings)]


class EstablishmentFit(Fit):
    """The result of `establishment`."""

    _title = "Establishment against number released"
    _tested = ("shape", 1)
    _reversed = "each founder does better in a small release"

    def __init__(self, rows: Rows, ceiling: float | None) -> None:
        released = rows["released"]
        established, trials = rows.counts("established"), rows.counts("trials")
        rows.require("released", released >= 0, "at least 0")
        why = "If it counts the successes of several releases, give their number as trials."
        rows.require("established", established <= trials, "at most trials", why)
        possible = (released > 0) | (established == 0)
        rows.require("established", possible, "0 where none were released")
        informative = (released > 0) & (trials > 0)
        if not informative.any():
            raise ValueError("released and trials must both be above 0 in at least one row")
        data = released[informative], established[informative], trials[informative]
        self._model, self._ceiling = (model := Weibull(*data, ceiling)), ceiling
        labels = ("number released", "chance of establishment")
        self.observations = Observations(model.x, model.y, labels, model.trials)

        null = Likelihood(model, model.starts(1), fixed={"shape": 1})
        super().__init__(rows, Likelihood(model, [null.best, *model.starts(4)]))
        self._test(null, "shape")

    def release_size(self, probability: float = 0.95) -> Estimate:
        """Return how many to release at once, for this chance of establishment.

        Parameters
        ----------
        probability
            The chance wanted, between 0 and 1.

        Returns
        -------
        Estimate
            It is not rounded. It is infinite if success levels off below that chance, so that no
            release will do. A cautious plan takes the high end of its interval.

        Raises
        ------
        UnresolvedError
            If the data cannot give a curve, as when every release succeeded, or contradict it.
        """
        probability = checks.fraction("probability", probability)
        self._require_sound()
        return self._size(probability)

    def _size(self, probability: float) -> Estimate:
        def surplus(model: Weibull, log_size: Array, p: Point) -> Array:
            """Negative if the ceiling is too low, or z too small for the sites that suit."""
            wanted = np.log(-np.log1p(-np.minimum(probability / p.ceiling, 1 - 1e-12)))
            enough = (model.log_z(p, np.exp(log_size)) - wanted) / (1 + p.shape)
            return np.minimum(enough, 1e4 * (p.ceiling - probability))

        sizes, y = self._model.x, self._model.y
        size = self._threshold(surplus, (sizes.min() / FAR, sizes.max() * FAR))
        # With one outcome only, the best curve is flat at 0 or 1, and the optimiser stops short.
        value = size.low if y.min() == 1 else size.value if y.any() else size.high
        return Estimate(value, size.low, size.high)

    @cached_property
    @np.errstate(all="ignore")
    def _contradiction(self) -> str:
        model = self._model
        if model.y.min() == 1 or model.y.max() == 0:
            return f"Every release {'succeeded' if model.y[0] else 'failed'}: a curve needs both."
        if not np.ptp(model.x):
            return "Every release was of the same size: a curve needs several."
        if self._ceiling is not None:
            free = Weibull(model.x, model.successes, model.trials, None)
            rival = Likelihood(free, free.starts(2))
            if self._likelihood.least - rival.least > DECISIVE:
                return (
                    f"The releases contradict ceiling={self._ceiling:g}: success levels off near "
                    f"{rival.peak.ceiling:.0%}. Leave the ceiling to be fitted."
                )
        # Fisher's method joins the chances that each row would lie so far from the curve.
        outcomes = binom(model.trials, self.predict(model.x).clip(0, 1))
        tails = 2 * np.minimum(outcomes.cdf(model.successes), outcomes.sf(model.successes - 1))
        if combine_pvalues(tails.clip(1e-300, 1)).pvalue < 1e-3:
            return (
                "The rows scatter more than independent releases can, so something besides their "
                "size decides them, such as the year or the place. Fit like with like."
            )
        return ""

    def _estimators(self) -> dict[str, Callable[[], Estimate]]:
        steepest = AS_A_STEP * self._model.parameters["shape"].unit
        estimators = {
            "half_success": lambda: self._size(0.5),
            "shape": lambda: self._parameter("shape", (0, steepest)),
        }
        if self._ceiling is None:
            estimators["ceiling"] = lambda: self._parameter("ceiling", (1.01 * _LEAST_CEILING, 2))
        return estimators

    def _notes(self) -> Iterator[str]:
        if self.estimates["shape"].value == 0 and np.ptp(self._model.y):
            yield "Larger releases did no better than small ones."
        elif self._model.separated():
            yield "Successes and failures do not overlap, so a sheer step fits best."


def establishment(
    released: ArrayLike,
    established: ArrayLike,
    trials: ArrayLike = 1,
    *,
    ceiling: float | Literal["fit"] = "fit",
) -> EstablishmentFit:
    """Fit the chance that a release of :math:`N` takes hold: :math:`c (1 - e^{-(N/a)^k})`.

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
    ceiling
        :math:`c`, the chance of success however many are released. It is below 1 if some sites or
        seasons fail at any size.

    Returns
    -------
    EstablishmentFit
        It estimates ``half_success``, the number that succeeds half the time; ``shape``; and
        ``ceiling`` unless that was given.

    Examples
    --------
    >>> from allee import fit
    >>> result = fit.establishment([5, 10, 20, 40, 80], [0, 2, 7, 17, 20], trials=20)
    >>> print(result.estimates["half_success"], "and", result.release_size(0.8))
    25.3 (20.6 to 30.7) and 36.7 (30.3 to 47.3)
    """
    limit = known("ceiling", ceiling, at_least=_LEAST_CEILING, at_most=1)
    if isinstance(trials, Number):
        each = checks.integer("trials", trials, at_least=1, at_most=MAX_COUNT)
        trials = np.full(len(column("released", released)), each)
    rows = Rows(1, released=released, established=established, trials=trials)
    return EstablishmentFit(rows, limit)
