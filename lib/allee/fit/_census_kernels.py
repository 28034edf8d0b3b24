"""The census model's cost with its exact derivatives. Tests hold these to SciPy's distributions.

A count is binomial survivors plus negative binomial recruits. Its log-probability depends on three
things: the log η of the recruits' mean m, their excess v (their variance is m + v m²), and the
log-odds s of survival. A row of *terms* holds that log-probability; its slopes in η, v and s; and
its second derivatives in ηη, ηv, ηs, vv, vs and ss.
"""

import math

import numpy as np

from allee._support.jit import helper, kernel
from allee._support.types import Array

# Sums over fewer recruits than this are tabulated.
_TABLE = 256


@kernel
def log_recruits(point: Array, sizes: Array, scales: Array) -> Array:
    """The log of the mean number of recruits from each size. See `Census` for the arguments."""
    smallest, typical, largest = scales[0], scales[1], scales[2]
    level, crowding, theta = point[0], point[1] / largest, smallest * math.expm1(point[2])
    logs = np.empty(len(sizes))
    for i in range(len(sizes)):
        n = sizes[i]
        mated = n / (n + theta) * (typical + theta) / typical
        logs[i] = level - crowding * (n - typical) + math.log(n * mated)
    return logs


@kernel
def chain_rule(
    point: Array, sizes: Array, scales: Array, terms: Array
) -> tuple[float, Array, Array]:
    """Sum the terms into the cost, and its gradient and Hessian in the model's coordinates."""
    smallest, typical, largest, count = scales[0], scales[1], scales[2], scales[3]
    theta, excess_1 = smallest * math.expm1(point[2]), math.exp(point[3]) / count
    cost, gradient, hessian, slopes = 0.0, np.zeros(5), np.zeros((5, 5)), np.zeros(3)
    usual = (theta + smallest) / (typical + theta)
    for i in range(len(sizes)):
        own = (theta + smallest) / (sizes[i] + theta)
        slopes[0], slopes[1], slopes[2] = 1.0, (typical - sizes[i]) / largest, usual - own
        cost -= terms[i, 0]
        for a in range(3):
            gradient[a] -= terms[i, 1] * slopes[a]
            for b in range(a + 1):
                hessian[a, b] -= terms[i, 4] * slopes[a] * slopes[b]
            hessian[3, a] -= terms[i, 5] * slopes[a] * excess_1
            hessian[4, a] -= terms[i, 6] * slopes[a]
        hessian[2, 2] -= terms[i, 1] * (usual * (1 - usual) - own * (1 - own))
        gradient[3] -= terms[i, 2] * excess_1
        gradient[4] -= terms[i, 3]
        hessian[3, 3] -= (terms[i, 7] * excess_1 + terms[i, 2]) * excess_1
        hessian[4, 3] -= terms[i, 8] * excess_1
        hessian[4, 4] -= terms[i, 9]
    for a in range(5):
        for b in range(a):
            hessian[b, a] = hessian[a, b]
    return cost, gradient, hessian


@kernel
def count_terms(sizes: Array, counts: Array, logs: Array, v: float, log_odds: float) -> Array:
    """The terms of each count, given the size before it and the log of its mean recruits."""
    odds = math.exp(log_odds)
    survival = odds / (1 + odds)
    most = 0.0
    for i in range(len(counts)):
        most = max(most, counts[i])
    # For each r, the sum over i < r of log(1 + i v), less log r!; and its two derivatives in v.
    table = np.zeros((int(min(most, _TABLE)) + 1, 3))
    for i in range(len(table) - 1):
        share = i / (1 + i * v)
        table[i + 1, 0] = table[i, 0] + math.log((1 + i * v) / (i + 1))
        table[i + 1, 1] = table[i, 1] + share
        table[i + 1, 2] = table[i, 2] - share * share
    start, start_1, start_2 = _euler_maclaurin(float(_TABLE), v)

    terms = np.empty((len(sizes), 10))
    for i in range(len(sizes)):
        n, y, eta = sizes[i], counts[i], min(logs[i], 200.0)
        m = math.exp(eta)
        g, g_1, g_2 = _log_ratio(m * v)
        q = 1 / (1 + m * v)
        # With survivors, the number r of recruits is unknown. The derivatives of a sum over r are
        # the means and covariances of those of its parts.
        r, log_sum, shift, score, bend, rr, rv, vv = y, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
        if odds > 0:
            r, log_sum, shift, score, bend, rr, rv, vv = _unknown_recruits(n, y, m * q, v, odds)
            kept = y - r
            log_sum += math.lgamma(n + 1) - math.lgamma(kept + 1) - math.lgamma(n - kept + 1)
            log_sum += kept * log_odds - n * math.log1p(odds)
        row = int(min(r, _TABLE))
        a, a_1, a_2 = table[row, 0], table[row, 1], table[row, 2]
        if r > _TABLE:
            end, end_1, end_2 = _euler_maclaurin(r, v)
            a += end - start - math.lgamma(r + 1) + math.lgamma(_TABLE + 1.0)
            a_1, a_2 = a_1 + end_1 - start_1, a_2 + end_2 - start_2
        mean = r + shift
        terms[i, 0] = a + r * (eta - m * v * g) - m * g + log_sum
        terms[i, 1] = (mean - m) * q
        terms[i, 2] = a_1 + score - m * m * g_1 - r * m * q
        terms[i, 3] = y - mean - n * survival
        terms[i, 4] = (rr - m * (1 + mean * v)) * q * q
        terms[i, 5] = (rv - (mean - m) * m * q) * q
        terms[i, 6] = -rr * q
        terms[i, 7] = a_2 + bend - m * m * m * g_2 + mean * m * m * q * q + vv
        terms[i, 8] = -rv
        terms[i, 9] = rr - n * survival * (1 - survival)
    return terms


@kernel
def mixture(parts: Array, log_weights: Array, sizes: Array) -> Array:
    """The terms of weighted sums, one for each size, over so many of the `parts` and one more."""
    terms, end = np.zeros((len(sizes), 10)), 0
    for i in range(len(sizes)):
        first, end = end, end + int(sizes[i]) + 1
        peak = first
        for part in range(first, end):
            if parts[part, 0] + log_weights[part] > parts[peak, 0] + log_weights[peak]:
                peak = part
        top, total = parts[peak, 0] + log_weights[peak], 0.0
        for part in range(first, end):
            log_weight = parts[part, 0] + log_weights[part] - top
            if log_weight > -40:
                weight, second = math.exp(log_weight), 4
                total += weight
                for a in range(1, 4):
                    terms[i, a] += weight * parts[part, a]
                    for b in range(a, 4):
                        product = parts[part, a] * parts[part, b]
                        terms[i, second] += weight * (parts[part, second] + product)
                        second += 1
        terms[i, 0], second = top + math.log(total), 4
        for a in range(1, 10):
            terms[i, a] /= total
        for a in range(1, 4):
            for b in range(a, 4):
                terms[i, second] -= terms[i, a] * terms[i, b]
                second += 1
    return terms


@helper
def _unknown_recruits(
    n: float, y: float, mq: float, v: float, odds: float
) -> tuple[float, float, float, float, float, float, float, float]:
    """Sum over the ways to split a count `y` into survivors of `n` and recruits.

    Return the likeliest number r of recruits, and the log of the sum over its part. Then, as
    departures from their values at r, the means of the recruits, of the slope in v and of the
    table's second derivative; and the variances and covariance of the first two.
    """
    fewest = max(y - n, 0.0)
    likeliest, above = fewest, y
    while likeliest < above:
        r = np.floor((likeliest + above) / 2)
        if (y - r) * (1 + r * v) * mq > (n - y + r + 1) * (r + 1) * odds:
            likeliest = r + 1
        else:
            above = r
    total, sum_r, sum_v, sum_bend, sum_rr, sum_rv, sum_vv = 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    for side in (-1.0, 1.0):
        part, d, score, bend = 1.0, 0.0, 0.0, 0.0
        while part > 1e-13 and fewest <= likeliest + d + side <= y:
            r = likeliest + d + min(side, 0.0)  # The lesser of this number and the next.
            up, down = (y - r) * (1 + r * v) * mq, (n - y + r + 1) * (r + 1) * odds
            part *= up / down if side > 0 else down / up
            share = r / (1 + r * v)
            d, score, bend = d + side, score + side * (share - mq), bend - side * share * share
            total += part
            sum_r += part * d
            sum_v += part * score
            sum_bend += part * bend
            sum_rr += part * d * d
            sum_rv += part * d * score
            sum_vv += part * score * score
    d, score = sum_r / total, sum_v / total
    rr, rv, vv = sum_rr / total - d * d, sum_rv / total - d * score, sum_vv / total - score * score
    return likeliest, math.log(total), d, score, sum_bend / total, rr, rv, vv


@helper
def _log_ratio(u: float) -> tuple[float, float, float]:
    """log(1 + u) / u and its two derivatives, which near 0 need their series."""
    if u < 1e-3:
        g = 1 - u * (1 / 2 - u * (1 / 3 - u * (1 / 4 - u / 5)))
        return g, -1 / 2 + u * (2 / 3 - u * (3 / 4 - u * 4 / 5)), 2 / 3 - u * (3 / 2 - u * 12 / 5)
    over, q = 1 / u, 1 / (1 + u)
    g = math.log1p(u) * over
    g_1 = (q - g) * over
    return g, g_1, -(q * q + 2 * g_1) * over


@helper
def _euler_maclaurin(r: float, v: float) -> tuple[float, float, float]:
    """The sum over i < r of log(1 + i v), up to a constant, and its two derivatives in v.

    The usual difference of log-gammas loses every digit as v nears 0, where counts are Poisson.
    """
    g, g_1, g_2 = _log_ratio(r * v)
    q = 1 / (1 + r * v)
    return (
        r * (g / q - 1) - r * v * g / 2 + v * q / 12,
        r * r * (g + g_1 / q) - r * q / 2 + q * q / 12,
        r * r * r * (2 * g_1 + g_2 / q) + r * r * q * q / 2 - r * q * q * q / 6,
    )
