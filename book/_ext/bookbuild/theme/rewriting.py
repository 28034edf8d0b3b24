"""Parse each page's finished HTML once, for all the parts that change it or index it."""

import re
from pathlib import Path
from typing import Any

from bs4 import BeautifulSoup, NavigableString, Tag
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.images import get_image_size

from bookbuild.content import edition, table_anchors
from bookbuild.theme import folds, search
from bookbuild.theme.markup import new_tag, selected

# What touches a formula with no space between. After a hyphen or a dash, a line may break.
_OPENING = re.compile(r"[(\[“‘]+\Z")
_CLOSING = re.compile(r"[.,;:!?)\]”’'%]+(?:s\b)?|-")


def keep_punctuation(page: Tag) -> None:
    """A browser may break a line on either side of a formula, even before a full stop."""
    for formula in page.find_all("span", class_="math"):
        before, after = formula.previous_sibling, formula.next_sibling
        opening = _OPENING.search(before) if isinstance(before, NavigableString) else None
        closing = _CLOSING.match(after) if isinstance(after, NavigableString) else None
        if opening or closing:
            whole = formula.wrap(new_tag("span", "unbroken"))
            if before and opening:
                whole.insert(0, opening[0])
                before.replace_with(opening.string[: opening.start()])
            if after and closing:
                whole.append(closing[0])
                after.replace_with(closing.string[closing.end() :])


def defer_images(app: Sphinx, page: Tag, tree: nodes.document) -> None:
    """Load each image when the reader nears it, into room that has been kept for it."""
    sources = {name: Path(app.srcdir, source) for source, name in app.builder.images.items()}
    for image in selected(page, "img", len(list(tree.findall(nodes.image)))):
        source = sources.get(str(image["src"]).rpartition("/")[2])
        if source and (size := get_image_size(str(source))):
            image.attrs |= {"loading": "lazy", "width": str(size[0]), "height": str(size[1])}


def rewrite_page(app: Sphinx, name: str, template: str, context: dict[str, Any], tree: Any) -> None:
    if tree is None:
        return
    # Most of a chapter's tags only colour its code, so they wait outside the parser.
    blocks: list[str] = []

    def plain(block: re.Match[str]) -> str:
        blocks.append(block[0])
        text = re.sub("<[^>]*>", "", block[0])
        return f'<pre data-block="{len(blocks) - 1}">{text}</pre>'

    page = BeautifulSoup(re.sub(r"(?s)<pre>.*?</pre>", plain, context["body"]), "html.parser")
    folds.fold_code(page, tree)
    folds.fold_dropdowns(page, tree)
    table_anchors.anchor(page)
    folds.unfold_claims(page)
    keep_punctuation(page)
    defer_images(app, page, tree)
    search.collect(app, name, page)
    edition.name_claims(app.config, name, page)
    waiting = r'(?s)<pre data-block="(\d+)">.*?</pre>'
    context["body"] = re.sub(waiting, lambda block: blocks[int(block[1])], str(page))


def setup(app: Sphinx) -> None:
    # After the parts that look for Sphinx's own markup.
    app.connect("html-page-context", rewrite_page, priority=900)
