"""Solves one block of periods at its prices. The answer depends on the task alone, so it can run anywhere."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...audit.findings import Finding
from ...audit.proofs import impossibilities
from ...audit.schedule import DECISIONS, PRICES, Schedule
from ...data.features import Feature, features_of
from ...data.study import Study
from ..backends.base import FROM_NEARBY, Backend
from ..backends.budget import Budget
from ..backends.mip import MipSolver
from ..backends.simplex import Simplex
from ..core.job import Job
from ..core.settings import Settings
from ..parallel.tasks import Arrays
from ..plan.exact import solve_exactly
from ..searches import attempt_on_a_model
from .periods import come_apart, dispatch_apart

_SEARCHED = {Feature.COMMITMENT, Feature.STEPS, Feature.NONCONVEX, Feature.SECURITY}
_SAVED = (*DECISIONS, *PRICES)


@dataclass(frozen=True)
class Solved:
    """A block's schedule, or why it has none."""

    schedule: Schedule | None
    gap: float = 0.0  # of the searches inside it
    security: Any = None  # its part of the result's, with the periods counted in the block
    findings: Sequence[Finding] = ()
    failed: Sequence[int] = ()  # the positions of the periods to blame, if they were solved one by one


@dataclass(frozen=True)
class BlockTask:
    study: Study
    method: str  # of its dispatches
    settings: Settings
    backend: Backend = field(compare=False)
    mip: MipSolver = field(compare=False)
    effort: float = 1.0  # the share of its usual work that a commitment search may do
    start: Schedule | None = None  # an operating point near the answer

    @property
    def size(self) -> int:
        return len(self.study.periods)

    def run(self, budget: Budget) -> Solved:
        study = self.study
        job = Job(study, self.method, self.backend, budget, self.settings, self.mip, effort=self.effort)
        if proofs := impossibilities(study).proofs:
            return Solved(None, findings=proofs)
        if come_apart(study):
            schedule, failed, findings = dispatch_apart(job)
            return Solved(None if failed else schedule, findings=findings, failed=failed)
        if self.start and _SEARCHED.isdisjoint(features_of(study)):
            job = replace(job, hints=FROM_NEARBY, screens_branches=study.is_ac)
        is_linear = self.backend.name == Simplex.name and not study.has_auto_units
        attempt = solve_exactly(job) if is_linear else attempt_on_a_model(job, start=self.start)
        if attempt.optimum is None or attempt.findings:
            return Solved(None, findings=attempt.findings)
        if not (audit := job.audit(attempt.optimum, attempt.outages)).passed:
            return Solved(None, findings=audit.violations)
        return Solved(attempt.optimum, max(attempt.unproved.values(), default=0.0), attempt.sections.get("security"))

    def saved(self, answer: Solved) -> Arrays | None:
        if (schedule := answer.schedule) is None:
            return None
        arrays = {name: values for name in _SAVED if (values := getattr(schedule, name)) is not None}
        if schedule.after_outage:
            states = Schedule.joined(list(schedule.after_outage.values()))
            arrays |= {f"after.{name}": getattr(states, name) for name in DECISIONS}
            arrays["outages"] = np.array(list(schedule.after_outage), dtype=int)
        return arrays | {"security": np.array(json.dumps(answer.security)), "gap": np.array(answer.gap)}

    def restored(self, saved: Arrays) -> Solved:
        schedule = Schedule(**{name: saved[name] for name in _SAVED if name in saved})  # type: ignore[arg-type]
        if "outages" in saved:
            states = Schedule(**{name: saved[f"after.{name}"] for name in DECISIONS})  # type: ignore[arg-type]
            schedule.after_outage = {(k, t): states.select([n]) for n, (k, t) in enumerate(saved["outages"].tolist())}
        return Solved(schedule, float(saved["gap"]), json.loads(saved["security"].item()))
