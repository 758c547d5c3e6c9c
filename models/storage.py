"""Stores. Each is among the units, and these rows tie its output to its energy."""

from collections.abc import Callable

import numpy as np
import pyomo.environ as pyo

from ..data.storage import Store
from ..data.study import Study
from .components import Block, Index, Relation, Term, add_rows, entries, finite
from .either_or import EitherOr
from .forms import Problem


def add_converter_ratings(m: Block, study: Study) -> None:
    """P² + Q² <= rating², written like a branch's limit; or, where that must be linear or has no Q, |P| <= rating."""
    network, rows = study.network, {}
    for g, store in network.stores.items():
        name, rating = network.unit_name(g), store.converter.rating_mva / network.base_mva
        for t in m.periods if np.isfinite(rating) else ():
            if m.model().form.grid in ("ac", "cone"):
                rows[name, t] = 0.5 / rating * (m.p_pu[name, t] ** 2 + m.q_pu[name, t] ** 2) <= rating / 2
            else:
                rows[name, t] = (-rating, m.p_pu[name, t], rating)
    add_rows(m, "converter_rating", rows, "Apparent power")


def add_storage(m: Block, study: Study) -> None:
    """Adds the stores' energy and outputs. The forms differ only in a converter's losses."""
    if not study.network.stores:
        return
    m.stores = pyo.Set(initialize=list(map(study.network.unit_name, study.network.stores)))
    m.charge_pu, m.discharge_pu, m.spill_pu = (pyo.Var(m.stores, m.periods, initialize=0.0) for _ in range(3))
    m.energy_puh = pyo.Var(m.stores, m.periods, initialize=0.0, doc="At the end of the period, in per unit hours")
    _set_bounds(m, study)
    _add_energy_balances(m, study)
    _add_outputs(m, study, m.form.problem)
    least, rows = study.periods.min_release_mw / study.network.base_mva, {}
    for row, s in np.argwhere(least > 0).tolist():
        key = m.stores.at(s + 1), row + 1
        rows[key] = m.discharge_pu[key] + m.spill_pu[key] >= float(least[row, s])
    add_rows(m, "min_release", rows, "The least that is discharged and spilled together")


def _stores(m: Block, study: Study) -> list[tuple[str, Store]]:
    return list(zip(entries(m, "stores"), study.network.stores.values(), strict=True))


def _set_bounds(m: Block, study: Study) -> None:
    base = study.network.base_mva
    for s, (name, store) in enumerate(_stores(m, study)):
        low, high = study.periods.min_mwh[:, s] / base, study.periods.max_mwh[:, s] / base
        for t, inflow in zip(m.periods, study.periods.inflow_mw[:, s].tolist(), strict=True):
            m.charge_pu[name, t].bounds = 0, store.charge_mw / base
            m.discharge_pu[name, t].bounds = 0, store.discharge_mw / base
            m.spill_pu[name, t].bounds = 0, inflow / base
            m.energy_puh[name, t].bounds = float(low[t - 1]), float(high[t - 1])


def _add_energy_balances(m: Block, study: Study) -> None:
    """energy(t) = energy(t-1) + hours * (charge * efficiency - discharge / efficiency + inflow - spill)."""
    base, periods = study.network.base_mva, study.periods
    balances, finals, shares = {}, {}, {}
    for (name, store), inflows in zip(_stores(m, study), periods.inflow_mw.T.tolist(), strict=True):
        before = _energy_before(m, study, name, store)
        for t, hours, inflow in zip(m.periods, periods.hours.tolist(), inflows, strict=True):
            charge, discharge, energy = m.charge_pu[name, t], m.discharge_pu[name, t], m.energy_puh[name, t]
            gain = store.charge_efficiency * charge - discharge / store.discharge_efficiency - m.spill_pu[name, t]
            balances[name, t] = energy - before - hours * gain == hours * inflow / base
            if store.can_waste:
                shares[name, t] = charge / charge.ub + discharge / discharge.ub <= 1
            before = energy
        if store.final_mwh > store.min_mwh:
            finals[name] = before >= store.final_mwh / base
    add_rows(m, "energy_balance", balances, "What is in the store follows from what went in and out")
    add_rows(m, "final_energy", finals, "The least at the end")
    add_rows(m, "store_share", shares, "What a convex model can say of never charging and discharging at once")


def _energy_before(m: Block, study: Study, name: str, store: Store) -> Term:
    """The energy before the first period, which is a variable where a boundary puts a price on it."""
    if store.is_cyclic:
        return m.energy_puh[name, m.periods.last()]
    prices, base = study.boundaries.energy_prices if study.boundaries else None, study.network.base_mva
    if prices is None or np.isnan(prices[0, m.stores.ord(name) - 1]):
        return store.initial_mwh / base
    if m.component("energy_before") is None:
        m.energy_before = pyo.Var(pyo.Any, dense=False, initialize=0.0)
    m.energy_before[name].bounds = store.min_mwh / base, store.max_mwh / base
    return m.energy_before[name]


def _add_outputs(m: Block, study: Study, form: Problem) -> None:
    """P + the converter's loss = discharge - charge. A form that is not exact may lose more."""
    network, base = study.network, study.network.base_mva
    outputs: dict[Index, Relation] = {}
    reactive: dict[Index, Relation] = {}
    for g, store in network.stores.items():
        unit, converter = network.units[g], store.converter
        squared_current = _squared_current(m, study, g, form)
        for t in m.periods:
            key = unit.name, t
            surplus = m.p_pu[key] + converter.loss_mw / base - m.discharge_pu[key] + m.charge_pu[key]
            if converter.r_pu:
                surplus += converter.r_pu * squared_current(t)
            outputs[key] = surplus <= 0 if converter.r_pu and form != "exact" else surplus == 0
            low, high = finite(np.array([unit.q_min_mvar, unit.q_max_mvar]) / base)
            if converter.loses_q and form == "exact" and (low, high) != (None, None):
                reactive[key] = (
                    low,
                    m.q_pu[key] + converter.loss_mvar / base + converter.x_pu * squared_current(t),
                    high,
                )
    add_rows(m, "store_output", outputs, "The output is the discharge less the charge and the converter's loss")
    add_rows(m, "store_reactive", reactive, "The reactive limits hold behind the converter too")


def _squared_current(m: Block, study: Study, g: int, form: Problem) -> Callable[[int], Term]:
    name, bus = study.network.unit_name(g), int(study.network.buses.number[study.network.unit_bus[g]])

    def in_period(t: int) -> Term:
        if form == "linear":
            return 0.0
        return (m.p_pu[name, t] ** 2 + m.q_pu[name, t] ** 2) / m.squared_voltage[bus, t]

    return in_period


def direction_choices(m: Block, study: Study) -> list[EitherOr]:
    """A choice for each store and period: it either charges or discharges."""
    return [
        EitherOr(
            (),
            ([m.charge_pu[name, t]], [m.discharge_pu[name, t]]),
            m.discharge_pu[name, t] - m.charge_pu[name, t],
            hours,
        )
        for name, store in _stores(m, study)
        if store.can_waste
        for t, hours in zip(m.periods, study.periods.hours.tolist(), strict=True)
    ]
