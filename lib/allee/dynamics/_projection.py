"""Follow one population through time, however small it becomes."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import mpmath
import numpy as np
import sympy as sp
from scipy.integrate import LSODA

from allee._support.progress import progress
from allee._support.results import UnresolvedError
from allee._support.search import bisect
from allee._support.types import Array, Flags
from allee.dynamics._evaluate import function
from allee.dynamics._rewrite import per_capita, stable_form
from allee.dynamics._system import System

_MAX_SOLVER_STEPS = 300_000
# Between these sizes, a product of several variables still fits in a float. Beyond them the numbers
# are mpmath's, whose exponents have no limit.
_LEAST, _MOST = 1e-40, 1e40
# A variable whose logarithm is below this is dropped: its recovery would take as many generations.
_LOST_LOG = -1e9
_LOST = mpmath.exp(_LOST_LOG)
# This stands for zero, so that 0/0 evaluates to its limit.
_ALMOST_ZERO = _LOST**1e6


def _evaluators(system: System, expressions: Iterable[sp.Expr]) -> tuple[Callable, Callable]:
    """Return the expressions as functions of a state: in floats, and in mpmath's numbers."""
    forms, symbols = sp.Tuple(*expressions), (*system.variables, *system.parameters)
    values = list(map(np.float64, system.parameters.values()))
    for_floats, for_mpmath = function(forms, symbols, "scipy"), function(forms, symbols, "mpmath")
    exact = list(map(mpmath.mpf, values))

    def in_floats(state: Any) -> Array:
        return np.array(for_floats(*map(np.float64, state), *values), dtype=float)

    def in_mpmath(state: Any) -> list:
        sizes = [mpmath.mpf(x or _ALMOST_ZERO) for x in state]
        try:
            return [mpmath.mpf(y) for y in for_mpmath(*sizes, *exact)]
        except (ArithmeticError, TypeError, ValueError):
            raise _undefined(state) from None

    return in_floats, in_mpmath


def _undefined(state: Any) -> UnresolvedError:
    return UnresolvedError(f"the equations overflow or are undefined at {tuple(map(float, state))}")


def iterate(system: System, start: Array, steps: int) -> Array:
    """Return the states of a map, a row for each step."""
    in_floats, in_mpmath = _evaluators(system, map(stable_form, system.equations))
    states, state = np.empty((steps + 1, len(start))), start.tolist()
    states[0] = sizes = state  # The sizes are the state, rounded to floats.
    step = 0
    for step in progress(range(1, steps + 1), "steps"):
        last = state
        ordinary = all(_LEAST < size < _MOST or not x for size, x in zip(sizes, last, strict=True))
        state = sizes = in_floats(sizes).tolist() if ordinary else [math.nan]
        if not all(_LEAST < size < _MOST for size in sizes):
            # A map that overshoots below zero has killed the population.
            state = [0 if x < _LOST else x for x in in_mpmath(last)]
            if not all(map(math.isfinite, sizes := list(map(float, state)))):
                raise _undefined(last)
        states[step] = sizes
        if state == last:
            break
    # Not in the loop: a Ctrl-C during this would reach the bar's finaliser, and be ignored.
    states[step + 1 :] = sizes
    return states


def integrate(system: System, start: Array, times: Array) -> Array:
    """Return the states of a flow at `times`, by following the logarithms of those present."""
    equations = list(map(stable_form, system.equations))
    in_floats, in_mpmath = _evaluators(system, map(per_capita, equations, system.variables))
    change_in_floats, change_in_mpmath = _evaluators(system, equations)

    def sizes(logs: Array) -> list:
        return list(map(mpmath.exp, np.where(present, logs, -math.inf)))

    def growth(_: float, logs: Array) -> Array:
        if np.abs(logs).max() < math.log(_MOST):
            rates = np.where(present, in_floats(present * np.exp(logs)), 0)
            if np.isfinite(rates).all():
                return rates
        return np.where(present, np.array(in_mpmath(sizes(logs)), dtype=float), 0)

    def arrivals(logs: Array) -> Array:
        """The logarithm of each absent variable's supply, as from immigrants, in an instant."""
        supplies = [max(x, 0) * 1e-20 for x in change_in_mpmath(sizes(logs))]
        return np.where(present, -math.inf, [float(mpmath.log(x)) for x in supplies])

    def is_resupplied(logs: Array) -> bool:
        return not present.all() and arrivals(logs).max() > _LOST_LOG / 2

    states = np.tile(start, (len(times), 1))
    if (start >= _LEAST).all() and not change_in_floats(start).any():
        return states  # A logarithm's rounding could tip it off an unstable equilibrium.
    present: Flags = start > 0
    # The solver starts again, with its clock at 0, whenever a variable comes or goes.
    logs, began, done, solver = np.log(start), 0.0, 1, None
    with progress(None, "steps") as bar:
        for _ in range(_MAX_SOLVER_STEPS):
            if solver is None:
                logs = np.where(present, logs, arrivals(logs))
                present = logs > np.where(present, _LOST_LOG, _LOST_LOG / 2)
                logs = np.where(present, logs, 0)
                solver, speed = _solver(growth, logs, times[-1] - began)
            before, message = logs, solver.step()
            if solver.status == "failed" or not solver.y.max() < 709:
                raise UnresolvedError(
                    f"by time {began + solver.t:g}, {message or 'the population overflows'}"
                )
            now, logs = solver.t, solver.y.copy()
            if resupplied := is_resupplied(logs):
                now = _time_when(is_resupplied, solver)
                logs = solver.dense_output()(now)
            last = solver.status == "finished" and not resupplied
            reached = len(times) if last else int(np.searchsorted(times, began + now, side="right"))
            if reached > done:
                course = solver.dense_output()(times[done:reached] - began)
                states[done:reached], done = present * np.exp(course.T), reached
            step = solver.t - solver.t_old
            # At an equilibrium the steps would grow until one was long enough to leap from it.
            if last or (step * speed > 1e6 and np.abs(logs - before).max() < 1e-13):
                states[done:] = present * np.exp(logs)
                return states
            # A loss that does not dwindle with the population ends it in a finite time.
            lost = (logs < _LOST_LOG) | ((step < 1e-13 * now) & (logs < before - 1e-3))
            if lost.any() or resupplied:
                present, began, solver = present & ~lost, began + now, None
            elif step < 1e-13 * now and (logs > before + 1e-3).any():
                raise UnresolvedError(f"at time {began + now:g}, the population blows up")
            bar.update()
    raise UnresolvedError(
        f"the solver took {_MAX_SOLVER_STEPS:,} steps to reach time {began + now:.3g}: "
        "the time is too long, or the population chatters at a jump in the equations"
    )


def _time_when(holds: Callable[[Array], bool], solver: LSODA) -> float:
    """Return a time in the last step just after `holds` turned true: clear of rounding's noise."""
    course, margin = solver.dense_output(), 1e-4 * (solver.t - solver.t_old)
    _, first = bisect(lambda t: holds(course(t)), solver.t_old, solver.t, within=margin)
    return min(float(first) + margin, solver.t)


def _solver(growth: Callable, logs: Array, duration: float) -> tuple[LSODA, float]:
    """Return a solver, and the rate of the quickest process at its start."""
    rates = growth(0, logs)
    slopes = [(rates - growth(0, logs - push)) / 1e-6 for push in 1e-6 * np.eye(len(logs))]
    speed = np.abs([rates, *slopes]).max() + 1e-300
    # LSODA's own first step is a share of the whole time, which can leap over everything.
    first = min(duration, 1e-6 / speed)
    return LSODA(growth, 0, logs, duration, first_step=first, rtol=1e-13, atol=2e-11), speed
