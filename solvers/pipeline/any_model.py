"""`solve` for a Pyomo model that is not a dispatch. There is no study to audit, so its own limits are checked."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from ...audit.audit import tolerance_of
from ...audit.findings import Finding
from ...data.errors import InputError
from ...models.components import Block, values_kept
from ...results.document import FORMAT, Document, finding_entry
from ...results.result import Result
from ...results.verdict import Status, bound_entries
from ..backends.base import DIVERGED, Backend, Outcome, is_as_good_as_infinite, is_far_out
from ..backends.budget import Budget
from ..backends.nlp import Nlp, objective_of
from ..backends.problem_classes import why_not_taken
from ..core.settings import Parameters, Settings
from ..dispatch.diagnosis import broken_by_user, crossed_bounds, ranked, value_of
from ..dispatch.restarts import from_the_best_start
from ..dispatch.spread import defined_start, further_starts, starts_in
from ..fmsg.method import AGREEMENT
from ..fmsg.run import FMSG, METHODS, failure_of, form_of
from ..fmsg.trace import TraceRow


@dataclass(frozen=True)
class _Ending:
    converged: bool = False
    failure: str | None = None  # why even a feasible point is no answer
    bound: float | None = None


def solve_any_model(model: Block, method: str, backend: Backend, settings: Settings, budget: Budget) -> Result:
    if method not in (*METHODS, "direct"):
        raise InputError(f"The method {method} needs a study. Use fmsg, fmsg-paper or direct on other models.")
    if problems := list(why_not_taken(backend, method, model)):
        raise InputError(*problems)
    objective, ending, crossed = objective_of(model), _Ending(), crossed_bounds(model)
    trace: list[TraceRow] = []
    with budget.noting_interrupts(), budget.until_stopped():
        if method == "direct" and not crossed:
            ending = _directly(model, backend, settings, budget)
        elif not crossed:
            ending = _by_fmsg(model, method, backend, settings, budget, trace)

    violations = crossed or broken_by_user(model, 0.0)
    broken, cost = crossed or [each for each in violations if each.size > tolerance_of(method)], value_of(objective)
    status, message = ("infeasible", "Proved impossible.") if crossed else _judged(ending, broken, cost, budget)
    document: Document = {
        "format": FORMAT,
        "status": status,
        "message": message,
        "method": method,
        "solver": backend.name,
        "name": model.name,
        "total_cost": cost if status in ("optimal", "feasible") else None,
        "max_violation": max((each.size for each in violations), default=0.0),
        "seconds": budget.elapsed,
        "nlp_solves": budget.solves,
        "notes": budget.notes,
        "trace": trace,
        "diagnosis": [finding_entry(each) for each in ranked(broken) if ending.converged or status == "infeasible"],
    }
    if ending.bound is not None and (cost := document["total_cost"]) is not None:
        document |= bound_entries(cost, min(ending.bound, cost))
    return Result(document)


def _judged(ending: _Ending, broken: Sequence[Finding], cost: float | None, budget: Budget) -> tuple[Status, str]:
    is_unbounded = not broken and is_as_good_as_infinite(cost or 0.0)
    if ending.failure or is_unbounded:
        return "failed", f"The solver broke down ({ending.failure or DIVERGED.message})."
    if broken and not budget.remaining:
        return "failed", f"{budget.reason} before any point met the limits."
    if broken and ending.converged:
        return "failed", "The solver's answer breaks the model's limits."
    if broken:
        return "infeasible", "No point was found that meets the limits."
    if cost is None:
        return "failed", "The objective has no value at the last point."
    return ("optimal", "Converged to a local optimum.") if ending.converged else ("feasible", "No optimum is claimed.")


def _by_fmsg(
    model: Block, method: str, backend: Backend, settings: Settings, budget: Budget, trace: list[TraceRow]
) -> _Ending:
    """Runs F-MSG.

    The paper's form can end with no minimum of L, and one minimisation then shows what its point is worth.
    """
    chosen: Any = {"parameters": settings.parameters, "starts": settings.starts, "seed": settings.seed}
    run = FMSG(model, method, solver=backend, _budget=budget, **chosen)
    trace.extend(run)
    ending = _Ending(run.status == "optimal", failure_of(run), run.lower_bound)
    is_at_a_minimum = ending.converged and form_of(method, settings.parameters or Parameters()).finds_minima
    if method == "fmsg" or is_at_a_minimum or run.objective is None:
        return ending
    with values_kept(model):
        nearest = FMSG(model, solver=backend, _budget=budget, _others=[]).run()
    if nearest.objective is None:
        return _Ending(failure=failure_of(nearest))
    gain = int(objective_of(model).sense) * (run.objective - nearest.objective)
    allowed = AGREEMENT * max(abs(nearest.objective), abs(trace[0]["H"] - trace[-1]["H"]))
    return replace(ending, converged=ending.converged and nearest.status == "optimal" and gain <= allowed)


def _directly(model: Block, backend: Backend, settings: Settings, budget: Budget) -> _Ending:
    session, nlp = backend.attach(model), _compiled(model, budget)
    if nlp:
        nlp.write(x := defined_start(nlp))
    if not (start := _values(model)).size:
        return _Ending(converged=True)
    outcome = session.solve(budget)
    if nlp:
        is_lost = outcome.status == "infeasible" and outcome.bound < np.inf
        others = starts_in(nlp, x, further_starts(settings.starts, nlp.size, is_lost), settings.seed)
        outcome = from_the_best_start(model, session, outcome, others, {}, budget)
    return _Ending(outcome.converged, _failure(outcome, start, _values(model)))


def _compiled(model: Block, budget: Budget) -> Nlp | None:
    try:
        return Nlp(model, budget.check)
    except InputError:  # another solver may know functions that fmsg does not
        return None


def _values(model: Block) -> np.ndarray:
    return np.array([each.value or 0.0 for each in model.component_data_objects(pyo.Var) if not each.fixed])


def _failure(outcome: Outcome, start: np.ndarray, end: np.ndarray) -> str | None:
    if outcome.diverged or is_far_out(end):
        return DIVERGED.message
    return outcome.message if outcome.broke_down and np.array_equal(start, end) else None
