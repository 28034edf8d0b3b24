import math
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.figure import Figure

from allee import UnresolvedError, plot
from allee.dynamics import from_equations
from allee.meanfield import MeanField


@pytest.fixture
def ax():
    return Figure().subplots()


def circles(ax):
    """Where each equilibrium is marked, and whether its circle is filled."""
    marks = [line for line in ax.lines if line.get_marker() == "o"]
    return [(tuple(m.get_xydata()[0]), m.get_markerfacecolor() != "white") for m in marks]


def test_a_time_course_draws_each_sex_in_its_colour(life, ax):
    course = MeanField(life).project(males=0.2, females=0.5, steps=3)
    males, females = plot.time_course(course, ax).lines
    assert (males.get_color(), females.get_color()) == (plot.MALES, plot.FEMALES)
    np.testing.assert_array_equal([males.get_ydata(), females.get_ydata()], course.states.T)


def test_the_phase_plane_shows_the_boundary_and_the_equilibria_in_view(life, ax):
    model = MeanField(life)
    plot.phase_plane(model, ax, extent=(0.5, 0.6), streamlines=False)
    assert circles(ax) == [((0, 0), True), (model.equilibria()[1].state, False)]
    x, y = ax.lines[0].get_data()
    assert np.interp(0, x - y, x) == pytest.approx(0.38631, abs=1e-4)
    assert (ax.get_xlabel(), ax.get_xlim(), ax.get_ylim()) == ("males", (0, 0.5), (0, 0.6))


def test_a_doomed_species_has_a_plane_with_only_the_origin(life, ax):
    plot.phase_plane(MeanField(replace(life, reproduction=0.05)), ax)
    assert circles(ax) == [((0, 0), True)]
    assert len(ax.lines) == 1


def frozen(life):
    return MeanField(
        replace(life, reproduction=1e-12, male_mortality=1e-14, female_mortality=1e-14)
    )


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda life: plot.time_course([1, 2]), TypeError, "trajectory must be a Trajectory"),
        (lambda life: plot.mark_equilibrium(1, math.nan, True), ValueError, "y .* not nan"),
        (lambda life: plot.mark_equilibrium(1, 1, "no"), TypeError, "stable .* not 'no'"),
        (lambda life: plot.phase_plane(life), TypeError, "model must be"),
        (
            lambda life: plot.phase_plane(MeanField(life), streamlines="no"),
            TypeError,
            "streamlines",
        ),
        (lambda life: plot.phase_plane(MeanField(life), extent=(1,)), ValueError, "extent"),
        (lambda life: plot.phase_plane(frozen(life)), UnresolvedError, "too slowly"),
    ],
)
def test_a_refusal_names_its_cause_and_leaves_no_figure(life, call, error, words):
    before = plt.get_fignums()
    with pytest.raises(error, match=words):
        call(life)
    assert plt.get_fignums() == before


def test_a_readers_model_has_a_plane_with_the_equilibria_on_its_axes(predator, ax):
    plot.phase_plane(predator, ax, streamlines=False)
    assert circles(ax) == [((0, 0), True), ((20, 0), False), ((70, 15), True), ((100, 0), False)]
    assert (ax.get_xlabel(), ax.get_xlim(), ax.get_ylim()) == ("N", (0, 120), (0, 60))


def test_the_diagram_shows_the_chosen_variable(hunted, ax):
    plot.bifurcation_diagram(hunted, "h", [0, 0.2], ax, variable="females")
    for line in ax.lines[1:]:
        h, females = line.get_data()
        side = 1 if line.get_linestyle() == "-" else -1
        root = np.sqrt(np.maximum(0.009**2 - 5e-4 * (0.002 + h), 0))
        males = (0.009 + side * root) / (20 * (0.002 + h))
        assert females == pytest.approx(males * (1 + 1000 * h), rel=1e-5)
    assert (len(ax.lines), ax.get_ylabel()) == (3, "females")
    with pytest.raises(ValueError, match="variable must be one of 'males', 'females'"):
        plot.bifurcation_diagram(hunted, "h", [0, 0.2], variable="cubs")


def test_the_diagram_shows_the_cycle_of_a_map_of_two_variables(two_sex_ricker, ax):
    plot.bifurcation_diagram(two_sex_ricker, "R", [8, 20], ax)
    cycle = two_sex_ricker.with_parameters(R=20).project(50, 50, steps=2000).m[-2:]
    assert set(ax.lines[-1].get_ydata().round(4)) == set(cycle.round(4))


def test_the_plane_tints_and_names_each_fate(ax):
    rivals = from_equations({"x": "x*(1-x-2*y)", "y": "y*(1-y-2*x)"}, extent=(1, 1))
    plot.phase_plane(rivals, ax, streamlines=False)
    assert [text.get_text() for text in ax.get_legend().texts] == ["y only", "x only"]
    x_only, y_only = (tint.get_paths()[0] for tint in ax.collections)
    assert [x_only.contains_point((0.8, 0.2)), y_only.contains_point((0.8, 0.2))] == [True, False]
    assert not green(ax)


def green(ax):
    return [line.get_xydata() for line in ax.lines if line.get_color() == plot.SURVIVAL]


@pytest.fixture
def cycling():
    return from_equations({"x": "x*(x-0.5)*(1-x)-x*y", "y": "(x-m)*y"}, extent=(1.2, 0.2), m=0.74)


def test_the_plane_draws_a_cycle(cycling, ax):
    x = np.vstack(green(plot.phase_plane(cycling, ax, streamlines=False)))[:, 0]
    assert (x.min(), x.max()) == pytest.approx((0.570, 0.936), abs=1e-3)


def test_the_diagram_marks_a_hopf_point_the_cycle_and_its_collapse(cycling, ax):
    plot.bifurcation_diagram(cycling, "m", [0.7, 0.7353, 0.7355, 0.74, 0.8], ax)
    [label] = ax.texts
    assert (label.get_text(), label.xy) == ("Hopf", pytest.approx((0.75, 0.75)))
    [dots] = green(ax)
    assert dots[:, 0].tolist() == [0.7355, 0.7355, 0.74, 0.74]
    assert dots[2:, 1] == pytest.approx([0.570, 0.936], abs=1e-3)
    assert ax.lines[-1].get_xdata().tolist() == [0.7, 0.7353]


def test_a_branch_is_smooth_where_the_parameter_passes_zero_and_no_label_covers_it(ax):
    model = from_equations({"N": "N*(r-0.15*(N-2)^2)"}, r=0.3)
    plot.bifurcation_diagram(model, "r", [-0.24, 0.9], ax)
    ax.figure.draw_without_rendering()
    assert len(ax.texts) == 2
    for line in ax.lines:
        assert np.abs(np.diff(line.get_xdata())).max() < 0.02 * (0.24 + 0.9)
        path = line.get_path().transformed(ax.transData)
        assert not any(path.intersects_bbox(text.get_window_extent(), False) for text in ax.texts)


def test_no_trough_of_a_ricker_map_is_drawn_as_extinction(ax):
    ricker = from_equations({"N": "N*exp(r*(1-N/100))"}, discrete=True, r=1)
    plot.bifurcation_diagram(ricker, "r", np.linspace(0.1, 5, 300), ax)
    assert not [line for line in ax.lines if line.get_color() == plot.EXTINCTION]
    assert green(ax)[0][:, 1].max() == pytest.approx(20 * math.exp(4), rel=0.1)


def test_swings_that_outgrow_every_number_leave_a_diagram_that_can_be_saved(ax, tmp_path):
    equations = {"H": "R*H*exp(-0.05*P)", "P": "H*(1-exp(-0.05*P))"}
    model = from_equations(equations, discrete=True, R=2)
    plot.bifurcation_diagram(model, "R", np.linspace(1.01, 3, 50), ax)
    ax.figure.savefig(tmp_path / "diagram.png")
    assert ax.get_ylim()[1] < 1e4


@pytest.mark.filterwarnings("error")
def test_the_diagram_of_a_fixed_catch_marks_its_fold(ax):
    plot.bifurcation_diagram(from_equations({"N": "N*(1-N/100)-H"}, H=1), "H", [0, 40], ax)
    [label] = ax.texts
    assert (label.get_text(), label.xy) == ("fold", pytest.approx((25, 50)))
