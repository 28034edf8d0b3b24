"""Plots of models with one variable."""

from collections.abc import Callable
from itertools import groupby, pairwise
from typing import Any

import numpy as np
import sympy as sp
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from allee._support import checks
from allee._support.progress import progress
from allee._support.results import Equilibrium
from allee._support.types import Array
from allee.catalogue import GrowthModel
from allee.dynamics._evaluate import derivative, fast
from allee.dynamics._parse import plain_name
from allee.dynamics._roots import positive_roots
from allee.plot._dynamics import mark_equilibrium
from allee.plot._style import EXTINCTION, GREY, INK, SURVIVAL, axes

MAX_VALUES = 5000

Column = tuple[float, list[Equilibrium]]


def growth_curve(
    model: GrowthModel, ax: Axes | None = None, *, up_to: float | None = None, **style: Any
) -> Axes:
    """Plot growth per head against size, with the equilibria on the line of no growth.

    Parameters
    ----------
    model
        Any model from `allee.catalogue`.
    ax
        Where to draw; by default, in a new figure.
    up_to
        The largest size to show. By default it is somewhat past the last equilibrium or the hump.
    **style
        Passed to Matplotlib for the curve, such as ``label`` or ``linestyle``.
    """
    equilibria = checks.instance("model", model, GrowthModel).equilibria()
    up_to = _telling_size(model) if up_to is None else checks.positive("up_to", up_to)
    shown = [e for e in equilibria if e.state[0] <= up_to]
    sizes = np.union1d(np.linspace(0, up_to, 601), [e.state[0] for e in shown])
    rates = fast(model.expression, {model.variables[0]: sizes, **model.parameters})
    ax = axes(ax)
    ax.axhline(0, color=GREY, linewidth=0.8, linestyle="-")
    ax.plot(sizes, rates, **style)
    for colour, part in [(SURVIVAL, np.maximum(rates, 0)), (EXTINCTION, np.minimum(rates, 0))]:
        ax.fill_between(sizes, part, color=colour, alpha=0.15, linewidth=0)
    for equilibrium in shown:
        mark_equilibrium(equilibrium.state[0], 0, equilibrium.stable, ax)
    if np.isinf(rates[0]):  # A pole at zero would squash the rest of the curve flat.
        beyond = rates[sizes > up_to / 10]
        low, high = np.nanmin(beyond, initial=0), np.nanmax(beyond, initial=0)
        ax.set_ylim(low - (high - low) / 4, high + (high - low) / 4)
    ax.set(xlim=(0, up_to), xlabel=_size_label(model), ylabel="growth per head $g$")
    return ax


def bifurcation_diagram(
    model: GrowthModel, parameter: str, values: ArrayLike, ax: Axes | None = None
) -> Axes:
    """Plot the equilibria as one parameter changes: solid where stable, dashed where not.

    Where an equilibrium of a map has lost its stability by overshooting, dots show where a
    population that starts beside it ends up: on a cycle, in chaos, or at zero.

    Parameters
    ----------
    model
        Any model from `allee.catalogue`. It supplies the other parameters.
    parameter
        The name of the one that changes.
    values
        Its values: some 50 suit a flow, and 300 a map. More are added where branches meet.
    ax
        Where to draw; by default, in a new figure.
    """
    checks.instance("model", model, GrowthModel)
    name = plain_name(checks.instance("parameter", parameter, str))
    symbol = model._symbols[checks.choice("parameter", name, tuple(model._symbols))]
    grid = np.unique(checks.numbers("values", values))
    checks.integer("the number of different values", len(grid), at_least=2, at_most=MAX_VALUES)

    def column(value: float) -> Column:
        return value, model.with_parameters(**{parameter: value}).equilibria()

    columns = []
    with progress(len(grid), "values") as bar:
        for value in grid:
            columns.append(column(value))
            bar.update()
    extra = [c for left, right in pairwise(columns) for c in _between(left, right, column)]

    ax = axes(ax)
    for pattern, run in groupby(sorted(columns + extra, key=lambda c: c[0]), key=_pattern):
        across, up = zip(*((x, [e.state[0] for e in found]) for x, found in run), strict=True)
        for branch, stable in zip(np.transpose(up), pattern, strict=True):
            line: dict[str, Any] = {"linestyle": "-"} if stable else {"linestyle": "--", "lw": 1.2}
            ax.plot(across, branch, color=INK, zorder=3, **line)
    flipped = [(x, e.state[0]) for x, found in columns for e in found if _overshoots(model, e)]
    if flipped:
        at, starts = np.transpose(flipped)
        orbits = _orbits(model, {**model.parameters, symbol: at}, 1.001 * starts)
        dead = (orbits[-1] < 1e-6 * starts) & (orbits[-1] <= orbits[-2])
        alive = np.tile(at[~dead], len(orbits)), orbits[:, ~dead].ravel()
        ax.plot(*alive, ".", color=SURVIVAL, markersize=1.5, markeredgewidth=0, rasterized=True)
        ax.plot(at[dead], 0 * at[dead], "s", color=EXTINCTION, markersize=3.5, zorder=4)
    ax.set(xlim=grid[[0, -1]], xlabel=f"${sp.latex(symbol)}$", ylabel=_size_label(model))
    return ax


def _size_label(model: GrowthModel) -> str:
    return f"population size ${sp.latex(model.variables[0])}$"


def _telling_size(model: GrowthModel) -> float:
    last = model.equilibria()[-1]
    if last.state[0] > 0:  # Past a lone threshold, leave room to see growth level off.
        return last.state[0] * (4 if last.eigenvalues[0].real > model.discrete else 1.2)
    [size] = model.variables
    turns = positive_roots(derivative(model.expression, size), size, model.parameters)
    return 2.5 * turns[-1] if turns else max(map(abs, [1, *model.parameters.values()]))


def _pattern(column: Column) -> tuple[bool, ...]:
    return tuple(e.stable for e in column[1])


def _between(
    left: Column, right: Column, column: Callable[[float], Column], depth: int = 12
) -> list[Column]:
    """Close in on each change of pattern, so that branches meet at their folds."""
    if depth == 0 or _pattern(left) == _pattern(right):
        return []
    middle = column((left[0] + right[0]) / 2)
    halves = [(left, middle), (middle, right)]
    return [middle, *(c for a, b in halves for c in _between(a, b, column, depth - 1))]


def _overshoots(model: GrowthModel, equilibrium: Equilibrium) -> bool:
    return model.discrete and equilibrium.state[0] > 0 and equilibrium.eigenvalues[0].real <= -1


def _orbits(model: GrowthModel, parameters: dict, sizes: Array) -> Array:
    """Steps 2,000 to 2,200 of many maps at once, a row for each step."""
    rows = []
    for _ in range(2200):
        following = fast(model.equations[0], {model.variables[0]: sizes, **parameters})
        sizes = np.where(sizes == 0, 0, np.maximum(following, 0))
        rows.append(sizes)
    return np.array(rows[2000:])
