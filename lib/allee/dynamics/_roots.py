"""The root finder: every positive root of an expression, at any scale and next to a fold."""

import math
from collections.abc import Callable, Mapping
from functools import cache

import numpy as np
import sympy as sp
from scipy.optimize import brentq

from allee._support.results import UnresolvedError
from allee._support.search import bisect
from allee._support.types import Array
from allee.dynamics._evaluate import derivative, digits_for, fast, precise, sign
from allee.dynamics._intervals import Bounds, holds_zero
from allee.dynamics._rewrite import has_kinks, stable_form

SMALLEST = 1e-300
_FINE = np.logspace(-30, 30, 60 * 24 + 1)
# A threshold such as exp(-r / γ) can lie far beyond any sensible scale.
_GRID = np.concatenate([np.geomspace(SMALLEST, 1e-31, 270), _FINE, np.logspace(31, 100, 70)])
_MAX_CELLS = 1000


def positive_roots(
    expression: sp.Expr,
    variable: sp.Symbol,
    parameters: Mapping[sp.Symbol, float],
    upper: float = math.inf,
) -> list[float]:
    """Return the roots of `expression` from 1e-300 up to `upper` or 1e100, smallest first.

    Interval arithmetic rules out most of a grid, and divides the cells that may hold several roots.
    No grid can separate two roots that almost touch. But a turning point lies between them, so
    the roots of the derivative join the grid; and those of the second derivative join the grid on
    which these are found. A double root is reported once. Roots that cannot be counted raise
    `UnresolvedError`.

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

    stable = stable_form(expression)
    slope = derivative(stable, variable)
    possible, turning = _cells(stable, slope, variable, parameters, upper)
    forms = [(derivative(slope, variable), turning), (slope, turning)] if turning.size else []
    knots: list[float] = []  # The roots of the form before, which join the next grid.
    for form, grid in [*forms, (stable, possible)]:
        exact = evaluator(expression if grid is possible else form)
        # A knot may be a pole, whose two sides differ.
        beside = [x * (1 + step) for x in knots for step in (-1e-12, 1e-12) if x < upper]
        points = np.union1d(grid, knots + beside)
        values = fast(form, {variable: points, **parameters})
        # NaN may be a mere overflow.
        doubtful = np.isin(points, knots + beside) | (np.isnan(values) & (grid is possible))
        values[doubtful] = [exact(x) for x in points[doubtful]]
        touching = [x for x in knots if _touches(exact, x)]
        values[np.isin(points, touching)] = 0
        edges = _domain_edges(exact, points, values) if grid is possible else []
        order = np.argsort(points := np.append(points, edges))
        points, values = points[order], np.append(values, [exact(x) for x in edges])[order]
        knots = sorted({*touching, *edges, *_crossings(exact, points, values)})

    if has_kinks(expression):
        for x in [*knots, *points[values == 0]]:
            near = [{variable: x * (1 + step), **parameters} for step in (-1e-9, 0, 1e-9)]
            if [sign(expression, at, digits_for(x)) for at in near].count(0) > 1:
                raise UnresolvedError(
                    f"a whole stretch is at rest, as at {variable} = {x:.3g}: {expression} is zero"
                )
    return sorted({_best_float(exact, x) for x in knots if _is_root(exact, x)})


def _cells(
    expression: sp.Expr,
    slope: sp.Expr,
    variable: sp.Symbol,
    parameters: Mapping[sp.Symbol, float],
    upper: float,
) -> tuple[Array, Array]:
    """Return the ends of the cells that may hold a root, and of those that may hold several."""
    grid = np.append(_GRID[upper > _GRID], min(upper, _GRID[-1]))
    cells = np.column_stack([grid[:-1], grid[1:]])
    simple, turning = [], []
    while len(cells):
        bounds = Bounds({variable: tuple(cells.T)}, parameters)
        possible = holds_zero(bounds.of(expression))
        jumps = bounds.jumps.copy()
        low, high = bounds.of(slope)
        steady = ((low > 0) | (high < 0)) & np.isfinite([low, high]).all(axis=0) & ~jumps
        simple.append(cells[possible & steady])
        cells = cells[possible & ~steady]
        if not len(cells):
            break
        # Dividing is no help where the bounds cannot even tell the sign at a cell's two ends.
        ends = Bounds({variable: (cells.ravel(), cells.ravel())}, parameters).of(expression)
        final = holds_zero(ends).reshape(-1, 2).all(axis=1)
        final |= cells[:, 1] < cells[:, 0] * (1 + 1e-6)
        final |= np.count_nonzero(~final) > _MAX_CELLS
        turning.append(cells[final])
        parts = np.geomspace(cells[~final, 0], cells[~final, 1], 9, axis=1)
        cells = np.column_stack([parts[:, :-1].ravel(), parts[:, 1:].ravel()])

    doubtful = np.vstack([np.empty((0, 2)), *turning])
    for wave in expression.atoms(sp.sin, sp.cos, sp.tan):
        low, high = Bounds({variable: tuple(doubtful.T)}, parameters).of(wave.args[0])
        if (high - low > 1).any():
            raise UnresolvedError(f"{expression} oscillates too often for its roots to be counted")
    return np.unique(np.vstack([*simple, doubtful])), np.unique(doubtful)


def _domain_edges(exact: Callable[[float], float], points: Array, values: Array) -> list[float]:
    """Locate where the expression stops being defined, since a root can lie there or beside it."""
    defined = ~np.isnan(values)
    found = []
    for i in np.flatnonzero(np.diff(defined)):
        outside, inside = points[[i + 1, i] if defined[i] else [i, i + 1]]
        _, edge = bisect(lambda x: not math.isnan(exact(float(x))), outside, inside, within=0)
        found.append(float(edge))
    return found


def _is_root(exact: Callable[[float], float], x: float) -> bool:
    """Tell a root from a pole or a jump: the sign changes at all, but only a root nears zero."""
    # A second root could sit at one of these distances, but hardly at both.
    return any(
        abs(exact(x)) <= np.fmin(abs(exact(x * (1 - step))), abs(exact(x * (1 + step)))) / 2
        for step in (1e-9, 1e-12)
    )


def _best_float(exact: Callable[[float], float], x: float) -> float:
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


def _crossings(exact: Callable[[float], float], points: Array, values: Array) -> list[float]:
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

    if len(changes) > _MAX_CELLS:
        raise UnresolvedError(f"the sign changes over {_MAX_CELLS:,} times, too often to follow")
    return [
        brentq(defined, points[signed[i]], points[signed[i + 1]], xtol=1e-320, maxiter=5000)
        for i in changes
    ]
