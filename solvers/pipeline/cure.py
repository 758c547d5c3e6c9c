"""Names the units that are off and would cure a period, where the commitment is given and has no schedule."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ...audit.findings import Finding, Kind
from ...data.curves import Curve
from ...data.errors import listing
from ...data.network import ISOLATED, Unit
from ...data.study import Study
from ...results.verdict import Verdict
from ..core.job import Job
from ..core.settings import Settings
from ..methods import attempt_afresh
from .judge import judge

_MOST_PERIODS = 3  # each takes a search, and the first few show the pattern
_MOST_BUSES = 1000  # beyond this the search would take longer than the solve that failed


def with_cure(job: Job, verdict: Verdict) -> Verdict:
    if verdict.status != "infeasible" or job.study.has_auto_units or len(job.study.network.buses) > _MOST_BUSES:
        return verdict
    cures: list[Finding] = []
    with job.budget.until_stopped():
        cures.extend(_cures(job, verdict))
    return replace(verdict, findings=[*verdict.findings, *cures])


def _cures(job: Job, verdict: Verdict) -> Iterator[Finding]:
    study = job.study
    failing = dict.fromkeys(each.period - study.periods.number[0] for each in verdict.findings if each.period)
    for t in list(failing)[:_MOST_PERIODS]:
        idle = np.array([_could_start(study, unit) for unit in study.network.units]) & ~study.periods.unit_on[t]
        if not idle.any():
            continue
        job.budget.stage(f"Looking for units that would cure {study.periods.describe(t)}")
        trial = replace(job, study=_with_idle_units_free(study, t, idle), method="direct", settings=Settings())
        with job.budget.quiet():
            schedule = judge(trial, partial(attempt_afresh, trial)).schedule
        if schedule is None:
            return
        if started := np.flatnonzero(schedule.on[0] & idle).tolist():
            names = listing(map(study.network.describe_unit, started))
            text = f'Running {names} as well would cure {study.periods.describe(t)}. With on = "auto" fmsg decides.'
            element = ", ".join(map(study.network.unit_name, started))
            yield Finding(Kind.UNITS_OFF, element, int(study.periods.number[t]), len(started), "units", 0.0, text)


def _could_start(study: Study, unit: Unit) -> bool:
    has_range = unit.p_min_mw <= unit.p_max_mw and (unit.p_max_mw > 0 or unit.q_min_mvar < unit.q_max_mvar)
    is_plain = np.isfinite(unit.p_max_mw) and unit.generates
    return bool(has_range and is_plain and study.network.buses.kind[unit.bus] != ISOLATED)


def _with_idle_units_free(study: Study, t: int, idle: np.ndarray) -> Study:
    """One period, in which idle units may run. All that costs is a start: 1, and a little more for a larger unit."""
    period = study.apart([t])
    network, periods = period.network, period.periods
    units = tuple(
        replace(
            unit,
            in_service=unit.in_service or is_idle,
            cost=Curve((1 + 1e-5 * unit.p_max_mw,) if is_idle else ()),
            q_cost=Curve(),
            contracts=(),
            p_initial_mw=None,
            valve_point=None,
            store=unit.store and replace(unit.store, final_mwh=0.0),
        )
        for unit, is_idle in zip(network.units, idle.tolist(), strict=True)
    )
    limits = {key: np.where(idle, network.of_units(key), getattr(periods, key)) for key in ("p_min_mw", "p_max_mw")}
    periods = replace(periods, unit_on=periods.unit_on | idle, unit_auto=idle[None], **limits)
    periods = replace(periods, emission_price=periods.emission_price[:, :0], cost_per_mwh=0 * periods.cost_per_mwh)
    return replace(period.without_fuel(), network=replace(network, units=units), periods=periods, emissions={})
