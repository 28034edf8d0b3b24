"""The book's Sphinx extension. It lives here so that plain `jupyter-book build .` is right too."""

from typing import Any

from sphinx.application import Sphinx


def setup(app: Sphinx) -> dict[str, Any]:
    for part in (
        "execution",
        "explorers",
        "ledger",
        "ledger_table",
        "counterparts",
        "old_links",
        "site",
        "course",
        "finding",
    ):
        app.setup_extension(f"bookbuild.{part}")
    return {"parallel_read_safe": True}
