"""The contracts by themselves, as a linear model of what each pool of units burns."""

from collections.abc import Iterable, Mapping

import pyomo.environ as pyo

from ..data.study import Study
from ..data.supplies import Supply
from .components import Block, total
from .contracts import add_contracts
from .fuel import add_draws, add_pipelines, pool_name


def build_book(study: Study, supplies: Mapping[str, Supply], count: int, piped: Iterable[str]) -> Block:
    """Over the `count` periods of `supplies`, with the pipelines of the `piped` contracts."""
    m = pyo.ConcreteModel("contracts")
    m.scaling_factor = pyo.Suffix(direction=pyo.Suffix.LOCAL)
    m.periods = pyo.Set(initialize=range(1, count + 1))
    m.pools = pyo.Set(initialize=list(map(pool_name, study.pools)))
    m.pool_fuel = pyo.Var(m.periods, m.pools, initialize=0.0, doc="Fuel per hour, as a share of the usual")
    usual = {pool: study.usual_burn(units) for pool, units in study.pools.items()}
    add_draws(m, study, lambda pool, t: usual[pool] * m.pool_fuel[t, pool_name(pool)])
    add_pipelines(m, study, piped)
    add_contracts(m, study, supplies)
    m.cost = pyo.Objective(expr=total(list(m.fuel_cost.values())))
    return m
