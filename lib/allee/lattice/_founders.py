"""`Lattice.founders_needed`: runs the replicates that `_threshold.search` asks for."""

import math
from bisect import bisect_left
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from allee._support.progress import progress
from allee.lattice import _replicates, _threshold
from allee.lattice._kernel import EXTINCT
from allee.lattice._replicates import NEVER, Fates, StoppingRule
from allee.lattice._results import FoundersEstimate, risk, undecided_note
from allee.lattice._simulation import Setup


def search(
    setup: Setup,
    varied: tuple[bool, bool],
    rule: StoppingRule,
    workers: int | Executor,
    survival: float,
    precision: float,
    budget: int,
) -> FoundersEstimate:
    """Run `Lattice.founders_needed`. A sex that is not `varied` keeps its founders in `setup`."""

    def start(size: int) -> Setup:
        males, females = np.where(varied, size, setup.founders).tolist()
        return replace(setup, founders=(males, females))

    room = setup.release_side**2
    largest = bisect_left(range(1, room + 1), True, key=lambda n: rule.is_met(*start(n).founders))
    # The runs made at each size. Every run has a number, and so a random stream, of its own.
    numbers: dict[int, list[int]] = {}
    fates: dict[int, Fates] = {}

    def trials(sizes: list[int], each: int) -> _threshold.Tally:
        done = sum(map(len, numbers.values()))
        new = [range(done + i * each, done + (i + 1) * each) for i in range(len(sizes))]
        studies = list(zip(map(start, sizes), new, strict=True))
        results = _replicates.run(rule.follow, studies, workers, bar).reshape(len(sizes), each)
        for size, batch, result in zip(sizes, new, results, strict=True):
            numbers.setdefault(size, []).extend(batch)
            fates[size] = np.append(fates.get(size, result[:0]), result)
        return {n: (int(np.sum(f != EXTINCT)), len(f)) for n, f in fates.items()}

    with progress(None, "replicates") as bar:
        found = _threshold.search(
            trials, survival, largest=largest, precision=precision, budget=budget
        )
    nearest = sorted(fates, key=lambda size: abs(size - found.value))
    every_fate = np.concatenate([fates[size] for size in nearest])
    if found.value < math.inf:
        rule.check_goal([(start(n), numbers[n]) for n in nearest], every_fate, workers)

    risks, runs = {size: risk(fates[size]) for size in sorted(fates)}, risk(every_fate)
    notes, high = [*undecided_note(runs.undecided, runs.replicates)], found.high
    if runs.undecided and rule.goal != NEVER:
        at_worst = {size: (each.established, each.replicates) for size, each in risks.items()}
        high = max(high, _threshold.estimate(at_worst, survival, largest).high)
        notes.append("the upper end allows for their dying, and more steps would decide them")
    if found.low == math.inf:
        more = "would not fit" if largest == room else "would start `established`, so raise that"
        notes.append(f"not even {largest:,} suffice, and more {more}")
    elif not _threshold.is_precise(found, precision):
        notes.append(f"`max_replicates` ended the search short of ±{100 * precision:g}%")
    # With no size enough, all that the runs show is that it would take more than the largest.
    low = min(found.low, largest + 1)
    return FoundersEstimate(
        found.value, low, high, runs.replicates, runs.undecided, tuple(notes), risks
    )
