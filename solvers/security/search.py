"""Solve, screen the outages, add the violated ones to the model, and repeat until none is left."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, TypedDict

import numpy as np

from ...audit.findings import Finding
from ...audit.schedule import OPERATING_POINT, Schedule
from ...data.controls import STEP_KEYS
from ...data.features import Feature, features_of, has_steps_or_nonconvex_costs
from ...data.outages import Outage, after_outages, outages_of
from ...data.scales import money_scale
from ...data.study import Study
from ...models.components import Block, entries
from ...models.security import add_outage
from ...models.set_points import regulators_of
from ..backends.base import STAYING_NEAR, Duals, Options
from ..core.attempt import Attempt, Descent
from ..core.job import Job
from ..dispatch.transfer import write_schedule
from .by_period import secured_by_period
from .modes import descend_over_modes
from .screening import Screener
from .survival import broken_after_outages, model_outage, survivable_together, why_unsurvivable, write_state


class BindingOutage(TypedDict):
    outage: str
    periods: list[int]


class SecurityReport(TypedDict):
    """The result's `security`."""

    enforced: list[str]
    binding: list[BindingOutage]
    skipped: dict[str, str]
    unsurvivable: dict[str, list[int]]
    cost: float | None


def joined_reports(
    study: Study, parts: Iterable[tuple[np.ndarray, np.ndarray, Any]]
) -> tuple[SecurityReport, list[Outage]]:
    """A study's report, without a cost, and the outages that it survives.

    Each part has some of the study's periods, their places in another study, and the report on that.
    """
    binding, lost, names = dict[str, list[int]](), dict[str, list[int]](), study.network.branches.names
    for rows, places, report in parts:
        period = dict(zip((places + 1).tolist(), (rows + 1).tolist(), strict=True))
        own = {each["outage"]: each["periods"] for each in report["binding"]}
        for into, found in ((binding, own), (lost, report["unsurvivable"])):
            for name, when in found.items():
                if taken := [period[t] for t in when if t in period]:
                    into[name] = sorted([*into.get(name, ()), *taken])
    every, skipped = outages_of(study)
    outages = [(k, t) for k, t in every if t + 1 not in lost.get(names[k], ())]
    enforced = [names[k] for k in sorted({k for k, _ in outages})]
    listed = [BindingOutage(outage=name, periods=when) for name, when in binding.items()]
    return SecurityReport(enforced=enforced, binding=listed, skipped=skipped, unsurvivable=lost, cost=None), outages


def solve_securely(job: Job, model: Block, descend: Descent, hints: Options | None) -> Attempt:
    model.del_component("after_outage")  # left from an earlier solve
    search = _Search(job, model)
    with job.budget.until_stopped():
        search.run(descend, hints)
        return search.outcome()
    search.abandon()
    return search.outcome()


def _take_up(start: Schedule, t: int, found: Schedule) -> dict[Outage, Schedule]:
    """Puts a schedule of period t into the `start`, and returns its states after outages."""
    for name in (*OPERATING_POINT, *STEP_KEYS):
        getattr(start, name)[t] = getattr(found, name)[0]
    return {(k, t): state for (k, _), state in found.after_outage.items()}


class _Search:
    def __init__(self, job: Job, model: Block) -> None:
        assert job.study.security
        self._job, self._model, self._security = job, model, job.study.security
        self._names = job.study.network.branches.names
        self._outages, self._skipped = outages_of(job.study)
        self._screener = Screener(job)
        self._lost: dict[Outage, Finding] = {}
        self._attempt = Attempt()
        self._unsecured_cost: float | None = None

    def run(self, descend: Descent, hints: Options | None) -> None:
        self._attempt = descend(hints)
        if self._job.study.holds_set_points and not has_steps_or_nonconvex_costs(self._job.study):
            hints = {**(hints or {}), **STAYING_NEAR}
        if unsecured := self._attempt.optimum:
            self._unsecured_cost = self._job.audit(unsecured).total_cost
            if self._job.study.holds_set_points and self._security.screen and self._start_by_period(unsecured):
                self._attempt = descend(hints).after(self._attempt)
        while found := self._attempt.optimum or self._if_feasible(self._attempt.schedule):
            schedule, violated = self._screen(found)
            self._attempt = replace(self._attempt, schedule=schedule)
            if not violated:
                return
            if self._add_survivable(schedule, violated):
                self._choose_modes(schedule, sorted({t for _, t in violated}))
                self._attempt = descend(hints).after(self._attempt)

    def _if_feasible(self, schedule: Schedule | None) -> Schedule | None:
        """A schedule that is no optimum is still worth securing."""
        if schedule is None or self._attempt.findings or not self._job.budget.remaining:
            return None
        return schedule if self._job.audit(schedule, list(schedule.after_outage)).passed else None

    def _start_by_period(self, unsecured: Schedule) -> bool:
        """Gives the model the outages that each period needed by itself, and returns whether there were any."""
        job, study = self._job, self._job.study
        start, states = unsecured.copy(), dict[Outage, Schedule]()
        job.budget.stage("Securing each period by itself")
        for n, (t, secured) in enumerate(secured_by_period(job, unsecured, self._outages), 1):
            job.budget.detail(f"{n:,} of {len(study.periods):,} are done")
            self._lost |= {(k, t): why for k, why in secured.lost.items()}
            states |= _take_up(start, t, secured.schedule)
        if not states:
            return False
        for outage in states:
            add_outage(self._model, study, outage)
        self._write(start, states)
        if features_of(study) != [Feature.SECURITY] or study.contracts:  # so something links them
            self._choose_modes(start, sorted({t for _, t in states}))
        return True

    def _write(self, start: Schedule, states: Mapping[Outage, Schedule]) -> None:
        model, study = self._model, self._job.study
        write_schedule(model, study, start)
        for (k, t), state in states.items():
            write_state(model.after_outage[self._names[k], t + 1], after_outages(study, [(k, t)]), state)

    def abandon(self) -> None:
        """Drops the latest schedule, which was not screened to the end."""
        self._attempt = replace(self._attempt, schedule=None, converged=False, message="stopped")

    def _screen(self, schedule: Schedule) -> tuple[Schedule, list[Outage]]:
        waiting = [each for each in self._outages if each not in schedule.after_outage and each not in self._lost]
        return self._screener.screen(schedule, waiting) if self._security.screen else (schedule, waiting)

    def _add_survivable(self, schedule: Schedule, violated: list[Outage]) -> bool:
        """Adds those of these outages that some schedule could survive, and returns whether the model has grown."""
        for outage in violated:
            self._job.budget.stage(f"Testing whether the loss of {self._names[outage[0]]} can be survived")
            if why := why_unsurvivable(self._job, schedule, outage):
                self._lost[outage] = why
            else:
                model_outage(self._model, self._job.study, schedule, outage)
        return any(outage not in self._lost for outage in violated)

    def _choose_modes(self, schedule: Schedule, periods: list[int]) -> None:
        """Chooses the buses' modes if set-points are held.

        One set of voltages must serve all outages, so some may have to go.
        """
        job, model = self._job, self._model
        if not regulators_of(model) or not broken_after_outages(job, model, with_cost=True):
            return
        start, position = schedule.copy(), job.study.network.branches.position
        states: dict[Outage, Schedule] = {}
        for t in periods:
            job.budget.stage(f"Testing which outages can be survived together in {job.study.periods.describe(t)}")
            modelled = [position[name] for name, number in model.after_outage if number == t + 1]
            found, given_up = survivable_together(job, schedule, t, modelled)
            states |= _take_up(start, t, found)
            for why in given_up:
                assert why.outage is not None
                self._lost[why.outage, t] = why
                del model.after_outage[self._names[why.outage], t + 1]
        self._write(start, states)
        descend_over_modes(job, model)

    def outcome(self) -> Attempt:
        enforced = [each for each in self._outages if each not in self._lost]
        report = self._report(enforced)
        attempt = replace(self._attempt, outages=enforced, sections={**self._attempt.sections, "security": report})
        if not self._lost:
            return attempt
        if self._security.allow_unsurvivable:
            return attempt.noting(
                f"The schedule is not secure against the loss of {', '.join(report['unsurvivable'])}."
            )
        by_size = sorted(self._lost.values(), key=lambda why: why.size)
        worst_by_branch = {why.outage: why for why in by_size}
        attempt = replace(attempt, findings=list(worst_by_branch.values())[::-1], fallbacks=())
        return attempt.noting("List these outages under security.skip, or set allow_unsurvivable = true, to go on.")

    def _report(self, enforced: list[Outage]) -> SecurityReport:
        report = SecurityReport(enforced=[], binding=[], skipped=self._skipped, unsurvivable={}, cost=None)
        if self._unsecured_cost is None:
            return report
        report["enforced"] = [self._names[k] for k in sorted({k for k, _ in enforced})]
        for k, t in sorted(self._lost):
            report["unsurvivable"].setdefault(self._names[k], []).append(t + 1)
        if self._attempt.optimum:
            report["binding"] = self._binding(self._attempt.duals)
            report["cost"] = self._job.audit(self._attempt.optimum).total_cost - self._unsecured_cost
        return report

    def _binding(self, duals: Duals | None) -> list[BindingOutage]:
        """The outages whose equations have prices; without duals, all that are in the model."""
        study = self._job.study
        negligible_per_hour = 1e-3 * study.network.base_mva / money_scale(study)
        periods: dict[str, list[int]] = {}
        for (name, t), block in entries(self._model, "after_outage").items():
            prices = duals([*block.p_balance.values(), *entries(block, "q_balance").values()]) if duals else None
            if prices is None or np.abs(prices).max() > negligible_per_hour * study.periods.hours[t - 1]:
                periods.setdefault(name, []).append(t)
        return [BindingOutage(outage=name, periods=sorted(when)) for name, when in periods.items()]
