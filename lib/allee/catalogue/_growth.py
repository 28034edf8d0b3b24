"""A population described by one number, and by its growth per head."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self, overload

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from allee._support import checks
from allee._support.results import Equilibrium, Scenario, Trajectory, UnresolvedError
from allee._support.types import Array
from allee.dynamics._evaluate import digits_for, fast, precise, sign
from allee.dynamics._forms import stable_form
from allee.dynamics._formulas import named, symbols_of, valued
from allee.dynamics._model import Model
from allee.dynamics._roots import SMALLEST, positive_roots
from allee.dynamics._stability import State

_PROBES = np.logspace(-30, 30, 121)


@dataclass(frozen=True, kw_only=True, repr=False)
class GrowthModel(Model):
    """The flow :math:`\\dot N = N g(N)`, or the map :math:`N' = N + N g(N)`.

    These are equations (1) and (2) of Boukal & Berec (2002). Get one from `heuristic`,
    `mate_limited` or `from_growth`. Equilibria are sought between 1e-300 and 1e100.

    Attributes
    ----------
    expression
        Growth per head, :math:`g(N)`, in SymPy.
    discrete
        Whether the model is a map.
    """

    expression: sp.Expr
    discrete: bool
    _size: sp.Symbol
    _values: tuple[tuple[str, float], ...]
    _limits: tuple[sp.Rel, ...] = ()

    names = ("size",)

    def __post_init__(self) -> None:
        checks.fields(self, discrete=checks.flag)
        values = valued([self.expression], [self._size], dict(self._values))
        object.__setattr__(self, "_values", values)
        for limit in self._limits:
            if not limit.xreplace(self.parameters):
                ours = [f"{x} = {v:g}" for x, v in self.parameters.items() if limit.has(x)]
                raise ValueError(f"this model needs {limit}, not {' and '.join(ours)}")

    def __repr__(self) -> str:
        values = "".join(f", {name}={value!r}" for name, value in self._values)
        kind = "map" if self.discrete else "flow"
        return f"<GrowthModel, a {kind} with g({self._size}) = {self.expression}{values}>"

    def _repr_latex_(self) -> str:
        size = sp.latex(self._size)
        left = f"{size}'" if self.discrete else rf"\dot{{{size}}}"
        return f"${left} = {sp.latex(self.equations[0])}$"

    @cached_property
    def equations(self) -> sp.ImmutableMatrix:
        """The next size of a map, or the rate of change of a flow, as a SymPy column."""
        return sp.ImmutableMatrix([self._size * (self.expression + int(self.discrete))])

    @property
    def variables(self) -> tuple[sp.Symbol, ...]:  # type: ignore[override]
        """The symbol of the population's size."""
        return (self._size,)

    @property
    def parameters(self) -> dict[sp.Symbol, float]:
        """The value of each symbol, ready for ``equations.subs``."""
        return {self._symbols[name]: value for name, value in self._values}

    def equilibria(self) -> list[Equilibrium]:
        """Return every non-negative equilibrium, smallest first, starting with the origin.

        The origin is left out only if immigrants arrive there.
        """
        if self._rare_sign * self._sign(SMALLEST) < 0:
            raise UnresolvedError(f"an equilibrium lies below {SMALLEST:g}, too small for a float")
        return super().equilibria()

    def scenario(self) -> Scenario:
        """Classify the model by the signs of its growth, whether or not an equilibrium is stable.

        A map can overshoot to extinction from above its threshold, and even under `SURVIVAL`.
        """
        if len(self._roots) > 2:
            return Scenario.MULTIPLE
        if self._rare_sign > 0:
            return Scenario.SURVIVAL
        # Growth that jumps can turn positive without an equilibrium.
        rates = fast(self.expression, {self._size: _PROBES, **self.parameters})
        grows = self._roots or any(self._sign(x) > 0 for x in _PROBES[rates > 0])
        return Scenario.THRESHOLD if grows else Scenario.EXTINCTION

    @overload
    def growth(self, size: float) -> float: ...
    @overload
    def growth(self, size: ArrayLike) -> Array: ...
    def growth(self, size: ArrayLike) -> float | Array:
        """Return growth per head, :math:`g`.

        Parameters
        ----------
        size
            One size, which gives a float, or an array of them. At 0 the result is the limit,
            which may be infinite.
        """
        [sizes] = self._checked(size)
        rates = fast(stable_form(self.expression), {self._size: sizes, **self.parameters})
        for index in np.flatnonzero(~np.isfinite(rates)):  # Overflow on the way, or 0/0.
            x = sizes.flat[index]
            point = {self._size: x, **self.parameters}
            rates.flat[index] = precise(self.expression, point) if x else self._limit_at_zero
            if math.isnan(rates.flat[index]):
                raise UnresolvedError(f"g = {self.expression} is undefined at size {x:g}")
        return rates if rates.ndim else float(rates)

    def project(
        self, size: float, *, steps: int | None = None, time: float | None = None
    ) -> Trajectory:
        """Follow one population. The sizes are in the result's ``.size``.

        Parameters
        ----------
        size
            The size at the start.
        steps
            For a map, the number of steps. One that would give a negative size gives zero: the
            population has died out.
        time
            For a flow, the time to run.
        """
        return self._project(size, steps=steps, time=time)

    def with_parameters(self, /, **changes: float) -> Self:
        """Return the same model with some parameters changed.

        Examples
        --------
        >>> from allee import catalogue
        >>> catalogue.heuristic(4, r=1, K=10, A=2).with_parameters(A=-2).scenario()
        <Scenario.SURVIVAL: 'US'>
        """
        return replace(self, _values=tuple((dict(self._values) | named(changes)).items()))

    @cached_property
    def _symbols(self) -> dict[str, sp.Symbol]:
        return symbols_of([self.expression], [self._size])

    @property
    def _changes(self) -> list[sp.Expr]:
        return [self._size * self.expression]

    @property
    def _per_capita(self) -> sp.Expr:
        return self.expression

    def _sign(self, size: float) -> float:
        return sign(self.expression, {self._size: size, **self.parameters}, digits_for(size))

    @cached_property
    def _limit_at_zero(self) -> float:
        near, nearer = (
            precise(self.expression, {self._size: size, **self.parameters}, 3000)
            for size in ("1e-500", "1e-1000")
        )
        if near == nearer or math.isnan(nearer):
            return nearer
        # A logarithm or a tiny power is still on its way there, as in Gompertz's log(K / N).
        exact = {x: sp.Rational(str(value)) for x, value in self.parameters.items()}
        try:
            return float(sp.limit(self.expression.xreplace(exact), self._size, 0))
        except (TypeError, NotImplementedError):  # There is no limit, or SymPy cannot find it.
            return math.nan

    @cached_property
    def _rare_sign(self) -> float:
        """The sign of growth in the sparsest of populations."""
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
        _ = self._rare_sign  # Refuses growth that is zero or undefined, before a search in vain.
        return positive_roots(self.expression, self._size, self.parameters)

    @cached_property
    def _equilibria(self) -> tuple[Equilibrium, ...]:
        states = [self._at_rest((root,)) for root in self._roots]
        # A loss at zero, such as a fixed catch, has nothing to take. A gain is immigration.
        if not (self.growth(0) == math.inf and self._system.at([0])[0] > 0):
            states.insert(0, (0.0,))
        return tuple(map(self._linearised, states))

    def _linearised(self, state: State) -> Equilibrium:
        [size] = state
        if size == 0:
            rare = self.growth(0)
            # A map stops at zero, so the origin's multiplier is never negative.
            slope = max(1 + rare, 0.0) if self.discrete else rare
            return Equilibrium(state, self._rare_sign < 0, (slope,))
        return self._system.judged(state, state)
