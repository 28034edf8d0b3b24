"""Plots of the lattice."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, to_rgba

from allee._support import checks
from allee.plot._style import FEMALES, MALES, axes

if TYPE_CHECKING:
    from allee.lattice import Snapshot

_MOST_MARKS = 100_000  # More would be slow to draw, and too small to see.


def snapshot(snapshot: "Snapshot", ax: Axes | None = None) -> Axes:
    """Map where everyone stood, and return the axes.

    Males are open circles and females filled ones, so a pair is a ring around a dot. The marks
    are smaller where they are many. Over 100,000 animals are drawn as shaded sites instead.

    Parameters
    ----------
    snapshot
        One of a lattice run's ``snapshots``.
    ax
        The axes to draw on; by default, those of a new figure, with a legend.
    """
    from allee.lattice import Snapshot  # It loads Numba, which other plots do not need.

    males, females = map(np.asarray, checks.instance("snapshot", snapshot, Snapshot))
    if males.ndim != 2 or males.shape != females.shape:
        raise ValueError(
            f"snapshot must hold two grids of one shape, not {males.shape} and {females.shape}"
        )
    alone, ax = ax is None, axes(ax)
    width, height = males.shape
    animals = np.count_nonzero(males) + np.count_nonzero(females)

    if animals > _MOST_MARKS:
        for sex, colour, alpha in (females, FEMALES, 1), (males, MALES, 0.6):
            shade = ListedColormap([(1, 1, 1, 0), to_rgba(colour, alpha)])
            ax.imshow(sex.T, cmap=shade, vmin=0, vmax=1, origin="lower")
        males = females = np.zeros((0, 0), dtype=bool)  # Marks for the legend alone.
    # In points: a site's own width, or more while the animals are few enough to leave room.
    across = 72 * min(ax.bbox.size) / ax.figure.dpi
    diameter = min(across / min(width, 2.5 * animals**0.5 + 25), 14)
    area = (0.8 * diameter) ** 2
    x, y = np.nonzero(males)
    ax.scatter(x, y, area, facecolor="none", edgecolor=MALES, lw=diameter / 5, label="males")
    x, y = np.nonzero(females)
    ax.scatter(x, y, area, color=FEMALES, lw=0, zorder=0.9, label="females")

    ax.set(xlim=(-0.5, width - 0.5), ylim=(-0.5, height - 0.5), aspect="equal")
    ax.set(xlabel="$x$", ylabel="$y$", xticks=[0, width - 1], yticks=[0, height - 1])
    ax.spines[:].set_visible(True)
    if alone:
        legend = ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
        for mark in legend.legend_handles:
            mark.set(sizes=[40], linewidth=1.3)  # type: ignore[union-attr]
    return ax
