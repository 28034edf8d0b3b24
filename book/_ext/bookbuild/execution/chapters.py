"""Read and run chapters, and keep their outputs. The build and the tests share this store.

A chapter is a lesson, book/PART/NAME.md, and perhaps a checks page, book/checks/NAME.md. They are
read as one notebook, so the checks run after the lesson and in its kernel.

Outputs are kept with a digest of all that they came from: the chapter's code, the modules of the
library that its run loaded, and the versions of the numerical packages. Prose and captions are not
among these, so editing them executes nothing. (jupyter-cache would miss a change in the library,
and rerun a chapter for a changed caption.) A file that a page reads counts too if it lies beside it
with the same stem, as speed.json does.

A chapter that cannot always run says so in its front matter::

    needs:
      check: allee.data:available     # A function that tells whether it can run now.
      reason: the data are missing    # For the skipped tests and for the ledger.
      instead: |                      # What its page says below the title, if it cannot.
        How to get them.

The check is made at each build and each test run, and is never stored.
"""

import ast
import hashlib
import json
import pkgutil
import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

import nbformat
from myst_nb.core.read import is_myst_markdown_notebook, read_myst_markdown_notebook
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell

from bookbuild.execution import figures, kernels
from bookbuild.source.cells import CHECKS, tags

PACKAGES = ("contourpy", "matplotlib", "mpmath", "numba", "numpy", "pandas", "scipy", "sympy")
# It runs after a chapter's last cell, so it sees the modules that were loaded late too.
CLOSING_CELL = """\
import sys as _sys
print(*(name for name in list(_sys.modules) if name.partition(".")[0] == "allee"))"""

Digests = dict[str, str]


class MissingFigureError(Exception):
    """A cell that should draw did not."""


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _module(path: Path) -> str:
    """The module that a file of the library belongs to. A style sheet is its package's."""
    is_package = path.suffix != ".py" or path.stem == "__init__"
    return ".".join((path.parent if is_package else path.with_suffix("")).parts)


def _library(folder: Path) -> Digests:
    """A digest of each module."""
    contents: dict[str, bytes] = defaultdict(bytes)
    for path in sorted((folder / "allee").rglob("*")):
        if path.is_file() and "__pycache__" not in path.parts and path.name[0] != ".":
            contents[_module(path.relative_to(folder))] += path.name.encode() + path.read_bytes()
    return {name: _digest(content) for name, content in contents.items()}


def code_cells(notebook: NotebookNode) -> list[NotebookNode]:
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def quoted(output: NotebookNode) -> tuple[str, str] | None:
    """Return the name and the words of a value, if `quote` wrote this output."""
    if record := output.get("metadata", {}).get("scrapbook"):
        [literal] = output.data.values()
        return record["name"], ast.literal_eval(literal)
    return None


def obstacle(notebook: NotebookNode) -> str | None:
    """Return why a chapter cannot run now, or None if it can."""
    needs = notebook.metadata.get("needs")
    return needs["reason"] if needs and not pkgutil.resolve_name(needs["check"])() else None


def uncoloured(traceback: str) -> str:
    return re.sub(r"\x1b\[[\d;]*m", "", traceback)


def _require_figure(cell: NotebookNode, outputs: list[NotebookNode]) -> None:
    options = cell.metadata.get("mystnb", {})
    should_draw = options.keys() & {"figure", "image"} or "plt.show()" in cell.source.splitlines()
    if should_draw and not any("image/png" in output.get("data", {}) for output in outputs):
        name = options.get("figure", {}).get("name") or f"cell {cell.source.splitlines()[0]!r}"
        raise MissingFigureError(f"{name} should draw a figure, and drew none")


def checks_page(docname: str) -> str:
    """Return where a lesson's checks are, if it has any."""
    return f"book/checks/{docname.rpartition('/')[2]}"


def read_page(path: Path) -> NotebookNode:
    source = path.read_text(encoding="utf-8")
    return read_myst_markdown_notebook(source, add_source_map=True, path=path)


@dataclass(frozen=True)
class Chapter:
    """A lesson at `path` and its checks, in the book whose `_toc.yml` lies in `root`."""

    root: Path
    path: Path

    @property
    def docname(self) -> str:
        return self.path.relative_to(self.root).with_suffix("").as_posix()

    @property
    def pages(self) -> dict[str, Path]:
        """The source of the lesson, and of its checks if it has any, by document name."""
        names = (self.docname, checks_page(self.docname))
        return {name: path for name in names if (path := self.root / f"{name}.md").exists()}

    @property
    def _store(self) -> Path:
        return self.root / "_build" / "outputs" / f"{self.docname}.json"

    def read(self) -> NotebookNode:
        """Return the lesson and then its checks as one notebook, without outputs."""
        notebook, *checks = map(read_page, self.pages.values())
        for cell in (cell for page in checks for cell in page.cells):
            cell.metadata.tags = sorted({*tags(cell), CHECKS})
            notebook.cells.append(cell)
        return notebook

    def inputs(self, notebook: NotebookNode) -> Digests:
        """Return a digest of the chapter's own inputs, as "chapter", and one of each module."""
        files = sorted(path for path in self.path.parent.iterdir() if path.stem == self.path.stem)
        files = [path for path in files if path.is_file() and path != self.path]
        files += [kernels.START_UP, Path(kernels.__file__), Path(figures.__file__)]
        code = [cell.source for cell in code_cells(notebook)]
        texts = json.dumps([code, sys.version, *map(version, PACKAGES)])
        own = _digest(b"".join([texts.encode(), *map(Path.read_bytes, files)]))
        return {"chapter": own} | _library(self.root / "lib")

    def stored(self) -> NotebookNode | None:
        """Return the notebook with its outputs, unless they are missing or out of date."""
        notebook = self.read()
        try:
            stored = json.loads(self._store.read_text(encoding="utf-8"))
        except (FileNotFoundError, json.JSONDecodeError):  # A cut-off write is only a miss.
            return None
        if "inputs" not in stored or not stored["inputs"].items() <= self.inputs(notebook).items():
            return None
        return _filled(notebook, stored["outputs"])

    def store(self, inputs: Digests, outputs: list[list[NotebookNode]]) -> None:
        """Keep a run's outputs.

        The `inputs` are those from before the run began. The last outputs are the closing cell's.
        """
        *outputs, closing = outputs
        for cell, shown in zip(code_cells(self.read()), outputs, strict=False):
            _require_figure(cell, shown)
        loaded = "".join(output.get("text", "") for output in closing).split()
        used = {name: inputs.get(name, "unknown") for name in ["chapter", *loaded]}
        self._store.parent.mkdir(parents=True, exist_ok=True)
        self._store.write_text(json.dumps({"inputs": used, "outputs": outputs}), encoding="utf-8")

    def executed(self) -> NotebookNode:
        """Return the notebook with its outputs, running it in a fresh kernel if need be."""
        if (notebook := self.stored()) is not None:
            return notebook
        notebook = self.read()
        inputs = self.inputs(notebook)
        notebook.cells.append(new_code_cell(CLOSING_CELL))
        with kernels.environment(self.root) as variables:
            kernels.execute(notebook, self.path.parent, variables)
        outputs = [cell.outputs for cell in code_cells(notebook)]
        self.store(inputs, outputs)
        notebook.cells.pop()
        return _filled(notebook, outputs[:-1])


def _filled(notebook: NotebookNode, outputs: list[list[dict]]) -> NotebookNode:
    for cell, shown in zip(code_cells(notebook), outputs, strict=True):
        cell.outputs = nbformat.from_dict(shown)
    return notebook


def is_chapter(path: Path) -> bool:
    if path.suffix != ".md" or path.parent.name in ("checks", ".ipynb_checkpoints"):
        return False
    return is_myst_markdown_notebook(path.read_text(encoding="utf-8"))


def chapters(root: Path) -> Iterator[Chapter]:
    """Yield the chapters that can run now."""
    return (chapter for chapter in every_chapter(root) if not obstacle(chapter.read()))


def every_chapter(root: Path) -> Iterator[Chapter]:
    """Yield every chapter, the heavy ones first: those that offer a quick run, then the long."""
    paths = filter(is_chapter, sorted((root / "book").rglob("*.md")))
    for path in sorted(paths, key=lambda path: (not has_quick_run(path), -path.stat().st_size)):
        yield Chapter(root, path)


def has_quick_run(path: Path) -> bool:
    return "\nQUICK = False" in path.read_text(encoding="utf-8")
