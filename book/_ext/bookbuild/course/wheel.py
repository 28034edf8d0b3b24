"""The library's wheel, which is published with the site, and the cell that installs it."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from allee import __version__

ROOT = Path(__file__).parents[4]


def name() -> str:
    return f"allee-{__version__}-py3-none-any.whl"


def published(path: str) -> str | None:
    """Return the address of a file of the site, if ALLEE_SITE says where that will be."""
    site = os.environ.get("ALLEE_SITE", "").strip().rstrip("/")
    if site and not site.startswith(("https://", "http://")):
        raise ValueError(f"ALLEE_SITE must begin with https:// or http://, not {site!r}")
    return f"{site}/{path}" if site else None


def set_up_cell() -> str:
    _, _, code = Path(__file__).with_name("set_up.py").read_text(encoding="utf-8").split("\n", 2)
    return f"{code}\n\nset_up({__version__!r}, {published('course') or ''!r})"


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
    if address := published(f"course/{name()}"):
        # Notebooks of every version look here, if their own wheel has gone. It must never move.
        (destination / "requirements.txt").write_text(f"allee[data] @ {address}\n")
    return destination / name()
