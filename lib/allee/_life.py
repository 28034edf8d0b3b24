"""The life history that the mean-field model and the lattice share."""

from dataclasses import dataclass

from allee._support import checks


@dataclass(frozen=True, kw_only=True)
class LifeHistory:
    """Births and deaths in one time step (Berec, Boukal & Berec 2001, Table 1).

    Parameters
    ----------
    reproduction
        Probability :math:`p_r` that a pair produces one offspring.
    sex_ratio
        Fraction :math:`\\mu` of males at birth, strictly between 0 and 1.
    male_mortality, female_mortality
        Probabilities :math:`p_m^M` and :math:`p_m^F` that an adult dies.

    Examples
    --------
    >>> LifeHistory(reproduction=1.5, sex_ratio=0.4, male_mortality=0.01, female_mortality=0.01)
    Traceback (most recent call last):
    ValueError: reproduction must be a finite number at least 0 and at most 1, not 1.5
    """

    reproduction: float
    sex_ratio: float
    male_mortality: float
    female_mortality: float

    def __post_init__(self) -> None:
        checks.fields(
            self,
            reproduction=checks.probability,
            sex_ratio=checks.fraction,
            male_mortality=checks.probability,
            female_mortality=checks.probability,
        )
