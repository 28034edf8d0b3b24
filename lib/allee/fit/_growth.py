"""Next year's count against this year's, and the decisions that follow."""

import math
import reprlib
from collections.abc import Callable, Iterator
from functools import cache, cached_property, partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator
from scipy.special import expit

from allee._support import checks
from allee._support.counts import counts
from allee._support.progress import progress
from allee._support.results import Estimate, UnresolvedError
from allee._support.types import Array, Flags
from allee.fit import _risk
from allee.fit._census import CROWDED, NOBODY, Census, CensusOfSexes
from allee.fit._diagnostics import SCATTERED, few, scattered, steadiness, streaks
from allee.fit._likelihood import Likelihood, Point
from allee.fit._result import FAR, Fit, Observations, qualified
from allee.fit._rows import MAX_COUNT, Rows

_DISTRIBUTIONS = {
    "negative binomial": "negative binomial",
    "poisson": "Poisson",
    "poisson-binomial": "Poisson-binomial",
}
MAX_YEARS = 10_000
# The likelihood sums over the survivors, so its time grows as the root of a count.
MAX_SURVIVORS = 1_000_000
# The spacings of the chain's nodes: the first for searches, and the rest for ever finer answers.
_GAPS = (0.2, 0.1, 0.05, 0.025, 0.0125, 0.00625)

_WHOLE = "The fit needs counts of individuals, not densities: round any that are estimates."
_CLOSED = (
    "The model has no immigrants, and misses nobody. If these came from elsewhere, {}. If they had "
    "been overlooked, the zero before them is false too: mark it as missing."
)


class GrowthFit(Fit):
    """The result of `growth` or `census`."""

    _tested = ("half_saturation", 0)
    _may_be_zero = ("crowding", "half_saturation", "noise", "survival", "critical_size")

    def __init__(
        self,
        rows: Rows,
        size: Array,
        following: Array,
        *,
        linked: Flags | None = None,
        distribution: str,
        mate_limited: bool,
        survival: float | str,
    ) -> None:
        # For a census, `linked` says of each pair whether the next pair starts where it ends.
        distribution = checks.choice("distribution", distribution, tuple(_DISTRIBUTIONS))
        self._mate_limited = checks.flag("mate_limited", mate_limited)
        self._noisy, self._survival = distribution == "negative binomial", _survival(survival)
        # An empty site that stays empty says nothing about growth.
        alive = size > 0
        if alive.sum() < 4:
            things = "size must be above 0 in at least 4 rows" if linked is None else _PAIRS
            raise ValueError(f"{things}, not {alive.sum()}")
        if self._survival != 0 and size.max() > MAX_SURVIVORS:
            raise ValueError(
                f"with survival, counts may be up to {MAX_SURVIVORS:,}, not {size.max():,.0f}"
            )
        self._pairs = len(size)
        self._linked = None if linked is None else (linked & np.roll(alive, -1))[alive][:-1]
        kind = CensusOfSexes if distribution == "poisson-binomial" else Census
        self._model = model = kind(size[alive], following[alive], self._noisy, self._survival)
        self.observations = Observations(model.x, model.y, ("size", "next size"))
        adults = f", survival {self._survival or 'fitted'}" * (self._survival != 0)
        self._title = (
            f"Ricker growth {'with' if mate_limited else 'without'} mate limitation "
            f"({_DISTRIBUTIONS[distribution]}{adults})"
        )

        likelihood = null = Likelihood(model, model.starts(0), fixed={"loneliness": 0})
        if mate_limited:
            starts = [null.best, *model.starts(model.smallest), *model.starts(model.largest)]
            likelihood = Likelihood(model, starts)
        super().__init__(rows, likelihood)
        if mate_limited:
            self._test(null, "loneliness", boundary=True)

    def extinction_risk(
        self, *, start: int, years: int, below: int = 1, releases: ArrayLike = ()
    ) -> Estimate:
        """Return the chance that a population dies out, or falls below a level, within some years.

        It is computed from the fitted Markov chain to within 0.001, with no simulation. A
        Poisson-binomial fit does not offer it: see `allee.ricker.MatingRicker` for that chain.

        Parameters
        ----------
        start
            The number of individuals now.
        years
            The number of steps, up to 10,000.
        below
            The risk is that the count is ever less than this, now or in any of those years. A
            population that recovers afterwards has still fallen below it.
        releases
            How many more are let go after the first year, after the second, and so on. They behave
            like the residents, and each year's count is taken just after its release.

        Returns
        -------
        Estimate
            Its value allows for the luck of the years to come, and its interval for what the data
            leave unknown. If the counts do not vary as the model supposes, it warns, and the
            estimate is printed with the reason, which is also its ``caution``.

        Raises
        ------
        UnresolvedError
            If the population is too large and too steady for that accuracy.
        """
        start = checks.integer("start", start, at_most=MAX_COUNT)
        years, below = self._horizon("extinction_risk", years, below)
        added = counts("releases", releases, MAX_COUNT)
        if added.ndim != 1 or len(added) > years:
            allowed = f"a list with a number for each of up to {years:,} years"
            raise ValueError(f"releases must be {allowed}, not {reprlib.repr(releases)}")
        if start < below or years == 0:
            return Estimate(*[float(start < below)] * 3)
        model, likelihood = self._model, self._likelihood
        usual = max(start + added.sum(), model.largest)

        def risk(p: Point, gap: float) -> float:
            bar.update()
            sizes = _risk.nodes(below, usual, 100 * usual, gap)
            return float(self._chain(p, sizes, gap, years, releases=added.tolist(), start=start)[0])

        def rough(gap: float, p: Point) -> float:
            return _log_odds(risk(p, gap))

        def refined(x: Array) -> float:
            return _refined(partial(risk, model.named(x)), lambda _: 3e-4)

        with progress(None, "chains") as bar:
            # A risk of 0 or 1 has no slope, so the best or worst prospects lead the search.
            guides = [partial(model.prospects, size=n) for n in (start, math.sqrt(start * below))]
            guides.append(partial(model.surplus, math.log(100 * usual)))
            found, coarse = [refined(likelihood.best)], partial(rough, _GAPS[0])
            for side, limit in [(-1, _log_odds(1e-8)), (1, _log_odds(1 - 1e-5))]:
                leads = [likelihood.extreme(guide, -side) for guide in guides]
                x = likelihood.extreme(coarse, side, leads, limit=limit, slow=True)
                found.append(refined(x))
                if abs(found[-1] - risk(model.named(x), _GAPS[0])) > 3e-3:  # It was too coarse.
                    x, _ = likelihood.push(partial(rough, _GAPS[1]), side, x, slow=True)
                    found.append(refined(x))
        found = [x if x > 1e-10 else 0.0 for x in found]  # Less is rounding error.
        return qualified(Estimate(found[0], min(found), max(found)), list(self._doubts))

    def release_size(self, probability: float = 0.95, *, years: int, below: int = 1) -> Estimate:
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
            Whole numbers, or infinite if no release suffices, as when even an established
            population is not that safe. Releases of up to 100 times the largest count are tried.
            A cautious plan takes the high end of the interval. It warns as `extinction_risk` does.
        """
        probability = checks.number("probability", probability, above=0, at_most=0.999)
        years, below = self._horizon("release_size", years, below)
        if years == 0:
            return Estimate(*[float(below)] * 3)
        likelihood, usual = self._likelihood, max(self._model.largest, below)
        span, allowed = (math.log(below), math.log(100 * usual)), _log_odds(1 - probability)

        @cache
        def safety(gap: float, *coordinates: float) -> PchipInterpolator:
            """By how much the best release of up to a given log size beats the chance wanted."""
            bar.update()
            p, sizes = (
                self._model.named(np.array(coordinates)),
                _risk.nodes(below, usual, 1000 * usual, gap),
            )
            least = np.minimum.accumulate(self._chain(p, sizes, gap, years))
            return PchipInterpolator(np.log(sizes), allowed - _log_odds(least))

        def surplus(gap: float, log_size: float, p: Point) -> float:
            return float(safety(gap, *vars(p).values())(log_size))

        def size(x: Array, gap: float) -> float:
            return max(math.exp(likelihood.root(partial(surplus, gap), x, span)), below)

        with progress(None, "chains") as bar:
            rough = partial(surplus, _GAPS[0])
            ends = [likelihood.extreme_root(rough, side, span, slow=True) for side in (-1, 1)]
            points = [likelihood.best, *ends]
            found = [_refined(partial(size, x), lambda n: 0.005 * n) for x in points]
        found = np.ceil(np.array(found) - 1e-9).tolist()
        return qualified(Estimate(found[0], min(found), max(found)), list(self._doubts))

    def _horizon(self, method: str, years: int, below: int) -> tuple[int, int]:
        if isinstance(self._model, CensusOfSexes):
            raise ValueError(f"{method} needs a negative binomial or Poisson distribution")
        years = checks.integer("years", years, at_most=MAX_YEARS)
        return years, checks.integer("below", below, at_least=1, at_most=MAX_COUNT)

    @np.errstate(all="ignore")
    def _chain(self, p: Point, sizes: Array, gap: float, years: int, **plan: Any) -> Array:
        model = self._model
        chain = partial(model.recruits, p), float(model.excess(p)), float(expit(p.survival))
        return _risk.risks(sizes, *chain, years=years, gap=gap, **plan)

    def _estimators(self) -> dict[str, Callable[[], Estimate]]:
        model, along = self._model, self._along
        fastest = FAR * max((model.y / model.x).max(), 1)
        estimators: dict[str, Callable[[], Estimate]] = {
            "growth_rate": partial(self._range, model.log_rate, (1 / FAR**2, fastest)),
            "crowding": partial(along, "crowding", model.alpha, (0, CROWDED / model.largest)),
        }
        if self._mate_limited:
            reach = (0, FAR * model.largest)
            estimators["half_saturation"] = partial(along, "loneliness", model.theta, reach)
        if self._noisy:
            estimators["noise"] = lambda: along(
                "scatter", lambda p: np.sqrt(model.excess(p)), (0, 0.99 * math.sqrt(FAR))
            )
        if self._survival is None:
            estimators["survival"] = lambda: along(
                "survival", lambda p: min(1, 1.00001 * expit(p.survival)), (1e-5, 2)
            )
        if self._mate_limited:
            estimators["critical_size"] = partial(
                self._threshold, model.surplus, (NOBODY, FAR * model.largest)
            )
        return estimators

    def _tally(self) -> str:
        if self._linked is None:
            return super()._tally()
        return f"{super()._tally()} They make {self._pairs:,} pairs of successive years."

    def _warnings(self) -> Iterator[str]:
        model = self._model
        if not model.y.any():
            yield "Every population died out: a curve needs some that did not."
        yield from few(len(model.x), "rows" if self._linked is None else "pairs")
        if self._mate_limited:
            critical = self.estimates["critical_size"]
            if critical.low == math.inf:
                yield "The population declines at every size, so no size is safe."
            elif critical.high == math.inf:
                yield "The data allow a population that declines at every size."
            if 0 < critical.value < model.smallest:
                yield "No count was as small as critical_size: it rests on the curve's shape."
        yield from self._doubts.values()

    @cached_property
    @np.errstate(all="ignore")
    def _doubts(self) -> dict[str, str]:
        """Each way in which the counts defy the model: a few words, and a note for the summary."""
        model, p, doubts = self._model, self._likelihood.peak, {}
        residuals, variances = model.y - model.curve(p, model.x), model.least_variance(p)
        if (share := steadiness(residuals, variances, 2 + self._mate_limited)) is not None:
            advice = (
                "If adults live for several years, give their survival, or survival='fit'."
                if self._survival == 0
                else "Survival may be higher than this, or the counts may have been smoothed."
            )
            doubts["the counts vary less than the model allows"] = (
                f"The counts vary less than this model allows, with {share:.0%} of its variance, "
                f"so it overstates the part of chance in any risk. {advice}"
            )
        if scattered(*model.tails(p)):
            advice = " Adults may die in bad years, or be missed." * (self._survival != 0)
            doubts["the counts vary more than the model allows"] = SCATTERED + advice
        if self._linked is not None:
            scores = residuals / np.sqrt(
                variances + model.excess(p) * model.recruits(p, model.x) ** 2
            )
            if correlation := streaks(np.nan_to_num(scores), self._linked, z=2.326):
                doubts["good and bad years come in runs"] = (
                    "Good and bad years come in runs: successive years have residuals correlated "
                    f"by {correlation:.2f}. The model takes them as independent, so it tends to "
                    "understate risks and to overstate its certainty."
                )
        return doubts


_PAIRS = "a census needs at least 4 pairs of successive years that start with a count above 0"


def _survival(value: float | str) -> float | None:
    """A known survival, or `None` if it is to be fitted."""
    if isinstance(value, str):
        if value == "fit":
            return None
        raise ValueError(f"survival must be a number from 0 to below 1, or 'fit', not {value!r}")
    return checks.number("survival", value, at_least=0, below=1)


def _log_odds(risk: Any) -> Any:
    """Flat near 0 and 1, where the chain's rounding errors would mislead a search."""
    return np.log((risk + 1e-9) / (1 - risk + 1e-6))


def _refined(answer: Callable[[float], float], tolerance: Callable[[float], float]) -> float:
    """Halve the chain's gap until the answer changes by less than a `tolerance` for it."""
    coarse = answer(_GAPS[1])
    for gap in _GAPS[2:]:
        fine = answer(gap)
        if fine == coarse or abs(fine - coarse) < tolerance(min(fine, coarse)):
            return fine
        coarse = fine
    raise UnresolvedError(
        "the risk cannot be resolved: the population is so large, and so steady, that its fate "
        "turns on a fraction of a per cent of its size"
    )


def growth(
    size: ArrayLike,
    next_size: ArrayLike,
    *,
    distribution: str = "negative binomial",
    mate_limited: bool = True,
    survival: float | Literal["fit"] = 0,
) -> GrowthFit:
    """Fit a Ricker model with mate limitation to pairs of successive counts.

    A population of :math:`N` leaves on average :math:`m = R N e^{-\\alpha N} N / (N + \\theta)`
    recruits, which is equation (24) of Boukal & Berec (2002). The next count is those recruits and
    any adults that survive. The test is of :math:`\\theta = 0` against :math:`\\theta > 0`. The
    counts are taken to be exact: errors in them make a small population seem to grow faster than
    it does, and so hide an Allee effect. With survival they can also fake one.

    Parameters
    ----------
    size, next_size
        Whole numbers of individuals, one step apart. The rows may come from several sites. To have
        yearly counts paired for you, use `census`.
    distribution
        Of the recruits about their mean. ``"negative binomial"`` has good and bad years, and
        variance :math:`m + \\sigma^2 m^2`. ``"poisson"`` has the luck of births alone.
        ``"poisson-binomial"`` adds to that the luck of how many parents are female, each with
        chance 1/2; its sizes may total 200,000.
    mate_limited
        If false, :math:`\\theta` is 0 and there is no test.
    survival
        Each adult's chance of living to the next count, the same in every year: a number below 1,
        or ``"fit"``. The default, 0, suits annual species, and can greatly overstate the risk to
        long-lived ones. Counts reveal survival mainly by how little they vary, so errors of
        counting bias a fitted value down: prefer one from marked animals. With survival, a count
        may be up to a million.

    Returns
    -------
    GrowthFit
        It estimates ``growth_rate``, :math:`R`, and ``crowding``, :math:`\\alpha`. With survival,
        :math:`R` counts the recruits only. The negative binomial adds ``noise``, :math:`\\sigma`.
        Mate limitation adds ``half_saturation``, :math:`\\theta`, and ``critical_size``, below
        which the population shrinks on average. That is 0 if the smallest populations grow, and
        infinite if none does. A fitted ``survival`` is there too.

    Examples
    --------
    >>> size = [2, 3, 5, 8, 12, 20, 30, 45, 70, 100, 140, 200]
    >>> result = growth(size, [0, 1, 2, 7, 10, 29, 41, 80, 95, 150, 141, 160])
    >>> print(result.estimates["critical_size"], result.p_value < 0.05)
    12.2 (7.29 to 18) True
    """
    rows = Rows(4, size=size, next_size=next_size)
    now, following = rows.counts("size", _WHOLE), rows.counts("next_size", _WHOLE)
    why = _CLOSED.format("drop such rows by giving size.where(size > 0)")
    rows.require("next_size", (now > 0) | (following == 0), "0 after a size of 0", why)
    return GrowthFit(
        rows,
        now,
        following,
        distribution=distribution,
        mate_limited=mate_limited,
        survival=survival,
    )


def census(
    year: ArrayLike,
    count: ArrayLike,
    site: ArrayLike | None = None,
    *,
    distribution: str = "negative binomial",
    mate_limited: bool = True,
    survival: float | Literal["fit"] = 0,
) -> GrowthFit:
    """Fit the model of `growth` to yearly counts, each of which is paired with the next year's.

    The rows may be in any order. A year that is absent, or has no count, breaks the two pairs that
    it belongs to, and no others. A year entered twice for one site is refused.

    Parameters
    ----------
    year
        Whole numbers, or seasons such as ``"2010/11"``.
    count
        Whole numbers of individuals.
    site
        Names or numbers, if there are several sites. They share one set of parameters.
    distribution, mate_limited, survival
        As for `growth`.

    Returns
    -------
    GrowthFit
        Its ``rows`` are the counts, and its summary says how many pairs they make. Its notes also
        say if good and bad years come in runs.

    Examples
    --------
    >>> count = [12, 13, 11, 15, 18, 17, None, 24, 29, 27, 33, 38, 35, 41, 39, 44]
    >>> birds = census(range(2001, 2017), count, survival=0.85)
    >>> print(f"{birds.extinction_risk(start=44, years=20, below=30):.0%}")
    2% (0% to 84%)
    """
    rows = Rows(1, year=year, count=count, **({} if site is None else {"site": site}))
    numbers = rows.counts("count", _WHOLE)
    advice = "If the rows are of several sites, give site." if site is None else ""
    order, gaps = rows.chronology(advice)
    first, second = order[:-1][gaps == 1], order[1:][gaps == 1]
    if not len(first):
        shortest = gaps.min(initial=math.inf)
        raise ValueError(
            f"no two successive years have counts{' at one site' * (site is not None)}"
            + f": the shortest gap is {shortest:.0f} years. If that is the usual gap, number the "
            "counts 1, 2, 3… as year. Survival, and the years of a risk, then refer to that "
            "longer step." * bool(shortest < math.inf)
        )
    revived = np.isin(np.arange(rows.used), second[(numbers[first] == 0) & (numbers[second] > 0)])
    why = _CLOSED.format("give the new colony a site of its own")
    rows.require("count", ~revived, "0 in the year after a count of 0", why)
    return GrowthFit(
        rows,
        numbers[first],
        numbers[second],
        linked=second == np.roll(first, -1),
        distribution=distribution,
        mate_limited=mate_limited,
        survival=survival,
    )
