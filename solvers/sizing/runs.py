"""Solves several cases of a study in full."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ...audit.admittance import losses_mw
from ...data.digest import digest
from ...data.study import Study
from ...results.document import Document
from ...results.export import to_json
from ...results.reading import document_in
from ..backends.base import Backend
from ..backends.budget import Budget
from ..backends.mip import MipSolver
from ..core.job import Job
from ..core.settings import Settings
from ..parallel.progress import Progress
from ..parallel.runner import runner_for
from ..parallel.tasks import Arrays
from ..pipeline.verdicts import result_of, verdict_on_a_study
from ..plan.exact import is_exact


@dataclass(frozen=True)
class Run:
    document: Document
    objective: float  # inf if there is no schedule
    losses_mw: np.ndarray  # by period; empty without a schedule


@dataclass(frozen=True)
class _Case:
    study: Study
    method: str
    settings: Settings
    backend: Backend = field(compare=False)
    mip: MipSolver = field(compare=False)
    notes: tuple[str, ...] = ()

    @property
    def size(self) -> int:
        return len(self.study.periods)

    def run(self, budget: Budget) -> Run:
        began, solves = budget.elapsed, budget.solves
        job = Job(self.study, self.method, self.backend, budget, self.settings, self.mip)
        verdict = verdict_on_a_study(job)
        document = result_of(job, replace(verdict, notes=[*self.notes, *verdict.notes]))._document
        document |= {"seconds": budget.elapsed - began, "nlp_solves": budget.solves - solves, "timings": {}}
        schedule, objective = verdict.schedule, verdict.audit.objective if verdict.audit else np.inf
        return Run(document, objective, np.zeros(0) if schedule is None else losses_mw(self.study, schedule))

    def saved(self, answer: Run) -> Arrays | None:
        document, objective = np.frombuffer(to_json(answer.document), dtype=np.uint8), np.array(answer.objective)
        return {"document": document, "objective": objective, "losses": answer.losses_mw}

    def restored(self, saved: Arrays) -> Run:
        document = document_in(saved["document"].tobytes().decode(), Path("checkpoint"))
        return Run(document, float(saved["objective"]), saved["losses"])


def run_all(whole: Job, jobs: Sequence[Job], title: str, notes: Sequence[str]) -> list[Run]:
    """Solves these cases. Long ones run in turn, as each can keep all the workers busy, and others side by side.

    `whole` has the workers, the folder and the study by which its checkpoints are named.
    """
    alone = whole.settings.of_a_part
    cases = [_Case(job.study, job.method, alone, job.backend, job.mip, tuple(notes)) for job in jobs]
    if all(job.method != "price" or is_exact(job.study) for job in jobs):
        with runner_for(whole) as runner:
            return runner.answers(cases, Progress(whole.budget, title, sum(each.size for each in cases)))
    runs, out = [], whole.settings.out
    for n, case in enumerate(cases, 1):
        folder = out and out / "checkpoint" / digest(case.study.fingerprint)[:12]
        resume = whole.settings.resume and folder is not None and folder.is_dir()
        with whole.budget.titled(f"{title}, {n} of {len(cases)}"):
            runs.append(replace(case, settings=replace(whole.settings, out=folder, resume=resume)).run(whole.budget))
    return runs
