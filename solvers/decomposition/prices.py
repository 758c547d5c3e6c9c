"""The prices of the uses, from the plan's on, and the trace of the passes that move them."""

from dataclasses import replace

import numpy as np

from ...audit.admittance import losses_mw
from ...data.study import Study
from ..core.attempt import Attempt
from ..core.job import Job
from ..plan.exact import has_linear_dispatch, penalty_of
from ..plan.model import GAP, Plan, linearised, rough_plan
from .tuning import TUNING


class Prices:
    """`now` has the prices by period and use, and `bound` the plan's least cost."""

    def __init__(self, job: Job, by_period: bool) -> None:
        """The plan is on the means of a few hours, unless it is wanted `by_period`."""
        study, budget, self._job = job.study, job.budget, job
        budget.stage("Planning on the linear model")
        self.plan = (
            Plan(linearised(study), budget, penalty_of(study))
            if by_period
            else rough_plan(study, budget, penalty_of(study))
        )
        self.solution = self.plan.rounded(TUNING.least_gain)
        self.bound = self.solution.bound - GAP * abs(self.solution.value)  # less the solver's error
        self.now = self.plan.use_prices(self.solution)
        self.trace: list[dict[str, object]] = []

    def title(self, what: str) -> str:
        return f"Pass {len(self.trace) + 1}, {what}"

    def record(self, over: str, periods: int, blocks: int, prices: np.ndarray, rates: np.ndarray | None) -> None:
        self.trace.append(
            row_of_trace(self._job.study, over, periods, blocks, prices, rates) | {"pass": len(self.trace) + 1}
        )

    def with_gap(self, attempt: Attempt, choice: str) -> Attempt:
        """The attempt with its gap to the plan, which in AC is made again with the schedule's own losses."""
        job, study, schedule, bound = self._job, self._job.study, attempt.optimum, self.bound
        if schedule is None:
            return attempt
        if study.is_ac:
            bound = -np.inf
            with job.budget.until_stopped():
                job.budget.stage("Estimating the gap")
                plan = rough_plan(study, job.budget, penalty_of(study), losses_mw(study, schedule))
                bound = plan.rounded(TUNING.least_gain).bound
        attempt = attempt.with_gap(choice, job.audit(schedule).objective, bound)
        is_proved = has_linear_dispatch(study) and self.plan.is_a_relaxation
        return replace(attempt, lower_bound=bound) if is_proved else attempt


def row_of_trace(
    study: Study, over: str, periods: int, blocks: int, prices: np.ndarray, rates: np.ndarray | None
) -> dict[str, object]:
    """The mean price and the amount of each use after a pass. The amounts are NaN while some period has no schedule."""
    row: dict[str, object] = {"over": over, "pass": 1, "periods_solved": periods, "blocks_solved": blocks}
    hours = study.periods.hours
    for k, use in enumerate(study.uses):
        row[f"{use.name}.price"] = float(np.average(prices[:, k], weights=hours))
        row[f"{use.name}.{'burned' if use.is_fuel else 'emitted'}"] = (
            np.nan if rates is None else float(hours @ rates[:, k])
        )
    return row
