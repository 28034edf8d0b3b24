"""The plots draw what the run recorded."""

import numpy as np
import pytest
from matplotlib.colors import same_color
from matplotlib.figure import Figure

from allee import plot
from allee.lattice import Active, Diffusive, Lattice, Snapshot


@pytest.fixture
def ax():
    return Figure().subplots()


def test_a_time_course_draws_each_sex_at_each_step(standard, ax):
    world = Lattice(standard, male_search=Diffusive(0), female_search=Active(1), side=16)
    run = world.run(males=10, females=30, steps=20, seed=1)
    males, females = plot.time_course(run, ax).lines
    assert np.array_equal(males.get_xydata(), np.c_[range(21), run.males])
    assert np.array_equal(females.get_ydata(), run.females)
    assert (males.get_color(), females.get_color()) == (plot.MALES, plot.FEMALES)


def test_a_snapshot_marks_each_animal_on_its_site(ax):
    grid = np.zeros((2, 5, 5), dtype=bool)
    grid[0, 1, 3] = grid[1, 1, 3] = grid[1, 4, 0] = True
    males, females = plot.snapshot(Snapshot(*grid), ax).collections
    assert males.get_offsets().tolist() == [[1, 3]]
    assert females.get_offsets().tolist() == [[1, 3], [4, 0]]
    assert same_color(males.get_edgecolor()[0], plot.MALES)
    assert not len(males.get_facecolor())
    assert same_color(females.get_facecolor()[0], plot.FEMALES)


def test_an_empty_lattice_is_drawn_too(ax):
    empty = Snapshot(*np.zeros((2, 3, 3), dtype=bool))
    assert plot.snapshot(empty, ax).get_xlim() == (-0.5, 2.5)


def test_a_multitude_is_shaded_the_same_way_round(ax):
    grid = np.zeros((2, 512, 512), dtype=bool)
    grid[0, :300] = True
    _, males = plot.snapshot(Snapshot(*grid), ax).images
    assert males.get_array()[400, 100]
    assert not males.get_array()[100, 400]
    assert not any(len(marks.get_offsets()) for marks in ax.collections)


@pytest.mark.parametrize("wrong", [{}, np.zeros((2, 3, 3)), Snapshot(np.zeros(3), np.zeros(3))])
def test_bad_snapshots(wrong):
    with pytest.raises((TypeError, ValueError), match="snapshot must"):
        plot.snapshot(wrong)
