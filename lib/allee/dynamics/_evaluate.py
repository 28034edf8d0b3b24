"""Numbers from SymPy expressions: quickly in floats, or exactly enough to trust a sign."""

import math
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

import mpmath
import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from allee._support.results import UnresolvedError
from allee._support.types import Array


@lru_cache(maxsize=1024)
def function(expression: sp.Basic, symbols: tuple[sp.Symbol, ...], module: str) -> Callable:
    """Return `expression` as a function of `symbols`, translated once for all parameter values."""
    # lambdify would let a parameter called exp hide the function of that name.
    renamed = {x: sp.Symbol(f"{x.name}_") for x in symbols if type(x) is sp.Symbol}
    arguments = [renamed.get(x, x) for x in symbols]
    modules: Any = [_GUARDED, module] if module == "mpmath" else module
    if module != "mpmath":  # NumPy and Numba hold a whole number in 64 bits.
        huge = [x for x in expression.atoms(sp.Rational) if max(abs(x.p), x.q) > 2**53]
        expression = expression.xreplace({x: sp.Float(x, 17) for x in huge})
    try:
        return sp.lambdify(arguments, expression.xreplace(renamed), modules, docstring_limit=0)
    except NotImplementedError:
        raise UnresolvedError(f"{expression} has a function that cannot be evaluated") from None


def _saturating(f: Callable) -> Callable:
    """mpmath would never finish exp(exp(1e9)). Results are kept, as most are of parameters."""

    @lru_cache(maxsize=256)
    def at(x: mpmath.mpf, _bits: int) -> mpmath.mpf:
        return f(x if abs(x) < 1e300 else mpmath.sign(x) * mpmath.inf)

    return lambda x: at(x, mpmath.mp.prec)


def _gamma(x: mpmath.mpf) -> mpmath.mpf:
    """mpmath would first spend ten seconds on a table of thousands of digits."""
    with mpmath.workdps(min(mpmath.mp.dps, 200)):
        return mpmath.gamma(x)


_GUARDED = {name: _saturating(getattr(mpmath, name)) for name in ("exp", "expm1", "tanh")}
_GUARDED["gamma"] = _gamma


@lru_cache(maxsize=1024)
def derivative(expression: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    """Differentiate, in a form that can be evaluated at zero and at kinks."""
    # Told that a symbol is positive, SymPy would solve polynomials to learn the slope's sign.
    unsigned = sp.Dummy(real=True)
    slope = sp.diff(expression.xreplace({variable: unsigned}), unsigned)
    slope = slope.replace(sp.DiracDelta, lambda *_: sp.S.Zero)
    for part in slope.atoms(sp.Derivative):
        raise UnresolvedError(
            f"{part.expr.func} has no slope, which equilibria need: use a smooth function instead"
        )
    # SymPy writes the derivative of x**n as n*x**n/x, which is 0/0 at the origin.
    return slope.replace(lambda node: node.is_Mul, joined_powers).xreplace({unsigned: variable})


def joined_powers(product: sp.Expr) -> sp.Expr:
    """Write x**n / x as x**(n − 1). SymPy is slow at it, so is asked only if a base repeats."""
    bases = [factor.as_base_exp()[0] for factor in sp.Mul.make_args(product)]
    return sp.powsimp(product, combine="exp") if len(set(bases)) < len(bases) else product


def fast(expression: sp.Expr, values: Mapping[sp.Symbol, ArrayLike]) -> Array:
    """Evaluate over arrays. Overflow gives inf and an undefined value NaN, without a warning."""
    # SymPy's code for a compound condition needs all its parts in one shape.
    arrays = np.broadcast_arrays(*(np.asarray(value, dtype=float) for value in values.values()))
    with np.errstate(all="ignore"):
        result = function(expression, tuple(values), "scipy")(*arrays)
    return np.broadcast_to(result, np.broadcast_shapes(*(a.shape for a in arrays))).astype(float)


def precise(expression: sp.Expr, values: Mapping[sp.Symbol, Any], digits: int = 40) -> float:
    """Evaluate with `digits` digits, so that cancellation cannot change the result's sign.

    Values are read as the decimals that they print as: a fold typed as 0.1 is then a fold.
    An undefined or complex value gives NaN.
    """
    return float(_evaluate(expression, values, digits))


def sign(expression: sp.Expr, values: Mapping[sp.Symbol, Any], digits: int = 40) -> float:
    """Return 1 or −1, even past a float's range; 0 for zero or mere rounding; NaN if undefined."""
    coarse, fine = (_evaluate(expression, values, n) for n in (digits, 2 * digits))
    if mpmath.isnan(fine):
        return math.nan
    # A true value survives the doubling of the digits, and rounding error collapses.
    return float(mpmath.sign(fine)) if abs(fine) >= abs(coarse) / 2 and coarse else 0.0


def digits_for(x: float) -> int:
    """Enough digits to keep `x` squared beside 1, or 1 beside `x` squared."""
    return 40 + 2 * round(abs(math.log10(x or 1)))


def limit_at(expression: sp.Expr, values: Mapping[sp.Symbol, Any], digits: int = 40) -> float:
    """Evaluate precisely. If that is undefined where values are zero, approach zero from above."""
    value = precise(expression, values, digits)
    if math.isnan(value) and not all(values.values()):
        return precise(expression, {x: v or "1e-1000" for x, v in values.items()}, 3000)
    return value


@lru_cache(maxsize=1024)
def _decimal(text: str, digits: int) -> mpmath.mpf:
    return mpmath.mpf(text, dps=digits)


def _evaluate(expression: sp.Expr, values: Mapping[sp.Symbol, Any], digits: int) -> mpmath.mpf:
    numbers = [_decimal(str(value), digits) for value in values.values()]
    with mpmath.workdps(digits):
        try:
            return mpmath.mpf(function(expression, tuple(values), "mpmath")(*numbers))
        except (ZeroDivisionError, TypeError, OverflowError, ValueError):
            return mpmath.nan
