"""Commits a long study's units at prices, span by span, and dispatches them."""

from dataclasses import replace
from functools import partial

import numpy as np

from ...audit.costs import use_rates
from ...audit.schedule import DECISIONS, FUEL, Schedule
from ...data.study import Study
from ..backends.budget import Budget
from ..backends.simplex import Simplex
from ..commitment.tuning import TUNING as OF_A_SEARCH
from ..core import memory
from ..core.attempt import Attempt
from ..core.job import Job
from ..core.settings import DEFAULT_GAP
from ..fmsg.method import MINIMISING
from ..parallel.runner import Runner
from ..plan.exact import solve_exactly
from ..plan.ledger import spans_of
from ..plan.resources import Resources
from ..searches import attempt_on_a_model
from .blocks import Blocks, Targets
from .cutting import block_length, cuts_of, length_for_targets
from .dispatch import settled
from .parts import penalty_in_usual_prices, usual_prices, without_resources
from .prices import Prices
from .rescheduling.passes import Rescheduling
from .tuning import TUNING


def committed(job: Job, runner: Runner, prices: Prices) -> Attempt:
    study, unbound = job.study, without_resources(job.study)
    start = replace(Schedule.flat(unbound), energy_mwh=prices.plan.levels(prices.solution))
    spans = Rescheduling(job, runner, unbound, start)
    with job.budget.until_stopped():
        spans.run(prices)
        return _of_the_spans(job, runner, spans, prices)
    return Attempt(_with_fuel(study, spans.schedule) if prices.trace else None)


def _with_fuel(study: Study, found: Schedule) -> Schedule:
    """A stopped run's operation, with the sources that serve it best. The audit says whether it keeps their limits."""
    schedule, resources, rows = Schedule.flat(study), Resources(study), np.arange(len(study.periods))
    schedule.fill(rows, found, rows, [name for name in DECISIONS if name not in FUEL])
    dear = usual_prices(study) * penalty_in_usual_prices(study)
    fuel = resources.solve(resources.program(use_rates(study, schedule), -dear, dear), Budget(), TUNING.least_gain)
    return schedule if fuel.x is None else resources.accounts.with_fuel(schedule, fuel)


def _of_the_spans(job: Job, runner: Runner, spans: Rescheduling, prices: Prices) -> Attempt:
    """Dispatches the spans' states, or better ones if prices have not led those to suit the resources' limits."""
    study, unbound = job.study, without_resources(job.study)
    blocks = Blocks(job, runner, unbound, spans.schedule.copy(), is_near=True)
    unseen, of_blocks = (np.bincount(blocks.of_period, each) for each in (spans.unseen, spans.costs(prices.now)))
    in_doubt = (unseen > TUNING.most_unseen * of_blocks)[blocks.of_period] | (study.security is not None)
    attempt = _with_states(job, blocks, prices, in_doubt)
    with job.budget.until_stopped():
        cuts = cuts_of(study, spans.schedule, length_for_targets(study))
        middles = (np.r_[0, cuts] + np.r_[cuts, len(in_doubt)]) // 2
        for own, penalty in zip((cuts, middles)[: 1 + bool(cuts.size)], TUNING.off_the_plan, strict=False):
            if study.uses and _is_missteered(job, attempt, spans, len(cuts) + 1):
                again = _at_the_plans_uses(job, runner, prices, attempt.schedule or spans.schedule, own, penalty)
                attempt = min(attempt, again, key=partial(_cost, job))
    fits = memory.bytes_needed(study, MINIMISING) < memory.MOST_BYTES_WHOLE
    if attempt.schedule is None and job.budget.remaining and fits:
        whole = attempt_on_a_model(replace(job, method=job.dispatch))
        return whole.noting("The spans' states did not meet the limits that tie them, so one MILP chose all.")
    return prices.with_gap(attempt, "the units that run")


def _is_missteered(job: Job, attempt: Attempt, spans: Rescheduling, blocks: int) -> bool:
    """Whether there is no schedule, or a MILP of each block could take back what it costs above the Lagrangian.

    A block with more states than a MILP settles has many units, so its uses do not jump.
    """
    if attempt.schedule is None:
        return True
    if job.study.periods.unit_auto.sum(axis=1).mean() * block_length(job.study) > OF_A_SEARCH.window_states:
        return False
    cost, lagrangian = _cost(job, attempt), spans.lagrangian(job.budget)
    worth = min(TUNING.gain_of_a_block * blocks, job.settings.gap or DEFAULT_GAP)
    return cost - lagrangian > worth * min(abs(cost), abs(lagrangian))


def _cost(job: Job, attempt: Attempt) -> float:
    return job.audit(attempt.schedule).objective if attempt.schedule else np.inf


def _at_the_plans_uses(
    job: Job, runner: Runner, prices: Prices, start: Schedule, cuts: np.ndarray, penalty: float
) -> Attempt:
    """Commits each block by a MILP, with the plan's uses as its targets. A use that jumps at a price needs that."""
    study, plan, every = job.study, prices.plan, np.ones(len(start.on), dtype=bool)
    blocks = Blocks(job, runner, without_resources(study), start.copy(), is_near=True, cuts=cuts)
    targets = Targets(plan.use_rates(prices.solution), spans_of(study).of_period, penalty)
    prices.now = plan.use_prices(prices.solution)
    answers = blocks.solve(every, prices.now, prices.title("committing at targets"), targets, commits=True)
    prices.record("blocks", len(every), len(answers), prices.now, None)
    return _with_states(job, blocks, prices, ~every)


def _with_states(job: Job, blocks: Blocks, prices: Prices, in_doubt: np.ndarray) -> Attempt:
    """Dispatches the states of the blocks' reference. A MILP first chooses them again where they are `in_doubt`."""
    assert blocks.reference
    if job.backend.name != Simplex.name or blocks.reference.on.sum() > TUNING.most_outputs_in_one_plan:
        return settled(job, blocks, prices, in_doubt, 3 * TUNING.least_gain)
    if answers := blocks.solve(in_doubt, prices.now, prices.title("committing again"), commits=True):
        prices.record("blocks", int(in_doubt.sum()), len(answers), prices.now, None)
    held = replace(job, study=job.study.committed(blocks.reference.on), settings=replace(job.settings, gap=None))
    return replace(solve_exactly(held, TUNING.least_gain / 10), lower_bound=None, unproved={})
