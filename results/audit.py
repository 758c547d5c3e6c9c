"""Re-checks a schedule from the study and the schedule alone, and says what is wrong in a planner's words."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from ..data.outages import Outage
from ..data.study import Study
from .limits import ABOVE, EITHER, Limit, linking_limits, period_limits
from .schedule import Schedule, bills, fuel_costs, fuel_per_hour, running_cost
from .security import batches, limits_after

TOLERANCE = 1e-6
PAPER_TOLERANCE = 1e-4
_BINDS_WITHIN = 1e-5

Finding = dict[str, Any]


def tolerance_of(method: str) -> float:
    return PAPER_TOLERANCE if method == "fmsg-paper" else TOLERANCE


@dataclass(frozen=True)
class Audit:
    total_cost: float
    max_violation: float  # in per unit, radians, or shares of take
    tolerance: float
    violations: list[Finding]  # the worst first, one for each limit of each element
    burned: list[float]  # by contract
    objective: float  # what ranks schedules: the total cost, unless a contract's rule is `ignore`

    @property
    def passed(self) -> bool:
        return self.max_violation <= self.tolerance

    def __repr__(self) -> str:
        verdict = "passed" if self.passed else "FAILED"
        head = f"Audit {verdict}: cost {self.total_cost:,.2f}, worst violation {self.max_violation:.1e}"
        return "\n".join([f"{head} (tolerance {self.tolerance:g})", *(f"  {v['text']}" for v in self.violations[:10])])


def audit(study: Study, schedule: Schedule, tolerance: float = TOLERANCE, outages: Sequence[Outage] = ()) -> Audit:
    worst, violations = 0.0, []
    with np.errstate(all="ignore"):
        for limit, when in _all_limits(study, schedule, outages):
            excess = limit.excess
            worst = max(worst, float(excess.max(initial=0.0)))
            broken = excess > tolerance
            violations += [
                _violation(study, limit, excess, j, broken[:, j], when) for j in np.flatnonzero(broken.any(0)).tolist()
            ]
        burned = study.periods.hours @ fuel_per_hour(study, schedule.p_mw)
        running = running_cost(study, schedule).sum()
        cost, objective = (float(running + fuel(study, burned).sum()) for fuel in (bills, fuel_costs))
    return Audit(cost, worst, tolerance, sorted(violations, key=lambda each: -each["size"]), burned.tolist(), objective)


def binding_limits(study: Study, schedule: Schedule, tolerance: float) -> list[Finding]:
    """The limits that the schedule meets, with the periods (from 1) in which it does."""
    found = []
    for limit, _ in _all_limits(study, schedule, ()):
        if limit.side == EITHER and not limit.whole_study:
            continue
        binds = (limit.excess >= -max(_BINDS_WITHIN, 10 * tolerance)) & limit.is_choice
        bounds = np.broadcast_to(limit.bound, binds.shape)
        for j in np.flatnonzero(binds.any(axis=0)).tolist():
            rows = np.flatnonzero(binds[:, j])
            periods = [] if limit.whole_study else (rows + 1).tolist()
            value = float(bounds[rows[0], j])
            found.append(
                {
                    "kind": limit.kind,
                    "element": limit.element(j),
                    "limit": value,
                    "unit": limit.unit,
                    "periods": periods,
                }
            )
    order = ["take", "cap", "pipeline capacity", "flow limit", "ramp limit", "prohibited zone", "maximum output"]
    return sorted(found, key=lambda f: ([*order, f["kind"]].index(f["kind"]), -len(f["periods"])))


When = Callable[[int], tuple[int | None, int]]  # a row of a limit -> the branch that is lost, and the period


def _all_limits(study: Study, schedule: Schedule, outages: Sequence[Outage]) -> Iterator[tuple[Limit, When]]:
    for limit in chain(period_limits(study, schedule), linking_limits(study, schedule.p_mw)):
        yield limit, lambda t: (None, t)
    for batch in batches(study, outages):
        for limit in limits_after(study, schedule, batch):
            yield limit, batch.__getitem__


def _violation(study: Study, limit: Limit, excess: np.ndarray, j: int, broken: np.ndarray, when: When) -> Finding:
    row = int(np.argmax(excess[:, j]))
    lost, t = when(row)
    value, bound = float(limit.value[row, j]), float(np.broadcast_to(limit.bound, excess.shape)[row, j])
    element, amount, unit = limit.element(j), abs(value - bound), limit.unit
    if limit.kind.endswith("balance"):
        text = f"{figure(amount)} {unit} {'short of the load' if value < 0 else 'more than the load takes'}"
    else:
        side = "above" if limit.side == ABOVE or (limit.side == EITHER and value > bound) else "below"
        text = f"{figure(amount)} {unit} {side} {figure(bound)} {unit}"
    if not limit.whole_study:
        text += f" in {study.periods.describe(t)}"
    if lost is not None:
        text += f", after the loss of {study.network.describe_branch(lost)}"
    if more := int(broken.sum()) - 1:
        text += f", and broken in {more} more {'period' if lost is None else 'case'}{'s' * (more > 1)}"
    owner = f"contract {element}" if limit.kind in ("take", "cap", "pipeline capacity") else element
    text = f"{limit.kind[0].upper()}{limit.kind[1:]} of {owner}: {text}."
    return finding(limit.kind, element, None if limit.whole_study else t, amount, unit, float(excess[row, j]), text)


def finding(kind: str, element: str, t: int | None, amount: float, unit: str, size: float, text: str) -> Finding:
    """One entry of a diagnosis. `size` is `amount` in the audit's units."""
    period = None if t is None else t + 1
    return dict(kind=kind, element=element, period=period, amount=amount, unit=unit, size=size, text=text)  # noqa: C408


def figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
