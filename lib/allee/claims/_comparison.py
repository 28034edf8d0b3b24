"""Compare a published value with ours. What cannot be compared is an error, never a mismatch."""

import re
from collections.abc import Iterator, Mapping
from numbers import Integral, Number
from typing import Any

import numpy as np
import sympy as sp

from allee._support import checks
from allee._support.results import Estimate

_SEVERAL = tuple | list | np.ndarray | sp.MatrixBase


def agree(published: Any, ours: Any, within: float | None, agrees: object) -> bool:
    """Return whether the two agree: by `agrees` if it is given, else `within`, else exactly."""
    _refuse_broken(published, ours)
    if agrees is None:
        return _equal(published, ours) if within is None else _close(published, ours, within)
    if within is not None:
        raise TypeError("give within or agrees, not both")
    if not (isinstance(agrees, bool | np.bool_) or agrees is sp.true or agrees is sp.false):
        raise TypeError(f"agrees must be True or False, not {agrees!r}")
    return bool(agrees)


def is_undefined(value: object) -> bool:
    """Return whether a value is or holds NaN, even one that has been written into words."""
    if isinstance(value, str):
        return bool(re.search(r"\bnan\b", value))
    if isinstance(value, sp.Basic):
        return value.has(sp.nan, sp.zoo)
    return value is np.ma.masked or (isinstance(value, Number) and value != value)


def _leaves(value: Any) -> Iterator[Any]:
    """Yield the single values in any nest of lists, arrays, mappings and estimates."""
    if isinstance(value, Estimate):
        yield from (value.value, value.low, value.high)
    elif isinstance(value, np.ndarray):
        for item in value.flat:
            yield from [item] if item is np.ma.masked else _leaves(item)
    elif isinstance(value, Mapping | tuple | list | set | sp.MatrixBase):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _leaves(item)
    elif hasattr(value, "to_numpy"):
        yield from _leaves(value.to_numpy())
    else:
        yield value


def _refuse_broken(published: object, ours: object) -> None:
    """Refuse NaN, an empty result, and two different symbols that print alike."""
    theirs, mine = list(_leaves(published)), list(_leaves(ours))
    for name, value, leaves in (("published", published, theirs), ("ours", ours, mine)):
        if any(map(is_undefined, leaves)):
            raise ValueError(f"{name} must hold no NaN or undefined value, but is {value!r}")
    if theirs and all(leaf is None or (isinstance(leaf, str) and not leaf) for leaf in mine):
        raise ValueError(f"ours holds nothing: {ours!r}. If that is the result, give it in words")
    formulas = [leaf for leaf in theirs + mine if isinstance(leaf, sp.Basic)]
    names = [str(symbol) for symbol in set().union(*(each.free_symbols for each in formulas))]
    if twins := sorted({name for name in names if names.count(name) > 1}):
        raise ValueError(f"two different symbols are named {twins[0]}: check their assumptions")


def _close(published: Any, ours: Any, within: float) -> bool:
    tolerance = checks.non_negative("within", within)
    theirs, mine = np.asarray(published, dtype=complex), np.asarray(ours, dtype=complex)
    if np.isnan(mine).any() or np.isnan(theirs).any():  # NumPy reads None as NaN.
        raise ValueError(f"within compares numbers, not {published!r} with {ours!r}")
    if mine.imag.any() and not theirs.imag.any():
        raise ValueError(f"ours is complex, and the published value is not: {ours!r}")
    if np.isinf(mine).any() and not np.isinf(theirs).any():
        raise ValueError(f"ours is infinite: {ours!r}. If that is no overflow, give agrees")
    if theirs.ndim and theirs.shape != mine.shape:
        if theirs.ndim != mine.ndim or theirs.shape[1:] != mine.shape[1:]:
            raise ValueError(f"published has the shape {theirs.shape}, but ours {mine.shape}")
        return False  # A longer or shorter list is a finding: one equilibrium more, say.
    return bool(np.isclose(mine, theirs, rtol=0, atol=tolerance).all())


def _equal(published: Any, ours: Any) -> bool:
    if isinstance(published, _SEVERAL) and isinstance(ours, _SEVERAL):
        same_length = len(published) == len(ours)
        if not same_length and len(list(_leaves(published))) == len(list(_leaves(ours))):
            raise ValueError(f"{published!r} and {ours!r} are laid out differently")
        # Every pair is compared, so that an early mismatch cannot hide a later error.
        outcomes = [_equal(a, b) for a, b in zip(published, ours, strict=False)]
        return same_length and all(outcomes)
    if all(isinstance(side, sp.Expr | Number) for side in (published, ours)) and any(
        isinstance(side, sp.Expr) for side in (published, ours)
    ):
        # As fractions, so that rounding in the last bit makes no difference.
        theirs, mine = (_with_fractions(sp.sympify(side)) for side in (published, ours))
        if (equal := sp.simplify(theirs - mine).equals(0)) is not None:
            return bool(equal)
    elif any(isinstance(published, k) and isinstance(ours, k) for k in (str, Integral | np.bool_)):
        return bool(published == ours)
    raise TypeError(f"give within or agrees: {published!r} cannot be compared with {ours!r}")


def _with_fractions(formula: sp.Expr) -> sp.Expr:
    return formula.xreplace({x: sp.nsimplify(x, rational=True) for x in formula.atoms(sp.Float)})
