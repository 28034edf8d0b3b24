"""Recruits against spawners: is recruitment depensatory?"""

import math
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import lambertw

from allee._support import checks
from allee._support.results import Estimate
from allee._support.types import Array
from allee.dynamics._evaluate import function
from allee.fishery import RECRUITMENT, N_a, alpha, beta, delta
from allee.fit._likelihood import DROP, Likelihood
from allee.fit._result import FAR, Fit, few
from allee.fit._rows import Rows

_recruitment = function(RECRUITMENT, (N_a, alpha, beta, delta), "numpy")

# The bound on log β, and on the log of any stock to the power δ: their product cannot overflow.
_EXPONENT = 300.0
# The least variance, so that data exactly on a curve have a finite likelihood.
_EXACT = 1e-12


class StockRecruitmentFit(Fit):
    """The result of `stock_recruitment`."""

    _title = "Stock and recruitment (sigmoid Beverton–Holt, lognormal errors)"
    _labels = ("spawners", "recruits")

    def __init__(self, rows: Rows) -> None:
        why = (
            "Lognormal errors cannot give a zero, and dropping such a year would hide the very "
            "failure that the fit looks for. If it means too few to detect, enter an estimate, "
            "such as half the detection limit, and see whether the answer depends on it."
        )
        for name in ("spawners", "recruits"):
            rows.require(name, rows[name] >= 0, "above 0")
            rows.require(name, rows[name] > 0, "above 0", why)
        self._x, self._y = rows["spawners"], rows["recruits"]
        # Both are measured in their geometric means. The coordinates are then the log of the
        # recruits from one unit of stock, log β and log δ. The variance has a closed form.
        self._unit, self._recruit_unit = (np.exp(np.log(v).mean()) for v in (self._x, self._y))
        logs = np.log(self._x / self._unit)
        self._steepest = min(50, _EXPONENT / max(np.abs(logs).max(), 1))
        if self._steepest < 10:
            raise ValueError(f"spawners span too much: from {self._x.min():g} to {self._x.max():g}")
        constant = np.log(self._y).sum() + rows.used / 2 * (math.log(2 * math.pi) + 1)

        def cost(point: Array) -> Array:
            return rows.used / 2 * np.log(self._variance(point)) + constant

        def starts(depensation: float) -> Array:
            halves = np.linspace(logs.min() - 2 / depensation, logs.max() + 2 / depensation, 40)
            points = np.array([0 * halves, -depensation * halves, 0 * halves + np.log(depensation)])
            with np.errstate(all="ignore"):
                points[0] = self._residuals(points[..., None]).mean(axis=-1)
            return np.nan_to_num(points.T)

        box = [(-_EXPONENT, _EXPONENT)] * 2
        null = Likelihood(cost, [*box, (0, 0)], [starts(1)], rows.used)
        flat = np.array([0, _EXPONENT, 0])
        groups = [null.best, *map(starts, [0.4, 2.5, 8, self._steepest]), flat]
        box.append((math.log(0.01), math.log(self._steepest)))
        super().__init__(rows, Likelihood(cost, box, groups, rows.used), concentrated=1)
        self._test(null, axis=2)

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
        replacement = checks.positive("replacement", replacement)

        def peak(point: Array) -> float:
            power = math.exp(point[2])
            return self._unit * (max(power - 1, 0) * np.exp(-point[1])) ** (1 / power)

        def rare(point: Array) -> float:
            return math.log(max(float(self._at(point, reach[0])), 1e-300))

        reach = self._x.min() / FAR, self._x.max() * FAR
        return self._threshold(replacement, peak, rare, reach)

    def _curve(self, point: Array, x: Array) -> Array:
        crowding, power = np.exp(point[1]), np.exp(point[2])
        stock = np.minimum(x / self._unit, np.exp(np.minimum(1.3 * _EXPONENT / power, 700)))
        shape = _recruitment(stock, 1 + crowding, crowding, power)
        return self._recruit_unit * np.exp(point[0]) * shape

    def _residuals(self, point: Array) -> Array:
        return np.log(self._y / self._curve(point, self._x))

    def _variance(self, point: Array) -> Array:
        return (self._residuals(point) ** 2).mean(axis=-1) + _EXACT

    def _estimators(self) -> dict[str, Callable[[], Estimate]]:
        return {
            "depensation": lambda: self._estimate(
                lambda p: np.exp(p[2]), (0.0101, 0.99 * self._steepest), axis=2
            ),
            "half_saturation": lambda: self._estimate(
                lambda p: self._unit * np.exp(-p[1] / np.exp(p[2])),
                (self._x.min() / FAR, self._x.max() * FAR),
            ),
            "max_recruits": lambda: self._estimate(
                lambda p: self._recruit_unit * np.exp(p[0]) * (1 + np.exp(-p[1])),
                (self._y.min() / FAR, self._y.max() * FAR),
            ),
            "noise": self._noise,
        }

    def _noise(self) -> Estimate:
        # The best curve is the same for every σ. With u = (best σ / σ)², the log-likelihood drops
        # by n (u − 1 − log u) / 2, and Lambert's function solves for u.
        with np.errstate(all="ignore"):
            best = math.sqrt(self._variance(self._likelihood.best))
        u = -lambertw(-math.exp(-1 - 2 * DROP / self.rows), [-1, 0]).real
        return Estimate(best, *(best / np.sqrt(u)).tolist())

    def _warnings(self) -> Iterator[str]:
        yield from few(self.rows)
        if self.estimates["half_saturation"].low == 0:
            yield "Recruitment may not fall at all at the stocks observed: smaller ones would tell."
        if self.estimates["max_recruits"].high == math.inf:
            yield "Recruitment may not level off at the stocks observed: larger ones would tell."
        # This curve cannot fall, and mimics a dome by rising steeply to an early ceiling. So the
        # dome is named if it rivals a significant fit, or clearly beats any other.
        significant = self.p_value is not None and self.p_value < 0.05
        if (dome := self._dome_aic()) < self.aic + (2 if significant else -6):
            yield (
                f"A dome-shaped Ricker curve with no Allee effect has AIC {dome:.1f}. Recruitment "
                "that falls at large stocks can pass for depensation, so distrust the test."
            )

    def _dome_aic(self) -> float:
        """The AIC of Ricker's curve, under which log recruits per spawner fall in a line."""
        stock, logs = (v - v.mean() for v in (self._x / self._x.max(), np.log(self._y / self._x)))
        slope = min(stock @ logs / (stock @ stock + _EXACT), 0)
        variance = np.var(logs - slope * stock) + _EXACT
        # The two likelihoods differ only in their variances, and it has one parameter fewer.
        return self.aic - 2 + self.rows * math.log(variance / self._noise().value ** 2)


def stock_recruitment(spawners: ArrayLike, recruits: ArrayLike) -> StockRecruitmentFit:
    """Fit the sigmoid Beverton–Holt curve of `allee.fishery`, with lognormal errors.

    A stock :math:`N` gives :math:`\\alpha N^\\delta / (1 + \\beta N^\\delta)` recruits in the
    median year. The test is of :math:`\\delta = 1` against depensation, :math:`\\delta > 1`. Years
    are taken to be independent, and the spawners to be measured without error. The curve never
    falls: where a dome-shaped one would explain the data instead, the notes say so.

    Parameters
    ----------
    spawners, recruits
        Each year's stock and the recruits that it produced, above 0. Each may be in any unit.

    Returns
    -------
    StockRecruitmentFit
        It estimates ``depensation``, :math:`\\delta`; ``max_recruits``, :math:`\\alpha / \\beta`;
        ``half_saturation``, the stock that gives half as many; and ``noise``, the standard
        deviation of the log of recruitment. A :math:`\\delta` of 50 counts as infinite.

    Examples
    --------
    >>> spawners = [10, 15, 20, 30, 45, 60, 90, 130, 200, 300]
    >>> result = stock_recruitment(spawners, [3, 12, 15, 52, 95, 170, 160, 250, 210, 260])
    >>> print(result.estimates["depensation"], "and", result.critical_stock(replacement=1))
    2.64 (2.3 to 3.03) and 20.7 (18.5 to 23.3)
    """
    return StockRecruitmentFit(Rows(4, spawners=spawners, recruits=recruits))
