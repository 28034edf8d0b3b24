"""The stock models' cost with its exact derivatives. Tests hold these to the models' statements.

A point is (level, crowding, depensation, memory, scatter), as `allee.fit._stock` defines them.
"""

import math

import numpy as np

from allee._support.jit import helper, kernel
from allee._support.types import Array

# The least variance, so that data exactly on a curve have a finite likelihood.
EXACT = 1e-12


@kernel
def expand(
    point: Array, logs: Array, excesses: Array, y: Array, gaps: Array, dome: bool
) -> tuple[float, Array, Array]:
    """Return the cost, less its constant, with its gradient and Hessian.

    `logs` and `y` are the centred logs of spawners and recruits. A `dome` is Ricker's curve, whose
    crowding acts on the `excesses`. The first of the `gaps` between years is infinite.
    """
    level, crowding, power, memory, scatter = point[0], point[1], point[2], point[3], point[4]
    rows, rho = len(y), math.tanh(memory)
    gradient, hessian = np.zeros(5), np.zeros((5, 5))
    # Each holds a residual, its slopes in the first three coordinates, and its three second
    # derivatives that are not 0. `fresh` is the part that last year's does not predict.
    work = np.zeros((3, 7))
    now, last, fresh = work[0], work[1], work[2]
    base, base_share = _softplus(crowding)
    squares = log_det = log_det_1 = log_det_2 = 0.0
    gap, phi, phi_1, phi_2, weight, log_weight = math.inf, 0.0, 0.0, 0.0, 1.0, 0.0
    for i in range(rows):
        x = logs[i]
        now[0], now[1] = y[i] - level - power * x, -1.0
        if dome:
            now[0] += crowding * excesses[i]
            now[2], now[3] = excesses[i], -x
        else:
            saturation, share = _softplus(crowding + power * x)
            bend = share * (1 - share)
            now[0] += saturation - base
            now[2], now[3] = share - base_share, x * (share - 1)
            now[4], now[5], now[6] = bend - base_share * (1 - base_share), x * bend, x * x * bend

        if gaps[i] != gap:  # The correlation φ with the row before, and its derivatives in memory.
            gap, slope = gaps[i], 1 - rho * rho
            phi = rho**gap
            phi_1 = gap * rho ** (gap - 1) * slope
            phi_2 = gap * (gap - 1) * rho ** max(gap - 2, 0.0) * slope * slope - 2 * rho * phi_1
            weight = 1 / (1 - phi * phi)
            log_weight = math.log(weight)
        # The derivatives of the weight, relative to it.
        weight_1 = 2 * phi * phi_1 * weight
        weight_2 = 2 * (phi_1 * phi_1 + phi * phi_2) * weight + 2 * weight_1 * weight_1
        log_det -= log_weight / 2
        log_det_1 -= weight_1 / 2
        log_det_2 -= (weight_2 - weight_1 * weight_1) / 2

        # Half the derivatives of the weighted sum of squares.
        for a in range(7):
            fresh[a] = now[a] - phi * last[a]
        d, d_1, d_2 = fresh[0], -phi_1 * last[0], -phi_2 * last[0]
        squares += weight * d * d
        for a in range(3):
            gradient[a] += weight * d * fresh[1 + a]
            for b in range(a + 1):
                hessian[a, b] += weight * fresh[1 + a] * fresh[1 + b]
            hessian[3, a] += weight * (
                (d_1 + weight_1 * d) * fresh[1 + a] - d * phi_1 * last[1 + a]
            )
        hessian[1, 1] += weight * d * fresh[4]
        hessian[2, 1] += weight * d * fresh[5]
        hessian[2, 2] += weight * d * fresh[6]
        gradient[3] += weight * d * (d_1 + weight_1 * d / 2)
        hessian[3, 3] += weight * (d_1 * d_1 + d * (d_2 + 2 * weight_1 * d_1 + weight_2 * d / 2))
        now, last = last, now

    # The chain rule, through the logarithm of the variance.
    variance = squares / rows + EXACT
    for a in range(4):
        gradient[a] /= variance
        for b in range(a + 1):
            hessian[a, b] = hessian[a, b] / variance - 2 * gradient[a] * gradient[b] / rows
            hessian[b, a] = hessian[a, b]
    ratio = math.exp(-2 * scatter)
    gradient[3] += log_det_1
    hessian[3, 3] += log_det_2
    gradient[4], hessian[4, 4] = rows * (1 - ratio), 2 * rows * ratio
    return rows / 2 * (math.log(variance) + ratio + 2 * scatter) + log_det, gradient, hessian


@helper
def _softplus(x: float) -> tuple[float, float]:
    """log(1 + exp x) and its slope, without overflow."""
    small = math.exp(-abs(x))
    return max(x, 0.0) + math.log1p(small), (1.0 if x > 0 else small) / (1 + small)
