"""Write the chapters into notebooks/, for `make lab`, without executing them.

JupyterLab can open a chapter's source, but cannot render prose that quotes a computed value. Here
those values come from the stored references, to which the tests hold the chapters.
"""

import re
from pathlib import Path

import nbformat

from bookbuild.course.notebooks import Exporter
from bookbuild.execution.chapters import Chapter
from bookbuild.source.outline import Outline


def write(root: Path, folder: Path) -> None:
    """Write the notebooks that are not in `folder` yet. One that is may hold a reader's work."""
    outline = Outline(root)
    folder.mkdir(exist_ok=True)
    for page, name in outline.notebooks.items():
        reference = root / "tests" / "book" / "references" / f"{Path(page).name}.txt"
        quoted = re.findall(r"^    (\w+) = (.*)", reference.read_text(encoding="utf-8"), re.M)
        chapter = Chapter(root, root / f"{page}.md").read()
        notebook = Exporter(outline, page, chapter, dict(quoted)).notebook(solutions=True)
        if not (folder / name).exists():
            nbformat.write(notebook, folder / name)
        elif _sources(nbformat.read(folder / name, as_version=4)) != _sources(notebook):
            print(f"Kept {folder / name}, which differs from the book. Delete it for a fresh copy.")


def _sources(notebook: nbformat.NotebookNode) -> list[str]:
    return [cell.source for cell in notebook.cells]


if __name__ == "__main__":
    write(Path.cwd(), Path("notebooks"))
