"""From a study to an audited result. Start reading here."""

import os
from dataclasses import replace
from functools import partial
from pathlib import Path

from ...data.errors import InputError
from ...data.readers.study.load import Source, as_study
from ...data.study import Study
from ...models.components import Block
from ...models.dispatch import study_of
from ...results.document import document_of
from ...results.export import check_folder
from ...results.result import Result
from ...results.verdict import Verdict
from ..backends.base import Options
from ..backends.budget import Budget, Progress
from ..backends.mip import get_mip_solver
from ..backends.registry import Solver, get_backend
from ..common.job import Job
from ..common.settings import Parameters, Settings, check_starts
from ..methods import attempt_afresh
from .any_model import solve_any_model
from .bound import with_lower_bound
from .cure import with_cure
from .judge import judge
from .refusals import is_too_long, refuse_what_cannot_work


def solve(
    problem: Study | Source | Block,
    method: str | None = None,
    *,
    solver: Solver = "ipopt",
    solver_options: Options | None = None,
    parameters: Parameters | None = None,
    time_limit: float | None = None,
    bound: bool = False,
    keep_start: bool = False,
    workers: int | None = None,
    scheduler: object = None,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    progress: Progress | None = None,
    gap: float | None = None,
    mip_solver: str | None = None,
    parquet: bool = False,
    starts: int | None = None,
) -> Result:
    """Solve a Study, anything that `load` reads, or a Pyomo model. docs/python.md explains each argument."""
    check_starts(starts, seed)
    budget = Budget(time_limit, progress)
    backend = get_backend(solver, solver_options)
    model = problem if hasattr(problem, "component_objects") else None
    if model is not None and not isinstance(getattr(model, "study", None), Study):
        return solve_any_model(model, method or "fmsg", backend, Settings(parameters, seed=seed, starts=starts), budget)

    with budget.timing("read"):
        study = as_study(problem) if model is None else study_of(model)
    folder = None if out is None else Path(out)
    if method is None:
        method = "price" if model is None and not (parameters or starts) and is_too_long(study) else "fmsg"
        budget.notes += ["The study is too long for one model, so the method price solved it."] * (method == "price")
    job = Job(
        study,
        method,
        backend,
        budget,
        Settings(parameters, keep_start, workers, scheduler, seed, folder, resume, gap, starts),
        get_mip_solver(mip_solver),
    )
    refuse_what_cannot_work(job, model)
    if folder:
        check_folder(folder, parquet)

    verdict = judge(job, partial(attempt_afresh, job, model))
    if model is None:
        verdict = with_cure(job, verdict)
    if bound:
        verdict = with_lower_bound(job, verdict)
    result = _result_of(job, replace(verdict, notes=[*budget.notes, *verdict.notes]))
    if folder:
        _save(result, folder, parquet, budget)
    return result


def _result_of(job: Job, verdict: Verdict) -> Result:
    budget = job.budget
    with budget.timing("audit"):
        document = document_of(job.study, verdict, job.method, job.backend.name)
    effort = {"seconds": budget.elapsed, "nlp_solves": budget.solves, "timings": dict(budget.seconds)}
    return Result(document | effort, job.study)


def _save(result: Result, folder: Path, parquet: bool, budget: Budget) -> None:
    budget.stage("Writing the outputs")
    try:
        result.save(folder, parquet)
    except InputError as error:
        error.result = result
        raise
