"""Values as plain text and as HTML, for notebooks and for the book's pages."""

import html
import re
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Integral, Number
from typing import Any

import numpy as np

from allee._support.results import Estimate


def publish(data: Mapping[str, str], metadata: Mapping[str, Any] | None = None) -> None:
    """Show one output in a notebook, or print its plain text anywhere else."""
    ipython = sys.modules.get("IPython")
    if ipython and ipython.get_ipython():
        from IPython.display import display

        display(dict(data), raw=True, metadata=metadata)
    elif "text/plain" in data:
        print(data["text/plain"])


def text(value: object, digits: int = 4) -> str:
    """Write a number, formula, estimate or list of them, with formulas between dollar signs."""
    sp = sys.modules.get("sympy")  # If it has not been loaded, the value is no formula.
    if (sp and isinstance(value, sp.Float)) or (isinstance(value, np.ndarray) and value.ndim == 0):
        value = float(value)
    if sp and isinstance(value, sp.Basic | sp.MatrixBase):
        return f"${sp.latex(value)}$"
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, Integral):
        return f"{int(value):,}".replace("-", "−")
    if isinstance(value, Estimate):
        value, low, high = (text(x, digits) for x in (value.value, value.low, value.high))
        return f"{value} ({low} to {high})"
    if isinstance(value, Number):
        written = format(value + 0, f".{digits}g")  # type: ignore[operator]
        mantissa, _, exponent = written.partition("e")
        if exponent.lstrip("+-").isdigit() and not 0 < int(exponent) < 6:
            return rf"${mantissa} \times 10^{{{int(exponent)}}}$"
        if exponent.lstrip("+").isdigit():
            written = f"{float(written):,.0f}"
        return written.replace("-", "−").replace("inf", "∞")
    if isinstance(value, Mapping):
        return "; ".join(f"{key}: {text(item, digits)}" for key, item in value.items())
    if isinstance(value, tuple | list | np.ndarray):
        parts = [(text(x, digits), isinstance(x, tuple | list | np.ndarray)) for x in value]
        return ", ".join(f"({part})" if nested else part for part, nested in parts) or "none"
    return "none" if value is None else str(value)


def markup(words: str) -> str:
    """Escape text for HTML. Only ``$maths$`` and ``*emphasis*`` keep a meaning."""

    def convert(match: re.Match[str]) -> str:
        maths, emphasis = match.groups()
        return rf'<span class="math">\({maths}\)</span>' if maths else f"<em>{emphasis}</em>"

    pattern = r"\$([^$]+)\$|(?<![\w*])\*(\w[^*$]*)\*"
    return re.sub(pattern, convert, html.escape(words, quote=False))


def quote(**values: object) -> None:
    """Make computed values available to a chapter's prose, as ``{glue:text}`name```.

    This writes what MyST-NB's ``glue`` writes, but needs none of the book's tooling.
    Floats get three significant digits; pass a string for any other format.
    """
    prefix = "application/papermill.record/"
    for name, value in values.items():
        words = f"{value:.3g}".replace("-", "−") if isinstance(value, float) else text(value, 3)
        scrapbook = {"name": name, "mime_prefix": prefix}
        # MyST-NB reads this as a Python literal, so a bare 6,300 would become a tuple.
        publish({f"{prefix}text/plain": repr(words)}, {"scrapbook": scrapbook})


def table(columns: Sequence[object], rows: Iterable[Sequence[object]], *, digits: int = 4) -> None:
    """Show a table whose cells are numbers, estimates, SymPy formulas or text with ``$maths$``.

    Examples
    --------
    >>> table(["species", "eggs"], [["Chelydra", 30], ["Emys", 12]])
    species | eggs
    Chelydra | 30
    Emys | 12
    """
    lines = [[text(cell, digits) for cell in row] for row in [columns, *rows]]
    for number, line in enumerate(lines):
        if len(line) != len(columns):
            raise ValueError(f"row {number} has {len(line)} cells, for {len(columns)} columns")
    publish({"text/plain": "\n".join(map(" | ".join, lines)), "text/html": html_table(lines)})


def html_table(lines: Sequence[Sequence[str]], escape: Callable[[str], str] = markup) -> str:
    """Write a table whose first line is its heading. Every cell passes through `escape`."""

    def row(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    head, body = row("th", lines[0]), "".join(row("td", cells) for cells in lines[1:])
    return f'<table class="results"><thead>{head}</thead><tbody>{body}</tbody></table>'
