"""The root finder: every positive root of an expression, at any scale and next to a fold."""

import math
from collections.abc import Callable, Mapping
from functools import cache

import numpy as np
import sympy as sp
from numpy.typing import NDArray
from scipy.optimize import brentq

from allee.dynamics._evaluate import derivative, digits_for, fast, precise

SMALLEST = 1e-300
_FINE = np.logspace(-30, 30, 60 * 24 + 1)
# A threshold such as exp(-r / γ) can lie far beyond any sensible scale.
_WIDE = np.concatenate([np.geomspace(SMALLEST, 1e-31, 270), _FINE, np.logspace(31, 100, 70)])


def positive_roots(
    expression: sp.Expr,
    variable: sp.Symbol,
    parameters: Mapping[sp.Symbol, float],
    upper: float = math.inf,
) -> list[float]:
    """Return the roots of `expression` from 1e-300 up to `upper` or 1e100, smallest first.

    No grid can separate two roots that almost touch. But a turning point lies between them, so
    the roots of the derivative join the grid; and those of the second derivative join the grid on
    which these are found. A double root is reported once. A lone spike narrower than about a
    thousandth of its position can be missed, if its slope underflows on either side.

    Examples
    --------
    >>> x, gap = sp.symbols("x gap")
    >>> positive_roots((x - 3) ** 2 - gap**2, x, {gap: 1e-9})
    [2.999999999, 3.000000001]
    """

    def evaluator(form: sp.Expr) -> Callable[[float], float]:
        @cache
        def at(x: float) -> float:
            return precise(form, {variable: x, **parameters}, digits_for(x))

        return at

    slope = derivative(expression, variable)
    knots: list[float] = []
    for form, grid in [(derivative(slope, variable), _FINE), (slope, _FINE), (expression, _WIDE)]:
        exact = evaluator(form)
        points = np.union1d(np.append(grid[grid < upper], min(upper, grid[-1])), knots)
        values = fast(form, {variable: points, **parameters})
        touching = [x for x in knots if _touches(exact, x)]
        values[np.searchsorted(points, knots)] = [0 if x in touching else exact(x) for x in knots]
        knots = sorted(touching + _crossings(exact, points, values))
    return [_polished(exact, x) for x in knots if _vanishes(exact, x)]


def _vanishes(exact: Callable[[float], float], x: float) -> bool:
    """The sign also changes at a pole or a jump, but the value does not shrink on the way there."""
    # A second root could sit at one of these distances, but hardly at both.
    return any(
        abs(exact(x)) <= np.fmin(abs(exact(x * (1 - step))), abs(exact(x * (1 + step)))) / 2
        for step in (1e-9, 1e-12)
    )


def _polished(exact: Callable[[float], float], x: float) -> float:
    """Step to the best neighbouring float, so that a root at 2 reads 2.0."""
    for direction in (0, math.inf):
        for _ in range(8):
            if not abs(exact(neighbour := math.nextafter(x, direction))) < abs(exact(x)):
                break
            x = neighbour
    return x


def _touches(exact: Callable[[float], float], x: float) -> bool:
    """Whether a function reaches zero at its turning point `x`, without crossing."""
    left, right = exact(x * (1 - 1e-12)), exact(x * (1 + 1e-12))
    return np.sign(left) == np.sign(right) and abs(exact(x)) < 1e-4 * min(abs(left), abs(right))


def _crossings(
    exact: Callable[[float], float], points: NDArray[np.float64], values: NDArray[np.float64]
) -> list[float]:
    """Locate the sign changes among `values`, ignoring those that rounding made."""
    confirmed = np.zeros(len(points), dtype=bool)
    while True:
        signed = np.flatnonzero(np.abs(values) > 0)  # Leaves out NaN too.
        changes = np.flatnonzero(np.diff(np.sign(values[signed])))
        ends = np.union1d(signed[changes], signed[changes + 1])
        doubtful = ends[~confirmed[ends]]
        if not doubtful.size:
            break
        values[doubtful] = [exact(x) for x in points[doubtful]]
        confirmed[doubtful] = True

    def defined(x: float) -> float:
        # Landing on a pole ends the search there.
        return 0.0 if math.isnan(value := exact(x)) else value

    return [
        brentq(defined, points[signed[i]], points[signed[i + 1]], xtol=1e-320, maxiter=5000)
        for i in changes
    ]
