"""The deterministic model to which chance is added."""

from allee.catalogue import GrowthModel

# Behaviour at zero is judged from sizes down to this.
SMALLEST = 1e-280


def check_model(model: object) -> None:
    """Refuse anything but a one-dimensional model in continuous time."""
    if not isinstance(model, GrowthModel):
        raise TypeError(f"model must be a model of one variable, not {model!r}")
    if model.discrete:
        raise ValueError(f"model must run in continuous time, not be the map {model}")


def immigration(model: GrowthModel) -> float:
    """Return the limit of N g(N) at zero: arrivals in a unit of time, or removals if negative."""
    near, nearer = (size * model.growth(size) for size in (SMALLEST**0.5, SMALLEST))
    return nearer if abs(nearer) >= 0.999 * abs(near) else 0.0
