"""Citations and the bibliography, by author and year."""

from dataclasses import dataclass, field
from typing import Any

import pybtex.plugin
from docutils import nodes
from pybtex.backends import plaintext
from pybtex.database import Person
from pybtex.richtext import Text
from pybtex.style.formatting.unsrt import Style, pages
from pybtex.style.template import (
    Node,
    first_of,
    join,
    node,
    optional,
    optional_field,
    sentence,
    tag,
)
from pybtex.style.template import field as entry_field
from sphinx.application import Sphinx
from sphinxcontrib.bibtex.plugin import register_plugin
from sphinxcontrib.bibtex.style.referencing import BracketStyle, PersonStyle
from sphinxcontrib.bibtex.style.referencing.author_year import AuthorYearReferenceStyle


def _round() -> BracketStyle:
    return BracketStyle(left="(", right=")")


def _ends_in_others(people: list[Person]) -> bool:
    return bool(people) and str(people[-1]) == "others"


@node
def _first_of_many(children: Any, data: Any, person: PersonStyle) -> Text:
    people = data["entry"].persons.get("author", [])
    if not _ends_in_others(people):
        return Text()
    return join[person.style_plugin.format(people[0]), person.other].format_data(data)


class _Authors(PersonStyle):
    """BibTeX's "Mumby and others" is "Mumby et al."."""

    def author_or_editor_or_title(self, full: bool) -> Node:
        return first_of[_first_of_many(person=self), super().author_or_editor_or_title(full)]


@dataclass
class Citations(AuthorYearReferenceStyle):
    """Years in round brackets, as ecologists write them."""

    bracket_parenthetical: BracketStyle = field(default_factory=_round)
    person: PersonStyle = field(default_factory=_Authors)
    bracket_textual: BracketStyle = field(default_factory=_round)


class References(Style):
    """Entries that begin as they are cited: "Lacy, R. C. (1993). Title. Journal 20: 45–65."."""

    default_name_style = "lastfirst"
    default_sorting_style = "author_year_title"

    def get_article_template(self, entry: Any) -> Any:
        people = entry.persons["author"]
        names = [self.format_name(person, abbr=True) for person in people]
        if _ends_in_others(people):
            authors = join[join(sep=", ")[names[:-1]], " et al."]
        else:
            authors = join(sep=", ", sep2=" and ", last_sep=" and ")[names]
        kinds = ("journal", "booktitle", "publisher", "school", "institution")
        source = first_of[tuple(map(optional_field, kinds))]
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
    get_inproceedings_template = get_phdthesis_template = get_article_template
    get_techreport_template = get_article_template


def drop_numbers(app: Sphinx, tree: nodes.document, page: str) -> None:
    """Nothing cites an entry by its number."""
    for entry in tree.findall(nodes.citation):
        for label in list(entry.findall(nodes.label)):
            entry.remove(label)


def setup(app: Sphinx) -> None:
    pybtex.plugin.register_plugin("pybtex.style.formatting", "author_year", References, force=True)
    # Or pybtex would search every installed package for it, at each citation.
    pybtex.plugin.register_plugin("pybtex.backends", "plaintext", plaintext.Backend, force=True)
    register_plugin("sphinxcontrib.bibtex.style.referencing", "round", Citations, force=True)
    app.connect("doctree-resolved", drop_numbers)
