"""What every deterministic model can do, given its equations."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeVar, cast, overload

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike, NDArray

from allee._support import checks
from allee._support.results import Equilibrium, Scenario, Trajectory, UnresolvedError
from allee._support.types import Array, Flags
from allee.dynamics import _boundary, _equilibria, _fates, _projection
from allee.dynamics._evaluate import fast
from allee.dynamics._fates import Fates, Landmarks
from allee.dynamics._parse import plain_name
from allee.dynamics._rewrite import stable_form
from allee.dynamics._system import State, System

if TYPE_CHECKING:
    from allee.dynamics._follower import Follower

T = TypeVar("T")

MAX_STEPS = 10_000_000


class Model:
    """A map or a system of differential equations. A subclass only states the biology.

    No variable goes below zero: one that a map or a fixed catch would take there stops at it.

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
    # For each field that holds a parameter: its symbol, and the check of its value.
    _fields: ClassVar[Mapping[str, tuple[sp.Symbol, Callable[[str, Any], object]]]] = {}
    # A curve that holds all equilibria, as the other variables in terms of the first. A model needs
    # one if the general search cannot serve it, or if an explorer's JavaScript searches along it.
    _locus: tuple[sp.Expr, ...] = ()
    # Whether a population can pass an equilibrium, so that the equilibria do not fix the scenario.
    _overshoots = True

    def __init_subclass__(cls) -> None:
        if "equations" in vars(cls) and hasattr(cls.__base__, "equations"):
            raise TypeError(
                f"{cls.__name__} changes equations on which the methods that it inherits rest: "
                "state the model with dynamics.from_equations instead"
            )

    def __post_init__(self) -> None:
        checks.fields(self, **{name: check for name, (_, check) in self._fields.items()})

    @property
    def parameters(self) -> dict[sp.Symbol, float]:
        """The value of each symbol, ready for ``equations.subs``."""
        return {symbol: getattr(self, name) for name, symbol in self._symbols.items()}

    def with_parameters(self, /, **changes: float) -> Self:
        """Return the same model with some parameters changed, by the names that made it."""
        self._check_names(changes)
        return replace(cast(Any, self), **changes)

    def change(self, *state: ArrayLike) -> Array:
        """Return each variable's change in one step, or its rate of change, at a state or many."""
        if len(state) != len(self.names):
            raise TypeError(f"change takes {' and '.join(self.names)}, not {len(state)} values")
        point = self._system.point(self._checked(*state))
        return np.array([fast(stable_form(f), point) for f in self._changes])

    def equilibria(self) -> list[Equilibrium]:
        """Return every non-negative state at which no variable changes, sorted by state.

        Those on an axis are included. They are sought from 1e-300 to 1e100 if there is one
        variable, and from 1e-50 to 1e30 if there are two, but not beyond the most that a variable
        can be. A centre does not count as stable. Where the equations read 0/0 at the origin its
        eigenvalues are NaN, and it is stable only if small populations shrink in whatever
        proportions they start.

        Raises
        ------
        allee.UnresolvedError
            If they cannot be listed, as when a whole curve of states is at rest.
        """
        return list(self._equilibria)

    def project(
        self, /, *start: float, steps: int | None = None, time: float | None = None, **sizes: float
    ) -> Trajectory:
        """Follow one population.

        Parameters
        ----------
        *start, **sizes
            The value of each variable at the start, in the order of `names` or by name.
        steps
            For a map, the number of steps, at most 10 million.
        time
            For a flow, the time to run. It is reported at 501 even moments.

        Returns
        -------
        Trajectory
            Each variable is an attribute, under its name. One that is too small for a float reads
            0, but is still followed and may recover.
        """
        pairs = zip(self.names, self._ordered(start, sizes), strict=True)
        state = np.array(self._checked(*(checks.number(name, x) for name, x in pairs)))
        if (time if self.discrete else steps) is not None:
            kind, right, wrong = (
                ("discrete", "steps", "time") if self.discrete else ("continuous", "time", "steps")
            )
            raise TypeError(f"this model runs in {kind} time: give {right}, not {wrong}")
        with np.errstate(all="ignore"):
            if self.discrete:
                steps = checks.integer("steps", steps, at_most=MAX_STEPS)
                states = _projection.iterate(self._system, state, steps)
                return Trajectory(np.arange(steps + 1.0), states, self.names)
            times = np.linspace(0, checks.positive("time", time), 501)
            return Trajectory(times, _projection.integrate(self._system, state, times), self.names)

    @overload
    def fate(self, /, *start: float, **sizes: float) -> tuple[str, ...]: ...
    @overload
    def fate(self, /, *start: ArrayLike, **sizes: ArrayLike) -> NDArray[np.object_]: ...
    def fate(self, /, *start: ArrayLike, **sizes: ArrayLike) -> tuple[str, ...] | NDArray:
        """Name the variables that persist: steadily, on a cycle, in chaos or without limit.

        A variable is lost if it reaches zero or falls toward it for ever. No dip is too deep to
        recover from, so a real population of whole animals can be lost where this one is not.
        Chaos counts as persistent once it has lasted a million steps without a trend.

        Parameters
        ----------
        *start, **sizes
            The value of each variable at the start, in the order of `names` or by name: numbers,
            or arrays that broadcast together.

        Returns
        -------
        tuple of str, or an array of tuples
            For each start, such as ``("prey", "fox")``, ``("prey",)`` or ``()``.

        Raises
        ------
        allee.UnresolvedError
            If a population changes too slowly for its fate to be found, or swings ever wider.
        """
        bits = list(enumerate(self.names))
        every = (tuple(x for i, x in bits if fate & 2**i) for fate in range(2 ** len(bits)))
        return np.fromiter(every, dtype=object)[self._fates_of(self._ordered(start, sizes))]

    @overload
    def survives(self, /, *start: float, **sizes: float) -> bool: ...
    @overload
    def survives(self, /, *start: ArrayLike, **sizes: ArrayLike) -> Flags: ...
    def survives(self, /, *start: ArrayLike, **sizes: ArrayLike) -> bool | Flags:
        """Say whether every variable persists. Give a start, or arrays of them, as for `fate`."""
        lives = self._is_survival(self._fates_of(self._ordered(start, sizes)))
        return lives if lives.ndim else bool(lives)

    def scenario(self, *, overshoot: bool = True) -> Scenario:
        """Say whether populations always die out, always survive, or face a threshold.

        A population dies out if nothing at all is left. Starts are tried beside each equilibrium,
        and from a thousandth of the smallest to a hundred times the largest, with every variable
        present. `fate` tells which variables persist.

        Parameters
        ----------
        overshoot
            If false, go by the equilibria and the signs of growth alone, as Table 1 of Boukal &
            Berec (2002) does. That ignores the crashes and cycles that can end a population.

        Raises
        ------
        allee.UnresolvedError
            If the fate of a start cannot be found.
        """
        if checks.flag("overshoot", overshoot) and self._overshoots:
            seen = self._outcomes_by_trial()
        else:
            seen = self._outcomes_by_equilibria()
        if seen == {False}:
            return Scenario.EXTINCTION
        if sum(min(state) > 0 for state in self._listed_states) > 2:
            return Scenario.MULTIPLE
        return Scenario.THRESHOLD if False in seen else Scenario.SURVIVAL

    def extinction_boundary(self, extent: ArrayLike | None = None) -> list[Array]:
        """Return the curves that separate starts with different fates.

        Parameters
        ----------
        extent
            The far corner of the region to search. By default it is the model's own, or the whole
            state space if that is bounded, and otherwise four times the largest equilibrium.

        Returns
        -------
        list of arrays
            One state in each row, in order along the curve, each located to about eight digits.
            With one variable, each array is a single point. The list is empty if all starts off the
            axes share one fate. A sliver thinner than a hundredth of the extent can be missed, or
            for a flow an island under a twentieth across: narrow the extent to see it.
        """
        if len(self.names) > 2:
            raise TypeError("with three variables the boundary is a surface, and has no curves")
        return self._basins(extent).boundary

    def _basins(self, extent: ArrayLike | None) -> _boundary.Basins:
        corner = self._view(extent)
        smallest, _ = _fates.scales([*self._listed_states, corner], len(corner))
        return _boundary.basins(self._fate_finder(), smallest, corner, self.discrete)

    def _view(self, extent: ArrayLike | None) -> State:
        """The far corner of a plot or a boundary: the checked `extent`, or the default."""
        count, bounded = len(self.names), self._capacity < math.inf
        if extent is not None:
            return checked_extent(extent, count, self._capacity if bounded else None)
        if bounded:
            return self._corner
        return tuple(4 * x for x in _fates.scales(self._listed_states, count)[1])

    @property
    def _symbols(self) -> Mapping[str, sp.Symbol]:
        """The symbol of each parameter, by the name that `with_parameters` takes."""
        return {name: symbol for name, (symbol, _) in self._fields.items()}

    @property
    def _changes(self) -> tuple[sp.Expr, ...]:
        return _changes_of(self.equations, self.variables, self.discrete)

    @cached_property
    def _system(self) -> System:
        return System(self.equations, self._changes, self.variables, self.parameters, self.discrete)

    @property
    def _corner(self) -> State:
        """The far corner of the region in which equilibria are sought."""
        plane = len(self.names) == 2 and not self._locus
        return (min(self._capacity, 1e30 if plane else 1e100),) * len(self.names)

    @cached_property
    def _locus_growth(self) -> sp.Expr:
        """The first variable's per capita growth along the locus. Its roots are the equilibria."""
        first, *others = self.variables
        change = self._changes[0].xreplace(dict(zip(others, self._locus, strict=True)))
        return sp.Add(*(term / first for term in sp.Add.make_args(change)))

    @cached_property
    def _states(self) -> list[State]:
        if self._locus:
            return _equilibria.on_locus(self._system, self._locus, self._locus_growth, self._corner)
        return _equilibria.in_plane(self._system, self._corner)

    @cached_property
    def _listed_states(self) -> list[State]:
        """The states at rest, or none if they cannot be listed. Fates can be found without them."""
        try:
            return self._states
        except UnresolvedError:
            return []

    @cached_property
    def _equilibria(self) -> tuple[Equilibrium, ...]:
        smallest, _ = _fates.scales(self._states, len(self.names))
        return tuple(self._system.equilibrium(state, smallest) for state in self._states)

    @cached_property
    def _landmarks(self) -> Landmarks:
        if not self._listed_states:
            return Landmarks(*_fates.scales([], len(self.names)))
        return _fates.landmarks(self._system, self._equilibria)

    def _follower(self, marks: Landmarks) -> "Follower":
        from allee.dynamics._follower import Follower  # Loads Numba, which takes a moment.

        return Follower(self._system, marks)

    def _fate_finder(self) -> Callable[[Array], Fates]:
        """Return a function that gives the fate of the start in each row."""
        if not self._overshoots and self.scenario() is Scenario.EXTINCTION:
            return lambda starts: np.zeros(len(starts), dtype=np.int8)
        return self._follower(self._landmarks)

    def _fates_of(self, start: Sequence[ArrayLike]) -> Fates:
        starts = np.stack(self._checked(*start), axis=-1)
        return self._fate_finder()(starts.reshape(-1, len(start))).reshape(starts.shape[:-1])

    def _is_survival(self, fates: Fates) -> Flags:
        return fates == 2 ** len(self.names) - 1

    def _outcomes_by_trial(self) -> set[bool]:
        """Return a set with True if some start leaves a population, and False if some dies out."""
        seen = (
            {any(e.state) for e in self._equilibria if e.stable} if self._listed_states else set()
        )
        if len(seen) < 2:
            find = self._fate_finder()
            for starts in _fates.trial_starts(self._listed_states, len(self.names), self._capacity):
                defined = ~np.asarray(np.isnan(self.change(*starts.T)).any(axis=0))
                for i in np.flatnonzero(~defined):  # It may be a mere overflow.
                    defined[i] = not np.isnan(self._system.at(starts[i])).any()
                if len(seen := seen | {*(find(starts[defined]) > 0).tolist()}) == 2:
                    break
        return seen

    def _outcomes_by_equilibria(self) -> set[bool]:
        """The same set, with False for a stable origin and True for any other equilibrium."""
        found = self._equilibria
        return {any(e.state) or not e.stable for e in found} or {True}

    def _check_names(self, changes: Mapping[str, float]) -> None:
        if unknown := ", ".join(name for name in changes if name not in self._fields):
            raise TypeError(f"no parameter called {unknown}: there are {', '.join(self._fields)}")

    def _ordered(self, start: tuple[T, ...], sizes: Mapping[str, T]) -> list[T]:
        """Put a start that was given in order, by name or both into the order of `names`."""
        by_name = {plain_name(name): size for name, size in sizes.items()}
        rest = self.names[len(start) :]
        if len(start) > len(self.names) or set(by_name) != set(rest):
            given = ", ".join([f"{len(start)} in order"] * bool(start) + [*by_name]) or "none"
            raise TypeError(f"give one start for {' and one for '.join(self.names)}, not {given}")
        return [*start, *(by_name[name] for name in rest)]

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


@lru_cache(maxsize=256)
def _changes_of(equations: sp.ImmutableMatrix, variables: tuple, discrete: bool) -> tuple:
    return tuple(f - x if discrete else f for f, x in zip(equations, variables, strict=True))


def checked_extent(extent: ArrayLike, variables: int, most: float | None) -> State:
    corner = np.atleast_1d(checks.numbers("extent", extent, above=0, at_most=most))
    if corner.shape != (variables,):
        count = "two numbers, one for each variable" if variables == 2 else "one number"
        raise ValueError(f"extent must be {count}, not {extent!r}")
    return tuple(corner.tolist())
