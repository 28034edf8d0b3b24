"""The ways to install the package agree with each other, and the README's example runs."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from collections import defaultdict
from importlib import metadata
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
CONDA_NAMES = {"matplotlib-base": "matplotlib", "playwright-python": "playwright"}
PINS = re.findall(r"(?m)^[^#\n].*", (ROOT / "constraints.txt").read_text())
MACHINES = [("linux", "x86_64"), ("darwin", "x86_64"), ("darwin", "arm64"), ("win32", "AMD64")]


def applying(lines, system="linux", machine="x86_64", python="3.12.0"):
    """The requirements whose markers hold on such a computer."""
    where = {
        "sys_platform": system,
        "platform_machine": machine,
        "python_version": python.rpartition(".")[0],
        "python_full_version": python,
    }
    return [r for r in map(Requirement, lines) if not r.marker or r.marker.evaluate(where)]


def ranges(lines, *computer):
    found = defaultdict(SpecifierSet)
    for requirement in applying(lines, *computer):
        found[canonicalize_name(requirement.name)] &= requirement.specifier
    return dict(found)


def declared(*extras, computer=()):
    lines = [line for extra in extras for line in PROJECT["optional-dependencies"][extra]]
    found = ranges(PROJECT["dependencies"] + lines, *computer)
    return {name: allowed for name, allowed in found.items() if name != "allee"}


def needed(names):
    """These packages, and all that installing them brings in."""
    found, waiting = set(), set(names)
    while waiting:
        found.add(name := waiting.pop())
        required = map(Requirement, metadata.requires(name) or [])
        kept = [r for r in required if not r.marker or r.marker.evaluate({"extra": ""})]
        waiting |= {canonicalize_name(r.name) for r in kept} - found
    return found


def test_the_conda_environment_has_the_same_ranges():
    python, *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert re.fullmatch(r"python=(3\.\d+)", python)[1] in SpecifierSet(PROJECT["requires-python"])
    assert pip["pip"].pop() == "--editable ."
    listed = {CONDA_NAMES.get(k, k): v for k, v in ranges(conda + pip["pip"]).items()}
    expected = declared("book", "dask", "data", "lab", "test")
    assert listed == expected | ranges(["pip"])


@pytest.mark.parametrize("python", ["3.11.2", "3.13.0"])
@pytest.mark.parametrize(("system", "machine"), MACHINES)
def test_the_constraints_pin_every_declared_package_once_and_within_its_range(
    system, machine, python
):
    computer = system, machine, python
    pins = ranges(PINS, *computer)
    assert len(pins) == len(applying(PINS, *computer)) == len(ranges(PINS))
    for name, allowed in declared(*PROJECT["optional-dependencies"], computer=computer).items():
        if name != "setuptools":
            [pin] = pins[name]
            assert pin.version in allowed


@pytest.mark.parametrize(("system", "machine"), MACHINES)
def test_only_an_intel_mac_is_held_to_the_last_numba_with_wheels_for_it(system, machine):
    allowed = declared(computer=(system, machine))["numba"]
    assert "0.62.1" in allowed
    assert ("0.63.0" in allowed) == ((system, machine) != ("darwin", "x86_64"))


def test_the_library_brings_in_none_of_the_books_tooling():
    brought = needed(declared())
    assert "llvmlite" in brought
    assert not [name for name in brought if re.search("sphinx|jupyter|myst|nb|pytest|dask", name)]


def test_the_citation_file_agrees_with_the_book_and_offers_no_choice_of_licence():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text())
    config = yaml.safe_load((ROOT / "_config.yml").read_text())
    book = citation["preferred-citation"]
    assert book["authors"] == citation["authors"] == [{"name": config["author"]}]
    assert str(book["year"]) == config["copyright"]
    assert (citation["license"], book["license"]) == (PROJECT["license"], "CC-BY-4.0")


@pytest.mark.skipif(not (shutil.which("git") and (ROOT / ".git").exists()), reason="needs a clone")
def test_an_install_from_git_prints_what_the_readme_says(tmp_path):
    """The last commit is what gets installed. It borrows NumPy and the rest, to need no network."""
    target = tmp_path / "site packages"
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--no-cache-dir"]
    pip = [sys.executable, "-m", "pip", "install", *offline, "--target", target]
    subprocess.run([*pip, f"git+{ROOT.as_uri()}"], check=True)

    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    example, shown = re.search(r"(?s)```python\n(.*?)```\s*```text\n(.*?)```", readme).groups()
    script = (
        f"{example}\nimport allee\nallee.plot.use_style()\n"
        "print(allee.__version__)\nprint(allee.__file__)"
    )
    environment = os.environ | {"PYTHONPATH": str(target), "PYTHONUTF8": "1"}
    *printed, version, origin = subprocess.check_output(
        [sys.executable, "-c", script], cwd=tmp_path, env=environment, encoding="utf-8"
    ).splitlines()
    assert printed == shown.splitlines()
    assert Path(origin).is_relative_to(target)
    [installed] = metadata.distributions(path=[str(target)])
    assert installed.version == version
