"""The method and the solver for a study whose user names none. They depend on the study alone."""

from dataclasses import replace

from ...data.features import Feature, features_of, is_linear
from ..backends.simplex import Simplex
from ..core import memory
from ..core.job import Job
from ..decomposition.cutting import is_short_to_commit
from ..methods import method_named
from ..plan.exact import has_linear_dispatch, is_exact

_MOST_OUTPUTS_NOT_IN_AC = 2000  # units times periods: whoever asks for a cheaper network model is after speed


def with_defaults(job: Job, may_choose_method: bool, may_choose_solver: bool) -> Job:
    job = _with_default_method(job, may_choose_solver) if may_choose_method else job
    study = job.study
    if job.method != "price" or not has_linear_dispatch(study):
        return job
    is_whole = not is_exact(study) and is_short_to_commit(study)
    if not may_choose_solver or job.settings.dispatch == "fmsg":
        if is_whole:
            return job
        job.budget.notes.append("The dispatch is a linear program, which HiGHS solved. --method fmsg runs F-MSG on it.")
    return replace(job, backend=Simplex(), settings=replace(job.settings, dispatch=None))


def _with_default_method(job: Job, may_choose_solver: bool) -> Job:
    """F-MSG, unless the study is linear or too long for one model."""
    study, settings = job.study, job.settings
    if settings.parameters or settings.starts:
        return job
    if may_choose_solver and is_exact(study):
        return replace(job, method="price")
    is_too_large = len(study.periods) > 1 and memory.bytes_needed(study, method_named("fmsg")) > memory.MOST_BYTES_WHOLE
    if (is_too_large or not is_short_to_commit(study)) and Feature.CYCLIC not in features_of(study):
        job.budget.notes.append("The study is too long for one model, so the method price solved it.")
        return replace(job, method="price")
    wants_speed = study.network_model != "ac" and study.periods.unit_on.sum() > _MOST_OUTPUTS_NOT_IN_AC
    if may_choose_solver and wants_speed and is_linear(study):
        job.budget.notes.append("The dispatch is a large linear program, so HiGHS solved it in place of F-MSG.")
        return replace(job, method="direct", backend=Simplex())
    return job
