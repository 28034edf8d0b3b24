"""What a deterministic model of one or two variables adds: fates, and the boundary between them."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from allee._support import checks
from allee._support.results import Equilibrium, Scenario
from allee._support.types import Array, Flags
from allee.dynamics import _boundary
from allee.dynamics._equilibria import resting_states
from allee.dynamics._evaluate import precise
from allee.dynamics._forms import stable_form
from allee.dynamics._model import Model
from allee.dynamics._stability import State

# The lower and the upper corner of a rectangle of states.
Box = tuple[ArrayLike, ArrayLike]
# Below this a population counts as gone, even where the origin repels: floats end soon after.
VANISHED = 1e-280


class PlanarModel(Model):
    """A model of at most two variables, whose threshold is a curve.

    It needs only its equations. The book's models add shortcuts, which are used only while the
    equations are those for which they were derived.
    """

    def scenario(self) -> Scenario:
        """Say whether populations always die out, always survive, or face a threshold."""
        if self._as_published:
            return super().scenario()
        if len(self._interior) > 2:
            return Scenario.MULTIPLE
        net = _boundary.net(self._smallest, self._extent(None), axes=False)
        starts = net[::3, ::3].reshape(-1, 2) if len(self.variables) == 2 else net
        stable = [e.state for e in self._interior if e.stable]
        alive = self._fate_finder(tracing=True)(np.vstack([starts, *stable]))
        if alive.all():
            return Scenario.SURVIVAL
        return Scenario.THRESHOLD if alive.any() else Scenario.EXTINCTION

    def extinction_boundary(self, extent: tuple[float, float] | None = None) -> list[Array]:
        """Return the curves that separate the starts that survive from those that die out.

        Parameters
        ----------
        extent
            The far corner of the region to search. By default it is the model's own, or the whole
            state space if that is bounded, and otherwise four times the largest equilibrium.

        Returns
        -------
        list of arrays
            One state in each row, in order along the curve, each located to about a billionth of
            the extent. With one variable, each array is a single point. The list is empty if all
            starts off the axes share one fate. A sliver much thinner than a hundredth of the
            extent can be missed: narrow the extent to see it.
        """
        corner = self._extent(extent)
        if self._as_published and self.scenario() is not Scenario.THRESHOLD:
            return []
        net = _boundary.net(self._smallest, corner, axes=self._as_published)
        return _boundary.trace(self._fate_finder(tracing=True), net)

    def _extent(self, extent: ArrayLike | None) -> State:
        if extent is not None:
            most = self._capacity if self._capacity < math.inf else None
            return checked_extent(extent, len(self.variables), most)
        if self._capacity < math.inf:
            return self._corner
        largest = np.max([e.state for e in self._equilibria] or [(0, 0)], axis=0)
        return tuple(4 * x or 1.0 for x in largest.tolist())

    @property
    def _corner(self) -> State:
        # The search that needs no shortcut spans sixty powers of ten, here with 1 in the middle.
        return super()._corner if self._as_published else (min(self._capacity, 1e30),) * 2

    @cached_property
    def _equilibria(self) -> tuple[Equilibrium, ...]:
        if self._as_published:
            return super()._equilibria
        states = resting_states(self._system, self._corner)
        scale = _least_positive(states, self._corner)
        return tuple(self._system.judged(state, scale) for state in states)

    @property
    def _interior(self) -> list[Equilibrium]:
        return [e for e in self._equilibria if min(e.state) > 0]

    @property
    def _smallest(self) -> State:
        """Each variable's least positive value at an equilibrium: the scale of its threshold."""
        return _least_positive([e.state for e in self._equilibria], self._extent(None))

    def _linearised(self, state: State) -> Equilibrium:
        """Where rounding hides an eigenvalue's sign, as at a fold, growth on the locus decides."""
        if not self._as_published:
            return self._system.judged(state, self._corner)
        equilibrium = super()._linearised(state)
        slow, quick = sorted((x - self.discrete for x in equilibrium.eigenvalues), key=abs)
        if abs(slow) > 1e-13 * abs(quick):
            return equilibrium
        if state[0] == 0:
            attracts = self._rare_growth < 0
        else:
            below, above = (
                precise(self._per_capita, {self.variables[0]: state[0] * k, **self.parameters})
                for k in (1 - 1e-10, 1 + 1e-10)
            )
            attracts = below > 0 > above
        damped = abs(1 + quick) < 1 if self.discrete else quick.real < 0
        return replace(equilibrium, stable=attracts and damped)

    def _traps(self) -> list[tuple[Equilibrium, Box]]:
        """Return a box around each equilibrium, whose starts share its fate.

        One that is stable holds what comes within a thousandth of the way to its neighbour.
        Reaching it takes ever longer toward a fold, so a model that can prove more should say so.
        """
        traps: list[tuple[Equilibrium, Box]] = []
        for e in self._equilibria:
            state = np.array(e.state)
            size = np.where(state > 0, state, self._smallest)
            others = [other.state for other in self._equilibria if other is not e]
            with np.errstate(over="ignore"):
                gap = min([1, *(np.abs((state - other) / size).max() for other in others)])
            radius = 1e-3 * gap * size if e.stable else 1e-11 * state
            traps.append((e, (state - radius, state + radius)))
        return traps

    def _known_fates(self) -> tuple[list[Box], list[Box]]:
        """Return boxes of states that are doomed, and safe. With no safe one, all are doomed."""
        traps = self._traps()
        doomed = [box for e, box in traps if min(e.state) == 0]
        return doomed, [box for e, box in traps if min(e.state) > 0]

    def _shortcut(self) -> Callable[[Array], Flags]:
        from allee.dynamics._fate import fate_finder  # Loads Numba, which takes a moment.

        return fate_finder(
            self.equations, self.variables, self.parameters, self.discrete, *self._known_fates()
        )

    def _fate_finder(self, *, tracing: bool = False) -> Callable[[Array], Flags]:
        """For `tracing` a boundary, a start that ends on a saddle must not pass for a basin."""
        if self._as_published:
            return self._shortcut()
        from allee.dynamics._fate import fate_finder

        doomed: list[Box] = []
        safe: list[Box] = []
        centres = []
        for e, box in self._traps():
            turns = len(e.state) == 2 and not self.discrete and np.prod(e.eigenvalues).real > 0
            lives = min(e.state) > 0 and (
                e.stable or not (tracing and _is_saddle(e, self.discrete))
            )
            (safe if lives else doomed).append(box)
            if turns and min(e.state) > 0:
                centres.append((*e.state, self._one_way(e.state)))
        equations = self.equations.applyfunc(stable_form)
        return fate_finder(
            equations, self.variables, self.parameters, self.discrete, doomed, safe,
            scales=(self._smallest, self._extent(None)), centres=centres,
        )  # fmt: skip

    def _one_way(self, state: State) -> float:
        """How far to the right of an equilibrium all paths cross its level in one direction."""
        x, y = state
        far = max(2 * x, self._extent(None)[0]) * 10
        across = np.minimum(x + np.geomspace(1e-9 * x, far, 2000), self._capacity)
        upward = np.sign(self.change(across, min(y, self._capacity))[1])
        return float(across[np.cumprod(upward * upward[0] > 0) > 0].max(initial=x))

    def _survives(self, *start: ArrayLike) -> Any:
        """Return a bool for one start, or an array of them for arrays of starts."""
        starts = np.stack(self._checked(*start), axis=-1)
        fates = self._fate_finder()(starts.reshape(-1, len(start))).reshape(starts.shape[:-1])
        return fates if fates.ndim else bool(fates)


def checked_extent(extent: ArrayLike, variables: int, most: float | None) -> State:
    corner = np.atleast_1d(checks.numbers("extent", extent, above=0, at_most=most))
    if corner.shape != (variables,):
        count = "two numbers, one for each variable" if variables == 2 else "one number"
        raise ValueError(f"extent must be {count}, not {extent!r}")
    return tuple(corner.tolist())


def _is_saddle(equilibrium: Equilibrium, discrete: bool) -> bool:
    """Whether it repels without overshooting or turning, and so can divide two fates."""
    return any(x.imag == 0 and x.real > discrete for x in equilibrium.eigenvalues)


def _least_positive(states: list[State], otherwise: State) -> State:
    columns = np.reshape(states, (-1, len(otherwise))).T
    return tuple(float(min(x[x > 0], default=y)) for x, y in zip(columns, otherwise, strict=True))
