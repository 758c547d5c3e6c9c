"""A scenario's cost as a function of its contracts' sizes: its plan, which stays loaded and is solved for each."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...data.study import Study
from ...models.linear.tableau import at
from ..backends.budget import Budget
from ..backends.mip import HOLDS_WITHIN, Program, Solution
from ..plan.exact import is_exact, penalty_of, with_idle_units_on
from ..plan.model import Plan, rough_plan
from .tuning import TUNING


@dataclass(frozen=True)
class Cost:
    value: float  # or, if it is not possible, the least penalty on the limits that must be broken
    slopes: np.ndarray  # by offer: for one more of its factor
    is_possible: bool

    @property
    def if_possible(self) -> float:
        return self.value if self.is_possible else np.inf


class CostModel:
    """The cost of one scenario. Its `offers` have their greatest sizes, and are asked about by factors from 0 to 1.

    It is exact for a linear study. For any other, `offset` is what solves have shown the plan to miss.
    """

    def __init__(self, study: Study, offers: list[str], budget: Budget, losses_mw: np.ndarray | None = None) -> None:
        self.study, self._offers, self.is_exact, penalty = study, offers, is_exact(study), penalty_of(study)
        self.plan = (
            Plan(with_idle_units_on(study), budget, penalty)
            if self.is_exact
            else rough_plan(study, budget, penalty, losses_mw, TUNING.most_planes)
        )
        self.is_exact &= not study.has_dates_to_choose  # which its plan relaxes
        self.offset, self.latest = 0.0, Solution(None)

    def cost(
        self, factors: np.ndarray, prices: Mapping[str, float] | None = None, gap: float = TUNING.survey_gap
    ) -> Cost:
        """The cost at these factors on the sizes. `prices` are factors on the prices of some offers."""
        plan, sizes = self.plan, dict(zip(self._offers, factors.tolist(), strict=True))
        further = [plan.accounts.program(sizes | {name: size + 1}, prices or {}) for name, size in sizes.items()]
        plan.change(sizes, prices or {})
        self.latest = found = plan.rounded(gap)
        assert found.x is not None and found.duals is not None
        own = plan.lp.program
        paid = found.value - own.cost @ found.x - own.constant
        if self._violation(found) > TUNING.gap * abs(found.value):
            plan.lp.update(replace(own, cost=0 * own.cost, constant=0.0))
            if (violation := self._violation(least := plan.rounded(1.0))) > TUNING.gap * abs(found.value - paid):
                return Cost(violation, _slopes(own, further, least), is_possible=False)
        slopes = _slopes(own, further, found) + [each.constant - own.constant for each in further]
        return Cost(found.value - paid + self.offset, slopes, is_possible=True)

    def _violation(self, found: Solution) -> float:
        """The penalties on the limits that a solution breaks. Unless the model is exact, only those on fuel count."""
        assert found.x is not None
        own = self.plan.lp.program
        if self.is_exact:
            return found.value - own.cost @ found.x - own.constant
        values, rows = own.rows @ found.x, self.plan.accounts.rows
        excess = np.maximum(own.row_low - values, values - own.row_high)[rows]
        return float(excess[excess > HOLDS_WITHIN] @ self.plan.penalties[rows][excess > HOLDS_WITHIN])

    def unserved_mwh(self) -> float:
        """In the latest solve."""
        assert self.latest.x is not None
        return float(self.plan.groups.hours @ at(self.latest.x, self.plan.operation.shed_mw).sum(axis=1))


def _slopes(own: Program, further: list[Program], found: Solution) -> np.ndarray:
    """What the rows' bounds in each of some further programs add to the optimum, to first order."""
    assert found.duals is not None
    with np.errstate(invalid="ignore"):
        moves = [
            np.where(found.duals > 0, each.row_low - own.row_low, each.row_high - own.row_high) for each in further
        ]
    return np.array([found.duals @ np.nan_to_num(each) for each in moves])
