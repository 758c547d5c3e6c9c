"""A lower bound over all commitments: the MILP, with cuts that are proved on the network's convex relaxation."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....audit.schedule import Schedule
from ....models.relaxation import on_real_bills
from ...backends.mip import Effort
from ...common.facets import Facet
from ...common.job import Job
from .planner import Planner
from .probe import Probe
from .proposals import is_small

_MOST_ROUNDS = 12
_UNSOLVED = "the relaxation was not solved"
_NO_LACK, _ROUGH_LACK = 2e-4, 1e-3  # of a period's load
_ALLOWANCE = 20  # the share of the cost that a schedule could save, for each per unit by which it breaks its limits


def bound_over_commitments(job: Job, violation: float, schedule: Schedule) -> float | str:
    """Or why there is none. If the time runs out, the bound so far still holds."""
    job = replace(job, study=on_real_bills(job.study))
    study, budget, bound = job.study, job.budget, -np.inf
    small = is_small(study)
    with budget.until_stopped():
        planner = Planner(job, Probe(job, relaxed=True))
        planner.learn_from(schedule, None)
        for n in range(_MOST_ROUNDS):
            budget.stage(f"Proving a lower bound, round {n + 1}" + (f": {bound:,.0f}" if n else ""))
            plan = planner.whole(Effort(1e-6, 2000), schedule.on) if small else planner.relaxed()
            if plan is None:
                break
            gain, bound = plan.bound - bound, max(bound, plan.bound)
            if planner.learn(plan) <= _NO_LACK and gain <= (1e-5 if small else 3e-4) * abs(bound):
                break
        if not small:
            budget.stage(f"Proving a lower bound with whole states: {bound:,.0f}")
            plan = planner.whole(Effort(1e-3, 1), schedule.on)
            bound = max(bound, plan.bound if plan else -np.inf)
    if not np.isfinite(bound):
        return _UNSOLVED if budget.remaining else budget.reason.lower()
    return _allowing_for(violation, bound)


def quick_bounds_over_commitments(
    job: Job, violation: float, schedule: Schedule, probes: int, surcharges: Sequence[np.ndarray]
) -> tuple[list[float] | str, Sequence[Facet]]:
    """For one of many blocks: its bound, and that with each of the `surcharges` on its fuel.

    It uses the job's facets and those of so many rounds of probes, and hands them on.
    """
    probe = Probe(job, relaxed=True)
    planner, probes_left, bound = Planner(job, probe), probes, -np.inf
    planner.learn_from(schedule, None)
    for _ in range(_MOST_ROUNDS):
        if (plan := planner.relaxed()) is None:
            break
        bound = plan.bound
        if planner.recall(plan) <= _ROUGH_LACK:
            if not probes_left or planner.learn(plan) <= _NO_LACK:
                break
            probes_left -= 1
    if not np.isfinite(bound):
        return _UNSOLVED, ()
    if plan := planner.relaxed():
        bound = plan.bound
    others = list(map(planner.bound_with, surcharges))
    has_whole_states = all(unit.stands_for == 1 for unit in job.study.network.units)
    if is_small(job.study) and has_whole_states and (plan := planner.whole(Effort(1e-5, 200), schedule.on)):
        bound = max(bound, plan.bound)
    bounds = [_allowing_for(violation, each) if np.isfinite(each) else -np.inf for each in (bound, *others)]
    return bounds, probe.facets.worth_keeping()


def _allowing_for(violation: float, bound: float) -> float:
    return bound - abs(bound) * (_ALLOWANCE * violation + 1e-8)
