"""Cost against a contract's take, cap or price, on one compiled model with warm starts."""

import os
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..data.errors import InputError, suggest
from ..data.reader import load
from ..data.study import Study
from ..results.document import Verdict
from ..results.schedule import bills
from ..results.sweep import Sweep
from .backends.base import Options, Session
from .backends.registry import get_backend
from .budget import Budget, Progress
from .direct import attempt_of
from .run import Attempt, Run
from .solve import attempt_afresh, judge, refuse_what_cannot_work
from .start import build_model
from .valleys import has_valleys

_PARAMS = {"take": "take", "max": "cap", "price": "fuel_price"}


def sweep(
    study: Study | str | os.PathLike[str],
    term: str,
    values: Iterable[float],
    *,
    contract: str | None = None,
    method: str = "direct",
    solver: Any = "ipopt",
    solver_options: Options | None = None,
    time_limit: float | None = None,
    progress: Progress | None = None,
) -> Sweep:
    """Solve the study at each of `values` of a contract's "take", "max" or "price". Each point is audited."""
    study, points = study if isinstance(study, Study) else load(study), [float(value) for value in values]
    if not study.contracts:
        raise InputError(f"{study.name}: the study has no contract to sweep. Add one under [contracts].")
    if contract is None and len(study.contracts) == 1:
        contract = next(iter(study.contracts))
    if contract is None or contract not in study.contracts:
        raise InputError(f"{study.name}: name the contract to sweep. {suggest(contract or '', study.contracts)}")
    if term not in _PARAMS:
        raise InputError(f"A contract has no term '{term}' to sweep. {suggest(term, _PARAMS)}")
    if not points or not all(0 <= value <= 1e15 for value in points):
        raise InputError("A sweep needs at least one value, and each must be a number of 0 or more.")

    budget, backend = Budget(time_limit, progress), get_backend(solver, solver_options)
    refuse_what_cannot_work(Run(study, method, backend, budget), None)
    model = session = None
    if method == "direct" and not study.security and not has_valleys(study):
        model = build_model(study.with_terms(contract, **{term: max(points)}))
        session = backend.attach(model)
    rows = []
    for n, value in enumerate(points, 1):
        budget.stage(f"Point {n} of {len(points)}")
        run = Run(study.with_terms(contract, **{term: value}), method, backend, budget)
        if model is not None:
            model.component(_PARAMS[term])[contract] = value
        with budget.quiet():
            rows.append({term: value, **_row(run, contract, judge(run, partial(_attempt, run, model, session)))})
    table = pd.DataFrame(rows).astype(dict.fromkeys(("total_cost", "burned", "bill", "marginal_price"), float))
    return Sweep(table, contract, term, study.contracts[contract].unit, study.currency)


def _attempt(run: Run, model: Any, session: Session | None) -> tuple[Attempt, Any]:
    """From the last point that was solved; and only if that fails, afresh."""
    run.budget.check()
    if session:
        good = session.state
        outcome = session.solve(run.budget, None if good is None else {"max_iter": 100, "mu_init": 1e-7}, warm=True)
        attempt = attempt_of(run, model, session, outcome)
        if attempt.converged and attempt.schedule and run.audit(attempt.schedule).passed:
            return attempt, None
        session.state = good
    return attempt_afresh(run, None, False)


def _row(run: Run, contract: str, verdict: Verdict) -> dict[str, Any]:
    row: dict[str, Any] = {
        "status": verdict.status,
        **dict.fromkeys(("total_cost", "burned", "bill", "marginal_price")),
    }
    if not verdict.schedule or not verdict.audit:
        return row | {"reason": verdict.findings[0]["text"] if verdict.findings else verdict.message}
    k = list(run.study.contracts).index(contract)
    burned = verdict.audit.burned
    figures = {
        "total_cost": verdict.audit.total_cost,
        "burned": burned[k],
        "bill": bills(run.study, np.array(burned))[k],
    }
    return row | figures | {"marginal_price": verdict.schedule.marginal_price.get(contract), "reason": ""}
