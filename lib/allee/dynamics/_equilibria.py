"""The states at which a model of several variables is at rest."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import sympy as sp

from allee._support.results import UnresolvedError
from allee.dynamics._evaluate import precise, sign
from allee.dynamics._nullclines import crossings
from allee.dynamics._rewrite import per_capita
from allee.dynamics._roots import positive_roots
from allee.dynamics._system import State, System


def in_plane(system: System, corner: State) -> list[State]:
    """Return the states of two variables, up to `corner`, at which every change vanishes."""
    # An equilibrium on the very edge of the region must not be lost to rounding.
    far = [x * (1 + 1e-9) for x in corner]
    states: list[State] = [(0.0, 0.0)]
    states += [(x, 0.0) for x in _on_axis(system, 0, far[0])]
    states += [(0.0, y) for y in _on_axis(system, 1, far[1])]
    states += crossings(system, far)
    return sorted(state for state in states if system.is_at_rest(state))


def on_locus(
    system: System, locus: Sequence[sp.Expr], growth: sp.Expr, corner: State
) -> list[State]:
    """Return the origin, and the states on a curve at which the `growth` along it vanishes."""
    first, states = system.variables[0], [(0.0,) * len(corner)]
    for root in positive_roots(growth, first, system.parameters, corner[0]):
        state = (root, *(precise(other, {first: root, **system.parameters}) for other in locus))
        if min(state) >= 0:
            states.append(_polished(system, state))
    return states


def _polished(system: System, state: State) -> State:
    """Check all equations. A steep locus magnifies rounding, which Newton's method undoes."""
    found = np.array(state)
    for _ in range(3):
        if system.is_at_rest(polished := tuple(found.tolist())):
            return polished
        found -= np.linalg.pinv(system.slopes(polished, system.variables)) @ system.at(polished)
        if not np.allclose(found, state, rtol=1e-3, atol=0):
            break
    raise UnresolvedError(f"{state} should be an equilibrium, but a variable changes there")


def _on_axis(system: System, axis: int, far: float) -> list[float]:
    """The sizes at which a change vanishes, when only the variable of this axis is present."""
    size, absent = system.variables[axis], system.variables[1 - axis]
    probes = [{size: min(far, 1) * x, **system.parameters} for x in (1e-7, 0.003, 0.31, 0.97)]
    for change in (system.changes[axis], system.changes[1 - axis]):
        along = _without(change, absent)
        if along.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
            return []
        if any(sign(along, probe) != 0 for probe in probes):
            return positive_roots(per_capita(along, size), size, system.parameters, far)
    raise UnresolvedError(f"every state with no {absent} is at rest, so they cannot be listed")


@lru_cache(maxsize=256)
def _without(change: sp.Expr, absent: sp.Symbol) -> sp.Expr:
    """The change, or its limit, when one variable is zero."""
    along = change.xreplace({absent: sp.S.Zero})
    if not along.has(sp.nan, sp.zoo):
        return along
    rare = sp.Dummy(positive=True)
    # With the parameters' signs unknown, SymPy can take a limit of simple terms only.
    terms = sp.Add.make_args(sp.expand_mul(change.xreplace({absent: rare})))
    try:
        along = sp.Add(*(sp.limit(term, rare, 0) for term in terms))
    except NotImplementedError:
        along = sp.Limit(change, absent, 0)
    if along.has(sp.Limit):
        raise UnresolvedError(f"cannot find the limit of {change} as {absent} falls to 0")
    return along
