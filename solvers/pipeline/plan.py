"""`fmsg plan`: trains a policy, works out its figures, and schedules its first stage."""

import json
import os
from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from ...data.digest import digest
from ...data.errors import InputError
from ...data.features import Feature, features_of
from ...data.futures import Futures
from ...data.readers.study.load import Source, as_study
from ...data.study import Study
from ...results.document import Document
from ...results.export import to_json
from ...results.files import write_together
from ...results.folders import claimed
from ...results.policy import FIRST_STAGE, FORMAT, Policy, refuse_policy_clashes
from ...results.result import Result
from ..backends.budget import Budget, Progress
from ..backends.registry import get_backend
from ..core.job import Job
from ..core.settings import Settings, check_starts
from ..parallel.checkpoints import Checkpoints
from ..parallel.runner import Runner, runner_for
from ..plan.model import GAP
from ..policy import figures
from ..policy.diagnosis import diagnosis_of
from ..policy.graph import Graph
from ..policy.passes import Passes, Walk
from ..policy.saved import cuts_from_data, marks_of, stages_as_data
from ..policy.simulation import Billed, estimate_of
from ..policy.training import Trained, Training, simulated_of
from ..policy.tuning import TUNING
from ..policy.yardsticks import against_the_mean, worth_of_foresight
from .follow import Follower
from .refusals import faults_of_settings, too_many_pairs
from .verdicts import result_of

_BETWEEN_SAVES_S = 5.0  # so that a short run spends next to nothing on its checkpoint


def plan(
    study: Study | Source,
    *,
    size: Mapping[str, float] | None = None,
    network: str | None = None,
    gap: float | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    workers: int | None = None,
    scheduler: object = None,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    progress: Progress | None = None,
) -> Policy:
    """Find the best policy for a study with [uncertainty], whose future is not known. See docs/policy.md."""
    check_starts(None, seed)
    budget, study, folder = Budget(time_limit, progress, workers), as_study(study), None if out is None else Path(out)
    settings = Settings(workers=workers, scheduler=scheduler, seed=seed, out=folder, resume=resume, gap=gap)
    planner = Planner(Job(study, "fmsg", get_backend(None, None), budget, settings), size, {}, network)
    with claimed(folder, (), ()):
        if folder:
            refuse_policy_clashes(folder, study.files)
        policy = planner.run((True, True))
        if folder:
            budget.stage("Writing the outputs")
            policy.save(folder)
    return policy


class Planner:
    """Each step adds to the document, so a run that is stopped has all that it has come to."""

    def __init__(
        self,
        job: Job,
        sizes: Mapping[str, float] | None,
        offers: Mapping[str, tuple[float, float]],
        network: str | None,
    ) -> None:
        """The policy chooses the sizes of the `offers`, within these ranges."""
        self._study, self._offers, self._network, self._budget = job.study, offers, network, job.budget
        self._futures = Futures.of(job.study, sizes or {name: high for name, (_, high) in offers.items()}, network)
        first, marks = self._futures.studies[0], marks_of(job.study)
        if problems := [*faults_of_settings(job.settings), *too_many_pairs(first), *self._faults(first)]:
            raise InputError(*problems)
        self._job = replace(job, study=first, label=digest(marks, offers, self._futures.uncertainty.now))
        self._random, self._true = np.random.default_rng(job.settings.seed), list[Billed]()
        self._document: Document = self._head() | {"marks": marks}

    def _faults(self, first: Study) -> Iterator[str]:
        if Feature.CYCLIC in features_of(first):
            yield f"{self._study.name}: a policy cannot honour {Feature.CYCLIC.value}."

    def _head(self) -> Document:
        futures, first, study = self._futures, self._futures.studies[0], self._study
        return {
            "format": FORMAT,
            "status": "failed",
            "name": study.name,
            "currency": study.currency,
            "network_model": first.network_model if first.has_network else "none",
            **dict.fromkeys(("lower_bound", "objective", "expected_cost", "half_width", "with_foresight")),
            "estimate": False,
            "sizes": {name: size for name, size in first.sizes.items() if name not in self._offers},
            "offers": {},
            "risk": study.risk.model_dump(),
            "stage": futures.uncertainty.stage,
            "starts": futures.starts,
            "hours": np.bincount(futures.stage_of, first.periods.hours),
            "now": dict(zip(futures.scenarios, futures.uncertainty.now.tolist(), strict=True)),
            "notes": list(first.notes if first.name == study.name else study.notes),
        }

    def run(self, may_choose: tuple[bool, bool] | None) -> Policy:
        """It `may_choose` the first stage's method and solver, or not. With None that stage is not scheduled."""
        budget, document, first_stage = self._budget, self._document, None
        with budget.until_stopped():
            budget.stage("Building the stages")
            graph = Graph(self._futures, self._offers, budget)
            with runner_for(self._job, with_checkpoints=False) as runner:
                trained = self._train(graph, runner)
            if trained and budget.remaining:
                signed = Futures.of(self._study, document["sizes"], self._network) if self._offers else self._futures
                follower = Follower(graph, trained.cuts, trained.walk.states[0][0], signed)
                first_stage = self._first_stage(follower, *may_choose) if may_choose else None
                true = self._true[-1]
                count = round(TUNING.share_with_foresight * simulated_of(graph))
                document["with_foresight"] = document["expected_cost"] - worth_of_foresight(
                    graph, signed, true, count, budget
                )
        if not budget.remaining:
            kept = "before all of the policy's figures were known" if self._true else "before there was a policy"
            document["notes"].append(f"{budget.reason} {kept}. {self._job.settings.how_to_go_on}")
        cuts = {key: document.pop(key) for key in ("marks", "start", "stages") if key in document}
        return Policy(json.loads(to_json(document | {"seconds": budget.elapsed} | cuts)), first_stage)

    def _train(self, graph: Graph, runner: Runner) -> Trained | None:
        budget, passes = self._budget, Passes.of(graph, runner, self._budget)
        training, checkpoint = (
            Training(passes, budget, self._random, self._job.settings.gap),
            _Checkpoint(self._job, passes),
        )
        self._document["estimate"] = not graph.is_exact
        with budget.until_stopped():
            training.try_sizes()
            training.run(checkpoint.save_now_and_then)
            if training.latest:
                true, booked = training.simulate()
                if training.latest:
                    self._note(passes, training, Billed(graph, true), booked)
        checkpoint.save()
        if training.is_impossible:
            self._document.update(status="infeasible", diagnosis=diagnosis_of(passes, budget))
        if training.latest is None:
            return None
        if not self._true:
            self._note(passes, training, Billed(graph, training.latest.walk), training.latest.walk)
        passes.cuts, billed = training.latest.cuts, self._true[-1]
        budget.stage("Working out the prices at other amounts")
        for name, curves in figures.price_curves(passes, billed).items():
            self._document["contracts"][name]["curves"] = curves
        self._document["offers"] = figures.size_curves(passes)
        if graph.has_one_ledger:
            self._document["on_the_mean_future"] = against_the_mean(passes, runner, billed, budget)
        return training.latest

    def _note(self, passes: Passes, training: Training, true: Billed, booked: Walk) -> None:
        """Takes down a policy with its figures."""
        trained, graph, document = training.latest, passes.graph, self._document
        assert trained
        start, bound = trained.walk.states[0][0] * graph.states[0].amounts, trained.bound - GAP * abs(trained.bound)
        estimate = estimate_of(passes, trained, true, booked)
        estimate = replace(estimate, objective=max(estimate.objective, bound))
        gap = (estimate.objective - bound) / max(abs(estimate.objective), graph.money)
        is_close = trained.is_converged and gap <= (self._job.settings.gap or TUNING.gap) + 10 * GAP
        sizes = {
            name: float(np.clip(size, *ends)) for (name, ends), size in zip(self._offers.items(), start, strict=False)
        }
        document |= {"status": "optimal" if is_close else "feasible", "lower_bound": bound, "gap": gap}
        document |= asdict(estimate) | figures.figures_of(passes, true)
        document |= {"sizes": document["sizes"] | sizes, "offers": {name: {} for name in sizes}}
        document |= {"iterations": trained.iterations, "start": start, "stages": stages_as_data(graph, trained.cuts)}
        self._true.append(true)

    def _first_stage(self, follower: Follower, may_choose_method: bool, may_choose_solver: bool) -> Result:
        """Its audited amounts take the place of the linear model's."""
        settings, budget = self._job.settings, self._budget
        own = replace(settings, gap=None, out=settings.out and settings.out / FIRST_STAGE)
        path = follower.signed.path_of(None)[:1]
        with budget.titled("Scheduling the first stage"):
            job, verdict = follower.follow(
                replace(self._job, settings=own, label=""), path, may_choose_method, may_choose_solver
            )
        result = result_of(job, replace(verdict, notes=[*budget.notes, *verdict.notes]))
        for name, entry in result._document["contracts"].items():
            self._document["contracts"][name]["nomination"] = entry["lifted"]
        if not result.ok:
            self._document["notes"].append(f"The first stage has no schedule on the whole model. {result.message}")
        return result


class _Checkpoint:
    """The cuts so far, in one file. A run that resumes starts with them."""

    def __init__(self, job: Job, passes: Passes) -> None:
        checkpoints = job.settings.out and Checkpoints.of(job, job.settings.out)
        self._path = checkpoints.folder / f"{checkpoints.run}-{'0' * len(checkpoints.run)}.npz" if checkpoints else None
        self._passes, self._budget, self._saved_s = passes, job.budget, 0.0
        if checkpoints and self._path and (saved := checkpoints.read(self._path)):
            passes.cuts = cuts_from_data(passes.graph, json.loads(saved["stages"].tobytes()), str(self._path))

    def save_now_and_then(self) -> None:
        if self._budget.elapsed > self._saved_s + _BETWEEN_SAVES_S:
            self.save()

    def save(self) -> None:
        if self._path:
            stages = np.frombuffer(to_json(stages_as_data(self._passes.graph, self._passes.cuts)), dtype=np.uint8)
            write_together({self._path: lambda draft: np.savez(draft, stages=stages)})
        self._saved_s = self._budget.elapsed
