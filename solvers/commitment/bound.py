"""A lower bound over all commitments: the search, with cuts that are proved on the network's convex relaxation.

It holds for the schedules that meet every limit exactly.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...audit.schedule import Schedule
from ...data.study import Study
from ...models.forms import convex_form
from ...models.relaxation import on_real_bills
from ..backends.mip import ROOT_CUTS, Limits
from ..core.cut_pool import NetworkCut
from ..core.job import Job
from .effort import effort_of
from .search import Search
from .tuning import TUNING


@dataclass(frozen=True)
class Bounds:
    own: float  # -inf if the relaxation was not solved
    with_surcharges: list[float]
    cuts: Sequence[NetworkCut]


def _has_shares(study: Study) -> bool:
    """Whether some unit stands for several. Its state is then the share of them that run, and no integer."""
    return any(unit.stands_for > 1 for unit in study.network.units)


def bound_over_commitments(job: Job, schedule: Schedule, surcharges: Sequence[np.ndarray] = ()) -> Bounds:
    """The bound, and those with each of the `surcharges` by period and use. If time runs out, the bounds so far."""
    job = replace(job, study=on_real_bills(job.study), settings=replace(job.settings, gap=None))
    effort = effort_of(job)
    effort = replace(
        effort,
        gap=TUNING.bound_gap,
        window_states=0,
        relaxation_rounds=max(effort.relaxation_rounds, TUNING.least_bound_rounds),
        failures=TUNING.bound_failures,
        proof_work=TUNING.bound_proof_share * effort.proof_work,
    )
    search, others = None, [-np.inf] * len(surcharges)
    with job.budget.until_stopped():
        search = Search(job, effort, convex_form(job.study, with_loops=True), None)
        search.master.make_exact_at(schedule, is_audited=False)
        if _has_shares(job.study):
            search.learning.on_the_relaxation(job.budget.stage)
        elif effort.proof_work:
            search.run()
        else:  # with no proof in reach, commitments are of no use to a bound, but the cuts of a MILP's root are
            search.learning.on_the_relaxation(job.budget.stage)
            search.master.solve(Limits(TUNING.bound_gap, nodes=1, highs_options=ROOT_CUTS))
        others = [search.master.bound_with(*search.master.matrices.cost_of_uses(each)) for each in surcharges]
    if search is None or not np.isfinite(search.master.bound):
        return Bounds(-np.inf, others, ())
    return Bounds(search.master.bound, others, search.learning.network.pool.used)
