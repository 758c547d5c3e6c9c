"""From a job to its verdict, and from that to a result."""

from functools import partial

from ...results.document import document_of
from ...results.result import Result
from ...results.verdict import Verdict
from ..core.job import Job
from ..methods import attempt_afresh
from .cure import with_cure
from .judge import judge


def verdict_on_a_study(job: Job) -> Verdict:
    return with_cure(job, judge(job, partial(attempt_afresh, job)))


def result_of(job: Job, verdict: Verdict) -> Result:
    budget = job.budget
    with budget.timing("audit"):
        document = document_of(job.study, verdict, job.method, job.backend.name)
    effort = {"seconds": budget.elapsed, "nlp_solves": budget.solves, "timings": dict(budget.seconds)}
    return Result(document | effort, job.study)
