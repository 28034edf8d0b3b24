"""Turn a chapter into a plain notebook, which needs no MyST renderer.

Computed values, numbers and citations are written into the text. Markup that has no plain form
here is a build warning, so raw MyST cannot reach a student unnoticed.
"""

import ast
import base64
import json
import re
import textwrap
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from itertools import groupby, takewhile
from pathlib import Path

from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from pybtex.database import BibliographyData, parse_file
from pybtex.richtext import Text
from sphinx.util import logging

from allee import __version__
from bookbuild.course import wheel
from bookbuild.execution.chapters import quoted
from bookbuild.source.cells import (
    EXERCISE_KINDS,
    UNSEEN,
    answers,
    guarded,
    is_aside,
    parameters,
    parts,
    tags,
)
from bookbuild.source.outline import Outline
from bookbuild.source.parameters import RUN_SETTINGS

logger = logging.getLogger(__name__)

_DIRECTIVE = re.compile(
    r"^(?P<fence>`{3,}|:{3,})\{(?P<name>[\w:-]+)\} *(?P<title>.*)\n"
    r"(?P<options>(?::[\w-]+:.*\n)*)(?P<body>(?:.*\n)*?)(?P=fence)$",
    re.MULTILINE,
)
_ROLE = re.compile(r"\{([\w:]+)\}`([^`]+)`")
_TARGET = re.compile(r"^\([\w-]+\)=\n", re.MULTILINE)
_EQUATION = re.compile(r"\$\$ *\((eq-[\w-]+)\)")
_BOXES = ("admonition", "important", "note", "tip", "warning")
YOUR_RUN = (
    "> Change any of these values, and run all cells again. The outputs follow your values. "
    "The text and the captions go on describing the book's run, whose results they mark with †."
)
# The trials run no aside with other values. Papermill would fail on its error, whatever its tags.
SKIPPING = """\
from contextlib import contextmanager


@contextmanager
def skipped_on_error():
    try:
        yield
    except Exception as error:
        print(f"Skipped. This cell is written for the book's parameters, and met {error!r}.")"""


def quoted_values(chapter: NotebookNode) -> dict[str, str]:
    """Return the values that an executed chapter passed to `quote`."""
    outputs = [output for cell in chapter.cells for output in cell.get("outputs", [])]
    return dict(filter(None, map(quoted, outputs)))


def answer_key(records: Mapping[str, list[dict]], values: Mapping[str, object]) -> str:
    """Pack the answers to each exercise, and the parameters at which they hold, for a `Checker`."""
    values = {name: repr(value) for name, value in values.items() if name not in RUN_SETTINGS}
    packed = json.dumps({"exercises": records, "parameters": values})
    return base64.b64encode(zlib.compress(packed.encode())).decode()


@cache
def _bibliography(root: Path) -> BibliographyData:
    return parse_file(root / "book" / "references.bib")


def _for_a_notebook(output: NotebookNode) -> NotebookNode:
    """Leave out what only the build reads, such as a figure's sharper copy."""
    has_notes = output.get("metadata", {}).keys() & {"slide", "allee_table"}
    return NotebookNode(output | {"metadata": NotebookNode()}) if has_notes else output


def _folded(title: str, source: str) -> NotebookNode:
    """JupyterLab shows a folded cell's first line, and Colab the title in that line."""
    metadata = {"jupyter": {"source_hidden": True}, "cellView": "form"}
    return new_code_cell(f"# @title {title}\n{source}", metadata=metadata)


def _checker(records: Mapping[str, list[dict]], values: Mapping[str, object]) -> NotebookNode:
    key = "\n".join(f'    "{line}"' for line in textwrap.wrap(answer_key(records, values), 80))
    source = (
        f"from allee.notebook import Checker\n\ncheck_answer = Checker(\n{key},\n    globals(),\n)"
    )
    return _folded("Run this once, to have your answers checked", source)


def _answer_cell(number: str, records: list[dict], address: str | None) -> NotebookNode:
    if not records:
        pointer = f"# Then compare it with the solution to Exercise {number}, in the book."
        return new_code_cell(
            f"# Your answer\n\n\n{pointer}" + (f"\n# {address}" if address else "")
        )
    lines = [f'check_answer(\n    "{number}",']
    for record in records:
        options = record.get("among", [])
        options = options if options == ["True", "False"] else [f'"{word}"' for word in options]
        choices = f": {' or '.join(options)}" if options else ""
        lines.append(f"    {record['name']}=...,  # {record['asks']}{choices}")
    return new_code_cell("\n".join(["# Your answer\n\n", *lines, ")"]))


@dataclass(frozen=True)
class Exporter:
    """Exports the `chapter` on one `page` of the book, with the `quoted` values in its prose."""

    outline: Outline
    page: str
    chapter: NotebookNode
    quoted: Mapping[str, str]

    def notebook(self, *, solutions: bool) -> NotebookNode:
        """Return the teacher's notebook, which has everything, or the student's lesson."""
        online = self._online("Read this page online.", "")
        cells = [
            new_markdown_cell(f"From *The Allee effect*, version {__version__}. {online}".strip()),
            _folded("Set up: install the book's library, if need be", wheel.set_up_cell()),
        ]
        cells += self._teachers() if solutions else self._students()
        for number, cell in enumerate(cells):
            cell.id = f"cell-{number}"
        metadata = {
            "allee": {"version": __version__},
            "kernelspec": self.chapter.metadata.kernelspec,
            "language_info": {"name": "python"},
        }
        return new_notebook(cells=cells, metadata=metadata)

    def _online(self, words: str, anchor: str) -> str:
        """Return a link to a place on this page of the site, if the build knows its address."""
        address = wheel.published(f"{self.page}.html{anchor}")
        return f"[{words}]({address})" if address else ""

    def _title(self, cell: NotebookNode) -> str:
        """Say what a folded cell does."""
        if figure := cell.metadata.get("mystnb", {}).get("figure"):
            return f"Draw Fig. {self.outline.numbers[figure['name']]}"
        if label := cell.metadata.get("equation"):
            return f"Derive equation ({self.outline.numbers[label]})"
        if tags(cell) & UNSEEN:
            return "Record the answer" if "answer" in tags(cell) else "Work out values for the text"
        before = list(takewhile(lambda other: other is not cell, self.chapter.cells))
        if "import " in cell.source and all(other.cell_type != "code" for other in before):
            return "Load the libraries"
        text = "\n".join(other.source for other in before if other.cell_type != "code")
        # Colab would read braces as options.
        heading = re.sub(r"[$*{}\\]", "", re.findall(r"(?m)^#+ (.*)", text)[-1])
        return f"{'Make the table' if 'table(' in cell.source else 'Calculate'} for “{heading}”"

    def _teachers(self) -> Iterator[NotebookNode]:
        yield _folded("Skip any check that cannot run at your parameters", SKIPPING)
        for cell, _ in parts(self.chapter):
            yield from self._cell(cell, with_outputs=True)

    def _students(self) -> Iterator[NotebookNode]:
        records: dict[str, list[dict]] = {}
        for cell, solving in parts(self.chapter):
            if solving and cell.cell_type == "code" and (found := answers(cell)):
                records.setdefault(self.outline.numbers[solving], []).extend(found)
        checker = [_checker(records, parameters(self.chapter))] if records else []
        for solving, group in groupby(parts(self.chapter), key=lambda part: part[1]):
            if solving:
                number = self.outline.numbers[solving]
                yield from checker
                checker = []
                address = wheel.published(f"{self.page}.html#{solving}")
                yield _answer_cell(number, records.get(number, []), address)
                continue
            for cell, _ in group:
                if not is_aside(cell):
                    yield from self._cell(cell, with_outputs=False)

    def _cell(self, cell: NotebookNode, with_outputs: bool) -> Iterator[NotebookNode]:
        if cell.cell_type != "code":
            if words := self.plain(cell.source, mark="†"):
                yield new_markdown_cell(words)
            return
        results = [output for output in cell.outputs if output.output_type == "execute_result"]
        if "only_if" in cell.metadata and results:
            logger.warning("under only_if, a bare result is lost: show it", location=self.page)
        # The prose already has the quoted values.
        lines = cell.source.splitlines()
        for statement in reversed(ast.parse(cell.source).body):
            if ast.unparse(statement).startswith("quote("):
                del lines[statement.lineno - 1 : statement.end_lineno]
        if source := "\n".join(lines).strip():
            source = guarded(NotebookNode(cell | {"source": source}))
            if is_aside(cell):
                source = f"with skipped_on_error():\n{textwrap.indent(source, '    ')}"
            code = new_code_cell(source)
            if "parameters" in tags(cell):  # A student must find it, so it never folds.
                code.metadata.tags = ["parameters"]
            elif {*UNSEEN, "hide-input", "remove-cell", "remove-input"} & tags(cell):
                code = _folded(self._title(cell), source)
            if with_outputs:
                code.outputs = [_for_a_notebook(out) for out in cell.outputs if not quoted(out)]
            yield code
        if "parameters" in tags(cell):
            yield new_markdown_cell(YOUR_RUN)
        if label := cell.metadata.get("equation"):
            yield new_markdown_cell(f"This is equation ({self.outline.numbers[label]}).")
        if figure := cell.metadata.get("mystnb", {}).get("figure"):
            number = self.outline.numbers[figure["name"]]
            caption = self.plain(figure["caption"], mark="†")
            yield new_markdown_cell(f"**Fig. {number}.** {caption}")

    def plain(self, text: str, mark: str = "") -> str:
        """Return MyST as plain Markdown, with a `mark` after each computed value."""
        text = _DIRECTIVE.sub(self._directive, _TARGET.sub("", text))
        text = _EQUATION.sub(lambda m: f"\\tag{{{self.outline.numbers[m[1]]}}}\n$$", text)
        return _ROLE.sub(lambda m: self._role(m) + mark * (m[1] == "glue:text"), text).strip()

    def _directive(self, match: re.Match[str]) -> str:
        name, title = match["name"], match["title"]
        body = _DIRECTIVE.sub(self._directive, match["body"]).strip()
        options = dict(re.findall(r":([\w-]+): *(.*)", match["options"]))
        if name == "exercise":
            heading = f"### Exercise {self.outline.numbers[options['label']]}: {title}"
            kind = EXERCISE_KINDS.get(options.get("class", ""))
            return f"{heading}\n\n*{kind}.* {body}" if kind else f"{heading}\n\n{body}"
        if name == "code-note":
            return body
        if name == "prerequisites" and "minutes" in options:
            return f"**Before you start.** {body} Allow about {options['minutes']} minutes."
        if name == "explorer":
            link = self._online("Open the explorer.", f"#explorer-{title}")
            pointer = link or "The online book has an explorer here."
            return textwrap.indent(f"**Try it.** {pointer} {body}", "> ", lambda _: True)
        if name in _BOXES:
            heading, opening = (title, "") if name == "admonition" else (name.capitalize(), title)
            lines = [f"**{heading}**", "", *f"{opening}\n{body}".strip().splitlines()]
            return "\n".join(f"> {line}".rstrip() for line in lines)
        return self._unknown(match[0])

    def _role(self, match: re.Match[str]) -> str:
        role, content = match.groups()
        titled = re.fullmatch(r"(.*?)\s*<(.+)>", content, re.DOTALL)
        words, target = titled.groups() if titled else ("", content)
        if role == "glue:text" and target in self.quoted:
            return self.quoted[target]
        if role == "term":
            return words or target
        if role == "numref" and target in self.outline.numbers:
            return f"Fig. {self.outline.numbers[target]}"
        if role == "eq" and target in self.outline.numbers:
            return f"({self.outline.numbers[target]})"
        if (
            role == "ref"
            and words
            and (target in self.outline.numbers or target.startswith("claim-"))
        ):
            return words
        if role == "ref" and target in self.outline.sections:
            page, title = self.outline.sections[target]
            file = page != self.page and self.outline.notebooks.get(page)
            return f"[{words or title}]({file})" if file else words or title
        if role == "cite:t":
            return ", ".join("{} ({})".format(*self._cited(key)) for key in target.split(","))
        if role == "cite:p":
            return f"({'; '.join(', '.join(self._cited(key)) for key in target.split(','))})"
        return self._unknown(match[0])

    def _cited(self, key: str) -> tuple[str, str]:
        entry = _bibliography(self.outline.root).entries[key.strip()]
        surnames = (
            [*person.prelast_names, *person.last_names] for person in entry.persons["author"]
        )
        names = [str(Text.from_latex(" ".join(words))) for words in surnames]
        authors = (
            f"{names[0]} et al." if len(names) > 2 or "others" in names else " and ".join(names)
        )
        return authors, entry.fields.get("year", "n.d.")

    def _unknown(self, markup: str) -> str:
        logger.warning("no plain form for %s", markup.partition("\n")[0], location=self.page)
        return markup
