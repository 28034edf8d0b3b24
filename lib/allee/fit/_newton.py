"""Newton's method in a box, with a trust region. It knows no model, and calls no BLAS."""

import math
from collections.abc import Callable
from functools import cache
from itertools import combinations

import numpy as np

from allee._support.jit import helper, kernel
from allee._support.types import Array

# A function's value at a point, its gradient and its Hessian.
Expansion = tuple[float, Array, Array]
Expand = Callable[[Array], Expansion]

_STEP = 2e-5


def minimise(
    expand: Expand, x: Array, low: Array, high: Array, tolerance: float = 1e-9, steps: int = 300
) -> tuple[Array, Expansion]:
    """Return the local minimum downhill of `x`, and the expansion there.

    The search ends when a further step promises to gain less than `tolerance`, or after so many
    `steps`.
    """
    here, radius = expand(x), 1.0
    for _ in range(steps):
        trial = x.copy()
        promised, length, cut = _step(trial, here[1], here[2], low, high, radius)
        # A step that a bound cuts short may promise little, with much more to gain along the bound.
        if not promised > (0 if cut else tolerance):
            break
        there = expand(trial)
        gained = here[0] - there[0]
        if cut and abs(gained) <= tolerance and promised <= tolerance:
            x, here = trial, there
            continue
        if gained > 0:
            x, here = trial, there
        if gained > 0.7 * promised:
            radius = max(radius, 3 * length)
        elif not gained > 0.2 * promised:  # Also where the function is undefined.
            radius = length / 3
    return x, here


def differences(f: Callable[[Array], Array], x: Array) -> Expansion:
    """Expand `f` by finite differences. It takes all its points at once, as columns.

    Every step is upward, because a model may be undefined below a bound of 0.
    """
    offsets, weights = _stencil(len(x))
    values = f(x[:, None] + offsets)
    slopes = (weights * (values - values[0])).sum(axis=-1)
    return values[0], slopes[0], slopes[1:]


class Secants:
    """Expands a function that is slow: the Hessian is learned from successive gradients (SR1)."""

    def __init__(self, f: Callable[[Array], float], free: list[int]) -> None:
        self._f, self._free = f, free
        self._last: tuple[Array, Expansion] | None = None

    def __call__(self, x: Array) -> Expansion:
        value, gradient, hessian = self._f(x), np.zeros(len(x)), np.zeros((len(x), len(x)))
        for axis in self._free:
            gradient[axis] = (self._f(x + _STEP * (np.arange(len(x)) == axis)) - value) / _STEP
        if self._last:
            before, (_, slope, hessian) = self._last
            surprise = gradient - slope - hessian @ (x - before)
            along = surprise @ (x - before)
            if abs(along) > 0.05 * np.linalg.norm(surprise) * np.linalg.norm(x - before):
                hessian = hessian + np.outer(surprise, surprise) / along
        self._last = x, (value, gradient, hessian)
        return self._last[1]


@cache
def _stencil(size: int) -> tuple[Array, Array]:
    """Offsets from a point, and the weights that turn values there into a gradient and Hessian."""
    unit, pairs = np.eye(size), list(combinations(range(size), 2))
    offsets = np.array([np.zeros(size), *unit, *(2 * unit), *(unit[i] + unit[j] for i, j in pairs)])
    weights = np.zeros((1 + size, size, len(offsets)))
    for i in range(size):
        weights[0, i, [1 + i, 1 + size + i]] = 2 / _STEP, -0.5 / _STEP
        weights[1 + i, i, [1 + i, 1 + size + i]] = -2 / _STEP**2, 1 / _STEP**2
    for both, (i, j) in enumerate(pairs, 1 + 2 * size):
        weights[1 + i, j, [both, 1 + i, 1 + j]] = np.array([1, -1, -1]) / _STEP**2
        weights[1 + j, i] = weights[1 + i, j]
    return _STEP * offsets.T, weights


@kernel
def _step(
    x: Array, gradient: Array, hessian: Array, low: Array, high: Array, radius: float
) -> tuple[float, float, bool]:
    """Move `x` by one step of at most `radius`, which stops at the first bound that it meets.

    Return the gain that it promises, its length, and whether a bound cut it short. A coordinate is
    held if it is already at a bound that the step would cross.
    """
    n = len(x)
    work = np.empty((n + 2, n))
    step, free = work[n], work[n + 1]
    for i in range(n):
        outward = (x[i] <= low[i] and gradient[i] >= 0) or (x[i] >= high[i] and gradient[i] <= 0)
        free[i] = 0.0 if outward else 1.0
    blocked, length = True, 0.0
    while blocked:
        length = _solve(gradient, hessian, 0.0, work)
        if not length <= radius:
            # Bisect, on a log scale, for the least damping that keeps the step within the radius.
            enough = 1e-200
            for i in range(n):
                if free[i]:
                    enough += abs(gradient[i]) / radius
                    for j in range(n):
                        enough += abs(hessian[i, j]) if free[j] else 0.0
            too_little = 1e-15 * enough
            for _ in range(11):
                damping = math.sqrt(too_little) * math.sqrt(enough)
                if _solve(gradient, hessian, damping, work) <= radius:
                    enough = damping
                else:
                    too_little = damping
            length = _solve(gradient, hessian, enough, work)
        blocked = False
        for i in range(n):
            if (x[i] <= low[i] and step[i] < 0) or (x[i] >= high[i] and step[i] > 0):
                free[i], blocked = 0.0, True
    if not length < math.inf:
        return 0.0, 0.0, False
    share, slope, curvature = 1.0, 0.0, 0.0
    for i in range(n):
        if step[i]:
            share = min(share, ((high[i] if step[i] > 0 else low[i]) - x[i]) / step[i])
            slope += gradient[i] * step[i]
            for j in range(n):
                curvature += step[i] * hessian[i, j] * step[j] if step[j] else 0.0
    for i in range(n):
        # Overshoot by a rounding error, so as to land on the bound exactly.
        x[i] = min(max(x[i] + share * (1 + 1e-12) * step[i], low[i]), high[i])
    return -share * (slope + share * curvature / 2), share * length, share < 1


@helper
def _solve(gradient: Array, hessian: Array, damping: float, work: Array) -> float:
    """Solve (Hessian + damping) step = −gradient in the free coordinates, by Cholesky's method.

    Return the step's length, which is infinite unless the matrix is positive definite.
    """
    n = len(gradient)
    step, free = work[n], work[n + 1]
    for i in range(n):
        for j in range(i + 1):
            total = hessian[i, j] if free[i] and free[j] else 0.0
            for k in range(j):
                total -= work[i, k] * work[j, k]
            if j < i:
                work[i, j] = total / work[j, j]
            elif not free[i]:
                work[i, i] = 1.0
            elif total + damping > 0:
                work[i, i] = math.sqrt(total + damping)
            else:
                for k in range(n):
                    step[k] = 0.0
                return math.inf
        total = -gradient[i] if free[i] else 0.0
        for k in range(i):
            total -= work[i, k] * step[k]
        step[i] = total / work[i, i]
    squared = 0.0
    for i in range(n - 1, -1, -1):
        for k in range(i + 1, n):
            step[i] -= work[k, i] * step[k]
        step[i] /= work[i, i]
        squared += step[i] * step[i]
    return math.sqrt(squared)
