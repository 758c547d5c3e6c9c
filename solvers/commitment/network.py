"""Checks a proposal against the network, one subproblem a period, and says in cuts what the master has missed."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ...audit.schedule import OPERATING_POINT, Schedule
from ...data.controls import STEP_KEYS
from ...data.outages import Outage, after_outages, redispatch_mw
from ...models.forms import Form
from ..core.cut_pool import CutPool, NetworkCut
from ..core.job import Job
from ..parallel.forks import on_all_cores
from .changes import UsersChanges
from .cuts import Injections
from .marginal_costs import MarginalCosts
from .proposal import Cut, Proposal
from .subproblem import NO_SLACK_PU, Answer, Question, Subproblem
from .tuning import TUNING

Case = tuple[int | None, int]  # the branch that is lost, if any, and the period


@dataclass(frozen=True)
class Check:
    cuts: list[Cut]
    failed: list[int]  # the periods that needed slack, or a part of an idle unit
    shortfalls: np.ndarray  # by period: by how much the proposal breaks the feasibility cut, if there is one
    missed: float  # about how much dearer the network makes the proposal


class Margins:
    """What each period's cuts must have to spare in a repair.

    Cuts close in on the network's limits from outside, and never quite arrive. So a repair aims inside them.
    """

    def __init__(self, periods: int) -> None:
        self._margins, self._has_failed = np.zeros(periods), np.zeros(periods, dtype=bool)

    def after(self, check: Check) -> np.ndarray:
        """The margins after this check. A period that fails again has its margin doubled, and its shortfall added."""
        fails = check.shortfalls > 0
        self._margins = np.where(fails & self._has_failed, 2 * self._margins + check.shortfalls, self._margins)
        self._has_failed |= fails
        return self._margins


class Network:
    """The subproblems of all periods.

    In a convex form its cuts are proved. Otherwise they hold as far as each local optimum is a global one.
    """

    def __init__(self, job: Job, form: Form, changes: UsersChanges | None, injections: Injections) -> None:
        self._study, self._budget, self._form = job.study, job.budget, form
        self._changes, self._injections = changes, injections
        self._subproblems: dict[object, Subproblem] = {}
        self._answers: dict[Case, Answer] = {}  # the latest
        self._states: dict[object, np.ndarray | None] = {}  # of the solver, by subproblem: where a new period starts
        self.outages: dict[Outage, None] = {}  # those that have called for a change of the dispatch
        self.pool = CutPool(job.known_cuts)
        periods = range(len(job.study.periods))
        is_inexact = job.study.is_ac or bool(job.study.network.controls)
        self._in_doubt = [t for t in periods if is_inexact or self._is_changed(t)]  # the master cannot judge them
        self.periods = list(self._in_doubt)  # that are checked
        self._topologies = [self._topology(t) for t in periods]

    def _is_changed(self, t: int) -> bool:
        return self._changes is not None and self._changes.touch_network(t)

    def _topology(self, t: int) -> bytes | None:
        """The key of a period's topology, or None if what holds in this period need not hold in another."""
        study = self._study
        if study.network.buses.load_depends_on_voltage.any() or self._is_changed(t):
            return None
        return np.packbits(np.r_[study.topology.branch_on[t], study.topology.bus_on[t]]).tobytes()

    def recall(self, point: Proposal) -> Iterator[Cut]:
        """The cut of each period that the point breaks most, of those that any period has given."""
        for topology in filter(None, dict.fromkeys(self._topologies[t] for t in self._in_doubt)):
            periods = [t for t in self._in_doubt if self._topologies[t] == topology]
            low, high = np.stack([self._injections.at_buses(point, t) for t in periods], axis=1)
            for n, known in self.pool.most_broken(topology, low, high, by=TUNING.recall_if_broken_pu).items():
                yield self._injections.cut(periods[n], known.weights, known.level)

    def check(self, point: Proposal, room: np.ndarray, costs: MarginalCosts, with_cuts: bool) -> Check:
        """Solves each period's subproblem, with each unit free within its `room`.

        A commitment is checked after the outages too.
        """
        questions = {(None, t): self._question(point, t, room[:, t], costs) for t in self.periods}
        asked = {case: each for case, each in questions.items() if not self._is_answered(case, each, point)}
        answers = self._answered(asked)
        latest = dict(answers)
        if point.is_integer:
            again = self._answered({case: _for_feasibility(asked[case]) for case, each in answers if not each.holds})
            answers, latest = answers + again, latest | dict(again)
        if point.is_integer and self._form.problem == "exact":
            self._drop_traces({case: asked[case] for case, each in latest.items() if each.holds and each.has_a_trace})
        cuts, failed, shortfalls, missed = [], [], np.zeros(len(point.on)), 0.0
        for (_, t), answer in answers:
            broken_by = answer.level - (answer.prices * self._injections.at_buses(point, t)).max(axis=0).sum()
            if answer is latest[None, t] and not answer.holds:
                failed.append(t)
                shortfalls[t] = max(broken_by, 0.0) / np.abs(answer.prices).max()
            # Losses are convex, so a cut that bars a surplus holds only near its own point.
            if with_cuts and broken_by > 0 and (point.is_integer or _asks_for_power(answer.prices)):
                missed += broken_by * costs.money * self._study.periods.hours[t]
                cuts.append(self.cut(t, answer.prices, answer.level))
        more_cuts, more_failed = self._check_outages(point) if point.is_integer and self.outages else ([], [])
        return Check(cuts + more_cuts, sorted({*failed, *more_failed}), shortfalls, missed)

    def _drop_traces(self, questions: dict[Case, Question]) -> None:
        """Solves again without the traces of idle units that the solver leaves.

        An answer that needs its trace keeps it.
        """
        before = dict(self._answers)
        answers = self._answered({case: replace(each, idle=0 * each.idle) for case, each in questions.items()})
        self._answers = before | {case: answer for case, answer in answers if answer.holds}

    def cut(self, t: int, prices: np.ndarray, level: float) -> Cut:
        """The cut of these prices. It is kept for other periods too, unless it bars a surplus."""
        size = float(np.abs(prices).max())
        if (topology := self._topologies[t]) and (_asks_for_power(prices) or self._form.problem == "convex"):
            self.pool.add(NetworkCut(topology, prices / size, level / size))
        return self._injections.cut(t, prices / size, level / size)

    def _question(self, point: Proposal, t: int, room: np.ndarray, costs: MarginalCosts) -> Question:
        own = self._injections
        ranges = own.p_ranges(point, t, room), own.q_ranges(point, t)
        idle, limits = (1 - point.on[t]) * self._study.periods.unit_auto[t], own.p_limits[:, t]
        added_costs = costs.of_running[:, t]
        if point.is_integer:
            added_costs = added_costs + TUNING.penalty_on_adding * np.abs(np.r_[limits, own.q_limits.clip(-1, 1)]).max(
                axis=0
            )
        return Question(
            *ranges,
            own.served(point, t),
            costs.slopes[t],
            costs.curvatures[t],
            TUNING.slack_penalty,
            idle,
            limits,
            added_costs,
        )

    def _is_answered(self, case: Case, question: Question, point: Proposal) -> bool:
        """Whether the latest answer is an operating point for this commitment too. A bound needs more: the best."""
        last, base = self._answers.get(case), self._study.network.base_mva
        if last is None or not last.holds or not point.is_integer or self._form.problem == "convex":
            return False
        pairs = (last.point.p_mw[0] / base, question.p_ranges), (last.point.q_mvar[0] / base, question.q_ranges)
        are_within = all(np.allclose(each, np.clip(each, *ranges), 0, 1e-7) for each, ranges in pairs)
        return are_within and np.array_equal(last.loads, question.loads)

    def _check_outages(self, point: Proposal) -> tuple[list[Cut], list[int]]:
        study, own = self._study, self._injections
        committed, questions, rooms = study.committed(point.commitment), {}, {}
        for k, t in self.outages:
            rooms[k, t] = room = redispatch_mw(study, after_outages(committed, [(k, t)]))[0] / study.network.base_mva
            ranges = own.p_ranges(point, t, np.array([room, room])), own.q_ranges(point, t, after_outage=True)
            questions[k, t] = _for_any_operating_point(*ranges, own.served(point, t))
        cuts, failed = [], []
        for (k, t), answer in self._answered(questions):
            if not answer.holds:
                cuts.append(own.cut_after_outage(t, answer.prices, answer.level, point, rooms[k, t]))
            if answer.slack > NO_SLACK_PU + TUNING.slack_after_outage * np.abs(questions[k, t].loads[0]).sum():
                failed.append(t)
        return cuts, failed

    def can_survive(self, outage: Outage) -> bool:
        """Whether the network could survive the outage, with each `auto` unit free between off and its limits."""
        study, t = self._study, outage[1]
        auto = study.periods.unit_auto[t]
        ranges = self._injections.p_limits[:, t].copy(), self._injections.q_limits * study.periods.unit_on[t]
        for low, high in ranges:
            low[auto], high[auto] = np.minimum(low[auto], 0), np.maximum(high[auto], 0)
        loads = np.array([study.periods.load_mw[t], study.periods.load_mvar[t]]) / study.network.base_mva
        answers = self._answered({outage: _for_any_operating_point(*ranges, loads)})
        return study.unserved_price is not None or any(answer.holds for _, answer in answers)

    def _answered(self, questions: Mapping[Any, Question]) -> list[tuple[Any, Answer]]:
        """The subproblems' answers, found side by side.

        The first period of each topology goes ahead, as the start of the others.
        """
        keys = {case: self._key(case) for case in questions}
        first = {key: case for case, key in reversed(keys.items()) if key not in self._states}
        found = self._solved({case: questions[case] for case in first.values()}, keys)
        self._states |= {key: found[case].state if case in found else None for key, case in first.items()}
        found |= self._solved({case: each for case, each in questions.items() if case not in first.values()}, keys)
        self._answers = {case: each for case, each in self._answers.items() if case not in questions} | found
        return [(case, found[case]) for case in questions if case in found]

    def _solved(self, questions: dict[Case, Question], keys: dict[Case, object]) -> dict[Case, Answer]:
        calls = []
        for case, question in questions.items():
            start = self._answers[case].state if case in self._answers else self._states.get(keys[case])
            calls.append(partial(self._subproblem(case, keys[case]).solve, question, start, self._budget))
        answers = zip(questions, on_all_cores(calls, self._budget), strict=True)
        return {case: answer for case, answer in answers if answer}

    def _key(self, case: Case) -> object:
        (lost, t), topology = case, self._study.topology
        own = t if lost is None and self._is_changed(t) else None
        return topology.branch_on[t].tobytes(), topology.bus_on[t].tobytes(), lost, own

    def _subproblem(self, case: Case, key: object) -> Subproblem:
        if key not in self._subproblems:
            lost, t = case
            period = self._study.select([t]) if lost is None else after_outages(self._study, [(lost, t)])
            with self._budget.preparing("build"):
                subproblem = Subproblem(period, self._form, np.flatnonzero(self._study.periods.ever_auto).tolist())
            if self._changes and lost is None and self._is_changed(t):
                self._changes.copy_to_period(t, subproblem.model)
            subproblem.compile(self._budget)
            self._subproblems[key] = subproblem
        return self._subproblems[key]

    def operating_points(self, flat: Schedule) -> tuple[Schedule, np.ndarray, np.ndarray]:
        """`flat` with the latest answers in it; by period their net injections of P; and the periods that have one."""
        point, injections = flat.copy(), np.zeros(flat.vm_pu.shape)
        periods = np.array([t for t in self.periods if (None, t) in self._answers], dtype=int)
        for t in periods.tolist():
            answer = self._answers[None, t]
            injections[t] = answer.injections[: len(self._study.network.buses)]
            for name in (*OPERATING_POINT, *STEP_KEYS):
                getattr(point, name)[t] = getattr(answer.point, name)[0]
        return point, injections, periods


def _asks_for_power(prices: np.ndarray) -> bool:
    return bool(prices[: len(prices) // 2].sum() > 0)


def _for_feasibility(question: Question) -> Question:
    """The question almost without costs.

    A cut with costs in it can be met by paying more, where only another unit will do.
    """
    return replace(
        question, slopes=TUNING.faint_costs * question.slopes, curvatures=TUNING.faint_costs * question.curvatures
    )


def _for_any_operating_point(p_ranges: np.ndarray, q_ranges: np.ndarray, loads: np.ndarray) -> Question:
    """Benders' feasibility subproblem, which has no cost but that of slack."""
    nothing = np.zeros(p_ranges.shape[1])
    return Question(p_ranges, q_ranges, loads, nothing, nothing, 1.0, nothing, 0 * p_ranges, 0 * p_ranges)
