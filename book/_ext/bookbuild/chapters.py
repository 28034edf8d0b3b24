"""Read and run chapters, and keep their outputs. The build and the tests share this store.

Outputs are kept under a key made of the chapter's code, the library's files and the versions of
the numerical packages. Prose and captions are not in the key, so editing them executes nothing.
(jupyter-cache would miss a change in the library, and rerun a chapter for a changed caption.)
A file that a page reads is in the key if it lies beside it with the same stem, as speed.json does.

A chapter that cannot always run says so in its front matter::

    needs:
      check: allee.data:available     # A function that tells whether it can run now.
      reason: the data are missing    # For the skipped tests and for the ledger.
      instead: |                      # What its page says below the title, if it cannot.
        How to get them.

The check is made at each build and each test run, and is in no chapter's key.
"""

import ast
import base64
import hashlib
import io
import json
import os
import pkgutil
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

import nbformat
import zmq
from myst_nb.core.read import is_myst_markdown_notebook, read_myst_markdown_notebook
from nbclient import NotebookClient
from nbformat import NotebookNode
from PIL import Image
from traitlets.config import Config

# Claims raise instead of only reporting, and progress bars stay out of the page. One BLAS thread
# gives the same sums on any number of cores, and leaves the others to other chapters.
KERNEL_ENVIRONMENT = {"ALLEE_BOOK": "1", "OPENBLAS_NUM_THREADS": "1"}
# With any other backend that a reader has chosen, a chapter would run without its figures.
KERNEL_ENVIRONMENT["MPLBACKEND"] = "module://matplotlib_inline.backend_inline"
KERNEL_ENVIRONMENT["PYTHONSTARTUP"] = str(Path(__file__).with_name("kernel_start.py"))
# A kernel starts in its chapter's folder, where a relative path would mean another place.
if data := os.environ.get("ALLEE_DATA"):
    KERNEL_ENVIRONMENT["ALLEE_DATA"] = str(Path(data).expanduser().absolute())
CELL_TIMEOUT = 1800


def fingerprint(root: Path) -> str:
    """Summarise everything outside a chapter that can change its outputs."""
    packages = ("matplotlib", "numba", "numpy", "pandas", "scipy", "sympy")
    digest = hashlib.sha256(repr([sys.version, *map(version, packages)]).encode())
    digest.update(Path(KERNEL_ENVIRONMENT["PYTHONSTARTUP"]).read_bytes())
    for path in sorted((root / "lib" / "allee").rglob("*")):
        if path.is_file() and "__pycache__" not in path.parts:
            digest.update(path.relative_to(root).as_posix().encode() + path.read_bytes())
    return digest.hexdigest()


def code_cells(notebook: NotebookNode) -> list[NotebookNode]:
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def quoted(output: NotebookNode) -> tuple[str, str] | None:
    """Return the name and the words of a value, if `quote` wrote this output."""
    if record := output.get("metadata", {}).get("scrapbook"):
        [literal] = output.data.values()  # MyST-NB renames its key on reading.
        return record["name"], ast.literal_eval(literal)
    return None


def _with_slide(output: NotebookNode) -> dict:
    """Halve a figure for the page, and keep the sharp one in its metadata as "slide"."""
    # IPython gives a size only to the figures that it draws at double resolution.
    if "width" not in output.get("metadata", {}).get("image/png", {}):
        return output
    sharp, halved = output.data["image/png"], io.BytesIO()
    Image.open(io.BytesIO(base64.b64decode(sharp))).convert("RGB").reduce(2).save(halved, "png")
    data = output.data | {"image/png": base64.b64encode(halved.getvalue()).decode()}
    return output | {"data": data, "metadata": {"slide": sharp}}


def obstacle(notebook: NotebookNode) -> str | None:
    """Return why a chapter cannot run now, or None if it can."""
    needs = notebook.metadata.get("needs")
    return needs["reason"] if needs and not pkgutil.resolve_name(needs["check"])() else None


def uncoloured(traceback: str) -> str:
    return re.sub(r"\x1b\[[\d;]*m", "", traceback)


def prepare_kernels() -> None:
    """Build Matplotlib's font list now: a kernel that had to would say so in the page."""
    import matplotlib.font_manager  # noqa: F401


def execute(notebook: NotebookNode, folder: Path, environment: dict[str, str]) -> None:
    """Fill in a notebook's outputs, from a fresh kernel."""
    # Without encryption, each kernel starts with a warning.
    encryption = "auto" if zmq.has("curve") else "disabled"
    config = Config(KernelManager={"transport_encryption": encryption})
    client = NotebookClient(notebook, timeout=CELL_TIMEOUT, record_timing=False, config=config)
    client.execute(cwd=str(folder), env=environment)


@dataclass(frozen=True)
class Chapter:
    """A MyST notebook at `path`, in the book whose `_toc.yml` lies in `root`."""

    root: Path
    path: Path

    @property
    def docname(self) -> str:
        return self.path.relative_to(self.root).with_suffix("").as_posix()

    @property
    def _store(self) -> Path:
        return self.root / "_build" / "outputs" / f"{self.docname}.json"

    def read(self) -> NotebookNode:
        """Return the notebook, without outputs."""
        source = self.path.read_text(encoding="utf-8")
        return read_myst_markdown_notebook(source, add_source_map=True, path=self.path)

    def key(self, notebook: NotebookNode) -> str:
        sources = [cell.source for cell in code_cells(notebook)]
        digest = hashlib.sha256(json.dumps([fingerprint(self.root), sources]).encode())
        for path in sorted(self.path.parent.iterdir()):
            if path.is_file() and path.stem == self.path.stem and path != self.path:
                digest.update(path.read_bytes())
        return digest.hexdigest()

    def stored(self) -> NotebookNode | None:
        """Return the notebook with its outputs, unless they are missing or out of date."""
        notebook = self.read()
        try:
            stored = json.loads(self._store.read_text(encoding="utf-8"))
        except (FileNotFoundError, json.JSONDecodeError):  # A cut-off write is only a miss.
            return None
        if stored["key"] != self.key(notebook):
            return None
        for cell, outputs in zip(code_cells(notebook), stored["outputs"], strict=True):
            cell.outputs = nbformat.from_dict(outputs)
        return notebook

    def store(self, key: str, outputs: list[list[NotebookNode]]) -> list[list[dict]]:
        """Keep a run's outputs, under the key taken before it began, and return them as kept."""
        self._store.parent.mkdir(parents=True, exist_ok=True)
        kept = [[_with_slide(output) for output in cell] for cell in outputs]
        self._store.write_text(json.dumps({"key": key, "outputs": kept}), encoding="utf-8")
        return kept

    def executed(self) -> NotebookNode:
        """Return the notebook with its outputs, running it in a fresh kernel if need be."""
        if (notebook := self.stored()) is not None:
            return notebook
        notebook = self.read()
        key = self.key(notebook)
        execute(notebook, self.path.parent, os.environ | KERNEL_ENVIRONMENT)
        kept = self.store(key, [cell.outputs for cell in code_cells(notebook)])
        for cell, outputs in zip(code_cells(notebook), kept, strict=True):
            cell.outputs = nbformat.from_dict(outputs)
        return notebook


def is_chapter(path: Path) -> bool:
    if path.suffix != ".md" or any(part == ".ipynb_checkpoints" for part in path.parts):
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
