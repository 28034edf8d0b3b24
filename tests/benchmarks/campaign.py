"""Time of an eradication campaign of five different seasons, on a chain of 700 states."""

from functools import partial

from allee.ricker import MatingRicker, eradication

from .timing import Figures, best

# The error bound gives this chain a little over 700 states.
PARAMETERS = {"contact_probability": 0.3, "fecundity": 5, "crowding": 0.00228}
START = 20
# No two are alike, so each needs a matrix of its own.
TREATMENTS: list[dict[str, float]] = [
    {"trapping": 0.8},
    {"trapping": 0.5, "sterile_males": 20},
    {"sterile_males": 50},
    {"contact_probability": 0.1, "trapping": 0.3},
    {},
]


def campaign(parameters: dict[str, float]) -> float:
    """The chance of eradication from fresh models, including their search for a safe cut-off."""
    return eradication([MatingRicker(**parameters | each) for each in TREATMENTS], START)


def measure(trial: bool) -> Figures:
    """The size of the campaign, its seconds and its answer."""
    parameters = PARAMETERS | {"crowding": 0.05} if trial else PARAMETERS
    states = len(MatingRicker(**parameters).transition_matrix())  # This also compiles the kernels.
    seconds, chance = best(partial(campaign, parameters), 3)
    return {"states": states, "seasons": len(TREATMENTS), "seconds": seconds, "chance": chance}
