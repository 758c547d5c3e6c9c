"""Parts of a long study as studies of their own: with prices in place of the resources, and a state at each end."""

from dataclasses import replace

import numpy as np

from ...audit.schedule import Schedule
from ...data.boundaries import Boundaries
from ...data.contracts import Contract, Contracts
from ...data.emissions import Emission
from ...data.periods import SLIVER_H
from ...data.scales import usual_price
from ...data.study import Study
from ...data.tanks import most_per_hour
from ...models.fuel import corners_of, pool_name
from ..plan.exact import penalty_of


def usual_prices(study: Study) -> np.ndarray:
    """By use: its own price, or about what it would cost if it made up the price of power."""
    return np.array([max(use.price, (usual_price(study) or 1.0) / use.per_mwh / 2) for use in study.uses])


def penalty_in_usual_prices(study: Study) -> float:
    return penalty_of(study) / (usual_price(study) or 1.0)


def without_resources(study: Study) -> Study:
    """The study with the same uses, and no limit on their totals.

    Each pool of units has one contract, with no terms but the most that its sources give in an hour. Costs
    are in the money of their own day.
    """
    units, contracts, periods = list(study.network.units), {}, study.periods
    for pool, members in study.pools.items():
        capacity = sum(study.heat(name) * most_per_hour(study.sources[name]) for name in pool)
        unit = next((study.sources[name].unit for name in pool if study.sources[name].heat is None), "units")
        contracts[pool_name(pool)] = Contract(unit=unit, max_per_hour=capacity if capacity < np.inf else None)
        for g in members:
            low, high = corners_of(study, g)[[0, -1]].tolist()  # so that any period's model suits all
            units[g] = replace(units[g], contracts=(pool_name(pool),), p_min_mw=low, p_max_mw=high)
    unbound = replace(study, network=replace(study.network, units=tuple(units)), contracts=Contracts(contracts))
    unsold = np.full((len(periods), len(contracts)), np.nan)
    periods = replace(
        periods.undiscounted,
        resale_price=unsold,
        cargoes=unsold,
        indexed=unsold[:, :0],
        delivered=periods.delivered[:, :0],
    )
    unbound = replace(
        unbound, periods=periods, tanks={}, overhauls=(), emissions=dict.fromkeys(study.emissions, Emission())
    )
    return at_prices(unbound, np.zeros((len(study.periods), len(study.uses))))


def at_prices(study: Study, prices: np.ndarray) -> Study:
    """A study `without_resources`, with these prices by period and use."""
    of_fuel, of_emissions = np.split(prices, [len(study.contracts)], axis=1)
    return replace(study, periods=replace(study.periods, fuel_price=of_fuel, emission_price=of_emissions))


def span_of(study: Study, first: int, after: int, on: np.ndarray | None, levels: np.ndarray) -> Study:
    """These periods, from the state that a schedule's `on` and stores' `levels` leave, and to its levels at their end.

    Without `on`, the units have no past.
    """
    units, begins = list(study.network.units), study.periods.begins_h
    for g, unit in enumerate(units) if first else ():
        cycling = replace(unit.cycling, was_on=None, was_so_for_h=np.inf, counts_from_before=False)
        if on is not None:
            was_on = bool(on[first - 1, g])
            since = np.flatnonzero(np.r_[True, on[:first, g] != was_on])[-1]
            before = unit.cycling.was_so_for_h if not since and unit.cycling.was_on in (None, was_on) else 0.0
            cycling = replace(cycling, was_on=was_on, was_so_for_h=float(begins[first] - begins[since] + before))
        units[g] = replace(unit, p_initial_mw=None, cycling=cycling)
    ends = levels[[first - 1, after - 1]].clip(
        *(each[[first - 1, after - 1]] for each in (study.periods.min_mwh, study.periods.max_mwh))
    )
    for (initial, final), (g, store) in zip(ends.T.tolist(), study.network.stores.items(), strict=True):
        store = replace(store, initial_mwh=initial) if first else store
        units[g] = replace(units[g], store=replace(store, final_mwh=final) if after < len(begins) else store)
    return replace(study.select(np.arange(first, after)), network=replace(study.network, units=tuple(units)))


def block_of(study: Study, first: int, after: int, schedule: Schedule) -> Study:
    """A span with its ends tied to a schedule, so that any schedules of two neighbouring blocks fit together."""
    limits = np.full((2, 2, len(study.network.units)), np.nan)  # the least and the most, by end and unit
    for end, t in enumerate((first, after)):
        for g, unit in enumerate(study.network.units) if 0 < t < len(study.periods) else ():
            if end and schedule.on[t - 1, g] and not schedule.on[t, g]:
                limits[1, end, g] = study.stop_limits_mw(g)[t]
            elif unit.has_ramp and schedule.on[t - 1 : t + 1, g].all():
                limits[:, end, g] = _half_a_ramp(study, schedule, g, t)[1 - end]
    block = span_of(study, first, after, schedule.on, schedule.energy_mwh)
    low, high = block.periods.p_min_mw[[0, -1]], block.periods.p_max_mw[[0, -1]]
    least, most = np.where(limits[0] > low, limits[0], np.nan), np.where(limits[1] < high, limits[1], np.nan)
    return replace(block, boundaries=Boundaries(least, most, holds_final_energy=after < len(study.periods)))


def _half_a_ramp(study: Study, schedule: Schedule, g: int, t: int) -> list[tuple[float, float]]:
    """The range of a unit's output before period t, and in it. They share evenly what the ramp has to spare."""
    unit, hours = study.network.units[g], study.periods.hours[t - 1 : t + 1].mean()
    before, now = schedule.p_mw[t - 1 : t + 1, g]
    reach = now + schedule.reserve_mw[t, study.holdings_within_ramp.get(g, [])].sum()
    up, down = (
        (unit.ramp_up_mw_per_h * hours - reach + before) / 2,
        (unit.ramp_down_mw_per_h * hours - before + now) / 2,
    )
    return [(before - up, before + down), (now - down, reach + up)]


def with_states_held(study: Study, on: np.ndarray, cuts: np.ndarray) -> Study:
    """The study with the states near these cuts given as in `on`, so that the spans between are free of each other.

    A run or a stop that lies across a cut keeps its minimum time, half on each side if it can.
    """
    periods, is_held = study.periods, np.zeros(on.shape, dtype=bool)
    edges = np.r_[periods.begins_h, periods.hours.sum()]
    for g in np.flatnonzero(periods.ever_auto).tolist():
        cycling, changes = study.network.units[g].cycling, np.flatnonzero(np.r_[True, np.diff(on[:, g]), True])
        for t in cuts.tolist():
            first, after = changes[np.searchsorted(changes, t) - 1], changes[np.searchsorted(changes, t, "right")]
            before_h, after_h = (cycling.min_up_h if each else cycling.min_down_h for each in on[t - 1 : t + 1, g])
            if on[t - 1, g] == on[t, g]:
                before_h = min(edges[t] - edges[first], max(after_h / 2, after_h - edges[after] + edges[t]))
                after_h -= before_h
            since = min(np.searchsorted(edges, edges[t] - before_h + SLIVER_H) - 1, t - 1)
            until = max(np.searchsorted(edges, edges[t] + after_h - SLIVER_H), t + 1)
            is_held[max(first, since) : min(after, until), g] = True
    given = replace(study, periods=replace(periods, unit_auto=periods.unit_auto & is_held)).committed(on)
    return replace(given, periods=replace(given.periods, unit_auto=periods.unit_auto & ~is_held))
