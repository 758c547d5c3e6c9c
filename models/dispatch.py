"""The dispatch as one Pyomo model over all periods."""

from collections.abc import Callable

import pyomo.environ as pyo

from ..data.scales import money_scale
from ..data.study import Study
from . import (
    contracts,
    controls,
    end_limits,
    fuel,
    joins,
    network,
    nonconvex,
    ramps,
    reserves,
    states,
    storage,
    units,
    unserved,
)
from .components import (
    Block,
    entries,
    forget_rules,
    no_garbage_collection,
    total,
)


def build_dispatch(study: Study, between_steps: Callable[[], None] = lambda: None) -> Block:
    """Equations 1 to 16. `between_steps` may raise, to end a long build early."""
    with no_garbage_collection():
        m = build_periods(study, between_steps)
        contracts.add_contracts(m, study)
        ramps.add_ramps(m, study)
        end_limits.add_end_limits(m, study)
        states.add_switching_costs(m, study)
        storage.add_storage(m, study)
        nonconvex.add_valve_points(m, study)
        nonconvex.add_prohibited_zones(m, study)
        reserves.add_stored_reserves(m, study)
        joins.add_joins(m, study)
        add_total_cost(m, study)
    m.built_in = {*m.component_map(), "after_outage"}  # whatever else it comes to hold is the user's
    m.built_cost = m.total_cost.expr
    forget_rules(m)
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
    m.scaling_factor[m.total_cost] = money_scale(study)
