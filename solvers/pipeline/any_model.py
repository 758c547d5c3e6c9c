"""`solve` for a Pyomo model that is not a dispatch. There is no study to audit, so its own constraints are checked."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from ...audit.audit import tolerance_of
from ...data.errors import InputError
from ...models.components import Block
from ...results.document import FORMAT, Document, finding_entry
from ...results.result import Result
from ...results.verdict import Status, bound_entries
from ..backends.base import Backend, Outcome
from ..backends.budget import Budget
from ..backends.nlp import Nlp, objective_of
from ..common.diagnosis import broken_by_user, ranked
from ..common.restarts import from_the_best_start
from ..common.settings import Settings
from ..common.spread import defined_start, further_starts, starts_in
from ..fmsg.run import FMSG, METHODS
from ..fmsg.trace import TraceRow


def solve_any_model(model: Block, method: str, backend: Backend, settings: Settings, budget: Budget) -> Result:
    if method not in (*METHODS, "direct"):
        raise InputError(f"The method {method} needs a study. Use fmsg, fmsg-paper or direct on other models.")
    trace: list[TraceRow] = []
    converged, bound = False, None
    with budget.noting_interrupts(), budget.until_stopped():
        if method == "direct":
            converged = _directly(model, backend, settings, budget).converged
        else:
            chosen: Any = {"parameters": settings.parameters, "starts": settings.starts, "seed": settings.seed}
            run = FMSG(model, method, solver=backend, _budget=budget, **chosen)
            trace.extend(run)
            converged, bound = run.status == "optimal", run.lower_bound

    violations = broken_by_user(model, 0.0)
    broken = [each for each in violations if each.size > tolerance_of(method)]
    status: Status
    if broken:
        status = "infeasible" if budget.remaining else "failed"
    else:
        status = "optimal" if converged else "feasible"
    document: Document = {
        "format": FORMAT,
        "status": status,
        "method": method,
        "solver": backend.name,
        "name": model.name,
        "total_cost": None if broken else pyo.value(objective_of(model)),
        "max_violation": max((each.size for each in violations), default=0.0),
        "seconds": budget.elapsed,
        "nlp_solves": budget.solves,
        "trace": trace,
        "diagnosis": [finding_entry(each) for each in ranked(broken)],
    }
    if bound is not None and (cost := document["total_cost"]) is not None:
        document |= bound_entries(cost, min(bound, cost))
    return Result(document)


def _directly(model: Block, backend: Backend, settings: Settings, budget: Budget) -> Outcome:
    session = backend.attach(model)
    try:
        nlp = Nlp(model, budget.check)
        nlp.write(x := defined_start(nlp))
    except InputError:  # another solver may know functions that fmsg does not
        return session.solve(budget)
    outcome = session.solve(budget)
    is_lost = outcome.status == "infeasible" and outcome.bound < np.inf
    count = further_starts(settings.starts, nlp.size, is_lost)
    return from_the_best_start(model, session, outcome, starts_in(nlp, x, count, settings.seed), {}, budget)
