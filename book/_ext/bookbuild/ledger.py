"""The claims ledger and its counts, gathered from the outputs of the chapters' cells.

- ``{claims-ledger} KEY`` lists the claims of one paper.
- ``{claims-summary}`` is a table of the counts, with a line ``KEY Title`` for each paper.
- ``{claims}`corrected``` is the count for one verdict, or for ``all``.

The claims of a chapter that could not run are read from its code, and listed as "not run". They
have no verdict, so ``all`` leaves them out.
"""

import ast
import html
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

from docutils import nodes
from nbformat import NotebookNode
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.util.docutils import SphinxDirective, SphinxRole

from allee._support.display import markup
from bookbuild.chapters import code_cells
from bookbuild.execution import not_run, notebooks

logger = logging.getLogger(__name__)

VERDICTS = ("confirmed", "corrected", "not reproduced", "depends on reading", "cannot be checked")
NOT_RUN = "not run"
HEADINGS = (*VERDICTS, NOT_RUN)
# A reader comes for the few disagreements, and should not have to scroll past all the rest.
LISTED = (*HEADINGS[1:], "confirmed")


@dataclass(frozen=True)
class Claim:
    docname: str
    html: str
    paper: str
    verdict: str
    anchor: str


def claims() -> Iterator[Claim]:
    for docname, notebook in notebooks.items():
        for cell in code_cells(notebook):
            for output in cell.outputs:
                if record := output.get("metadata", {}).get("allee_claim"):
                    page = output["data"]["text/html"]
                    anchor = page.partition(' id="')[2].partition('"')[0]
                    yield Claim(docname, page, record["paper"], record["verdict"], anchor)


def written_claims(notebook: NotebookNode) -> Iterator[tuple[str, str, str]]:
    """Yield the paper, place and statement of each claim in a chapter's code, unexecuted."""
    methods = [verdict.replace(" ", "_") for verdict in VERDICTS]
    papers: dict[str, str] = {}
    for cell in code_cells(notebook):
        for statement in ast.parse(cell.source).body:
            match statement:
                case ast.Assign(
                    [ast.Name(name)], ast.Call(ast.Name("Paper"), [ast.Constant(str(key))])
                ):
                    papers[name] = key
                case ast.Expr(
                    ast.Call(
                        ast.Attribute(ast.Name(name), method),
                        [ast.Constant(str(place)), ast.Constant(str(words))],
                    )
                ) if name in papers and method in methods:
                    yield papers[name], place, words


def entries() -> Iterator[Claim]:
    """Yield the claims that were checked, and then those that were not."""
    yield from claims()
    for docname, notebook in not_run.items():
        for paper, place, words in written_claims(notebook):
            page = (
                f'<details class="claim not-run"><summary><b class="verdict">– {NOT_RUN}</b> '
                f'<i class="place">{markup(place)}.</i> {markup(words)}</summary>'
                f"<p>Not run in this build: {markup(notebook.metadata.needs.reason)}.</p></details>"
            )
            yield Claim(docname, page, paper, NOT_RUN, anchor="")


class Ledger(SphinxDirective):
    required_arguments = 1

    def run(self) -> list[nodes.Node]:
        order = list(self.config.external_site_map)
        ours = [claim for claim in entries() if claim.paper == self.arguments[0]]
        ours.sort(key=lambda claim: (LISTED.index(claim.verdict), order.index(claim.docname)))
        result: list[nodes.Node] = []
        for verdict, group in groupby(ours, key=lambda claim: claim.verdict):
            listed = [self._linked(claim) for claim in group]
            result.append(nodes.rubric(text=f"{verdict.capitalize()} ({len(listed)})"))
            result.append(nodes.raw("", "\n".join(listed), format="html"))
        return result

    def _linked(self, claim: Claim) -> str:
        page = self.env.app.builder.get_relative_uri(self.env.docname, claim.docname)
        # A one-page build has no address for a chapter, only the anchor.
        address, words = f"{page.partition('#')[0]}#{claim.anchor}", "See the computation"
        if claim.verdict == NOT_RUN:
            address, words = page, "How to run it"
        link = f'<p><a href="{html.escape(address)}">{words}</a></p></details>'
        return claim.html.replace(f' id="{claim.anchor}"', "").replace("</details>", link)


class Summary(SphinxDirective):
    has_content = True

    def run(self) -> list[nodes.Node]:
        titles = dict(line.split(maxsplit=1) for line in self.content)
        counts = Counter((claim.paper, claim.verdict) for claim in entries())
        for paper in {paper for paper, _ in counts} - set(titles):
            logger.warning("the ledger leaves out %r", paper, location=self.get_location())
        columns = HEADINGS if not_run else VERDICTS
        rows = [["Paper", *columns], ["---", *["--:"] * len(columns)]]
        rows += [[name, *(str(counts[key, v]) for v in columns)] for key, name in titles.items()]
        return self.parse_text_to_nodes("\n".join(f"| {' | '.join(row)} |" for row in rows))


class Count(SphinxRole):
    def run(self) -> tuple[list[nodes.Node], list[nodes.system_message]]:
        if self.text not in ("all", *HEADINGS):
            logger.warning("%r is no verdict", self.text, location=self.get_location())
        counted = VERDICTS if self.text == "all" else [self.text]
        return [nodes.Text(str(sum(claim.verdict in counted for claim in entries())))], []


def refuse_repeats(app: Sphinx) -> None:
    """A claim that is entered twice would be counted twice."""
    for anchor, count in Counter(claim.anchor for claim in claims()).items():
        if count > 1:
            where = sorted({claim.docname for claim in claims() if claim.anchor == anchor})
            logger.warning("%s is entered %d times, in %s", anchor, count, ", ".join(where))


def refuse_unreadable(app: Sphinx) -> None:
    """A claim that `written_claims` misses would vanish from the ledger of a build without it."""
    for docname, notebook in notebooks.items():
        if "needs" in notebook.metadata:
            made = Counter(claim.paper for claim in claims() if claim.docname == docname)
            if made != Counter(paper for paper, _, _ in written_claims(notebook)):
                logger.warning(
                    "%s may not always run, so write each claim as paper.verdict('place', "
                    "'statement', ...), with plain strings and outside any loop",
                    docname,
                )


def setup(app: Sphinx) -> None:
    app.add_directive("claims-ledger", Ledger)
    app.add_directive("claims-summary", Summary)
    app.add_role("claims", Count())
    app.connect("builder-inited", refuse_repeats, priority=600)
    app.connect("builder-inited", refuse_unreadable, priority=600)
