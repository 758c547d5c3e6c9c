"""A lower bound on the cost of every schedule, from the convex relaxation."""

from dataclasses import replace

import numpy as np

from ...data.study import Study
from ...models.components import Block
from ...models.make_up import window_choices
from ...models.relaxation import build_relaxation, why_not_convex
from ...results.verdict import Verdict
from ..backends.base import SECOND_TRY
from ..backends.budget import Budget
from ..backends.ipopt import IpoptSession
from ..backends.nlp import Nlp
from ..common import memory
from ..common.accounts import miscounted_windows
from ..common.job import Job
from ..common.tree import Relaxed, Tree
from ..fmsg.method import MINIMISING

_GAP, _MOST_SOLVES = 1e-5, 40
_FAR_PU = 1e3  # stands in for a bound that a variable lacks


def with_lower_bound(job: Job, verdict: Verdict) -> Verdict:
    if verdict.audit is None:
        return verdict
    found: float | str | None = None
    with job.budget.until_stopped():
        job.budget.check()
        found = _lower_bound(job.study, max(verdict.audit.max_violation, 1e-8), job.budget)
    if found is None or isinstance(found, str):
        why = found or job.budget.reason.lower()
        return replace(verdict, notes=[*verdict.notes, f"There is no lower bound: {why}."])
    cost, notes = verdict.audit.total_cost, list(verdict.notes)
    if any(terms.rule == "ignore" for terms in job.study.contracts.values()):
        notes.append("The bound is on the real bill, so the gap includes what ignoring the take costs.")
    gap = (cost - found) / abs(cost) if cost else 0.0
    return replace(verdict, notes=notes, sections={**verdict.sections, "lower_bound": found, "gap": gap})


def _lower_bound(study: Study, violation: float, budget: Budget) -> float | str:
    """A bound for all schedules that break no limit by more than `violation`; or why there is none."""
    if reason := why_not_convex(study):
        return f"{reason}, so the relaxation would prove nothing"
    if memory.bytes_needed(study, MINIMISING) > memory.bytes_available():  # it is about as large
        return "the relaxation of the whole study does not fit in memory"
    budget.stage("Solving the relaxation for a lower bound")
    model = build_relaxation(study)
    relaxation = _Relaxation(model, violation, budget)
    tree = Tree(relaxation.windows, relaxation.solve, _GAP)
    tree.run(_MOST_SOLVES)
    return tree.bound if np.isfinite(tree.bound) else f"the relaxation was not solved ({relaxation.message})"


class _Relaxation:
    """With make-up the bound is the least over the choices of short and long windows, as far as they are searched."""

    def __init__(self, model: Block, violation: float, budget: Budget) -> None:
        self._model, self._violation, self._budget = model, violation, budget
        self._session = IpoptSession(model, {})
        self.windows, self.message = window_choices(model, model.study.supplies), ""

    def solve(self) -> Relaxed:
        session, best = self._session, -np.inf
        for hints in ({}, SECOND_TRY):
            outcome = session.solve(self._budget, {**hints, "max_iter": 500})
            self.message = outcome.message
            if (duals := session.duals(session.nlp.constraints)) is not None:
                best = max(best, _certificate(self._model, session.nlp, duals, self._violation))
            if outcome.converged and np.isfinite(best):
                suspects = miscounted_windows(self._model, self._model.study.supplies, self.windows, abs(best))
                return Relaxed(best, np.inf if suspects else best, suspects)
        return Relaxed(best, np.inf, [])


def _certificate(model: Block, nlp: Nlp, duals: np.ndarray, violation: float) -> float:
    """Weak duality, which holds for any multipliers of the right signs, however far the solver got.

    The Lagrangian is convex, so it lies above its tangent plane, whose least value over the variables' box is known.
    """
    low, high = nlp.variable_bounds()
    x, y = np.clip(nlp.read(), low, high), -duals
    y[((y > 0) & np.isinf(nlp.row_high)) | ((y < 0) & np.isinf(nlp.row_low))] = 0
    nlp.move(x)
    values, d = nlp.values(), nlp.derivatives
    active = y != 0
    value = values[0] + y[active] @ (values[1:] - np.where(y > 0, nlp.row_high, nlp.row_low))[active]
    slope = np.bincount(d.columns, nlp.jacobian() * np.r_[1.0, y][d.rows], len(x))
    step = np.where(slope > 0, low, high) - x
    if np.abs(slope[np.isinf(step)]).max(initial=0) > 1e-6 * max(1.0, np.abs(nlp.gradient()).max(initial=0)):
        return -np.inf
    value += slope @ np.where(np.isinf(step), np.sign(step) * _FAR_PU, step)

    sizes = np.ones(len(y))  # of a violation of 1, in each row's own units
    for i, row in enumerate(nlp.constraints):
        name = row.parent_component().local_name
        if name.startswith("contract_"):
            sizes[i] = 100 / model.scaling_factor[row]
        elif name == "pipeline_capacity":
            sizes[i] = row.ub or 1.0
    value -= violation * 2 * (np.abs(y) @ sizes + np.abs(slope).sum())
    return float(value) if np.isfinite(value) else -np.inf
