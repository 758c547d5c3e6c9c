"""From a job to its verdict, and from that to a result."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ...results.document import document_of
from ...results.result import Result
from ...results.verdict import Verdict
from ..core.attempt import Attempt
from ..core.job import Job
from ..methods import attempt_afresh
from ..plan.exact import is_exact
from ..plan.placing import Placed, placed
from .cure import with_cure
from .judge import judge


def verdict_on_a_study(job: Job) -> Verdict:
    return with_dates_placed(job, lambda own, work: with_cure(own, judge(own, work)))


def with_dates_placed(job: Job, judged: Callable[[Job, Callable[[], Attempt]], Verdict]) -> Verdict:
    """The verdict on the study with its cargoes and overhauls held, and with what is known of other dates."""
    if not job.study.has_dates_to_choose:
        return judged(job, partial(attempt_afresh, job))
    found = None
    with job.budget.until_stopped():
        found = placed(job.study, job.budget, job.mip, job.settings.gap)
    if found is None or (found.study is None and found.bound < np.inf):
        why = "The search's work was spent" if job.budget.remaining else job.budget.reason
        return Verdict("failed", f"{why} before the cargoes and overhauls had dates.")
    if found.study is None:
        return Verdict("infeasible", "The overhauls of a unit cannot all be placed without overlap.", proved=True)
    held = replace(job, study=found.study)
    verdict = replace(judged(held, partial(_attempt_at, held, found)), study=found.study)
    if verdict.status != "infeasible":
        return verdict
    is_proved = found.is_proved and found.bound == np.inf
    some = "No dates of the cargoes and overhauls meet all the limits" if is_proved else "No schedule was found"
    message = f"{some}. With the dates that come nearest, these stand in the way."
    return replace(verdict, message=message, proved=is_proved)


def _attempt_at(job: Job, dates: Placed) -> Attempt:
    attempt = attempt_afresh(job)
    if attempt.schedule is None:
        return attempt
    cost = job.audit(attempt.schedule, attempt.outages).objective if is_exact(job.study) else dates.value
    attempt = attempt.with_gap("the dates of cargoes and overhauls", cost, dates.bound)
    return replace(attempt, lower_bound=dates.bound if dates.is_proved and dates.bound < np.inf else None)


def result_of(job: Job, verdict: Verdict) -> Result:
    budget = job.budget
    with budget.timing("audit"):
        document = document_of(verdict.study or job.study, verdict, job.method, job.backend.name)
    effort = {"seconds": budget.elapsed, "nlp_solves": budget.solves, "timings": dict(budget.seconds)}
    return Result(document | effort, job.study)
