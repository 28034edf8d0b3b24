"""The core of every fit: maximise a likelihood, and explore the region near its maximum.

A fit works in coordinates of its own, which have no units and lie in a box. The *region* is the
part of the box where the log-likelihood is within `DROP` of its maximum. The profile-likelihood
interval of any quantity is its range over the region.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from itertools import chain, compress
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import Bounds, brentq, minimize

from allee._support.results import UnresolvedError
from allee._support.types import Array

# Takes coordinates of shape (parameters, points, 1), so that they broadcast against the data's
# rows, and returns minus the log-likelihood at each point.
Cost = Callable[[Array], Array]

DROP = NormalDist().inv_cdf(0.975) ** 2 / 2
# Log-likelihoods closer than this are equal.
TIE = 1e-6
# A point this far above the cut-off still counts as on the region's edge.
_SLACK = 1e-4
_STEP = 1e-6
_IMPOSSIBLE = 1e300


class Likelihood:
    """A likelihood in a box, maximised from several starts.

    Parameters
    ----------
    cost
        Minus the log-likelihood.
    bounds
        The ends of each coordinate. Equal ends hold it fixed.
    starts
        Groups of candidate points. The search starts from the best of each group.
    terms
        How many terms one evaluation sums, which sets how many points are evaluated at once.
    """

    def __init__(
        self,
        cost: Cost,
        bounds: Sequence[tuple[float, float]],
        starts: Iterable[ArrayLike],
        terms: int,
    ) -> None:
        self._cost, self._batch = cost, max(1, 1_000_000 // max(terms, 1))
        self.low, self.high = np.array(bounds, dtype=float).T
        self._free = np.flatnonzero(self.low < self.high).tolist()
        self._starts = [np.clip(np.atleast_2d(group), self.low, self.high) for group in starts]
        self._peaks = [self._climb(group, self._free) for group in self._starts]
        costs = self.costs(self._peaks)
        # Of equal peaks take the first, so that rounding cannot choose among them.
        first = int(np.argmax(costs <= costs.min() + TIE / 10))
        self.best, self.least = self._peaks[first], float(costs[first])
        if self.least >= _IMPOSSIBLE:
            raise UnresolvedError("no curve of this model gives these data any probability")
        self._paths: dict[tuple[int, int], list[Array]] = {}

    @property
    def parameters(self) -> int:
        return len(self._free)

    def costs(self, points: ArrayLike) -> Array:
        """Return the cost at each point. Where it overflows or is undefined, it is huge."""
        x = np.atleast_2d(points).T[..., None]
        with np.errstate(all="ignore"):
            parts = [
                self._cost(x[:, i : i + self._batch]) for i in range(0, x.shape[1], self._batch)
            ]
        return np.fmin(np.concatenate(parts), _IMPOSSIBLE)

    def end(self, axis: int, side: int) -> Array:
        """Return the region's farthest point along a coordinate, down (−1) or up (1)."""
        return self._path(axis, side)[-1]

    @cached_property
    def landmarks(self) -> tuple[Array, ...]:
        """Points throughout the region: those passed on the way to each end, and its corners."""
        paths = [self._path(axis, side) for axis in self._free for side in (-1, 1)]
        # Where the region meets a wall of the box, a quantity may have its extreme, unannounced by
        # any slope. So each end is also tried against each wall.
        walls = [(np.arange(len(x)) == i, x) for i in self._free for x in (self.low, self.high)]
        corners = [np.where(axis, wall, path[-1]) for path in paths for axis, wall in walls]
        inside = self.costs(corners) <= self.least + DROP + _SLACK
        return (self.best, *chain(*paths), *compress(corners, inside))

    def extremes(
        self, f: Callable[[Array], float], also: Iterable[Array] = ()
    ) -> tuple[Array, Array]:
        """Return the points of the region where `f`, which must be finite, is least and greatest.

        The region need not be convex, so the search starts from the peak, and from the most
        promising of the landmarks and of the points in `also`.
        """
        points = [*self.landmarks, *also]
        values = np.array([f(x) for x in points])
        # Equal values often lie on one plateau, where one start is as good as several.
        ranked = np.unique(values.round(9), return_index=True)[1]

        def least(g: Callable[[Array], float], order: NDArray[np.intp]) -> Array:
            starts = dict.fromkeys([*order[:2], 0])
            return min((self._push(g, points[i]) for i in starts), key=g)

        return least(f, ranked), least(lambda x: -f(x), ranked[::-1])

    def _excess(self, x: Array) -> float:
        """How far the cost is above the cut-off: negative inside the region."""
        return float(self.costs(x)[0]) - self.least - DROP

    def _slope(
        self, x: Array, axes: list[int], costs: Callable[[Array], Array]
    ) -> tuple[float, Array]:
        """A value and its gradient, by central differences in one call."""
        steps = _STEP * np.eye(len(x))[axes]
        up, down = np.minimum(x + steps, self.high), np.maximum(x - steps, self.low)
        values = costs(np.vstack([x, up, down]))
        rise = values[1 : len(axes) + 1] - values[len(axes) + 1 :]
        return float(values[0]), rise / (up - down).sum(axis=1)

    def _climb(self, candidates: Array, axes: list[int]) -> Array:
        """Maximise the likelihood over `axes`, from the best of some candidates."""
        costs = self.costs(candidates)
        x, level = candidates[costs.argmin()].copy(), costs.min()

        def tamed(points: Array) -> Array:
            # An overshoot can cost 1e100, which would shrink the line search's next step to nil.
            rise = self.costs(points) - level
            return np.minimum(rise, 0) + np.log1p(np.maximum(rise, 0))

        def objective(free: Array) -> tuple[float, Array]:
            point = x.copy()
            point[axes] = free
            return self._slope(point, axes, tamed)

        box = Bounds(self.low[axes], self.high[axes])
        options = {"ftol": 1e-12, "gtol": 1e-6, "maxiter": 200}
        # The method can stall in a curved valley, so it restarts until that gains nothing.
        for _ in range(30):
            found = minimize(
                objective, x[axes], jac=True, method="L-BFGS-B", bounds=box, options=options
            )
            x[axes] = found.x
            before, level = level, self.costs(x)[0]
            if before - level < TIE or (np.abs(found.jac).max() < 1e-4 and before - level < 1e3):
                break
        return x

    def _widths(self, x: Array) -> Array:
        """For each coordinate, about how far it can move alone before the cost changes by 1."""
        sizes = 2.0 ** np.arange(-24, 4)
        moves = np.multiply.outer(np.outer(sizes, [-1, 1]), np.eye(len(x)))
        costs = self.costs(np.clip(x + moves, self.low, self.high).reshape(-1, len(x)))
        change = np.abs(costs - self.costs(x)).reshape(len(sizes), 2, len(x)).max(axis=1)
        return sizes[np.minimum((change < 1).cumprod(axis=0).sum(axis=0), len(sizes) - 1)]

    def _held(self, axis: int, value: float, candidates: ArrayLike) -> Array:
        """The profile: the best point with one coordinate held at `value`."""
        points = np.clip(np.atleast_2d(candidates), self.low, self.high)
        points[:, axis] = value
        return self._climb(points, [i for i in self._free if i != axis])

    def _path(self, axis: int, side: int) -> list[Array]:
        """Follow the profile in doubling steps, to the edge of the region or of the box."""
        if (axis, side) in self._paths:
            return self._paths[axis, side]
        peaks = [x for x in self._peaks if self._excess(x) < 0]
        path = [max(peaks, key=lambda x: side * x[axis])]
        step = self._widths(path[0])[axis]
        for _ in range(200):
            last = path[-1]
            value = np.clip(last[axis] + side * step, self.low[axis], self.high[axis])
            if value == last[axis]:
                break
            ahead = self._held(axis, value, [last, _along(path[-2:], axis, value)])
            if self._excess(ahead) > 0:
                edge = self._crossing(axis, last, ahead)
                path.append(edge)
                # The profile may go on along another ridge, which a fresh start would find.
                value = edge[axis] + (value - edge[axis]) / 100
                fresh = [self._held(axis, value, group) for group in [edge, *self._starts]]
                ahead = min(fresh, key=self._excess)
                if self._excess(ahead) > -10 * _SLACK:
                    break
            path.append(ahead)
            step *= 2
        else:
            raise UnresolvedError("the likelihood is too rough for its profile to be followed")
        self._paths[axis, side] = path
        return path

    def _crossing(self, axis: int, inside: Array, outside: Array) -> Array:
        """Where the profile leaves the region, between two of its points."""
        ends = [inside, outside]

        def distance(value: float) -> float:
            known = [x for x in ends if x[axis] == value]
            x = known[0] if known else self._held(axis, value, [*ends, _along(ends, axis, value)])
            excess = self._excess(x)
            ends[excess > _SLACK] = x
            # The root of the drop in log-likelihood is nearly linear. Returning 0 ends the search.
            gap = math.sqrt(max(excess + DROP, 0)) - math.sqrt(DROP)
            return 0.0 if abs(excess) <= _SLACK else gap

        span = abs(outside[axis] - inside[axis])
        brentq(distance, inside[axis], outside[axis], xtol=1e-7 * span, disp=False)
        return ends[0]

    def _push(self, f: Callable[[Array], float], start: Array) -> Array:
        """Minimise `f` over the region, from a point in it. The result lies in it too."""
        best, least = start, f(start)
        for _ in range(10):
            found, unit = self._slide(f, best)
            if not (gain := least - (value := f(found))) > 0:
                break
            best, least = found, value
            if gain < 1e-3 * unit:
                break
        return best

    def _slide(self, f: Callable[[Array], float], origin: Array) -> tuple[Array, float]:
        """One run of SLSQP, on the scales at `origin`. Return its best point, and f's scale."""
        axes = self._free
        widths = self._widths(origin)[axes]
        level, slope = self._slope(origin, axes, lambda points: np.array([*map(f, points)]))
        unit = float(np.linalg.norm(slope * widths))
        if not 1e-12 < unit < math.inf:
            return origin, 0.0
        seen = [(0.0, origin)]

        def point(z: Array) -> Array:
            x = origin.copy()
            x[axes] += z * widths
            return np.clip(x, self.low, self.high)

        def room(points: Array) -> Array:
            return np.arcsinh(self.least + DROP - self.costs(points))

        def objective(z: Array) -> float:
            seen.append(((f(x := point(z)) - level) / unit, x))
            return seen[-1][0]

        minimize(
            objective,
            np.zeros(len(axes)),
            method="SLSQP",
            bounds=Bounds((self.low - origin)[axes] / widths, (self.high - origin)[axes] / widths),
            constraints={
                "type": "ineq",
                "fun": lambda z: room(point(z)),
                "jac": lambda z: self._slope(point(z), axes, room)[1] * widths,
            },
            options={"ftol": 1e-6, "maxiter": 40, "eps": 1e-6},
        )
        # The method works from outside the region, and may end there: so draw back from its end.
        values, points = zip(*seen, strict=True)
        inside = self.costs(points) <= self.least + DROP + 2 * _SLACK
        best = points[np.where(inside, values, np.inf).argmin()]
        retreat = points[-1] + np.outer(np.geomspace(1e-4, 1, 30), best - points[-1])
        back = retreat[np.argmax(self.costs(retreat) <= self.least + DROP + 2 * _SLACK)]
        return min(best, back, key=f), unit


def _along(points: Sequence[Array], axis: int, value: float) -> Array:
    """Where the line through one or two points has `value` on `axis`."""
    first, last = points[0], points[-1]
    run = last[axis] - first[axis]
    return last + (last - first) * (value - last[axis]) / run if run else last
