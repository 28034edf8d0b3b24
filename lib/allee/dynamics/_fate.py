"""The long-run fate of many starts of a two-variable model."""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numba
import numpy as np
import sympy as sp
from numpy.typing import ArrayLike, NDArray
from scipy.integrate import RK45

from allee._support.jit import kernel
from allee._support.progress import progress
from allee._support.results import UnresolvedError
from allee._support.types import Array
from allee.dynamics._evaluate import function

_DIES, _SURVIVES, _UNDECIDED = 0, 1, 2
# Evaluations of the equations allowed for one start: about a third of a second.
_BUDGET = 30_000_000
_TOLERANCE = 1e-10
# The Dormand–Prince coefficients, with the weights of the result as a last row. SciPy's own
# solver would take a thousand times longer over the 20,000 starts that a boundary needs.
_STAGES = np.vstack([np.pad(RK45.A, ((0, 0), (0, 1))), RK45.B])
_ERROR = np.array(RK45.E)


def fate_finder(
    equations: sp.ImmutableMatrix,
    variables: tuple[sp.Symbol, ...],
    parameters: Mapping[sp.Symbol, float],
    discrete: bool,
    doomed: Sequence[tuple[ArrayLike, ArrayLike]],
    safe: Sequence[tuple[ArrayLike, ArrayLike]],
) -> Callable[[Array], NDArray[np.bool_]]:
    """Return a function that says which starts survive, given one start in each row.

    `doomed` and `safe` list boxes of states whose fate is known, each as its lower and upper
    corner. A start is followed until it enters one, or survives by settling on a cycle. One that
    does neither raises `UnresolvedError`.
    """
    rule = tuple(np.array(boxes, dtype=float).reshape(-1, 4) for boxes in (doomed, safe))
    if not len(rule[1]):
        return lambda starts: np.zeros(len(starts), dtype=bool)
    right_side = _compiled(equations, variables, tuple(parameters))
    values = np.array(list(parameters.values()), dtype=float)

    def survives(starts: Array) -> NDArray[np.bool_]:
        starts = np.ascontiguousarray(starts, dtype=float)
        fates = np.empty(len(starts), dtype=np.int8)
        done = 0
        with progress(len(starts), "starts") as bar:
            while done < len(starts):  # In slices, so that Ctrl-C is heard.
                count = _follow(right_side, values, discrete, rule, starts[done:], fates[done:])
                done += count
                bar.update(count)
                if fates[done - 1] == _UNDECIDED:
                    raise UnresolvedError(
                        f"the population that starts at {tuple(starts[done - 1].tolist())} "
                        "neither died out nor settled: it changes too slowly, or irregularly"
                    )
        return fates == _SURVIVES

    return survives


@lru_cache(maxsize=64)
def _compiled(
    equations: sp.ImmutableMatrix,
    variables: tuple[sp.Symbol, ...],
    parameters: tuple[sp.Symbol, ...],
) -> Any:
    """Compile the equations to one signature, so that all models share one cached kernel."""
    vector = sp.DeferredVector("values")
    indexed = sp.Tuple(*equations).xreplace({p: vector[i] for i, p in enumerate(parameters)})
    signature = "UniTuple(float64, 2)(float64, float64, float64[::1])"
    plain = function(indexed, (*variables, vector), "math")
    return numba.cfunc(signature, error_model="numpy")(plain)


@kernel
def _follow(
    right_side: Any, values: Array, discrete: bool, rule: tuple, starts: Array, fates: NDArray
) -> int:
    """Fill in `fates` until a slice of work is spent or a start is undecided; return how many."""
    spent = 0
    for i in range(len(starts)):
        if discrete:
            fates[i], work = _iterate(right_side, values, rule, starts[i, 0], starts[i, 1])
        else:
            fates[i], work = _integrate(right_side, values, rule, starts[i, 0], starts[i, 1])
        spent += work
        if fates[i] == _UNDECIDED or spent > _BUDGET // 10:
            return i + 1
    return len(starts)


@kernel
def _judge(rule: tuple, x: float, y: float) -> int:
    doomed, safe = rule
    if _inside(safe, x, y):
        return _SURVIVES
    return _DIES if _inside(doomed, x, y) else _UNDECIDED


@kernel
def _inside(boxes: Array, x: float, y: float) -> bool:
    for i in range(len(boxes)):
        if boxes[i, 0] <= x <= boxes[i, 2] and boxes[i, 1] <= y <= boxes[i, 3]:
            return True
    return False


@kernel
def _near(x: float, y: float, to_x: float, to_y: float, radius: float) -> bool:
    return abs(x - to_x) <= radius * to_x and abs(y - to_y) <= radius * to_y


@kernel
def _iterate(right_side: Any, values: Array, rule: tuple, x: float, y: float) -> tuple[int, int]:
    seen_x, seen_y = x, y
    for step in range(1, _BUDGET):
        # Judging costs more than a step, and a decided population stays decided.
        fate = _judge(rule, x, y) if step % 8 == 1 else _UNDECIDED
        if fate != _UNDECIDED:
            return fate, step
        last_x, last_y = x, y
        x, y = right_side(x, y, values)
        # Brent's method: a cycle returns to a state that is noted at every power of two.
        if _near(x, y, seen_x, seen_y, 1e-13) and not _near(x, y, last_x, last_y, 1e-6):
            return _SURVIVES, step
        if step & (step - 1) == 0:
            seen_x, seen_y = x, y
    return _UNDECIDED, _BUDGET


@kernel
def _integrate(right_side: Any, values: Array, rule: tuple, x: float, y: float) -> tuple[int, int]:
    slopes = np.empty((7, 2))
    slopes[0, 0], slopes[0, 1] = right_side(x, y, values)
    h = 1e-3 * max(x, y) / (max(abs(slopes[0, 0]), abs(slopes[0, 1])) + 1e-300)
    for work in range(1, _BUDGET // 3, 6):
        fate = _judge(rule, x, y)
        if fate != _UNDECIDED:
            return fate, work
        for stage in range(1, 7):
            new_x, new_y = x, y
            for j in range(stage):
                new_x += h * _STAGES[stage, j] * slopes[j, 0]
                new_y += h * _STAGES[stage, j] * slopes[j, 1]
            slopes[stage, 0], slopes[stage, 1] = right_side(new_x, new_y, values)
        error_x = error_y = 0.0
        for j in range(7):
            error_x += h * _ERROR[j] * slopes[j, 0]
            error_y += h * _ERROR[j] * slopes[j, 1]
        # Relative to each variable on its own: the fate can hang on a very rare sex.
        error = abs(error_x) / (max(x, new_x) + 1e-300) + abs(error_y) / (max(y, new_y) + 1e-300)
        if error <= _TOLERANCE:
            x, y = max(new_x, 0.0), max(new_y, 0.0)
            slopes[0, 0], slopes[0, 1] = slopes[6, 0], slopes[6, 1]
        h *= min(5.0, max(0.2, 0.9 * (_TOLERANCE / error) ** 0.2)) if error >= 0 else 0.2
    return _UNDECIDED, _BUDGET
