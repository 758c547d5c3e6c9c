"""Solves one block. A pure function of its task, so it can run anywhere."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...audit.costs import fuel_per_hour
from ...audit.findings import Finding
from ...audit.proofs import impossibilities
from ...audit.schedule import Schedule
from ...data.study import Study
from ...models.components import entries
from ...models.dispatch import build_dispatch
from ..backends.base import Backend
from ..backends.budget import Budget
from ..backends.mip import MipSolver
from ..common.facets import Facet
from ..common.job import Job
from ..common.settings import Settings
from ..common.start import starting_point
from ..common.transfer import write_schedule
from ..price.worker import one_at_a_time
from ..searches import attempt_on_a_model
from .cutting import Span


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
    rounds: int | None = None
    facets: Sequence[Facet] = ()
    start: Schedule | None = None
    seconds: float | None = None

    def run(self, budget: Budget) -> Solved:
        solves_before = budget.solves
        job = Job(self.study, "direct", self.backend, budget, self.settings, self.mip)
        with one_at_a_time:
            solved = self._solved(replace(job, rounds=self.rounds, facets=self.facets))
        budget.check()
        return replace(solved, solves=budget.solves - solves_before)

    def _solved(self, job: Job) -> Solved:
        if proofs := impossibilities(self.study).proofs:
            return Solved(None, findings=proofs)
        with job.budget.timing("build"):
            model = build_dispatch(self.study, job.budget.check)
            write_schedule(model, self.study, self.start or starting_point(self.study))
        attempt = attempt_on_a_model(job, model, is_started=True)
        found = attempt.optimum
        if found is None or attempt.findings:
            return Solved(None, findings=attempt.findings)
        if violations := job.audit(found, attempt.outages).violations:
            return Solved(None, findings=violations)
        first, after = self.kept
        initial = np.array([each.initial_mwh for each in self.study.network.stores.values()])
        targets = self.study.joins.fuel_targets if self.study.joins else ()
        duals = attempt.duals(list(entries(model, "fuel_target").values())) if attempt.duals else None
        sizes = [
            self.study.usual_burn(self.study.burners(each.contract)) * self.study.periods.hours[each.rows].sum()
            for each in targets
        ]
        fines = np.zeros(len(targets)) if duals is None else -duals / sizes
        before = found.energy_mwh[first - 1] if first else initial
        rates = fuel_per_hour(self.study, found)[first:after]
        return Solved(
            found.between(first, after), before, rates, fines, (), attempt.facets, attempt.sections.get("security")
        )
