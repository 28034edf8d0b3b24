"""How often each fit's intervals cover the truth, and its test rejects, on simulated data."""

from collections.abc import Callable
from functools import partial
from typing import Any

from fit import studies

from .timing import Figures

# Each study, with its replicates: for the intervals and the power, and for the false alarms.
STUDIES: dict[str, tuple[Callable[..., Any], int, int]] = {
    "twelve sites, annual": (partial(studies.census, long_lived=False, sites=12), 60, 200),
    "twelve sites, long-lived": (partial(studies.census, sites=12), 60, 200),
    "one site, annual": (partial(studies.census, long_lived=False), 150, 300),
    "one site, long-lived": (studies.census, 150, 300),
    "stock, level": (studies.stock, 120, 600),
    "stock, level, with runs": (partial(studies.stock, rho=0.6), 120, 600),
    "stock, dome": (partial(studies.stock, dome=True), 120, 600),
    "stock, dome, with runs": (partial(studies.stock, dome=True, rho=0.6), 120, 600),
    "releases with a ceiling": (studies.releases, 200, 600),
    "clutches that differ": (studies.clutches, 400, 0),
}


def measure(trial: bool) -> Figures:
    """For each study, what `studies.measure` finds with an Allee effect and without."""
    figures: Figures = {}
    for name, (study, with_effect, without) in STUDIES.items():
        if trial:
            with_effect, without = 2, min(without, 2)
        found = studies.measure(study, with_effect, effect=True, seed=1)
        figures[name] = {"replicates": with_effect, "power": found.pop("rejected"), "of": found}
        if without:
            alarms = studies.measure(study, without, effect=False, seed=2, only=[])["rejected"]
            figures[name] |= {"null replicates": without, "false alarms": alarms}
        if "critical_stock" in found:
            figures[name] |= false_thresholds(study, max(without // 4, 2))
        print(f"\n{name}: {figures[name]}", end=" ", flush=True)
    return figures


def false_thresholds(study: Callable[..., Any], replicates: int) -> Figures:
    """How often the interval of the critical stock leaves out 0, where any stock recovers."""
    found = studies.measure(study, replicates, effect=False, seed=2, only=["critical_stock"])
    missed = 1 - found["critical_stock"]["covered"]
    return {"threshold replicates": replicates, "false thresholds": missed}
