"""The "Set up" cell of every notebook, from the imports on. It runs before the library is there."""

import importlib
import os
import re
import site
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path


class SetUpError(Exception):
    """Stops "Run All" with a sentence, and no traceback."""

    def _render_traceback_(self) -> list[str]:
        return [str(self)]


def _run(*command: str) -> subprocess.CompletedProcess:
    return subprocess.run(command, capture_output=True, text=True, errors="replace")


def _numbers(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)]


def _serves(python: str, version: str) -> bool:
    """Ask another process, so that this one loads nothing that pip may replace."""
    found = _run(python, "-c", "import allee; print(allee.__version__)").stdout.strip()
    if _numbers(found) > _numbers(version):
        print(f"The library is version {found}. If a cell fails, get that version's notebook.")
    return _numbers(found) >= _numbers(version)


def _writable_python() -> str:
    """Return a Python that pip can install for, and whose packages this notebook sees."""
    if site.ENABLE_USER_SITE or os.access(sysconfig.get_path("purelib"), os.W_OK):
        return sys.executable
    # A hub's read-only virtual environment. Make the user one that borrows its packages.
    own = Path.home() / ".allee" / str(sys.implementation.cache_tag)
    venv.create(own, symlinks=os.name != "nt")
    folders = sysconfig.get_paths("venv", {"base": str(own)})
    borrow = [f"import site; site.addsitedir({path!a})" for path in site.getsitepackages()]
    Path(folders["purelib"], "hub.pth").write_text("\n".join(borrow))
    sys.path.insert(0, folders["purelib"])
    return str(Path(folders["scripts"], "python"))


def _install(python: str, version: str, course: str) -> None:
    wheel = f"allee-{version}-py3-none-any.whl"
    advice = (
        f"Get the file {wheel} from the book's page for this notebook, or from the student pack. "
        "Put it beside this notebook, and run this cell again."
    )
    # The name "allee" is not ours on any index, so pip is always told a file.
    beside = sorted(Path.cwd().glob("allee-*-py3-none-any.whl"), key=lambda x: _numbers(x.name))
    usable = [path for path in beside if _numbers(path.name.split("-")[1]) >= _numbers(version)]
    sources = [f"allee[data] @ {path.as_uri()}" for path in usable[:1]]
    if course:  # If this version has left the site, requirements.txt names the present one.
        sources += [f"allee[data] @ {course}/{wheel}", f"--requirement={course}/requirements.txt"]
    if not sources:
        raise SetUpError(f"Version {version} of the book's library is not installed. {advice}")

    print("Installing the book's library. This may take a few minutes.")
    complaints = []
    for source in sources:
        complaints.append(_run(python, "-m", "pip", "install", "--quiet", source).stderr)
        if _serves(python, version):
            print("Installed. If the next cells fail, restart the kernel and run all cells again.")
            return
    print(complaints[0])
    raise SetUpError(f"The book's library did not install, for the reason above. {advice}")


def set_up(version: str, course: str) -> None:
    """Make sure of this `version` of the library, or a later one, from the address `course`."""
    if sys.version_info < (3, 11):  # noqa: UP036
        raise SetUpError("The book's library needs Python 3.11 or newer.")
    if _numbers(getattr(sys.modules.get("allee"), "__version__", "")) >= _numbers(version):
        return
    # Pip turns to this folder on a shared server. It may not have existed when the kernel began.
    if site.ENABLE_USER_SITE and site.getusersitepackages() not in sys.path:
        sys.path.insert(0, site.getusersitepackages())
    if not _serves(sys.executable, version):
        python = _writable_python()
        if python == sys.executable or not _serves(python, version):
            _install(python, version, course)
    # Forget an older library, and the chardet that Colab's kernel starts with, which is too old.
    for name in [name for name in sys.modules if name.partition(".")[0] in ("allee", "chardet")]:
        del sys.modules[name]
    importlib.invalidate_caches()
