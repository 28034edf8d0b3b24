"""Every equilibrium of one or two equations in a region, with nothing known about them."""

from collections.abc import Sequence
from functools import lru_cache

import sympy as sp

from allee._support.results import UnresolvedError
from allee.dynamics._evaluate import sign
from allee.dynamics._forms import per_head
from allee.dynamics._nullclines import crossings
from allee.dynamics._roots import positive_roots
from allee.dynamics._stability import State, System


def resting_states(system: System, extent: Sequence[float]) -> list[State]:
    """Return the states up to `extent` at which every change vanishes, in order."""
    # An equilibrium on the very edge of the region must not be lost to rounding.
    reach = [far * (1 + 1e-9) for far in extent]
    origin = (0.0,) * len(extent)
    states = [origin]
    for axis, far in enumerate(reach):
        states += [(*origin[:axis], x, *origin[axis + 1 :]) for x in _on_axis(system, axis, far)]
    if len(extent) == 2:
        states += crossings(system.changes, system.variables, system.parameters, reach)
    return sorted(state for state in states if system.rests(state))


def _on_axis(system: System, axis: int, far: float) -> list[float]:
    """The sizes at which one change vanishes, where only the variable of this axis is present."""
    size, *absent = sorted(system.variables, key=lambda x: x != system.variables[axis])
    changes = [system.changes[axis], *(f for i, f in enumerate(system.changes) if i != axis)]
    for change in changes:
        along = _without(change, *absent) if absent else change
        probes = [{size: far * share, **system.parameters} for share in (1e-7, 0.003, 0.31, 0.97)]
        if along.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
            return []
        if any(sign(along, probe) != 0 for probe in probes):
            return positive_roots(per_head(along, size), size, system.parameters, far)
    where = "".join(f" with no {x}" for x in absent)
    raise UnresolvedError(f"every state{where} is at rest, so the equilibria cannot be listed")


@lru_cache(maxsize=256)
def _without(change: sp.Expr, absent: sp.Symbol) -> sp.Expr:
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
