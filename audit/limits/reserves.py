"""The reserves' limits, and those on unserved load."""

from collections.abc import Iterator

import numpy as np

from ...data.study import Study
from ..findings import Kind
from ..schedule import Schedule
from .limit import Limit, Side, named


def reserve_limits(study: Study, schedule: Schedule) -> Iterator[Limit]:
    """Each reserve is met by what its units hold, which fits their ramps and their room. One that is off has none."""
    if not study.reserves:
        return
    network, held = study.network, schedule.reserve_mw
    base, (low, high) = network.base_mva, study.p_limits_mw(schedule.on)
    for g, store in network.stores.items():
        low[:, g], high[:, g] = np.outer(store.power_range_mw, schedule.on[:, g])
    of_reserve, of_unit = np.array(study.holdings, dtype=int).reshape(-1, 2).T

    def holder(j: int) -> str:
        return network.unit_name(of_unit[j])

    most = np.array([study.reserves[r].most_mw(network.units[g]) for r, g in study.holdings])
    yield Limit(Kind.RESERVE_HELD, holder, held, 0.0, Side.BELOW, "MW", base, is_choice=False)
    yield Limit(Kind.RESERVE_HELD, holder, held, most, Side.ABOVE, "MW", base, is_choice=False)
    is_up = np.array([reserve.is_up for reserve in study.reserves])[of_reserve]
    for direction, room in ((is_up, high - schedule.p_mw), (~is_up, schedule.p_mw - low)):
        by_unit = np.zeros(room.shape)
        np.add.at(by_unit.T, of_unit[direction], held[:, direction].T)
        yield Limit(Kind.RESERVE_HELD, network.unit_name, by_unit, room, Side.ABOVE, "MW", base, by_unit > 0, False)
    for r, reserve in enumerate(study.reserves):
        total, required = held[:, of_reserve == r].sum(axis=1, keepdims=True), study.periods.reserve_mw[:, [r]]
        yield Limit(Kind.RESERVE, named(reserve.name), total, required, Side.BELOW, "MW", base, is_choice=False)


def stored_reserve_limits(study: Study, schedule: Schedule) -> Iterator[Limit]:
    """At the end of each period, a store has the energy to keep up its upward reserves, and the room for the rest."""
    network = study.network
    for s, (g, store) in enumerate(network.stores.items()):
        energy = schedule.energy_mwh[:, [s]]
        for is_up, spare in (
            (True, (energy - study.periods.min_mwh[:, [s]]) * store.discharge_efficiency),
            (False, (study.periods.max_mwh[:, [s]] - energy) / store.charge_efficiency),
        ):
            hours = [
                study.reserves[r].sustain_h * (study.reserves[r].is_up == is_up) * (h == g) for r, h in study.holdings
            ]
            if any(hours):
                called, name = schedule.reserve_mw @ np.c_[hours], named(network.unit_name(g))
                yield Limit(Kind.RESERVE_ENERGY, name, called, spare, Side.ABOVE, "MWh", network.base_mva, called > 0)


def unserved_limits(study: Study, schedule: Schedule) -> Iterator[Limit]:
    if study.unserved_price is None:
        return
    bus = study.network.describe_bus
    for side, bound in ((Side.BELOW, 0.0), (Side.ABOVE, 1.0 * (study.periods.load_mw > 0))):
        yield Limit(Kind.UNSERVED, bus, schedule.unserved, bound, side, "of its load", 1, is_choice=False)
