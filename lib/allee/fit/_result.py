"""What every fit reports."""

import html
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any, ClassVar, overload

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import chdtrc, ndtr

from allee._support import checks
from allee._support.display import html_table
from allee._support.progress import progress
from allee._support.results import Estimate
from allee._support.types import Array
from allee.fit._likelihood import TIE, Likelihood
from allee.fit._rows import Rows

# A size this many times beyond anything observed is reported as 0 or infinite.
FAR = 1e4


class Fit:
    """A model fitted to data. The functions of `allee.fit` make these.

    Attributes
    ----------
    estimates
        A mapping from each parameter's name to its `Estimate`. An interval is computed when first
        asked for, so a simulation that wants only `p_value` does not pay for any.
    log_likelihood, aic
        The maximum, with all its constants, and Akaike's criterion. Compare only fits to the same
        rows.
    p_value
        Of the one-sided likelihood-ratio test against no Allee effect: it is small only where the
        data show one. `None` if the fit has no such test.
    likelihood_ratio, null_aic
        Twice the gain in log-likelihood over the model with no Allee effect, and that model's AIC.
        `None` if the fit has no test.
    rows, dropped
        How many rows were used, and how many were dropped because a value was missing.
    notes
        In words, whatever the data could not settle, and any sign that the model does not suit
        them.
    """

    p_value: float | None = None
    likelihood_ratio: float | None = None
    null_aic: float | None = None

    _title: str
    _labels: ClassVar[tuple[str, str]]
    # The least value that the curve can be asked about.
    _least_x: ClassVar[float | None] = 0.0
    # Estimates for which 0 is an answer, and not the lack of a bound.
    _may_be_zero: ClassVar[tuple[str, ...]] = ()
    # The data as plotted, and for proportions the number behind each.
    _x: Array
    _y: Array
    _trials: Array | None = None

    def __init__(self, rows: Rows, likelihood: Likelihood, concentrated: int = 0) -> None:
        self.rows, self.dropped = rows.used, rows.dropped
        self._likelihood = likelihood
        self.log_likelihood = -likelihood.least
        self.aic = 2 * (likelihood.least + likelihood.parameters + concentrated)
        self.estimates: Mapping[str, Estimate] = _Lazy(self._estimators())

    @overload
    def predict(self, x: float) -> float: ...
    @overload
    def predict(self, x: ArrayLike) -> Array: ...
    def predict(self, x: ArrayLike) -> float | Array:
        """Return the fitted curve at a value of the first column, or at each of many."""
        return self._at(self._likelihood.best, checks.numbers("x", x, at_least=self._least_x))[()]

    @overload
    def band(self, x: float) -> tuple[float, float]: ...
    @overload
    def band(self, x: ArrayLike) -> tuple[Array, Array]: ...
    def band(self, x: ArrayLike) -> tuple[float, float] | tuple[Array, Array]:
        """Return the low and high ends of the curve's 95% interval, at `x` or at each of many.

        This is the uncertainty of the curve, not the scatter of the data about it. The ends are
        sought at up to 15 of the values, and the curves that give them bound the rest.
        """
        x = checks.numbers("x", x, at_least=self._least_x)
        distinct = np.unique(x)
        points = list(self._likelihood.landmarks)
        for i in np.linspace(0, len(distinct) - 1, min(len(distinct), 15)).round().astype(int):
            points += self._likelihood.extremes(
                lambda p, at=distinct[i]: math.log(np.clip(self._at(p, at), 1e-300, 1e300))  # type: ignore[misc]
            )
        curves = np.array([self._at(p, x) for p in points])
        return curves.min(axis=0), curves.max(axis=0)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        unbounded: dict[str, list[str]] = {"": [], "lower ": [], "upper ": []}
        with progress(len(self.estimates), "intervals") as bar:
            for name, estimate in self.estimates.items():
                zero = estimate.low == 0 and name not in self._may_be_zero
                below, above = zero or estimate.low == -math.inf, estimate.high == math.inf
                if (below or above) and estimate.low != estimate.high:
                    side = "" if below and above else "lower " if below else "upper "
                    unbounded[side].append(name)
                bar.update()
        notes = (
            f"The data cannot identify {_listed(names)}: they set no {side}bound."
            for side, names in unbounded.items()
            if names
        )
        return (*notes, *self._warnings())

    def __repr__(self) -> str:
        remarks = self._remarks()
        width = max(map(len, self.estimates))
        table = [f"  {name:{width}}  {value:9} {span}" for name, value, span in self._table()]
        heading = f"  {'':{width}}  {'estimate':9} 95% interval"
        return "\n".join([self._title, heading, *table, *remarks])

    def _repr_html_(self) -> str:
        def escape(cell: str) -> str:
            # A long name may break after an underscore, so that the table fits a phone.
            return html.escape(cell).replace("_", "_<wbr>").replace("inf", "∞")

        remarks = self._remarks()
        return (
            f'<div class="fit"><p><b>{html.escape(self._title)}</b></p>'
            + html_table([("", "estimate", "95% interval"), *self._table()], escape)
            + "".join(f"<p>{html.escape(remark)}</p>" for remark in remarks)
            + "</div>"
        )

    def _table(self) -> Iterator[tuple[str, str, str]]:
        for name, estimate in self.estimates.items():
            width = estimate.high - estimate.low
            # Three digits, or as many as it takes to tell the ends apart.
            ratio = abs(estimate.value) / width if 0 < width < math.inf else 0
            digits = min(max(3, 2 + math.ceil(math.log10(max(ratio, 1)))), 6)
            value, low, high = (
                _written(x, digits) for x in (estimate.value, estimate.low, estimate.high)
            )
            unbounded = estimate.high == math.inf and estimate.low in (0, -math.inf)
            yield name, "unknown" if unbounded else value, f"{low} to {high}"

    def _remarks(self) -> list[str]:
        aic = f"AIC {self.aic:.1f}"
        remarks = [f"Rows: {self.rows:,} used, {self.dropped:,} dropped as missing."]
        if self.p_value is None:
            return [f"{remarks[0]} {aic}.", *self.notes]
        p = "p < 0.0001" if self.p_value < 1e-4 else f"p = {self.p_value:.2g}"
        verdict = "Evidence" if self.p_value < 0.05 else "No clear evidence"
        test = f"{verdict} of an Allee effect: one-sided {p}."
        return [*remarks, f"{test} {aic} with it, {self.null_aic:.1f} without.", *self.notes]

    def _curve(self, point: Array, x: Array) -> Array:
        raise NotImplementedError

    def _estimators(self) -> dict[str, Callable[[], Estimate]]:
        raise NotImplementedError

    def _warnings(self) -> Iterable[str]:
        raise NotImplementedError

    def _at(self, point: Array, x: ArrayLike) -> Array:
        with np.errstate(all="ignore"):
            return np.asarray(self._curve(point, np.asarray(x)))

    def _test(self, null: Likelihood, axis: int, boundary: bool = False) -> None:
        """Test against `null`, which fixes a coordinate that an Allee effect raises.

        The signed root of the likelihood ratio is standard normal under the null hypothesis. On a
        `boundary` its negative half collapses to 0, which every sample equals or exceeds.
        """
        gain = null.least - self._likelihood.least
        self.likelihood_ratio = 2 * gain if gain > TIE else 0.0
        side = self._likelihood.best[axis] - null.best[axis]
        root = math.copysign(math.sqrt(self.likelihood_ratio), side)
        self.p_value = 1.0 if boundary and root == 0 else float(ndtr(-root))
        self.null_aic = self.aic + self.likelihood_ratio - 2

    def _estimate(
        self,
        quantity: Callable[[Array], Any],
        reach: tuple[float, float],
        *,
        axis: int | None = None,
        signed: bool = False,
        also: Iterable[Array] = (),
    ) -> Estimate:
        """Return a quantity with its profile-likelihood interval.

        Past either end of `reach` it is reported as its limit: infinity, and 0 or, if `signed`,
        minus infinity. Give `axis` if it is monotone in that coordinate and depends on no other.
        """
        likelihood = self._likelihood

        def reported(point: Array) -> float:
            with np.errstate(all="ignore"):
                value = float(quantity(point))
            if value <= reach[0]:
                return -math.inf if signed else 0.0
            return value if value < reach[1] else math.inf

        def searched(point: Array) -> float:
            value = min(max(reported(point), reach[0]), reach[1])
            return value if signed else math.log(value)

        best = likelihood.best
        if axis is None:
            ends = likelihood.extremes(searched, also)
        else:
            ends = likelihood.end(axis, -1), likelihood.end(axis, 1)
            # A likelihood that rises for ever stops the optimiser wherever it flattens out.
            level = likelihood.costs(ends) <= likelihood.least + TIE
            if level.sum() == 1:
                best = ends[level.argmax()]
        low, high = sorted(map(reported, ends))
        return Estimate(reported(best), low, high)

    def _threshold(
        self,
        replacement: float,
        peak: Callable[[Array], float],
        rare: Callable[[Array], float],
        reach: tuple[float, float],
    ) -> Estimate:
        """Return the least x at which the curve reaches `replacement` · x.

        It is 0 if the smallest does, and infinite if none does. The curve divided by x must have
        one hump, whose place `peak` gives. `rare` is greatest where the smallest do best.
        """
        least = math.log(reach[0])

        def surplus(log_x: float, point: Array) -> float:
            height = max(float(self._at(point, math.exp(log_x))), 1e-300)
            return math.log(height) - log_x - math.log(replacement)

        def top(point: Array) -> float:
            return math.log(np.clip(peak(point), *reach))

        def threshold(point: Array) -> float:
            if surplus(least, point) >= 0:
                return 0.0
            if not surplus(top(point), point) > 0:
                return math.inf
            return math.exp(brentq(surplus, least, top(point), args=(point,)))

        # Where the answer is 0 or infinite it has no slope, so the search needs other leads.
        leads = self._likelihood.extremes(lambda point: surplus(top(point), point))
        return self._estimate(threshold, reach, also=[*leads, *self._likelihood.extremes(rare)])


def misfit(at_most: Array, at_least: Array) -> list[str]:
    """Warn if the rows lie further out than chance allows, given each one's two tail chances.

    One wild row, or many mild ones (Fisher's method), must reach 0.001. Counts are discrete and the
    curve was fitted to them, so a false alarm is rarer than that.
    """
    tails = np.clip(2 * np.minimum(at_most, at_least), 1e-300, 1)
    if min(tails.min() * len(tails), chdtrc(2 * len(tails), -2 * np.log(tails).sum())) > 1e-3:
        return []
    return ["The data scatter more than this model allows, so it overstates its certainty."]


def few(count: float, things: str = "rows") -> list[str]:
    """Warn if the data are too few for large-sample theory."""
    words = f"With fewer than 20 {things}, intervals tend to be too narrow and p-values too small."
    return [words] if count < 20 else []


class _Lazy(Mapping[str, Estimate]):
    def __init__(self, estimators: dict[str, Callable[[], Estimate]]) -> None:
        self._estimators = estimators
        self._known: dict[str, Estimate] = {}

    def __getitem__(self, name: str) -> Estimate:
        if name not in self._estimators:
            raise KeyError(f"this fit estimates {', '.join(self)}, but no {name!r}")
        if name not in self._known:
            self._known[name] = self._estimators[name]()
        return self._known[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._estimators)

    def __len__(self) -> int:
        return len(self._estimators)

    def __repr__(self) -> str:
        return repr(dict(self))


def _listed(names: list[str]) -> str:
    return " or ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _written(x: float, digits: int) -> str:
    rounded = float(f"{x:.{digits}g}")
    return f"{rounded:,.0f}" if 10**digits <= abs(rounded) < 1e9 else f"{rounded:.{digits}g}"
