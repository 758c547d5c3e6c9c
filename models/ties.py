"""Ties: branches of no impedance. Their two ends have one voltage, and they carry whatever the balance asks."""

import numpy as np
import pyomo.environ as pyo

from ..data.study import Study
from .components import Block, Component, Index, Relation, Term, add_rows


def tie_flows(m: Block, study: Study, k: int, t: int, flows: list[Term]) -> list[Term]:
    """A tie's four flows, given those of its shunts.

    It carries the difference of a potential at its ends, so that the ties of a loop share their flow evenly.
    """
    if m.component("tie_potential") is None:
        m.tie_potential = pyo.Var(pyo.Any, dense=False, initialize=0.0, doc="Its difference is the flow in a tie")
    network, node = study.network, study.topology.node[m.periods.ord(t) - 1]

    def potential(kind: str, i: int) -> Term:
        return 0.0 if node[i] == i else m.tie_potential[kind, int(network.buses.number[i]), t]

    def carried(kind: str) -> Term:
        return potential(kind, network.branches.start[k]) - potential(kind, network.branches.end[k])

    p, q = carried("p"), carried("q") if study.is_ac else 0.0
    return [flows[0] + p, flows[1] + q, flows[2] - p, flows[3] - q]


def add_tie_voltages(m: Block, study: Study, taps: Component, shifters: Component) -> None:
    """Ui = a Uk and δi - δk = φ, for each tie that does not close a loop."""
    buses, branches = study.network.buses, study.network.branches
    if not branches.is_tie.any():
        return
    from scipy.cluster.hierarchy import DisjointSet  # here, as it is slow to import and seldom needed

    held = buses.vm_min_pu == buses.vm_max_pu
    rows: dict[Index, Relation] = {}
    for t, on in zip(m.periods, study.topology.branch_on, strict=True):
        joined = DisjointSet(np.r_[branches.start[branches.is_tie], branches.end[branches.is_tie]])
        for k in np.flatnonzero(branches.is_tie & on):
            start, end, name = branches.start[k], branches.end[k], branches.names[k]
            if not joined.merge(start, end):
                continue
            i, j = (int(buses.number[start]), t), (int(buses.number[end]), t)
            shift = shifters[name, t] if (name, t) in shifters else float(np.radians(branches.shift_deg[k]))
            rows[name, t, "angle"] = m.va_rad[i] - m.va_rad[j] - shift == 0
            varies = (name, t) in taps
            if varies or not (held[start] and held[end]):
                ratio = taps[name, t] if varies else float(branches.tap[k])
                rows[name, t, "magnitude"] = m.vm_pu[i] - ratio * m.vm_pu[j] == 0
    add_rows(m, "tie_voltage", rows, "One voltage at both ends of a branch of no impedance")
