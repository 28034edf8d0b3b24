"""The kernels against the models' statements, SciPy's distributions and finite differences."""

import numpy as np
import pytest
from scipy import optimize, stats
from scipy.special import expit, logsumexp

from allee.fit._census import Census, CensusOfSexes
from allee.fit._newton import differences, minimise
from allee.fit._stock import BevertonHolt, Ricker

SIZE = np.array([1.0, 2, 9, 40, 300, 700, 900])
NEXT = np.array([0.0, 5, 7, 61, 257, 256, 1300])


def assert_derivatives(model, x, axes):
    _, gradient, hessian = model.expand(x)
    for axis in axes:
        step = 1e-5 * np.eye(len(x))[axis]
        up, down = model.expand(x + step), model.expand(x - step)
        assert gradient[axis] == pytest.approx((up[0] - down[0]) / 2e-5, rel=1e-5, abs=1e-4)
        assert hessian[axis] == pytest.approx((up[1] - down[1]) / 2e-5, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("curve", [BevertonHolt, Ricker])
@pytest.mark.parametrize("memory", [0.0, -0.4, 1.2])
def test_a_stock_is_multivariate_normal_in_its_logs(curve, memory):
    years = np.array([0, 1, 2, 5, 6, 8, 9])
    model = curve(SIZE, NEXT + 1, np.diff(years).astype(float), remembers=True)
    x = np.array([0.2, 0.7, 1.4, memory, 0.1])
    p = model.named(x)
    covariance = model.variance(p)[0] * np.exp(0.2) * np.tanh(memory) ** abs(years - years[:, None])
    logs = np.log(NEXT + 1)
    expected = logs.sum() - stats.multivariate_normal.logpdf(
        logs, np.log(model.curve(p, SIZE)), covariance
    )
    assert [model.expand(x)[0], *model.costs(x[None])] == pytest.approx([expected] * 2)
    assert_derivatives(model, x, range(5))


@pytest.mark.parametrize("survival", [-800.0, -3.0, 2.0])
@pytest.mark.parametrize("scatter", [0.0, 1e-11, 0.1, 4.0, 12.0])
def test_a_count_is_survivors_plus_recruits(scatter, survival):
    model = Census(SIZE, NEXT, True, None)
    x = np.array([-0.3, 0.5, 1.5, scatter, survival])
    p, kept = model.named(x), np.arange(901)[:, None]
    mean, k = model.recruits(p, SIZE), 1 / max(model.excess(p), 1e-9)
    young = stats.poisson(mean) if scatter < 1e-9 else stats.nbinom(k, k / (k + mean))
    adults = stats.binom.pmf(kept, SIZE, expit(survival))
    parts = stats.binom.logpmf(kept, SIZE, expit(survival)) + young.logpmf(NEXT - kept)
    expected = -logsumexp(parts, axis=0).sum()
    assert model.expand(x)[0] == pytest.approx(expected, abs=1e-6)
    assert_derivatives(model, x, range(5))
    at_most, at_least = model.tails(p)  # Rough where the survivors are many: they are sampled.
    assert at_most == pytest.approx((adults * young.cdf(NEXT - kept)).sum(axis=0), abs=0.04)
    assert at_least == pytest.approx((adults * young.sf(NEXT - kept - 1)).sum(axis=0), abs=0.04)


@pytest.mark.parametrize("survival", [-800.0, 0.5])
def test_a_count_of_two_sexes(survival):
    size, following = SIZE[:4], NEXT[:4]
    model, x = CensusOfSexes(size, following, False, None), np.array([-0.3, 0.5, 1.5, 0, survival])
    kept, females = np.arange(41)[:, None], np.arange(41)[:, None, None]
    mean = model.recruits(model.named(x), size) * 2 * females / size
    parts = stats.binom.pmf(females, size, 0.5) * stats.binom.pmf(kept, size, expit(survival))
    chances = (parts * stats.poisson.pmf(following - kept, mean)).sum(axis=(0, 1))
    assert model.expand(x)[0] == pytest.approx(-np.log(chances).sum())
    assert_derivatives(model, x, range(5))


@pytest.mark.parametrize(("top", "expected"), [(2.0, [1, 1]), (0.5, [0.5, 0.25])])
def test_newtons_method_follows_a_curved_valley_to_a_minimum_or_a_wall(top, expected):
    low, high = np.array([-2.0, -2.0]), np.array([top, 2.0])
    found, _ = minimise(lambda x: differences(optimize.rosen, x), np.array([-1.2, 1]), low, high)
    assert found == pytest.approx(expected, abs=1e-3)
