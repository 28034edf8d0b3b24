"""Whether a state is at rest, and whether small disturbances of it die away."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import sympy as sp

from allee._support.results import Equilibrium
from allee._support.types import Array
from allee.dynamics._evaluate import derivative, digits_for, near_zero, precise, sign
from allee.dynamics._forms import per_head

State = tuple[float, ...]
Values = Sequence[float] | Array


def growth_of(rates: np.ndarray, discrete: bool) -> Array:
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
    return rates[np.argsort(-growth_of(rates, discrete), kind="stable")]


@dataclass(frozen=True)
class System:
    """Equations at given parameters. As changes, a map's tiny rates do not round away."""

    changes: Sequence[sp.Expr]
    variables: Sequence[sp.Symbol]
    parameters: Mapping[sp.Symbol, float]
    discrete: bool

    def at_value(self, symbol: sp.Symbol, value: float) -> "System":
        return replace(self, parameters={**self.parameters, symbol: value})

    def point(self, state: Values) -> dict[sp.Symbol, float]:
        return {**dict(zip(self.variables, state, strict=True)), **self.parameters}

    def at(self, state: Values) -> Array:
        """Return the changes at a state, with as many digits as its scale needs."""
        digits = max(map(digits_for, state))
        return np.array([near_zero(f, self.point(state), digits) for f in self.changes])

    def slopes(self, state: Values, symbols: Sequence[sp.Symbol]) -> Array:
        """Return the derivative of each change, a row for each, with respect to each symbol."""
        point, digits = self.point(state), max(map(digits_for, state))
        return np.array(
            [[near_zero(derivative(f, x), point, digits) for x in symbols] for f in self.changes]
        )

    def rests(self, state: State) -> bool:
        """Whether every change is no more than the last digits of the state can explain."""
        here = self.at(state)
        explained = np.zeros(len(state))
        for step in 1e-9 * np.diag(state)[np.flatnonzero(state)]:
            # The lesser side, since a jump or a pole would explain anything.
            explained += np.fmin(*(np.abs(self.at(state + s * step) - here) for s in (-1, 1)))
        if not np.isfinite(here).all():
            return False
        rounding = [sign(f, self.point(state)) == 0 for f in self.changes]
        return bool(((np.abs(here) <= explained / 10) | (here == 0) | rounding).all())

    def linearised(self, state: State, jacobian: Array | None = None) -> Equilibrium:
        """The stability test: do all eigenvalues of the Jacobian shrink a disturbance?"""
        jacobian = self.slopes(state, self.variables) if jacobian is None else jacobian
        rates = eigenvalues(jacobian, state, self.discrete)
        stable = bool(growth_of(rates, self.discrete).max() < 0)
        return Equilibrium(state, stable, tuple((rates + self.discrete).tolist()))

    def judged(self, state: State, scale: Values) -> Equilibrium:
        """The same test, but where it is neutral the changes nearby decide.

        `scale` is a typical size of each variable, for one that is zero at this equilibrium.
        """
        size = np.where(np.equal(state, 0), scale, state)
        jacobian = self.jacobian(state, scale)
        found = self.linearised(state, jacobian)
        rates = eigenvalues(jacobian, state, self.discrete)
        growth = growth_of(rates, self.discrete)
        if len(state) == 1:
            flips = self.discrete and rates[0] <= -2
            stable = self._pushed_back(state[0], size[0]) and not flips
        elif not np.isfinite(rates).all() or (abs(growth) > 1e-13 * abs(rates).max()).all():
            return found
        else:
            # A centre, and a map on the point of flipping, do not count as stable.
            slow = abs(rates) <= 1e-13 * abs(rates).max()
            damped = slow.any() and (growth[~slow] < 0).all()
            stable = bool(damped) and self._drawn_in(state, jacobian * size / size[:, None], size)
        return Equilibrium(state, stable, found.eigenvalues)

    def stable_near(self, state: State, scale: Values) -> bool:
        """Judge a state that is known to some ten digits only, unless it is the origin."""
        if any(state):
            rates = eigenvalues(self.jacobian(state, scale), state, self.discrete)
            return bool((growth_of(rates, self.discrete) < -1e-11 * np.abs(rates.imag)).all())
        return self.judged(state, np.minimum(scale, 1)).stable

    def jacobian(self, state: State, scale: Values) -> Array:
        if state == (0,):  # The slope there is growth per head, which is less often 0/0.
            return np.array(
                [[near_zero(per_head(*self.changes, *self.variables), self.point(state))]]
            )
        jacobian = self.slopes(state, self.variables)
        if any(state) or len(state) != 2:
            return jacobian
        slopes = sp.Tuple(*(derivative(f, x) for f in self.changes for x in self.variables))
        kinked = slopes.has(sp.Heaviside, sp.sign, sp.Piecewise)
        if not (kinked or any(math.isnan(precise(s, self.point(state))) for s in slopes)):
            return jacobian
        return self._along_approach(jacobian, np.minimum(scale, 1.0))

    def _pushed_back(self, x: float, scale: float) -> bool:
        """With one variable the signs of the change decide, even where its slope is zero."""
        sides = (x * (1 - 1e-14), x * (1 + 1e-14)) if x else (0, 1e-100 * min(scale, 1))
        below, above = (sign(self.changes[0], self.point([y]), digits_for(y)) for y in sides)
        # A side on which the equation is undefined holds no population.
        return (not x or below > 0 or math.isnan(below)) and (above < 0 or math.isnan(above))

    def _along_approach(self, jacobian: Array, size: Array) -> Array:
        """At the origin a mating function such as xy / (x + y) has a slope for each sex ratio.

        The one that counts is that of the ratio on which a rare population settles.
        """
        near, other = (self.slopes(1e-100 * size * k, self.variables) for k in ([1, 2], [2, 1]))
        alike = np.allclose(near, other, rtol=1e-9, atol=1e-9 * np.abs(near).max())
        if alike or not np.isfinite(jacobian).all():
            return jacobian
        last = math.inf
        for _ in range(50):
            rates, vectors = np.linalg.eig(near)
            if abs(rates.real.max() - last) <= 1e-13 * np.abs(near).max():
                break
            last = rates.real.max()
            ratio = np.abs(vectors[:, rates.real.argmax()]) + 1e-30
            near = self.slopes(1e-100 * size.min() * ratio, self.variables)
        return near

    def _drawn_in(self, state: State, jacobian: Array, size: Array) -> bool:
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
