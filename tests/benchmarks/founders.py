"""The search for the founders needed: its time, its runs, and how often its interval is right."""

import math
from collections.abc import Callable
from functools import partial
from statistics import NormalDist, median
from typing import NamedTuple

import numpy as np

from allee import Estimate
from allee.lattice import _threshold

from .studies import ESTABLISHED, STEPS, frogs
from .timing import Figures, timed

SURVIVAL = 0.95
GRID = (54, 58, 62, 66, 70)  # Founders of each sex, on both sides of the answer.
normal = NormalDist().cdf


class Curve(NamedTuple):
    """An invented chance of survival for each size, and what to ask of it."""

    chance: Callable[[int], float]
    survival: float
    largest: int
    precision: float = 0.1

    def truth(self) -> float:
        enough = (n for n in range(1, self.largest + 1) if self.chance(n) >= self.survival)
        return next(enough, math.inf)

    def search(self, rng: np.random.Generator) -> tuple[Estimate, int]:
        """Return what one search finds, and its number of trials."""
        tally: dict[int, tuple[int, int]] = {}

        def trials(sizes: list[int], each: int) -> _threshold.Tally:
            for size in sizes:
                successes, tried = tally.get(size, (0, 0))
                tally[size] = successes + rng.binomial(each, self.chance(size)), tried + each
            return tally

        found = _threshold.search(
            trials, self.survival, largest=self.largest, precision=self.precision, budget=20_000
        )
        return found, sum(tried for _, tried in tally.values())


def couples(n: int) -> float:
    return 1 - 2 ** -((n / 30.5) ** 2)


# Only the first has the shape that the search fits.
CURVES = {
    "logistic": Curve(lambda n: 1 / (1 + (40.5 / n) ** 4), 0.9, 500),
    "couples, 10%": Curve(couples, 0.1, 149),
    "couples, 50%": Curve(couples, 0.5, 149),
    "couples, 95%": Curve(couples, 0.95, 149),
    "couples, 99.9%": Curve(couples, 0.999, 149),
    "independent founders": Curve(lambda n: 1 - 0.6**n, 0.95, 149),
    "slow rise": Curve(lambda n: n / (n + 10.3), 0.8, 1000, 0.2),
    "crowd": Curve(lambda n: normal(math.log(n / 3614) / 0.017), 0.5, 9830, 0.02),
    "step": Curve(lambda n: float(n >= 37), 0.95, 149),
    "shelf at 40%": Curve(lambda n: 0.4 * normal(n / 3 - 7) + 0.6 * normal(n / 10 - 8), 0.5, 149),
    "ceiling at 97%": Curve(lambda n: 0.97 * couples(n), 0.95, 149),
    "ceiling at 90%": Curve(lambda n: 0.9 * couples(n), 0.95, 149),
}


def coverage(curve: Curve, searches: int) -> Figures:
    """The share of intervals that hold the truth, and the median of the runs."""
    rng, truth = np.random.default_rng(1), curve.truth()
    results = [curve.search(rng) for _ in range(searches)]
    return {
        "covered": sum(found.low <= truth <= found.high for found, _ in results) / searches,
        "runs": median(runs for _, runs in results),
    }


def by_grid(replicates: int) -> float:
    """Where the log risk of the README's species, taken as straight over GRID, meets SURVIVAL."""
    risk = partial(frogs(1).extinction_probability, steps=STEPS, established=ESTABLISHED)
    risks = [risk(males=n, females=n, replicates=replicates, seed=n).value for n in GRID]
    slope, intercept = np.polyfit(GRID, np.log(risks), 1)
    return float((math.log(1 - SURVIVAL) - intercept) / slope)


def measure(trial: bool) -> Figures:
    """Seconds and runs for the README's species, to ± 10%; and the coverage of the interval."""
    world, seeds = frogs(1), range(1, 3 if trial else 31)
    world.run(males=1, females=1, steps=1)  # Compiles.
    search = partial(world.founders_needed, survival=SURVIVAL, steps=STEPS, established=ESTABLISHED)
    seconds, results = zip(*(timed(partial(search, seed=seed)) for seed in seeds), strict=True)
    replicates, searches = (200, 3) if trial else (4000, 200)
    truth = by_grid(replicates)
    return {
        "searches": len(seeds),
        "seconds": median(seconds),
        "slowest": max(seconds),
        "runs": median(found.replicates for found in results),
        "founders": median(found.value for found in results),
        "grid": {"founders": truth, "runs": replicates * len(GRID)},
        "covered": sum(found.low <= math.ceil(truth) <= found.high for found in results),
        "searches_a_curve": searches,
        "curves": {name: coverage(curve, searches) for name, curve in CURVES.items()},
    }
