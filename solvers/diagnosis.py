"""Why there is no schedule: the limits that the least-violating operating point still breaks."""

from collections import Counter
from collections.abc import Callable
from typing import Any

from ..data.study import Study
from ..models.dispatch import added_constraints
from ..models.elastic import elastic
from ..results.audit import Finding, audit, figure, finding
from ..results.schedule import Schedule
from .backends.base import SECOND_TRY
from .run import Run
from .transfer import read_schedule

_MOST_FINDINGS = 10
_TIERS = {"active power balance": -1, "take": 1, "cap": 1, "pipeline capacity": 1}
_RANK_WEIGHTS = {"pu": 15.0, "degrees": 10.0}  # as in the elastic model, a little voltage is worth much power


def least_violating(
    run: Run, model: Any, study: Study, yields: Callable[[Any], bool] = lambda block: True
) -> tuple[Schedule, bool, list[Finding]]:
    """From the model's present values; whether the solver converged; and what gave way, by its name in the model."""
    with elastic(model, study, yields) as relaxed:
        session = run.backend.attach(relaxed)
        outcome = session.solve(run.budget, {"max_iter": 300, "tol": 1e-7})
        if not outcome.converged and run.budget.remaining:
            outcome = session.solve(run.budget, {**SECOND_TRY, "max_iter": 300, "tol": 1e-7})
    run.budget.check()
    gave_way = [
        _broken("limit", source, slack.value, slack.value)
        for source, slack in zip(relaxed.sources, relaxed.slack.values(), strict=True)
        if slack.value > 10 * run.tolerance
    ]
    return read_schedule(model, study), outcome.converged, gave_way


def diagnose(run: Run, model: Any, study: Study) -> tuple[Schedule, list[Finding], bool]:
    run.budget.stage("Looking for the limits that stand in the way")
    schedule, converged, gave_way = least_violating(run, model, study)
    violations = audit(study, schedule, run.tolerance, list(schedule.after_outage)).violations
    # The audit cannot see a bound that a user has tightened in the model.
    return schedule, ranked(violations + broken_by_user(model, run.tolerance) or gave_way), converged


def ranked(violations: list[Finding]) -> list[Finding]:
    """The kind of limit that is broken most in all comes first. Traces beside a real cause are dropped.

    Load gives way last, so if it does it is the cause. Fuel gives way first, so beside other limits it is an effect.
    """
    totals: dict[str, float] = Counter()  # type: ignore[assignment]
    for each in violations:
        totals[each["kind"]] += each["size"] * _RANK_WEIGHTS.get(each["unit"], 1.0)
    largest = max((each["size"] for each in violations), default=0.0)
    notable = [each for each in violations if each["size"] >= 1e-4 * largest]
    return sorted(notable, key=lambda each: (_TIERS.get(each["kind"], 0), -totals[each["kind"]], -each["size"]))[
        :_MOST_FINDINGS
    ]


def broken_by_user(model: Any, tolerance: float) -> list[Finding]:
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
            if (size := amount / max(1.0, abs(bound) / 100)) > tolerance:
                found.append(_broken("constraint", row, amount, size))
    return found


def _broken(kind: str, component: Any, amount: float, size: float) -> Finding:
    text = f"The model's {kind} {component.name} is broken by {figure(amount)}, in its own units."
    return finding(f"model {kind}", component.name, None, amount, "", size, text)
