"""Execute the chapters side by side before Sphinx reads them, and fail on any warning."""

import os
import re
import time
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

from myst_nb.core.read import read_myst_markdown_notebook
from nbclient.exceptions import CellExecutionError
from nbformat import NotebookNode
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.errors import SphinxError
from sphinx.util import logging

from bookbuild.cells import dress
from bookbuild.chapters import (
    Chapter,
    MissingFigureError,
    code_cells,
    every_chapter,
    obstacle,
    uncoloured,
)

logger = logging.getLogger(__name__)

# The executed chapters of this build, by document name.
notebooks: dict[str, NotebookNode] = {}
# Those that lack something that they need, without outputs.
not_run: dict[str, NotebookNode] = {}


class ChapterError(SphinxError):
    category = "A chapter failed"


def execute(app: Sphinx) -> None:
    # As with `-W --keep-going`: report every warning, then exit with an error.
    app.keep_going = True
    notebooks.clear()
    not_run.clear()
    ready = []
    for chapter in every_chapter(Path(app.srcdir)):
        if reason := obstacle(notebook := chapter.read()):
            logger.info("not running %s: %s", chapter.docname, reason)
            not_run[chapter.docname] = notebook
        else:
            ready.append(chapter)
    with ThreadPoolExecutor(min(os.cpu_count() or 1, 8)) as pool:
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
    if any(page.metadata.get("needs") == each.metadata.needs for each in not_run.values()):
        return _stand_in(page)
    code = [cell.source for cell in code_cells(page)]
    for notebook in notebooks.values():
        if code == [cell.source for cell in code_cells(notebook)]:
            for cell, executed in zip(code_cells(page), code_cells(notebook), strict=True):
                cell.outputs = executed.outputs
            page.metadata.language_info = {"name": "python", "pygments_lexer": "ipython3"}
            dress(page)
            return page
    if code:
        raise ChapterError(f"a page has code cells but no notebook header:\n{code[0]}")
    return page


def _stand_in(page: NotebookNode) -> NotebookNode:
    """Keep a chapter's label and title, so that links to it hold, and say why that is all."""
    heading = re.match(r"(?ms).*?^# .*?$", page.cells[0].source)
    if heading is None:
        raise ChapterError("a chapter with `needs` must begin with its title")
    text = f"{heading[0]}\n\n{page.metadata.needs.instead}"
    return read_myst_markdown_notebook(text, add_source_map=True)


def everything(app: Sphinx, env: BuildEnvironment, *_: set[str]) -> list[str]:
    """Have every page read anew: Sphinx forgets the warnings of a page that it skips."""
    return list(env.found_docs)


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", execute)
    app.connect("env-get-outdated", everything)
