"""Which buses are joined to which, period by period."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from .network import ISOLATED, REFERENCE, Frozen, Network


@dataclass(frozen=True, eq=False)
class Topology(Frozen):
    """One row a period. An island with neither load nor a running unit is dead, and left out of the problem."""

    island: np.ndarray  # by bus
    bus_on: np.ndarray
    reference: np.ndarray  # by bus: its angle is fixed; one an island
    slack: np.ndarray  # by bus: its units take up the losses; the reference bus, if it has a unit that can
    branch_on: np.ndarray

    def alike(self) -> list[np.ndarray]:
        """The periods, grouped by which buses and branches are on."""
        groups: dict[bytes, list[int]] = {}
        for t, pattern in enumerate(np.c_[self.branch_on, self.bus_on]):
            groups.setdefault(pattern.tobytes(), []).append(t)
        return [np.array(group) for group in groups.values()]


def islands(network: Network, branch_on: np.ndarray) -> np.ndarray:
    size, branches = len(network.buses), network.branches
    links = coo_matrix((branch_on[branch_on], (branches.start[branch_on], branches.end[branch_on])), (size, size))
    return connected_components(links, directed=False)[1]


def topology_of(
    network: Network, branch_on: np.ndarray, unit_on: np.ndarray, p_max_mw: np.ndarray, loaded: np.ndarray
) -> Topology:
    buses = network.buses
    generates = ~network.of_units("is_dc_terminal").astype(bool)
    size = np.clip(network.of_units("p_max_mw"), 0, 1e9) * generates
    capacity = network.at_buses(size[None])[0]
    in_use = (loaded | (network.at_buses(unit_on) > 0)) & (buses.kind != ISOLATED)
    can_balance = network.at_buses(unit_on & generates & (p_max_mw > 0)) > 0
    has_unit = network.at_buses(unit_on) > 0

    island = np.empty(loaded.shape, dtype=np.int32)
    bus_on, reference, slack = (np.zeros(loaded.shape, dtype=bool) for _ in range(3))
    first_seen: dict[bytes, int] = {}
    for t, pattern in enumerate(np.hstack([branch_on, in_use, can_balance, has_unit])):
        same = first_seen.setdefault(pattern.tobytes(), t)
        if same != t:
            for table in (island, bus_on, reference, slack):
                table[t] = table[same]
            continue
        island[t] = islands(network, branch_on[t])
        bus_on[t] = np.isin(island[t], island[t][in_use[t]])
        preference = [-capacity, buses.kind != REFERENCE]
        for chosen, keys in ((reference, preference), (slack, [*preference, ~has_unit[t], ~can_balance[t]])):
            order = np.lexsort(keys)
            chosen[t, order[np.unique(island[t][order], return_index=True)[1]]] = True
    return Topology(island, bus_on, reference & bus_on, slack & bus_on, branch_on & bus_on[:, network.branches.start])
