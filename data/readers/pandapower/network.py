"""A pandapower net, turned into a Network."""

import copy

import numpy as np

from ...errors import InputError, note_on
from ...network import ISOLATED, REFERENCE, Network
from ...topology import islands
from ..draft import Draft
from .files import Net, calling_pandapower
from .grid import Grid
from .tables import account_for_tables
from .units import Sources


def read_pandapower(net: Net, file: str, notes: list[str]) -> Network:
    """The net itself is left as it is."""
    if type(net).__name__ != "pandapowerNet":
        raise InputError(f"network.file is a {type(net).__name__}. Give a file's name, or a pandapower net.")
    with calling_pandapower(file):
        net = copy.deepcopy(net)
        account_for_tables(net, file, notes)
        draft = Draft(file, float(net.sn_mva), notes)
        sources = Sources(net, draft, Grid(net, draft))
    network = draft.finish()
    _hold_voltages(draft, network, sources.held_voltages)
    _drop_unsupplied_buses(draft, network)
    for branch in draft.branches:
        branch.limits_current = True
    return draft.finish()


def _hold_voltages(draft: Draft, network: Network, held: dict[int, float]) -> None:
    """A set-point takes the place of the limits, at all the buses that closed switches join."""
    node = islands(network, network.branches.is_tie)
    for position, vm in held.items():
        for i in np.flatnonzero(node == node[position]):
            draft.buses[i].vm_min_pu = draft.buses[i].vm_max_pu = vm


def _drop_unsupplied_buses(draft: Draft, network: Network) -> None:
    """Those with no path to an ext_grid or a slack gen."""
    buses, island = network.buses, islands(network, network.branches.in_service)
    if not (buses.kind == REFERENCE).any():
        raise InputError(
            f"{draft.file}: nothing feeds the net. Put an ext_grid, or a gen with slack = True, in service."
        )
    unsupplied = ~np.isin(island, island[buses.kind == REFERENCE])
    for i in np.flatnonzero(unsupplied):
        draft.buses[i].kind = ISOLATED
    text = "Buses that are out of service or that nothing supplies are left out, with all that they hold: {}."
    draft.notes += note_on(buses.number[unsupplied & buses.is_in_file], text)
