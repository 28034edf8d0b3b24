"""``{claims-download}`` writes the ledger as claims.csv beside its page, and links to it."""

import csv
import re
from collections.abc import Iterable
from pathlib import Path

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

from allee import __version__
from allee.claims._record import Claim
from bookbuild.claims.records import address, entries

# What a spreadsheet would take for a formula, a date or a time, or an accountant's negative number.
_NOT_TEXT = re.compile(r"\s*[=+@-]|\d+ *[-/:] *\d|\([\d.,]+\)$")


def row(claim: Claim, link: str) -> dict[str, str]:
    """Return a claim's line of the table. Our results under several readings share a cell."""
    working = dict(claim.rows)
    published, tolerance = working.pop("Published", ""), working.pop("Tolerance", "")
    note = "".join(working.pop(name, "") for name in ("Note", "Correction"))
    if "It needs" in working:
        note = f"It needs: {working.pop('It needs')}"
    ours = working.pop("Ours", "") + "; ".join(f"{k}: {v}" for k, v in working.items())
    return {
        "paper": claim.paper,
        "name": claim.name,
        "place": claim.place,
        "verdict": claim.verdict,
        "weight": claim.weight or "",
        "perhaps only our copy": "yes" if claim.maybe_our_copy else "",
        "untested prediction": "yes" if claim.untested else "",
        "the paper says": claim.statement,
        "we find": claim.found,
        "published": published,
        "ours": ours,
        "tolerance": tolerance,
        "note": note,
        "link": link,
        "version": __version__,
    }


def write(path: Path, rows: Iterable[dict[str, str]]) -> None:
    # Excel reads UTF-8 only after a byte-order mark. An apostrophe keeps a cell as text.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        for number, cells in enumerate(rows):
            if number == 0:
                writer.writerow(cells)
            writer.writerow(f"'{x}" if _NOT_TEXT.match(x) else x for x in cells.values())


class Download(SphinxDirective):
    def run(self) -> list[nodes.Node]:
        app = self.env.app
        path = (Path(app.outdir) / self.env.docname).with_name("claims.csv")
        path.parent.mkdir(parents=True, exist_ok=True)
        by_paper = sorted(entries(self.config), key=lambda entry: entry.claim.paper)
        # Each link starts from the site's top folder.
        write(path, (row(entry.claim, address(app, "index", entry)) for entry in by_paper))
        link = f'<a href="{path.name}" download>Download the ledger as a table</a>'
        offer = f'<p class="screen-only">{link} (CSV, with formulas in LaTeX).</p>'
        return [nodes.raw("", offer, format="html")]


def setup(app: Sphinx) -> None:
    app.add_directive("claims-download", Download)
