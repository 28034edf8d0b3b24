"""A reader's formulas, as text or SymPy, and the values of their parameters."""

from collections.abc import Mapping, Sequence

import sympy as sp
from sympy.core.function import AppliedUndef

from allee._support import checks
from allee.dynamics._parse import parse, plain_name, pointer_to_name


def named(parameters: Mapping[str, float]) -> dict[str, float]:
    """Key the values by their symbols' names."""
    return {plain_name(name): value for name, value in parameters.items()}


def read(
    formulas: Mapping[str, object], variables: Sequence[sp.Symbol], values: Mapping[str, float]
) -> list[sp.Expr]:
    """Return the formulas in SymPy, in terms of `variables`. Their keys name them in errors."""
    found = []
    for what, formula in formulas.items():
        if isinstance(formula, str):
            formula = parse(formula, [*values, *(x.name for x in variables)])
        elif not isinstance(formula, sp.Expr) or formula.is_Matrix:
            raise TypeError(f"{what} must be text or a SymPy expression, not {formula!r}")
        if unknown := formula.atoms(AppliedUndef):
            raise ValueError(f"{what} uses the undefined function {min(map(str, unknown))}")
        if formula.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.I):
            raise ValueError(f"{what} must be finite and real, not {formula}")
        found.append(formula)

    # To a reader, symbols with one name are one symbol; and only real ones have real slopes.
    every = sorted(sp.Tuple(*found).free_symbols, key=sp.srepr)
    symbols = {}
    for x in every:
        name = plain_name(x.name)
        symbols[name] = sp.Symbol(name, **x.assumptions0 if x.is_real else {"real": True})
    symbols |= {x.name: x for x in variables}
    return [f.xreplace({x: symbols[plain_name(x.name)] for x in every}) for f in found]


def symbols_of(formulas: Sequence[sp.Expr], variables: Sequence[sp.Symbol]) -> dict[str, sp.Symbol]:
    """Return the parameters, by name and in order."""
    return {x.name: x for x in sorted(sp.Tuple(*formulas).free_symbols - {*variables}, key=str)}


def valued(
    formulas: Sequence[sp.Expr],
    variables: Sequence[sp.Symbol],
    given: Mapping[str, float],
    sources: Sequence[object] = (),
) -> tuple[tuple[str, float], ...]:
    """Check that each parameter has one value. An error points into the text of the `sources`."""
    symbols = symbols_of(formulas, variables)
    missing = [name for name in symbols if name not in given]
    problems = {
        "no value for": missing,
        "no parameter called": [name for name in given if name not in symbols],
    }
    if found := [f"{what} {', '.join(names)}" for what, names in problems.items() if names]:
        places = filter(None, (pointer_to_name(text, x) for x in missing for text in sources))
        takes = ", ".join(symbols) or "no parameters"
        raise TypeError(f"{' and '.join(found)}: this model takes {takes}{next(places, '')}")
    return tuple((name, _checked(x, given[name])) for name, x in symbols.items())


def _checked(symbol: sp.Symbol, value: object) -> float:
    """Hold a value to its symbol's assumptions, on which SymPy may already have relied."""
    return checks.number(
        symbol.name,
        value,
        above=0 if symbol.is_positive else None,
        below=0 if symbol.is_negative else None,
        at_least=0 if symbol.is_nonnegative and not symbol.is_positive else None,
        at_most=0 if symbol.is_nonpositive and not symbol.is_negative else None,
    )
