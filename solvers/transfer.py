"""Moves numbers between a Schedule and the variables of a dispatch model."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..data.study import Study
from ..results.schedule import Schedule
from .backends.base import Duals


def _variables(m: Any, study: Study) -> Iterator[tuple[list[Any], str, list[int], float]]:
    """Each family of variables, element by element, with the schedule's field, its columns, and the unit factor."""
    network = study.network
    units = [network.unit_position[name] for name in m.units]
    buses = [network.buses.position[number] for number in m.buses]
    taps = [network.branches.position[name] for name in m.component("tap_changers") or ()]
    families = [
        ("p_pu", "p_mw", units, network.base_mva),
        ("q_pu", "q_mvar", units, network.base_mva),
        ("vm_pu", "vm_pu", buses, 1.0),
        ("va_rad", "va_deg", buses, float(np.degrees(1.0))),
        ("tap", "tap", taps, 1.0),
    ]
    for name, field, columns, factor in families:
        if columns and (family := m.component(name)) is not None:
            yield list(family.values()), field, columns, factor


def write_schedule(m: Any, study: Study, schedule: Schedule) -> None:
    """Set the variables that are not fixed, the helpers of costs and contracts among them."""
    for variables, field, columns, factor in _variables(m, study):
        values = (getattr(schedule, field)[:, columns].T.ravel() / factor).tolist()
        for variable, value in zip(variables, values, strict=True):
            if not variable.fixed:
                variable.set_value(value, True)
    for helper, rows in (("piecewise_cost", "piecewise_segment"), ("valve_ripple", "valve_point")):
        for variable in (m.component(helper) or {}).values():
            variable.set_value(0.0, True)
        least: dict[Any, list[float]] = {}
        for key, row in (m.component(rows) or {}).items():
            least.setdefault(key[:-1], []).append(row.lb - row())
        for key, values in least.items():
            m.component(helper)[key].set_value(max(values), True)
    for name, extra in (m.component("extra_share") or {}).items():
        extra.set_value(max(0.0, m.burned[name]() - m.take[name].value) / m.study.fuel_scale(name), True)


def read_schedule(m: Any, study: Study, duals: Duals | None = None) -> Schedule:
    schedule = Schedule.flat(study)
    _read_into(schedule, m, study)
    schedule.vm_pu *= study.topology.bus_on
    for (name, t), block in (m.component("after_outage") or {}).items():
        state = schedule.select([t - 1])
        _read_into(state, block, study)
        schedule.after_outage[study.network.branches.position[name], t - 1] = state
    if duals and (prices := duals(list(m.p_balance.values()))) is not None:
        _read_prices(m, study, schedule, prices, duals)
    return schedule


def _read_into(schedule: Schedule, m: Any, study: Study) -> None:
    for variables, field, columns, factor in _variables(m, study):
        values = np.array([variable.value for variable in variables], dtype=float)
        getattr(schedule, field)[:, columns] = values.reshape(len(columns), -1).T * factor


def _read_prices(m: Any, study: Study, schedule: Schedule, prices: np.ndarray, duals: Any) -> None:
    position, schedule.price = study.network.buses.position, np.full(schedule.vm_pu.shape, np.nan)
    buses, periods = zip(*m.p_balance, strict=True)
    schedule.price[np.array(periods) - 1, [position[bus] for bus in buses]] = prices
    for block in (m.component("after_outage") or {}).values():  # more load is more load after each outage too
        for (bus, t), price in zip(block.p_balance, duals(list(block.p_balance.values())), strict=True):
            schedule.price[t - 1, position[bus]] += price
    schedule.price /= study.network.base_mva * study.periods.hours[:, None]
    for name, terms in study.contracts.items() if m.component("burned") is not None else ():
        rows = [
            each[name] for each in (m.component("contract_take"), m.component("contract_cap")) if name in (each or ())
        ]
        schedule.marginal_price[name] = terms.price * (terms.rule == "ignore") - float(np.sum(duals(rows)))
