"""The yearly rate of change over a census."""

import math

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded
from scipy.special import softmax, stdtrit

from allee._support.results import Estimate
from allee._support.types import Array
from allee.fit._record import Record


def trend(record: Record) -> Estimate:
    """Return the yearly change of all the sites together, as a fraction of their size.

    The log of the size is taken as a random walk with a drift, seen with error. For each split of
    the variance between walk and error, generalised least squares gives the drift. Those are
    averaged by their restricted likelihood.
    """
    changes, gaps = _changes(record)
    if (freedom := len(changes) - 1) < 1:
        return Estimate(math.expm1(changes.sum() / gaps.sum()), -1.0, math.inf)
    drifts, variances, log_weights = [], [], []
    for share in np.linspace(0, 1, 21) ** 2:
        # A change has its gap's worth of the walk. It shares an error with each neighbour.
        bands = [np.full(len(gaps), share - 1), share * gaps + 2 * (1 - share)]
        factor = cholesky_banded(bands)
        weights, solved = cho_solve_banded((factor, False), np.column_stack([gaps, changes])).T
        precision = weights @ gaps
        drift = weights @ changes / precision
        squares = max(solved @ changes - drift**2 * precision, 1e-20)
        drifts.append(drift)
        variances.append(squares / freedom / precision)
        log_weights.append(-np.log(factor[1]).sum() - np.log(precision) / 2)
        log_weights[-1] -= freedom / 2 * math.log(squares)
    weights = softmax(log_weights)
    drift = weights @ drifts
    reach = stdtrit(freedom, 0.975) * math.sqrt(weights @ (variances + (drifts - drift) ** 2))
    return Estimate(*np.expm1(np.minimum([drift, drift - reach, drift + reach], 700)).tolist())


def _changes(record: Record) -> tuple[Array, Array]:
    """The change in the log of the total from each year with a count to the next, and the gaps.

    Each total is of the sites that span both years, with their own gaps filled by interpolation.
    """
    years = np.unique(record.years[~np.isnan(record.counts)])
    earlier, later = np.zeros((2, len(years) - 1))
    spanned = np.zeros(len(years) - 1, dtype=bool)
    for own_years, counts in record.sites():
        # A 0 with animals after it was an oversight. After a last 0 there is nothing to follow.
        seen = np.flatnonzero(counts)
        kept = np.append(seen, min(seen[-1] + 1, len(counts) - 1))
        first, last = np.searchsorted(years, own_years[[0, kept[-1]]])
        filled = np.interp(years[first : last + 1], own_years[kept], counts[kept])
        earlier[first:last] += filled[:-1]
        later[first:last] += filled[1:]
        spanned[first:last] = True
    least = np.nanmin(record.counts[record.counts > 0]) / 2
    changes = np.log(np.maximum(later[spanned], least) / earlier[spanned])
    return changes, np.diff(years)[spanned]
