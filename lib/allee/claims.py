"""Check a paper's claims by computation, and show results in a chapter.

A chapter states its verdict on each claim, and passes in the values on which the verdict rests.
If they stop supporting it, the book's build and tests fail. In a reader's notebook, where
parameters get changed, the claim only says that it differs from the book's run.
"""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from allee._support import checks
from allee._support.display import markup, publish, quote, table, text
from allee._support.progress import building_book

__all__ = ["Paper", "VerdictError", "quote", "table"]

_SIGNS = {"confirmed": "✓", "corrected": "✎", "depends on reading": "⇄", "cannot be checked": "?"}


class VerdictError(AssertionError):
    """A computation no longer supports the verdict that its chapter gives."""


@dataclass(frozen=True)
class Paper:
    """The source of some claims. Each method shows one claim, under the verdict that it names.

    Parameters
    ----------
    key
        The paper's key in the bibliography.

    Notes
    -----
    The methods share these arguments. Text may hold ``$maths$`` and ``*emphasis*``.

    place, statement
        Where the paper makes the claim, and the claim in our words.
    published, ours
        Numbers, lists of numbers, SymPy formulas or words.
    within
        The absolute tolerance for comparing numbers. Formulas are compared as formulas, and whole
        numbers and words exactly.
    agrees
        The outcome of any other comparison, such as an ordering. It must be computed.
    digits
        The significant digits to show.

    Examples
    --------
    >>> paper = Paper("berec2001")
    >>> paper.confirmed("Table 2", "Sons are few.", published=0.01, ours=0.01236, within=0.005)
    [confirmed] Table 2: Sons are few.
      Published: 0.01
      Ours: 0.01236
      Tolerance: 0.005
    """

    key: str

    def confirmed(
        self,
        place: str,
        statement: str,
        *,
        published: object,
        ours: object,
        within: float | None = None,
        agrees: bool | None = None,
        note: str = "",
        digits: int = 4,
    ) -> None:
        """Our computation agrees with the paper."""
        rows = {"Published": published, "Ours": ours, "Tolerance": within, "Note": note}
        holds = _agree(published, ours, within, agrees)
        self._show("confirmed", holds, place, statement, _written(rows, digits))

    def corrected(
        self,
        place: str,
        statement: str,
        *,
        published: object,
        ours: object,
        correction: str,
        within: float | None = None,
        agrees: bool | None = None,
        digits: int = 4,
    ) -> None:
        """It does not. `correction` gives the right statement, and says what survives."""
        rows = {"Published": published, "Ours": ours, "Tolerance": within, "Correction": correction}
        holds = not _agree(published, ours, within, agrees)
        self._show("corrected", holds, place, statement, _written(rows, digits))

    def depends_on_reading(
        self,
        place: str,
        statement: str,
        *,
        published: object,
        readings: Mapping[str, object],
        within: float | None = None,
        agrees: Sequence[bool] | None = None,
        note: str = "",
        digits: int = 4,
    ) -> None:
        """Some `readings` of the text agree and others do not; `agrees` has an entry for each."""
        given = [None] * len(readings) if agrees is None else list(agrees)
        if len(given) != len(readings):
            raise ValueError(f"agrees has {len(given)} entries, for {len(readings)} readings")
        rows = {"Published": published}
        outcomes = set()
        for (reading, ours), stated in zip(readings.items(), given, strict=True):
            outcome = _agree(published, ours, within, stated)
            rows[reading] = f"{text(ours, digits)} ({'agrees' if outcome else 'differs'})"
            outcomes.add(outcome)
        rows |= {"Tolerance": within, "Note": note}
        holds = outcomes == {True, False}
        self._show("depends on reading", holds, place, statement, _written(rows, digits))

    def cannot_be_checked(self, place: str, statement: str, *, needs: str) -> None:
        """The claim `needs` data or images that we lack."""
        self._show("cannot be checked", True, place, statement, {"It needs": needs})

    def _show(
        self, verdict: str, holds: bool, place: str, statement: str, rows: dict[str, str]
    ) -> None:
        label = verdict if holds else f"differs from the book's run ({verdict})"
        lines = [f"[{label}] {place}: {statement}", *(f"  {k}: {v}" for k, v in rows.items())]
        if not holds and building_book():
            heading = f"the computation does not support the verdict {verdict!r}"
            raise VerdictError("\n".join([heading, f"{place}: {statement}", *lines[1:]]))
        anchor = "claim-" + hashlib.sha256(f"{self.key}{place}{statement}".encode()).hexdigest()[:8]
        details = "".join(f"<dt>{markup(k)}</dt><dd>{markup(v)}</dd>" for k, v in rows.items())
        page = (
            f'<details class="claim {verdict.split()[0] if holds else "differs"}" id="{anchor}">'
            f'<summary><b class="verdict">{_SIGNS[verdict] if holds else "≠"} {label}</b> '
            f'<i class="place">{markup(place)}.</i> {markup(statement)}</summary>'
            f"<dl>{details}</dl></details>"
        )
        record = {"paper": self.key, "verdict": verdict, "anchor": anchor}
        publish({"text/plain": "\n".join(lines), "text/html": page}, {"allee_claim": record})


def _written(rows: Mapping[str, object], digits: int) -> dict[str, str]:
    """Write out the rows, without the optional ones that were not given."""
    optional = ("Tolerance", "Note")
    return {k: text(v, digits) for k, v in rows.items() if k not in optional or v}


def _agree(published: Any, ours: Any, within: float | None, agrees: object) -> bool:
    """Compare a published value with ours. What cannot be compared is an error, not a mismatch."""
    if agrees is not None:
        if within is not None:
            raise TypeError("give within or agrees, not both")
        if not (isinstance(agrees, bool | np.bool_) or agrees is sp.true or agrees is sp.false):
            raise TypeError(f"agrees must be True or False, not {agrees!r}")
        return bool(agrees)
    if within is not None:
        theirs, mine = np.asarray(published, dtype=float), np.asarray(ours, dtype=float)
        if theirs.ndim and theirs.shape != mine.shape:
            return False
        if np.isnan(mine).any() or not mine.size:
            raise ValueError(f"ours must hold numbers, not {ours!r}")
        tolerance = checks.non_negative("within", within)
        return bool(np.isclose(mine, theirs, rtol=0, atol=tolerance).all())
    several = tuple | list | sp.MatrixBase
    if isinstance(published, several) and isinstance(ours, several):
        pairs = zip(published, ours, strict=False)
        return len(published) == len(ours) and all(_agree(a, b, None, None) for a, b in pairs)
    if isinstance(published, sp.Expr) or isinstance(ours, sp.Expr):
        difference = sp.simplify(sp.sympify(published, strict=True) - ours)
        if (equal := difference.equals(0)) is not None:
            return bool(equal)
    elif any(isinstance(published, kind) and isinstance(ours, kind) for kind in (str, int)):
        return bool(published == ours)
    raise TypeError(f"give within or agrees: {published!r} cannot be compared with {ours!r}")
