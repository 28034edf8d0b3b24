"""The engine of every fit: maximise a likelihood, and explore the region near its maximum.

The *region* holds the values of the parameters at which the log-likelihood is within a drop of its
maximum. The profile-likelihood interval of any quantity is its range over the region.

The engine works in *coordinates*. Each is the arsinh of a parameter over its unit: linear near 0,
where the parameter may lie, and logarithmic far out, where the data may set no bound.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, lru_cache
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import brentq, minimize
from threadpoolctl import ThreadpoolController

from allee._support.progress import progress
from allee._support.results import UnresolvedError
from allee._support.types import Array
from allee.fit._evidence import Evidence

# The parameters by name. Each is a number, or an array for many points at once.
Point = SimpleNamespace
Axes = NDArray[np.intp]
# A function of a level and a point, which never falls as the level rises.
Rising = Callable[[Any, Point], Any]

# Log-likelihoods closer than this are equal.
TIE = 1e-6
# The bound on the log of any factor in a curve, so that a product of two cannot overflow.
MAX_LOG = 300.0
# A point this far beyond the drop still counts as in the region.
_SLACK = 1e-4
# The step of a finite difference.
_STEP = 1e-6
_IMPOSSIBLE = 1e100
_THREADS = ThreadpoolController()


class Parameter(NamedTuple):
    """The bounds of a parameter, which hold it fixed if they are equal, and a size small for it."""

    low: float
    high: float
    unit: float = 1.0


class Model:
    """A likelihood, stated as its `parameters` and a `cost`. `x` and `y` are the data, by row."""

    parameters: dict[str, Parameter]
    x: Array
    y: Array

    def curve(self, p: Point, x: Array) -> Array:
        """The fitted curve."""
        raise NotImplementedError

    def cost(self, p: Point) -> Array:
        """Minus the log-likelihood. Each parameter is a column, to broadcast against the rows."""
        raise NotImplementedError

    @cached_property
    def _units(self) -> Array:
        return np.array([parameter.unit for parameter in self.parameters.values()])

    @property
    def bounds(self) -> Array:
        """The least and the greatest coordinates."""
        return self.coordinates(**{name: (x.low, x.high) for name, x in self.parameters.items()})

    def named(self, coordinates: Array) -> Point:
        """The parameters at some coordinates, which run along the last axis."""
        values = np.sinh(coordinates) * self._units
        return Point(**{name: values[..., i] for i, name in enumerate(self.parameters)})

    def coordinates(self, **values: ArrayLike) -> Array:
        """Return a row for each point. The parameters broadcast, and any left out is 0."""
        columns = np.broadcast_arrays(*(values.get(name, 0.0) for name in self.parameters))
        return np.arcsinh(np.stack(columns, axis=-1).reshape(-1, len(columns)) / self._units)

    @np.errstate(all="ignore")
    def costs(self, points: Array) -> Array:
        """The cost at each row of coordinates. Where it overflows or is undefined, it is huge."""
        # Batches keep the memory small, and let Ctrl-C through.
        batch = max(1, 50_000 // len(self.x))
        parts = (points[i : i + batch, None] for i in range(0, len(points), batch))
        costs = np.concatenate([self.cost(self.named(x)) for x in parts])
        return np.where(np.isfinite(costs + points.sum(axis=1)), costs, _IMPOSSIBLE)


class Likelihood:
    """A model's likelihood, maximised from several starts.

    A search begins at the best of each group of `starts`, which are coordinates. Any parameters in
    `fixed` are held at those values.

    Attributes
    ----------
    best, least
        The coordinates of the maximum, and the cost there.
    free, names
        The places and the names of the parameters that are fitted.
    evidence, baseline
        The rule that sets the drop, and the cost from which it is measured. A fit may change them
        until the region is first explored.
    """

    def __init__(
        self, model: Model, starts: Sequence[ArrayLike], fixed: Mapping[str, float] | None = None
    ) -> None:
        self.model, self._box = model, model.bounds
        for name, value in (fixed or {}).items():
            self._box[:, self.direction(name) > 0] = model.coordinates(**{name: value}).sum()
        self._low, self._high = self._box
        self.free = np.flatnonzero(self._low < self._high)
        self.names = [list(model.parameters)[axis] for axis in self.free]
        groups = [np.atleast_2d(group).clip(*self._box) for group in starts]
        self._peaks = [self._climb(x, self.free, TIE / 1000) for x in progress(groups, "starts")]
        # Of equal peaks take the first, so that rounding cannot choose among them.
        least = min(cost for _, cost in self._peaks)
        self.best, self.least = next(x for x in self._peaks if x[1] <= least + TIE / 10)
        ranked = sorted(zip(groups, self._peaks, strict=True), key=lambda each: each[1][1])
        self._promising = [np.vstack([group, peak]) for group, (peak, _) in ranked[:3]]
        if self.least >= _IMPOSSIBLE:
            raise UnresolvedError("no curve of this model gives these data any probability")
        self.evidence, self.baseline = Evidence(), self.least
        self._profiles: dict[tuple[int, int], list[Array]] = {}

    @property
    def peak(self) -> Point:
        return self.model.named(self.best)

    def direction(self, name: str) -> Array:
        """The gradient of one parameter's coordinate."""
        return np.array([other == name for other in self.model.parameters], dtype=float)

    def ends(self, name: str) -> list[Array]:
        """Return the points of the region at which a parameter is least and greatest."""
        axis = list(self.model.parameters).index(name)
        return [self._profile(axis, side)[-1] for side in (-1, 1)]

    def ties(self, names: Sequence[str]) -> list[Array]:
        """The ends of these parameters at which the likelihood is as high as at the optimum.

        The optimiser stops short where the likelihood keeps rising toward such an end. If both of
        a parameter's ends tie, the likelihood is merely flat, and neither counts.
        """
        ends = [np.array(self.ends(name)) for name in names]
        tied = [pair[self.model.costs(pair) <= self.least + TIE] for pair in ends]
        return [pair[0] for pair in tied if len(pair) == 1]

    @cached_property
    def known_points(self) -> Array:
        """Points throughout the region: the peak, and those passed on the way to each end."""
        axes = progress(self.free.tolist(), "profiles")
        return np.vstack([self.best, *(self._profile(x, side) for x in axes for side in (-1, 1))])

    @np.errstate(all="ignore")
    def root(self, f: Rising, x: Array, span: tuple[float, float]) -> float:
        """Return the level at which `f` reaches 0, or the nearer end of the `span`."""
        p = self.model.named(x)
        if f(span[0], p) >= 0:
            return span[0]
        return brentq(f, *span, args=(p,), xtol=1e-10) if f(span[1], p) > 0 else span[1]

    @np.errstate(all="ignore")
    def extreme(self, f: Rising, side: int, span: tuple[float, float], tries: int = 3) -> Array:
        """Return the point of the region where `root` is least (`side` −1) or greatest (1).

        The region need not be convex, so the search `tries` several of the most promising starts.
        """
        level = self.root(f, self.best, span)
        direction = gradient(lambda x: f(level, self.model.named(x)), self.best)
        cutoff = self.baseline + self.evidence.about(direction).drop
        points = self.known_points[self.model.costs(self.known_points) <= cutoff + _SLACK]
        reached = {side * self.root(f, x, span): x for x in points}
        # Where the root is at an end of the span for many points, `f` still ranks them.
        nearest = points[np.argmin(side * f(side * max(reached), self.model.named(points)))]
        for start in [nearest, self.best, reached[max(reached)]][:tries]:
            if max(reached) == side * span[side > 0]:
                break
            # A search can stall in a narrow valley, so it starts again for as long as it gains.
            for _ in range(10):
                before, start = (
                    self.root(f, start, span),
                    self._advance(f, side, span, start, cutoff),
                )
                reached[side * (level := self.root(f, start, span))] = start
                if side * (level - before) < 1e-3:
                    break
        return reached[max(reached)]

    def _advance(
        self, f: Rising, side: int, span: tuple[float, float], start: Array, cutoff: float
    ) -> Array:
        """Move the level as far as it will go, while the point stays in the region."""
        box, free = np.column_stack([self._box, span]), np.append(self.free, len(start))
        scales = np.append(self._scales(start), 1)

        def aims(points: Array) -> Array:
            x, level = points[:, :-1], points[:, -1]
            reached = f(level, self.model.named(x))
            return np.array([-side * level, cutoff - self.model.costs(x), -side * reached])

        first = np.append(start, self.root(f, start, span))
        x = _minimise(aims, first, free, scales, box, 1e-6)[:-1]
        # A search that ends outside the region is drawn back into it.
        points = x + np.append(0, np.geomspace(1e-6, 1, 30))[:, None] * (start - x)
        return np.vstack([points[self.model.costs(points) <= cutoff + _SLACK], start])[0]

    def _scales(self, x: Array) -> Array:
        """About how far each coordinate can move alone before the cost changes by 1."""
        steps = np.diag(np.where(x + 2e-3 > self._high, -1e-3, 1e-3))[self.free]
        costs = self.model.costs(np.vstack([x, x + steps, x + 2 * steps]))
        near, far = (costs[1:] - costs[0]).reshape(2, -1)
        scales = np.ones(len(x))
        scales[self.free] = 1 / np.clip(np.sqrt(np.abs(far - 2 * near)) / 1e-3, 1, 1e6)
        return scales

    def _climb(self, candidates: Array, free: Axes, tolerance: float) -> tuple[Array, float]:
        """Maximise the likelihood over the `free` coordinates, from the best of some candidates."""
        costs = self.model.costs(candidates)
        x, cost = candidates[costs.argmin()], costs.min()
        # The scales suit only the point where they were found, so a long climb is made again.
        gain = math.inf if len(free) else 0
        while gain > 1:
            found = _minimise(self.model.costs, x, free, self._scales(x), self._box, tolerance)
            if (gain := cost - (lower := self.model.costs(found[None])[0])) > 0:
                x, cost = found, lower
        return x, float(cost)

    def _profile(self, axis: int, side: int) -> list[Array]:
        """Follow one coordinate in growing steps, to its bound or to the edge of the region."""
        if (axis, side) in self._profiles:
            return self._profiles[axis, side]
        cutoff = self.baseline + self.evidence.about(np.eye(len(self.best))[axis]).drop
        inside = [x for x, cost in self._peaks if cost <= cutoff] or [self.best]
        path = [max(inside, key=lambda x: side * x[axis])]
        limit = self._box[int(side > 0), axis]
        known: dict[float, tuple[Array, float]] = {}

        def held_at(value: float, candidates: Sequence[Array]) -> tuple[Array, float]:
            points = np.vstack(candidates)
            points[:, axis] = value
            return self._climb(points.clip(*self._box), self.free[self.free != axis], TIE / 10)

        def overshoot(value: float) -> float:
            """How far the root of the drop is past that allowed. It is nearly linear in `value`."""
            if value not in known:
                # Start from a point that is already solved, or from further along the same line.
                solved, stride = [x for x, _ in known.values()], path[-1] - path[-2:][0]
                ahead = path[-1] + stride * (value - path[-1][axis]) / (stride[axis] or 1)
                known[value] = held_at(value, [path[-1], ahead, *solved[-2:]])
            return math.sqrt(max(known[value][1] - self.least, 0)) - math.sqrt(cutoff - self.least)

        step = self._scales(self.best)[axis]
        while (last := path[-1][axis]) != limit:
            value = limit if step >= abs(limit - last) else last + side * step
            if overshoot(value) > 0:  # It may go on along another ridge, near a fresh start.
                fresh = (held_at(value, [group]) for group in self._promising)
                known[value] = min(known[value], *fresh, key=lambda found: found[1])
            if overshoot(value) > 0:
                if overshoot(last) < 0:
                    edge = brentq(overshoot, last, value, xtol=1e-5 * step)
                    kept = [at for at, (_, cost) in known.items() if cost <= cutoff + _SLACK]
                    path.append(known[min(kept, key=lambda at: abs(at - edge))][0])
                break
            path.append(known[value][0])
            step *= 2
        self._profiles[axis, side] = path
        return path


def gradient(f: Callable[[Array], Array], x: Array) -> Array:
    """Return the gradient of `f`, which takes many points at once, as rows."""
    values = f(np.vstack([x, x + _STEP * np.eye(len(x))]))
    return np.nan_to_num((values[1:] - values[0]) / _STEP)


def _minimise(
    f: Callable[[Array], Array], start: Array, free: Axes, scales: Array, box: Array, ftol: float
) -> Array:
    """Minimise the first row of `f` over the `free` coordinates, keeping any others at 0 or above.

    `f` takes many points at once, so one call gives its values and all their finite differences.
    """
    (low, high), origin, units = box, np.zeros(len(free)), np.eye(len(start))[free]

    def placed(moves: ArrayLike) -> Array:
        return (start + np.where(np.isnan(moves), 0, moves) @ units * scales).clip(low, high)

    @lru_cache(1)
    def tangent(*moves: float) -> tuple[Array, Array]:
        x = placed(moves)
        steps = np.where(x + _STEP > high, -_STEP, _STEP)
        values = np.atleast_2d(f(np.vstack([x, x + units * steps])))
        slopes = (values[:, 1:] - values[:, :1]) / steps[free] * scales[free]
        return values[:, 0], np.nan_to_num(slopes)

    others = {"fun": lambda x: tangent(*x)[0][1:], "jac": lambda x: tangent(*x)[1][1:]}
    # SciPy would wake every BLAS thread for these tiny matrices.
    with _THREADS.limit(limits=1), np.errstate(all="ignore"):
        found = minimize(
            lambda moves: tangent(*moves)[0][0],
            origin,
            method="SLSQP",
            jac=lambda moves: tangent(*moves)[1][0],
            bounds=((box - start) / scales).T[free],
            constraints=[{"type": "ineq", **others}] if len(tangent(*origin)[0]) > 1 else [],
            options={"ftol": ftol, "maxiter": 100},
        )
    # A coordinate that has run into a bound is put exactly on it.
    x = placed(found.x)
    return np.where(x < low + 1e-10, low, np.where(x > high - 1e-10, high, x))
