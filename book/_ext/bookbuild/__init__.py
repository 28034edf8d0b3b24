"""The book's Sphinx extension. It lives here so that plain `jupyter-book build .` is right too."""

import gc
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:  # A chapter's kernel imports this package too, and needs no Sphinx.
    from sphinx.application import Sphinx

# All that Sphinx loads, in this order.
EXTENSIONS = (
    "execution.pages",
    "execution.stand_ins",
    "claims.ledger",
    "claims.download",
    "claims.counterparts",
    "content.blocks",
    "content.citations",
    "content.citing",
    "content.edition",
    "content.explorers",
    "content.library",
    "content.table_anchors",
    "course.downloads",
    "course.hosted",
    "theme.assets",
    "theme.branding",
    "theme.buttons",
    "theme.rewriting",
    "theme.search",
)


def setup(app: "Sphinx") -> dict[str, Any]:
    gc.set_threshold(100_000)  # Otherwise Python keeps searching the pages' trees for cycles.
    for name in EXTENSIONS:
        app.setup_extension(f"bookbuild.{name}")
    return {"parallel_read_safe": True}
