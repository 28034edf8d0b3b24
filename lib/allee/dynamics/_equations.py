"""A model made from a reader's own equations."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self, TypeVar, overload

import sympy as sp
from numpy.typing import ArrayLike

from allee._support import checks
from allee._support.results import Equilibrium, Trajectory
from allee._support.types import Flags
from allee.dynamics._formulas import named, read, symbols_of, valued
from allee.dynamics._intervals import KNOWN
from allee.dynamics._parse import plain_name
from allee.dynamics._planar import PlanarModel, checked_extent
from allee.dynamics._stability import State

T = TypeVar("T")

# A variable's name becomes an argument of `project`, and an attribute of its result.
_TAKEN = ("names", "states", "steps", "time")


def from_equations(
    equations: Mapping[str, sp.Expr | str] | Mapping[sp.Symbol, sp.Expr | str],
    *,
    extent: ArrayLike,
    discrete: bool = False,
    **parameters: float,
) -> "EquationModel":
    """Make a model from one or two equations.

    Parameters
    ----------
    equations
        Each variable's name, with its rate of change. That is a SymPy expression, or text as in
        `allee.catalogue.from_growth`. Text is never run as code.
    extent
        The far corner of the region that matters: a number for each variable. Equilibria beyond it
        are not listed, though a population may leave it.
    discrete
        If true, the model is a map, and the equations give the next state.
    **parameters
        A value for every other name. Give that of ``lambda`` as ``lambda_``.

    Returns
    -------
    EquationModel

    Examples
    --------
    >>> births = "b * (1 - males - females) * females * males / (c + males)"
    >>> hunted = from_equations(
    ...     {"males": f"{births} - (d + h) * males", "females": f"{births} - d * females"},
    ...     extent=(1, 1), b=0.01, d=0.001, c=0.0125, h=0.002,
    ... )
    >>> [(round(e.state[1], 4), e.stable) for e in hunted.equilibria()]
    [(0.0, True), (0.0042, False), (0.6708, True)]
    >>> hunted.survives(males=0.1, females=0.2), hunted.survives(males=0.001, females=0.001)
    (True, False)
    """
    if not isinstance(equations, Mapping):
        raise TypeError(
            f"equations must be a dict of each variable's name and formula, not {equations!r}"
        )
    checks.integer("the number of equations", len(equations), at_least=1, at_most=2)
    keys = [checks.instance("a variable's name", key, str, sp.Symbol) for key in equations]
    names, values = [plain_name(str(key)) for key in keys], named(parameters)
    for name in names:
        if not name.isidentifier() or name in _TAKEN or names.count(name) > 1:
            raise ValueError(
                f"a variable needs a one-word name of its own, other than {', '.join(_TAKEN)}: "
                f"not {name!r}"
            )
        if name in values:
            raise TypeError(f"{name} is a variable and takes no value here: give it to project")
    variables = tuple(sp.Symbol(name, nonnegative=True) for name in names)
    titles = (f"the equation for {name}" for name in names)
    formulas = read(dict(zip(titles, equations.values(), strict=True)), variables, values)
    for part in sp.Tuple(*formulas).atoms(sp.Function):
        if not isinstance(part, KNOWN) and part.has(*variables):
            allowed = ", ".join(kind.__name__ for kind in (*KNOWN, sp.Min, sp.Max))
            raise ValueError(f"the equations may use {allowed} and powers, but not {part.func}")
    return EquationModel(
        equations=sp.ImmutableMatrix(formulas),
        variables=variables,
        discrete=checks.flag("discrete", discrete),
        extent=checked_extent(extent, len(names), 1e100),
        _values=valued(formulas, variables, values, list(equations.values())),
    )


@dataclass(frozen=True, kw_only=True, repr=False)
class EquationModel(PlanarModel):
    """A flow or a map of one or two variables. Get one from `from_equations`.

    No variable goes below zero: one that a map or a fixed catch would take there stops at it.

    Attributes
    ----------
    equations
        The right-hand sides, as a SymPy column.
    variables
        The symbols of the state.
    discrete
        Whether the model is a map.
    extent
        The far corner of the region that matters.
    """

    equations: sp.ImmutableMatrix
    variables: tuple[sp.Symbol, ...]
    discrete: bool
    extent: tuple[float, ...]
    _values: tuple[tuple[str, float], ...]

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
    def names(self) -> tuple[str, ...]:  # type: ignore[override]
        """The names of the variables."""
        return tuple(x.name for x in self.variables)

    @property
    def parameters(self) -> dict[sp.Symbol, float]:
        """The value of each symbol, ready for ``equations.subs``."""
        return {self._symbols[name]: value for name, value in self._values}

    @property
    def _symbols(self) -> dict[str, sp.Symbol]:
        return symbols_of(list(self.equations), self.variables)

    def with_parameters(self, /, **changes: float) -> Self:
        """Return the same model with some parameters changed."""
        given = dict(self._values) | named(changes)
        return replace(self, _values=valued(list(self.equations), self.variables, given))

    def equilibria(self) -> list[Equilibrium]:
        """Return every state within the extent at which no variable changes, sorted by state.

        Those on an axis are included. With two variables, a value below 1e-60 of the extent is not
        told from zero. A centre, which neither attracts nor repels, does not count as stable.

        Raises
        ------
        allee.UnresolvedError
            If they cannot be listed, as when a whole curve of states is at rest.
        """
        return super().equilibria()

    def project(
        self, /, *start: float, steps: int | None = None, time: float | None = None, **sizes: float
    ) -> Trajectory:
        """Follow one population.

        Parameters
        ----------
        *start, **sizes
            The value of each variable at the start, in order or by name.
        steps
            For a map, the number of steps.
        time
            For a flow, the time to run.

        Returns
        -------
        Trajectory
            Each variable is an attribute, under its name.
        """
        return self._project(*self._ordered(start, sizes), steps=steps, time=time)

    @overload
    def survives(self, /, *start: float, **sizes: float) -> bool: ...
    @overload
    def survives(self, /, *start: ArrayLike, **sizes: ArrayLike) -> Flags: ...
    def survives(self, /, *start: ArrayLike, **sizes: ArrayLike) -> bool | Flags:
        """Say whether every variable persists: steadily, on a cycle, in chaos or without limit.

        Chaos counts as persistent once it has lasted a million steps without a trend. A variable
        counts as lost if it stays below 1e-280.

        Parameters
        ----------
        *start, **sizes
            The value of each variable at the start, in order or by name: numbers, or arrays that
            broadcast together.

        Returns
        -------
        bool or array of bool
            One answer for each start.

        Raises
        ------
        allee.UnresolvedError
            If a population changes too slowly for its fate to be found.
        """
        return self._survives(*self._ordered(start, sizes))

    def _ordered(self, start: tuple[T, ...], sizes: Mapping[str, T]) -> list[T]:
        by_name = {plain_name(name): size for name, size in sizes.items()}
        rest = self.names[len(start) :]
        if len(start) > len(self.names) or set(by_name) != set(rest):
            given = ", ".join([f"{len(start)} in order"] * bool(start) + [*by_name]) or "none"
            raise TypeError(f"give one start for {' and one for '.join(self.names)}, not {given}")
        return [*start, *(by_name[name] for name in rest)]

    @property
    def _as_published(self) -> bool:
        return False

    @property
    def _corner(self) -> State:
        return self.extent

    def _extent(self, extent: ArrayLike | None) -> State:
        return self.extent if extent is None else super()._extent(extent)


def symbol_latex(symbol: sp.Symbol) -> str:
    """Write a letter as mathematics, and a word upright, so that it cannot pass for a product."""
    written = sp.latex(symbol)
    stem = symbol.name.partition("_")[0].rstrip("0123456789")
    is_word = len(stem) > 1 and not written.startswith("\\")
    return rf"\mathrm{{{symbol.name.replace('_', '~')}}}" if is_word else written
