"""A schedule: the decisions of a dispatch, and what they cost."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..data.study import Study

STATE = ("p_mw", "q_mvar", "vm_pu", "va_deg", "tap")


@dataclass
class Schedule:
    """One row a period; the columns are all the study's units, buses or branches, in service or not."""

    p_mw: np.ndarray
    q_mvar: np.ndarray
    vm_pu: np.ndarray
    va_deg: np.ndarray
    tap: np.ndarray
    price: np.ndarray | None = None  # by bus, currency per MWh
    marginal_price: dict[str, float] = field(default_factory=dict)
    after_outage: dict[tuple[int, int], "Schedule"] = field(default_factory=dict)  # by (branch, period)

    @classmethod
    def flat(cls, study: Study) -> "Schedule":
        """No output, voltages of 1 pu or the nearest limit, and each island at its reference bus's angle."""
        network, topology, count = study.network, study.topology, len(study.periods)
        buses = network.buses
        vm = np.clip(1.0, buses.vm_min_pu, buses.vm_max_pu) * topology.bus_on
        va = by_island(study, topology.reference * buses.va_deg)
        p, q = np.zeros((2, count, len(network.units)))
        return cls(p, q, vm, va, np.repeat(network.branches.tap[None], count, axis=0))

    @classmethod
    def joined(cls, parts: Sequence["Schedule"]) -> "Schedule":
        p, q, vm, va, tap = (np.vstack([getattr(part, name) for part in parts]) for name in STATE)
        whole = cls(p, q, vm, va, tap)
        prices = [part.price for part in parts if part.price is not None]
        whole.price = np.vstack(prices) if len(prices) == len(parts) else None
        return whole

    def select(self, rows: Sequence[int] | np.ndarray) -> "Schedule":
        """A copy of the given periods."""
        part = Schedule(**{name: getattr(self, name)[rows] for name in STATE})
        part.price = None if self.price is None else self.price[rows]
        return part


def by_island(study: Study, by_bus: np.ndarray) -> np.ndarray:
    """At each bus, the sum of `by_bus` over its island."""
    island = study.topology.island + by_bus.shape[1] * np.arange(len(by_bus))[:, None]
    return np.bincount(island.ravel(), by_bus.ravel())[island]


def fuel_per_hour(study: Study, p_mw: np.ndarray) -> np.ndarray:
    """Shape (periods, contracts)."""
    rates = np.zeros((len(p_mw), len(study.contracts)))
    for k, name in enumerate(study.contracts):
        for g in study.burners(name):
            rates[:, k] += study.network.units[g].fuel(p_mw[:, g]) * study.periods.unit_on[:, g]
    return rates


def running_cost(study: Study, schedule: Schedule) -> np.ndarray:
    """Each period's cost, without the contracts' bills."""
    rate = np.zeros(len(study.periods))
    for g, unit in enumerate(study.network.units):
        if unit.in_service:
            own = unit.cost_per_hour(schedule.p_mw[:, g]) + (unit.q_cost(schedule.q_mvar[:, g]) if unit.q_cost else 0)
            rate += own * study.periods.unit_on[:, g]
    return rate * study.periods.hours


def bills(study: Study, burned: np.ndarray) -> np.ndarray:
    """Each contract's bill. The last axis of `burned` runs over the contracts."""
    terms = study.contracts.values()
    return np.maximum(burned, [each.take for each in terms]) * [each.price for each in terms]


def fuel_costs(study: Study, burned: np.ndarray) -> np.ndarray:
    """What the dispatch minimises for each contract: its bill or, under the rule `ignore`, price times burn."""
    terms = study.contracts.values()
    return np.where(
        [each.rule == "ignore" for each in terms], burned * [each.price for each in terms], bills(study, burned)
    )
