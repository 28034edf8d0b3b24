"""What the page "How to cite" fills in.

- ``{how-to-cite}`` is a reference to the book, as text and as BibTeX.
- ``{how-to-cite} LABEL`` is one to that figure or claim.
- ``{data-credits}`` lists whose each data set is, and its licence.
"""

from pathlib import Path

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

from allee import __version__, data
from bookbuild.claims.records import entries
from bookbuild.content.edition import repository
from bookbuild.course.wheel import published
from bookbuild.source.outline import Outline
from bookbuild.theme.branding import MOTTO

KEY = f"allee-{__version__}"


class HowToCite(SphinxDirective):
    optional_arguments = 1

    def run(self) -> list[nodes.Node]:
        config = self.config
        title = f"{config.html_title}: {MOTTO.lower()}"
        book = f"{config.author} ({config.copyright}). {title}. Version {__version__}"
        if self.arguments:
            [label] = self.arguments
            part, page = self._part(label)
            address = published(f"{page}.html#{label}") or repository(config)
            text, latex = f"{book}, {part}.", rf"\cite[{part.replace(' ', '~')}]{{{KEY}}}"
        else:
            address = published("") or repository(config)
            fields = {
                # The inner braces keep a name whole, and a title's capitals.
                "author": f"{{{config.author}}}",
                "title": f"{{{title}}}",
                "year": config.copyright,
                "note": f"Version {__version__}",
                "url": address,
            }
            lines = "".join(f"  {name} = {{{value}}},\n" for name, value in fields.items() if value)
            text, latex = f"{book}.", f"@misc{{{KEY},\n{lines}}}"
        return [
            nodes.literal_block(block, block, language="text", classes=["to-copy"])
            for block in (f"{text} {address}".strip(), latex)
        ]

    def _part(self, label: str) -> tuple[str, str]:
        """Return how to name a figure or a claim, and its page."""
        for page, claim in entries(self.config):
            if claim.anchor == label:
                return f"claim {label.removeprefix('claim-')}", page
        outline = Outline(Path(self.env.srcdir))
        if label.startswith("fig-") and label in outline.numbers:
            return f"Fig. {outline.numbers[label]}", outline.pages[label]
        raise self.error(f"there is no figure or claim {label}")


class DataCredits(SphinxDirective):
    def run(self) -> list[nodes.Node]:
        items = [
            nodes.definition_list_item(
                "",
                nodes.term("", "", nodes.literal(text=name)),
                nodes.definition("", nodes.paragraph(text=credit)),
            )
            for name, credit in (data.credits("field") | data.credits("salmon")).items()
        ]
        return [nodes.definition_list("", *items)]


def setup(app: Sphinx) -> None:
    app.add_directive("how-to-cite", HowToCite)
    app.add_directive("data-credits", DataCredits)
