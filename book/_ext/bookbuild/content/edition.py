"""Name the book's version under each page, and link each page and claim to a report of an error.

A report is a new issue in the repository, so a build that knows no repository has no such links.
"""

import html
from typing import Any
from urllib.parse import urlencode

from bs4 import BeautifulSoup, Tag
from sphinx.application import Sphinx
from sphinx.config import Config

from allee import __version__
from bookbuild.course.wheel import published

_QUESTIONS = "What is wrong?\n\n\nWhat should it be, and how can we check that?\n"


def repository(config: Config) -> str:
    """Return the address that `theme.buttons` found, which may be empty."""
    return config.html_theme_options["repository_url"]


def report_link(config: Config, subject: str, path: str, words: str = "Report an error") -> str:
    """Return " · " and a link to a report on the `subject` at `path` in the site, or nothing."""
    if not repository(config):
        return ""
    query = {
        "title": f"Error in {subject} (version {__version__})",
        "body": f"Where: {published(path) or path}\nVersion: {__version__}\n\n{_QUESTIONS}",
    }
    address = f"{repository(config)}/issues/new?{urlencode(query)}"
    return f'<span class="screen-only"> · <a href="{html.escape(address)}">{words}</a></span>'


def report_claim(config: Config, page: str, anchor: str) -> str:
    return report_link(config, f"claim {anchor.removeprefix('claim-')}", f"{page}.html#{anchor}")


def name_claims(config: Config, name: str, page: Tag) -> None:
    """End each claim of a checks page with its name, which links to it and is how to cite it."""
    for claim in page.select("div.cell.claim[id], div.cell details.claim[id]"):
        anchor = str(claim["id"])
        link = f'<a href="#{anchor}">{anchor.removeprefix("claim-")}</a>'
        line = f'<p class="claim-name">Claim {link}{report_claim(config, name, anchor)}</p>'
        claim.append(BeautifulSoup(line, "html.parser"))


def add_footer(app: Sphinx, config: Config) -> None:
    config.version = config.release = __version__
    items = ["edition.html", "author.html", "copyright.html", "extra-footer.html"]
    config.html_theme_options["footer_content_items"] = items


def fill_footer(app: Sphinx, page: str, template: str, context: dict[str, Any], _: Any) -> None:
    subject = f"page {page.removeprefix('book/')}"
    context["report"] = report_link(
        app.config, subject, f"{page}.html", "Report an error on this page"
    )


def setup(app: Sphinx) -> None:
    app.connect("config-inited", add_footer)
    app.connect("html-page-context", fill_footer)
