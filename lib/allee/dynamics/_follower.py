"""Prepare a model's equations for the kernel, and run it. Importing this loads Numba."""

import mmap
from collections.abc import Sequence
from functools import lru_cache, partial, reduce
from typing import Any

import numba
import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from allee._support.progress import progress
from allee._support.results import UnresolvedError
from allee._support.types import Array
from allee.dynamics import _kernel
from allee.dynamics._evaluate import function
from allee.dynamics._fates import Fates, Landmarks
from allee.dynamics._rewrite import per_capita, stable_form
from allee.dynamics._system import System

_FAILURES = {
    _kernel.UNDECIDED: "neither died out nor settled: it changes too slowly, or swings ever wider",
    _kernel.UNDEFINED: "reaches a state at which the equations overflow or are undefined",
    _kernel.OVERFLOWS: "neither died out nor settled: it swings ever wider, past any number",
}
_NO_PATH = np.empty((0, 2))


class Follower:
    """Finds the fates of the starts of one model, by following each."""

    def __init__(self, system: System, marks: Landmarks) -> None:
        self._count, discrete = len(system.variables), system.discrete
        self._fast, program, numbers, results = _translated(
            system.equations, tuple(system.variables), tuple(system.parameters), discrete
        )
        values = np.array(list(system.parameters.values()), dtype=float)
        numbers = numbers.copy()
        numbers[2 : 2 + len(values)] = np.column_stack([np.sign(values), _logs(np.abs(values))])
        small, large = map(tuple, self._padded([marks.small, marks.large]))
        self._system = _kernel.System(discrete, values, program, numbers, results, small, large)
        corners = self._padded([trap[:2] for trap in marks.traps]).reshape(-1, 4)
        self._known = _kernel.KnownFates(
            np.column_stack([corners, [trap.fate for trap in marks.traps]]),
            np.array([(*np.log(state), far, 0, 0) for state, far in marks.centres]).reshape(-1, 5),
            marks.coexist,
            # Unlike np.zeros, this costs nothing until it is written to, which is seldom.
            np.frombuffer(mmap.mmap(-1, _kernel.CELLS + 1), dtype=np.int8),
        )
        self._run = partial(_kernel.run, self._fast, self._system, self._known)

    def __call__(self, starts: Array) -> Fates:
        """Return the fate of each row of `starts`, or raise `UnresolvedError`."""
        states, fates = self._padded(starts), np.empty(len(starts), dtype=np.int8)
        done = 0
        with progress(len(starts), "starts") as bar:
            while done < len(starts):  # In slices, so that Ctrl-C is heard.
                count = self._run(_kernel.BUDGET, states[done:], fates[done:], _NO_PATH)
                done += count
                bar.update(count)
                if cause := _FAILURES.get(fates[done - 1]):
                    start = tuple(starts[done - 1].tolist())
                    raise UnresolvedError(f"the population that starts at {start} {cause}")
        return fates % 2**self._count

    def long_run(self, start: ArrayLike) -> Array:
        """Return some of the states that a start visits after thousands of steps, a row for each.

        A variable that has been lost reads 0. There are no rows if the path cannot be followed.
        """
        budget, rows = (4000, 400) if self._system.discrete else (200_000, 4000)
        path, fates = np.repeat(self._padded(start), rows, axis=0), np.empty(1, dtype=np.int8)
        self._run(budget, path[:1], fates, _NO_PATH)
        [fate] = fates
        if fate <= _kernel.BOTH:
            path[0, [not fate & 1, not fate & 2]] = _kernel.ZERO
        self.trace(path)
        followed = fate <= _kernel.UNDECIDED and path.max() < 700
        return np.exp(path[: rows * followed, : self._count])

    def trace(self, path: Array) -> None:
        """Fill in rows of two logarithms from the first."""
        self._run(0, path[:0], np.empty(0, dtype=np.int8), path)

    def _padded(self, states: Any) -> Array:
        """Rows of two logarithms. A lone variable gets a partner that stays at 1."""
        logs = _logs(np.reshape(states, (-1, self._count)))
        return logs if self._count == 2 else np.column_stack([logs, np.zeros(len(logs))])


def _logs(sizes: Array) -> Array:
    return np.log(sizes, out=np.full(sizes.shape, _kernel.ZERO), where=sizes > 0)


@lru_cache(maxsize=64)
def _translated(
    equations: sp.ImmutableMatrix,
    variables: tuple[sp.Symbol, ...],
    parameters: tuple[sp.Symbol, ...],
    discrete: bool,
) -> tuple[Any, ...]:
    """Return the equations compiled for floats, and then the three parts of their program."""
    forms = [stable_form(equation) for equation in equations]
    if not discrete:
        forms = list(map(per_capita, forms, variables))
    pair = sp.Tuple(*[*forms, sp.Float(int(discrete))][:2])
    both = (*variables, sp.Dummy())[:2]
    program = _program(pair, [*both, *parameters])
    # With one signature for all models, they share one cached kernel.
    vector = sp.DeferredVector("values")
    indexed = pair.xreplace({p: vector[i] for i, p in enumerate(parameters)})
    signature = "UniTuple(float64, 2)(float64, float64, float64[::1])"
    in_python = function(indexed, (*both, vector), "math")
    fast: Any = numba.cfunc(signature, error_model="numpy")(in_python)
    fast._numba_type_ = numba.typeof(fast)  # Or Numba would work it out at every call.
    return fast, *program


def _program(pair: sp.Tuple, symbols: Sequence[sp.Symbol]) -> tuple[Any, ...]:
    """Return the `program`, `numbers` and `results` of the kernel's `System`."""
    program: list[list[int]] = []
    numbers = [(1.0, 0.0)] * len(symbols)
    rows: dict[sp.Basic, int] = {symbol: i for i, symbol in enumerate(symbols)}

    def stored(sign: float = 1.0, log: float = 0.0) -> int:
        numbers.append((sign, log))
        return len(numbers) - 1

    def operation(name: str, *arguments: int) -> int:
        program.append([_kernel.OPERATIONS.index(name), stored(), *arguments, 0, 0][:5])
        return len(numbers) - 1

    def choice(test: sp.Basic, if_positive: sp.Basic, otherwise: sp.Basic) -> int:
        return operation("if", row(test), row(if_positive), row(otherwise))

    def row(node: Any) -> int:
        """The row that holds a value. That of a condition is positive where it holds."""
        if node not in rows:
            rows[node] = new_row(sp.sympify(node))
        return rows[node]

    def new_row(node: Any) -> int:
        name, (first, *others) = type(node).__name__, node.args or [None]
        if node.is_Atom:
            size = sp.S.One if node is sp.true else node
            return stored(float(sp.sign(size)), float(sp.log(abs(size))) if size else _kernel.ZERO)
        if name in ("Add", "Mul", "Pow"):
            return reduce(lambda a, b: operation(name, a, b), map(row, node.args))
        if name in _kernel.OPERATIONS:
            return operation(name, row(first))
        match node:
            case sp.Min() | sp.Max():
                rest = node.func(*others)
                return choice(rest - first if name == "Min" else first - rest, first, rest)
            case sp.Abs() | sp.sign():
                return choice(first, *((first, -first) if name == "Abs" else (1, -1)))
            case sp.Heaviside():
                return choice(first, 1, 0)
            case sp.Piecewise():
                return choice(first.cond, first.expr, node.func(*others) if others else first.expr)
            case sp.And() | sp.Or():
                rest = node.func(*others)
                return choice(first, *((rest, 0) if name == "And" else (1, rest)))
            case sp.Lt() | sp.Gt():
                return row(node.gts - node.lts)
            case sp.Le() | sp.Ge():
                return choice(node.lts - node.gts, 0, 1)
        raise UnresolvedError(f"fates cannot be found for equations that use {name}")

    results = tuple(map(row, pair))
    return np.array(program, dtype=np.int64).reshape(-1, 5), np.array(numbers), results
