"""The voltage law round the network's loops, as nearly as linear rows on the cone relaxation can hold it.

Without these the relaxation steers power past a congested line at will. Each bus gets an angle δ, and the identity
wi = Ui Uk sin(δi - δk) is enclosed by planes, over the angles that the branch's rating allows.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np
import pyomo.environ as pyo

from ..data.study import Study
from .components import Block, Relation, Term
from .pairs import Pair

_WIDEST_RAD = 1.2  # over a wider range of angles the planes would hold next to nothing
_FAR_RAD = 30.0  # beyond any bus's angle. A proof needs a bound on every variable


def add_loops(m: Block, study: Study, pairs: list[Pair]) -> None:
    m.bus_angle = pyo.Var(m.buses, m.periods, bounds=(-_FAR_RAD, _FAR_RAD), initialize=0.0)
    m.loops = pyo.ConstraintList()
    for pair in pairs:
        low, high = _angle_range(study, pair)
        if pair.ends and -_WIDEST_RAD < low < high < _WIDEST_RAD:
            near, far = (m.bus_angle[key] for key in pair.ends)
            for row in _enclosure(pair, near - far, low, high):
                m.loops.add(row)


def _angle_range(study: Study, pair: Pair) -> tuple[float, float]:
    """The angles that a pair's ratings allow.

    The voltage across a branch, at least U sin(angle), drives its current.
    """
    network, low, high = study.network, pair.angle_low, pair.angle_high
    branches = network.branches
    for k, sign in () if study.flow_limit == "mw" else pair.branches:
        power_of_u = 1 if branches.limits_current[k] else 2
        least_u, admittance = network.buses.vm_min_pu[branches.end[k]], abs(branches.series_admittance_pu[k])
        if least_u > 0 and admittance:
            current = branches.limit[k] / network.base_mva / least_u**power_of_u + abs(branches.shunt_to_pu[k])
            reach, shift = np.arcsin(min(current / admittance, 1.0)), sign * np.radians(branches.shift_deg[k])
            low, high = (max(low, shift - reach), min(high, shift + reach)) if current < admittance else (low, high)
    return float(low), float(high)


def _enclosure(pair: Pair, angle: Term, low: float, high: float) -> Iterator[Relation]:
    """McCormick's four planes on z * s, with s = sin(angle) near its chord and z = Ui Uk near (Ui² + Uk²) / 2."""
    slope = (np.sin(high) - np.sin(low)) / (high - low)
    turns = np.clip([low, high, np.arccos(slope), -np.arccos(slope)], low, high)
    offsets = np.sin(turns) - slope * turns  # s = slope * angle + an offset within these
    (near_low, near_high), (far_low, far_high) = pair.near_range, pair.far_range
    deficits = np.array([0, max(near_high - far_low, far_high - near_low) ** 2 / 2])  # z = the mean less one of these
    z_ends, s_ends = (near_low * far_low, near_high * far_high), (float(np.sin(low)), float(np.sin(high)))
    for (i, z), (j, s) in product(enumerate(z_ends), enumerate(s_ends)):
        side = 1 if i == j else -1
        least = (side * z * offsets).min() + (-side * s * deficits).min() - side * z * s
        yield side * (pair.wi - float(z * slope) * angle - s / 2 * (pair.near + pair.far)) >= float(least)
