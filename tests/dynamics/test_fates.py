"""Fates and boundaries of a reader's own models, against plain simulation."""

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp

from allee import UnresolvedError, breeding
from allee.dynamics import from_equations


def plain(model):
    return sp.lambdify(model.variables, list(model.equations.subs(model.parameters)))


def lasts(model, starts, length):
    """Simulate all starts at once: a map as it is, and a flow in logarithms."""
    right = plain(model)
    if model.discrete:
        for _ in range(length):
            starts = np.maximum(right(*starts), 0)
        return starts.min(axis=0) > 1e-30

    def rates(_, logs):
        sizes = np.exp(np.maximum(logs, -100)).reshape(starts.shape)
        return (right(*sizes) / sizes).ravel()

    logs = solve_ivp(rates, (0, length), np.log(starts).ravel(), rtol=1e-8, atol=1e-8).y[:, -1]
    return logs.reshape(starts.shape).min(axis=0) > -30


@pytest.mark.parametrize(
    ("name", "changes", "length"),
    [
        ("predator", {}, 300),
        ("predator", {"d": 0.58}, 300),  # A cycle.
        ("predator", {"d": 0.6}, 300),  # At the Hopf point.
        ("competitors", {}, 60),
        ("two_sex_ricker", {}, 500),
        ("two_sex_ricker", {"R": 20}, 500),  # A cycle.
        ("two_sex_ricker", {"R": 35}, 500),  # Chaos.
    ],
)
def test_fates_and_the_boundary_agree_with_simulation(request, name, changes, length):
    model = request.getfixturevalue(name).with_parameters(**changes)
    starts = np.random.default_rng(1).uniform(0, model.extent, (60, 2)).T
    fates = model.survives(*starts)
    assert 0 < fates.mean() < 1
    assert (fates == lasts(model, starts, length)).all()
    points = max(model.extinction_boundary(), key=len)[5:-5:25]
    pushes = np.array([[1, 0], [-1, 0], [0, 1], [0, -1]])[:, None] * 1e-4
    around = lasts(model, (points * (1 + pushes)).reshape(-1, 2).T, length).reshape(4, -1)
    assert (around.any(axis=0) & ~around.all(axis=0)).all()


@pytest.mark.parametrize("seed", range(10))
def test_random_competing_maps_against_simulation(seed):
    rng = np.random.default_rng(seed)
    equations = {"x": "x^2/(A + x)*exp(r - x - a*y)", "y": "y^2/(A + y)*exp(s - y - b*x)"}
    values = rng.uniform([0.02, 0.8, 0.8, 0, 0], [0.2, 2.6, 2.6, 0.7, 0.7])
    parameters = dict(zip("Arsab", values, strict=True))
    model = from_equations(equations, extent=(5, 5), discrete=True, **parameters)
    starts = rng.uniform(0, 5, (2, 100))
    assert (model.survives(*starts) == lasts(model, starts, 3000)).all()


def test_a_cycle_that_grows_into_the_threshold_dooms_all(predator):
    assert predator.with_parameters(d=0.58).scenario() == "ES"
    doomed = predator.with_parameters(d=0.45)
    assert (doomed.scenario(), doomed.extinction_boundary()) == ("UE", [])


def test_the_boundary_is_that_of_the_same_model_in_the_library(hunted):
    [ours] = hunted.with_parameters(h=0).extinction_boundary((0.02, 0.02))
    theirs = breeding.Polygamous(birth=0.01, death=0.001, half_saturation=0.0125)
    assert theirs.survives(*ours.T * (1 + 1e-6)).all()
    assert not theirs.survives(*ours.T * (1 - 1e-6)).any()


@pytest.mark.parametrize(
    ("equations", "discrete", "start", "fate"),
    [
        (["x*(1 - y)", "y*(x - 1)"], False, (30, 1), True),  # Its troughs are at 1e-12.
        (["x*(1 - y)", "y*(x - 1)"], False, (0, 1), False),
        (["x*(y - 1)", "y*(x - 1)"], False, (2, 2), True),  # It blows up.
        (["x*(y - 1)", "y*(x - 1)"], False, (0.9, 0.9), False),
        (["x*(1 - x/50)", "x - y"], False, (1, 0), True),  # It settles beyond the extent.
        (["x*(1 - x/50)", "-y"], False, (1, 1), False),
        (["x*(1 - x) - 0.2", "x - y"], False, (0.2, 1), False),
        (["x*log(2/x) - x*y", "y*(x - 1)"], False, (0, 1), False),
        (["3*y/(1 + y)", "x/2"], True, (0, 1), True),  # The stages take turns to be empty.
        (["x*exp(3 - x)", "0.3*x*y"], True, (1, 1), False),  # Chaos, in which one fades.
        (["x*exp(3 - x)", "0.9*x*y/(1 + y)"], True, (1, 1), True),
        (["2*x*exp(-y)", "x*(1 - exp(-y))"], True, (1.5, 0.5), False),  # Nicholson and Bailey's.
        (["x*exp(0.5*(1 - x/4) - y)", "x*(1 - exp(-y))"], True, (1, 0.3), True),  # A closed loop.
        (["x^2*exp(3 - x)"], True, (2,), False),  # Chaos overshoots the threshold in the end.
        (["3.9*x*(1 - x)"], True, (0.3,), True),
        (["3.9*x*(1 - x)"], True, (1.1,), False),
        (["-x^2"], False, (1,), False),
    ],
)
def test_awkward_fates(equations, discrete, start, fate):
    equations = dict(zip("xy", equations, strict=False))
    model = from_equations(equations, extent=[3] * len(start), discrete=discrete)
    assert model.survives(*start) is fate


def test_a_cycle_is_projected_through_a_deep_trough():
    model = from_equations({"x": "x*(1 - y)", "y": "y*(x - 1)"}, extent=(3, 3))
    run = model.project(x=60, y=1, time=200)
    assert run.x.min() < 1e-20
    assert run.x - np.log(run.x) + run.y - np.log(run.y) == pytest.approx(61 - np.log(60), rel=1e-6)


def test_an_endless_projection_ends_at_the_right_equilibrium(predator):
    for start, end in [((70, 10), (70, 15)), ((70, 0), (100, 0)), ((10, 1), (0, 0))]:
        assert predator.project(*start, time=1e50).states[-1] == pytest.approx(end)


def test_a_fate_that_cannot_be_found_is_reported():
    slow = from_equations({"x": "x + 1e-12*x*(x - 1)*(2 - x)"}, extent=3, discrete=True)
    with pytest.raises(UnresolvedError, match="too slowly"):
        slow.survives(0.5)
    with pytest.raises(UnresolvedError, match="undefined"):
        from_equations({"x": "x*sqrt(2 - x)"}, extent=3).survives(2.5)
