"""Proofs that a contract's or a tank's limits cannot be met, however the units run."""

from collections.abc import Iterator

import numpy as np

from ..data.study import Study
from ..data.tanks import Tank, most_per_hour
from .audit import TOLERANCE
from .findings import Finding, Kind, figure
from .limits.contracts import WindowLimit, window_limits
from .limits.limit import Side


def fuel_out_of_reach(study: Study, low: np.ndarray, high: np.ndarray) -> Iterator[Finding]:
    """By period, the units run between `low` and `high`."""
    burns = _burns(study, low, high)
    for name, supply in study.supplies.items():
        least, most = burns[name]
        capacity, most = supply.terms.max_per_hour, most + _most_beside_the_units(study, name)
        if capacity is not None:
            yield from _rate_too_low(study, Kind.PIPELINE_CAPACITY, name, capacity, least)
        for limit in window_limits(supply):
            yield from _out_of_reach(study, name, limit, least, most)
    for name, tank in study.tanks.items():
        least, most = burns[name]
        if tank.draw_per_hour is not None:
            yield from _rate_too_low(study, Kind.DRAW_RATE, name, tank.draw_per_hour, least)
        yield from _overflow(study, name, tank, np.minimum(most, most_per_hour(study.sources[name])))
        yield from _running_dry(study, name, tank, least)


def _burns(study: Study, low: np.ndarray, high: np.ndarray) -> dict[str, np.ndarray]:
    """By source: the least and the most an hour, by period. A pool needs what its other sources cannot give."""
    periods, burns = study.periods, {name: np.zeros((2, len(study.periods))) for name in study.sources}
    for pool, members in study.pools.items():
        needed = np.zeros((2, len(periods)))
        for g in members:
            unit = study.network.units[g]
            least, most = np.array(unit.fuel.extremes(low[:, g], high[:, g])) * periods.unit_on[:, g]
            starting = max((amount for _, amount in unit.cycling.start_fuel), default=0.0) / periods.hours
            needed += np.where(periods.unit_auto[:, g] & (low[:, g] <= 0), 0.0, least), most + starting
        for name in pool:
            others = sum(study.heat(other) * most_per_hour(study.sources[other]) for other in pool if other != name)
            least = np.maximum(needed[0] - others, 0.0) if len(pool) > 1 else needed[0]
            burns[name] += np.array([least, needed[1]]) / study.heat(name)
    return burns


def _most_beside_the_units(study: Study, name: str) -> float:
    """Per hour: into tanks, and sold on."""
    terms = study.contracts[name]
    tanks = [study.tanks[tank] for tank, contract in study.fillings if contract == name]
    rates = [None if tank.fill_per_hour is None else tank.fill_per_hour / tank.gain_from(terms) for tank in tanks]
    rates += [terms.resale_per_hour] if name in study.resales else []
    return sum(np.inf if rate is None else rate for rate in rates)


def _rate_too_low(study: Study, kind: Kind, name: str, most: float, least: np.ndarray) -> Iterator[Finding]:
    t, measure = int(np.argmax(least)), f"{study.sources[name].unit}/h"
    if (gap := float(least[t]) - most) > TOLERANCE * (most or study.usual_rate(name)):
        text = (
            f"The {kind} of {'tank' if name in study.tanks else 'contract'} {name}, {figure(most)} {measure}, is "
            f"{figure(gap)} below the least that its units can burn in {study.periods.describe(t)}."
        )
        yield Finding(kind, name, int(study.periods.number[t]), gap, measure, gap / (most or 1), text)


def _out_of_reach(
    study: Study, name: str, limit: WindowLimit, least: np.ndarray, most: np.ndarray
) -> Iterator[Finding]:
    """The worst window whose bound cannot be met at these rates, and within the pipeline."""
    windows, unit, capacity = limit.windows, study.contracts[name].unit, most_per_hour(study.sources[name])
    low, high = (windows.hours @ np.minimum(each, capacity) + limit.to_date for each in (least, most))
    low = np.where(limit.side is Side.BELOW, -np.inf, low)
    reaches = np.clip(limit.bound, low, np.where(limit.side is Side.ABOVE, np.inf, high))
    sizes = np.nan_to_num(np.abs(limit.bound - reaches) / limit.scale)
    w = int(np.argmax(sizes))
    if sizes[w] > TOLERANCE:
        stated, reach = float(limit.bound[w]), float(reaches[w])
        gap, side = abs(stated - reach), "below the least" if stated < reach else "above the most"
        able = "can be lifted" if study.has_other_outlets(name) else "its units can burn"
        if stated > reach and (most[windows.periods_in(w)] >= capacity).all():
            able = "its pipeline can deliver"
        if limit.to_date[w]:
            able += f" in the time that is left, with the {figure(limit.to_date[w])} lifted to date"
        where = f" in {windows.describe(w)}" if windows.per else ""
        text = (
            f"The {limit.kind} of contract {name}{where}, {figure(stated)} {unit}, is {figure(gap)} {unit} "
            f"{side} that {able}, {figure(reach)} {unit}."
        )
        period = next(iter(study.periods.number[windows.periods_in(w)].tolist()), None) if windows.per else None
        yield Finding(limit.kind, name, period, gap, unit, float(sizes[w]), text)


def _overflow(study: Study, name: str, tank: Tank, most: np.ndarray) -> Iterator[Finding]:
    """The first cargo that cannot fit, though the tank is never filled and is drawn on at these rates."""
    level, size, kept = tank.initial, study.usual_level(name), tank.kept(study.periods.hours)
    for t, (cargo, drawn) in enumerate(zip(study.deliveries(name), most * study.periods.hours, strict=True)):
        level = max(kept[t] * level + cargo - drawn, tank.min)
        if (gap := float(level - tank.max)) > TOLERANCE * size:
            text = (
                f"The delivery of {figure(cargo)} {tank.unit} in {study.periods.describe(t)} cannot fit into tank "
                f"{name}: {figure(gap)} {tank.unit} is too much, even if its units have burned all that they can."
            )
            yield Finding(Kind.MAX_LEVEL, name, int(study.periods.number[t]), gap, tank.unit, gap / size, text)
            return


def _running_dry(study: Study, name: str, tank: Tank, least: np.ndarray) -> Iterator[Finding]:
    """The worst shortage, though the tank is filled as fast as can be and is drawn on at only these rates."""
    piped = sum(
        most_per_hour(study.sources[each]) * tank.gain_from(study.contracts[each]) for each in tank.contract or ()
    )
    filled = piped if tank.fill_per_hour is None else min(piped, tank.fill_per_hour)
    level, levels = tank.initial, []
    gains = study.deliveries(name) + (filled - least) * study.periods.hours
    for kept, gain in zip(tank.kept(study.periods.hours).tolist(), gains.tolist(), strict=True):
        levels.append(level := min(kept * level + gain, tank.max))
    size, below = study.usual_level(name), tank.min - np.array(levels)
    even = "even if it is filled as fast as can be, and" if tank.contract else "even if"
    even += " its units burn as little of it as they can"
    if (gap := float(below.max())) > TOLERANCE * size:
        t = int(np.argmax(below > TOLERANCE * size))
        what = f"fall below its minimum of {figure(tank.min)} {tank.unit}" if tank.min else "run dry"
        text = f"Tank {name} must {what} in {study.periods.describe(t)}, {even}. It lacks {figure(gap)} {tank.unit}."
        yield Finding(Kind.MIN_LEVEL, name, int(study.periods.number[t]), gap, tank.unit, gap / size, text)
    elif (gap := tank.least_at_the_end - level) > TOLERANCE * size:
        default = " With no `final`, that is its initial level." if tank.final is None else ""
        text = (
            f"Tank {name} must end {figure(gap)} {tank.unit} below its final level of "
            f"{figure(tank.least_at_the_end)} {tank.unit}, {even}.{default}"
        )
        yield Finding(Kind.FINAL_LEVEL, name, int(study.periods.number[-1]), gap, tank.unit, gap / size, text)
