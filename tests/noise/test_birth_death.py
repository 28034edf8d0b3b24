"""The birth–death process against closed forms, a linear solve and its simulator."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import expm
from scipy.special import betainc
from scipy.stats import binomtest, chisquare, poisson

from allee import catalogue
from allee.noise import BirthDeath

RH = BirthDeath(catalogue.mate_limited(row=2, b=1.5, d=1, theta=10), death=1)
NE = BirthDeath(catalogue.mate_limited(row=1, b=3, d=2, beta=0.1), death=2)
seeded = settings(max_examples=20, derandomize=True, deadline=None, database=None)


def generator(process, ceiling):
    n = np.arange(1, ceiling + 1)
    rates = np.zeros((ceiling + 2, ceiling + 2))
    rates[n, n + 1] = n * (process.model.growth(n) + process.death)
    rates[n, n - 1] = n * process.death
    return rates - np.diag(rates.sum(axis=1))


@seeded
@given(st.floats(1.2, 5), st.floats(0.1, 60))
def test_hyperbolic_mating_gives_the_incomplete_beta_function(b, theta):
    process = BirthDeath(catalogue.mate_limited(row=2, b=b, d=1, theta=theta), death=1)
    n = np.arange(1, 300)
    assert_allclose(process.extinction_before(5000, n), betainc(n, theta + 1, 1 / b), rtol=1e-9)


@seeded
@given(st.floats(1.2, 5), st.floats(0.02, 0.5))
def test_the_risk_falls_fastest_across_the_threshold(b, beta):
    process = BirthDeath(catalogue.mate_limited(row=1, b=b, d=1, beta=beta), death=1)
    drops = -np.diff(process.extinction_before(500, np.arange(200)))
    assert drops.min() >= 0
    assert drops[int(-np.log(1 - 1 / b) / beta)] == pytest.approx(drops.max())


def test_a_low_ceiling_matches_a_linear_solve():
    rates = generator(NE, 15)
    solved = np.linalg.solve(rates[1:-1, 1:-1], -rates[1:-1, 0])
    assert_allclose(NE.extinction_before(15, np.arange(16)), [1, *solved], rtol=1e-12)


def test_products_that_would_overflow():
    process = BirthDeath(catalogue.mate_limited(row=2, b=1.5, d=1, theta=5000), death=1)
    risk = process.extinction_before(100_000, 10_000)
    assert risk == pytest.approx(betainc(10_000, 5001, 1 / 1.5), rel=1e-8)


def test_nobody_passes_a_size_without_births():
    process = BirthDeath(catalogue.from_growth("min(max(N - 3, 0), 1) - 1"), death=1)
    assert_allclose(process.extinction_before(6, range(7)), [1, 1, 1, 1, 0.75, 0.5, 0.25])


@pytest.mark.parametrize("process", [RH, NE])
def test_simulated_fates_agree(process):
    ends = process.simulate(15, time=1e4, ceiling=40, replicates=5000, samples=2, seed=1)[:, -1]
    assert set(ends) == {0, 41}
    extinct = int((ends == 0).sum())
    assert binomtest(extinct, 5000, process.extinction_before(40, 15)).pvalue > 0.001


def test_simulated_time_runs_at_the_right_speed():
    sizes = NE.simulate(8, time=2, ceiling=12, replicates=20_000, samples=3, seed=1)
    assert (sizes[:, 0] == 8).all()
    expected = 20_000 * expm(generator(NE, 12))[8]
    assert chisquare(np.bincount(sizes[:, 1]), expected).pvalue > 0.001


def test_immigrants_settle_an_empty_site():
    # With arrivals and deaths alone, the number present is Poisson at every time.
    process = BirthDeath(catalogue.from_growth("2 / N - 1"), death=1)
    sizes = process.simulate(0, time=1, ceiling=50, replicates=5000, samples=2, seed=1)[:, -1]
    law = poisson(2 * (1 - np.exp(-1)))
    expected = 5000 * np.append(law.pmf(range(4)), law.sf(3))
    assert chisquare(np.bincount(np.minimum(sizes, 4)), expected).pvalue > 0.001
    rates = generator(process, 6)
    first_empty = np.linalg.solve(rates[1:-1, 1:-1], -rates[1:-1, 0])
    assert_allclose(process.extinction_before(6, range(1, 7)), first_empty, rtol=1e-12)


def test_growth_that_is_only_steep_near_zero_brings_no_immigrants():
    process = BirthDeath(catalogue.from_growth("1 / sqrt(N) - 1"), death=1)
    assert not process.simulate(0, time=1e200, ceiling=9, seed=1).any()


def test_a_seed_repeats_however_the_work_is_sliced(monkeypatch):
    def run(seed):
        return RH.simulate(20, time=9, ceiling=50, replicates=5, seed=seed)

    whole = run(1)
    monkeypatch.setattr("allee.noise._birth_death.SLICE", 7)
    assert (run(1) == whole).all()
    assert (run(2) != whole).any()


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: BirthDeath("N", death=1), TypeError, "model"),
        (lambda: BirthDeath(catalogue.heuristic(10, rho=3, A=1), death=1), ValueError, "map"),
        (lambda: BirthDeath(RH.model, death=0), ValueError, "death"),
        (lambda: BirthDeath(RH.model, death=0.5).extinction_before(9, 1), ValueError, "at size 1"),
        (lambda: RH.extinction_before(10, 11), ValueError, "start"),
        (lambda: RH.extinction_before(10, 1.5), TypeError, "start"),
        (lambda: RH.extinction_before(10**9, 1), ValueError, "ceiling"),
        (lambda: RH.simulate(5, time=np.inf, ceiling=9), ValueError, "time"),
        (lambda: RH.simulate(5, time=1, ceiling=9, replicates=10**9), ValueError, "replicates"),
    ],
)
def test_bad_input_is_named(call, error, message):
    with pytest.raises(error, match=message):
        call()
