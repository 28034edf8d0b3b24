"""Males and females that search for each other on a lattice (Berec, Boukal & Berec 2001).

`Lattice` runs the model. The module `rules` states it in a page of plain Python.
"""

from allee.lattice import rules
from allee.lattice._model import Active, Diffusive, Lattice
from allee.lattice._results import ExtinctionEstimate, FoundersEstimate, Run, Snapshot

__all__ = [
    "Active",
    "Diffusive",
    "ExtinctionEstimate",
    "FoundersEstimate",
    "Lattice",
    "Run",
    "Snapshot",
    "rules",
]
