"""The same expression, in forms that floating point can evaluate at any scale."""

from functools import lru_cache

import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p

from allee.dynamics._evaluate import derivative, joined_powers

# The series of expm1(u) / u and log1p(u) / u, which are exact to rounding below _SMALL.
_TAYLOR_DIVISORS = {expm1: (1, 2, 6, 24), log1p: (1, -2, 3, -4)}
_SMALL = sp.Rational(1, 10_000)


@lru_cache(maxsize=1024)
def stable_form(expression: sp.Expr) -> sp.Expr:
    """Rewrite the saturating curves that would overflow when large, or cancel when small.

    Examples
    --------
    >>> x = sp.Symbol("x")
    >>> stable_form(1 - sp.exp(-x))
    -expm1(-x)
    >>> stable_form(sp.exp(x) / (1 + sp.exp(x)))
    Piecewise((1/(1 + exp(-x)), x > 30), (exp(x)/(exp(x) + 1), True))
    """
    expression = expression.replace(lambda node: node.is_Mul, _without_overflow)
    expression = expression.replace(lambda node: node.is_Add, _without_cancellation)
    return expression.replace(sp.log, _logarithm)


@lru_cache(maxsize=1024)
def per_capita(expression: sp.Expr, size: sp.Symbol) -> sp.Expr:
    """Divide by `size`, cancelling it wherever it is a factor, however deep.

    Examples
    --------
    >>> x, r = sp.symbols("x r")
    >>> per_capita(r * (x - x**2) + 1, x)
    r*(1 - x) + 1/x
    """
    if expression.is_Add or isinstance(expression, sp.Min | sp.Max):
        return expression.func(*(per_capita(term, size) for term in expression.args))
    if isinstance(expression, sp.Piecewise):
        return sp.Piecewise(*((per_capita(piece, size), when) for piece, when in expression.args))
    if type(expression) in _TAYLOR_DIVISORS and _has_factor(u := expression.args[0], size):
        series = sum(u**k / n for k, n in enumerate(_TAYLOR_DIVISORS[type(expression)]))
        small = (u < _SMALL) & (u > -_SMALL)
        return sp.Piecewise((per_capita(u, size) * series, small), (expression / size, True))
    if expression.is_Mul:
        factors = sorted(expression.args, key=lambda factor: factor.as_base_exp()[0] != size)
        for factor in factors:
            if _has_factor(factor, size):
                return sp.Mul(*(per_capita(f, size) if f is factor else f for f in factors))
    return joined_powers(expression / size)


def _has_factor(expression: sp.Expr, size: sp.Symbol) -> bool:
    if expression.is_Add:
        return all(_has_factor(term, size) for term in expression.args)
    if expression.is_Mul or isinstance(expression, sp.Min) or type(expression) in _TAYLOR_DIVISORS:
        return any(_has_factor(part, size) for part in expression.args)
    if isinstance(expression, sp.Piecewise):
        return _has_factor(expression.args[0].expr, size)
    base, exponent = expression.as_base_exp()
    return base == size and not exponent.could_extract_minus_sign()


def _without_overflow(product: sp.Expr) -> sp.Expr:
    """Where one exponential is both above and below the line, divide both by it when it is huge."""
    divisors = [f for f in product.args if f.is_Pow and f.exp == -1 and f.base.is_Add]
    for rising in sorted(sp.Tuple(*divisors).atoms(sp.exp), key=sp.default_sort_key):
        top = [factor for factor in product.args if _is_linear(factor, rising)]
        bottom = [factor for factor in divisors if _is_linear(factor.base, rising)]
        if top and bottom:
            rest = sp.Mul(*(f for f in product.args if f not in (top[0], bottom[0])))
            above, below = (_divided_by(part, rising) for part in (top[0], bottom[0].base))
            return sp.Piecewise((rest * above / below, rising.args[0] > 30), (product, True))
    return product


def _is_linear(expression: sp.Expr, part: sp.Expr) -> bool:
    z = sp.Dummy()
    slope = expression.xreplace({part: z}).diff(z)
    return slope != 0 and not slope.has(z)


def _divided_by(linear: sp.Expr, part: sp.Expr) -> sp.Expr:
    """Write (a part + b) / part as a + b / part."""
    z = sp.Dummy()
    return linear.xreplace({part: z}).diff(z) + linear.xreplace({part: sp.S.Zero}) / part


def _without_cancellation(total: sp.Expr) -> sp.Expr:
    """Turn c exp(u) − c into c expm1(u), and likewise for a power of 1 + z."""
    for term in total.args:
        for factor in sp.Mul.make_args(term):
            base, exponent = factor.as_base_exp()
            rest = sp.Mul(*(f for f in sp.Mul.make_args(term) if f is not factor))
            near_one = base is sp.E or (base.is_Add and sp.S.One in base.args and exponent != 1)
            if near_one and factor.free_symbols and -rest in total.args:
                excess = expm1(exponent * _logarithm(base))
                if base is not sp.E:  # It may be negative, and then has no logarithm.
                    excess = sp.Piecewise((excess, 2 * base > 1), (factor - 1, True))
                return rest * excess + sp.Add(*(t for t in total.args if t not in (term, -rest)))
    return total


def _logarithm(argument: sp.Expr) -> sp.Expr:
    return (
        log1p(argument - 1) if argument.is_Add and sp.S.One in argument.args else sp.log(argument)
    )


@lru_cache(maxsize=1024)
def has_kinks(expression: sp.Expr) -> bool:
    return expression.has(sp.Min, sp.Max, sp.Abs, sp.Piecewise, sp.sign, sp.Heaviside)


@lru_cache(maxsize=1024)
def log_slope(expression: sp.Expr, size: sp.Symbol) -> sp.Expr:
    """Differentiate with respect to the logarithm of `size`."""
    terms = sp.Add.make_args(derivative(expression, size))
    return sp.Add(*(joined_powers(size * term) for term in terms))
