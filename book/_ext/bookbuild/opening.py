"""Keep out of a page's way whatever its first screen does not need."""

import re
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx
from sphinx.util.images import get_image_size

# Font Awesome's style sheet draws the same icons as its script, which is half a megabyte. A browser
# fetches the fonts that a page uses without being told.
_ICONS = re.compile(r'<script src="[^"]*fontawesome[^>]*></script>|<link rel="preload"[^>]*>')
_IMAGE = re.compile(r'<img (?=[^>]*\bsrc="[^"]*_images/([^"]+)")')
# What a page must contain to get the scripts and styles that match each pattern. Claims, tables
# and explorers carry maths that Sphinx cannot see, so we look at the finished HTML.
_NEEDS = {
    r"mathjax/|^window\.MathJax|/maths\.js": r'class="[^"]*\bmath\b|data-explorer=',
    r"sphinx-design|design-tabs": r'class="[^"]*\bsd-',
}
# Jupyter Book always loads these. Thebe needs a CDN, and our folds are plain <details>.
_NEVER = r"thebe|togglebutton|^let toggle"


def choose_assets(app: Sphinx, page: str, template: str, context: dict[str, Any], _: Any) -> None:
    body = context.get("body", "")
    idle = [_NEVER, *(assets for assets, sign in _NEEDS.items() if not re.search(sign, body))]
    for kind in ("script_files", "css_files"):
        context[kind] = [
            asset
            for asset in context[kind]
            if not re.search("|".join(idle), str(asset.filename or asset.attributes.get("body")))
        ]
    context["without_preloads"] = lambda head: _ICONS.sub("", head)


def defer_images(app: Sphinx, page: str, template: str, context: dict[str, Any], _: Any) -> None:
    """Load each image when the reader nears it, into room that has been kept for it."""
    sources = {name: Path(app.srcdir, source) for source, name in app.builder.images.items()}

    def lazy(image: re.Match[str]) -> str:
        size = get_image_size(str(sources[image[1]])) if image[1] in sources else None
        return f'<img loading="lazy" width="{size[0]}" height="{size[1]}" ' if size else image[0]

    if "body" in context:
        context["body"] = _IMAGE.sub(lazy, context["body"])


def setup(app: Sphinx) -> None:
    app.set_html_assets_policy("always")
    # Just before MathJax itself.
    app.add_js_file("maths.js", priority=499, loading_method="defer")
    app.connect("html-page-context", defer_images, priority=800)
    # After every other part has added its own.
    app.connect("html-page-context", choose_assets, priority=950)
