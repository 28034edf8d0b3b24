"""A population described by one number, and by its per capita growth."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import overload

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from allee._support.results import Equilibrium, UnresolvedError
from allee._support.search import bisect
from allee._support.types import Array
from allee.dynamics._equations import EquationModel
from allee.dynamics._evaluate import digits_for, fast, precise, sign
from allee.dynamics._fates import Fates
from allee.dynamics._rewrite import stable_form
from allee.dynamics._roots import SMALLEST, positive_roots
from allee.dynamics._system import State

_PROBES = np.logspace(-30, 30, 121)


@dataclass(frozen=True, kw_only=True, repr=False)
class GrowthModel(EquationModel):
    """The flow :math:`\\dot N = N g(N)`, or the map :math:`N' = N + N g(N)`.

    These are equations (1) and (2) of Boukal & Berec (2002). Get one from `heuristic`,
    `mate_limited` or `from_growth`, whose variable has the name ``size``, or by giving one equation
    to `allee.dynamics.from_equations`.

    Attributes
    ----------
    expression
        Per capita growth, :math:`g(N)`, in SymPy.
    """

    expression: sp.Expr

    def __repr__(self) -> str:
        values = "".join(f", {name}={value!r}" for name, value in self._values)
        kind = "map" if self.discrete else "flow"
        return f"<GrowthModel, a {kind} with g({self.variables[0]}) = {self.expression}{values}>"

    def equilibria(self) -> list[Equilibrium]:
        """Return every equilibrium from 1e-300 to 1e100, smallest first, after the origin.

        The origin is left out only if immigrants arrive there.
        """
        if self._sign_near_zero * self._sign(SMALLEST) < 0:
            raise UnresolvedError(f"an equilibrium lies below {SMALLEST:g}, too small for a float")
        return super().equilibria()

    @overload
    def growth(self, size: float) -> float: ...
    @overload
    def growth(self, size: ArrayLike) -> Array: ...
    def growth(self, size: ArrayLike) -> float | Array:
        """Return per capita growth, :math:`g`: a float for one `size`, or an array for many.

        At 0 the result is the limit, which may be infinite.
        """
        [sizes] = self._checked(size)
        rates = fast(stable_form(self.expression), self._system.point([sizes]))
        for index in np.flatnonzero(~np.isfinite(rates)):  # Overflow on the way, or 0/0.
            x = sizes.flat[index]
            point = self._system.point([x])
            rates.flat[index] = precise(self.expression, point) if x else self._limit_at_zero
            if math.isnan(rates.flat[index]):
                raise UnresolvedError(f"g = {self.expression} is undefined at size {x:g}")
        return rates if rates.ndim else float(rates)

    @property
    def _overshoots(self) -> bool:  # type: ignore[override]
        return self.discrete

    @property
    def _changes(self) -> tuple[sp.Expr, ...]:
        return (self.variables[0] * self.expression,)

    @property
    def _locus_growth(self) -> sp.Expr:
        return self.expression

    def _sign(self, size: float) -> float:
        return sign(self.expression, self._system.point([size]), digits_for(size))

    @cached_property
    def _limit_at_zero(self) -> float:
        near, nearer = (
            precise(self.expression, self._system.point([size]), 3000)
            for size in ("1e-500", "1e-1000")
        )
        if near == nearer or math.isnan(nearer):
            return nearer
        # A logarithm or a tiny power is still on its way there, as in Gompertz's log(K / N).
        exact = {x: sp.Rational(str(value)) for x, value in self.parameters.items()}
        try:
            return float(sp.limit(self.expression.xreplace(exact), self.variables[0], 0))
        except (TypeError, NotImplementedError):  # There is no limit, or SymPy cannot find it.
            return math.nan

    @cached_property
    def _sign_near_zero(self) -> float:
        """The sign of per capita growth at size 0, or just above it if it is 0 or undefined."""
        if abs(at_zero := self._sign(0)) == 1:
            return at_zero
        for size in _PROBES:
            if math.isnan(found := self._sign(size)):
                raise UnresolvedError(f"g = {self.expression} is undefined for small populations")
            if found:
                return found
        raise UnresolvedError(f"g = {self.expression} is zero: every size is an equilibrium")

    @cached_property
    def _roots(self) -> list[float]:
        _ = self._sign_near_zero  # Refuses zero or undefined growth, before a search in vain.
        return positive_roots(self.expression, self.variables[0], self.parameters, self._capacity)

    @cached_property
    def _states(self) -> list[State]:
        # A loss at zero, such as a fixed catch, has nothing to take. A gain is immigration.
        immigrants = self._sign_near_zero > 0 and self._system.at([0])[0] > 0
        return [(x,) for x in [0.0] * (not immigrants) + self._roots]

    @cached_property
    def _equilibria(self) -> tuple[Equilibrium, ...]:
        found = [self._system.equilibrium((x,), (x,)) for x in self._roots]
        if len(self._states) > len(found):
            # A map stops at zero, so the origin's multiplier is never negative.
            slope = max(1 + self.growth(0), 0.0) if self.discrete else self.growth(0)
            found.insert(0, Equilibrium((0.0,), self._sign_near_zero < 0, (slope,)))
        return tuple(found)

    @cached_property
    def _threshold(self) -> float:
        """The least size at which growth is not negative. A flow never falls past it."""
        first_root = min(self._roots, default=math.inf)
        if self._sign_near_zero > 0:
            return 0.0
        # Growth that jumps can turn positive without an equilibrium.
        rates = fast(self.expression, self._system.point([_PROBES]))
        for size in _PROBES[(rates > 0) & (min(first_root, self._capacity) > _PROBES)]:
            if self._sign(size) > 0:
                return float(bisect(lambda x: self.growth(x) > 0, 0, size, within=1e-300)[1])
        return first_root

    def _outcomes_by_equilibria(self) -> set[bool]:
        return {self._threshold < math.inf, self._sign_near_zero > 0}

    def _fate_finder(self) -> Callable[[Array], Fates]:
        def by_threshold(starts: Array) -> Fates:
            self.growth(starts[starts > 0])  # Refuses a start at which it is undefined.
            present = (starts > 0) | ((0.0,) not in self._states)
            return (present & (starts >= self._threshold)).astype(np.int8).ravel()

        return super()._fate_finder() if self.discrete else by_threshold
