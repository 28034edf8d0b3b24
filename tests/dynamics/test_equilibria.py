"""A reader's own equations: equilibria against closed forms, algebra and brute force."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
import sympy as sp
from scipy.optimize import fsolve

from allee import LifeHistory, UnresolvedError
from allee.dynamics import bifurcation, from_equations
from allee.dynamics._intervals import Bounds
from allee.fishery import Fishery
from allee.meanfield import MeanField


def states(model):
    return np.array([e.state for e in model.equilibria()])


def stabilities(model):
    return [e.stable for e in model.equilibria()]


def close(values, rel=1e-12):
    return pytest.approx(np.array(values, dtype=float), rel=rel, abs=0)


def test_hunted_males_match_the_reference_values(hunted):
    expected = [(0, 0), (0.001398, 0.004193), (0.223602, 0.670807)]
    assert states(hunted) == pytest.approx(np.array(expected), abs=5e-7)
    assert stabilities(hunted) == [True, False, True]
    expected = [(0, 0), (0.001416, 0.015572), (0.073584, 0.809428)]
    assert states(hunted.with_parameters(h=0.01)) == pytest.approx(np.array(expected), abs=5e-7)


@pytest.mark.parametrize(("gap", "count"), [(-1e-6, 3), (-1e-15, 3), (0, 2), (1e-15, 1)])
def test_either_side_of_a_fold(hunted, gap, count):
    assert stabilities(hunted.with_parameters(h=0.16 + gap)) == [True, False, True][:count]


@pytest.mark.parametrize(("prey", "hunters"), [(1, 1), (1e-12, 1e9), (1e20, 1e-20)])
def test_equilibria_on_an_axis_and_at_any_scale(predator, prey, hunters):
    scaled = predator.with_parameters(M=20 * prey, K=100 * prey, a=0.05 / hunters, b=0.01 / prey)
    assert states(scaled) / (prey, hunters) == close([(0, 0), (20, 0), (70, 15), (100, 0)])
    assert stabilities(scaled) == [True, False, True, False]


def test_an_equilibrium_that_is_leaving_an_axis(predator):
    assert stabilities(predator.with_parameters(d=1)) == [True, False, True]
    assert states(predator.with_parameters(d=1 - 1e-12))[2] == close([100, 8e-11], rel=1e-3)


def test_the_extent_hides_no_equilibrium(predator):
    assert replace(predator, extent=(1, 1)).equilibria() == predator.equilibria()


def test_equilibria_that_cannot_be_told_apart_are_refused_whatever_the_extent():
    """Near x = 2 nobody mates, and both nullclines run to infinity side by side."""
    young = "y*(1 - (1 - x)^2)/2"
    equations = {"x": f"{young}*(1 - x) - x/10", "y": f"{young}*(1 - y)/2 - y/10"}
    with pytest.raises(UnresolvedError, match="at_most"):
        from_equations(equations, extent=(1, 1)).equilibria()
    # The two equations give y = x / (2 − x), which leaves (1 − x) x = 1/5.
    expected = [(x, x / (2 - x)) for x in [0, *sorted(np.roots([1, -1, 0.2]))]]
    assert states(from_equations(equations, at_most=1)) == close(expected)


def test_nothing_is_sought_or_started_beyond_the_most_that_a_variable_can_be():
    model = from_equations({"x": "x*(x - a)*(x - 3)"}, at_most=1, a=0.5)
    assert states(model) == close([[0], [0.5]])
    assert bifurcation(model, "a", between=(0.5, 4)).points == []
    with pytest.raises(ValueError, match="x must be"):
        model.survives(2)


def test_two_competitors_have_nine_equilibria(competitors):
    found = states(competitors)
    even = sorted(np.roots([-5, 5.5, -1]))
    assert found[found[:, 0] == found[:, 1], 0] == close([0, *even])
    assert len(found) == 9
    assert sum(stabilities(competitors)) == 4


def test_a_two_sex_ricker_map_reduces_to_one_equation(two_sex_ricker):
    totals = states(two_sex_ricker).sum(axis=1)[1:]
    assert 4 * totals / (totals + 10) * np.exp(-0.02 * totals) == close([1, 1])
    assert stabilities(two_sex_ricker) == [True, False, True]


@pytest.mark.parametrize("seed", range(10))
def test_random_polynomial_systems_against_elimination(seed):
    """Each growth is a parabola in its own variable, so substituting gives one quartic."""
    a, b, c, d, e, f = np.random.default_rng(seed).uniform([0.05, 0.6, -0.3] * 2, [0.4, 1, 0.3] * 2)
    equations = {"x": "x*((x - a)*(b - x) - c*y)", "y": "y*((y - d)*(e - y) - f*x)"}
    model = from_equations(equations, extent=(3, 3), a=a, b=b, c=c, d=d, e=e, f=f)
    x = np.polynomial.Polynomial([0, 1])
    y = (x - a) * (b - x) / c
    roots = ((y - d) * (e - y) - f * x).roots()
    inside = [(r, y(r)) for r in roots[np.isreal(roots)].real if r > 0 and y(r) > 0]
    assert states(model) == close(sorted([(0, 0), (a, 0), (b, 0), (0, d), (0, e), *inside]), 1e-8)


MATINGS = ["x*y/(k + x)", "y*(1 - exp(-x/k))", "2*x*y/(x + y + k)", "y*x^2/(k^2 + x^2)"]


@pytest.mark.parametrize("seed", range(8))
def test_random_two_sex_systems_against_newtons_method_from_a_grid(seed):
    rng = np.random.default_rng(seed)
    births = f"b * {MATINGS[seed % 4]} * exp(-x - y)"
    b, k, p, q = 10 ** rng.uniform([0, -2, -1, -1], [1, 0, 0, 0])
    equations = {"x": f"{births} - p*x", "y": f"{births} - q*y"}
    model = from_equations(equations, extent=(9, 9), b=b, k=k, p=p, q=q)
    change = sp.lambdify([model.variables], list(model.equations.subs(model.parameters)))
    brute = {(0.0, 0.0)}
    with np.errstate(all="ignore"):
        for start in np.mgrid[-9:2:9j, -9:2:9j].reshape(2, -1).T:
            u, info, *_ = fsolve(lambda u: change(np.exp(u)) / np.exp(u), start, full_output=True)
            if np.abs(info["fvec"]).max() < 1e-11 and u.min() > -20:
                brute.add(tuple(np.exp(u).round(7)))
    assert states(model) == pytest.approx(np.array(sorted(brute)), abs=2e-7)


@pytest.mark.parametrize(
    ("equations", "expected", "stable"),
    [
        # The origin is 0/0, and whether it attracts depends on the sex ratio that a few settle on.
        (["2*x*y/(x + y) - 0.1*x - x^2", "2*x*y/(x + y) - 1.8*y"], 2, [False, True]),
        (["2*x*y/(x + y) - 0.3*x - x^2", "2*x*y/(x + y) - 1.8*y"], 1, [True]),
        (["min(x, y)*(1 - x - y) - 0.1*x", "min(x, y)*(1 - x - y) - 0.5*y"], 2, [False, True]),
        # Immigrants leave no equilibrium on one axis.
        (["0.1 - x*y - x", "y*(20*x - 1)"], [(0.05, 1), (0.1, 0)], [True, False]),
        (["x*log(2/x) - x*y", "y*(x - 1)"], [(0, 0), (1, math.log(2)), (2, 0)], None),
        (["x*(1 - y)", "y*(x - 1)"], [(0, 0), (1, 1)], [False, False]),
        (["-x^2", "-y"], [(0, 0)], [True]),
        (["x^2*(1 - x)", "-y"], [(0, 0), (1, 0)], [False, True]),
        (["-x^2", "-y^2"], [(0, 0)], [True]),
        (["(1 - x)^3", "1 - y"], [(1, 1)], [True]),
        (["(1 - x)^2", "x - y"], [(1, 1)], [False]),
        (["x*sqrt(2 - x)", "1 - y"], [(0, 1), (2, 1)], None),
        (["x*(exp(900*x - 9)/(1 + exp(900*x - 9)) - 0.5*x)", "x - y"], 4, [False, True] * 2),
        (["1 - (1 - x*y/9)^40 - x", "x - y"], 3, [True, False, True]),
        (["3*(1 - 1/(1 + x*y)) - x", "x - y"], 3, [True, False, True]),
        (["1 - exp(-2*x*y) - x", "x - y"], 1, [True]),
        (["1/(x - 1) - 1000", "x - y"], [(1.001, 1.001)], [True]),
    ],
)
def test_awkward_equations(equations, expected, stable):
    model = from_equations(dict(zip("xy", equations, strict=True)), extent=(3, 3))
    if isinstance(expected, int):
        assert len(states(model)) == expected
    else:
        assert states(model) == close(expected, rel=1e-10)
    assert stable is None or stabilities(model) == stable


@pytest.mark.parametrize("capacity", [0.9, 1, 1.000001, 2])
def test_a_parasitoid_can_just_invade(capacity):
    equations = {"H": "H*exp(r*(1 - H/K) - P)", "P": "H*(1 - exp(-P))"}
    model = from_equations(equations, extent=(9, 9), discrete=True, r=0.5, K=capacity)
    assert len(states(model)) == 2 + (capacity > 1)


@pytest.mark.parametrize(
    "equations",
    [["y - x", "x - y"], ["-x*y", "x*y - y"], ["x*(1 - x - y)", "y*(1 - x - y)"], ["1 - x", "0"]],
)
def test_a_whole_curve_at_rest_is_reported(equations):
    with pytest.raises(UnresolvedError, match="at rest"):
        from_equations(dict(zip("xy", equations, strict=True)), extent=(3, 3)).equilibria()


def test_one_variable_with_a_fixed_catch():
    model = from_equations({"N": "N*(1 - N/100) - H"}, extent=150, H=16)
    assert (states(model), stabilities(model)) == (close([[0], [20], [80]]), [True, False, True])
    assert model.project(N=19, time=50).N[-1] == 0
    assert model.survives([19, 21]).tolist() == [False, True]
    assert np.ravel(model.extinction_boundary()) == close([20], rel=1e-8)


def test_a_model_is_a_value_whether_from_text_or_sympy():
    x, y, r = sp.symbols("x y r")
    model = from_equations({x: r * x - x * y, y: x - y}, extent=[3, 3], r=2)
    assert model == from_equations({"x": "r*x - x*y", "y": "x - y"}, extent=(3, 3), r=2)
    assert pickle.loads(pickle.dumps(model)) == model.with_parameters(r=1).with_parameters(r=2)


@pytest.mark.parametrize(
    ("equations", "options", "error", "message"),
    [
        (["x"], {}, TypeError, "must be a dict"),
        ({"x": "x", "y": "y", "z": "z"}, {}, ValueError, "from 1 to 2, not 3"),
        ({"x": 1.5}, {}, TypeError, "equation for x must be text"),
        ({"time": "1"}, {}, ValueError, "other than names, states, steps, time"),
        ({"a b": "1"}, {}, ValueError, "one-word"),
        ({"x": "x"}, {"x": 1}, TypeError, "x is a variable"),
        ({"x": "x"}, {"r": 1}, TypeError, "no parameter called r"),
        ({"x": "r*x"}, {"r": math.nan}, ValueError, "r must be a finite"),
        ({"x": "x"}, {"extent": (1, 1)}, ValueError, "extent must be one number"),
        ({"x": "x"}, {"extent": 0}, ValueError, "extent must be .* above 0"),
        ({"x": "x"}, {"at_most": 0}, ValueError, "at_most must be .* above 0"),
        ({"x": "x"}, {"at_most": 0.5}, ValueError, "extent must be"),
        ({"x": "x"}, {"discrete": 1}, TypeError, "discrete must be"),
        ({"x": sp.floor(sp.Symbol("x"))}, {}, ValueError, "but not floor"),
        ({"x": "__import__('os')"}, {}, ValueError, "not allowed"),
        ({"males": "1 - malse"}, {}, TypeError, r"malse.*\n    1 - malse\n        \^"),
        ({"x": "x^2 * 3x"}, {}, ValueError, r"missing.*\n    x\^2 \* 3x\n           \^"),
        ({"θ": "θ^2 + foo(θ)"}, {}, ValueError, r"\n    θ\^2 \+ foo\(θ\)\n          \^"),
        ({"x": "x * (1 - x"}, {}, ValueError, r"brackets.*\n    x \* \(1 - x\n        \^"),
    ],
)
def test_bad_input_is_refused_and_shown(equations, options, error, message):
    with pytest.raises(error, match=message):
        from_equations(equations, **{"extent": 1, **options})


def test_each_variable_needs_one_start(hunted):
    for start, names in [((), {"males": 1}), ((1,), {"males": 1}), ((1, 1, 1), {})]:
        with pytest.raises(TypeError, match="one start for males and one for females"):
            hunted.survives(*start, **names)


def test_a_subclass_cannot_keep_methods_that_rest_on_other_equations():
    with pytest.raises(TypeError, match="from_equations"):
        type("Culled", (MeanField,), {"equations": MeanField.equations / 2})


def test_a_wrong_locus_is_caught(monkeypatch, life):
    monkeypatch.setattr(MeanField, "_locus", (MeanField.variables[0] * 2,))
    with pytest.raises(UnresolvedError, match="a variable changes there"):
        MeanField(life).equilibria()


@pytest.mark.parametrize("gap", [1e-2, 1e-6, 1e-12, -1e-12])
def test_the_search_along_a_locus_agrees_with_the_general_one_beside_a_fold(gap):
    needed = (3 * math.exp(2) - 2) * (1 - math.exp(-0.5))
    rates = dict.fromkeys(["male_mortality", "female_mortality"], 0.0125)
    for model in [
        Fishery(depensation=2, crowding=4, fecundity=4 * needed * (1 + gap)),
        MeanField(LifeHistory(reproduction=0.1 * (1 + gap), sex_ratio=0.5, **rates)),
    ]:
        plain = {x: sp.Symbol(x.name) for x in model.equations.free_symbols}
        equations = dict(zip(model.variables, model.equations.xreplace(plain), strict=True))
        values = {x.name: value for x, value in model.parameters.items()}
        typed = from_equations(equations, discrete=True, **values)
        assert states(typed) == close(states(model), rel=1e-9)
        assert stabilities(typed) == stabilities(model) == [True, False, True][: 1 + 2 * (gap > 0)]


def test_an_origin_that_reads_zero_over_zero_has_no_eigenvalues():
    cases = "2*S*I/(S + I)"
    model = from_equations({"S": f"0.3*S*(1 - (S + I)/100) - {cases}", "I": f"{cases} - 0.5*I"})
    origin = model.equilibria()[0]
    assert (origin.state, origin.stable) == ((0, 0), False)
    assert np.isnan(origin.eigenvalues).all()
    assert model.project(1e-6, 0, time=200).S[-1] == pytest.approx(100)


@pytest.mark.parametrize("seed", range(40))
def test_bounds_hold_at_points_of_random_boxes(seed):
    rng = np.random.default_rng(seed)
    x, y = sp.symbols("x y", real=True)
    unary = [sp.exp, sp.log, sp.sqrt, sp.tanh, sp.sin, sp.cos, sp.Abs, lambda z: z**-3, sp.sign]
    binary = [sp.Add, sp.Mul, lambda a, b: (a - 1) / b, lambda a, b: (a - b) ** 2]
    parts = [x, y - 1, sp.Min(x, y), sp.Piecewise((x, x < y), (-y, True))]
    for _ in range(3):
        a, b = (parts[i] for i in rng.choice(len(parts), 2, replace=False))
        parts.append(rng.choice(unary)(rng.choice(binary)(a, b)))
    expression = parts[-1] + parts[-2] * parts[-3]
    low, high = np.sort(rng.uniform(0, 3, (2, 200)) + rng.uniform(0, 0.3, (2, 2, 200)), axis=0)
    least, most = Bounds({x: (low[0], high[0]), y: (low[1], high[1])}, {}).of(expression)
    with np.errstate(all="ignore"):
        values = sp.lambdify([x, y], expression)(*rng.uniform(low, high))
    real = np.isfinite(values) & np.isreal(values)
    assert ((least <= values.real) & (values.real <= most))[real].all()
