"""Following many replicates until they are decided, on threads or on any executor.

A replicate's random numbers depend only on the seed and its own number, so its fate is the same
however the batches are cut and wherever they run.
"""

import math
import os
import platform
import queue
import threading
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from joblib import cpu_count
from numpy.typing import NDArray
from tqdm import tqdm

from allee._support.progress import progress
from allee.lattice._kernel import ESTABLISHED, UNDECIDED, Goal
from allee.lattice._results import risk
from allee.lattice._simulation import Setup, Simulation

Fates = NDArray[np.int8]  # For each replicate: EXTINCT, ESTABLISHED or UNDECIDED.
Study = tuple[Setup, Sequence[int]]  # A start, and the numbers of its replicates.
Follow = Callable[[Simulation], int]  # Runs a population from its start, and returns its fate.
Task = Callable[[Setup, Sequence[int]], tuple[Fates, Hashable]]

_BATCHES_PER_THREAD = 16  # Enough that no thread idles for long at the end.
_LARGEST_BATCH = 1000  # Keeps the progress bar moving, and a lost worker's work small.
_FIRST_BATCHES = 16  # Sent before we know how many workers there are.
_TIMEOUT = 0.1  # Seconds. On Windows, Ctrl-C cannot break a wait that has no timeout.
NEVER = (0, 0, 2**62)  # A goal that no population reaches.
# The most survivors that `check_goal` follows further: at first, and if any of those dies.
_FIRST_SAMPLE, _SECOND_SAMPLE = 20, 100


def run_batch(
    follow: Follow, setup: Setup, batch: Sequence[int], stop: threading.Event | None = None
) -> tuple[Fates, Hashable]:
    """The fates of the replicates numbered in `batch`, and which thread of which host ran them."""
    simulation, fates = Simulation(setup, stop), np.empty(len(batch), dtype=np.int8)
    for i, replicate in enumerate(batch):
        simulation.start(replicate)
        fates[i] = follow(simulation)
    return fates, (platform.node(), os.getpid(), threading.get_ident())


def run(follow: Follow, studies: Sequence[Study], workers: int | Executor, bar: tqdm) -> Fates:
    """The fates of all the studies in turn, on the caller's executor or on so many threads."""
    replicates = sum(len(numbers) for _, numbers in studies)
    task = partial(run_batch, follow)
    if isinstance(workers, Executor):
        # Its size is unknown. The root lets both the number of tasks and the work in each grow.
        return _gather(workers, task, _batches(studies, replicates**0.5), bar)
    batches = _batches(studies, replicates / (workers * _BATCHES_PER_THREAD))
    if workers == 1:
        fates = []
        for batch in batches:
            fates.append(task(*batch)[0])
            bar.update(len(fates[-1]))
        return np.concatenate(fates)
    # A run with no females compiles the kernel here, because Ctrl-C reaches only the main thread.
    task(replace(studies[0][0], founders=(1, 0)), [0])
    stop = threading.Event()
    with ThreadPoolExecutor(workers) as pool:
        try:
            return _gather(pool, partial(task, stop=stop), batches, bar)
        finally:
            stop.set()


def _batches(studies: Sequence[Study], size: float) -> list[Study]:
    size = min(math.ceil(size), _LARGEST_BATCH)
    return [
        (setup, numbers[first : first + size])
        for setup, numbers in studies
        for first in range(0, len(numbers), size)
    ]


def _gather(executor: Executor, task: Task, batches: list[Study], bar: tqdm) -> Fates:
    """Run the batches, only two at a time for each worker, so that Ctrl-C has few to cancel."""
    at_first = max(_FIRST_BATCHES, cpu_count())
    workers: set[Hashable] = set()
    futures: list[Future] = []
    pending: set[Future] = set()
    finished: queue.SimpleQueue[Future] = queue.SimpleQueue()
    try:
        while pending or len(futures) < len(batches):
            while len(futures) < len(batches) and len(pending) < max(at_first, 2 * len(workers)):
                futures.append(executor.submit(task, *batches[len(futures)]))
                pending.add(futures[-1])
                futures[-1].add_done_callback(finished.put)
            try:
                future = finished.get(timeout=_TIMEOUT)
            except queue.Empty:
                bar.update(0)
                continue
            pending.remove(future)
            fates, worker = future.result()
            workers.add(worker)
            bar.update(len(fates))
    finally:
        for future in pending:
            future.cancel()
    return np.concatenate([future.result()[0] for future in futures])


@dataclass(frozen=True)
class StoppingRule:
    """A run ends when a sex is gone, at `goal`, or after `steps`."""

    steps: int
    goal: Goal
    further: int  # The steps for which `follow_further` watches a population past its goal.

    def is_met(self, males: int, females: int) -> bool:
        """Whether such a population is established."""
        return males >= self.goal[0] and females >= self.goal[1] and males + females >= self.goal[2]

    def follow(self, simulation: Simulation) -> int:
        """The fate of a run."""
        return simulation.fate(self.steps, self.goal)

    def follow_further(self, simulation: Simulation) -> int:
        """Repeat a survivor's run, and go on until it doubles its goal or for `further` steps.

        If it has fallen back below the goal by then, it must reach it again to count as a survivor.
        """
        self.follow(simulation)
        males, females, total = self.goal
        until = min(simulation.step + self.further, self.steps)
        fate = simulation.fate(until, (2 * males, 2 * females, 2 * total))
        return self.follow(simulation) if fate == UNDECIDED else fate

    def check_goal(self, studies: Sequence[Study], fates: Fates, workers: int | Executor) -> None:
        """Refuse the goal if so many die after reaching it that the risk's interval is wrong."""
        found = risk(fates)
        parts = np.split(fates, np.cumsum([len(numbers) for _, numbers in studies])[:-1])
        survivors = [
            (setup, [numbers[i]])
            for (setup, numbers), part in zip(studies, parts, strict=True)
            for i in np.flatnonzero(part == ESTABLISHED)[:_SECOND_SAMPLE]
        ][:_SECOND_SAMPLE]
        if not survivors:
            return
        for sample in survivors[: min(1 + found.established // 12, _FIRST_SAMPLE)], survivors:
            with progress(len(sample), "survivors") as bar:
                later = risk(run(self.follow_further, sample, workers, bar))
            if not later.extinct:
                return
        if found.value + later.value * found.established / found.replicates > found.high:
            raise ValueError(
                "established must be a size from which populations no longer die out, but "
                f"{later.extinct} of {later.replicates} that reached it died when followed "
                "further. Raise it, or leave it out"
            )
