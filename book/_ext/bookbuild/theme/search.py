"""Write every passage of the book as plain text, for search.js.

The index is a script, because a page that was opened as a file may not fetch anything else. Only
the search page loads it.
"""

import json
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from bs4 import Comment, Tag
from docutils import nodes
from sphinx.application import Sphinx

_HEADINGS = ("h1", "h2", "h3", "h4")
_KINDS = dict.fromkeys(_HEADINGS, "heading") | {"tr": "row", "pre": "code"}
_PASSAGES = {*_KINDS, "p", "li", "dt", "dd", "summary", "caption", "div"}
_UNREAD = {"headerlink", "toctree-wrapper", "explorer", "notebook-offer", "library-names", "eqno"}
_UNREAD |= {"figure-files", "claim-links"}
_SIGNS = {"le": "≤", "leq": "≤", "ge": "≥", "geq": "≥", "ne": "≠", "approx": "≈", "pm": "±"}
_SIGNS |= {"times": "×", "cdot": "·", "infty": "∞", "to": "→", "ln": "ln ", "log": "log "}
_SCRIPTS = {"_": str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉"), "^": str.maketrans("234", "²³⁴")}


class Passage(NamedTuple):
    anchor: str
    kind: str
    """A "heading", "term" (in the glossary), "name" (in the library), "text", "row" or "code"."""
    text: str


def _sign(command: re.Match[str]) -> str:
    name = command[1].removeprefix("var")
    case = "CAPITAL" if name.istitle() else "SMALL"
    try:
        return unicodedata.lookup(f"GREEK {case} LETTER {name.upper().replace('MBD', 'MD')}")
    except KeyError:
        return _SIGNS.get(name, command[0])


def plain(latex: str) -> str:
    """Return a simple formula in ordinary characters, and an ellipsis for any other."""
    text = re.sub(r"^\\[(\[]|\\[)\]]$|\\(?:displaystyle|left|right)\b|\\[,;!]", "", latex.strip())
    text = re.sub(r"\\(?:text|mathrm)\{([\w ]*)\}", r"\1", text)
    text = re.sub(r"\\([a-zA-Z]+)", _sign, text).replace("{,}", ",").replace(r"\%", "%")
    text = re.sub(r"([_^])\{(\w)\}", r"\1\2", text).replace("^*", "*")
    text = re.sub(r"(_)(\w)|(\^)([234])", lambda m: m[0][1].translate(_SCRIPTS[m[0][0]]), text)
    return "…" if re.search(r"[\\{}^_&]", text) else text.replace("-", "−")


def _unread(tag: Tag) -> bool:
    classes = tag.get_attribute_list("class")
    label = tag.name == "summary" and "code" in tag.find_parents()[0].get_attribute_list("class")
    return label or tag.name in ("script", "style") or not _UNREAD.isdisjoint(classes)


def _read(tag: Tag, found: list[tuple[Tag, list[str]]], words: list[str]) -> None:
    """Add each piece of text to the innermost passage around it. A table's row is one passage."""
    for child in tag.children:
        if not isinstance(child, Tag):
            words.append("" if isinstance(child, Comment) else str(child))
        elif "math" in child.get_attribute_list("class"):
            words.append(plain(child.text) if child.name == "span" else " ")
        elif child.name in ("td", "th"):
            _read(child, cell := list[tuple[Tag, list[str]]](), words)
            words.extend([*(piece for _, inner in cell for piece in inner), " · "])
        elif not _unread(child):
            if child.name in _PASSAGES:
                found.append((child, []))
            _read(child, found, found[-1][1] if child.name in _PASSAGES else words)


def _passages(page: Tag) -> Iterator[Passage]:
    found: list[tuple[Tag, list[str]]] = []
    _read(page, found, [])
    for number, (tag, pieces) in enumerate(found):
        kind, text = _KINDS.get(tag.name, "text"), "".join(pieces)
        if kind == "code":
            text = re.sub(r"(?m)^.*[\\$].*$", "…", text)
        elif "sig" in tag.get_attribute_list("class") and tag.get("id"):
            kind, text = "name", str(tag["id"])
        elif str(tag.get("id")).startswith("term-"):
            kind = "term"
        if re.search(r"[^\W\d]{2}", text):
            # A heading, a claim and a solution have a lasting anchor on what they open.
            # The copy button overwrites the anchor of a block of code.
            outer = tag.find_parents(limit=1)[0]
            is_title = tag.name in (*_HEADINGS, "summary") or "statement" in tag.get_attribute_list(
                "class"
            )
            opens = is_title and outer.get("id")
            target = outer if opens or kind == "code" else tag
            anchor = target.attrs.setdefault("id", f"passage-{number}")
            yield Passage(str(anchor), kind, " ".join(text.split()).strip(" ·"))


def _file(app: Sphinx, name: str) -> Path:
    """Where a page's passages wait for the index, since several processes write the pages."""
    return Path(app.doctreedir, f"{name}.passages")


def collect(app: Sphinx, name: str, page: Tag) -> None:
    """Keep a page's passages for the index, and give each an anchor."""
    _file(app, name).write_text(json.dumps(list(_passages(page))), encoding="utf-8")


def write_index(app: Sphinx, error: Exception | None) -> None:
    if error or app.builder.name != "html":
        return
    index, seen = {}, set[str]()
    pages = [name for name in app.config.external_site_map if name in app.env.found_docs]
    # The ledger and the reports repeat the claims, which are best found beside their code.
    for name in sorted(pages, key=lambda name: name.startswith("book/reference/")):
        passages = [Passage(*each) for each in json.loads(_file(app, name).read_bytes())]
        fresh = [each for each in passages if each.kind != "text" or each.text not in seen]
        seen.update(each.text for each in fresh)
        index[app.builder.get_target_uri(name)] = fresh
    script = f"const PASSAGES = {json.dumps(index, ensure_ascii=False, separators=(',', ':'))};"
    Path(app.outdir, "passages.js").write_text(script, encoding="utf-8")


def skip_sphinx_index(app: Sphinx, tree: nodes.document) -> None:
    """Nothing reads Sphinx's own index, and filling it is slow."""
    app.env.metadata[app.env.docname]["nosearch"] = ""


def setup(app: Sphinx) -> None:
    app.add_css_file("search.css")
    app.connect("doctree-read", skip_sphinx_index)
    app.connect("build-finished", write_index)
