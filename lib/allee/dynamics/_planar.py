"""What a deterministic model of two variables adds: fates, and the boundary between them."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from allee._support import checks
from allee._support.results import Equilibrium, Scenario
from allee._support.types import Array
from allee.dynamics._boundary import trace
from allee.dynamics._evaluate import precise
from allee.dynamics._model import Model

# The lower and the upper corner of a rectangle of states.
Box = tuple[ArrayLike, ArrayLike]
# Below this a population counts as gone, even where the origin repels: floats end soon after.
VANISHED = 1e-280


class PlanarModel(Model):
    """A model of two variables, whose threshold is a curve."""

    def extinction_boundary(self, extent: tuple[float, float] | None = None) -> list[Array]:
        """Return the curves that separate the starts that survive from those that die out.

        Parameters
        ----------
        extent
            The far corner of the region to search. By default it is the whole state space if that
            is bounded, and otherwise four times the largest equilibrium.

        Returns
        -------
        list of arrays
            One state in each row, in order along the curve, each located to about a billionth of
            the extent. The list is empty unless the scenario has a threshold. A sliver much
            thinner than a hundredth of the extent can be missed: narrow the extent to see it.
        """
        corner = self._extent(extent)
        if self.scenario() is not Scenario.THRESHOLD:
            return []
        return trace(self._fate_finder(), self._equilibria[1].state, corner)

    def _extent(self, extent: tuple[float, float] | None) -> tuple[float, float]:
        if extent is None:
            bounded = self._capacity < math.inf
            x, y = (self._capacity if bounded else 4 * v or 1.0 for v in self._equilibria[-1].state)
            return x, y
        corner = checks.numbers("extent", extent, above=0, at_most=self._capacity)
        if corner.shape != (2,):
            raise ValueError(f"extent must be two numbers, one for each variable, not {extent!r}")
        return float(corner[0]), float(corner[1])

    def _linearised(self, state: tuple[float, ...]) -> Equilibrium:
        """Where rounding hides an eigenvalue's sign, as at a fold, growth nearby decides."""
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

    def _known_fates(self) -> tuple[list[Box], list[Box]]:
        """Return boxes of states that are doomed, and of states that are safe.

        These serve any model: a thousand times below the threshold is doomed, and all but on an
        equilibrium, or far past a lone threshold, is safe. Reaching them takes ever longer toward
        a fold, so a model that can prove more should say so.
        """
        origin, *positive = self._equilibria
        if not positive:
            return [], []
        states = np.array([e.state for e in positive])
        has_threshold = origin.stable and not positive[0].stable
        floor = 1e-3 * states.min(axis=0) if has_threshold else (VANISHED, VANISHED)
        # Near a fold the neighbouring equilibrium is close, so the target shrinks with the gap.
        gaps = np.abs(states[:, None] / states[None] - 1).max(axis=2) + np.eye(len(states))
        radii = np.where([e.stable for e in positive], 1e-3 * gaps.min(axis=0), 1e-11)
        safe: list[Box] = [(x * (1 - r), x * (1 + r)) for x, r in zip(states, radii, strict=True)]
        if len(positive) == 1 and not positive[0].stable:
            safe.append((1e6 * states[0], (math.inf, math.inf)))
        return [((0, 0), floor)], safe

    def _fate_finder(self) -> Callable[[Array], NDArray[np.bool_]]:
        from allee.dynamics._fate import fate_finder  # Loads Numba, which takes a moment.

        return fate_finder(
            self.equations, self.variables, self.parameters, self.discrete, *self._known_fates()
        )

    def _survives(self, first: ArrayLike, second: ArrayLike) -> Any:
        """Return a bool for one start, or an array of them for arrays of starts."""
        starts = np.stack(self._checked(first, second), axis=-1)
        fates = self._fate_finder()(starts.reshape(-1, 2)).reshape(starts.shape[:-1])
        return fates if fates.ndim else bool(fates)
