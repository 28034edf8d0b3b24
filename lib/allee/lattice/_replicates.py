"""Many replicates, in batches, on threads or on any executor.

A replicate's random numbers depend only on the seed and its own number, so the totals are the
same however the batches are cut and wherever they run.
"""

import math
import os
import queue
import threading
from collections import Counter
from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from functools import partial

from allee._support.progress import progress
from allee.lattice import _kernel
from allee.lattice._simulation import Setup, Simulation

Fates = Counter[int]
Goal = tuple[int, int, int]

_BATCHES_PER_THREAD = 16  # Enough that no thread idles for long at the end.
_LARGEST_BATCH = 1000  # Keeps the progress bar moving, and a lost worker's work small.
_PATIENCE = 0.1  # Seconds. On Windows, Ctrl-C cannot break a wait that has no timeout.


def cores() -> int:
    """The number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def run_batch(
    setup: Setup, steps: int, goal: Goal, batch: range, stop: threading.Event | None = None
) -> Fates:
    """Count the fates of the replicates numbered in `batch`."""
    simulation, fates = Simulation(setup, stop), Fates()
    for replicate in batch:
        simulation.start(replicate)
        fate = _kernel.RUNNING
        while fate == _kernel.RUNNING:
            fate = simulation.advance(steps, goal=goal)
        fates[fate] += 1
    return fates


def on_threads(setup: Setup, steps: int, goal: Goal, replicates: int, workers: int) -> Fates:
    """Run the replicates on threads of our own, which all end if the caller is interrupted."""
    # A run of no steps compiles the kernel here, because Ctrl-C reaches only the main thread.
    run_batch(replace(setup, side=1, founders=(1, 0), release_side=1), 0, goal, range(1))
    stop = threading.Event()
    with ThreadPoolExecutor(workers) as pool:
        try:
            task = partial(run_batch, setup, steps, goal, stop=stop)
            return _gather(pool, task, replicates, replicates / (workers * _BATCHES_PER_THREAD))
        finally:
            stop.set()


def on_executor(setup: Setup, steps: int, goal: Goal, replicates: int, executor: Executor) -> Fates:
    """Run the replicates on the caller's executor, whose size is unknown."""
    # The square root lets both the number of tasks and the work in each grow with the study.
    return _gather(executor, partial(run_batch, setup, steps, goal), replicates, replicates**0.5)


def _gather(
    executor: Executor, task: Callable[[range], Fates], replicates: int, batch_size: float
) -> Fates:
    size = min(math.ceil(batch_size), _LARGEST_BATCH)
    futures: list[Future[Fates]] = []
    finished: queue.SimpleQueue[Future[Fates]] = queue.SimpleQueue()
    fates = Fates()
    try:
        with progress(replicates, "replicates") as bar:
            for first in range(0, replicates, size):
                futures.append(executor.submit(task, range(first, min(first + size, replicates))))
                futures[-1].add_done_callback(finished.put)
            while fates.total() < replicates:
                with suppress(queue.Empty):
                    fates += finished.get(timeout=_PATIENCE).result()
                bar.update(fates.total() - bar.n)
    finally:
        for future in futures:
            future.cancel()
    return fates
