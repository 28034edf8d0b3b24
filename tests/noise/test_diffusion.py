"""Diffusions against closed forms."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.stats import gamma, invgamma, lognorm, norm

from allee import UnresolvedError, catalogue
from allee.noise import Diffusion

# Growth has to depend on the size, but here not measurably.
STEADY = catalogue.from_growth("0.3 + 1e-100 * N")
LOGISTIC = catalogue.from_growth("r * (1 - N / K)", r=1, K=10)
ALLEE = catalogue.heuristic(4, r=1, K=100, A=20)
seeded = settings(max_examples=15, derandomize=True, deadline=None, database=None)


@pytest.mark.parametrize(("calculus", "power"), [("ito", -0.2), ("stratonovich", -1.2)])
def test_geometric_brownian_motion(calculus, power):
    noisy = Diffusion(STEADY, environmental_variance=0.5, calculus=calculus)
    n = np.array([2, 3, 50, 100.0])
    expected = (n**power - 100**power) / (2**power - 100**power)
    assert_allclose(noisy.extinction_before(100, n, floor=2), expected, atol=1e-9)


def test_demographic_noise_keeps_small_risks_accurate():
    n = np.array([0, 0.5, 5, 100])
    risks = Diffusion(STEADY, demographic_variance=2).extinction_before(1000, n)
    assert_allclose(risks[:3], np.exp(-0.3 * n[:3]), rtol=1e-7)
    # Far below the promised 1e-10, a risk still has its leading digits.
    assert_allclose(risks[3], np.exp(-30), rtol=1e-3)


def test_stratonovich_demographic_noise_is_singular_at_zero():
    noisy = Diffusion(STEADY, demographic_variance=2, calculus="stratonovich")
    assert noisy.extinction_before(500, 4) == pytest.approx(gamma.sf(1.2, 0.5), rel=1e-7)


def test_mixed_noise():
    noisy = Diffusion(STEADY, demographic_variance=2, environmental_variance=0.1)
    assert noisy.extinction_before(1e6, 7) == pytest.approx((1 + 0.7 / 2) ** -5, rel=1e-7)


@pytest.mark.parametrize("scale", [1e-3, 1, 1e9])
def test_a_linear_threshold_blurs_into_a_normal_curve_at_any_scale(scale):
    model = catalogue.from_growth("N / A - 1", A=scale)
    noisy = Diffusion(model, demographic_variance=2e-4 * scale)
    z = np.array([-2, 0, 1])
    assert_allclose(noisy.extinction_before(3 * scale, scale * (1 + z / 100)), norm.sf(z), 1e-7)


@seeded
@given(st.floats(0.1, 5), st.floats(0, 0.2))
def test_the_risk_falls_and_bends_at_the_threshold_whatever_the_noise(alpha, beta):
    noisy = Diffusion(ALLEE, demographic_variance=alpha, environmental_variance=beta)
    drops = -np.diff(noisy.extinction_before(90, np.arange(0.5, 60)))
    assert drops.min() >= -1e-12
    assert drops.argmax() == 19


@pytest.mark.parametrize(
    ("calculus", "variance", "shape"),
    [("ito", 0.2, 9), ("ito", 1.99, 2 / 1.99 - 1), ("stratonovich", 4, 0.5)],
)
def test_the_noisy_logistic_has_a_gamma_density(calculus, variance, shape):
    noisy = Diffusion(LOGISTIC, environmental_variance=variance, calculus=calculus)
    n = np.array([0.01, 3, 10, 30])
    expected = gamma.pdf(n, shape, scale=5 * variance)
    assert_allclose(noisy.stationary_density(n, ceiling=600), expected, rtol=1e-6)


def test_a_floor_gives_a_threshold_model_a_density():
    noisy = Diffusion(ALLEE, demographic_variance=1, environmental_variance=0.05)
    n = np.geomspace(1, 300, 5000)
    density = noisy.stationary_density(n, floor=1, ceiling=300)
    assert np.trapezoid(density, n) == pytest.approx(1, abs=1e-5)


# Under Stratonovich's calculus, demographic noise acts as immigration of a quarter of its variance.
CALCULI = [("ito", 0), ("stratonovich", 0.25)]


@pytest.mark.parametrize(("calculus", "extra"), CALCULI)
@pytest.mark.parametrize("inflow", [-3, 0.1, 0.3, 0.49, 0.499999])
def test_weak_immigration_gives_an_incomplete_gamma_function(calculus, extra, inflow):
    model = catalogue.from_growth("0.3 + c / N", c=inflow - extra)
    noisy = Diffusion(model, demographic_variance=1, calculus=calculus)
    n = np.array([0, 1e-100, 1e-9, 1, 8])
    expected = gamma.sf(0.6 * n, 1 - 2 * inflow)
    assert_allclose(noisy.extinction_before(200, n), expected, rtol=1e-6)


@pytest.mark.parametrize(("calculus", "extra"), CALCULI)
@pytest.mark.parametrize("inflow", [0.5, 0.500001, 2])
@pytest.mark.parametrize("variance", [1, 0.7])
def test_strong_immigration_keeps_zero_out_of_reach(calculus, extra, inflow, variance):
    model = catalogue.from_growth("1 - N / 100 + c / N", c=(inflow - extra) * variance)
    noisy = Diffusion(model, demographic_variance=variance, calculus=calculus)
    assert noisy.extinction_before(80, [0, 1e-50, 1]).tolist() == [1, 0, 0]
    assert noisy.extinction_before(80, 1, floor=0.01) > 0


def test_immigration_into_a_logistic_population_matches_quadrature():
    def area(low, high, **weight):
        power = 0 if weight else -0.98
        return quad(lambda n: n**power * np.exp(n * n / 100 - 2 * n), low, high, **weight)[0]

    expected = area(1, 80) / (area(1, 80) + area(0, 1, weight="alg", wvar=(-0.98, 0)))
    noisy = Diffusion(catalogue.from_growth("1 - N/100 + 0.49/N"), demographic_variance=1)
    assert noisy.extinction_before(80, 1) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(("calculus", "extra"), CALCULI)
@pytest.mark.parametrize("inflow", [1e-6, 0.2, 0.49, 0.5, 0.51, 2, 300])
def test_immigration_gives_a_sink_a_gamma_density(calculus, extra, inflow):
    model = catalogue.from_growth("c / N - 0.4", c=inflow)
    noisy = Diffusion(model, demographic_variance=1, calculus=calculus)
    n = np.array([1e-60, 0.01, 1, 2.5 * inflow])
    expected = gamma.pdf(0.8 * n, 2 * (inflow + extra)) * 0.8
    for size, density in zip(n, expected, strict=True):
        found = noisy.stationary_density(size, ceiling=3000)
        assert found == pytest.approx(density, rel=1e-6, abs=1e-14)


@pytest.mark.parametrize(("calculus", "shape"), [("ito", 3), ("stratonovich", 2)])
def test_immigration_with_environmental_noise_gives_an_inverse_gamma_density(calculus, shape):
    model = catalogue.from_growth("3 / N - 0.5")
    noisy = Diffusion(model, environmental_variance=0.5, calculus=calculus)
    n = np.array([1e-40, 1, 5, 40])
    expected = invgamma.pdf(n, shape, scale=12)
    assert_allclose(noisy.stationary_density(n, ceiling=1e7), expected, rtol=1e-6)


def test_gompertz_growth_gives_a_lognormal_density():
    noisy = Diffusion(catalogue.from_growth("-log(N)"), environmental_variance=2)
    n = np.array([0.01, 1, 5])
    expected = lognorm.pdf(n, 1, scale=np.exp(-1))
    assert_allclose(noisy.stationary_density(n, ceiling=1e4), expected, rtol=1e-6)


@pytest.mark.parametrize(("calculus", "shape"), [("ito", 3), ("stratonovich", 4)])
def test_a_fixed_harvest_reaches_zero_without_demographic_noise(calculus, shape):
    model = catalogue.from_growth("1 - 3 / N")
    noisy = Diffusion(model, environmental_variance=0.5, calculus=calculus)
    n = np.array([0, 1, 5, 40])
    assert_allclose(noisy.extinction_before(1e7, n), invgamma.sf(n, shape, scale=12), rtol=1e-6)


def test_demographic_noise_is_found_however_small_the_sizes_at_which_it_matters():
    noisy = Diffusion(STEADY, demographic_variance=1e-50, environmental_variance=0.59)
    power = 1 - 0.6 / 0.59
    at_start, at_ceiling = (1 + 0.59e50 * np.array([1, 100])) ** power
    expected = (at_start - at_ceiling) / (1 - at_ceiling)
    assert noisy.extinction_before(100, 1) == pytest.approx(expected, rel=1e-6)


def test_a_limit_approached_too_slowly_is_refused():
    model = catalogue.from_growth("(0.5 - 0.3 / log(1000 / N)) / N")
    with pytest.raises(UnresolvedError, match="not settled"):
        Diffusion(model, demographic_variance=1).extinction_before(80, 1)


@pytest.mark.parametrize("calculus", ["ito", "stratonovich"])
@pytest.mark.parametrize("growth", ["1 - N", "1 / sqrt(N) - 1", "1 - N - 0.1 / N"])
def test_without_immigration_demographic_noise_leaves_no_density(calculus, growth):
    noisy = Diffusion(catalogue.from_growth(growth), demographic_variance=1, calculus=calculus)
    with pytest.raises(ValueError, match="without immigration"):
        noisy.stationary_density(1, ceiling=30)


def test_noise_too_faint_to_resolve_is_refused(monkeypatch):
    monkeypatch.setattr("allee.noise._diffusion.GRIDS", [2049, 4097, 8193])
    with pytest.raises(UnresolvedError, match="too faint"):
        Diffusion(ALLEE, demographic_variance=1e-9).extinction_before(80, 20)


WEATHER = Diffusion(ALLEE, environmental_variance=0.1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Diffusion(ALLEE), "must be above 0"),
        (lambda: Diffusion(ALLEE, demographic_variance=-1), "demographic_variance"),
        (lambda: Diffusion(ALLEE, demographic_variance=1, calculus="Ito"), "calculus"),
        (lambda: WEATHER.extinction_before(80, 5), "floor must be above 0"),
        (lambda: WEATHER.extinction_before(80, 0.5, floor=1), "start"),
        (lambda: WEATHER.extinction_before(80, np.nan, floor=1), "start"),
        (lambda: WEATHER.extinction_before(1, 1, floor=2), "ceiling"),
        (lambda: WEATHER.stationary_density(0.5, ceiling=80, floor=1), "size"),
        (lambda: WEATHER.stationary_density(5, ceiling=80), "g.0. = -0.2 does not exceed"),
        (
            lambda: Diffusion(LOGISTIC, environmental_variance=2).stationary_density(5, ceiling=80),
            "no stationary density",
        ),
        (
            lambda: Diffusion(LOGISTIC, demographic_variance=1).stationary_density(5, ceiling=80),
            "demographic noise",
        ),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
