"""The second-order-cone relaxation of a whole study. Every row is a convex function, as the bound's proof needs.

Valve-point ripples, zones, steps, outages and stores' directions are left out, which can only lower the optimum.
"""

import numpy as np
import pyomo.environ as pyo

from ..data.controls import Control
from ..data.curves import Curve
from ..data.network import Branches
from ..data.study import Study
from . import contracts, end_limits, fuel, joins, network, ramps, reserves, states, storage, units, unserved
from .components import (
    Block,
    Index,
    Term,
    no_garbage_collection,
)
from .controls import controls_in
from .dispatch import add_total_cost, new_model
from .equations import branch_flows, flow_coefficients
from .loops import add_loops
from .pairs import Pair, relate


def why_not_convex(study: Study) -> str | None:
    periods = study.periods
    if study.has_network and not np.isfinite(study.network.buses.vm_max_pu).all():
        return "a bus has no upper voltage limit"
    if study.unserved_price is not None and study.network.buses.load_depends_on_voltage.any():
        return "load that depends on its voltage may be shed"
    for g, unit in enumerate(study.network.units):
        on = periods.unit_on[:, g]
        if on.any():
            outputs = periods.p_min_mw[on, g].min(), periods.p_max_mw[on, g].max()
            reactive = unit.q_min_mvar, unit.q_max_mvar
            curves = (
                ("cost", unit.cost, outputs),
                ("fuel", unit.fuel, outputs),
                ("reactive cost", unit.q_cost, reactive),
            )
            for what, curve, (low, high) in curves:
                if curve and not curve.is_convex(low, high):
                    return f"the {what} curve of {unit.name} is not convex"
    return None


def on_real_bills(study: Study) -> Study:
    """With no contract's take ignored."""
    for name in [name for name, terms in study.contracts.items() if terms.rule == "ignore"]:
        study = study.with_terms(name, rule="take-or-pay")
    return study


def build_relaxation(study: Study, with_loops: bool = False) -> Block:
    """Its optimum is at most the real bill of any schedule, whatever the contracts' rules."""
    study = on_real_bills(study)
    with no_garbage_collection():
        m = new_model(study)
        states.add_states(m, study)
        states.add_switching_costs(m, study)
        units.add_outputs(m, study)
        units.add_costs(m, study)
        fuel.add_fuel(m, study, _loose_where_needed(m, study))
        reserves.add_reserves(m, study)
        unserved.add_unserved(m, study)
        pairs = _add_voltage_products(m, study)
        squared = dict(m.w.items())
        if with_loops:
            add_loops(m, study, pairs)
        _add_magnitudes(m, study)
        network.add_balance(m, study, squared, _switched_shunts(m, study))
        storage.add_converter_ratings(m, study)
        storage.add_storage(m, study, "convex")
        network.add_flow_limits(m, study, squared)
        contracts.add_contracts(m, study)
        ramps.add_ramps(m, study)
        end_limits.add_end_limits(m, study)
        reserves.add_stored_reserves(m, study)
        joins.add_joins(m, study)
        add_total_cost(m, study)
    return m


def _loose_where_needed(m: Block, study: Study) -> units.Polynomials:
    """Where more fuel can help, or it must equal its draws, a fuel curve is not convex to use.

    There the fuel is a variable between the curve and its chord.
    """
    periods, exact = study.periods, units.exactly(m, study)
    m.loose_fuel = pyo.Var(pyo.Any, dense=False, initialize=0.0)
    m.fuel_range = pyo.ConstraintList()

    def term(curve: Curve, g: int, kind: str, t: int) -> Term:
        names, on_curve = study.network.units[g].contracts, exact(curve, g, kind, t)
        is_convex = len(names) == 1 and not study.supplies[names[0]].wants_fuel_burned
        if is_convex or curve.is_straight or not periods.unit_on[t - 1, g]:
            return on_curve
        size, ends = study.usual_burn([g]), np.array([periods.p_min_mw[t - 1, g], periods.p_max_mw[t - 1, g]])
        loose = m.loose_fuel[g, t]
        m.fuel_range.add(on_curve / size - loose <= 0)
        if np.isfinite(ends).all():
            m.fuel_range.add(loose - exact(Curve(fuel.line_through(ends, curve(ends))), g, kind, t) / size <= 0)
        return size * loose

    return term


def _add_voltage_products(m: Block, study: Study) -> list[Pair]:
    """w stands for U², and wr + j wi for Vi Vk*. Behind a variable tap, U / a is a voltage of its own."""
    buses, branches = study.network.buses, study.network.branches
    ranges = {
        bus: (max(float(buses.vm_min_pu[i]), 0.0), float(buses.vm_max_pu[i])) for bus, i in buses.position.items()
    }
    m.w = pyo.Var(m.buses, m.periods, initialize=1.0)
    for (bus, _), w in m.w.items():
        w.bounds = ranges[bus][0] ** 2, ranges[bus][1] ** 2
    m.w_tap, m.wr, m.wi = (pyo.Var(pyo.Any, dense=False, initialize=start) for start in (1.0, 1.0, 0.0))
    m.cuts = pyo.ConstraintList()
    weights, flows = flow_coefficients(branches), {}
    pairs: dict[Index, Pair] = {}
    shifters = study.network.controlled("shift_deg")
    for k, name, start, end, periods in network.live_branches(m, study):
        low, high, shift = _angles(branches, k, shifters.get(k))
        taps = float(branches.tap_min[k]), float(branches.tap_max[k])
        for t in periods:
            near, far, sign, span = m.w[start, t], m.w[end, t], 1, ranges[start]
            if taps[0] < taps[1]:
                key, span = (name, t), (ranges[start][0] / taps[1], ranges[start][1] / taps[0])
                behind = m.w_tap[key]
                behind.bounds = span[0] ** 2, span[1] ** 2
                m.cuts.add(taps[0] ** 2 * behind - near <= 0)
                m.cuts.add(near - taps[1] ** 2 * behind <= 0)
                near = behind
            elif k in shifters:
                key = name, t
            elif (f"{end}-{start}", t) in pairs:
                key, sign = (f"{end}-{start}", t), -1
            else:
                key = f"{start}-{end}", t
            if branches.is_tie[k]:
                m.cuts.add(near - (1.0 if taps[0] < taps[1] else taps[0] ** 2) * far == 0)
            ends = None if k in shifters else ((start, t), (end, t))
            pair = pairs.setdefault(key, Pair(near, far, m.wr[key], m.wi[key], span, ranges[end], ends))
            pair.branches.append((k, sign))
            pair.angle_low = max(pair.angle_low, min(sign * low, sign * high))
            pair.angle_high = min(pair.angle_high, max(sign * low, sign * high))
            cosine, sine = m.wr[key], sign * m.wi[key]
            if shift:
                c, s = float(np.cos(shift)), float(np.sin(shift))
                cosine, sine = c * cosine + s * sine, c * sine - s * cosine
            flows[name, t] = branch_flows(weights[k], near, far, cosine, sine)
    for pair in pairs.values():
        relate(m.cuts, pair)
    network.name_flows(m, study, flows)
    return list(pairs.values())


def _angles(branches: Branches, k: int, shifter: Control | None) -> list[float]:
    """The range of a pair's angle, and the fixed shift. With a shift that varies, the angle is the one behind it."""
    low, high = branches.angle_min_deg[k], branches.angle_max_deg[k]
    angles = [low - shifter.high, high - shifter.low, 0.0] if shifter else [low, high, branches.shift_deg[k]]
    return np.radians(angles).tolist()


def _switched_shunts(m: Block, study: Study) -> network.ByBus:
    """What each injects lies between low * w and high * w."""
    m.switched_pu, base = pyo.Var(pyo.Any, dense=False, initialize=0.0), study.network.base_mva
    for bus, control in controls_in(m, study, "shunt_mvar").items():
        for t in m.periods:
            injected, w = m.switched_pu[bus, t], m.w[bus, t]
            injected.bounds = min(control.low, 0) / base * w.ub, max(control.high, 0) / base * w.ub
            m.cuts.add(control.low / base * w - injected <= 0)
            m.cuts.add(injected - control.high / base * w <= 0)
    return dict(m.switched_pu.items())


def _add_magnitudes(m: Block, study: Study) -> None:
    """A load of constant current needs U itself, which lies between √w and the chord below it."""
    buses = study.network.buses
    m.vm_pu = pyo.Var(pyo.Any, dense=False, initialize=1.0)
    for (bus, t), w in m.w.items():
        if buses.load_depends_on_voltage[buses.position[bus]]:
            vm = m.vm_pu[bus, t]
            vm.bounds = low, high = w.lb**0.5, w.ub**0.5
            m.cuts.add(vm**2 - w <= 0)
            m.cuts.add(w - (low + high) * vm <= -low * high)
