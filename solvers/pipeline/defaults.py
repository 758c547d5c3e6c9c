"""The method for a study whose user names none: F-MSG, unless the study is too large for it."""

from dataclasses import replace

import numpy as np

from ...data.features import Feature, features_of, is_linear
from ...data.study import Study
from ..backends.simplex import Simplex
from ..core import memory
from ..core.job import Job
from ..decomposition.method import is_cut
from ..methods import method_named

_MOST_STATES = 6000  # beyond this a study is large: its search is quicker in blocks, and its dispatch on HiGHS
_MOST_OUTPUTS_NOT_IN_AC = 2000  # units times periods: whoever asks for a cheaper network model is after speed
_WHOLE_H = 48.0  # a study of up to two days is solved whole, as a block sees that far anyway


def with_defaults(job: Job, may_choose_method: bool, may_choose_solver: bool) -> Job:
    job = _with_default_method(job, may_choose_solver) if may_choose_method else job
    return _with_default_solver(job) if may_choose_solver else job


def _with_default_solver(job: Job) -> Job:
    """The job with HiGHS as its solver, if it is a long study whose blocks are linear programs."""
    is_long = job.study.periods.unit_on.sum() > _MOST_OUTPUTS_NOT_IN_AC
    if job.method == "price" and job.settings.dispatch != "fmsg" and is_long and is_linear(job.study):
        job.budget.notes.append("The dispatches are linear programs, so HiGHS solved them in place of F-MSG.")
        return replace(job, backend=Simplex())
    return job


def _states_at_stake(study: Study) -> int:
    """Of a linear study, a unit that can idle at 0 MW for nothing may as well be on, and needs no search."""
    periods, zero = study.periods, np.zeros(1)
    is_tied = [
        bool(unit.cycling or unit.has_ramp or any(curve(zero) for curve in (unit.cost, unit.fuel) if curve))
        for unit in study.network.units
    ]
    return int((periods.unit_auto & ((periods.p_min_mw != 0) | is_tied | (not is_linear(study)))).sum())


def _with_default_method(job: Job, may_choose_solver: bool) -> Job:
    """The job with the method that suits its size. A choice other than F-MSG is noted."""
    study, settings = job.study, job.settings
    if settings.parameters or settings.starts:
        return job
    may_be_cut = Feature.CYCLIC not in features_of(study)
    is_large = study.periods.unit_auto.sum() > _MOST_STATES
    is_too_large = len(study.periods) > 1 and memory.bytes_needed(study, method_named("fmsg")) > memory.MOST_BYTES_WHOLE
    is_long = is_large and study.periods.hours.sum() > _WHOLE_H
    needs_blocks = is_long and _states_at_stake(study) > _MOST_STATES and is_cut(study)
    if may_be_cut and (is_too_large or needs_blocks):
        job.budget.notes.append("The study is too long for one model, so the method price solved it.")
        return replace(job, method="price")
    wants_speed = study.network_model != "ac" and study.periods.unit_on.sum() > _MOST_OUTPUTS_NOT_IN_AC
    if may_choose_solver and (is_large or wants_speed) and is_linear(study):
        job.budget.notes.append("The dispatch is a large linear program, so HiGHS solved it in place of F-MSG.")
        return replace(job, method="direct", backend=Simplex())
    return job
