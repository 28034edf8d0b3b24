"""The library's wheel, which is published with the site, and the cell that installs it."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from allee import __version__

ROOT = Path(__file__).parents[4]

# The name "allee" is not ours on any index, so pip is always told the file.
SET_UP = """\
# Set up. This installs the book's library, if it is missing.
import importlib.util
import pathlib
import site
import subprocess
import sys


def set_up(wheel, address):
    found = importlib.util.find_spec("allee")
    if found and found.origin:
        return
    advice = (
        "Get the student pack from the book's page 'For teachers', and follow its SETUP.txt. "
        f"Or put the pack's file {{wheel}} beside this notebook, and run this cell again."
    )
    if sys.version_info < (3, 11):
        raise RuntimeError(f"The book's library needs Python 3.11 or newer. {{advice}}")
    if pathlib.Path(wheel).exists():
        address = pathlib.Path(wheel).resolve().as_uri()
    if not address:
        raise ModuleNotFoundError(f"The book's library is not installed. {{advice}}")
    print("Installing the book's library. This may take a few minutes.")
    command = [sys.executable, "-m", "pip", "install", "--quiet", f"allee[data] @ {{address}}"]
    pip = subprocess.run(command, capture_output=True, text=True)
    if pip.returncode:
        raise RuntimeError(f"{{pip.stderr}}\\nThe book's library did not install. {{advice}}")
    if site.ENABLE_USER_SITE:  # On a shared server, pip may just have made this folder.
        site.addsitedir(site.getusersitepackages())
    sys.modules.pop("allee", None)
    importlib.invalidate_caches()
    print("Installed. If the next cells fail, restart the kernel and run all cells again.")


set_up(
    "{wheel}",
    {address!r},
)"""


def name() -> str:
    return f"allee-{__version__}-py3-none-any.whl"


def published(path: str) -> str | None:
    """Return the address of a file of the site, if ALLEE_SITE says where that will be."""
    site = os.environ.get("ALLEE_SITE", "").strip().rstrip("/")
    if site and not site.startswith(("https://", "http://")):
        raise ValueError(f"ALLEE_SITE must begin with https:// or http://, not {site!r}")
    return f"{site}/{path}" if site else None


def set_up_cell() -> str:
    return SET_UP.format(wheel=name(), address=published(f"course/{name()}"))


def build(destination: Path) -> Path:
    """Build from a copy, to leave the checkout clean, and without pip, to need no network."""
    with TemporaryDirectory() as copy:
        library = Path(copy, "lib/allee")
        shutil.copytree(ROOT / "lib/allee", library, ignore=lambda *_: ["__pycache__"])
        for file in ("pyproject.toml", "README.md", "LICENSE"):
            shutil.copy(ROOT / file, copy)
        script = "import sys, setuptools.build_meta as backend; backend.build_wheel(sys.argv[1])"
        command = [sys.executable, "-c", script, str(destination.absolute())]
        result = subprocess.run(command, cwd=copy, capture_output=True, text=True)
    if result.returncode:
        raise RuntimeError(f"the wheel did not build:\n{result.stderr}")
    return destination / name()
