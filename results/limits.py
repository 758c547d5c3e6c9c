"""Every limit of a study, laid beside the values that a schedule gives it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..data.study import Study
from .admittance import branch_flows, loadings, mismatches
from .schedule import Schedule, fuel_per_hour

ABOVE, BELOW, EITHER = 1, -1, 0  # the side on which a limit is broken


@dataclass(frozen=True)
class Limit:
    """One kind of limit. `value` has a row a period (or one row, if `whole_study`) and a column an element."""

    kind: str
    element: Callable[[int], str]
    value: np.ndarray
    bound: Any
    side: int
    unit: str
    per_unit: float  # how many of `unit` make a violation of 1
    applies: Any = True
    is_choice: Any = True  # false where it is no news that the limit is met, as for a fixed value
    whole_study: bool = False

    @property
    def excess(self) -> np.ndarray:
        """By how much it is broken, in per unit, radians or shares of take; negative inside the limit."""
        with np.errstate(invalid="ignore"):
            gap = (self.value - self.bound) / self.per_unit
        gap = np.where(np.isfinite(self.value), gap * self.side if self.side else np.abs(gap), np.inf)
        return np.where(self.applies, gap, -np.inf)


def _between(
    what: str, element: Callable[[int], str], value: np.ndarray, bounds: Any, unit: str, per_unit: float, on: Any = True
) -> Iterator[Limit]:
    low, high = bounds
    yield Limit(f"maximum {what}", element, value, high, ABOVE, unit, per_unit, on, low < high)
    yield Limit(f"minimum {what}", element, value, low, BELOW, unit, per_unit, on, low < high)


def period_limits(study: Study, schedule: Schedule) -> Iterator[Limit]:
    """The limits that each period must meet by itself."""
    network, periods, topology = study.network, study.periods, study.topology
    buses, branches, base = network.buses, network.branches, network.base_mva
    branch, on, p, degree = network.describe_branch, topology.branch_on, schedule.p_mw, np.degrees(1.0)

    def bus(i: int) -> str:
        return f"bus {buses.number[i]}" if study.has_network else "the system"

    def unit(g: int) -> str:
        return network.units[g].name

    flows = branch_flows(study, schedule)
    lack = mismatches(study, schedule, flows)
    yield Limit("active power balance", bus, -lack.real, 0.0, EITHER, "MW", base)
    yield Limit("reactive power balance", bus, -lack.imag, 0.0, EITHER, "MVAr", base)
    yield from _between("output", unit, p, (periods.p_min_mw, periods.p_max_mw), "MW", base)
    yield from _between("reactive output", unit, schedule.q_mvar, study.q_limits_mvar, "MVAr", base)
    yield from _between("voltage", bus, schedule.vm_pu, (buses.vm_min_pu, buses.vm_max_pu), "pu", 1, topology.bus_on)
    yield from _between("tap", branch, schedule.tap, (branches.tap_min, branches.tap_max), "pu", 1, on)
    angle = schedule.va_deg[:, branches.start] - schedule.va_deg[:, branches.end]
    yield from _between("angle", branch, angle, (branches.angle_min_deg, branches.angle_max_deg), "degrees", degree, on)
    measure = "MW" if study.flow_limit == "mw" else "MVA"
    yield Limit("flow limit", branch, loadings(study, schedule, flows), branches.limit, ABOVE, measure, base, on)
    for line in network.dc_lines:
        lost = p[:, [line.end]] + (1 - line.loss_share) * p[:, [line.start]] + line.loss_mw
        yield Limit("DC line balance", _named(line.name), lost, 0.0, EITHER, "MW", base, periods.unit_on[:, [line.end]])
    for g, each in enumerate(network.units):
        for low, high in each.prohibited_mw:
            running, lower_half = periods.unit_on[:, [g]], p[:, [g]] < (low + high) / 2
            for edge, side, near in ((low, ABOVE, lower_half), (high, BELOW, ~lower_half)):
                yield Limit("prohibited zone", _named(each.name), p[:, [g]], edge, side, "MW", base, running & near)
    if any(terms.max_per_hour is not None for terms in study.contracts.values()):
        for (name, terms), rate in zip(study.contracts.items(), fuel_per_hour(study, p).T, strict=True):
            if (most := terms.max_per_hour) is not None:
                yield Limit("pipeline capacity", _named(name), rate[:, None], most, ABOVE, f"{terms.unit}/h", most or 1)


def linking_limits(study: Study, p_mw: np.ndarray) -> Iterator[Limit]:
    """The limits that tie periods together."""
    burned = study.periods.hours @ fuel_per_hour(study, p_mw)
    for (name, terms), total in zip(study.contracts.items(), burned.reshape(-1, 1, 1), strict=True):
        scale, contract = study.fuel_scale(name), _named(name)
        if terms.rule == "exact":
            yield Limit("take", contract, total, terms.take, EITHER, terms.unit, scale, whole_study=True)
        if terms.max is not None:
            yield Limit("cap", contract, total, terms.max, ABOVE, terms.unit, scale, whole_study=True)
    for g, unit in enumerate(study.network.units):
        if unit.ramp_mw_per_h is not None:
            change = np.abs(np.diff(p_mw[:, g], prepend=unit.p_initial_mw or 0.0))[:, None]
            most = study.ramp_limits_mw(g)[:, None]
            yield Limit("ramp limit", _named(unit.name), change, most, ABOVE, "MW", study.network.base_mva)


def worst_by_period(limits: Iterator[Limit]) -> np.ndarray:
    return np.max([limit.excess.max(axis=1, initial=0.0) for limit in limits], axis=0)


def _named(name: str) -> Callable[[int], str]:
    return lambda _: name
