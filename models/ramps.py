"""Ramp limits."""

import numpy as np

from ..data.study import Study
from .components import (
    Block,
    add_rows,
)


def add_ramps(m: Block, study: Study) -> None:
    """|P(t) - P(t-1)| <= ramp * (hours(t-1) + hours(t)) / 2, while the unit is on in both periods."""
    base, rows = study.network.base_mva, {}
    for g, unit in enumerate(study.network.units):
        if unit.ramp_mw_per_h is None:
            continue
        for t, most in enumerate((study.ramp_limits_mw(g, study.periods.unit_on) / base).tolist(), 1):
            if np.isfinite(most):
                before = m.p_pu[unit.name, t - 1] if t > 1 else (unit.p_initial_mw or 0.0) / base
                rows[unit.name, t] = (-most, m.p_pu[unit.name, t] - before, most)
    add_rows(m, "ramp_limit", rows, "Change of output into the period")
