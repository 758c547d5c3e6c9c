"""Reserves: Σ held = required, P + held up <= P_max * on, and P - held down >= P_min * on."""

from collections import defaultdict

import numpy as np
import pyomo.environ as pyo

from ..data.study import Study
from .components import Block, Index, Relation, Variable, add_rows, total
from .states import resting


def add_reserves(m: Block, study: Study) -> None:
    if not study.reserves:
        return
    network, periods, base = study.network, study.periods, study.network.base_mva
    m.reserve_pu = pyo.Var(pyo.Any, dense=False, initialize=0.0, doc="By reserve, unit and period")
    by_reserve: dict[Index, list[Variable]] = defaultdict(list)
    by_unit: dict[Index, list[Variable]] = defaultdict(list)
    for r, g in study.holdings:
        reserve, unit = study.reserves[r], network.units[g]
        ample = 2 * periods.reserve_mw[:, r] * unit.stands_for  # it never binds
        most = np.minimum(ample, reserve.most_mw(unit)) / base
        for row in np.flatnonzero((most > 0) & (periods.p_min_mw[:, g] < periods.p_max_mw[:, g])).tolist():
            held, on = m.reserve_pu[reserve.name, unit.name, row + 1], m.on[unit.name, row + 1]
            held.bounds = 0, float(most[row]) * (1 if on.is_variable_type() else on)
            by_reserve[r, row].append(held)
            by_unit[g, row, reserve.is_up].append(held)

    required = {
        (study.reserves[r].name, row + 1): total(held) == float(periods.reserve_mw[row, r]) / base
        for (r, row), held in by_reserve.items()
    }
    add_rows(m, "reserve_required", required, "What the units hold is what is required")
    rooms: dict[Index, Relation] = {}
    for (g, row, is_up), held in by_unit.items():
        key, limit = (network.unit_name(g), row + 1), float((periods.p_max_mw if is_up else periods.p_min_mw)[row, g])
        if np.isfinite(limit):
            room = (limit / base * m.on[key] - m.p_pu[key]) * (1 if is_up else -1)
            rooms[*key, "up" if is_up else "down"] = total(held) - room - resting(m.on[key]) <= 0
    add_rows(m, "reserve_room", rooms, "A unit's reserves of one direction share its room")


def add_ramp_shares(m: Block, study: Study) -> None:
    """held <= its bound * on. For whole states it says nothing new, but it tightens the relaxation."""
    network, rows = study.network, {}
    rooms = (study.periods.p_max_mw - study.periods.p_min_mw) / network.base_mva
    for (reserve, name, t), held in m.component("reserve_pu").items():
        if held.ub < rooms[t - 1, network.unit_position[name]]:  # or else `reserve_room` says as much
            rows[reserve, name, t] = held - held.ub * m.on[name, t] <= 0
    add_rows(m, "reserve_share", rows, "A unit that is partly on holds only that part")
