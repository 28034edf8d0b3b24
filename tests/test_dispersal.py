import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from allee import UnresolvedError
from allee.dispersal import Release
from allee.parasitoid import Parasitoid

WASP = Parasitoid(birth=4, virgin_birth=1, death=1, search_area=1, sex_ratio=0.4)
RELEASE = Release(WASP, diffusion=0.7, width=1.3)


@pytest.fixture(scope="module")
def least():
    return RELEASE.smallest()


def bell(radius, variance):
    return np.exp(-(radius**2) / (2 * variance)) / (2 * np.pi * variance)


def on_a_square(males, females, time, dt=0.04):
    """RELEASE by another method: diffusion by Fourier transform, between bouts of breeding."""
    x = np.arange(-32, 32) * 0.6
    state = np.multiply.outer([males, females], bell(np.hypot(*np.meshgrid(x, x)), 1.3**2))
    k = 2 * np.pi * np.fft.fftfreq(64, 0.6)
    half_flight = np.exp(-0.7 * np.add.outer(k**2, k[:33] ** 2) * dt / 2)

    def fly(state):
        return np.maximum(np.fft.irfft2(np.fft.rfft2(state) * half_flight), 0)

    for _ in range(round(time / dt)):
        state = fly(state)
        state = fly(state + dt * WASP.change(*state + dt / 2 * WASP.change(*state)))
    return state.sum(axis=(1, 2)) * 0.6**2


@settings(max_examples=15)
@given(st.floats(-2, 3), st.floats(-1, 1), st.floats(0, 5))
def test_males_alone_spread_as_a_bell_and_die(diffusion, width, time):
    release = Release(WASP, diffusion=10**diffusion, width=10**width, rings=200)
    profile = release.project(50, 0, time=time)
    left = 50 * math.exp(-time)
    exact = left * bell(profile.radius, release.width**2 + 2 * release.diffusion * time)
    np.testing.assert_allclose(profile.males, exact, atol=2e-3 * exact[0])
    assert profile.area @ profile.males == pytest.approx(left, rel=1e-4)
    assert not profile.females.any()


def test_a_projection_matches_a_solution_on_a_square():
    profile = replace(RELEASE, rings=400).project(10, 20, time=4)
    totals = [profile.area @ profile.males, profile.area @ profile.females]
    np.testing.assert_allclose(totals, on_a_square(10, 20, 4, dt=0.01), rtol=5e-4)


def test_the_smallest_release_separates_fates_on_a_square():
    mix = RELEASE.smallest(male_share=0.3, precision=1e-3) * np.array([0.3, 0.7])
    assert on_a_square(*0.995 * mix, 24)[1] < 0.1 < 1e3 < on_a_square(*1.005 * mix, 24)[1]
    assert RELEASE.establishes(*1.005 * mix) is True
    assert RELEASE.establishes(*0.995 * mix) is False


def test_a_rough_search_errs_upward_by_less_than_its_precision(least):
    assert least < RELEASE.smallest(precision=0.02) < 1.02 * least


def test_without_flight_only_the_centre_matters():
    peak = replace(RELEASE, diffusion=0).smallest(precision=1e-4) / 2 * bell(0, 1.3**2)
    assert WASP.survives(*[[0.999 * peak, 1.001 * peak]] * 2).tolist() == [False, True]


def test_errors_fall_fourfold_as_rings_double(least):
    steps = np.diff([*(replace(RELEASE, rings=n).smallest() for n in (25, 50)), least])
    assert steps[0] / steps[1] == pytest.approx(4, abs=0.2)


def test_units_do_not_matter(least):
    # Lengths a thousand times longer, and time fifty times faster.
    wasp = replace(WASP, birth=200, virgin_birth=50, death=50, search_area=1e6)
    rescaled = Release(wasp, diffusion=0.7 * 50e6, width=1300)
    assert rescaled.smallest() == pytest.approx(least, rel=1e-4)


def test_a_dense_start_is_not_mistaken_for_success():
    assert Release(WASP, diffusion=1, width=0.001).establishes(2, 2) is False


def test_hopeless_releases():
    sterile = Release(replace(WASP, birth=1), diffusion=1, width=1)
    diploid = Release(replace(WASP, virgin_birth=0), diffusion=1, width=1)
    assert sterile.smallest() == diploid.smallest(0) == RELEASE.smallest(1) == math.inf
    assert not sterile.establishes(1e9, 1e9)
    assert not diploid.establishes(0, 1e9)
    assert not RELEASE.establishes(0, 0)


def test_too_few_rings_are_reported():
    marginal = replace(WASP, birth=1.7)
    with pytest.raises(UnresolvedError, match="more rings"):
        Release(marginal, diffusion=1, width=0.1, rings=20).smallest(precision=1e-3)


@pytest.mark.parametrize(
    "change",
    [{"species": "wasp"}, {"diffusion": -1}, {"width": 0}, {"width": 1e-9}, {"rings": 10**9}],
)
def test_bad_releases_are_refused(change):
    with pytest.raises((TypeError, ValueError), match=f"{next(iter(change))} must be"):
        replace(RELEASE, **change)


def test_bad_arguments_are_refused():
    with pytest.raises(ValueError, match="females must be"):
        RELEASE.establishes(1, np.nan)
    with pytest.raises(ValueError, match="male_share must be"):
        RELEASE.smallest(50)
    with pytest.raises(ValueError, match="precision must be"):
        RELEASE.smallest(precision=0)
    with pytest.raises(ValueError, match="time must be"):
        RELEASE.project(1, 1, time=1000)
