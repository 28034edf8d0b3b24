"""A model made from a reader's own equations."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import sympy as sp
from numpy.typing import ArrayLike

from allee._support import checks
from allee.dynamics._model import Model
from allee.dynamics._parameters import by_plain_name, checked_values, symbols_of
from allee.dynamics._system import State


@dataclass(frozen=True, kw_only=True, repr=False)
class EquationModel(Model):
    """A flow or a map of one or two variables. Get one from `from_equations`.

    With one variable it is also an `allee.catalogue.GrowthModel`. No variable goes below zero: one
    that a map or a fixed catch would take there stops at it.

    Attributes
    ----------
    equations
        The right-hand sides, as a SymPy column.
    variables
        The symbols of the state.
    names
        The names of the variables.
    discrete
        Whether the model is a map.
    extent
        The far corner of its plots and of its extinction boundary, if one was given.
    at_most
        The most that any variable can be, if that was given.
    """

    equations: sp.ImmutableMatrix
    variables: tuple[sp.Symbol, ...]
    names: tuple[str, ...]
    discrete: bool
    extent: tuple[float, ...] | None = None
    at_most: float | None = None
    _values: tuple[tuple[str, float], ...]
    # Inequalities that the parameters must meet.
    _limits: tuple[sp.Rel, ...] = ()

    def __post_init__(self) -> None:
        checks.fields(self, discrete=checks.flag)
        object.__setattr__(self, "_values", checked_values(self._symbols, dict(self._values)))
        for limit in self._limits:
            if not limit.xreplace(self.parameters):
                ours = [f"{x} = {v:g}" for x, v in self.parameters.items() if limit.has(x)]
                raise ValueError(f"this model needs {limit}, not {' and '.join(ours)}")

    def __repr__(self) -> str:
        left = "{}'" if self.discrete else "d{}/dt"
        pairs = zip(self.names, self.equations, strict=True)
        parts = [f"{left.format(name)} = {right}" for name, right in pairs]
        parts += [f"{name}={value!r}" for name, value in self._values]
        return f"<EquationModel, {', '.join(parts)}>"

    def _repr_latex_(self) -> str:
        words = {x: symbol_latex(x) for x in self.equations.free_symbols | {*self.variables}}
        left = "{}'" if self.discrete else r"\frac{{d\,{}}}{{dt}}"
        lines = (
            f"{left.format(words[x])} &= {sp.latex(right, symbol_names=words, mul_symbol=r'~')}"
            for x, right in zip(self.variables, self.equations, strict=True)
        )
        return r"$\displaystyle \begin{aligned}" + r" \\ ".join(lines) + r"\end{aligned}$"

    @property
    def parameters(self) -> dict[sp.Symbol, float]:
        """The value of each symbol, ready for ``equations.subs``."""
        return {self._symbols[name]: value for name, value in self._values}

    def with_parameters(self, /, **changes: float) -> Self:
        """Return the same model with some parameters changed."""
        return replace(self, _values=tuple((dict(self._values) | by_plain_name(changes)).items()))

    @cached_property
    def _symbols(self) -> dict[str, sp.Symbol]:
        return symbols_of(list(self.equations), self.variables)

    @property
    def _capacity(self) -> float:  # type: ignore[override]
        return self.at_most or math.inf

    def _view(self, extent: ArrayLike | None) -> State:
        return super()._view(self.extent if extent is None else extent)


def symbol_latex(symbol: sp.Symbol) -> str:
    """Write a letter as mathematics, and a word upright, so that it cannot pass for a product."""
    written = sp.latex(symbol)
    stem = symbol.name.partition("_")[0].rstrip("0123456789")
    is_word = len(stem) > 1 and not written.startswith("\\")
    return rf"\mathrm{{{symbol.name.replace('_', '~')}}}" if is_word else written
