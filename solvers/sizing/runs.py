"""Solves several cases of a study in full, and corrects a cost model by what such a solve shows."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ...audit.costs import marginal_emission_prices, marginal_fuel_prices, use_prices_of, use_rates
from ...audit.schedule import Schedule
from ...data.digest import digest
from ...data.study import Study
from ...results.document import Document
from ...results.export import to_json
from ...results.reading import document_in
from ..backends.base import Backend
from ..backends.budget import Budget
from ..backends.mip import MipSolver
from ..core.job import Job
from ..core.settings import Settings
from ..parallel.progress import Progress
from ..parallel.runner import runner_for
from ..parallel.tasks import Arrays
from ..pipeline.solve import result_of, verdict_on_a_study
from .cost_model import CostModel

_EXACT = 1e-5  # of the cost: a model that is this near needs no correction
_DRAWN = 1e-3  # of a pool's fuel: a source that gives less is not the one at the margin


@dataclass(frozen=True)
class Run:
    document: Document
    objective: float  # inf if there is no schedule
    rates: np.ndarray  # by period and use, like the next; empty without a schedule or without prices
    prices: np.ndarray


@dataclass(frozen=True)
class _Case:
    study: Study
    method: str
    settings: Settings
    backend: Backend = field(compare=False)
    mip: MipSolver = field(compare=False)
    notes: tuple[str, ...] = ()

    @property
    def size(self) -> int:
        return len(self.study.periods)

    def run(self, budget: Budget) -> Run:
        began, solves = budget.elapsed, budget.solves
        job = Job(self.study, self.method, self.backend, budget, self.settings, self.mip)
        verdict = verdict_on_a_study(job)
        document = result_of(job, replace(verdict, notes=[*self.notes, *verdict.notes]))._document
        document |= {"seconds": budget.elapsed - began, "nlp_solves": budget.solves - solves, "timings": {}}
        schedule, objective = verdict.schedule, verdict.audit.objective if verdict.audit else np.inf
        if schedule is None or not schedule.marginal_price:
            return Run(document, objective, np.zeros(0), np.zeros(0))
        return Run(document, objective, use_rates(self.study, schedule), _prices_at_the_margin(self.study, schedule))

    def saved(self, answer: Run) -> Arrays | None:
        document, objective = np.frombuffer(to_json(answer.document), dtype=np.uint8), np.array(answer.objective)
        return {"document": document, "objective": objective, "rates": answer.rates, "prices": answer.prices}

    def restored(self, saved: Arrays) -> Run:
        document = document_in(saved["document"].tobytes().decode(), Path("checkpoint"))
        return Run(document, float(saved["objective"]), saved["rates"], saved["prices"])


def run_all(whole: Job, jobs: Sequence[Job], title: str, notes: Sequence[str]) -> list[Run]:
    """Solves these cases. Long ones run in turn, as each can keep all the workers busy, and others side by side.

    `whole` has the workers, the folder and the study by which its checkpoints are named.
    """
    alone = whole.settings.of_a_part
    cases = [_Case(job.study, job.method, alone, job.backend, job.mip, tuple(notes)) for job in jobs]
    if all(job.method != "price" for job in jobs):
        with runner_for(whole) as runner:
            return runner.answers(cases, Progress(whole.budget, title, sum(each.size for each in cases)))
    runs, out = [], whole.settings.out
    for n, case in enumerate(cases, 1):
        folder = out and out / "checkpoint" / digest(case.study.fingerprint)[:12]
        resume = whole.settings.resume and folder is not None and folder.is_dir()
        with whole.budget.titled(f"{title}, {n} of {len(cases)}"):
            runs.append(replace(case, settings=replace(whole.settings, out=folder, resume=resume)).run(whole.budget))
    return runs


def _prices_at_the_margin(study: Study, schedule: Schedule) -> np.ndarray:
    """The uses' marginal prices by period.

    A cheap source may be at its hourly limit, so a pool's is that of the dearest in use.
    """
    if schedule.use_prices is not None and schedule.use_prices.shape[1] == len(study.uses):
        return schedule.use_prices
    prices, of_emissions = use_prices_of(study, schedule), marginal_emission_prices(study, schedule)
    of_source = dict(zip(study.sources, marginal_fuel_prices(study, schedule).T, strict=True))
    pool_of, burned = {g: k for k, units in enumerate(study.pools.values()) for g in units}, use_rates(study, schedule)
    for (g, name), drawn in zip(study.draws, schedule.drawn.T, strict=True):
        k, emitted = pool_of[g], sum(rate * of_emissions[each] for each, rate in study.sources[name].emits.items())
        is_drawn = drawn * study.heat(name) > _DRAWN * burned[:, k]
        prices[is_drawn, k] = np.maximum(prices[:, k], (of_source[name] + emitted) / study.heat(name))[is_drawn]
    return prices


def correct(model: CostModel, run: Run, factors: np.ndarray) -> bool:
    """Gives the model the run's cost at these factors, and about its slope. Returns whether it had to change."""
    before = model.cost(factors).value
    if not np.isfinite(run.objective - before):
        return False
    is_off = abs(run.objective - before) > _EXACT * abs(run.objective)
    if is_off and run.rates.size:
        responses, prices = model.responses, model.prices.copy()
        prices[:, : run.rates.shape[1]] = responses.pieces.mean(run.prices)
        every = np.arange(len(responses.pieces))
        model.correct(responses.errors_at(responses.pieces, every, responses.pieces.mean(run.rates), prices))
    model.offset += run.objective - (model.cost(factors).value if is_off else before)
    return is_off
