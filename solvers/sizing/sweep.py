"""Cost against one term of a contract: each point solved and audited, or for a long study on its cost model."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from ...data.errors import InputError, suggest
from ...data.features import Feature, features_of
from ...data.on_demand import pd
from ...data.readers.study.load import Source, as_study
from ...data.scenarios import in_scenario
from ...data.study import Study
from ...models.contracts import set_term
from ...results.document import figures_of
from ...results.operation_words import unserved_in
from ...results.sweep import Sweep
from ...results.verdict import Verdict
from ..backends.base import Options
from ..backends.budget import Budget, Progress
from ..backends.registry import Solver, get_backend
from ..core.attempt import Attempt
from ..core.job import Job
from ..direct import attempt_of
from ..discrete.relaxed_choices import RelaxedChoices
from ..dispatch.start import build_model
from ..methods import attempt_afresh
from ..pipeline.defaults import with_defaults
from ..pipeline.judge import judge
from ..pipeline.refusals import refuse_what_cannot_work
from ..pipeline.solve import one_case
from ..pipeline.verdicts import with_dates_placed
from ..plan.exact import is_exact
from .long_sweep import FIGURES, Row, rows_of_a_long_study, solved_row

_WARM_HINTS = {"max_iter": 100, "mu_init": 1e-7}
_TERMS = ("take", "max", "price", "shortfall_price", "size")
_LARGEST_FACTOR = 100  # a greater value was surely meant as an amount


def sweep(
    study: Study | Source,
    term: str,
    values: Iterable[float],
    contract: str | None = None,
    method: str | None = None,
    *,
    solver: Solver = None,
    solver_options: Options | None = None,
    time_limit: float | None = None,
    progress: Progress | None = None,
    network: str | None = None,
    scenario: str | None = None,
    size: Mapping[str, float] | None = None,
) -> Sweep:
    """The study's cost at each of `values` of a contract's "take", "max", "price", "shortfall_price" or "size".

    Where the term is a list, the values are factors on it. Each point is audited, unless its status is "estimate".
    """
    study, points = in_scenario(as_study(study), scenario), [float(value) for value in values]
    contract = _contract_to_sweep(study, contract)
    if term not in _TERMS:
        raise InputError(f"A contract has no term '{term}' to sweep. {suggest(term, _TERMS)}")
    if not points or not all(0 <= value <= 1e18 for value in points):
        raise InputError("A sweep needs at least one value, and each must be a number of 0 or more.")
    is_factor = term != "size" and isinstance(getattr(study.contracts[contract], term), list)
    if is_factor and max(points) > _LARGEST_FACTOR:
        raise InputError(f"The {term} of {contract} is a list, so the points are factors on it, as in 0.8:1.2:5.")
    if term == "size":
        studies = [one_case(study, None, {**(size or {}), contract: value}, network) for value in points]
    else:
        study = one_case(study, None, size, network)
        stated = getattr(study.contracts[contract], term) if is_factor else 1.0
        studies = [study.with_terms(contract, **{term: np.multiply(value, stated).tolist()}) for value in points]
    backend = get_backend(solver, solver_options)
    job = Job(studies[int(np.argmax(points))], method or "direct", backend, Budget(time_limit, progress))
    chosen = with_defaults(job, method is None, solver is None and not solver_options)
    job = chosen if chosen.method == "price" else job
    refuse_what_cannot_work(job, None)

    is_long = job.method == "price" and method is None and not is_exact(job.study)
    rows = rows_of_a_long_study(job, studies, contract) if is_long else _solved_rows(job, studies, contract, term)
    table = pd.DataFrame(rows, columns=["status", *FIGURES, "reason"]).astype(dict.fromkeys(FIGURES, float))
    table.insert(0, term, points)
    if study.unserved_price is None:
        del table["unserved_mwh"]
    return Sweep(table, contract, term, study.contracts[contract].unit, study.currency, is_factor)


def _solved_rows(largest: Job, studies: list[Study], contract: str, term: str) -> list[Row]:
    is_shared = largest.method == "direct" and term != "size" and _one_model_serves(largest.study, contract)
    shared, rows = _SharedModel(largest, term) if is_shared else None, []
    for n, study in enumerate(studies, 1):
        largest.budget.stage(f"Point {n} of {len(studies)}")
        point = replace(largest, study=study)
        with largest.budget.quiet():
            verdict = judge(point, partial(_attempt, point, shared)) if shared else with_dates_placed(point, judge)
        rows.append(_row(verdict.study or study, contract, verdict))
    return rows


def _contract_to_sweep(study: Study, name: str | None) -> str:
    if not study.contracts:
        raise InputError(f"{study.name}: the study has no contract to sweep. Add one under [contracts].")
    with_terms = [each for each, terms in study.contracts.items() if terms.take is not None or terms.size != 1]
    for choices in (list(study.contracts), with_terms) if name is None else ():
        if len(choices) == 1:
            return choices[0]
    if name is None or name not in study.contracts:
        raise InputError(f"{study.name}: name the contract to sweep. {suggest(name or '', study.contracts)}")
    return name


def _one_model_serves(study: Study, contract: str) -> bool:
    terms = study.contracts[contract]
    return not (study.has_dates_to_choose or terms.index or terms.tiers) and set(features_of(study)) <= {
        Feature.RAMPS,
        Feature.TERMS,
        Feature.SUPPLIERS,
        Feature.EMISSIONS,
    }


class _SharedModel:
    """One compiled model for all points, each of which starts from the last that was solved."""

    def __init__(self, job: Job, term: str) -> None:
        self._model, self._term = build_model(job.study), term
        self._session = job.backend.attach(self._model)

    def optimum_at(self, job: Job) -> Attempt | None:
        """The audited optimum of a point, or None where it needs a search or a better start."""
        set_term(self._model, job.study, self._term)
        session, good = self._session, self._session.state
        outcome = session.solve(job.budget, None if good is None else _WARM_HINTS, warm=True)
        attempt = attempt_of(job, self._model, session, outcome)
        found = attempt.optimum
        if found and job.audit(found).passed and RelaxedChoices(self._model, job.study).agree(found, job.tolerance):
            return attempt
        session.state = good
        return None


def _attempt(job: Job, shared: _SharedModel) -> Attempt:
    job.budget.check()
    return shared.optimum_at(job) or attempt_afresh(job)


def _row(study: Study, contract: str, verdict: Verdict) -> Row:
    if not verdict.schedule or not verdict.audit:
        return {"status": verdict.status, "reason": verdict.findings[0].text if verdict.findings else verdict.message}
    figures = figures_of(study, verdict.schedule)
    return solved_row(verdict.status, verdict.audit.total_cost, figures["contracts"][contract], unserved_in(figures))
