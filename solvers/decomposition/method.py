"""The loop of the method `price`: schedule every block, and then solve again those that promise a gain.

It is a Dantzig-Wolfe decomposition whose blocks get targets as well as prices, so that their answers need no blending.
"""

from dataclasses import replace

import numpy as np

from ...audit.audit import Audit
from ...audit.findings import OF_RESOURCES, Finding, Kind
from ...audit.fuel import split_fuel
from ...audit.schedule import Schedule
from ...data.errors import listing
from ...data.features import RESOURCES, Feature, features_of, has_steps_or_nonconvex_costs
from ...data.study import Study
from ..core.attempt import Attempt
from ..core.job import Best, Job
from ..core.method import DECIDED_BY_SEARCHES, StudyMethod
from ..dispatch.diagnosis import ranked
from ..dispatch.outputs import by_merit
from ..parallel.runner import Runner, runner_for
from ..searches import attempt_on_a_model
from .coordination import Coordination
from .cutting import Cutting, across_boundaries, first_cutting, in_pairs, in_time, is_linked
from .master import Contradiction
from .passes import Failure
from .tuning import TUNING

_HONOURED = (
    RESOURCES  # by the master problem
    | {Feature.COMMITMENT, Feature.CYCLING, Feature.RAMPS, Feature.STORAGE}  # carried over the boundaries, in frames.py
    | {Feature.RESERVES, Feature.UNSERVED, Feature.CONTROLS, Feature.STEPS, Feature.NONCONVEX, Feature.SECURITY}
)


def least_gain_of(study: Study) -> float:
    """The share of the cost that a further pass over the blocks must promise."""
    if not DECIDED_BY_SEARCHES.isdisjoint(features_of(study)):
        return TUNING.least_gain_if_discrete
    return TUNING.least_gain_if_linked if is_linked(study) else TUNING.least_gain


def is_cut(study: Study) -> bool:
    """Whether cutting the study loses something, and yet it is too long for one block."""
    return _is_better_whole(study) and len(in_time(study).blocks) > 1


def _is_better_whole(study: Study) -> bool:
    """Whether the study has links in time or discrete choices, which prices alone cannot settle."""
    return is_linked(study) or not DECIDED_BY_SEARCHES.isdisjoint(features_of(study))


def _solve(job: Job) -> Attempt:
    has_corners = any(unit.fuel.points for unit in job.study.network.units)  # at which the burn jumps with its price
    if (_is_better_whole(job.study) or has_corners) and len(in_time(job.study).blocks) == 1:
        whole = attempt_on_a_model(replace(job, method=job.dispatch))
        attempt = whole.noting("The study is one block, so it was solved whole.")
    else:
        with runner_for(job) as runner:
            if job.settings.resume and runner.checkpoints and runner.checkpoints.is_empty:
                job.budget.notes.append("There was no checkpoint to resume, so the run started afresh.")
            cutting = first_cutting(job.study)
            attempt = _Run(job, cutting, runner).attempt()
        if not job.budget.remaining:
            attempt = attempt.noting(job.settings.how_to_go_on)
    return replace(attempt, sections={**attempt.sections, "dispatch": job.dispatch})


class _Run:
    def __init__(self, job: Job, cutting: Cutting, runner: Runner) -> None:
        self._job, self._cutting, self._share_to_gain = job, cutting, least_gain_of(job.study)
        self._blocks = Coordination(job, runner, cutting)
        self._priced, self._unpriced = Best(job), Best(job)
        self._latest: Audit | None = None
        self._is_settled = False  # whether the dispatches ended because no block promised a gain

    def attempt(self) -> Attempt:
        is_finished, failures = False, []
        try:
            with self._job.budget.until_stopped():
                failures = self._blocks.first_pass()
                if not failures:
                    self._improve()
                is_finished = True
            if not is_finished and self._blocks.so_far.known.all():
                self._audit()
        except Contradiction:
            return _contradicted(self._job)
        if failures:
            return _failed(self._job.study, failures, bool(self._cutting.lanes))
        return self._described(is_finished)

    def _improve(self) -> None:
        self._audit()
        if not self._job.study.has_auto_units:
            self._dispatch()
            return
        for repair in range(TUNING.repairs + 1):
            if repair:
                self._commit_again(in_time(self._job.study), np.zeros(0, dtype=int), self._least_gain)
            else:
                self._follow_the_prices()
                self._win_back_the_boundaries()
            self._blocks.hold_commitment()
            self._dispatch()
            if self._priced.schedule:
                return

    def _follow_the_prices(self) -> None:
        """Commits again where prices have moved.

        The first ones were the merit order's, which knows no network and no start.
        """
        assert self._latest
        least_gain = TUNING.least_gain_of_repricing * abs(self._latest.objective)
        for _ in range(TUNING.repricings):
            if not self._commit_again(in_time(self._job.study), np.zeros(0, dtype=int), least_gain):
                return

    def _win_back_the_boundaries(self) -> None:
        """Commits again across the boundaries. Of many blocks, only the first of each lane is in doubt enough."""
        study, cutting = self._job.study, self._cutting
        firsts = np.array([block.own[0] for block in cutting.blocks])
        if len(firsts) > TUNING.few_blocks:
            self._commit_again(across_boundaries(study), firsts[[lane[0] for lane in cutting.lanes[1:]]], np.inf)
            return
        if study.periods.unit_auto.sum() > TUNING.few_states:
            self._commit_again(across_boundaries(study), firsts[1:], np.inf)
            return
        for _ in range(TUNING.rounds_over_states):
            gains = [self._commit_again(in_pairs(study, is_shifted), firsts, np.inf) for is_shifted in (False, True)]
            if not any(gains):
                return

    def _commit_again(self, cutting: Cutting, wanted: np.ndarray, least_gain: float) -> bool:
        """Runs one pass, and returns whether it has gained.

        Each block counts on the rest to make up for it, so a pass can lose.
        """
        before, go_back = self._latest, self._blocks.way_back()
        if not self._blocks.commit_again(cutting, wanted, least_gain):
            return False
        has_gained, after = self._audit(), self._latest
        if before and after and before.passed and not (after.passed and after.objective <= before.objective):
            go_back()
            self._latest = before
        return has_gained

    def _dispatch(self) -> None:
        """Dispatches until nothing more is gained.

        While there is no schedule the blocks grow, as neighbours may leave no way through.
        """
        in_vain = 0
        for n in range(TUNING.dispatch_passes):
            stretch = 1 if self._priced.schedule else 2**in_vain
            is_too_dear = in_vain * len(self._job.study.periods) > TUNING.periods_in_vain
            if in_vain > TUNING.patience or (is_too_dear and self._priced.schedule):
                return
            self._is_settled = not self._blocks.dispatch_again(n % 2 == 1, stretch, self._least_gain)
            if self._is_settled:
                return
            in_vain = 0 if self._audit() else in_vain + 1

    @property
    def _least_gain(self) -> float:
        assert self._latest
        return self._share_to_gain * abs(self._latest.objective)

    def _audit(self) -> bool:
        """Audits the whole schedule, and returns whether it is notably cheaper than the best, or nearer to passing."""
        self._job.budget.stage("Auditing the whole schedule")
        schedule, before = self._blocks.schedule(), self._latest
        best = self._priced if self._blocks.so_far.is_dispatched.all() else self._unpriced
        cost = best.audit.objective if best.audit else np.inf
        self._latest = audit = best.offer(schedule, self._blocks.so_far.outages)
        if self._blocks.trace:
            self._blocks.trace[-1]["cost"] = audit.total_cost
        if audit.passed:
            return audit.objective < cost - self._least_gain
        return cost == np.inf and (before is None or audit.max_violation < before.max_violation / 2)

    def _described(self, is_finished: bool) -> Attempt:
        study, so_far, best = self._job.study, self._blocks.so_far, self._priced.schedule
        attempt = Attempt(best, is_finished and best is not None, outages=so_far.outages, trace=self._blocks.trace)
        attempt = replace(attempt, fallbacks=self._unpriced.schedules)
        if is_finished and best is None and self._latest:
            findings = () if self._unpriced.schedule else ranked(self._latest.violations)
            attempt = replace(attempt, message="the blocks do not meet the limits that tie them", findings=findings)
        if study.security:
            attempt = replace(attempt, sections={"security": so_far.security})
            if lost := so_far.security["unsurvivable"]:
                attempt = attempt.noting(f"The schedule is not secure against the loss of {', '.join(lost)}.")
        doubts = {
            "what lies at the boundaries of its blocks": is_linked(study) or study.has_auto_units,
            "the steps and valleys in its blocks": has_steps_or_nonconvex_costs(study),
            "short and long windows": self._blocks.has_chosen_windows,
            "how its blocks share the resources": self._blocks.plans_means or not self._is_settled,
        }
        return replace(attempt, unproved={what: np.inf for what, is_open in doubts.items() if is_open})


def _contradicted(job: Job) -> Attempt:
    """The failure of a study whose resources' limits contradict each other.

    Any schedule breaks some, and so names them.
    """
    any_schedule = replace(Schedule.flat(job.study), p_mw=by_merit(job.study))
    any_schedule = replace(any_schedule, drawn=split_fuel(job.study, any_schedule, {}))
    findings = [each for each in job.audit(any_schedule).violations if each.kind in OF_RESOURCES]
    return Attempt(message="the limits of the contracts contradict each other", findings=ranked(findings))


def _failed(study: Study, failures: list[Failure], is_one_span: bool) -> Attempt:
    failures = sorted(failures, key=lambda each: each.rows[0])[: 1 if is_one_span else None]
    rows, periods = np.sort(np.concatenate([each.rows for each in failures])).tolist(), study.periods
    where = listing(map(periods.describe, rows))
    if is_one_span:
        where = f"the block from {periods.describe(rows[0])} to {periods.describe(rows[-1])}"
    findings = sorted((finding for each in failures for finding in each.findings), key=lambda each: each.size)
    worst = {(each.kind, each.element): each for each in findings}
    text = f"No schedule was found for {where}."
    summary = Finding(Kind.FAILED_PERIODS, "the solver", rows[0] + 1, len(rows), "periods", 0.0, text)
    return Attempt(message="some periods could not be scheduled", findings=[*ranked(list(worst.values())), summary])


PRICE = StudyMethod(solve=_solve, honours=_HONOURED, bytes_per_element=0, takes_workers=True)
