"""The bifurcation diagram of any deterministic model."""

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from allee._support import checks
from allee._support.progress import progress
from allee._support.types import Array
from allee.dynamics import Bifurcation, Branch, _protocol, bifurcation
from allee.dynamics._protocol import Model
from allee.plot._dynamics import variable_label
from allee.plot._style import EXTINCTION, INK, SURVIVAL, axes

MAX_VALUES = 5000


def bifurcation_diagram(
    model: Model,
    parameter: str,
    values: ArrayLike,
    ax: Axes | None = None,
    *,
    variable: str | None = None,
) -> Axes:
    """Plot the equilibria as one parameter changes: solid where stable, dashed where not.

    The lines are the branches of `allee.dynamics.bifurcation`, and diamonds mark its special
    points. Where an equilibrium has lost its stability by oscillating, a population that starts
    beside it is simulated for some thousands of steps. Green dots show the sizes that a map then
    visits, and the least and the most on the cycle of a flow. An orange square on the axis means
    that the variable was lost. Swings that outgrow every number leave no mark.

    Parameters
    ----------
    model
        Any deterministic model. It supplies the other parameters.
    parameter
        The name of the one that changes.
    values
        Its values. The lines need only the least and the greatest; some 300 suit the dots.
    ax
        The axes to draw on and return; by default, those of a new figure.
    variable
        The name of the variable to show; by default, the first.
    """
    names = checks.instance("model", model, Model).names
    shown = 0 if variable is None else names.index(checks.choice("variable", variable, names))
    grid = np.unique(checks.numbers("values", values))
    checks.integer("the number of different values", len(grid), at_least=2, at_most=MAX_VALUES)
    curve = bifurcation(model, parameter, between=grid[[0, -1]])
    dots, deaths = [], []
    starts = _oscillating(curve, grid, model.discrete) if len(names) < 3 else []
    for value, state in progress(starts, "values"):
        # Each variable is pushed by its own amount, to break any symmetry.
        start = state * [1.001, 1.002][: len(state)]
        changed = model.with_parameters(**{parameter: value})
        sizes = _protocol.long_run(changed, start)[:, shown]
        if sizes.any():
            ends = sizes[-200:] if model.discrete else [sizes.min(), sizes.max()]
            dots += [(value, size) for size in ends]
        elif len(sizes) and state[shown]:
            deaths.append((value, 0))

    ax = axes(ax)
    for branch in curve.branches:
        style, width = ("-", None) if branch.stable[0] else ("--", 1.2)
        ax.plot(branch.values, branch.states[:, shown], color=INK, ls=style, lw=width, zorder=3)
    # A branch or a swing that runs off to infinity would squash the rest flat.
    across = np.linspace(grid[0], grid[-1], 50)[1:-1]
    sizes = np.array([x[shown] for branch in curve.branches for _, x in _along(branch, across)])
    typical = sizes.max(initial=0)
    top = max([typical, *(size for _, size in dots if size < 100 * typical)])
    if dots:
        size = 1.5 if model.discrete else 4
        ax.plot(*np.transpose(dots), ".", color=SURVIVAL, ms=size, mew=0, rasterized=model.discrete)
    if deaths:
        ax.plot(*np.transpose(deaths), "s", color=EXTINCTION, markersize=3.5, zorder=4)
    if top and ax.dataLim.ymax > 10 * top:
        ax.set_ylim(-0.05 * top, 1.2 * top)
    for point in curve.points:
        place = point.value, point.state[shown]
        ax.scatter(*place, s=30, marker="D", color="white", edgecolor=INK, zorder=5)
        # A label leans toward the middle, or away from a fold's branches and a flip's dots.
        lean = 1 if point.value < grid[[0, -1]].mean() else -1
        if point.kind in ("fold", "flip"):
            before = [b for b in curve.branches if b.values[-1] == point.value]
            lean = 1 if any(not b.stable[0] for b in before) else -1
        label = "Hopf" if point.kind == "hopf" else point.kind
        side = "left" if lean > 0 else "right"
        rise = -3 if point.kind == "fold" else 6
        shift = 5 * lean, (rise if place[1] > 1e-6 * top else -13)  # No branch lies below zero.
        ax.update_datalim([(point.value, place[1] - 0.08 * top)])
        words = ax.annotate(label, place, shift, textcoords="offset points", ha=side, zorder=6)
        # A white outline would turn the words into shapes in an SVG or a PDF.
        words.set(fontsize="small", bbox={"fc": "white", "lw": 0, "pad": 0.5, "alpha": 0.8})
    xlabel = f"${_protocol.symbol_latex(curve.symbol)}$"
    ax.set(xlim=grid[[0, -1]], xlabel=xlabel, ylabel=variable_label(model, shown))
    return ax


def _along(branch: Branch, grid: Array) -> list[tuple[float, Array]]:
    """The values of the grid that a branch spans, each with the branch's state."""
    values = grid[(branch.values[0] <= grid) & (grid <= branch.values[-1])]
    columns = [np.interp(values, branch.values, column) for column in branch.states.T]
    return list(zip(values.tolist(), np.transpose(columns), strict=True))


def _oscillating(curve: Bifurcation, grid: Array, discrete: bool) -> list[tuple[float, Array]]:
    """The values and states at which an equilibrium is unstable, but no saddle or threshold."""
    found = []
    for branch in curve.branches:
        rates = branch.eigenvalues[len(branch.values) // 2] - discrete
        # The sign of the determinant changes only where a real eigenvalue passes through zero.
        with np.errstate(invalid="ignore"):  # A fixed catch has an infinite one at zero.
            turns = np.prod(-rates).real > 0 and (discrete or branch.states.all())
        if turns and branch.states.any() and not branch.stable[0]:
            found += _along(branch, grid)
    return found
