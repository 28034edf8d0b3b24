"""The model of a census: adults survive, and recruits follow a Ricker curve with mate finding."""

import math

import numpy as np
import sympy as sp
from scipy.special import betainc, expit, logit, pdtr
from scipy.stats import binom

from allee._support.types import Array
from allee.catalogue import HEURISTIC
from allee.dynamics._evaluate import function
from allee.fit import _census_kernels as kernels
from allee.fit._likelihood import Model, Point
from allee.fit._newton import Expansion
from allee.fit._result import FAR

# The review's (24): recruits for each adult. Sorted, its symbols are A, N, beta and r.
_RATIO = HEURISTIC[24] + 1
_ratio = function(_RATIO, tuple(sorted(_RATIO.free_symbols, key=sp.default_sort_key)), "numpy")

# The bound on α times the largest size.
CROWDED = 300.0
# A smaller size is reported as 0.
NOBODY = 1e-4
# The most terms in a Poisson-binomial likelihood, which has one for each number of females.
MAX_TERMS = 200_000
# The log-odds at which survival is 0 to the last bit.
_NONE_SURVIVE = -800.0


class Census(Model):
    """The next count is Binomial(N, survival), plus recruits of mean R N exp(−αN) N / (N + θ).

    The `level` is the log of recruits per adult at a typical size, which the data fix whatever R
    and θ may be. The `crowding` is α times the largest size. The `loneliness` and the `scatter`
    stand for θ and σ²: they are linear near 0, where those may lie, then logarithmic. The
    `survival` is its log-odds, and is fitted if none is given.
    """

    def __init__(self, size: Array, following: Array, noisy: bool, survival: float | None) -> None:
        self.x, self.y = size, following
        self.smallest, self.largest = size.min(), size.max()
        self._typical, self._count = np.exp(np.log(size).mean()), following.mean() + 1
        self._scales = np.array([self.smallest, self._typical, self.largest, self._count])
        self._survivals = [0.05, 0.5, 0.9] if survival is None else [survival]
        known = max(float(logit(self._survivals[0])), _NONE_SURVIVE)
        self.bounds = {
            "level": (-50, 50),
            "crowding": (0, CROWDED),
            "loneliness": (0, math.log1p(FAR**2 * self.largest / self.smallest)),
            "scatter": (0, math.log1p(FAR * self._count) if noisy else 0),
            "survival": (-12, 12) if survival is None else (known, known),
        }

    def alpha(self, p: Point) -> Array:
        return p.crowding / self.largest

    def theta(self, p: Point) -> Array:
        return self.smallest * np.expm1(p.loneliness)

    def excess(self, p: Point) -> Array:
        """σ²: the recruits' variance is m + σ² m²."""
        return np.expm1(p.scatter) / self._count

    def log_rate(self, p: Point) -> Array:
        return p.level - np.log(_ratio(self.theta(p), self._typical, self.alpha(p), 0))

    def recruits(self, p: Point, x: Array) -> Array:
        return x * _ratio(self.theta(p), np.maximum(x, 1e-300), self.alpha(p), self.log_rate(p))

    def curve(self, p: Point, x: Array) -> Array:
        return expit(p.survival) * x + self.recruits(p, x)

    def surplus(self, log_size: float, p: Point) -> Array:
        """The log of recruits over deaths, at the best size up to this one."""
        theta = self.theta(p)
        best = np.sqrt(theta**2 / 4 + theta / np.maximum(self.alpha(p), 1e-100)) - theta / 2
        size = np.minimum(np.maximum(best, NOBODY), math.exp(log_size))
        return np.log(np.maximum(self.recruits(p, size) / size, 1e-300) / expit(-p.survival))

    def prospects(self, p: Point, size: float) -> Array:
        """The log of next year's mean count, discounted by its scatter."""
        recruits = np.clip(self.recruits(p, np.array(size)), 1e-300, 1e100)
        mean = expit(p.survival) * size + recruits
        return -np.log(1 / mean + self.excess(p) * (recruits / mean) ** 2)

    def least_variance(self, p: Point) -> Array:
        """That of each next count, without good and bad years."""
        return self.x * expit(p.survival) * expit(-p.survival) + self.recruits(p, self.x)

    def tails(self, p: Point) -> tuple[Array, Array]:
        """The chances of at most, and of at least, each next count."""
        return self._tails(p, self.x, self.y, self.recruits(p, self.x))

    def expand(self, x: Array) -> Expansion:
        *_, scatter, survival = x.tolist()
        logs = kernels.log_recruits(x, self.x, self._scales)
        terms = self._terms(logs, math.expm1(scatter) / self._count, survival)
        return kernels.chain_rule(x, self.x, self._scales, terms)

    def costs(self, points: Array) -> Array:
        return np.array([self.expand(x)[0] for x in np.ascontiguousarray(points)])

    @np.errstate(all="ignore")
    def starts(self, theta: float) -> list[Array]:
        """For each guess at survival, points with this θ, from a regression of log recruitment."""
        groups, loneliness = [], math.log1p(theta / self.smallest)
        offsets = (self.x - self.x.mean()) / self.largest
        scatter = np.log1p(np.array([[0.01], [0.1], [1]]) * self._count)
        for survival in self._survivals:
            recruits = np.maximum(self.y - survival * self.x, 0)
            logs = np.log((recruits + 0.5) / self.x / _ratio(theta, self.x, 0, 0))
            slope = -(offsets * logs).sum() / ((offsets**2).sum() + 1e-12)
            crowding = np.array([0, min(max(slope, 0), CROWDED)])
            p = Point(level=0, crowding=crowding[:, None], loneliness=loneliness)
            level = np.log((recruits.sum() + 0.5) / self.recruits(p, self.x).sum(axis=-1))
            rest = {"loneliness": loneliness, "scatter": scatter, "survival": logit(survival)}
            groups.append(self.points(level=level, crowding=crowding, **rest))
        return groups

    def _terms(self, logs: Array, excess: float, survival: float) -> Array:
        return kernels.count_terms(self.x, self.y, logs, excess, survival)

    def _tails(self, p: Point, size: Array, count: Array, mean: Array) -> tuple[Array, Array]:
        survival, excess = float(expit(p.survival)), float(self.excess(p))
        # Sum over the survivors: every number, or a sample three to the standard deviation.
        strides = np.maximum(np.ceil(np.sqrt(size * survival * (1 - survival)) / 3), 1)
        total, at_most, fewer = np.zeros((3, len(size)))
        for step in range(-21, 22) if survival else [0]:
            kept = (size * survival).round() + step * strides
            chance = binom.pmf(kept, size, survival) if survival else 1
            total += chance
            at_most += chance * _at_most(count - kept, mean, excess)
            fewer += chance * _at_most(count - kept - 1, mean, excess)
        return at_most / total, 1 - fewer / total


class CensusOfSexes(Census):
    """The same, but recruits are Poisson given the mothers, each parent being female by a toss."""

    def __init__(self, size: Array, following: Array, noisy: bool, survival: float | None) -> None:
        super().__init__(size, following, noisy, survival)
        lengths = size.astype(int) + 1
        if lengths.sum() > MAX_TERMS:
            raise ValueError(
                f"a Poisson-binomial fit takes sizes that total up to {MAX_TERMS:,}, not "
                f"{lengths.sum():,}; the negative binomial has no such limit"
            )
        # Each row has a part for each number of females.
        self._firsts = lengths.cumsum() - lengths
        self._row = np.repeat(np.arange(len(size)), lengths)
        self._parts = size[self._row], following[self._row]
        females = np.arange(len(self._row)) - self._firsts[self._row]
        self._log_share = np.log(np.maximum(2 * females / self._parts[0], 1e-300))
        self._log_weights = binom.logpmf(females, self._parts[0], 0.5)

    def least_variance(self, p: Point) -> Array:
        return super().least_variance(p) + self.recruits(p, self.x) ** 2 / self.x

    def tails(self, p: Point) -> tuple[Array, Array]:
        means = self.recruits(p, self.x)[self._row] * np.exp(self._log_share)
        parts = np.exp(self._log_weights) * self._tails(p, *self._parts, means)
        at_most, at_least = np.add.reduceat(parts, self._firsts, axis=-1)
        return at_most, at_least

    def _terms(self, logs: Array, excess: float, survival: float) -> Array:
        logs = logs[self._row] + self._log_share
        parts = kernels.count_terms(*self._parts, logs, excess, survival)
        return kernels.mixture(parts, self._log_weights, self.x)


def _at_most(count: Array, mean: Array, excess: float) -> Array:
    """The negative binomial's distribution function."""
    whole = np.maximum(count, 0)
    if excess < 1e-12:
        return np.where(count < 0, 0, pdtr(whole, mean))
    return np.where(count < 0, 0, betainc(1 / excess, whole + 1, 1 / (1 + excess * mean)))
