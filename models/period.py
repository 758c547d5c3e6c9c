"""One period of the dispatch, with a price on each fuel and emission in place of the contracts and caps."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo

from ..data.scales import money_scale
from ..data.study import Study
from .components import Block, entries, total
from .dispatch import build_periods
from .units import set_output_limits
from .unserved import set_unserved_limits
from .uses import use_per_hour


def build_priced_period(first: Study) -> Block:
    """The model of a study of one period, whose objective is the cost of one hour."""
    hour = replace(first.periods, hours=np.ones(1), cost_per_mwh=0 * first.periods.cost_per_mwh)
    m = build_periods(replace(first, periods=hour))
    m.cost_per_pu = pyo.Param(m.units, mutable=True, initialize=0.0, doc="The period's own, beyond the curve")
    m.use_price = pyo.Param(range(len(first.uses)), mutable=True, initialize=0.0)
    terms = [*m.cost_per_hour.values(), *entries(m, "unserved_cost_per_hour").values()]
    terms += [price * use_per_hour(m, first, k, 1) for k, price in m.use_price.items()]
    terms += [cost * m.p_pu[name, 1] for name, cost in m.cost_per_pu.items()]
    m.hourly_cost = pyo.Objective(expr=total(terms))
    m.scaling_factor[m.hourly_cost] = money_scale(first)
    return m


def add_slacks(m: Block, penalty: float) -> None:
    """Lets each bus's balances and each reserve be off, at this penalty on a MW or a MVAr."""
    rows = [row for name in ("p_balance", "q_balance", "reserve_required") for row in entries(m, name).values()]
    m.slack_pu = pyo.Var(range(len(rows)), range(2), bounds=(0, None), initialize=0.0)
    for n, row in enumerate(rows):
        row.set_value(row.body + m.slack_pu[n, 0] - m.slack_pu[n, 1] == row.upper)
    m.penalties = pyo.Expression(expr=penalty * m.study.network.base_mva * total(list(m.slack_pu.values())))
    m.hourly_cost.expr += m.penalties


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
    for (r, _), required in entries(m, "required_pu").items():
        required.set_value(float(periods.reserve_mw[0, r]) / network.base_mva)
    for (g, is_up), edge in entries(m, "edge_pu").items():
        edge.set_value(float((periods.p_min_mw, periods.p_max_mw)[is_up][0, g]) / network.base_mva)
    set_prices(m, period, periods.prices[0])
    set_output_limits(m, period)
    if period.unserved_price is not None:
        set_unserved_limits(m, period)


def set_prices(m: Block, period: Study, use_prices: np.ndarray) -> None:
    costs = period.periods.cost_per_mwh[0, period.network.of_units("in_service")] * period.network.base_mva
    m.cost_per_pu.store_values(dict(zip(m.units, costs.tolist(), strict=True)), False)
    m.use_price.store_values(dict(enumerate(use_prices.tolist())), False)
