"""What the equilibria say about fates before any start is followed, and where to try starts."""

import math
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from allee._support.results import Equilibrium
from allee._support.types import Array
from allee.dynamics._evaluate import fast
from allee.dynamics._system import State, System

# A fate is a number with a bit for each variable that persists, the first variable's the lowest.
Fates = NDArray[np.int8]


class Trap(NamedTuple):
    """A box of states that all have one fate."""

    low: ArrayLike
    high: ArrayLike
    fate: int


class Landmarks(NamedTuple):
    """What a model's equilibria tell the follower, so that it can settle a fate sooner."""

    # Each variable's least and greatest positive value at an equilibrium.
    small: State
    large: State
    traps: Sequence[Trap] = ()
    # Each equilibrium that a flow may circle, and how far to its left, in logarithms, all paths
    # cross its level in one direction.
    centres: Sequence[tuple[State, float]] = ()
    # Whether there may be an equilibrium at which every variable is positive.
    coexist: bool = True


def landmarks(system: System, equilibria: Sequence[Equilibrium]) -> Landmarks:
    """Return what a full list of equilibria tells."""
    small, large = scales([e.state for e in equilibria], len(system.variables))
    interior = [e for e in equilibria if min(e.state) > 0]
    circled = [e for e in interior if not system.discrete and np.prod(e.eigenvalues).real > 0]
    return Landmarks(
        small,
        large,
        [_trap(system, e, equilibria, small) for e in equilibria],
        [(e.state, _one_way_distance(system, *e.state)) for e in circled if len(e.state) == 2],
        coexist=bool(interior),
    )


def scales(states: ArrayLike, count: int) -> tuple[State, State]:
    """Return each variable's least and greatest positive value, or 1 if it has none."""
    columns = [x[x > 0].tolist() or [1.0] for x in np.reshape(states, (-1, count)).T]
    return tuple(map(min, columns)), tuple(map(max, columns))


def trial_starts(states: Sequence[State], count: int, capacity: float) -> list[Array]:
    """Return starts beside the equilibria at `states`, and then starts spread far around them."""
    # Without equilibria to give a scale, the spread is over all that units could make likely.
    small, large = np.array(scales(states or [(1e-6,) * count, (1e9,) * count], count))
    # No push or end is round, so that no start sits on a cycle or on a line of symmetry.
    pushes = np.array(list(product((-1, 1), repeat=count))) * [0.00113, 0.00171][:count]
    beside = [np.where(x, x * (1 + pushes), small * np.abs(pushes)) for x in np.array(states)]
    lows, highs = small * [0.00107, 0.00131][:count], np.minimum(103 * large, capacity)
    lines = np.geomspace(lows, highs, 400 if count == 1 else 20).T
    spread = np.stack(np.meshgrid(*lines), axis=-1).reshape(-1, count)
    return [starts.clip(max=capacity) for starts in (*beside, spread)]


def _trap(system: System, centre: Equilibrium, every: Sequence[Equilibrium], small: State) -> Trap:
    """The box about an equilibrium: if it is stable, a thousandth of the way to the next one."""
    state = np.array(centre.state)
    size = np.where(state > 0, state, small)
    with np.errstate(over="ignore"):
        gap = min([1, *(np.abs((state - e.state) / size).max() for e in every if e is not centre)])
    radius = 1e-3 * gap * size
    # A threshold may lie closer than any search can see, so the corner must be contracting too.
    if not (centre.stable and system.is_stable_near(tuple((state + radius).tolist()))):
        radius = 1e-11 * state
    return Trap(state - radius, state + radius, sum(2**i for i, x in enumerate(state) if x))


def _one_way_distance(system: System, x: float, y: float) -> float:
    """How far to the left of (x, y), in logarithms, the second variable's change keeps its sign."""
    distances = np.geomspace(1e-7, 100, 2000)
    upward = np.sign(fast(system.changes[1], system.point([x * np.exp(-distances), y])))
    agree = np.logical_and.accumulate(upward * upward[0] > 0)
    return math.inf if agree.all() else float(distances[agree].max(initial=0))
