"""`fmsg plan`: trains a policy, works out its figures, and schedules its first stage."""

import json
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...data.digest import digest
from ...data.errors import InputError
from ...data.features import Feature, features_of
from ...data.futures import Futures
from ...data.offers import Offers, refuse_rivals
from ...data.readers.study.load import Source, as_study
from ...data.scenarios import at_sizes
from ...data.study import Study
from ...results.export import to_json
from ...results.folders import claimed
from ...results.policy import FIRST_STAGE, Policy, refuse_policy_clashes
from ...results.result import Result
from ..backends.budget import Budget, Progress
from ..backends.registry import get_backend
from ..core.job import Job
from ..core.settings import Settings, check_starts
from ..parallel.runner import Runner, runner_for
from ..plan.placing import placed
from ..policy.checkpoint import Checkpoint
from ..policy.diagnosis import diagnosis_of
from ..policy.document import body_of, head_of
from ..policy.figures import price_curves, size_curves
from ..policy.graph import Graph
from ..policy.passes import Passes
from ..policy.restriction import restricted
from ..policy.simulation import Found, found_by
from ..policy.training import Training
from ..policy.yardsticks import against_the_mean, worth_of_foresight
from .follow import Follower
from .refusals import faults_of_settings, too_many_pairs
from .verdicts import result_of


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
    planner = Planner(Job(study, "fmsg", get_backend(None, None), budget, settings), size, False, network)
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
        chooses_sizes: bool,
        network: str | None,
    ) -> None:
        offers = Offers.of(job.study if chooses_sizes else at_sizes(job.study, sizes))
        self._study, self._offers, self._network, self._budget = job.study, offers, network, job.budget
        self._futures = Futures.of(job.study, sizes or offers.greatest, network)
        first, self._document = self._futures.studies[0], head_of(job.study, self._futures, offers.greatest)
        problems = [*faults_of_settings(job.settings), *too_many_pairs(first)]
        if Feature.CYCLIC in features_of(first):
            problems.append(f"{job.study.name}: a policy cannot honour {Feature.CYCLIC.value}.")
        if problems:
            raise InputError(*problems)
        if not chooses_sizes:
            refuse_rivals(first)
        label = digest(self._document["marks"], offers, self._futures.uncertainty.now)
        self._job = replace(job, study=first, label=label)

    def run(self, may_choose: tuple[bool, bool] | None) -> Policy:
        """It `may_choose` the first stage's method and solver, or not. With None that stage is not scheduled."""
        budget, document, first_stage = self._budget, self._document, None
        with budget.until_stopped():
            graph = Graph(self._futures.with_overhauls(self._overhauls()), self._offers, budget)
            with runner_for(self._job, with_checkpoints=False) as runner:
                if found := self._trained(Passes.of(graph, runner), runner):
                    self._add_curves(found, runner)
            if found:
                signed = Futures.of(self._study, document["sizes"], self._network) if self._offers else self._futures
                signed = signed.with_overhauls(document["overhauls"])
                follower = Follower(found.passes.graph, found.trained.cuts, found.true.walk.states[0][0], signed)
                first_stage = self._first_stage(follower, *may_choose) if may_choose else None
                document["with_foresight"] = document["expected_cost"] - worth_of_foresight(
                    found.passes.graph.as_its_own(signed), found.true, budget
                )
        if not budget.remaining:
            known = "all of the policy's figures were known" if "stages" in document else "there was a policy"
            document["notes"].append(f"{budget.reason} before {known}. {self._job.settings.how_to_go_on}")
        cuts = {key: document.pop(key) for key in ("marks", "start", "shut", "stages") if key in document}
        return Policy(json.loads(to_json(document | {"seconds": budget.elapsed} | cuts)), first_stage)

    def _overhauls(self) -> list[int]:
        """The first period of each. They are placed before the first stage, as suits the mean future."""
        if self._futures.studies[0].overhauls:
            middle = self._offers.sizes((self._offers.least + 1) / 2)
            futures = Futures.of(self._study, middle, self._network) if middle else self._futures
            if (held := placed(futures.mean(), self._budget, self._job.mip).study) is None:
                raise InputError(f"{self._study.name}: no dates were found for its overhauls. `fmsg solve` says why.")
            self._document["overhauls"] = [each.first for each in held.overhauls]
        self._budget.stage("Building the stages")
        return list(self._document["overhauls"])

    def _trained(self, passes: Passes, runner: Runner) -> Found | None:
        """The policy of the contracts' relaxation or, if the true ledger takes that off its way, of a restriction."""
        budget, document, settings = self._budget, self._document, self._job.settings
        random, checkpoint = np.random.default_rng(settings.seed), Checkpoint(self._job, passes)
        training, document["estimate"] = (
            Training(passes, budget, random, settings.gap),
            not passes.graph.is_exact or bool(document["overhauls"]),
        )
        found = found_by(training, budget, checkpoint.save_now_and_then)
        checkpoint.save()
        if training.is_impossible:
            document.update(status="infeasible", diagnosis=diagnosis_of(passes, budget))
        if found is None:
            return None
        document |= body_of(found, bound := found.trained.bound, settings.gap)
        document["offers"] = curves = size_curves(passes)
        if document["status"] != "optimal" and passes.graph.books.ledger.choices and found.is_misbilled:
            again = Passes.of(restricted(passes, found.true.walk.states[0][0], budget), runner)
            again.go_back_to(passes.cuts)  # which are still bounds
            with budget.titled("With the windows' sides chosen"):
                other = found_by(Training(again, budget, random, settings.gap), budget)
            if other and other.estimate.at_most < found.estimate.at_most:
                document |= body_of(found := other, bound, settings.gap) | {"offers": curves}
        return found

    def _add_curves(self, found: Found, runner: Runner) -> None:
        self._budget.stage("Working out the prices at other amounts")
        for name, curves in price_curves(found.passes, found.true).items():
            self._document["contracts"][name]["curves"] = curves
        if found.passes.graph.has_one_ledger:
            self._document["on_the_mean_future"] = against_the_mean(found.passes, runner, found.true, self._budget)

    def _first_stage(self, follower: Follower, may_choose_method: bool, may_choose_solver: bool) -> Result:
        """Its audited amounts take the place of the linear model's."""
        settings, budget, document = self._job.settings, self._budget, self._document
        own = replace(settings, gap=None, out=settings.out and settings.out / FIRST_STAGE)
        job, path = replace(self._job, settings=own, label=""), follower.signed.path_of(None)[:1]
        with budget.titled("Scheduling the first stage"):
            job, verdict = follower.follow(job, path, may_choose_method, may_choose_solver)
        result = result_of(job, replace(verdict, notes=[*budget.notes, *verdict.notes]))
        in_its_scenario = document["scenarios"].get(follower.signed.scenarios[path[0]], {"nomination": {}})
        for section, key in (("contracts", "lifted"), ("emissions", "total")):
            for name, entry in result._document.get(section, {}).items():
                document[section][name]["nomination"] = in_its_scenario["nomination"][name] = entry[key]
        if not result.ok:
            document["notes"].append(f"The first stage has no schedule on the whole model. {result.message}")
        return result
