"""Chooses the contracts' sizes on the scenarios' cost models, and checks that by solving each scenario in full."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...data.digest import digest
from ...data.errors import InputError
from ...data.network_models import as_modelled
from ...data.offers import Offers
from ...data.readers.study.load import Source, as_study
from ...data.scenarios import THE_ONLY_ONE, at_sizes, in_scenario, ranges_of
from ...data.study import Study
from ...results.bills import notes_on_banks
from ...results.folders import claimed
from ...results.operation_words import unserved_in
from ...results.sizing import Outcome, Sizing, Survey, refuse_sizing_clashes, sizing_of
from ..backends.base import Options
from ..backends.budget import Budget, Progress
from ..backends.other_mip import get_mip_solver
from ..backends.registry import Solver, get_backend
from ..core.job import Job
from ..core.settings import Settings
from ..parallel.runner import runner_for
from ..pipeline.defaults import with_defaults
from ..pipeline.refusals import faults_of_settings, refuse_what_cannot_work
from .choice import Costs, Point
from .cost_model import CostModel
from .on_the_policy import size_on_the_policy
from .runs import Run, run_all
from .samples import correct_by_days
from .survey import survey
from .tuning import TUNING


def size(
    study: Study | Source,
    method: str | None = None,
    *,
    estimate: bool = False,
    network: str | None = None,
    solver: Solver = None,
    solver_options: Options | None = None,
    mip_solver: str | None = None,
    gap: float | None = None,
    time_limit: float | None = None,
    workers: int | None = None,
    scheduler: object = None,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    progress: Progress | None = None,
) -> Sizing:
    """Choose each size that the study gives as a range, once for all its scenarios. See docs/sizing.md."""
    budget, study, folder = Budget(time_limit, progress, workers), as_study(study), None if out is None else Path(out)
    settings = Settings(workers=workers, scheduler=scheduler, out=folder, resume=resume, gap=gap)
    if problems := [*faults_of_settings(settings), *_faults_of_offers(study)]:
        raise InputError(*problems)
    backend = get_backend(solver, solver_options)
    job = Job(study, method or "fmsg", backend, budget, settings, get_mip_solver(mip_solver))
    may_choose = method is None, solver is None and not solver_options
    if study.uncertainty:
        return size_on_the_policy(job, network, may_choose, estimate)
    sizer = _Sizer(job, network, *may_choose)
    with claimed(folder, (), ()):
        if folder:
            refuse_sizing_clashes(folder, () if estimate else study.scenarios or [THE_ONLY_ONE], study.files)
        with budget.until_stopped():
            sizer.estimate() if estimate else sizer.choose()
        sizing = sizer.sizing(estimate)
        if folder:
            budget.stage("Writing the outputs")
            sizing.save(folder)
    return sizing


def _faults_of_offers(study: Study) -> Iterator[str]:
    for name in ranges_of(study):
        if not all(in_scenario(study, each).contracts[name].is_capped for each in study.scenarios or [None]):
            yield (
                f"{study.name}: contracts.{name}.size is a range, and any size would buy without limit. "
                "Give the contract a max, a max_per_hour, or an entry of limits with a max and no excess_price."
            )


def _is_infeasible(runs: list[Run]) -> bool:
    return any(run.document["status"] == "infeasible" for run in runs)


@dataclass(frozen=True)
class _Round:
    point: Point
    outcomes: list[Outcome]
    objective: float


class _Sizer:
    def __init__(self, job: Job, network: str | None, may_choose_method: bool, may_choose_solver: bool) -> None:
        study, self._network, self._budget = job.study, network, job.budget
        names: list[str | None] = [*study.scenarios] if study.scenarios else [None]
        self._scenarios = {THE_ONLY_ONE if name is None else name: in_scenario(study, name) for name in names}
        weights = np.array([each.weight for each in study.scenarios.values()] or [1.0])
        self._study, self._shares, self._offers = study, weights / weights.sum(), Offers.of(study)
        self._greatest = self._offers.greatest
        greatest = self._cases((1.0,) * len(self._offers))
        self._jobs = [
            with_defaults(replace(job, study=each), may_choose_method, may_choose_solver) for each in greatest
        ]
        self._notes, job.budget.notes = list(dict.fromkeys(job.budget.notes)), []
        for each in self._jobs:
            refuse_what_cannot_work(replace(each, settings=job.settings.of_a_part), None)
        everything = digest(*(each.fingerprint for each in greatest))
        self._whole = replace(self._jobs[0], study=greatest[0], label=everything)
        self._best: _Round | None = None
        self._survey: Survey | None = None

    def _cases(self, point: Point) -> list[Study]:
        return [as_modelled(at_sizes(each, self._sizes(point)), self._network) for each in self._scenarios.values()]

    def _sizes(self, point: Point) -> dict[str, float]:
        return self._offers.sizes(np.array(point))

    def _costs(self, runs: Sequence[Run] = ()) -> Costs:
        """The scenarios' costs on their plans, with the losses of these runs."""
        self._budget.stage("Choosing the sizes on the linear model")
        losses = [run.losses_mw for run in runs] if runs else [None for _ in self._jobs]
        models = [
            CostModel(job.study, list(self._greatest), self._budget, own)
            for job, own in zip(self._jobs, losses, strict=True)
        ]
        return Costs(models, self._shares, self._study.risk, self._offers)

    def choose(self) -> None:
        """Solves the scenarios at the plans' best sizes. In AC that is done again if the true losses promise a gain."""
        if not self._greatest:
            self._best = self._round((), self._run_all((), 1))
            return
        costs = self._costs()
        point, runs = self._with_schedules(costs, costs.best(), 1)
        self._best = self._round(point, runs)
        if self._best.objective == np.inf:
            return
        if self._jobs[0].study.is_ac:
            costs = self._costs(runs)
            better = costs.best()
            if costs.objective(point) - costs.objective(better) > TUNING.gain_of_a_round * abs(self._best.objective):
                better, again = self._with_schedules(costs, better, 2)
                if (second := self._round(better, again)).objective < self._best.objective:
                    self._best, runs = second, again
        for s, run in enumerate(runs):
            if (cost := costs.of(s, self._best.point)).is_possible:
                costs.shift(s, run.objective - cost.value)
        self._look_round(costs)

    def _with_schedules(self, costs: Costs, point: Point, n: int) -> tuple[Point, list[Run]]:
        """The scenarios at these sizes, or else at the nearest that have schedules, on the way to some that do.

        The cheapest sizes often lie at the edge of the possible, which a cost model knows only roughly.
        """
        runs, far = (
            self._run_all(point, n),
            self._best.point if self._best else costs.point_of(np.ones(len(point)), point),
        )
        if not _is_infeasible(runs) or far == point or _is_infeasible(far_runs := self._run_all(far, n)):
            return point, runs
        for _ in range(TUNING.most_bisections):
            if (middle := costs.point_of(np.add(point, far) / 2, far)) in (point, far):
                break
            if _is_infeasible(runs := self._run_all(middle, n)):
                point = middle
            else:
                far, far_runs = middle, runs
        return far, far_runs

    def _run_all(self, point: Point, n: int) -> list[Run]:
        jobs = [replace(job, study=case) for job, case in zip(self._jobs, self._cases(point), strict=True)]
        at = ", ".join(f"{name} {each:.4g}" for name, each in self._sizes(point).items())
        return run_all(self._whole, jobs, f"Round {n}, the scenarios at {at}" if at else "The scenarios", self._notes)

    def _round(self, point: Point, runs: list[Run]) -> _Round:
        outcomes = [Outcome(run.document["total_cost"], run.document, unserved_in(run.document)) for run in runs]
        return _Round(point, outcomes, self._study.risk.objective(np.array([r.objective for r in runs]), self._shares))

    def _look_round(self, costs: Costs) -> None:
        assert self._best
        if self._greatest and self._best.objective < np.inf:
            self._budget.stage("Working out the cost at other sizes and prices")
            self._survey = survey(costs, self._best.point, self._greatest)

    def estimate(self) -> None:
        costs, outcomes = self._costs(), []
        point = costs.best()
        with runner_for(self._whole) as runner:
            for s, (job, model) in enumerate(zip(self._jobs, costs.models, strict=True)):
                is_possible = model.cost(np.array(point)).is_possible
                checks, offset = correct_by_days(job, runner, model, len(self._jobs))
                costs.shift(s, offset)
                cost = costs.of(s, point).value if is_possible and not checks.failed else None
                outcomes.append(Outcome(cost, None, model.unserved_mwh(), checks.errors, checks.failed))
        is_whole = all(each.cost is not None for each in outcomes)
        self._best = _Round(point, outcomes, costs.objective(point) if is_whole else np.inf)
        self._look_round(costs)

    def sizing(self, is_estimate: bool) -> Sizing:
        best, names = self._best, list(self._scenarios)
        outcomes = best.outcomes if best else [Outcome(None, None)] * len(names)
        return sizing_of(
            self._study,
            self._sizes(best.point) if best else {},
            dict(zip(names, zip(self._shares.tolist(), outcomes, strict=True), strict=True)),
            self._survey,
            {"estimate": is_estimate, "seconds": self._budget.elapsed, "notes": list(self._remarks(is_estimate))},
            self._jobs[0].study,
        )

    def _remarks(self, is_estimate: bool) -> Iterator[str]:
        yield from self._study.notes
        if not is_estimate:  # they tell how whole scenarios were solved
            yield from self._notes
        for name, outcome in zip(self._scenarios, self._best.outcomes if self._best else (), strict=False):
            yield from (f"In the scenario {name}: {note}" for note in notes_on_banks(outcome.result or {}))
        if not self._budget.remaining:
            yield f"{self._budget.reason} before the sizing was finished. {self._whole.settings.how_to_go_on}"
