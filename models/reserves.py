"""Reserves: Σ held = required, P + held up <= P_max * on, and P - held down >= P_min * on."""

from collections import defaultdict

import numpy as np
import pyomo.environ as pyo

from ..data.study import Study
from .components import Block, Index, Relation, Term, Variable, add_rows, total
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
        ample = 2 * periods.reserve_mw[:, r]  # it never binds
        most = np.minimum(ample, reserve.most_mw(unit)) / base
        for row in np.flatnonzero((most > 0) & (periods.p_min_mw[:, g] < periods.p_max_mw[:, g])).tolist():
            held, on = m.reserve_pu[reserve.name, unit.name, row + 1], m.on[unit.name, row + 1]
            held.bounds = 0, float(most[row]) * (1 if on.is_variable_type() else on)
            by_reserve[r, row].append(held)
            by_unit[g, row, reserve.is_up].append(held)

    needs = {(r, row + 1): float(periods.reserve_mw[row, r]) / base for r, row in by_reserve}
    m.required_pu = pyo.Param(pyo.Any, mutable=True, within=pyo.Any, initialize=needs, doc="By the reserve's position")
    required = {
        (study.reserves[r].name, row + 1): total(held) == m.required_pu[r, row + 1]
        for (r, row), held in by_reserve.items()
    }
    add_rows(m, "reserve_required", required, "What the units hold is what is required")
    _add_rooms(m, study, by_unit)


def _add_rooms(m: Block, study: Study, by_unit: dict[Index, list[Variable]]) -> None:
    network, periods = study.network, study.periods
    rows: dict[Index, Relation] = {}
    m.edge_pu = pyo.Param(pyo.Any, mutable=True, within=pyo.Any, doc="In a model of one period: a unit's limit")
    for (g, row, is_up), held in by_unit.items():
        store, key = network.units[g].store, (network.unit_name(g), row + 1)
        limit = (store.power_range_mw if store else (periods.p_min_mw[row, g], periods.p_max_mw[row, g]))[is_up]
        if np.isfinite(limit):
            edge = float(limit) / network.base_mva
            if len(periods) == 1 and not store:  # its data may be swapped for another period's
                m.edge_pu[g, is_up] = edge
                edge = m.edge_pu[g, is_up]
            room = (edge * m.on[key] - m.p_pu[key]) * (1 if is_up else -1)
            rows[*key, "up" if is_up else "down"] = total(held) - room - resting(m.on[key]) <= 0
    add_rows(m, "reserve_room", rows, "A unit's reserves of one direction share its room")


def reach(m: Block, study: Study, g: int, t: int) -> Term:
    """A unit's output, with the reserves that it holds within its ramp."""
    name = study.network.unit_name(g)
    keys = [(study.reserves[study.holdings[j][0]].name, name, t) for j in study.holdings_within_ramp.get(g, ())]
    return total([m.p_pu[name, t], *(m.reserve_pu[key] for key in keys if key in m.reserve_pu)])


def add_stored_reserves(m: Block, study: Study) -> None:
    """Σ held up * sustain_h <= (energy - min) * its efficiency, and likewise held down within the room that is left."""
    called = defaultdict(list)
    for r, g in study.holdings:
        reserve, name = study.reserves[r], study.network.unit_name(g)
        for t in m.periods if g in study.network.stores else ():
            if (reserve.name, name, t) in m.reserve_pu:
                called[g, t, reserve.is_up].append(reserve.sustain_h * m.reserve_pu[reserve.name, name, t])
    rows: dict[Index, Relation] = {}
    for (g, t, is_up), terms in called.items():
        store, name = study.network.stores[g], study.network.unit_name(g)
        if is_up:
            spare = (m.energy_puh[name, t] - m.energy_puh[name, t].lb) * store.discharge_efficiency
        else:
            spare = (m.energy_puh[name, t].ub - m.energy_puh[name, t]) / store.charge_efficiency
        rows[name, t, "up" if is_up else "down"] = total(terms) - spare <= 0
    add_rows(m, "reserve_energy", rows, "A store can keep up its reserves")
