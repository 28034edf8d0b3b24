"""A small-sample rule for the likelihood ratio, where errors are autocorrelated.

If a stock changes slowly, a run of bad years looks like a bend in the curve. The curve then absorbs
part of the run, so maximum likelihood finds too small a ρ, and is too sure of δ.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import softmax, stdtr, stdtrit

from allee._support.types import Array


@dataclass(frozen=True)
class Student:
    """Refers a likelihood ratio L to Student's t, by L = rows · log(1 + t² / freedom).

    In a linear regression with independent errors this is exact.
    """

    rows: float
    freedom: float

    @property
    def drop(self) -> float:
        """The drop in log-likelihood at the end of a 95% interval."""
        return self.rows / 2 * math.log1p(stdtrit(self.freedom, 0.975) ** 2 / self.freedom)

    def tail(self, root: float) -> float:
        """The chance of so large a signed root of L."""
        t = math.sqrt(self.freedom * math.expm1(min(root**2 / self.rows, 500)))
        return float(stdtr(self.freedom, -math.copysign(t, root)))


def satterthwaite(
    tangents: tuple[Array, Array], residuals: Array, gaps: Array, memory: float
) -> Student:
    """Return the rows and degrees of freedom that a fit is worth. Its best ρ is tanh(`memory`).

    For each ρ, the residuals are regressed on 1 and on the curve's `tangents`: its slopes in
    crowding and in δ. That gives the variance of δ, and the restricted likelihood (REML) of that ρ.
    Over all ρ, the variance's spread sets the degrees of freedom, as in Satterthwaite's method.
    Its size, against that which maximum likelihood supposes, sets the rows.
    """
    n = len(residuals)
    columns = np.array([np.ones(n), *tangents, residuals])
    columns[1:] -= columns[1:].mean(axis=1, keepdims=True)
    before, gaps = np.roll(columns, 1, axis=1), np.append(math.inf, gaps)
    offsets = np.arange(-7, 11.1, 0.5)  # In about a standard error of the memory.
    rhos = np.tanh(memory + offsets / math.sqrt(n)).clip(-0.999, 0.999)
    log_variances, log_weights = np.empty((2, len(rhos)))
    for i, rho in enumerate(rhos):
        correlations = rho**gaps
        fresh = (columns - correlations * before) / np.sqrt(1 - correlations**2)
        products = np.einsum("ai,bi", fresh, fresh)
        products += np.diag(1e-10 * products.diagonal() + 1e-12)  # A tangent may vanish.
        # Each is the log of what is left of a column's squares, after regression on those before.
        left = 2 * np.log(np.linalg.cholesky(products).diagonal())
        log_variances[i] = left[3] - left[2]
        restricted = (n - 3) * left[3] + left[:3].sum() + np.log1p(-(correlations**2)).sum()
        log_weights[i] = (math.log1p(-(rho**2)) - restricted) / 2  # With Jeffreys's prior.
    weights, log_variances = softmax(log_weights), log_variances - log_variances[offsets == 0]
    mean = weights @ log_variances
    spread = weights @ (log_variances - mean) ** 2
    freedom = 2 / (2 / (n - 3) + spread)
    return Student(freedom * math.exp(mean - spread / 2) * n / (n - 3), freedom)
