"""The model of a census: adults survive, and recruits follow a Ricker curve with mate finding."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import sympy as sp
from scipy.special import gammaincinv, ndtr
from scipy.stats import gmean

from allee._support.types import Array
from allee.catalogue import HEURISTIC
from allee.dynamics._evaluate import function
from allee.fit import _filter
from allee.fit._likelihood import MAX_LOG, Model, Parameter, Point
from allee.fit._record import Record
from allee.fit._result import FAR

# The review's (24): recruits for each adult. Sorted, its symbols are A, N, beta and r.
_RATIO = HEURISTIC[24] + 1
_ratio = function(_RATIO, tuple(sorted(_RATIO.free_symbols, key=sp.default_sort_key)), "numpy")

_MOST_SURVIVAL = 0.999
MOST_ERROR = 3.0
# The exact likelihood has a term for each number of survivors.
_MOST_SUMMED = 2000
# A Poisson-binomial likelihood has a term for each number of females.
_MOST_TERMS = 200_000


class Assumptions(NamedTuple):
    """The arguments of `allee.fit.census`. A `survival` or an `error` of `None` is fitted."""

    distribution: str
    mate_limited: bool
    survival: float | None
    error: float | None


class Population(Model):
    """The next size is Binomial(N, survival), plus recruits of mean R N exp(−αN) N / (N + θ).

    The `level` is the log of recruits over deaths at a typical size, which the data fix whatever R
    and θ may be. A count is the size times a lognormal error, unless all are `missed`.
    """

    def __init__(self, record: Record, assumed: Assumptions) -> None:
        distribution, mate_limited, survival, error = assumed
        self.record, self.sexes = record, distribution == "poisson-binomial"
        positive = record.counts[record.counts > 0]
        # A count of 0 stands for anything less than this.
        self.unseen = 0.5 if record.whole else positive.min() / 2
        informative = record.informative & (record.before > 0)
        self.x, self.y = record.before[informative], record.counts[informative]
        years = record.years[informative]
        self.smallest, self.typical, self.largest = self.x.min(), gmean(self.x), self.x.max()
        self._early = max(gmean(self.x[years <= np.quantile(years, 1 / 3)]) / self.typical, 1)
        if self.sexes and self.x.sum() > _MOST_TERMS:
            raise ValueError(
                f"a Poisson-binomial fit takes sizes that total up to {_MOST_TERMS:,}, not "
                f"{self.x.sum():,.0f}; the negative binomial has no such limit"
            )
        noisy = distribution == "negative binomial"
        overlooked = error != 0 and (record.informative & (record.before == 0)).any()
        small = min(1 / (self.y.mean() + 1), 0.01) if record.whole else 1e-3
        survivals = (0, _MOST_SURVIVAL) if survival is None else (survival, survival)
        errors = (0.0, MOST_ERROR**2) if error is None else (error**2, error**2)
        self.parameters = {
            "level": Parameter(-50, 50),
            "crowding": Parameter(0, MAX_LOG / self.largest, 1 / self.largest),
            "half_saturation": Parameter(0, FAR**2 * self.largest * mate_limited, self.smallest),
            "weather_variance": Parameter(0, FAR * noisy, small),
            "survival": Parameter(*survivals),
            "error_variance": Parameter(*errors, unit=1e-3),
            "missed": Parameter(0, 0.9 * overlooked),
        }
        self._steps = _steps(record, exact=error == 0, annual=survival == 0)

    def log_rate(self, p: Point) -> Array:
        """The log of R."""
        uncrowded = np.log(_ratio(p.half_saturation, self.typical, p.crowding, 0))
        return p.level + np.log1p(-p.survival) - uncrowded

    def recruitment(self, p: Point) -> Callable[[Array], Array]:
        """The mean number of recruits, as a function of the size."""
        log_rate = self.log_rate(p)
        return lambda x: x * _ratio(p.half_saturation, np.maximum(x, 1e-300), p.crowding, log_rate)

    def curve(self, p: Point, x: Array) -> Array:
        return p.survival * x + self.recruitment(p)(x)

    def surplus(self, log_size: Array, p: Point) -> Array:
        """The log of recruits over deaths, at the best size up to this one."""
        theta = p.half_saturation
        best = np.sqrt(theta**2 / 4 + theta / np.maximum(p.crowding, 1e-100)) - theta / 2
        size = np.minimum(np.maximum(best, self.unseen / FAR), np.exp(log_size))
        return np.log(np.maximum(self.recruitment(p)(size) / size, 1e-300) / (1 - p.survival))

    def cost(self, p: Point) -> Array:
        return -self.follow(p)[..., 0].sum(axis=-1)

    def follow(self, p: Point) -> Array:
        """Run the filter: see `_filter.follow`."""
        record = self.record
        kind = {"unseen": self.unseen, "whole": record.whole, "sexes": self.sexes}
        values = vars(p) | kind | {"log_rate": self.log_rate(p)}
        columns = np.broadcast_arrays(*(values[name] for name in _filter.Life._fields))
        shape = 1 / np.maximum(np.reshape(p.weather_variance, (-1, 1)), 1e-16)
        weather = gammaincinv(shape, _filter.QUANTILES) / shape
        points = np.column_stack(columns)
        return _filter.follow(points, weather, self._steps, record.counts, record.added)

    def starts(self, theta: float) -> list[Array]:
        """For each guess at survival, a grid of points with this θ that grow as the counts did."""
        grown = (self.y.sum() - self.record.added[~self.record.first].sum()) / self.x.sum()
        crowding, weather, error = np.ix_(np.r_[0, 1, 3] / self.largest, [0.01, 0.3], [0.002, 0.05])
        grid = {"crowding": crowding, "weather_variance": weather, "error_variance": error}
        groups = []
        for survival in np.unique(np.clip([0, 0.6, 0.9], *self.parameters["survival"][:2])):
            life = {"half_saturation": theta, "survival": survival}
            recruits = self.recruitment(Point(level=0, crowding=crowding[..., None], **life))
            level = np.log(max(grown - survival, 0.02) * self.x.sum() / recruits(self.x).sum(-1))
            groups.append(self.coordinates(level=level, missed=0.05, **life, **grid))
        return groups

    @np.errstate(all="ignore")
    def prior(self, normals: Array) -> Array:
        """Turn rows of seven standard normal draws into coordinates drawn from the prior.

        `allee.fit.GrowthFit` describes the prior. A row is NaN if it describes no possible animal.
        """
        growth, crowding, theta, noise, survival, error, missed = ndtr(normals).T

        def half_cauchy(share: Array, zero: float) -> Array:
            return np.tan(math.pi / 2 * np.maximum(share - zero, 0) / (1 - zero))

        survival = np.clip(1.23 * survival - 0.25, *self.parameters["survival"][:2])
        crowding = np.sqrt(half_cauchy(crowding, zero=0.4))
        cauchy = np.tan(math.pi * (growth - 0.5))
        uncrowded = np.log((np.exp(0.05 * cauchy) - survival) / (1 - survival))
        # A population is often first found below its carrying capacity, and seldom far above it.
        capacity = self._early * (1 + np.maximum(0.3 * cauchy, 0.02 * cauchy))
        values = {
            "level": np.where(crowding > 0, crowding * (capacity - 1), uncrowded),
            "crowding": crowding / self.typical,
            "half_saturation": 0.2 * half_cauchy(theta, zero=0.5) * self.typical,
            "weather_variance": (0.5 * np.log1p(-noise)) ** 2,
            "survival": survival,
            "error_variance": (0.15 * half_cauchy(error, zero=0.2)) ** 2,
            "missed": missed**2 / 2,
        }
        return self.coordinates(**values).clip(*self.bounds)


def _steps(record: Record, exact: bool, annual: bool) -> Array:
    """Choose the kind of each step by the data alone, so that the likelihood is smooth."""
    counts = record.counts
    steps = np.full(len(counts), _filter.LARGE)
    if record.whole:
        counted = np.flatnonzero(~np.isnan(counts))
        nearby = np.interp(np.arange(len(counts)), counted, counts[counted])
        steps[np.maximum(nearby, np.abs(record.added)) <= _filter.FEW] = _filter.SMALL
        summable = np.roll(counts, 1) <= (math.inf if annual else _MOST_SUMMED)
        steps[exact & summable & ~np.isnan(counts)] = _filter.EXACT
    steps[record.first] = _filter.FIRST
    return steps
