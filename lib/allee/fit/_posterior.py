"""Draws of a model's parameters, in proportion to their prior times their likelihood."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq
from scipy.special import softmax

from allee._support.progress import progress
from allee._support.types import Array

# Metropolis moves of every draw, each time that the likelihood is given more weight.
_MOVES = 9


def sample(
    costs: Callable[[Array], Array], dimensions: int, size: int, rng: np.random.Generator
) -> Array:
    """Return draws from a standard normal prior, times the likelihood exp(−`costs`).

    This is sequential Monte Carlo. The likelihood is raised to a power that grows from 0 to 1, so
    that no peak is lost on the way. At each stage the draws are reweighted, resampled and moved.
    """
    draws = rng.standard_normal((4 * size, dimensions))
    cost, power = costs(draws), 0.0
    draws, cost = draws[cost < 1e50], cost[cost < 1e50]  # The others are impossible.

    def excess(gain: float) -> float:
        """By how much the effective number of draws would exceed the least that we accept."""
        return 1 / (softmax(-gain * cost) ** 2).sum() - min(size, len(cost)) / 3

    with progress(None, "stages") as bar:
        while power < 1:
            gain = 1 - power if excess(1 - power) >= 0 else brentq(excess, 0, 1 - power, xtol=1e-30)
            power = min(power + gain, 1)
            shares = (np.arange(size) + rng.random()) / size
            chosen = np.searchsorted(softmax(-gain * cost).cumsum(), shares)
            draws, cost = draws[chosen], cost[chosen]
            for _ in range(_MOVES * (1 + (power == 1))):
                # The difference between two other draws is a step of the right shape and size.
                steps = rng.permutation(draws) - rng.permutation(draws)
                proposed = draws + steps * rng.uniform(0.1, 0.7, (size, 1))
                new_cost = costs(proposed)
                rise = power * (new_cost - cost) + (proposed**2 - draws**2).sum(axis=1) / 2
                accepted = rise < rng.exponential(size=size)
                draws[accepted], cost[accepted] = proposed[accepted], new_cost[accepted]
            bar.update()
    return draws
