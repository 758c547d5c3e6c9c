"""Short and long windows, segments of fuel curves, and stores' directions: searched where model and audit differ."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ...audit.schedule import Schedule
from ...models.components import Block
from ...models.either_or import holding
from ..backends.base import IMPATIENT, Options
from ..backends.retry import Tries, solve_with_retries
from ..core.attempt import Attempt, Descent
from ..core.job import Job
from ..dispatch.transfer import read_schedule, write_schedule
from .either_or import EitherOrSearch, Relaxed
from .linear_choices import best_sides, suits_a_milp
from .relaxed_choices import RelaxedChoices
from .tuning import TUNING

_CAREFUL_AT_A_NODE = {"max_iter": 150}  # many nodes are infeasible, and Ipopt is slow to say so


def most_solves(model: Block) -> int:
    return int(
        np.clip(TUNING.choices_work // model.nvariables(), TUNING.fewest_choice_solves, TUNING.most_choice_solves)
    )


def solve_with_choices(job: Job, model: Block, descend: Descent, hints: Options | None) -> Attempt:
    """Descends, and then settles the either-or choices if the model and the audit differ.

    The method descends again with each choice held on its likelier side. Only if that costs more is there a search. A
    job that knows which cost is good enough starts from a schedule that has about that cost, and takes its sides. The
    search runs on the plain solver, and the method then descends once more. For a linear model it is a MILP.
    """
    relaxed = RelaxedChoices(model, job.study)
    sides = None if job.good_enough is None else relaxed.sides
    first = descend(hints)
    if not first.optimum or relaxed.agree(first.optimum, job.tolerance):
        return first
    search, sides = _Search(job, model, relaxed, hints), sides or relaxed.sides
    floor = max(relaxed.solution(first.optimum, job.tolerance).value, job.good_enough or -np.inf)
    with job.budget.until_stopped():
        with holding(sides):
            rounded = relaxed.with_true_energy_values(descend(hints), sides)
        job.budget.check()
        if rounded.optimum:
            search.branching.offer(relaxed.solution(rounded.optimum, job.tolerance), sides)
        if not search.branching.tree.could_beat_best(floor):
            return rounded
        if suits_a_milp(job, model):
            return _by_milp(job, model, relaxed, first, partial(descend, hints))
        search.branching.run(most_solves(model), floor)
        return search.finished(first, descend)
    return replace(first, converged=False, message="stopped", fallbacks=(*first.fallbacks, *search.best))


def _by_milp(
    job: Job, model: Block, relaxed: RelaxedChoices, first: Attempt, descend: Callable[[], Attempt]
) -> Attempt:
    job.budget.stage("Settling the choices of contracts and stores")
    sides, found = best_sides(job, model, relaxed.choices, job.settings.gap or TUNING.choices_gap)
    if sides is None:
        job.budget.check()
        return _without_sides(first, relaxed)
    chosen = read_schedule(model, job.study)
    with holding(sides):
        last = relaxed.with_true_energy_values(descend(), sides)
    last = last.with_gap(" and of ".join(relaxed.kinds), found.value, found.bound)
    return replace(last, fallbacks=(*last.fallbacks, chosen))


def _without_sides(first: Attempt, relaxed: RelaxedChoices) -> Attempt:
    return replace(first, converged=False, message=f"no choice of {' and of '.join(relaxed.kinds)} meets the limits")


class _Search:
    def __init__(self, job: Job, model: Block, relaxed: RelaxedChoices, hints: Options | None) -> None:
        self._job, self._model, self._relaxed, self._hints = job, model, relaxed, hints
        self._session = job.backend.attach(model)
        self.branching = EitherOrSearch(
            relaxed.choices, self._solve, job.settings.gap or TUNING.choices_gap, self._keep
        )
        self.best: tuple[Schedule, ...] = ()

    def _solve(self) -> Relaxed | None:
        job = self._job
        job.budget.stage(f"Settling the choices of contracts and stores, solve {self.branching.solves}")
        tries = Tries(self._hints or IMPATIENT, _CAREFUL_AT_A_NODE, insists=True)
        outcome = solve_with_retries(partial(self._session.solve, job.budget), tries, self._model, job.budget)
        job.budget.check()
        if not outcome.converged:
            return None
        return self._relaxed.solution(read_schedule(self._model, job.study), job.tolerance)

    def _keep(self) -> None:
        self.best = (read_schedule(self._model, self._job.study),)

    def finished(self, first: Attempt, descend: Descent) -> Attempt:
        sides = self.branching.sides
        if sides is None:
            return _without_sides(first, self._relaxed)
        write_schedule(self._model, self._job.study, self.best[0])
        with holding(sides):
            last = self._relaxed.with_true_energy_values(descend(self._hints), sides)
        if not last.converged:
            write_schedule(self._model, self._job.study, self.best[0])
            last = replace(last, schedule=self.best[0])
        last = last.with_gap(" and of ".join(self._relaxed.kinds), self.branching.tree.best, self.branching.tree.bound)
        return replace(last, fallbacks=(*last.fallbacks, *self.best))
