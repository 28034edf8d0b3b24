"""The result types that all models share."""

import math
from dataclasses import dataclass
from enum import StrEnum
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray


class UnresolvedError(ArithmeticError):
    """A computation could not reach an answer that can be trusted."""


class Scenario(StrEnum):
    """The long-run possibilities of a model, as Boukal & Berec (2002) classify them."""

    EXTINCTION = "UE"
    """Unconditional extinction. Every population dies out."""
    THRESHOLD = "ES"
    """Extinction or survival, by the start. This is a strong Allee effect."""
    SURVIVAL = "US"
    """Unconditional survival, with a weak Allee effect or none."""
    MULTIPLE = "MS"
    """More than two positive equilibria."""


@dataclass(frozen=True)
class Equilibrium:
    """A state that does not change.

    Attributes
    ----------
    state
        One value for each variable. A two-sex state is (males, females).
    stable
        Whether small disturbances die away.
    eigenvalues
        Those of the Jacobian there, the least stable first.
    """

    state: tuple[float, ...]
    stable: bool
    eigenvalues: tuple[complex, ...]


@dataclass(frozen=True)
class Estimate:
    """A value with its 95% interval, from `low` to `high`.

    Examples
    --------
    >>> f"{Estimate(0.43, 0.4147, 0.4454):.2f}"
    '0.43 (0.41 to 0.45)'
    """

    value: float
    low: float
    high: float

    def __format__(self, spec: str) -> str:
        value, low, high = (format(x, spec or ".3g") for x in (self.value, self.low, self.high))
        return f"{value} ({low} to {high})"

    def __str__(self) -> str:
        return format(self)


def wilson(successes: int, trials: int) -> tuple[float, float, float]:
    """Return a proportion and the ends of its 95% Wilson interval."""
    z = NormalDist().inv_cdf(0.975)
    centre = successes + z * z / 2
    half = z * math.sqrt(successes * (trials - successes) / trials + z * z / 4)
    low = 0.0 if successes == 0 else (centre - half) / (trials + z * z)
    high = 1.0 if successes == trials else (centre + half) / (trials + z * z)
    return successes / trials, low, high


@dataclass(frozen=True, eq=False)
class Trajectory:
    """The course of a deterministic model.

    Each variable is also an attribute under its own name, such as ``.males`` or ``.adults``.

    Attributes
    ----------
    time
        The steps or times, from 0.
    states
        One row for each time and one column for each variable.
    names
        The variables' names.
    """

    time: NDArray[np.float64]
    states: NDArray[np.float64]
    names: tuple[str, ...]

    def __getattr__(self, name: str) -> NDArray[np.float64]:
        names = self.__dict__.get("names", ())  # Not yet set while unpickling.
        if name not in names:
            raise AttributeError(f"this trajectory has {', '.join(names)}, but no {name!r}")
        return self.states[:, names.index(name)]
