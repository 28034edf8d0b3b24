"""Imports run one way: book → plots and claims → fits and models → dynamics → support."""

import ast
import pkgutil
import subprocess
import sys
from pathlib import Path

import pytest

import allee

LIB = Path(allee.__file__).parent
MODELS = "_life breeding catalogue contact dispersal fishery incubation lattice meanfield noise"
LAYERS = [
    {"_support"},
    {"dynamics"},
    {*MODELS.split(), "parasitoid", "ricker", "urchin"},
    {"_tables", "data", "fit"},
    {"claims", "notebook", "plot"},
]
PARTS = [module.name for module in pkgutil.iter_modules(allee.__path__)]
MODULES = [name for name in PARTS if not name.startswith("_")]
TOOLING = {"sphinx", "myst_nb", "jupyter_book", "nbformat", "IPython", "pytest", "dask"}


def imports(path):
    """Yield the full name of all that a file imports, inside functions too."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def loaded_by(*modules):
    script = "".join(f"import allee.{m}\n" for m in modules) + "import sys; print(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", script], text=True).split())


def test_every_part_of_the_library_has_a_layer():
    assert sorted(PARTS) == sorted(name for layer in LAYERS for name in layer)


@pytest.mark.parametrize("part", PARTS)
def test_no_part_imports_from_a_layer_above(part):
    [level] = [i for i, layer in enumerate(LAYERS) if part in layer]
    allowed = set().union(*LAYERS[: level + 1])
    files = list((LIB / part).rglob("*.py")) or [LIB / f"{part}.py"]
    names = {name for path in files for name in imports(path)}
    assert {name.split(".")[1] for name in names if name.startswith("allee.")} <= allowed
    assert not [name for name in names if name.startswith(("bookbuild", "benchmarks"))]


def test_no_model_loads_matplotlib_or_pandas():
    models = set(MODULES) - {"plot", "claims"}
    assert "meanfield" in models
    assert not loaded_by(*models) & {"matplotlib", "pandas", "allee.plot", "allee.claims"}


def test_the_lattice_loads_no_sympy():
    assert "sympy" not in loaded_by("lattice")


def test_the_library_needs_none_of_the_books_tooling():
    assert not loaded_by(*MODULES) & TOOLING
