"""Ramp limits, and the limits on the output at each end of a run."""

import numpy as np

from ..data.study import Study
from .components import Block, Index, Relation, add_rows
from .states import resting, switching_units


def add_ramps(m: Block, study: Study) -> None:
    """|P(t) - P(t-1)| <= ramp * (hours(t-1) + hours(t)) / 2, while the unit is on in both periods."""
    base, is_auto = study.network.base_mva, study.periods.ever_auto
    rows: dict[Index, Relation] = {}
    of_auto_units: dict[Index, Relation] = {}
    for g, unit in enumerate(study.network.units):
        if unit.ramp_mw_per_h is None:
            continue
        limits = study.ramp_limits_mw(g, study.periods.unit_on) / base
        for t, most in enumerate(limits.tolist(), 1):
            if np.isfinite(most) and is_auto[g]:
                of_auto_units |= _ramp_if_running(m, study, g, t, most)
            elif np.isfinite(most):
                before = m.p_pu[unit.name, t - 1] if t > 1 else (unit.p_initial_mw or 0.0) / base
                rows[unit.name, t] = (-most, m.p_pu[unit.name, t] - before, most)
    add_rows(m, "ramp_limit", rows, "Change of output into the period")
    add_rows(m, "running_ramp_limit", of_auto_units, "The same, for a unit that may start or stop")


def _ramp_if_running(m: Block, study: Study, g: int, t: int, most: float) -> dict[Index, Relation]:
    """rise <= most * (on - start) + P_max * start - P_min(t-1) * stop, and likewise for a fall."""
    unit, periods, base = study.network.units[g], study.periods, study.network.base_mva
    low, high = (float(limit[t - 1, g]) / base for limit in (periods.p_min_mw, periods.p_max_mw))
    on, start, stop, p = (each[unit.name, t] for each in (m.on, m.start, m.stop, m.p_pu))
    if t == 1:
        initial = (unit.p_initial_mw or 0.0) / base
        rise, allowed = p - initial * on, most * on + resting(on)
    else:
        low_before, high_before = (float(limit[t - 2, g]) / base for limit in (periods.p_min_mw, periods.p_max_mw))
        if most >= max(high - low_before, high_before - low):
            return {}
        rise, allowed = p - m.p_pu[unit.name, t - 1], most * (on - start) + resting(on - start)
        return {
            (unit.name, t, "up"): rise - allowed - high * start + low_before * stop <= 0,
            (unit.name, t, "down"): -rise - allowed - high_before * stop + low * start <= 0,
        }
    return {(unit.name, t, "up"): rise - allowed <= 0, (unit.name, t, "down"): -rise - allowed <= 0}


def add_end_limits(m: Block, study: Study) -> None:
    """P <= P_max * on - (P_max - start_max) * start, and likewise in the period before a stop."""
    periods, base = study.periods, study.network.base_mva
    rows: dict[Index, Relation] = {}
    for g, unit in switching_units(study):
        name, cycling = unit.name, unit.cycling
        for t in (np.flatnonzero(periods.unit_on[:, g]) + 1).tolist():
            high = min(float(periods.p_max_mw[t - 1, g]), 1e6)
            ends = [("start", cycling.start_max_mw, m.start[name, t])]
            ends += [("stop", cycling.stop_max_mw, m.stop[name, t + 1])] if t < len(periods) else []
            for end, most, happens in (each for each in ends if each[1] < high):
                allowed = (high * m.on[name, t] - (high - most) * happens) / base + resting(happens)
                rows[name, t, end] = m.p_pu[name, t] - allowed <= 0
        if m.stop[name, 1].is_potentially_variable() and (unit.p_initial_mw or 0.0) > cycling.stop_max_mw:
            m.stop[name, 1].upper = 0
    add_rows(m, "end_limit", rows, "The output in the first and in the last period of a run")
