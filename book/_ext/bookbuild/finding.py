"""Search, the library reference, and links that arrive with their target in view."""

from sphinx.application import Sphinx


def setup(app: Sphinx) -> None:
    for part in ("library", "search", "table_anchors"):
        app.setup_extension(f"bookbuild.{part}")
    app.add_js_file("arrival.js", priority=400, loading_method="defer")
    app.add_css_file("finding.css")
