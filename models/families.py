"""The families of constraints, listed once. Every model of a study is built from this list, in its own form."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from enum import IntEnum
from typing import get_args

import pyomo.environ as pyo

from ..data.scales import money_scale
from ..data.study import Study
from . import (
    boundaries,
    cone,
    contracts,
    controls,
    dc,
    emissions,
    end_limits,
    fuel,
    islands,
    network,
    nonconvex,
    ramps,
    reserves,
    stand_ins,
    states,
    storage,
    switching,
    tanks,
    tightening,
    units,
    unserved,
)
from .components import Block, entries, forget_rules, no_garbage_collection, total
from .either_or import add_switches
from .forms import Form, Grid, Problem

_OTHER_COSTS = ("fuel_cost", "switching_cost", "boundary_cost", "emission_cost", "fill_cost")


class Scope(IntEnum):
    """How much of a study a model states. Each holds the ones before it."""

    OPERATING_POINT = 1  # what must hold after an outage too
    PERIOD = 2  # all that each period has by itself
    STUDY = 3


@dataclass(frozen=True)
class Family:
    add: Callable[[Block, Study], None]
    scope: Scope
    problems: Collection[Problem] = get_args(Problem)
    grids: Collection[Grid] = get_args(Grid)


def _add_choices(m: Block, study: Study) -> None:
    """The either-or choices that a smooth model leaves to a search, as binary variables."""
    add_switches(m, [*contracts.window_choices(m, study.supplies), *fuel.needed_segment_choices(m, study)])
    add_switches(m, storage.direction_choices(m, study), "discharges")


def _add_total_cost(m: Block, study: Study) -> None:
    """Equations 1 and 16: the units' costs over all periods and the contracts' fuel, with starts and unserved load."""
    hours = zip(m.periods, study.periods.present_hours.tolist(), strict=True)
    running = [h * total([m.cost_per_hour[name, t] for name in m.units]) for t, h in hours]
    present_hours = study.periods.present_hours.tolist()
    shedding = [present_hours[t - 1] * rate for t, rate in entries(m, "unserved_cost_per_hour").items()]
    others = [cost for name in _OTHER_COSTS for cost in entries(m, name).values()]
    m.total_cost = pyo.Objective(expr=total([*running, *others, *shedding]))
    m.scaling_factor[m.total_cost] = money_scale(study)


_POINT, _PERIOD, _STUDY = Scope
_BUSES: list[Grid] = ["ac", "cone", "dc"]

# A family may use the components of those above it.
FAMILIES = (
    Family(states.add_states, _PERIOD, ["exact", "convex"]),
    Family(switching.add_state_variables, _PERIOD, ["linear"]),
    Family(units.add_outputs, _POINT),
    Family(units.add_exact_curves, _PERIOD, ["exact"]),
    Family(fuel.add_convex_curves, _PERIOD, ["convex"]),
    Family(stand_ins.add_linear_curves, _PERIOD, ["linear"]),
    Family(units.add_costs, _PERIOD),
    Family(fuel.add_fuel, _PERIOD),
    Family(reserves.add_reserves, _PERIOD),
    Family(unserved.add_unserved, _PERIOD),
    Family(network.add_voltages, _POINT, grids=["ac", "dc"]),
    Family(controls.add_controls, _PERIOD, grids=["ac", "dc"]),
    Family(network.add_flows, _POINT, grids=["ac"]),
    Family(cone.add_flows, _POINT, grids=["cone"]),
    Family(dc.add_flows, _POINT, grids=["dc"]),
    Family(storage.add_converter_ratings, _POINT),
    Family(network.add_balance, _POINT, grids=_BUSES),
    Family(islands.add_balance, _POINT, grids=["islands"]),
    Family(network.add_flow_limits, _POINT, grids=_BUSES),
    Family(network.add_angle_limits, _PERIOD, grids=["ac", "dc"]),
    Family(contracts.add_contracts, _STUDY),
    Family(tanks.add_tanks, _STUDY),
    Family(emissions.add_emissions, _STUDY),
    Family(ramps.add_ramps, _STUDY),
    Family(end_limits.add_end_limits, _STUDY),
    Family(switching.add_minimum_times, _STUDY, ["linear"]),
    Family(switching.add_start_steps, _STUDY, ["linear"]),
    Family(states.add_switching_costs, _STUDY),
    Family(storage.add_storage, _STUDY),
    Family(reserves.add_stored_reserves, _STUDY),
    Family(nonconvex.add_valve_points, _STUDY, ["exact"]),
    Family(nonconvex.add_prohibited_zones, _STUDY, ["exact"]),
    Family(_add_choices, _STUDY, ["linear"]),
    Family(tightening.add_limits_by_state, _STUDY, ["linear"]),
    Family(boundaries.add_boundaries, _STUDY),
    Family(_add_total_cost, _STUDY),
)


def build(study: Study, form: Form, scope: Scope = _STUDY, between_steps: Callable[[], None] = lambda: None) -> Block:
    """A model of the study in this form. `between_steps` may raise, to end a long build early."""
    assert not study.has_dates_to_choose or scope < _STUDY  # the plan places them first
    m = pyo.ConcreteModel(study.name or "dispatch")
    m.study, m.form = study, form
    m.scaling_factor = pyo.Suffix(direction=pyo.Suffix.LOCAL)
    add_families(m, study, list(range(1, len(study.periods) + 1)), scope, between_steps)
    m.built_in = {*m.component_map(), "after_outage"}  # whatever else it comes to hold is the user's
    return m


def add_families(
    m: Block, study: Study, periods: list[int], scope: Scope, between_steps: Callable[[], None] = lambda: None
) -> None:
    """Adds the families to a model, or to a block of one. `periods` numbers the rows of the study."""
    form = m.model().form
    with no_garbage_collection():
        network.add_sets(m, study, periods)
        for family in FAMILIES:
            if family.scope <= scope and form.problem in family.problems and form.grid in family.grids:
                family.add(m, study)
                between_steps()
    forget_rules(m)
