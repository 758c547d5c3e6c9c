"""N-1 security: solve, screen the outages, add the violated ones to the model, and repeat until none is left."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..data.outages import Outage, after_outages, outages_of, redispatch_mw
from ..models.dispatch import build_periods
from ..models.security import add_outage
from ..results.audit import TOLERANCE, Finding, audit
from ..results.limits import period_limits, worst_by_period
from ..results.powerflow import power_flow
from ..results.schedule import Schedule
from ..results.security import batches
from .diagnosis import least_violating, ranked
from .run import Attempt, Run
from .transfer import write_schedule

_ACCEPTED = TOLERANCE / 2
_PROBE_BUSES = 1500  # how many buses, over all its outages, one probing model has
_ADDED_PER_PERIOD = 3  # in one round; the worst outages often cure the rest


def solve_securely(run: Run, model: Any, solve: Callable[[], Attempt]) -> Attempt:
    study, names = run.study, run.study.network.branches.names
    assert study.security
    run.outages, skipped = outages_of(study)
    lost: dict[Outage, Finding] = {}
    hints: dict[int, np.ndarray] = {}
    report: dict[str, Any] = {"enforced": [], "binding": [], "skipped": skipped, "unsurvivable": {}, "cost": None}
    run.security = report
    model.del_component("after_outage")  # left from an earlier solve
    attempt = solve()
    if not (attempt.converged and attempt.schedule):
        return attempt
    unsecured = audit(study, attempt.schedule).total_cost
    while attempt.converged and (schedule := attempt.schedule):
        waiting = [each for each in run.outages if each not in schedule.after_outage and each not in lost]
        violated = _screen(run, schedule, waiting, hints) if study.security.screen else waiting
        if not violated:
            break
        for outage in violated:
            run.budget.stage(f"Testing whether the loss of {names[outage[0]]} can be survived")
            if why := _unsurvivable(run, schedule, outage):
                lost[outage] = why
            else:
                _add(model, run, schedule, outage)
        if any(outage not in lost for outage in violated):
            attempt = solve()

    run.outages = [each for each in run.outages if each not in lost]
    for k, t in sorted(lost):
        report["unsurvivable"].setdefault(names[k], []).append(t + 1)
    report["enforced"] = [names[k] for k in sorted({k for k, _ in run.outages})]
    if attempt.converged and attempt.schedule:
        report["binding"] = _binding(run, model, attempt)
        report["cost"] = audit(study, attempt.schedule).total_cost - unsecured
    worst = sorted(lost.items(), key=lambda item: item[1]["size"])
    findings = list({k: why for (k, _), why in worst}.values())[::-1]
    if study.security.allow_unsurvivable and findings:
        run.notes.append(f"The schedule is not secure against the loss of {', '.join(report['unsurvivable'])}.")
    elif findings:
        run.notes.append("List these outages under security.skip, or set allow_unsurvivable = true, to go on.")
        attempt.findings, run.best = findings, None
    return attempt


def _add(model: Any, run: Run, schedule: Schedule, outage: Outage) -> None:
    after = after_outages(run.study, [outage])
    write_schedule(add_outage(model, run.study, outage), after, power_flow(after, schedule.select([outage[1]]))[0])


def _screen(run: Run, schedule: Schedule, outages: Sequence[Outage], hints: dict[int, np.ndarray]) -> list[Outage]:
    """The worst outages with no operating point. Any point that is not a plain power flow's goes into the schedule.

    The cheap tests come first: a power flow as things stand, then with other voltage set-points, and last a small NLP.
    `hints` keeps, by branch, the set-points that such an NLP last found.
    """
    study, buses = run.study, run.study.network.buses
    middle = np.clip(1.0, buses.vm_min_pu, buses.vm_max_pu)
    size: dict[Outage, float] = {}

    def by_power_flow(batch: Sequence[Outage], pull: float | None = None, hinted: bool = False) -> list[Outage]:
        """Those that fail with the set-points pulled by a share towards 1 pu; with None, that ignore Q limits too."""
        run.budget.check()
        if not batch:
            return []
        after, given = after_outages(study, batch), schedule.select([t for _, t in batch])
        if hinted:
            given.vm_pu = np.array([hints.get(k, own) for (k, _), own in zip(batch, given.vm_pu, strict=True)])
        given.vm_pu = given.vm_pu + (pull or 0.0) * (middle - given.vm_pu)
        states = power_flow(after, given, reactive_limits=pull is not None)[0]
        worst = worst_by_period(period_limits(after, states))
        if pull is not None:
            for outage, each in _record(schedule, batch, states, worst).items():
                size[outage] = min(each, size.get(outage, np.inf))
        return [outage for outage, each in zip(batch, worst, strict=True) if each > _ACCEPTED]

    doubtful: list[Outage] = []
    for batch in batches(study, outages):
        run.budget.stage(f"Screening {len(outages):,} outages with power flows")
        for pull in (None, 0.0, 0.15, 0.4):
            batch = by_power_flow(batch, pull)
        doubtful += batch
    doubtful.sort(key=lambda outage: -size[outage])

    violated: dict[Outage, float] = {}
    enough, step = _ADDED_PER_PERIOD * len(study.periods), max(1, _PROBE_BUSES // len(buses))
    while doubtful and len(violated) < enough:
        run.budget.stage(f"Probing {len(doubtful):,} outages for other voltage set-points")
        batch, doubtful = by_power_flow(doubtful[:step], 0.0, hinted=True), doubtful[step:]
        violated |= _probe(run, schedule, batch) if batch else {}
        hints |= {k: schedule.after_outage[k, t].vm_pu[0] for k, t in batch if (k, t) not in violated}
    return sorted(violated, key=lambda outage: -violated[outage])[:enough]


def _record(schedule: Schedule, outages: Sequence[Outage], states: Schedule, worst: np.ndarray) -> dict[Outage, float]:
    """Keep the states that pass, and return the others' violations."""
    for row in np.flatnonzero(worst <= _ACCEPTED).tolist():
        schedule.after_outage[outages[row]] = states.select([row])
    return {outages[row]: float(worst[row]) for row in np.flatnonzero(worst > _ACCEPTED).tolist()}


def _probe(run: Run, schedule: Schedule, outages: Sequence[Outage]) -> dict[Outage, float]:
    """With the schedule as it is, look for any operating point after each outage."""
    after, before = after_outages(run.study, outages), schedule.select([t for _, t in outages])
    room, periods = redispatch_mw(run.study, after), after.periods
    low, high = (np.clip(before.p_mw + side * room, periods.p_min_mw, periods.p_max_mw) for side in (-1, 1))
    pinned = replace(after, periods=replace(periods, p_min_mw=low, p_max_mw=high))
    pinned.__dict__["topology"] = after.topology  # the slack bus must not move with the narrower limits
    model = build_periods(pinned)
    write_schedule(model, pinned, power_flow(after, before)[0])
    model.tap.fix()
    states = least_violating(run, model, pinned)[0]
    return _record(schedule, outages, states, worst_by_period(period_limits(pinned, states)))


def _unsurvivable(run: Run, schedule: Schedule, outage: Outage) -> Finding | None:
    """What is still broken after the outage when its period is dispatched for nothing else."""
    k, t = outage
    alone, before = replace(run, study=run.study.select([t])), schedule.select([t])
    model = build_periods(alone.study)
    write_schedule(model, alone.study, before)
    _add(model, alone, before, (k, 0))
    best, converged, _ = least_violating(run, model, alone.study, lambda block: block is not model)
    broken = audit(alone.study, best, 10 * TOLERANCE, [(k, 0)]).violations
    broken = [each for each in broken if "after the loss" in each["text"]]
    if not converged or not broken:
        return None
    why = ranked(broken)[0]
    text = why["text"].replace(alone.study.periods.describe(0), run.study.periods.describe(t))
    return {
        **why,
        "period": t + 1,
        "text": f"The loss of {run.study.network.branches.names[k]} cannot be survived. {text}",
    }


def _binding(run: Run, model: Any, attempt: Attempt) -> list[dict[str, Any]]:
    """The outages whose equations have prices; without duals, all that are in the model."""
    periods: dict[str, list[int]] = {}
    for (name, t), block in (model.component("after_outage") or {}).items():
        duals = attempt.duals([*block.p_balance.values(), *block.q_balance.values()]) if attempt.duals else None
        if duals is None or np.abs(duals).max() > 1e-3 * run.study.network.base_mva * run.study.periods.hours[t - 1]:
            periods.setdefault(name, []).append(t)
    return [{"outage": name, "periods": sorted(when)} for name, when in periods.items()]
