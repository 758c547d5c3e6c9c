"""The commitment problem: a MILP with the dispatch's units, reserves and contracts, and cuts for its network."""

import numpy as np
import pyomo.environ as pyo

from ..data.study import Study
from . import contracts, end_limits, fuel, joins, ramps, reserves, states, storage, switching, units, unserved
from .components import Block, Index, Relation, add_rows, entries, forget_rules, no_garbage_collection, total
from .dispatch import add_total_cost, new_model
from .either_or import add_switches
from .make_up import window_choices
from .stand_ins import StandIns


def build_commitment(study: Study) -> Block:
    """The choice of which units run, as a Pyomo MILP. It knows the network only by each island's load."""
    with no_garbage_collection():
        m = new_model(study)
        m.stand_ins = StandIns(m, study)
        switching.add_state_variables(m, study)
        switching.add_minimum_times(m, study)
        switching.add_start_steps(m, study)
        states.add_switching_costs(m, study)
        units.add_outputs(m, study)
        units.add_costs(m, study, m.stand_ins)
        fuel.add_fuel(m, study, m.stand_ins)
        contracts.add_contracts(m, study)
        add_switches(m, [*window_choices(m, study.supplies), *fuel.needed_segment_choices(m, study)])
        storage.add_storage(m, study, "linear")
        add_switches(m, storage.direction_choices(m, study), "discharges")
        reserves.add_reserves(m, study)
        ramps.add_ramps(m, study)
        end_limits.add_end_limits(m, study)
        if study.reserves:
            reserves.add_ramp_shares(m, study)
        units.add_limits_by_state(m, study, _implied_limits(m, study))
        unserved.add_unserved(m, study)
        _add_island_balances(m, study)
        m.network_cuts = pyo.ConstraintList(doc="What AC solves have shown of losses, voltages and congestion")
        reserves.add_stored_reserves(m, study)
        joins.add_joins(m, study)
        add_total_cost(m, study)
    forget_rules(m)
    return m


def _implied_limits(m: Block, study: Study) -> set[Index]:
    """The output limits that a reserve's room or a fuel curve's corners state already."""
    periods = study.periods
    implied = {(name, t, "p", "most" if side == "up" else "least") for name, t, side in entries(m, "reserve_room")}
    for g in (g for members in study.pools.values() for g in members):
        name = study.network.unit_name(g)
        if (name, 1, 0) in m.fuel_weight:
            xs = fuel.corners_of(study, g)
            for side, is_corner in (
                ("least", periods.p_min_mw[:, g] == xs[0]),
                ("most", periods.p_max_mw[:, g] == xs[-1]),
            ):
                implied |= {(name, row + 1, "p", side) for row in np.flatnonzero(is_corner).tolist()}
    return implied


def _add_island_balances(m: Block, study: Study) -> None:
    """Σ P + unserved >= load, as the losses are yet to be learned. Without a network the two are equal."""
    network, topology = study.network, study.topology
    loads, numbers = study.periods.load_mw / network.base_mva, network.buses.number.tolist()
    shed = {
        key: float(loads[key[1] - 1, network.buses.position[key[0]]]) * share
        for key, share in entries(m, "unserved_share").items()
        if share.ub
    }
    if study.unserved_price is not None:
        unserved.add_unserved_cost(m, study, shed)
    rows: dict[Index, Relation] = {}
    for row, i in np.argwhere(topology.reference).tolist() if network.never_creates_power else ():
        members, t = topology.island[row] == topology.island[row, i], row + 1
        terms = [m.p_pu[unit.name, t] for unit in network.units if unit.in_service and members[unit.bus]]
        terms += [shed[numbers[j], t] for j in np.flatnonzero(members) if (numbers[j], t) in shed]
        load = float(loads[row, members].sum())
        if terms:
            rows[numbers[i], t] = total(terms) >= load if study.has_network else total(terms) == load
    add_rows(m, "island_balance", rows, "By the island's reference bus")
