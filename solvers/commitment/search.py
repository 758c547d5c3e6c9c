"""The loop: the master proposes a commitment, the network checks it, and the best that passes is dispatched."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...audit.schedule import Schedule
from ...data.outages import Outage, outages_of
from ...models.forms import Form
from ..core.job import Best, Job
from .changes import UsersChanges
from .effort import PROOF_GAP, Effort, Work
from .learning import Learning
from .neighbourhoods import Neighbourhoods
from .network import Margins
from .proposal import Proposal
from .tuning import TUNING


@dataclass(frozen=True)
class Dispatched:
    cost: float  # inf unless it has passed the audit
    optimum: Schedule | None
    prices: np.ndarray | None  # of P and of Q by period, if they tell of the network alone
    outages: list[Outage]  # that it had to heed, or failed to survive where other units would


# From a start, with a cost that is good enough, and a test of whether any commitment survives an outage
Dispatch = Callable[[Schedule, float, Callable[[Outage], bool]], Dispatched]


class Search:
    """One search. With no `dispatch` the checks judge each commitment, and with a convex `form` that gives a bound."""

    def __init__(
        self, job: Job, effort: Effort, form: Form, dispatch: Dispatch | None, changes: UsersChanges | None = None
    ) -> None:
        self._job, self._work, self._dispatch = job, Work(effort, job.budget), dispatch
        self.cost, self.rounds, self.dispatches = np.inf, 0, 0  # the cost is that of the best dispatch
        self._is_exact = form.problem == "exact"
        self._say("building the master problem")
        self.learning = Learning(job, form, changes, self._work)
        self.master = self.learning.master
        self._neighbourhoods = Neighbourhoods(job.study, self.master, self._work)
        self._checked: dict[bytes, Schedule | None] = {}  # with the starts for their dispatches
        self._settled: set[bytes] = set()  # dispatched, and dearer than the master says
        self._leaders: list[Proposal] = []  # from which the master starts: the best, and the latest that was checked
        self._last_round = effort.failures
        self.early = Best(job, outages_of(job.study)[0])  # of the schedules that the checks give
        self.latest: Proposal | None = None

    def run(self) -> None:
        if self._dispatch and self._work.has_time_limit and self._job.study.is_ac:
            self._try_all_on()
        self.learning.on_the_relaxation(self._say)
        self._work.keep_time()
        self._say("rounding the relaxation")
        self._check(self._neighbourhoods.rounded())
        while not self._is_over():
            self.rounds += 1
            self._say("committing the units")
            proposal = self._neighbourhoods.improved(self._leaders)
            if proposal is None:
                self._widen()
            elif not self._could_gain(proposal):
                self._pass_over(proposal)
            elif proposal.key not in self._checked and self.learning.has_subproblems:
                self._check(proposal)
            else:  # the master knows its cuts, and has nothing better
                self._evaluate(proposal)

    def gap_of(self, cost: float) -> float:
        """The gap between this cost and the master's bound. It is an estimate in AC, where a cut can be wrong."""
        if self.master.gives_way or not np.isfinite(cost):
            return np.inf
        return max(cost - self.master.bound, 0.0) / (abs(cost) or 1.0)

    @property
    def is_proved(self) -> bool:
        return self.gap_of(self.cost) <= 2 * PROOF_GAP and not self.learning.has_estimates

    def _is_over(self) -> bool:
        work = self._work
        if self.cost == np.inf or self.master.gives_way:
            return self.cost < np.inf or self.rounds >= self._last_round
        if self.gap_of(self.cost) <= work.gap and work.seeks_proof and self.learning.has_estimates:
            self.learning.drop_estimates()
        is_waiting = bool(self._leaders) and self._leaders[-1].key in self._checked and self._job.budget.remaining > 0
        is_stopped = work.is_spent(self.gap_of(self.cost)) or not work.has_time or self._neighbourhoods.is_exhausted
        return self.gap_of(self.cost) <= work.gap or (is_stopped and not is_waiting)

    def _try_all_on(self) -> None:
        """Checks the commitment with every unit on. That is dear, but under a time limit any schedule comes first."""
        self._say("trying every unit on")
        if self.master.relaxed() and (proposal := self._neighbourhoods.dived(self._job.study.periods.unit_auto)):
            self.learning.check(proposal, keep_cuts=False)
            self.early.offer(self.learning.schedule_of(proposal))

    def _check(self, proposal: Proposal | None) -> None:
        """Checks a proposal, and adds the units that the network turns out to need.

        The master's next search starts from it.
        """
        repairs, margins = TUNING.repairs, Margins(len(self._job.study.periods))
        while proposal:
            self.latest = proposal
            self._say("checking the commitment against the network")
            check = self.learning.check(proposal)
            if not check.failed or not repairs or self.master.gives_way:
                start = self.learning.schedule_of(proposal) if self._dispatch else None
                if start and not check.failed:
                    self.early.offer(start)
                self._checked[proposal.key] = start
                self._leaders = [*self._neighbourhoods.best_start, proposal]
                return
            repairs -= 1
            proposal = self._neighbourhoods.repaired(proposal, margins.after(check))

    def _could_gain(self, proposal: Proposal) -> bool:
        is_cheaper = self.cost - proposal.value > TUNING.share_worth_a_round * self._work.gap * abs(proposal.value)
        return is_cheaper and proposal.key not in self._settled

    def _pass_over(self, proposal: Proposal) -> None:
        """Drops a proposal that cannot gain.

        If the whole master has nothing better and cannot learn its cost, it is ruled out.
        """
        self._checked.clear()
        self._work.add_a_dispatch()
        if proposal.key in self._settled and (self._neighbourhoods.is_whole or self.cost == np.inf):
            self.master.exclude(proposal.commitment)

    def _evaluate(self, proposal: Proposal) -> None:
        """Finds a proposal's true cost by a dispatch, or else by its check."""
        if proposal.key not in self._checked:
            self._check(proposal)
        start, began = self._checked.pop(proposal.key, None), self._job.budget.elapsed
        self._leaders = [proposal]
        self._work.add_a_dispatch()
        if self._dispatch is None or start is None:
            check = self.learning.check(proposal)
            if not check.failed:
                self.cost = min(self.cost, proposal.value + check.missed)
            return
        self._say("dispatching")
        self.dispatches += 1
        expected = proposal.value + TUNING.share_worth_a_round * self._work.gap * abs(proposal.value)
        good_enough = -np.inf if self.master.gives_way else expected
        found = self._dispatch(start, good_enough, self.learning.network.can_survive)
        self.cost = min(self.cost, found.cost)
        self.learning.from_a_dispatch(proposal, found.optimum, found.cost < np.inf, found.prices, found.outages)
        if found.cost == np.inf:
            self.master.exclude(proposal.commitment)
        elif found.cost > expected:
            self._settled.add(proposal.key)
        self._work.keep_time(self._job.budget.elapsed - began)

    def _widen(self) -> None:
        """Loosens the master problem after it has given no commitment."""
        self._checked.clear()
        if self.master.bound < np.inf:  # its time or its nodes have run out
            self._job.budget.check()
            self._work.add_a_dispatch()
            self._work.keep_time(0.0 if self.cost == np.inf else None)
        elif self.learning.has_estimates:
            self.learning.drop_estimates()
        elif self.cost == np.inf and self._dispatch and not self.master.gives_way:
            self.master.give_way()
            self._leaders, self._last_round = [], self.rounds + TUNING.rounds_giving_way
        else:
            self._last_round = self.rounds

    def _say(self, what: str) -> None:
        so_far = f"; best {self.cost:,.2f}" if self.cost < np.inf else ""
        if so_far and (gap := self.gap_of(self.cost)) < np.inf:
            so_far += f", gap {gap:.2%}"
        title = "Commitment" if self._is_exact else "Proving a lower bound"
        self._job.budget.stage(f"{title}, round {self.rounds}: {what}{so_far}")
