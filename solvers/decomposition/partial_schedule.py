"""The long study's schedule as it grows from its blocks."""

import numpy as np

from ...audit.audit import TOLERANCE
from ...audit.limits.units import ramp_limits
from ...audit.schedule import Schedule
from ...data.outages import Outage, outages_of
from ...data.scales import usual_price
from ...data.study import Study
from ..security.search import BindingOutage, SecurityReport
from .cutting import Block
from .solved import Solved
from .tuning import TUNING

_BINDS_WITHIN = 1e-5  # as near to a limit as an interior-point solver goes
_SAME_VALUE = 1e-3  # of a usual price


class PartialSchedule:
    """What is known so far. The arrays are by period."""

    def __init__(self, study: Study) -> None:
        self._study, count = study, len(study.periods)
        self.schedule = Schedule.flat(study)
        self.known = np.zeros(count, dtype=bool)
        self.is_dispatched = np.zeros(count, dtype=bool)  # so that it has prices, and they are the whole study's
        self.levels = np.full(study.periods.inflow_mw.shape, np.nan)  # of the stores, where a block has settled them
        self.planned_levels = self.levels.copy()  # NaN for a store that is no resource
        self._binding: list[list[str]] = [[] for _ in range(count)]  # outages, like the next
        self._lost: list[list[str]] = [[] for _ in range(count)]

    def keep(self, block: Block, first: int, solved: Solved, is_dispatched: bool) -> None:
        """Puts a block's answer into the schedule. The block's rows begin at period `first` of that answer."""
        assert solved.schedule
        part, rows = solved.schedule.between(first, first + len(block.rows)), block.rows
        self.schedule.fill(rows, part, priced=np.isin(rows, block.own))
        self.known[rows], self.is_dispatched[block.own], self.levels[rows] = (
            True,
            is_dispatched,
            part.energy_mwh,
        )
        if first:  # for the lane before it to reach
            self.levels[rows[0] - 1] = solved.schedule.energy_mwh[first - 1]
        if solved.security:
            binding = {each["outage"]: each["periods"] for each in solved.security["binding"]}
            for into, found in ((self._binding, binding), (self._lost, solved.security["unsurvivable"])):
                for n, t in enumerate(rows.tolist(), first + 1):
                    into[t] = [name for name, when in found.items() if n in when]

    def units_that_run_near(self, rows: np.ndarray) -> np.ndarray | None:
        """By unit: whether it is known to run in or near these periods. None if no such period is known."""
        begins, reach_h = self._study.periods.begins_h, TUNING.likely_units_h
        is_near = self.known & (begins >= begins[rows[0]] - reach_h) & (begins <= begins[rows[-1]] + reach_h)
        return self.schedule.on[is_near].any(axis=0) if is_near.any() else None

    def doubt_boundaries(self, firsts: np.ndarray) -> None:
        """Marks the periods that need another dispatch.

        Those are where a ramp is broken, and where a ramp or a store is tight between blocks. `firsts` are the periods
        with which those blocks begin.
        """
        study, schedule = self._study.committed(self.schedule.on), self.schedule
        excess = np.max(
            [np.full(len(self.known), -np.inf), *(each.excess[:, 0] for each in ramp_limits(study, schedule))], axis=0
        )
        is_tight = excess[firsts] > -_BINDS_WITHIN
        if (values := schedule.energy_value) is not None:
            is_tight |= (np.abs(values[firsts] - values[firsts - 1]) > _SAME_VALUE * usual_price(study)).any(axis=1)
        doubted = np.r_[firsts[is_tight], np.flatnonzero(excess > TOLERANCE / 2)]
        self.is_dispatched[doubted] = self.is_dispatched[(doubted - 1).clip(0)] = False

    @property
    def outages(self) -> list[Outage]:
        """The outages that the schedule must survive."""
        names = self._study.network.branches.names
        return [(k, t) for k, t in outages_of(self._study)[0] if names[k] not in self._lost[t]]

    @property
    def security(self) -> SecurityReport:
        """The result's report on security. It has no cost, as no pass is made without security."""
        names = self._study.network.branches.names
        return SecurityReport(
            enforced=[names[k] for k in sorted({k for k, _ in self.outages})],
            binding=[BindingOutage(outage=name, periods=when) for name, when in _by_name(self._binding).items()],
            skipped=outages_of(self._study)[1],
            unsurvivable=_by_name(self._lost),
            cost=None,
        )


def _by_name(by_period: list[list[str]]) -> dict[str, list[int]]:
    periods: dict[str, list[int]] = {}
    for t, names in enumerate(by_period, 1):
        for name in names:
            periods.setdefault(name, []).append(t)
    return periods
