"""The boundary tracer: the curves that separate starts that survive from those that die out."""

from collections.abc import Callable, Sequence

import numpy as np
from contourpy import contour_generator

from allee._support.search import bisect
from allee._support.types import Array, Flags


def net(smallest: Sequence[float], extent: Sequence[float], *, axes: bool) -> Array:
    """Return a net of starts, with or without the `axes`. Its last index is the variable's.

    Lines crowd toward the axes, from the scale of the `smallest` equilibrium, so that a tiny
    basin is resolved as well as a large one.
    """
    lines = [_lines(near, far) for near, far in zip(smallest, extent, strict=True)]
    if not axes:
        for i, line in enumerate(lines, 1):
            line *= 1 - 1e-7 * i  # No start may sit on an equilibrium, or on a line of symmetry.
            line[0] = 1e-4 * line[1]
    return np.stack(np.meshgrid(*lines), axis=-1)


def trace(survives: Callable[[Array], Flags], net: Array) -> list[Array]:
    """Return the boundary as curves with one point in each row; for one variable, as points.

    The net only finds the curves and puts their points in order. Each point is then located by
    bisection, between a start that dies and one that survives. Unlike running backward from the
    saddle, this also serves maps that cannot be inverted or whose threshold is no saddle.
    """
    alive = survives(net.reshape(-1, net.shape[-1])).reshape(net.shape[:-1])

    def between(first: tuple, second: tuple) -> Array:
        first_lives = alive[first][:, None]
        living = np.where(first_lives, net[first], net[second])
        dying = np.where(first_lives, net[second], net[first])
        within = 1e-9 * np.abs(living - dying)
        return np.mean(bisect(lambda x: survives(x)[:, None], dying, living, within=within), axis=0)

    if alive.ndim == 1:
        changes = np.flatnonzero(np.diff(alive))
        return list(between((changes,), (changes + 1,))[:, None])
    curves = []
    # In the net's own indices, each point of a contour lies halfway along one edge. A level just
    # short of a half joins survivors that touch at a corner.
    for contour in contour_generator(z=alive.astype(float), line_type="Separate").lines(0.49):
        halves = np.rint(2 * np.asarray(contour)).astype(int)
        curve = between(*(tuple(end.T[::-1]) for end in (halves // 2, (halves + 1) // 2)))
        curves.append(curve if curve[0, 0] <= curve[-1, 0] else curve[::-1])
    return curves


def _lines(near: float, far: float) -> Array:
    even = np.linspace(0, far, 81)
    # Geometric spacing takes over where it is the finer of the two.
    crowded = np.geomspace(min(near / 30, even[1]), even[8], 40, endpoint=False)
    lines = np.concatenate([[0], crowded, even[8:]])
    return np.union1d(lines, [near]) if near < far else lines
