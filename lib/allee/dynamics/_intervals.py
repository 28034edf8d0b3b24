"""Interval arithmetic: bounds on an expression that hold everywhere in each of many boxes.

Sampling can step over a root, and such bounds cannot. mpmath's intervals take one box at a time,
which is a hundred times too slow for a search.
"""

from collections.abc import Callable, Mapping
from functools import lru_cache, partial, reduce
from typing import Any

import numpy as np
import sympy as sp
from scipy.special import erf
from sympy.codegen.cfunctions import expm1, log1p

from allee._support.types import Array, Flags
from allee.dynamics._evaluate import fast

# The low and the high ends. Both are NaN where the expression is undefined throughout a box.
Interval = tuple[Any, Any]

_LARGEST = np.finfo(float).max
# Functions that never fall, each with the least argument that it takes.
_RISING: dict[type, tuple[Callable, float]] = {
    sp.exp: (np.exp, -np.inf),
    expm1: (np.expm1, -np.inf),
    sp.log: (np.log, 0),
    log1p: (np.log1p, -1),
    sp.tanh: (np.tanh, -np.inf),
    sp.sinh: (np.sinh, -np.inf),
    sp.atan: (np.arctan, -np.inf),
    sp.erf: (erf, -np.inf),
}
FUNCTIONS = (*_RISING, sp.cosh, sp.sin, sp.cos, sp.Abs, sp.sign, sp.Heaviside, sp.Piecewise)


class Bounds:
    """Bounds over boxes, in which each variable runs from its `low` to its `high` array.

    Attributes
    ----------
    jumps
        The boxes in which something that has been bounded so far may be discontinuous.

    Examples
    --------
    >>> x = sp.Symbol("x")
    >>> low, high = Bounds({x: (np.array([-1.0]), np.array([2.0]))}, {}).of(x**2 + 1)
    >>> low.round(9), high.round(9)
    (array([1.]), array([5.]))
    """

    def __init__(
        self, boxes: Mapping[sp.Symbol, Interval], parameters: Mapping[sp.Symbol, float]
    ) -> None:
        self._parameters = parameters
        self._constants = _constants(tuple(parameters.items()))
        self._known = {**self._constants, **boxes}
        self.jumps: Flags = np.zeros(len(next(iter(boxes.values()))[0]), dtype=bool)

    def of(self, expression: sp.Expr) -> tuple[Array, Array]:
        """Return the least and the most that `expression` can be in each box."""
        with np.errstate(all="ignore"):
            low, high = self._bound(expression)
        return np.broadcast_to(low, self.jumps.shape), np.broadcast_to(high, self.jumps.shape)

    def _bound(self, node: sp.Basic) -> Interval:
        if node not in self._known:
            self._known[node] = low, _ = _widened(*self._rounded(node))
            if not np.ndim(low):
                self._constants[node] = self._known[node]
        return self._known[node]

    def _rounded(self, node: sp.Basic) -> Interval:
        if node.is_Number or node.is_NumberSymbol:
            return float(node), float(node)
        if isinstance(node, sp.Piecewise):
            return self._pieces(node)
        if type(node) not in (sp.Add, sp.Mul, sp.Pow, sp.Min, sp.Max, *FUNCTIONS):
            return -np.inf, np.inf
        parts = [self._bound(part) for part in node.args]
        low, high = parts[0]
        match node:
            case sp.Add() | sp.Mul():
                combine = _sum if node.is_Add else partial(_corners, np.multiply)
                return combine(reduce(lambda a, b: _widened(*combine(a, b)), parts[:-1]), parts[-1])
            case sp.Pow():
                if (n := self._whole(node.exp)) is not None:
                    return _whole_power(low, high, n)
                return _corners(np.power, _in_domain(0, low, high), parts[1])
            case sp.Min() | sp.Max():
                choose = np.minimum if isinstance(node, sp.Min) else np.maximum
                lows, highs = zip(*parts, strict=True)
                return reduce(choose, lows), reduce(choose, highs)
            case sp.Abs():
                return _absolute(low, high)
            case sp.cosh():
                return np.cosh(_absolute(low, high)[0]), np.cosh(_absolute(low, high)[1])
            case sp.sin():
                return _cosine(*_widened(low - np.pi / 2, high - np.pi / 2))
            case sp.cos():
                return _cosine(low, high)
            case sp.sign() | sp.Heaviside():
                self.jumps |= (low <= 0) & (high >= 0)
                below = -1.0 if isinstance(node, sp.sign) else 0.0
                return np.where(low > 0, 1, below), np.where(high < 0, below, 1)
        rising, least = _RISING[type(node)]
        low, high = _in_domain(least, low, high)
        return rising(low), rising(high)

    def _whole(self, exponent: sp.Expr) -> int | None:
        """The exponent, if it is one whole number throughout, and so suits a negative base."""
        if not exponent.free_symbols <= self._parameters.keys():
            return None
        value = float(exponent if exponent.is_Number else fast(exponent, self._parameters))
        return int(value) if value.is_integer() else None

    def _pieces(self, node: sp.Piecewise) -> Interval:
        low = high = np.full(self.jumps.shape, np.nan)
        reached = np.ones(self.jumps.shape, dtype=bool)
        for piece, condition in node.args:
            may_hold, may_fail = self._truth(condition)
            least, most = self._bound(piece)
            low = np.where(reached & may_hold, np.fmin(low, least), low)
            high = np.where(reached & may_hold, np.fmax(high, most), high)
            self.jumps |= reached & may_hold & may_fail
            reached &= may_fail
        return low, high

    def _truth(self, condition: sp.Basic) -> tuple[Any, Any]:
        """Where a condition may hold, and where it may fail."""
        if isinstance(condition, sp.Lt | sp.Le | sp.Gt | sp.Ge):
            lesser, greater = self._bound(condition.lts), self._bound(condition.gts)
            return ~(lesser[0] > greater[1]), ~(lesser[1] < greater[0])
        if isinstance(condition, sp.And | sp.Or):
            hold, fail = zip(*map(self._truth, condition.args), strict=True)
            if isinstance(condition, sp.And):
                return reduce(np.logical_and, hold), reduce(np.logical_or, fail)
            return reduce(np.logical_or, hold), reduce(np.logical_and, fail)
        return True, condition is not sp.true


def holds_zero(interval: Interval) -> Flags:
    return (interval[0] <= 0) & (interval[1] >= 0)


@lru_cache(maxsize=16)
def _constants(parameters: tuple[tuple[sp.Symbol, float], ...]) -> dict[sp.Basic, Interval]:
    """The bounds that are the same in every box. `Bounds` adds to them as it finds more."""
    return {x: _widened(value, value) for x, value in parameters}


def _widened(low: Any, high: Any) -> Interval:
    """Allow for the rounding, overflow or underflow of one operation."""
    low, high = np.minimum(low, _LARGEST), np.maximum(high, -_LARGEST)
    return low - (5e-16 * np.abs(low) + 1e-307), high + (5e-16 * np.abs(high) + 1e-307)


def _sum(a: Interval, b: Interval) -> Interval:
    return a[0] + b[0], a[1] + b[1]


def _corners(operation: Callable, a: Interval, b: Interval) -> Interval:
    """Bound an operation that is monotonic in each argument."""
    corners = [operation(x, y) for x in a for y in b]
    return reduce(np.fmin, corners), reduce(np.fmax, corners)


def _in_domain(least: float, low: Any, high: Any) -> Interval:
    """The part of an interval that lies in a function's domain."""
    outside = high < least
    return np.where(outside, np.nan, np.maximum(low, least)), np.where(outside, np.nan, high)


def _absolute(low: Any, high: Any) -> Interval:
    return np.maximum(np.maximum(low, -high), 0), np.maximum(-low, high)


def _whole_power(low: Any, high: Any, n: int) -> Interval:
    if n % 2 == 0:
        low, high = _absolute(low, high)
    if n >= 0:
        return low ** float(n), high ** float(n)
    pole = (low < 0) & (high >= 0)
    least, most = high ** float(n), (low + 0.0) ** float(n)  # Adding 0 turns −0 into 0.
    return np.where(pole, -np.inf, least), np.where(pole, np.inf, most)


def _cosine(low: Any, high: Any) -> Interval:
    def passes(angle: float) -> Any:
        return np.floor((high - angle) / (2 * np.pi)) >= np.ceil((low - angle) / (2 * np.pi))

    ends = np.cos(low), np.cos(high)
    least = np.where(passes(np.pi), -1, np.minimum(*ends) - 1e-15)
    return least, np.where(passes(0), 1, np.maximum(*ends) + 1e-15)
