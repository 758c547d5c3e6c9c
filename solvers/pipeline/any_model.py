"""`solve` for a Pyomo model that is not a dispatch. There is no study to audit, so its own constraints are checked."""

import pyomo.environ as pyo

from ...audit.audit import tolerance_of
from ...data.errors import InputError
from ...models.components import Block
from ...results.document import FORMAT, finding_entry
from ...results.result import Result
from ...results.verdict import Status
from ..backends.base import Backend
from ..backends.budget import Budget
from ..backends.nlp import objective_of
from ..common.diagnosis import broken_by_user, ranked
from ..common.settings import Parameters
from ..fmsg.algorithm import FMSG, FORMS
from ..fmsg.trace import TraceRow


def solve_any_model(
    model: Block, method: str, backend: Backend, parameters: Parameters | None, budget: Budget
) -> Result:
    if method not in (*FORMS, "direct"):
        raise InputError(f"The method {method} needs a study. Use fmsg, fmsg-paper or direct on other models.")
    trace: list[TraceRow] = []
    converged = False
    with budget.noting_interrupts(), budget.until_stopped():
        if method == "direct":
            converged = backend.attach(model).solve(budget).converged
        else:
            algorithm = FMSG(model, method, solver=backend, parameters=parameters, _budget=budget)
            trace.extend(algorithm)
            converged = algorithm.status == "optimal"

    violations = broken_by_user(model, 0.0)
    broken = [each for each in violations if each.size > tolerance_of(method)]
    status: Status
    if broken:
        status = "infeasible" if budget.remaining else "failed"
    else:
        status = "optimal" if converged else "feasible"
    document = {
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
    return Result(document)
