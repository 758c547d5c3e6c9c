"""The tanks' limits. A level is never taken on trust: it follows from what is drawn, filled and delivered."""

from collections.abc import Iterator

import numpy as np

from ...data.study import Study
from ..findings import Kind
from ..fuel import filled_per_hour, fuel_per_hour, tank_levels
from ..schedule import Schedule
from .limit import Limit, Side, between, named


def level_limits(study: Study, schedule: Schedule) -> Iterator[Limit]:
    if not study.tanks:
        return
    levels, is_last = tank_levels(study, schedule), np.c_[np.arange(len(schedule.on)) == len(schedule.on) - 1]
    for k, (name, tank) in enumerate(study.tanks.items()):
        level, size, final = levels[:, [k]], study.usual_level(name), tank.least_at_the_end
        bounds = np.array(tank.min), np.array(tank.max)
        yield from between((Kind.MIN_LEVEL, Kind.MAX_LEVEL), named(name), level, bounds, tank.unit, size)
        if final > tank.min:
            yield Limit(Kind.FINAL_LEVEL, named(name), level, final, Side.BELOW, tank.unit, size, is_last)


def rate_limits(study: Study, schedule: Schedule) -> Iterator[Limit]:
    if not study.tanks:
        return
    filled, drawn = filled_per_hour(study, schedule), fuel_per_hour(study, schedule)[:, len(study.contracts) :]
    for k, (name, tank) in enumerate(study.tanks.items()):
        measure = f"{tank.unit}/h"
        for kind, rates, most in (
            (Kind.FILL_RATE, filled, tank.fill_per_hour),
            (Kind.DRAW_RATE, drawn, tank.draw_per_hour),
        ):
            if most is not None:
                yield Limit(kind, named(name), rates[:, [k]], most, Side.ABOVE, measure, most or study.usual_rate(name))
    for (name, contract), rate in zip(study.fillings, schedule.filled.T, strict=True):
        measure, size = f"{study.contracts[contract].unit}/h", study.usual_rate(contract)
        yield Limit(Kind.FILL_RATE, named(name), rate[:, None], 0.0, Side.BELOW, measure, size, is_choice=False)
