"""Why there is no schedule: the limits that the least-violating operating point still breaks."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from ...audit.findings import OF_CONTRACTS, Finding, Kind, figure
from ...audit.schedule import Schedule
from ...models.components import Block, Row, Variable
from ...models.dispatch import added_constraints
from ...models.elastic import elastic
from ..backends.base import SECOND_TRY
from .job import Job
from .transfer import read_schedule

_MOST_FINDINGS = 10
_HINTS = {"max_iter": 300, "tol": 1e-7}
_RANK_WEIGHTS = {"pu": 15.0, "degrees": 10.0}  # as in the elastic model, a little voltage is worth much power


@dataclass(frozen=True)
class LeastViolation:
    schedule: Schedule
    converged: bool
    findings: list[Finding]


def least_violation(job: Job, model: Block, yields: Callable[[Block], bool] = lambda block: True) -> LeastViolation:
    """From the model's present values. The findings are what gave way, by its name in the model."""
    with elastic(model, job.study, yields) as relaxed:
        session = job.backend.attach(relaxed)
        outcome = session.solve(job.budget, _HINTS)
        if not outcome.converged and job.budget.remaining:
            outcome = session.solve(job.budget, {**SECOND_TRY, **_HINTS})
    job.budget.check()
    gave_way = [
        _broken(Kind.MODEL_LIMIT, source, slack.value, slack.value)
        for source, slack in zip(relaxed.sources, relaxed.slack.values(), strict=True)
        if slack.value > 10 * job.tolerance
    ]
    return LeastViolation(read_schedule(model, job.study), outcome.converged, gave_way)


def diagnose(job: Job, model: Block) -> LeastViolation:
    """The findings are in a planner's words, the likeliest cause first."""
    job.budget.stage("Looking for the limits that stand in the way")
    least = least_violation(job, model)
    violations = job.audit(least.schedule, list(least.schedule.after_outage)).violations
    violations = violations + broken_by_user(model, job.tolerance)
    # The audit cannot see a bound that a user has tightened in the model.
    return replace(least, findings=ranked(violations or least.findings))


def ranked(violations: Sequence[Finding]) -> list[Finding]:
    """The kind of limit that is broken most in all comes first. Traces beside a real cause are dropped."""
    totals: dict[Kind, float] = defaultdict(float)
    for each in violations:
        totals[each.kind] += each.size * _RANK_WEIGHTS.get(each.unit, 1.0)
    largest = max((each.size for each in violations), default=0.0)
    notable = [each for each in violations if each.size >= 1e-4 * largest]
    notable.sort(key=lambda each: (_tier(each.kind), -totals[each.kind], -each.size))
    return notable[:_MOST_FINDINGS]


def _tier(kind: Kind) -> int:
    """Load gives way last, so if it does it is the cause. Fuel gives way first, so beside others it is an effect."""
    if kind is Kind.ACTIVE_BALANCE:
        return -1
    return 1 if kind in OF_CONTRACTS else 0


def broken_by_user(model: Block, tolerance: float) -> list[Finding]:
    """The audit knows only the study, so constraints added to the model are checked here, with Pyomo's values."""
    found = []
    for row in added_constraints(model):
        try:
            value = row()
        except (ValueError, ArithmeticError):
            value = None
        for bound, sign in ((row.ub, 1), (row.lb, -1)):
            if bound is None:
                continue
            amount = sign * (value - bound) if isinstance(value, int | float) else float("inf")
            size = amount / max(1.0, abs(bound) / 100)
            if size > tolerance:
                found.append(_broken(Kind.MODEL_CONSTRAINT, row, amount, size))
    return found


def _broken(kind: Kind, component: Row | Variable, amount: float, size: float) -> Finding:
    what = "limit" if kind is Kind.MODEL_LIMIT else "constraint"
    text = f"The model's {what} {component.name} is broken by {figure(amount)}, in its own units."
    return Finding(kind, component.name, None, amount, "", size, text)
