"""When a method does not converge: a diagnosis, or else a better start."""

from dataclasses import replace

from ...models.components import Block
from ..backends.base import SECOND_TRY, Options
from .attempt import Attempt, Descent
from .diagnosis import broken_by_user, diagnose
from .job import Job
from .start import starting_point
from .transfer import write_schedule


def solve_with_second_try(job: Job, model: Block, descend: Descent, hints: Options | None) -> Attempt:
    attempt = descend(hints)
    if attempt.converged or job.is_trial or not job.budget.remaining or _meets_the_limits(job, model, attempt):
        return attempt
    with job.budget.until_stopped():
        return _from_least_violation(job, model, descend, attempt)
    return replace(attempt, schedule=None)


def _meets_the_limits(job: Job, model: Block, attempt: Attempt) -> bool:
    schedule = attempt.schedule
    if schedule is None:
        return False
    return job.audit(schedule, list(schedule.after_outage)).passed and not broken_by_user(model, job.tolerance)


def _from_least_violation(job: Job, model: Block, descend: Descent, first: Attempt) -> Attempt:
    """If the least violation is none, the method had a bad start, and gets that point as a new one."""
    write_schedule(model, job.study, starting_point(job.study))
    least = diagnose(job, model)
    if least.findings:
        return replace(first, schedule=least.schedule, findings=least.findings if least.converged else ())
    again = descend(SECOND_TRY).after(first)
    if again.converged:
        return again
    write_schedule(model, job.study, least.schedule)
    note = f"The method did not converge ({again.message}). This schedule only meets the limits."
    return replace(again, schedule=least.schedule, findings=()).noting(note)
