"""One period of the dispatch, with a price on each contract's fuel in place of the contract."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo

from ..data.scales import money_scale
from ..data.study import Study
from .components import (
    Block,
    entries,
    total,
)
from .dispatch import build_periods
from .units import set_output_limits
from .unserved import set_unserved_limits


def build_priced_period(study: Study, with_quotas: bool) -> Block:
    """The cost of one hour of the study's first period. With quotas, a burn off its quota is fined."""
    first = study.select([0])
    m = build_periods(replace(first, periods=replace(first.periods, hours=np.ones(1))))
    names = [name for name in study.contracts if study.burners(name)]
    m.pseudo_price, m.quota, m.fine = (pyo.Param(m.contracts, mutable=True, initialize=0.0) for _ in range(3))
    terms = [*m.cost_per_hour.values(), *entries(m, "unserved_cost_per_hour").values()]
    terms += [m.pseudo_price[name] * m.fuel_per_hour[name, 1] for name in names]
    if with_quotas:
        m.over, m.under = (pyo.Var(names, bounds=(0, None), initialize=0.0) for _ in range(2))
        m.meet_quota = pyo.Constraint(
            names, rule=lambda _, c: m.fuel_scale[c] * (m.fuel_per_hour[c, 1] - m.quota[c]) == m.over[c] - m.under[c]
        )
        terms += [m.fine[name] / m.fuel_scale[name] * (m.over[name] + m.under[name]) for name in names]
    m.hourly_cost = pyo.Objective(expr=total(terms))
    m.scaling_factor[m.hourly_cost] = money_scale(study)
    return m


def set_period(m: Block, period: Study) -> None:
    """Load the data of another period, which must have the same buses and branches on."""
    network, periods = period.network, period.periods
    live = m.study.topology.bus_on[0]
    for name, loads in (("p_load_pu", periods.load_mw), ("q_load_pu", periods.load_mvar)):
        values = (loads[0, live] / network.base_mva).tolist()
        for load, value in zip(entries(m, name).values(), values, strict=False):
            load.set_value(value)
    for flag, on in zip(m.on.values(), periods.unit_on[0, network.of_units("in_service")].tolist(), strict=True):
        flag.set_value(int(on))
    set_output_limits(m, period)
    if period.unserved_price is not None:
        set_unserved_limits(m, period)
