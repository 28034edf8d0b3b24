"""The compiled loop that follows a start of one or two variables until its fate is known.

A state is the pair of logarithms (u, v), so no population is too small to recover. A fate is a
number with a bit for each variable that persists. One of these decides it:

- The path enters a *trap*: a box of states whose fate is known, as around a stable equilibrium.
- A map returns exactly to an earlier state, and so is on a cycle.
- A flow spirals inward, and so is enclosed by its own path (the Poincaré–Bendixson argument).
- Each variable is at rest, or has wandered long without a trend, or is far beyond every equilibrium
  and still moving away.
- The path joins the *track* of an earlier start: the cells of the cycle or chaos that it ended on.

The equations come in two forms. `fast` is compiled, and serves for sizes from 1e-40 to 1e40.
Beyond them the program in a `System` is interpreted, on signs and logarithms. For a flow both give
each variable's per capita growth, and for a map its next value.
"""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from allee._support.jit import helper, kernel
from allee._support.types import Array

BOTH, UNDECIDED, UNDEFINED, OVERFLOWS = 3, 4, 5, 6
# The logarithm of an absent variable. It is finite, so that 0/0 evaluates to its limit.
ZERO = -1e200
# Work is counted in steps of a compiled map. A start's budget is about half a second, and a path
# must wander for the second amount before it counts as persistent.
BUDGET, _LONG, _INTERPRETED_COST, _FLOW_COST = 2**25, 2**19, 10, 50
# A track is a set of cells half a per cent wide. To join it is to be in it so many times running.
CELLS, _HITS = 2**22, 20
# What a program can do. From expm1 on, each function is its own argument near zero.
OPERATIONS: tuple[str, ...] = ("Add", "Mul", "Pow", "if", "exp", "log", "cosh", "cos", "gamma")
OPERATIONS += ("expm1", "log1p", "tanh", "sinh", "atan", "sin", "erf")
_ADD, _MUL, _POW, _IF, _EXP, _LOG, _COSH, _, _, _EXPM1, _, _TANH = range(12)

# Between 1e-40 and 1e40, a product of several variables still fits in a float.
_FLOAT_RANGE = math.log(1e40)
_FAR = math.log(1e15)
_TOLERANCE = 1e-8
# A step of a flow is taken in each of these numbers of parts, and extrapolated to infinitely many.
_PARTS = np.array([2, 4, 6, 8])
_WEIGHTS = np.linalg.inv(np.vander(_PARTS**-2.0))[-1]
_ERROR = _WEIGHTS - [0, *np.linalg.inv(np.vander(_PARTS[1:] ** -2.0))[-1]]
# A map's steps between two looks at its state. For each Python int, Numba would compile anew.
_DRAWING, _MARKING, _FOLLOWING = np.array([1, 3, 17])
_ABSENT, _FALLING, _RISING, _AT_REST, _WANDERING, _OPEN = range(6)

# No helper makes an array, and counting references to those that it is given would double the time.
_helper = partial(helper, _nrt=False)


class System(NamedTuple):
    discrete: bool
    values: Array
    # The equations again, for states beyond a float's range. Each row of the program is an
    # operation, the row of `numbers` that takes its result, and three that hold its arguments.
    program: NDArray[np.int64]
    # Each row is a sign and a logarithm. The first two are the variables.
    numbers: Array
    results: tuple[int, int]
    # The logarithms of each variable's least and greatest positive value at an equilibrium.
    small: tuple[float, float]
    large: tuple[float, float]


class KnownFates(NamedTuple):
    # Each row is a box's lower corner, its upper corner and its fate.
    traps: Array
    # A row for each equilibrium that paths may circle: its u and v, and three distances to its
    # left. Within the first, paths cross its level one way only. Within the second, they are known
    # to be enclosed. The third is where the present path last crossed.
    centres: Array
    # Whether there is an interior equilibrium. If not, a path that seems at rest is only slow.
    coexist: bool
    # One more than the fate of each cell. The last entry says whether any is marked.
    track: NDArray[np.int8]


@kernel
def run(
    fast: Any, system: System, known: KnownFates, work: int, states: Array, fates: Any, path: Array
) -> int:
    """Fill in `path` from its first row, in steps short enough to draw, and then follow `states`.

    Each gets so much `work`, and is moved on and its fate filled in. Return how many were done in
    a slice of time, or until one failed. One kernel has both jobs, as two would compile twice.
    """
    h = time = 0.0
    for i in range(1, len(path)):
        u, v = path[i - 1, 0], path[i - 1, 1]
        u, v, taken, h, _ = _advance(fast, system, u, v, h / 4, time, _DRAWING)
        path[i, 0], path[i, 1], time = u, v, time + taken
    spent = 0
    for i in range(len(states)):
        fates[i], cost = _follow(fast, system, known, work, states[i])
        spent += cost
        if fates[i] > BOTH or spent > BUDGET // 10:
            return i + 1
    return len(states)


@_helper
def _follow(
    fast: Any, system: System, known: KnownFates, budget: int, state: Array
) -> tuple[int, int]:
    """Return the fate of one start, and the work that it took."""
    traps, centres, coexist, track = known
    u, v = state[0], state[1]
    for i in range(len(centres)):
        centres[i, 4] = 0.0
    # Trends are judged over windows, each of which doubles the time or goes much further out.
    # A variable's window is its first, least and most, and the least and most of the one before.
    window_u, window_v = (u, u, u, u, u), (v, v, v, v, v)
    opened_time, opened_work, opened_distance = 0.0, 0, _distance(system, u, v)
    h = time = 0.0
    work = hits = 0
    while work < budget:
        state[0], state[1] = u, v
        for i in range(len(traps)):
            if traps[i, 0] <= u <= traps[i, 2] and traps[i, 1] <= v <= traps[i, 3]:
                return int(traps[i, 4]), work
        hits = hits + 1 if track[-1] and track[_cell(system, u, v)] else 0
        if hits == _HITS:
            return track[_cell(system, u, v)] - 1, work
        distance = _distance(system, u, v)
        if distance > 1e14:  # A step would be lost in the rounding of the logarithm.
            return OVERFLOWS, work

        if time > 2 * opened_time or distance > 1.25 * opened_distance + 5:
            speed = 0.1 if system.discrete else _speed(_linearised(fast, system, u, v))
            age = (time - opened_time) * speed if speed else 1e9
            long = work - opened_work > _LONG
            trend_u = _trend(u, window_u, system.small[0], system.large[0], age, long)
            trend_v = _trend(v, window_v, system.small[1], system.large[1], age, long)
            # While one variable gains on the other, their ratio can still turn a trend round.
            closing = abs(u - v) < abs(window_u[0] - window_v[0]) - 0.1
            leaving = min(trend_u, trend_v) > _ABSENT and max(trend_u, trend_v) < _AT_REST
            pausing = trend_u == trend_v == _AT_REST and not coexist
            if max(trend_u, trend_v) < _OPEN and not (leaving and closing) and not pausing:
                fate = (trend_u > _FALLING) + 2 * (trend_v > _FALLING)
                if max(trend_u, trend_v) == _WANDERING:
                    _mark_track(fast, system, track, u, v, fate)
                return fate, work
            window_u = (u, u, u, window_u[1], window_u[2])
            window_v = (v, v, v, window_v[1], window_v[2])
            opened_time, opened_work, opened_distance = time, work, distance

        last_u, last_v = u, v
        u, v, taken, h, cost = _advance(fast, system, u, v, h, time, _FOLLOWING)
        if math.isnan(u + v):
            return UNDEFINED, work
        time, work = time + taken, work + cost
        window_u, window_v = _widened(window_u, u), _widened(window_v, v)
        spread = window_u[2] - window_u[1] + (window_v[2] - window_v[1])
        if system.discrete and u == window_u[0] and v == window_v[0] and spread > 1e-6:
            return (window_u[2] > ZERO) + 2 * (window_v[2] > ZERO), work
        for i in range(len(centres)):
            middle, level, one_way, enclosed, before = centres[i]
            if (last_v < level) != (v < level) and ZERO < min(last_u, u) < middle:
                left = middle - _crossing(fast, system, last_u, last_v, taken, level)
                if left <= before * (1 + 1e-7) and before <= one_way:
                    enclosed = centres[i, 3] = max(enclosed, left)
                if 0 < left <= enclosed:
                    return BOTH, work
                centres[i, 4] = left if left > 0 else before
    return UNDECIDED, work


@_helper
def _distance(system: System, u: float, v: float) -> float:
    """How far the variables that are present have strayed from the equilibria."""
    return max(abs(u - system.small[0]) * (u > ZERO), abs(v - system.small[1]) * (v > ZERO))


@_helper
def _widened(window: tuple, z: float) -> tuple:
    first, least, most, least_before, most_before = window
    return first, min(least, z), max(most, z), least_before, most_before


@_helper
def _trend(z: float, window: tuple, small: float, large: float, age: float, long: bool) -> int:
    """Classify what a variable's logarithm, now `z`, has done over a window of time.

    `age` is the window's length in units of the quickest process, and `long` whether it took enough
    work for a level range to count as a cycle or chaos.
    """
    first, least, most, least_before, most_before = window
    spread = most - least
    if most == ZERO:
        return _ABSENT
    if most < min(small - _FAR, most_before) and z <= first:
        return _FALLING
    if least > max(large + _FAR, least_before) and z >= first:
        return _RISING
    if age > 100 and spread <= min(1e-14 * age, 0.01):
        return _AT_REST
    level = abs(most - most_before) <= 0.03 * spread and least_before - least <= 0.1 * spread
    return _WANDERING if long and level else _OPEN


@_helper
def _mark_track(fast: Any, system: System, track: NDArray, u: float, v: float, fate: int) -> None:
    h, work = 0.0, 0
    while work < _LONG and not math.isnan(u + v):
        track[_cell(system, u, v)] = track[-1] = fate + 1
        u, v, _, h, cost = _advance(fast, system, u, v, h, 0.0, _MARKING)
        work += cost


@_helper
def _cell(system: System, u: float, v: float) -> int:
    """A place in the track's table. Distant cells can share one, but not many times running."""
    column = int(200 * min(max(u - system.small[0], -_FAR), 1e3))
    row = int(200 * min(max(v - system.small[1], -_FAR), 1e3))
    return (column + 2053 * row) % CELLS


@_helper
def _advance(
    fast: Any, system: System, u: float, v: float, h: float, time: float, steps: int
) -> tuple[float, float, float, float, int]:
    """Take a step of a flow, trying the length `h` first, or up to so many `steps` of a map.

    Return the state, the time taken, the next length to try, and the work.
    """
    if not system.discrete:
        return _flow_step(fast, system, u, v, h, time)
    x, y, taken = math.exp(u), math.exp(v), 0
    while taken < steps and max(abs(u), abs(v)) < _FLOAT_RANGE:
        next_x, next_y = fast(x, y, system.values)
        if not (1e-40 < next_x < 1e40 and 1e-40 < next_y < 1e40):
            break
        x, y, taken = next_x, next_y, taken + 1
    if taken:
        return math.log(x), math.log(y), float(taken), h, taken
    sign_u, next_u, sign_v, next_v = _interpreted(system, u, v)
    # A map that overshoots below zero has killed the population.
    next_u = ZERO if sign_u <= 0 or next_u < -1e150 else next_u
    next_v = ZERO if sign_v <= 0 or next_v < -1e150 else next_v
    # If a fall feeds on itself, as in x' = x², twice the depth doubles it and there is no way back.
    if ZERO < next_u < u < -1e6 and _interpreted(system, 2 * u, v)[1] - 2 * u < 1.9 * (next_u - u):
        next_u = ZERO
    if ZERO < next_v < v < -1e6 and _interpreted(system, u, 2 * v)[3] - 2 * v < 1.9 * (next_v - v):
        next_v = ZERO
    leap = np.floor(min(_steps_to_leap(u, next_u), _steps_to_leap(v, next_v)))
    if 1 < leap < math.inf:
        return u + leap * (next_u - u), v + leap * (next_v - v), leap, h, _INTERPRETED_COST
    return next_u, next_v, 1.0, h, _INTERPRETED_COST


@_helper
def _steps_to_leap(z: float, following: float) -> float:
    """A recovery from far below is steady, so half of it can be taken at once."""
    if following == z:
        return math.inf
    return -z / 2 / (following - z) if ZERO < z < -1000 else 0.0


@_helper
def _flow_step(
    fast: Any, system: System, u: float, v: float, h: float, time: float
) -> tuple[float, float, float, float, int]:
    if min(u, v) == ZERO:
        u, v = _resupplied(fast, system, u, v)
    linear = _linearised(fast, system, u, v)
    f, g = linear[0], linear[1]
    # A loss that does not dwindle with the population, such as a fixed catch, ends it in a finite
    # time. The steps then shrink to nothing, and the per capita loss has no bound.
    sudden = h < 1e-11 * time
    if f < -1e200 or (sudden and h * f < -0.01 and _growth(fast, system, u - 200, v)[0] < 1e9 * f):
        return ZERO, v, 0.0, 0.0, _FLOW_COST
    if g < -1e200 or (sudden and h * g < -0.01 and _growth(fast, system, u, v - 200)[1] < 1e9 * g):
        return u, ZERO, 0.0, 0.0, _FLOW_COST
    # Far from the equilibria a logarithm may take longer strides, and needs fewer decimals.
    room_u = 1 + abs(u - system.small[0]) / 10 * (u > ZERO)
    room_v = 1 + abs(v - system.small[1]) / 10 * (v > ZERO)
    h = min(h or 0.1 / _speed(linear), 3 * room_u / abs(f), 3 * room_v / abs(g), 1e250)
    for _ in range(100):
        du, dv, error_u, error_v = _extrapolated(fast, system, u, v, linear, h)
        error = (abs(error_u) / room_u + abs(error_v) / room_v) / _TOLERANCE
        next_h = h * (min(5.0, max(0.2, 0.85 * error ** (-1 / 6))) if error >= 0 else 0.2)
        if error <= 1:
            return u + du, v + dv, h, next_h, _FLOW_COST
        h = next_h
    return math.nan, math.nan, h, h, _FLOW_COST


@_helper
def _resupplied(fast: Any, system: System, u: float, v: float) -> tuple[float, float]:
    """Give an absent variable a tiny start if it has a supply, as from immigrants or a mother.

    A supply shows as per capita growth that is inversely proportional to the variable.
    """
    other = max(u - system.small[0], v - system.small[1])
    share = (min(other, 0.0) if max(u, v) > ZERO else 0.0) - 25
    seed_u, seed_v = system.small[0] + share, system.small[1] + share
    f, g = _growth(fast, system, seed_u - 200, v)[0], _growth(fast, system, u, seed_v - 200)[1]
    fed_u = u == ZERO and _growth(fast, system, seed_u - 201, v)[0] > 2.7 * f > 0
    fed_v = v == ZERO and _growth(fast, system, u, seed_v - 201)[1] > 2.7 * g > 0
    return (seed_u if fed_u else u), (seed_v if fed_v else v)


@_helper
def _linearised(fast: Any, system: System, u: float, v: float) -> tuple:
    """The two rates, and then their Jacobian by rows."""
    step = 1e-7 + 1e-13 * _distance(system, u, v)
    f, g = _growth(fast, system, u, v)
    f_u, g_u = _growth(fast, system, u - step, v)
    f_v, g_v = _growth(fast, system, u, v - step)
    return f, g, (f - f_u) / step, (f - f_v) / step, (g - g_u) / step, (g - g_v) / step


@_helper
def _speed(linear: tuple) -> float:
    f, g, a, b, c, d = linear
    return abs(f) + abs(g) + abs(a) + abs(b) + abs(c) + abs(d)


@_helper
def _extrapolated(
    fast: Any, system: System, u: float, v: float, linear: tuple, h: float
) -> tuple[float, float, float, float]:
    """Return the change in a time `h`, and its error, by the semi-implicit midpoint rule.

    This is Bader and Deuflhard's method. Its steps stay long where one variable is much quicker
    than the other. SciPy's solvers would take a thousand times longer over a boundary's starts.
    """
    du = dv = error_u = error_v = 0.0
    for i in range(len(_PARTS)):
        part = h / _PARTS[i]
        f, g, a, b, c, d = linear
        a, b, c, d = 1 - part * a, part * b, part * c, 1 - part * d
        determinant = a * d - b * c
        a, b, c, d = d / determinant, b / determinant, c / determinant, a / determinant
        step_u, step_v = part * (a * f + b * g), part * (c * f + d * g)
        moved_u = moved_v = 0.0
        for j in range(_PARTS[i]):
            moved_u, moved_v = moved_u + step_u, moved_v + step_v
            f, g = _growth(fast, system, u + moved_u, v + moved_v)
            f, g = part * f - step_u, part * g - step_v
            if j < _PARTS[i] - 1:
                step_u, step_v = step_u + 2 * (a * f + b * g), step_v + 2 * (c * f + d * g)
        moved_u, moved_v = moved_u + a * f + b * g, moved_v + c * f + d * g
        du, dv = du + _WEIGHTS[i] * moved_u, dv + _WEIGHTS[i] * moved_v
        error_u, error_v = error_u + _ERROR[i] * moved_u, error_v + _ERROR[i] * moved_v
    return du, dv, error_u, error_v


@_helper
def _crossing(fast: Any, system: System, u: float, v: float, h: float, level: float) -> float:
    """The u at which a step of length `h` crosses a level of v, by the secant method."""
    linear = _linearised(fast, system, u, v)
    last_h, last_miss, du = 0.0, v - level, 0.0
    for _ in range(12):
        du, dv, _, _ = _extrapolated(fast, system, u, v, linear, h)
        miss = v + dv - level
        if abs(miss) < 1e-11:
            return u + du
        h, last_h, last_miss = h - miss * (h - last_h) / (miss - last_miss), h, miss
    return math.nan


@_helper
def _growth(fast: Any, system: System, u: float, v: float) -> tuple[float, float]:
    """Each variable's per capita growth, or 0 for one that is absent."""
    if max(abs(u), abs(v)) < _FLOAT_RANGE:
        f, g = fast(math.exp(u), math.exp(v), system.values)
        if math.isfinite(f + g):
            return f, g
    sign_f, log_f, sign_g, log_g = _interpreted(system, u, v)
    f, g = sign_f * math.exp(log_f), sign_g * math.exp(log_g)
    return (0.0 if u <= ZERO else f), (0.0 if v <= ZERO else g)


@_helper
def _interpreted(system: System, u: float, v: float) -> tuple[float, float, float, float]:
    """Run the program, and return the sign and logarithm of each equation."""
    program, numbers = system.program, system.numbers
    numbers[0, 1], numbers[1, 1] = u, v
    for i in range(len(program)):
        operation, result, a, b, c = program[i]
        sign, log = numbers[a, 0], numbers[a, 1]
        other_sign, other_log = numbers[b, 0], numbers[b, 1]
        if operation == _ADD:
            top = max(log, other_log)
            sign, log = _split(sign * math.exp(log - top) + other_sign * math.exp(other_log - top))
            log += top
        elif operation == _MUL:
            sign, log = sign * other_sign, log + other_log
        elif operation == _POW:
            # The exponent has been through a logarithm, and a negative base needs it whole again.
            power = np.rint(1e12 * other_sign * math.exp(other_log)) / 1e12
            sign, log = sign**power, log * power if sign >= 0 or power % 1 == 0 else math.nan
        elif operation == _IF:
            sign, log = numbers[b if sign > 0 else c]
        elif operation == _EXP:
            sign, log = 1.0, sign * math.exp(min(log, 230.0))
        elif operation == _LOG:
            sign, log = _split(log if sign > 0 else math.nan)
        elif operation < _EXPM1 or log > -40:
            sign, log = _split(_applied(operation, sign * math.exp(log)))
        numbers[result, 0], numbers[result, 1] = sign, log
    first, second = system.results
    return numbers[first, 0], numbers[first, 1], numbers[second, 0], numbers[second, 1]


@_helper
def _split(x: float) -> tuple[float, float]:
    return np.sign(x), math.log(abs(x)) if x else 1e10 * ZERO


@_helper
def _applied(operation: int, x: float) -> float:
    """The last ten of the `OPERATIONS`."""
    if operation < _EXPM1:
        return (math.cosh(x), math.cos(x), math.gamma(x))[operation - _COSH]
    if operation < _TANH:
        return math.expm1(x) if operation == _EXPM1 else math.log1p(x)
    return (math.tanh(x), math.sinh(x), math.atan(x), math.sin(x), math.erf(x))[operation - _TANH]
