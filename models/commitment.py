"""The commitment problem: a MILP with the dispatch's units, reserves and contracts, and cuts for its network."""

import numpy as np
import pyomo.environ as pyo

from ..data.study import Study
from . import contracts, fuel, joins, ramps, reserves, states, storage, switching, units, unserved
from .components import Block, Index, Relation, add_rows, entries, no_garbage_collection, total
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
        ramps.add_ramps(m, study)
        ramps.add_end_limits(m, study)
        reserves.add_reserves(m, study)
        if study.reserves:
            reserves.add_ramp_shares(m)
        unserved.add_unserved(m, study)
        _add_island_balances(m, study)
        m.network_cuts = pyo.ConstraintList(doc="What AC solves have shown of losses, voltages and congestion")
        joins.add_joins(m, study)
        add_total_cost(m, study)
    return m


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
