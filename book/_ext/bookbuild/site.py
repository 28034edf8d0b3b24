"""Small changes to what Sphinx writes: links to the outside, signatures and citations."""

import os
import re
from dataclasses import dataclass, field
from enum import Enum
from pathlib import Path
from typing import Any

import pybtex.plugin
from pybtex.style.formatting.unsrt import Style, pages
from pybtex.style.template import field as entry_field
from pybtex.style.template import first_of, join, optional, optional_field, sentence, tag
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinxcontrib.bibtex.plugin import register_plugin
from sphinxcontrib.bibtex.style.referencing import BracketStyle
from sphinxcontrib.bibtex.style.referencing.author_year import AuthorYearReferenceStyle

import allee


def link_repository(app: Sphinx, config: Config) -> None:
    """Turn on the source and Binder buttons, with the address that GitHub Actions provides."""
    server, repository = os.environ.get("GITHUB_SERVER_URL"), os.environ.get("GITHUB_REPOSITORY")
    options = config.html_theme_options
    options["repository_url"] = f"{server}/{repository}" if server and repository else ""
    if options["repository_url"]:
        # The theme could not tell the provider from the address of a company's own server.
        options.update(repository_provider="github", repository_branch="main")
        options.update(use_repository_button=True, use_source_button=True)
        options["launch_buttons"].update(
            binderhub_url="https://mybinder.org", notebook_interface="jupyterlab"
        )


def add_templates(app: Sphinx, config: Config) -> None:
    config.templates_path = [str(Path(__file__).with_name("templates")), *config.templates_path]


def hide_constructor(app: Sphinx, what: str, name: str, item: Any, *rest: Any) -> Any:
    """Show no arguments for a class that only the library makes."""
    if what != "class":
        return None
    private = issubclass(item, (Enum, allee.fit.Fit)) or re.search(r"\b_", rest[1] or "")
    return ("", None) if private else None


def _round() -> BracketStyle:
    return BracketStyle(left="(", right=")")


@dataclass
class Citations(AuthorYearReferenceStyle):
    """Years in round brackets, as ecologists write them."""

    bracket_parenthetical: BracketStyle = field(default_factory=_round)
    bracket_textual: BracketStyle = field(default_factory=_round)


class References(Style):
    """Entries that begin as they are cited: "Lacy, R. C. (1993). Title. Journal 20: 45–65."."""

    default_name_style = "lastfirst"
    default_sorting_style = "author_year_title"

    def get_article_template(self, entry: Any) -> Any:
        people = entry.persons["author"]
        names = [self.format_name(person, abbr=True) for person in people]
        if str(people[-1]) == "others":
            authors = join[join(sep=", ")[names[:-1]], " et al."]
        else:
            authors = join(sep=", ", sep2=" and ", last_sep=" and ")[names]
        source = first_of[tuple(map(optional_field, ("journal", "booktitle", "publisher")))]
        place = join[tag("em")[source], optional[" ", entry_field("volume")], optional[": ", pages]]
        return join(sep=" ")[
            join[authors, " (", entry_field("year"), ")."],
            self.format_title(entry, "title"),
            sentence[place],
            sentence[optional_field("note")],
            self.format_web_refs(entry),
        ]

    get_book_template = get_incollection_template = get_article_template
    get_misc_template = get_unpublished_template = get_article_template


def setup(app: Sphinx) -> None:
    pybtex.plugin.register_plugin("pybtex.style.formatting", "author_year", References, force=True)
    register_plugin("sphinxcontrib.bibtex.style.referencing", "round", Citations, force=True)
    app.connect("config-inited", link_repository)
    app.connect("config-inited", add_templates)
    for part in ("opening", "icons", "rewriting", "face"):
        app.setup_extension(f"bookbuild.{part}")
    app.setup_extension("sphinx.ext.autodoc")
    app.connect("autodoc-process-signature", hide_constructor)
