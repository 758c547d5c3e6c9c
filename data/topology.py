"""Which buses are joined to which, period by period."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from .network import ISOLATED, REFERENCE, Frozen, Network
from .periods import Periods


@dataclass(frozen=True, eq=False)
class Topology(Frozen):
    """One row a period. An island with neither load nor a running unit is dead, and left out of the problem."""

    island: np.ndarray  # by bus
    bus_on: np.ndarray
    reference: np.ndarray  # by bus: its angle is fixed; one an island
    slack: np.ndarray  # by bus: its units take up the losses; the reference bus, if it has a unit that can
    branch_on: np.ndarray
    node: np.ndarray  # by bus: the first of the buses that ties join it to

    def alike(self, also: np.ndarray | None = None) -> list[np.ndarray]:
        """The periods, grouped by which buses and branches are on, and by their rows of `also`."""
        patterns = np.c_[self.branch_on, self.bus_on]
        return _equal_rows(patterns if also is None else np.c_[patterns, also])


def islands(network: Network, branch_on: np.ndarray) -> np.ndarray:
    size, branches = len(network.buses), network.branches
    links = coo_matrix((branch_on[branch_on], (branches.start[branch_on], branches.end[branch_on])), (size, size))
    return connected_components(links, directed=False)[1]


def by_island(topology: Topology, by_bus: np.ndarray) -> np.ndarray:
    """At each bus, the sum of `by_bus` over its island."""
    return group_sums(topology.island, by_bus)


def by_node(topology: Topology, by_bus: np.ndarray) -> np.ndarray:
    """At each bus, the sum of `by_bus` over the buses that ties join it to."""
    return group_sums(topology.node, by_bus)


def group_sums(groups: np.ndarray, by_bus: np.ndarray) -> np.ndarray:
    """At each bus, the sum of `by_bus` over the buses with the same label in `groups`."""
    groups = groups + by_bus.shape[1] * np.arange(len(by_bus))[:, None]
    return np.bincount(groups.ravel(), by_bus.ravel())[groups]


def topology_of(network: Network, periods: Periods) -> Topology:
    buses = network.buses
    generates = network.of_units("generates").astype(bool)
    size = np.clip(network.of_units("p_max_mw"), 0, 1e9) * generates
    capacity = network.at_buses(size[None])[0]
    has_load = (periods.load_mw != 0) | (periods.load_mvar != 0)
    has_unit = network.at_buses(periods.unit_on) > 0
    in_use = (has_load | has_unit) & (buses.kind != ISOLATED)
    can_balance = network.at_buses(periods.unit_on & generates & (periods.p_max_mw > 0)) > 0

    island, node = np.empty((2, *has_load.shape), dtype=np.int32)
    bus_on, reference, slack = np.zeros((3, *has_load.shape), dtype=bool)
    for rows in _equal_rows(np.hstack([periods.branch_on, in_use, can_balance, has_unit])):
        t = rows[0]
        island[rows] = members = islands(network, periods.branch_on[t])
        bus_on[rows] = np.isin(members, members[in_use[t]])
        node[rows] = _nodes(network, periods.branch_on[t])
        preference = [-capacity, buses.kind != REFERENCE]
        reference[rows] = _first_of_each_island(members, preference)
        slack[rows] = _first_of_each_island(members, [*preference, ~has_unit[t], ~can_balance[t]])
    branch_on = periods.branch_on & bus_on[:, network.branches.start]
    return Topology(island, bus_on, reference & bus_on, slack & bus_on, branch_on, node)


def _nodes(network: Network, branch_on: np.ndarray) -> np.ndarray:
    ties = branch_on & network.branches.is_tie
    if not ties.any():
        return np.arange(len(network.buses))
    groups = islands(network, ties)
    return np.unique(groups, return_index=True)[1][groups]


def _first_of_each_island(island: np.ndarray, keys: list[np.ndarray]) -> np.ndarray:
    """Marks the bus of each island that sorts first by `keys`, of which the last counts most."""
    order = np.lexsort(keys)
    chosen = np.zeros(len(island), dtype=bool)
    chosen[order[np.unique(island[order], return_index=True)[1]]] = True
    return chosen


def _equal_rows(patterns: np.ndarray) -> list[np.ndarray]:
    groups: dict[bytes, list[int]] = {}
    for t, pattern in enumerate(patterns):
        groups.setdefault(pattern.tobytes(), []).append(t)
    return [np.array(group) for group in groups.values()]
