"""Tanks. A contract's fuel that is put into one counts as lifted then, and emits when it is burned.

level(t) = kept * level(t-1) + hours * (filled + delivered - drawn),   min <= level <= max,   level(last) >= final
filled <= fill_per_hour,   drawn <= draw_per_hour,   at a cost of fill_cost * filled
"""

import pyomo.environ as pyo

from ..data.study import Study
from .components import Block, Index, Relation, Term, total
from .fuel import add_fuel_rows


def add_tanks(m: Block, study: Study) -> None:
    hours, delivered, present = study.periods.hours, study.periods.delivered, study.periods.present_hours.tolist()
    if not study.tanks:
        return
    m.level = pyo.Var(list(study.tanks), m.periods, initialize=0.0, doc="At the period's end, scaled")
    m.fill_cost = pyo.Expression(list(study.tanks))
    balances: dict[Index, Relation] = {}
    rates: dict[Index, Relation] = {}
    sizes = {name: study.usual_level(name) for name in study.tanks}
    for (name, tank), arriving in zip(study.tanks.items(), delivered.T.tolist(), strict=True):
        size, before, fills = sizes[name], tank.initial, _filled_per_hour(m, study, name)
        for t, length, cargo, filled in zip(m.periods, hours.tolist(), arriving, fills, strict=True):
            level, drawn = m.level[name, t], m.fuel_per_hour[name, t]
            level.bounds = tank.min / size, tank.max / size
            arrived = length * cargo
            balances[name, t] = arrived, size * level - tank.kept(length) * before - length * (filled - drawn), arrived
            before = size * level
            if tank.fill_per_hour is not None and tank.contract:
                rates[name, "fill", t] = None, filled, tank.fill_per_hour
            if tank.draw_per_hour is not None and study.burners(name):
                rates[name, "draw", t] = None, drawn, tank.draw_per_hour
        level.lower = tank.least_at_the_end / size
        m.fill_cost[name] = tank.fill_cost * total([h * each for h, each in zip(present, fills, strict=True)])
    usual = {name: study.usual_rate(name) for name in study.tanks}
    add_fuel_rows(m, "tank_balance", balances, lambda key: 100 / sizes[key[0]], "A level follows from the one before")
    add_fuel_rows(m, "tank_rate", rates, lambda key: 1 / (rates[key][2] or usual[key[0]]), "Per hour, in and out")


def _filled_per_hour(m: Block, study: Study, name: str) -> list[Term]:
    """What the contracts put into a tank in each period, in the tank's own unit."""
    tank = study.tanks[name]
    sizes = {each: study.usual_rate(each) * tank.gain_from(study.contracts[each]) for each in tank.contract or ()}
    return [total([size * m.fill[name, contract, t] for contract, size in sizes.items()]) for t in m.periods]
