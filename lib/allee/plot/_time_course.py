"""A population's size against time."""

from matplotlib.axes import Axes

from allee._support import checks
from allee._support.results import Trajectory
from allee.plot._style import FEMALES, MALES, axes


def time_course(trajectory: Trajectory, ax: Axes | None = None) -> Axes:
    """Plot each variable of a trajectory against time.

    Parameters
    ----------
    trajectory
        What a model's ``project`` returns.
    ax
        The axes to draw on; by default, those of a new figure.
    """
    checks.instance("trajectory", trajectory, Trajectory)
    ax = axes(ax)
    styles: dict[str, dict] = {
        "males": {"color": MALES, "linestyle": "-"},
        "females": {"color": FEMALES, "linestyle": "--"},
    }
    for name, values in zip(trajectory.names, trajectory.states.T, strict=True):
        ax.plot(trajectory.time, values, label=name, **styles.get(name, {}))
    ax.set(xlabel="time", ylabel="population")
    if len(trajectory.names) > 1:
        ax.legend()
    return ax
