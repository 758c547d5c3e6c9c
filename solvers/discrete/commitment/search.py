"""The MILP proposes states, the network corrects it, and each proposal that survives is dispatched in AC."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np

from ....audit.schedule import Schedule
from ....data.features import has_steps_or_valleys
from ....data.outages import Outage
from ....models.components import Block, entries
from ....models.states import set_states, states_in
from ...backends.mip import Effort
from ...common.attempt import Attempt
from ...common.job import Job
from ...common.start import starting_point
from ...common.transfer import write_schedule
from .changes import UsersChanges
from .cuts import Plan
from .planner import Planner
from .probe import Probe, bus_prices
from .proposals import neighbourhoods, pace_of

Dispatch = Callable[[Job], Attempt]  # solves the model for a job whose study has all its states given

_STATES = "the units that run"
_PROVED = 1e-6
_MOST_LP_ROUNDS, _MOST_REPAIRS, _MOST_FAILURES = 12, 6, 40
_TWO_WAY_STEPS = 8
_DEAR_DIVE = 0.03  # above the relaxation
# The share of a period's load that a plan may lack: for the relaxation to be good enough, and to be worth an AC solve
_ROUGH_LACK, _FINE_LACK = 2e-3, 2e-4


@dataclass(frozen=True)
class _Found:
    on: np.ndarray
    schedule: Schedule
    attempt: Attempt
    cost: float


def solve_with_commitment(job: Job, model: Block, dispatch: Dispatch) -> Attempt:
    """The search dispatches with the plain solver. The method then dispatches the best states."""
    search = _Search(job, model, dispatch)
    with job.budget.until_stopped():
        search.run()
        return search.finished()
    return search.abandoned()


class _Search:
    def __init__(self, job: Job, model: Block, dispatch: Dispatch) -> None:
        self._job, self._study, self._model, self._dispatch = job, job.study, model, dispatch
        self._changes = UsersChanges(model)
        self._probe = Probe(job, self._changes)
        self._pace = pace_of(job)
        self._best: _Found | None = None
        self._last = job.study.periods.unit_on  # the latest states that were proposed
        self._bound = -np.inf  # of the MILP, whose cuts hold only as far as each AC solve was a global optimum
        self._tried: set[bytes] = set()
        self._outages: dict[Outage, None] = {}  # those that have called for a change of the dispatch
        self._rounds = self._widenings = 0

    @property
    def _gap(self) -> float:
        return max(0.0, 1 - self._bound / self._best.cost) if self._best and self._best.cost > 0 else np.inf

    @property
    def _is_close_enough(self) -> bool:
        return self._best is not None and self._best.cost - self._bound <= self._pace.gap * abs(self._best.cost)

    def _say(self, what: str) -> None:
        so_far = f"; best {self._best.cost:,.2f}, gap {self._gap:.2%}" if self._best else ""
        self._job.budget.stage(f"Commitment, round {self._rounds}: {what}{so_far}")

    @property
    def _is_hurried(self) -> bool:
        """Under a time limit, a first schedule matters more than a good one."""
        return self._best is None and self._job.budget.remaining < 6 * self._job.budget.elapsed

    def run(self) -> None:
        self._say("building the MILP")
        planner = Planner(self._job, self._probe, self._changes)
        self._relax(planner)
        last_round = _MOST_FAILURES
        while self._rounds < last_round and not self._is_close_enough and not self._must_finish:
            self._rounds += 1
            is_first = self._best is None
            plan = self._propose(planner)
            if plan is None and (self._best or planner.gives_way):
                return
            if plan is None:
                planner.gives_way, last_round = True, self._rounds + 3
            elif self._is_promising(plan):
                self._examine(planner, plan)
            elif not self._pace.is_local:
                planner.exclude(plan.on)
            if is_first and self._best:
                planner.gives_way, last_round = False, self._rounds + self._pace.rounds

    @property
    def _must_finish(self) -> bool:
        """Under a time limit, some time is left for the last dispatch."""
        return self._best is not None and self._job.budget.remaining < 0.15 * self._job.budget.elapsed

    def _relax(self, planner: Planner, most_rounds: int = _MOST_LP_ROUNDS) -> Plan | None:
        """The LP, solved again with new cuts until it lacks little."""
        plan = None
        for n in range(1, most_rounds + 1):
            self._say("learning the network" + (f" (relaxed cost {plan.value:,.0f})" if plan else ""))
            if (plan := planner.relaxed()) is None:
                return None
            self._raise_bound(planner, plan.value)
            if n == most_rounds or (n > 2 and self._is_hurried) or self._learn_roughly(planner, plan) <= _ROUGH_LACK:
                break
        return plan

    def _learn_roughly(self, planner: Planner, plan: Plan) -> float:
        """AC solves are spent only once what is known has no more to say; and not at all after an earlier job's."""
        lack = planner.recall(plan)
        return lack if lack > _ROUGH_LACK or self._job.facets else planner.learn(plan)

    def _raise_bound(self, planner: Planner, bound: float) -> None:
        if not planner.gives_way:
            self._bound = max(self._bound, bound)

    def _propose(self, planner: Planner) -> Plan | None:
        """None if no states are left."""
        pace, best = self._pace, self._best.on if self._best else None
        effort, free = Effort(pace.gap / 4, pace.nodes), None
        if pace.is_local and (relaxed := self._relax(planner, 1)):
            self._widenings += best is not None
            if self._widenings <= 1 and (plan := self._near_the_relaxation(planner, relaxed)):
                return plan
            if best is not None:
                free = next(
                    islice(neighbourhoods(self._study, relaxed.on, best), max(self._widenings - 2, 0), None), None
                )
        self._say(f"choosing {(self._study.periods.unit_auto if free is None else free).sum():,} states")
        plan = planner.whole(effort, best, free)
        if free is None and (plan or not pace.is_local):
            self._raise_bound(planner, plan.bound if plan else np.inf if self._best else -np.inf)
        return plan

    def _near_the_relaxation(self, planner: Planner, relaxed: Plan) -> Plan | None:
        """A dive, the second more careful; and if that is dear, the MILP over the units that it has changed."""
        self._say("rounding the relaxation")
        dived = planner.dive(_TWO_WAY_STEPS * (5 if self._best else 1))
        start = (dived or relaxed).on > 0.5
        if dived and (self._is_hurried or dived.value - relaxed.value <= _DEAR_DIVE * abs(dived.value)):
            return dived
        free = next(neighbourhoods(self._study, relaxed.on, start))
        return planner.whole(Effort(self._pace.gap / 2, 1), start, free) or dived

    def _is_promising(self, plan: Plan) -> bool:
        could_be_better = self._best is None or plan.value < self._best.cost - self._pace.gap / 20 * abs(
            self._best.cost
        )
        return could_be_better and (plan.on > 0.5).tobytes() not in self._tried

    def _repaired(self, planner: Planner, plan: Plan) -> Plan | None:
        """With the units added that the network turns out to need; None if that does not do."""
        doubtful = list(range(len(plan.on)))
        for _ in range(_MOST_REPAIRS):
            self._say("checking the states against the network")
            if self._pace.is_local and not self._outages:
                doubtful = planner.check(plan, doubtful)
            elif planner.learn(plan, self._outages) <= _FINE_LACK:
                break
            repaired = planner.dive(_TWO_WAY_STEPS, at_least=plan.on)
            if repaired is None or not self._is_promising(repaired):
                return None
            doubtful = sorted({*doubtful, *np.flatnonzero((repaired.on != plan.on).any(axis=1)).tolist()})
            plan = repaired
            if not doubtful:
                break
        return plan

    def _examine(self, planner: Planner, proposal: Plan) -> None:
        self._last = proposal.on > 0.5
        if (plan := self._repaired(planner, proposal)) is None:
            return
        self._last = on = plan.on > 0.5
        self._say("dispatching in AC")
        self._tried.add(on.tobytes())
        attempt = self._dispatched(on, replace(self._job, method="direct"), plan)
        self._note_outages(attempt)
        holds = self._keep(on, attempt)
        if not holds:
            planner.learn(plan, self._outages)
            planner.exclude(on)
        if attempt.optimum:
            is_plain = self._study.has_network and not entries(self._model, "after_outage") and not self._changes.unseen
            prices = bus_prices(self._model, self._study, attempt.duals) if is_plain and attempt.duals else None
            planner.learn_from(attempt.optimum, prices, holds)

    def _dispatched(self, on: np.ndarray, job: Job, plan: Plan | None = None) -> Attempt:
        """From the plan's outputs; without one, this is the last dispatch, and it is diagnosed if it fails."""
        committed = self._study.committed(on)
        set_states(self._model, self._study, on)
        if plan is None and self._best:
            start = self._best.schedule
        else:
            start = starting_point(committed, plan.p * committed.network.base_mva if plan else None)
        write_schedule(self._model, committed, start)
        with self._changes.within_states(committed):
            return self._dispatch(replace(job, study=committed, is_trial=job.is_trial or plan is not None))

    def _lost(self, attempt: Attempt) -> list[Outage]:
        """The outages that could not be survived with these states."""
        report: Any = attempt.sections.get("security") or {"unsurvivable": {}}
        position = self._study.network.branches.position
        return [(position[name], t - 1) for name, periods in report["unsurvivable"].items() for t in periods]

    def _note_outages(self, attempt: Attempt) -> None:
        position = self._study.network.branches.position
        modelled = [(position[name], t - 1) for name, t in entries(self._model, "after_outage")]
        self._outages |= dict.fromkeys([*modelled, *filter(self._probe.can_survive, self._lost(attempt))])

    def _keep(self, on: np.ndarray, attempt: Attempt) -> bool:
        """Whether the states have a schedule."""
        if (
            not attempt.optimum
            or attempt.unmet
            or attempt.findings
            or any(each in self._outages for each in self._lost(attempt))
        ):
            return False
        audit = self._job.audit(attempt.optimum, attempt.outages)
        if audit.passed and (self._best is None or audit.objective < self._best.cost):
            self._best = _Found(on, attempt.optimum, attempt, audit.objective)
        return audit.passed

    def finished(self) -> Attempt:
        best = self._best
        if best is None:
            last = self._dispatched(self._last, self._job)
            return replace(last, unproved=(_STATES, *last.unproved))
        last = self._last_dispatch(best)
        unproved = () if self._gap <= _PROVED else (_STATES,)
        return replace(
            self._described(last), fallbacks=(*last.fallbacks, best.schedule), unproved=(*unproved, *last.unproved)
        )

    def _last_dispatch(self, best: _Found) -> Attempt:
        job = self._job
        was_quick = has_steps_or_valleys(self._study)
        if job.method == "direct" and not was_quick and np.array_equal(best.on, states_in(self._model, self._study)):
            return best.attempt
        self._say("the last dispatch")
        last = self._dispatched(best.on, job)
        job.budget.check()
        if last.optimum and job.audit(last.optimum).objective > best.cost + job.tolerance * abs(best.cost):
            write_schedule(self._model, self._study.committed(best.on), best.schedule)
            return best.attempt.noting("The method ended at a dearer local optimum, so this is the search's own.")
        return last

    def abandoned(self) -> Attempt:
        if self._best is None:
            return Attempt()
        return replace(self._described(self._best.attempt), converged=False, message="stopped")

    def _described(self, attempt: Attempt) -> Attempt:
        gap = self._gap if np.isfinite(self._gap) else None
        search = {"rounds": self._rounds, "ac_solves": len(self._tried), "estimated_gap": gap}
        return replace(
            attempt, sections={**attempt.sections, "commitment": search}, facets=self._probe.facets.worth_keeping()
        )
