"""Search, the library reference, and links that arrive with their target in view."""

from typing import Any

from bs4 import BeautifulSoup
from sphinx.application import Sphinx

from bookbuild import search, table_anchors


def add_anchors(app: Sphinx, page: str, template: str, context: dict[str, Any], tree: Any) -> None:
    if tree is not None and "body" in context:
        body = BeautifulSoup(context["body"], "html.parser")
        table_anchors.anchor(body)
        search.collect(page, body)
        context["body"] = str(body)


def setup(app: Sphinx) -> None:
    for part in ("library", "search", "table_anchors"):
        app.setup_extension(f"bookbuild.{part}")
    app.add_js_file("arrival.js", priority=400, loading_method="defer")
    app.add_css_file("finding.css")
    # Once the page has its folds.
    app.connect("html-page-context", add_anchors, priority=920)
