"""F-MSG as a method of dispatch: the schedule and the prices that come of a run."""

from contextlib import suppress
from typing import Any

from .backends.base import Options
from .budget import Stopped
from .fmsg import FMSG, duals_of
from .run import Attempt, Run
from .transfer import read_schedule, write_schedule


def solve_by_fmsg(run: Run, model: Any, hints: Options | None = None) -> Attempt:
    study, budget = run.study, run.budget
    budget.stage("F-MSG")
    algorithm = FMSG(model, run.method, solver=run.backend, parameters=run.parameters, _budget=budget, _hints=hints)
    run.trace = []
    with budget.noting_interrupts(), suppress(Stopped):
        run.trace.extend(algorithm)
    ended = next((row["subproblem"] for row in reversed(run.trace) if row["subproblem"] != "reused"), "stopped")
    converged = algorithm.status == "optimal"
    if run.method == "fmsg":
        duals = duals_of(algorithm) if converged else None
        return Attempt(read_schedule(model, study, duals), converged, ended, duals)

    attempt = Attempt(read_schedule(model, study), converged, ended)
    if converged and attempt.schedule:
        with suppress(Stopped):  # "minimise 0" has no duals worth having, so one minimisation of L gives the prices
            pricing = FMSG(model, solver=run.backend, _budget=budget, _hints=hints).run()
            if pricing.status == "optimal" and pricing.objective is not None and algorithm.objective is not None:
                attempt.duals = duals_of(pricing)
                priced = read_schedule(model, study, attempt.duals)
                attempt.schedule.price, attempt.schedule.marginal_price = priced.price, priced.marginal_price
                if (gap := abs(algorithm.objective - pricing.objective)) > 2e-4 * abs(pricing.objective):
                    attempt.converged = False
                    run.notes.append(f"The paper's form stopped {gap:,.6g} away from the nearest local optimum.")
        write_schedule(model, study, attempt.schedule)
    return attempt
