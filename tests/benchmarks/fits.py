"""Fits with all their intervals against iminuit, their growth with the rows, and a risk's time."""

from collections.abc import Callable
from functools import partial

import numpy as np
from iminuit import Minuit
from scipy.special import gammaln

from allee import Estimate, fit
from allee._support.types import Array

from .timing import Figures, best

Data = tuple[Array, Array]
Intervals = dict[str, tuple[float, float]]


def stock(rows: int) -> Data:
    spawners = np.geomspace(10, 1000, rows)
    luck = np.random.default_rng(1).lognormal(0, 0.4, rows)
    return spawners, 500 / (1 + (100 / spawners) ** 2) * luck


def census(rows: int, scale: int = 1, survival: float = 0) -> Data:
    rng, size = np.random.default_rng(1), np.geomspace(3, 200 * scale, rows).round()
    recruits = (1 - survival) * 1.8 * size * np.exp(-0.004 * size / scale) * size / (size + 12)
    young = rng.poisson(recruits * rng.gamma(16, 1 / 16, rows))
    return size, (young + rng.binomial(size.astype(int), survival)).astype(float)


def ours(fitter: Callable[..., fit.Fit], data: Data) -> Intervals:
    """From many starts, with open ends sought, and for a census with the critical size too."""
    return {name: (x.low, x.high) for name, x in fitter(*data).estimates.items()}


def minuit(cost: Callable[..., float], **start: float) -> Intervals:
    """From one start, which is the truth."""
    search = Minuit(cost, **start)
    search.errordef, search.limits = Minuit.LIKELIHOOD, (0, None)
    search.migrad().minos(cl=0.95)
    found = search.values
    return {
        name: (found[name] + x.lower, found[name] + x.upper) for name, x in search.merrors.items()
    }


def minuit_stock(data: Data) -> Intervals:
    spawners, logs = data[0], np.log(data[1])

    def cost(
        depensation: float, half_saturation: float, max_recruits: float, noise: float
    ) -> float:
        median = max_recruits / (1 + (half_saturation / spawners) ** depensation)
        return len(logs) * np.log(noise) + ((logs - np.log(median)) ** 2).sum() / (2 * noise**2)

    return minuit(cost, depensation=2, half_saturation=100, max_recruits=500, noise=0.4)


def minuit_census(data: Data) -> Intervals:
    size, count = data

    def cost(growth_rate: float, crowding: float, half_saturation: float, noise: float) -> float:
        mean = growth_rate * size * np.exp(-crowding * size) * size / (size + half_saturation)
        k = noise**-2
        powers = k * np.log(k) + count * np.log(mean) - (count + k) * np.log(mean + k)
        return -(gammaln(count + k) - gammaln(k) + powers).sum()

    return minuit(cost, growth_rate=1.8, crowding=0.004, half_saturation=12, noise=0.25)


def race(
    fitter: Callable[..., fit.Fit], peer: Callable[[Data], Intervals], data: Data, repeats: int
) -> Figures:
    """Each one's seconds, and the greatest difference between their ends, in interval widths."""
    ours(fitter, data)  # This compiles the kernels.
    seconds, found = best(partial(ours, fitter, data), repeats)
    peer_seconds, expected = best(partial(peer, data), repeats)
    gaps = [
        np.abs(np.subtract(found[x], ends)).max() / np.ptp(ends) for x, ends in expected.items()
    ]
    return {"ours": seconds, "iminuit": peer_seconds, "difference": float(max(gaps))}


def risk(data: Data, survival: float, start: int, below: int) -> Estimate:
    """From a fresh fit, so that its region must be explored too."""
    return fit.growth(*data, survival=survival).extinction_risk(start=start, years=50, below=below)


def measure(trial: bool) -> Figures:
    """Seconds for the three races, for ever more rows, and for a risk with its interval."""
    repeats, lengths = (2, [100, 1000]) if trial else (15, [100, 1000, 10_000, 100_000])
    figures: Figures = {
        "race": {
            "stock, 40 years": race(fit.stock_recruitment, minuit_stock, stock(40), repeats),
            "census, 84 rows": race(fit.growth, minuit_census, census(84), repeats),
            "census, 840 rows": race(fit.growth, minuit_census, census(840), repeats),
        },
        "rows": lengths,
        "stock": [best(partial(ours, fit.stock_recruitment, stock(n)), 1)[0] for n in lengths],
        "census": [best(partial(ours, fit.growth, census(n)), 1)[0] for n in lengths],
        "risk": [],
    }
    for scale, survival, start, below in [
        (1, 0, 30, 1),
        (1, 0.9, 20, 10),
        (25, 0, 3000, 1500),
        (25, 0.9, 3000, 2800),
    ]:
        work = partial(risk, census(40, scale, survival), survival, start, below)
        seconds, answer = best(work, 2)
        case = {"largest": 200 * scale, "survival": survival, "start": start, "below": below}
        figures["risk"].append(case | {"seconds": seconds} | vars(answer))
    return figures
