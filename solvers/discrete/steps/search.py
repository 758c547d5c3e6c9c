"""From the continuous answer to integer steps: every period is searched at once, on the plain solver."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyomo.environ as pyo

from ....audit.schedule import Schedule
from ....data.features import Feature, features_of
from ....models.changes import added_constraints
from ....models.components import Block
from ...backends.base import Options, restarting_at
from ...backends.nlp import objective_of
from ...backends.retry import Tries, solve_with_retries
from ...core.attempt import Attempt, Descent
from ...core.job import Best, Job
from ...dispatch.transfer import read_schedule, write_schedule
from ..tuning import TUNING
from .controls import SteppedControls, set_ranges
from .merit import Merit
from .strategy import Answer, Asking, Ranges, Strategy

_TRIES = Tries(warm={"max_iter": 80, "tol": 1e-7, **restarting_at(1e-5)})


def solve_in_steps(job: Job, model: Block, descend: Descent, hints: Options | None) -> Attempt:
    """Descends with the controls continuous, searches for their steps, and descends again with those held."""
    first, controls = descend(hints), SteppedControls(model, job.study)
    if not first.optimum or not controls.period.size:
        return first
    search = _Search(job, model, controls, first)
    with job.budget.until_stopped():
        steps, is_proved = search.run()
        with controls.held_at(steps):
            last = descend(hints).after(first)
        report = {"continuous_cost": job.audit(first.optimum).total_cost, "solves": search.solves}
        if not is_proved:
            last = last.with_gap("steps", search.value(), search.least)
        fallbacks = (*last.fallbacks, *search.best.schedules)
        return replace(last, fallbacks=fallbacks, sections={**last.sections, "steps": report})
    return replace(first, schedule=None, converged=False, message="stopped", fallbacks=search.best.schedules)


@dataclass(frozen=True)
class _Part:
    """Some of the controls, and what judges them."""

    members: np.ndarray
    strategy: Strategy
    asking: Asking


class _Search:
    def __init__(self, job: Job, model: Block, controls: SteppedControls, first: Attempt) -> None:
        assert first.optimum
        self._job, self._model, self._controls, self._start = job, model, controls, first.optimum
        self._merit = Merit(model, job.study, first.optimum, first.duals)
        self._objective = objective_of(model)
        self.least = self.value()  # with the controls continuous
        self._penalties = np.full(
            len(controls.period), TUNING.penalty_per_step * (abs(self.least) or 1.0) / len(job.study.periods)
        )
        has_other_aim = self._objective.expr is not model.built_cost
        self._is_one_part = len(job.study.periods) == 1 or has_other_aim
        self._are_linked = _links_periods(job) or any(True for _ in added_constraints(model))
        self._most = int(
            np.clip(TUNING.steps_work // model.nvariables(), TUNING.fewest_step_solves, TUNING.most_step_solves)
        )
        self.solves, self.best = 0, Best(job)

    def value(self) -> float:
        return int(self._objective.sense) * pyo.value(self._objective)

    def run(self) -> tuple[np.ndarray, bool]:
        """The steps, and whether no others are better."""
        job, controls, values = self._job, self._controls, self._controls.values()
        gap, everything = job.settings.gap or TUNING.steps_gap, np.arange(len(values))
        whole = Strategy(controls.ranges, Answer(values, self.least, 0 * values), gap)
        with controls.softly_ranged(self._penalties) as self._block:
            self._session = job.backend.attach(self._model)
            if self._is_one_part:
                self._in_lockstep([_Part(everything, whole, whole.run())], self._in_all)
                return whole.best, whole.is_proved
            parts, merits = [], self._merit(self._start)
            for t in np.unique(controls.period):
                own = np.flatnonzero(controls.period == t)
                strategy = Strategy(
                    (controls.ranges[0][own], controls.ranges[1][own]), Answer(values[own], merits[t], 0 * own), gap
                )
                parts.append(_Part(own, strategy, strategy.run()))
            self._in_lockstep(parts, self._by_period)
            steps = np.zeros(len(values))
            for part in parts:
                steps[part.members] = part.strategy.best
            is_finished = all(part.strategy.is_proved for part in parts)
            if not self._are_linked or not is_finished:
                return steps, is_finished
            whole.best = steps  # prices only stand in for the links, so what work is left goes to the whole
            self._in_lockstep([_Part(everything, whole, whole.confirm())], self._in_all)
            return whole.best, whole.is_proved

    def _in_lockstep(self, parts: Sequence[_Part], costs_of: Callable[[Schedule, np.ndarray], Sequence[float]]) -> None:
        """Runs the parts' searches together, with one solve for a question of each.

        One that has none left keeps its best.
        """
        answers: Sequence[Answer | None] = [None] * len(parts)
        most = self.solves + (TUNING.fewest_step_solves if self._job.is_trial else self._most)
        while True:
            asked = [_next_question(part, answer) for part, answer in zip(parts, answers, strict=True)]
            if not any(asked) or self.solves >= most:
                return
            low, high = np.zeros((2, len(self._penalties)))
            for part, ranges in zip(parts, asked, strict=True):
                low[part.members], high[part.members] = ranges or (part.strategy.best, part.strategy.best)
            answers = [None] * len(parts)
            if schedule := self._solve((low, high)):
                values, duals = self._controls.values(), self._session.duals(list(self._block.meet.values()))
                slopes = np.zeros(len(values)) if duals is None else duals
                costs = costs_of(schedule, self._penalties * np.abs(values - np.clip(values, low, high)))
                answers = [
                    Answer(values[p.members], cost, slopes[p.members]) for p, cost in zip(parts, costs, strict=True)
                ]

    def _solve(self, ranges: Ranges) -> Schedule | None:
        job, session = self._job, self._session
        self.solves += 1
        job.budget.stage(f"Choosing the steps, solve {self.solves}")
        set_ranges(self._block, ranges)
        solve, restart = (
            partial(session.solve, job.budget),
            partial(write_schedule, self._model, job.study, self._start),
        )
        is_warm = session.state is not None
        converged = solve_with_retries(solve, _TRIES, self._model, job.budget, restart, is_warm).converged
        job.budget.check()
        if not converged:
            session.state = None
            return None
        schedule = read_schedule(self._model, job.study)
        if np.array_equal(*ranges) and job.study.security is None:
            self.best.offer(schedule)
        return schedule

    def _in_all(self, _: Schedule, penalised: np.ndarray) -> list[float]:
        return [int(self._objective.sense) * pyo.value(self._objective) + penalised.sum()]

    def _by_period(self, schedule: Schedule, penalised: np.ndarray) -> list[float]:
        period = self._controls.period
        return (self._merit(schedule) + np.bincount(period, penalised, len(schedule.on)))[np.unique(period)].tolist()


def _next_question(part: _Part, answer: Answer | None) -> Ranges | None:
    try:
        return part.asking.send(answer)
    except StopIteration:
        return None


def _links_periods(job: Job) -> bool:
    return bool(job.study.uses or {Feature.RAMPS, Feature.STORAGE} & set(features_of(job.study)))
