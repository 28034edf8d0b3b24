"""Write what the publishing workflow puts on the branch that Colab and Binder open."""

import os
import re
import shutil
from pathlib import Path

import nbformat
from sphinx.application import Sphinx

from bookbuild.course import wheel

BRANCH = "notebooks"


def addresses(notebook: str) -> dict[str, str]:
    """Return where each service opens a student's notebook, if the build is GitHub's."""
    repository = os.environ.get("GITHUB_REPOSITORY")
    if not repository or os.environ.get("GITHUB_SERVER_URL") != "https://github.com":
        return {}
    colab = f"https://colab.research.google.com/github/{repository}/blob/{BRANCH}/colab"
    binder = f"https://mybinder.org/v2/gh/{repository}/{BRANCH}?urlpath=lab/tree"
    return {"Colab": f"{colab}/{notebook}", "Binder": f"{binder}/{notebook}"}


def write(app: Sphinx, error: Exception | None) -> None:
    course, branch = Path(app.outdir, "course"), Path(app.outdir).with_name("hosted")
    shutil.rmtree(branch, ignore_errors=True)
    if error or not addresses("") or not (course / wheel.name()).exists():
        return
    # Binder gets the very notebooks that the site offers, and installs what these files name.
    shutil.copytree(course / "student", branch)
    shutil.copy(course / wheel.name(), branch)
    (branch / "requirements.txt").write_text(f"./{wheel.name()}[data]\n")
    (branch / "runtime.txt").write_text("python-3.12\n")
    # Colab opens one notebook by itself, so a link to another must be a whole address.
    (branch / "colab").mkdir()
    for path in (course / "student").iterdir():
        notebook = nbformat.read(path, as_version=4)
        for cell in notebook.cells:
            cell.source = re.sub(
                r"(?<=\]\()[\w-]+\.ipynb(?=\))", lambda m: addresses(m[0])["Colab"], cell.source
            )
        nbformat.write(notebook, branch / "colab" / path.name)


def setup(app: Sphinx) -> None:
    app.connect("build-finished", write, priority=600)  # After the course.
