"""The method `price`: plan on the linear model, commit the units at its prices, and dispatch them.

For a linear study the plan is the answer.
"""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ...audit.admittance import losses_mw
from ...audit.costs import use_rates
from ...audit.schedule import DECISIONS, FUEL, Schedule
from ...data.features import features_of
from ...data.scales import usual_price
from ...data.study import Study
from ..backends.budget import Budget
from ..backends.simplex import Simplex
from ..core import memory
from ..core.attempt import Attempt
from ..core.job import Job
from ..core.method import DECIDED_BY_SEARCHES, STATED_BY_THE_MODEL, StudyMethod
from ..dispatch.diagnosis import ranked
from ..fmsg.method import MINIMISING
from ..parallel.runner import Runner, runner_for
from ..plan.exact import has_linear_dispatch, is_exact, penalty_of, solve_exactly, with_idle_units_on
from ..plan.ledger import spans_of
from ..plan.model import rough_plan
from ..plan.resources import Resources
from ..searches import attempt_on_a_model
from .blocks import Blocks, NoSchedule, Targets
from .cutting import is_linked, is_one_block
from .dispatch import Dispatch
from .parts import usual_prices, without_resources
from .prices import Prices, row_of_trace
from .samples import sampled_prices
from .tuning import TUNING

if TYPE_CHECKING:
    from .rescheduling.passes import Rescheduling

_STATES = "the units that run"


def _solve(job: Job) -> Attempt:
    study = job.study
    if is_exact(study):
        return _exactly(replace(job, study=with_idle_units_on(study)))
    if is_one_block(study):
        attempt = _whole(job).noting("The study is one block, so it was solved whole.")
    else:
        with runner_for(job) as runner:
            if job.settings.resume and runner.checkpoints and runner.checkpoints.is_empty:
                job.budget.notes.append("There was no checkpoint to resume, so the run started afresh.")
            attempt = _in_parts(job, runner)
        if not job.budget.remaining:
            attempt = attempt.noting(job.settings.how_to_go_on)
    return replace(attempt, sections={**attempt.sections, "dispatch": job.dispatch})


def _exactly(job: Job) -> Attempt:
    attempt, count = solve_exactly(job), len(job.study.periods)
    if (schedule := attempt.schedule) and schedule.use_prices is not None:
        row = row_of_trace(job.study, "the linear model", count, 1, schedule.use_prices, use_rates(job.study, schedule))
        attempt = replace(attempt, trace=[row])
    return replace(attempt, sections={"dispatch": "direct"})


def _whole(job: Job) -> Attempt:
    return attempt_on_a_model(replace(job, method=job.dispatch))


def _in_parts(job: Job, runner: Runner) -> Attempt:
    study, attempt = job.study, Attempt()
    with job.budget.until_stopped():
        prices = Prices(job, by_period=is_linked(study) and not study.has_auto_units)
        try:
            attempt = (_committed if study.has_auto_units else _dispatched)(job, runner, prices)
        except NoSchedule as failure:
            attempt = Attempt(message="some periods could not be scheduled", findings=failure.findings)
        if prices.trace and attempt.schedule:
            prices.trace[-1]["cost"] = job.audit(attempt.schedule).total_cost
        attempt = replace(attempt, trace=prices.trace)
    return attempt


def _committed(job: Job, runner: Runner, prices: Prices) -> Attempt:
    """Commits the units, span by span, and dispatches them."""
    from .rescheduling.passes import Rescheduling  # here, as Numba is slow to import

    study, unbound = job.study, without_resources(job.study)
    spans = Rescheduling(
        job, runner, unbound, replace(Schedule.flat(unbound), energy_mwh=prices.plan.levels(prices.solution))
    )
    with job.budget.until_stopped():
        spans.run(prices)
        return _of_the_spans(job, runner, spans, prices)
    return Attempt(_with_fuel(study, spans.schedule) if prices.trace else None)


def _with_fuel(study: Study, found: Schedule) -> Schedule:
    """A stopped run's operation, with the sources that serve it best. The audit says whether it keeps their limits."""
    schedule, resources, rows = Schedule.flat(study), Resources(study), np.arange(len(study.periods))
    schedule.fill(rows, found, rows, [name for name in DECISIONS if name not in FUEL])
    dear = usual_prices(study) * penalty_of(study) / (usual_price(study) or 1.0)
    fuel = resources.solve(resources.program(use_rates(study, schedule), -dear, dear), Budget(), TUNING.least_gain)
    return schedule if fuel.x is None else resources.accounts.with_fuel(schedule, fuel)


def _of_the_spans(job: Job, runner: Runner, spans: "Rescheduling", prices: Prices) -> Attempt:
    """Dispatches the spans' states, or better ones if prices have not led those to suit the resources' limits."""
    study, unbound = job.study, without_resources(job.study)
    blocks = Blocks(job, runner, unbound, spans.schedule.copy(), is_near=True)
    unseen, of_blocks = (np.bincount(blocks.of_period, each) for each in (spans.unseen, spans.costs(prices.now)))
    in_doubt = (unseen > TUNING.most_unseen * of_blocks)[blocks.of_period] | (study.security is not None)
    attempt = _with_states(job, blocks, prices, in_doubt)
    with job.budget.until_stopped():
        if study.uses and _is_missteered(job, attempt, spans):
            again = _at_the_plans_uses(job, runner, prices, attempt.schedule or spans.schedule)
            attempt = min(attempt, again, key=partial(_cost, job))
    fits = memory.bytes_needed(study, MINIMISING) < memory.MOST_BYTES_WHOLE
    if attempt.schedule is None and job.budget.remaining and fits:
        return _whole(job).noting("The spans' states did not meet the limits that tie them, so one MILP chose all.")
    return _with_gap(job, attempt, prices, _STATES)


def _is_missteered(job: Job, attempt: Attempt, spans: "Rescheduling") -> bool:
    """Whether the schedule costs notably more than the spans' Lagrangian."""
    cost, lagrangian = _cost(job, attempt), spans.lagrangian(job.budget)
    return cost - lagrangian > TUNING.most_unseen * min(abs(cost), abs(lagrangian))


def _cost(job: Job, attempt: Attempt) -> float:
    return job.audit(attempt.schedule).objective if attempt.schedule else np.inf


def _at_the_plans_uses(job: Job, runner: Runner, prices: Prices, start: Schedule) -> Attempt:
    """Commits each block by a MILP, with the plan's uses as its targets. A use that jumps at a price needs that."""
    study, plan, every = job.study, prices.plan, np.ones(len(start.on), dtype=bool)
    blocks = Blocks(job, runner, without_resources(study), start.copy(), is_near=True)
    targets = Targets(plan.use_rates(prices.solution), spans_of(study).of_period, TUNING.off_the_plan)
    prices.now = plan.use_prices(prices.solution)
    answers = blocks.solve(every, prices.now, prices.title("committing at targets"), targets, commits=True)
    prices.record("blocks", len(every), len(answers), prices.now, None)
    return _with_states(job, blocks, prices, ~every)


def _with_states(job: Job, blocks: Blocks, prices: Prices, in_doubt: np.ndarray) -> Attempt:
    """Dispatches the states of the blocks' reference. A MILP first chooses them again where they are `in_doubt`."""
    assert blocks.reference
    if job.backend.name != Simplex.name or blocks.reference.on.sum() > TUNING.most_outputs_in_one_plan:
        return _settled(job, blocks, prices, in_doubt, 3 * TUNING.least_gain)
    if answers := blocks.solve(in_doubt, prices.now, prices.title("committing again"), commits=True):
        prices.record("blocks", int(in_doubt.sum()), len(answers), prices.now, None)
    held = replace(job, study=job.study.committed(blocks.reference.on), settings=replace(job.settings, gap=None))
    return replace(solve_exactly(held, TUNING.least_gain / 10), lower_bound=None, unproved={})


def _dispatched(job: Job, runner: Runner, prices: Prices) -> Attempt:
    """Dispatches a study whose states are given."""
    study, count = job.study, len(job.study.periods)
    reference = prices.plan.schedule(prices.solution) if is_linked(study) else None
    blocks = Blocks(job, runner, without_resources(study), reference)
    if reference is None:
        prices.now = sampled_prices(job, blocks, prices)
    least_gain = max(
        min(TUNING.gain_per_period * count, TUNING.least_gain),
        TUNING.least_gain * bool(DECIDED_BY_SEARCHES & {*features_of(study)}),
    )
    attempt = _settled(job, blocks, prices, np.zeros(count, dtype=bool), least_gain)
    return _with_gap(job, attempt, prices, "what lies at the ends of its blocks") if reference else attempt


def _settled(job: Job, blocks: Blocks, prices: Prices, in_doubt: np.ndarray, least_gain: float) -> Attempt:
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


def _with_gap(job: Job, attempt: Attempt, prices: Prices, choice: str) -> Attempt:
    """The attempt with its gap to the plan, which in AC is made again with the schedule's own losses."""
    study, schedule, bound = job.study, attempt.optimum, prices.bound
    if schedule is None:
        return attempt
    if study.is_ac:
        bound = -np.inf
        with job.budget.until_stopped():
            job.budget.stage("Estimating the gap")
            bound = (
                rough_plan(study, job.budget, penalty_of(study), losses_mw(study, schedule))
                .rounded(TUNING.least_gain)
                .bound
            )
    attempt = attempt.with_gap(choice, job.audit(schedule).objective, bound)
    is_proved = has_linear_dispatch(study) and prices.plan.is_a_relaxation
    return replace(attempt, lower_bound=bound) if is_proved else attempt


PRICE = StudyMethod(
    solve=_solve, honours=STATED_BY_THE_MODEL | DECIDED_BY_SEARCHES, bytes_per_element=0, takes_workers=True
)
