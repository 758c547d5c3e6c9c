"""Take-or-pay contracts (equation 3). Fuel burned is kept apart from what is paid for it."""

import pyomo.environ as pyo

from ..data.study import Study
from .components import (
    Block,
    Term,
    add_rows,
    entries,
    total,
)
from .equations import polynomial


def add_fuel(m: Block, study: Study) -> None:
    """What each contract's units burn, and the pipeline's capacity: fuel_per_hour <= max_per_hour."""
    units, base = study.network.units, study.network.base_mva

    def rate(_: Block, contract: str, t: int) -> Term:
        burners = [units[g] for g in study.burners(contract)]
        return total([polynomial(u.fuel.coefficients, m.p_pu[u.name, t], base, m.on[u.name, t]) for u in burners])

    m.contracts = pyo.Set(initialize=list(study.contracts))
    m.fuel_per_hour = pyo.Expression(m.contracts, m.periods, rule=rate)
    rows = {
        (name, t): m.fuel_per_hour[name, t] <= terms.max_per_hour
        for name, terms in study.contracts.items()
        if terms.max_per_hour is not None and study.burners(name)
        for t in m.periods
    }
    add_rows(m, "pipeline_capacity", rows, "Fuel per hour <= max_per_hour")


def add_contracts(m: Block, study: Study) -> None:
    """The rules. `fuel_cost` is what the dispatch minimises, which under `ignore` is not the bill.

    take-or-pay: burned <= take + extra and extra >= 0, at a cost of price * (take + extra)
    exact:       burned = take, at a cost of price * take
    ignore:      a cost of price * burned
    """
    contracts, hours = study.contracts, dict(zip(m.periods, study.periods.hours.tolist(), strict=True))
    for name, key in (("fuel_price", "price"), ("take", "take"), ("cap", "max")):
        values = {each: value for each, terms in contracts.items() if (value := getattr(terms, key)) is not None}
        m.add_component(name, pyo.Param(m.contracts, mutable=True, within=pyo.NonNegativeReals, initialize=values))
    m.burned = pyo.Expression(
        m.contracts, rule=lambda _, c: total([h * m.fuel_per_hour[c, t] for t, h in hours.items()])
    )
    flexible = [name for name, terms in contracts.items() if terms.rule == "take-or-pay" and study.burners(name)]
    m.extra_share = pyo.Var(flexible, bounds=(0, None), initialize=0.0, doc="Fuel beyond the take, as a share of it")

    takes, caps, costs = {}, {}, {}
    for name, terms in contracts.items():
        paid = m.burned[name] if terms.rule == "ignore" else m.take[name]
        if name in flexible:
            extra = study.fuel_scale(name) * m.extra_share[name]
            takes[name], paid = m.burned[name] - extra <= m.take[name], paid + extra
            if not terms.price:  # nothing else would hold it down
                m.extra_share[name].upper = 1e6
        elif terms.rule == "exact" and study.burners(name):
            takes[name] = m.burned[name] == m.take[name]
        if terms.max is not None and terms.rule != "exact" and study.burners(name):
            caps[name] = m.burned[name] <= m.cap[name]
        costs[name] = m.fuel_price[name] * paid
    add_rows(m, "contract_take", takes, "Burned = take (exact), or burned <= take + extra (take-or-pay)")
    add_rows(m, "contract_cap", caps, "Burned <= max")
    m.fuel_cost = pyo.Expression(m.contracts, rule=lambda _, name: costs[name])
    for family in ("contract_take", "contract_cap"):
        for name, row in entries(m, family).items():
            m.scaling_factor[row] = 100 / study.fuel_scale(name)  # F-MSG's residual is in percent of the take
    for (name, _), row in entries(m, "pipeline_capacity").items():
        m.scaling_factor[row] = 1 / (contracts[name].max_per_hour or 1)
