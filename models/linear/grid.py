"""The DC network by its shift factors: each flow and angle as a linear function of the injections and the phase shifts.

Few limits ever bind, so a limit's row is made only once it is broken (Zhai, Guan, Cheng and Wu, 2010).
"""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_matrix, diags, eye, hstack, vstack
from scipy.sparse.linalg import SuperLU, splu

from ...data.study import Study

_NO_FACTOR = 1e-11  # less is the rounding of the factorisation


class Grid:
    """The network as it is in one period.

    Its *inputs* are each bus's injection in MW, and then each phase shift that varies, in degrees. Its *limited*
    quantities are each branch's flow in MW, and then each one's angle in degrees.
    """

    def __init__(self, study: Study, t: int) -> None:
        network, topology = study.network, study.topology
        branches, size, is_on = network.branches, len(network.buses), topology.branch_on[t]
        one, node = eye(size, format="csr"), topology.node[t]
        across = one[branches.start] - one[branches.end]
        # The unknown of a node's first bus is its angle. That of another is its potential, as in `models/ties.py`.
        self._angles, potentials = one[node], diags(1.0 * (node != np.arange(size)))
        per_degree = diags(is_on * branches.dc_susceptance_pu * network.base_mva * np.pi / 180)
        flows = per_degree @ across @ self._angles + diags(1.0 * (is_on & branches.is_tie)) @ across @ potentials
        is_pinned = topology.reference[t] | ~topology.bus_on[t]
        balanced = diags(1.0 * ~is_pinned)
        self._matrix = (balanced @ across.T @ flows + diags(1.0 * is_pinned) @ self._angles).tocsc()
        shifters = list(network.controlled("shift_deg"))
        fixed, varying = branches.shift_deg.copy(), eye(len(branches), format="csr")[shifters].T
        fixed[shifters] = 0.0
        pushed = balanced @ across.T @ per_degree
        self._of_inputs = csr_matrix(hstack([balanced, pushed @ varying]))
        self._given = pushed @ fixed + is_pinned * network.buses.va_deg
        self._of_unknowns = csr_matrix(vstack([flows, across @ self._angles]))
        self._direct = csr_matrix(hstack([csr_matrix((len(branches), size)), -per_degree @ varying]))
        self._direct.resize(2 * len(branches), self._direct.shape[1])
        self._offsets = np.r_[-per_degree @ fixed, np.zeros(len(branches))]
        ratings, applies = np.where(branches.limit > 0, branches.limit, np.inf), np.tile(is_on, 2)
        self.low = np.where(applies, np.r_[-ratings, branches.angle_min_deg], -np.inf)
        self.high = np.where(applies, np.r_[ratings, branches.angle_max_deg], np.inf)

    @cached_property
    def _factors(self) -> SuperLU:
        return splu(self._matrix)

    def __getstate__(self) -> dict[str, object]:
        """The factors cannot be sent to a worker."""
        return {name: value for name, value in vars(self).items() if name != "_factors"}

    def _unknowns(self, inputs: np.ndarray) -> np.ndarray:
        return self._factors.solve(self._of_inputs @ inputs.T + self._given[:, None])

    def angles(self, inputs: np.ndarray) -> np.ndarray:
        """The buses' angles in degrees, for each row of inputs."""
        return (self._angles @ self._unknowns(inputs)).T

    def limited(self, inputs: np.ndarray) -> np.ndarray:
        """The limited quantities, for each row of inputs."""
        return (self._of_unknowns @ self._unknowns(inputs) + self._direct @ inputs.T).T + self._offsets

    def shift_factors(self, chosen: np.ndarray) -> np.ndarray:
        """What 1 more of each input adds to each of these limited quantities."""
        weights = self._factors.solve(self._of_unknowns[chosen].T.toarray(), "T")
        factors = (self._of_inputs.T @ weights).T + self._direct[chosen].toarray()
        return np.where(np.abs(factors) > _NO_FACTOR, factors, 0.0)
