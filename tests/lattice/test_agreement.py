"""The kernel against the readable rules, and against values from a separate implementation."""

from dataclasses import replace

import numpy as np
import pytest

from allee import LifeHistory
from allee.lattice import Active, Diffusive, Lattice

# Fast turnover, so that every rule acts many times in a few steps.
HECTIC = LifeHistory(reproduction=0.7, sex_ratio=0.35, male_mortality=0.08, female_mortality=0.2)
LOOSE = Diffusive(1, hold_pairs=False)
CRITICAL_Z = 5  # Chance alone passes this less than once in a million comparisons.


def largest_z(kernel, readable, world, other_world):
    """Compare the mean of each site and of each total, and the totals' spread."""
    start = np.random.default_rng(0).random((2, world.side, world.side)) < 0.3
    samples = []
    for play, lattice in [(kernel, world), (readable, other_world)]:
        ends = play(lattice, start, steps=4, replicates=6000)
        layers = np.stack([ends[:, 0], ends[:, 1], ends[:, 0] & ends[:, 1]], axis=1)
        totals = layers.sum(axis=(2, 3))
        spread = (totals - totals.mean(axis=0)) ** 2
        samples.append(np.hstack([layers.reshape(len(ends), -1), totals, spread]))
    a, b = samples
    error = np.sqrt((a.var(axis=0) + b.var(axis=0)) / len(a))
    return np.max(np.abs(a.mean(axis=0) - b.mean(axis=0)) / np.maximum(error, 1e-9))


@pytest.mark.parametrize(
    ("male", "female"),
    [
        (Diffusive(1), Diffusive(1)),
        (LOOSE, Diffusive(3)),
        (Active(1), Active(1)),
        (Diffusive(0), Active(2)),
        (Active(3), LOOSE),
        (Active(5), Active(4)),
    ],
    ids=str,
)
def test_the_kernel_follows_the_readable_rules(kernel, readable, male, female):
    world = Lattice(HECTIC, male_search=male, female_search=female, side=12)
    assert largest_z(kernel, readable, world, world) < CRITICAL_Z


@pytest.mark.parametrize(
    ("male", "offspring_reach", "mating_mortality"),
    [(Active(1), 3, 0), (Diffusive(0), None, 0.3), (LOOSE, 5, 0.1)],
    ids=str,
)
def test_it_follows_the_richer_rules_too(kernel, readable, male, offspring_reach, mating_mortality):
    world = Lattice(HECTIC, male_search=male, female_search=Active(1), side=12)
    world = replace(world, offspring_reach=offspring_reach, mating_mortality=mating_mortality)
    assert largest_z(kernel, readable, world, world) < CRITICAL_Z


@pytest.mark.parametrize(
    "slip",
    [
        {"male_search": LOOSE},
        {"female_search": Active(2)},
        {"life": replace(HECTIC, reproduction=0.68)},
        {"life": replace(HECTIC, male_mortality=0.085)},
        {"offspring_reach": 3},
        {"mating_mortality": 0.01},
    ],
    ids=["hold", "reach", "birth", "death", "scatter", "mating"],
)
def test_that_comparison_would_notice_a_slip(kernel, readable, slip):
    world = Lattice(HECTIC, male_search=Diffusive(1), female_search=Active(1), side=12)
    assert largest_z(kernel, readable, world, replace(world, **slip)) > CRITICAL_Z


@pytest.mark.parametrize(
    ("search", "densities"),
    [
        (Diffusive(1), (0.555, 0.709, 0.410)),
        (LOOSE, (0.499, 0.658, 0.330)),
        (Active(1), (0.672, 0.797, 0.655)),
    ],
    ids=str,
)
def test_long_run_densities(standard, search, densities):
    world = Lattice(standard, male_search=search, female_search=search)
    run = world.run(males=9000, females=11_000, steps=3000, seed=1)
    means = [counts[600:].mean() / 128**2 for counts in (run.males, run.females, run.pairs)]
    assert means == pytest.approx(densities, abs=0.005)


@pytest.mark.parametrize(
    ("male", "founders", "reference"),
    [
        (Active(1), 10, 0.81),
        (Active(1), 20, 0.43),
        (Diffusive(0), 20, 0.73),
        (Diffusive(0), 40, 0.28),
    ],
    ids=str,
)
def test_extinction_probabilities(standard, male, founders, reference):
    world = Lattice(standard, male_search=male, female_search=Active(1))
    risk = world.extinction_probability(
        males=founders, females=founders, steps=20_000, established=140, replicates=1000, seed=1
    )
    # Three standard errors of the difference from a reference of 4,000 replicates.
    error = np.sqrt(reference * (1 - reference) * (1 / 1000 + 1 / 4000))
    assert risk.value == pytest.approx(reference, abs=3 * error)
    assert risk.undecided == 0


@pytest.mark.parametrize(
    ("richer", "densities", "reference"),
    [
        ({"offspring_reach": 3}, (0.662, 0.792, 0.645), 0.48),
        ({"mating_mortality": 0.005}, (0.549, 0.697, 0.534), 0.65),
    ],
    ids=str,
)
def test_richer_lives(standard, richer, densities, reference):
    world = Lattice(standard, male_search=Active(1), female_search=Active(1), **richer)
    run = world.run(males=9000, females=11_000, steps=2000, seed=1)
    means = [counts[600:].mean() / 128**2 for counts in (run.males, run.females, run.pairs)]
    assert means == pytest.approx(densities, abs=0.005)
    risk = world.extinction_probability(
        males=20, females=20, steps=20_000, established=100, replicates=2000, seed=1
    )
    # The reference is good to 0.025, and ours to two standard errors.
    assert risk.value == pytest.approx(reference, abs=np.hypot(0.025, 2 * np.sqrt(0.25 / 2000)))


def test_extinction_without_births_has_a_closed_form():
    life = LifeHistory(reproduction=0, sex_ratio=0.5, male_mortality=0.02, female_mortality=0.05)
    world = Lattice(life, male_search=Active(1), female_search=Diffusive(2), side=16)
    risk = world.extinction_probability(males=3, females=8, steps=40, replicates=20_000, seed=1)
    exact = 1 - (1 - (1 - 0.98**40) ** 3) * (1 - (1 - 0.95**40) ** 8)
    assert risk.value == pytest.approx(exact, abs=4 * np.sqrt(exact * (1 - exact) / 20_000))
    assert risk.low < risk.value < risk.high
    assert (risk.established, risk.extinct + risk.undecided) == (0, 20_000)


@pytest.mark.parametrize("release_side", [None, 3])
def test_founders_are_scattered_evenly_and_the_sexes_independently(standard, release_side):
    world = Lattice(standard, male_search=Active(1), female_search=Active(1), side=5)
    runs = [
        world.run(males=3, females=7, steps=0, seed=seed, snapshots=[0], release_side=release_side)
        for seed in range(2000)
    ]
    starts = np.array([run.snapshots[0] for run in runs])
    inside = np.pad(np.ones((3, 3)), 1) if release_side else np.ones((5, 5))
    chance = np.array([3, 7])[:, None, None] * inside / inside.sum()
    assert (abs(starts.mean(axis=0) - chance) <= 5 * np.sqrt(chance * (1 - chance) / 2000)).all()
    assert np.mean([run.pairs[0] for run in runs]) == pytest.approx(21 / inside.sum(), abs=0.07)
