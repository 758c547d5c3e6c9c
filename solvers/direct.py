"""The yardstick: the model handed straight to the solver."""

from ..data.features import Feature
from ..models.components import Block, values_kept
from .backends.base import AFTER_SALVAGE, FIRST_TRY, SECOND_TRY, Options, Outcome, Session, first_try
from .core.attempt import Attempt
from .core.job import Job
from .core.method import ModelMethod
from .dispatch.restarts import from_the_best_start
from .dispatch.spread import other_starts
from .dispatch.transfer import read_schedule, write_schedule


def solve_directly(job: Job, model: Block, hints: Options | None = None) -> Attempt:
    start = read_schedule(model, job.study)
    session = job.backend.attach(model)
    job.budget.stage("Solving")
    outcome = session.solve(job.budget, first_try(len(job.study.network.buses)) if hints is None else hints)
    if outcome.deserves_second_try and job.budget.remaining:
        write_schedule(model, job.study, start)
        outcome = session.solve(job.budget, SECOND_TRY)
    elif outcome.is_salvage and job.budget.remaining:
        with values_kept(model) as keep_new:
            write_schedule(model, job.study, start)
            if (careful := session.solve(job.budget, AFTER_SALVAGE)).converged:
                outcome = careful
                keep_new()
    outcome = from_the_best_start(model, session, outcome, other_starts(job, model, hints), FIRST_TRY, job.budget)
    return attempt_of(job, model, session, outcome)


def attempt_of(job: Job, model: Block, session: Session, outcome: Outcome) -> Attempt:
    duals = session.duals if outcome.converged else None
    with job.budget.timing("audit"):
        return Attempt(read_schedule(model, job.study, duals), outcome.converged, outcome.message, duals)


DIRECT = ModelMethod(descend=solve_directly, honours=set(Feature), bytes_per_element=18_000)
