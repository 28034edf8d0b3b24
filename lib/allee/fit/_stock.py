"""Recruits against spawners: is recruitment depensatory?"""

import math
from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from allee._support import checks
from allee._support.results import Estimate
from allee._support.types import Array
from allee.fit._evidence import autocorrelated
from allee.fit._likelihood import MAX_LOG, Likelihood, Point
from allee.fit._recruitment import BevertonHolt, Ricker, Stock
from allee.fit._result import DECISIVE, FAR, Fit, Observations
from allee.fit._rows import Rows

_CURVES: dict[str, tuple[type[Stock], ...]] = {
    "either": (BevertonHolt, Ricker),
    "beverton-holt": (BevertonHolt,),
    "ricker": (Ricker,),
}

_ZEROS = {
    "spawners": (
        "A year with no spawners says nothing about the curve, which gives no recruits there. If "
        "they were not counted, or were too few to see, mark the year as missing."
    ),
    "recruits": (
        "Lognormal errors cannot give a zero, and dropping such a year would hide the very "
        "failure that the fit looks for. If it means too few to detect, enter an estimate, "
        "such as half the detection limit, and see whether the answer depends on it."
    ),
}


class StockRecruitmentFit(Fit):
    """The result of `stock_recruitment`."""

    _tested = ("depensation", 1)
    _reversed = "each spawner does better in a small stock"
    _may_be_zero = ("crowding",)

    def __init__(self, rows: Rows, curve: str, autocorrelation: bool) -> None:
        for name, why in _ZEROS.items():
            rows.require(name, rows[name] >= 0, "above 0")
            rows.require(name, rows[name] > 0, "above 0", why)
        if autocorrelation and rows.used < 6:
            raise ValueError(
                f"runs of good and bad years take at least 6 complete rows, not {rows.used}. "
                "To take the years as independent, give autocorrelation=False."
            )
        self._rows, self._curve, self._autocorrelated = rows, curve, autocorrelation
        if "year" in rows:
            order, gaps = rows.chronology("Fit one stock at a time.")
        else:
            order, gaps = np.arange(rows.used), np.diff(rows.positions).astype(float)
        x, y = rows["spawners"][order], rows["recruits"][order]
        self.observations = Observations(x, y, ("spawners", "recruits"))

        nulls, peaks = [], []
        for kind in _CURVES[curve]:
            model = kind(x, y, gaps, autocorrelation)
            nulls.append(Likelihood(model, [model.starts(1)], fixed={"depensation": 1}))
            starts = [nulls[-1].best]
            if kind is BevertonHolt:  # Ricker's curve is a regression, but this has several peaks.
                gentle, steep = [0.4, 2.5], [8, model.steepest]
                starts += [np.vstack([*map(model.starts, group)]) for group in (gentle, steep)]
            peaks.append((Likelihood(model, starts), model))
        (best, model), *others = sorted(peaks, key=lambda peak: round(peak[0].least, 6))
        if autocorrelation:
            tangents, residuals = model.tangents(best.peak), model.residuals(best.peak)
            best.evidence = autocorrelated(tangents, residuals, gaps, best.peak.autocorrelation)
        rivals = [rival for rival, _ in others if rival.least < best.least + best.evidence.drop]
        for rival in rivals:
            rival.evidence, rival.baseline = best.evidence, best.least

        self._model = model
        errors = "autocorrelated lognormal" if autocorrelation else "lognormal"
        self._title = f"Stock and recruitment ({model.name}, {errors} errors)"
        super().__init__(rows, best, *rivals)
        self._test(min(nulls, key=lambda null: null.least), "depensation")

    def critical_stock(self, replacement: float) -> Estimate:
        """Return the stock below which recovery fails, in the spawners' unit.

        This is the unstable equilibrium: the least stock whose recruits replace it. It is 0 if any
        stock recovers, and infinite if none does.

        Parameters
        ----------
        replacement
            The recruits per spawner that just hold the stock steady, in the data's units. It is
            1 over the spawning stock that a recruit contributes in its life, so fishing raises it.
            The years' noise plays no part: the curve is that of the median year.

        Raises
        ------
        UnresolvedError
            If the data contradict the `curve`, or the lack of `autocorrelation`, that was given.
        """
        needed = checks.positive("replacement", replacement) / self._model.recruit_unit
        self._require_sound()
        reach = self._model.x.min() / FAR, self._model.largest * FAR

        def surplus(model: Stock, log_stock: Array, p: Point) -> Array:
            """The log of recruits over those needed, at the best stock up to this one."""
            stock = np.minimum(np.maximum(model.most_productive(p), reach[0]), np.exp(log_stock))
            return p.level + model.shape(p, stock) - np.log(needed * stock)

        return self._threshold(surplus, reach)

    @cached_property
    def _contradiction(self) -> str:
        if self.rows < 6 or (self._curve == "either" and self._autocorrelated):
            return ""
        free = StockRecruitmentFit(self._rows, "either", autocorrelation=True)
        if free.log_likelihood - self.log_likelihood < DECISIVE:
            return ""
        given = [f"curve={self._curve!r}"] * (self._curve != "either")
        given += ["autocorrelation=False"] * (not self._autocorrelated)
        return (
            f"The data contradict {' with '.join(given)}: a {free._model.name} curve with an "
            f"autocorrelation of {free._likelihood.peak.autocorrelation:.2f} fits far better. The "
            "wrong curve, or a run of bad years, can pass for depensation, so leave the defaults."
        )

    def _estimators(self) -> dict[str, Callable[[], Estimate]]:
        model, anything = self._model, (1e-100, 1e100)
        estimators: dict[str, Callable[[], Estimate]] = {
            "depensation": lambda: self._parameter("depensation", (0.0101, 0.99 * model.steepest))
        }
        if self._curve == "ricker":
            crowded = 0.99 * MAX_LOG / model.largest
            estimators["productivity"] = lambda: self._quantity(Ricker.log_productivity, anything)
            estimators["crowding"] = lambda: self._parameter("crowding", (0, crowded))
        else:
            stocks, broods = ((x.min() / FAR, x.max() * FAR) for x in (model.x, model.y))
            half, most = (lambda m, p: m.log_half_saturation(p)), lambda m, p: m.log_max_recruits(p)
            estimators["half_saturation"] = lambda: self._quantity(half, stocks)
            estimators["max_recruits"] = lambda: self._quantity(most, broods)
        estimators["noise"] = lambda: self._quantity(Stock.log_noise, anything)
        if self._autocorrelated:
            estimators["autocorrelation"] = lambda: self._parameter("autocorrelation", (-1, 1))
        return estimators

    def _notes(self) -> Iterator[str]:
        if self._curve != "ricker":
            if self.estimates["half_saturation"].low == 0:
                yield "Recruitment may not fall at the stocks seen: smaller ones would tell."
            if self.estimates["max_recruits"].high == math.inf:
                yield "Recruitment may not level off at the stocks seen: larger ones would tell."
        if self._autocorrelated and "year" not in self._rows:
            yield "No years were given, so the rows were taken as successive years."


def stock_recruitment(
    spawners: ArrayLike,
    recruits: ArrayLike,
    *,
    curve: str = "either",
    year: ArrayLike | None = None,
    autocorrelation: bool = True,
) -> StockRecruitmentFit:
    """Fit recruits against spawners, with lognormal errors, and test for depensation.

    The test is of :math:`\\delta = 1` against :math:`\\delta > 1`. The spawners are taken to be
    measured without error.

    Parameters
    ----------
    spawners, recruits
        Each year's stock and the recruits that it produced, above 0. Each may be in any unit.
    curve
        The recruits from a stock :math:`S` in the median year. ``"beverton-holt"`` is the sigmoid
        curve of `allee.fishery`, :math:`\\alpha S^\\delta / (1 + \\beta S^\\delta)`, which levels
        off. ``"ricker"`` is the dome :math:`\\alpha S^\\delta e^{-\\beta S}`, with neither
        :math:`\\beta` nor :math:`\\delta` below 0. With ``"either"``, the better curve with
        depensation is tested against the better without, and an interval holds all that either
        allows. The wrong curve alone can pass for depensation.
    year
        Each row's year, or a season such as ``"2010/11"``, in any order and with any gaps. Without
        it, the rows are taken to be successive years.
    autocorrelation
        If true, good and bad years may come in runs: the log errors of two years :math:`k` apart
        are correlated by :math:`\\rho^k`. That takes at least 6 rows, and otherwise 4 will do.

    Returns
    -------
    StockRecruitmentFit
        It estimates ``depensation``, :math:`\\delta`, of which 50 counts as infinite;
        ``max_recruits``; ``half_saturation``, the least stock that gives half as many; ``noise``,
        the standard deviation of the log of recruitment; and any ``autocorrelation``,
        :math:`\\rho`. With ``curve="ricker"``, the second and third give way to ``productivity``,
        :math:`\\alpha`, and ``crowding``, :math:`\\beta`.

    Notes
    -----
    With autocorrelation, the large-sample test raises too many false alarms, above all if the stock
    changes slowly. So ``p_value`` refers the likelihood ratio to Student's :math:`t`, with as few
    degrees of freedom as the series is worth (Satterthwaite's method), and intervals widen to
    match: for 40 years, the drop in log-likelihood is typically 2.2 to 4, not 1.92.
    ``likelihood_ratio`` is the plain ratio. Maximum likelihood puts a high :math:`\\rho` too low.

    Examples
    --------
    >>> from allee import fit
    >>> spawners = [10, 15, 20, 30, 45, 60, 90, 130, 200, 300]
    >>> result = fit.stock_recruitment(spawners, [3, 12, 15, 52, 95, 170, 160, 250, 210, 260])
    >>> print(result.estimates["depensation"], "and", result.critical_stock(replacement=1))
    2.58 (2.4 to 2.77) and 20.6 (19.5 to 21.8)
    """
    curve = checks.choice("curve", curve, tuple(_CURVES))
    autocorrelation = checks.flag("autocorrelation", autocorrelation)
    dates = {} if year is None else {"year": year}
    rows = Rows(4, spawners=spawners, recruits=recruits, **dates)
    return StockRecruitmentFit(rows, curve, autocorrelation)
