"""The book's pages, labels and numbers, read from its sources without a build."""

import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

# The one unnumbered page that students get as a notebook.
PRIMER = "book/course/primer"

# An example of markup defines no label.
_QUOTED = re.compile(r"^(`{3,})text\n.*?^\1$", re.MULTILINE | re.DOTALL)
_SECTION = re.compile(r"^\(([\w-]+)\)=\n#+ (.*)", re.MULTILINE)
_TABLE = re.compile(r"^:?table: (table-\S+)", re.MULTILINE)
_FIGURE = re.compile(r"\bname: (fig-[\w-]+)")
_EXERCISE = re.compile(r"^:label: (ex-\S+)", re.MULTILINE)
# Typed between dollar signs, or computed by a cell.
_EQUATION = re.compile(r"(?:\$\$ *\(|^:?equation: )(eq-[\w-]+)", re.MULTILINE)


@dataclass
class Outline:
    root: Path
    parts: dict[str, list[str]] = field(default_factory=dict)
    """The pages under each caption of the contents. The front page has an empty caption."""
    chapters: list[str] = field(default_factory=list)
    """The numbered pages."""
    notebooks: dict[str, str] = field(default_factory=dict)
    """A file name for the primer and each chapter, such that they sort in the course's order."""
    sections: dict[str, tuple[str, str]] = field(default_factory=dict)
    """The page and the heading of each label."""
    numbers: dict[str, str] = field(default_factory=dict)
    """The number that the site gives each figure, exercise and equation."""
    pages: dict[str, str] = field(default_factory=dict)
    """The page of each of those."""
    _counts: Counter[tuple[str, re.Pattern[str]]] = field(default_factory=Counter)

    def __post_init__(self) -> None:
        toc = yaml.safe_load((self.root / "_toc.yml").read_text(encoding="utf-8"))
        front: dict[str, Any] = {"caption": "", "chapters": [{"file": toc["root"]}]}
        for part in [front, *toc.get("parts", [])]:
            self.parts[part["caption"]] = [
                entry["file"]
                for chapter in part["chapters"]
                for entry in [chapter, *chapter.get("sections", [])]
            ]
            for page in self.parts[part["caption"]]:
                self._add(page, part.get("numbered", False))

    def _add(self, page: str, numbered: bool) -> None:
        source = _QUOTED.sub("", (self.root / f"{page}.md").read_text(encoding="utf-8"))
        self.sections |= {label: (page, title) for label, title in _SECTION.findall(source)}
        self.sections |= dict.fromkeys(_TABLE.findall(source), (page, "the table"))
        prefix = ""
        if numbered:
            self.chapters.append(page)
            self.notebooks[page] = f"{len(self.chapters):02}-{Path(page).name}.ipynb"
            prefix = f"{len(self.chapters)}."
        elif page == PRIMER:
            self.notebooks[page] = "00-primer.ipynb"
        # Sphinx counts within each chapter, and through all the other pages together.
        for kind in (_FIGURE, _EXERCISE, _EQUATION):
            for label in kind.findall(source):
                self._counts[prefix, kind] += 1
                self.numbers[label] = f"{prefix}{self._counts[prefix, kind]}"
                self.pages[label] = page
