"""The network as nothing but each island's load. The commitment search adds the rest as it is needed."""

import numpy as np

from ..data.study import Study
from .components import Block, Index, Relation, add_rows, entries, total
from .unserved import add_unserved_cost


def add_balance(m: Block, study: Study) -> None:
    """Σ P + unserved = load; and in AC, where the losses are yet to be learned, >= load."""
    network, topology = study.network, study.topology
    loads, numbers = study.periods.load_mw / network.base_mva, network.buses.number.tolist()
    shed = {
        key: float(loads[key[1] - 1, network.buses.position[key[0]]]) * share
        for key, share in entries(m, "unserved_share").items()
        if share.ub
    }
    if study.unserved_price is not None:
        add_unserved_cost(m, study, shed)
    rows: dict[Index, Relation] = {}
    for row, i in np.argwhere(topology.reference).tolist() if network.never_creates_power else ():
        members, t = topology.island[row] == topology.island[row, i], row + 1
        terms = [m.p_pu[unit.name, t] for unit in network.units if unit.in_service and members[unit.bus]]
        terms += [shed[numbers[j], t] for j in np.flatnonzero(members) if (numbers[j], t) in shed]
        load = float(loads[row, members].sum())
        if terms:
            rows[numbers[i], t] = total(terms) >= load if study.is_ac else total(terms) == load
    add_rows(m, "island_balance", rows, "By the island's reference bus")
