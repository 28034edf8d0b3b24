"""A population's size against time."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from allee._support import checks
from allee._support.results import Trajectory
from allee.plot._style import FEMALES, MALES, axes

if TYPE_CHECKING:
    from allee.lattice import Run

_STYLES: dict[str, dict] = {
    "males": {"color": MALES, "linestyle": "-"},
    "females": {"color": FEMALES, "linestyle": "--"},
}


def time_course(trajectory: "Trajectory | Run", ax: Axes | None = None) -> Axes:
    """Plot each variable against time, and return the axes.

    Parameters
    ----------
    trajectory
        What a model's ``project`` returns, or a lattice's ``run``, of which the sexes are drawn.
    ax
        The axes to draw on; by default, those of a new figure.
    """
    if isinstance(trajectory, Trajectory):
        time, xlabel = trajectory.time, "time"
        series = dict(zip(trajectory.names, trajectory.states.T, strict=True))
    else:
        from allee.lattice import Run  # It loads Numba, which other plots do not need.

        checks.instance("trajectory", trajectory, Trajectory, Run)
        time, xlabel = np.arange(len(trajectory.males), dtype=float), "step"
        series = {"males": trajectory.males, "females": trajectory.females}
    ax = axes(ax)
    for name, values in series.items():
        ax.plot(time, values, label=name, **_STYLES.get(name, {}))
    ax.set(xlabel=xlabel, ylabel="population")
    if len(series) > 1:
        ax.legend()
    return ax
