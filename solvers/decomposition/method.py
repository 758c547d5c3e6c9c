"""The method `price`: plan on the linear model, commit the units at its prices, and dispatch them.

For a linear study the plan is the answer.
"""

from dataclasses import replace

import numpy as np

from ...audit.costs import use_rates
from ...data.features import features_of
from ..core.attempt import Attempt
from ..core.job import Job
from ..core.method import DECIDED_BY_SEARCHES, STATED_BY_THE_MODEL, StudyMethod
from ..parallel.runner import Runner, runner_for
from ..plan.exact import is_exact, solve_exactly, with_idle_units_on
from ..searches import attempt_on_a_model
from .blocks import Blocks, NoSchedule
from .cutting import is_linked, is_one_block
from .dispatch import settled
from .parts import without_resources
from .prices import Prices, row_of_trace
from .samples import sampled_prices
from .tuning import TUNING


def _solve(job: Job) -> Attempt:
    study = job.study
    if is_exact(study):
        return _exactly(replace(job, study=with_idle_units_on(study)))
    if is_one_block(study):
        whole = attempt_on_a_model(replace(job, method=job.dispatch))
        attempt = whole.noting("The study is one block, so it was solved whole.")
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
    from .committing import committed  # here, as Numba is slow to import

    return committed(job, runner, prices)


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
    attempt = settled(job, blocks, prices, np.zeros(count, dtype=bool), least_gain)
    return prices.with_gap(attempt, "what lies at the ends of its blocks") if reference else attempt


PRICE = StudyMethod(
    solve=_solve, honours=STATED_BY_THE_MODEL | DECIDED_BY_SEARCHES, bytes_per_element=0, takes_workers=True
)
