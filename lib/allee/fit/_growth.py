"""A fitted population, and the decisions that follow from it."""

import math
import reprlib
from collections.abc import Callable, Iterator, Sequence
from functools import cache, cached_property, partial
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from allee._support import checks, counts
from allee._support.progress import progress
from allee._support.results import Estimate
from allee._support.types import Array
from allee.fit import _futures
from allee.fit._evidence import shared_weather
from allee.fit._likelihood import MAX_LOG, Likelihood
from allee.fit._population import MOST_ERROR, Assumptions, Population
from allee.fit._record import Record
from allee.fit._result import DECISIVE, FAR, Fit, Observations, transformed
from allee.fit._rows import MAX_COUNT, Rows
from allee.fit._trend import trend

DISTRIBUTIONS = {
    "negative binomial": "negative binomial",
    "poisson": "Poisson",
    "poisson-binomial": "Poisson-binomial",
}
MAX_YEARS = 10_000
# The futures that a risk simulates for each draw of the parameters.
_REPEATS = 100
_MOST_SITES = 200
_THETA = "half_saturation"
Size = float | None
Years = Sequence[int]


class GrowthFit(Fit):
    """The result of `growth` or `census`.

    Attributes
    ----------
    sites
        For each site of a census, its years and its counts, from the first that is above 0.

    Notes
    -----
    The decisions simulate 100 futures for each of 400 draws of the parameters and of the present
    size, with a fixed seed. The draws follow the likelihood times a weak prior, which matters only
    for what the data leave unknown. With :math:`\\bar N` the geometric mean of the counts:

    - In 40% of the prior there is no crowding, and the log of the yearly growth is Cauchy about 0,
      with scale 0.05. Otherwise :math:`(\\alpha \\bar N)^2` is half-Cauchy with scale 1, and the
      carrying capacity is Cauchy about :math:`\\bar N`, or about the first third's mean if that is
      larger. Its scale is 30% upward and 2% downward, so a long fall is expected to go on.
    - :math:`\\theta / \\bar N` is 0 in 50%, and the error in 20%. Otherwise they are half-Cauchy,
      with scales 0.2 and 0.15.
    - Survival is 0 in 20%, and otherwise uniform to 0.98. :math:`\\sigma` is exponential, mean 0.5.

    If the census's good and bad years came in runs, or its sites shared their weather, so do the
    futures. If the counts contradict a ``survival``, ``error`` or ``distribution`` that was given,
    every decision raises `allee.UnresolvedError`.
    """

    _tested = (_THETA, 0)
    _may_be_zero = ("crowding", _THETA, "noise", "survival", "error", "missed", "critical_size")

    def __init__(self, rows: Rows, record: Record, assumed: Assumptions) -> None:
        distribution, mate_limited, survival, error = self._assumed = assumed
        if distribution != "negative binomial" and not record.whole:
            raise ValueError(f"distribution={distribution!r} needs whole numbers of individuals")
        self._model = model = Population(record, assumed)
        self.sites = record.sites() if record.dated else []
        paired = record.informative & (np.roll(record.counts, 1) > 0)
        size, following = record.before[paired], (record.counts - record.added)[paired]
        self.observations = Observations(size, following, ("size", "next size"))
        known = [f"{name} {x:g}" for name, x in [("survival", survival), ("error", error)] if x]
        terms = ", ".join([DISTRIBUTIONS[distribution] if record.whole else "an index", *known])
        self._title = f"Ricker growth with{'out' * (not mate_limited)} mate limitation ({terms})"

        likelihood = null = Likelihood(model, model.starts(0), {_THETA: 0})
        if mate_limited:
            limited = [np.vstack(model.starts(x)) for x in (model.smallest, model.largest)]
            likelihood = Likelihood(model, [null.best, *limited])
            # That search may have found a better peak, which the model without can climb too.
            null = Likelihood(model, [null.best, likelihood.best], {_THETA: 0})
            if null.least < likelihood.least:
                likelihood = Likelihood(model, [null.best, likelihood.best])
        if record.dated and record.first.sum() > 1:
            likelihood.evidence = shared_weather(*_futures.scores(likelihood))
        super().__init__(rows, likelihood)
        if mate_limited:
            self._test(null, _THETA, boundary=True)

    @overload
    def extinction_risk(
        self, *, years: int, start: Size = None, below: Size = None, releases: ArrayLike = ()
    ) -> Estimate: ...
    @overload
    def extinction_risk(
        self, *, years: Years, start: Size = None, below: Size = None, releases: ArrayLike = ()
    ) -> list[Estimate]: ...
    def extinction_risk(
        self, *, years: Any, start: Size = None, below: Size = None, releases: ArrayLike = ()
    ) -> Estimate | list[Estimate]:
        """Return the chance that a population dies out, or falls below a level, within some years.

        Parameters
        ----------
        years
            How far to look ahead, up to 10,000. A list gives the risk at each of those times.
        start
            The true size now. By default it is the size at the end of the census, with its
            uncertainty, and the risk is to the total of all the sites, if there are up to 200.
        below
            The risk is that the true size is ever less than this, now or in any of those years. A
            population that recovers afterwards has still fallen below it. The default is
            extinction, but estimates or an index never reach 0, so they need a level.
        releases
            How many more are let go after the first year, after the second, and so on. They behave
            like the residents, and each year's size is taken just after its release. Releases of
            the past do not continue unless they are given here.

        Returns
        -------
        Estimate, or a list of them
            The value averages over the luck of the years to come, and over all that the data leave
            unknown. The interval holds the risks of 95% of the draws of those unknowns. The same
            call always gives the same answer, in which simulation leaves an error of a few points.
        """
        horizons = counts.counts("years", years, MAX_YEARS)
        if horizons.ndim > 1 or not horizons.size:
            raise ValueError(f"years must be a number or a list of them, not {reprlib.repr(years)}")
        start, below = self._start(start), self._level(below)
        added = self._releases(releases, int(horizons.max()), start)
        risks = self._risks(start, horizons.ravel().tolist(), below, added)
        return risks if horizons.ndim else risks[0]

    def release_size(
        self, probability: float = 0.95, *, years: int, below: Size = None
    ) -> Estimate:
        """Return the fewest to release at once at an empty site, for this chance of persisting.

        Parameters
        ----------
        probability
            The chance wanted, between 0 and 0.999.
        years, below
            The population must not fall below that level in so many years: see `extinction_risk`.

        Returns
        -------
        Estimate
            The value is the least release, to within 3%, whose `extinction_risk` is low enough. A
            cautious plan takes the high end, at which the risk's whole interval is. Releases are
            tried up to the largest count, or 100. If none suffices, the size is infinite.
        """
        allowed = 1 - checks.number("probability", probability, above=0, at_most=0.999)
        years, level = checks.integer("years", years, at_most=MAX_YEARS), self._level(below)
        whole = self._model.record.whole
        most = max(self._model.largest, 2 * level, 100 * whole)

        @cache
        def risk(size: float) -> Estimate:
            bar.update()
            return self._risks(size, [years], level, np.empty(0))[0]

        def safe(size: float, end: str) -> bool:
            return getattr(risk(size), end) <= max(allowed, (end == "high") / _REPEATS)

        def least(end: str, precision: float) -> float:
            # Crowding can make a release too large, so climb from the smallest.
            short, enough = 0.0, float(math.ceil(level) if whole else level)
            while not safe(enough, end):
                if enough >= most:
                    return math.inf
                short, enough = enough, min(2 * enough, most)
            while short and enough - short > max(precision * enough, whole):
                middle = (short + enough) // 2 if whole else (short + enough) / 2
                short, enough = (short, middle) if safe(middle, end) else (middle, enough)
            return enough

        with progress(None, "releases") as bar:
            value, low, high = least("value", 0.03), least("low", 0.15), least("high", 0.15)
        return Estimate(value, min(low, value), max(high, value))

    def simulate(
        self,
        *,
        years: int,
        replicates: int = 1000,
        seed: int | None = None,
        start: Size = None,
        releases: ArrayLike = (),
    ) -> Array:
        """Return possible futures of the true size: a row for each, and a column for each year.

        Each future has its own draw of the parameters, so together they show both the luck to come
        and what the data leave unknown.

        Parameters
        ----------
        years
            How far to look ahead. The first column is the present, so there is one more than this.
        replicates
            How many futures.
        seed
            A seed repeats within one release.
        start, releases
            As for `extinction_risk`.
        """
        years, start = checks.integer("years", years, at_most=MAX_YEARS), self._start(start)
        replicates = counts.replicates(replicates, years + 1)
        added = self._releases(releases, years)
        rng = np.random.default_rng(checks.seed(seed))
        draws = rng.integers(_futures.DRAWS, size=replicates)
        return np.column_stack(list(self._futures.sizes(draws, start, years, rng, added)))

    def _risks(self, start: Size, horizons: Years, below: float, added: Array) -> list[Estimate]:
        draws = np.arange(_futures.DRAWS).repeat(_REPEATS)
        futures = self._futures.sizes(draws, start, max(horizons), np.random.default_rng(0), added)
        fallen, risks = np.zeros(len(draws), dtype=bool), {}
        for year, sizes in enumerate(futures):
            fallen |= sizes < below
            if year in horizons:
                each = fallen.reshape(-1, _REPEATS).mean(axis=1)
                low, high = np.quantile(each, [0.025, 0.975])
                if year and (start is None or start >= below):  # No sample can prove 0 or 1.
                    low, high = min(low, 1 - 1 / _REPEATS), max(high, 1 / _REPEATS)
                value = float(each.mean())
                risks[year] = Estimate(value, float(min(low, value)), float(max(high, value)))
        return [risks[year] for year in horizons]

    @cached_property
    def _futures(self) -> _futures.Futures:
        self._require_sound()
        return _futures.draw(self._likelihood)

    @cached_property
    def _contradiction(self) -> str:
        record, likelihood, assumed = self._model.record, self._likelihood, self._assumed
        free = assumed._replace(distribution="negative binomial", survival=None)
        free = free._replace(error=None) if record.dated else free
        if assumed == free:
            return ""
        model = Population(record, free)
        rival = Likelihood(model, [likelihood.best, *model.starts(0)])
        # Sites that share their weather may say the same thing many times over.
        repeats = record.first.sum() ** 0.5 if record.dated else 1
        if likelihood.least - rival.least < DECISIVE * repeats:
            return ""
        given = [f"{k}={x!r}" for k, x in assumed._asdict().items() if x != getattr(free, k)]
        p = rival.peak
        return (
            f"The counts contradict {' with '.join(given)}: they vary as if survival were "
            f"{p.survival:.2f}, noise {p.weather_variance**0.5:.2f} and error "
            f"{p.error_variance**0.5:.2f}. No forecast can rest on that, so leave the defaults."
        )

    def _start(self, start: Size) -> float | None:
        record = self._model.record
        if start is None:
            if not record.dated:
                raise ValueError("start must be given, since pairs of sizes have no present one")
            if len(self.sites) > _MOST_SITES:
                raise ValueError(f"start must be given, for a census of over {_MOST_SITES} sites")
            return None
        if record.whole:
            return checks.integer("start", start, at_most=MAX_COUNT)
        return checks.number("start", start, at_least=0, at_most=MAX_COUNT)

    def _level(self, below: Size) -> float:
        if below is None and not self._model.record.whole:
            raise ValueError(
                "below must be given: the sizes are not whole numbers, so they are estimates or an "
                "index, which never reaches 0. Name the level that counts as lost."
            )
        return checks.number("below", 1 if below is None else below, above=0, at_most=MAX_COUNT)

    def _releases(self, releases: ArrayLike, years: int, start: Size = None) -> Array:
        added = checks.numbers("releases", releases, at_least=0, at_most=MAX_COUNT)
        if added.ndim != 1 or len(added) > years:
            allowed = f"a list with a number for each of up to {years:,} years"
            raise ValueError(f"releases must be {allowed}, not {reprlib.repr(releases)}")
        if self._model.record.whole:
            counts.counts("releases", releases, MAX_COUNT)
        if start == 0 and added.any():
            raise ValueError(
                "with start=0 the site is empty already. For the risk to those released, give "
                f"start={added[added > 0][0]:g}, and only the later releases."
            )
        return added

    def _estimators(self) -> dict[str, Callable[[], Estimate]]:
        model, parameter, fitted = self._model, self._parameter, self._likelihood.names
        fastest, largest = FAR * max((model.y / model.x).max(), 1), model.largest
        sizes = model.unseen / FAR, largest * FAR

        def deviation(variance: str, most: float) -> Estimate:
            return transformed(parameter(variance, (0, 0.98 * most)), math.sqrt)

        # Each estimate, with the parameter that must be fitted for it to be of any interest.
        estimators: dict[str, tuple[str, Callable[[], Estimate]]] = {
            "growth_rate": ("level", lambda: self._quantity(Population.log_rate, (1e-8, fastest))),
            "crowding": ("crowding", lambda: parameter("crowding", (0, 0.99 * MAX_LOG / largest))),
            "half_saturation": (_THETA, lambda: parameter(_THETA, (0, FAR * largest))),
            "noise": ("weather_variance", lambda: deviation("weather_variance", FAR)),
            "survival": ("survival", lambda: parameter("survival")),
            "error": ("error_variance", lambda: deviation("error_variance", MOST_ERROR**2)),
            "missed": ("missed", lambda: parameter("missed")),
            "critical_size": (_THETA, lambda: self._threshold(Population.surplus, sizes)),
        }
        first = {"trend": partial(trend, model.record)} if model.record.dated else {}
        return first | {name: f for name, (needed, f) in estimators.items() if needed in fitted}

    def _lead(self) -> list[str]:
        if "trend" not in self.estimates:
            return []
        change = self.estimates["trend"]
        words = "fell" if change.high < 0 else "rose" if change.low > 0 else "had no clear trend"
        helped = ", with its releases and removals" * bool(self._model.record.added.any())
        outlook = " While that goes on, no release will last." * (change.high < 0)
        return [f"The population {words}{helped}: {change:+.1%} a year.{outlook}"]

    def _notes(self) -> Iterator[str]:
        model = self._model
        if not model.y.any():
            yield "Every population died out: a curve needs some that did not."
        if self._assumed.mate_limited:
            critical = self.estimates["critical_size"]
            if critical.low == math.inf:
                yield "Unaided, the population declines at every size, so no release will last."
            if 0 < critical.value < model.smallest:
                yield "No count was as small as critical_size: it rests on the curve's shape."
