"""Offer each numbered figure as a PNG for slides and as an SVG, with a list of the captions."""

import base64
import textwrap
from pathlib import Path

from docutils import nodes
from nbformat import NotebookNode
from sphinx.application import Sphinx

from allee import __version__
from bookbuild.course.notebooks import Exporter, quoted_values
from bookbuild.execution.chapters import code_cells
from bookbuild.execution.pages import notebooks
from bookbuild.source.outline import Outline

CREDIT = (
    "From {title}, by {author}, version {version}. Under CC BY 4.0: give credit if you use one."
)


def _drawn(page: str) -> dict[str, NotebookNode]:
    """The cell of each figure that a lesson draws, by its label."""
    cells = code_cells(notebooks[page]) if page in notebooks else []
    labels = (cell.metadata.get("mystnb", {}).get("figure", {}).get("name") for cell in cells)
    return {label: cell for label, cell in zip(labels, cells, strict=True) if label}


def _stem(outline: Outline, label: str) -> str:
    return f"{outline.numbers[label]}-{label.removeprefix('fig-')}"


def offer(outline: Outline, tree: nodes.document, page: str) -> None:
    """Put links to its files under each figure of a page."""
    drawn = _drawn(page)
    for figure in tree.findall(nodes.figure):
        for label in drawn.keys() & figure["names"]:
            path = f"{'../' * page.count('/')}course/figures/{_stem(outline, label)}"
            name = f"Download Fig. {outline.numbers[label]} as"
            links = " or ".join(
                f'<a href="{path}.{kind.lower()}" download aria-label="{name} {kind}">{kind}</a>'
                for kind in ("SVG", "PNG")
            )
            line = f'<p class="figure-files screen-only">Download as {links}</p>'
            figure += nodes.legend("", nodes.raw("", line, format="html"))


def write(app: Sphinx, outline: Outline, folder: Path) -> None:
    config = app.config
    entries = [CREDIT.format(title=config.html_title, author=config.author, version=__version__)]
    for page in filter(notebooks.__contains__, config.external_site_map):
        exporter = Exporter(outline, page, notebooks[page], quoted_values(notebooks[page]))
        for label, cell in _drawn(page).items():
            [files] = [out.metadata for out in cell.outputs if "image/png" in out.get("data", {})]
            stem, options = _stem(outline, label), cell.metadata.mystnb
            (folder / f"{stem}.png").write_bytes(base64.b64decode(files.slide))
            (folder / f"{stem}.svg").write_text(files.svg, encoding="utf-8")
            texts = [
                f"Fig. {outline.numbers[label]}. {exporter.plain(options['figure']['caption'])}",
                f"Alt text: {options['image']['alt']}",
            ]
            entries.append("\n".join([stem, *(textwrap.fill(text, 100) for text in texts)]))
    (folder / "captions.txt").write_text("\n\n".join(entries) + "\n", encoding="utf-8")
