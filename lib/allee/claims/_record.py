"""A claim in words, as a notebook shows it and as the book's build reads it back."""

import html
from collections.abc import Sequence
from dataclasses import dataclass

from allee._support.display import markup

WEIGHTS = ("conclusion", "detail", "misprint")
SIGNS = {
    "confirmed": "✓",
    "corrected": "✎",
    "not reproduced": "○",
    "depends on reading": "⇄",
    "cannot be checked": "?",
}


@dataclass(frozen=True)
class Claim:
    """A paper's `statement`, what we `found` instead, and the `rows` of our working."""

    paper: str
    verdict: str
    place: str
    statement: str
    rows: Sequence[tuple[str, str]]
    name: str = ""
    untested: bool = False
    found: str = ""
    weight: str | None = None
    maybe_our_copy: bool = False

    @property
    def anchor(self) -> str:
        """The address of a named claim on its page."""
        return f"claim-{self.paper}-{self.name}"

    def _label(self, holds: bool) -> str:
        if not holds:
            return f"differs from the book's run ({self.verdict})"
        label = f"{self.verdict}: {self.weight}" if self.weight else self.verdict
        return f"{label}, perhaps only in our copy" if self.maybe_our_copy else label

    def _sentences(self, holds: bool) -> list[tuple[str, str]]:
        """Return the first line as pairs of a lead-in, such as "We find:", and a sentence."""
        lead_in = "" if self.verdict == "confirmed" and holds else "The paper says:"
        if self.untested:
            lead_in = "The paper predicts, without a test:"
        found = self.found or ("This is wrong." if self.verdict == "corrected" else "")
        ours = [("We find:" if holds else "The book finds:", found)] if found else []
        return [(lead_in, self.statement), *ours]

    def plain(self, holds: bool = True) -> str:
        line = " ".join(part for sentence in self._sentences(holds) for part in sentence if part)
        rows = "".join(f"\n  {name}: {value}" for name, value in self.rows)
        return f"[{self._label(holds)}] {self.place}: {line}{rows}"

    def html(self, holds: bool = True, attributes: str | None = None, footer: str = "") -> str:
        """Return a line that unfolds into the working. `attributes` replace its anchor."""
        line = " ".join(
            f'<span class="{kind}">{lead_in and f"<b>{lead_in}</b> "}{markup(words)}</span>'
            for kind, (lead_in, words) in zip(
                ("theirs", "ours"), self._sentences(holds), strict=False
            )
        )
        rows = "".join(f"<dt>{markup(k)}</dt><dd>{markup(v)}</dd>" for k, v in self.rows)
        kind = self.verdict.replace(" ", "-") if holds else "differs"
        sign = SIGNS.get(self.verdict, "–") if holds else "≠"
        if attributes is None:
            attributes = f'id="{html.escape(self.anchor)}"' if self.name else ""
        return (
            f'<details class="claim {kind}" {attributes}><summary class="statement">'
            f'<b class="verdict">{sign} {self._label(holds)}</b> '
            f'<i class="place">{markup(self.place)}.</i> {line}</summary>'
            f"<dl>{rows}</dl>{footer}</details>"
        )
