"""The least size that succeeds with a given probability, from trials that succeed or fail.

Near the threshold the log odds of success are taken to rise in a straight line with the log of the
size, with one slope below it and another above. Bayes' rule, on a grid, weighs every threshold and
pair of slopes by all the trials so far. New trials go to the middle of that distribution and to its
tails in turn, so they gather at the threshold, and the curve's shape far from it matters little.

The interval is the central 95% of the distribution. The benchmark ``founders`` measures how often
it holds the truth, on curves of several other shapes.
"""

import math
from collections.abc import Callable, Mapping
from itertools import cycle

import numpy as np

from allee._support.results import Estimate
from allee._support.types import Array

Tally = Mapping[int, tuple[int, int]]  # For each size, its successes and its trials.
Quantiles = Callable[[list[float]], Array]

_CELLS = 80  # Of the grid of thresholds.
_MARGIN = 4  # The grid runs this many times past the sizes allowed, for "none" and "any".
_ROUND_SHARE = 0.075  # A size's trials in one round, as a share of all so far.

# Chance moves a population of n by about √n, so we expect a slope of about √n: with 30 founders the
# odds change gently, and with 3,000 they turn within a few per cent. These are multiples of √n.
_SLOPES = np.geomspace(1 / 64, 256, 25)


def _prior() -> Array:
    """The weight of each pair of slopes. Its tails are Student's, so that data can overrule it."""
    below, above = np.meshgrid(np.log(_SLOPES), np.log(_SLOPES))
    steepness, bend = (below + above) / 2, below - above
    return (1 + (steepness / 0.7) ** 2 / 5) ** -3 * (1 + (bend / 0.5) ** 2 / 3) ** -2


def search(
    trials: Callable[[list[int], int], Tally],
    probability: float,
    *,
    largest: int,
    precision: float,
    budget: int,
) -> Estimate:
    """Estimate the least size, from 1 to `largest`, to within a share `precision` of itself.

    ``trials(sizes, n)`` must try each size n more times, and return the tally of all its calls.
    The search ends early if no size suffices, or once it has made `budget` trials.
    """
    informative = 0.5 / min(probability, 1 - probability)  # Fewer seldom show both outcomes.
    sizes, spent = [round(math.sqrt(largest))], 0
    at_tails = cycle([False, True])
    while True:
        sizes = sizes[: budget - spent]
        # The first rounds are far from the threshold, and must be too small to outweigh the rest.
        each = round(max(1, min(informative, spent / 3), _ROUND_SHARE * spent))
        each = min(each, (budget - spent) // len(sizes))
        quantiles = _posterior(trials(sizes, each), probability, largest)
        spent += each * len(sizes)
        found = _rounded_up(quantiles, largest)
        if spent == budget or found.low == math.inf or is_precise(found, precision):
            return found
        below, middle, above = quantiles([0.05, 0.5, 0.95]).clip(1, largest)
        tails = sorted({math.floor(below), math.ceil(above)})
        sizes = tails if next(at_tails) else [round(middle)]


def estimate(tally: Tally, probability: float, largest: int) -> Estimate:
    """The least size and its interval: whole numbers, or infinite for more than `largest`."""
    return _rounded_up(_posterior(tally, probability, largest), largest)


def is_precise(found: Estimate, precision: float) -> bool:
    """Whether both ends are within `precision` of the estimate, or are consecutive numbers."""
    furthest = max(found.value - found.low, found.high - found.value)
    return furthest <= precision * found.value < math.inf or found.high - found.low <= 1


def _rounded_up(quantiles: Quantiles, largest: int) -> Estimate:
    sizes = quantiles([0.5, 0.025, 0.975])
    return Estimate(*(math.ceil(size) if size <= largest else math.inf for size in sizes))


def _posterior(tally: Tally, probability: float, largest: int) -> Quantiles:
    """Return the threshold's quantile function. Beforehand, its logarithm is uniform."""
    successes, trials = np.array(list(tally.values()), dtype=float).T
    # Each gap between sizes tried gets as many cells, so the grid is finest where it matters.
    knots = np.log(np.unique([1 / _MARGIN, 1, *tally, largest, _MARGIN * largest]))
    edges = np.interp(np.linspace(0, len(knots) - 1, _CELLS + 1), range(len(knots)), knots)
    thresholds = np.exp((edges[:-1] + edges[1:]) / 2)[:, None]

    # The axes are the slope, the threshold and the size tried.
    distance = np.log(np.array(list(tally)) / thresholds) * np.sqrt(thresholds)
    log_odds = math.log(probability / (1 - probability)) + _SLOPES[:, None, None] * distance
    terms = successes * log_odds - trials * np.logaddexp(0, log_odds)
    below, above = (terms.sum(axis=2, where=side) for side in (distance < 0, distance >= 0))

    # Sum over both slopes, with each side's greatest likelihood taken out against underflow.
    peaks = below.max(axis=0), above.max(axis=0)
    summed = np.einsum("it,ij,jt->t", np.exp(below - peaks[0]), _prior(), np.exp(above - peaks[1]))
    log_density = np.log(summed) + sum(peaks)
    mass = np.cumsum([0, *np.exp(log_density - log_density.max()) * np.diff(edges)])
    return lambda levels: np.exp(np.interp(levels, mass / mass[-1], edges))
