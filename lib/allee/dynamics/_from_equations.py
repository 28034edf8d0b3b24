"""Check a reader's equations, and make their model."""

from collections.abc import Mapping
from typing import Any

import sympy as sp
from numpy.typing import ArrayLike

from allee._support import checks
from allee.dynamics._equations import EquationModel
from allee.dynamics._growth import GrowthModel
from allee.dynamics._intervals import FUNCTIONS
from allee.dynamics._model import checked_extent
from allee.dynamics._parameters import by_plain_name, checked_values, symbols_of
from allee.dynamics._parse import plain_name, read
from allee.dynamics._rewrite import per_capita

# A variable's name becomes an argument of `project`, and an attribute of its result.
_TAKEN = ("names", "states", "steps", "time")


def from_equations(
    equations: Mapping[str, sp.Expr | str] | Mapping[sp.Symbol, sp.Expr | str],
    *,
    extent: ArrayLike | None = None,
    at_most: float | None = None,
    discrete: bool = False,
    **parameters: float,
) -> EquationModel:
    """Make a model from one or two equations, in any units.

    Parameters
    ----------
    equations
        Each variable's name, with its rate of change. That is a SymPy expression, or text as in
        `allee.catalogue.from_growth`. Text is never run as code.
    extent
        The far corner of the model's plots and of its extinction boundary: a number for each
        variable. It changes no equilibrium and no fate.
    at_most
        The most that any variable can be, such as 1 for fractions. No equilibrium is sought beyond
        it, and no start is accepted there. Give it if the equations mean nothing at larger values,
        where they may have false equilibria, or some that cannot be told apart.
    discrete
        If true, the model is a map, and the equations give the next state.
    **parameters
        A value for every other name. Give that of ``lambda`` as ``lambda_``.

    Returns
    -------
    EquationModel
        With one equation it is a `allee.catalogue.GrowthModel`, as `from_growth` would make.

    Examples
    --------
    >>> prey = "prey * (prey / 20 - 1) * (1 - prey / 100) - 0.05 * prey * fox"
    >>> model = from_equations({"prey": prey, "fox": "(0.01 * prey - d) * fox"}, d=0.7)
    >>> [e.state for e in model.equilibria() if e.stable]
    [(0.0, 0.0), (70.0, 15.0)]
    >>> model.fate(prey=55, fox=10), model.fate(prey=55, fox=40)
    (('prey', 'fox'), ())
    >>> model.with_parameters(d=1.2).fate(prey=55, fox=10)
    ('prey',)
    """
    if not isinstance(equations, Mapping):
        raise TypeError(
            f"equations must be a dict of each variable's name and formula, not {equations!r}"
        )
    checks.integer("the number of equations", len(equations), at_least=1, at_most=2)
    keys = [checks.instance("a variable's name", key, str, sp.Symbol) for key in equations]
    names, values = tuple(plain_name(str(key)) for key in keys), by_plain_name(parameters)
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
        if not isinstance(part, FUNCTIONS) and part.has(*variables):
            allowed = ", ".join(kind.__name__ for kind in (*FUNCTIONS, sp.Min, sp.Max))
            raise ValueError(f"the equations may use {allowed} and powers, but not {part.func}")
    most = None if at_most is None else checks.number("at_most", at_most, above=0, at_most=1e30)
    fields: dict[str, Any] = {
        "equations": sp.ImmutableMatrix(formulas),
        "variables": variables,
        "names": names,
        "discrete": checks.flag("discrete", discrete),
        "extent": None if extent is None else checked_extent(extent, len(names), most or 1e100),
        "at_most": most,
        "_values": checked_values(symbols_of(formulas, variables), values, [*equations.values()]),
    }
    if len(names) == 2:
        return EquationModel(**fields)
    return GrowthModel(expression=per_capita(*formulas, *variables) - int(discrete), **fields)
