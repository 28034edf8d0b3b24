"""Censuses of long-lived animals, and the risks and releases that follow from them."""

import math
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from allee import fit
from allee.fit import _risk
from fit.test_references import DROP, assert_profiled

NAMES = ["growth_rate", "crowding", "half_saturation", "noise"]
TRUTH = (0.3, 0.02, 8, 0.4)


def recruits(n, rate, crowding, theta):
    return rate * n * np.exp(-crowding * n) * n / np.maximum(n + theta, 1e-9)


def step(rng, n, sigma=0.4, weather=None):
    weather = rng.gamma(sigma**-2, sigma**2, np.shape(n)) if weather is None else weather
    return rng.binomial(n, 0.9) + rng.poisson(recruits(n, *TRUTH[:3]) * weather)


SIZE = np.geomspace(2, 90, 80).astype(int)
NEXT = step(np.random.default_rng(1), SIZE)


def chances(count, size, rate, crowding, theta, sigma, survival=0.9):
    kept = np.arange(size.max() + 1).reshape(-1, *[1] * np.ndim(count + size))
    young = stats.nbinom(sigma**-2, 1 / (1 + recruits(size, rate, crowding, theta) * sigma**2))
    return (stats.binom.pmf(kept, size, survival) * young.pmf(count - kept)).sum(axis=0)


def log_likelihood(*parameters):
    return np.log(chances(NEXT, SIZE, *parameters)).sum()


def exact_risks(parameters, years, below=1, releases=(), top=130):
    """For every start, from the whole transition matrix."""
    rate, crowding, theta, sigma = parameters
    n = np.arange(top)
    mean = np.maximum(recruits(n, rate, crowding, theta), 1e-12)[:, None]
    young = stats.nbinom.pmf(n, sigma**-2, 1 / (1 + mean * sigma**2))
    adults = stats.binom.pmf(n, n[:, None], 0.9)
    matrix = np.array([np.convolve(a, b)[:top] for a, b in zip(adults, young, strict=True)])
    risk = np.zeros(top)
    for added in reversed([*releases, *[0] * (years - len(releases))]):
        risk[:below] = 1
        risk = matrix @ risk[np.minimum(n + added, top - 1)]
    return np.where(n < below, 1, risk)


@pytest.fixture(scope="module")
def birds():
    return fit.growth(SIZE, NEXT, survival=0.9)


def best(result):
    return [result.estimates[name].value for name in NAMES]


def test_a_known_survival(birds):
    assert birds.log_likelihood == pytest.approx(log_likelihood(*best(birds)))
    for axis, name in [(1, "crowding"), (3, "noise")]:
        high = extreme(birds, lambda p, axis=axis: math.log(p[axis]), 1)
        assert math.log(birds.estimates[name].high) == pytest.approx(high, abs=5e-3)
    critical = birds.estimates["critical_size"].value
    assert birds.predict(critical) == pytest.approx(critical)
    assert birds.predict(30) == pytest.approx(27 + recruits(30, *best(birds)[:3]))
    assert birds.aic == pytest.approx(8 - 2 * birds.log_likelihood)
    assert "survival 0.9" in str(birds)


def test_a_fitted_survival():
    result = fit.growth(SIZE, NEXT, survival="fit", mate_limited=False, distribution="poisson")

    def reference(survival, rate, crowding):
        return log_likelihood(rate, crowding, 0, 1e-3, min(survival, 1))

    assert_profiled(result, result.estimates["survival"], reference, [0.2, 0.01])
    assert result.aic == pytest.approx(6 - 2 * result.log_likelihood)


@pytest.mark.parametrize(("below", "expected"), [(1, 0.087423), (5, 0.180507)])
def test_the_chain_against_values_from_a_plain_implementation(below, expected):
    sizes, mean = _risk.nodes(below, 50, 1000, 0.05), lambda n: recruits(n, *TRUTH[:3])
    found = _risk.risks(sizes, mean, 0.16, 0.9, years=50, start=10, gap=0.05)
    assert found == pytest.approx([expected], abs=1e-6)


def test_a_large_steady_population_gains_no_variance_from_the_nodes():
    """With no recruits, the survivors of any number of years are binomial."""
    sizes = _risk.nodes(1800, 5000, 2e4, 0.0125)
    found = _risk.risks(sizes, np.zeros_like, 0, 0.95, years=20, start=5000, gap=0.0125)
    assert found == pytest.approx([stats.binom.cdf(1799, 5000, 0.95**20)], abs=3e-4)


@pytest.mark.parametrize(
    ("start", "years", "below", "releases"),
    [(44, 50, 30, []), (4, 50, 1, [3, 0, 2]), (6, 2, 6, [1, 2]), (1, 1, 1, [1]), (20, 3000, 9, [])],
)
def test_risks_against_the_whole_chain(birds, start, years, below, releases):
    risk = birds.extinction_risk(start=start, years=years, below=below, releases=releases)
    expected = exact_risks(best(birds), years, below, releases)[start]
    assert risk.value == pytest.approx(expected, abs=1e-3)


def extreme(result, f, sign):
    """The least or greatest of a function of the parameters, over the 95% region."""
    found = optimize.minimize(
        lambda logs: -sign * f(np.exp(logs)),
        start := np.log(best(result)),
        method="SLSQP",
        bounds=[(x - 6, x + 6) for x in start],
        constraints={
            "type": "ineq",
            "fun": lambda logs: log_likelihood(*np.exp(logs)) - result.log_likelihood + DROP,
        },
        tol=1e-4,
    )
    return -sign * found.fun


def test_the_interval_of_a_risk(birds):
    risk = birds.extinction_risk(start=10, years=30, below=8, releases=[2])
    ends = [extreme(birds, lambda p: exact_risks(p, 30, 8, [2])[10], sign) for sign in (-1, 1)]
    assert [risk.low, risk.high] == pytest.approx(ends, abs=3e-3)


def test_a_release_size_is_the_least_that_is_safe_enough(birds):
    size = birds.release_size(0.95, years=20, below=3)
    assert size.value == np.argmax(exact_risks(best(birds), 20, 3) <= 0.05)
    for end, n in [("low", size.low), ("high", size.high)]:
        short, enough = (birds.extinction_risk(start=int(x), years=20, below=3) for x in (n - 1, n))
        assert getattr(short, end) > 0.05 >= getattr(enough, end)
    assert birds.release_size(0.95, years=200, below=85).value == math.inf


def test_a_population_already_below_the_level(birds):
    assert birds.extinction_risk(start=19, years=0, below=20).low == 1
    assert birds.extinction_risk(start=20, years=0, below=20).high == 0


def test_long_lived_animals_fitted_as_annuals_are_flagged_and_with_survival_are_safe():
    rng, counts = np.random.default_rng(1), [25]
    for _ in range(59):
        n = counts[-1]
        counts.append(rng.binomial(n, 0.95) + rng.poisson(0.15 * n * 3 ** (-n / 25)))
    annual = fit.census(range(60), counts)
    assert "vary less than this model allows" in str(annual)
    assert "survival='fit'" in str(annual)
    for decision in (
        lambda: annual.extinction_risk(start=25, years=50),
        lambda: annual.release_size(years=5),
    ):
        with pytest.warns(UserWarning, match="vary less"):
            assert "vary less" in f"{decision():.2f}"
    with warnings.catch_warnings(action="error"):
        for survival in (0.95, "fit"):
            result = fit.census(range(60), counts, survival=survival)
            risk = result.extinction_risk(start=25, years=50)
            assert risk.low < 1e-4  # None of 100,000 such populations died.
            assert risk.value < 0.005


def test_counts_that_vary_too_much_are_flagged_in_the_risk():
    crashed = np.where(np.arange(80) == 70, NEXT // 3, NEXT)
    with pytest.warns(UserWarning, match="vary more"):
        risk = fit.growth(SIZE, crashed, survival=0.9).extinction_risk(start=9, years=5)
    assert "vary more" in risk.caution


def test_runs_of_bad_years_are_flagged():
    rng, counts = np.random.default_rng(1), [40]
    for weather in np.repeat([1.9, 0.1] * 8, 6):
        counts.append(step(rng, counts[-1], weather=weather))
    assert "come in runs" in str(fit.census(range(len(counts)), counts, survival=0.9))


def test_a_census_pairs_only_successive_years_of_one_site():
    rows = [
        *[("a", 2000, 5), ("a", 2001, 8), ("a", 2002, None), ("a", 2003, 14), ("a", 2004, 20)],
        *[("b", 2005, 30), ("b ", 2006, 33), ("b", 2008, 40), ("b", 2009, 38), ("b", 2010, 45)],
        *[("c", 2000, 1), ("c", 2001, 0), ("c", 2002, 0), (None, 2003, 7), ("c", None, 7)],
    ]
    table = pd.DataFrame(rows, columns=["site", "year", "n"]).sample(frac=1, random_state=1)
    result = fit.census(table.year, table.n, table.site)
    assert result.observations.x.tolist() == [5, 14, 30, 40, 38, 1]
    assert result.observations.y.tolist() == [8, 20, 33, 38, 45, 0]
    assert "12 used, 3 dropped as missing. They make 7 pairs" in str(result)


def test_seasons_are_years():
    seasons = ["1997/98", "1998-1999", "1999/00", " 2000–01", "2001", 2002]
    assert fit.census(seasons, SIZE[-6:]).aic == fit.growth(SIZE[-6:-1], SIZE[-5:]).aic


@pytest.mark.parametrize(
    ("year", "site", "error", "message"),
    [
        ([1, 2, 3, 2, 4, 5], None, ValueError, "year 2 is entered twice, in position 1.*give site"),
        ([1, 2, 1, 2, 3, 3], list("aabbbb"), ValueError, "year 3 is entered twice for site 'b'"),
        (range(0, 12, 2), None, ValueError, "no two successive years.*shortest gap is 2"),
        (range(6), list("abcdef"), ValueError, "no two successive years have counts at one site"),
        ([1, 2, 3, 5, 6, 9], None, ValueError, "at least 4 pairs.*not 3"),
        ([1, 2, 3, 4, 5, 5.5], None, ValueError, "whole number.*5.5 in position 5"),
        ([1, 2, 3, 4, 5, "2010/12"], None, TypeError, "season.*'2010/12'"),
        (pd.Series(pd.date_range("2000", periods=6)), None, TypeError, "give the year"),
    ],
)
def test_bad_years(year, site, error, message):
    with pytest.raises(error, match=message):
        fit.census(year, SIZE[-6:], site)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda _: fit.census([3, 1, 2], [4, 2, 0]), ValueError, "4 in position 0.*immigrants"),
        (lambda _: fit.growth(SIZE, NEXT, survival=1), ValueError, "survival.*below 1"),
        (lambda _: fit.growth(SIZE, NEXT, survival="fitted"), ValueError, "or 'fit'"),
        (lambda _: fit.growth(SIZE * 10**5, NEXT, survival=0.5), ValueError, "1,000,000"),
        (lambda x: x.extinction_risk(start=9, years=9, below=0), ValueError, "below"),
        (lambda x: x.extinction_risk(start=9, years=1, releases=[1, 1]), ValueError, "up to 1 y"),
        (lambda x: x.extinction_risk(start=9, years=9, releases=5), ValueError, "a list"),
        (lambda x: x.extinction_risk(start=9, years=9, releases=[-1]), ValueError, "releases"),
        (lambda x: x.release_size(95, years=9), ValueError, "probability"),
    ],
)
def test_bad_input(birds, call, error, message):
    with pytest.raises(error, match=message):
        call(birds)
