"""Solves one block of periods at its prices and targets.

The answer depends on the task alone, so it can run anywhere.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.ndimage import binary_dilation

from ...audit.costs import use_amounts
from ...audit.curtailment import curtailed_mw
from ...audit.proofs import impossibilities
from ...audit.schedule import Schedule
from ...data.features import Feature, features_of
from ...data.study import Study
from ..backends.base import FROM_NEARBY, Backend
from ..backends.budget import Budget
from ..backends.mip import MipSolver
from ..commitment.method import checked_commitment
from ..core.attempt import Attempt
from ..core.cut_pool import NetworkCut
from ..core.job import Job
from ..core.settings import Settings
from ..parallel.tasks import Arrays
from ..searches import attempt_on_a_model
from .periods import come_apart, dispatch_apart
from .solved import Solved
from .tuning import TUNING

_UNTIL_THE_DISPATCH = 1e-4  # the violation that the checks' schedule may have, as they let a little pass
_UNCHECKED = {Feature.STEPS, Feature.NONCONVEX, Feature.SECURITY}  # each needs a search round the dispatch


@dataclass(frozen=True)
class BlockTask:
    study: Study
    method: str  # of its dispatches
    settings: Settings
    backend: Backend = field(compare=False)
    mip: MipSolver = field(compare=False)
    effort: float = 1.0  # the share of its usual work that a search may do
    cuts: Sequence[NetworkCut] = ()
    likely_units: np.ndarray | None = None
    start: Schedule | None = None
    keeps_start: bool = False  # unless it finds a cheaper schedule
    is_rough: bool = False  # its states were chosen to within a gap, so its stores' directions need be no better
    size: int = 0

    def run(self, budget: Budget) -> Solved:
        job = Job(self.study, self.method, self.backend, budget, self.settings, self.mip)
        job = replace(job, effort=self.effort, known_cuts=self.cuts, likely_units=self.likely_units)
        if proofs := impossibilities(self.study).proofs:
            return Solved(None, findings=proofs)
        if self.study.has_auto_units:
            return self._commitment(job)
        if not come_apart(self.study):
            return self._together(job, self.start)
        schedule, failed, findings = dispatch_apart(job)
        if failed:
            return Solved(None, findings=findings, failed=self.study.periods.number[failed].tolist())
        targets = self.study.boundaries.targets if self.study.boundaries else ()
        amounts = use_amounts(self.study, schedule)
        if not all(abs(each.slope(amounts)) <= each.leeway for each in targets):
            return self._together(job, schedule)
        return Solved(replace(schedule, target_prices=np.zeros(len(targets))))

    def _commitment(self, job: Job) -> Solved:
        """Commits the block's units.

        The checks mostly give a schedule, and only where they do not is there a dispatch.
        """
        study = self.study
        if _UNCHECKED.isdisjoint(features_of(study)):
            attempt, firm = checked_commitment(job), study.firm_periods
            if checked := attempt.schedule:
                attempt = replace(
                    attempt, schedule=replace(checked.between(0, firm), target_prices=checked.target_prices)
                )
            solved = self._audited(replace(job, study=_without_its_outlook(study)), attempt, _UNTIL_THE_DISPATCH)
            if attempt.schedule and not solved.findings:
                return solved
        assert study.boundaries
        return self._together(replace(job, study=replace(study, boundaries=replace(study.boundaries, outlook=0))), None)

    def _together(self, job: Job, start: Schedule | None) -> Solved:
        if start and _UNCHECKED.isdisjoint(features_of(self.study)):
            job = replace(job, hints=FROM_NEARBY, screens_branches=self.study.is_ac)
        if start and self.is_rough:
            job = replace(job, good_enough=job.audit(start).objective)
            job = replace(job, held_directions=_near_a_surplus(job.study, start))
        return self._audited(job, attempt_on_a_model(job, start=start), job.tolerance)

    def _audited(self, job: Job, attempt: Attempt, tolerance: float) -> Solved:
        found = attempt.optimum
        if found is None or attempt.findings:
            return Solved(None, findings=attempt.findings)
        audit = job.audit(found, attempt.outages)
        if audit.max_violation > tolerance:
            return Solved(None, findings=audit.violations)
        if self.keeps_start and self.start and job.audit(self.start).objective <= audit.objective:
            return Solved(None)
        return Solved(found, attempt.cuts, attempt.sections.get("security"))

    def saved(self, answer: Solved) -> Arrays | None:
        return answer.as_arrays() if answer.schedule or not answer.findings else None

    def restored(self, saved: Arrays) -> Solved:
        return Solved.from_arrays(saved)


def _near_a_surplus(study: Study, schedule: Schedule) -> np.ndarray:
    """The periods near those in which free output is curtailed.

    There a store would charge and discharge at once, to waste energy, and the block would need a second dispatch.
    """
    is_curtailed = curtailed_mw(study, schedule).sum(axis=1) > TUNING.surplus_share * study.periods.load_mw.sum(axis=1)
    return binary_dilation(is_curtailed, iterations=TUNING.reach_of_a_surplus)


def _without_its_outlook(block: Study) -> Study:
    """The block without the periods that it only sees, for an audit. The stores' final levels were those after them."""
    if block.firm_periods == len(block.periods):
        return block
    units = tuple(
        replace(unit, store=unit.store and replace(unit.store, final_mwh=0.0)) for unit in block.network.units
    )
    return replace(block.select(range(block.firm_periods)), network=replace(block.network, units=units))
