"""Valve points and prohibited zones, both exact and both smooth."""

import pyomo.environ as pyo

from ..data.study import Study
from .components import (
    Block,
    add_rows,
)
from .units import running


def add_valve_points(m: Block, study: Study) -> None:
    """ripple >= ±sin(f (p_min - P)), at a cost of e * ripple per hour. At an optimum the ripple is |sin|."""
    if not any(unit.valve_point for unit in study.network.units):
        return
    m.valve_ripple = pyo.Var(pyo.Any, dense=False, doc="|sin(f (p_min - P))|")
    rows = {}
    for _, unit, _, t in running(m, study):
        if unit.valve_point:
            e, f, p_min = unit.valve_point
            ripple = m.valve_ripple[unit.name, t]
            wave = pyo.sin(f * (p_min - study.network.base_mva * m.p_pu[unit.name, t]))
            rows[unit.name, t, "+"] = ripple - wave >= 0
            rows[unit.name, t, "-"] = ripple + wave >= 0
            m.cost_per_hour[unit.name, t] = m.cost_per_hour[unit.name, t].expr + e * m.on[unit.name, t] * ripple
    add_rows(m, "valve_point", rows, "The ripple lies above the wave and its mirror image")


def add_prohibited_zones(m: Block, study: Study) -> None:
    """(P - low) (P - high) >= 0, divided by the zone's width so that its residual is the depth in per unit."""
    if not any(unit.prohibited_mw for unit in study.network.units):
        return
    base, rows = study.network.base_mva, {}
    for _, unit, _, t in running(m, study):
        for j, (low, high) in enumerate(unit.prohibited_mw, 1):
            p = m.p_pu[unit.name, t]
            rows[unit.name, t, j] = (p - low / base) * (p - high / base) * (base / (high - low)) >= 0
    add_rows(m, "prohibited_zone", rows, "The output lies outside the zone")
