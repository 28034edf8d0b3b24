"""Wasps that fly away from a release site: Hopper & Roush's model with radial diffusion."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from functools import partial

import numpy as np
import sympy as sp
from scipy.integrate import LSODA

from allee._support import checks
from allee._support.progress import progress
from allee._support.results import Scenario, UnresolvedError
from allee._support.search import bisect
from allee._support.types import Array
from allee.dynamics._evaluate import function
from allee.parasitoid import Parasitoid

__all__ = ["Profile", "Release"]

MAX_RINGS = 5000
_MAX_SOLVER_STEPS = 50_000
# The most that a projection may grow, as a power of e. Beyond it the front outruns the rings.
_MAX_GROWTH = 30


@dataclass(frozen=True, eq=False)
class Profile:
    """Densities at one moment, in rings around the release site.

    Attributes
    ----------
    radius, area
        The middle of each ring, and its area. So ``area @ females`` counts the females.
    males, females
        The density in each ring.
    """

    radius: Array
    area: Array
    males: Array
    females: Array


@dataclass(frozen=True)
class Release:
    """Founders set free at one spot of an endless plane, where both sexes then diffuse.

    Founders are numbers of animals, in the unit of area of the species' ``search_area``.

    Parameters
    ----------
    species
        The births and deaths at each place.
    diffusion
        :math:`D`. An animal's mean squared distance from its start grows as :math:`4Dt`.
    width
        The founders form a bell-shaped cloud, with this standard deviation along each axis.
    rings
        The plane is cut into this many rings, from 20 to 5,000, narrowest at the centre.
        Doubling them divides the error by about four. A fate is confirmed on twice as many,
        and `allee.UnresolvedError` is raised if it changes.

    Examples
    --------
    >>> wasp = Parasitoid(birth=4, death=1, search_area=1, sex_ratio=0.5)
    >>> release = Release(wasp, diffusion=1, width=1)
    >>> release.establishes(males=5, females=5), release.establishes(males=30, females=30)
    (False, True)
    """

    species: Parasitoid
    _: KW_ONLY
    diffusion: float
    width: float
    rings: int = 100

    def __post_init__(self) -> None:
        checks.instance("species", self.species, Parasitoid)
        checks.fields(
            self,
            diffusion=checks.non_negative,
            width=partial(checks.number, at_least=1e-50, at_most=1e50),
            rings=partial(checks.integer, at_least=20, at_most=MAX_RINGS),
        )
        if self.width < (least := 1e-4 * self._dispersal_distance):
            raise ValueError(
                f"width must be at least {least:.3g} at this diffusion, which is "
                f"already as good as a point, not {self.width:g}"
            )

    def project(self, males: float, females: float, *, time: float) -> Profile:
        """Return the density of each sex in each ring, some time after a release.

        Parameters
        ----------
        males, females
            The numbers released.
        time
            The time since then. It must not allow more than 1e13-fold growth.
        """
        most = _MAX_GROWTH / self._growth if self._growth > 0 else None
        time = checks.number("time", time, at_least=0, at_most=most)
        edges = self._edges(12 * math.sqrt(self.diffusion * time), self.rings)
        state = self._founders(edges, males, females)
        if time > 1e-100:  # The solver's first step would underflow.
            state = self._integrate(edges, state, time, lambda *_: False)
        middles = (edges[1:] + edges[:-1]) / 2
        return Profile(middles, np.pi * np.diff(edges**2), *np.maximum(state, 0).T)

    def establishes(self, males: float, females: float) -> bool:
        """Say whether these founders grow without limit, rather than die out."""
        fate = self._fate(males, females, self.rings)
        self._confirm_on_finer_rings(males, females, fate)
        return fate

    def smallest(self, male_share: float = 0.5, *, precision: float = 1e-5) -> float:
        """Return the fewest founders that establish, of both sexes together; `inf` if none do.

        Parameters
        ----------
        male_share
            The fraction of the founders that are male.
        precision
            The share by which the result may be too high. The error from ``rings`` is usually
            larger than the default, and 0.01 takes less than half the time.

        Raises
        ------
        allee.UnresolvedError
            If the result moves by over 1% when the rings are doubled.
        """
        share = checks.probability("male_share", male_share)
        precision = checks.fraction("precision", precision)
        if not self._can_breed(share, 1 - share):
            return math.inf
        # So few would be below the threshold from the start, even at the centre.
        low = 2 * np.pi * self.width**2 * min(self.species.equilibria()[1].state)
        with progress(None, "releases") as bar:

            def lives(log_total: float) -> bool:
                bar.update()
                total = math.exp(log_total)
                return self._fate(total * share, total * (1 - share), self.rings)

            start, step = math.log(low), math.log(4)
            while not lives(start + step):
                start, step = start + step, step + math.log(2)
            low, high = np.exp(bisect(lives, start, start + step, within=math.log1p(precision)))
        for total, fate in (0.99 * low, False), (1.01 * high, True):
            self._confirm_on_finer_rings(total * share, total * (1 - share), fate)
        return float(high)

    def _confirm_on_finer_rings(self, males: float, females: float, fate: bool) -> None:
        if self._fate(males, females, 2 * self.rings) != fate:
            raise UnresolvedError(
                f"the fate of {males:g} males and {females:g} females differs between "
                f"{self.rings} rings and {2 * self.rings}: use more rings"
            )

    def _fate(self, males: float, females: float, rings: int) -> bool:
        edges = self._edges(15 * self._dispersal_distance, rings)
        start = self._founders(edges, males, females)
        if not self._can_breed(males, females):
            return False
        threshold = np.array(self.species.equilibria()[1].state)

        def decided(state: Array, rates: Callable[[Array], Array]) -> bool:
            # More of either sex never harms, so a population below the threshold everywhere is
            # doomed. One far above it is safe once births at the centre outrun departures.
            if (state[0] > 1000 * threshold).all():
                return bool(rates(state)[0, 1] > 0)
            return bool((state < threshold).all())

        return bool(self._integrate(edges, start, math.inf, decided)[0, 1] > threshold[1])

    @property
    def _growth(self) -> float:
        """The rate at which females multiply when all are mated."""
        return (1 - self.species.sex_ratio) * self.species.birth - self.species.death

    @property
    def _dispersal_distance(self) -> float:
        """The distance covered in a lifetime, or in the time that growth takes if that is more."""
        death = self.species.death
        return math.sqrt(self.diffusion / (self._growth if 0 < self._growth < death else death))

    def _can_breed(self, males: float, females: float) -> bool:
        viable = self.species.scenario() is Scenario.THRESHOLD
        return viable and females > 0 and (males > 0 or self.species.virgin_birth > 0)

    def _edges(self, reach: float, rings: int) -> Array:
        """Rings of even thickness within the first cloud, and in proportion to radius beyond."""
        return self.width * np.sinh(np.linspace(0, math.asinh(8 + reach / self.width), rings + 1))

    def _founders(self, edges: Array, males: float, females: float) -> Array:
        count = partial(checks.number, at_least=0, at_most=1e100)
        beyond = np.exp(-((edges / self.width) ** 2) / 2)
        density = -np.diff(beyond) / (np.pi * np.diff(edges**2))
        return np.outer(density, [count("males", males), count("females", females)])

    def _integrate(
        self, edges: Array, start: Array, until: float, decided: Callable[..., bool]
    ) -> Array:
        """Advance the densities, one row for each ring, to time `until` or until `decided`."""
        species = self.species
        symbols = (*species.variables, *species.parameters)
        react = function(sp.Tuple(*species.equations), symbols, "numpy")
        values = species.parameters.values()
        # What one ring loses across an edge its neighbour gains, so flight conserves animals.
        area = np.pi * np.diff(edges**2)[:, None]
        gaps = (edges[2:] - edges[:-2]) / 2
        conductance = (2 * np.pi * edges[1:-1] * self.diffusion / gaps)[:, None]
        inward = np.zeros((len(edges), 2))

        def rates(state: Array) -> Array:
            inward[1:-1] = conductance * (state[1:] - state[:-1])
            return (inward[1:] - inward[:-1]) / area + np.array(react(*state.T, *values)).T

        # The tolerance is set by the rarer sex, at its thinnest: spread evenly over all rings.
        totals = (area * start).sum(axis=0) / area.sum()
        negligible = 1e-6 * totals[totals > 0].min(initial=1 / species.search_area)
        # With the sexes interleaved, each density depends only on those within two places of it.
        solver = LSODA(
            lambda _, flat: rates(flat.reshape(-1, 2)).ravel(),
            0,
            start.ravel(),
            until,
            rtol=1e-7,
            atol=negligible,
            lband=2,
            uband=2,
        )
        with np.errstate(all="ignore"), progress(None, "steps") as bar:
            for _ in range(_MAX_SOLVER_STEPS):
                state = solver.y.reshape(-1, 2)
                if solver.status == "failed" or not np.isfinite(state).all():
                    break
                if solver.status == "finished" or decided(state, rates):
                    return state
                solver.step()
                bar.update()
        raise UnresolvedError(f"the solver could not follow this release beyond time {solver.t:g}")
