"""Whether any schedule could survive an outage, or several of one period."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ...audit.audit import TOLERANCE, audit
from ...audit.findings import Finding
from ...audit.powerflow import power_flow
from ...audit.schedule import Schedule
from ...audit.set_points import flow_with_limits
from ...data.outages import Outage, after_outages
from ...data.study import Study
from ...models.components import Block
from ...models.dispatch import build_periods
from ...models.security import add_outage
from ...models.set_points import start_moves
from ..core.job import Job
from ..dispatch.diagnosis import ranked
from ..dispatch.transfer import read_schedule, write_schedule
from .modes import descend_over_modes


@dataclass(frozen=True)
class Trial:
    """One period, dispatched for nothing but its outages."""

    schedule: Schedule
    broken: list[Finding]  # after them; none if the solver could not tell


def model_outage(model: Block, study: Study, schedule: Schedule, outage: Outage) -> None:
    """Add the state after it to the model, starting at a power flow."""
    after, before = after_outages(study, [outage]), schedule.select([outage[1]])
    state = flow_with_limits(after, before) if study.holds_set_points else power_flow(after, before)[0]
    write_state(add_outage(model, study, outage), after, state)


def write_state(block: Block, after: Study, state: Schedule) -> None:
    write_schedule(block, after, state)
    start_moves(block)


def why_unsurvivable(job: Job, schedule: Schedule, outage: Outage) -> Finding | None:
    """The limit that every schedule of the period breaks after this outage, or None if it can be survived."""
    k, t = outage
    broken = trial_of(job, schedule.select([t]), t, [k]).broken
    if not broken:
        return None
    why = ranked(broken)[0]
    return replace(why, text=f"The loss of {job.study.network.branches.names[k]} cannot be survived. {why.text}")


def survivable_together(job: Job, schedule: Schedule, t: int, lost: Sequence[int]) -> tuple[Schedule, list[Finding]]:
    """A schedule of the period that survives most of these branches' outages, and why not the rest."""
    left, given_up = list(lost), []
    while (trial := trial_of(job, schedule.select([t]), t, left)).broken:
        why = _worst_of_several(job.study, trial.broken)
        assert why.outage is not None
        left.remove(why.outage)
        given_up.append(why)
    for why in given_up[-2::-1]:  # what stood in its way may have gone since
        assert why.outage is not None
        if not (again := trial_of(job, trial.schedule.copy(), t, [*left, why.outage])).broken:
            trial = again
            left.append(why.outage)
    return trial.schedule, [why for why in given_up if why.outage not in left]


def least_fitting(job: Job, model: Block) -> Finding | None:
    """Solves a model of one period, and returns the worst limit that one of its outages then breaks, if any does."""
    broken = broken_after_outages(job, model, with_cost=True)
    return _worst_of_several(job.study, broken) if broken else None


def _worst_of_several(study: Study, broken: list[Finding]) -> Finding:
    why = ranked(broken)[0]
    assert why.outage is not None
    name = study.network.branches.names[why.outage]
    return replace(why, text=f"The loss of {name} cannot be survived along with the others. {why.text}")


def trial_of(job: Job, before: Schedule, t: int, lost: Sequence[int]) -> Trial:
    """Dispatches one period for nothing but these outages."""
    job = replace(job, study=job.study.apart([t]))
    model = build_periods(job.study)
    write_schedule(model, job.study, before)
    for k in lost:
        model_outage(model, job.study, before, (k, 0))
    broken = broken_after_outages(job, model)
    return Trial(read_schedule(model, job.study), broken)


def broken_after_outages(job: Job, model: Block, with_cost: bool = False) -> list[Finding]:
    """Solves for the least violation after the model's outages. Nothing is broken if the solver cannot tell."""
    converged, schedule = descend_over_modes(job, model, with_cost), read_schedule(model, job.study)
    violations = audit(job.study, schedule, 10 * TOLERANCE, list(schedule.after_outage) if converged else []).violations
    return [each for each in violations if each.outage is not None]
