"""Three breeding strategies, as differential equations for males and females.

They come from a conference paper of 2010, whose :math:`X, Y, a, b, c` are here
:math:`F, M, b, d, \\theta`. Each sex is a fraction of the carrying capacity, from 0 to 1, and
changes at the rate :math:`b\\,(1 - M - F) \\times \\text{matings} - d \\times \\text{itself}`.
As in the paper, births are negative while :math:`M + F > 1`.
"""

import math
from dataclasses import dataclass
from typing import ClassVar, overload

import sympy as sp
from numpy.typing import ArrayLike

from allee._support import checks
from allee._support.results import Trajectory
from allee._support.types import Flags
from allee.dynamics._planar import Box, PlanarModel

__all__ = ["Monogamous", "Polygamous", "Probabilistic"]

M, F, b, d, theta = sp.symbols("M F b d theta", positive=True)


def _equations(matings: sp.Expr) -> sp.ImmutableMatrix:
    births = b * (1 - M - F) * matings
    return sp.ImmutableMatrix([births - d * M, births - d * F])


@dataclass(frozen=True, kw_only=True)
class _Strategy(PlanarModel):
    """What the strategies share: all but the number of matings."""

    birth: float
    death: float

    variables = (M, F)
    names = ("males", "females")
    discrete = False

    _fields: ClassVar = {"birth": b, "death": d}
    _capacity = 1.0
    # The sexes are born and die alike, so they are equal at every equilibrium.
    _locus = (M,)

    def __post_init__(self) -> None:
        checks.fields(self, birth=checks.positive, death=checks.positive)

    def project(self, males: float, females: float, *, time: float) -> Trajectory:
        """Follow the population through time.

        Parameters
        ----------
        males, females
            The densities at the start, each from 0 to 1.
        time
            When to stop.

        Returns
        -------
        Trajectory
            Its ``time``, ``males`` and ``females`` have 501 values, at even intervals.
        """
        return self._project(males, females, time=time)

    @overload
    def survives(self, males: float, females: float) -> bool: ...
    @overload
    def survives(self, males: ArrayLike, females: ArrayLike) -> Flags: ...
    def survives(self, males: ArrayLike, females: ArrayLike) -> bool | Flags:
        """Say whether a population persists.

        Parameters
        ----------
        males, females
            The densities at the start, each from 0 to 1. Arrays give an array of answers.
        """
        return self._survives(males, females)

    def max_symmetric_shock(self) -> float:
        """Return the largest equal loss of both sexes from which a settled population recovers.

        As in the paper's equations (32) and (33), it is a distance in the plane: :math:`\\sqrt 2`
        times the loss of each sex. It reaches to the threshold, or to the origin where there is
        none, and is 0 without a stable population.
        """
        if not all(math.isclose(*e.state) for e in self._equilibria):
            self._require_published("max_symmetric_shock")
        *lower, settled = self._equilibria
        return math.dist(settled.state, lower[-1].state) if settled.stable and lower else 0.0

    def _known_fates(self) -> tuple[list[Box], list[Box]]:
        if len(self._equilibria) == 1:
            return [], []
        # Below the threshold, the commoner sex has fewer births than deaths. Above it, the gap
        # between the sexes only narrows, so the rarer cannot fall back unless the commoner starts
        # so high that it costs more in room than it brings in matings.
        threshold = self._equilibria[1].state[0]
        # The boxes overlap by more than the solver's error, so that none stalls between them.
        low, high = threshold * (1 - 1e-9), self._break_even(threshold)
        return [((0, 0), (threshold, threshold))], [((low, low), (high, high))]

    def _break_even(self, rare: float) -> float:
        """How far either sex can exceed `rare` without lowering births."""
        return 1 - 2 * rare


@dataclass(frozen=True, kw_only=True)
class Probabilistic(_Strategy):
    """Model 1: the sexes meet by chance, :math:`MF` times, as in wind-pollinated plants.

    Parameters
    ----------
    birth, death
        The rates :math:`b` and :math:`d`.

    Examples
    --------
    >>> model = Probabilistic(birth=0.01, death=0.001)
    >>> [round(e.state[0], 4) for e in model.equilibria()]
    [0.0, 0.1382, 0.3618]
    >>> model.survives(males=0.0139, females=[0.5, 0.9, 0.98]).tolist()
    [False, True, False]
    """

    equations = _equations(M * F)


@dataclass(frozen=True, kw_only=True)
class Monogamous(_Strategy):
    """Model 2: every possible pair forms, :math:`\\min(M, F)` of them.

    The equations have a kink where the sexes are equal, and so at each equilibrium. The
    eigenvalues are the same on both sides of it.

    Parameters
    ----------
    birth, death
        The rates :math:`b` and :math:`d`.

    Examples
    --------
    >>> Monogamous(birth=0.01, death=0.001).survives(males=[1e-9, 0], females=0.5).tolist()
    [True, False]
    """

    equations = _equations(sp.Min(M, F))

    def _known_fates(self) -> tuple[list[Box], list[Box]]:
        if len(self._equilibria) == 1:
            return [], []
        # Every start is decided at once: only the complete lack of one sex is fatal.
        some = math.ulp(0)
        return [((0, 0), (1, 1))], [((some, some), (1, 1))]


@dataclass(frozen=True, kw_only=True)
class Polygamous(_Strategy):
    """Model 3: a few males serve many females, for :math:`F M / (\\theta + M)` matings.

    Parameters
    ----------
    birth, death
        The rates :math:`b` and :math:`d`.
    half_saturation
        :math:`\\theta`, the density of males at which half the females mate.

    Examples
    --------
    >>> model = Polygamous(birth=0.01, death=0.001, half_saturation=0.0125)
    >>> round(model.max_symmetric_shock(), 4)
    0.6325
    """

    half_saturation: float

    equations = _equations(F * M / (theta + M))

    _fields: ClassVar = {**_Strategy._fields, "half_saturation": theta}

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.fields(self, half_saturation=checks.positive)

    def _break_even(self, rare: float) -> float:
        # Spare males bring fewer matings than spare females, so they set the limit.
        return super()._break_even(rare) * self.half_saturation / (self.half_saturation + rare)
