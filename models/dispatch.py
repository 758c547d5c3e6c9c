"""The dispatch as one Pyomo model over all periods."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo

from ..data.study import Study
from . import contracts, controls, fuel, joins, network, nonconvex, ramps, reserves, states, storage, units, unserved
from .components import (
    Block,
    Row,
    entries,
    no_garbage_collection,
    total,
)


def build_dispatch(study: Study, between_steps: Callable[[], None] = lambda: None) -> Block:
    """Equations 1 to 16. `between_steps` may raise, to end a long build early."""
    with no_garbage_collection():
        m = build_periods(study, between_steps)
        contracts.add_contracts(m, study)
        ramps.add_ramps(m, study)
        ramps.add_end_limits(m, study)
        states.add_switching_costs(m, study)
        storage.add_storage(m, study)
        nonconvex.add_valve_points(m, study)
        nonconvex.add_prohibited_zones(m, study)
        joins.add_joins(m, study)
        add_total_cost(m, study)
    m.built_in = {*m.component_map(), "after_outage"}  # whatever else it comes to hold is the user's
    return m


def build_periods(study: Study, between_steps: Callable[[], None] = lambda: None) -> Block:
    """All that each period has by itself."""
    m = new_model(study)
    states.add_states(m, study)
    units.add_outputs(m, study)
    units.add_costs(m, study)
    fuel.add_fuel(m, study)
    reserves.add_reserves(m, study)
    unserved.add_unserved(m, study)
    network.add_voltages(m, study)
    controls.add_controls(m, study)
    storage.add_converter_ratings(m, study)
    between_steps()
    squared = network.add_flows(m, study)
    between_steps()
    network.add_balance(m, study, squared)
    between_steps()
    network.add_flow_limits(m, study, squared)
    between_steps()
    network.add_angle_limits(m, study)
    m.built_in = set(m.component_map())
    return m


def new_model(study: Study) -> Block:
    m = pyo.ConcreteModel(study.name or "dispatch")
    m.study = study
    m.scaling_factor = pyo.Suffix(direction=pyo.Suffix.LOCAL)
    network.add_sets(m, study, list(range(1, len(study.periods) + 1)))
    return m


def add_total_cost(m: Block, study: Study) -> None:
    """Equations 1 and 16: the units' costs over all periods and the contracts' fuel, with starts and unserved load."""
    hours = zip(m.periods, study.periods.hours.tolist(), strict=True)
    running = [h * total([m.cost_per_hour[name, t] for name in m.units]) for t, h in hours]
    shedding = [float(study.periods.hours[t - 1]) * rate for t, rate in entries(m, "unserved_cost_per_hour").items()]
    others = [*m.fuel_cost.values(), *m.switching_cost.values(), *entries(m, "join_cost").values()]
    m.total_cost = pyo.Objective(expr=total([*running, *others, *shedding]))


def added_constraints(m: Block) -> Iterator[Row]:
    """The active constraints that a user has added to a dispatch model."""
    for name, component in m.component_map(active=True).items():
        if name in getattr(m, "built_in", ()):
            continue
        if component.ctype is pyo.Constraint:
            yield from (row for row in component.values() if row.active)
        elif component.ctype is pyo.Block:
            for block in component.values():
                yield from block.component_data_objects(pyo.Constraint, active=True)


def study_of(m: Block) -> Study:
    """The study of a dispatch model, with the loads and contract terms that its Params hold now."""
    study = contracts.with_terms_of(m, m.study)
    loads, base = {}, study.network.base_mva
    for field, component in (("load_mw", "p_load_pu"), ("load_mvar", "q_load_pu")):
        old = getattr(study.periods, field)
        new = old / base
        for (bus, t), load in entries(m, component).items():
            new[t - 1, study.network.buses.position[bus]] = load.value
        loads[field] = np.where(new == old / base, old, new * base)
    return replace(study, periods=replace(study.periods, **loads))
