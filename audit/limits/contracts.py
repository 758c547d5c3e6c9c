"""The contracts' limits: the pipeline's capacity, the split of a unit's fuel, and the amounts in each window."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...data.study import Study
from ...data.supplies import Supply
from ...data.windows import Windows
from ..costs import fuel_per_hour, unit_fuel
from ..findings import Kind
from ..schedule import Schedule
from .limit import Limit, Side, named


def pipeline_limits(study: Study, schedule: Schedule) -> Iterator[Limit]:
    if all(terms.max_per_hour is None for terms in study.contracts.values()):
        return
    rates = fuel_per_hour(study, schedule)
    for k, (name, terms) in enumerate(study.contracts.items()):
        if (most := terms.max_per_hour) is not None:
            measure = f"{terms.unit}/h"
            yield Limit(Kind.PIPELINE_CAPACITY, named(name), rates[:, [k]], most, Side.ABOVE, measure, most or 1)


def draw_limits(study: Study, schedule: Schedule) -> Iterator[Limit]:
    """What a unit draws on its contracts adds up to what it burns, and none of it is negative."""
    columns: dict[int, list[int]] = {}
    for j, (g, _) in enumerate(study.draws):
        columns.setdefault(g, []).append(j)
    for g, own in columns.items():
        unit, drawn = study.network.units[g], schedule.drawn[:, own]
        name, measure, size = named(unit.name), f"{study.contracts[unit.contracts[0]].unit}/h", study.usual_burn([g])
        burned = unit_fuel(study, schedule, g)[:, None]
        yield Limit(Kind.FUEL_DRAWN, name, drawn.sum(axis=1, keepdims=True), burned, Side.EITHER, measure, size)
        least = drawn.min(axis=1, keepdims=True)
        yield Limit(Kind.FUEL_DRAWN, name, least, 0.0, Side.BELOW, measure, size, is_choice=False)


def burn_limits(study: Study, schedule: Schedule) -> Iterator[Limit]:
    rates = fuel_per_hour(study, schedule)
    for k, (name, supply) in enumerate(study.supplies.items()):
        for each in window_limits(supply):
            burned, bound, scale = (each.windows.hours @ rates[:, [k]]), each.bound[:, None], each.scale[:, None]
            measure, is_choice = supply.terms.unit, each.windows.length_h[:, None] > 0
            yield Limit(each.kind, named(name), burned, bound, each.side, measure, scale, True, is_choice, each.windows)


@dataclass(frozen=True)
class WindowLimit:
    kind: Kind
    windows: Windows
    bound: np.ndarray
    side: Side
    scale: np.ndarray


def window_limits(supply: Supply) -> Iterator[WindowLimit]:
    if supply.terms.rule == "exact":
        yield WindowLimit(Kind.TAKE, supply.windows, supply.take, Side.EITHER, supply.scale)
    if supply.terms.max is not None:
        yield WindowLimit(Kind.CAP, supply.windows, supply.cap, Side.ABOVE, supply.scale)
    for band in supply.bands:
        if np.isfinite(band.most).any():
            yield WindowLimit(Kind.MAX_BURN, band.windows, band.most, Side.ABOVE, band.scale)
        if np.isfinite(band.least).any():
            yield WindowLimit(Kind.MIN_BURN, band.windows, band.least, Side.BELOW, band.scale)
