"""N-1 security: an operating point after an outage, tied to the one before it."""

import numpy as np
import pyomo.environ as pyo

from ..data.outages import Outage, after_outages, redispatch_mw
from ..data.study import Study
from . import units
from .components import (
    Block,
    add_rows,
    forget_rules,
)
from .families import Scope, add_families
from .set_points import add_set_points


def add_outage(m: Block, study: Study, outage: Outage) -> Block:
    """Add the block `after_outage[branch, period]`: the same controls, and |P after - P before| <= redispatch."""
    if m.component("after_outage") is None:
        m.after_outage = pyo.Block(pyo.Any)
    after, t = after_outages(study, [outage]), outage[1] + 1
    block = m.after_outage[study.network.branches.names[outage[0]], t]
    add_families(block, after, [t], Scope.OPERATING_POINT)
    rows, room = {}, (redispatch_mw(study, after)[0] / study.network.base_mva).tolist()
    for g, unit, _, _ in units.running(block, after):
        before, output = m.p_pu[unit.name, t], block.p_pu[unit.name, t]
        can_move = after.periods.p_min_mw[0, g] < after.periods.p_max_mw[0, g]
        if can_move and room[g] == 0:
            rows[unit.name] = output - before == 0
            output.bounds = None, None  # they would repeat those before the outage
        elif can_move and np.isfinite(room[g]):
            rows[unit.name] = (-room[g], output - before, room[g])
    add_rows(block, "redispatch", rows, "Change of output after the outage")
    if study.holds_set_points:
        add_set_points(block, after, t)
    forget_rules(block)
    return block
