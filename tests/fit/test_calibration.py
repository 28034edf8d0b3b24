"""Intervals cover the truth, and tests raise false alarms, about as often as they promise.

Run this file as a script for a larger study: ``python tests/fit/test_calibration.py 1000``.
"""

import math
import sys
from collections import defaultdict
from functools import partial
from itertools import product

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import binomtest

from allee import Estimate, fit


def stock(rng, effect):
    delta = 2.0 if effect else 1.0
    spawners = np.geomspace(10, 1000, 40)
    recruits = 500 / (1 + (100 / spawners) ** delta) * rng.lognormal(0, 0.4, 40)
    result = fit.stock_recruitment(spawners, recruits)
    return result, {
        "depensation": (delta, lambda: result.estimates["depensation"]),
        "critical_stock": (250 - math.sqrt(250**2 - 100**2), lambda: result.critical_stock(1)),
    }


def streaky_stock(rng, effect, curve="ricker", rho=0.6):
    """Forty years in which a stock falls thirtyfold, so that a bad run can pass for depensation."""
    delta = 2.0 if effect else 1.0
    spawners, errors = np.geomspace(1000, 1000 / 30, 40), [rng.normal(0, 0.4)]
    for _ in range(39):
        errors.append(rho * errors[-1] + rng.normal(0, 0.4 * math.sqrt(1 - rho**2)))
    median = {
        "ricker": spawners**delta * np.exp(-spawners / 400),
        "beverton-holt": 500 / (1 + (200 / spawners) ** delta),
    }[curve]
    result = fit.stock_recruitment(
        spawners, median * np.exp(errors), curve=curve, year=range(40), autocorrelation=True
    )
    return result, {
        "depensation": (delta, lambda: result.estimates["depensation"]),
        "autocorrelation": (rho, lambda: result.estimates["autocorrelation"]),
    }


def establishment(rng, effect):
    shape = 2.0 if effect else 1.0
    released = np.geomspace(3, 100, 8)
    successes = rng.binomial(12, 1 - np.exp(-((released / 25) ** shape)))
    result = fit.establishment(released, successes, 12)
    return result, {
        "shape": (shape, lambda: result.estimates["shape"]),
        "release_size": (25 * math.log(20) ** (1 / shape), result.release_size),
    }


def growth(rng, effect):
    theta = 15.0 if effect else 0.0
    size = np.geomspace(2, 250, 60).round()

    def ratio(n):
        return 2.2 * np.exp(-0.005 * n) * n / (n + theta)

    result = fit.growth(size, rng.poisson(size * ratio(size) * rng.gamma(16, 1 / 16, 60)))
    critical = brentq(lambda n: ratio(n) - 1, 1, 50) if effect else 0
    return result, {
        "half_saturation": (theta, lambda: result.estimates["half_saturation"]),
        "critical_size": (critical, lambda: result.estimates["critical_size"]),
    }


def long_lived(rng, effect):
    theta = 15.0 if effect else 0.0
    size = np.geomspace(2, 150, 150).astype(int)

    def ratio(n):
        return 0.5 * np.exp(-0.012 * n) * n / (n + theta)

    recruits = rng.poisson(size * ratio(size) * rng.gamma(16, 1 / 16, 150))
    result = fit.growth(size, rng.binomial(size, 0.8) + recruits, survival=0.8)
    critical = brentq(lambda n: ratio(n) - 0.2, 1, 30) if effect else 0
    return result, {"critical_size": (critical, lambda: result.estimates["critical_size"])}


def monotone(rng, effect):
    degrees = np.linspace(27, 30, 9)
    males = rng.binomial(20, 1 / (1 + np.exp((degrees - 28.5) / 0.3)))
    result = fit.sex_determination(degrees, males, 20 - males)
    return result, {
        "width": (0.3, lambda: result.estimates["width"]),
        "pivot": (28.5, lambda: result.estimates["pivotal_temperature"]),
    }


def humped(rng, effect):
    degrees = np.linspace(20, 29, 19)
    males = rng.binomial(20, np.exp(-((degrees - 24.3) ** 8) / 2177))
    result = fit.sex_determination(degrees, males, 20 - males, "humped")
    upper = 24.3 + (2177 * math.log(2)) ** (1 / 8)
    return result, {"pivot": (upper, lambda: result.estimates["upper_pivotal_temperature"])}


TESTED = [stock, streaky_stock, establishment, growth, long_lived]
CURVES, RHOS = ["beverton-holt", "ricker"], [0, 0.3, 0.6, 0.85]


def coverage(study, replicates, seed):
    """For each quantity, how many intervals cover it, and their median width relative to it."""
    rng, covered, widths = np.random.default_rng(seed), defaultdict(int), defaultdict(list)
    for _ in range(replicates):
        for name, (truth, estimator) in study(rng, True)[1].items():
            estimate = estimator()
            covered[name] += bool(estimate.low <= truth <= estimate.high)
            widths[name].append((estimate.high - estimate.low) / (truth or 1))
    return {name: (covered[name], float(np.median(widths[name]))) for name in covered}


def alarms(study, replicates, seed, effect=False):
    rng = np.random.default_rng(seed)
    return sum(study(rng, effect)[0].p_value < 0.05 for _ in range(replicates))


def check_coverage(study, replicates):
    for name, (covered, width) in coverage(study, replicates, seed=1).items():
        assert binomtest(covered, replicates, 0.95).pvalue > 0.002, name
        # An infinite interval always covers. These studies can all do far better.
        assert width < 2, name


@pytest.mark.parametrize("study", [*TESTED, monotone, humped])
def test_intervals_cover_the_truth(study):
    check_coverage(study, 15 if study is humped else 60)


def test_infinite_intervals_do_not_pass_for_calibrated():
    def vague(rng, effect):
        return None, {"depensation": (2, lambda: Estimate(2, 0, math.inf))}

    with pytest.raises(AssertionError, match="depensation"):
        check_coverage(vague, 60)


@pytest.mark.parametrize("study", TESTED)
def test_false_alarms_are_one_in_twenty(study):
    assert binomtest(alarms(study, 150, seed=2), 150, 0.05).pvalue > 0.002


@pytest.mark.parametrize("curve", CURVES)
@pytest.mark.parametrize(("rho", "most"), [(0.6, 0.08), (0.85, 0.1)])
def test_runs_of_bad_years_raise_few_false_alarms(curve, rho, most):
    found = alarms(partial(streaky_stock, curve=curve, rho=rho), 300, seed=2)
    assert binomtest(found, 300, most, alternative="greater").pvalue > 0.002


@pytest.mark.parametrize("study", TESTED)
def test_a_strong_effect_is_found(study):
    assert alarms(study, 10, seed=3, effect=True) >= 9


if __name__ == "__main__":
    count = int(sys.argv[1])
    studies = {each.__name__: each for each in [stock, establishment, growth, long_lived]}
    for curve, rho in product(CURVES, RHOS):
        studies[f"{curve}, ρ = {rho}"] = partial(streaky_stock, curve=curve, rho=rho)
    for label, each in (studies | {"monotone": monotone, "humped": humped}).items():
        rates = {name: n / count for name, (n, _) in coverage(each, count, seed=4).items()}
        if label in studies:
            rates["false alarms"] = alarms(each, 4 * count, seed=5) / (4 * count)
        print(label, rates, flush=True)
