"""The part of an integral over log N that lies near zero, where no grid reaches."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from allee._support.results import UnresolvedError
from allee._support.types import Array, Flags
from allee.noise._flow import SMALLEST

# Powers that differ by less are equal but for rounding.
ROUNDING = 1e-14


@dataclass(frozen=True)
class Tail:
    """Below `size` an integrand is proportional to N^`power`, or is too small to matter.

    Its integral over log N is then its value at `size`, divided by `power`.
    """

    size: float
    power: float


def find_tail(powers_at: Callable[[Array], Array], ceiling: float) -> Tail | None:
    """Return the tail of an integrand, from its slope on logarithmic axes, or None if it diverges.

    No fixed small size can stand in for zero: of the integral of N^0.02, a quarter lies below
    1e-30.
    """
    fine = np.geomspace(ceiling, ceiling * 1e-30, 2048, endpoint=False)
    sizes = np.append(fine, np.geomspace(ceiling * 1e-30, SMALLEST, 200))
    with np.errstate(all="ignore"):
        powers = powers_at(sizes)
        last = powers[-1]
        if last <= ROUNDING and last <= powers[-2] + ROUNDING * max(1, min(-last, 1e300)):
            return None
        settled = _onward(np.abs(powers - last) <= 1e-10 * last + ROUNDING) & np.isfinite(last)
        steps = np.minimum(powers[:-1], powers[1:]) * -np.diff(np.log(sizes))
        fallen = np.append(0, np.cumsum(np.where(_onward(powers > 0)[:-1], steps, 0)))
    if not (last > ROUNDING and (settled[-20] or fallen[-1] > 50)):
        raise UnresolvedError(f"growth has not settled by size {SMALLEST:g}. Give a floor above 0")
    # A fall by the factor exp(−800) leaves nothing in floating point.
    cut = max(int(np.argmax(settled | (fallen > 800) | (sizes == sizes[-1]))), 1)
    return Tail(sizes[cut], powers[cut])


def _onward(holds: Flags) -> Flags:
    """Whether each entry and all after it hold."""
    return np.logical_and.accumulate(holds[::-1])[::-1]
