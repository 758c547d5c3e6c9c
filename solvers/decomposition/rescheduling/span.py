"""Commits the units of one span at its prices: reschedule them on the pool, check that, and learn from the check."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import binary_dilation

from ....audit.schedule import DECISIONS, Schedule
from ....data.study import Study
from ....models.linear.segments import Segments
from ...backends.budget import Budget
from ...parallel.tasks import Arrays
from ...plan.exact import penalty_of
from ...plan.model import linearised
from ..tuning import TUNING
from .checks import AcCheck, Checked, LinearCheck, switching_by_period
from .moves import Moves
from .pool import Pool

LINEAR = ("on", "p_mw", "reserve_mw", "energy_mwh", "spill_mw")  # what a schedule in DC says of one in AC


@dataclass(frozen=True)
class Committed:
    schedule: Schedule
    unseen: np.ndarray  # by period: the cost of the ramps and of the limits at starts and stops, which the pool lacks
    is_broken: np.ndarray  # by period: whether a limit has had to give way


@dataclass(frozen=True)
class SpanTask:
    study: Study  # without its resources, and at its prices
    start: Schedule  # whose states need not be allowed
    sweeps: int  # over pairs of units
    is_first: bool  # then the start says nothing
    in_ac: bool
    seed: int

    @property
    def size(self) -> int:
        return len(self.study.periods)

    def run(self, budget: Budget) -> Committed:
        study, linear, penalty = self.study, linearised(self.study), penalty_of(self.study)
        segments, random = Segments.of(linear), np.random.default_rng(self.seed)
        search = _Search(
            linear, Pool(linear, segments, self.start, penalty), LinearCheck(linear, segments, penalty, budget), random
        )
        if self.is_first:
            search.move_each(segments)
        best = search.run(0 if self.in_ac else self.sweeps)
        search.pool.learn(best)
        unseen = best.costs - search.pool.costs
        if self.in_ac:
            start = replace(Schedule.flat(study), **{key: getattr(best.schedule, key) for key in LINEAR})
            pool, check = Pool(study, segments, start, penalty), AcCheck(study, start, penalty / 3, budget)
            pool.take_over(search.pool)
            given = [] if self.sweeps else [check(self.start.on)]  # a mending must not lose what a full pass has found
            for each in given:
                pool.learn(each)
            found = _Search(study, pool, check, random).run_on_samples(check, self.sweeps)
            best = min([found, *given], key=lambda each: each.total)
        return Committed(best.schedule, unseen, best.paid > 0)

    def saved(self, answer: Committed) -> Arrays:
        return {name: getattr(answer.schedule, name) for name in DECISIONS} | {
            "unseen": answer.unseen,
            "is_broken": answer.is_broken,
        }

    def restored(self, saved: Arrays) -> Committed:
        return Committed(Schedule(**{name: saved[name] for name in DECISIONS}), saved["unseen"], saved["is_broken"])  # type: ignore[arg-type]


class _Search:
    def __init__(
        self, study: Study, pool: Pool, check: Callable[[np.ndarray], Checked], random: np.random.Generator
    ) -> None:
        self._study, self.pool, self._check, self._random = study, pool, check, random
        self._moves, self._every = Moves(study, pool), np.arange(len(pool.units))
        self._sizes = study.periods.p_max_mw.max(axis=0)[pool.units]

    def move_each(self, segments: Segments) -> None:
        """Reschedules each unit alone, the dearest first."""
        most = self._study.periods.p_max_mw.max(axis=0).clip(1e-9, 1e9)
        fuel_prices = [self._study.least_fuel_price(g) for g in range(len(most))]
        per_mwh = (segments.amount("cost", most) + fuel_prices * segments.amount("fuel", most)) / most
        self._moves.singles(np.argsort(-per_mwh[self.pool.units], kind="stable").tolist())

    def run(self, sweeps: int) -> Checked:
        """The cheapest states that were checked."""
        best = self._settled()
        for _ in range(sweeps):
            for share in TUNING.small_shares:
                self._shake(share)
            for s in range(len(self._study.network.stores)):
                self._moves.with_store(s, self._shuffled(self._every))
            best = min(best, self._settled(), key=lambda each: each.total)
        return best

    def run_on_samples(self, check: AcCheck, sweeps: int) -> Checked:
        """The same where each period's check costs a solve. Periods share the cuts, so most are learned from a few."""
        for n in range(TUNING.samples * sweeps):
            self.pool.learn(check.sample(self.pool.on))
            self._moves.singles(self._shuffled(self._every))
            self._shake(TUNING.small_shares[n % len(TUNING.small_shares)])
        return self._settled(moves_pairs=True)

    def _shake(self, share: float) -> None:
        """Lets the large units trade places while this share, the smallest, are free, and then fits those in again.

        That is kept in each stretch of time in which it has gained.
        """
        is_small = (self._sizes <= np.quantile(self._sizes, share)) & (self._sizes < self._sizes.max())
        pool, moves, small, large = self.pool, self._moves, self._every[is_small], self._every[~is_small]
        before, costs = pool.states.copy(), self._costs()
        with moves.with_free(small):
            moves.singles(self._shuffled(large))
            self._move_pairs(large)
        moves.singles(self._shuffled(small))
        self._move_pairs(self._every)
        after, changes = pool.states.copy(), self._costs() - costs
        stretch = np.cumsum(np.diff(1 * binary_dilation((before != after).any(axis=0)), prepend=0) > 0)
        crossed = np.where((np.bincount(stretch, changes) < 0)[stretch], after, before)
        totals = []
        for states in (candidates := (before, after, crossed)):
            self._go_to(states)
            totals.append(pool.costs.sum() + self._switching())
        self._go_to(candidates[int(np.argmin(totals))])

    def _costs(self) -> np.ndarray:
        return self.pool.costs + switching_by_period(self._study, self.pool.on)

    def _switching(self) -> float:
        """What all starts and stops cost, which is inf if any breaks a minimum time."""
        return sum(map(self._moves.switching, self._every.tolist(), self.pool.states))

    def _go_to(self, states: np.ndarray) -> None:
        for n, own in enumerate(states):
            self.pool.set_states(n, own)

    def _shuffled(self, units: np.ndarray) -> list[int]:
        return self._random.permutation(units).tolist()

    def _move_pairs(self, units: np.ndarray) -> float:
        """Reschedules each of these units that runs with some others."""
        runs = self.pool.states[units].any(axis=1)
        used, idle = self._shuffled(units[runs]), units[~runs]
        pairs = [
            (n, m)
            for k, n in enumerate(used)
            for m in (*used[k + 1 :][: TUNING.partners], *self._shuffled(idle)[: TUNING.partners // 4])
        ]
        return self._moves.pairs(self._random.permutation(pairs).tolist())

    def _checked(self) -> Checked:
        """The check of the pool's states. Its total is inf if they break a minimum time."""
        latest = self._check(self.pool.on)
        return latest if self._switching() < np.inf else replace(latest, total=np.inf)

    def _settled(self, moves_pairs: bool = False) -> Checked:
        """The best that the units come to, as the pool learns from each check. A broken limit prolongs that."""
        best = None
        for n in range(2 * TUNING.checks):
            latest = self._checked()
            best = latest if best is None or latest.total <= best.total else best
            self.pool.learn(latest)
            if n >= TUNING.checks - 1 and not best.paid.any():
                break
            gain = self._moves.singles(self._shuffled(self._every))
            if moves_pairs and (latest.paid.any() or not n):
                gain += self._move_pairs(self._every)
            if gain < TUNING.least_gain * abs(latest.costs.sum()):
                break
        assert best
        return best
