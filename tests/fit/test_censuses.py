"""Censuses as they come from the field, and the risks and releases that follow from them."""

import math

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from allee import UnresolvedError, fit, plot
from fit.studies import DECLINING, Species, counted, fit_sites
from fit.test_filter import SIZES, transitions

BIRD = Species(0.9, 0.3, 0.02, 8, 0.4)
COUNTS = [120, 131, 104, 112, 95, 101, 90, 83, 90, 71, 77, 64, 66, 55, 61, 52]


def exact_risks(result, years, below=1, releases=()):
    """For every start, from the whole transition matrix of the best fit, or else of the truth."""
    names = ["growth_rate", "crowding", "half_saturation", "noise"]
    best = Species(0.9, *(result.estimates[x].value for x in names)) if result else BIRD
    moves, risk = transitions(best), np.zeros(len(SIZES))
    for added in reversed([*releases, *[0] * (years - len(releases))]):
        risk[:below] = 1
        risk = moves @ risk[np.minimum(SIZES + added, SIZES[-1])]
    return np.where(below > SIZES, 1, risk)


@pytest.fixture(scope="module")
def known():
    """So many pairs that the parameters are all but known."""
    size = np.geomspace(2, 60, 1200).astype(int)
    return fit.growth(size, BIRD.step(np.random.default_rng(1), size), survival=0.9)


@pytest.fixture(scope="module")
def birds():
    return fit.census(range(2001, 2017), COUNTS)


@pytest.mark.parametrize(("below", "expected"), [(1, 0.087423), (5, 0.180507)])
def test_risks_against_values_from_a_plain_implementation(known, below, expected):
    assert exact_risks(None, 50, below)[10] == pytest.approx(expected, abs=1e-6)
    risk = known.extinction_risk(start=10, years=50, below=below)
    assert risk.low < expected < risk.high < risk.low + 0.25
    assert risk.value == pytest.approx(exact_risks(known, 50, below)[10], abs=0.015)


@pytest.mark.parametrize(
    ("start", "years", "below", "releases"),
    [(4, 20, 1, [3, 0, 2]), (6, 2, 6, [1, 2]), (1, 1, 1, [])],
)
def test_risks_against_the_whole_chain(known, start, years, below, releases):
    risk = known.extinction_risk(start=start, years=years, below=below, releases=releases)
    assert risk.value == pytest.approx(exact_risks(known, years, below, releases)[start], abs=0.01)


def test_a_release_size_is_the_least_that_is_safe_enough(known):
    size = known.release_size(0.95, years=10, below=3)
    assert size.value == pytest.approx(np.argmax(exact_risks(known, 10, 3) <= 0.05), abs=1)
    assert size.low <= size.value <= size.high < 2 * size.value
    short, enough = (
        known.extinction_risk(start=x, years=10, below=3) for x in (size.value - 1, size.value)
    )
    assert short.value > 0.05 >= enough.value
    assert known.release_size(0.95, years=20, below=100).value == math.inf


def test_risks_repeat_and_a_list_of_years_gives_a_list(birds):
    risks = birds.extinction_risk(years=[20, 0, 5], below=30)
    assert risks == [birds.extinction_risk(years=x, below=30) for x in (20, 0, 5)]
    assert risks[1].value < risks[2].value < risks[0].value
    assert fit.census(range(16), COUNTS).extinction_risk(years=5, below=30) == risks[2]


def test_the_futures_are_those_of_the_risk(birds):
    futures = birds.simulate(years=10, replicates=5000, seed=1)
    assert futures.shape == (5000, 11)
    assert (futures == birds.simulate(years=10, replicates=5000, seed=1)).all()
    assert 48 < np.median(futures[:, 0]) < 60
    risk = birds.extinction_risk(years=10, below=30).value
    assert (futures.min(axis=1) < 30).mean() == pytest.approx(risk, abs=0.025)


def test_a_population_already_below_the_level(birds):
    assert birds.extinction_risk(start=19, years=0, below=20).low == 1
    assert birds.extinction_risk(start=20.0, years=0, below=20).high == 0
    gone = fit.census(range(9), [9, 7, 4, 3, 1, 0, 0, 0, 0], error=0)
    assert gone.extinction_risk(years=1).value == 1


def test_a_declining_bird_is_vulnerable_but_not_endangered():
    """Truly all are. Where luck and error hide the decline, the risk may come out under 10%."""
    rng, evident = np.random.default_rng(1), 0
    for _ in range(10):
        result = fit.census(range(30), counted(rng, DECLINING.history(rng, [120], 30)[:, 0], 0.2))
        extinct = (result.simulate(years=100, seed=1) == 0).mean(axis=0)
        assert extinct[20] < 0.2
        assert extinct[100] > 0.005
        if result.estimates["trend"].value < -0.025:
            evident += 1
            assert extinct[100] > 0.1
    assert evident >= 3


def test_errors_of_counting_are_not_taken_for_swings():
    rng, steady = np.random.default_rng(1), Species(0.95, 0.05 * math.e, 1 / 200, noise=0.1)
    result = fit.census(range(40), counted(rng, steady.history(rng, [200], 40)[:, 0], 0.15))
    assert result.estimates["error"].low < 0.15 < result.estimates["error"].high < 0.22
    risk = result.extinction_risk(years=50, below=120)
    assert risk.low == 0
    assert risk.value < 0.15


def test_falls_within_gaps_are_seen():
    gap = [None] * 4
    counts = [1000, 1060, 970, 1040, *gap, 330, 355, 320, 340, *gap, 100, 112, 96, 104]
    assert fit.census(range(20), counts).extinction_risk(years=30, below=30).value > 0.6


def test_counts_at_uneven_intervals_give_a_yearly_trend():
    years = np.array([0, 2, 5, 7, 8, 11, 13, 16, 18, 21])
    counts = counted(np.random.default_rng(1), 500 * 0.95**years, 0.03)
    trend = fit.census(years, counts).estimates["trend"]
    assert -0.06 < trend.low < -0.05 < trend.high < -0.04


def test_an_index_has_no_unit_and_needs_a_level():
    index = np.array([3.2, 3.9, 4.4, 3.1, 2.7, 3.5, 4.1, 4.6])
    result, rescaled = (fit.census(range(8), index * unit) for unit in (1, 1e-5))
    risk = result.extinction_risk(years=10, below=2).value
    assert 0.02 < risk < 0.4
    assert rescaled.extinction_risk(years=10, below=2e-5).value == pytest.approx(risk, abs=0.03)
    with pytest.raises(ValueError, match=r"below must be given.*an index"):
        result.extinction_risk(years=10)


@pytest.mark.parametrize("year", range(1, 8))
def test_exact_counts_revive_only_after_a_release_since_the_zero(year):
    counts, added = [9, 7, 3, 0, None, None, 5, 8, 9], np.zeros(9)
    added[year] = 2 * (year != 3)
    if year in (4, 5):
        assert fit.census(range(9), counts, error=0, added=added).rows == 7
    else:
        with pytest.raises(ValueError, match="0 after a count of 0, but is 5 in position 6"):
            fit.census(range(9), counts, error=0, added=added)


def test_an_animal_can_be_missed_unless_counts_are_exact():
    counts = [4, 2, 0, 1, 3, 6, 5, 9]
    assert fit.census(range(8), counts).extinction_risk(years=1).value < 0.05
    with pytest.raises(ValueError, match=r"0 after a count of 0, but is 1 in position 3.*error=0"):
        fit.census(range(8), counts, error=0)
    overlooked = fit.census(range(16), [*COUNTS[:8], 0, *COUNTS[9:]])
    assert overlooked.estimates["error"].high < 0.2
    assert overlooked.estimates["trend"].high < 0


def test_a_last_zero_is_not_explained_away():
    assert fit.census(range(6), [50, 60, 55, 52, 58, 0]).extinction_risk(years=0).value > 0.5


def test_a_population_that_lives_on_releases_dies_without_them():
    rng, counts = np.random.default_rng(1), [12]
    for _ in range(29):
        counts.append(rng.poisson(0.7 * counts[-1]) + 12)
    result = fit.census(range(30), counts, added=[12] * 30)
    assert result.extinction_risk(years=30).value > 0.8
    assert result.extinction_risk(years=30, releases=[12] * 30).value == 0


def test_a_release_counts_in_a_year_without_a_count_and_a_blank_is_none():
    counts = [20, 21, 19, 20, None, 61, 59, 60, 62]
    added = [None, None, None, None, 40, None, None, None, None]
    result = fit.census(range(9), counts, added=added)
    assert (result.rows, result.dropped) == (8, 1)
    assert result.predict(20) == pytest.approx(20, abs=1.5)
    assert result.aic < fit.census(range(9), counts).aic - 10


def test_a_decline_leads_the_summary_and_no_release_is_promised():
    counts = counted(np.random.default_rng(1), np.geomspace(2400, 350, 25), 0.07)
    result = fit.census(range(25), counts)
    assert next(iter(result.estimates)) == "trend"
    assert result.estimates["trend"].value == pytest.approx((350 / 2400) ** (1 / 24) - 1, abs=0.005)
    assert str(result).splitlines()[1].startswith("The population fell")
    assert "no release will last" in str(result)


def test_exact_annual_counts_are_their_pairs():
    counts = Species(0, 2.5, 0.01, 10).history(np.random.default_rng(1), [12], 25)[:, 0]
    census = fit.census(range(25), counts, survival=0, error=0)
    pairs = fit.growth(counts[:-1], counts[1:], survival=0)
    assert (census.aic, census.p_value) == pytest.approx((pairs.aic, pairs.p_value))
    assert vars(census.estimates["noise"]) == pytest.approx(vars(pairs.estimates["noise"]), 1e-4)


@pytest.mark.parametrize(
    ("error", "given", "message"),
    [
        (0, {"survival": 0, "error": 0}, "survival=0"),
        (0.3, {"survival": 0.95, "error": 0}, "error=0"),
    ],
)
def test_no_decision_rests_on_what_the_counts_contradict(error, given, message):
    rng, petrel = np.random.default_rng(1), Species(0.95, 0.15, math.log(3) / 40)
    result = fit.census(
        range(60), counted(rng, petrel.history(rng, [40], 60)[:, 0], error), **given
    )
    for decision in (result.extinction_risk, result.release_size, result.simulate):
        with pytest.raises(UnresolvedError, match=f"contradict .*{message}"):
            decision(years=5)


def test_futures_keep_the_runs_of_the_past():
    def persistence(weather):
        rng, sizes = np.random.default_rng(1), [np.array([3000])]
        for each in weather:
            sizes.append(Species(0, 1.1, 3e-5).step(rng, sizes[-1], each))
        futures = fit.census(range(61), np.ravel(sizes), error=0).simulate(years=2, seed=1)
        return stats.spearmanr(*np.diff(np.log(futures)).T).statistic

    runs = np.repeat([1.1, 0.9] * 6, 5)
    assert persistence(runs) > persistence(np.random.default_rng(1).permutation(runs)) + 0.2


def test_sites_are_forecast_together_with_the_weather_that_they_share():
    rng, moth = np.random.default_rng(1), Species(0, 2, 0.002)
    together = moth.history(rng, [300] * 8, 15)
    apart = np.hstack([moth.history(rng, [300], 15) for _ in range(8)])
    spreads = []
    for counts in (together, apart):
        futures = fit_sites(counts, survival=0, error=0).simulate(years=1, seed=1)
        assert (futures[:, 0] == counts[-1].sum()).all()
        spreads.append(stats.iqr(np.log(futures[:, 1]), scale="normal"))
    # The weather alone gives 0.3, and 0.3 / √8. Doubt about the moths adds to both.
    assert 0.25 < spreads[0] < 0.55
    assert 0.08 < spreads[1] < 0.2


def test_rows_come_in_any_order_and_sites_in_any_spelling():
    sites = ["North Isle", "north isle", "North\N{NO-BREAK SPACE}Isle", " North  Isle"] * 2
    table = pd.DataFrame({"site": sites + ["b"] * 8, "year": [*range(8)] * 2, "n": COUNTS})
    table = table.sample(frac=1, random_state=1)
    result = fit.census(table.year, table.n, table.site)
    assert [counts.tolist() for _, counts in result.sites] == [COUNTS[8:], COUNTS[:8]]


def test_seasons_are_years():
    seasons = ["1997/98", "1998-1999", "1999/00", " 2000–01", "2001", 2002]
    [(years, _)] = fit.census(seasons, COUNTS[:6]).sites
    assert years.tolist() == [*range(1997, 2003)]


def test_the_forecast_shows_the_counts_and_then_the_futures(birds):
    ax = plot.forecast(birds, years=20, below=30)
    counts, median, level = ax.lines
    assert counts.get_ydata().tolist() == COUNTS
    assert median.get_xdata()[[0, -1]].tolist() == [2016, 2036]
    expected = np.median(birds.simulate(years=20, replicates=4000, seed=2), axis=0)
    assert median.get_ydata() == pytest.approx(expected, abs=2)
    assert level.get_ydata()[0] == 30
    plt.close(ax.figure)


@pytest.mark.parametrize(
    ("year", "site", "error", "message"),
    [
        ([1, 2, 3, 2, 4, 5], None, ValueError, "year 2 is entered twice, in position 1.*give site"),
        ([1, 2, 1, 2, 3, 3], list("aabbbb"), ValueError, "year 3 is entered twice for site 'b'"),
        ([1, 2, 3, 1, 2, 3], ["a", "", None, "b", "", ""], ValueError, "site is blank.*merged"),
        (range(6), list("abcdef"), ValueError, "at least 4 counts after one above 0, not 0"),
        ([1, 2, 3, 4, 5, 20_020_101], None, ValueError, "may span up to.*from 1 to 20020101"),
        ([1, 2, 3, 4, 5, 5.5], None, ValueError, "whole number.*5.5 in position 5"),
        ([1, 2, 3, 4, 5, "2010/12"], None, TypeError, "season.*'2010/12'"),
        (pd.Series(pd.date_range("2000", periods=6)), None, TypeError, "give the year"),
    ],
)
def test_bad_years_and_sites(year, site, error, message):
    with pytest.raises(error, match=message):
        fit.census(year, COUNTS[:6], site)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda _: fit.census(range(16), COUNTS, survival=1), ValueError, "survival.*below 1"),
        (lambda _: fit.census(range(16), COUNTS, survival="fitted"), ValueError, "or 'fit'"),
        (lambda _: fit.census(range(16), COUNTS, error=20), ValueError, "error.*at most 3"),
        (lambda _: fit.census(range(16), COUNTS, added=[0.5] * 16), ValueError, "added.*whole"),
        (lambda _: fit.census(range(6), [0] * 6), ValueError, "at least 4 counts"),
        (lambda _: fit.census(range(6), [5, 4, -999, 3, 2, 1]), ValueError, "-999 in position 2"),
        (lambda x: x.extinction_risk(years=9, below=0), ValueError, "below"),
        (lambda x: x.extinction_risk(years=[]), ValueError, "years must be"),
        (lambda x: x.extinction_risk(years=[5, 10**6]), ValueError, "years must be"),
        (lambda x: x.extinction_risk(start=0, years=9, releases=[20]), ValueError, "start=20"),
        (lambda x: x.extinction_risk(years=1, releases=[1, 1]), ValueError, "up to 1 y"),
        (lambda x: x.extinction_risk(years=9, releases=5), ValueError, "a list"),
        (lambda x: x.extinction_risk(years=9, releases=[-1]), ValueError, "releases"),
        (lambda x: x.release_size(95, years=9), ValueError, "probability"),
        (lambda x: x.simulate(years=100, replicates=10**9), ValueError, "replicates"),
    ],
)
def test_bad_input(birds, call, error, message):
    with pytest.raises(error, match=message):
        call(birds)
