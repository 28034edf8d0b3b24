"""The two-sex mean-field model of Berec, Boukal & Berec (2001)."""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import sympy as sp

from allee._life import LifeHistory
from allee._support import checks
from allee.dynamics._model import Model
from allee.dynamics._roots import positive_roots

__all__ = ["MeanField"]

x_M, x_F, p_r, mu, p_M, p_F, odds = sp.symbols("x_M x_F p_r mu p_M p_F odds", positive=True)

A_M = p_M / (mu * p_r)
A_F = p_F / ((1 - mu) * p_r)


@dataclass(frozen=True)
class MeanField(Model):
    """Densities of males and females that mate at random: the paper's equation (1).

    A density is the fraction of sites that a sex occupies, from 0 to 1. In ``equations``, the
    mortalities :math:`p_m^M` and :math:`p_m^F` are written :math:`p_M` and :math:`p_F`.

    Parameters
    ----------
    life
        Births and deaths. Both mortalities must be positive.

    Examples
    --------
    >>> life = LifeHistory(
    ...     reproduction=0.1, sex_ratio=0.4, male_mortality=0.013, female_mortality=0.01
    ... )
    >>> model = MeanField(life)
    >>> model.survives(males=0.5, females=0.5), model.survives(males=0.1, females=0.9)
    (True, False)
    """

    life: LifeHistory

    equations = sp.ImmutableMatrix(
        [
            x_M * (1 - p_M) + mu * p_r * x_M * x_F * (1 - x_M),
            x_F * (1 - p_F) + (1 - mu) * p_r * x_F * x_M * (1 - x_F),
        ]
    )
    variables = (x_M, x_F)
    names = ("males", "females")
    discrete = True

    _fields: ClassVar = {
        "reproduction": (p_r, checks.probability),
        "sex_ratio": (mu, checks.fraction),
        # Without deaths, whole lines of states would be equilibria.
        "male_mortality": (p_M, checks.positive),
        "female_mortality": (p_F, checks.positive),
    }
    _capacity = 1.0
    _overshoots = False
    # At an equilibrium the sexes' odds of holding a site, x / (1 - x), are as A_F to A_M.
    _locus = (x_M / (x_M + (1 - x_M) * A_F / A_M),)

    def __post_init__(self) -> None:
        checks.instance("life", self.life, LifeHistory)
        for name, (_, check) in self._fields.items():
            check(name, getattr(self.life, name))

    @property
    def parameters(self) -> dict[sp.Symbol, float]:
        """The value of each symbol, ready for ``equations.subs``."""
        return {symbol: getattr(self.life, name) for name, symbol in self._symbols.items()}

    def with_parameters(self, /, **changes: float) -> Self:
        """Return the same model with some parameters changed, by the names of `LifeHistory`."""
        self._check_names(changes)
        return replace(self, life=replace(self.life, **changes))

    def viable_sex_ratios(self) -> tuple[float, float] | None:
        """Find the sex ratios between which a population can persist, with all else fixed.

        Returns
        -------
        tuple of float, or None
            The paper's :math:`\\mu_1` and :math:`\\mu_2`, or `None` if no sex ratio is viable.
        """
        # As odds, a limit next to 1 is as easy to find as one next to 0.
        needs = (sp.together(A.xreplace({mu: odds / (1 + odds)})) for A in (A_M, A_F))
        shortfall = sum(map(sp.sqrt, needs)) - 1
        limits = [x / (1 + x) for x in positive_roots(shortfall, odds, self.parameters)]
        return (limits[0], limits[1]) if len(limits) == 2 else None
