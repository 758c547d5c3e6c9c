"""Where a schedule's fuel comes from and where it goes. The rates are per hour, with a row a period."""

from collections.abc import Mapping
from itertools import accumulate

import numpy as np

from ..data.study import Pool, Study
from .schedule import Schedule
from .switching import switches_of


def unit_fuel(study: Study, schedule: Schedule, g: int) -> np.ndarray:
    """What a unit's curve and its starts need."""
    unit = study.network.units[g]
    rate = unit.fuel(schedule.p_mw[:, g]) * schedule.on[:, g]
    if unit.cycling.start_fuel:
        rate = rate + switches_of(study, schedule.on, g).at_starts(unit.cycling.start_fuel) / study.periods.hours
    return rate


def fuel_per_hour(study: Study, schedule: Schedule) -> np.ndarray:
    """What is burned, by source and in its own unit."""
    column = {name: k for k, name in enumerate(study.sources)}
    rates = np.zeros((len(schedule.on), len(column)))
    for name, k in column.items():
        for g in study.pools.get((name,), ()):
            rates[:, k] += unit_fuel(study, schedule, g) / study.heat(name)
    for j, (_, name) in enumerate(study.draws):
        rates[:, column[name]] += schedule.drawn[:, j]
    return rates


def resold_per_hour(study: Study, schedule: Schedule) -> np.ndarray:
    """By contract."""
    rates = np.zeros((len(schedule.on), len(study.contracts)))
    rates[:, [name in study.resales for name in study.contracts]] = schedule.resold
    return rates


def lifted_per_hour(study: Study, schedule: Schedule) -> np.ndarray:
    """By contract: what is burned, put into a tank, or sold on."""
    rates = fuel_per_hour(study, schedule)[:, : len(study.contracts)] + resold_per_hour(study, schedule)
    for (_, contract), filled in zip(study.fillings, schedule.filled.T, strict=True):
        rates[:, list(study.contracts).index(contract)] += filled
    return rates


def filled_per_hour(study: Study, schedule: Schedule) -> np.ndarray:
    """By tank, in its own unit: what its contracts put in."""
    rates = np.zeros((len(schedule.on), len(study.tanks)))
    for (name, contract), filled in zip(study.fillings, schedule.filled.T, strict=True):
        rates[:, list(study.tanks).index(name)] += filled * study.tanks[name].gain_from(study.contracts[contract])
    return rates


def tank_levels(study: Study, schedule: Schedule) -> np.ndarray:
    """By tank, at the end of each period."""
    drawn = fuel_per_hour(study, schedule)[:, len(study.contracts) :]
    gains = study.periods.hours[:, None] * (filled_per_hour(study, schedule) + study.periods.delivered - drawn)
    levels = np.cumsum(gains, axis=0) + [tank.initial for tank in study.tanks.values()]
    for k, tank in ((k, tank) for k, tank in enumerate(study.tanks.values()) if tank.loss_per_day):
        steps = zip(tank.kept(study.periods.hours).tolist(), gains[:, k].tolist(), strict=True)
        levels[:, k] = list(accumulate(steps, lambda level, step: step[0] * level + step[1], initial=tank.initial))[1:]
    return levels


def split_fuel(study: Study, schedule: Schedule, weights: Mapping[tuple[Pool, str], np.ndarray]) -> np.ndarray:
    """A schedule's `drawn`, with each pool's fuel shared among its sources by `weights`; evenly if they are 0."""
    columns = []
    for pool, units in study.pools.items():
        if len(pool) > 1:
            parts = np.maximum([weights.get((pool, name), np.zeros(len(schedule.on))) for name in pool], 1e-30)
            shares = parts / parts.sum(axis=0) / np.c_[list(map(study.heat, pool))]
            columns += [unit_fuel(study, schedule, g) * share for g in units for share in shares]
    return np.array(columns).reshape(-1, len(schedule.on)).T
