"""The stores' limits. A schedule has one output a store, so here none can charge and discharge at once."""

from collections.abc import Iterator

import numpy as np

from ...data.study import Study
from ..findings import Kind
from ..schedule import Schedule
from .limit import Limit, Side, between, named


def converter_limits(study: Study, schedule: Schedule) -> Iterator[Limit]:
    network = study.network
    for g, store in network.stores.items():
        size, name = np.hypot(schedule.p_mw[:, [g]], schedule.q_mvar[:, [g]]), named(network.unit_name(g))
        yield Limit(Kind.CONVERTER_RATING, name, size, store.converter.rating_mva, Side.ABOVE, "MVA", network.base_mva)


def behind_converter(study: Study, schedule: Schedule, g: int) -> np.ndarray:
    """The complex power that a store itself gives, by period."""
    network, converter = study.network, study.network.stores[g].converter
    power = schedule.p_mw[:, g] + 1j * schedule.q_mvar[:, g]
    current = np.abs(power) / network.base_mva / np.maximum(schedule.vm_pu[:, network.unit_bus[g]], 1e-9)
    in_impedance = complex(converter.r_pu, converter.x_pu) * current**2 * network.base_mva
    return power + in_impedance + complex(converter.loss_mw, converter.loss_mvar)


def gain_mwh(study: Study, schedule: Schedule, g: int) -> np.ndarray:
    """What charging and discharging add to a store in each period."""
    store, given = study.network.stores[g], behind_converter(study, schedule, g).real
    return -study.periods.hours * np.where(
        given > 0, given / store.discharge_efficiency, given * store.charge_efficiency
    )


def energy_limits(study: Study, schedule: Schedule) -> Iterator[Limit]:
    network, periods, base = study.network, study.periods, study.network.base_mva
    is_last = (np.arange(len(periods)) == len(periods) - 1)[:, None]
    for s, (g, store) in enumerate(network.stores.items()):
        unit, name = network.units[g], named(network.unit_name(g))
        energy, spill, inflow = (each[:, [s]] for each in (schedule.energy_mwh, schedule.spill_mw, periods.inflow_mw))
        before = np.r_[energy[-1:] if store.is_cyclic else [[store.initial_mwh]], energy[:-1]]
        follows = before + gain_mwh(study, schedule, g)[:, None] + periods.hours[:, None] * (inflow - spill)
        per_unit = base * np.maximum(periods.hours, 1)[:, None]
        yield Limit(Kind.ENERGY_BALANCE, name, energy, follows, Side.EITHER, "MWh", per_unit)
        bounds = periods.min_mwh[:, [s]], periods.max_mwh[:, [s]]
        yield from between((Kind.MIN_ENERGY, Kind.MAX_ENERGY), name, energy, bounds, "MWh", base)
        is_news = store.final_mwh > store.min_mwh
        yield Limit(Kind.FINAL_ENERGY, name, energy, store.final_mwh, Side.BELOW, "MWh", base, is_last, is_news)
        for side, bound in ((Side.BELOW, 0.0), (Side.ABOVE, inflow)):
            yield Limit(Kind.SPILL, name, spill, bound, side, "MW", base, is_choice=False)
        own = behind_converter(study, schedule, g)[:, None]
        if store.min_release_mw:
            least, released = periods.min_release_mw[:, [s]], own.real.clip(0) + spill
            yield Limit(Kind.MIN_RELEASE, name, released, least, Side.BELOW, "MW", base, is_choice=least > 0)
        if store.converter.loses_p:
            bounds = np.array(-store.charge_mw), np.array(store.discharge_mw)
            yield from between((Kind.MIN_OUTPUT, Kind.MAX_OUTPUT), name, own.real, bounds, "MW", base)
        if store.converter.loses_q:
            bounds = np.array(unit.q_min_mvar), np.array(unit.q_max_mvar)
            yield from between(
                (Kind.MIN_REACTIVE_OUTPUT, Kind.MAX_REACTIVE_OUTPUT), name, own.imag, bounds, "MVAr", base
            )
