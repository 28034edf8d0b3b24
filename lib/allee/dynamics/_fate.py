"""The long-run fate of many starts of a model with one or two variables.

A start is followed until one of these decides it.

- It enters a box of states whose fate is known.
- A variable is at zero, or below 1e-280, and stays there: it dies out.
- A map returns to an earlier state, or a flow spirals inward, which traps it within its own path.
- It grows past a billion times the extent, with neither variable falling.
- It has wandered for a long time without a trend, as in chaos, or joins the track of one that has.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numba
import numpy as np
import sympy as sp
from numpy.typing import NDArray
from scipy.integrate import RK45

from allee._support.jit import helper, kernel
from allee._support.progress import progress
from allee._support.results import UnresolvedError
from allee._support.types import Array, Flags
from allee.dynamics._evaluate import function
from allee.dynamics._planar import VANISHED, Box

_DIES, _SURVIVES, _UNDECIDED, _UNDEFINED = 0, 1, 2, 3
# Evaluations of the equations allowed for one start: about half a second.
_BUDGET = 2**25
# Those that a start must last before it counts as wandering for ever.
_LONG = 2**20
# Judging costs more than a step, so it is done at every seventh.
_STRIDE = 7
# A track is a set of cells half a per cent wide. To join it is to be in it at so many judgings.
_CELLS, _HITS = 2**22, 20
_TOLERANCE = 1e-10
# The Dormand–Prince coefficients, with the weights of the result as a last row. SciPy's own
# solver would take a thousand times longer over the 20,000 starts that a boundary needs.
_STAGES = np.vstack([np.pad(RK45.A, ((0, 0), (0, 1))), RK45.B])
_ERROR = np.array(RK45.E)


class _Rule(NamedTuple):
    discrete: bool
    doomed: Array
    safe: Array
    # For each variable, the sizes beyond which it is vanishing, and growing without limit.
    tiny: tuple[float, float]
    huge: tuple[float, float]
    # A row for each equilibrium that paths may circle: its x and y, the x up to which they cross
    # its level one way only, and the x up to which a crossing is known to be trapped.
    centres: Array
    # Its last entry says whether any cell is marked.
    track: NDArray[np.bool_]


def fate_finder(
    equations: sp.ImmutableMatrix,
    variables: tuple[sp.Symbol, ...],
    parameters: Mapping[sp.Symbol, float],
    discrete: bool,
    doomed: Sequence[Box],
    safe: Sequence[Box],
    *,
    scales: tuple[Sequence[float], Sequence[float]] | None = None,
    centres: Sequence[Sequence[float]] = (),
) -> Callable[[Array], Flags]:
    """Return a function that says which starts survive, given one start in each row.

    `doomed` and `safe` list boxes, each as its lower and upper corner. `scales` are each
    variable's smallest size of interest, and its largest. Without them, a model that has no safe
    box is known to be doomed. An undecided start raises `UnresolvedError`.
    """
    if scales is None and not safe:
        return lambda starts: np.zeros(len(starts), dtype=bool)

    def padded(states: Any) -> Array:
        """A lone variable gets a partner that stays at 1."""
        rows = np.reshape(states, (-1, len(variables))).astype(float)
        return np.ascontiguousarray(np.column_stack([rows, np.ones(len(rows))])[:, :2])

    small, large = padded(scales) if scales else np.array([[0, 0], [math.inf, math.inf]])
    rule = _Rule(
        discrete,
        padded(doomed).reshape(-1, 4),
        padded(safe).reshape(-1, 4),
        (1e-6 * small[0], 1e-6 * small[1]),
        (1e9 * large[0], 1e9 * large[1]),
        np.array([(x, y, limit, x) for x, y, limit in centres]).reshape(-1, 4),
        np.zeros(_CELLS + 1, dtype=bool),
    )
    right_side = _compiled(equations, variables, tuple(parameters), discrete)
    values = np.array(list(parameters.values()), dtype=float)

    def survives(starts: Array) -> Flags:
        pairs, fates = padded(starts), np.empty(len(starts), dtype=np.int8)
        done = 0
        with progress(len(starts), "starts") as bar:
            while done < len(starts):  # In slices, so that Ctrl-C is heard.
                count = _follow_many(right_side, values, rule, pairs[done:], fates[done:])
                done += count
                bar.update(count)
                if fates[done - 1] >= _UNDECIDED:
                    cause = (
                        "neither died out nor settled: it changes too slowly, or irregularly"
                        if fates[done - 1] == _UNDECIDED
                        else "reaches a state at which the equations overflow or are undefined"
                    )
                    start = tuple(starts[done - 1].tolist())
                    raise UnresolvedError(f"the population that starts at {start} {cause}")
        return fates == _SURVIVES

    return survives


@lru_cache(maxsize=64)
def _compiled(
    equations: sp.ImmutableMatrix,
    variables: tuple[sp.Symbol, ...],
    parameters: tuple[sp.Symbol, ...],
    discrete: bool,
) -> Any:
    """Compile the equations to one signature, so that all models share one cached kernel."""
    vector = sp.DeferredVector("values")
    pair = sp.Tuple(*[*equations, sp.Float(int(discrete))][:2])
    indexed = pair.xreplace({p: vector[i] for i, p in enumerate(parameters)})
    # Numba holds a whole number in 64 bits.
    indexed = indexed.xreplace(
        {x: sp.Float(x, 17) for x in indexed.atoms(sp.Rational) if max(abs(x.p), x.q) > 2**53}
    )
    signature = "UniTuple(float64, 2)(float64, float64, float64[::1])"
    plain = function(indexed, (*(*variables, sp.Dummy())[:2], vector), "math")
    return numba.cfunc(signature, error_model="numpy")(plain)


@kernel
def _follow_many(
    right_side: Any, values: Array, rule: _Rule, starts: Array, fates: NDArray[np.int8]
) -> int:
    """Fill in `fates` until a slice of work is spent or a start is undecided; return how many."""
    spent = 0
    for i in range(len(starts)):
        fates[i], work = _follow(right_side, values, rule, starts[i, 0], starts[i, 1])
        spent += work
        if fates[i] >= _UNDECIDED or spent > _BUDGET // 10:
            return i + 1
    return len(starts)


@helper
def _follow(right_side: Any, values: Array, rule: _Rule, x: float, y: float) -> tuple[int, int]:
    """Return the fate of one start, and the number of evaluations that it took."""
    discrete, doomed, safe, tiny, huge, centres, track = rule
    cost = 1 if discrete else 8
    slopes, h = np.zeros((7, 2)), 0.0
    crossed = np.zeros(len(centres))
    history = np.zeros((2, 4, 2))
    seen_x, seen_y = x, y
    hits = lost_x = lost_y = soaring = 0
    for step in range(1, _BUDGET // cost + 1):
        if step % _STRIDE == 1:
            if _inside(safe, x, y):
                return _SURVIVES, step * cost
            if _inside(doomed, x, y):
                return _DIES, step * cost
            hits = hits + 1 if track[-1] and track[_cell(x, y)] else 0
            if step * cost > _LONG // 4:
                _record(history[1], x, y)
        last_x, last_y = x, y
        if discrete:
            x, y = right_side(x, y, values)
            if math.isnan(x + y):
                x, y = _evaluated(right_side, values, last_x, last_y)
        else:
            x, y, h = _integrated(right_side, values, x, y, h, slopes, tiny)
        if math.isnan(x + y) or x == math.inf or y == math.inf:
            return _UNDEFINED, step * cost
        x, y = max(x, 0.0), max(y, 0.0)

        # A stage can be empty for a step or two, and then fill from the other.
        lost_x = lost_x + 1 if x <= VANISHED else 0
        lost_y = lost_y + 1 if y <= VANISHED else 0
        if max(lost_x, lost_y) > 8:
            return _DIES, step * cost
        present = max(lost_x, lost_y) < 2
        rising = x >= last_x * (1 - 1e-9) and y >= last_y * (1 - 1e-9)
        soaring = soaring + 1 if rising and (x > huge[0] or y > huge[1]) else 0
        # Brent's method: a cycle returns to a state that is noted at every power of two.
        returned = _near(x, y, seen_x, seen_y, 1e-13) and not _near(x, y, last_x, last_y, 1e-6)
        circles = discrete and returned
        for i in range(len(centres)):
            if (last_y < centres[i, 1]) != (y < centres[i, 1]) and min(last_x, x) > centres[i, 0]:
                at = _crossing(centres[i, 1], last_x, last_y, x, y, slopes)
                circles |= _is_trapped(centres[i], at, crossed[i])
                crossed[i] = at
        if present and (circles or hits >= _HITS or soaring > 2):
            return _SURVIVES, step * cost
        if (step & (step - 1)) == 0:
            seen_x, seen_y = x, y
            if step * cost >= _LONG and _without_trend(history):
                _mark_track(right_side, values, rule, x, y, h, slopes, _LONG // cost)
                return _SURVIVES, step * cost
            _begin_window(history)
    return _UNDECIDED, _BUDGET


@helper
def _inside(boxes: Array, x: float, y: float) -> bool:
    for i in range(len(boxes)):
        if boxes[i, 0] <= x <= boxes[i, 2] and boxes[i, 1] <= y <= boxes[i, 3]:
            return True
    return False


@helper
def _near(x: float, y: float, to_x: float, to_y: float, radius: float) -> bool:
    return abs(x - to_x) <= radius * to_x and abs(y - to_y) <= radius * to_y


@helper
def _crossing(level: float, x0: float, y0: float, x1: float, y1: float, slopes: Array) -> float:
    """The x at which a step crosses `level`, by a cubic with the path's direction at both ends."""
    t, rise = (level - y0) / (y1 - y0), y1 - y0
    lean0 = rise * slopes[0, 0] / slopes[0, 1] - (x1 - x0)
    lean1 = rise * slopes[6, 0] / slopes[6, 1] - (x1 - x0)
    return x0 + t * (x1 - x0) + t * (1 - t) * ((1 - t) * lean0 - t * lean1)


@helper
def _is_trapped(centre: Array, at: float, before: float) -> bool:
    """Whether a path crosses a centre's level no further out than it or a trapped one has."""
    x, _, limit, _ = centre
    if x < before <= limit and x < at <= x + (before - x) * (1 + 1e-7):
        centre[3] = max(centre[3], at)
    return x < at <= centre[3]


@helper
def _record(window: Array, x: float, y: float) -> None:
    """Keep the count, sum, least and most of each variable's logarithm, over a window of time."""
    for j, value in enumerate((x, y)):
        z = math.log(value + VANISHED)
        window[2, j] = min(window[2, j], z) if window[0, j] else z
        window[3, j] = max(window[3, j], z) if window[0, j] else z
        window[0, j] += 1
        window[1, j] += z


@helper
def _begin_window(history: Array) -> None:
    """Make the later window the earlier. Assigning whole arrays would take seconds to compile."""
    for i in range(4):
        for j in range(2):
            history[0, i, j], history[1, i, j] = history[1, i, j], 0.0


@helper
def _without_trend(history: Array) -> bool:
    """Whether each variable's mean has moved little between two windows, beside its range."""
    for j in range(2):
        earlier, later = history[0, 1, j] / history[0, 0, j], history[1, 1, j] / history[1, 0, j]
        spread = history[1, 3, j] - history[1, 2, j]
        deeper = history[0, 2, j] - history[1, 2, j]
        if not (abs(later - earlier) <= 0.03 * spread + 1e-10 and deeper <= 0.1 * spread + 1e-10):
            return False
    return True


@helper
def _mark_track(
    right_side: Any, values: Array, rule: _Rule, x: float, y: float, h: float, slopes: Array, n: int
) -> None:
    cells = np.empty(n, dtype=np.int64)
    for i in range(n):
        if rule.discrete:
            x, y = _evaluated(right_side, values, x, y)
        else:
            x, y, h = _integrated(right_side, values, x, y, h, slopes, rule.tiny)
        x, y = max(x, 0.0), max(y, 0.0)
        if not (min(x, y) > VANISHED and x + y < math.inf) or _inside(rule.doomed, x, y):
            return
        cells[i] = _cell(x, y)
    for cell in cells:
        rule.track[cell] = True
    rule.track[-1] = True


@helper
def _cell(x: float, y: float) -> int:
    """A place in the track's table. Distant cells can share one, but not many times running."""
    column, row = int(200 * math.log(x + VANISHED)), int(200 * math.log(y + VANISHED))
    return (column + 2053 * row) % _CELLS


@helper
def _evaluated(right_side: Any, values: Array, x: float, y: float) -> tuple[float, float]:
    """The equations, or on an axis where they read 0/0, their limit.

    A call costs more than the equations do, so the inner loops first try those directly.
    """
    f, g = right_side(x, y, values)
    if math.isnan(f + g) and min(x, y) <= 0:
        f, g = right_side(max(x, 1e-300), max(y, 1e-300), values)
        return (f if abs(f) > VANISHED else 0.0), (g if abs(g) > VANISHED else 0.0)
    return f, g


@helper
def _integrated(
    right_side: Any, values: Array, x: float, y: float, h: float, slopes: Array, tiny: tuple
) -> tuple[float, float, float]:
    """Take a step of a flow, trying the length `h` first. Return the state and the next length.

    The first and last rows of `slopes` are left with the rates at the step's two ends.
    """
    if h == 0:
        slopes[6, 0], slopes[6, 1] = _evaluated(right_side, values, x, y)
        h = 1e-3 * max(x, y, VANISHED) / max(abs(slopes[6, 0]), abs(slopes[6, 1]), 1e-200)
    slopes[0, 0], slopes[0, 1] = slopes[6, 0], slopes[6, 1]
    for _ in range(1000):
        new_x, new_y = x, y
        for stage in range(1, 7):
            new_x, new_y = x, y
            for j in range(stage):
                new_x += h * _STAGES[stage, j] * slopes[j, 0]
                new_y += h * _STAGES[stage, j] * slopes[j, 1]
            f, g = right_side(max(new_x, 0.0), max(new_y, 0.0), values)
            if math.isnan(f + g):
                f, g = _evaluated(right_side, values, max(new_x, 0.0), max(new_y, 0.0))
            slopes[stage, 0], slopes[stage, 1] = f, g
        error_x = error_y = 0.0
        for j in range(7):
            error_x += h * _ERROR[j] * slopes[j, 0]
            error_y += h * _ERROR[j] * slopes[j, 1]
        # Relative to each variable on its own: the fate can hang on a very rare sex.
        # One that is vanishing needs few digits, and has hundreds of powers of ten to fall.
        error = abs(error_x) / (max(x, abs(new_x)) + 1e-300) * (1e-6 if x < tiny[0] else 1)
        error += abs(error_y) / (max(y, abs(new_y)) + 1e-300) * (1e-6 if y < tiny[1] else 1)
        factor = min(5.0, max(0.2, 0.9 * (_TOLERANCE / error) ** 0.2)) if error >= 0 else 0.2
        h = min(h * factor, 1e250)
        if error <= _TOLERANCE:
            return new_x, new_y, h
    return math.nan, math.nan, h
