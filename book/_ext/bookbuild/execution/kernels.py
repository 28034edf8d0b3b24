"""Kernels that run a chapter in this interpreter, apart from a reader's own settings."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import zmq
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpec
from nbclient import NotebookClient
from nbformat import NotebookNode
from traitlets.config import Config

START_UP = Path(__file__).with_name("kernel_start.py")
CELL_TIMEOUT = 1800


@contextmanager
def environment(root: Path) -> Iterator[dict[str, str]]:
    """Yield the environment variables for one kernel of the book in `root`."""
    # A kernel that had to build Matplotlib's font list would say so in the page.
    import matplotlib.font_manager  # noqa: F401

    with TemporaryDirectory(ignore_cleanup_errors=True) as empty:
        Path(empty, "matplotlibrc").touch()
        paths = [
            str(root.absolute() / "lib"),
            str(START_UP.parents[2]),
            os.environ.get("PYTHONPATH"),
        ]
        ours = {
            # Claims raise instead of only reporting, and progress bars stay out of the page.
            "ALLEE_BOOK": "1",
            # The same sums on any number of cores, and the others are left to other chapters.
            "OPENBLAS_NUM_THREADS": "1",
            "MPLBACKEND": "module://matplotlib_inline.backend_inline",
            "MATPLOTLIBRC": empty,
            "IPYTHONDIR": empty,
            "PYTHONSTARTUP": str(START_UP),
            # The library whose files the store watches, whichever is installed, and bookbuild.
            "PYTHONPATH": os.pathsep.join(filter(None, paths)),
        }
        # A kernel starts in its chapter's folder, where a relative path would mean another place.
        if data := os.environ.get("ALLEE_DATA"):
            ours["ALLEE_DATA"] = str(Path(data).expanduser().absolute())
        yield os.environ | ours


class _ThisPython(AsyncKernelManager):
    """Jupyter would start whichever kernel is registered as python3."""

    @property
    def kernel_spec(self) -> KernelSpec:
        # Only here, since it is slow to import.
        from ipykernel.kernelspec import get_kernel_dict

        return KernelSpec(**get_kernel_dict())


def execute(notebook: NotebookNode, folder: Path, variables: dict[str, str]) -> None:
    """Fill in a notebook's outputs, from a fresh kernel."""
    # Without encryption, each kernel starts with a warning.
    encryption = "auto" if zmq.has("curve") else "disabled"
    client = NotebookClient(
        notebook,
        kernel_manager_class=_ThisPython,
        timeout=CELL_TIMEOUT,
        record_timing=False,
        shutdown_kernel="immediate",  # Python would take a second to free its objects one by one.
        config=Config(KernelManager={"transport_encryption": encryption}),
    )
    client.execute(cwd=str(folder), env=variables)
