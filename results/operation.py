"""The part of a result that says who runs: states, starts, reserves, curtailment and unserved load."""

from typing import Any

import numpy as np

from ..audit.curtailment import curtailed_mw
from ..audit.schedule import Schedule
from ..audit.switching import switches_of, switching_costs
from ..data.study import Study

Entry = dict[str, Any]


def operation_entries(study: Study, schedule: Schedule) -> dict[str, Entry]:
    """Further keys of each unit."""
    network, costs = study.network, switching_costs(study, schedule.on)
    entries: dict[str, Entry] = {}
    for g, unit in enumerate(network.units):
        if unit.in_service:
            entries[unit.name] = {"on": schedule.on[:, g].astype(np.int8)}
            starts = switches_of(study, schedule.on, g).starts
            if unit.cycling or starts.any():
                entries[unit.name] |= {"start": starts.astype(np.int8), "switching_cost": costs[:, g]}
    for name, held in reserves_held(study, schedule).items():
        entries[name] |= held
    return entries


def reserves_held(study: Study, schedule: Schedule) -> dict[str, Entry]:
    """The key `reserve_mw` of each unit or store that may hold any."""
    entries: dict[str, Entry] = {}
    for (r, g), held in zip(study.holdings, schedule.reserve_mw.T, strict=True):
        entries.setdefault(study.network.unit_name(g), {"reserve_mw": {}})["reserve_mw"][study.reserves[r].name] = held
    return entries


def reserve_entries(study: Study, schedule: Schedule) -> dict[str, Entry]:
    prices = schedule.reserve_price
    return {
        reserve.name: {
            "required_mw": study.periods.reserve_mw[:, r],
            **({} if prices is None else {"price": prices[:, r]}),
        }
        for r, reserve in enumerate(study.reserves)
    }


def curtailment(study: Study, schedule: Schedule) -> Entry:
    by_unit = curtailed_mw(study, schedule)
    return {"curtailed_mw": by_unit.sum(axis=1)} if by_unit.size else {}
