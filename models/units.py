"""The units: their outputs, limits and costs (equations 4, 5 and 15), and the DC lines between terminals."""

from collections.abc import Callable, Container, Iterator

import numpy as np
import pyomo.environ as pyo

from ..data.curves import Curve
from ..data.network import Unit
from ..data.study import Study
from .components import (
    Block,
    Component,
    Index,
    Term,
    add_rows,
    finite,
    total,
)
from .equations import polynomial

Polynomials = Callable[[Curve, int, str, int], Term]  # of a unit's curve of "p", "q" or "fuel", in a period

FAR_MVAR = 1e4  # stands in for a reactive limit that a unit lacks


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
    _tie_bounds_to_states(m, study)
    base, units, rows = study.network.base_mva, study.network.units, {}
    for line in study.network.dc_lines:
        for t in m.periods:
            sent, received = m.p_pu[units[line.start].name, t], m.p_pu[units[line.end].name, t]
            rows[line.name, t] = received + (1 - line.loss_share) * sent == -line.loss_mw / base
    add_rows(m, "dc_line_balance", rows, "What arrives is what was sent, less the losses")
    _add_power_factors(m, study)


def has_own_q(unit: Unit) -> bool:
    """Whether more than its limits bears on its reactive output."""
    return bool(unit.q_cost or unit.q_per_p)


def _decided_ranges(m: Block, study: Study) -> Iterator[tuple[Index, str, float, float]]:
    """Where the solver decides the state: the unit and period, "p" or "q", and its limits while on, in per unit."""
    periods, base = study.periods, study.network.base_mva
    for row, g in np.argwhere(periods.unit_auto).tolist():
        unit = study.network.units[g]
        key = unit.name, row + 1
        yield key, "p", float(periods.p_min_mw[row, g]) / base, float(periods.p_max_mw[row, g]) / base
        if study.has_network and (has_own_q(unit) or not m.on[key].is_variable_type()):
            yield key, "q", max(unit.q_min_mvar, -FAR_MVAR) / base, min(unit.q_max_mvar, FAR_MVAR) / base


def _tie_bounds_to_states(m: Block, study: Study) -> None:
    """limit * on, if `on` is a Param. If it is a variable, see `add_limits_by_state`."""
    for key, kind, low, high in _decided_ranges(m, study):
        output, on = m.component(f"{kind}_pu")[key], m.on[key]
        output.bounds = (min(low, 0), max(high, 0)) if on.is_variable_type() else (low * on, high * on)


def add_limits_by_state(m: Block, study: Study, implied: Container[Index]) -> None:
    """least * on <= output <= most * on, but for the rows that others imply."""
    rows = {}
    for key, kind, low, high in _decided_ranges(m, study):
        output, on = m.component(f"{kind}_pu")[key], m.on[key]
        if (*key, kind, "least") not in implied:
            rows[*key, kind, "least"] = low * on - output <= 0
        if (*key, kind, "most") not in implied:
            rows[*key, kind, "most"] = output - high * on <= 0
    add_rows(m, "output_limit", rows, "limit * on")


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


def exactly(m: Block, study: Study) -> Polynomials:
    def term(curve: Curve, g: int, kind: str, t: int) -> Term:
        key = study.network.unit_name(g), t
        return polynomial(
            curve.coefficients, (m.q_pu if kind == "q" else m.p_pu)[key], study.network.base_mva, m.on[key]
        )

    return term


def add_costs(m: Block, study: Study, polynomials: Polynomials | None = None) -> None:
    """Equation 15: each unit's cost per hour, without contract fuel.

    A piecewise linear cost is a variable that lies above each of its lines. It counts in units of the steepest
    slope times the base, which makes it about as large as an output.
    """
    network, base, term_of = study.network, study.network.base_mva, polynomials or exactly(m, study)
    m.piecewise_cost = pyo.Var(pyo.Any, dense=False, doc="A piecewise linear cost per hour, scaled")
    rows = {}

    def cost_of(curve: Curve, name: str, kind: str, t: int) -> Term:
        if not curve.points:
            return term_of(curve, network.unit_position[name], kind, t)
        scale = base * (max(abs(slope) for _, slope in curve.lines) or 1.0)
        cost, output = m.piecewise_cost[name, kind, t], m.component(f"{kind}_pu")[name, t]
        for j, (start, slope) in enumerate(curve.lines, 1):
            rows[name, kind, t, j] = cost - slope * base / scale * output >= start / scale * m.on[name, t]
        return scale * cost

    def rate(_: Block, name: str, t: int) -> Term:
        unit = network.units[network.unit_position[name]]
        curves = {kind: curve for kind, curve in (("p", unit.cost), ("q", unit.q_cost)) if curve and not curve.is_zero}
        return total([cost_of(curve, name, kind, t) for kind, curve in curves.items()])

    m.cost_per_hour = pyo.Expression(m.units, m.periods, rule=rate)
    add_rows(m, "piecewise_segment", rows, "The cost lies above each segment")
