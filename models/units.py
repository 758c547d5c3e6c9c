"""The units: their outputs, limits and costs (equations 4, 5 and 15), and the DC lines between terminals."""

from collections.abc import Iterator

import numpy as np
import pyomo.environ as pyo

from ..data.curves import Curve
from ..data.network import Unit
from ..data.study import Study
from .components import (
    Block,
    Component,
    Term,
    add_rows,
    finite,
    parameter,
    total,
)
from .equations import polynomial


def running(m: Block, study: Study) -> Iterator[tuple[int, Unit, int, int]]:
    """Each unit's position and data, with the row and the number of each period in which it runs."""
    periods = list(m.periods)
    for g, unit in enumerate(study.network.units):
        for row in np.flatnonzero(study.periods.unit_on[:, g]).tolist():
            yield g, unit, row, periods[row]


def add_outputs(m: Block, study: Study) -> None:
    """Equations 4 and 5: P_min <= P <= P_max and Q_min <= Q <= Q_max. A unit that is off has both at zero."""
    m.p_pu = pyo.Var(m.units, m.periods, initialize=0.0, doc="Active output")
    if study.has_network:
        m.q_pu = pyo.Var(m.units, m.periods, initialize=0.0, doc="Reactive output")
    set_output_limits(m, study)
    base, units, rows = study.network.base_mva, study.network.units, {}
    for line in study.network.dc_lines:
        for t in m.periods:
            sent, received = m.p_pu[units[line.start].name, t], m.p_pu[units[line.end].name, t]
            rows[line.name, t] = received + (1 - line.loss_share) * sent == -line.loss_mw / base
    add_rows(m, "dc_line_balance", rows, "What arrives is what was sent, less the losses")
    _add_power_factors(m, study)


def _add_power_factors(m: Block, study: Study) -> None:
    """least * P <= Q <= most * P, for a unit whose reactive range is a power factor."""
    rows = {}
    for unit in study.network.units:
        if unit.q_per_p is None or not unit.in_service:
            continue
        least, most = unit.q_per_p
        for t in m.periods:
            p, q = m.p_pu[unit.name, t], m.q_pu[unit.name, t]
            if least == most:
                rows[unit.name, t, "fixed"] = q - least * p == 0
            else:
                rows[unit.name, t, "least"] = q - least * p >= 0
                rows[unit.name, t, "most"] = q - most * p <= 0
    add_rows(m, "power_factor", rows, "Reactive output as a share of the active")


def set_output_limits(m: Block, study: Study) -> None:
    on = study.periods.unit_on
    _set_bounds(m.p_pu, study, study.p_limits_mw(on))
    if study.has_network:
        _set_bounds(m.q_pu, study, study.q_limits_mvar(on))


def _set_bounds(outputs: Component, study: Study, bounds: tuple[np.ndarray, np.ndarray]) -> None:
    used = study.network.of_units("in_service")
    low, high = (finite(bound[:, used].T.ravel() / study.network.base_mva) for bound in bounds)
    for output, least, most in zip(outputs.values(), low, high, strict=True):
        output.lower, output.upper = least, most


def add_costs(m: Block, study: Study) -> None:
    """Equation 15: each unit's cost per hour, without contract fuel.

    A piecewise linear cost is a variable that lies above each of its lines. It counts in units of the steepest
    slope times the base, which makes it about as large as an output.
    """
    network, base = study.network, study.network.base_mva
    keys = [(name, t) for name in m.units for t in m.periods]
    on = study.periods.unit_on[:, network.of_units("in_service")].T.ravel().astype(int).tolist()
    m.on = parameter(dict(zip(keys, on, strict=True)), m.units, m.periods)
    m.piecewise_cost = pyo.Var(pyo.Any, dense=False, doc="A piecewise linear cost per hour, scaled")
    rows = {}

    def cost_of(curve: Curve, name: str, kind: str, t: int) -> Term:
        output = m.component(f"{kind}_pu")[name, t]
        if not curve.points:
            return polynomial(curve.coefficients, output, base, m.on[name, t])
        scale = base * (max(abs(slope) for _, slope in curve.lines) or 1.0)
        cost = m.piecewise_cost[name, kind, t]
        for j, (start, slope) in enumerate(curve.lines, 1):
            rows[name, kind, t, j] = cost - slope * base / scale * output >= start / scale * m.on[name, t]
        return scale * cost

    rates = {}
    for name, t in keys:
        unit = network.units[network.unit_position[name]]
        curves = (("p", unit.cost), ("q", unit.q_cost))
        rates[name, t] = total([cost_of(curve, name, kind, t) for kind, curve in curves if curve])
    add_rows(m, "piecewise_segment", rows, "The cost lies above each segment")
    m.cost_per_hour = pyo.Expression(m.units, m.periods, rule=lambda _, name, t: rates[name, t])
