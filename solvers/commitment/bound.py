"""A lower bound over all commitments: the search, with cuts that are proved on the network's convex relaxation.

It holds for the schedules that meet every limit exactly.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...audit.schedule import Schedule
from ...models.forms import convex_form
from ...models.relaxation import on_real_bills
from ..backends.mip import ROOT_CUTS, Limits
from ..core.cut_pool import NetworkCut
from ..core.job import Job
from .effort import effort_of
from .search import Search
from .tuning import TUNING


def bound_over_commitments(job: Job, schedule: Schedule) -> tuple[float, Sequence[NetworkCut]]:
    """The bound, which is -inf if the relaxation was not solved, and its cuts. If time runs out, the bound so far."""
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
    search = None
    with job.budget.until_stopped():
        search = Search(job, effort, convex_form(job.study, with_loops=True), None)
        search.master.make_exact_at(schedule, is_audited=False)
        if effort.proof_work:
            search.run()
        else:  # with no proof in reach, commitments are of no use to a bound, but the cuts of a MILP's root are
            search.learning.on_the_relaxation(job.budget.stage)
            search.master.solve(Limits(TUNING.bound_gap, nodes=1, highs_options=ROOT_CUTS))
    if search is None or not np.isfinite(search.master.bound):
        return -np.inf, ()
    return search.master.bound, search.learning.network.pool.used
