"""States for one of many blocks: dives on the relaxation, checked against the network, with no AC dispatch between."""

from collections.abc import Sequence

import numpy as np

from ...common.facets import Facet
from ...common.job import Job
from .cuts import Plan
from .planner import Planner
from .probe import Probe

_MOST_LP_ROUNDS, _MOST_REPAIRS = 10, 4
_ROUGH_LACK = 4e-3  # of a period's load
_TWO_WAY_STEPS = (6, 25, 0, 50)  # of each dive in turn
_MARGIN = 0.3


class QuickChoice:
    def __init__(self, job: Job, decided: slice) -> None:
        self._job, self._decided = job, np.arange(len(job.study.periods))[decided].tolist()
        self._probe = Probe(job)
        self._planner = Planner(job, self._probe, decided=decided)

    @property
    def facets(self) -> Sequence[Facet]:
        return self._probe.facets.worth_keeping()

    @property
    def state_values(self) -> np.ndarray:
        """In the decided periods."""
        return self._planner.state_values()[self._decided]

    def plan(self, dives: int) -> Plan | None:
        """The best of so many dives."""
        self._relax()
        plans: list[Plan] = []
        for steps in _TWO_WAY_STEPS[:dives]:
            dived = self._planner.relaxed() and self._planner.dive(steps)
            if dived and all(dived.value < each.value for each in plans):
                plans.append(self._repaired(dived, self._decided))
        return min(plans, key=lambda each: each.value, default=None)

    def _relax(self) -> None:
        """With an earlier block's facets it needs no AC solve."""
        planner = self._planner
        for _ in range(_MOST_LP_ROUNDS):
            if (plan := planner.relaxed()) is None:
                return
            if planner.recall(plan) <= _ROUGH_LACK and (self._job.facets or planner.learn(plan) <= _ROUGH_LACK):
                return

    def strengthened(self, plan: Plan, periods: list[int], share: float) -> Plan | None:
        """After an AC dispatch has fallen short there: with room for this share more than the load."""
        for t in periods:
            self._planner.ask_for_more(plan, t, share)
        stronger = self._planner.dive(2, at_least=plan.on)
        return stronger and self._repaired(stronger, periods)

    def _repaired(self, plan: Plan, doubtful: list[int]) -> Plan:
        """With the units added that the network turns out to need."""
        for n in range(_MOST_REPAIRS):
            doubtful = self._planner.check(plan, doubtful, _MARGIN)
            if (repaired := self._planner.dive(2, at_least=plan.on) or self._planner.dive(2)) is None:
                break
            changed = [t for t in self._decided if (repaired.on[t] != plan.on[t]).any()]
            doubtful, plan = sorted({*doubtful, *changed}), repaired
            if not doubtful or (n and not changed):
                break
        return plan
