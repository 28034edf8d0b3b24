"""Give a page its scripts and styles, and none that its first screen can do without."""

import re
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx
from sphinx.config import Config

from bookbuild.theme.markup import replaced

# What a page must contain to get the scripts and styles that match each pattern. Claims, tables
# and explorers carry maths that Sphinx cannot see, so we look at the finished HTML.
_NEEDS = {
    r"mathjax/|^window\.MathJax|/maths\.js": r'class="[^"]*\bmath\b|data-explorer=',
    r"sphinx-design|design-tabs": r'class="[^"]*\bsd-',
}
# Jupyter Book always loads these. Thebe needs a CDN, and our folds are plain <details>.
# Sphinx's highlighter serves its own search, and erases what ours keeps in the browser's history.
_NEVER = r"thebe|togglebutton|^let toggle|sphinx_highlight"


def add_templates(app: Sphinx, config: Config) -> None:
    config.templates_path = [str(Path(__file__).with_name("templates")), *config.templates_path]


def without_preloads(head: str) -> str:
    """Trim the theme's head, for layout.html. The theme writes it in macros, and has no setting."""
    # Font Awesome's style sheet draws the same icons as its script, which is half a megabyte.
    head = replaced(r'<script src="[^"]*fontawesome[^>]*></script>', "", head)
    # A browser fetches the fonts that a page uses without being told.
    return replaced(r'<link rel="preload"[^>]*>', "", head)


def choose_assets(app: Sphinx, page: str, template: str, context: dict[str, Any], _: Any) -> None:
    body = context.get("body", "")
    idle = [_NEVER, *(assets for assets, sign in _NEEDS.items() if not re.search(sign, body))]
    for kind in ("script_files", "css_files"):
        context[kind] = [
            asset
            for asset in context[kind]
            if not re.search("|".join(idle), str(asset.filename or asset.attributes.get("body")))
        ]
    context["without_preloads"] = without_preloads


def setup(app: Sphinx) -> None:
    app.set_html_assets_policy("always")
    # Just before MathJax itself.
    app.add_js_file("maths.js", priority=499, loading_method="defer")
    app.add_js_file("arrival.js", priority=400, loading_method="defer")
    app.add_js_file("navigation.js", loading_method="defer")
    app.connect("config-inited", add_templates)
    # After every other part has added its own.
    app.connect("html-page-context", choose_assets, priority=950)
