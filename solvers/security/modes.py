"""Finds which units are at a reactive limit after each outage that is in a model."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import pyomo.environ as pyo

from ...models.components import Block, Component, Term, restated, total, values_kept
from ...models.set_points import blocks_with_set_points, loosen_modes, mixing_of_modes, settle_modes
from ..backends.base import STAYING_NEAR, restarting_at
from ..backends.nlp import objective_of
from ..core.job import Job
from .tuning import TUNING

_UNMIXED = 1e-11  # a product of two amounts, of which one is then 0 within the solver's tolerance
_WITH_HELD_MODES = {**STAYING_NEAR, "max_iter": 200}
_HINTS = {"patience": 60, "max_iter": 300, "bound_relax_factor": 0.0, **restarting_at(1e-5)}


def choose_cheapest_modes(job: Job, model: Block) -> bool:
    """Chooses and holds each bus's mode, and returns whether those have a schedule.

    If not, the model keeps its values, and the modes that those show.
    """
    job.budget.stage("Finding the units that reach a reactive limit after an outage")
    blocks = blocks_with_set_points(model)
    with values_kept(model) as keep_new:
        if _unmix(job, model, blocks, TUNING.mode_penalties):
            settle_modes(blocks)
            if solve_with_held_modes(job, model):
                keep_new()
                return True
    settle_modes(blocks)
    return False


def solve_with_held_modes(job: Job, model: Block) -> bool:
    """Solves with the modes as they are held, and returns whether that converged.

    If not, the model keeps its values.
    """
    with values_kept(model) as keep_new:
        if is_solved := job.backend.attach(model).solve(job.budget, _WITH_HELD_MODES).converged:
            keep_new()
    return is_solved


def solve_with_mixed_modes(job: Job, model: Block) -> bool:
    """Solves once, with a penalty that leaves the modes nearly pure. If that fails, the model keeps its values."""
    with values_kept(model) as keep_new:
        if is_solved := _unmix(job, model, blocks_with_set_points(model), [TUNING.firm_mode_penalty]):
            keep_new()
    return is_solved


def _unmix(job: Job, model: Block, blocks: list[Block], penalties: Sequence[float]) -> bool:
    """Solves at rising penalties on mixed modes.

    One that is large enough is exact, and leaves the solver an interior.
    """
    loosen_modes(blocks, TUNING.mode_slack)
    size, mixing = abs(pyo.value(objective_of(model))) / len(model.periods) or 1.0, mixing_of_modes(blocks)
    with _penalised(model, total(mixing)) as penalty:
        session = job.backend.attach(model)
        for share in penalties:
            penalty.set_value(share * size)
            if not session.solve(job.budget, _HINTS, warm=True).converged:
                return False
            if max(map(pyo.value, mixing), default=0.0) < _UNMIXED:
                break
    return True


@contextmanager
def _penalised(model: Block, term: Term) -> Iterator[Component]:
    objective = objective_of(model)
    model.mixing_penalty = pyo.Param(mutable=True, initialize=0.0)
    try:
        with restated(objective, objective.expr + model.mixing_penalty * term):
            yield model.mixing_penalty
    finally:
        model.del_component("mixing_penalty")
