"""The claims ledger and its counts.

- ``{claims-ledger} KEY`` lists the claims of one paper, or with ``:verdict:`` those of one verdict.
- ``{claims-summary}`` is a table of the counts, with a line ``KEY Title`` for each paper.
- ``{claims-tally} KEY`` gives the counts for one paper, in a sentence.
- ``{claims}`corrected``` is the count for one verdict, for one weight, or for ``all``.

A slip that may be only in our copy of a paper counts under ``our copy`` and ``all``, and under no
verdict or weight. A claim that was not run counts only under ``not run``.
"""

import html
from collections import Counter
from itertools import groupby
from typing import Any, ClassVar

from docutils import nodes
from docutils.parsers.rst import directives
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.util import logging
from sphinx.util.docutils import SphinxDirective, SphinxRole

from allee.claims._record import WEIGHTS
from bookbuild.claims.records import (
    KINDS,
    NOT_RUN,
    OUR_COPY,
    VERDICTS,
    Entry,
    address,
    entries,
    records,
    written_claims,
)
from bookbuild.content.edition import report_claim
from bookbuild.execution.chapters import checks_page
from bookbuild.execution.pages import not_run, notebooks

logger = logging.getLogger(__name__)

# A report shows the working of these unfolded.
IN_FULL = ("corrected", "not reproduced")


class Ledger(SphinxDirective):
    required_arguments = 1
    option_spec: ClassVar = {"verdict": lambda words: directives.choice(words, VERDICTS)}

    def run(self) -> list[nodes.Node]:
        ours = [entry for entry in entries(self.config) if entry.claim.paper == self.arguments[0]]
        verdict = self.options.get("verdict")
        chosen = [entry for entry in ours if verdict in (None, entry.claim.verdict)]
        if verdict and not chosen:
            complete = all(entry.kind != NOT_RUN for entry in ours)
            words = "No claim has this verdict" + ("." if complete else ", of those that were run.")
            return [nodes.paragraph(text=words)]
        result: list[nodes.Node] = []
        for kind, group in groupby(chosen, key=lambda entry: entry.kind):
            listed = list(group)
            if kind != verdict:
                title = (
                    "Slips that may be only in our copy" if kind == OUR_COPY else kind.capitalize()
                )
                result.append(nodes.rubric(text=f"{title} ({len(listed)})"))
            result.append(self._listed(listed, in_report=bool(verdict)))
        return result

    def _listed(self, chosen: list[Entry], in_report: bool) -> nodes.raw:
        lines = []
        for entry in chosen:
            claim, target = entry.claim, html.escape(address(self.env.app, self.env.docname, entry))
            words = "How to run it" if claim.verdict == NOT_RUN else "See the computation"
            # Dozens of readings would push the rest of a report out of sight.
            unfolded = claim.verdict in IN_FULL and len(claim.rows) <= 12
            attributes = f'id="{claim.anchor}"' + " open" * unfolded
            report = report_claim(self.config, entry.docname, claim.anchor)
            link = f'<p class="claim-links"><a href="{target}">{words}</a>{report}</p>'
            lines.append(claim.html(attributes=attributes if in_report else "", footer=link))
        return nodes.raw("", "\n".join(lines), format="html")


class Summary(SphinxDirective):
    has_content = True

    def run(self) -> list[nodes.Node]:
        titles = dict(line.split(maxsplit=1) for line in self.content)
        counts = Counter((entry.claim.paper, entry.kind) for entry in entries(self.config))
        for paper in {paper for paper, _ in counts} - set(titles):
            logger.warning("the ledger leaves out %r", paper, location=self.get_location())
        columns = [kind for kind in KINDS if kind != NOT_RUN or not_run]
        rows = [["Paper", *columns], ["---", *["--:"] * len(columns)]]
        rows += [[name, *(str(counts[key, v]) for v in columns)] for key, name in titles.items()]
        return markdown_table(self, rows, "claim-counts")


def markdown_table(directive: SphinxDirective, rows: list[list[str]], style: str) -> list[Any]:
    """Return the table whose first two `rows` are its heading and its alignments."""
    [table] = directive.parse_text_to_nodes("\n".join(f"| {' | '.join(row)} |" for row in rows))
    table["classes"].append(style)
    return [table]


class Tally(SphinxDirective):
    required_arguments = 1

    def run(self) -> list[nodes.Node]:
        [paper] = self.arguments
        counts = Counter(each.kind for each in entries(self.config) if each.claim.paper == paper)
        parts = ", ".join(
            f"{counts[verdict]} “{verdict}”" for verdict in VERDICTS if counts[verdict]
        )
        words = f"Our verdicts on its claims: {parts or 'none'}."
        if slips := counts[OUR_COPY]:
            words += f" Apart from those, {slips} slip{'s' * (slips > 1)} may be only in our copy."
        if counts[NOT_RUN]:
            words += f" This build did not run {counts[NOT_RUN]} more, which the ledger lists."
        return [nodes.paragraph(text=words)]


def _counted_under(entry: Entry) -> tuple[str | None, ...]:
    if entry.kind == NOT_RUN:
        return (NOT_RUN,)
    return (
        ("all", "our copy") if entry.kind == OUR_COPY else ("all", entry.kind, entry.claim.weight)
    )


class Count(SphinxRole):
    def run(self) -> tuple[list[nodes.Node], list[nodes.system_message]]:
        if self.text not in ("all", "our copy", NOT_RUN, *VERDICTS, *WEIGHTS):
            logger.warning("%r is no verdict", self.text, location=self.get_location())
        count = sum(self.text in _counted_under(entry) for entry in entries(self.config))
        return [nodes.Text(str(count))], []


def refuse_bare_corrections(app: Sphinx) -> None:
    """The library lets a correction go without its weight and right statement. We do not."""
    for docname, record in records():
        if record["verdict"] == "corrected" and not (record.get("weight") and record["found"]):
            place = record.get("place")
            logger.warning("the correction of %s needs weight= and right=", place, location=docname)


def refuse_unreadable(app: Sphinx) -> None:
    """A claim that `written_claims` misses would vanish from the ledger of a build without it."""
    for docname, notebook in notebooks.items():
        if "needs" in notebook.metadata:
            pages = (docname, checks_page(docname))
            made = Counter(record["paper"] for page, record in records() if page in pages)
            if made != Counter(claim.paper for claim in written_claims(notebook)):
                logger.warning(
                    "%s may not always run, so write each claim as paper.verdict('place', "
                    "'statement', ...), with plain strings and outside any loop",
                    docname,
                )


def note_labels(app: Sphinx, env: BuildEnvironment) -> None:
    """Let ``{ref}`` reach each claim by its anchor, or its page if the claim was not run."""
    seen = set()
    for docname, claim in entries(app.config):
        if not claim.name:
            logger.warning("the claim of %s needs name=", claim.place, location=docname)
        elif claim.anchor in seen:
            logger.warning("two claims have the anchor %s", claim.anchor, location=docname)
        seen.add(claim.anchor)
        anchor = "" if docname in not_run else claim.anchor
        env.domaindata["std"]["anonlabels"][claim.anchor] = docname, anchor


def setup(app: Sphinx) -> None:
    app.add_directive("claims-ledger", Ledger)
    app.add_directive("claims-summary", Summary)
    app.add_directive("claims-tally", Tally)
    app.add_role("claims", Count())
    app.connect("env-updated", note_labels)
    app.connect("builder-inited", refuse_bare_corrections, priority=600)
    app.connect("builder-inited", refuse_unreadable, priority=600)
