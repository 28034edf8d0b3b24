"""Values as plain text, Markdown and HTML, for notebooks and for the book's pages."""

import html
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Number
from typing import Any

import numpy as np

from allee._support.results import Estimate

# As in Pandoc, maths has no space just inside its dollar signs and no digit just after them. Nor
# does it start in mid-word or with a slash, so "US$5 to US$10" and "$/kg" stay as they are.
_MATHS = r"(?:(?<!\w)\$(?![\s/),])|\$(?=[\\^_]))(?P<maths>[^$]*[^\s$\\])\$(?!\d)"
_EMPHASIS = r"(?<![\w*])\*(?P<emphasis>\w(?:[^*$]*[^\s*$])?)\*(?![\w*])"
_MARKUP = re.compile(rf"\\(?P<escaped>[$*])|{_MATHS}|{_EMPHASIS}|(?P<literal>[$\\])")


def publish(data: Mapping[str, str], metadata: Mapping[str, Any] | None = None) -> None:
    """Show one output in a notebook, or print its plain text anywhere else."""
    ipython = sys.modules.get("IPython")
    if ipython and ipython.get_ipython():
        from IPython.display import display

        display(dict(data), raw=True, metadata=metadata)
    elif "text/plain" in data:
        # A pipe on Windows cannot carry a Greek letter, and gets its name instead.
        encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
        print(data["text/plain"].encode(encoding, "namereplace").decode(encoding))


def text(value: object, digits: int = 4) -> str:
    """Write a number, formula, estimate or list of them, with formulas between dollar signs."""
    sp = sys.modules.get("sympy")  # If it has not been loaded, the value is no formula.
    if (sp and isinstance(value, sp.Float)) or (isinstance(value, np.ndarray) and value.ndim == 0):
        value = float(value)
    if sp and isinstance(value, sp.Basic | sp.MatrixBase):
        from allee._support.latex import latex

        return f"${latex(value, digits=digits)}$"
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, Integral):
        return f"{int(value):,}".replace("-", "−")
    if isinstance(value, Estimate):
        # An estimate that cannot be trusted says so after its numbers.
        caution = f"{value:g}".removeprefix(Estimate.__format__(value, "g"))
        value, low, high = (text(x, digits) for x in (value.value, value.low, value.high))
        return f"{value} ({low} to {high}){caution}"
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
        if match["maths"]:
            return rf'<span class="math">\({match["maths"]}\)</span>'
        if match["emphasis"]:
            return f"<em>{match['emphasis']}</em>"
        # A notebook looks for maths in HTML too, but not across a tag.
        return f"<span>{match['escaped'] or match['literal']}</span>"

    return _MARKUP.sub(convert, html.escape(words, quote=False))


def markdown(words: str) -> str:
    """Escape text as `markup` does, but for Markdown. Colab typesets no maths in HTML."""

    def convert(match: re.Match[str]) -> str:
        if maths := match["maths"]:  # A bar would end a table's cell, and < begin a tag.
            maths = maths.replace(r"\|", r"\Vert ").replace("|", r"\vert ").replace("<", r"\lt ")
            return f"${' '.join(maths.split())}$"
        if match["emphasis"]:
            return f"*{markdown(match['emphasis'])}*"
        return f"<span>&#{ord(match[0][-1])};</span>"

    return re.sub(rf"{_MARKUP.pattern}|[*_`~|#&<>\[\n]|^[-+\s]|(?<=\d)[.)](?= )", convert, words)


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


def show(*sides: object, variables: Sequence[Any] = (), digits: int = 4) -> None:
    r"""Show a result as an equation, with its terms in the order that a person would write.

    Sums rise in degree and start with a positive term, so SymPy's ``-mu*w + 1`` is 1 − μw.

    Parameters
    ----------
    *sides
        Two or more sides, each a SymPy formula, a number or a string of LaTeX. Or one SymPy
        equation or inequality. Or one dictionary from left sides to right, for a line each.
    variables
        Symbols that come last in each product, and by whose powers a sum is ordered.
    digits
        The significant digits of a number.

    Examples
    --------
    >>> import sympy as sp
    >>> mu, w = sp.symbols("mu w")
    >>> show("J_{11}", 1 - mu * w)
    J_{11} = 1 - \mu w
    """
    import sympy as sp

    from allee._support.latex import latex

    def written(side: object) -> str:
        if isinstance(side, str):
            return side
        if isinstance(side, sp.Basic | sp.MatrixBase):
            return latex(side, variables, digits)
        if isinstance(side, tuple | list | np.ndarray):
            return rf"\left({', '.join(map(written, side))}\right)"
        number = text(side, digits).replace("$", "").replace(",", "{,}").replace("−", "-")
        return number.replace("∞", r"\infty").replace(" to ", r"\text{ to }").replace(" (", r"\ (")

    match sides:
        case [Mapping() as results] if results:
            lines = [[written(left), written(right)] for left, right in results.items()]
        case [sp.Rel()] | [_, _, *_]:
            lines = [[written(side) for side in sides]]
        case _:
            raise TypeError(f"show needs a left side and a right, as show('y', 2 * x), not {sides}")
    plain = body = "\n".join(map(" = ".join, lines))
    if len(lines) > 1:
        body = r"\begin{aligned}" + r" \\[0.5ex] ".join(map(" &= ".join, lines)) + r"\end{aligned}"
    publish({"text/plain": plain, "text/latex": rf"$\displaystyle {body}$"})


def table(
    columns: Sequence[object],
    rows: Iterable[Sequence[object]],
    *,
    digits: int = 4,
    caption: str = "",
) -> None:
    r"""Show a table whose cells are numbers, estimates, SymPy formulas or text with ``$maths$``.

    Amounts such as "US$5 to US$10" stay text. In doubt, write a dollar sign as ``\$``.

    Examples
    --------
    >>> table(["species", "eggs"], [["Chelydra", 30], ["Emys", 12]], caption="Eggs in a year.")
    Eggs in a year.
    species | eggs
    Chelydra | 30
    Emys | 12
    """
    lines = [[text(cell, digits) for cell in row] for row in [columns, *rows]]
    for number, line in enumerate(lines):
        if len(line) != len(columns):
            raise ValueError(f"row {number} has {len(line)} cells, for {len(columns)} columns")
    plain = "\n".join(([caption] if caption else []) + [" | ".join(line) for line in lines])
    head, *body = (f"| {' | '.join(map(markdown, line))} |" for line in lines)
    rich = "\n".join([markdown(caption), "", head, "|:--" * len(columns) + "|", *body])
    publish({"text/plain": plain, "text/markdown": rich}, {"allee_table": [caption, lines]})
