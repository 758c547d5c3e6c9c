"""Whether any schedule could survive an outage."""

from dataclasses import replace

from ...audit.audit import TOLERANCE, audit
from ...audit.findings import Finding
from ...audit.powerflow import power_flow
from ...audit.schedule import Schedule
from ...data.outages import Outage, after_outages
from ...data.study import Study
from ...models.components import Block
from ...models.dispatch import build_periods
from ...models.security import add_outage
from ..common.diagnosis import least_violation, ranked
from ..common.job import Job
from ..common.transfer import write_schedule


def model_outage(model: Block, study: Study, schedule: Schedule, outage: Outage) -> None:
    """Add the state after it to the model, starting at a power flow."""
    after = after_outages(study, [outage])
    start, _ = power_flow(after, schedule.select([outage[1]]))
    write_schedule(add_outage(model, study, outage), after, start)


def why_unsurvivable(job: Job, schedule: Schedule, outage: Outage) -> Finding | None:
    """What is still broken after the outage when its period is dispatched for nothing else."""
    k, t = outage
    alone, before = job.study.apart([t]), schedule.select([t])
    model = build_periods(alone)
    write_schedule(model, alone, before)
    model_outage(model, alone, before, (k, 0))
    least = least_violation(replace(job, study=alone), model, yields=lambda block: block is not model)
    violations = audit(alone, least.schedule, 10 * TOLERANCE, [(k, 0)]).violations
    broken = [each for each in violations if each.outage is not None]
    if not least.converged or not broken:
        return None
    why = ranked(broken)[0]
    return replace(why, text=f"The loss of {alone.network.branches.names[k]} cannot be survived. {why.text}")
