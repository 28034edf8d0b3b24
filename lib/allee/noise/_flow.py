"""The deterministic model to which chance is added."""

from allee._support import checks
from allee.catalogue import GrowthModel


def check_flow(model: object) -> None:
    """Refuse anything but a one-dimensional model in continuous time."""
    if checks.instance("model", model, GrowthModel).discrete:
        raise ValueError(f"model must run in continuous time, not be the map {model}")
