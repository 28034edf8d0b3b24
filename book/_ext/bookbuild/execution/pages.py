"""Execute the chapters side by side before Sphinx reads them, and fail on any warning."""

import re
import time
from concurrent.futures import ThreadPoolExecutor, as_completed
from copy import deepcopy
from pathlib import Path

from joblib import cpu_count
from myst_nb.core.read import read_myst_markdown_notebook
from nbclient.exceptions import CellExecutionError
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.errors import SphinxError
from sphinx.util import logging

from bookbuild.execution.chapters import (
    Chapter,
    MissingFigureError,
    code_cells,
    every_chapter,
    obstacle,
    quoted,
    read_page,
    uncoloured,
)
from bookbuild.source.cells import CHECKS, dress, tags

logger = logging.getLogger(__name__)

_WORKERS = min(cpu_count(), 8)

# The executed chapters of this build, with their checks, by the lesson's document name.
notebooks: dict[str, NotebookNode] = {}
# Each page of the chapters that lack something that they need, without outputs.
not_run: dict[str, NotebookNode] = {}
# MyST-NB hands `read` a page's source, and not its name.
_pages_by_source: dict[str, tuple[Chapter, str]] = {}


class ChapterError(SphinxError):
    category = "A chapter failed"


def execute(app: Sphinx) -> None:
    # As with `-W --keep-going`: report every warning, then exit with an error.
    app.keep_going = True
    notebooks.clear()
    not_run.clear()
    _pages_by_source.clear()
    ready = []
    for chapter in every_chapter(Path(app.srcdir)):
        for docname, path in chapter.pages.items():
            _pages_by_source[path.read_text(encoding="utf-8")] = chapter, docname
        if reason := obstacle(notebook := chapter.read()):
            logger.info("not running %s: %s", chapter.docname, reason)
            for docname, path in chapter.pages.items():
                not_run[docname] = read_page(path)
                not_run[docname].metadata.needs = notebook.metadata.needs
        else:
            ready.append(chapter)
    with ThreadPoolExecutor(_WORKERS) as pool:
        runs = {pool.submit(_run, chapter): chapter for chapter in ready}
        try:
            for run in as_completed(runs):
                notebooks[runs[run].docname] = run.result()
        finally:
            pool.shutdown(cancel_futures=True)


def _run(chapter: Chapter) -> NotebookNode:
    if (notebook := chapter.stored()) is not None:
        return notebook
    logger.info("executing %s", chapter.docname)
    started = time.monotonic()
    try:
        notebook = chapter.executed()
    except (CellExecutionError, MissingFigureError) as error:
        raise ChapterError(f"{chapter.docname}\n{uncoloured(str(error))}") from None
    logger.info("executed %s in %.0f s", chapter.docname, time.monotonic() - started)
    return notebook


def read(source: str) -> NotebookNode:
    """Read a page for MyST-NB (see `nb_custom_formats`), with the outputs of its code cells."""
    page = read_myst_markdown_notebook(source, add_source_map=True)
    if source not in _pages_by_source:
        if code := code_cells(page):
            raise ChapterError(
                "a page has code cells but no notebook header, or it checks no lesson:\n"
                + code[0].source
            )
        return page
    chapter, docname = _pages_by_source[source]
    if docname in not_run:
        return _stand_in(page, not_run[docname].metadata.needs.instead)
    executed = code_cells(notebooks[chapter.docname])
    lesson = [cell for cell in executed if CHECKS not in tags(cell)]
    checks = [cell for cell in executed if CHECKS in tags(cell)]
    own, other = (lesson, checks) if docname == chapter.docname else (checks, lesson)
    for cell, run in zip(code_cells(page), own, strict=True):
        cell.outputs = deepcopy(run.outputs)  # MyST-NB changes them as it reads.
    # The prose of either page may quote a value that the other computed.
    if values := [output for cell in other for output in cell.outputs if quoted(output)]:
        page.cells.append(new_code_cell(metadata={"tags": ["prose"]}))
        page.cells[-1].outputs = deepcopy(values)
        page.metadata.source_map.append(page.metadata.source_map[-1])
    page.metadata.language_info = {"name": "python", "pygments_lexer": "ipython3"}
    dress(page)
    return page


def _stand_in(page: NotebookNode, instead: str) -> NotebookNode:
    """Keep a chapter's label and title, so that links to it hold, and say why that is all."""
    heading = re.match(r"(?ms).*?^# .*?$", page.cells[0].source)
    if heading is None:
        raise ChapterError("a chapter with `needs` must begin with its title")
    text = f"{heading[0]}\n\n{instead}"
    return read_myst_markdown_notebook(text, add_source_map=True)


def everything(app: Sphinx, env: BuildEnvironment, *_: set[str]) -> list[str]:
    """Have every page read anew: Sphinx forgets the warnings of a page that it skips."""
    return list(env.found_docs)


def write_side_by_side(app: Sphinx, env: BuildEnvironment) -> None:
    """Do as Sphinx's option -j, which `jupyter-book` lacks, once the pages have been read."""
    if _WORKERS > 1:
        app.parallel = _WORKERS + 1  # One process only hands out the pages.


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", execute)
    app.connect("env-get-outdated", everything)
    app.connect("env-updated", write_side_by_side)
