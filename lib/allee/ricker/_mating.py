"""A female's chance of being fertilised by a wild male, among `sterile` rivals."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import roots_sh_legendre, xlog1py

from allee._support.types import Array


def mating_among_males(wild: Array, contact: float, sterile: float) -> Array:
    """Return her chance among `wild` males: some male reaches her, and each is as likely a mate."""
    males = wild + sterile
    return _reached(males, contact) * (wild / np.maximum(males, 1))


def mating_among_adults(others: Array, free: float, contact: float, sterile: float) -> Array:
    """Return her chance among `others`, each of whom is an untrapped male with probability `free`.

    Give each male a time of arrival, uniform from 0 to 1. He reaches her if it is under `contact`,
    and the first to do so is her mate. We integrate over the time at which a wild one comes first.
    """
    if not sterile:
        return _reached(others, contact * free)
    # The integrand falls at least exponentially, so beyond `end` it is below exp(−40) of its start.
    # Up to there it is so smooth that 40 Gauss–Legendre nodes give twelve digits at whole sizes.
    end = np.minimum(contact, 40 / (np.maximum(others - 1, 0) * free + sterile))
    total = np.zeros_like(others)
    for node, weight in zip(*roots_sh_legendre(40), strict=True):
        time = node * end
        total += weight * np.exp(xlog1py(others - 1, -free * time) + xlog1py(sterile, -time))
    return others * free * end * total


def _reached(partners: ArrayLike, chance: float) -> Array:
    """1 − (1 − chance)^partners, accurate for a tiny chance and right for 0^0."""
    return 0.0 - np.expm1(xlog1py(partners, -chance))
