"""The buttons above a page: its source, its notebook, Colab and Binder."""

import os
import re
from typing import Any

from sphinx.application import Sphinx
from sphinx.config import Config

from bookbuild.course import hosted, wheel
from bookbuild.course.downloads import files

_LOGOS = {"Colab": "_static/images/logo_colab.png", "Binder": "_static/images/logo_binder.svg"}
_DOWNLOAD = re.compile(r'<a href="([./]*course)/student/([\w-]+\.ipynb)" download[^>]*>.*?</a>')


def link_repository(app: Sphinx, config: Config) -> None:
    """Turn on the source buttons, with the address that GitHub Actions provides."""
    server, repository = os.environ.get("GITHUB_SERVER_URL"), os.environ.get("GITHUB_REPOSITORY")
    options = config.html_theme_options
    options["repository_url"] = f"{server}/{repository}" if server and repository else ""
    if options["repository_url"]:
        # The theme could not tell the provider from the address of a company's own server.
        options.update(repository_provider="github", repository_branch="main")
        options.update(use_repository_button=True, use_source_button=True)


def point_buttons(app: Sphinx, page: str, template: str, context: dict[str, Any], _: Any) -> None:
    """Make every button give the student's notebook, where the theme would give raw MyST."""
    name = files(app).get(page)
    for group in context["header_buttons"]:
        if group.get("label") == "download-buttons":
            group["buttons"] = [b for b in group["buttons"] if b["text"] != ".ipynb"]
            if name:
                button = {"text": ".ipynb", "tooltip": "Download notebook", "icon": "fas fa-code"}
                address = context["pathto"](f"course/student/{name}", 1)
                group["buttons"].insert(0, button | {"type": "link", "url": address})
    if name and (services := hosted.addresses(name)):
        buttons = [
            {"type": "link", "text": x, "tooltip": f"Open in {x}", "icon": _LOGOS[x], "url": url}
            for x, url in services.items()
        ]
        launch = {"type": "group", "tooltip": "Run this notebook", "icon": "fas fa-rocket"}
        context["header_buttons"].insert(
            0, launch | {"label": "launch-buttons", "buttons": buttons}
        )


def extend_downloads(app: Sphinx, page: str, template: str, context: Any, tree: Any) -> None:
    """Follow each link to a notebook with one to Colab, and to a wheel that it cannot fetch."""

    def extended(link: re.Match[str]) -> str:
        words = link[0]
        if colab := hosted.addresses(link[2]).get("Colab"):
            words += f' (or <a href="{colab}">open it in Colab</a>)'
        if page in files(app) and not wheel.published(""):
            words += f' · <a href="{link[1]}/{wheel.name()}" download>The library that it needs</a>'
        return words

    if tree is not None:
        context["body"] = _DOWNLOAD.sub(extended, context["body"])


def setup(app: Sphinx) -> None:
    app.connect("config-inited", link_repository)
    app.connect("html-page-context", point_buttons, priority=600)
    app.connect("html-page-context", extend_downloads)
