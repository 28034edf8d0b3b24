"""How next year's count scatters about its mean, and the risk of extinction that follows."""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import betainc, gammaln, pdtr, pdtrc
from scipy.stats import binom

from allee._support.types import Array

# The most terms in a Poisson-binomial likelihood, which has one for each number of females.
MAX_TERMS = 200_000


def log_negative_binomial(count: Array, mean: Array, excess: Array) -> Array:
    """The log-probability of a count with variance mean + excess · mean². At 0 it is Poisson.

    The usual difference of log-gammas loses every digit as the excess nears 0. Here their large
    parts are cancelled by hand, with Stirling's formula.
    """
    k = 1 / np.maximum(excess, 1e-30)
    gammas = (count + k - 0.5) * np.log1p(count / k) - count + _stirling(count + k) - _stirling(k)
    powers = count * np.log(np.maximum(mean, 1e-300)) - (count + k) * np.log1p(mean / k)
    return gammas + powers - gammaln(count + 1)


def _stirling(x: Array) -> Array:
    """What Stirling's formula leaves out of log Γ(x)."""
    exact = gammaln(x) - (x - 0.5) * np.log(x) + x - math.log(2 * math.pi) / 2
    return np.where(x < 50, exact, (1 / 12 - (1 / 360 - 1 / (1260 * x * x)) / (x * x)) / x)


def at_most(count: Array, mean: Array, excess: float) -> Array:
    """The negative binomial's distribution function."""
    if excess < 1e-12:
        return pdtr(count, mean)
    return betainc(1 / excess, count + 1, 1 / (1 + excess * mean))


class PoissonBinomial:
    """Counts that are Poisson given the number of mothers, each parent being female by a toss."""

    def __init__(self, parents: Array, counts: Array) -> None:
        lengths = parents.astype(int) + 1
        self.terms = int(lengths.sum())
        if self.terms > MAX_TERMS:
            raise ValueError(
                f"a Poisson-binomial fit takes sizes that total up to {MAX_TERMS:,}, not "
                f"{self.terms:,}; the negative binomial has no such limit"
            )
        self._firsts = lengths.cumsum() - lengths
        self._row = np.repeat(np.arange(len(parents)), lengths)
        females, parents = np.arange(self.terms) - self._firsts[self._row], parents[self._row]
        self._share, self._counts = 2 * females / parents, counts[self._row]
        self._log_weights = binom.logpmf(females, parents, 0.5)
        self._constants = self._log_weights - gammaln(self._counts + 1)

    def log_probabilities(self, mean: Array) -> Array:
        means = mean[..., self._row] * self._share
        terms = self._constants + self._counts * np.log(np.maximum(means, 1e-300)) - means
        largest = np.maximum.reduceat(terms, self._firsts, axis=-1)
        scaled = np.exp(terms - largest[..., self._row])
        return largest + np.log(np.add.reduceat(scaled, self._firsts, axis=-1))

    def tails(self, mean: Array) -> tuple[Array, Array]:
        """The chances of at most, and of at least, each count."""
        means, weights = mean[self._row] * self._share, np.exp(self._log_weights)
        above = np.where(self._counts > 0, pdtrc(np.maximum(self._counts - 1, 0), means), 1)
        return (
            np.add.reduceat(weights * pdtr(self._counts, means), self._firsts),
            np.add.reduceat(weights * above, self._firsts),
        )


def extinction_risk(
    mean: Callable[[Array], Array], excess: float, start: int, years: int, top: float, gap: float
) -> float:
    """Return the chance that a negative binomial chain is at 0 after `years` steps.

    The chain is followed on every small size, then on sizes a fraction `gap` apart, up to `top`.
    A count between two of them is shared between both so as to keep its mean.
    """
    spaced = start * (1 + gap) ** np.arange(
        -math.ceil(math.log(start) / math.log1p(gap)), math.log(top / start) / math.log1p(gap) + 1
    )
    sizes = np.unique([0, 1, *spaced.round()])
    with np.errstate(all="ignore"):
        m = np.clip(mean(sizes[1:]), 1e-300, 1e3 * top)[:, None]
        chance = np.exp(log_negative_binomial(sizes, m, np.asarray(excess)))
    # E[max(size − count, 0)], whose second differences are the shares.
    shortfall = (sizes - m) * at_most(sizes, m, excess) + m * (1 + excess * sizes) * chance
    below = np.diff(shortfall) / np.diff(sizes)
    moves = np.maximum(np.diff(below, prepend=0, append=1), 0)
    step = np.vstack([sizes == 0, moves / moves.sum(axis=1, keepdims=True)])
    if years > len(sizes):  # Only then is squaring the matrix cheaper than stepping.
        step, years = np.linalg.matrix_power(step, years), 1
    extinct = step[:, 0]
    for _ in range(years - 1):
        extinct = step @ extinct
    return min(float(extinct[sizes.searchsorted(start)]), 1.0)
