"""Models of the Allee effect: why small populations fail.

Each kind of model has its own module. They load on first use, so that a script pays only for
what it runs.
"""

from importlib import import_module
from pkgutil import iter_modules
from typing import TYPE_CHECKING, Any

from allee._life import LifeHistory
from allee._support.results import Equilibrium, Estimate, Scenario, Trajectory, UnresolvedError

if TYPE_CHECKING:
    from allee._tables import read_table

__version__ = "0.3.0"
__all__ = [
    "Equilibrium",
    "Estimate",
    "LifeHistory",
    "Scenario",
    "Trajectory",
    "UnresolvedError",
    "read_table",
]
_MODULES = [module.name for module in iter_modules(__path__) if not module.name.startswith("_")]


def __dir__() -> list[str]:
    """List what has not loaded yet too, for tab completion and the library reference."""
    return sorted({*globals(), *__all__, *_MODULES})


def __getattr__(name: str) -> Any:
    if name == "read_table":
        return import_module("allee._tables").read_table
    if name in _MODULES:
        return import_module(f"allee.{name}")
    raise AttributeError(f"module 'allee' has no attribute {name!r}")
