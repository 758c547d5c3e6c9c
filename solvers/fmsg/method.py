"""F-MSG as a method of dispatch: the schedule and the prices that come of a run."""

from collections.abc import Sequence
from dataclasses import replace

from ...data.features import Feature
from ...models.components import Block, values_kept
from ..backends.base import Options
from ..common.attempt import Attempt
from ..common.job import Job
from ..common.method import ModelMethod
from ..common.transfer import read_schedule
from .algorithm import FMSG, duals_of
from .trace import TraceRow

_AGREEMENT = 2e-4  # between the paper's form and the optimum that gives it its prices


def _run(job: Job, model: Block, hints: Options | None) -> tuple[FMSG, list[TraceRow]]:
    job.budget.stage("F-MSG")
    parameters = job.settings.parameters
    algorithm = FMSG(model, job.method, solver=job.backend, parameters=parameters, _budget=job.budget, _hints=hints)
    trace: list[TraceRow] = []
    with job.budget.noting_interrupts(), job.budget.until_stopped():
        trace.extend(algorithm)
    return algorithm, trace


def _last_ending(trace: Sequence[TraceRow]) -> str:
    return next((row["subproblem"] for row in reversed(trace) if row["subproblem"] != "reused"), "stopped")


def solve_by_minimising(job: Job, model: Block, hints: Options | None = None) -> Attempt:
    algorithm, trace = _run(job, model, hints)
    converged = algorithm.status == "optimal"
    duals = duals_of(algorithm) if converged else None
    return Attempt(read_schedule(model, job.study, duals), converged, _last_ending(trace), duals, trace=trace)


def solve_as_in_paper(job: Job, model: Block, hints: Options | None = None) -> Attempt:
    algorithm, trace = _run(job, model, hints)
    schedule = read_schedule(model, job.study)
    attempt = Attempt(schedule, algorithm.status == "optimal", _last_ending(trace), trace=trace)
    if attempt.converged and algorithm.objective is not None:
        with values_kept(model), job.budget.until_stopped():
            attempt = with_borrowed_prices(job, model, hints, attempt, algorithm.objective)
    return attempt


def with_borrowed_prices(job: Job, model: Block, hints: Options | None, attempt: Attempt, objective: float) -> Attempt:
    """A departure: "minimise 0" has no duals worth having, so one minimisation of L gives the prices."""
    pricing = FMSG(model, solver=job.backend, _budget=job.budget, _hints=hints).run()
    if pricing.status != "optimal" or pricing.objective is None or attempt.schedule is None:
        return attempt
    duals = duals_of(pricing)
    priced = read_schedule(model, job.study, duals)
    schedule = replace(attempt.schedule, price=priced.price, marginal_price=priced.marginal_price)
    attempt = replace(attempt, schedule=schedule, duals=duals)
    gap = abs(objective - pricing.objective)
    if gap > _AGREEMENT * abs(pricing.objective):
        note = f"The paper's form stopped {gap:,.6g} away from the nearest local optimum."
        return replace(attempt, converged=False).noting(note)
    return attempt


MINIMISING = ModelMethod(
    descend=solve_by_minimising, honours=set(Feature), bytes_per_element=26_000, takes_parameters=True
)
PAPER = replace(MINIMISING, descend=solve_as_in_paper)
