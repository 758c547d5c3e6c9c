"""What arithmetic alone can tell about a study, before any solver runs."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..data.errors import counted, listing
from ..data.study import Study
from ..data.topology import by_island
from .audit import TOLERANCE, violation_of
from .findings import Finding, Kind, figure
from .fuel_proofs import fuel_out_of_reach
from .least_emissions import caps_out_of_reach
from .limits.cycling import minimum_times
from .schedule import Schedule


@dataclass(frozen=True)
class Impossibilities:
    proofs: list[Finding]  # that there is no schedule
    doubts: list[Finding]  # which would be proofs, were it not for the network's losses


def impossibilities(study: Study) -> Impossibilities:
    found = Impossibilities([], [])
    with np.errstate(invalid="ignore"):
        islands = _Islands(study)
        for finding, proved in _loads(study, islands):
            (found.proofs if proved else found.doubts).append(finding)
        if not found.proofs:
            found.proofs.extend(_held_by_minimum_times(study))
        found.proofs.extend(_zones(study))
        found.proofs.extend(_reserves(study))
        found.proofs.extend(_given_states(study))
        found.proofs.extend(_final_levels(study))
        found.proofs.extend(fuel_out_of_reach(study, *_output_ranges(study, islands)))
        needed = (islands.needed * study.topology.reference).sum(axis=1) if islands.never_create_power else -np.inf
        found.proofs.extend(caps_out_of_reach(study, *_widest_limits(study), np.array(needed)))
    return found


class _Islands:
    """At each bus, in each period: its island's load, least output and greatest output."""

    def __init__(self, study: Study) -> None:
        network, periods, topology = study.network, study.periods, study.topology
        self.load = by_island(topology, periods.load_mw)
        sheddable = np.maximum(periods.load_mw, 0) * (study.unserved_price is not None)
        self.needed = self.load - by_island(topology, sheddable)
        self.least, self.most = (by_island(topology, network.at_buses(limit)) for limit in _widest_limits(study))
        self.has_unit = by_island(topology, network.at_buses(periods.unit_on)) > 0

        self.never_create_power, self.never_absorb_power = network.never_creates_power, network.never_absorbs_power


def _widest_limits(study: Study) -> tuple[np.ndarray, np.ndarray]:
    """The units' limits, widened to zero where the solver may turn one off."""
    periods = study.periods
    low = np.where(periods.unit_auto, np.minimum(periods.p_min_mw, 0), periods.p_min_mw)
    return low, np.where(periods.unit_auto, np.maximum(periods.p_max_mw, 0), periods.p_max_mw)


def _loads(study: Study, islands: _Islands) -> Iterator[tuple[Finding, bool]]:
    """Each finding, and whether it is a proof."""
    load, least, most = islands.load, islands.least, islands.most
    for finding in _by_island(study, Kind.LOAD_WITHOUT_UNIT, load, np.where(islands.has_unit, 0, islands.needed)):
        yield finding, islands.never_create_power
    for finding in _by_island(
        study, Kind.LOAD_ABOVE_CAPACITY, load, np.where(islands.has_unit, islands.needed - most, 0), most
    ):
        yield finding, islands.never_create_power
    for finding in _by_island(study, Kind.LOAD_BELOW_MINIMUM, load, least - load, least):
        yield finding, islands.never_absorb_power


def _held_by_minimum_times(study: Study) -> Iterator[Finding]:
    """The load and the reserves, once each unit keeps its state from before the study for its minimum time."""
    periods, units = study.periods, study.network.units
    for was_on, kind in ((False, Kind.MIN_DOWN), (True, Kind.MIN_UP)):
        left_h = [
            (each.min_up_h if was_on else each.min_down_h) - each.was_so_for_h if each.was_on == was_on else 0.0
            for each in (unit.cycling for unit in units)
        ]
        held = periods.unit_auto & (periods.begins_h[:, None] < np.array(left_h) - TOLERANCE)
        held &= ~(was_on & np.logical_or.accumulate(periods.outage > 0))
        if not held.any():
            continue
        on = periods.unit_on & (was_on | ~held)
        low, high = study.p_limits_mw(on)
        bound = replace(periods, unit_on=on, unit_auto=periods.unit_auto & ~held, p_min_mw=low, p_max_mw=high)
        part = replace(study, periods=bound)
        for finding in [*(each for each, proved in _loads(part, _Islands(part)) if proved), *_reserves(part)]:
            names = [units[g].name for g in np.flatnonzero(held[periods.number == finding.period][0]).tolist()]
            if names:
                state = "on" if was_on else "off"
                text = f"{finding.text} The {kind} keeps {listing(names)} {state} then, as before the study."
                yield replace(finding, kind=kind, element=listing(names), text=text)


def _by_island(
    study: Study, kind: Kind, load: np.ndarray, gap: np.ndarray, bound: np.ndarray | None = None
) -> Iterator[Finding]:
    """The worst period of each island whose `gap` is above zero."""
    periods, base = study.periods, study.network.base_mva
    gap = np.where(study.topology.reference, gap, 0)
    broken = gap > TOLERANCE * base
    for i in np.flatnonzero(broken.any(axis=0)).tolist():
        t = int(np.argmax(gap[:, i]))
        where, amount = _island_name(study, t, i), float(gap[t, i])
        text = f"The load of {where} in {periods.describe(t)}, {figure(load[t, i])} MW, "
        if bound is None:
            text += "is cut off from every running unit"
        else:
            side = (
                "above the units' capacity" if kind is Kind.LOAD_ABOVE_CAPACITY else "below the units' minimum outputs"
            )
            text += f"is {figure(amount)} MW {side} of {figure(bound[t, i])} MW"
        if more := int(broken[:, i].sum()) - 1:
            text += f", and so in {counted(more, 'more period')}"
        yield Finding(kind, where, int(periods.number[t]), amount, "MW", amount / base, f"{text}.")


def _island_name(study: Study, t: int, i: int) -> str:
    topology = study.topology
    if topology.reference[t].sum() == 1:
        return "the system"
    members = study.network.buses.number[topology.island[t] == topology.island[t, i]]
    return f"the island of {'buses' if len(members) > 1 else 'bus'} {listing(members)}"


def _zones(study: Study) -> Iterator[Finding]:
    periods, base = study.periods, study.network.base_mva
    for g, unit in enumerate(study.network.units):
        for low, high in unit.prohibited_mw:
            depth = (
                np.minimum(periods.p_min_mw[:, g] - low, high - periods.p_max_mw[:, g])
                * (periods.unit_on & ~periods.unit_auto)[:, g]
            )
            t = int(np.argmax(depth))
            if (amount := float(depth[t])) > 0:
                text = f"The whole range of {unit.name} in {periods.describe(t)} lies in its prohibited zone."
                yield Finding(
                    Kind.PROHIBITED_ZONE, unit.name, int(periods.number[t]), amount, "MW", amount / base, text
                )


def _reserves(study: Study) -> Iterator[Finding]:
    periods, network = study.periods, study.network
    for r, reserve in enumerate(study.reserves):
        room = (periods.p_max_mw - periods.p_min_mw)[:, list(reserve.units)]
        most = np.minimum(room, [reserve.most_mw(network.units[g]) for g in reserve.units]).sum(axis=1)
        t = int(np.argmax(periods.reserve_mw[:, r] - most))
        if (gap := float(periods.reserve_mw[t, r] - most[t])) > TOLERANCE * network.base_mva:
            text = (
                f"The reserve {reserve.name} in {periods.describe(t)} is {figure(gap)} MW above the most that its "
                f"units can hold, {figure(most[t])} MW."
            )
            yield Finding(Kind.RESERVE, reserve.name, int(periods.number[t]), gap, "MW", gap / network.base_mva, text)


def _final_levels(study: Study) -> Iterator[Finding]:
    periods, base = study.periods, study.network.base_mva
    for (g, store), inflow in zip(study.network.stores.items(), periods.inflow_mw.T, strict=True):
        most = store.initial_mwh + periods.hours @ (store.charge_mw * store.charge_efficiency + inflow)
        if (gap := float(store.final_mwh - most)) > TOLERANCE * base and not store.is_cyclic:
            name = study.network.unit_name(g)
            text = (
                f"The final energy of {name}, {figure(store.final_mwh)} MWh, is {figure(gap)} MWh above the most that "
                f"it can reach by charging in every period, {figure(most)} MWh."
            )
            yield Finding(Kind.FINAL_ENERGY, name, int(periods.number[-1]), gap, "MWh", gap / base, text)


def _given_states(study: Study) -> Iterator[Finding]:
    """The minimum times that the study's own states break."""
    given = {
        unit.name
        for g, unit in enumerate(study.network.units)
        if unit.cycling and not study.periods.unit_auto[:, g].any()
    }
    for limit in minimum_times(study, Schedule.flat(study)) if given else ():
        if limit.element(0) in given and limit.excess.max() > TOLERANCE:
            yield violation_of(study, limit, 0, limit.excess[:, 0], TOLERANCE, ())


def _output_ranges(study: Study, islands: _Islands) -> tuple[np.ndarray, np.ndarray]:
    """The units' limits, narrowed by what the load asks of each."""
    at, (least, most) = study.network.unit_bus, _widest_limits(study)
    low, high = least, most
    if islands.never_create_power:  # a unit must make what the others cannot
        others_most = islands.most[:, at] - most
        low = np.minimum(np.fmax(low, islands.needed[:, at] - others_most), most)
    if islands.never_absorb_power:
        others_least = islands.least[:, at] - least
        high = np.maximum(np.fmin(high, islands.load[:, at] - others_least), low)
    return low, high
