"""The engine of every fit: maximise a likelihood, and explore the region near its maximum.

A model has named coordinates, which have no units and lie in a box. The *region* is the part of the
box where the log-likelihood is within a drop of its maximum. The profile-likelihood interval of any
quantity is its range over the region.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property, partial
from itertools import chain, compress
from statistics import NormalDist
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from allee._support.progress import progress
from allee._support.results import UnresolvedError
from allee._support.types import Array
from allee.fit._newton import Expand, Expansion, Secants, differences, minimise

# The coordinates by name. Each is a number, or an array for many points at once.
Point = SimpleNamespace
Quantity = Callable[[Point], Any]

DROP = NormalDist().inv_cdf(0.975) ** 2 / 2
# Log-likelihoods closer than this are equal.
TIE = 1e-6
# A point this far from the cut-off counts as on the region's edge.
_SLACK = 1e-4
_IMPOSSIBLE = 1e300


class Model:
    """A likelihood, stated as the `bounds` of its coordinates and a `cost`.

    Equal bounds hold a coordinate fixed. `x` and `y` are the data, one value for each row.
    """

    bounds: dict[str, tuple[float, float]]
    x: Array
    y: Array

    def curve(self, p: Point, x: Array) -> Array:
        """The fitted curve."""
        raise NotImplementedError

    def cost(self, p: Point) -> Array:
        """Minus the log-likelihood. Each coordinate is a column, to broadcast against the rows."""
        raise NotImplementedError

    def expand(self, x: Array) -> Expansion:
        """The cost with its derivatives. A model that must be quick has a kernel for this."""
        return differences(lambda columns: self.costs(columns.T), x)

    def costs(self, points: Array) -> Array:
        """The cost at each of many points, of which only so many are in memory at once."""
        batch = max(1, 100_000 // len(self.x))
        parts = (points[i : i + batch].T[..., None] for i in range(0, len(points), batch))
        return np.concatenate([self.cost(self.named(part)) for part in parts])

    def named(self, x: Array) -> Point:
        return Point(**dict(zip(self.bounds, x, strict=True)))

    def points(self, **coordinates: ArrayLike) -> Array:
        """Return a row for each point. The coordinates broadcast, and any left out is 0."""
        columns = np.broadcast_arrays(*(coordinates.get(name, 0.0) for name in self.bounds))
        return np.array([column.ravel() for column in columns], dtype=float).T.copy()


class Likelihood:
    """A model's likelihood, maximised from several starts.

    Parameters
    ----------
    model
        The likelihood and its box.
    starts
        Groups of candidate points. The search starts from the best of each group.
    fixed
        The coordinates to hold, with their values.

    Attributes
    ----------
    drop
        That of the region. It may be changed until the region is first explored.
    """

    @np.errstate(all="ignore")
    def __init__(
        self,
        model: Model,
        starts: Sequence[ArrayLike],
        fixed: Mapping[str, float] | None = None,
    ) -> None:
        self.model, self.drop = model, DROP
        box = model.bounds | {name: (x, x) for name, x in (fixed or {}).items()}
        self._low, self._high = np.array([*box.values()], dtype=float).T.copy()
        self._free = np.flatnonzero(self._low < self._high).tolist()
        self._starts = [np.clip(np.atleast_2d(group), self._low, self._high) for group in starts]
        self._peaks = []
        with progress(len(starts), "starts") as bar:
            for group in self._starts:
                self._peaks.append(self._climb(group, self._low, self._high))
                bar.update()
        costs = np.fmin([found[0] for _, found in self._peaks], _IMPOSSIBLE)
        # Of equal peaks take the first, so that rounding cannot choose among them.
        first = int(np.argmax(costs <= costs.min() + TIE / 10))
        self.best, self.least = self._peaks[first][0], float(costs[first])
        if self.least >= _IMPOSSIBLE:
            raise UnresolvedError("no curve of this model gives these data any probability")
        self._paths: dict[tuple[int, int], list[Array]] = {}

    @property
    def parameters(self) -> int:
        return len(self._free)

    @property
    def peak(self) -> Point:
        return self.model.named(self.best)

    @np.errstate(all="ignore")
    def costs(self, points: ArrayLike) -> Array:
        """Return the cost at each point. Where it overflows or is undefined, it is huge."""
        return np.fmin(self.model.costs(np.atleast_2d(points)), _IMPOSSIBLE)

    def ends(self, coordinate: str) -> list[Array]:
        """Return the best point along a coordinate, and the region's farthest, down and up."""
        axis = list(self.model.bounds).index(coordinate)
        best = [*self._summit(axis), self.best][0]
        return [best, *(self._path(axis, side)[-1] for side in (-1, 1))]

    @cached_property
    def landmarks(self) -> Array:
        """Points throughout the region: those passed on the way to each end, and its corners."""
        paths = []
        with progress(self.parameters, "profiles") as bar:
            for axis in self._free:
                paths += [self._path(axis, side) for side in (-1, 1)]
                bar.update()
        # Where the region meets a wall of the box, a quantity may have its extreme, unannounced by
        # any slope. So each end is also tried against each wall.
        axes = np.arange(len(self.best))
        walls = [(axes == i, x) for i in self._free for x in (self._low, self._high)]
        corners = [np.where(axis, wall, path[-1]) for path in paths for axis, wall in walls]
        inside = self.costs(corners) <= self.least + self.drop + _SLACK
        return np.array([self.best, *chain(*paths), *compress(corners, inside)])

    @cached_property
    def ties(self) -> list[Array]:
        """The ends toward which the likelihood rises for ever."""
        return [end for axis in self._free for end in self._summit(axis)]

    @np.errstate(all="ignore")
    def extreme(
        self,
        f: Quantity,
        side: int,
        also: Iterable[Array] = (),
        *,
        limit: float | None = None,
        slow: bool = False,
    ) -> Array:
        """Return the point of the region where a smooth `f` is least (`side` −1) or greatest (1).

        The region need not be convex, so the search starts from the most promising of the
        landmarks and of the points in `also`, and from the peak. It ends early at any point where
        `f` is past `limit`. A `slow` function takes one point at a time, and is called sparingly.
        """
        points = np.array([*self.landmarks, *also])
        if slow:
            points = points[np.sort(np.unique(points.round(3), axis=0, return_index=True)[1])]
            values = -side * np.array([f(self.model.named(x)) for x in points])
        else:
            values = -side * f(self.model.named(points.T))
        floor = -math.inf if limit is None else -side * limit
        # Equal values often lie on one plateau, where one start is as good as several.
        ranked = np.unique(values.round(9), return_index=True)[1]
        best, least = points[ranked[0]], values[ranked[0]]
        for start in ranked[:1] if self._regular else dict.fromkeys([*ranked[:2], 0]):
            if least <= floor:
                break
            x, value = self.push(f, side, points[start], floor, slow=slow)
            if value < least:
                best, least = x, value
        return best

    @np.errstate(all="ignore")
    def root(self, f: Callable[[float, Point], Any], x: Array, span: tuple[float, float]) -> float:
        """Return the t at which f(t, point), which never falls, reaches 0.

        It is minus infinity or infinity if that is outside the `span`.
        """
        p = self.model.named(x)
        if f(span[0], p) >= 0:
            return -math.inf
        return brentq(f, *span, args=(p,), xtol=1e-9) if f(span[1], p) > 0 else math.inf

    @np.errstate(all="ignore")
    def extreme_root(
        self,
        f: Callable[[float, Point], Any],
        side: int,
        span: tuple[float, float],
        *,
        slow: bool = False,
    ) -> Array:
        """Return the point of the region where `root` is least (`side` −1) or greatest (1).

        The root can jump to infinity, but `f` is smooth. So, as in Dinkelbach's method, we find the
        point where `f` is most extreme at the latest root, and take that point's root as the next.
        """
        x, t = self.best, self.root(f, self.best, span)
        settled = 1e-2 if slow else 1e-4

        def improve(found: Array) -> bool:
            nonlocal x, t
            gain = side * ((root := self.root(f, found, span)) - t)
            if gain > 0:
                x, t = found, root
            return gain > settled

        def beyond(margin: float) -> Quantity:
            return partial(f, min(max(t + side * margin, span[0]), span[1]))

        if not self._regular and side * t < math.inf:
            # An open end may lie in a part of the region to which no slope leads.
            improve(self.extreme(partial(f, span[side > 0]), -side, limit=0, slow=slow))
        for _ in range(50):
            if side * t == math.inf:
                break
            if improve(self.push(beyond(0), -side, x, slow=slow)[0]):
                continue
            # A steep curve can hold the search at its own root, but not just beyond it.
            if self._regular or not improve(self.extreme(beyond(1e-3), -side, slow=slow)):
                break
        return x

    @np.errstate(all="ignore")
    def push(
        self, f: Quantity, side: int, start: Array, floor: float = -math.inf, *, slow: bool
    ) -> tuple[Array, float]:
        """Minimise −side · f over the region, by the augmented Lagrangian method.

        Return the best point found within the region, and the value there. It ends early at any
        value below `floor`.
        """

        def signed(x: Array) -> Any:
            return -side * f(self.model.named(x))

        expand = Secants(signed, self._free) if slow else partial(differences, signed)
        objective, cost = _remembered(expand), _remembered(self.model.expand)

        def lagrangian(x: Array) -> Expansion:
            found = cost(x)
            pull = 1 + stiffness * self._excess(found)
            if pull > 1e3 + 10 * stiffness:  # So far outside that `f` is not worth computing.
                return math.inf, found[1], found[2]
            value, gradient, hessian = objective(x)
            if pull <= 0:
                return value / multiplier, gradient / multiplier, hessian / multiplier
            slope = found[1]
            return (
                value / multiplier + pull * pull / (2 * stiffness),
                gradient / multiplier + pull * slope,
                hessian / multiplier + pull * found[2] + (stiffness * slope)[:, None] * slope,
            )

        best = x = start
        least, gradient, _ = objective(start)
        multiplier = self._multiplier(start, gradient, cost(start)[2])
        if not 1e-12 < multiplier < math.inf:
            return best, least
        slack, effort = (30 * _SLACK, (1e-4, 30)) if slow else (_SLACK, (1e-7, 300))
        stiffness, before = 1.0, math.inf
        for _ in range(10 if slow else 20):
            x, _ = minimise(lagrangian, x, self._low, self._high, *effort)
            excess = self._excess(cost(x))
            if excess <= slack and objective(x)[0] < least:
                best, least = x, objective(x)[0]
            pull = 1 + stiffness * excess
            if abs(excess) <= slack or pull <= 1e-6 or least <= floor:
                break
            if excess > before / 2:  # It is stranded on a plateau beyond the edge.
                x, excess = best, math.inf
            multiplier *= min(max(pull, 0.01), 10)
            stiffness, before = min(8 * stiffness, 1e4), excess if excess > 0 else math.inf
        return best, least

    @cached_property
    def _unrivalled(self) -> bool:
        """Whether every start led to the one peak, or to another that is far lower."""
        return not any(TIE < found[0] - self.least < 3 * self.drop for _, found in self._peaks)

    @cached_property
    def _near_starts(self) -> list[Array]:
        nearest = [group[[self.costs(group).argmin()]] for group in self._starts]
        return [x for x in nearest if self.costs(x)[0] < self.least + 4 * self.drop]

    @cached_property
    def _regular(self) -> bool:
        """Whether the region is like an ellipsoid: clear of the walls, and centred on one peak."""
        ends = np.array([[self._path(i, side)[-1] for side in (-1, 1)] for i in self._free])
        reaches = np.abs(ends - self.best)[range(len(ends)), :, self._free]
        inner = self.landmarks[:, self._free]
        clear = ((self._low[self._free] < inner) & (inner < self._high[self._free])).all()
        centred = (reaches.max(axis=1) < 2 * reaches.min(axis=1)).all()
        return bool(self._unrivalled and clear and centred)

    def _summit(self, axis: int) -> list[Array]:
        """The one end, if any, that ties with the peak: the optimiser may have stopped short."""
        ends = [self._path(axis, side)[-1] for side in (-1, 1)]
        tied = list(compress(ends, self.costs(ends) <= self.least + TIE))
        return tied if len(tied) == 1 else []

    def _excess(self, found: Expansion) -> float:
        """How far the cost is above the cut-off: negative inside the region."""
        return found[0] - self.least - self.drop if found[0] < _IMPOSSIBLE else _IMPOSSIBLE

    def _climb(self, candidates: Array, low: Array, high: Array) -> tuple[Array, Expansion]:
        """Maximise the likelihood in a box, from the best of some candidates."""
        first = self.costs(candidates).argmin() if len(candidates) > 1 else 0
        return minimise(self.model.expand, candidates[first], low, high)

    def _profile(self, axis: int, value: float, candidates: ArrayLike) -> tuple[Array, Expansion]:
        """The best point with one coordinate held at `value`."""
        low, high = self._low.copy(), self._high.copy()
        low[axis] = high[axis] = value
        return self._climb(np.minimum(np.maximum(candidates, low), high), low, high)

    def _to_edge(self, axis: int, found: Expansion) -> float:
        """Newton's step along a profile to the cut-off. The root of the drop is nearly linear."""
        root = math.sqrt(max(found[0] - self.least, 0))
        return (math.sqrt(self.drop) - root) * 2 * root / found[1][axis]

    @np.errstate(all="ignore")
    def _path(self, axis: int, side: int) -> list[Array]:
        """Follow the profile in growing steps, to the edge of the region or of the box."""
        if (axis, side) in self._paths:
            return self._paths[axis, side]
        peaks = [peak for peak in self._peaks if self._excess(peak[1]) < 0]
        last, found = max(peaks, key=lambda peak: side * peak[0][axis])
        path = [last]
        # About how far the coordinate can move alone before the cost rises by 1.
        step = 1 / max(math.sqrt(abs(found[2][axis, axis]) / 2), abs(found[1][axis]), 1)
        for _ in range(200):
            last = path[-1]
            value = min(max(last[axis] + side * step, self._low[axis]), self._high[axis])
            if value == last[axis]:
                break
            ahead, found = self._profile(axis, value, [last, _along(path[-2:], axis, value)])
            if self._excess(found) > 0:
                edge, slope = self._crossing(axis, last, ahead, found)
                path.append(edge)
                # The profile may go on along another ridge, which a fresh start would find. After
                # a clean parabola, only the starts that lie near the region are worth trying.
                parabola = 2 * self.drop / (edge[axis] - self.best[axis])
                clean = self._unrivalled and 0.8 < slope / parabola < 1.25
                if not (groups := self._near_starts if clean else self._starts):
                    break
                value = edge[axis] + step * side / 100
                value = min(max(value, self._low[axis]), self._high[axis])
                fresh = [self._profile(axis, value, group) for group in groups]
                ahead, found = min(fresh, key=lambda each: self._excess(each[1]))
                if self._excess(found) > -10 * _SLACK:
                    break
            path.append(ahead)
            remaining = 1.05 * side * self._to_edge(axis, found)
            falling = remaining > 0 and found[0] - self.least > 0.1
            step = min(2 * step, max(remaining, step / 4)) if falling else 2 * step
        else:
            raise UnresolvedError("the likelihood is too rough for its profile to be followed")
        self._paths[axis, side] = path
        return path

    def _crossing(
        self, axis: int, inside: Array, outside: Array, found: Expansion
    ) -> tuple[Array, float]:
        """Where the profile leaves the region, and its slope there: Newton's method, bracketed."""
        x = outside
        for attempt in range(40):
            value = x[axis] + self._to_edge(axis, found)
            if attempt % 4 == 3 or not (value - inside[axis]) * (outside[axis] - value) > 0:
                value = (inside[axis] + outside[axis]) / 2
            starts = [inside, outside, _along([inside, outside], axis, value)]
            x, found = self._profile(axis, value, starts)
            if abs(self._excess(found)) <= _SLACK:
                return x, found[1][axis]
            inside, outside = (x, outside) if self._excess(found) < 0 else (inside, x)
        return inside, 0.0

    def _multiplier(self, x: Array, gradient: Array, hessian: Array) -> float:
        """The Lagrange multiplier, were the cost quadratic and the quantity linear."""
        moves = np.where(gradient > 0, x > self._low, x < self._high)
        block = hessian[moves][:, moves]
        if not (moves.any() and np.isfinite(block).all()):
            return 0.0
        curvatures, directions = np.linalg.eigh(block)
        variance = (gradient[moves] @ directions) ** 2 / np.maximum(np.abs(curvatures), 0.05)
        return math.sqrt(variance.sum() / (2 * self.drop))


def _remembered(expand: Expand) -> Expand:
    known: dict[bytes, Expansion] = {}

    def lookup(x: Array) -> Expansion:
        if (key := x.tobytes()) not in known:
            known[key] = expand(x)
        return known[key]

    return lookup


def _along(points: Sequence[Array], axis: int, value: float) -> Array:
    """Where the line through one or two points has `value` on `axis`."""
    first, last = points[0], points[-1]
    run = last[axis] - first[axis]
    return last + (last - first) * ((value - last[axis]) / run) if run else last
