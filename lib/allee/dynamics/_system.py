"""Equations with values for their parameters: whether a state is at rest, and whether stably."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import sympy as sp
from scipy.optimize import brentq

from allee._support.results import Equilibrium
from allee._support.types import Array
from allee.dynamics._evaluate import derivative, digits_for, fast, limit_at, precise, sign
from allee.dynamics._rewrite import has_kinks, per_capita, stable_form

State = tuple[float, ...]
Values = Sequence[float] | Array


def instability(rates: np.ndarray, discrete: bool) -> Array:
    """Return a number for each eigenvalue of the changes, positive if its disturbance grows."""
    with np.errstate(all="ignore"):
        # For a map, |1 + rate| < 1 is the same as 2 Re(rate) + |rate|² < 0.
        return 2 * rates.real + np.abs(rates) ** 2 if discrete else rates.real


def eigenvalues(jacobian: Array, state: Values, discrete: bool) -> np.ndarray:
    """Return those of the Jacobian of the changes, the least stable first."""
    jacobian = np.array(jacobian, dtype=float)
    if discrete:  # A map stops at zero, so a variable there cannot overshoot.
        for i in np.flatnonzero(np.equal(state, 0)):
            jacobian[i, i] = max(jacobian[i, i], -1)
    # A slope is infinite only on an edge, such as an axis, where the matrix is triangular.
    rates = np.linalg.eigvals(jacobian) if np.isfinite(jacobian).all() else jacobian.diagonal()
    return rates[np.argsort(-instability(rates, discrete), kind="stable")]


@dataclass(frozen=True)
class System:
    """A model's equations and parameters, as the numerical methods take them."""

    equations: sp.ImmutableMatrix
    # The rates of a flow, or a map's next state minus this one: so tiny rates do not round away.
    changes: Sequence[sp.Expr]
    variables: Sequence[sp.Symbol]
    parameters: Mapping[sp.Symbol, float]
    discrete: bool

    def at_value(self, symbol: sp.Symbol, value: float) -> "System":
        return replace(self, parameters={**self.parameters, symbol: value})

    def point(self, state: Any) -> dict[sp.Symbol, Any]:
        return {**dict(zip(self.variables, state, strict=True)), **self.parameters}

    def at(self, state: Values) -> Array:
        """Return the changes at a state, with as many digits as its scale needs."""
        digits = max(map(digits_for, state))
        return np.array([limit_at(f, self.point(state), digits) for f in self.changes])

    def slopes(self, state: Values, symbols: Sequence[sp.Symbol]) -> Array:
        """Return the derivative of each change, a row for each, with respect to each symbol."""
        point, digits = self.point(state), max(map(digits_for, state))
        return np.array(
            [[limit_at(derivative(f, x), point, digits) for x in symbols] for f in self.changes]
        )

    def is_at_rest(self, state: State) -> bool:
        """Whether every change is zero, but for what rounding the state could cause."""
        here = self.at(state)
        explained = np.zeros(len(state))
        for step in 1e-9 * np.diag(state)[np.flatnonzero(state)]:
            # The lesser side, since a jump or a pole would explain anything.
            explained += np.fmin(*(np.abs(self.at(state + s * step) - here) for s in (-1, 1)))
        if not np.isfinite(here).all():
            return False
        rounding = [sign(f, self.point(state)) == 0 for f in self.changes]
        return bool(((np.abs(here) <= explained / 10) | (here == 0) | rounding).all())

    def equilibrium(self, state: State, scale: Values) -> Equilibrium:
        """Judge stability by the eigenvalues, or where one is neutral by the changes nearby.

        `scale` is a typical size of each variable, for one that is zero at this equilibrium.
        """
        size = np.where(np.equal(state, 0), scale, state)
        jacobian = self.jacobian(state)
        rates = eigenvalues(jacobian, state, self.discrete)
        growth = instability(rates, self.discrete)
        if len(state) == 1:
            flips = self.discrete and rates[0] <= -2
            stable = self._attracts(state[0], size[0]) and not flips
        elif not np.isfinite(rates).all() or (abs(growth) > 1e-13 * abs(rates).max()).all():
            stable = bool(growth.max() < 0)
        else:
            # A centre, and a map on the point of flipping, do not count as stable.
            slow = abs(rates) <= 1e-13 * abs(rates).max()
            damped = slow.any() and (growth[~slow] < 0).all()
            stable = bool(damped) and self._neutral_push_decays(
                state, jacobian * size / size[:, None], size
            )
        if not any(state) and self.origin_is_singular():
            return Equilibrium(state, stable, (math.nan, math.nan))
        return Equilibrium(state, stable, tuple((rates + self.discrete).tolist()))

    def is_stable_near(self, state: State) -> bool:
        """Whether an equilibrium is stable, if its state is known only to about ten digits."""
        if any(state):
            rates = eigenvalues(self.jacobian(state), state, self.discrete)
            return bool((instability(rates, self.discrete) < -1e-11 * np.abs(rates.imag)).all())
        return self.equilibrium(state, np.ones(len(state))).stable

    def jacobian(self, state: State) -> Array:
        """Return that of the changes, or at a singular origin a matrix with the same stability."""
        if state == (0,):  # The slope there is per capita growth, which is less often 0/0.
            return np.array(
                [[limit_at(per_capita(*self.changes, *self.variables), self.point(state))]]
            )
        if state == (0, 0) and self.origin_is_singular():
            return np.diag([self._fastest_ray()[0]] * 2)
        if state == (0, 0) and any(map(has_kinks, self.changes)):
            return self.slopes([1e-100, 1e-100 * self._fastest_ray()[1]], self.variables)
        return self.slopes(state, self.variables)

    def origin_is_singular(self) -> bool:
        """Whether the slopes there depend on the ratio of the variables, as for xy / (x + y)."""
        if len(self.variables) != 2:
            return False
        slopes = (derivative(f, x) for f in self.changes for x in self.variables)
        if not any(math.isnan(precise(slope, self.point((0, 0)))) for slope in slopes):
            return False
        near, other = (self.slopes(x, self.variables) for x in ([1e-99, 1e-90], [1e-90, 1e-99]))
        return not np.allclose(near, other, rtol=1e-9, atol=1e-9 * np.abs(near).max())

    def _fastest_ray(self) -> tuple[float, float]:
        """The fastest per capita growth of a rare population with a steady y/x, and that ratio."""
        forms = list(map(per_capita, map(stable_form, self.changes), self.variables))

        def growths(log_ratio: Any) -> list[Array]:
            state = [1e-70 * np.exp(side * log_ratio / 2) for side in (-1, 1)]
            return [fast(form, self.point(state)) for form in forms]

        logs = np.linspace(-70, 70, 141) + 0.1
        f, g = growths(logs)
        rays = [
            brentq(lambda z: np.subtract(*growths(z)), logs[i], logs[i + 1], xtol=1e-15)
            for i in np.flatnonzero((f - g)[:-1] * (f - g)[1:] < 0)
        ]
        found = [(float(growths(z)[0]), z) for z in rays]
        # An axis is such a ray too, unless the absent variable is supplied by the other.
        found += [] if g[0] > 1.1 * g[1] > 0 else [(f[0], logs[0])]
        found += [] if f[-1] > 1.1 * f[-2] > 0 else [(g[-1], logs[-1])]
        growth, log_ratio = max(found)
        return growth, math.exp(log_ratio)

    def _attracts(self, x: float, scale: float) -> bool:
        """Whether a lone variable moves back toward `x` from both sides, even at zero slope."""
        sides = (x * (1 - 1e-14), x * (1 + 1e-14)) if x else (0, 1e-100 * min(scale, 1))
        below, above = (sign(self.changes[0], self.point([y]), digits_for(y)) for y in sides)
        # A side on which the equation is undefined holds no population.
        return (not x or below > 0 or math.isnan(below)) and (above < 0 or math.isnan(above))

    def _neutral_push_decays(self, state: State, jacobian: Array, size: Array) -> bool:
        """Whether a small push along a neutral direction is undone. Units are shares of `size`."""

        def change(push: Array) -> Array:
            return self.at(state + push * size) / size

        if not jacobian.any():
            angles = np.linspace(0, 2 * np.pi, 24, endpoint=False) + 0.1
            pushes = 1e-5 * np.column_stack([np.cos(angles), np.sin(angles)])
            return all(p @ change(p) < 0 for p in pushes if min(state + p * size) >= 0)
        rates, vectors = np.linalg.eig(jacobian)
        slow, quick = np.argsort(np.abs(rates))
        vectors = vectors.real
        parts = np.linalg.pinv(vectors)
        for side in (-1, 1):
            push = side * 1e-5 * vectors[:, slow]
            if min(state + push * size) < 0:
                continue
            for _ in range(4):  # The quick part settles first.
                push -= vectors[:, quick] * (parts[quick] @ change(push)) / rates[quick].real
            if not side * (parts[slow] @ change(push)) < 0:
                return False
        return True
