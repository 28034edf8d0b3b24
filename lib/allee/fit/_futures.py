"""Simulated futures of a fitted population. Every decision about it is read from these."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import cast

import numpy as np
from numpy.typing import NDArray

from allee._support.progress import progress
from allee._support.types import Array
from allee.fit._evidence import SharedWeather
from allee.fit._likelihood import Likelihood, gradient
from allee.fit._population import Population
from allee.fit._posterior import sample

DRAWS = 400
# A population that nothing crowds is held here, within the range of NumPy's random numbers.
_HUGE = 1e15


@dataclass(frozen=True, eq=False)
class Futures:
    """What the data leave possible: draws of the parameters, and of the present.

    Each draw has a row of `coordinates`, each site's `present` size, and the `persistence` of the
    weather from year to year. The sites have a `shared` part of the weather's variance in common.
    """

    model: Population
    coordinates: Array
    present: Array
    shared: float
    persistence: Array

    def sizes(
        self,
        draws: NDArray[np.intp],
        start: float | None,
        years: int,
        rng: np.random.Generator,
        releases: Array,
    ) -> Iterator[Array]:
        """Yield the total size of a future for each of the `draws`: now, and after each year."""
        p = self.model.named(self.coordinates[draws, None])
        recruits = self.model.recruitment(p)
        sizes = self.present[draws] if start is None else np.full((len(draws), 1), float(start))
        shape = 1 / np.maximum(p.weather_variance, 1e-16)
        weather, repeats = np.ones(sizes.shape), np.zeros(len(draws))
        yield sizes.sum(axis=1)
        for year in progress(range(years), "years"):
            # To repeat last year's weather now and then gives runs, and keeps its distribution.
            renewed = rng.random(len(draws)) >= repeats
            # A gamma factor of mean 1 is the sum of a part for all sites, and a part for each.
            own = rng.gamma((1 - self.shared) * shape, 1 / shape, sizes.shape)
            weather[renewed] = (own + rng.gamma(self.shared * shape, 1 / shape))[renewed]
            repeats = self.persistence[draws]
            with np.errstate(all="ignore"):
                young = np.fmin(recruits(sizes) * weather, _HUGE)
            # Rounded, since at a chance such as 0.9 its last bit can change NumPy's binomial draws.
            sizes = self._next(sizes, young, p.survival.round(12), rng)
            if year < len(releases):
                sizes[:, 0] += releases[year]
            yield sizes.sum(axis=1)

    def _next(self, sizes: Array, young: Array, survival: Array, rng: np.random.Generator) -> Array:
        if not self.model.record.whole:
            return np.minimum(survival * sizes + young, _HUGE)
        adults = sizes.astype(np.int64)
        if self.model.sexes:
            young = young * 2 * rng.binomial(adults, 0.5) / np.maximum(adults, 1)
        return np.minimum(rng.binomial(adults, survival) + rng.poisson(young), _HUGE)


def draw(likelihood: Likelihood) -> Futures:
    """Draw the unknowns of a fitted population. The seed is fixed, so that decisions repeat."""
    model, rng = cast(Population, likelihood.model), np.random.default_rng(0)
    coordinates = model.prior(sample(lambda x: model.costs(model.prior(x)), 7, DRAWS, rng))
    if not model.record.dated:
        return Futures(model, coordinates, np.empty((DRAWS, 0)), 0, np.zeros(DRAWS))

    gradients, years = scores(likelihood)
    sites = np.unique(years, return_counts=True)[1]
    # The score of the level says how much better a year went than was expected.
    level = likelihood.direction("level")
    surprises, shared = gradients @ level, 0.0
    successive = (surprises[1:] * surprises[:-1])[np.diff(years) == 1]
    # What rests on the best fit is rounded, so that other processors simulate the same futures.
    autocorrelation = round(successive.sum() / (surprises @ surprises + 1e-99), 2)
    persistence = rng.normal(autocorrelation, len(sites) ** -0.5, DRAWS).clip(0, 0.9)
    if isinstance(evidence := likelihood.evidence, SharedWeather):
        # Each pair of sites would have this covariance, if they shared all their weather.
        greatest = np.mean(surprises**2) ** 2 * likelihood.peak.weather_variance
        common = level @ (evidence.together - evidence.apart) @ level
        shared = np.clip(common / (sites @ (sites - 1) * greatest + 1e-99), 0, 1).round(2)
        coordinates = _widened(model, coordinates, evidence, len(sites), rng)
    return Futures(model, coordinates, _present(model, coordinates, rng), shared, persistence)


def _widened(
    model: Population, draws: Array, evidence: SharedWeather, years: int, rng: np.random.Generator
) -> Array:
    """Scatter the draws, since the likelihood overlooks how few `years` of weather there were.

    The level and the crowding get the sandwich's variance, and the weather's variance its own.
    """
    axes = [list(model.parameters).index(name) for name in ("level", "crowding")]
    together, apart = (x[np.ix_(axes, axes)] for x in (evidence.together, evidence.apart))
    # Where adults survive, a year's weather lingers in the scores and the sandwich misses some of
    # it. The factor that makes up for that was found by simulation.
    lingering = 1 + 2.4 * np.median(model.named(draws).survival)
    variances, directions = np.linalg.eigh(lingering * together)
    root = (directions * np.sqrt(variances.clip(0))).T
    scatter = (root @ np.linalg.pinv(apart, 1e-6)).round(3)
    draws[:, axes] += rng.standard_t(max(evidence.freedom / 2, 3), (DRAWS, 2)) @ scatter
    p = model.named(draws)
    p.weather_variance *= rng.lognormal(0, math.sqrt(2 / years), DRAWS)
    return model.coordinates(**vars(p)).clip(*model.bounds)


def _present(model: Population, draws: Array, rng: np.random.Generator) -> Array:
    """For each draw of the parameters, draw each site's true size in the census's last year."""
    last = np.roll(model.record.first, -1)
    # One draw at a time, since the filter returns its state in every year of every site.
    states = np.array([model.follow(model.named(x[None]))[0, last, 1:] for x in draws])
    extinct, mean, variance = np.moveaxis(states, -1, 0)
    present = np.exp(rng.normal(mean, np.sqrt(variance))).clip(max=_HUGE)
    if model.record.whole:
        return np.maximum(present.round(), 1) * (rng.random(present.shape) >= extinct)
    return present


def scores(likelihood: Likelihood) -> tuple[Array, Array]:
    """Return the gradient of each count's log-probability at the best fit, and each one's year."""
    model = cast(Population, likelihood.model)
    used, fitted = model.record.informative, np.isin([*model.parameters], likelihood.names)
    slopes = gradient(lambda x: model.follow(model.named(x))[:, used, 0], likelihood.best)
    return slopes.T * fitted, model.record.years[used]
