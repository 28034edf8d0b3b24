"""Successes out of trials, which two of the fits share."""

from collections.abc import Callable
from functools import cache

import numpy as np
import sympy as sp
from scipy.special import gammaln
from scipy.stats import binom
from sympy.codegen.rewriting import expm1_opt, optimize

from allee._support.types import Array
from allee.dynamics._evaluate import function
from allee.fit._result import misfit

# What a chance depends on: a hazard, or odds. Fits supply its logarithm.
z = sp.Symbol("z", positive=True)

# The bound on a slope, per standard deviation of the data: a step, in effect.
STEEPEST = 1e4


class Binomial:
    """The likelihood of counts whose chance of success is an expression in `z`."""

    def __init__(self, chance: sp.Expr, successes: Array, trials: Array) -> None:
        self.successes, self.trials, self._failures = successes, trials, trials - successes
        self._logs = _logarithms(chance)
        ways = gammaln(trials + 1) - gammaln(successes + 1) - gammaln(self._failures + 1)
        self._constant = ways.sum()

    def chance(self, log_z: Array) -> Array:
        return np.exp(self._log_chances(log_z)[0])

    def cost(self, log_z: Array, strays: Array | None = None) -> Array:
        """Return minus the log-likelihood. A fraction `strays` of trials go by a coin's toss."""
        success, failure = self._log_chances(log_z)
        if strays is not None:
            success, failure = (
                np.logaddexp(np.log1p(-strays) + x, np.log(strays / 2)) for x in (success, failure)
            )
        return -(self.successes * success + self._failures * failure).sum(axis=-1) - self._constant

    def misfit(self, chance: Array) -> list[str]:
        counts = binom(self.trials, chance)
        return misfit(counts.cdf(self.successes), counts.sf(self.successes - 1))

    def separated(self, x: Array) -> bool:
        """Whether both outcomes occur, at values of `x` that overlap in one at most."""
        yes, no = x[self.successes > 0], x[self._failures > 0]
        if not (len(yes) and len(no) and np.ptp(x)):
            return False
        return bool(yes.min() >= no.max() or yes.max() <= no.min())

    def _log_chances(self, log_z: Array) -> tuple[Array, Array]:
        return self._logs(np.exp(np.clip(log_z, -500, 500)))


@cache
def _logarithms(chance: sp.Expr) -> Callable:
    """The logarithms of a chance and of its complement, in forms that keep their precision."""
    logs = (
        sp.expand_log(sp.log(p if p.has(sp.exp) else sp.together(p))) for p in (chance, 1 - chance)
    )
    return function(sp.Tuple(*(optimize(x, [expm1_opt]) for x in logs)), (z,), "numpy")
