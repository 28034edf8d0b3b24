"""The fraction of males that hatch, against the temperature of incubation."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike
from scipy.stats import binom

from allee._support import checks
from allee._support.results import Estimate
from allee._support.types import Array
from allee.dynamics._evaluate import fast
from allee.fit._binomial import STEEPEST, Binomial, z
from allee.fit._likelihood import DROP, Likelihood
from allee.fit._result import Fit
from allee.fit._rows import Rows
from allee.incubation import T_0, Humped, Monotone, T, mu, s

_UNKNOWN = (-math.inf, math.inf)
# A temperature this many standard deviations from those tried is reported as infinite.
_FAR = 100
# The gain in log-likelihood that chance gives a needless parameter less than once in a thousand.
_STRAYS_NEEDED = 5.5


class SexDeterminationFit(Fit):
    """The result of `sex_determination`."""

    _labels = ("temperature", "fraction of males")
    _least_x = None

    _shape: type[Monotone | Humped]
    _chance: sp.Expr

    def __init__(self, rows: Rows) -> None:
        why = "The fit needs the hatchlings of each sex, not their proportions."
        males, females = rows.counts("males", why), rows.counts("females", why)
        hatched = males + females > 0
        if not hatched.any():
            raise ValueError("males and females must not both be 0 in every row")
        self._x, self._trials = rows["temperature"][hatched], (males + females)[hatched]
        self._y = males[hatched] / self._trials
        self._counts = Binomial(self._chance, males[hatched], self._trials)
        self._centre, self._spread = self._x.mean(), self._x.std() if np.ptp(self._x) else 1.0
        standard = (self._x - self._centre) / self._spread
        super().__init__(rows, self._maximise(standard))

    def viable_temperatures(self, low: float, high: float) -> list[tuple[Estimate, Estimate]]:
        """Return the ranges of temperature, coolest first, with sex ratios from `low` to `high`.

        Parameters
        ----------
        low, high
            Fractions of males, taken as exact. Those at which a species persists come from
            ``MeanField(life).viable_sex_ratios()``.

        Returns
        -------
        list of (Estimate, Estimate)
            The cool end and the warm end of each range: one if monotone, two if humped.
        """
        low = checks.fraction("low", low)
        high = checks.number("high", high, at_least=low, below=1)
        ranges = []
        for flank in self._shape._flanks:
            ends = (self._temperature(flank, ratio) for ratio in (low, high))
            cool, warm = sorted(ends, key=lambda end: (end.value, end.low, end.high))
            ranges.append((cool, warm))
        return ranges

    def _temperature(self, flank: sp.Expr, sex_ratio: float) -> Estimate:
        def temperature(point: Array) -> float:
            standard = fast(flank, {mu: sex_ratio, **self._parameters(point)})
            return self._centre + self._spread * float(standard)

        reach = self._centre - _FAR * self._spread, self._centre + _FAR * self._spread
        estimate = self._estimate(temperature, reach, signed=True)
        return Estimate(estimate.value, *_UNKNOWN) if self._may_be_flat() else estimate

    def _may_be_flat(self) -> bool:
        """Whether one sex ratio fits every nest, so that the flanks could lie anywhere."""
        pooled = self._counts.successes.sum() / self._counts.trials.sum()
        flat = binom.logpmf(self._counts.successes, self._counts.trials, pooled).sum()
        return bool(self.log_likelihood - flat <= DROP)

    def _curve(self, point: Array, x: Array) -> Array:
        return self._counts.chance(self._log_z(point, (x - self._centre) / self._spread))

    def _warnings(self) -> Iterator[str]:
        if self._y.min() == 1 or self._y.max() == 0:
            sex = "male" if self._y[0] else "female"
            yield f"Every hatchling was {sex}: a curve needs both sexes."
        elif not np.ptp(self._x):
            yield "Every egg had the same temperature: a curve needs several."
        elif self._may_be_flat():
            yield "A curve of this pattern fits no better than one sex ratio at all temperatures."
        else:
            for name, estimate in self.estimates.items():
                if "pivotal" in name and not self._x.min() <= estimate.value <= self._x.max():
                    yield f"No nest was as far out as {name}: it rests on the curve's shape."
        yield from self._counts.misfit(self._expected())

    def _expected(self) -> Array:
        return self.predict(self._x)

    def _log_z(self, point: Array, standard: Array) -> Array:
        raise NotImplementedError

    def _parameters(self, point: Array) -> dict[sp.Symbol, float]:
        """The curve's parameters, for standardised temperatures."""
        raise NotImplementedError

    def _maximise(self, standard: Array) -> Likelihood:
        raise NotImplementedError


class _MonotoneFit(SexDeterminationFit):
    """The coordinates are those of a logistic regression, which has one peak."""

    _title = "Sex ratio against temperature (monotone)"
    _shape = Monotone
    _chance = Monotone.equation.subs({T: sp.log(z), T_0: 0, s: 1})

    def _log_z(self, point: Array, standard: Array) -> Array:
        return point[0] + point[1] * standard

    def _parameters(self, point: Array) -> dict[sp.Symbol, float]:
        level, slope = point[0], point[1] or 1e-100
        return {T_0: -level / slope, s: 1 / slope}

    def _maximise(self, standard: Array) -> Likelihood:
        return Likelihood(
            lambda point: self._counts.cost(self._log_z(point, standard)),
            [(-100 * STEEPEST, 100 * STEEPEST), (-STEEPEST, STEEPEST)],
            [(0, 0)],
            len(standard),
        )

    def _estimators(self) -> dict[str, Callable[[], Estimate]]:
        pivot = partial(self._temperature, *Monotone._flanks, 0.5)
        return {"pivotal_temperature": pivot, "width": self._width}

    def _width(self) -> Estimate:
        slope = self._estimate(lambda point: point[1], (-STEEPEST, STEEPEST), axis=1, signed=True)
        value = float(self._spread / slope.value + 0) if slope.value else math.inf
        if slope.low <= 0 <= slope.high:
            return Estimate(value, *_UNKNOWN)
        return Estimate(value, *(float(self._spread / x + 0) for x in (slope.high, slope.low)))

    def _warnings(self) -> Iterator[str]:
        if self._counts.separated(self._x):
            yield "The sexes' temperatures do not overlap, so a sheer step, of width 0, fits best."
        yield from super()._warnings()


class _HumpedFit(SexDeterminationFit):
    """The coordinates are the centre, and the log of the distance from it at which z is 1.

    A third, if the data demand it, is the log of the fraction of strays.
    """

    _title = "Sex ratio against temperature (humped)"
    _shape = Humped
    _POWER = int(sp.degree(sp.log(Humped.equation).expand(force=True), T))
    _chance = Humped.equation.subs({T: sp.root(z, _POWER), T_0: 0, s: 1})

    def _log_z(self, point: Array, standard: Array) -> Array:
        return self._POWER * (np.log(np.abs(standard - point[0])) - point[1])

    def _parameters(self, point: Array) -> dict[sp.Symbol, float]:
        return {T_0: point[0], s: np.exp(self._POWER * point[1])}

    def _maximise(self, standard: Array) -> Likelihood:
        def cost(point: Array) -> Array:
            strays = np.exp(point[2]) if len(point) > 2 else None
            return self._counts.cost(self._log_z(point, standard), strays)

        # The curve allows no female at its very centre. So each temperature that gave one is a wall
        # across the likelihood, with a peak on either side, and the starts must be many.
        centres = np.linspace(standard.min() - 2, standard.max() + 2, 96)
        grid = np.stack(np.meshgrid(centres, np.linspace(-2.5, 2, 46), indexing="ij"), axis=-1)
        far = [np.array([[side * _FAR, math.log(_FAR)]]) for side in (-1, 1)]
        box, starts = [(-2 * _FAR, 2 * _FAR), (-12, 12)], [*grid.reshape(12, -1, 2), *far]
        plain = Likelihood(cost, box, starts, len(standard))
        # The flanks fall so fast that one male far out on them can outweigh all the other eggs.
        starts = [np.insert(group, 2, math.log(0.02), axis=1) for group in starts]
        lenient = Likelihood(cost, [*box, (-20, 0)], starts, len(standard))
        return lenient if plain.least - lenient.least > _STRAYS_NEEDED else plain

    def _has_strays(self) -> bool:
        return len(self._likelihood.best) > 2

    def _expected(self) -> Array:
        strays = math.exp(self._likelihood.best[2]) if self._has_strays() else 0
        return (1 - strays) * super()._expected() + strays / 2

    def _warnings(self) -> Iterator[str]:
        if self._has_strays():
            yield (
                "Some hatchlings have a sex that the curve all but forbids. They are fitted as "
                "strays, of either sex at any temperature; the curve describes the rest."
            )
        yield from super()._warnings()

    def _estimators(self) -> dict[str, Callable[[], Estimate]]:
        lower, upper = (partial(self._temperature, flank, 0.5) for flank in Humped._flanks)
        reach = (self._spread / _FAR) ** self._POWER, (self._spread * _FAR) ** self._POWER
        estimators: dict[str, Callable[[], Estimate]] = {
            "lower_pivotal_temperature": lower,
            "upper_pivotal_temperature": upper,
            "centre": lambda: self._temperature(T_0, 1),
            "scale": lambda: self._estimate(
                lambda point: (self._spread * np.exp(point[1])) ** self._POWER, reach, axis=1
            ),
        }
        if self._has_strays():
            estimators["strays"] = lambda: self._estimate(lambda p: np.exp(p[2]), (1e-8, 2), axis=2)
        return estimators


def sex_determination(
    temperature: ArrayLike, males: ArrayLike, females: ArrayLike, pattern: str = "monotone"
) -> SexDeterminationFit:
    """Fit one of the curves of `allee.incubation` to the sexes of hatchlings.

    Each hatchling's sex is taken to be an independent draw. There is no Allee effect to test for
    here, so ``p_value`` is `None`.

    Parameters
    ----------
    temperature
        That of each batch of eggs, on any scale.
    males, females
        How many of each sex hatched from it.
    pattern
        ``"monotone"`` for one sex from cool nests and the other from warm ones, or ``"humped"``
        for males from middling nests and females from both extremes.

    Returns
    -------
    SexDeterminationFit
        A monotone fit estimates ``pivotal_temperature`` and ``width``. A humped one estimates
        ``lower_pivotal_temperature``, ``upper_pivotal_temperature``, ``centre`` and ``scale``.

    Notes
    -----
    The hump's flanks are so steep that a few males from hot nests, such as pooled studies hold,
    would drag the whole curve away. So if the data demand it (p < 0.001), a humped fit also
    estimates ``strays``: a fraction of hatchlings whose sex ignores temperature. Its notes then
    say so, and the curve and its temperatures describe the other hatchlings.

    Examples
    --------
    >>> result = sex_determination([27, 28, 29, 30], males=[20, 16, 5, 1], females=[0, 4, 15, 19])
    >>> print(f"{result.estimates['pivotal_temperature']:.2f}")
    28.60 (28.32 to 28.89)
    """
    kinds = {"monotone": _MonotoneFit, "humped": _HumpedFit}
    kind = kinds[checks.choice("pattern", pattern, tuple(kinds))]
    return kind(Rows(1, temperature=temperature, males=males, females=females))
