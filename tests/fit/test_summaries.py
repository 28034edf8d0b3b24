"""What a fit says of itself: in words, as a row of a table, and after a journey as a pickle."""

import math
import pickle
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pandas as pd
import pytest

from allee import fit

N = np.array([5, 10, 20, 40, 80, 160, 320])
YOUNG = np.array([2, 9, 33, 70, 101, 120, 131])
FITS = [
    lambda: fit.establishment(N, [0, 1, 4, 9, 10, 10, 10], 10),
    lambda: fit.growth(N, YOUNG, survival=0, distribution="poisson-binomial"),
    lambda: fit.census(range(7), YOUNG),
    lambda: fit.stock_recruitment(N, YOUNG),
    lambda: fit.stock_recruitment(N, YOUNG, curve="ricker", autocorrelation=True),
    lambda: fit.sex_determination(range(7), YOUNG, YOUNG[::-1]),
    lambda: fit.sex_determination(range(7), [0, 3, 9, 9, 9, 4, 0], [9, 6, 0, 0, 0, 5, 9], "humped"),
]


@pytest.mark.parametrize("make", FITS)
def test_a_fit_can_be_pickled_before_or_after_its_intervals(make):
    result = make()
    early = pickle.loads(pickle.dumps(result))
    row = result.to_dict()
    assert pickle.loads(pickle.dumps(result)).to_dict() == row
    assert {type(x) for x in row.values()} <= {str, int, float, type(None)}
    first = next(iter(result.estimates))
    assert early.estimates[first] == result.estimates[first]


def test_a_fit_comes_back_from_another_process():
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        result = pool.submit(fit.stock_recruitment, N, YOUNG).result()
    assert result.critical_stock(1) == fit.stock_recruitment(N, YOUNG).critical_stock(1)


def test_many_fits_make_one_table():
    results = [FITS[0](), FITS[4]()]
    table = pd.DataFrame([result.to_dict() for result in results])
    assert table.aic.tolist() == [result.aic for result in results]
    assert table.depensation_high[1] == results[1].estimates["depensation"].high
    assert table.notes[1] == " ".join(results[1].notes)


def test_a_reversed_effect_is_named():
    noise = np.random.default_rng(1).lognormal(0, 0.05, 7)
    for result in (
        fit.establishment(N, [40, 42, 45, 48, 51, 54, 57], 100, ceiling=1),
        fit.stock_recruitment(N, N**0.7 * noise, autocorrelation=False),
        fit.stock_recruitment(N, N**0.7 * noise, curve="ricker", autocorrelation=False),
    ):
        assert result.aic < result.null_aic
        assert "On the contrary, each" in str(result)
        assert "does better in a small" in str(result)
        assert "with it" not in str(result)


def test_evidence_is_claimed_only_if_the_interval_excludes_no_effect():
    rng, seen = np.random.default_rng(1), set()
    for _ in range(30):
        recruits = rng.lognormal(0, 0.5, 7) * N**1.5
        result = fit.stock_recruitment(N, recruits, curve="ricker", autocorrelation=False)
        evident = result.estimates["depensation"].low > 1
        if (kind := (evident, result.p_value < 0.05)) not in seen:
            assert ("Evidence of" in str(result)) == evident
            assert ("Only a hint" in str(result)) == (result.p_value < 0.05 and not evident)
        seen.add(kind)
    assert len(seen) == 3


def test_an_open_end_in_a_far_part_of_the_region():
    spawners = [670300, 92590, 10460000, 303900, 157200]
    result = fit.stock_recruitment(
        spawners, [358600, 230000, 996400, 179800, 543400], autocorrelation=False
    )
    assert result.estimates["half_saturation"].low == 0


def test_large_and_small_numbers_are_plain_in_text_and_typeset_in_html():
    result = fit.stock_recruitment(N * 1e-7, YOUNG * 1e7)
    assert "e-6" in str(result)
    assert str(result).encode("cp1252")
    assert "× 10<sup>−6</sup>" in result._repr_html_()


@pytest.mark.parametrize(("gap", "other"), [(2, 4), (0, 6), (6, 1)])
def test_columns_with_gaps_dropped_in_different_rows_are_refused(gap, other):
    table = pd.DataFrame({"x": N, "y": YOUNG}, dtype=float)
    table.loc[gap, "x"] = table.loc[other, "y"] = math.nan
    with pytest.raises(ValueError, match="different indexes"):
        fit.growth(table.x.dropna(), table.y.dropna())


def test_recruits_may_lag_behind_their_spawners():
    table = pd.DataFrame({"x": N, "y": YOUNG}, index=list("abcdefg"))
    lagged = fit.stock_recruitment(table.x[:-1], table.y[1:])
    assert lagged.aic == fit.stock_recruitment(N[:-1], YOUNG[1:]).aic


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: fit.stock_recruitment([0, *N[1:]], N), ValueError, "no spawners says nothing"),
        (lambda: fit.growth(N.astype("timedelta64[D]"), N), TypeError, "size must be a number"),
        (lambda: fit.growth(pd.Series(pd.to_timedelta(N)), N), TypeError, "size must be a number"),
        (lambda: fit.establishment(np.array(5), [1]), TypeError, "released must be one column"),
        (lambda: fit.establishment([5], [1], np.array(5)), TypeError, "trials must be one column"),
        (lambda: fit.growth(N, N, distribution=pd.NA), ValueError, "distribution must be one of"),
        (lambda: fit.growth(N, N, survival=pd.NA), TypeError, "survival must be"),
        (lambda: fit.sex_determination(N, N, N, pd.NA), ValueError, "pattern must be one of"),
        (lambda: fit.stock_recruitment(N, N, curve="shepherd"), ValueError, "'ricker'"),
        (lambda: fit.stock_recruitment(N, N, autocorrelation=0.6), TypeError, "autocorrelation"),
        (lambda: fit.stock_recruitment(N, N, year=N % 7), ValueError, "year 3 is entered twice"),
        (lambda: fit.stock_recruitment(N[2:], N[2:]), ValueError, "least 6"),
    ],
)
def test_bad_input(call, error, message):
    with pytest.raises(error, match=message):
        call()
