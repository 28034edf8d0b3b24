"""The chance that a census's Markov chain ever falls below a level, with no simulation.

The risk is a smooth function of the starting size. It is kept at *nodes*: every size just above
the level, then sizes ever further apart. Cubics interpolate between them, so that, unlike rounding
to a node, they add no variance to a population that has little. One `gap` sets every spacing.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from allee._support.jit import helper, kernel
from allee._support.types import Array


def nodes(below: int, usual: float, top: float, gap: float) -> Array:
    """Sizes from `below` to `top`, which lie closer up to a few times the `usual` size."""
    near = np.arange(0, math.log(3 * usual), gap / 2)
    far = np.arange(near[-1], math.log(top) + 2 * gap, 2 * gap)
    return below - 1 + np.unique([*np.exp([*near, *far]).round(), 1, 2, 3, 4])


def risks(
    sizes: Array,
    recruits: Callable[[Array], Array],
    excess: float,
    survival: float,
    *,
    years: int,
    releases: Sequence[int] = (),
    start: int | None = None,
    gap: float,
) -> Array:
    """Return the chance of being below the first of the `sizes` after any of so many `years`.

    It is for a `start` or, by default, for each of the `sizes`. The `releases` are added after the
    first years' births and deaths, and before their counts.
    """

    def step(origins: Array, added: int) -> tuple[Array, Array]:
        means = np.clip(recruits(origins), 1e-300, 1e3 * sizes[-1])
        moves = _moves(origins, means, float(excess), float(survival), float(added), sizes, gap)
        return moves[:, :-1].copy(), moves[:, -1]

    # Work back from the last year. einsum, unlike @, wakes no BLAS threads.
    first, *later = releases or [0]
    risk, quiet = np.zeros(len(sizes)), years - 1 - len(later)
    steps = {added: step(sizes, added) for added in {*later, *[0] * (quiet > 0)}}
    if quiet:
        stay, fall = steps[0]
        while quiet > 4 * len(sizes):  # Only then is squaring the matrix cheaper than stepping.
            if quiet % 2:
                risk = np.einsum("ij,j", stay, risk) + fall
            stay, fall = np.einsum("ij,jk", stay, stay), np.einsum("ij,j", stay, fall) + fall
            quiet //= 2
        for _ in range(quiet):
            risk = np.einsum("ij,j", stay, risk) + fall
    for stay, fall in map(steps.__getitem__, reversed(later)):
        risk = np.einsum("ij,j", stay, risk) + fall
    if start is None:
        stay, fall = steps.get(first) or step(sizes, first)
    else:
        stay, fall = step(np.array([float(start)]), first)
    return np.clip(np.einsum("ij,j", stay, risk) + fall, 0, 1)


@kernel
def _moves(
    origins: Array, means: Array, v: float, survival: float, added: float, sizes: Array, gap: float
) -> Array:
    """For each origin, next year's weight on each of the `sizes`, and last its chance of less.

    Survivors and recruits are each a list of *cells*: single counts while their distribution is
    narrow, and otherwise runs of counts, weighed at their middles.
    """
    count = len(sizes)
    moves, moments = np.zeros((len(origins), count + 1)), np.zeros((count, 4))
    limit = int(1500 / gap)
    cells = np.empty((limit, 3))
    for row in range(len(origins)):
        n, m = origins[row], means[row]
        used = _recruit_cells(m, v, gap, cells)
        spread = math.sqrt(n * survival * (1 - survival))
        width = max(1.0, 4 * gap * spread)
        margin = 6.5 * spread + (6 if survival else 0)
        kept = max(n * survival - margin, 0.0)
        kept = np.floor(kept) if width == 1 else kept
        total, first = 0.0, 0
        while kept <= min(n * survival + margin, n):
            chance = 1.0
            if survival:
                ways = math.lgamma(n + 1) - math.lgamma(kept + 1) - math.lgamma(n - kept + 1)
                ways += kept * math.log(survival) + (n - kept) * math.log1p(-survival)
                chance = width * math.exp(ways)
            while first < count - 1 and sizes[first + 1] <= kept + added + cells[0, 0]:
                first += 1
            node = first
            for cell in range(used):
                x, mass = kept + added + cells[cell, 0], chance * cells[cell, 2]
                total += mass
                under, run = sizes[0] - 0.5 - x, max(width, cells[cell, 1])
                if under > -run / 2:
                    lost = mass * min(under / run + 0.5, 1.0)
                    moves[row, count] += lost
                    mass -= lost
                while node < count - 1 and sizes[node + 1] <= x:
                    node += 1
                t = max(x - sizes[node], 0.0) if node < count - 1 else 0.0
                moments[node, 0] += mass
                moments[node, 1] += mass * t
                moments[node, 2] += mass * t * t
                moments[node, 3] += mass * t * t * t
            kept += width

        # The mean of each Lagrange cubic over an interval follows from the moments there.
        for node in range(count):
            if moments[node, 0]:
                left = min(max(node - 1, 0), count - 4)
                for own in range(4):
                    a = sizes[left + (own + 1) % 4] - sizes[node]
                    b = sizes[left + (own + 2) % 4] - sizes[node]
                    c = sizes[left + (own + 3) % 4] - sizes[node]
                    t = sizes[left + own] - sizes[node]
                    cubic = moments[node, 3] - (a + b + c) * moments[node, 2]
                    cubic += (a * b + b * c + c * a) * moments[node, 1] - a * b * c * moments[
                        node, 0
                    ]
                    moves[row, left + own] += cubic / ((t - a) * (t - b) * (t - c) * total)
                for power in range(4):
                    moments[node, power] = 0.0
        moves[row, count] /= total
    return moves


@helper
def _recruit_cells(m: float, v: float, gap: float, cells: Array) -> int:
    """Fill `cells` with the middle, width and chance of each run of recruits. Return how many."""
    k = 1 / max(v, 1e-30)
    # The lower tail falls faster than that of a normal in the cube root (Wilson and Hilferty).
    edge = m * max(1 - 2.4 * math.sqrt(1 / m + v), 0.0) ** 3
    edge = (edge if 2 * gap * math.sqrt(edge * (1 + edge * v)) > 1 else np.floor(edge)) - 0.5
    log_q, used = -math.log1p(m / k), 0
    while used < len(cells):
        width = max(1.0, 2 * gap * min(edge / 2, math.sqrt(abs(edge) * (1 + abs(edge) * v))))
        r = edge + width / 2
        if k < 50:
            rising = math.lgamma(r + k) - math.lgamma(k) - r * math.log(k)
        else:  # The log-gammas' large parts are cancelled by hand, with Stirling's formula.
            rising = (r + k - 0.5) * math.log1p(r / k) - r - r / (12 * k * (r + k))
        chance = width * math.exp(rising - math.lgamma(r + 1) + r * math.log(m) + (r + k) * log_q)
        cells[used, 0], cells[used, 1], cells[used, 2] = r, width, chance
        edge, used = edge + width, used + 1
        if r > m and chance < 1e-10:
            break
    return used
