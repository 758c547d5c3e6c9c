"""Moves numbers between a Schedule and the variables of a dispatch model."""

from collections.abc import Iterable, Iterator

import numpy as np

from ...audit.limits.storage import behind_converter
from ...audit.schedule import Schedule
from ...data.study import Study
from ...models.components import Block, Index, Row, Variable, entries
from ...models.controls import COMPONENTS, controls_in, factor_of
from ..backends.base import Duals
from .fuel_in import write_excess_emissions, write_fuel
from .fuel_out import read_fuel_prices, with_fuel_of


def _variables(m: Block, study: Study) -> Iterator[tuple[list[Variable], str, list[int], float]]:
    """Each family of variables, element by element, with the schedule's field, its columns, and the unit factor."""
    network = study.network
    units = [network.unit_position[name] for name in m.units]
    buses = [network.buses.position[number] for number in m.buses]
    stores = list(range(len(entries(m, "stores"))))
    families = [
        ("p_pu", "p_mw", units, network.base_mva),
        ("q_pu", "q_mvar", units, network.base_mva),
        ("vm_pu", "vm_pu", buses, 1.0),
        ("va_rad", "va_deg", buses, float(np.degrees(1.0))),
        ("unserved_share", "unserved", buses, 1.0),
        ("energy_puh", "energy_mwh", stores, network.base_mva),
        ("spill_pu", "spill_mw", stores, network.base_mva),
    ]
    for setting, name in COMPONENTS.items():
        positions = [each.position for each in controls_in(m, study, setting).values()]
        families.append((name, setting, positions, factor_of(study, setting)))
    for name, field, columns, factor in families:
        if columns and (family := m.component(name)) is not None:
            yield list(family.values()), field, columns, factor


def write_schedule(m: Block, study: Study, schedule: Schedule) -> None:
    """Set the variables that are not fixed, the helpers of costs and contracts among them."""
    for variables, field, columns, factor in _variables(m, study):
        values = (getattr(schedule, field)[:, columns].T.ravel() / factor).tolist()
        for variable, value in zip(variables, values, strict=True):
            if not variable.fixed:
                variable.set_value(value, True)
    _write_cost_helpers(m)
    write_fuel(m, study, schedule)
    write_excess_emissions(m)
    for variable, t, j in _reserves(m, study):
        variable.set_value(float(schedule.reserve_mw[t, j]) / study.network.base_mva, True)
    _write_charges(m, study, schedule)


def _write_cost_helpers(m: Block) -> None:
    for helper, rows in (("piecewise_cost", "piecewise_segment"), ("valve_ripple", "valve_point")):
        for variable in entries(m, helper).values():
            variable.set_value(0.0, True)
        least: dict[Index, list[float]] = {}
        for key, row in entries(m, rows).items():
            least.setdefault(key[:-1], []).append(row.lb - row())
        for key, values in least.items():
            m.component(helper)[key].set_value(max(values), True)


def _write_charges(m: Block, study: Study, schedule: Schedule) -> None:
    for name, g in zip(entries(m, "stores"), study.network.stores, strict=False):
        given = behind_converter(study, schedule, g).real / study.network.base_mva
        for t, net in zip(m.periods, given.tolist(), strict=True):
            m.charge_pu[name, t].set_value(max(-net, 0.0), True)
            m.discharge_pu[name, t].set_value(max(net, 0.0), True)


def _reserves(m: Block, study: Study) -> Iterator[tuple[Variable, int, int]]:
    """Each reserve variable, with its row and column in a schedule."""
    column = {(study.reserves[r].name, study.network.unit_name(g)): j for j, (r, g) in enumerate(study.holdings)}
    return ((variable, t - 1, column[name, unit]) for (name, unit, t), variable in entries(m, "reserve_pu").items())


def read_schedule(m: Block, study: Study, duals: Duals | None = None) -> Schedule:
    """The schedule in a model.

    The commitment is that of `study`, so one that leaves any open must first be `committed`.
    """
    schedule = Schedule.flat(study)
    _read_into(schedule, m, study)
    schedule.vm_pu *= study.topology.bus_on
    schedule.unserved = schedule.unserved.clip(0)  # a rounding error below zero would earn its high price
    for variable, t, j in _reserves(m, study):
        schedule.reserve_mw[t, j] = variable.value * study.network.base_mva
    schedule = with_fuel_of(m, study, schedule)
    for (name, t), block in entries(m, "after_outage").items():
        state = schedule.select([t - 1])
        _read_into(state, block, study)
        schedule.after_outage[study.network.branches.position[name], t - 1] = state
    if duals and (prices := duals(list(m.p_balance.values()))) is not None:
        schedule.price = _nodal_prices(m, study, prices, duals)
        schedule.reserve_price = _reserve_prices(m, study, duals)
        of_energy = _duals_of(entries(m, "energy_balance").values(), duals)
        per_mwh = study.network.base_mva * study.periods.discount
        schedule.energy_value = -(of_energy.reshape(-1, len(per_mwh)) / per_mwh).T
        schedule.marginal_price = read_fuel_prices(m, study, study.supplies, duals) if hasattr(m, "burned") else {}
    return schedule


def _read_into(schedule: Schedule, m: Block, study: Study) -> None:
    for variables, field, columns, factor in _variables(m, study):
        values = np.array([variable.value for variable in variables], dtype=float)
        getattr(schedule, field)[:, columns] = values.reshape(len(columns), -1).T * factor


def _duals_of(rows: Iterable[Row], duals: Duals) -> np.ndarray:
    values = duals(list(rows))
    assert values is not None  # the solver has given those of the balance
    return values


def _nodal_prices(m: Block, study: Study, of_balance: np.ndarray, duals: Duals) -> np.ndarray:
    position = study.network.buses.position
    prices = np.full(study.periods.load_mw.shape, np.nan)
    buses, periods = zip(*m.p_balance, strict=True)
    prices[np.array(periods) - 1, [position[bus] for bus in buses]] = of_balance
    for block in entries(m, "after_outage").values():  # more load is more load after each outage too
        for (bus, t), price in zip(block.p_balance, _duals_of(block.p_balance.values(), duals), strict=True):
            prices[t - 1, position[bus]] += price
    return prices / (study.network.base_mva * study.periods.present_hours[:, None])


def _reserve_prices(m: Block, study: Study, duals: Duals) -> np.ndarray:
    rows, prices = entries(m, "reserve_required"), np.zeros((len(study.periods), len(study.reserves)))
    names = [reserve.name for reserve in study.reserves]
    for (name, t), price in zip(rows, _duals_of(rows.values(), duals), strict=True):
        prices[t - 1, names.index(name)] = max(price, 0.0)
    return prices / (study.network.base_mva * study.periods.present_hours[:, None])
