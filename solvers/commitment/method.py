"""Runs the search for a method: each commitment that it proposes is dispatched once, by that method."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from ...audit.schedule import Schedule
from ...data.features import has_steps_or_nonconvex_costs
from ...data.outages import Outage, outages_of
from ...data.study import Study
from ...models.changes import added_cost, has_its_own_objective
from ...models.components import Block, entries
from ...models.dispatch import build_dispatch
from ...models.forms import exact_form
from ...models.states import set_states
from ..backends.base import FROM_NEARBY
from ..core.attempt import Attempt
from ..core.job import Job
from ..core.memory import drop_old_models
from ..dispatch.transfer import write_schedule
from .changes import UsersChanges
from .effort import effort_of
from .search import Dispatched, Search
from .subproblem import bus_prices

Solve = Callable[[Job, Block, Schedule | None], Attempt]  # a model whose states are all given, from a start

_STATES = "the units that run"


def solve_with_commitment(job: Job, model: Block | None, solve: Solve) -> Attempt:
    """Searches for the cheapest commitment, and returns its dispatch.

    A user's `model` serves every dispatch, and is left with the best. Otherwise each has a model of its own.
    """
    run = _Run(job, model, solve)
    with job.budget.until_stopped():
        run.search()
        return run.finished()
    return run.abandoned()


class _Run:
    def __init__(self, job: Job, model: Block | None, solve: Solve) -> None:
        self._job, self._model, self._solve = job, model, solve
        self._changes = None if model is None else UsersChanges(model)
        self._search: Search | None = None
        self._best, self._cost = Attempt(), np.inf
        self._unsurvivable: set[Outage] = set()  # whatever the commitment

    def search(self) -> None:
        job = self._job
        self._search = Search(job, effort_of(job), exact_form(job.study), self._dispatch, self._changes)
        self._search.run()

    def _dispatch(self, start: Schedule, good_enough: float, can_survive: Callable[[Outage], bool]) -> Dispatched:
        study, position = self._job.study, self._job.study.network.branches.position
        is_plain = study.is_ac and study.security is None
        hints = FROM_NEARBY if is_plain and not has_steps_or_nonconvex_costs(study) else None
        job = replace(self._job, is_trial=True, good_enough=good_enough, hints=hints)
        job = replace(job, screens_branches=hints is not None and self._model is None)
        attempt, model = self._solved(job, start.on, start)
        job.budget.check()
        report: Any = attempt.sections.get("security") or {"unsurvivable": {}}
        lost = [(position[name], t - 1) for name, periods in report["unsurvivable"].items() for t in periods]
        self._unsurvivable |= {each for each in lost if each not in self._unsurvivable and not can_survive(each)}
        lost = [each for each in lost if each not in self._unsurvivable]
        cost = np.inf if lost else self._audited_cost(attempt)
        if cost < self._cost:
            self._best, self._cost = attempt, cost
        is_plain = is_plain and attempt.duals is not None and not (self._changes and self._changes.unseen)
        prices = bus_prices(model, study, attempt.duals) if is_plain and attempt.duals else None
        needed = [(position[name], t - 1) for name, t in entries(model, "after_outage")]
        return Dispatched(cost, attempt.optimum, prices, [*needed, *lost])

    def _solved(self, job: Job, on: np.ndarray, start: Schedule | None) -> tuple[Attempt, Block]:
        committed, model = job.study.committed(on), self._model
        if model is None:
            drop_old_models()
            with job.budget.preparing("build"):
                model = build_dispatch(committed, job.budget.check)
        else:
            set_states(model, job.study, on)
        with self._within_states(committed):
            return self._solve(replace(job, study=committed), model, start), model

    def _within_states(self, committed: Study) -> AbstractContextManager[None]:
        return self._changes.within_states(committed) if self._changes else nullcontext()

    def _audited_cost(self, attempt: Attempt) -> float:
        """The cost of the latest dispatch, with what a user has added to it."""
        if not attempt.optimum or attempt.unmet or attempt.findings:
            return np.inf
        audit = self._job.audit(attempt.optimum, attempt.outages)
        added = 0.0 if self._model is None else pyo.value(added_cost(self._model))
        return audit.objective + added if audit.passed else np.inf

    def finished(self) -> Attempt:
        """The best dispatch, solved once more in full where the trials have left something out.

        A trial has no diagnosis and no other starts, and cuts its search of steps and valleys short. A user's own
        variables are in no schedule, so only a solve brings their values back.
        """
        job, search, best = self._job, self._search, self._best
        assert search
        if best.schedule is None:
            on = search.latest.commitment if search.latest else job.study.periods.unit_on
            last = self._solved(job, on, None)[0]
            self._cost = self._audited_cost(last)
            return self._described(last)
        is_users_aim = self._model is not None and not has_its_own_objective(self._model)
        has_searches = has_steps_or_nonconvex_costs(job.study) or (job.settings.starts or 1) > 1
        if is_users_aim or (has_searches and not job.is_trial):
            thorough = self._solved(job, best.schedule.on, best.schedule)[0]
            job.budget.check()
            if self._audited_cost(thorough) <= self._cost + job.tolerance * abs(self._cost):
                best, self._cost = thorough, self._audited_cost(thorough)
        return self._described(best)

    def abandoned(self) -> Attempt:
        return replace(self._described(self._best), converged=False, message="stopped")

    def _described(self, attempt: Attempt) -> Attempt:
        search, schedule = self._search, attempt.schedule
        if search is None:
            return attempt
        if self._model is not None and attempt.optimum:
            set_states(self._model, self._job.study, attempt.optimum.on)
            write_schedule(self._model, self._job.study.committed(attempt.optimum.on), attempt.optimum)
        early = () if self._model is not None else search.early.schedules
        cost = self._cost
        if cost == np.inf and early and search.early.audit:
            cost, attempt = search.early.audit.objective, replace(attempt, outages=outages_of(self._job.study)[0])
        gap = np.inf if self._changes and self._changes.hides_a_cost else search.gap_of(cost)
        is_proved = search.is_proved and gap < np.inf
        report = {
            "rounds": search.rounds,
            "ac_solves": search.dispatches,
            "estimated_gap": gap if gap < np.inf else None,
        }
        return replace(
            attempt,
            schedule=schedule,
            fallbacks=(*attempt.fallbacks, *early),
            unproved=attempt.unproved if is_proved else {_STATES: gap, **attempt.unproved},
            sections={**attempt.sections, "commitment": report},
        )
