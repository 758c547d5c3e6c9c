"""Dispatches a batch of like periods at given fuel prices. A pure function of its task, so it can run anywhere."""

import threading
from collections import OrderedDict
from dataclasses import dataclass, field, replace

import numpy as np

from ...audit.schedule import Schedule
from ...data.study import Study
from ...models.components import Block, entries
from ...models.period import build_priced_period, set_period
from ..backends.base import FIRST_TRY, SECOND_TRY, Backend, Outcome, Session
from ..backends.budget import Budget
from ..common.restarts import from_the_best_start
from ..common.spread import dispatch_starts, rescues
from ..common.start import starting_point
from ..common.transfer import read_schedule, write_schedule
from .segments import onto_the_curves

_KEPT_MODELS = 16
_PERIODS_THAT_MAY_FAIL = 2  # so each gets fewer other starts than a whole study would
_WARM_HINTS = {"max_iter": 60}

# Ipopt's linear solver is not thread-safe, and a Dask worker may have several threads
one_at_a_time = threading.Lock()
_compiled: OrderedDict[object, tuple[Block, Session]] = OrderedDict()


@dataclass
class Answer:
    schedule: Schedule
    states: np.ndarray | None  # by period, for warm starts
    prices: np.ndarray  # at which each period is the optimum; NaN if at none
    failures: dict[int, str] = field(default_factory=dict)  # by row
    solves: int = 0
    periods_solved: int = 0

    def as_start(self, row: int) -> "Answer":
        """One period, as a start for another."""
        states = None if self.states is None else self.states[[row]]
        return Answer(self.schedule.select([row]), states, np.full((1, max(1, self.prices.shape[1])), np.nan))


@dataclass
class Task:
    key: str  # tells one study and solver from another
    study: Study  # the batch's periods, which all have the same buses and branches on
    backend: Backend
    prices: np.ndarray  # by period and contract
    earlier: Answer | None = None  # for the same periods, or for one period that is like the first
    quotas: np.ndarray | None = None  # fuel per hour, by period and contract; a period with NaN stays as it was
    fines: np.ndarray | None = None
    seconds: float | None = None

    def run(self, budget: Budget) -> Answer:
        return _dispatch(self, budget)

    def is_answered(self, row: int) -> bool:
        if self.earlier is None or row >= len(self.earlier.prices):
            return False
        has_quota = self.quotas is not None and not np.isnan(self.quotas[row]).any()
        return not has_quota and np.array_equal(self.earlier.prices[row], self.prices[row])


def _dispatch(task: Task, budget: Budget) -> Answer:
    earlier, solves_before = task.earlier, budget.solves
    parts, states, solved = [], [], []
    failures: dict[int, str] = {}
    with one_at_a_time:
        model, session = _session(task)
        for row in range(len(task.study.periods)):
            if earlier and task.is_answered(row):
                parts.append(earlier.schedule.select([row]))
                states.append(None if earlier.states is None else earlier.states[row])
                continue
            period = task.study.select([row])
            set_period(model, period)
            _set_prices(model, task, row)
            follows_a_solved_period = row - 1 in solved and row - 1 not in failures
            is_warm = _recall(model, session, task, row) or follows_a_solved_period
            outcome = _solve(model, session, period, budget, is_warm)
            if outcome.converged:
                outcome = onto_the_curves(model, session, period, budget) or outcome
            if not outcome.converged:
                failures[row] = outcome.message
            parts.append(replace(read_schedule(model, model.study, session.duals), on=period.periods.unit_on))
            states.append(session.state if task.quotas is None else None)
            solved.append(row)
    prices = task.prices.copy()
    if task.quotas is not None:
        prices[solved] = np.nan
    kept = None if any(state is None for state in states) else np.array(states)
    return Answer(Schedule.joined(parts), kept, prices, failures, budget.solves - solves_before, len(solved))


def _set_prices(model: Block, task: Task, row: int) -> None:
    for k, name in enumerate(task.study.contracts):
        model.pseudo_price[name] = float(task.prices[row, k])
        if task.quotas is not None and task.fines is not None:
            is_given = not np.isnan(task.quotas[row, k])
            model.quota[name] = float(task.quotas[row, k]) if is_given else 0.0
            model.fine[name] = float(task.fines[k]) * is_given


def _recall(model: Block, session: Session, task: Task, row: int) -> bool:
    """Start from the earlier answer, if it has one for this period."""
    earlier = task.earlier
    if earlier is None or row >= len(earlier.schedule.on):
        return False
    if earlier.states is None or task.quotas is not None:
        session.state = None
        write_schedule(model, model.study, earlier.schedule.select([row]))
    else:
        session.state = earlier.states[row]
    return True


def _solve(model: Block, session: Session, period: Study, budget: Budget, is_warm: bool) -> Outcome:
    outcome = session.solve(budget, _WARM_HINTS, warm=True) if is_warm else Outcome("failed", "no start")
    for hints in (FIRST_TRY, {**SECOND_TRY, "max_iter": 200}):
        if not outcome.converged:
            write_schedule(model, model.study, starting_point(period))
            outcome = session.solve(budget, hints)
    if not outcome.converged and period.is_ac:
        starts = dispatch_starts(model, period, rescues(model.nvariables()) // _PERIODS_THAT_MAY_FAIL, 0)
        outcome = from_the_best_start(model, session, outcome, starts, FIRST_TRY, budget)
    budget.check()
    return outcome


def network_key(study: Study) -> bytes:
    """Tells apart periods that cannot share a model."""
    return study.topology.branch_on[0].tobytes() + study.topology.bus_on[0].tobytes()


def _session(task: Task) -> tuple[Block, Session]:
    with_quotas = task.quotas is not None
    key = task.key, network_key(task.study), with_quotas
    if key not in _compiled:
        model = build_priced_period(task.study, with_quotas)
        _compiled[key] = model, task.backend.attach(model)
        if len(_compiled) > _KEPT_MODELS:
            _compiled.popitem(last=False)
    _compiled.move_to_end(key)
    model, session = _compiled[key]
    for name in ("over", "under"):  # nothing of an earlier task may bear on this one
        for variable in entries(model, name).values():
            variable.set_value(0.0)
    return model, session
