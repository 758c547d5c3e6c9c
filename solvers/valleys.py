"""Valve points and prohibited zones: a search picks each unit's valley, and the method descends into it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ..data.study import Study
from ..models.units import running
from ..results.admittance import branch_flows
from ..results.audit import audit
from ..results.powerflow import power_flow
from ..results.schedule import Schedule
from .backends.base import Options
from .diagnosis import broken_by_user
from .run import Attempt, Run
from .start import starting_point
from .transfer import read_schedule, write_schedule
from .valley_milp import Row, choose_outputs

_MAX_ROUNDS = 5
_NUDGE_MW = 0.1
_STAY_NEAR = {"mu_init": 1e-4, "bound_push": 1e-5, "bound_frac": 1e-5}


def has_valleys(study: Study) -> bool:
    return any(unit.in_service and (unit.valve_point or unit.prohibited_mw) for unit in study.network.units)


def solve_in_valleys(run: Run, model: Any, method: Callable[[Options | None], Attempt]) -> Attempt:
    """With a network the search sees it linearised, so search and descent alternate until they agree."""
    study, point = run.study, read_schedule(model, run.study)
    terminal = study.network.of_units("is_dc_terminal")
    best: tuple[float, Attempt, list[Any]] | None = None
    tried: list[np.ndarray] = []
    for _ in range(_MAX_ROUNDS if study.has_network else 1):
        outputs = choose_outputs(study, _linearised(study, point), np.where(terminal, point.p_mw, np.nan), run.budget)
        if outputs is None or any(np.allclose(outputs, earlier, rtol=0, atol=0.5) for earlier in tried):
            break
        tried.append(outputs)
        if best:
            point.p_mw = outputs
        write_schedule(model, study, power_flow(study, point)[0] if best else starting_point(study, outputs))
        with _confined(model, study, outputs):
            attempt = method(_STAY_NEAR)
        if not attempt.converged and run.budget.remaining:  # the valleys do not suit a limit that the search cannot see
            write_schedule(model, study, starting_point(study, outputs))
            attempt = method(None)
        if not attempt.converged or not attempt.schedule:
            break
        verdict = audit(study, attempt.schedule, run.tolerance)
        if verdict.passed and not broken_by_user(model, run.tolerance):
            run.offer(attempt.schedule)
            if not best or verdict.objective < best[0]:
                best = verdict.objective, attempt, run.trace
        point = attempt.schedule.select(np.arange(len(study.periods)))
    if not best:
        return attempt if tried else method(None)
    _, attempt, run.trace = best
    assert attempt.schedule
    write_schedule(model, study, attempt.schedule)
    return attempt


@contextmanager
def _confined(model: Any, study: Study, outputs: np.ndarray) -> Iterator[None]:
    """Bound each output by the zones beside it, and by the crests around it unless it is near one."""
    base, saved = study.network.base_mva, []
    for g, unit, row, t in running(model, study):
        variable, p = model.p_pu[unit.name, t], outputs[row, g]
        lows = [high for low, high in unit.prohibited_mw if p >= (low + high) / 2]
        highs = [low for low, high in unit.prohibited_mw if p < (low + high) / 2]
        if unit.valve_point:
            _, f, origin = unit.valve_point
            width = np.pi / f
            cusp = origin + width * round((p - origin) / width)
            lows.append(min(cusp - width / 2, p - width / 4))
            highs.append(max(cusp + width / 2, p + width / 4))
        if lows or highs:
            low = max([x / base for x in lows] + [-np.inf if variable.lb is None else variable.lb])
            high = min([x / base for x in highs] + [np.inf if variable.ub is None else variable.ub])
            if low <= high:
                saved.append((variable, variable.lower, variable.upper))
                variable.bounds = float(low), float(high)
    try:
        yield
    finally:
        for variable, low, high in saved:
            variable.bounds = low, high


def _linearised(study: Study, point: Schedule) -> list[Row]:
    """Each island's balance with its marginal losses, and the flow limits within reach, from nudged power flows."""
    network, periods, rows = study.network, study.periods, []
    count, at = len(network.units), network.unit_bus
    for t in range(len(periods)):
        if not study.has_network:
            rows.append(Row(t, np.ones(count), periods.load_mw[t].sum(), periods.load_mw[t].sum()))
            continue
        movable = np.flatnonzero(periods.p_min_mw[t] < periods.p_max_mw[t])
        copies, nudged = study.select([t] * (1 + len(movable))), point.select([t] * (1 + len(movable)))
        nudged.p_mw[1 + np.arange(len(movable)), movable] += _NUDGE_MW
        solved, converged = power_flow(copies, nudged)
        p, trusted = solved.p_mw[0], converged.all()
        for i in np.flatnonzero(study.topology.slack[t]):
            weights = (study.topology.island[t, at] == study.topology.island[t, i]).astype(float)
            made = solved.p_mw[:, at == i].sum(axis=1)
            if trusted:
                weights[movable] = np.where(at[movable] == i, 1.0, (made[0] - made[1:]) / _NUDGE_MW)
            rows.append(Row(t, weights, weights @ p, weights @ p))
        flows = branch_flows(copies, solved)[0]
        slopes = (flows[1:] - flows[0]).real / _NUDGE_MW
        reach = np.abs(slopes).T @ np.minimum(periods.p_max_mw - periods.p_min_mw, 1e5)[t, movable]
        reactive = 0 if study.flow_limit == "mw" else flows[0].imag
        room = np.sqrt(np.maximum(network.branches.limit**2 - reactive**2, network.branches.limit**2 / 4))
        for k in np.flatnonzero(trusted & (np.abs(flows[0].real) + reach > room)):
            weights = np.zeros(count)
            weights[movable] = slopes[:, k].round(6)
            offset = weights @ p - flows[0, k].real
            rows.append(Row(t, weights, offset - room[k], offset + room[k]))
    return rows
