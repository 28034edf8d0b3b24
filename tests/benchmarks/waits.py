"""What a reader waits for: the README's example, each student notebook, and the whole book."""

import os
import re
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from bookbuild.course.notebooks import Exporter
from bookbuild.execution.chapters import Chapter, code_cells, obstacle
from bookbuild.execution.kernels import execute
from bookbuild.source.outline import Outline

from .timing import ROOT, Figures, best, timed


def _cold(folder: str) -> dict[str, str]:
    """The environment of a reader who has compiled nothing yet."""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(Path(folder, ".numba"))}
    if data := environment.get("ALLEE_DATA"):
        environment["ALLEE_DATA"] = str(Path(data).expanduser().absolute())
    return environment


def _run(command: list[str], folder: str, environment: dict[str, str]) -> str:
    result = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if result.returncode:
        raise RuntimeError(f"{command[0]} failed:\n{result.stdout}\n{result.stderr}")
    return result.stdout


def measure_readme(trial: bool) -> Figures:
    """Seconds for a whole process: the first, which compiles, and a later one."""
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    example = re.search(r"(?ms)^```python\n(.*?)^```", readme)
    if example is None:
        raise RuntimeError("README.md has no Python example")
    with TemporaryDirectory() as folder:
        environment = _cold(folder) | {"MPLBACKEND": "agg"}
        run = partial(_run, [sys.executable, "-c", example[1]], folder, environment)
        return {"first": timed(run)[0], "second": best(run, 1 if trial else 5)[0]}


def _student_seconds(outline: Outline, page: str, *, quick: bool) -> float | None:
    """Seconds for a student's notebook, compiling included, or None if it lacks its data."""
    path = ROOT / f"{page}.md"
    chapter = Chapter(ROOT, path).read()
    if obstacle(chapter):
        return None
    # Nobody reads this copy's prose, so its quoted values may be blank.
    names = re.findall(r"\{glue:text\}`(\w+)`", path.read_text(encoding="utf-8"))
    notebook = Exporter(outline, page, chapter, dict.fromkeys(names, "")).notebook(solutions=False)
    for cell in code_cells(notebook):
        cell.source = re.sub(r"(?m)^QUICK = False", f"QUICK = {quick}", cell.source)
    with TemporaryDirectory() as folder:
        return timed(partial(execute, notebook, Path(folder), _cold(folder)))[0]


def measure_notebooks(trial: bool) -> Figures:
    """Seconds for each notebook on its quick setting, and for the lattice's at full scale."""
    outline = Outline(ROOT)
    pages = outline.chapters[: 1 if trial else None]
    return {
        "quick": {Path(page).name: _student_seconds(outline, page, quick=True) for page in pages},
        "full_lattice": _student_seconds(outline, "book/space/lattice", quick=trial),
    }


def measure_book(trial: bool) -> Figures:
    """Seconds to build a copy of the book that has no stored outputs and no compiled kernels."""
    made = shutil.ignore_patterns(".*", "_build", "build", "__pycache__", "notebooks")
    with TemporaryDirectory() as folder:
        shutil.copytree(ROOT, folder, ignore=made, dirs_exist_ok=True)
        environment = _cold(folder) | {"PYTHONPATH": str(Path(folder, "lib"))}
        command = [str(Path(sys.executable).with_name("jupyter-book")), "build", "."]
        seconds, log = timed(partial(_run, command, folder, environment))
    executed = re.findall(r"executed \S*/(\S+) in (\d+) s", log)
    return {
        "seconds": seconds,
        "chapters": {name: int(taken) for name, taken in sorted(executed)},
        "not_run": re.findall(r"not running \S*/(\S+):", log),
    }
