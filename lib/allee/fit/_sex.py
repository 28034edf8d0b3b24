"""The fraction of males that hatch, against the temperature of incubation."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import ClassVar

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike
from scipy.stats import binom

from allee._support import checks
from allee._support.results import Estimate
from allee._support.types import Array
from allee.dynamics._evaluate import fast
from allee.fit._binomial import AS_A_STEP, STEEPEST, Binomial, z
from allee.fit._likelihood import Likelihood, Parameter, Point
from allee.fit._result import DECISIVE, Fit, Observations, transformed
from allee.fit._rows import Rows
from allee.incubation import T_0, Humped, Monotone, T, mu, s

_UNKNOWN = (-math.inf, math.inf)
# A temperature this many standard deviations from those tried is reported as infinite.
_FAR = 100
_POWER = int(sp.degree(sp.log(Humped.equation).expand(force=True), T))


class Nests(Binomial):
    """Males among hatchlings. Its parameters refer to standardised temperatures."""

    shape: ClassVar[type[Monotone | Humped]]

    def __init__(self, temperature: Array, males: Array, hatched: Array) -> None:
        super().__init__(temperature, males, hatched)
        self.centre, self.spread = self.x.mean(), self.x.std() if np.ptp(self.x) else 1.0

    def standard(self, temperature: Array) -> Array:
        return (temperature - self.centre) / self.spread

    def symbols(self, p: Point) -> dict[sp.Symbol, Array]:
        """The values of the symbols in the `shape`'s equation."""
        raise NotImplementedError


class Logistic(Nests):
    """A logistic regression, which has one peak."""

    shape = Monotone
    chance = Monotone.equation.subs({T: sp.log(z), T_0: 0, s: 1})
    parameters = {  # noqa: RUF012
        "level": Parameter(-100 * STEEPEST, 100 * STEEPEST),
        "slope": Parameter(-STEEPEST, STEEPEST),
    }

    def log_z(self, p: Point, x: Array) -> Array:
        return p.level + p.slope * self.standard(x)

    def symbols(self, p: Point) -> dict[sp.Symbol, Array]:
        slope = np.where(p.slope == 0, 1e-100, p.slope)
        return {T_0: -p.level / slope, s: 1 / slope}


class Hump(Nests):
    """A hump, whose radius is the distance from its centre at which z is 1."""

    shape = Humped
    chance = Humped.equation.subs({T: sp.root(z, _POWER), T_0: 0, s: 1})
    parameters = {  # noqa: RUF012
        "centre": Parameter(-2 * _FAR, 2 * _FAR),
        "log_radius": Parameter(-12, 12),
    }

    def log_z(self, p: Point, x: Array) -> Array:
        return _POWER * (np.log(np.abs(self.standard(x) - p.centre)) - p.log_radius)

    def symbols(self, p: Point) -> dict[sp.Symbol, Array]:
        return {T_0: p.centre, s: np.exp(_POWER * p.log_radius)}

    def starts(self, **rest: float) -> list[Array]:
        # The curve allows no female at its very centre. So each temperature that gave one is a wall
        # across the likelihood, with a peak on either side, and the starts must be many.
        standard, radii = self.standard(self.x), np.linspace(-2.5, 2, 46)
        centres = np.linspace(standard.min() - 2, standard.max() + 2, 96).reshape(12, -1, 1)
        points = partial(self.coordinates, **rest)
        far = [points(centre=side * _FAR, log_radius=math.log(_FAR)) for side in (-1, 1)]
        return [*(points(centre=group, log_radius=radii) for group in centres), *far]


class HumpWithStrays(Hump):
    """The same, but the sex of a fraction of the hatchlings goes by a coin's toss."""

    parameters = Hump.parameters | {"log_strays": Parameter(-20, 0)}

    def outcomes(self, p: Point) -> tuple[Array, Array]:
        rest, stray = np.log(np.maximum(-np.expm1(p.log_strays), 0)), p.log_strays - math.log(2)
        male, female = (np.logaddexp(rest + x, stray) for x in super().outcomes(p))
        return male, female


class SexDeterminationFit(Fit):
    """The result of `sex_determination`."""

    def __init__(self, rows: Rows) -> None:
        why = "The fit needs the hatchlings of each sex, not their proportions."
        males, females = rows.counts("males", why), rows.counts("females", why)
        hatched = males + females
        if not (kept := hatched > 0).any():
            raise ValueError("males and females must not both be 0 in every row")
        likelihood = self._maximise(rows["temperature"][kept], males[kept], hatched[kept])
        assert isinstance(likelihood.model, Nests)
        self._model = model = likelihood.model
        likelihood.evidence = model.dispersion(likelihood.peak, len(likelihood.free))
        labels = ("temperature", "fraction of males")
        self.observations = Observations(model.x, model.y, labels, model.trials, sizes=False)
        super().__init__(rows, likelihood)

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
        for flank in self._model.shape._flanks:
            ends = (self._temperature(flank, ratio) for ratio in (low, high))
            cool, warm = sorted(ends, key=lambda end: (end.value, end.low, end.high))
            ranges.append((cool, warm))
        return ranges

    def _maximise(self, *data: Array) -> Likelihood:
        raise NotImplementedError

    def _temperature(self, flank: sp.Expr, sex_ratio: float) -> Estimate:
        def beyond(model: Nests, standard: Array, p: Point) -> Array:
            return standard - fast(flank, {mu: sex_ratio, **model.symbols(p)})

        found = self._level_of_zero(beyond, (-_FAR, _FAR))
        found = transformed(found, lambda x: self._model.centre + self._model.spread * x)
        return Estimate(found.value, *_UNKNOWN) if self._may_be_flat() else found

    def _may_be_flat(self) -> bool:
        """Whether one sex ratio fits every nest, so that the flanks could lie anywhere."""
        males, hatched = self._model.successes, self._model.trials
        flat = binom.logpmf(males, hatched, males.sum() / hatched.sum()).sum()
        return bool(self.log_likelihood - flat <= self._likelihood.evidence.drop)

    def _notes(self) -> Iterator[str]:
        x, y = self._model.x, self._model.y
        if y.min() == 1 or y.max() == 0:
            sex = "male" if y[0] else "female"
            yield f"Every hatchling was {sex}: a curve needs both sexes."
        elif not np.ptp(x):
            yield "Every egg had the same temperature: a curve needs several."
        elif self._may_be_flat():
            yield "A curve of this pattern fits no better than one sex ratio at all temperatures."
        else:
            for name, estimate in self.estimates.items():
                if "pivotal" in name and not x.min() <= estimate.value <= x.max():
                    yield f"No nest was as far out as {name}: it rests on the curve's shape."
        if (times := self._likelihood.evidence.inflation) >= 1.5:
            yield f"Rows vary {times:.1f} times as much as independent eggs, so intervals widen."


class _MonotoneFit(SexDeterminationFit):
    _title = "Sex ratio against temperature (monotone)"

    def _maximise(self, *data: Array) -> Likelihood:
        model = Logistic(*data)
        return Likelihood(model, [model.coordinates()])

    def _estimators(self) -> dict[str, Callable[[], Estimate]]:
        pivot = partial(self._temperature, *Monotone._flanks, 0.5)
        return {"pivotal_temperature": pivot, "width": self._width}

    def _width(self) -> Estimate:
        spread = self._model.spread
        slope = self._parameter("slope", (-AS_A_STEP, AS_A_STEP), least=-math.inf)
        value = float(spread / slope.value + 0) if slope.value else math.inf
        if slope.low <= 0 <= slope.high:
            return Estimate(value, *_UNKNOWN)
        return Estimate(value, *(float(spread / x + 0) for x in (slope.high, slope.low)))

    def _notes(self) -> Iterator[str]:
        if self._model.separated():
            yield "The sexes' temperatures do not overlap, so a sheer step, of width 0, fits best."
        yield from super()._notes()


class _HumpedFit(SexDeterminationFit):
    _title = "Sex ratio against temperature (humped)"

    def _maximise(self, *data: Array) -> Likelihood:
        # The flanks fall so fast that one male far out on them can outweigh all the other eggs.
        hump, strays = Hump(*data), HumpWithStrays(*data)
        # Few strays and a wide hump can rival many strays and a narrow one.
        starts = [group for x in np.log([0.02, 0.15, 0.5]) for group in strays.starts(log_strays=x)]
        plain, lenient = Likelihood(hump, hump.starts()), Likelihood(strays, starts)
        return lenient if plain.least - lenient.least > DECISIVE else plain

    def _notes(self) -> Iterator[str]:
        if "strays" in self.estimates:
            yield (
                "Some hatchlings have a sex that the curve all but forbids. They are fitted as "
                "strays, of either sex at any temperature; the curve describes the rest."
            )
        yield from super()._notes()

    def _estimators(self) -> dict[str, Callable[[], Estimate]]:
        lower, upper = (partial(self._temperature, flank, 0.5) for flank in Humped._flanks)
        spread, far = self._model.spread, math.log(_FAR)
        log_radius = partial(self._parameter, "log_radius", (-far, far), least=-math.inf)
        estimators: dict[str, Callable[[], Estimate]] = {
            "lower_pivotal_temperature": lower,
            "upper_pivotal_temperature": upper,
            "centre": lambda: self._temperature(T_0, 1),
            "scale": lambda: transformed(log_radius(), lambda x: (spread * math.exp(x)) ** _POWER),
        }
        if isinstance(self._model, HumpWithStrays):
            log_strays = partial(self._parameter, "log_strays", (-18, 1), least=-math.inf)
            estimators["strays"] = lambda: transformed(log_strays(), math.exp)
        return estimators


def sex_determination(
    temperature: ArrayLike, males: ArrayLike, females: ArrayLike, pattern: str = "monotone"
) -> SexDeterminationFit:
    """Fit one of the curves of `allee.incubation` to the sexes of hatchlings.

    Clutches may differ: where the rows scatter more than independent eggs would, the intervals
    widen to match. So give each clutch its own row. There is no Allee effect to test for here, and
    ``p_value`` is `None`.

    Parameters
    ----------
    temperature
        That of each clutch or batch of eggs, on any scale.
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
    >>> from allee import fit
    >>> result = fit.sex_determination([27, 28, 29, 30], [20, 16, 5, 1], females=[0, 4, 15, 19])
    >>> print(f"{result.estimates['pivotal_temperature']:.2f}")
    28.60 (28.32 to 28.89)
    """
    kinds = {"monotone": _MonotoneFit, "humped": _HumpedFit}
    kind = kinds[checks.choice("pattern", pattern, tuple(kinds))]
    return kind(Rows(1, temperature=temperature, males=males, females=females))
