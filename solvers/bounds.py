"""A lower bound on the cost of every schedule, from the convex relaxation."""

import numpy as np

from ..audit.schedule import Schedule
from ..models.components import Block
from ..models.contracts import window_choices
from ..models.relaxation import build_relaxation
from .backends.base import Options, Outcome
from .backends.budget import Budget
from .backends.ipopt import IpoptSession
from .backends.retry import Tries, solve_with_retries
from .commitment.bound import bound_over_commitments
from .core.job import Job
from .discrete.either_or import EitherOrSearch, Relaxed
from .dispatch.certificate import certificate
from .dispatch.miscounts import miscounted_windows, understated_bills

UNSOLVED = "the relaxation was not solved"
_GAP, _MOST_SOLVES = 1e-5, 40  # of the search over short and long windows; its bound holds wherever it stops
_TRIES = Tries({"max_iter": 500}, {"max_iter": 500}, insists=True)


def lower_bound(job: Job, violation: float, schedule: Schedule) -> float | str:
    """A bound for all schedules that break no limit by more than `violation`; or why there is none."""
    study, budget = job.study, job.budget
    if study.has_auto_units:
        bound = bound_over_commitments(job, schedule)[0]
        return bound if bound > -np.inf else UNSOLVED if budget.remaining else budget.reason.lower()
    budget.stage("Solving the relaxation for a lower bound")
    model = build_relaxation(study)
    relaxation = _Relaxation(model, violation, budget)
    search = EitherOrSearch(relaxation.windows, relaxation.solve, _GAP)
    search.run(_MOST_SOLVES)
    return search.tree.bound if np.isfinite(search.tree.bound) else f"{UNSOLVED} ({relaxation.message})"


class _Relaxation:
    """The convex relaxation on Ipopt, which is solved once for each choice of short and long windows."""

    def __init__(self, model: Block, violation: float, budget: Budget) -> None:
        self._model, self._violation, self._budget = model, violation, budget
        self._session, self._proved = IpoptSession(model, {}), -np.inf
        self.windows, self.message = window_choices(model, model.study.supplies), ""

    def solve(self) -> Relaxed:
        self._proved = -np.inf
        if not solve_with_retries(self._try, _TRIES, self._model, self._budget).converged:
            return Relaxed(self._proved, np.inf, [])
        study = self._model.study
        understated = understated_bills(self._model, study, study.supplies, self.windows)
        suspects = miscounted_windows(understated, self.windows, abs(self._proved))
        return Relaxed(self._proved, np.inf if suspects else self._proved, suspects)

    def _try(self, hints: Options, warm: bool) -> Outcome:
        """One solve. Its multipliers prove a bound even if it fails, and it has failed if they prove none."""
        session = self._session
        outcome = session.solve(self._budget, hints, warm)
        self.message = outcome.message
        if (duals := session.duals(session.nlp.constraints)) is not None:
            self._proved = max(self._proved, certificate(self._model, session.nlp, duals, self._violation))
        return outcome if np.isfinite(self._proved) else Outcome("failed", outcome.message)
