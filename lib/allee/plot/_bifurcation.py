"""The bifurcation diagram of any deterministic model."""

import numpy as np
import sympy as sp
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from allee._support import checks
from allee._support.types import Array
from allee.dynamics import Bifurcation, _protocol, bifurcation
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

    The lines are the branches of `allee.dynamics.bifurcation`. Where an equilibrium of a map has
    lost its stability by overshooting, dots show where a population that starts beside it ends up:
    on a cycle, in chaos, or at zero.

    Parameters
    ----------
    model
        Any deterministic model. It supplies the other parameters.
    parameter
        The name of the one that changes.
    values
        Its values. The lines need only the least and the greatest; some 300 suit the dots.
    ax
        Where to draw; by default, in a new figure.
    variable
        The name of the variable to show; by default, the first.

    Returns
    -------
    matplotlib.axes.Axes
    """
    names = checks.instance("model", model, Model).names
    shown = 0 if variable is None else names.index(checks.choice("variable", variable, names))
    grid = np.unique(checks.numbers("values", values))
    checks.integer("the number of different values", len(grid), at_least=2, at_most=MAX_VALUES)
    curve = bifurcation(model, parameter, between=grid[[0, -1]])

    ax = axes(ax)
    for branch in curve.branches:
        style, width = ("-", None) if branch.stable[0] else ("--", 1.2)
        ax.plot(branch.values, branch.states[:, shown], color=INK, ls=style, lw=width, zorder=3)
    # A branch that runs off to infinity would squash the rest flat.
    typical = max((x[shown] for x in _states(curve, np.linspace(grid[0], grid[-1], 50))), default=0)
    if typical and ax.get_ylim()[1] > 10 * typical:
        ax.set_ylim(-0.05 * typical, 1.2 * typical)
    at, starts = _overshooting(curve, grid) if model.discrete else (grid[:0], grid[:0])
    if len(at):
        orbits = _orbits(model, {curve.symbol: at}, starts)[..., shown]
        dead = (orbits[-2:].max(axis=0) <= 1e-6 * starts[:, shown]) & (orbits[-1] <= orbits[-3])
        alive = np.tile(at[~dead], len(orbits)), orbits[:, ~dead].ravel()
        ax.plot(*alive, ".", color=SURVIVAL, markersize=1.5, markeredgewidth=0, rasterized=True)
        ax.plot(at[dead], 0 * at[dead], "s", color=EXTINCTION, markersize=3.5, zorder=4)
    xlabel = f"${_protocol.symbol_latex(curve.symbol)}$"
    ax.set(xlim=grid[[0, -1]], xlabel=xlabel, ylabel=variable_label(model, shown))
    return ax


def _states(curve: Bifurcation, grid: Array) -> list[Array]:
    inside = [(b, x) for b in curve.branches for x in grid if b.values[0] <= x <= b.values[-1]]
    return [np.array([np.interp(x, b.values, column) for column in b.states.T]) for b, x in inside]


def _overshooting(curve: Bifurcation, grid: Array) -> tuple[Array, Array]:
    """The values and states at which a map's equilibrium repels only by oscillating."""
    found = [np.empty((0, 1 + len(b.states[0]))) for b in curve.branches[:1]]
    for branch in curve.branches:
        middle = branch.eigenvalues[len(branch.values) // 2]
        runs_away = ((middle.imag == 0) & (middle.real >= 1)).any()
        if branch.states.any() and not branch.stable[0] and not runs_away:
            at = grid[(branch.values[0] <= grid) & (grid <= branch.values[-1])]
            states = [np.interp(at, branch.values, column) for column in branch.states.T]
            found.append(np.column_stack([at, *states]))
    rows = np.vstack(found or [np.empty((0, 2))])
    return rows[:, 0], rows[:, 1:]


def _orbits(model: Model, changed: dict[sp.Symbol, Array], starts: Array) -> Array:
    """Steps 2,000 to 2,200 of many maps at once, indexed by step, map and variable."""
    # Each variable is pushed by its own amount, to break any symmetry.
    states, rows = starts * (1 + 0.001 * np.arange(1, starts.shape[1] + 1)), []
    for _ in range(2200):
        values = changed | dict(zip(model.variables, states.T, strict=True))
        following = np.column_stack([_protocol.evaluate(model, f, values) for f in model.equations])
        states = np.where(np.isnan(following) & (states == 0), 0, np.maximum(following, 0))
        rows.append(states)
    return np.array(rows[2000:])
