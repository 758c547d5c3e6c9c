"""Dispatches a batch of periods one by one at their prices, on a model of one period that is compiled once."""

from collections import OrderedDict
from dataclasses import replace
from functools import partial

import numpy as np

from ...audit.findings import Finding
from ...audit.schedule import Schedule
from ...data.digest import digest
from ...data.features import Feature, features_of
from ...data.study import Study
from ...models.components import Block
from ...models.period import build_priced_period, set_period
from ..backends.base import Session
from ..backends.retry import Tries, solve_with_retries
from ..core.job import Job
from ..dispatch.start import starting_point
from ..dispatch.transfer import read_schedule, write_schedule
from ..fmsg.repeated import RepeatedFmsg
from ..searches import attempt_on_a_model
from .parts import at_prices

_IN_THE_MODEL = {Feature.TERMS, Feature.EMISSIONS, Feature.UNSERVED, Feature.CONTROLS}
_TRIES = Tries(warm={"max_iter": 60})  # from a period of like load, a few iterations are usual
_KEPT_MODELS = 16  # one for each topology that a worker has met of late
_compiled: OrderedDict[str, tuple[Block, Session]] = OrderedDict()


def come_apart(block: Study) -> bool:
    """Whether the block's periods are best solved one by one.

    Without AC one model of all is as quick. At a negative price, a model would overstate a fuel curve of points.
    """
    may_overstate = (block.periods.fuel_price < 0).any() and any(unit.fuel.points for unit in block.network.units)
    has_targets = block.boundaries is not None and block.boundaries.targets is not None
    return block.is_ac and not has_targets and set(features_of(block)) <= _IN_THE_MODEL and not may_overstate


def dispatch_apart(job: Job) -> tuple[Schedule, list[int], list[Finding]]:
    """The batch's schedule, the periods that have none, and why the first has none.

    All must have the same branches on.
    """
    study, parts, failed = job.study, {}, list[int]()
    model, session = _session(job)
    findings: list[Finding] = []
    is_warm = False
    for t in np.argsort(study.periods.load_mw.sum(axis=1), kind="stable").tolist():
        period = study.select([t])
        set_period(model, period)
        solve, restart = partial(session.solve, job.budget), partial(_start_cold, model, period)
        is_warm = solve_with_retries(solve, _TRIES, model, job.budget, restart, is_warm).converged
        parts[t] = replace(read_schedule(model, model.study, session.duals), on=period.periods.unit_on)
        if not is_warm:
            attempt = attempt_on_a_model(
                replace(job, study=at_prices(period, period.periods.prices), is_trial=bool(failed))
            )
            parts[t] = attempt.optimum or parts[t]
            if attempt.optimum is None or attempt.findings:
                failed, findings = [*failed, t], [*findings, *attempt.findings]
    return Schedule.joined([parts[t] for t in sorted(parts)]), failed, findings


def _start_cold(model: Block, period: Study) -> None:
    write_schedule(model, model.study, starting_point(period))


def _session(job: Job) -> tuple[Block, Session]:
    """The compiled model of one period.

    It has no prices of its own, so that it is the same whichever batch it was built for.
    """
    first = job.study.select([0])
    first = replace(at_prices(first, 0 * first.periods.prices), boundaries=None)
    topology = first.topology.branch_on, first.topology.bus_on
    key = digest(replace(first, periods=None), topology, job.method, job.backend.name, job.solver_options)  # type: ignore[arg-type]
    if key not in _compiled:
        with job.budget.preparing("build"):
            model = build_priced_period(first)
        session = job.backend.attach(model) if job.method == "direct" else RepeatedFmsg(model, job.backend)
        _compiled[key] = model, session
        if len(_compiled) > _KEPT_MODELS:
            _compiled.popitem(last=False)
    _compiled.move_to_end(key)
    return _compiled[key]
