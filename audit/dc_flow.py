"""The DC model's flows, and the angles at which they balance each bus."""

import numpy as np
from scipy.sparse import csr_matrix, diags
from scipy.sparse.linalg import splu

from ..data.study import Study
from .schedule import Schedule


def _admittances(study: Study) -> np.ndarray:
    """By period and branch: the MW that a radian drives through it. A tie's flow does not follow from its angle."""
    branches = study.network.branches
    has_reactance = study.topology.branch_on & ~branches.is_tie
    return has_reactance * study.network.base_mva / np.where(has_reactance, branches.x_pu * branches.tap, 1.0)


def dc_flows(study: Study, schedule: Schedule) -> np.ndarray:
    """The MW into each branch at its from and to ends: (2, periods, branches)."""
    branches = study.network.branches
    across = schedule.va_deg[:, branches.start] - schedule.va_deg[:, branches.end] - schedule.shift_deg
    carried = _admittances(study) * np.radians(across)
    return np.array([carried, -carried])


def angle_steps(study: Study, lack_mw: np.ndarray) -> np.ndarray:
    """By period and bus: the degrees to add, so that only each island's slack node lacks any power."""
    topology, branches, steps = study.topology, study.network.branches, np.zeros(lack_mw.shape)
    admittances, size = _admittances(study), lack_mw.shape[1]
    for rows in topology.alike(also=topology.slack):
        node = topology.node[rows[0]]
        members = csr_matrix((np.ones(size), (np.arange(size), node)), (size, size))
        free = np.setdiff1d(node[topology.bus_on[rows[0]]], node[topology.slack[rows[0]]])
        if free.size:
            members = members[:, free]
            across = members[branches.start] - members[branches.end]
            matrix = across.T @ diags(admittances[rows[0]]) @ across
            steps[rows] = (members @ splu(matrix.tocsc()).solve(members.T @ -lack_mw[rows].T)).T
    return np.degrees(steps)
