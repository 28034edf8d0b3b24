"""The arguments of `read_table` that hold lists, and the error that points to a cell."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from allee._support import checks


class TableError(Exception):
    """A fault in a table, to which `read_table` adds the name of the file."""

    def __init__(self, message: str, row: int | None = None, column: str | None = None) -> None:
        super().__init__(message)
        self.place = (f", row {row}" if row else "") + (f", column {column!r}" if column else "")


@dataclass
class Options:
    """The arguments of `read_table` that take one value or several, each made into a list."""

    skip: Any
    keep: Any
    missing: Any
    zero: Any
    text: Any
    numbers: Any

    def __post_init__(self) -> None:
        for name, given in vars(self).items():
            values = (
                given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
            )
            if name in ("skip", "keep"):
                values = [checks.integer(name, row, at_least=1) for row in values]
            elif name != "missing":
                values = [checks.instance(name, word, str) for word in values]
            setattr(self, name, list(values))
        for one, other in ("skip", "keep"), ("missing", "zero"), ("text", "numbers"):
            if both := sorted(set(getattr(self, one)) & set(getattr(self, other))):
                raise ValueError(f"{one} and {other} must differ, but both have {both}")

    def adding(self, name: str, *values: object) -> str:
        """Write an argument with more values, ready to paste in place of the one given."""
        values = (*getattr(self, name), *values)
        lone_word = len(values) == 1 and isinstance(values[0], str)
        return f"{name}={values[0] if lone_word else list(values)!r}"
