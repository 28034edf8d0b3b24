"""Parse each page's finished HTML once, for all the parts that change it or index it."""

import re
from typing import Any

from bs4 import BeautifulSoup
from sphinx.application import Sphinx

from bookbuild import reading, search, table_anchors


def rewrite_page(app: Sphinx, name: str, template: str, context: dict[str, Any], tree: Any) -> None:
    if "body" not in context:
        return
    # Most of a chapter's tags only colour its code, so they wait outside the parser.
    blocks: list[str] = []

    def plain(block: re.Match[str]) -> str:
        blocks.append(block[0])
        text = re.sub("<[^>]*>", "", block[0])
        return f'<pre data-block="{len(blocks) - 1}">{text}</pre>'

    page = BeautifulSoup(re.sub(r"(?s)<pre>.*?</pre>", plain, context["body"]), "html.parser")
    reading.rewrite(page)
    if tree is not None:
        table_anchors.anchor(page)
        search.collect(name, page)
    waiting = r'(?s)<pre data-block="(\d+)">.*?</pre>'
    context["body"] = re.sub(waiting, lambda block: blocks[int(block[1])], str(page))


def setup(app: Sphinx) -> None:
    # After the parts that look for Sphinx's own markup.
    app.connect("html-page-context", rewrite_page, priority=900)
