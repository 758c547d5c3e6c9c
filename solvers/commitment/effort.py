"""How much work the search may do. Work is counted, and not timed, so the same study gives the same answer."""

from dataclasses import dataclass, replace

import numpy as np

from ..backends.budget import Budget
from ..backends.mip import Highs
from ..core.job import Job
from ..core.settings import DEFAULT_GAP
from .tuning import TUNING

PROOF_GAP = 5e-7  # a gap this small is the solvers' own error


@dataclass(frozen=True)
class Effort:
    """What one search may do, worked out from the tunables and the study's size. Work is in simplex iterations."""

    work: float  # that it may do to reach the gap
    further_work: float  # of which it may do a share, in proportion to how far it is from the gap
    proof_work: float  # while it has done less than this, it goes on to a proof
    work_per_dispatch: float  # about as long as a dispatch takes
    milps_again: int  # in one neighbourhood, with the rows that the answer broke, before a dive mends it
    proof_gap: float = PROOF_GAP  # that counts as a proof
    estimates_lines: bool = True  # in AC; cuts that are known from many other periods do better
    widens: bool = False  # whether wider neighbourhoods follow a sweep that gains little, even with no proof in reach
    gap: float = DEFAULT_GAP  # at which it may stop
    # The tunables of the same names, which a block or a bound changes
    far: float = TUNING.far
    relaxation_rounds: int = TUNING.relaxation_rounds
    two_way_steps: int = TUNING.two_way_steps
    rounding_nodes: int = TUNING.rounding_nodes
    rounding_gap: float = TUNING.far
    most_rounding_nodes: int = TUNING.most_rounding_nodes
    failures: int = TUNING.failures
    window_states: int = TUNING.window_states


def effort_of(job: Job) -> Effort:
    study, asked = job.study, job.settings.gap
    states = int(study.periods.unit_auto.sum())
    proof_work = job.effort * min(TUNING.proof_work / states**4, TUNING.most_proof_work)
    likely = proof_work if proof_work > TUNING.proof_per_state * states else 0.0
    nodes = job.effort * TUNING.rounding_work / states**2
    effort = Effort(
        work=proof_work,
        further_work=job.effort * TUNING.work_per_state * states,
        proof_work=proof_work,
        milps_again=TUNING.milps_again if states <= TUNING.many_states else 0,
        work_per_dispatch=TUNING.work_per_solve + TUNING.work_per_bus * study.periods.load_mw.size,
    )
    if job.effort < 1:
        effort = _as_one_of_many(effort, job, states, likely, nodes)
    elif not study.has_network:
        nodes = int(np.clip(nodes, effort.rounding_nodes, TUNING.most_nodes_on_one_bus))
        effort = replace(effort, rounding_nodes=nodes, most_rounding_nodes=10 * nodes)
    if asked is not None:
        work = effort.work + job.effort * TUNING.asked_work
        effort = replace(effort, gap=max(asked, PROOF_GAP), work=work, proof_work=0.0, widens=True)
    if isinstance(job.mip, Highs):
        return effort
    # Another solver gets the whole problem. It cannot be stopped by its work, so a proof must be likely.
    return replace(effort, window_states=0, proof_work=min(effort.proof_work, likely))


def _as_one_of_many(effort: Effort, job: Job, states: int, likely_proof_work: float, nodes: float) -> Effort:
    """The effort of a block, which does not try for a proof on the off chance.

    The fewer its nodes, the farther its rounding may be from the relaxation.
    """
    nodes = int(np.clip(nodes, 1, effort.rounding_nodes))
    effort = replace(
        effort,
        work=likely_proof_work,
        proof_work=likely_proof_work,
        proof_gap=TUNING.proof_of_a_block,
        further_work=min(TUNING.work_of_a_block * job.effort, 1.0) * TUNING.work_per_state * states,
        rounding_nodes=nodes,
        rounding_gap=effort.gap,
        most_rounding_nodes=TUNING.most_nodes_of_a_block,
        far=min(effort.far * (effort.rounding_nodes / nodes) ** 0.5, TUNING.farthest_without_a_dive),
        two_way_steps=int(max(TUNING.least_two_way_steps, TUNING.two_way_steps_per_node * nodes)),
    )
    knows_enough = job.known_cuts and job.settings.gap is None  # from the blocks before it
    return replace(effort, relaxation_rounds=0, estimates_lines=False) if knows_enough else effort


class Work:
    """The work that a search has done of its effort, and what follows from that."""

    def __init__(self, effort: Effort, budget: Budget) -> None:
        self.effort, self.done, self._budget = effort, 0.0, budget
        self.seconds_kept = 0.0  # of a time limit, for the dispatch

    def add_a_dispatch(self) -> None:
        self.done += self.effort.work_per_dispatch

    @property
    def has_time_limit(self) -> bool:
        return self._budget.remaining < np.inf

    @property
    def has_time_to_learn(self) -> bool:
        return self._budget.elapsed < TUNING.time_to_learn * (self._budget.elapsed + self._budget.remaining)

    @property
    def has_time(self) -> bool:
        """Whether there is time to look for a better commitment."""
        return self._budget.remaining > self.seconds_kept

    def keep_time(self, dispatch_s: float | None = None) -> None:
        """Sets aside some of a time limit for the dispatch, from how long one takes if that is known."""
        if self.has_time_limit:
            self.seconds_kept = (
                TUNING.time_to_dispatch * self._budget.remaining
                if dispatch_s is None
                else TUNING.dispatch_margin * dispatch_s
            )

    @property
    def seeks_proof(self) -> bool:
        return self.done < self.effort.proof_work

    @property
    def gap(self) -> float:
        """The gap that the search now aims at."""
        return self.effort.proof_gap if self.seeks_proof else self.effort.gap

    def allowed(self, gap: float) -> float:
        """The work that it may do in all while this gap is left.

        Near the gap that it aims at there is little to gain.
        """
        effort = self.effort
        return effort.work + effort.further_work * float(np.clip((gap - effort.gap) / TUNING.wide_gap, 0, 1))

    def is_spent(self, gap: float) -> bool:
        return self.done >= self.allowed(gap)

    def nodes_until(self, work: float) -> int:
        return int(np.clip((work - self.done) / TUNING.iterations_per_node, 1, 2**30))
