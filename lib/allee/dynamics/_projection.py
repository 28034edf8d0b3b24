"""Follow one population through time."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache

import numpy as np
import sympy as sp
from scipy.integrate import LSODA

from allee._support.progress import progress
from allee._support.results import UnresolvedError
from allee._support.search import bisect
from allee._support.types import Array
from allee.dynamics._evaluate import function, near_zero

_MAX_SOLVER_STEPS = 300_000


def right_side(
    equations: Sequence[sp.Expr],
    variables: Sequence[sp.Symbol],
    parameters: Mapping[sp.Symbol, float],
) -> Callable[[Array], Array]:
    """Return the equations as a function of the state. Where they read 0/0, it is their limit."""
    evaluate = function(sp.Tuple(*equations), (*variables, *parameters), "scipy")
    values = np.array(list(parameters.values()), dtype=float)

    @cache
    def careful(state: tuple[float, ...]) -> Array:
        point = {**dict(zip(variables, state, strict=True)), **parameters}
        result = np.array([near_zero(equation, point) for equation in equations])
        # An endless rate of loss has nothing to take from a variable at zero.
        result[(result == -math.inf) & np.equal(state, 0)] = 0
        if not np.isfinite(result).all():
            raise UnresolvedError(f"the equations overflow or are undefined at {state}")
        return result

    def at(state: Array) -> Array:
        state = np.maximum(state, 0)
        result = np.array(evaluate(*state, *values), dtype=float)
        return result if np.isfinite(result).all() else careful(tuple(state.tolist()))

    return at


def iterate(step: Callable[[Array], Array], start: Array, steps: int) -> Array:
    """Return the states of a map, a row for each step."""
    states = np.empty((steps + 1, len(start)))
    states[0] = start
    with progress(steps, "steps") as bar:
        for i in range(steps):
            # A map that overshoots below zero has killed the population.
            states[i + 1] = np.maximum(step(states[i]), 0)
            bar.update()
    return states


def integrate(rates: Callable[[Array], Array], start: Array, times: Array) -> Array:
    """Return the states of a flow at `times`. A variable that falls to zero goes no lower."""
    states = np.empty((len(times), len(start)))
    states[0], done = start, 1
    solver, peak = _solver(rates, 0, start, times[-1]), start
    with progress(None, "steps") as bar:
        for _ in range(_MAX_SOLVER_STEPS):
            before = solver.y.copy()
            message = solver.step()
            if solver.status == "failed" or not np.isfinite(solver.y).all():
                raise UnresolvedError(f"the solver stopped at time {solver.t:g}: {message}")
            now, state, peak = solver.t, solver.y, np.maximum(peak, solver.y)
            # A catch that does not dwindle with the stock ends it in a finite time.
            lost = (before > 0) & (state <= 0)
            if now - solver.t_old < 1e-13 * now:  # It falls faster than time can be resolved.
                lost |= (state < 1e-3 * peak) & (state < before)
            if (state[lost] < 0).any():
                now, state = _moment_of_loss(solver, lost)
                lost &= state <= 0
            if (reached := int(np.searchsorted(times, now, side="right"))) > done:
                states[done:reached] = solver.dense_output()(times[done:reached]).T
                done = reached
            # Steps grow without limit at an equilibrium, until one is long enough to leap from it.
            faded = state <= 1e-60 * peak
            still = faded | (np.abs(state - before) <= 1e-13 * state)
            if still.all() and _has_settled(rates, state, peak, now - solver.t_old):
                states[done:], done = np.where(faded, 0, state), len(times)
            if done == len(times):
                return np.maximum(states, 0)
            if lost.any():
                solver = _solver(rates, now, np.where(lost, 0, state), times[-1])
            bar.update()
    raise UnresolvedError(
        f"the solver took {_MAX_SOLVER_STEPS:,} steps to reach time {solver.t:.3g}, near "
        f"{tuple(solver.y.tolist())}: the time is too long, or the population blows up or chatters"
    )


def _jacobian(rates: Callable[[Array], Array], state: Array, size: Array) -> Array:
    """A rough one, in shares of `size`."""
    changes = [rates(state + push) - rates(state) for push in 1e-7 * np.diag(size)]
    return np.transpose(changes) / size[:, None] / 1e-7


def _has_settled(rates: Callable[[Array], Array], state: Array, peak: Array, step: float) -> bool:
    """Whether the state will never change in its first twelve digits."""
    # A variable that has faded past all notice is measured against what it once was.
    size = np.where(state > 1e-60 * peak, state, 1e-40 * peak + 1e-290)
    change = rates(state) / size
    free = (state > 0) | (change > 0)
    if not change[free].any():
        return True
    jacobian = _jacobian(rates, state, size)[np.ix_(free, free)]
    if np.linalg.eigvals(jacobian).real.max() < 0:
        return bool(np.abs(np.linalg.solve(jacobian, change[free])).max() < 1e-12)
    if step * np.abs(jacobian).max() > 1e12:
        raise UnresolvedError(f"the time is too long to tell whether it stays at {state.tolist()}")
    return False


def _moment_of_loss(solver: LSODA, lost: np.ndarray) -> tuple[float, Array]:
    course = solver.dense_output()
    _, now = bisect(lambda t: (course(t)[lost] <= 0).any(), solver.t_old, solver.t, within=0)
    return float(now), course(now)


def _solver(rates: Callable[[Array], Array], now: float, start: Array, end: float) -> LSODA:
    held = start <= 0

    def limited(_: float, state: Array) -> Array:
        result = rates(state)
        return np.where(held & (state <= 0), np.maximum(result, 0), result)

    # Errors are relative to each variable, since a cycle can pass very near zero and recover.
    size = np.where(held, start[~held].min(initial=1.0), start)
    tolerance = np.maximum(np.where(held, 1e-14, 1e-60) * size, 1e-300)
    # LSODA's own first step is a share of the whole time, which can leap over everything.
    speeds = [rates(start) / size, _jacobian(rates, start, size).ravel()]
    first = min(end - now, 1e-7 / (np.abs(np.concatenate(speeds)).max() + 1e-300))
    return LSODA(limited, now, start, end, first_step=first, rtol=1e-10, atol=tolerance)
