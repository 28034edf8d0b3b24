"""Plots of deterministic models."""

import numpy as np
import sympy as sp
from matplotlib.axes import Axes

from allee._support import checks
from allee.catalogue import GrowthModel
from allee.dynamics import _protocol
from allee.dynamics._protocol import Model, PlanarModel
from allee.plot._style import EXTINCTION, GREY, INK, SURVIVAL, axes


def mark_equilibrium(x: float, y: float, stable: bool, ax: Axes | None = None) -> Axes:
    """Mark an equilibrium with a circle.

    Parameters
    ----------
    x, y
        Its place on the plot.
    stable
        Whether to fill the circle. An unstable equilibrium is left open.
    ax
        The axes to draw on; by default, those of a new figure.
    """
    point = checks.numbers("x", x), checks.numbers("y", y)
    fill = INK if checks.flag("stable", stable) else "white"
    ax = axes(ax)
    ax.plot(*point, "o", color=INK, markerfacecolor=fill, markersize=8, zorder=5, clip_on=False)
    return ax


def phase_plane(
    model: PlanarModel,
    ax: Axes | None = None,
    *,
    extent: tuple[float, float] | None = None,
    streamlines: bool = True,
) -> Axes:
    """Draw the plane of a two-variable model: its basins, boundary, equilibria and paths.

    Parameters
    ----------
    model
        Any model of two variables.
    ax
        The axes to draw on; by default, those of a new figure.
    extent
        The far corner of the plot, as in ``extinction_boundary``.
    streamlines
        Whether to draw the paths of populations. They suit maps only if a step changes little.

    Returns
    -------
    matplotlib.axes.Axes
    """
    if len(checks.instance("model", model, Model).names) != 2 or not isinstance(model, PlanarModel):
        raise TypeError(f"model must be one of two variables, not of {' and '.join(model.names)}")
    width, height = _protocol.region(model, extent)
    streamlines = checks.flag("streamlines", streamlines)
    x, y = np.linspace(0, width, 161), np.linspace(0, height, 161)
    grid = np.meshgrid(x, y)
    # Whatever can fail comes before the figure, so that a failure leaves no empty one.
    # A start on an axis can differ from all its neighbours, so the tint begins just off it.
    alive = _protocol.fates(
        model, *np.meshgrid(x.clip(1e-4 * width), y.clip(1.1e-4 * height) * (1 - 1e-9))
    )
    curves = model.extinction_boundary((width, height))
    ax = axes(ax)
    # The tint is only a backdrop: the traced boundary covers its steps.
    ax.contourf(x, y, alive, levels=[-1, 0.5, 2], colors=[EXTINCTION, SURVIVAL], alpha=0.12)
    if streamlines:
        dx, dy = model.change(*grid)
        ax.streamplot(x, y, dx, dy, color=GREY, linewidth=0.7, density=0.7)
    for curve in curves:
        ax.plot(*curve.T, color=EXTINCTION, linestyle="--", linewidth=2.2)
    for equilibrium in model.equilibria():
        across, up = equilibrium.state
        if across <= width and up <= height:
            mark_equilibrium(across, up, equilibrium.stable, ax)
    ax.set(xlim=(0, width), ylim=(0, height), xlabel=model.names[0], ylabel=model.names[1])
    return ax


def variable_label(model: Model, index: int) -> str:
    if isinstance(model, GrowthModel):
        return f"population size ${sp.latex(model.variables[0])}$"
    return model.names[index]
