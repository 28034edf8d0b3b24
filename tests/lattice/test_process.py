"""What only a fresh process can show: imports, Ctrl-C, and life without a cache."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import allee

PRELUDE = """
import sys
from allee import LifeHistory, lattice
life = LifeHistory(reproduction=0.1, sex_ratio=0.4, male_mortality=0.013, female_mortality=0.01)
"""


def python(script, **options):
    command = [sys.executable, "-c", PRELUDE + script]
    result = subprocess.run(command, capture_output=True, text=True, timeout=120, **options)
    assert result.returncode == 0, result.stderr
    return result.stdout.split()


def test_the_lattice_loads_no_heavy_library():
    assert python("print(*{'sympy', 'matplotlib', 'pandas'} & set(sys.modules))") == []


def test_ctrl_c_ends_work_that_would_take_hours():
    # With so wide a search even one step would outlast the timeout, so this also shows that a
    # step can be interrupted.
    script = """
import signal, threading
signal.signal(signal.SIGINT, signal.default_int_handler)
search = lattice.Active(500)
world = lattice.Lattice(life, male_search=search, female_search=search, side=2048)
world.run(males=1, females=1, steps=1)
crowd = {"males": 3_000_000, "females": 3_000_000}
calls = (world.run, crowd), (world.extinction_probability, crowd), (world.founders_needed, {})
for method, start in calls:
    timer = threading.Timer(0.3, signal.raise_signal, [signal.SIGINT])
    timer.start()
    try:
        method(**start, steps=100_000)
    except KeyboardInterrupt:
        timer.join()
        print(sum(not thread.daemon for thread in threading.enumerate()))
"""
    assert python(script) == ["1", "1", "1"]


@pytest.mark.skipif(sys.platform != "linux", reason="sets Linux's cache directory")
def test_it_runs_with_nowhere_to_write_and_spaces_in_the_path(tmp_path):
    # Permissions do not bind root, so plain files stand where the caches would go.
    site = tmp_path / "read only"
    source = Path(allee.__file__).parent
    shutil.copytree(source, site / "allee", ignore=shutil.ignore_patterns("__pycache__"))
    for package in site / "allee" / "lattice", site / "allee":
        blocked = package / "__pycache__"
        blocked.touch()
    caches = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked))
    # Every kernel looks for its cache on import, so it is enough to compile the smallest.
    script = """
from allee.contact import ContactProcess
run = ContactProcess(birth=9, death=1, side=4).run(1, time=1)
print("read only" in lattice.__file__, len(run.density))
"""
    env = os.environ | caches | {"PYTHONPATH": str(site)}
    assert python(script, env=env) == ["True", "101"]
