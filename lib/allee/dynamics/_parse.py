"""Read a formula from text. Nothing is executed: only arithmetic is translated to SymPy."""

import ast
import keyword
import math
import operator
import re
import reprlib
from collections.abc import Callable, Collection

import sympy as sp

MAX_LENGTH = 2000
MAX_EXPONENT = 1000

_OPERATORS: dict[type, Callable] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
}
_OF_ONE = {
    "exp": sp.exp,
    "log": sp.log,
    "ln": sp.log,
    "sqrt": sp.sqrt,
    "tanh": sp.tanh,
    "atan": sp.atan,
    "abs": sp.Abs,
}
_OF_TWO = {"min": sp.Min, "max": sp.Max}


def plain_name(name: str) -> str:
    """Undo Python's convention for reserved words: ``lambda_`` stands for ``lambda``."""
    return name[:-1] if name.endswith("_") and keyword.iskeyword(name[:-1]) else name


def parse(text: str, given: Collection[str]) -> sp.Expr:
    """Translate `text`. Every name is a real symbol, except ``pi`` if it is not among `given`.

    Examples
    --------
    >>> parse("lambda * N^2 / (E + N)", given=["lambda", "E"])
    N**2*lambda/(E + N)
    """

    def refuse(reason: str) -> ValueError:
        return ValueError(f"cannot read the expression {reprlib.repr(text)}: {reason}")

    def build(node: ast.expr) -> sp.Expr:
        match node:
            case ast.Constant(value=int() | float() as x) if not isinstance(x, bool):
                if x == math.inf:
                    raise refuse("a number in it is too large")
                return sp.Rational(repr(x))
            case ast.Name(id="pi") if "pi" not in given:
                return sp.pi
            case ast.Name(id=name):
                return sp.Symbol(plain_name(name), real=True)
            case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](build(operand))
            case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
                first, second = build(left), build(right)
                if isinstance(op, ast.Pow) and _too_large(first, second):
                    raise refuse(f"the power {ast.unparse(node)} is too large")
                return _OPERATORS[type(op)](first, second)
            case ast.Call(ast.Name(id=name), [argument], []) if name in _OF_ONE:
                return _OF_ONE[name](build(argument))
            case ast.Call(ast.Name(id=name), [left, right], []) if name in _OF_TWO:
                return _OF_TWO[name](build(left), build(right))
        functions = [f"{name}(x)" for name in _OF_ONE] + [f"{name}(x, y)" for name in _OF_TWO]
        raise refuse(
            f"{reprlib.repr(ast.unparse(node))} is not allowed. "
            f"Use numbers, names, + - * / ^ and {', '.join(functions)}"
        )

    if len(text) > MAX_LENGTH:
        raise refuse(f"it is longer than {MAX_LENGTH:,} characters")
    source = " ".join(text.split()).replace("^", "**").replace("−", "-")
    source = re.sub(r"\w+", lambda word: word[0] + "_" * keyword.iskeyword(word[0]), source)
    try:
        return build(ast.parse(source, mode="eval").body)
    except SyntaxError:
        raise refuse("check its brackets, and write every product with *, as in 2*N") from None
    except (RecursionError, MemoryError):
        raise refuse("it is nested too deeply") from None


def _too_large(base: sp.Expr, exponent: sp.Expr) -> bool:
    """SymPy works out powers of numbers exactly, and would never finish 9^9^9."""
    if not exponent.is_Rational:
        return False
    bits = max((max(abs(x.p), x.q).bit_length() for x in base.atoms(sp.Rational)), default=1)
    return bool(abs(exponent) > MAX_EXPONENT or abs(exponent) * bits > 4 * MAX_EXPONENT)
