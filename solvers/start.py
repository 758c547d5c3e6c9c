"""The starting point: an AC power flow at the study's own dispatch, or at the merit order."""

from typing import Any

import numpy as np

from ..data.study import Study
from ..models.dispatch import build_dispatch
from ..results.powerflow import power_flow
from ..results.schedule import STATE, Schedule, by_island
from .transfer import write_schedule

_STEPS = 8  # of each unit's range in the merit order
_LOSS_SHARE = 0.02  # a guess; the slack bus makes up the difference


def build_model(study: Study) -> Any:
    """The dispatch as a plain Pyomo ConcreteModel, with its variables at the starting power flow."""
    model = build_dispatch(study)
    write_schedule(model, study, starting_point(study))
    return model


def starting_point(study: Study, p_mw: np.ndarray | None = None) -> Schedule:
    """A period whose power flow fails is tried with the load shared evenly, and else keeps flat voltages."""
    network, periods = study.network, study.periods
    start = Schedule.flat(study)
    given = periods.p_start_mw * periods.unit_on
    start.p_mw = np.where(np.isnan(given), _dispatch(study, by_merit=True), given) if p_mw is None else p_mw.copy()
    if not study.has_network:
        return start
    start.q_mvar = np.nan_to_num(periods.q_start_mvar) * periods.unit_on
    regulated = network.at_buses(periods.unit_on & np.isnan(periods.q_start_mvar)) > 0
    point, converged = power_flow(study, start, regulated)
    if (rows := np.flatnonzero(~converged)).size and p_mw is None:
        rest, second = study.select(rows), start.select(rows)
        second.p_mw = _dispatch(rest, by_merit=False)
        second = power_flow(rest, second)[0]
        for name in STATE:
            getattr(point, name)[rows] = getattr(second, name)
    return point


def output_ranges(study: Study) -> tuple[np.ndarray, np.ndarray]:
    """The units' limits, with the infinite ones replaced by what the whole load could ask."""
    periods = study.periods
    far = 2 * np.abs(periods.load_mw).sum(axis=1, keepdims=True) + 1
    low = np.where(np.isfinite(periods.p_min_mw), periods.p_min_mw, np.minimum(-far, periods.p_max_mw))
    return low, np.where(np.isfinite(periods.p_max_mw), periods.p_max_mw, np.maximum(far, low))


def _dispatch(study: Study, by_merit: bool) -> np.ndarray:
    """Outputs that meet each island's load: the cheapest first, or each unit at the same share of its range."""
    network, periods = study.network, study.periods
    low, high = output_ranges(study)
    idle = network.of_units("is_dc_terminal")
    low, high = (np.where(idle, np.clip(0.0, low, high), limit) for limit in (low, high))
    at, load = network.unit_bus, periods.load_mw * (1 + _LOSS_SHARE * study.has_network)
    wanted = by_island(study, load - network.at_buses(low))[:, at]
    if not by_merit:
        room = by_island(study, network.at_buses(high - low))[:, at]
        return low + (high - low) * np.clip(wanted / np.maximum(room, 1e-9), 0, 1)

    edges = np.linspace(low.min(axis=0), high.max(axis=0) + 1e-6, _STEPS + 1).T
    slopes = np.zeros((len(at), _STEPS))
    for g, unit in enumerate(network.units):
        if unit.in_service:
            price = study.contracts[unit.contract].price if unit.contract else 0.0
            costs = (unit.cost(edges[g]) if unit.cost else 0.0 * edges[g]) + (price and price * unit.fuel(edges[g]))
            slopes[g] = np.diff(costs) / np.diff(edges[g])
    rank = np.unique(slopes.round(6), return_inverse=True)[1].reshape(slopes.shape)
    below, above = np.zeros(low.shape), np.full(low.shape, rank.max() + 1.0)
    for _ in range(int(np.log2(rank.max() + 1)) + 12):  # bisect on how far up the merit order each island goes
        level = (below + above) / 2
        raised = (high - low) * np.clip(level[..., None] - rank, 0, 1).mean(axis=2)
        short = by_island(study, network.at_buses(raised))[:, at] < wanted
        below, above = np.where(short, level, below), np.where(short, above, level)
    return low + raised
