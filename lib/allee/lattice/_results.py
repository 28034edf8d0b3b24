"""What the lattice returns."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from allee._support.results import Estimate


class Snapshot(NamedTuple):
    """Where everyone stood: for each sex, a Boolean array with one element a site.

    ``males & females`` marks the pairs, and ``numpy.nonzero(males)`` gives coordinates.
    """

    males: NDArray[np.bool_]
    females: NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Run:
    """The course of one simulated population.

    Attributes
    ----------
    males, females, pairs
        Counts at the start and after each step. Those in pairs count as males and females too.
    snapshots
        A `Snapshot` for each step that was asked for.
    """

    males: NDArray[np.int64]
    females: NDArray[np.int64]
    pairs: NDArray[np.int64]
    snapshots: dict[int, Snapshot]


@dataclass(frozen=True)
class ExtinctionEstimate(Estimate):
    """The share of replicates that died out, with its 95% Wilson interval.

    Attributes
    ----------
    extinct, established, undecided
        How many replicates lost a sex, reached the size asked for, or did neither in the time
        allowed. The undecided count as survivors.
    """

    extinct: int
    established: int
    undecided: int
