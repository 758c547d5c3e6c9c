"""Cost against a contract's take, cap or price, on one compiled model with warm starts."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ...audit.costs import bills
from ...data.errors import InputError, suggest
from ...data.features import Feature, features_of
from ...data.readers.study.load import Source, as_study
from ...data.study import Study
from ...results.sweep import Sweep
from ...results.verdict import Verdict
from ..backends.base import Options
from ..backends.budget import Budget, Progress
from ..backends.registry import Solver, get_backend
from ..common.attempt import Attempt
from ..common.job import Job
from ..common.start import build_model
from ..direct import attempt_of
from .judge import judge
from .refusals import refuse_what_cannot_work
from .searches import attempt_afresh

_FIGURES = ["total_cost", "burned", "bill", "marginal_price"]
_WARM_HINTS = {"max_iter": 100, "mu_init": 1e-7}
_PARAMS = {"take": "take", "max": "cap", "price": "fuel_price"}


def sweep(
    study: Study | Source,
    term: str,
    values: Iterable[float],
    *,
    contract: str | None = None,
    method: str = "direct",
    solver: Solver = "ipopt",
    solver_options: Options | None = None,
    time_limit: float | None = None,
    progress: Progress | None = None,
) -> Sweep:
    """Solve the study at each of `values` of a contract's "take", "max" or "price". Each point is audited."""
    study, points = as_study(study), [float(value) for value in values]
    contract = _contract_to_sweep(study, contract)
    if term not in _PARAMS:
        raise InputError(f"A contract has no term '{term}' to sweep. {suggest(term, _PARAMS)}")
    if not points or not all(0 <= value <= 1e15 for value in points):
        raise InputError("A sweep needs at least one value, and each must be a number of 0 or more.")
    budget = Budget(time_limit, progress)
    job = Job(study, method, get_backend(solver, solver_options), budget)
    refuse_what_cannot_work(job, None)

    one_model_serves = method == "direct" and set(features_of(study)) <= {Feature.RAMPS}
    shared = _SharedModel(job, contract, term, max(points)) if one_model_serves else None
    rows = []
    for n, value in enumerate(points, 1):
        budget.stage(f"Point {n} of {len(points)}")
        point = replace(job, study=study.with_terms(contract, **{term: value}))
        with budget.quiet():
            verdict = judge(point, partial(_attempt, point, shared, value))
        rows.append({term: value, "status": verdict.status, **_figures(point.study, contract, verdict)})
    table = pd.DataFrame(rows, columns=[term, "status", *_FIGURES, "reason"]).astype(dict.fromkeys(_FIGURES, float))
    return Sweep(table, contract, term, study.contracts[contract].unit, study.currency)


def _contract_to_sweep(study: Study, name: str | None) -> str:
    if not study.contracts:
        raise InputError(f"{study.name}: the study has no contract to sweep. Add one under [contracts].")
    if name is None and len(study.contracts) == 1:
        return next(iter(study.contracts))
    if name is None or name not in study.contracts:
        raise InputError(f"{study.name}: name the contract to sweep. {suggest(name or '', study.contracts)}")
    return name


class _SharedModel:
    """Each point starts from the last that was solved."""

    def __init__(self, job: Job, contract: str, term: str, largest: float) -> None:
        self._model = build_model(job.study.with_terms(contract, **{term: largest}))
        self._param = self._model.component(_PARAMS[term])[contract]
        self._session = job.backend.attach(self._model)

    def optimum_at(self, job: Job, value: float) -> Attempt | None:
        self._param.set_value(value)
        session, good = self._session, self._session.state
        outcome = session.solve(job.budget, None if good is None else _WARM_HINTS, warm=True)
        attempt = attempt_of(job, self._model, session, outcome)
        if attempt.optimum and job.audit(attempt.optimum).passed:
            return attempt
        session.state = good
        return None


def _attempt(job: Job, shared: _SharedModel | None, value: float) -> Attempt:
    job.budget.check()
    return (shared and shared.optimum_at(job, value)) or attempt_afresh(job)


def _figures(study: Study, contract: str, verdict: Verdict) -> dict[str, object]:
    if not verdict.schedule or not verdict.audit:
        return {"reason": verdict.findings[0].text if verdict.findings else verdict.message}
    k, burned = list(study.contracts).index(contract), verdict.audit.burned
    return {
        "total_cost": verdict.audit.total_cost,
        "burned": burned[k],
        "bill": bills(study, np.array(burned))[k],
        "marginal_price": verdict.schedule.marginal_price.get(contract),
        "reason": "",
    }
