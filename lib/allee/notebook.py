"""Results in words, and checks on the answers to exercises.

A solution passes each result to `answer`. The book's build gathers these into the key of a
`Checker`, so a student's notebook can mark an attempt without holding the solution.
"""

import ast
import base64
import cmath
import json
import unicodedata
import zlib
from collections.abc import Mapping, Sequence, ValuesView
from typing import Any

import numpy as np
import sympy as sp

from allee._support import checks
from allee._support.display import markdown, publish, text
from allee._support.results import Estimate

__all__ = ["Checker", "answer", "say"]

# How SymPy spells what a student may type or paste. It too writes λ as lamda.
_SPELLING = str.maketrans(
    {letter: unicodedata.name(letter).split()[-1].lower() for letter in "αβγδεζηθκλμνξπρστφχψω"}
    | {"µ": "mu", "−": "-", "–": "-", "×": "*", "·": "*", "²": "**2"}
)
_SYNONYMS = {"yes": "true", "no": "false"}


def say(words: str) -> None:
    """Show a result as a sentence, which may hold ``$maths$`` and ``*emphasis*``.

    Examples
    --------
    >>> say(f"The threshold is {100 / 3:.0f} birds.")
    The threshold is 33 birds.
    """
    checks.instance("words", words, str)
    publish({"text/plain": words, "text/markdown": markdown(words)}, {"allee_said": True})


def answer(
    name: str,
    value: object,
    *,
    asks: str,
    hint: str,
    within: float | None = None,
    among: Sequence[str] = (),
) -> None:
    """Record one result of a solution, for the check in the student's notebook.

    Parameters
    ----------
    name, asks
        The keyword under which a student gives the result, and a few words on what it is.
    value
        A number or a list of numbers, a SymPy formula, True or False, or one of `among`.
    hint
        What to say after a wrong attempt.
    within
        The absolute tolerance, which any number but a whole one needs. The question states it.
    among
        The words to choose from, if the answer is a choice.
    """
    if not checks.instance("name", name, str).isidentifier():
        raise ValueError(f"name must be a Python name, not {name!r}")
    record: dict[str, Any] = {"name": name, "asks": asks, "hint": hint}
    if among or isinstance(value, str):
        record |= {"choice": checks.choice("value", value, tuple(among)), "among": list(among)}
    elif isinstance(value, bool | np.bool_):
        record |= {"choice": str(value), "among": ["True", "False"]}
    elif isinstance(value, sp.Expr) and value.free_symbols:
        record["formula"] = sp.srepr(value)
        if not _same_formula(value, value):
            raise ValueError(f"{value} cannot be evaluated, so no attempt could match it")
    else:
        numbers = np.asarray(value, dtype=float)
        if not numbers.size or not np.isfinite(numbers).all():
            raise ValueError(f"value must hold finite numbers, not {value!r}")
        if within is None and (numbers % 1).any():
            raise TypeError(f"{name} is not a whole number, so it needs within=")
        within = checks.non_negative("within", within or 0)
        precision = f"to within {within:.2g}" if within else "exactly"
        record |= {"numbers": numbers.tolist(), "within": within, "asks": f"{asks} ({precision})"}
    publish({"text/plain": f"Answer: {name} is {text(value, 3)}"}, {"allee_answer": record})


class Checker:
    """Marks attempts at a chapter's exercises. Each student's notebook makes its own.

    Call it with an exercise's number and the results, as in ``check_answer("5.1", loss=0.2)``. It
    says of each whether it is right, and never raises an error for a wrong or missing one. A result
    may be text, such as ``"3/8"``, ``"N = θ/2"`` or ``"yes"``, or what ``sympy.solve`` returns.

    Parameters
    ----------
    key
        The answers and the book's parameters, packed so that they are not read by accident.
    namespace
        The notebook's variables, in which to look for changed parameters.
    """

    def __init__(self, key: str, namespace: Mapping[str, object]) -> None:
        unpacked = json.loads(zlib.decompress(base64.b64decode(key)))
        self._exercises, self._parameters = unpacked["exercises"], unpacked["parameters"]
        self._namespace = namespace

    def __call__(self, exercise: str, /, **attempts: object) -> None:
        exercise = checks.choice("exercise", exercise, tuple(self._exercises))
        records = {record["name"]: record for record in self._exercises[exercise]}
        changed = ", ".join(
            f"{name} = {value}"
            for name, value in self._parameters.items()
            if not _equal(self._namespace.get(name), ast.literal_eval(value))
        )
        for name, attempt in attempts.items():
            record = records[checks.choice("the result's name", name, tuple(records))]
            if attempt is ...:
                say(f"{name}: not answered yet. Put your result in place of the three dots.")
            elif (advice := _advice(record, attempt)) is None:
                say(f"✓ {name}: right{', at the parameters of the book' if changed else ''}.")
            elif changed:
                say(
                    f"? {name}: not the book's answer, but you have changed the parameters. "
                    f"To be sure, go back to {changed} and run all cells. {advice}"
                )
            else:
                say(f"✗ {name}: not yet. {advice}")


def _equal(ours: object, theirs: object) -> bool:
    return np.asarray(ours, dtype=object).tolist() == np.asarray(theirs, dtype=object).tolist()


def _advice(record: Mapping[str, Any], attempt: Any) -> str | None:
    """Return what to tell the student, or None if the attempt is right."""
    if "choice" in record:
        if _word(attempt) not in map(_word, record["among"]):
            return f"Choose among {', '.join(map(repr, record['among']))}."
        right = _word(attempt) == _word(record["choice"])
    elif "formula" in record:
        formula = sp.sympify(record["formula"])
        names = set(map(_spelled, formula.free_symbols))
        form = f"Give a formula in {', '.join(sorted(names))}, with a * in every product."
        attempt = _unwrapped(attempt, {name: sp.Symbol(name) for name in names})
        if not isinstance(attempt, sp.Expr) or attempt.is_Matrix:
            return form
        right = _same_formula(formula, attempt)
        if not right and set(map(_spelled, attempt.free_symbols)) - names:
            return f"{form} Hint: {record['hint']}"
    else:
        expected = np.asarray(record["numbers"])
        form = f"Give a list of {len(expected)}." if expected.ndim else "Give one number."
        try:
            numbers = np.asarray(_unwrapped(attempt, {}), dtype=float).squeeze()
        except (TypeError, ValueError):
            return form
        if numbers.shape != expected.squeeze().shape:
            return form
        right = np.allclose(numbers, expected.squeeze(), rtol=1e-9, atol=record["within"])
    return None if right else f"Hint: {record['hint']}"


def _word(choice: object) -> str:
    word = str(choice).strip().casefold()
    return _SYNONYMS.get(word, word)


def _spelled(typed: object) -> str:
    return str(typed).translate(_SPELLING).replace("lambda", "lamda")


def _unwrapped(attempt: Any, symbols: Mapping[str, sp.Symbol]) -> Any:
    """Take a value, or several, out of any string, equation, estimate or list of one."""
    if isinstance(attempt, str):
        try:
            attempt = sp.sympify(_spelled(attempt).rpartition("=")[2].strip(), dict(symbols))
        except (AttributeError, TypeError, ValueError):
            return attempt
    if isinstance(attempt, Mapping | ValuesView | list | tuple | sp.FiniteSet):
        items = attempt.values() if isinstance(attempt, Mapping) else attempt
        values = [_unwrapped(item, symbols) for item in items]
        return values[0] if len(values) == 1 else values
    if isinstance(attempt, Estimate):
        return attempt.value
    return attempt.rhs if isinstance(attempt, sp.Eq) else attempt


def _same_formula(first: sp.Expr, second: sp.Expr) -> bool:
    """Compare at a few points, with symbols matched by name: simplifying may fail, or never end."""
    symbols = first.free_symbols | second.free_symbols
    names = sorted(set(map(_spelled, symbols)))
    # Most symbols are probabilities or densities, and most formulas are real below a half.
    for point in np.random.default_rng(0).uniform(0.05, 0.45, (5, len(names))):
        values = {symbol: sp.Float(point[names.index(_spelled(symbol))], 30) for symbol in symbols}
        try:
            a, b = (complex(formula.doit().xreplace(values)) for formula in (first, second))
        except (TypeError, ValueError):
            return False
        if not cmath.isclose(a, b, rel_tol=1e-9):
            return False
    return True
