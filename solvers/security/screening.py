"""Finds the outages after which a schedule has no operating point.

The cheap tests come first: a plain power flow, then one that respects the reactive limits, and last a small NLP.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from ...audit.audit import TOLERANCE
from ...audit.limits.families import period_limits
from ...audit.limits.limit import worst_by_period
from ...audit.limits.security import REPLAY_TOLERANCE, batches
from ...audit.powerflow import power_flow
from ...audit.schedule import Schedule
from ...audit.set_points import flow_with_limits, set_point_limit, settled_flow
from ...data.outages import Outage, after_outages, redispatch_mw
from ...data.study import Study
from ...models.components import Block
from ...models.dispatch import build_periods
from ..core.job import Job
from ..dispatch.diagnosis import least_violation
from ..dispatch.transfer import write_schedule
from .tuning import TUNING

_ACCEPTED = TOLERANCE / 2

Violations = dict[Outage, float]


class Screener:
    def __init__(self, job: Job) -> None:
        self._job, self._study = job, job.study
        self._holds = job.study.holds_set_points
        self._has_choices = not self._holds or bool(job.study.security and job.study.security.redispatch_mw)
        self._enough = TUNING.added_per_period * len(job.study.periods)
        self._set_points: dict[int, np.ndarray] = {}  # by branch: the voltages that an NLP last found after its loss
        self._states: dict[Outage, Schedule] = {}  # found in this round, and not a plain power flow's

    def screen(self, schedule: Schedule, outages: Sequence[Outage]) -> tuple[Schedule, list[Outage]]:
        """The schedule with the operating points that were found for it, and the worst outages that have none."""
        violated = list(islice(self.violated(schedule, outages), self._enough))
        return replace(schedule, after_outage=schedule.after_outage | self._states), violated

    def violated(self, schedule: Schedule, outages: Sequence[Outage]) -> Iterator[Outage]:
        """The outages after which the schedule has no operating point, about the worst first."""
        self._states = {}
        doubtful: Violations = {}
        for batch in batches(self._study, outages):
            self._job.budget.stage(f"Screening {len(outages):,} outages with power flows")
            doubtful |= self._by_power_flows(schedule, batch)
        worst_first = _worst_first(doubtful)
        return self._by_subproblems(schedule, worst_first) if self._has_choices else iter(worst_first)

    def _by_power_flows(self, schedule: Schedule, outages: Sequence[Outage]) -> Violations:
        """The outages after which no power flow meets the limits, with their violations."""
        self._job.budget.check()
        after = after_outages(self._study, outages)
        plain, _ = power_flow(after, _before(schedule, outages))
        worst = worst_by_period(period_limits(after, plain))
        failing = [outage for outage, each in zip(outages, worst, strict=True) if each > _ACCEPTED]
        if self._holds:
            return self._at_the_set_points(schedule, failing)
        return self._flow(failing, _before(schedule, failing))

    def _at_the_set_points(self, schedule: Schedule, outages: Sequence[Outage]) -> Violations:
        if not outages:
            return {}
        after, before = after_outages(self._study, outages), _before(schedule, outages)
        first = flow_with_limits(after, before)
        states = settled_flow(after, before, first)
        replayed = worst_by_period(period_limits(after, first))
        off = worst_by_period([set_point_limit(after, before, states)])
        return self._keep_passing(outages, after, states, np.maximum(off, replayed * (replayed > REPLAY_TOLERANCE)))

    def _by_subproblems(self, schedule: Schedule, doubtful: list[Outage]) -> Iterator[Outage]:
        step = max(1, TUNING.subproblem_buses // len(self._study.network.buses))
        for first in range(0, len(doubtful), step):
            self._job.budget.stage(f"Solving {len(doubtful) - first:,} outages for other operating points")
            batch = doubtful[first : first + step]
            if not self._holds:
                given = _before(schedule, batch)
                for row, (k, _) in enumerate(batch):
                    given.vm_pu[row] = self._set_points.get(k, given.vm_pu[row])
                batch = list(self._flow(batch, given))
            violated = self._feasibility_subproblem(schedule, batch) if batch else {}
            self._set_points |= {k: self._states[k, t].vm_pu[0] for k, t in batch if (k, t) not in violated}
            yield from _worst_first(violated)

    def _flow(self, outages: Sequence[Outage], given: Schedule) -> Violations:
        """The outages that fail a power flow which respects the reactive limits."""
        self._job.budget.check()
        if not outages:
            return {}
        after = after_outages(self._study, outages)
        return self._keep_passing(outages, after, power_flow(after, given, reactive_limits=True)[0])

    def _feasibility_subproblem(self, schedule: Schedule, outages: Sequence[Outage]) -> Violations:
        """The outages after which an NLP finds no operating point, with the schedule as it is."""
        after, before = after_outages(self._study, outages), _before(schedule, outages)
        room, periods = redispatch_mw(self._study, after), after.periods
        low = np.clip(before.p_mw - room, periods.p_min_mw, periods.p_max_mw)
        high = np.clip(before.p_mw + room, periods.p_min_mw, periods.p_max_mw)
        pinned = replace(after, periods=replace(periods, p_min_mw=low, p_max_mw=high))
        pinned.__dict__["topology"] = after.topology  # the slack bus must not move with the narrower limits
        model = build_periods(pinned)
        write_schedule(model, pinned, flow_with_limits(after, before) if self._holds else power_flow(after, before)[0])
        if self._holds:
            _fix_modes(model, after, before)
        model.tap.fix()
        if pinned.unserved_price is not None:
            model.unserved_share.fix()
        states = least_violation(replace(self._job, study=pinned), model).schedule
        off = worst_by_period([set_point_limit(after, before, states)]) if self._holds else 0.0
        return self._keep_passing(outages, pinned, states, off)

    def _keep_passing(
        self, outages: Sequence[Outage], after: Study, states: Schedule, at_least: np.ndarray | float = 0.0
    ) -> Violations:
        failing = {}
        for row, worst in enumerate(np.maximum(worst_by_period(period_limits(after, states)), at_least).tolist()):
            if worst <= _ACCEPTED:
                self._states[outages[row]] = states.select([row])
            else:
                failing[outages[row]] = worst
        return failing


def _fix_modes(model: Block, after: Study, before: Schedule) -> None:
    """Each unit keeps the voltage that it has in the model if that is as scheduled, and otherwise its Q."""
    network = after.network
    for (name, t), q in model.q_pu.items():
        unit = network.units[network.unit_position[name]]
        vm = model.vm_pu[int(network.buses.number[unit.bus]), t]
        is_holding = unit.regulates and before.on[t - 1, network.unit_position[name]]
        (vm if is_holding and vm.value == before.vm_pu[t - 1, unit.bus] else q).fix()


def _before(schedule: Schedule, outages: Sequence[Outage]) -> Schedule:
    return schedule.select([t for _, t in outages])


def _worst_first(violations: Violations) -> list[Outage]:
    return sorted(violations, key=lambda outage: -violations[outage])
