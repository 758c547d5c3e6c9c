"""The yardstick: the model handed straight to the solver."""

from typing import Any

from .backends.base import FIRST_TRY, SECOND_TRY, Options, Outcome, Session
from .run import Attempt, Run
from .transfer import read_schedule, write_schedule


def solve_directly(run: Run, model: Any, hints: Options | None = None) -> Attempt:
    start, session = read_schedule(model, run.study), run.backend.attach(model)
    run.budget.stage("Solving")
    outcome = session.solve(run.budget, FIRST_TRY if hints is None else hints)
    if outcome.deserves_second_try and run.budget.remaining:
        write_schedule(model, run.study, start)
        outcome = session.solve(run.budget, SECOND_TRY)
    return attempt_of(run, model, session, outcome)


def attempt_of(run: Run, model: Any, session: Session, outcome: Outcome) -> Attempt:
    duals = session.duals if outcome.converged else None
    with run.budget.timing("audit"):
        return Attempt(read_schedule(model, run.study, duals), outcome.converged, outcome.message, duals)
