"""`solve --policy`: a policy's schedule for one future, on the study's whole model, with its audit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...audit.schedule import Schedule
from ...data.errors import InputError
from ...data.first_periods import until
from ...data.futures import Futures
from ...data.offers import Offers
from ...data.outages import Outage
from ...data.scenarios import at_sizes
from ...data.study import Study
from ...results.calendar import checked_firsts
from ...results.policy import Policy
from ...results.verdict import Verdict
from ..backends.budget import Budget
from ..backends.simplex import Simplex
from ..core.job import Job
from ..dispatch.diagnosis import ranked
from ..policy.following import Following
from ..policy.graph import Graph
from ..policy.passes import AllCuts
from ..policy.saved import cuts_from_data, refuse_a_misfit, shut_from_data, start_from_data
from ..security.search import joined_reports
from .defaults import with_defaults
from .refusals import refuse_what_cannot_work
from .verdicts import verdict_on_a_study


@dataclass(frozen=True)
class Follower:
    graph: Graph
    cuts: AllCuts
    start: np.ndarray  # the state that the root hands on
    signed: Futures  # at the policy's sizes, and on the network model that is to be solved

    @classmethod
    def of(
        cls, policy: Policy, study: Study, sizes: Mapping[str, float] | None, network: str | None, budget: Budget
    ) -> "Follower":
        document, file = policy._document, policy._file
        if "stages" not in document:
            raise InputError(f"{file}: its status is {policy.status}, and it holds no policy to follow. Plan again.")
        refuse_a_misfit(study, document["marks"], document["name"], file)
        for name in (name for name, size in (sizes or {}).items() if not np.isclose(size, policy.sizes.get(name, 1.0))):
            raise InputError(
                f"{file}: this policy is for {name} at size {policy.sizes.get(name, 1.0):g}. Leave out --size."
            )
        offers = Offers.of(study if document["offers"] else at_sizes(study, policy.sizes))
        futures, firsts = (
            Futures.of(study, policy.sizes | offers.greatest, document["network_model"]),
            document["overhauls"],
        )
        graph = Graph(futures.with_overhauls(checked_firsts(futures.studies[0], firsts, file)), offers, budget)
        graph = graph.with_shut(shut_from_data(graph, document.get("shut"), file))
        cuts, start = cuts_from_data(graph, document["stages"], file), start_from_data(graph, document["start"], file)
        return cls(graph, cuts, start, Futures.of(study, policy.sizes, network).with_overhauls(firsts))

    def path_of(self, names: str | Sequence[str] | None) -> list[int]:
        path = self.signed.path_of(names)
        for stage in (n for n, s in enumerate(path) if not self.cuts[n + 1][s].is_of_cost.any()):
            raise InputError(
                f"{self.signed.name}: the policy has no plan for {self.signed.scenarios[path[stage]]} in stage "
                f"{stage + 1}, as that had no chance. Give it one under [uncertainty], and plan again."
            )
        return path

    def follow(
        self, job: Job, path: list[int], may_choose_method: bool, may_choose_solver: bool
    ) -> tuple[Job, Verdict]:
        """The job of the study along this path, which may end early, and the verdict on it."""
        futures, budget, whole = self.signed, job.budget, self.signed.along(path)
        following, solved = (
            Following(self.graph, self.cuts, self.start, whole, budget),
            dict[int, tuple[Job, Verdict]](),
        )
        is_alike = not whole.has_network or whole.network_model == self.graph.futures.studies[0].network_model
        is_linear = self.graph.is_exact and is_alike and (may_choose_method or job.method == "price")

        def solve(part: Study) -> Schedule | None:
            own = with_defaults(replace(job, study=part), may_choose_method, may_choose_solver)
            refuse_what_cannot_work(replace(own, settings=replace(own.settings, resume=False, scheduler=None)), None)
            folder = job.settings.out and job.settings.out / "checkpoint" / part.fingerprint[:12]
            resume = job.settings.resume and folder is not None and folder.is_dir()
            verdict = verdict_on_a_study(replace(own, settings=replace(own.settings, out=folder, resume=resume)))
            solved[following.stages] = own, verdict
            return verdict.schedule

        with budget.until_stopped():
            for stage, s in enumerate(path):
                with budget.titled(f"Stage {stage + 1} of {len(path)}"):
                    if not following.take(s, futures.studies[s], None if is_linear else solve):
                        break
        used = solved[0][0] if solved else replace(job, method="price", backend=Simplex())
        job = replace(used, study=until(whole, futures.edges[len(path)]), settings=job.settings)
        verdicts = [verdict for _, verdict in solved.values()]
        verdict = self._verdict(job, following, path, verdicts)
        sections = {"future": [futures.scenarios[s] for s in path], **verdict.sections}
        sections |= {"overhauls": [each.first for each in whole.overhauls]} if whole.overhauls else {}
        sections |= {key: each.sections[key] for each in verdicts for key in ("dispatch",) if key in each.sections}
        notes = [f"Stage {n + 1}: {note}" for n, each in enumerate(verdicts) for note in each.notes]
        return job, replace(verdict, sections=sections, notes=notes)

    def _verdict(self, job: Job, following: Following, path: list[int], verdicts: list[Verdict]) -> Verdict:
        futures, stage = self.signed, following.stages
        if stage < len(path):
            if not job.budget.remaining:
                return Verdict("failed", f"{job.budget.reason} in stage {stage + 1}. {job.settings.how_to_go_on}")
            last = verdicts[stage] if verdicts[stage:] else Verdict("infeasible", "Its limits cannot be met.")
            where = f"{futures.describe(stage)}, in the scenario {futures.scenarios[path[stage]]}"
            return Verdict(last.status, f"There is no schedule for {where}. {last.message}", findings=last.findings)
        schedule, sections = following.priced(job.study), {}
        outages: Sequence[Outage] = ()
        if job.study.security:
            rows = (np.arange(*futures.edges[n : n + 2]) for n in range(stage))
            parts = [(own, own - own[0], each.sections["security"]) for own, each in zip(rows, verdicts, strict=True)]
            sections["security"], outages = joined_reports(job.study, parts)
        if not (audit := job.audit(schedule, outages)).passed:
            future = futures.describe_path(path)
            return Verdict(
                "infeasible", f"The policy breaks a limit in the future {future}.", findings=ranked(audit.violations)
            )
        message = "This is the policy's schedule, in which no stage has seen a later one."
        return Verdict("feasible", message, schedule, audit, sections=sections)
