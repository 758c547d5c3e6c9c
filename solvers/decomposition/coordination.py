"""The kinds of pass over a long study, and which blocks each of them solves."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ...audit.costs import use_rates
from ...audit.schedule import PRICES, Schedule
from ...data.groups import Groups
from ...data.resources import all_uses, shared_pipelines, with_bottlenecks
from ...data.study import Study
from ..backends.budget import Budget
from ..core.job import Job
from ..dispatch.held_uses import HeldUses
from ..parallel.runner import Runner
from .cells import cells_of
from .coarse import CoarseResponses
from .cutting import Cutting, has_state, is_linked, overlapping
from .local import LocalResponses, first_slopes
from .master import Contradiction, Master, Plan
from .merit_order import MeritOrder
from .partial_schedule import PartialSchedule
from .passes import Failure, Pass, Passes
from .periods import come_apart
from .prices import Measures, at_prices, without_resources
from .responses import Observation, Responses
from .samples import in_batches, stand_ins
from .tuning import TUNING

_NO_EXCESS = 1e-8  # within HiGHS's tolerance


class Coordination:
    def __init__(self, job: Job, runner: Runner, cutting: Cutting) -> None:
        self._job, self._runner, self._cutting = job, runner, cutting
        self._study = study = with_bottlenecks(job.study)
        self._unbound, cells = (
            without_resources(study),
            cells_of(study, cutting.block_of_period if cutting.lanes else None),
        )
        self._master = Master(study, cells, job.budget, shared_pipelines(study))
        self.plans_means = bool(study.tanks or shared_pipelines(study)) and len(cells) < len(study.periods)
        self._by_period = _held_uses(job.study) if self.plans_means else None
        self._passes = Passes(job, runner, self._master, self._unbound)
        self.trace = self._passes.trace
        self._free_prices: np.ndarray | None = None  # by period and use, from before any state was held

    @property
    def so_far(self) -> PartialSchedule:
        return self._passes.so_far

    @property
    def has_chosen_windows(self) -> bool:
        return self._master.sides is not None

    def first_pass(self) -> list[Failure]:
        """Gives every period a schedule, and returns the blocks that have failed."""
        study, cutting = self._study, self._cutting
        self._job.budget.stage("Planning the resources on a coarse model")
        unbound, coarse = self._unbound if has_state(study) else _without_ramps(self._unbound), self._coarse()
        responses = self._from_a_sample(unbound, coarse) if come_apart(unbound) else coarse
        title = "committing the units" if study.has_auto_units else "dispatching"
        later = TUNING.work_of_a_dispatch if study.has_auto_units else float(has_state(study))
        failures = self._passes.run(Pass(title, unbound, cutting, range(len(cutting.blocks)), responses, later))
        if not failures and study.has_auto_units:  # a bound may choose any states, so it wants prices with none held
            plan = self._master.plan(coarse, np.ones(len(coarse.pieces), dtype=bool), chooses_windows=False)
            self._free_prices = plan.prices[self._master.cells.of_period, : len(study.uses)]
        if not failures and is_linked(study):
            firsts = [block.own[0] for block in cutting.blocks[1:] if has_state(study)]
            self.so_far.doubt_boundaries(np.array(firsts, dtype=int))
        return failures

    def _coarse(self) -> CoarseResponses:
        master, pieces = self._master, self._cutting.pieces(self._study, self._master.cells)
        merit, blocks = MeritOrder(self._study, all_uses(self._study)), self._cutting.block_of_period[pieces.firsts]
        responses = CoarseResponses(merit, master.measures, pieces, blocks, self._passes.seen)
        responses.surround(np.tile(master.measures.prices, (len(pieces), 1)))
        responses.surround(master.prices_of(self._plan(responses), pieces))
        return responses

    def _plan(self, responses: Responses, is_flexible: bool = True) -> Plan:
        return self._master.plan(responses, np.full(len(responses.pieces), is_flexible))

    def _from_a_sample(self, unbound: Study, coarse: Responses) -> Responses:
        """Responses from passes over a few periods, so that the pass over all starts almost at the right prices."""
        stand_in, responses, count = stand_ins(unbound, self._cutting), coarse, len(unbound.uses)
        rows, everywhere = np.unique(stand_in), np.ones(len(stand_in), dtype=bool)
        if not count or len(rows) > TUNING.largest_sample * len(stand_in):
            return coarse
        batches, rates, before = in_batches(unbound, rows), np.zeros((len(stand_in), count)), np.inf
        for n in range(TUNING.most_sample_passes):
            prices = self._plan(responses).prices[self._master.cells.of_period]
            if np.sqrt(np.mean(((prices - before) / self._master.measures.prices) ** 2)) < TUNING.prices_agree:
                break
            tasks = [self._passes.task(at_prices(unbound.select(each), prices[each]), len(each)) for each in batches]
            progress = self._passes.progress("on a sample", len(rows), later=len(stand_in) / len(rows))
            answers = self._runner.answers(tasks, progress)
            for batch, task, answer in zip(batches, tasks, answers, strict=True):
                if answer.schedule is None:  # the pass over all will name every period that fails
                    return responses
                rates[batch] = use_rates(task.study, answer.schedule)
            responses.observe(Observation(everywhere, rates[stand_in], prices[stand_in], prices[stand_in], everywhere))
            responses, before = responses if n else self._local(self._cutting, self._study), prices
            self._passes.record("a sample", len(rows), len(batches))
        return responses

    def _local(self, cutting: Cutting, study: Study | None = None) -> LocalResponses:
        """The responses of solved pieces. With a `study`, their slopes start afresh from its merit order."""
        seen, measures = self._passes.seen, self._master.measures
        pieces = cutting.pieces(self._study, self._master.cells)
        if study or seen.slopes is None:
            merit = MeritOrder(study or self._study, self._study.uses)
            seen.slopes = first_slopes(merit, measures, pieces, pieces.mean(seen.prices))
        return LocalResponses(measures, pieces, seen)

    def commit_again(self, cutting: Cutting, wanted: np.ndarray, least_gain: float) -> bool:
        """Commits the blocks that have a `wanted` period, or that the resources call for. False if there are none."""
        responses = self._local(cutting, self._study)
        if due := self._due(cutting, responses, wanted, least_gain):
            later = TUNING.work_of_a_dispatch / np.isin(cutting.block_of_period, due).mean()
            self._passes.run(Pass("committing again", self._unbound, cutting, due, responses, later))
        return bool(due)

    def way_back(self) -> Callable[[], None]:
        """A function that undoes all that is solved from now on."""
        return partial(self._passes.go_back, self._passes.state())

    def hold_commitment(self) -> None:
        self._local(self._cutting, self._study.committed(self.so_far.schedule.on))

    def dispatch_again(self, is_shifted: bool, stretch: int, least_gain: float) -> bool:
        """Dispatches the blocks that have no true prices yet, or that the resources call for. False if there are none.

        The order turns round from pass to pass, so that no block is always the one that must meet the limits.
        """
        held = self._unbound.committed(self.so_far.schedule.on)
        cutting = overlapping(held, is_shifted, stretch) if is_linked(held) else self._cutting
        responses = self._local(cutting)
        if due := self._due(cutting, responses, ~self.so_far.is_dispatched, least_gain):
            in_order = due[::-1] if len(self.trace) % 2 else due
            self._passes.run(Pass("dispatching", held, replace(cutting, lanes=()), in_order, responses))
        return bool(due)

    def _due(self, cutting: Cutting, responses: Responses, wanted: np.ndarray, least_gain: float) -> list[int]:
        """The blocks with `wanted` periods, and as few more as bring the plan within `least_gain` of the best one."""
        pieces, of_period = responses.pieces, cutting.block_of_period
        due, best = np.unique(of_period[wanted]), self._plan(responses)
        ranked = _by_their_moves(pieces, of_period, self._master.cells, self._moves(best, pieces))
        for count in [0, *(2**n for n in range(len(ranked).bit_length() + 1))]:
            due = np.union1d(due, ranked[:count])
            plan = self._master.plan(responses, np.isin(of_period[pieces.firsts], due))
            if plan.cost <= best.cost + least_gain and plan.excess <= best.excess + _NO_EXCESS:
                break
        return due.tolist()

    def _moves(self, plan: Plan, pieces: Groups) -> np.ndarray:
        """What the plan changes in each piece's uses, valued at usual prices."""
        rates = pieces.mean(self._passes.seen.rates)
        changes = np.abs(plan.rates[:, : rates.shape[1]] - rates)
        return pieces.hours * (changes @ self._master.measures.prices[: rates.shape[1]])

    def schedule(self) -> Schedule:
        """The schedule so far, with its fuel drawn on the study's contracts. It needs no time of the run's budget."""
        master, schedule = self._master, self.so_far.schedule.between(0, len(self._study.periods))
        responses, master.budget = self._local(self._cutting), Budget()
        held, free = self._plan(responses, is_flexible=False), self._plan(responses)
        master.budget, schedule = self._job.budget, master.resources.with_draws(schedule, held.x)
        if self._by_period:  # the master has planned only the means
            x = self._by_period.solve(self._passes.seen.rates[:, : len(self._job.study.uses)], held.sides).x
            if x is None:
                raise Contradiction
            schedule = self._by_period.resources.with_draws(schedule, x)
        if not self.so_far.is_dispatched.all():
            return replace(schedule, **dict.fromkeys(PRICES))  # type: ignore[arg-type]
        prices = free.prices[master.cells.of_period, : len(self._study.uses)]
        prices = prices if self._free_prices is None else self._free_prices
        return replace(master.resources.with_prices(schedule, free.x, free.duals), use_prices=prices)


def _held_uses(study: Study) -> HeldUses:
    measures = Measures.of(study, study.uses)
    return HeldUses(study, measures.penalties, measures.scale(study.periods.hours.mean()))


def _by_their_moves(pieces: Groups, block_of_period: np.ndarray, cells: Groups, moves: np.ndarray) -> np.ndarray:
    """The blocks that move. The greatest moves of all and the greatest of each cell take turns."""
    order = np.argsort(-moves, kind="stable")[: np.count_nonzero(moves)]
    cell, in_cell = cells.of_period[pieces.firsts[order]], np.zeros(len(order))
    for c in np.unique(cell):
        in_cell[cell == c] = np.arange(np.count_nonzero(cell == c))
    in_turn = np.c_[order, order[np.argsort(in_cell, kind="stable")]].ravel()
    return np.array(list(dict.fromkeys(block_of_period[pieces.firsts[in_turn]].tolist())), dtype=int)


def _without_ramps(study: Study) -> Study:
    free = {"ramp_up_mw_per_h": np.inf, "ramp_down_mw_per_h": np.inf, "p_initial_mw": None}
    units = tuple(replace(unit, **free) for unit in study.network.units)  # type: ignore[arg-type]
    return replace(study, network=replace(study.network, units=units))
