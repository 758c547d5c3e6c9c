"""`solve` for a Pyomo model that is not a dispatch. There is no study to audit, so its own constraints are checked."""

from contextlib import suppress
from typing import Any

import pyomo.environ as pyo

from ..data.errors import InputError
from ..results.audit import tolerance_of
from ..results.document import FORMAT
from ..results.result import Result
from .backends.base import Backend
from .backends.nlp import objective_of
from .budget import Budget, Stopped
from .diagnosis import broken_by_user, ranked
from .fmsg import FMSG, FORMS, Parameters


def solve_any_model(model: Any, method: str, backend: Backend, parameters: Parameters | None, budget: Budget) -> Result:
    if method not in (*FORMS, "direct"):
        raise InputError(f"The method {method} needs a study. Use fmsg, fmsg-paper or direct on other models.")
    trace: list[dict[str, Any]] = []
    converged = False
    with budget.noting_interrupts(), suppress(Stopped):
        if method == "direct":
            converged = backend.attach(model).solve(budget).converged
        else:
            algorithm = FMSG(model, method, solver=backend, parameters=parameters, _budget=budget)
            trace.extend(algorithm)
            converged = algorithm.status == "optimal"
    sizes = broken_by_user(model, 0.0)
    broken = [each for each in sizes if each["size"] > tolerance_of(method)]
    status = ("infeasible" if budget.remaining else "failed") if broken else "optimal" if converged else "feasible"
    return Result({
        "format": FORMAT, "status": status, "method": method, "solver": backend.name, "name": model.name,
        "total_cost": None if broken else pyo.value(objective_of(model)),
        "max_violation": max((each["size"] for each in sizes), default=0.0),
        "seconds": budget.elapsed, "nlp_solves": budget.solves, "trace": trace, "diagnosis": ranked(broken),
    })  # fmt: skip
