"""Gives a method's attempt its status. The audit decides that, and not the method."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from math import inf

from ...audit.audit import Audit
from ...audit.findings import Finding
from ...audit.proofs import impossibilities
from ...results.verdict import Verdict, bound_entries
from ..core.attempt import PROOF, Attempt
from ..core.job import Best, Job
from ..core.settings import DEFAULT_GAP
from ..dispatch.diagnosis import ranked
from ..plan.exact import is_exact


def judge(job: Job, work: Callable[[], Attempt]) -> Verdict:
    """The verdict on what `work` finds. It runs only if arithmetic has not proved it vain."""
    impossible = impossibilities(job.study)
    if impossible.proofs:
        return Verdict("infeasible", "Proved impossible before solving.", findings=impossible.proofs, proved=True)
    attempt = _outcome_of(job, work)
    verdict = _verdict_on(job, attempt, impossible.doubts)
    notes = [*attempt.notes, *_why_no_prices(job, verdict)]
    if job.budget.fault and job.budget.fault not in verdict.message:
        notes.append(f"{job.budget.fault} before it had tried all that it would have.")
    return replace(verdict, notes=notes, trace=attempt.trace, sections={**attempt.sections, **_proof(attempt, verdict)})


def _proof(attempt: Attempt, verdict: Verdict) -> dict[str, float]:
    if verdict.audit is None:
        return {}
    if attempt.lower_bound is None:
        return _gap(attempt)
    return bound_entries(verdict.audit.total_cost, min(attempt.lower_bound, verdict.audit.total_cost))


def _outcome_of(job: Job, work: Callable[[], Attempt]) -> Attempt:
    try:
        with job.budget.until_stopped():
            return work()
    except MemoryError:
        return Attempt(message="out of memory; --method price needs far less")
    return Attempt()


def _verdict_on(job: Job, attempt: Attempt, doubts: Sequence[Finding]) -> Verdict:
    candidates, broken = list(attempt.fallbacks), attempt.findings
    if attempt.schedule and not broken:
        audit = job.audit(attempt.schedule, attempt.outages)
        if not audit.passed or attempt.unmet:
            broken = ranked([*audit.violations, *attempt.unmet])
        elif attempt.converged:
            return _on_an_optimum(job, attempt, audit)
        else:
            candidates.append(attempt.schedule)

    best = Best(job, attempt.outages)
    for schedule in candidates:
        best.offer(schedule)
    if best.schedule is None:
        return _without_schedule(job, attempt, broken, doubts)
    why = f"No optimum is claimed ({attempt.message})" if job.budget.remaining else job.budget.reason
    return Verdict(
        "feasible", f"{why}; this is the best audited schedule{_estimate(attempt)}.", best.schedule, best.audit
    )


def allowed_gap(job: Job) -> float:
    """The gap within which a schedule is called optimal."""
    return DEFAULT_GAP if job.settings.gap is None else max(job.settings.gap, PROOF)


def _gap(attempt: Attempt) -> dict[str, float]:
    """What the searches know of the gap. It is an estimate in AC."""
    gap = max(attempt.unproved.values(), default=inf)
    return {"gap": gap} if gap < inf else {}


def _on_an_optimum(job: Job, attempt: Attempt, audit: Audit) -> Verdict:
    message, is_close = "Converged to a local optimum.", max(attempt.unproved.values(), default=0) <= allowed_gap(job)
    if attempt.lower_bound is not None and not attempt.unproved and is_exact(job.study):
        message = "This is the optimum, as the study is linear."
    if attempt.unproved:
        message += f" The choice of {' and of '.join(attempt.unproved)} is not proved best{_estimate(attempt)}."
    return Verdict("optimal" if is_close else "feasible", message, attempt.schedule, audit, is_local_optimum=True)


def _estimate(attempt: Attempt) -> str:
    return f"; the search estimates its gap at {known['gap']:.2%}" if (known := _gap(attempt)) else ""


def _without_schedule(job: Job, attempt: Attempt, broken: Sequence[Finding], doubts: Sequence[Finding]) -> Verdict:
    """The limits that a stopped or broken solver happens to break say nothing of the study, and are not told."""
    if not job.budget.remaining:
        return Verdict("failed", f"{job.budget.reason} before any schedule passed the audit.")
    if attempt.lower_bound == inf:
        message = "Proved impossible: no schedule meets all the limits. These would have to give way least."
        return Verdict("infeasible", message, findings=[*doubts, *broken], proved=True)
    if any(each.size for each in attempt.findings):
        message = "No schedule was found. That is no proof that none exists, but these limits stood in the way."
        return Verdict("infeasible", message, findings=[*doubts, *broken])
    if attempt.converged:
        return Verdict("failed", "The solver's answer failed the audit against the study.", findings=broken)
    return Verdict("failed", f"The solver broke down ({attempt.message}).")


def _why_no_prices(job: Job, verdict: Verdict) -> list[str]:
    schedule = verdict.schedule
    if schedule is None or schedule.price is not None:
        return []
    why = f"The solver {job.backend.name} gives no duals" if verdict.is_local_optimum else "Only an optimum has duals"
    return [f"{why}, so the result has no {'nodal prices' if schedule.marginal_price else 'prices'}."]
