"""Signs that a model does not suit its data."""

import math

import numpy as np
from scipy.special import chdtr, chdtrc

from allee._support.types import Array, Flags

SCATTERED = "The data scatter more than this model allows, so it overstates its certainty."


def few(count: float, things: str = "rows") -> list[str]:
    """Warn if the data are too few for large-sample theory."""
    words = f"With fewer than 20 {things}, intervals tend to be too narrow and p-values too small."
    return [words] if count < 20 else []


def scattered(at_most: Array, at_least: Array) -> bool:
    """Whether the rows lie further out than chance allows, given each one's two tail chances.

    One wild row, or many mild ones (Fisher's method), must reach 0.001. Counts are discrete and the
    curve was fitted to them, so a false alarm is rarer than that.
    """
    tails = np.clip(2 * np.minimum(at_most, at_least), 1e-300, 1)
    return min(tails.min() * len(tails), chdtrc(2 * len(tails), -2 * np.log(tails).sum())) <= 1e-3


def steadiness(residuals: Array, variances: Array, parameters: int) -> float | None:
    """Return the counts' variance as a share of the model's, if it is too small to be chance.

    Pearson's statistic must be in its lowest 0.5%. It is not χ² where counts are mostly 0, so rows
    with a variance below 1 are left out.
    """
    telling = variances >= 1
    freedom = int(telling.sum()) - parameters
    pearson = float((residuals[telling] ** 2 / variances[telling]).sum())
    return pearson / freedom if freedom > 0 and chdtr(freedom, pearson) < 0.005 else None


def streaks(residuals: Array, successive: Flags, z: float) -> float | None:
    """Return the correlation of successive residuals, if it is `z` standard errors above 0.

    `successive` says of each row but the last whether the next row is of the next year.
    """
    centred, pairs = residuals - residuals.mean(), int(successive.sum())
    if pairs < 5 or centred.std() < 1e-5:
        return None
    correlation = float((centred[:-1] * centred[1:])[successive].mean() / centred.var())
    return min(correlation, 1.0) if correlation * math.sqrt(pairs) > z else None
