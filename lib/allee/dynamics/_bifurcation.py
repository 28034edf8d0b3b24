"""The equilibria of a model across a range of one parameter, and the points where they change."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import combinations, pairwise
from typing import Literal

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike, NDArray

from allee._support import checks
from allee._support.progress import progress
from allee._support.results import UnresolvedError
from allee._support.types import Array, Flags
from allee.dynamics._continuation import Face, Point
from allee.dynamics._fates import scales
from allee.dynamics._model import Model
from allee.dynamics._parse import plain_name
from allee.dynamics._system import State, instability

Kind = Literal["fold", "transcritical", "flip", "hopf"]
# Shares of the range at which all equilibria are found. None is round, as special values often are.
_SAMPLES = (0.00137, 0.0613, 0.2179, 0.4057, 0.5923, 0.7841, 0.9871)


@dataclass(frozen=True)
class SpecialPoint:
    """A value of the parameter at which equilibria appear, cross or change their stability.

    Attributes
    ----------
    value
        The parameter there.
    state
        The equilibrium there.
    kind
        ``"fold"``, where two equilibria meet and vanish; ``"transcritical"``, where branches cross,
        which includes a pitchfork; ``"flip"``, where a map begins to alternate; or ``"hopf"``,
        where oscillations begin, in a flow or a map.
    """

    value: float
    state: tuple[float, ...]
    kind: Kind


@dataclass(frozen=True, eq=False)
class Branch:
    """One equilibrium, from one special point or end of the range to the next.

    Attributes
    ----------
    values
        The parameter, rising.
    states
        One row for each value, and one column for each variable.
    stable
        Whether it is stable at each value. This is the same all along a branch.
    eigenvalues
        A row for each value, the least stable first.
    """

    values: Array
    states: Array
    stable: Flags
    eigenvalues: NDArray[np.complex128]


@dataclass(frozen=True, eq=False)
class Bifurcation:
    """The result of `bifurcation`.

    Attributes
    ----------
    symbol
        The parameter that changes, as it stands in the model's ``equations``.
    branches
        Every `Branch`.
    points
        Every `SpecialPoint`, in order of value.
    """

    symbol: sp.Symbol
    branches: list[Branch]
    points: list[SpecialPoint]

    def __repr__(self) -> str:
        points = ", ".join(f"{point.kind} at {point.value:.6g}" for point in self.points)
        return f"<Bifurcation in {self.symbol}: {points or 'no special points'}>"


def bifurcation(model: Model, parameter: str, *, between: ArrayLike) -> Bifurcation:
    """Follow every equilibrium as one parameter changes.

    Parameters
    ----------
    model
        Any deterministic model. It supplies the other parameters.
    parameter
        The name of the one that changes, as `with_parameters` takes it.
    between
        Its least and greatest value. An end may be a limit that the model only approaches, such as
        a sex ratio of 0.

    Returns
    -------
    Bifurcation
        The branches, and the special points to at least six digits.

    Raises
    ------
    allee.UnresolvedError
        If the branches do not account for all equilibria at each of seven values in the range.

    Notes
    -----
    Branches start from those equilibria and from some hundreds of guesses. A closed branch that
    spans only a sliver of the range could escape them all: narrow the range to see it. Cycles are
    not followed, so a population can also be lost where no special point is, as when a cycle grows
    until it touches the threshold. `allee.plot.bifurcation_diagram` shows that, by simulation.

    Examples
    --------
    >>> from allee import catalogue
    >>> hunted = catalogue.from_growth("(1 - N / 100) * (N / 20 - 1) - h", h=0)
    >>> [fold] = bifurcation(hunted, "h", between=(0, 2)).points
    >>> fold.kind, round(fold.value, 6), round(fold.state[0], 4)
    ('fold', 0.8, 60.0)
    """
    symbols = checks.instance("model", model, Model)._symbols
    name = plain_name(checks.instance("parameter", parameter, str))
    symbol = symbols[checks.choice("parameter", name, tuple(symbols))]
    low, high = _checked_range(model, name, between)
    values = [low + share * (high - low) for share in _SAMPLES]
    if low > 0 and high > 1000 * low:
        values += [low * (high / low) ** share for share in _SAMPLES[1:5]]

    branches: list[Branch] = []
    points: list[SpecialPoint] = []
    with progress(None, "curves") as bar, np.errstate(all="ignore"):
        samples = {x: model.with_parameters(**{name: x})._states for x in values}
        seeds = [(x, state) for x, found in samples.items() for state in found]
        variables = range(len(model.variables))
        for size in range(len(variables) + 1):
            for present in combinations(variables, size):
                face = Face(model, symbol, present, low, high)
                for curve in _curves(face, seeds):
                    _split(face, curve, branches, points)
                    bar.update()

    for x, found in samples.items():
        if not found or any(found[0]):  # Immigrants can end the origin's branch.
            branches = [b for b in branches if b.states.any() or not _spans(b, x)]
        if sum(_spans(b, x) for b in branches) != len(found):
            raise UnresolvedError(
                f"the branches do not match the {len(found)} equilibria at {name} = {x:.6g}: "
                "try a narrower range"
            )
    return Bifurcation(symbol, branches, _distinct(points, low, high))


def _spans(branch: Branch, value: float) -> bool:
    return bool(branch.values[0] <= value < branch.values[-1])


def _checked_range(model: Model, name: str, between: ArrayLike) -> tuple[float, float]:
    ends = checks.numbers("between", between)
    if ends.shape != (2,) or not ends[1] - ends[0] > 1e-9 * np.abs(ends).max():
        raise ValueError(f"between must be two numbers, the lesser first, not {between!r}")
    allowed = []
    for end, other in (ends.tolist(), ends.tolist()[::-1]):
        try:
            model.with_parameters(**{name: end})
        except ValueError as refusal:
            end += 1e-9 * (other - end)
            try:
                model.with_parameters(**{name: end})
            except ValueError:
                raise refusal from None
        allowed.append(end)
    return allowed[0], allowed[1]


def _curves(face: Face, seeds: list[tuple[float, State]]) -> Iterator[list[Point]]:
    """Yield each curve on a face once."""
    ours = [(x, state) for x, state in seeds if tuple(np.flatnonzero(state)) == face.present]
    places = [face.place(x, state) for x, state in ours]
    if not face.present:
        if len(ours) > 1:
            yield face.curve(places[0])
        return
    model = face.model
    known = np.array([state for _, state in seeds]).reshape(-1, len(model.variables))
    far = np.minimum(model._corner, 1e3 * np.array(scales(known, known.shape[1])[1]))
    near = np.minimum(1e-6 * far, np.where(known > 0, known, np.inf).min(axis=0, initial=np.inf))
    guesses = face.random_seeds(face.place(face.low, near), face.place(face.high, far))
    if len(guesses) and len(face.present) < len(model.variables):
        # On an axis, the absent variable must also stay absent.
        changes = face.system(guesses[0]).at(face.state(guesses[0]).tolist())
        if np.delete(changes, face.present).any():
            guesses = guesses[:0]
    waiting = np.vstack([*places, guesses])
    curves: list[list[Point]] = []
    while len(waiting):
        seed, waiting = waiting[0], waiting[1:]
        # The quick test below can miss a seed where a curve changes the sense of its bend.
        nearest = [c[np.abs([p.place for p in c] - seed).max(axis=1).argmin()] for c in curves]
        if any(face.passes_through(point, seed) for point in nearest):
            continue
        if len(curves) == 200:
            raise UnresolvedError("there are too many branches to follow")
        curves.append(face.curve(seed))
        waiting = waiting[~_lies_on(curves[-1], waiting)]
        yield curves[-1]


def _lies_on(curve: list[Point], places: Array) -> Flags:
    """Whether each place lies on the curve, allowing for its bend between two of its points."""
    found = np.zeros(len(places), dtype=bool)
    for a, b in pairwise(curve):
        chord = b.place - a.place
        length = np.linalg.norm(chord) + 1e-300
        bend = max(np.linalg.norm(p.tangent - chord / length) for p in (a, b))
        along = np.clip((places - a.place) @ chord / length**2, 0, 1)
        distance = np.linalg.norm(places - a.place - along[:, None] * chord, axis=1)
        found |= distance < length * bend / 2 + 1e-6
    return found


def _split(
    face: Face, curve: list[Point], branches: list[Branch], points: list[SpecialPoint]
) -> None:
    """Divide a curve at its special points, and add the pieces and the points to the lists."""
    discrete = face.model.discrete

    def differs(*pair: Point) -> bool:
        """Whether two points differ in how many eigenvalues are clearly unstable."""
        grows = [instability(p.rates, discrete) > 1e-11 * np.abs(p.rates.imag) for p in pair]
        return bool(grows[0].sum() != grows[1].sum())

    pieces = [[curve[0]]]
    for a, b in pairwise(curve):
        turns = a.tangent[-1] * b.tangent[-1] < 0
        if turns and not differs(a, b):  # The tip of a pitchfork.
            tip, _ = face.bisected(a, b, partial(_turned, face, a))
            pieces[-1].append(tip)
            pieces.append([tip])
        while differs(a, b):
            before, a = face.bisected(a, b, partial(differs, a))
            value, state = float(face.value(a.place)), tuple(face.state(a.place).tolist())
            value = 0.0 if abs(value) < 1e-9 * face.unit else value
            points.append(SpecialPoint(value, state, _kind(before, a, turns, discrete)))
            pieces[-1].append(a)
            pieces.append([a])
        pieces[-1].append(b)
    if len(pieces) > 1 and curve[-1] is curve[0]:
        pieces[0] = pieces.pop() + pieces[0][1:]

    for piece in pieces:
        places = np.array([p.place for p in piece])
        values, first = np.unique(face.value(places), return_index=True)
        if len(values) < 2:
            continue
        for end in (face.low, face.high):
            values[np.abs(values - end) <= 1e-10 * (face.high - face.low)] = end
        # Linear terms can vanish all along a branch, so the model judges it at one point.
        middle = places[first[np.abs(values - values[[0, -1]].mean()).argmin()]]
        if len(values) == 2:
            middle = places.mean(axis=0)
        system = face.system(middle)
        stable = system.is_stable_near(tuple(face.state(middle).tolist()))
        rates = np.array([piece[i].rates for i in first], dtype=complex)
        if not face.present and system.origin_is_singular():
            rates[:] = np.nan
        states = face.state(places[first])
        branches.append(Branch(values, states, np.full(len(values), stable), rates + discrete))


def _turned(face: Face, start: Point, point: Point) -> bool:
    """Whether the curve has doubled back in the parameter since `start`."""
    tangent = face.point(point.place).tangent
    return bool(np.sign(tangent @ start.tangent) * tangent[-1] * start.tangent[-1] < 0)


def _kind(before: Point, after: Point, turns: bool, discrete: bool) -> Kind:
    """Name a point by where an eigenvalue of the changes crossed: at 0, at −2 or off the axis."""
    real = [p.rates.real[np.abs(p.rates.imag) <= 1e-6 * np.abs(p.rates)] for p in (before, after)]
    if (real[0] > 0).sum() != (real[1] > 0).sum():
        return "fold" if turns else "transcritical"
    if discrete and (real[0] < -2).sum() != (real[1] < -2).sum():
        return "flip"
    return "hopf"


def _distinct(points: list[SpecialPoint], low: float, high: float) -> list[SpecialPoint]:
    """Drop repeats, since a crossing is found once on each of its branches."""
    kept: list[SpecialPoint] = []
    for point in sorted(points, key=lambda p: p.kind != "transcritical"):
        near = 1e-7 * abs(point.value) + 1e-13 * (high - low)
        same = (
            abs(point.value - old.value) <= near and np.allclose(point.state, old.state, 1e-4, 0)
            for old in kept
        )
        if not any(same):
            kept.append(point)
    return sorted(kept, key=lambda p: (p.value, p.state))
