"""The lattice model and its search strategies. Every argument is checked here."""

from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import KW_ONLY, dataclass
from functools import partial
from itertools import islice

import numpy as np
from joblib import cpu_count
from numpy.typing import NDArray

from allee._life import LifeHistory
from allee._support import checks
from allee._support.progress import progress
from allee.lattice import _founders, _kernel, _replicates
from allee.lattice._replicates import NEVER, StoppingRule
from allee.lattice._results import ExtinctionEstimate, FoundersEstimate, Run, risk
from allee.lattice._simulation import Setup, Simulation

MIN_SIDE = 3  # The smallest on which a site has four different neighbours.
MAX_SIDE = 4096
MAX_RECORDED_STEPS = 10**7
MAX_STEPS = 10**9
MAX_SNAPSHOTS = 10**5
MAX_SNAPSHOT_SITES = 2**28
MAX_REPLICATES = 10**7
MAX_WORKERS = 1024


@dataclass(frozen=True)
class Diffusive:
    """Move to a random site nearby, unless one's own sex holds it.

    Parameters
    ----------
    reach
        The paper's :math:`d`: the site is drawn from a square of side :math:`2d + 1`.
        With 0 the individual is sedentary.
    hold_pairs
        Whether a move that forms a pair keeps both partners still for the rest of the step.
        The paper can be read either way.
    """

    reach: int
    _: KW_ONLY
    hold_pairs: bool = True

    def __post_init__(self) -> None:
        checks.fields(self, reach=checks.integer, hold_pairs=checks.flag)


@dataclass(frozen=True)
class Active:
    """Go to a lone member of the other sex nearby, or move diffusively if there is none.

    Parameters
    ----------
    reach
        The paper's :math:`s`, at least 1: mates are perceived in a square of side :math:`2s + 1`.
    """

    reach: int

    def __post_init__(self) -> None:
        checks.fields(self, reach=partial(checks.integer, at_least=1))


@dataclass(frozen=True)
class Lattice:
    """The individual-based model of Berec, Boukal & Berec (2001).

    Each site of a square lattice, joined at its edges, holds at most one male and one female.
    In each step pairs breed, adults die, and everyone searches; `rules` has the details.

    A step takes time in proportion to the population, and a run at most 13 bytes a site besides
    what it records. A seed gives the same result every time within one release of this package.

    Parameters
    ----------
    life
        The probabilities of birth and death.
    male_search, female_search
        How each sex moves. Its neighbourhood must fit on the lattice.
    side
        Sites along each edge, from 3 to 4,096.
    offspring_reach
        An offspring goes to any site within this many rows and columns of its parents, except
        their own. That square must fit on the lattice. With None it goes to one of the four
        nearest sites, as in the paper; 1 adds the four diagonal ones.
    mating_mortality
        A further, independent risk of death for each adult that is in a pair when a step begins,
        whether or not it breeds. The paper has none.
    faithful
        Whether a pair stays on its site until one of them dies. The paper's pairs part.

    Examples
    --------
    >>> life = LifeHistory(
    ...     reproduction=0.1, sex_ratio=0.4, male_mortality=0.013, female_mortality=0.01
    ... )
    >>> world = Lattice(life, male_search=Diffusive(0), female_search=Active(1))
    >>> run = world.run(males=40, females=40, steps=500, seed=1, snapshots=[500])
    >>> len(run.males), int(run.males[0])
    (501, 40)
    >>> bool(run.snapshots[500].females.sum() == run.females[500])
    True
    >>> risk = world.extinction_probability(
    ...     males=20, females=20, steps=20_000, established=300, replicates=1000, seed=1
    ... )
    >>> print(f"{risk.value:.1f}, with {risk.undecided} undecided")
    0.7, with 0 undecided
    """

    life: LifeHistory
    _: KW_ONLY
    male_search: Diffusive | Active
    female_search: Diffusive | Active
    side: int = 128
    offspring_reach: int | None = None
    mating_mortality: float = 0.0
    faithful: bool = False

    def __post_init__(self) -> None:
        checks.instance("life", self.life, LifeHistory)
        checks.fields(self, side=partial(checks.integer, at_least=MIN_SIDE, at_most=MAX_SIDE))
        checks.fields(self, mating_mortality=checks.probability, faithful=checks.flag)
        widest = (self.side - 1) // 2
        if self.offspring_reach is not None:
            checks.fields(self, offspring_reach=partial(checks.integer, at_least=1, at_most=widest))
        for name in ("male_search", "female_search"):
            search = getattr(self, name)
            checks.instance(name, search, Diffusive, Active)
            if search.reach > widest:
                raise ValueError(
                    f"{name} must have a reach of at most {widest} to fit on a "
                    f"lattice of side {self.side}, not {search}"
                )

    def run(
        self,
        *,
        males: int,
        females: int,
        steps: int,
        seed: int | None = None,
        snapshots: Iterable[int] = (),
        release_side: int | None = None,
    ) -> Run:
        """Follow one population.

        Parameters
        ----------
        males, females
            Numbers of founders. The sexes are scattered at random, independently.
        steps
            How long to run, at most 10 million. The run goes on after a sex has died out.
        seed
            Fixes the random numbers. Without it, every call differs.
        snapshots
            The steps at which to record where everyone stands; 0 is the start. There may be
            100,000, of :math:`2^{28}` sites in all (16,384 snapshots at side 128).
        release_side
            Release the founders in a central square of this side, not over the whole lattice.
        """
        setup = self._setup(males, females, release_side, seed)
        steps = checks.integer("steps", steps, at_most=MAX_RECORDED_STEPS)
        wanted = self._snapshot_steps(snapshots, steps)

        simulation = Simulation(setup)
        simulation.start(replicate=0)
        counts, taken = np.empty((3, steps + 1), dtype=np.int64), {}
        with progress(steps, "steps") as bar:
            for until in sorted(wanted | {steps}):
                while simulation.advance(until, counts=counts) == _kernel.RUNNING:
                    bar.update(simulation.step - bar.n)
                bar.update(until - bar.n)
                if until in wanted:
                    taken[until] = simulation.snapshot()
        return Run(males=counts[0], females=counts[1], pairs=counts[2], snapshots=taken)

    def extinction_probability(
        self,
        *,
        males: int,
        females: int,
        steps: int,
        established: int | tuple[int, int] | None = None,
        replicates: int = 200,
        seed: int | None = None,
        release_side: int | None = None,
        workers: int | None = None,
        executor: Executor | None = None,
    ) -> ExtinctionEstimate:
        """Estimate the chance that either sex dies out. Each replicate stops once decided.

        Parameters
        ----------
        males, females, release_side
            The founders, as for `run`.
        steps
            The time allowed, at most a billion. A replicate undecided by then is a survivor.
        established
            A size at which a replicate stops as a survivor: a total, or a pair (males, females)
            that must be reached together. Use a pair where one sex is abundant from the start.
            The founders must fall short of it. Some survivors are followed further, until they
            double it or for ten lifetimes, and a size from which they still die is refused.
        replicates
            How many populations to follow, at most 10 million.
        seed
            Fixes the result, whatever the `workers` or `executor`. The first replicate is the
            population that `run` follows with this seed.
        workers
            The number of threads, at most 1,024. The default is one for each usable processor.
        executor
            Runs batches of replicates in place of those threads: a process pool, say, or a Dask
            client's ``get_executor()``. Ctrl-C cancels the batches that it has not yet begun.
        """
        setup = self._setup(males, females, release_side, seed)
        rule = self._stopping_rule(steps, established, setup)
        replicates = checks.integer("replicates", replicates, at_least=1, at_most=MAX_REPLICATES)
        studies, pool = [(setup, range(replicates))], _workers(workers, executor)
        with progress(replicates, "replicates") as bar:
            fates = _replicates.run(rule.follow, studies, pool, bar)
        rule.check_goal(studies, fates, pool)
        return risk(fates)

    def founders_needed(
        self,
        *,
        survival: float = 0.95,
        steps: int,
        established: int | tuple[int, int] | None = None,
        males: int | None = None,
        females: int | None = None,
        precision: float = 0.1,
        max_replicates: int = 20_000,
        seed: int | None = None,
        release_side: int | None = None,
        workers: int | None = None,
        executor: Executor | None = None,
    ) -> FoundersEstimate:
        """Estimate the fewest founders of each sex that survive with a given probability.

        The search spends its runs near the answer, and draws its interval from all of them. It
        assumes that more founders do no worse. It serves dozens of searching animals or thousands
        of wandering ones, and tries only starts that fall short of `established`.

        Parameters
        ----------
        survival
            The chance wanted, from 0.001 to 0.999. With 0.5 the result is the threshold.
        steps, established
            When a run ends, as for `extinction_probability`. For a crowded start, give a pair
            (males, females) well above the threshold. With None, to survive is to last `steps`,
            and every survivor is followed that long.
        males, females
            Give one of these to fix that sex. The result is then the founders of the other.
        precision
            The search ends once both ends of the interval are within this share of the estimate,
            or are neighbouring numbers. Halving it takes about four times the runs.
        max_replicates
            Failing that, it ends after this many runs, at most 10 million.
        seed, release_side, workers, executor
            As for `extinction_probability`. The seed alone fixes the result.

        Returns
        -------
        FoundersEstimate
            It is infinite if no start that can be tried suffices. Undecided runs count as
            survivors, but where `established` is given, the interval's upper end also allows for
            their all dying. The printed result names any reason to distrust it.

        Examples
        --------
        >>> life = LifeHistory(
        ...     reproduction=0.1, sex_ratio=0.4, male_mortality=0.013, female_mortality=0.01
        ... )
        >>> world = Lattice(life, male_search=Diffusive(0), female_search=Active(1))
        >>> print(world.founders_needed(survival=0.95, steps=20_000, established=300, seed=1))
        67 (61 to 72)
        """
        survival = checks.number("survival", survival, at_least=0.001, at_most=0.999)
        if males is not None and females is not None:
            raise ValueError(f"females must be left out when males is given, not {females!r}")
        fewest_males = 1 if males is None else checks.integer("males", males, at_least=1)
        fewest_females = 1 if females is None else checks.integer("females", females, at_least=1)
        setup = self._setup(fewest_males, fewest_females, release_side, seed)
        return _founders.search(
            setup,
            (males is None, females is None),
            self._stopping_rule(steps, established, setup),
            _workers(workers, executor),
            survival,
            checks.fraction("precision", precision),
            checks.integer("max_replicates", max_replicates, at_least=1, at_most=MAX_REPLICATES),
        )

    def _setup(self, males: int, females: int, release_side: int | None, seed: int | None) -> Setup:
        width = self.side if release_side is None else release_side
        width = checks.integer("release_side", width, at_least=1, at_most=self.side)
        males = checks.integer("males", males, at_most=width**2)
        females = checks.integer("females", females, at_most=width**2)
        key = checks.seed(seed).generate_state(1, np.uint64)[0]
        return Setup(model=self._record(), founders=(males, females), release_side=width, key=key)

    def _record(self) -> NDArray[np.void]:
        """The parameters, as the kernel reads them."""
        searches = self.male_search, self.female_search
        alone = np.array([self.life.male_mortality, self.life.female_mortality])
        mated = alone + (1 - alone) * self.mating_mortality
        model = np.zeros(1, dtype=_kernel.MODEL)
        model["side"], model["sex_ratio"] = self.side, self.life.sex_ratio
        model["birth_scale"] = _kernel.gap_scale(self.life.reproduction)
        model["offspring_reach"] = self.offspring_reach or 0
        model["death_scale"] = _kernel.gap_scale(mated.max())
        highest = mated.max() or 1
        model["death_share"], model["mated_death_share"] = alone / highest, mated / highest
        model["mating_kills"], model["faithful"] = self.mating_mortality > 0, self.faithful
        model["reach"] = [search.reach for search in searches]
        model["active"] = [isinstance(search, Active) for search in searches]
        model["hold"] = [_kernel.HELD * (isinstance(s, Active) or s.hold_pairs) for s in searches]
        return model

    def _snapshot_steps(self, snapshots: Iterable[int], steps: int) -> set[int]:
        if isinstance(snapshots, str | bytes) or not np.iterable(snapshots):
            raise TypeError(f"snapshots must be a list of steps, not {snapshots!r}")
        most = min(MAX_SNAPSHOTS, MAX_SNAPSHOT_SITES // self.side**2)
        listed = list(islice(snapshots, most + 1))
        if len(listed) > most:
            raise ValueError(
                f"snapshots must list at most {most:,} steps on a lattice of side {self.side}, "
                "but lists more"
            )
        return {checks.integer("each of snapshots", step, at_most=steps) for step in listed}

    def _stopping_rule(self, steps: int, established: object, setup: Setup) -> StoppingRule:
        steps, area = checks.integer("steps", steps, at_most=MAX_STEPS), self.side**2
        if established is None:
            goal = NEVER
        elif not isinstance(established, tuple | list):
            goal = 0, 0, checks.integer("established", established, at_most=2 * area)
        elif len(established) == 2:
            each = [checks.integer("each of established", n, at_most=area) for n in established]
            goal = each[0], each[1], 0
        else:
            raise ValueError(
                f"established must be a total or a pair (males, females), not {established}"
            )
        lifetime = 1 / max(self.life.male_mortality, self.life.female_mortality, 1 / MAX_STEPS)
        rule = StoppingRule(steps, goal, further=round(10 * lifetime))
        males, females = setup.founders
        if rule.is_met(males, females):
            raise ValueError(
                f"established must exceed the founders ({males:,} males and {females:,} females), "
                f"not {established}"
            )
        return rule


def _workers(workers: int | None, executor: Executor | None) -> int | Executor:
    """The executor, or else the number of threads."""
    if executor is None:
        workers = min(cpu_count(), MAX_WORKERS) if workers is None else workers
        return checks.integer("workers", workers, at_least=1, at_most=MAX_WORKERS)
    if workers is not None:
        raise ValueError(f"workers must be left out when executor is given, not {workers!r}")
    return checks.instance("executor", executor, Executor)
