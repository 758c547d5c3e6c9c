"""The price method: period by period if only fuel links them, and else in blocks."""

from dataclasses import replace

import numpy as np

from ...audit.findings import Finding, Kind
from ...audit.schedule import Schedule
from ...data.features import Feature, features_of
from ...data.outages import outages_of
from ...data.study import Study
from ..common.attempt import Attempt
from ..common.diagnosis import ranked
from ..common.job import Best, Job
from ..common.method import StudyMethod
from ..price.checkpoints import Checkpoints, key_of
from ..price.method import HONOURED, solve_by_price
from ..price.pool import Runner, runner
from ..searches import attempt_on_a_model
from ..security.search import BindingOutage, SecurityReport
from .cutting import Cutting, around_broken_ramps, cutting_around, cutting_of
from .run import BlockFailed, Run

_MOST_SETTLEMENTS, _MOST_REPAIRS = 2, 8
_ROUGHLY = 1e-3  # of a take: what the periods by themselves may leave for the blocks to settle
_REACH = 0.01  # of a pool's usual burn: how far the coarse model is trusted to improve a schedule
# The share of a usual block's cost that solving it again must promise to save: with continuous choices, and with states
_WORTH_SOLVING, _WORTH_SOLVING_WITH_STATES = 3e-5, 1e-3


def is_cut(study: Study) -> bool:
    return not set(features_of(study)) <= HONOURED and len(cutting_of(study).blocks) > 1


def _solve(job: Job) -> Attempt:
    study, settings, features = job.study, job.settings, set(features_of(job.study))
    if not features <= HONOURED and not is_cut(study):
        whole = attempt_on_a_model(replace(job, method="direct"))
        return whole.noting("The study is one block, so it was solved whole.")
    checkpoints = Checkpoints.open(settings.out, key_of(job), settings.resume)
    if settings.resume and not checkpoints.resumed:
        job.budget.notes.append("There was no checkpoint to resume, so the run started afresh.")
    try:
        with runner(job, len(study.periods) * len(study.network.buses)) as pool:
            if features <= HONOURED:
                return solve_by_price(job, pool, checkpoints)
            if features <= {*HONOURED, Feature.RAMPS}:
                return _mending_ramps(job, pool, checkpoints)
            cutting = cutting_of(study)
            return _in_blocks(job, cutting, Run(job, cutting, pool, checkpoints))
    except BlockFailed as failure:
        first, last = (job.study.periods.describe(t) for t in (failure.span[0], failure.span[1] - 1))
        text = f"No schedule was found for the block from {first} to {last}."
        summary = Finding(Kind.FAILED_PERIODS, "the solver", failure.span[0] + 1, 1, "blocks", 0.0, text)
        return Attempt(message="a block could not be scheduled", findings=[*ranked(failure.findings), summary])


def _mending_ramps(job: Job, pool: Runner, checkpoints: Checkpoints) -> Attempt:
    """Every period is dispatched by itself first. Only the spans that then break a ramp are blocks."""
    study, network = job.study, job.study.network
    units = tuple(
        replace(unit, ramp_up_mw_per_h=np.inf, ramp_down_mw_per_h=np.inf, p_initial_mw=None) for unit in network.units
    )
    apart = solve_by_price(
        replace(job, study=replace(study, network=replace(network, units=units))), pool, checkpoints, _ROUGHLY
    )
    if apart.optimum is None:
        return apart
    to_mend = around_broken_ramps(study, apart.optimum)
    cutting = cutting_around(study, to_mend)
    run = Run(job, cutting, pool, checkpoints)
    run.start_from(apart.optimum, ~to_mend)
    mended = _in_blocks(job, cutting, run)
    return replace(mended, trace=[*apart.trace, *mended.trace])


def _in_blocks(job: Job, cutting: Cutting, run: Run) -> Attempt:
    run.first_pass()
    pool_prices = run.desk.prices_for_a_bound()
    report = _security_report(job.study, cutting, run)
    lost = {
        (job.study.network.branches.position[name], t - 1)
        for name, when in report["unsurvivable"].items()
        for t in when
    }
    outages = [each for each in outages_of(job.study)[0] if each not in lost]
    best, is_finished = Best(job, outages), False
    with job.budget.until_stopped():
        if not job.study.has_auto_units:
            run.loosen(run.desk.strained())
        for n in range(_MOST_REPAIRS + 1):
            job.budget.stage("Auditing the whole schedule")
            best.offer(latest := replace(run.desk.billed(run.so_far.schedule), pool_prices=pool_prices))
            if n >= (_MOST_SETTLEMENTS if best.schedule else _MOST_REPAIRS) or not _settle(job, run, n, best):
                break
        is_finished = True
    sections = {"security": _security_report(job.study, cutting, run)} if job.study.security else {}
    attempt = Attempt(best.schedule, is_finished, outages=outages, trace=run.trace, sections=sections)
    if best.schedule is None and is_finished:
        findings = ranked(job.audit(latest, outages).violations)
        return replace(attempt, converged=False, message="the blocks do not meet the contracts", findings=findings)
    if lost:
        attempt = attempt.noting(f"The schedule is not secure against the loss of {', '.join(report['unsurvivable'])}.")
    return replace(attempt, unproved=["what lies at the joins of its blocks"])


def _settle(job: Job, run: Run, passes_so_far: int, best: Best) -> bool:
    """Whether any block was worth solving again. The states are held, unless that has failed to meet the limits."""
    schedule: Schedule = run.so_far.schedule
    hold_states = best.schedule is not None or passes_so_far % 3 < 2
    run.desk.hold_states(schedule.on if hold_states else None)
    gains = run.desk.gains(_REACH if best.audit else np.inf)
    if best.audit:
        share = _WORTH_SOLVING_WITH_STATES if job.study.has_auto_units else _WORTH_SOLVING
        least = share * abs(best.audit.objective) / len(cutting_of(job.study).blocks)
        blocks = np.flatnonzero(gains > least).tolist()
    else:
        blocks = np.flatnonzero(gains > 1e-3 * gains.max()).tolist()
    if blocks:
        run.settle(blocks, hold_states)
    return bool(blocks)


def _security_report(study: Study, cutting: Cutting, run: Run) -> SecurityReport:
    """It has no cost, as no pass is made without security."""
    outages, skipped = outages_of(study)
    binding: dict[str, list[int]] = {}
    lost: dict[str, list[int]] = {}
    for block, (origin, solved) in sorted(run.security.items()):
        if solved.security:
            first, after = cutting.blocks[block]
            own = {each["outage"]: each["periods"] for each in solved.security["binding"]}
            for into, found in ((binding, own), (lost, solved.security["unsurvivable"])):
                for name, t in ((name, t) for name, when in found.items() for t in when if first < origin + t <= after):
                    into.setdefault(name, []).append(origin + t)
    names = study.network.branches.names
    enforced = [names[k] for k in sorted({k for k, t in outages if t + 1 not in lost.get(names[k], ())})]
    binds = [BindingOutage(outage=name, periods=when) for name, when in binding.items()]
    return SecurityReport(enforced=enforced, binding=binds, skipped=skipped, unsurvivable=lost, cost=None)


PRICE = StudyMethod(solve=_solve, honours=set(Feature), bytes_per_element=0, takes_workers=True)
