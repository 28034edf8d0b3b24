"""What every deterministic model can do, given its equations."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike
from scipy.integrate import solve_ivp

from allee._support import checks
from allee._support.progress import progress
from allee._support.results import Equilibrium, Scenario, Trajectory, UnresolvedError
from allee._support.types import Array
from allee.dynamics._evaluate import derivative, fast, function, near_zero, precise
from allee.dynamics._roots import positive_roots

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
    # Equilibria are sought along a curve that holds them all. `_locus` gives the other variables
    # on it as expressions of the first, and `_balanced` says whose change must then vanish.
    _locus: tuple[sp.Expr, ...] = ()
    _balanced = 0

    @property
    def parameters(self) -> Mapping[sp.Symbol, float]:
        """The value of each symbol, ready for ``equations.subs``."""
        raise NotImplementedError

    def change(self, *state: ArrayLike) -> Array:
        """Return each variable's change in one step, or its rate of change, at a state or many."""
        if len(state) != len(self.names):
            raise TypeError(f"change takes {' and '.join(self.names)}, not {len(state)} values")
        values = dict(zip(self.variables, self._checked(*state), strict=True))
        return np.array([fast(change, {**values, **self.parameters}) for change in self._changes])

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
        states = [(0.0,) * len(self.variables)]
        for root in self._roots:
            values = {self.variables[0]: root, **self.parameters}
            states.append((root, *(precise(other, values) for other in self._locus)))
        return tuple(self._linearised(state) for state in states if min(state) >= 0)

    def _linearised(self, state: tuple[float, ...]) -> Equilibrium:
        """The stability test: do all eigenvalues of the Jacobian shrink a disturbance?"""
        point = {**dict(zip(self.variables, state, strict=True)), **self.parameters}
        # Working with changes, not next states, keeps a map's tiny rates from rounding away.
        jacobian = [
            [near_zero(derivative(f, x), point) for x in self.variables] for f in self._changes
        ]
        rates = np.linalg.eigvals(jacobian) if len(state) > 1 else np.array(jacobian[0])
        with np.errstate(all="ignore"):
            # For a map, |1 + rate| < 1 is the same as 2 Re(rate) + |rate|² < 0.
            growth = 2 * rates.real + np.abs(rates) ** 2 if self.discrete else rates.real
        stable = bool(growth.max() < 0)
        eigenvalues = (rates + self.discrete)[np.argsort(-growth, kind="stable")]
        return Equilibrium(state, stable, tuple(np.real_if_close(eigenvalues).tolist()))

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
        symbols = (*self.variables, *self.parameters)
        evaluate = function(sp.Tuple(*self.equations), symbols, "scipy")
        values = np.array(list(self.parameters.values()), dtype=float)

        def right_side(x: Array) -> Array:
            # An empty population stays empty, even where its equation reads 0/0.
            if not (x > 0).any():
                return np.zeros_like(x)
            result = np.array(evaluate(*np.maximum(x, 0), *values), dtype=float)
            if not np.isfinite(result).all():
                where = tuple(x.tolist())
                raise UnresolvedError(f"the equations overflow or are undefined at {where}")
            return result

        with np.errstate(all="ignore"):
            if self.discrete:
                steps = checks.integer("steps", steps, at_most=MAX_STEPS)
                return Trajectory(
                    np.arange(steps + 1.0), _iterate(right_side, state, steps), self.names
                )
            times = np.linspace(0, checks.positive("time", time), 501)
            return Trajectory(times, _integrate(right_side, state, times), self.names)


def _iterate(right_side: Callable[[Array], Array], start: Array, steps: int) -> Array:
    states = np.empty((steps + 1, len(start)))
    states[0] = start
    with progress(steps, "steps") as bar:
        for step in range(steps):
            # A map that overshoots below zero has killed the population.
            states[step + 1] = np.maximum(right_side(states[step]), 0)
            bar.update()
    return states


def _integrate(right_side: Callable[[Array], Array], start: Array, times: Array) -> Array:
    budget = iter(range(500_000))

    def rates(_: float, state: Array) -> Array:
        # The solver never gives up by itself on a solution that blows up or chatters.
        if next(budget, None) is None:
            raise UnresolvedError(f"the solver is stuck near {tuple(state.tolist())}")
        return right_side(state)

    smallest = start[start > 0].min(initial=1.0)
    solution = solve_ivp(
        rates, times[[0, -1]], start, "LSODA", times, rtol=1e-10, atol=1e-14 * smallest
    )
    if not solution.success:
        raise UnresolvedError(f"the solver stopped before time {times[-1]:g}: {solution.message}")
    return np.maximum(solution.y.T, 0)
