"""Long work of every kind, and a finger on Ctrl-C. The tests use both; only here are they timed."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from allee import catalogue, dynamics
from allee.contact import ContactProcess
from allee.dispersal import Release
from allee.lattice import Active, Lattice
from allee.meanfield import MeanField
from allee.noise import BirthDeath, Diffusion
from allee.parasitoid import Parasitoid
from allee.ricker import MatingRicker

from .cluster import two_workers
from .studies import study
from .timing import LIFE, Figures

# A thread could not press the key while compiled code held the interpreter, so a process does.
_FINGER = """
import os, signal, sys, time
time.sleep(float(sys.argv[2]))
print(time.time(), flush=True)
os.kill(int(sys.argv[1]), signal.SIGINT)
"""

world = Lattice(LIFE, male_search=Active(3), female_search=Active(3), side=2048)
chain = MatingRicker(contact_probability=0.3, fecundity=10, crowding=0.001)
flow = catalogue.heuristic(4, r=1, K=1000, A=20)
wasp = Parasitoid(birth=4, death=1, search_area=1, sex_ratio=0.5)
young = "R * m * f / (m + f + 10) * exp(-0.02 * (m + f))"
moths = dynamics.from_equations({"m": young, "f": young}, extent=(400, 400), discrete=True, R=35)

# Each kind of work, as a function of its size, with a size that only loads it and a large one.
WORK: dict[str, tuple[Callable[[int], object], int, int]] = {
    "lattice run": (lambda n: world.run(males=n, females=n, steps=n), 1, 10**6),
    "lattice study": (
        lambda n: world.extinction_probability(males=n, females=n, steps=n, replicates=n),
        1,
        10**6,
    ),
    "contact process": (
        lambda n: ContactProcess(birth=10, death=1, side=1024).run(0.9, time=n / 100),
        1,
        10**6,
    ),
    "Ricker chain": (lambda n: chain.extinction_before(ceiling=n, start=1), 5, 5000),
    "Ricker simulation": (lambda n: chain.simulate(500, generations=5, replicates=n), 1, 10**7),
    "birth–death simulation": (
        lambda n: BirthDeath(flow, death=3).simulate(1000, time=n, ceiling=1500),
        1,
        10**12,
    ),
    "diffusion": (
        lambda n: Diffusion(flow, demographic_variance=1 / n).extinction_before(800, 20),
        1,
        10**5,
    ),
    "dispersal": (
        lambda n: Release(wasp, diffusion=1, width=1, rings=n).project(30, 30, time=n / 200),
        20,
        5000,
    ),
    "projection of a map": (lambda n: MeanField(LIFE).project(0.5, 0.5, steps=n), 1, 10**7),
    "projection of a flow": (lambda n: flow.project(21, time=n), 1, 1000),
    "fates of many starts": (
        lambda n: MeanField(LIFE).survives(np.linspace(0, 1, n), 0.5),
        2,
        10**7,
    ),
    "extinction boundary": (lambda n: MeanField(LIFE).extinction_boundary((n, n)), 1, 1),
    "fates in chaos": (lambda n: moths.survives(np.linspace(1, 400, n), 50), 2, 10**7),
    "bifurcation": (lambda n: dynamics.bifurcation(moths, "R", between=(1, n)), 2, 80),
}


def interrupt(work: Callable[[], object], after: float) -> float:
    """Repeat `work` until Ctrl-C, pressed `after` some seconds, ends it. Return the delay.

    This returns only if the work raises KeyboardInterrupt.
    """
    # A background job starts with the signal ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    command = [sys.executable, "-S", "-c", _FINGER, str(os.getpid()), str(after)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as finger:
        try:
            while True:
                work()
        except KeyboardInterrupt:
            stopped = time.time()
        finally:
            finger.kill()
        if not (pressed := finger.communicate()[0]):
            raise KeyboardInterrupt  # It was the reader's own finger.
        return stopped - float(pressed)


def measure(trial: bool) -> Figures:
    """The longest delay for each kind of work, in seconds, of presses at several moments."""
    figures = {}
    for name, (work, small, large) in WORK.items():
        work(small)
        moments = [0.2] if trial else [0.2, 0.6, 1.2]
        figures[name] = max(interrupt(partial(work, large), after) for after in moments)
    with two_workers() as client:
        million = partial(study(reach=1, size=20), executor=client.get_executor(pure=False))
        million(replicates=100)
        delays = [interrupt(partial(million, replicates=10**6), after) for after in (0.2, 3)]
    figures["a million replicates on Dask"] = max(delays)
    return figures
