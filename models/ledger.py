"""The contracts' clauses and the caps on emissions by themselves, on the mean rates of a few spans of time."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo

from ..data.groups import Groups
from ..data.scales import fuel_scale
from ..data.study import Study
from .components import Block, entries, no_garbage_collection, total
from .contracts import add_contracts
from .emissions import add_emissions_on


def build_ledger(study: Study, spans: Groups, sizes: np.ndarray) -> Block:
    """The model, with one period for each of these groups of the study's.

    `rate[t, k]` is what is lifted on each contract and then emitted of each emission, in shares of these `sizes`. Each
    contract has the price of its first period, and emissions and resale have none. The contracts' amounts and prices
    have factors, which may be set afterwards.
    """
    m, contracts = pyo.ConcreteModel("ledger"), list(study.contracts)
    m.scaling_factor = pyo.Suffix(direction=pyo.Suffix.LOCAL)
    m.periods, m.contracts = pyo.Set(initialize=range(1, len(spans) + 1)), pyo.Set(initialize=contracts)
    m.rate = pyo.Var(m.periods, range(len(sizes)), initialize=0.0)
    m.size_factor, m.price_factor = (pyo.Param(contracts, mutable=True, initialize=1.0) for _ in range(2))
    m.fuel_scale = {name: fuel_scale(study, name) for name in study.sources}
    m.fuel_per_hour = m.resale = {(name, t): 0.0 for name in study.sources for t in m.periods}
    m.lifted_per_hour = {(c, t): sizes[k] * m.rate[t, k] for k, c in enumerate(contracts) for t in m.periods}
    m.supplies = {
        name: replace(
            supply.merged(spans.matrix), price=np.full(len(spans), supply.price[0]), resale_price=np.zeros(len(spans))
        )
        for name, supply in study.supplies.items()
    }
    pollutants = {
        name: replace(each, price=0 * each.price).merged(spans.matrix) for name, each in study.pollutants.items()
    }
    later = len(contracts) - len(study.pools)  # the place of an emission among the rates, beside that among the uses
    with no_garbage_collection():
        add_contracts(m, study, m.supplies)
        add_emissions_on(m, study, pollutants, lambda k, t: sizes[k + later] * m.rate[t, k + later])
    m.cost = pyo.Objective(
        expr=total([cost for name in ("fuel_cost", "emission_cost") for cost in entries(m, name).values()])
    )
    return m
