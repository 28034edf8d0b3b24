"""The root finder and the evaluators under it, against roots that are known beforehand."""

import math

import mpmath
import numpy as np
import pytest
import sympy as sp

from allee.dynamics._evaluate import limit_at, precise, sign
from allee.dynamics._roots import positive_roots

x, k = sp.symbols("x k", positive=True)
p, q, s, gap = sp.symbols("p q s gap", real=True)


def close(values, rel=1e-13):
    return pytest.approx(values, rel=rel, abs=0)


@pytest.mark.parametrize("seed", range(30))
def test_an_expanded_cubic_gives_back_its_positive_roots(seed):
    rng = np.random.default_rng(seed)
    roots = 10 ** rng.uniform(-12, 12) * 10 ** rng.uniform(-2, 2, 3) * rng.choice([-1, 1, 1], 3)
    cubic = sp.expand((x - p) * (x - q) * (x - s))
    found = positive_roots(cubic, x, dict(zip([p, q, s], roots, strict=True)))
    assert found == close(sorted(roots[roots > 0]))


@pytest.mark.parametrize("scale", [1e-20, 1e-3, 1, 1e9, 1e20])
@pytest.mark.parametrize("width", [1e-2, 1e-6, 1e-11])
def test_roots_next_to_a_fold_are_told_apart(scale, width):
    parabola = sp.expand((x / k - 3) ** 2)
    values = {k: scale, gap: width}
    found = positive_roots(parabola - gap**2, x, values)
    assert found == close([scale * (3 - width), scale * (3 + width)], rel=1e-15)
    assert positive_roots(parabola + gap**2, x, values) == []


@pytest.mark.parametrize("width", [1e-3, 1e-9])
def test_three_roots_next_to_a_cusp_are_told_apart(width):
    cubic = sp.expand((x - 7) ** 3 - gap**2 * (x - 7))
    assert positive_roots(cubic, x, {gap: width}) == close([7 - width, 7, 7 + width])


@pytest.mark.parametrize("power", [2, 3, 4])
@pytest.mark.parametrize("root", [0.1, 1, 12345.678])
def test_a_repeated_root_is_reported_once(power, root):
    assert positive_roots((x - p) ** power, x, {p: root}) == close([root])


@pytest.mark.parametrize("level", [1e-200, 1e-5, 0.3, 0.36787944])
def test_both_branches_of_lamberts_function(level):
    branches = [-float(mpmath.lambertw(-level, branch)) for branch in (0, -1)]
    assert positive_roots(x * sp.exp(-x) - p, x, {p: level}) == close(branches, rel=1e-10)


@pytest.mark.parametrize("root", [1e-290, 1e-40, 1e40, 1e99])
def test_roots_far_beyond_any_sensible_scale(root):
    assert positive_roots(sp.log(x / k), x, {k: root}) == close([root])


def test_round_roots_come_out_round():
    assert positive_roots((x - 2) * (x - 10) * (x - p), x, {p: 0.3}) == [0.3, 2.0, 10.0]


@pytest.mark.parametrize(
    "expression",
    [
        1 / (x - 2),
        1 / (x - 1) ** 3,
        sp.Piecewise((-1, x < 2), (sp.Rational(1, 10), True)),
        sp.Piecewise((-sp.Rational(1, 10), x < 2), (1, True)),
    ],
)
def test_a_pole_or_a_jump_is_no_root(expression):
    assert positive_roots(expression, x, {}) == []


@pytest.mark.parametrize("expression", [sp.exp(-x), 1 - sp.exp(-x) - x, x / (x + 1) - 1])
def test_rounding_and_underflow_make_no_roots(expression):
    assert positive_roots(expression, x, {}) == []


def test_kinks_and_partly_undefined_expressions():
    assert positive_roots(1 - sp.Abs(x - 2), x, {}) == [1, 3]
    assert positive_roots(sp.sqrt(5 - x) - 1, x, {}) == [4]


def test_the_search_stops_at_the_upper_limit():
    assert positive_roots((x - 1) * (x - 3), x, {}, upper=2) == [1]


def test_values_are_read_as_the_decimals_that_they_print_as():
    assert abs(precise(p + q - s, {p: 0.1, q: 0.2, s: 0.3})) < 1e-39


def test_sign_tells_rounding_from_a_tiny_value():
    assert {sign(p * q - s, {p: n / 10, q: 0.7, s: 7 * n / 100}) for n in range(1, 30)} == {0}
    assert sign(-sp.exp(-x), {x: 1e6}) == -1
    assert math.isnan(sign(sp.sqrt(p), {p: -1}))


def test_zero_over_zero_is_approached():
    assert limit_at((1 - sp.exp(-k * x)) / x, {x: 0, k: 3}) == 3
