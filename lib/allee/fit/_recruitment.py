"""Two curves of recruits against spawners, with lognormal errors that may come in runs."""

import math
from typing import ClassVar

import numpy as np
from scipy.special import expit, lambertw

from allee._support.types import Array
from allee.dynamics._evaluate import function
from allee.fishery import RECRUITMENT, N_a, alpha, beta, delta
from allee.fit._likelihood import MAX_LOG, Model, Parameter, Point

_recruitment = function(RECRUITMENT, (N_a, alpha, beta, delta), "numpy")

# The least variance, so that data exactly on a curve have a finite likelihood.
_EXACT = 1e-10


class Stock(Model):
    """A curve with lognormal errors, correlated by ρ to the power of the gap between two years.

    Spawners and recruits are measured in their geometric means, and the `level` is the log of the
    recruits from one such unit of stock. The `relative_noise` is the log of σ over the σ that suits
    the other parameters best, so it is 0 at any peak.
    """

    name: ClassVar[str]
    dome: ClassVar[bool]

    def __init__(self, spawners: Array, recruits: Array, gaps: Array, autocorrelated: bool) -> None:
        self.x, self.y, self._gaps = spawners, recruits, np.append(math.inf, gaps)
        self.unit, self.recruit_unit = (np.exp(np.log(v).mean()) for v in (spawners, recruits))
        self._logs, self._log_y = np.log(self.x / self.unit), np.log(self.y / self.recruit_unit)
        self.largest, self._autocorrelated = spawners.max(), autocorrelated
        self._constant = np.log(recruits).sum() + len(recruits) / 2 * math.log(2 * math.pi)
        self.steepest = min(50, MAX_LOG / max(np.abs(self._logs).max(), 1))
        if self.steepest < 10:
            raise ValueError(f"spawners span too much: from {self.x.min():g} to {self.largest:g}")
        most = math.tanh(4) * autocorrelated
        falling = Parameter(0, MAX_LOG / self.largest, 1 / self.largest)
        self.parameters = {
            "level": Parameter(-MAX_LOG, MAX_LOG),
            "crowding": falling if self.dome else Parameter(-MAX_LOG, MAX_LOG),
            "depensation": Parameter(0 if self.dome else 0.01, self.steepest),
            "autocorrelation": Parameter(-most, most),
            "relative_noise": Parameter(-5, 5),
        }

    def shape(self, p: Point, x: Array) -> Array:
        """The log of the recruits from `x` spawners over those from one unit."""
        raise NotImplementedError

    def most_productive(self, p: Point) -> Array:
        """The stock with the most recruits per spawner."""
        raise NotImplementedError

    def log_half_saturation(self, p: Point) -> Array:
        """The log of the least stock that gives half of the most recruits."""
        raise NotImplementedError

    def log_max_recruits(self, p: Point) -> Array:
        raise NotImplementedError

    def tangents(self, p: Point) -> tuple[Array, Array]:
        """The slopes of each row's shape in crowding and in depensation, up to a constant."""
        raise NotImplementedError

    def starts(self, depensation: float) -> Array:
        raise NotImplementedError

    def curve(self, p: Point, x: Array) -> Array:
        return np.where(x > 0, self.recruit_unit * np.exp(p.level + self.shape(p, x)), 0.0)

    @np.errstate(all="ignore")
    def residuals(self, p: Point) -> Array:
        return self._log_y - p.level - self.shape(p, self.x)

    def cost(self, p: Point) -> Array:
        variance, log_determinant = self._variance(p)
        misfit = (np.exp(-2 * p.relative_noise) + 2 * p.relative_noise)[..., 0]
        return (len(self.x) * (np.log(variance) + misfit) + log_determinant) / 2 + self._constant

    def log_noise(self, p: Point) -> Array:
        """The log of σ."""
        columns = Point(**{name: np.asarray(x)[..., None] for name, x in vars(p).items()})
        return p.relative_noise + np.log(self._variance(columns)[0]) / 2

    def _variance(self, p: Point) -> tuple[Array, Array]:
        """The best σ², and the log-determinant of the correlation matrix."""
        innovations, shares = self.residuals(p), np.ones(1)
        if self._autocorrelated:
            correlations = p.autocorrelation**self._gaps
            innovations[..., 1:] -= correlations[..., 1:] * innovations[..., :-1]
            shares = 1 - correlations**2
        variance = (innovations**2 / shares).sum(axis=-1) / len(self.x) + _EXACT
        return variance, np.log(shares).sum(axis=-1)

    @np.errstate(all="ignore")
    def _levelled(self, crowding: Array, depensation: float) -> Array:
        """Points with these parameters, each at the level that suits it."""
        shapes = self.shape(Point(crowding=crowding[:, None], depensation=depensation), self.x)
        return self.coordinates(
            level=np.nan_to_num(-shapes.mean(axis=-1)),
            crowding=crowding,
            depensation=depensation,
            autocorrelation=[[0.1], [0.75]] if self._autocorrelated else 0,
        )


class BevertonHolt(Stock):
    """α S^δ / (1 + β S^δ), whose `crowding` is log β."""

    name, dome = "sigmoid Beverton–Holt", False

    def shape(self, p: Point, x: Array) -> Array:
        stock = np.minimum(x / self.unit, np.exp(np.minimum(1.3 * MAX_LOG / p.depensation, 700)))
        crowding = np.exp(p.crowding)
        recruits = _recruitment(stock, 1 + crowding, crowding, p.depensation)
        return np.log(np.maximum(recruits, 1e-305))

    def most_productive(self, p: Point) -> Array:
        gain = np.maximum(p.depensation - 1, 0) * np.exp(-p.crowding)
        return self.unit * gain ** (1 / p.depensation)

    def log_half_saturation(self, p: Point) -> Array:
        return math.log(self.unit) - p.crowding / p.depensation

    def log_max_recruits(self, p: Point) -> Array:
        return math.log(self.recruit_unit) + p.level + np.logaddexp(0, -p.crowding)

    def tangents(self, p: Point) -> tuple[Array, Array]:
        uncrowded = expit(-p.crowding - p.depensation * self._logs)
        return uncrowded, uncrowded * self._logs

    def starts(self, depensation: float) -> Array:
        margin = 2 / depensation
        halves = np.linspace(self._logs.min() - margin, self._logs.max() + margin, 40)
        return self._levelled(-depensation * halves, depensation)


class Ricker(Stock):
    """α S^δ exp(−β S), whose `crowding` is β."""

    name, dome = "depensatory Ricker", True

    def shape(self, p: Point, x: Array) -> Array:
        return p.depensation * np.log(x / self.unit) - p.crowding * (x - self.unit)

    def most_productive(self, p: Point) -> Array:
        return np.maximum(p.depensation - 1, 0) / np.maximum(p.crowding, 1e-100)

    def log_half_saturation(self, p: Point) -> Array:
        # As a share u of the stock at the top of the dome, it solves (u exp(1 − u))^δ = 1/2.
        share = -lambertw(-(0.5 ** (1 / np.maximum(p.depensation, 0.01))) / math.e).real
        return np.log(share * self._top(p))

    def log_max_recruits(self, p: Point) -> Array:
        return math.log(self.recruit_unit) + p.level + self.shape(p, self._top(p))

    def log_productivity(self, p: Point) -> Array:
        """The log of α."""
        return math.log(self.recruit_unit) + p.level + self.shape(p, np.ones(())) + p.crowding

    def tangents(self, p: Point) -> tuple[Array, Array]:
        return (self.unit - self.x) / self.largest, self._logs

    def starts(self, depensation: float) -> Array:
        return self._levelled(np.array([0, 1, 3]) / self.largest, depensation)

    def _top(self, p: Point) -> Array:
        """The stock with the most recruits."""
        return np.maximum(p.depensation, 1e-100) / np.maximum(p.crowding, 1e-100)
