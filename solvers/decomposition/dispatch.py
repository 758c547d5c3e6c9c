"""Dispatches a long study's blocks at prices, until together they keep to the resources' limits.

This is the pseudo spot price method: a block pays a price for its fuel, and knows no contract. The prices are those of
a master problem. Where that mixes several schedules of a block, the block is solved once more with the mix as a target.
"""

from dataclasses import replace

import numpy as np

from ...audit.schedule import DECISIONS, FUEL, PRICES, Schedule
from ..backends.budget import Budget
from ..core.attempt import Attempt
from ..core.job import Job
from ..dispatch.diagnosis import ranked
from .blocks import Answer, Blocks, NoSchedule, Targets
from .master import SAME, Master, Mix
from .parts import penalty_in_usual_prices, usual_prices
from .prices import Prices
from .tuning import TUNING

_GOLDEN = (5**0.5 - 1) / 2  # its multiples spread any number of blocks evenly over the study
_OFF_TARGET = 20.0  # in usual prices: far more than a block gains by missing a target
_MOST_ROUNDS, _MOST_CLOSINGS = 80, 6  # which only a run that does not settle reaches


class Dispatch:
    def __init__(self, job: Job, blocks: Blocks, prices: Prices) -> None:
        self._job, self._blocks, self._prices = job, blocks, prices
        self.master, self._usual = Master(job.study), usual_prices(job.study)
        self._asked = prices.now.copy()  # the prices at which each period was last solved
        self._priced = np.zeros(len(self._asked), dtype=int)  # and the layer of that solve
        self._widest = penalty_in_usual_prices(job.study)
        self.settled: Mix | None = None
        self.promised = np.inf  # by further solves at the master's prices
        self._layers = self._priced.copy()  # of the schedules that are chosen

    def _some(self, urgency: np.ndarray) -> np.ndarray:
        """By period: a sample of the blocks, the most urgent first, and else spread over the study."""
        blocks = self._blocks.of_period
        by_block = np.bincount(blocks, urgency) / np.bincount(blocks)
        order = np.lexsort((np.arange(len(by_block)) * _GOLDEN % 1, -(by_block / (by_block.max() or 1.0)).round(2)))
        wanted = max(TUNING.sample * len(blocks), TUNING.most_periods_to_search)
        count = max(np.searchsorted(np.cumsum(np.bincount(blocks)[order]), wanted) + 1, 2)
        return np.isin(blocks, order[:count]) & (by_block > 0)[blocks]

    def _keep(self, answers: list[Answer], prices: np.ndarray | None) -> None:
        """Gives the master these answers. They were solved at `prices`, or else at targets."""
        for rows, study, solved in answers:
            if prices is not None:
                self._asked[rows] = prices[rows]
                self._priced[rows] = self.master.depth[rows] if solved.schedule else self._priced[rows]
            if solved.schedule:
                self.master.add(rows, study, solved)
        rates = self.master.rates[self._priced, np.arange(len(self._priced))]
        self._prices.record("blocks", sum(len(each.rows) for each in answers), len(answers), self._asked, rates)

    def first_pass(self, in_doubt: np.ndarray) -> None:
        """Gives every period a schedule."""
        every, title = np.ones(len(in_doubt), dtype=bool), self._prices.title("dispatching")
        self._keep(self._blocks.solve_somehow(every, in_doubt, self._prices.now, title), self._prices.now)

    def _mix(self, box: float, allowed: np.ndarray, budget: Budget) -> Mix:
        if (mix := self.master.solve(self._blocks.of_period, allowed, self._prices.now, box, budget)) is None:
            raise NoSchedule(())
        self._layers = mix.weights.argmax(axis=0)
        return mix

    def settle(self, least_gain: float) -> None:
        """Solves blocks again at the master's prices, until its mix meets the limits and they promise little more."""
        master, hours, box = (
            self.master,
            self._job.study.periods.hours,
            TUNING.first_box * TUNING.growth_of_the_box ** (2 * self._job.study.has_auto_units),
        )
        for _ in range(_MOST_ROUNDS):
            self.settled = mix = self._mix(box, master.exists, self._job.budget)
            moved = np.abs(mix.prices - self._asked) / self._usual
            urgency = (np.where(moved > SAME, moved, 0.0) ** 2).sum(axis=1)
            self.promised = self.promised if urgency.any() else 0.0
            is_stuck = box >= self._widest and not urgency.any()
            if is_stuck or (not mix.is_short and self.promised <= least_gain * abs(mix.cost)):
                return
            box = min(box * TUNING.growth_of_the_box, self._widest) if mix.is_short else box
            if (due := self._some(urgency)).any():
                self._keep(self._blocks.solve(due, mix.prices, self._prices.title("dispatching again")), mix.prices)
                values = master.costs + hours * (master.rates * mix.prices).sum(axis=2)
                gains = (mix.weights * values[: len(mix.weights)]).sum(axis=0) - values[
                    self._priced, np.arange(len(due))
                ]
                self.promised = max(gains[due].sum(), 0.0) * urgency.sum() / urgency[due].sum()

    def close(self) -> None:
        """Gives each block that the master mixes one schedule with the mix's uses. Others make up what it misses."""
        master, mix, blocks = self.master, self.settled, self._blocks.of_period
        assert mix
        is_closed, sizes = np.zeros(len(blocks), dtype=bool), np.array([use.size for use in self._job.study.uses])
        prices, every = mix.prices, np.arange(len(blocks))
        for _ in range(_MOST_CLOSINGS):
            targets = np.einsum("vt,vtk->tk", mix.weights, master.rates[: len(mix.weights)])
            due = np.isin(
                blocks, blocks[(np.abs(targets - master.rates[self._layers, every]) > SAME * sizes).any(axis=1)]
            )
            before, is_closed = master.depth.copy(), is_closed | due
            if due.any():
                exact = Targets(targets, every, _OFF_TARGET)
                self._keep(self._blocks.solve(due, prices, self._prices.title("meeting the limits"), exact), None)
            self._layers = np.where(master.depth > before, before, self._layers)
            if (np.abs(targets - master.rates[self._layers, every]) <= SAME * sizes).all():
                return
            is_chosen = np.arange(len(master.costs))[:, None] == self._layers
            mix = self._mix(self._widest, np.where(is_closed, is_chosen, master.exists), self._job.budget)

    def schedule(self) -> tuple[Schedule, np.ndarray]:
        """The schedule nearest to the latest mix, and its layers. It needs no time of the run's budget."""
        master, study, layers = self.master, self._job.study, self._layers
        mix = self._mix(self._widest, np.arange(len(master.costs))[:, None] == layers, Budget())
        schedule = Schedule.flat(study)
        for own, names in ((layers, [name for name in DECISIONS if name not in FUEL]), (self._priced, list(PRICES))):
            for rows, places, solved in master.chosen(own):
                assert solved.schedule
                schedule.fill(rows, solved.schedule, places, names)
        schedule, priced = mix.resources.accounts.with_fuel(schedule, mix.solution), self.settled
        if priced is None:
            return replace(schedule, marginal_price={}, **dict.fromkeys(PRICES)), layers  # type: ignore[arg-type]
        marginal = priced.resources.accounts.marginal_prices(priced.solution)
        return replace(schedule, marginal_price=marginal, use_prices=priced.prices), layers


def settled(job: Job, blocks: Blocks, prices: Prices, in_doubt: np.ndarray, least_gain: float) -> Attempt:
    """The blocks' audited dispatch. Their states are chosen again where they are `in_doubt`."""
    dispatch, is_finished = Dispatch(job, blocks, prices), False
    dispatch.first_pass(in_doubt)
    with job.budget.until_stopped():
        dispatch.settle(least_gain)
        dispatch.close()
        is_finished = True
    schedule, layers = dispatch.schedule()
    attempt = Attempt(schedule, is_finished)
    if job.study.security:
        report, outages = dispatch.master.security(layers)
        attempt = replace(attempt, outages=outages, sections={"security": report})
        if lost := report["unsurvivable"]:
            attempt = attempt.noting(f"The schedule is not secure against the loss of {', '.join(lost)}.")
    audit = job.audit(schedule, attempt.outages)
    if not audit.passed:
        return Attempt(message="the blocks do not meet the limits that tie them", findings=ranked(audit.violations))
    if inside := max(solved.gap for _, _, solved in dispatch.master.chosen(layers)):
        attempt = replace(attempt, unproved={"the steps, valleys and directions in its blocks": inside})
    least = dispatch.settled.cost - dispatch.promised if dispatch.settled else -np.inf
    attempt = attempt.with_gap("how its blocks share the resources", audit.objective, least)
    return replace(attempt, sections={"gap": 0.0, **attempt.sections}) if not attempt.unproved else attempt
