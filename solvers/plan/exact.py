"""A linear study, solved exactly on its linear model."""

import numpy as np

from ...data.features import Feature, features_of, is_linear
from ...data.scales import usual_price
from ...data.study import Study
from ..core.attempt import Attempt
from ..core.job import Job
from ..dispatch.diagnosis import ranked
from .model import GAP, Plan

_DEARER = 1e3  # than any MWh, so that a limit gives way only where it must


def has_linear_dispatch(study: Study) -> bool:
    """Whether the linear model is the whole of the study, once its states are given."""
    branches = study.network.branches
    has_shifted_ties = any(
        branches.is_tie[k] for k in (*np.flatnonzero(branches.shift_deg), *study.network.controlled("shift_deg"))
    )
    return (
        is_linear(study) and {Feature.SECURITY, Feature.STEPS}.isdisjoint(features_of(study)) and not has_shifted_ties
    )


def with_idle_units_on(study: Study) -> Study:
    """A unit that can idle at 0 MW for nothing may as well be on, so its states need no search."""
    periods, zero = study.periods, np.zeros(1)
    is_tied = [
        bool(unit.cycling or unit.has_ramp or any(curve(zero) for curve in (unit.cost, unit.fuel) if curve))
        for unit in study.network.units
    ]
    is_at_stake = periods.unit_auto & ((periods.p_min_mw != 0) | is_tied)
    return study if is_at_stake.any() or not has_linear_dispatch(study) else study.committed(periods.unit_on)


def is_exact(study: Study) -> bool:
    """Whether it is a *linear study*: one whose linear model is all of it."""
    return has_linear_dispatch(study) and not with_idle_units_on(study).has_auto_units


def penalty_of(study: Study) -> float:
    """The price of a MWh by which a limit gives way."""
    return max(_DEARER * (usual_price(study) or 1.0), 10 * (study.unserved_price or 0.0))


def solve_exactly(job: Job, gap: float = GAP) -> Attempt:
    """The optimum of a study with given states and a linear dispatch; or else the limits that would give way least."""
    study, budget = job.study, job.budget
    budget.stage("Solving the linear model")
    with budget.preparing("build"):
        plan = Plan(study, budget)
    found = plan.solve(job.settings.gap or gap)
    if found.x is not None:
        attempt = Attempt(plan.schedule(found), True, lower_bound=found.bound if plan.is_a_relaxation else None)
        return attempt.with_gap("contracts' windows, fuel segments and stores' directions", found.value, found.bound)
    budget.check()
    budget.stage("Looking for the limits that stand in the way")
    plan = Plan(study, budget, penalty_of(study))
    least = plan.rounded(1.0)
    findings = ranked(job.audit(plan.schedule(least)).violations) if least.x is not None else []
    return Attempt(message="the linear model has no optimum", findings=findings, lower_bound=found.bound)
