"""What a schedule emits, and what that costs."""

from dataclasses import dataclass

import numpy as np

from ..data.study import Study
from .fuel import fuel_per_hour
from .schedule import Schedule


@dataclass(frozen=True)
class Emitted:
    per_hour: np.ndarray  # by period, like the next
    cost: np.ndarray  # what a window's excess costs falls on its periods as they emit
    by_window: list[np.ndarray]  # for each entry of `limits`, with what was emitted to date
    present: float  # the present value of the cost


def emissions_of(study: Study, schedule: Schedule) -> dict[str, Emitted]:
    if not study.emissions:
        return {}
    burned, found = fuel_per_hour(study, schedule), {}
    for name, pollutant in study.pollutants.items():
        per_hour = (schedule.p_mw * schedule.on) @ [dict(unit.emits).get(name, 0.0) for unit in study.network.units]
        per_hour = per_hour + burned @ [terms.emits.get(name, 0.0) for terms in study.sources.values()]
        totals = [cap.windows.hours @ per_hour + cap.to_date for cap in pollutant.caps]
        cost = pollutant.price * pollutant.hours * per_hour
        present = study.periods.discount @ cost
        for cap, total in zip(pollutant.caps, totals, strict=True):
            paid = (cap.excess_price or 0.0) * np.maximum(total - cap.most, 0)
            cost, present = cost + cap.windows.spread(paid, per_hour), present + cap.windows.discount @ paid
        found[name] = Emitted(per_hour, cost, totals, float(present))
    return found


def present_emission_cost(study: Study, schedule: Schedule) -> float:
    return sum(each.present for each in emissions_of(study, schedule).values())


def emission_costs(study: Study, schedule: Schedule) -> np.ndarray:
    """By period."""
    return sum((each.cost for each in emissions_of(study, schedule).values()), np.zeros(len(schedule.on)))
