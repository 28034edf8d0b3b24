"""The boundary tracer: the curves that separate starts that survive from those that die out."""

from collections.abc import Callable, Sequence

import numpy as np
from contourpy import contour_generator
from numpy.typing import NDArray

from allee._support.search import bisect
from allee._support.types import Array


def trace(
    survives: Callable[[Array], NDArray[np.bool_]],
    threshold: Sequence[float],
    extent: Sequence[float],
) -> list[Array]:
    """Return the boundary between the origin and `extent`, as curves with one point in each row.

    A net of lines only finds the curves and puts their points in order. Each point is then
    located by bisection, between a start that dies and one that survives. Unlike running backward
    from the saddle, this also serves maps that cannot be inverted or whose threshold is no saddle.
    Lines crowd toward the axes, from the scale of the `threshold` equilibrium, so that a tiny
    basin is resolved as well as a large one.
    """
    across, up = (_lines(near, far) for near, far in zip(threshold, extent, strict=True))
    net = np.stack(np.meshgrid(across, up), axis=-1)
    alive = survives(net.reshape(-1, 2)).reshape(net.shape[:2])
    curves = []
    # In the net's own indices, each point of a contour lies halfway along one edge.
    for contour in contour_generator(z=alive.astype(float), line_type="Separate").lines(0.5):
        halves = np.rint(2 * np.asarray(contour)).astype(int)
        first, second = (tuple(end.T[::-1]) for end in (halves // 2, (halves + 1) // 2))
        first_lives = alive[first][:, None]
        living = np.where(first_lives, net[first], net[second])
        dying = np.where(first_lives, net[second], net[first])
        within = 1e-9 * np.abs(living - dying)
        dying, living = bisect(lambda x: survives(x)[:, None], dying, living, within=within)
        curve = (living + dying) / 2
        curves.append(curve if curve[0, 0] <= curve[-1, 0] else curve[::-1])
    return curves


def _lines(near: float, far: float) -> Array:
    even = np.linspace(0, far, 81)
    # Geometric spacing takes over where it is the finer of the two.
    crowded = np.geomspace(min(near / 30, even[1]), even[8], 40, endpoint=False)
    lines = np.concatenate([[0], crowded, even[8:]])
    return np.union1d(lines, [near]) if near < far else lines
