"""A period in which burning more pays may overstate a fuel curve of points. This finds its true optimum."""

import pyomo.environ as pyo

from ...data.study import Study
from ...models.components import Block, entries
from ...models.either_or import holding
from ...models.fuel import segment_choices
from ..backends.base import FIRST_TRY, Outcome, Session
from ..backends.budget import Budget
from ..common.tree import Relaxed, Tree

_GAP, _MOST_SOLVES = 1e-8, 60


def onto_the_curves(model: Block, session: Session, period: Study, budget: Budget) -> Outcome | None:
    """None if the solved `model` needs no change."""
    more_may_pay = entries(model, "over") or any(price.value < 0 for price in model.pseudo_price.values())
    if not model.fuel_weight or not more_may_pay:
        return None
    value = pyo.value(model.hourly_cost)
    if _true_cost(model, period) - value <= _GAP * abs(value):
        return None
    choices = segment_choices(model, model.study, [g for units in period.pools.values() for g in units])

    def solve() -> Relaxed | None:
        if not session.solve(budget, FIRST_TRY).converged:
            return None
        suspects = [each for each in choices if each.is_open]
        return Relaxed(pyo.value(model.hourly_cost), _true_cost(model, period), suspects)

    tree = Tree(choices, solve, _GAP)
    tree.run(_MOST_SOLVES)
    with holding(tree.sides or {}):
        return session.solve(budget, FIRST_TRY)


def _true_cost(model: Block, period: Study) -> float:
    cost, network = (
        sum(map(pyo.value, [*model.cost_per_hour.values(), *entries(model, "unserved_cost_per_hour").values()])),
        period.network,
    )
    for name in period.contracts:
        burners = [network.units[g] for g in period.burners(name) if period.periods.unit_on[0, g]]
        fuel = sum(float(unit.fuel(network.base_mva * model.p_pu[unit.name, 1].value)) for unit in burners)
        cost += model.pseudo_price[name].value * fuel + model.fine[name].value * abs(fuel - model.quota[name].value)
    return cost
