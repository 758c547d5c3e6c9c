"""Ties: branches of no impedance, which join their buses into one node.

The voltages do not show what a tie carries. It carries what the buses beyond it lack, and where ties form a loop they
share that as equal small impedances would.
"""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.linalg import SuperLU, splu

from ..data.study import Study
from ..data.topology import by_node
from .schedule import Schedule


def tie_flows(study: Study, lack: np.ndarray) -> np.ndarray:
    """By period and branch: the flows that spread what each node lacks evenly over its buses."""
    topology = study.topology
    of_node = by_node(topology, lack.real) + 1j * by_node(topology, lack.imag)
    lack = lack - of_node / by_node(topology, np.ones(lack.shape))
    flows = np.zeros(study.topology.branch_on.shape, dtype=complex)
    for rows, ties, others, across, laplacian in _patterns(study):
        potentials = laplacian.solve(-lack[np.ix_(rows, others)].T)
        flows[np.ix_(rows, ties)] = (across @ potentials).T
    return flows


def voltage_ratios(study: Study, schedule: Schedule) -> np.ndarray:
    """By period and bus: its complex voltage over that of its node's first bus. A tie may be an ideal transformer."""
    ratios = np.ones(study.topology.bus_on.shape, dtype=complex)
    for rows, ties, others, across, laplacian in _patterns(study):
        steps = np.log(schedule.tap[np.ix_(rows, ties)]) + 1j * np.radians(schedule.shift_deg[np.ix_(rows, ties)])
        ratios[np.ix_(rows, others)] = np.exp(laplacian.solve(across.T @ steps.T).T)
    return ratios


def _patterns(study: Study) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray, csr_matrix, SuperLU]]:
    """For like periods: their rows, the ties that are on, the buses but each node's first, and two matrices on them."""
    branches, topology, size = study.network.branches, study.topology, len(study.network.buses)
    for rows in topology.alike():
        ties = np.flatnonzero(branches.is_tie & topology.branch_on[rows[0]])
        if not ties.size:
            continue
        others = np.flatnonzero(topology.node[rows[0]] != np.arange(size))
        signs = np.repeat([1.0 + 0j, -1.0], len(ties))
        nonzeros = np.tile(np.arange(len(ties)), 2), np.r_[branches.start[ties], branches.end[ties]]
        across = csr_matrix((signs, nonzeros), (len(ties), size))[:, others]
        yield rows, ties, others, across, splu((across.T @ across).tocsc())
