"""The contracts' limits: the pipeline, resale, the split of a unit's fuel, and the amounts in each window."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...data.study import Study
from ...data.supplies import Supply
from ...data.tanks import heat_of
from ...data.windows import Windows
from ..findings import Kind
from ..fuel import lifted_per_hour, unit_fuel
from ..schedule import Schedule
from .limit import Limit, Side, named


def pipeline_limits(study: Study, schedule: Schedule) -> Iterator[Limit]:
    if all(terms.max_per_hour is None for terms in study.contracts.values()):
        return
    rates = lifted_per_hour(study, schedule)
    for k, (name, terms) in enumerate(study.contracts.items()):
        if (most := terms.max_per_hour) is not None:
            measure = f"{terms.unit}/h"
            yield Limit(Kind.PIPELINE_CAPACITY, named(name), rates[:, [k]], most, Side.ABOVE, measure, most or 1)


def resale_limits(study: Study, schedule: Schedule) -> Iterator[Limit]:
    for name, rate in zip(study.resales, schedule.resold.T, strict=False):  # a study after an outage has none
        terms, usual = study.contracts[name], study.usual_rate(name)
        measure, most = f"{terms.unit}/h", terms.resale_per_hour
        yield Limit(Kind.RESALE, named(name), rate[:, None], 0.0, Side.BELOW, measure, usual, is_choice=False)
        if most is not None:
            yield Limit(Kind.RESALE, named(name), rate[:, None], most, Side.ABOVE, measure, most or usual)


def draw_limits(study: Study, schedule: Schedule) -> Iterator[Limit]:
    """What a unit draws on its sources adds up to what it burns, and none of it is negative."""
    columns: dict[int, list[int]] = {}
    for j, (g, _) in enumerate(study.draws):
        columns.setdefault(g, []).append(j)
    for g, own in columns.items():
        unit, drawn = study.network.units[g], schedule.drawn[:, own]
        sources = [study.sources[study.draws[j][1]] for j in own]
        measure = next((each.unit for each in sources if each.heat is None), "units")
        name, measure, size = named(unit.name), f"{measure}/h", study.usual_burn([g])
        drawn, burned = drawn * list(map(heat_of, sources)), unit_fuel(study, schedule, g)[:, None]
        yield Limit(Kind.FUEL_DRAWN, name, drawn.sum(axis=1, keepdims=True), burned, Side.EITHER, measure, size)
        least = drawn.min(axis=1, keepdims=True)
        yield Limit(Kind.FUEL_DRAWN, name, least, 0.0, Side.BELOW, measure, size, is_choice=False)


def burn_limits(study: Study, schedule: Schedule) -> Iterator[Limit]:
    rates = lifted_per_hour(study, schedule)
    for k, (name, supply) in enumerate(study.supplies.items()):
        for each in window_limits(supply):
            lifted = (each.windows.hours @ rates[:, k] + each.to_date)[:, None]
            bound, scale = each.bound[:, None], each.scale[:, None]
            measure, is_choice = supply.terms.unit, each.windows.length_h[:, None] > 0
            yield Limit(each.kind, named(name), lifted, bound, each.side, measure, scale, True, is_choice, each.windows)


@dataclass(frozen=True)
class WindowLimit:
    kind: Kind
    windows: Windows
    bound: np.ndarray
    side: Side
    scale: np.ndarray
    to_date: np.ndarray


def window_limits(supply: Supply) -> Iterator[WindowLimit]:
    """Those that are hard."""
    if supply.terms.rule == "exact":
        yield WindowLimit(Kind.TAKE, supply.windows, supply.take, Side.EITHER, supply.scale, supply.to_date)
    if supply.terms.max is not None:
        yield WindowLimit(Kind.CAP, supply.windows, supply.cap, Side.ABOVE, supply.scale, supply.to_date)
    for band in supply.bands:
        if np.isfinite(band.most).any() and band.terms.excess_price is None:
            yield WindowLimit(Kind.MAX_BURN, band.windows, band.most, Side.ABOVE, band.scale, band.to_date)
        if np.isfinite(band.least).any() and band.terms.shortfall_price is None:
            yield WindowLimit(Kind.MIN_BURN, band.windows, band.least, Side.BELOW, band.scale, band.to_date)
