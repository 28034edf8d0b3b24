"""Every point at which two equations vanish together, with both variables positive.

Interval arithmetic discards the boxes that cannot hold such a point, and Krawczyk's form of
Newton's method shrinks the others. Boxes are in the logarithms of the variables, so that all scales
are alike. What floats cannot settle, as next to a fold, Newton's method settles with 100 digits.
"""

from collections.abc import Iterator, Sequence
from itertools import product

import mpmath
import numpy as np
import sympy as sp

from allee._support.results import UnresolvedError
from allee._support.types import Array, Flags
from allee.dynamics._evaluate import derivative, function, precise
from allee.dynamics._intervals import Bounds, holds_zero
from allee.dynamics._rewrite import log_slope, per_capita, stable_form
from allee.dynamics._system import State, System

# The least share of the extent at which an equilibrium is told from zero.
DEPTH = 1e-80
_NARROWEST = 1e-12
_MAX_BOXES = 60_000


def crossings(system: System, extent: Sequence[float]) -> list[State]:
    """Return the candidates for an equilibrium. One on a pole or a jump may be among them."""
    # A box is a row of (low or high, variable).
    cuts = np.log(DEPTH) * np.linspace(1, 0, 17)
    spans = np.column_stack([cuts[:-1], cuts[1:]])
    boxes = np.array([np.column_stack([a, b]) for a in spans for b in spans]) + np.log(extent)
    left = [np.empty((0, 2, 2))]
    with np.errstate(all="ignore"):
        while len(boxes):
            if len(boxes) > _MAX_BOXES:
                raise _unresolved(np.exp(boxes[len(boxes) // 2, 0]))
            boxes, to_divide = _narrowed(system, boxes)
            left.append(boxes[~to_divide.any(axis=1)])
            boxes = _divided(boxes[to_divide.any(axis=1)], to_divide[to_divide.any(axis=1)])

    found: list[State] = []
    for cluster in _clusters(np.concatenate(left)):
        for root in _roots_in(system, cluster):
            inside = all(DEPTH * far <= x <= far for x, far in zip(root, extent, strict=True))
            if inside and not any(np.allclose(root, old, rtol=1e-14, atol=0) for old in found):
                found.append(root)
    return found


def _unresolved(state: Array) -> UnresolvedError:
    return UnresolvedError(
        f"the equilibria near ({state[0]:.3g}, {state[1]:.3g}) cannot be told apart: a whole curve "
        "of states is at rest or very nearly so, or the equations overflow or are undefined there. "
        "If no variable can be so large, give from_equations their limit, as in at_most=1"
    )


def _narrowed(system: System, boxes: Array) -> tuple[Array, Flags]:
    """Return the parts of the boxes that may hold a root, and along which axes to divide each."""
    variables = system.variables
    growth = list(map(per_capita, map(stable_form, system.changes), variables))
    slopes = [[log_slope(g, x) for x in variables] for g in growth]

    def over(low: Array, high: Array) -> Bounds:
        # The margin covers the rounding of the logarithms.
        ends = zip(np.exp(low).T * (1 - 3e-16), np.exp(high).T * (1 + 3e-16), strict=True)
        return Bounds(dict(zip(variables, ends, strict=True)), system.parameters)

    whole = over(boxes[:, 0], boxes[:, 1])
    boxes = boxes[holds_zero(whole.of(growth[0])) & holds_zero(whole.of(growth[1]))]
    centre, radius = boxes.mean(axis=1), (boxes[:, 1] - boxes[:, 0]) / 2
    whole, middle = over(boxes[:, 0], boxes[:, 1]), over(centre, centre)
    for g in growth:
        whole.of(g)
    jumps = whole.jumps.copy()
    # Intervals are now a middle and a spread. Indices run over (box, equation, variable).
    low, high = np.transpose([middle.of(g) for g in growth], (1, 2, 0))
    value, noise = (low + high) / 2, (high - low) / 2
    low, high = np.transpose([[whole.of(s) for s in row] for row in slopes], (2, 3, 0, 1))
    slope, spread = (low + high) / 2, np.where(jumps[:, None, None], np.inf, (high - low) / 2)

    # By the mean value theorem, a root at centre + d has |value + slope d| ≤ slack.
    slack = noise + _times(spread, radius)
    variation = (np.abs(slope) + spread) * radius[:, None]
    empty = (np.abs(value) > noise + variation.sum(axis=2)).any(axis=1)
    # The adjugate solves for d, and can still exclude a box where the slope is singular.
    (a, b), (c, d) = slope.transpose(1, 2, 0)
    adjugate, determinant = np.transpose([[d, -b], [-c, a]], (2, 0, 1)), (a * d - b * c)[:, None]
    slack += 1e-15 * (np.abs(value) + _times(np.abs(slope), radius))
    shift, leeway = -_times(adjugate, value), _times(np.abs(adjugate), slack)
    empty |= (np.abs(shift) > leeway + np.abs(determinant) * radius).any(axis=1)
    guess = centre + shift / determinant
    error = leeway / np.abs(determinant) + 3e-16 * np.abs(centre)
    usable = np.isfinite(guess) & np.isfinite(error)
    low = np.where(usable, np.maximum(boxes[:, 0], guess - error), boxes[:, 0])
    high = np.where(usable, np.minimum(boxes[:, 1], guess + error), boxes[:, 1])

    # Divide while an equation bends by more than rounding, along the axes on which it varies most.
    # A box that could not be shrunk is divided until every equation is level in it.
    variation = np.where(np.isfinite(variation), variation, np.inf)
    shrunk = np.isfinite(spread.sum(axis=(1, 2)))[:, None]
    bend = np.where(shrunk, _times(spread, radius), variation.sum(axis=2))
    bends = ~(bend <= 4 * noise) | np.isinf(noise)
    varies_most = variation >= variation.max(axis=2, keepdims=True) / 4
    to_divide = (bends[:, :, None] & varies_most).any(axis=1)
    to_divide &= high - low > _NARROWEST
    return np.stack([low, np.maximum(low, high)], axis=1)[~empty], to_divide[~empty]


def _times(matrices: Array, vectors: Array) -> Array:
    return (matrices * vectors[:, None]).sum(axis=2)


def _divided(boxes: Array, to_divide: Flags) -> Array:
    # A round costs much the same for any small number of boxes, so few are cut finer.
    parts = 5 if len(boxes) < 100 else 2
    for axis in (0, 1):
        cut = to_divide[:, axis]
        pieces = np.repeat(boxes[cut], parts, axis=0)
        ends = np.linspace(boxes[cut, 0, axis], boxes[cut, 1, axis], parts + 1, axis=1)
        pieces[:, 0, axis], pieces[:, 1, axis] = ends[:, :-1].ravel(), ends[:, 1:].ravel()
        boxes = np.concatenate([boxes[~cut], pieces])
        to_divide = np.concatenate([to_divide[~cut], np.repeat(to_divide[cut], parts, axis=0)])
    return boxes


def _clusters(boxes: Array) -> Iterator[Array]:
    """Yield the bounding box of each group of boxes that all but touch."""
    while len(boxes):
        hull, size = boxes[0], 0
        while (near := _touching(boxes, hull)).sum() > size:
            hull, size = np.array([boxes[near, 0].min(0), boxes[near, 1].max(0)]), near.sum()
        yield hull
        boxes = boxes[~near]


def _touching(boxes: Array, box: Array) -> Flags:
    return ((boxes[:, 0] <= box[1] + 1e-9) & (boxes[:, 1] >= box[0] - 1e-9)).all(axis=1)


def _roots_in(system: System, cluster: Array) -> Iterator[State]:
    """Yield the roots to which Newton's method leads from along a cluster's diagonals."""
    variables, parameters = system.variables, system.parameters
    growth = list(map(per_capita, system.changes, variables))
    with_slopes = sp.Tuple(*growth, *(derivative(g, x) for g in growth for x in variables))
    evaluate = function(with_slopes, (*variables, *parameters), "mpmath")
    centre, radius = cluster.mean(axis=0), (cluster[1] - cluster[0]) / 2
    shares = [0.0] if radius.max() < 1e-11 else [0.01, -1, 1, -0.3, 0.3]
    starts = {tuple(np.exp(centre + s * radius * [1, turn])) for s in shares for turn in (1, -1)}
    for start in sorted(starts):
        with mpmath.workdps(100):
            values = [mpmath.mpf(str(value)) for value in parameters.values()]
            x, y = (mpmath.mpf(z) * (1 + mpmath.pi / 10**17) for z in start)
            for _ in range(150):
                try:
                    f, g, a, b, c, d = map(mpmath.mpf, evaluate(x, y, *values))
                except (ZeroDivisionError, TypeError, ValueError):
                    # It has left the equations' domain, on whose edge a root may lie.
                    if radius.max() < 1e-10:
                        yield from _defined_corner(system, growth, cluster)
                    break
                if abs(determinant := a * d - b * c) <= 1e-90 * abs(a * d):
                    if radius.max() > 1e-4:
                        raise _unresolved(np.exp(centre))
                    break
                dx, dy = (b * g - d * f) / determinant, (c * f - a * g) / determinant
                x, y = x + dx, y + dy
                if min(x, y) <= 0 or max(x / start[0], y / start[1]) > 1e60:
                    break
                if max(abs(dx / x), abs(dy / y)) < 1e-18:
                    yield float(x), float(y)
                    break


def _defined_corner(system: System, growth: Sequence[sp.Expr], cluster: Array) -> list[State]:
    """The first corner at which the equations have a value, if there is one."""
    for corner in product(*np.exp(cluster).T.tolist()):
        if not np.isnan([precise(g, system.point(corner)) for g in growth]).any():
            return [corner]
    return []
