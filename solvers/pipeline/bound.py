"""Adds a proven lower bound to a verdict."""

from dataclasses import replace
from typing import cast

from ...audit.schedule import Schedule
from ...data.features import Feature, features_of
from ...models.relaxation import why_not_convex
from ...results.verdict import Verdict, bound_entries
from ..bounds import lower_bound
from ..core import memory
from ..core.job import Job
from ..decomposition.bound import bound_by_blocks
from ..decomposition.cutting import is_linked, is_one_block
from ..fmsg.method import MINIMISING
from ..plan.exact import is_exact
from .judge import allowed_gap

# A bound over commitments is for schedules that meet every limit exactly. One that passes the audit may break them
# within its tolerance, and so be a little cheaper. The bound is then lowered to its cost, by at most this share.
_AUDIT_SLACK = 1e-3


def with_lower_bound(job: Job, verdict: Verdict) -> Verdict:
    if verdict.audit is None or verdict.schedule is None:
        return verdict
    if "lower_bound" in verdict.sections and job.method == "price" and is_exact(job.study):
        return verdict
    if job.study.has_dates_to_choose:
        note = (
            "There is no lower bound: only a plan that has every period of a linear dispatch proves one for all dates."
        )
        return verdict if "lower_bound" in verdict.sections else replace(verdict, notes=[*verdict.notes, note])
    found: float | str | None = None
    with job.budget.until_stopped():
        job.budget.check()
        job.budget.stage("Proving a lower bound")
        found = _found(job, max(verdict.audit.max_violation, 1e-8), verdict.schedule)
    if found is None or isinstance(found, str):
        why = found or job.budget.reason.lower()
        return replace(verdict, notes=[*verdict.notes, f"There is no lower bound: {why}."])
    cost, notes = verdict.audit.total_cost, list(verdict.notes)
    if found > cost + _AUDIT_SLACK * abs(cost):
        why = "the relaxation came out dearer than the audited schedule, so its solve cannot be trusted"
        return replace(verdict, notes=[*notes, f"There is no lower bound: {why}."])
    found = min(found, cost)
    if any(terms.rule == "ignore" for terms in job.study.contracts.values()):
        notes.append("The bound is on the real bill, so the gap includes what ignoring the take costs.")
    entries = bound_entries(cost, max(found, cast(float, verdict.sections.get("lower_bound", found))))
    is_close = verdict.is_local_optimum and "objective" not in verdict.sections and entries["gap"] <= allowed_gap(job)
    status = "optimal" if is_close else verdict.status
    return replace(verdict, status=status, notes=notes, sections={**verdict.sections, **entries})


def _found(job: Job, violation: float, schedule: Schedule) -> float | str:
    if reason := why_not_convex(job.study):
        return f"{reason}, so the relaxation would prove nothing"
    size = memory.bytes_needed(job.study, MINIMISING)  # the relaxation is about as large
    by_blocks = size > memory.MOST_BYTES_WHOLE or (
        job.method == "price" and is_linked(job.study) and not is_one_block(job.study)
    )
    by_blocks &= Feature.CYCLIC not in features_of(job.study)
    return bound_by_blocks(job, violation, schedule) if by_blocks else lower_bound(job, violation, schedule)
