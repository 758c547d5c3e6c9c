"""Valve points and prohibited zones: a search picks each unit's valley, and the method descends into it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from ...audit.powerflow import power_flow
from ...audit.schedule import Schedule
from ...data.network import Unit
from ...data.study import Study
from ...models.components import Block
from ...models.units import running
from ..backends.base import Options
from ..common.attempt import Attempt, Descent
from ..common.diagnosis import broken_by_user
from ..common.job import Best, Job
from ..common.start import starting_point
from ..common.transfer import read_schedule, write_schedule
from .linearised import linearised
from .valley_milp import choose_outputs

_MAX_ROUNDS = 5
_STAY_NEAR = {"mu_init": 1e-4, "bound_push": 1e-5, "bound_frac": 1e-5}


def solve_in_valleys(job: Job, model: Block, descend: Descent, hints: Options | None) -> Attempt:
    if hints is not None or job.settings.keep_start:
        return descend(hints)
    best, best_attempt, last = Best(job), None, None
    with job.budget.until_stopped():
        for last in _rounds(job, model, descend):
            if last.optimum and not broken_by_user(model, job.tolerance):
                best.offer(last.optimum)
                if best.schedule is last.optimum:
                    best_attempt = last
    if best_attempt and best.schedule:
        write_schedule(model, job.study, best.schedule)
        finished = job.budget.remaining > 0
        return replace(best_attempt, converged=finished, fallbacks=best.schedules)
    return last or descend(None)


def _rounds(job: Job, model: Block, descend: Descent) -> Iterator[Attempt]:
    """With a network the search sees it linearised, so search and descent alternate until they agree."""
    study = job.study
    point = read_schedule(model, study)
    terminal = study.network.of_units("is_dc_terminal")
    tried: list[np.ndarray] = []
    for _ in range(_MAX_ROUNDS if study.has_network else 1):
        held = np.where(terminal, point.p_mw, np.nan)
        outputs = choose_outputs(job, linearised(study, point), held)
        if outputs is None or any(np.allclose(outputs, earlier, rtol=0, atol=0.5) for earlier in tried):
            return
        start = power_flow(study, replace(point, p_mw=outputs))[0] if tried else starting_point(study, outputs)
        tried.append(outputs)
        attempt = _descend_into(job, model, descend, outputs, start)
        yield attempt
        if not attempt.optimum:
            return
        point = attempt.optimum


def _descend_into(job: Job, model: Block, descend: Descent, outputs: np.ndarray, start: Schedule) -> Attempt:
    write_schedule(model, job.study, start)
    with _confined(model, job.study, outputs):
        attempt = descend(_STAY_NEAR)
    if attempt.converged or not job.budget.remaining:
        return attempt
    # The valleys do not suit a limit that the search cannot see.
    write_schedule(model, job.study, starting_point(job.study, outputs))
    return descend(None)


@contextmanager
def _confined(model: Block, study: Study, outputs: np.ndarray) -> Iterator[None]:
    """Bound each output to its valley, within the bounds that it has."""
    base, saved = study.network.base_mva, []
    for g, unit, row, t in running(model, study):
        if not unit.valve_point and not unit.prohibited_mw:
            continue
        variable = model.p_pu[unit.name, t]
        low_mw, high_mw = _valley_around(unit, outputs[row, g])
        low = max(low_mw / base, -np.inf if variable.lb is None else variable.lb)
        high = min(high_mw / base, np.inf if variable.ub is None else variable.ub)
        if low <= high:
            saved.append((variable, variable.lower, variable.upper))
            variable.bounds = float(low), float(high)
    try:
        yield
    finally:
        for variable, low, high in saved:
            variable.bounds = low, high


def _valley_around(unit: Unit, p: float) -> tuple[float, float]:
    """Between the zones beside `p`, and between the crests around it unless it is near one."""
    lows = [high for low, high in unit.prohibited_mw if p >= (low + high) / 2]
    highs = [low for low, high in unit.prohibited_mw if p < (low + high) / 2]
    if unit.valve_point:
        _, f, origin = unit.valve_point
        width = np.pi / f
        cusp = origin + width * round((p - origin) / width)
        lows.append(min(cusp - width / 2, p - width / 4))
        highs.append(max(cusp + width / 2, p + width / 4))
    return max(lows, default=-np.inf), min(highs, default=np.inf)
