"""Why there is no schedule: the limits that the least-violating operating point still breaks."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept

from ...audit.findings import OF_RESOURCES, Finding, Kind, figure
from ...audit.schedule import Schedule
from ...models.changes import added_constraints, added_variables
from ...models.components import Block, Component, Row, Variable
from ...models.elastic import elastic
from ..backends.retry import Tries, solve_with_retries
from ..core.job import Job
from .transfer import read_schedule

_MOST_FINDINGS = 10  # as many as a reader takes in
_HINTS = {"max_iter": 300, "tol": 1e-7}
_TRIES = Tries(_HINTS, _HINTS, insists=True)  # the elastic model always has an optimum
_RANK_WEIGHTS = {"pu": 15.0, "degrees": 10.0}  # as in the elastic model, a little voltage is worth much power


@dataclass(frozen=True)
class LeastViolation:
    schedule: Schedule
    converged: bool
    findings: list[Finding]


def least_violation(job: Job, model: Block, yields: Callable[[Block], bool] = lambda block: True) -> LeastViolation:
    """The point near the model's values that breaks its limits least. The findings name what gave way in the model."""
    with elastic(model, job.study, yields) as relaxed:
        session = job.backend.attach(relaxed)
        outcome = solve_with_retries(partial(session.solve, job.budget), _TRIES, relaxed, job.budget)
    job.budget.check()
    gave_way = [
        _broken(Kind.MODEL_LIMIT, source, slack.value, slack.value)
        for source, slack in zip(relaxed.sources, relaxed.slack.values(), strict=True)
        if slack.value > 10 * job.tolerance
    ]
    return LeastViolation(read_schedule(model, job.study), outcome.converged, gave_way)


def diagnose(job: Job, model: Block) -> LeastViolation:
    """The least violation, with findings in a planner's words and the likeliest cause first."""
    job.budget.stage("Looking for the limits that stand in the way")
    least = least_violation(job, model)
    violations = job.audit(least.schedule, list(least.schedule.after_outage)).violations
    violations = violations + broken_by_user(model, job.tolerance)
    # The audit cannot see a bound that a user has tightened in the model.
    return replace(least, findings=ranked(violations or least.findings))


def ranked(violations: Sequence[Finding]) -> list[Finding]:
    """The violations worth telling, with the kind that is broken most in all first.

    Traces beside a real cause are dropped.
    """
    totals: dict[Kind, float] = defaultdict(float)
    for each in violations:
        totals[each.kind] += each.size * _RANK_WEIGHTS.get(each.unit, 1.0)
    largest = max((each.size for each in violations), default=0.0)
    notable = [each for each in violations if each.size >= 1e-4 * largest]
    notable.sort(key=lambda each: (_tier(each.kind), -totals[each.kind], -each.size))
    return notable[:_MOST_FINDINGS]


def _tier(kind: Kind) -> int:
    """The rank of a kind of limit.

    Load gives way last, so if it does it is the cause. Fuel gives way first, so beside others it is an effect.
    """
    if kind is Kind.ACTIVE_BALANCE:
        return -1
    return 1 if kind in OF_RESOURCES else 0


def broken_by_user(model: Block, tolerance: float) -> list[Finding]:
    """The violations of what a user has added to the model, from Pyomo's values. The audit knows only the study."""
    rows = list(added_constraints(model))
    found = [each for row in rows for each in _beyond_bounds(Kind.MODEL_CONSTRAINT, row, value_of(row))]
    for variable in added_variables(model, rows):
        found += _beyond_bounds(Kind.MODEL_LIMIT, variable, variable.value)
        if variable.is_integer() and variable.value is not None:
            off = abs(variable.value - np.round(variable.value))
            text = f"The model's variable {variable.name} is {variable.value:.7g}, and must be a whole number."
            found += [Finding(Kind.MODEL_LIMIT, variable.name, None, off, "", off, text)] if off else []
    return [each for each in found if each.size > tolerance]


def crossed_bounds(model: Block) -> list[Finding]:
    """The variables whose bounds no value meets. In a dispatch, those that follow a unit's state may yet change."""
    found, is_dispatch = [], hasattr(model, "built_in")
    for variable in model.component_data_objects(pyo.Var, active=True):
        low, high = variable.bounds
        if variable.fixed and not is_dispatch:
            found += [each for each in _beyond_bounds(Kind.MODEL_LIMIT, variable, variable.value) if each.size > 1e-6]
        elif low is not None and high is not None and low > high:
            text = f"The lower bound of {variable.name}, {low:g}, is above its upper bound, {high:g}."
            is_final = not is_dispatch or (pyo.is_constant(variable.lower) and pyo.is_constant(variable.upper))
            if is_final:
                found.append(Finding(Kind.MODEL_LIMIT, variable.name, None, low - high, "", low - high, text))
    return found


def value_of(component: Component) -> float | None:
    """The value of a component, or None where it has no real one."""
    with suppress(ValueError, ArithmeticError, TypeError), LoggingIntercept(module="pyomo"):
        value = float(component())
        return value if np.isfinite(value) else None
    return None


def _beyond_bounds(kind: Kind, component: Row | Variable, value: float | None) -> Iterator[Finding]:
    for bound, sign in ((component.ub, 1), (component.lb, -1)):
        if bound is not None and (amount := np.inf if value is None else sign * (value - bound)) > 0:
            yield _broken(kind, component, amount, amount / max(1.0, abs(bound) / 100))


def _broken(kind: Kind, component: Row | Variable, amount: float, size: float) -> Finding:
    what = "limit" if kind is Kind.MODEL_LIMIT else "constraint"
    text = f"The model's {what} {component.name} is broken by {figure(amount)}, in its own units."
    return Finding(kind, component.name, None, amount, "", size, text)
