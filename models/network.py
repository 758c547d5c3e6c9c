"""The network in each period: voltages, flows, both power balances and the branch limits (equations 2 and 6 to 14).

Each function adds components to a Pyomo block whose set `periods` numbers the rows of the study.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pyomo.environ as pyo

from ..data.study import Study
from .equations import FLOWS, branch_flows, finite, flow_coefficients, total


def add_sets(m: Any, study: Study, periods: list[int]) -> None:
    network = study.network
    m.periods = pyo.Set(initialize=periods)
    m.buses = pyo.Set(initialize=network.buses.number[study.topology.bus_on.any(axis=0)].tolist())
    m.units = pyo.Set(initialize=[unit.name for unit in network.units if unit.in_service])
    used = np.flatnonzero(study.topology.branch_on.any(axis=0))
    m.branches = pyo.Set(initialize=[network.branches.names[k] for k in used])


def live_branches(m: Any, study: Study) -> Iterator[tuple[int, str, int, int, list[int]]]:
    """Each branch's position, name and two bus numbers, and the periods in which it is on."""
    branches, numbers, periods = study.network.branches, study.network.buses.number, list(m.periods)
    starts, ends, on = numbers[branches.start].tolist(), numbers[branches.end].tolist(), study.topology.branch_on
    always: Any = on.all(axis=0).tolist()
    for name in m.branches:
        k = branches.position[name]
        yield k, name, starts[k], ends[k], periods if always[k] else [periods[t] for t in np.flatnonzero(on[:, k])]


def by_bus(m: Any, study: Study, values: np.ndarray) -> dict[tuple[int, int], Any]:
    """An array of shape (periods, buses), keyed like the model's components."""
    position, columns = study.network.buses.position, values.T.tolist()
    return {(bus, t): value for bus in m.buses for t, value in zip(m.periods, columns[position[bus]], strict=True)}


def add_voltages(m: Any, study: Study) -> None:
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


def add_taps(m: Any, study: Study) -> None:
    """Equation 8: a_min <= a <= a_max."""
    branches = study.network.branches
    ranges = {
        name: (float(branches.tap_min[k]), float(branches.tap_max[k]))
        for name in m.branches
        if branches.tap_min[k := branches.position[name]] < branches.tap_max[k]
    }
    m.tap_changers = pyo.Set(initialize=list(ranges))
    m.tap = pyo.Var(
        m.tap_changers,
        m.periods,
        bounds=lambda _, name, t: ranges[name],
        initialize=lambda _, name, t: float(branches.tap[branches.position[name]]),
        doc="Off-nominal ratio at the from-bus",
    )


def add_flows(m: Any, study: Study, taps: Any) -> dict[tuple[int, int], Any]:
    """Equations 9 to 12: the power into each branch at each end. Returns each bus's U², for the balance."""
    vm, va = dict(m.vm_pu.items()), dict(m.va_rad.items())
    squared = {key: magnitude**2 for key, magnitude in vm.items()}
    weights, shifts = flow_coefficients(study.network.branches), np.radians(study.network.branches.shift_deg).tolist()
    flows = {}
    for k, name, start, end, periods in live_branches(m, study):
        varies = (name, periods[0]) in taps
        for t in periods:
            i, j = (start, t), (end, t)
            theta = va[i] - va[j] - shifts[k] if shifts[k] else va[i] - va[j]
            near, w = squared[i], vm[i] * vm[j]
            if varies:
                near, w = near / taps[name, t] ** 2, w / taps[name, t]
            flows[name, t] = branch_flows(weights[k], near, squared[j], w * pyo.cos(theta), w * pyo.sin(theta))
    name_flows(m, flows)
    return squared


def name_flows(m: Any, flows: Mapping[tuple[str, int], list[Any]]) -> None:
    m.branch_periods = pyo.Set(initialize=list(flows), dimen=2, doc="Each branch in each period in which it is on")
    for j, name in enumerate(FLOWS):
        m.add_component(name, pyo.Expression(m.branch_periods, rule=lambda _, k, t, j=j: flows[k, t][j]))


def add_balance(m: Any, study: Study, squared: Mapping[tuple[int, int], Any]) -> None:
    """Equation 2: generation - flows out - shunt = load, at each bus, for P and for Q. Equation 14: the losses."""
    network, periods, base = study.network, study.periods, study.network.base_mva
    buses, live = network.buses, [key for key, on in by_bus(m, study, study.topology.bus_on).items() if on]
    units_at: dict[int, list[str]] = {bus: [] for bus in buses.position}
    for unit in network.units:
        units_at[int(buses.number[unit.bus])] += [unit.name] * unit.in_service
    sides = [("p", periods.load_mw, buses.shunt_mw), ("q", periods.load_mvar, -buses.shunt_mvar)]
    for kind, demand, shunts in sides if study.has_network else sides[:1]:
        load = parameter(by_bus(m, study, demand / base), m.buses, m.periods)
        m.add_component(f"{kind}_load_pu", load)
        shunt = dict(zip(buses.position, (shunts / base).tolist(), strict=True))
        drawn = {key: [shunt[key[0]] * squared[key]] if shunt[key[0]] else [] for key in live}
        at_start, at_end = (dict(m.component(f"{kind}_{end}_pu").items()) for end in ("from", "to"))
        for _, name, start, end, when in live_branches(m, study):
            for t in when:
                drawn[start, t].append(at_start[name, t])
                drawn[end, t].append(at_end[name, t])
        made, rows = m.component(f"{kind}_pu"), {}
        for (bus, t), terms in drawn.items():
            rows[bus, t] = total([*(made[name, t] for name in units_at[bus]), -total(terms)]) == load[bus, t]
        add_rows(m, f"{kind}_balance", rows, "Generation - flows out - shunt = load")
    if study.has_network:
        lost: dict[int, list[Any]] = {t: [] for t in m.periods}
        for ((_, t), sent), received in zip(m.p_from_pu.items(), m.p_to_pu.values(), strict=True):
            lost[t] += sent, received
        m.loss_pu = pyo.Expression(m.periods, rule=lambda _, t: total(lost[t]), doc="Active losses in the branches")


def add_flow_limits(m: Any, study: Study, squared: Mapping[tuple[int, int], Any]) -> None:
    """Equation 6 at both ends: |p| <= limit, or p² + q² <= limit².

    The latter is divided by twice the limit, so that its residual is the overload in per unit.
    """
    limits = finite(study.network.branches.limit / study.network.base_mva)
    for side, end in enumerate(("from", "to")):
        p, q = (dict(m.component(f"{kind}_{end}_pu").items()) for kind in "pq")
        rows: dict[Any, Any] = {}
        for k, name, *ends, periods in live_branches(m, study):
            limit = limits[k]
            for t in periods if limit else ():
                if study.flow_limit == "mw":
                    rows[name, t] = (-limit, p[name, t], limit)
                    continue
                size = 0.5 / limit * (p[name, t] ** 2 + q[name, t] ** 2)
                rows[name, t] = (size / squared[ends[side], t] if study.flow_limit == "current" else size) <= limit / 2
        add_rows(m, f"flow_limit_{end}", rows, f"Loading at the {end}-end, in the study's measure")


def add_angle_limits(m: Any, study: Study) -> None:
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


def parameter(values: Mapping[Any, Any], *sets: Any) -> Any:
    """A mutable Param. From a rule, Pyomo need not check each key against the sets."""
    return pyo.Param(*sets, mutable=True, within=pyo.Any, initialize=lambda _, *key: values[key])


def add_rows(m: Any, name: str, rows: Mapping[Any, Any], doc: str) -> None:
    """An indexed constraint with exactly these rows, unless there are none."""
    if rows:
        constraint = pyo.Constraint(list(rows), rule=lambda _, *key: rows[key if key[1:] else key[0]], doc=doc)
        m.add_component(name, constraint)
