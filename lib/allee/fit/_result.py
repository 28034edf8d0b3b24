"""What every fit reports."""

import html
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import astuple
from functools import cached_property, partial
from typing import Any, ClassVar, NamedTuple, overload

import numpy as np
from numpy.typing import ArrayLike

from allee._support import checks
from allee._support.display import text
from allee._support.progress import progress
from allee._support.results import Estimate, UnresolvedError
from allee._support.types import Array
from allee.fit._likelihood import TIE, Likelihood, Model, Point
from allee.fit._rows import Rows

# A size this many times beyond anything observed is reported as 0 or infinite.
FAR = 1e4
# Chance gives a needless parameter so great a gain in log-likelihood less than once in a thousand.
DECISIVE = 5.5
_POWER = re.compile(r"\$(\S+) \\times 10\^\{(\S+)\}\$")

# A function of a model, a level and a point, which never falls as the level rises.
Measure = Callable[[Any, Any, Point], Any]


class Observations(NamedTuple):
    """A fit's data as they are plotted."""

    x: Array
    y: Array
    labels: tuple[str, str]
    trials: Array | None = None
    """If `y` is a proportion, the number behind each."""
    sizes: bool = True
    """Whether `x` is a size, which starts at 0, rather than a temperature."""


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
        The *reverse* of an Allee effect gains too, so judge by `p_value`. `None` if the fit has no
        test.
    rows, dropped
        How many rows were used, and how many were dropped because a value was missing.
    notes
        In words, whatever the data could not settle, and any assumption that they contradict.
    observations
        The data as `allee.plot.fitted` draws them: arrays ``x`` and ``y``, their two ``labels``,
        the ``trials`` behind each proportion (or `None`), and whether ``x`` holds ``sizes``.
    """

    p_value: float | None = None
    likelihood_ratio: float | None = None
    null_aic: float | None = None
    observations: Observations

    _title: str
    # The estimate that the test is about, and its value where there is no Allee effect.
    _tested: ClassVar[tuple[str, float]]
    # What it means if that estimate is below that value.
    _reversed: ClassVar[str]
    # Estimates for which 0 is an answer, and not the lack of a bound.
    _may_be_zero: ClassVar[tuple[str, ...]] = ()

    def __init__(self, rows: Rows, likelihood: Likelihood, *rivals: Likelihood) -> None:
        """An interval also takes in whatever the `rivals` allow, which are other curves."""
        self.rows, self.dropped = rows.used, rows.dropped
        self._likelihood, self._curves = likelihood, [likelihood, *rivals]
        self.log_likelihood = -likelihood.least
        self.aic = 2 * (likelihood.least + len(likelihood.free))
        self.estimates: Mapping[str, Estimate] = _Lazy(self._estimators)

    @overload
    def predict(self, x: float) -> float: ...
    @overload
    def predict(self, x: ArrayLike) -> Array: ...
    def predict(self, x: ArrayLike) -> float | Array:
        """Return the fitted curve at a value of the first column, or at each of many."""
        return _curve(self._likelihood.model, self._likelihood.peak, self._checked(x))[()]

    @overload
    def band(self, x: float) -> tuple[float, float]: ...
    @overload
    def band(self, x: ArrayLike) -> tuple[Array, Array]: ...
    def band(self, x: ArrayLike) -> tuple[float, float] | tuple[Array, Array]:
        """Return the low and high ends of the curve's 95% interval, at `x` or at each of many.

        This is the uncertainty of the curve, not the scatter of the data about it. The ends are
        sought at up to 12 of the values, and the curves that give them bound the rest.
        """

        def height(model: Model, at: Array, level: Array, p: Point) -> Array:
            return level - np.log(np.clip(_curve(model, p, at), 1e-100, 1e100))

        values = self._checked(x)
        distinct = np.unique(values)
        chosen = distinct[np.linspace(0, len(distinct) - 1, min(len(distinct), 12)).astype(int)]
        curves = []
        with progress(len(chosen) * len(self._curves), "points") as bar:
            for likelihood in self._curves:
                model, points = likelihood.model, [likelihood.best]
                for at in chosen:
                    f = partial(height, model, at)
                    points += [likelihood.extreme(f, side, (-240, 240), 1) for side in (-1, 1)]
                    bar.update()
                curves += [_curve(model, model.named(x), values) for x in points]
        return np.min(curves, axis=0), np.max(curves, axis=0)

    def to_dict(self) -> dict[str, float | str | None]:
        """Return the summary as a flat dictionary, so that a list of them makes a table.

        Its keys are ``model``, ``rows`` and ``dropped``; each estimate's name, alone for its value
        and with ``_low`` and ``_high`` for its interval; ``log_likelihood``, ``aic``, ``null_aic``,
        ``likelihood_ratio`` and ``p_value``; and ``notes``, joined into one string.

        Examples
        --------
        >>> import pandas as pd
        >>> from allee import fit
        >>> sites = {"north": [0, 2, 7, 17, 20], "south": [3, 6, 10, 15, 19]}
        >>> fits = [fit.establishment([5, 10, 20, 40, 80], y, trials=20) for y in sites.values()]
        >>> table = pd.DataFrame([each.to_dict() for each in fits], index=list(sites))
        >>> print(table[["shape", "shape_low", "shape_high"]].round(1))
               shape  shape_low  shape_high
        north    2.3        1.5         3.2
        south    1.0        0.7         1.7
        """
        row: dict[str, Any] = {"model": self._title, "rows": self.rows, "dropped": self.dropped}
        for name, found in self.estimates.items():
            row |= {name: found.value, f"{name}_low": found.low, f"{name}_high": found.high}
        for name in ("log_likelihood", "aic", "null_aic", "likelihood_ratio", "p_value"):
            row[name] = getattr(self, name)
        return row | {"notes": " ".join(self.notes)}

    @cached_property
    def notes(self) -> tuple[str, ...]:
        unbounded = []
        for name in progress(self.estimates, "intervals"):
            x = self.estimates[name]
            least = (-math.inf,) if name in self._may_be_zero else (-math.inf, 0)
            if (x.low in least or x.high == math.inf) and x.low != x.high:
                unbounded.append(name)
        vague = f"The data cannot identify {', '.join(unbounded)}: an end is open."
        return tuple(filter(None, [vague * bool(unbounded), *self._notes(), self._contradiction]))

    def __repr__(self) -> str:
        remarks = self._remarks()
        width = max(map(len, self.estimates))
        lines = [("", "estimate", "95% interval"), *self._table()]
        table = [f"  {name:{width}}  {_plain(x):9} {_plain(span)}" for name, x, span in lines]
        return "\n".join([self._title, *self._lead(), *table, *remarks])

    def _repr_html_(self) -> str:
        remarks = self._remarks()
        rows = ("".join(f"<td>{_html(cell)}</td>" for cell in row) for row in self._table())
        return (
            f'<div class="fit"><p><b>{html.escape(self._title)}</b></p>'
            + "".join(f"<p>{html.escape(words)}</p>" for words in self._lead())
            + '<table class="results"><thead><tr><th></th><th>estimate</th><th>95% interval</th>'
            + f"</tr></thead><tbody><tr>{'</tr><tr>'.join(rows)}</tr></tbody></table>"
            + "".join(f"<p>{html.escape(remark)}</p>" for remark in remarks)
            + "</div>"
        )

    def _table(self) -> Iterator[tuple[str, str, str]]:
        for name, estimate in self.estimates.items():
            width = estimate.high - estimate.low
            # Three digits, or as many as it takes to tell the ends apart.
            ratio = abs(estimate.value) / width if 0 < width < math.inf else 0
            digits = min(max(3, 2 + math.ceil(math.log10(max(ratio, 1)))), 6)
            value, low, high = (text(x, digits) for x in astuple(estimate))
            unknown = estimate.high == math.inf and estimate.low in (0, -math.inf)
            yield name, "unknown" if unknown else value, f"{low} to {high}"

    def _lead(self) -> list[str]:
        """What the summary says before its table."""
        return []

    def _remarks(self) -> list[str]:
        tally = f"Rows: {self.rows:,} used, {self.dropped:,} dropped as missing."
        if self.p_value is None:
            return [f"{tally} AIC {self.aic:.1f}.", *self.notes]
        return [tally, self._verdict(self.p_value), *self.notes]

    def _verdict(self, p_value: float) -> str:
        """The test in words, which must agree with the interval and say which way the AIC leans."""
        name, none = self._tested
        estimate = self.estimates[name]
        p = "one-sided " + ("p < 0.0001" if p_value < 1e-4 else f"p = {p_value:.2g}")
        aics = f"AIC {self.aic:.1f} with it, {self.null_aic:.1f} without."
        if p_value < 0.05 and estimate.low > none:
            return f"Evidence of an Allee effect: {p}. {aics}"
        if p_value < 0.05:
            caveat = f"but the interval for {name} allows none"
            return f"Only a hint of an Allee effect: {p}, {caveat}. {aics}"
        if p_value <= 0.5 or not self.likelihood_ratio or estimate.high == math.inf:
            return f"No clear evidence of an Allee effect: {p}. {aics}"
        aics = f"AIC {self.aic:.1f} as fitted, {self.null_aic:.1f} with {name} held at {none:g}."
        lean = "On the contrary" if estimate.high < none else "If anything"
        return f"No evidence of an Allee effect: {p}. {lean}, {self._reversed}. {aics}"

    def _estimators(self) -> dict[str, Callable[[], Estimate]]:
        raise NotImplementedError

    def _notes(self) -> Iterable[str]:
        raise NotImplementedError

    @cached_property
    def _contradiction(self) -> str:
        """Why no decision can rest on this fit, if none can."""
        return ""

    def _require_sound(self) -> None:
        if self._contradiction:
            raise UnresolvedError(self._contradiction)

    def _checked(self, x: ArrayLike) -> Array:
        return checks.numbers("x", x, at_least=0 if self.observations.sizes else None)

    def _test(self, null: Likelihood, name: str, boundary: bool = False) -> None:
        """Test against `null`, which fixes a parameter that an Allee effect raises.

        If that value is on the `boundary`, every sample equals or exceeds a ratio of 0.
        """
        likelihood = self._likelihood
        gain = null.least - likelihood.least
        self.likelihood_ratio = 2 * gain if gain > TIE else 0.0
        side = getattr(likelihood.peak, name) - getattr(null.peak, name)
        # A change of curve is a second chance to fit noise, and is charged as AIC would charge.
        ratio = max(self.likelihood_ratio - 2 * (null.model is not likelihood.model), 0)
        root = math.copysign(math.sqrt(ratio), side)
        tail = likelihood.evidence.about(likelihood.direction(name)).tail(root)
        self.p_value = 1.0 if boundary and root == 0 else tail
        self.null_aic = self.aic + self.likelihood_ratio - 2

    def _parameter(
        self, name: str, reach: tuple[float, float] = (0, math.inf), least: float = 0.0
    ) -> Estimate:
        """Return the estimate of a parameter. Past its `reach`, it is `least` or infinite."""

        def values(likelihood: Likelihood, points: Iterable[Array]) -> list[float]:
            found = [float(getattr(likelihood.model.named(x), name)) for x in points]
            return [least if x <= reach[0] else x if x < reach[1] else math.inf for x in found]

        best = self._likelihood
        ends = [end for each in self._curves for end in values(each, each.ends(name))]
        [value] = values(best, best.ties([name]) or [best.best])
        return Estimate(value, min(value, *ends), max(value, *ends))

    def _level_of_zero(self, f: Measure, span: tuple[float, float]) -> Estimate:
        """Return the estimate of the level at which `f` is 0. Beyond the `span` it is infinite."""

        def roots(likelihood: Likelihood, points: Iterable[Array]) -> list[float]:
            found = [likelihood.root(partial(f, likelihood.model), x, span) for x in points]
            return [-math.inf if x <= span[0] else x if x < span[1] else math.inf for x in found]

        best, ends = self._likelihood, []
        for each in self._curves:
            ends += roots(each, [each.extreme(partial(f, each.model), x, span) for x in (-1, 1)])
        value, *tied = roots(best, [best.best, *best.ties(best.names)])
        if len(limits := {-math.inf, math.inf}.intersection(tied)) == 1:
            value = limits.pop()
        return Estimate(value, min(value, *ends), max(value, *ends))

    def _threshold(self, f: Measure, reach: tuple[float, float]) -> Estimate:
        """As `_level_of_zero`, for a level that is the log of the quantity wanted."""
        span = math.log(reach[0]), math.log(reach[1])
        return transformed(self._level_of_zero(f, span), math.exp)

    def _quantity(self, log: Callable[[Any, Point], Any], reach: tuple[float, float]) -> Estimate:
        """Return the estimate of a positive quantity, whose logarithm is log(model, point)."""
        return self._threshold(lambda model, level, p: level - log(model, p), reach)


def transformed(estimate: Estimate, rising: Callable[[float], float]) -> Estimate:
    """Return the estimate of a rising function of a quantity."""
    return Estimate(*(float(rising(x)) for x in astuple(estimate)))


class _Lazy(Mapping[str, Estimate]):
    """Estimates that are computed when first asked for.

    It keeps the method that lists the estimators, since they themselves cannot be pickled.
    """

    def __init__(self, estimators: Callable[[], dict[str, Callable[[], Estimate]]]) -> None:
        self._estimators = estimators
        self._known: dict[str, Estimate | None] = dict.fromkeys(estimators())

    def __getitem__(self, name: str) -> Estimate:
        if name not in self._known:
            raise KeyError(f"this fit estimates {', '.join(self)}, but no {name!r}")
        estimate = self._known[name] = self._known[name] or self._estimators()[name]()
        return estimate

    def __contains__(self, name: object) -> bool:
        return name in self._known

    def __iter__(self) -> Iterator[str]:
        return iter(self._known)

    def __len__(self) -> int:
        return len(self._known)

    def __repr__(self) -> str:
        return repr(dict(self))


@np.errstate(all="ignore")
def _curve(model: Model, p: Point, x: Array) -> Array:
    return np.asarray(model.curve(p, x))


def _plain(cell: str) -> str:
    """A cell of the table as any terminal can show it."""
    return _POWER.sub(r"\1e\2", cell).replace("−", "-").replace("∞", "inf")


def _html(cell: str) -> str:
    """A cell with no maths to typeset, and a break after each underscore to fit a phone."""
    cell = _POWER.sub(r"\1 × 10<sup>\2</sup>", html.escape(cell))
    return cell.replace("-", "−").replace("_", "_<wbr>")
