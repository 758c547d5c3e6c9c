"""Re-checks a schedule from the study and the schedule alone, and says what is wrong in a planner's words."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from ..data.errors import counted
from ..data.outages import Outage
from ..data.study import Study
from .costs import fuel_cost, ledgers, penalties_on_targets, running_cost
from .emissions import present_emission_cost
from .findings import BALANCES, OF_CONTRACTS, OF_TANKS, BindingLimit, Finding, Kind, figure
from .ledger import Ledger
from .limits.families import linking_limits, period_limits
from .limits.limit import Limit, Side
from .limits.security import batches, limits_after
from .schedule import Schedule

TOLERANCE = 1e-6
PAPER_TOLERANCE = 1e-4
_BINDS_WITHIN = 1e-5
_LISTED_FIRST = (
    Kind.TAKE,
    Kind.CAP,
    Kind.MAX_BURN,
    Kind.MIN_BURN,
    Kind.PIPELINE_CAPACITY,
    Kind.RESALE,
    Kind.MAX_LEVEL,
    Kind.MIN_LEVEL,
    Kind.FINAL_LEVEL,
    Kind.FILL_RATE,
    Kind.DRAW_RATE,
    Kind.MAX_EMISSIONS,
    Kind.FLOW_LIMIT,
    Kind.MIN_VOLTAGE,
    Kind.MAX_VOLTAGE,
    Kind.MAX_ENERGY,
    Kind.MIN_ENERGY,
    Kind.FINAL_ENERGY,
    Kind.RAMP_LIMIT,
    Kind.PROHIBITED_ZONE,
    Kind.MAX_OUTPUT,
)


def tolerance_of(method: str) -> float:
    return PAPER_TOLERANCE if method == "fmsg-paper" else TOLERANCE


@dataclass(frozen=True)
class Audit:
    total_cost: float  # a present value, if the study has a discount rate
    max_violation: float  # in per unit, radians, or shares of take
    tolerance: float
    violations: list[Finding]  # the worst first, one for each limit of each element
    ledgers: dict[str, Ledger]
    objective: float  # what ranks schedules: the total cost, unless a contract's rule is `ignore`

    @property
    def passed(self) -> bool:
        return self.max_violation <= self.tolerance


def audit(study: Study, schedule: Schedule, tolerance: float = TOLERANCE, outages: Sequence[Outage] = ()) -> Audit:
    study, worst, violations = study.committed(schedule.on), 0.0, []
    with np.errstate(all="ignore"):
        for limit, lost in _all_limits(study, schedule, outages):
            excess = limit.excess
            worst = max(worst, float(excess.max(initial=0.0)))
            for j in np.flatnonzero((excess > tolerance).any(axis=0)).tolist():
                violations.append(violation_of(study, limit, j, excess[:, j], tolerance, lost))
        books = ledgers(study, schedule)
        running = study.periods.discount @ running_cost(study, schedule) + present_emission_cost(study, schedule)
        return Audit(
            total_cost=float(running + sum(sum(ledger.present.values()) for ledger in books.values())),
            max_violation=worst,
            tolerance=tolerance,
            violations=sorted(violations, key=lambda each: -each.size),
            ledgers=books,
            objective=float(running + fuel_cost(study, books) + penalties_on_targets(study, schedule)),
        )


def binding_limits(study: Study, schedule: Schedule, tolerance: float) -> list[BindingLimit]:
    """The limits that the schedule meets, those that matter most to a planner first."""
    study, found = study.committed(schedule.on), []
    for limit, _ in _all_limits(study, schedule, ()):
        if limit.side is Side.EITHER and limit.windows is None:
            continue  # a balance is always met
        binds = (limit.excess >= -max(_BINDS_WITHIN, 10 * tolerance)) & limit.is_choice
        for j in np.flatnonzero(binds.any(axis=0)).tolist():
            rows = np.flatnonzero(binds[:, j])
            periods = study.periods.number[limit.periods_of(rows)].tolist()
            found.append(BindingLimit(limit.kind, limit.element(j), limit.bound_at(rows[0], j), limit.unit, periods))
    rank = {kind: n for n, kind in enumerate(_LISTED_FIRST)}
    return sorted(found, key=lambda each: (rank.get(each.kind, len(rank)), -len(each.periods)))


def _all_limits(
    study: Study, schedule: Schedule, outages: Sequence[Outage]
) -> Iterator[tuple[Limit, Sequence[Outage]]]:
    """Each limit, with the outages that its rows stand for if they are not plain periods."""
    for limit in chain(period_limits(study, schedule), linking_limits(study, schedule)):
        yield limit, ()
    for batch in batches(study, outages):
        for limit in limits_after(study, schedule, batch):
            yield limit, batch


def violation_of(
    study: Study, limit: Limit, j: int, excess: np.ndarray, tolerance: float, outages: Sequence[Outage]
) -> Finding:
    """The worst row of element j, whose `excess` is given."""
    row = int(np.argmax(excess))
    lost, t = outages[row] if outages else (None, row)
    value, bound = float(limit.value[row, j]), limit.bound_at(row, j)

    text = _how_far(limit, value, bound)
    if limit.windows is None:
        text += f" in {study.periods.describe(t)}"
    elif limit.windows.per:
        text += f" in {limit.windows.describe(row)}"
    if lost is not None:
        text += f", after the loss of {study.network.describe_branch(lost)}"
    if more := int((excess > tolerance).sum()) - 1:
        what = "case" if outages else "period" if limit.windows is None else "window"
        text += f", and broken in {counted(more, f'more {what}')}"
    element = limit.element(j)
    owner = _owner(study, limit.kind, element)
    text = f"{limit.kind[0].upper()}{limit.kind[1:]} of {owner}: {text}."

    period = next(iter(study.periods.number[limit.periods_of(np.array([t]))].tolist()), None)
    return Finding(limit.kind, element, period, abs(value - bound), limit.unit, float(excess[row]), text, lost)


def _owner(study: Study, kind: Kind, element: str) -> str:
    if kind in OF_CONTRACTS:
        return f"contract {element}"
    if kind in OF_TANKS:
        return f"tank {element}"
    g = None if kind in (Kind.RESERVE, Kind.MAX_EMISSIONS) else study.network.unit_position.get(element)
    return element if g is None else study.network.describe_unit(g)


def _how_far(limit: Limit, value: float, bound: float) -> str:
    amount = f"{figure(abs(value - bound))} {limit.unit}"
    if limit.kind in BALANCES:
        return f"{amount} {'short of the load' if value < 0 else 'more than the load takes'}"
    is_above = value > bound if limit.side is Side.EITHER else limit.side is Side.ABOVE
    return f"{amount} {'above' if is_above else 'below'} {figure(bound)} {limit.unit}"
