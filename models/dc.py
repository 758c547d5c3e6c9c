"""The DC network, as MATPOWER has it: a branch carries (δi - δk - shift) / (x * tap), with no losses and no Q."""

import numpy as np

from ..data.study import Study
from .components import Block, entries
from .network import live_branches, name_flows
from .ties import add_tie_voltages


def add_flows(m: Block, study: Study) -> None:
    branches, va, flows = study.network.branches, dict(m.va_rad.items()), {}
    susceptances, shifts = branches.dc_susceptance_pu.tolist(), np.radians(branches.shift_deg).tolist()
    shifters = dict(entries(m.model(), "shift_rad").items())
    for k, name, start, end, periods in live_branches(m, study):
        for t in periods:
            carried = susceptances[k] * (va[start, t] - va[end, t] - shifters.get((name, t), shifts[k]))
            flows[name, t] = [carried, 0.0, -carried, 0.0]
    m.squared_voltage = dict.fromkeys(va, 1.0)
    name_flows(m, study, flows)
    add_tie_voltages(m, study, {}, shifters)
