"""Studies on a real Dask cluster, whose workers are processes on this computer."""

import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

from allee.lattice import Active, Diffusive, Lattice
from benchmarks.cluster import two_workers

STUDY = {"males": 20, "females": 20, "steps": 20_000, "established": 300, "seed": 3}


@pytest.fixture(scope="module")
def client():
    with two_workers() as client:
        yield client


@pytest.fixture
def study(standard):
    world = Lattice(standard, male_search=Diffusive(0), female_search=Active(1))
    return lambda **options: world.extinction_probability(**STUDY | options)


def test_a_cluster_gives_the_local_result(client, study):
    # Dask reuses the result of a task that looks the same, so two seeds must not look the same.
    short = partial(study, replicates=400, established=100)
    local = [short(seed=seed) for seed in (1, 2, 1)]
    assert local[0] != local[1]
    executor = client.get_executor()
    assert [short(seed=seed, executor=executor) for seed in (1, 2, 1)] == local


def test_a_worker_killed_midway_changes_nothing(client, study):
    local = study(replicates=1500)
    address, victim = client.run(os.getpid).popitem()
    [before] = client.run(
        lambda dask_worker: dask_worker.state.executed_count, workers=[address]
    ).values()

    def is_midway(dask_worker):
        return dask_worker.state.executed_count > before and dask_worker.state.executing_count

    with ThreadPoolExecutor(1) as thread:
        remote = thread.submit(study, replicates=1500, executor=client.get_executor())
        while not client.run(is_midway, workers=[address])[address]:
            assert not remote.done()
            time.sleep(0.01)
        os.kill(victim, getattr(signal, "SIGKILL", signal.SIGTERM))
        assert not remote.done()
        assert remote.result(timeout=300) == local
    assert address not in client.nthreads()
