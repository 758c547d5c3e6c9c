"""Cost against a contract's take, cap or price, on one compiled model with warm starts."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from ...data.errors import InputError, suggest
from ...data.features import Feature, features_of
from ...data.network_models import as_modelled
from ...data.on_demand import pd
from ...data.readers.study.load import Source, as_study
from ...data.study import Study
from ...models.contracts import set_term
from ...results.ledger import contract_entries
from ...results.sweep import Sweep
from ...results.verdict import Verdict
from ..backends.base import Options
from ..backends.budget import Budget, Progress
from ..backends.registry import Solver, get_backend
from ..core.attempt import Attempt
from ..core.job import Job
from ..direct import attempt_of
from ..discrete.accounts import Accounts
from ..dispatch.start import build_model
from ..methods import attempt_afresh
from .judge import judge
from .refusals import refuse_what_cannot_work

_FIGURES = ["total_cost", "burned", "bill", "marginal_price"]
_WARM_HINTS = {"max_iter": 100, "mu_init": 1e-7}
_TERMS = ("take", "max", "price", "shortfall_price")
_LARGEST_FACTOR = 100


def sweep(
    study: Study | Source,
    term: str,
    values: Iterable[float],
    contract: str | None = None,
    method: str = "direct",
    *,
    solver: Solver = "ipopt",
    solver_options: Options | None = None,
    time_limit: float | None = None,
    progress: Progress | None = None,
    network: str | None = None,
) -> Sweep:
    """Solve the study at each of `values` of a contract's "take", "max", "price" or "shortfall_price".

    Where the term is a list, the values are factors on it. Each point is audited.
    """
    study, points = as_modelled(as_study(study), network), [float(value) for value in values]
    contract = _contract_to_sweep(study, contract)
    if term not in _TERMS:
        raise InputError(f"A contract has no term '{term}' to sweep. {suggest(term, _TERMS)}")
    if not points or not all(0 <= value <= 1e18 for value in points):
        raise InputError("A sweep needs at least one value, and each must be a number of 0 or more.")
    stated = getattr(study.contracts[contract], term)
    if isinstance(stated, list) and max(points) > _LARGEST_FACTOR:
        raise InputError(f"The {term} of {contract} is a list, so the points are factors on it, as in 0.8:1.2:5.")
    amounts = (np.multiply(value, stated) if isinstance(stated, list) else value for value in points)
    studies = [study.with_terms(contract, **{term: amount}) for amount in amounts]
    budget = Budget(time_limit, progress)
    job = Job(study, method, get_backend(solver, solver_options), budget)
    largest = replace(job, study=studies[int(np.argmax(points))])
    refuse_what_cannot_work(largest, None)

    shared = _SharedModel(largest, term) if method == "direct" and _one_model_serves(study) else None
    rows = []
    for n, (value, changed) in enumerate(zip(points, studies, strict=True), 1):
        budget.stage(f"Point {n} of {len(points)}")
        point = replace(job, study=changed)
        with budget.quiet():
            verdict = judge(point, partial(_attempt, point, shared))
        rows.append({term: value, "status": verdict.status, **_figures(point.study, contract, verdict)})
    table = pd.DataFrame(rows, columns=[term, "status", *_FIGURES, "reason"]).astype(dict.fromkeys(_FIGURES, float))
    return Sweep(table, contract, term, study.contracts[contract].unit, study.currency, isinstance(stated, list))


def _contract_to_sweep(study: Study, name: str | None) -> str:
    if not study.contracts:
        raise InputError(f"{study.name}: the study has no contract to sweep. Add one under [contracts].")
    if name is None and len(study.contracts) == 1:
        return next(iter(study.contracts))
    if name is None or name not in study.contracts:
        raise InputError(f"{study.name}: name the contract to sweep. {suggest(name or '', study.contracts)}")
    return name


def _one_model_serves(study: Study) -> bool:
    return set(features_of(study)) <= {Feature.RAMPS, Feature.TERMS, Feature.SUPPLIERS, Feature.EMISSIONS}


class _SharedModel:
    """Each point starts from the last that was solved."""

    def __init__(self, job: Job, term: str) -> None:
        self._model, self._term = build_model(job.study), term
        self._session = job.backend.attach(self._model)

    def optimum_at(self, job: Job) -> Attempt | None:
        """None where the point needs a search, or a better start."""
        set_term(self._model, job.study, self._term)
        session, good = self._session, self._session.state
        outcome = session.solve(job.budget, None if good is None else _WARM_HINTS, warm=True)
        attempt = attempt_of(job, self._model, session, outcome)
        found = attempt.optimum
        if found and job.audit(found).passed and Accounts(self._model, job.study).agree(found, job.tolerance):
            return attempt
        session.state = good
        return None


def _attempt(job: Job, shared: _SharedModel | None) -> Attempt:
    job.budget.check()
    return (shared and shared.optimum_at(job)) or attempt_afresh(job)


def _figures(study: Study, contract: str, verdict: Verdict) -> dict[str, object]:
    if not verdict.schedule or not verdict.audit:
        return {"reason": verdict.findings[0].text if verdict.findings else verdict.message}
    entry = contract_entries(study, verdict.schedule)[0][contract]
    return {"total_cost": verdict.audit.total_cost, **{key: entry[key] for key in _FIGURES[1:]}, "reason": ""}
