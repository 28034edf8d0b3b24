"""What a reader waits for after typing two equations that the library has never seen."""

from functools import partial
from typing import Any

from allee import dynamics

from .timing import Figures, timed

_BIRTHS = "b * (1 - males - females) * females * males / (c + males)"
_YOUNG = "R * m * f / (m + f + 10) * exp(-0.02 * (m + f))"
# Each model, the parameter to vary, and its range.
CASES: dict[str, Any] = {
    "Hunted males": (
        {"males": f"{_BIRTHS} - (d + h) * males", "females": f"{_BIRTHS} - d * females"},
        {"extent": (1, 1), "b": 0.01, "d": 0.001, "c": 0.0125, "h": 0.002},
        ("h", (0, 1)),
    ),
    "Predator and prey, on a cycle": (
        {"N": "N * (N / 20 - 1) * (1 - N / 100) - 0.05 * N * P", "P": "0.01 * N * P - d * P"},
        {"extent": (120, 60), "d": 0.58},
        ("d", (0.05, 1.2)),
    ),
    "Two competitors": (
        {"x": "x * ((5 * x - 1) * (1 - x) - a * y)", "y": "y * ((5 * y - 1) * (1 - y) - a * x)"},
        {"extent": (1.2, 1.2), "a": 0.5},
        ("a", (0, 3)),
    ),
    "Two-sex Ricker map, in chaos": (
        {"m": _YOUNG, "f": _YOUNG},
        {"extent": (400, 400), "discrete": True, "R": 35},
        ("R", (0.5, 40)),
    ),
}


def measure(trial: bool) -> Figures:
    """Seconds for each first call, once the kernel that all models share is compiled."""
    dynamics.from_equations({"u": "u * (1 - u)", "v": "u - v"}, extent=(2, 2)).survives(1, 2)
    figures = {}
    for name, (equations, options, (lever, between)) in list(CASES.items())[: 1 if trial else None]:
        made, model = timed(partial(dynamics.from_equations, equations, **options))
        figures[name] = {
            "equilibria": made + timed(model.equilibria)[0],
            "boundary": timed(model.extinction_boundary)[0],
            "bifurcation": timed(partial(dynamics.bifurcation, model, lever, between=between))[0],
        }
    return figures
