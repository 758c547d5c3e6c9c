"""Dispatches a batch of like periods at given fuel prices. A pure function of its task, so it can run anywhere."""

import threading
from collections import OrderedDict
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...data.study import Study
from ...models.period import build_priced_period, set_period
from ...results.schedule import Schedule
from ..backends.base import FIRST_TRY, SECOND_TRY, Backend, Session
from ..budget import Budget
from ..start import starting_point
from ..transfer import read_schedule, write_schedule

_KEPT_MODELS = 16
_WARM_HINTS = {"max_iter": 60}

_lock = threading.Lock()  # Ipopt's linear solver is not thread-safe, and a Dask worker may have several threads
_compiled: OrderedDict[Any, tuple[Any, Session]] = OrderedDict()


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
    study, earlier, before = task.study, task.earlier, budget.solves
    with _lock:
        model, session = _session(task)
        for k, name in enumerate(study.contracts):
            model.pseudo_price[name] = float(task.prices[k])
            model.fine[name] = 0.0 if task.fines is None else float(task.fines[k])
        parts, states, failures = [], [], {}
        for row in range(len(study.periods)):
            period = study.select([row])
            set_period(model, period)
            for k, name in enumerate(study.contracts) if task.quotas is not None else ():
                model.quota[name] = float(task.quotas[row, k])  # type: ignore[index]
            known = earlier is not None and (row == 0 or len(earlier.schedule.p_mw) > 1)
            if earlier and known:  # otherwise the period before it is the nearest
                session.state = None if earlier.states is None or task.quotas is not None else earlier.states[row]
                if session.state is None:
                    write_schedule(model, model.study, earlier.schedule.select([row]))
            outcome = None
            if known or (row and row - 1 not in failures):
                outcome = session.solve(budget, _WARM_HINTS, warm=True)
            for hints in (FIRST_TRY, {**SECOND_TRY, "max_iter": 200}):
                if not (outcome and outcome.converged):
                    write_schedule(model, model.study, starting_point(period))
                    outcome = session.solve(budget, hints)
            budget.check()
            assert outcome
            if not outcome.converged:
                failures[row] = outcome.message
            parts.append(read_schedule(model, model.study, session.duals))
            states.append(session.state)
    usable = task.quotas is None and all(state is not None for state in states)
    return Answer(Schedule.joined(parts), np.array(states) if usable else None, failures, budget.solves - before)


def _session(task: Task) -> tuple[Any, Session]:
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
        for variable in (model.component(name) or {}).values():
            variable.set_value(0.0)
    return model, session
