import gc
import os

import pytest
from hypothesis import settings

from allee import LifeHistory

collect_ignore = ["benchmarks"]  # They need Mesa, and `make bench` runs them.

# As in a chapter's kernel: SymPy and Numba make millions of small objects, which Python would keep
# searching for cycles. And each worker of xdist, which starts after this, has only one core.
gc.set_threshold(100_000)
os.environ["OPENBLAS_NUM_THREADS"] = "1"

# Property tests draw the same examples on every run, and are never timed.
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def life():
    """The species of most figures of Berec, Boukal & Berec (2001)."""
    return LifeHistory(reproduction=0.1, sex_ratio=0.4, male_mortality=0.013, female_mortality=0.01)
