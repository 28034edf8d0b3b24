"""Run each student's notebook with changed parameters, on its quick setting: `make trials`.

A chapter declares the changes in its front matter::

    trials:
      vary: {mortality: 0.2, eggs: 9}   # Another sensible value for each parameter.
      past:                             # Sets past a threshold, and words that must then appear.
        - set: {mortality: 0.6}
          says: no population can persist

Starting a kernel for each trial would take an hour. So a chapter runs in one process, and a trial
is a fork of it, made just before the first cell that names a changed parameter. A trial of one
parameter ends at the first result that moves.
"""

import ast
import multiprocessing
import os
import re
import sys
import time
import traceback
import warnings
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor
from contextlib import chdir
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

if __name__ == "__main__":  # An import must not change the backend of other processes.
    os.environ |= {"MPLBACKEND": "agg", "OPENBLAS_NUM_THREADS": "1"}

import matplotlib.pyplot as plt
from IPython.core.interactiveshell import InteractiveShell
from IPython.display import display
from IPython.utils.capture import capture_output
from joblib import cpu_count
from nbformat import NotebookNode
from sympy import sympify
from traitlets.config import Config

from allee.notebook import Checker
from bookbuild.course.notebooks import answer_key
from bookbuild.execution.chapters import Chapter, every_chapter, obstacle
from bookbuild.source.cells import answers, guarded, lesson, parameters, tags
from bookbuild.source.outline import Outline
from bookbuild.source.parameters import RUN_SETTINGS
from bookbuild.tools.results import Shown, drawn

FORKS = multiprocessing.get_context("fork")


class TrialError(Exception):
    """A notebook did not answer to its parameters."""


def _name(cell: NotebookNode) -> str:
    figure = cell.metadata.get("mystnb", {}).get("figure", {}).get("name")
    return figure or f"cell {cell.source.splitlines()[0]!r}"


class Session:
    """A fresh namespace, in which cells run as they would in a notebook."""

    def __init__(self, settings: Mapping[str, object]) -> None:
        self.settings = settings
        self.variables: dict[str, object] = {"__name__": "__main__"}
        self.answers: list[dict] = []
        InteractiveShell.instance(config=Config(HistoryManager={"enabled": False}))

    def run(self, cell: NotebookNode, *, draw: bool = False) -> Shown:
        """Run a cell. To `draw` its figures is slow, and only shows that they can be drawn."""
        tree = ast.parse(guarded(cell))
        self.variables["_show"] = _show
        if tree.body and isinstance(last := tree.body[-1], ast.Expr):
            last.value = ast.Call(ast.Name("_show", ast.Load()), [last.value], [])
        try:
            with capture_output() as captured, warnings.catch_warnings():
                warnings.simplefilter("error", RuntimeWarning)
                exec(compile(ast.fix_missing_locations(tree), "cell", "exec"), self.variables)
                figures = [plt.figure(number) for number in plt.get_fignums()]
                for figure in figures if draw else []:
                    figure.draw_without_rendering()
        except Exception:
            raise TrialError(f"{_name(cell)} stops:\n{traceback.format_exc(-3)}") from None
        finally:
            plt.close("all")
        if "parameters" in tags(cell):
            self.variables |= self.settings
        outputs = [output.data for output in captured.outputs]
        records = ((output.metadata or {}).get("allee_answer") for output in captured.outputs)
        self.answers += filter(None, records)
        texts = (data.get("text/latex") or data.get("text/plain", "") for data in outputs)
        text = re.sub(r" at 0x\w+", "", "\n".join([captured.stdout, *texts]))
        if re.search(r"\bnan\b", text, re.IGNORECASE):
            raise TrialError(f"{_name(cell)} shows NaN:\n{text}")
        has_table = any(
            "allee_table" in (output.metadata or {}) or "<table" in output.data.get("text/html", "")
            for output in captured.outputs
        )
        return Shown(text, drawn(figures), has_table)


def _show(value: object) -> None:
    if value is not None:
        display(value)


def _in_a_fork(work: Callable[[], object]) -> object:
    """Return what `work` returns, or why it failed, and leave this process as it was."""
    receiver, sender = FORKS.Pipe(duplex=False)

    def report() -> None:
        try:
            sender.send(work())
        except TrialError as error:
            sender.send(str(error))

    process = FORKS.Process(target=report)
    process.start()
    sender.close()
    try:
        return receiver.recv()
    except EOFError:
        return "the process died"
    finally:
        process.join()


@dataclass
class Trial:
    """A run with some `changes`. Each public method is one kind of trial."""

    changes: Mapping[str, object]
    cells: list[NotebookNode]
    usual: list[Shown]
    book_values: Mapping[str, object]

    @property
    def start(self) -> int:
        """The first cell after the parameters that could notice the changes."""
        named = re.compile(rf"\b({'|'.join(self.changes)})\b")
        first = next(i for i, cell in enumerate(self.cells) if "parameters" in tags(cell)) + 1
        later = range(first, len(self.cells))
        return next((i for i in later if named.search(guarded(self.cells[i]))), len(self.cells) - 1)

    def _run(self, session: Session, *, draw: bool) -> Iterator[tuple[int, Shown, bool]]:
        session.variables |= self.changes
        echoes = [*self.changes.values(), *(self.book_values[name] for name in self.changes)]
        for i in range(self.start, len(self.cells)):
            shown = session.run(self.cells[i], draw=draw)
            yield i, shown, shown.differs(self.usual[i], echoes)

    def matters(self, session: Session) -> None:
        if not any(moved for _, _, moved in self._run(session, draw=False)):
            raise TrialError("no result moves, other than by repeating the value")

    def moves_everything(self, session: Session) -> None:
        moved = {i for i, _, differs in self._run(session, draw=True) if differs}
        results = {i for i, shown in enumerate(self.usual) if shown.drawn.size or shown.has_table}
        still = [self.cells[i] for i in sorted(results - moved)]
        if names := [_name(cell) for cell in still if "fixed" not in tags(cell)]:
            raise TrialError(f"these do not move, and are not tagged fixed: {', '.join(names)}")

    def says(self, words: str, session: Session) -> None:
        said = [shown.text for _, shown, _ in self._run(session, draw=True)]
        if words not in " ".join(said):
            raise TrialError(f"nothing says {words!r}")
        if any(words in shown.text for shown in self.usual):
            raise TrialError(f"the book's run says {words!r} too")


def _wrong_answers(chapter: Chapter, session: Session) -> Iterator[str]:
    """A student who solves an exercise on the quick setting must get the book's answer."""
    if not session.settings or not session.answers:
        return
    if (executed := chapter.stored()) is None:
        print(
            f"{chapter.docname}: answers not compared, for want of outputs. Run `make book` first."
        )
        return
    records = [record for cell in lesson(executed, solutions=True) for record in answers(cell)]
    for record, ours in zip(records, session.answers, strict=True):
        value = sympify(ours["formula"]) if "formula" in ours else ours.get("choice")
        with capture_output() as captured:
            check = Checker(answer_key({"it": [record]}, {}), {})
            check("it", **{record["name"]: ours.get("numbers", value)})
        if not captured.outputs[0].data["text/plain"].startswith("✓"):
            yield f"on the quick setting, the solution's {record['name']} fails its own check"


def failures(chapter: Chapter) -> Iterator[str]:
    """Yield each way in which a chapter's notebook fails to answer to its reader."""
    notebook = chapter.read()
    values, cells = parameters(notebook), lesson(notebook)
    declared = notebook.metadata.get("trials", {})
    vary, past = dict(declared.get("vary", {})), declared.get("past", [])
    if not (values and vary and past):
        raise TrialError("it needs a parameters cell, and trials with vary and past")
    if unknown := {*vary, *(name for each in past for name in each["set"])} - values.keys():
        raise TrialError(f"these are not parameters: {', '.join(sorted(unknown))}")
    settings = {"QUICK": True} if "QUICK" in values else {}

    session = Session(settings)
    usual = [session.run(cell) for cell in cells]
    for cell in cells:
        if "only_if" in cell.metadata and not eval(cell.metadata.only_if, session.variables):
            yield f"{_name(cell)} is skipped at the book's own parameters"
    for cell in lesson(notebook, solutions=True):
        if not any(cell is other for other in cells):
            session.run(cell)
    yield from _wrong_answers(chapter, session)

    trial = partial(Trial, cells=cells, usual=usual, book_values=values)
    singly = {"SEED": seed + 1} | vary if isinstance(seed := values.get("SEED"), int) else vary
    together = {name: value for name, value in vary.items() if name not in RUN_SETTINGS}
    plans: list[tuple[Trial, Callable[[Session], None]]] = [
        *((each := trial({name: value}), each.matters) for name, value in singly.items()),
        (each := trial(together), each.moves_everything),
        *((each := trial(one["set"]), partial(each.says, one["says"])) for one in past),
    ]
    # A second run with nothing changed carries the forks, and shows that chance moves nothing.
    session = Session(settings)
    for i, cell in enumerate(cells):
        for each, work in plans:
            if each.start == i and isinstance(outcome := _in_a_fork(partial(work, session)), str):
                yield f"with {dict(each.changes)}, {outcome}"
        if session.run(cell).differs(usual[i]):
            raise TrialError(f"{_name(cell)} differs between two runs with the same parameters")


def _report(chapter: Chapter) -> bool:
    if reason := obstacle(chapter.read()):
        print(f"{chapter.docname}: skipped: {reason}", flush=True)
        return os.environ.get("CI", "").lower() in ("", "0", "false")
    found: list[str] = []
    plt.show = lambda *_, **__: None
    with TemporaryDirectory() as folder, chdir(folder):
        try:
            found += failures(chapter)
        except TrialError as error:
            found.append(str(error))
    seconds = time.process_time() + sum(os.times()[2:4])
    verdict = f"{chapter.docname}: {'FAILED' if found else 'passed'} in {seconds:.0f} s of work"
    print(verdict, *found, sep="\n- ", flush=True)
    return not found


def _apart(chapter: Chapter) -> bool:
    """Keep one chapter's styles and caches from the next."""
    return _in_a_fork(partial(_report, chapter)) is True


def main(paths: list[str]) -> int:
    root = Path.cwd()
    if data := os.environ.get("ALLEE_DATA"):
        os.environ["ALLEE_DATA"] = str(Path(data).expanduser().absolute())
    taught = Outline(root).chapters
    chosen = [Chapter(root, Path(path).resolve()) for path in paths]
    chosen = chosen or [chapter for chapter in every_chapter(root) if chapter.docname in taught]
    with ProcessPoolExecutor(min(cpu_count(), 8, len(chosen)), FORKS) as pool:
        return int(not all(list(pool.map(_apart, chosen))))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
