"""Follow a curve of equilibria as a parameter changes, by pseudo-arclength continuation.

The coordinates, called a *place*, are the logarithm of each variable that is present, and last the
inverse hyperbolic sine of the parameter, which is like a logarithm that can pass through zero. So
all scales are alike. A *face* is the interior of the state space, an axis, or the origin.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from allee._support.results import UnresolvedError
from allee._support.search import bisect
from allee._support.types import Array
from allee.dynamics._evaluate import derivative, function, limit_at
from allee.dynamics._intervals import FUNCTIONS
from allee.dynamics._model import Model
from allee.dynamics._rewrite import has_kinks, log_slope, per_capita, stable_form
from allee.dynamics._system import System, eigenvalues, instability

_SHORTEST = 1e-7
_MAX_STEPS = 20_000


class Point(NamedTuple):
    # The coordinates: logarithms of the variables that are present, and then the scaled parameter.
    place: Array
    tangent: Array
    # The eigenvalues of the changes, the least stable first.
    rates: np.ndarray


@dataclass(frozen=True)
class Face:
    """The equilibria at which just the `present` variables are positive, over a range of values."""

    model: Model
    symbol: sp.Symbol
    present: tuple[int, ...]
    low: float
    high: float

    @cached_property
    def unit(self) -> float:
        """The size of the parameter below which its scale is linear."""
        nearest = 0 if self.low <= 0 <= self.high else min(abs(self.low), abs(self.high))
        return max(nearest, 1e-6 * min(max(-self.low, self.high), 1.0))

    def place(self, value: float, state: Any) -> Array:
        logs = [math.log(state[i]) for i in self.present]
        return np.array([*logs, math.asinh(value / self.unit)])

    def value(self, place: Array) -> Any:
        return self.unit * np.sinh(place[..., -1])

    def state(self, place: Array) -> Array:
        state = np.zeros((*place.shape[:-1], len(self.model.variables)))
        state[..., list(self.present)] = np.exp(place[..., :-1])
        return state

    def system(self, place: Array) -> System:
        return self.model._system.at_value(self.symbol, float(self.value(place)))

    @cached_property
    def _limits(self) -> tuple[Array, Array]:
        """The least and the greatest place."""
        corner = np.multiply(self.model._corner, 1 + 1e-9)
        return self.place(self.low, [1e-300] * len(corner)), self.place(self.high, corner)

    def contains(self, place: Array) -> Any:
        return ((self._limits[0] <= place) & (place <= self._limits[1])).all(axis=-1)

    @cached_property
    def _growth_and_slopes(self) -> sp.Tuple:
        """Row by row: each present variable's per capita growth, and then its slopes."""
        variables = [self.model.variables[i] for i in self.present]
        changes = [stable_form(self.model._changes[i]) for i in self.present]
        rows = []
        for growth in map(per_capita, changes, variables):
            slopes = [log_slope(growth, x) for x in variables]
            rows += [growth, *slopes, derivative(growth, self.symbol)]
        return sp.Tuple(*rows)

    @cached_property
    def _evaluators(self) -> tuple[Callable[[Array], Array], Callable[[Array], Array]]:
        """The growths with their slopes, and the Jacobian, each as a function of one place."""
        changes = map(stable_form, self.model._changes)
        jacobian = sp.Tuple(*(derivative(f, x) for f in changes for x in self.model.variables))
        return self._evaluator(self._growth_and_slopes), self._evaluator(jacobian)

    @cached_property
    def _others(self) -> dict[sp.Symbol, float]:
        return {x: value for x, value in self.model.parameters.items() if x != self.symbol}

    def _evaluator(self, expressions: sp.Tuple) -> Callable[[Array], Array]:
        symbols = (*self.model.variables, self.symbol, *self._others)
        # Python's own functions are ten times quicker than NumPy's for one number.
        plain = all(isinstance(f, FUNCTIONS) for f in expressions.atoms(sp.Function))
        quick = function(expressions, symbols, "math" if plain else "scipy")

        def at(place: Array) -> Array:
            values = [*self.state(place).tolist(), float(self.value(place)), *self._others.values()]
            try:
                result = np.array(quick(*values), dtype=float)
                if np.isfinite(result).all():
                    return result
            except (ArithmeticError, ValueError, TypeError):
                pass
            point = dict(zip(symbols, values, strict=True))
            return np.array([limit_at(expression, point) for expression in expressions])

        return at

    def _linearised(self, place: Array) -> tuple[Array, Array]:
        """The growths, and their slopes along each coordinate, scaled to unit rows."""
        rows = self._evaluators[0](place).reshape(len(self.present), len(place) + 1)
        rows[:, -1] *= self.unit * math.cosh(place[-1])
        rows /= np.abs(rows[:, 1:]).max(axis=1, keepdims=True) + 1e-300
        return rows[:, 0], rows[:, 1:]

    @cached_property
    def _needs_limits(self) -> bool:
        """Whether this is an origin whose slopes may have to be found as limits."""
        system = self.model._system.at_value(self.symbol, (self.low + self.high) / 2)
        awkward = len(system.variables) == 1 or any(map(has_kinks, system.changes))
        return not self.present and (awkward or system.origin_is_singular())

    def rates(self, place: Array) -> np.ndarray:
        """The eigenvalues of the changes, the least stable first."""
        state = self.state(place)
        if self._needs_limits:
            jacobian = self.system(place).jacobian(tuple(state.tolist()))
        else:
            jacobian = self._evaluators[1](place).reshape(len(state), -1)
        return eigenvalues(jacobian, state, self.model.discrete)

    def point(self, place: Array) -> Point:
        """Add the tangent. A determinant sets its sign, which a jump to another curve reverses."""
        slopes = np.nan_to_num(self._linearised(place)[1])
        tangent = np.linalg.svd(slopes)[2][-1] if self.present else np.ones(1)
        tangent *= np.sign(np.linalg.det(np.vstack([slopes, tangent]))) or 1
        return Point(place, tangent, self.rates(place))

    def corrected(self, guess: Array, normal: Array) -> Point | None:
        """Return the curve's point in the plane through `guess` across `normal`, if one is near."""
        place, last = guess, math.inf
        for _ in range(12):
            growth, slopes = self._linearised(place)
            try:
                step = np.linalg.solve(np.vstack([slopes, normal]), np.append(-growth, 0))
            except np.linalg.LinAlgError:
                return None
            place, size = place + step, np.abs(step).max()
            # Once rounding is all that is left, the steps stop shrinking.
            if size < 1e-11 or last / 2 < size < 1e-8:
                found = self.point(place)
                return None if np.isnan(found.rates).any() else found
            if not size < min(last, 1):
                return None
            last = size
        return None

    def random_seeds(self, low: Array, high: Array) -> Array:
        """Move random places onto the curves by Newton's method, to find even a small loop."""
        n = len(self.present)
        share = np.random.default_rng(0).random((600, n + 1))
        places = low + share * (high - low)
        evenly = self.low + share[::2, -1] * (self.high - self.low)
        places[::2, -1] = np.arcsinh(evenly / self.unit)
        symbols = (*self.model.variables, self.symbol, *self._others)
        evaluate = function(self._growth_and_slopes, symbols, "scipy")
        for _ in range(50):
            arguments = *self.state(places).T, self.value(places), *self._others.values()
            values = evaluate(*np.broadcast_arrays(*arguments))
            rows = np.stack(np.broadcast_arrays(*values, places[:, 0])[:-1], axis=1).astype(float)
            rows = rows.reshape(len(places), n, n + 2)
            rows[..., -1] *= self.unit * np.cosh(places[:, -1:])
            rows /= np.abs(rows[..., 1:]).max(axis=2, keepdims=True)
            usable = np.isfinite(rows).all(axis=(1, 2))
            places, growth, slopes = places[usable], rows[usable, :, :1], rows[usable, :, 1:]
            # The shortest step to the curve. A pseudo-inverse gives the same, ten times slower.
            gram = slopes @ slopes.swapaxes(1, 2) + 1e-14 * np.eye(n)
            step = -(slopes.swapaxes(1, 2) @ np.linalg.solve(gram, growth))[..., 0]
            places += step / np.maximum(np.linalg.norm(step, axis=1, keepdims=True), 1)
        # Leave out the tails, where a variable slides to zero or infinity at one parameter value.
        moving = 1 - (np.linalg.pinv(slopes) @ slopes)[:, -1, -1] > 1e-8
        settled = (np.abs(growth).max(axis=(1, 2)) < 1e-11) & (np.abs(step).max(axis=1) < 1e-9)
        return places[moving & settled & self.contains(places)]

    def curve(self, place: Array) -> list[Point]:
        """Return the whole curve through a place, with all tangents pointing along it."""
        start = self.point(place)
        ahead = list(self._walk(start))
        if ahead and ahead[-1] is start:
            return [start, *ahead]
        behind = [_reversed(p) for p in self._walk(_reversed(start))]
        return [*behind[::-1], start, *ahead]

    def _walk(self, start: Point) -> Iterator[Point]:
        """Yield the points that follow `start`, to the end of the curve or back to `start`."""
        here, h, at_one_value = start, 0.01, 0.0
        sense = 1.0 if start.tangent @ self.point(start.place).tangent > 0 else -1.0
        largest = self.state(start.place)
        for count in range(_MAX_STEPS):
            h = min(h, self._longest_step(here, largest))
            new = self.corrected(here.place + h * here.tangent, here.tangent)
            if new is not None and sense < 0:
                new = _reversed(new)
            if new is not None and h < 1e-4 and here.tangent @ new.tangent < -0.995:
                new, sense = _reversed(new), -sense  # It has crossed another curve.
            if new is None or not self._is_smooth(here, new, h):
                if h > _SHORTEST:
                    h /= 2
                    continue
                if (new := self._past_kink(here, sense)) is None:
                    return
                h = 1e-5
            if not self.contains(new.place):
                yield self.bisected(here, new, lambda p: not self.contains(p.place))[0]
                return
            chord, back = new.place - here.place, start.place - here.place
            along = back @ chord / (chord @ chord)
            home = 0 < along <= 1 and np.linalg.norm(back - along * chord) < 0.03 * h
            if (
                count
                and home
                and start.tangent @ here.tangent > 0.9
                and self.passes_through(here, start.place)
            ):
                yield start
                return
            yield new
            # A long way at one value of the parameter is a tail that runs to zero or infinity.
            at_one_value = at_one_value + h if abs(new.tangent[-1]) < 1e-9 else 0
            if at_one_value > 1:
                return
            here, h, largest = new, 1.5 * h, np.maximum(largest, self.state(new.place))
        raise UnresolvedError(f"a branch did not end within {_MAX_STEPS:,} steps")

    def passes_through(self, here: Point, place: Array) -> bool:
        """Whether the curve goes on from `here` to a place that is within a step of it."""
        ahead = here.place + ((place - here.place) @ here.tangent) * here.tangent
        found = self.corrected(ahead, here.tangent) if abs(ahead - place).max() < 0.5 else None
        return found is not None and np.abs(found.place - place).max() < 1e-7

    def _longest_step(self, here: Point, largest: Array) -> float:
        """A step that changes the parameter, and each variable, little enough to draw."""
        speeds = np.abs(here.tangent) + 1e-300
        across = (self.high - self.low) / 100 / (self.unit * math.cosh(here.place[-1]))
        if here.tangent[-1] * here.place[-1] > 0:  # Away from zero, the parameter gathers speed.
            across = math.log1p(across)
        up = 0.1 * (largest / self.state(here.place).clip(1e-300))[list(self.present)]
        # Far above where it began, a variable is on its way to infinity.
        up[here.place[:-1] > 15 + self._limits[1][:-1].clip(max=0)] = 3
        return min(3.0, across / speeds[-1], *(up / speeds[:-1]))

    def _is_smooth(self, here: Point, new: Point, h: float) -> bool:
        chord = (new.place - here.place) / np.linalg.norm(new.place - here.place)
        straight = min(here.tangent @ new.tangent, here.tangent @ chord) > 0.995
        # Shorter steps near the edge of stability keep a brief crossing from being stepped over.
        margins = [np.abs(instability(p.rates, self.model.discrete)).min() for p in (here, new)]
        neutral = max(margins) < 1e-9 * np.abs(new.rates).max()
        return bool(straight and (h < 2e-3 or neutral or not margins[1] < margins[0] / 3))

    def _past_kink(self, here: Point, sense: float) -> Point | None:
        """The point just beyond a kink at which the shortest step failed, or None at an end."""
        guess = here.place + 1e-5 * here.tangent
        if not np.isfinite(self._linearised(guess)[1]).all():
            return None
        turned = sense * self.point(guess).tangent
        new = self.corrected(here.place + 1e-5 * turned, turned)
        if new is None or np.linalg.norm(new.place - here.place) > 1e-4:
            return None
        new = new if sense > 0 else _reversed(new)
        return new if new.tangent @ turned > 0.9 and abs(turned @ here.tangent) < 0.995 else None

    def bisected(self, a: Point, b: Point, holds: Callable[[Point], bool]) -> tuple[Point, Point]:
        """Return the points on either side of where `holds` turns true, between `a` and `b`."""
        chord = b.place - a.place
        length = np.linalg.norm(chord)
        last = {False: a, True: b}

        def passed(_: float) -> bool:
            guess = (last[False].place + last[True].place) / 2
            # A short chord is as good as the curve, and Newton's method fails where curves cross.
            short = np.linalg.norm(last[True].place - last[False].place) < 2e-5
            found = None if short else self.corrected(guess, chord / length)
            place = guess if found is None else found.place
            point = Point(place, last[False].tangent, self.rates(place))
            last[outcome := bool(holds(point))] = point
            return outcome

        bisect(passed, 0, length, within=1e-12)
        return last[False], last[True]


def _reversed(point: Point) -> Point:
    return point._replace(tangent=-point.tangent)
