"""Solves one block. A pure function of its task, so it can run anywhere."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from ...audit.costs import fuel_per_hour
from ...audit.findings import Finding
from ...audit.proofs import impossibilities
from ...audit.schedule import Schedule
from ...data.features import Feature, features_of, has_steps_or_valleys
from ...data.study import Study
from ...models.components import entries
from ...models.dispatch import build_dispatch
from ...models.either_or import Keep, holding
from ...models.storage import direction_choices
from ..backends.base import FROM_NEARBY, Backend
from ..backends.budget import Budget
from ..backends.mip import Highs, MipSolver
from ..common.facets import Facet
from ..common.job import Job
from ..common.memory import drop_old_models
from ..common.settings import Settings
from ..common.start import starting_point
from ..common.transfer import write_schedule
from ..discrete.commitment.proposals import is_small
from ..discrete.commitment.quick import QuickChoice
from ..price.worker import one_at_a_time
from ..searches import attempt_on_a_model
from .core import core_of
from .cutting import Span

_MOST_DISPATCHES = 3
_SEARCHED = {Feature.STEPS, Feature.VALLEYS, Feature.COMMITMENT, Feature.STORAGE, Feature.SECURITY}


@dataclass(frozen=True)
class Solved:
    schedule: Schedule | None  # of the periods that are kept
    energy_before: np.ndarray = field(default_factory=lambda: np.zeros(0))  # by store
    rates: np.ndarray = field(default_factory=lambda: np.zeros(0))  # fuel per hour, by period and pool
    fines: np.ndarray = field(default_factory=lambda: np.zeros(0))  # at the margin, by fuel target
    findings: Sequence[Finding] = ()
    facets: Sequence[Facet] = ()
    security: Any = None  # its part of the result's, with periods counted in the block's frame
    solves: int = 0


@dataclass(frozen=True)
class BlockTask:
    study: Study
    kept: Span
    backend: Backend
    mip: MipSolver
    settings: Settings
    effort: int = 1  # how many dives, or further rounds, the choice of states may take
    facets: Sequence[Facet] = ()
    start: Schedule | None = None
    seconds: float | None = None

    def run(self, budget: Budget) -> Solved:
        solves_before = budget.solves
        job = Job(self.study, "direct", self.backend, budget, self.settings, self.mip, facets=self.facets)
        with one_at_a_time:
            drop_old_models()
            solved = self._solved(replace(job, rounds=2 * self.effort))
        budget.check()
        return replace(solved, solves=budget.solves - solves_before)

    def _solved(self, job: Job) -> Solved:
        if proofs := impossibilities(self.study).proofs:
            return Solved(None, findings=proofs)
        may_be_quick = not is_small(self.study) and self.study.security is None and isinstance(self.mip, Highs)
        if may_be_quick and (solved := self._quickly(job)):
            return solved
        if self.start and self.effort == 1 and self.study.network.stores and not self.study.has_auto_units:
            solved = _dispatched(job, self.kept, self.start, directed=True)
            if solved.schedule:
                return solved
        if self.start and not _SEARCHED & set(features_of(self.study)):
            job = replace(job, hints=FROM_NEARBY)
        return _dispatched(job, self.kept, self.start or starting_point(self.study))

    def _quickly(self, job: Job) -> Solved | None:
        """Only the periods that are kept get whole states and an AC dispatch."""
        (first, after), choice = self.kept, QuickChoice(job, slice(*self.kept))
        plan, best = choice.plan(self.effort), None
        for n in range(1, _MOST_DISPATCHES + 1):
            if plan is None:
                break
            core, p_mw = core_of(self.study, self.kept, plan), plan.p[first:after] * self.study.network.base_mva
            solved = _dispatched(
                replace(job, study=core), (0, after - first), starting_point(core, p_mw), directed=True
            )
            doubtful = np.arange(first, after)
            if solved.schedule:
                best, unplanned = solved, (solved.schedule.unserved.sum(axis=1) - plan.shed[first:after].sum(axis=1))
                doubtful = doubtful[unplanned > 1e-4]
            if not doubtful.size or n == _MOST_DISPATCHES:
                break
            plan = choice.strengthened(plan, doubtful.tolist(), 0.004 * n)
        if best is None or best.schedule is None:
            return None
        return replace(best, schedule=replace(best.schedule, state_value=choice.state_values), facets=choice.facets)


def _dispatched(job: Job, kept: Span, start: Schedule, directed: bool = False) -> Solved:
    """If `directed`, each store charges or discharges as it does in `start`."""
    study = job.study
    with job.budget.preparing("build"):
        model = build_dispatch(study, job.budget.check)
        write_schedule(model, study, start)
    sides = {
        each: Keep.SECOND if pyo.value(each.lean) > -1e-6 else Keep.FIRST for each in direction_choices(model, study)
    }
    with holding(sides if directed else {}):
        attempt = attempt_on_a_model(
            replace(job, is_trial=directed and not has_steps_or_valleys(study)), model, is_started=True
        )
    found = attempt.optimum
    if found is None or attempt.findings:
        return Solved(None, findings=attempt.findings)
    if violations := job.audit(found, attempt.outages).violations:
        return Solved(None, findings=violations)
    first, after = kept
    before = (
        found.energy_mwh[first - 1] if first else np.array([each.initial_mwh for each in study.network.stores.values()])
    )
    sizes = [each.size for each in study.joins.fuel_targets] if study.joins else []
    duals = attempt.duals(list(entries(model, "fuel_target").values())) if attempt.duals else None
    fines = np.zeros(len(sizes)) if duals is None else -duals / sizes
    rates = fuel_per_hour(study, found)[first:after]
    return Solved(
        found.between(first, after), before, rates, fines, (), attempt.facets, attempt.sections.get("security")
    )
