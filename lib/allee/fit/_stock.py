"""Recruits against spawners: is recruitment depensatory?"""

import math
from collections.abc import Callable, Iterator
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from allee._support import checks
from allee._support.results import Estimate
from allee._support.types import Array
from allee.dynamics._evaluate import function
from allee.fishery import RECRUITMENT, N_a, alpha, beta, delta
from allee.fit import _stock_kernels
from allee.fit._diagnostics import few, streaks
from allee.fit._likelihood import Likelihood, Model, Point
from allee.fit._newton import Expansion
from allee.fit._result import FAR, Fit, Observations
from allee.fit._rows import Rows
from allee.fit._student import satterthwaite

_recruitment = function(RECRUITMENT, (N_a, alpha, beta, delta), "numpy")

# The bound on log β, and on the log of any stock to the power δ: their product cannot overflow.
_EXPONENT = 300.0


class Stock(Model):
    """A curve with lognormal errors, correlated by ρ to the power of the gap between two years.

    Spawners and recruits are measured in their geometric means, and the `level` is the log of the
    recruits from one such unit of stock. The `memory` is artanh ρ. The `scatter` is the log of σ
    over the σ that suits the other coordinates best, so it is 0 at any peak.
    """

    name: ClassVar[str]
    dome: ClassVar[bool]

    def __init__(self, spawners: Array, recruits: Array, gaps: Array, remembers: bool) -> None:
        self.x, self.y, self._gaps = spawners, recruits, np.append(math.inf, gaps)
        self.unit, self.recruit_unit = (np.exp(np.log(v).mean()) for v in (spawners, recruits))
        self._logs, self._log_y = np.log(self.x / self.unit), np.log(self.y / self.recruit_unit)
        self.largest = spawners.max()
        self._excesses = (spawners - self.unit) / self.largest
        self._constant = np.log(recruits).sum() + len(recruits) / 2 * math.log(2 * math.pi)
        self.steepest = min(50, _EXPONENT / max(np.abs(self._logs).max(), 1))
        if self.steepest < 10:
            raise ValueError(f"spawners span too much: from {self.x.min():g} to {self.largest:g}")
        self._memories = np.array([[0.1], [1.0]] if remembers else [[0.0]])
        self.bounds = {
            "level": (-_EXPONENT, _EXPONENT),
            "crowding": (0 if self.dome else -_EXPONENT, _EXPONENT),
            "depensation": (0 if self.dome else 0.01, self.steepest),
            "memory": (-4, 4) if remembers else (0, 0),
            "scatter": (-5, 5),
        }

    def shape(self, p: Point, x: Array) -> Array:
        """The log of the recruits from `x` spawners over those from one unit."""
        raise NotImplementedError

    def most_productive(self, p: Point) -> Array:
        """The stock with the most recruits per spawner."""
        raise NotImplementedError

    def tangents(self, p: Point) -> tuple[Array, Array]:
        """The slopes of each row's shape in crowding and in depensation, up to a constant."""
        raise NotImplementedError

    def starts(self, depensation: float) -> Array:
        raise NotImplementedError

    def curve(self, p: Point, x: Array) -> Array:
        return np.where(x > 0, self.recruit_unit * np.exp(p.level + self.shape(p, x)), 0.0)

    def residuals(self, p: Point) -> Array:
        return self._log_y - p.level - self.shape(p, self.x)

    def cost(self, p: Point) -> Array:
        variance, log_determinant = self.variance(p)
        scatter = (np.exp(-2 * p.scatter) + 2 * p.scatter)[..., 0]
        return (len(self.x) * (np.log(variance) + scatter) + log_determinant) / 2 + self._constant

    def variance(self, p: Point) -> tuple[Array, Array]:
        """The best σ², and the log-determinant of the correlation matrix."""
        fresh, shares = self.residuals(p), np.ones(1)
        if np.any(p.memory):
            correlations = np.tanh(p.memory) ** self._gaps
            fresh, shares = fresh - correlations * np.roll(fresh, 1, axis=-1), 1 - correlations**2
        variance = (fresh**2 / shares).mean(axis=-1) + _stock_kernels.EXACT
        return variance, np.log(shares).sum(axis=-1)

    def expand(self, x: Array) -> Expansion:
        value, gradient, hessian = _stock_kernels.expand(
            x, self._logs, self._excesses, self._log_y, self._gaps, self.dome
        )
        return value + self._constant, gradient, hessian

    @np.errstate(all="ignore")
    def _levelled(self, crowding: Array, depensation: float) -> Array:
        """Points with these coordinates, each at the level that suits it."""
        shapes = self.shape(Point(crowding=crowding[:, None], depensation=depensation), self.x)
        level = np.nan_to_num(-shapes.mean(axis=-1))
        return self.points(
            level=level, crowding=crowding, depensation=depensation, memory=self._memories
        )


class BevertonHolt(Stock):
    """α S^δ / (1 + β S^δ), whose `crowding` is log β."""

    name, dome = "sigmoid Beverton–Holt", False

    def shape(self, p: Point, x: Array) -> Array:
        stock = np.minimum(x / self.unit, np.exp(np.minimum(1.3 * _EXPONENT / p.depensation, 700)))
        crowding = np.exp(p.crowding)
        return np.log(
            np.maximum(_recruitment(stock, 1 + crowding, crowding, p.depensation), 1e-305)
        )

    def most_productive(self, p: Point) -> Array:
        gain = np.maximum(p.depensation - 1, 0) * np.exp(-p.crowding)
        return self.unit * gain ** (1 / p.depensation)

    def tangents(self, p: Point) -> tuple[Array, Array]:
        room = expit(-p.crowding - p.depensation * self._logs)
        return room, room * self._logs

    def starts(self, depensation: float) -> Array:
        margin = 2 / depensation
        halves = np.linspace(self._logs.min() - margin, self._logs.max() + margin, 40)
        return self._levelled(-depensation * halves, depensation)


class Ricker(Stock):
    """α S^δ exp(−β S), whose `crowding` is β times the largest stock."""

    name, dome = "depensatory Ricker", True

    def shape(self, p: Point, x: Array) -> Array:
        return p.depensation * np.log(x / self.unit) - p.crowding * (x - self.unit) / self.largest

    def most_productive(self, p: Point) -> Array:
        return self.largest * np.maximum(p.depensation - 1, 0) / np.maximum(p.crowding, 1e-100)

    def tangents(self, p: Point) -> tuple[Array, Array]:
        return -self._excesses, self._logs

    def starts(self, depensation: float) -> Array:
        return self._levelled(np.array([0.0, 1.0, 3.0]), depensation)


_CURVES: dict[str, type[Stock]] = {"beverton-holt": BevertonHolt, "ricker": Ricker}


class StockRecruitmentFit(Fit):
    """The result of `stock_recruitment`."""

    _tested = ("depensation", 1)
    _reversed = "each spawner does better in a small stock"
    _may_be_zero = ("crowding",)

    def __init__(self, rows: Rows, curve: type[Stock], autocorrelation: bool) -> None:
        for name, why in _ZEROS.items():
            rows.require(name, rows[name] >= 0, "above 0")
            rows.require(name, rows[name] > 0, "above 0", why)
        self._dated, self._autocorrelated = "year" in rows, autocorrelation
        if self._dated:
            order, self._gaps = rows.chronology("Fit one stock at a time.")
        else:
            order, self._gaps = np.arange(rows.used), np.diff(rows.positions).astype(float)
        x, y = rows["spawners"][order], rows["recruits"][order]
        self._model = model = curve(x, y, self._gaps, autocorrelation)
        self.observations = Observations(x, y, ("spawners", "recruits"))
        errors = "autocorrelated lognormal" if autocorrelation else "lognormal"
        self._title = f"Stock and recruitment ({model.name}, {errors} errors)"

        null = Likelihood(model, [model.starts(1)], fixed={"depensation": 1})
        starts = [null.best, model.starts(0.4)]
        if not model.dome:  # Ricker's curve is a linear regression, but this one has many peaks.
            flat = model.points(crowding=_EXPONENT, depensation=1)
            starts += [*map(model.starts, [2.5, 8, model.steepest]), flat]
        likelihood = Likelihood(model, starts)
        if autocorrelation:
            p = likelihood.peak
            with np.errstate(all="ignore"):
                residuals = model.residuals(p)
            self._student = satterthwaite(model.tangents(p), residuals, self._gaps, p.memory)
            likelihood.drop = self._student.drop
        super().__init__(rows, likelihood)
        self._test(null, "depensation")

    def critical_stock(self, replacement: float) -> Estimate:
        """Return the stock below which recovery fails, in the spawners' unit.

        This is the unstable equilibrium: the least stock whose recruits replace it. It is 0 if any
        stock recovers, and infinite if none does.

        Parameters
        ----------
        replacement
            The recruits per spawner that just hold the stock steady, in the data's units. It is
            1 over the spawning stock that a recruit contributes in its life, so fishing raises it.
            The years' noise plays no part: the curve is that of the median year.

        Returns
        -------
        Estimate
        """
        model = self._model
        needed = checks.positive("replacement", replacement) / model.recruit_unit
        reach = model.x.min() / FAR, model.largest * FAR

        def surplus(log_stock: float, p: Point) -> Array:
            """The log of recruits over those needed, at the best stock up to this one."""
            stock = np.minimum(np.maximum(model.most_productive(p), reach[0]), math.exp(log_stock))
            return p.level + model.shape(p, stock) - np.log(needed * stock)

        return self._threshold(surplus, reach)

    def _tail(self, root: float) -> float:
        return self._student.tail(root) if self._autocorrelated else super()._tail(root)

    def _estimators(self) -> dict[str, Callable[[], Estimate]]:
        model = self._model
        estimators: dict[str, Callable[[], Estimate]] = {
            "depensation": lambda: self._along(
                "depensation", lambda p: p.depensation, (0.0101, 0.99 * model.steepest)
            )
        }
        if model.dome:
            estimators["productivity"] = lambda: self._range(
                lambda p: (
                    math.log(model.recruit_unit)
                    + p.level
                    + model.shape(p, np.ones(()))
                    + p.crowding / model.largest
                ),
                (1e-100, 1e100),
            )
            estimators["crowding"] = lambda: self._along(
                "crowding", lambda p: p.crowding / model.largest, (0, _EXPONENT / model.largest)
            )
        else:
            estimators["half_saturation"] = lambda: self._threshold(
                lambda log_stock, p: p.crowding + p.depensation * (log_stock - np.log(model.unit)),
                (model.x.min() / FAR, model.largest * FAR),
            )
            estimators["max_recruits"] = lambda: self._range(
                lambda p: math.log(model.recruit_unit) + p.level + np.logaddexp(0, -p.crowding),
                (model.y.min() / FAR, model.y.max() * FAR),
            )
        if self._autocorrelated:
            estimators["noise"] = lambda: self._range(self._log_noise, (1e-100, 1e100))
            estimators["autocorrelation"] = lambda: self._along(
                "memory", lambda p: np.tanh(p.memory), (-1, 1), signed=True
            )
        else:  # The best curve is then the same for every σ.
            estimators["noise"] = lambda: self._along(
                "scatter", lambda p: np.exp(self._log_noise(p)), (0, math.inf)
            )
        return estimators

    @np.errstate(all="ignore")
    def _log_noise(self, p: Point) -> Array:
        columns = Point(**{name: np.asarray(x)[..., None] for name, x in vars(p).items()})
        return p.scatter + np.log(self._model.variance(columns)[0]) / 2

    def _warnings(self) -> Iterator[str]:
        yield from few(self.rows)
        if not self._model.dome:
            yield from self._shape_warnings()
        if self._autocorrelated:
            if not self._dated:
                yield "No years were given, so the rows were taken as successive years."
            return
        with np.errstate(all="ignore"):
            residuals = self._model.residuals(self._likelihood.peak)
        if correlation := streaks(residuals, self._gaps == 1, z=1.645):
            rows, years = ("years", "") if self._dated else ("rows", "year=... and ")
            yield (
                f"Good and bad years run in streaks: successive {rows} have residuals correlated "
                f"by {correlation:.2f}. That makes intervals too narrow and false alarms common, "
                f"so fit again with {years}autocorrelation=True."
            )

    def _shape_warnings(self) -> Iterator[str]:
        if self.estimates["half_saturation"].low == 0:
            yield "Recruitment may not fall at all at the stocks observed: smaller ones would tell."
        if self.estimates["max_recruits"].high == math.inf:
            yield "Recruitment may not level off at the stocks observed: larger ones would tell."
        # This curve cannot fall, and mimics a dome by rising steeply to an early ceiling. So the
        # dome is named if it rivals a significant fit, or clearly beats any other.
        rival = Ricker(self._model.x, self._model.y, self._gaps, self._autocorrelated)
        dome = Likelihood(rival, [rival.starts(1)], fixed={"depensation": 1})
        significant = self.p_value is not None and self.p_value < 0.05
        if (aic := 2 * (dome.least + dome.parameters)) < self.aic + (2 if significant else -6):
            yield (
                f"A dome-shaped Ricker curve with no Allee effect has AIC {aic:.1f}. Recruitment "
                "that falls at large stocks can pass for depensation, so distrust the test, and "
                "try curve='ricker'."
            )


_ZEROS = {
    "spawners": (
        "A year with no spawners says nothing about the curve, which gives no recruits there. If "
        "they were not counted, or were too few to see, mark the year as missing."
    ),
    "recruits": (
        "Lognormal errors cannot give a zero, and dropping such a year would hide the very "
        "failure that the fit looks for. If it means too few to detect, enter an estimate, "
        "such as half the detection limit, and see whether the answer depends on it."
    ),
}


def stock_recruitment(
    spawners: ArrayLike,
    recruits: ArrayLike,
    *,
    curve: str = "beverton-holt",
    year: ArrayLike | None = None,
    autocorrelation: bool = False,
) -> StockRecruitmentFit:
    """Fit recruits against spawners, with lognormal errors, and test for depensation.

    The test is of :math:`\\delta = 1` against :math:`\\delta > 1`. The spawners are taken to be
    measured without error.

    Parameters
    ----------
    spawners, recruits
        Each year's stock and the recruits that it produced, above 0. Each may be in any unit.
    curve
        The recruits from a stock :math:`S` in the median year. ``"beverton-holt"`` is the sigmoid
        curve of `allee.fishery`, :math:`\\alpha S^\\delta / (1 + \\beta S^\\delta)`. It never
        falls: where a dome would explain the data instead, the notes say so. ``"ricker"`` is that
        dome, :math:`\\alpha S^\\delta e^{-\\beta S}`, with neither :math:`\\beta` nor
        :math:`\\delta` below 0.
    year
        Each row's year, or a season such as ``"2010/11"``, in any order and with any gaps. Without
        it, the rows are taken to be successive years.
    autocorrelation
        If true, the log errors are a stationary AR(1) process: those of two years :math:`k` apart
        are correlated by :math:`\\rho^k`. It takes at least 6 rows. If false, years are
        independent, and the notes say if the residuals run in streaks all the same.

    Returns
    -------
    StockRecruitmentFit
        It estimates ``depensation``, :math:`\\delta`, of which 50 counts as infinite; ``noise``,
        the standard deviation of the log of recruitment; and any ``autocorrelation``,
        :math:`\\rho`. Beverton–Holt adds ``max_recruits``, :math:`\\alpha / \\beta`, and
        ``half_saturation``, the stock that gives half as many. Ricker adds ``productivity``,
        :math:`\\alpha`, and ``crowding``, :math:`\\beta`.

    Notes
    -----
    With autocorrelation, the large-sample test raises too many false alarms, above all if the stock
    changes slowly. So ``p_value`` refers the likelihood ratio to Student's :math:`t`, with as few
    degrees of freedom as the series is worth (Satterthwaite's method), and intervals widen to
    match: for 40 years, the drop in log-likelihood is typically 2.2 to 4, not 1.92.
    ``likelihood_ratio`` is the plain ratio. Maximum likelihood puts a high :math:`\\rho` too low.

    Examples
    --------
    >>> spawners = [10, 15, 20, 30, 45, 60, 90, 130, 200, 300]
    >>> result = stock_recruitment(spawners, [3, 12, 15, 52, 95, 170, 160, 250, 210, 260])
    >>> print(result.estimates["depensation"], "and", result.critical_stock(replacement=1))
    2.64 (2.3 to 3.03) and 20.7 (18.5 to 23.3)
    """
    model = _CURVES[checks.choice("curve", curve, tuple(_CURVES))]
    autocorrelation = checks.flag("autocorrelation", autocorrelation)
    dates = {} if year is None else {"year": year}
    rows = Rows(6 if autocorrelation else 4, spawners=spawners, recruits=recruits, **dates)
    return StockRecruitmentFit(rows, model, autocorrelation)
