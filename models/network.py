"""The network in each period: voltages, flows, both power balances and the branch limits (equations 2 and 6 to 14).

Each function adds components to a Pyomo block whose set `periods` numbers the rows of the study. The controls
and the shares of load shed are those of the block's model.
"""

from collections.abc import Iterator, Mapping

import numpy as np
import pyomo.environ as pyo

from ..data.study import Study
from .components import (
    Block,
    Index,
    Relation,
    Term,
    add_rows,
    entries,
    finite,
    parameter,
    total,
)
from .equations import FLOWS, branch_flows, flow_coefficients
from .ties import add_tie_voltages, tie_flows
from .unserved import add_unserved_cost

ByBus = dict[tuple[int, int], Term]  # by the numbers of a bus and a period


def add_sets(m: Block, study: Study, periods: list[int]) -> None:
    network = study.network
    m.periods = pyo.Set(initialize=periods)
    m.buses = pyo.Set(initialize=network.buses.number[study.topology.bus_on.any(axis=0)].tolist())
    m.units = pyo.Set(initialize=[unit.name for unit in network.units if unit.in_service])
    used = np.flatnonzero(study.topology.branch_on.any(axis=0))
    m.branches = pyo.Set(initialize=[network.branches.names[k] for k in used])


def live_branches(m: Block, study: Study) -> Iterator[tuple[int, str, int, int, list[int]]]:
    """Each branch's position, name and two bus numbers, and the periods in which it is on."""
    branches, numbers = study.network.branches, study.network.buses.number
    starts, ends = numbers[branches.start].tolist(), numbers[branches.end].tolist()
    periods, on = list(m.periods), study.topology.branch_on
    always = np.ravel(on.all(axis=0))
    for name in m.branches:
        k = branches.position[name]
        yield k, name, starts[k], ends[k], periods if always[k] else [periods[t] for t in np.flatnonzero(on[:, k])]


def by_bus(m: Block, study: Study, values: np.ndarray) -> ByBus:
    """An array of shape (periods, buses), keyed like the model's components."""
    position, columns = study.network.buses.position, values.T.tolist()
    return {(bus, t): value for bus in m.buses for t, value in zip(m.periods, columns[position[bus]], strict=True)}


def add_voltages(m: Block, study: Study) -> None:
    """Equation 7: U_min <= U <= U_max. Each island's reference bus keeps its angle, and a dead bus is at zero."""
    buses, topology = study.network.buses, study.topology
    m.vm_pu = pyo.Var(m.buses, m.periods, initialize=1.0, doc="Voltage magnitude")
    m.va_rad = pyo.Var(m.buses, m.periods, initialize=0.0, doc="Voltage angle")
    low, high = np.maximum(buses.vm_min_pu, 0).tolist(), finite(buses.vm_max_pu)
    for (bus, _), vm in m.vm_pu.items():
        i = buses.position[bus]
        vm.lower, vm.upper = low[i], high[i]
    periods, modelled = list(m.periods), topology.bus_on.any(axis=0)
    for t, i in np.argwhere(topology.reference | (modelled & ~topology.bus_on)):
        key = int(buses.number[i]), periods[t]
        m.va_rad[key].fix(float(np.radians(buses.va_deg[i])))
        if not topology.bus_on[t, i]:
            m.vm_pu[key].bounds = 0, 0


def add_flows(m: Block, study: Study) -> None:
    """Equations 9 to 12: the power into each branch at each end. Each form of it also sets `squared_voltage`."""
    vm, va = dict(m.vm_pu.items()), dict(m.va_rad.items())
    taps, shifters = entries(m.model(), "tap"), entries(m.model(), "shift_rad")
    m.squared_voltage = squared = {key: magnitude**2 for key, magnitude in vm.items()}
    weights, shifts = flow_coefficients(study.network.branches), np.radians(study.network.branches.shift_deg).tolist()
    flows = {}
    for k, name, start, end, periods in live_branches(m, study):
        varies, is_shifter = (name, periods[0]) in taps, (name, periods[0]) in shifters
        for t in periods:
            i, j = (start, t), (end, t)
            shift = shifters[name, t] if is_shifter else shifts[k]
            theta = va[i] - va[j] - shift if is_shifter or shifts[k] else va[i] - va[j]
            near, w = squared[i], vm[i] * vm[j]
            if varies:
                near, w = near / taps[name, t] ** 2, w / taps[name, t]
            flows[name, t] = branch_flows(weights[k], near, squared[j], w * pyo.cos(theta), w * pyo.sin(theta))
    name_flows(m, study, flows)
    add_tie_voltages(m, study, taps, shifters)


def name_flows(m: Block, study: Study, flows: Mapping[tuple[str, int], list[Term]]) -> None:
    branches = study.network.branches
    if ties := {branches.names[k]: k for k in np.flatnonzero(branches.is_tie).tolist()}:
        flows = {
            (name, t): tie_flows(m, study, ties[name], t, own) if name in ties else own
            for (name, t), own in flows.items()
        }
    m.branch_periods = pyo.Set(initialize=list(flows), dimen=2, doc="Each branch in each period in which it is on")
    for j, name in enumerate(FLOWS):
        m.add_component(name, pyo.Expression(m.branch_periods, rule=lambda _, k, t, j=j: flows[k, t][j]))


def add_balance(m: Block, study: Study) -> None:
    """Equation 2: generation - flows out - shunt = load, at each bus, for P and for Q. Equation 14: the losses.

    A load that depends on its voltage also draws load * (current_share (U - 1) + admittance_share (U² - 1)).
    A shunt that varies injects its setting times U², unless the model has `switched_pu` for that.
    """
    buses, periods, shed = study.network.buses, study.periods, entries(m.model(), "unserved_share")
    squared = m.squared_voltage
    shed_pu = _add_balance_of("p", m, study, squared, periods.load_mw, _fixed_shunts(m, study, squared, buses.shunt_mw))
    if shed and m is m.model():
        add_unserved_cost(m, study, shed_pu)
    if not study.has_network:
        return
    if study.is_ac:
        switched = {key: b * squared[key] for key, b in entries(m.model(), "shunt_pu").items() if key in squared}
        switched |= dict(entries(m, "switched_pu").items())
        shunts = _fixed_shunts(m, study, squared, -buses.shunt_mvar) | {key: -term for key, term in switched.items()}
        _add_balance_of("q", m, study, squared, periods.load_mvar, shunts)
    lost: dict[int, list[Term]] = {t: [] for t in m.periods}
    for ((_, t), sent), received in zip(m.p_from_pu.items(), m.p_to_pu.values(), strict=True):
        lost[t] += sent, received
    m.loss_pu = pyo.Expression(m.periods, rule=lambda _, t: total(lost[t]), doc="Active losses in the branches")


def _fixed_shunts(m: Block, study: Study, squared: ByBus, at_1_pu: np.ndarray) -> ByBus:
    """What the fixed shunts draw, by bus and period."""
    sizes = dict(zip(study.network.buses.position, (at_1_pu / study.network.base_mva).tolist(), strict=True))
    return {(bus, t): sizes[bus] * squared[bus, t] for bus in m.buses if sizes[bus] for t in m.periods}


def _add_balance_of(kind: str, m: Block, study: Study, squared: ByBus, demand: np.ndarray, shunts: ByBus) -> ByBus:
    """Adds the balance of P or of Q, and returns what each bus sheds."""
    network, base, shed = study.network, study.network.base_mva, entries(m.model(), "unserved_share")
    load = parameter(by_bus(m, study, demand / base), m.buses, m.periods)
    m.add_component(f"{kind}_load_pu", load)

    live = [key for key, on in by_bus(m, study, study.topology.bus_on).items() if on]
    drawn = {key: [shunts[key]] if key in shunts else [] for key in live}
    at_start, at_end = (dict(m.component(f"{kind}_{end}_pu").items()) for end in ("from", "to"))
    for _, name, start, end, periods in live_branches(m, study):
        for t in periods:
            drawn[start, t].append(at_start[name, t])
            drawn[end, t].append(at_end[name, t])
    beyond = {key: load[key] * share for key, share in _change_with_voltage(kind, m, study, squared) if key in drawn}
    shed_pu = {key: shed[key] * (load[key] + beyond.get(key, 0)) for key in (drawn if shed else ())}
    for key, term in [*beyond.items(), *((key, -term) for key, term in shed_pu.items())]:
        drawn[key].append(term)

    units_at: dict[int, list[str]] = {bus: [] for bus in network.buses.position}
    for unit in network.units:
        if unit.in_service:
            units_at[int(network.buses.number[unit.bus])].append(unit.name)
    output, rows = m.component(f"{kind}_pu"), {}
    for (bus, t), terms in drawn.items():
        made = [output[name, t] for name in units_at[bus]]
        rows[bus, t] = total([*made, -total(terms)]) == load[bus, t]
    add_rows(m, f"{kind}_balance", rows, "Generation - flows out - shunt = load")
    return shed_pu


def _change_with_voltage(kind: str, m: Block, study: Study, squared: ByBus) -> Iterator[tuple[tuple[int, int], Term]]:
    """How each load changes with its voltage, as a share of the load at 1 pu."""
    buses = study.network.buses
    for i in np.flatnonzero(buses.load_depends_on_voltage & study.topology.bus_on.any(axis=0)):
        shares = np.array([buses.current_share[i], buses.admittance_share[i]])
        current, admittance = (shares.real if kind == "p" else shares.imag).tolist()
        for key in ((int(buses.number[i]), t) for t in m.periods):
            yield key, current * (m.vm_pu[key] - 1) + admittance * (squared[key] - 1)


def add_flow_limits(m: Block, study: Study) -> None:
    """Equation 6 at both ends, which in DC carry the same: |p| <= limit, or p² + q² <= limit².

    The latter is divided by twice the limit, so that its residual is the overload in per unit.
    """
    limits = finite(study.network.branches.limit / study.network.base_mva)
    for side, end in enumerate(("from", "to") if study.is_ac else ("from",)):
        p, q = (dict(m.component(f"{kind}_{end}_pu").items()) for kind in "pq")
        rows: dict[Index, Relation] = {}
        for k, name, *ends, periods in live_branches(m, study):
            limit = limits[k]
            if not limit:
                continue
            for t in periods:
                if study.flow_limit == "mw":
                    rows[name, t] = (-limit, p[name, t], limit)
                    continue
                size = 0.5 / limit * (p[name, t] ** 2 + q[name, t] ** 2)
                if study.network.branches.limits_current[k]:
                    size = size / m.squared_voltage[ends[side], t]
                rows[name, t] = size <= limit / 2
        add_rows(m, f"flow_limit_{end}", rows, f"Loading at the {end}-end, in the study's measure")


def add_angle_limits(m: Block, study: Study) -> None:
    """angle_min <= δi - δk <= angle_max."""
    branches, va = study.network.branches, dict(m.va_rad.items())
    low, high = finite(np.radians(branches.angle_min_deg)), finite(np.radians(branches.angle_max_deg))
    rows = {
        (name, t): (low[k], va[start, t] - va[end, t], high[k])
        for k, name, start, end, periods in live_branches(m, study)
        if low[k] is not None or high[k] is not None
        for t in periods
    }
    add_rows(m, "angle_limit", rows, "Angle across the branch")
