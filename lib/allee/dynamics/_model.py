"""What every deterministic model can do, given its equations."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from allee._support import checks
from allee._support.results import Equilibrium, Scenario, Trajectory, UnresolvedError
from allee._support.types import Array
from allee.dynamics import _projection
from allee.dynamics._evaluate import fast, precise
from allee.dynamics._forms import stable_form
from allee.dynamics._roots import positive_roots
from allee.dynamics._stability import State, System

MAX_STEPS = 10_000_000


class Model:
    """A map or a system of differential equations. A subclass only states the biology.

    Attributes
    ----------
    equations
        The right-hand sides, as a SymPy column: the next state of a map, or the rates of change.
    variables
        The symbols of the state.
    names
        What the variables count, such as ``("males", "females")``.
    discrete
        Whether the model is a map.
    """

    equations: sp.ImmutableMatrix
    variables: tuple[sp.Symbol, ...]
    names: tuple[str, ...]
    discrete: bool

    # The most that a variable can be: 1 for a density of occupied sites.
    _capacity = math.inf
    # The field that holds each symbol's value.
    _fields: ClassVar[Mapping[str, sp.Symbol]] = {}
    # A shortcut for the book's models: a curve that holds all their equilibria. `_locus` gives the
    # other variables on it as expressions of the first, and `_balanced` whose change must vanish.
    _locus: tuple[sp.Expr, ...] = ()
    _balanced = 0

    @property
    def parameters(self) -> dict[sp.Symbol, float]:
        """The value of each symbol, ready for ``equations.subs``."""
        return {symbol: getattr(self, name) for name, symbol in self._fields.items()}

    def with_parameters(self, /, **changes: float) -> Self:
        """Return the same model with some parameters changed, by the names that made it."""
        model: Any = self
        check_names(changes, [field.name for field in fields(model)])
        return replace(model, **changes)

    def change(self, *state: ArrayLike) -> Array:
        """Return each variable's change in one step, or its rate of change, at a state or many."""
        if len(state) != len(self.names):
            raise TypeError(f"change takes {' and '.join(self.names)}, not {len(state)} values")
        values: dict[sp.Symbol, Any] = dict(zip(self.variables, self._checked(*state), strict=True))
        return np.array(
            [fast(f, values | self.parameters) for f in map(stable_form, self._changes)]
        )

    def equilibria(self) -> list[Equilibrium]:
        """Return every non-negative equilibrium, smallest first, starting with the origin."""
        return list(self._equilibria)

    def scenario(self) -> Scenario:
        """Say whether populations always die out, always survive, or face a threshold."""
        origin, *positive = self._equilibria
        if not positive:
            return Scenario.EXTINCTION
        return Scenario.THRESHOLD if origin.stable else Scenario.SURVIVAL

    @property
    def _symbols(self) -> Mapping[str, sp.Symbol]:
        """The symbol of each parameter, by the name that `with_parameters` takes."""
        model: Any = self
        names = {symbol: name for name, symbol in self._fields.items()}
        added = [field.name for field in fields(model) if field.name not in self._fields]
        for symbol, value in self.parameters.items():
            # A subclass does not say which field holds a symbol of its own, but the value does.
            holders = [name for name in added if getattr(self, name) is value]
            names.setdefault(symbol, holders[0] if len(holders) == 1 else symbol.name)
        return {names[symbol]: symbol for symbol in self.parameters}

    @property
    def _corner(self) -> State:
        """The far corner of the region in which equilibria are sought."""
        return (min(self._capacity, 1e100),) * len(self.variables)

    @cached_property
    def _as_published(self) -> bool:
        """Whether the equations are those for which the class's shortcuts were derived."""
        ours = next(kind for kind in type(self).__mro__ if kind.__module__.startswith("allee."))
        return self.equations == getattr(ours, "equations", None)

    def _require_published(self, what: str) -> None:
        if not self._as_published:
            raise UnresolvedError(
                f"{what} rests on equations that {type(self).__name__} has changed: "
                "state the model with dynamics.from_equations instead"
            )

    @cached_property
    def _system(self) -> System:
        return System(self._changes, self.variables, self.parameters, self.discrete)

    @property
    def _changes(self) -> list[sp.Expr]:
        pairs = zip(self.equations, self.variables, strict=True)
        return [right - x if self.discrete else right for right, x in pairs]

    @cached_property
    def _per_capita(self) -> sp.Expr:
        """Growth along the locus: its roots are the positive equilibria."""
        first, *others = self.variables
        change = self._changes[self._balanced].xreplace(dict(zip(others, self._locus, strict=True)))
        return sp.Add(*(term / first for term in sp.Add.make_args(change)))

    @cached_property
    def _roots(self) -> list[float]:
        return positive_roots(self._per_capita, self.variables[0], self.parameters, self._capacity)

    @property
    def _rare_growth(self) -> float:
        """Growth somewhere below every positive equilibrium."""
        rare = self._roots[0] / 2 if self._roots else min(1, self._capacity / 2)
        return precise(self._per_capita, {self.variables[0]: rare, **self.parameters}, 700)

    @cached_property
    def _equilibria(self) -> tuple[Equilibrium, ...]:
        self._require_published("the search for equilibria")
        states = [(0.0,) * len(self.variables)]
        for root in self._roots:
            values = {self.variables[0]: root, **self.parameters}
            states.append((root, *(precise(other, values) for other in self._locus)))
        return tuple(self._linearised(self._at_rest(x)) for x in states if min(x) >= 0)

    def _at_rest(self, state: State) -> State:
        """Check all equations. A steep locus magnifies rounding, which Newton's method undoes."""
        system, found = self._system, np.array(state)
        for _ in range(3):
            if system.rests(polished := tuple(found.tolist())):
                return polished
            found -= np.linalg.pinv(system.slopes(polished, self.variables)) @ system.at(polished)
            if not np.allclose(found, state, rtol=1e-3, atol=0):
                break
        raise UnresolvedError(f"{state} should be an equilibrium, but a variable changes there")

    def _linearised(self, state: State) -> Equilibrium:
        return self._system.linearised(state)

    def _checked(self, *state: ArrayLike) -> Sequence[Array]:
        most = self._capacity if self._capacity < math.inf else None
        arrays = [
            checks.numbers(name, value, at_least=0, at_most=most)
            for name, value in zip(self.names, state, strict=True)
        ]
        try:
            return np.broadcast_arrays(*arrays)
        except ValueError:
            shapes = " and ".join(str(array.shape) for array in arrays)
            message = f"{' and '.join(self.names)} must have matching shapes, not {shapes}"
            raise ValueError(message) from None

    def _project(
        self, *start: float, steps: int | None = None, time: float | None = None
    ) -> Trajectory:
        """Follow one start: a map for `steps` steps, or a flow at 501 moments up to `time`."""
        pairs = zip(self.names, start, strict=True)
        state = np.array(self._checked(*(checks.number(name, x) for name, x in pairs)))
        if (time if self.discrete else steps) is not None:
            kind, right, wrong = (
                ("discrete", "steps", "time") if self.discrete else ("continuous", "time", "steps")
            )
            raise TypeError(f"this model runs in {kind} time: give {right}, not {wrong}")
        equations = [stable_form(equation) for equation in self.equations]
        right_side = _projection.right_side(equations, self.variables, self.parameters)
        with np.errstate(all="ignore"):
            if self.discrete:
                steps = checks.integer("steps", steps, at_most=MAX_STEPS)
                states = _projection.iterate(right_side, state, steps)
                return Trajectory(np.arange(steps + 1.0), states, self.names)
            times = np.linspace(0, checks.positive("time", time), 501)
            return Trajectory(times, _projection.integrate(right_side, state, times), self.names)


def check_names(changes: Mapping[str, float], names: Sequence[str]) -> None:
    if unknown := [name for name in changes if name not in names]:
        raise TypeError(f"no parameter called {', '.join(unknown)}: there are {', '.join(names)}")
