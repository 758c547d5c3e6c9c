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
from ...models.dispatch import build_dispatch
from ...models.either_or import Keep, holding
from ...models.storage import direction_choices
from ..backends.base import FROM_NEARBY, Backend
from ..backends.budget import Budget
from ..backends.mip import MipSolver
from ..common.attempt import Attempt
from ..common.cut_pool import NetworkCut
from ..common.job import Job
from ..common.memory import drop_old_models
from ..common.settings import Settings
from ..common.transfer import write_schedule
from ..price.worker import one_at_a_time
from ..searches import attempt_on_a_model
from .cutting import Span

_SEARCHED = {Feature.STEPS, Feature.VALLEYS, Feature.COMMITMENT, Feature.STORAGE, Feature.SECURITY}


@dataclass(frozen=True)
class Solved:
    schedule: Schedule | None  # of the periods that are kept
    energy_before: np.ndarray = field(default_factory=lambda: np.zeros(0))  # by store
    rates: np.ndarray = field(default_factory=lambda: np.zeros(0))  # fuel per hour, by period and pool
    fines: np.ndarray = field(default_factory=lambda: np.zeros(0))  # at the margin, by fuel target
    findings: Sequence[Finding] = ()
    cuts: Sequence[NetworkCut] = ()
    security: Any = None  # its part of the result's, with periods counted in the block's frame
    solves: int = 0


@dataclass(frozen=True)
class BlockTask:
    study: Study
    kept: Span
    backend: Backend
    mip: MipSolver
    settings: Settings
    effort: float = 1.0  # the share of its usual work that a search may do
    cuts: Sequence[NetworkCut] = ()
    start: Schedule | None = None
    seconds: float | None = None

    def run(self, budget: Budget) -> Solved:
        solves_before = budget.solves
        job = Job(
            self.study,
            "direct",
            self.backend,
            budget,
            self.settings,
            self.mip,
            effort=self.effort,
            known_cuts=self.cuts,
        )
        with one_at_a_time:
            drop_old_models()
            solved = self._solved(job)
        budget.check()
        return replace(solved, solves=budget.solves - solves_before)

    def _solved(self, job: Job) -> Solved:
        if proofs := impossibilities(self.study).proofs:
            return Solved(None, findings=proofs)
        study, start = self.study, self.start
        if study.has_auto_units:
            return _kept(job, self.kept, attempt_on_a_model(job))
        if start and self.effort < 1 and study.network.stores:
            solved = _kept(job, self.kept, _with_stores_directed(job, start))
            if solved.schedule:
                return solved
        if start and not _SEARCHED & set(features_of(study)):
            job = replace(job, hints=FROM_NEARBY)
        return _kept(job, self.kept, attempt_on_a_model(job, start=start))


def _with_stores_directed(job: Job, start: Schedule) -> Attempt:
    """Each store charges or discharges as it does in `start`."""
    study = job.study
    with job.budget.preparing("build"):
        model = build_dispatch(study, job.budget.check)
        write_schedule(model, study, start)
    sides = {
        each: Keep.SECOND if pyo.value(each.lean) > -1e-6 else Keep.FIRST for each in direction_choices(model, study)
    }
    with holding(sides):
        return attempt_on_a_model(replace(job, is_trial=not has_steps_or_valleys(study)), model, start)


def _kept(job: Job, kept: Span, attempt: Attempt) -> Solved:
    study, found = job.study, attempt.optimum
    if found is None or attempt.findings:
        return Solved(None, findings=attempt.findings)
    if violations := job.audit(found, attempt.outages).violations:
        return Solved(None, findings=violations)
    first, after = kept
    before = (
        found.energy_mwh[first - 1] if first else np.array([each.initial_mwh for each in study.network.stores.values()])
    )
    targets = study.joins.fuel_targets if study.joins else ()
    fines = np.zeros(len(targets)) if found.target_prices is None else found.target_prices
    rates = fuel_per_hour(study, found)[first:after]
    return Solved(found.between(first, after), before, rates, fines, (), attempt.cuts, attempt.sections.get("security"))
