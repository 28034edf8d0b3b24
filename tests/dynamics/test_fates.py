"""Fates and boundaries of a reader's own models, against plain simulation."""

import re

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp

from allee import UnresolvedError, breeding, noise
from allee.catalogue import from_growth, heuristic
from allee.dynamics import from_equations
from allee.dynamics._fates import Landmarks


def plain(model):
    return sp.lambdify(model.variables, list(model.equations.subs(model.parameters)))


def lasts(model, starts, length):
    """Simulate all starts at once: a map as it is, and a flow in logarithms. 3 is survival."""
    right = plain(model)
    if model.discrete:
        for _ in range(length):
            starts = np.maximum(right(*starts), 0)
        return [1, 2] @ (starts > 1e-30)

    def rates(_, logs):
        sizes = np.exp(np.maximum(logs, -100)).reshape(starts.shape)
        return (right(*sizes) / sizes).ravel()

    logs = solve_ivp(rates, (0, length), np.log(starts).ravel(), rtol=1e-8, atol=1e-8).y[:, -1]
    return [1, 2] @ (logs.reshape(starts.shape) > -30)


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
    assert (fates == (lasts(model, starts, length) == 3)).all()
    points = max(model.extinction_boundary(), key=len)[5:-5:25]
    pushes = np.array([[1, 0], [-1, 0], [0, 1], [0, -1]])[:, None] * 1e-4
    around = lasts(model, (points * (1 + pushes)).reshape(-1, 2).T, length).reshape(4, -1)
    assert np.ptp(around, axis=0).all()


@pytest.mark.parametrize("seed", range(4))
def test_random_competing_maps_against_simulation(seed):
    rng = np.random.default_rng(seed)
    equations = {"x": "x^2/(A + x)*exp(r - x - a*y)", "y": "y^2/(A + y)*exp(s - y - b*x)"}
    values = rng.uniform([0.02, 0.8, 0.8, 0, 0], [0.2, 2.6, 2.6, 0.7, 0.7])
    parameters = dict(zip("Arsab", values, strict=True))
    model = from_equations(equations, extent=(5, 5), discrete=True, **parameters)
    starts = rng.uniform(0, 5, (2, 100))
    assert (model.survives(*starts) == (lasts(model, starts, 3000) == 3)).all()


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


def typed(*equations, **options):
    return from_equations(dict(zip("NP", equations, strict=False)), **options)


RATIO = ("N*(1-N)-a*N*P/(N+P)", "0.6*N*P/(N+P)-0.3*P")
ALLEE = ("N*(N-0.5)*(1-N)-N*P", "(N-m)*P")
SIS = ("-b*N*P + P", "b*N*P - P")


@pytest.mark.parametrize(
    ("model", "start", "fate", "scenario"),
    [
        (typed(*RATIO, a=2.5), (0.5, 0.5), "", "UE"),
        (typed(*RATIO, a=1.4), (0.5, 0.1), "NP", "ES"),
        (typed("N*(1-N)-2*N*P/(N+P)", "P*(N/(N+P)-0.75)"), (0.1, 1), "", "ES"),
        (typed("N*(1-N-2*P/(N+P))", "P*N/(N+P)-0.75*P"), (0.1, 1), "", "ES"),
        (typed("N-N*P/(1+N)", "0.25*N*P/(1+N)-0.3*P"), (5, 1), "N", "US"),
        (typed("(N*(1-N/4)-N*P/(1+N))/0.01", "0.5*N*P/(1+N)-0.2*P"), (1, 9), "NP", "US"),
        (typed("1e7*(N*(1-N/4)-N*P/(1+N))", "0.5*N*P/(1+N)-0.2*P"), (1, 1), "NP", "US"),
        (typed("N*(N^50/(3e6^50+N^50)-0.2-N/1e9)", "N-P"), (5e6, 1), "NP", "ES"),
        (typed("N*(1-P)", "P*(N-1)", extent=(1000, 1000)), (1000, 1000), "NP", "US"),
        (typed("N*exp(7.6*(1-N))", discrete=True), (0.13,), "N", "US"),
        (typed("N*exp(0.3*(1-N^5))", discrete=True), (100,), "N", "US"),
        (typed("N*(1-N-2*P)", "P*(1-P-2*N)"), (0.3, 0.4), "P", "US"),
        (typed(*ALLEE, m=1.05), (0.9, 0.01), "N", "ES"),
        (typed("N*(N/20-1)*(1-N/100)", extent=15), (50,), "N", "ES"),
        (typed("N*(N/20-1)*(1-N/100)", "N-P", extent=(1, 1)), (50, 0), "NP", "ES"),
        (typed("4.2*N*(1-N)", discrete=True), (0.3,), "", "UE"),
        (from_growth("4.2*(1-N)-1", discrete=True), (0.3,), "", "UE"),
        (typed(*SIS, b=0.002), (999, 1), "NP", "US"),
        (typed(*SIS, b=0.002), (300, 100), "N", "US"),
        (typed("1e7*N*(1-N-P)", "P*(2*N-1)"), (0.1, 3), "NP", "US"),
        (typed("1e7*N*(1-N-P)", "P*(N/2-1)"), (0.1, 3), "N", "US"),
        (typed("N*(1-N)-0.1*P", "P*(N-0.5)"), (0.1, 3), "", "ES"),  # A catch ends the prey.
        # The threshold is near 1e-100, where no search for equilibria goes.
        (typed("10*P^1.01/(1+P)", "0.5*N+0.5*P", discrete=True), (0, 1e-60), "NP", "ES"),
    ],
)
def test_fates_and_scenarios_that_hang_on_scale(model, start, fate, scenario):
    assert (model.fate(*start), model.scenario()) == (tuple(fate), scenario)


def test_neither_underflow_nor_a_floor_changes_a_projection():
    run = typed("N*(1-N)-2*N*P/(N+P)", "P*(N/(N+P)-0.75)").project(0.1, 1, time=3000)
    assert (np.diff(run.states, axis=0) <= 0).all()
    assert not run.states[-1].any()
    # The crash from the peak goes below 1e-308, and the climb back is by a factor e^r a step.
    sizes = typed("N*exp(7.7*(1-N))", discrete=True).project(1 / 7.7, steps=105).N
    trough = np.log(sizes[1]) + 7.7 * (1 - sizes[1])
    assert sizes[2] == 0
    assert np.log(sizes[100]) == pytest.approx(trough + 98 * 7.7)


def test_a_variable_held_at_zero_returns_when_its_loss_eases():
    run = typed("0.5-P-N", "-0.2*P").project(0.1, 3, time=30)
    since = np.maximum(run.time - 5 * np.log(6), 0)
    expected = 0.5 - 0.625 * np.exp(-0.2 * since) + 0.125 * np.exp(-since)
    assert run.N[2:] == pytest.approx(expected[2:], abs=1e-7)


def test_orbits_that_spiral_out_for_ever_are_said_to():
    model = typed("2*N*exp(-0.05*P)", "N*(1-exp(-0.05*P))", discrete=True)
    for call in (model.scenario, model.extinction_boundary, lambda: model.fate(25, 10)):
        with pytest.raises(UnresolvedError, match="swings ever wider"):
            call()


def test_two_rivals_are_parted_by_the_diagonal():
    model = typed("N*(1-N-2*P)", "P*(1-P-2*N)", extent=(1.5, 1.2))
    [curve] = model.extinction_boundary()
    assert curve[:, 0] == pytest.approx(curve[:, 1], abs=1e-8)
    assert curve[-1, 1] == pytest.approx(1.2)
    assert model.fate([1, 0.2, 0], [0.3, 0.3, 0]).tolist() == [("N",), ("P",), ()]


def test_the_signs_of_growth_alone_give_the_reviews_scenario():
    insect = heuristic(11, r=3, c=1, gamma=1)
    assert (insect.scenario(), insect.scenario(overshoot=False)) == ("UE", "ES")


def test_one_variable_is_one_model_however_it_was_made():
    models = [typed("N*(N/20-1)*(1-N/100)"), from_growth("(N/20-1)*(1-N/100)")]
    first, second = (
        [
            [name for name in dir(model) if not name.startswith("_")],
            model.equilibria(),
            model.growth(30),
            model.survives([19.9, 20]).tolist(),
            model.extinction_boundary()[0].round(6).tolist(),
            noise.Diffusion(model, demographic_variance=2).extinction_before(80, 20),
            noise.BirthDeath(model, death=2).extinction_before(80, 20),
        ]
        for model in models
    )
    assert first == second
    assert first[3:5] == [[False, True], [[20]]]


@pytest.mark.parametrize(
    "formula",
    [
        "x*y/(x + y) - 3*(x - 2)^3",
        "min(x, min(y, 0.7)) * max(x - 1, abs(y - 2))",
        "exp(x)/(1 + exp(x)) * (1 - (1 - y/9)^x) + log(1 + x) - log(y)",
        "tanh(x) + atan(y)*sin(x) - cos(y)*sqrt(x)",
    ],
)
def test_signed_logarithms_give_what_floats_give(formula):
    """Sizes of 1e-60 are beyond the compiled equations, so the kernel interprets them."""
    tiny = re.sub(r"\b[xy]\b", r"(1e60*\g<0>)", formula)
    model = from_equations({"x": f"1e-60*(1 + ({tiny})^2)", "y": "y"}, discrete=True)
    follower, right = model._follower(Landmarks((1, 1), (1, 1))), plain(model)
    for start in np.random.default_rng(0).uniform(0, 3e-60, (20, 2)):
        path = np.log([start, start])
        follower.trace(path)
        assert np.exp(path[1]) == pytest.approx(right(*start), rel=1e-9, abs=0)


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
