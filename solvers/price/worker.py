"""Dispatches a batch of like periods at given fuel prices. A pure function of its task, so it can run anywhere."""

import threading
from collections import OrderedDict
from dataclasses import dataclass, replace

import numpy as np

from ...audit.schedule import Schedule
from ...data.study import Study
from ...models.components import Block, entries
from ...models.period import build_priced_period, set_period
from ..backends.base import FIRST_TRY, SECOND_TRY, Backend, Outcome, Session
from ..backends.budget import Budget
from ..common.start import starting_point
from ..common.transfer import read_schedule, write_schedule

_KEPT_MODELS = 16
_WARM_HINTS = {"max_iter": 60}

_lock = threading.Lock()  # Ipopt's linear solver is not thread-safe, and a Dask worker may have several threads
_compiled: OrderedDict[object, tuple[Block, Session]] = OrderedDict()


@dataclass
class Answer:
    schedule: Schedule
    states: np.ndarray | None  # by period, for warm starts
    failures: dict[int, str]  # by row
    solves: int


@dataclass
class Task:
    key: str  # tells one study and solver from another
    study: Study  # the batch's periods, which all have the same buses and branches on
    backend: Backend
    prices: np.ndarray
    earlier: Answer | None = None  # for the same periods, or for one period that is like them
    quotas: np.ndarray | None = None  # fuel per hour, by period and contract
    fines: np.ndarray | None = None
    seconds: float | None = None


def dispatch(task: Task, budget: Budget | None = None) -> Answer:
    budget = budget or Budget(task.seconds)
    solves_before = budget.solves
    parts, states = [], []
    failures: dict[int, str] = {}
    with _lock:
        model, session = _session(task)
        for row in range(len(task.study.periods)):
            period = task.study.select([row])
            set_period(model, period)
            _set_prices(model, task, row)
            follows_a_solved_period = row > 0 and row - 1 not in failures
            is_warm = _recall(model, session, task, row) or follows_a_solved_period
            outcome = _solve(model, session, period, budget, is_warm)
            if not outcome.converged:
                failures[row] = outcome.message
            parts.append(replace(read_schedule(model, model.study, session.duals), on=period.periods.unit_on))
            states.append(session.state)
    usable = task.quotas is None and all(state is not None for state in states)
    return Answer(Schedule.joined(parts), np.array(states) if usable else None, failures, budget.solves - solves_before)


def _set_prices(model: Block, task: Task, row: int) -> None:
    for k, name in enumerate(task.study.contracts):
        model.pseudo_price[name] = float(task.prices[k])
        if task.quotas is not None and task.fines is not None:
            model.quota[name] = float(task.quotas[row, k])
            model.fine[name] = float(task.fines[k])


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
    budget.check()
    return outcome


def _session(task: Task) -> tuple[Block, Session]:
    topology, with_quotas = task.study.topology, task.quotas is not None
    key = task.key, topology.branch_on[0].tobytes(), topology.bus_on[0].tobytes(), with_quotas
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
