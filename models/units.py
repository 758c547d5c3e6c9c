"""The units: their outputs, limits and costs (equations 4, 5 and 15), and the DC lines between terminals."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyomo.environ as pyo

from ..data.network import Unit
from ..data.study import Study
from .equations import finite, polynomial, total
from .network import add_rows, parameter


def running(m: Any, study: Study) -> Iterator[tuple[int, Unit, int, int]]:
    """Each unit's position and data, with the row and the number of each period in which it runs."""
    periods = list(m.periods)
    for g, unit in enumerate(study.network.units):
        for row in np.flatnonzero(study.periods.unit_on[:, g]).tolist():
            yield g, unit, row, periods[row]


def add_outputs(m: Any, study: Study) -> None:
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


def set_output_limits(m: Any, study: Study) -> None:
    limits = [(m.p_pu, (study.periods.p_min_mw, study.periods.p_max_mw))]
    used = study.network.of_units("in_service")
    for outputs, bounds in limits + ([(m.q_pu, study.q_limits_mvar)] if study.has_network else []):
        low, high = (finite(bound[:, used].T.ravel() / study.network.base_mva) for bound in bounds)
        for output, least, most in zip(outputs.values(), low, high, strict=True):
            output.lower, output.upper = least, most


def add_costs(m: Any, study: Study) -> None:
    """Equation 15: each unit's cost per hour, without contract fuel.

    A piecewise linear cost is a variable that lies above each of its lines. It counts in units of the steepest
    slope times the base, which makes it about as large as an output.
    """
    base, used = study.network.base_mva, study.network.of_units("in_service")
    on = study.periods.unit_on[:, used].T.ravel().astype(int).tolist()
    keys = [(name, t) for name in m.units for t in m.periods]
    m.on = parameter(dict(zip(keys, on, strict=True)), m.units, m.periods)
    m.piecewise_cost = pyo.Var(pyo.Any, dense=False, doc="A piecewise linear cost per hour, scaled")
    rates, rows = {}, {}
    for name, t in keys:
        unit, terms = study.network.units[study.network.unit_position[name]], []
        for kind, curve in (("p", unit.cost), ("q", unit.q_cost)):
            if not curve:
                continue
            output = m.component(f"{kind}_pu")[name, t]
            if not curve.points:
                terms.append(polynomial(curve.coefficients, output, base, m.on[name, t]))
                continue
            scale, cost = base * (max(abs(slope) for _, slope in curve.lines) or 1.0), m.piecewise_cost[name, kind, t]
            terms.append(scale * cost)
            for j, (start, slope) in enumerate(curve.lines, 1):
                rows[name, kind, t, j] = cost - slope * base / scale * output >= start / scale * m.on[name, t]
        rates[name, t] = total(terms)
    add_rows(m, "piecewise_segment", rows, "The cost lies above each segment")
    m.cost_per_hour = pyo.Expression(m.units, m.periods, rule=lambda _, name, t: rates[name, t])
