"""What a schedule burns and costs."""

import numpy as np

from ..data.study import Study
from .schedule import Schedule


def fuel_per_hour(study: Study, schedule: Schedule) -> np.ndarray:
    """Shape (periods, contracts)."""
    rates = np.zeros((len(schedule.on), len(study.contracts)))
    for k, name in enumerate(study.contracts):
        for g in study.burners(name):
            rates[:, k] += study.network.units[g].fuel(schedule.p_mw[:, g]) * schedule.on[:, g]
    return rates


def running_cost(study: Study, schedule: Schedule) -> np.ndarray:
    """Each period's cost, without the contracts' bills."""
    rate = np.zeros(len(schedule.on))
    for g, unit in enumerate(study.network.units):
        if not unit.in_service:
            continue
        own = unit.cost_per_hour(schedule.p_mw[:, g])
        if unit.q_cost:
            own = own + unit.q_cost(schedule.q_mvar[:, g])
        rate += own * schedule.on[:, g]
    return rate * study.periods.hours


def bills(study: Study, burned: np.ndarray) -> np.ndarray:
    """Each contract's bill. The last axis of `burned` runs over the contracts."""
    terms = study.contracts.values()
    return np.maximum(burned, [each.take for each in terms]) * [each.price for each in terms]


def fuel_costs(study: Study, burned: np.ndarray) -> np.ndarray:
    """What the dispatch minimises for each contract: its bill or, under the rule `ignore`, price times burn."""
    terms = study.contracts.values()
    ignored = [each.rule == "ignore" for each in terms]
    return np.where(ignored, burned * [each.price for each in terms], bills(study, burned))
