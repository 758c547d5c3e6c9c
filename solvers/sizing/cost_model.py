"""A scenario's cost as a function of its contracts' sizes, without solving any of its periods again.

A piece's response does not depend on the contracts' terms. So the cost is the decomposition's master problem, solved
again with other amounts, on responses that come from the merit order and are corrected by what has been solved.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import highspy
import numpy as np
from scipy.sparse import hstack, identity

from ...data.groups import Groups
from ...data.resources import all_uses
from ...data.study import Study
from ...data.tanks import most_per_hour
from ...models.either_or import holding
from ..backends.budget import Budget
from ..backends.mip import Program, Solution, add_columns, loaded, run_lp, set_row_bounds, taken
from ..decomposition.cells import cells_of
from ..decomposition.coarse import CoarseResponses
from ..decomposition.master import Master
from ..decomposition.merit_order import MeritOrder
from ..decomposition.method import least_gain_of
from ..decomposition.prices import Measures
from ..decomposition.responses import Seen
from ..discrete.either_or import EitherOrSearch, Relaxed
from ..dispatch.resources import ROW_SIZE
from .tuning import TUNING

_NO_EXCESS = 1e-6  # in cells at usual rates
_DEARER = 0.1  # a share of the price of unserved load: far above the model's errors, and too little to shed less
_STEP = 1e-3  # of a size's factor. Rows and costs are linear in it, so any step gives their slopes


@dataclass(frozen=True)
class Cost:
    value: float  # with a high price on any fuel that cannot be had, or cannot be got rid of
    slopes: np.ndarray  # by offer: for one more of its factor
    violation: float = 0.0  # the least by which the resources' limits are broken, whatever is burned
    violation_slopes: np.ndarray | None = None

    @property
    def if_possible(self) -> float:
        return np.inf if self.violation else self.value


class Responses(CoarseResponses):
    """The merit order's responses in each cell of a study, with the `errors` that solves have shown it to have."""

    def __init__(self, study: Study) -> None:
        is_limited = any(most_per_hour(each) < np.inf for each in study.sources.values())
        cells = Groups.of_one(study) if is_limited else cells_of(study)
        self.measures, self.merit = Measures.of(study, all_uses(study)), MeritOrder(study, all_uses(study))
        super().__init__(self.merit, self.measures, cells, np.zeros(len(cells), dtype=int), Seen(study))
        self.errors = np.zeros((len(cells), len(study.uses)))  # per hour, by cell and use
        self.gap = max(TUNING.least_gap, TUNING.gap_over_a_pass * least_gain_of(study))  # to which costs are worked out
        self.least_gain = TUNING.gain_of_a_column * self.gap
        self.surround(np.tile(self.measures.prices, (len(cells), 1)))

    def expected_errors(self) -> np.ndarray:
        return self.errors


class CostModel:
    """The cost of one scenario. Its `offers` have their greatest sizes, and are asked about by factors from 0 to 1."""

    def __init__(self, study: Study, offers: list[str], responses: Responses, budget: Budget) -> None:
        self.study, self.responses, self._offers, self._budget = study, responses, offers, budget
        self._master = Master(study, responses.pieces, budget, study.contracts, offers)
        self._resources, self._every = self._master.resources, np.ones(len(responses.pieces), dtype=bool)
        self._switched = [variable for each in self._resources.choices for group in each.groups for variable in group]
        self._loaded: tuple[Program, highspy.Highs] | None = None
        self._columns, self._latest = responses.columns(self._every), Solution(None)
        self.offset = 0.0  # what the merit order misses of the cost
        self.prices = np.zeros((len(responses.pieces), len(responses.measures.prices)))  # at the last cost, by cell

    def ledger(self, contract: str) -> tuple[float, float, float]:
        """What the last solve burns on the contract, its bill, and its mean marginal price."""
        assert self._latest.x is not None and self._latest.duals is not None
        return self._resources.account_of(
            contract, self._latest.x[: len(self._resources.program().cost)], self._latest.duals
        )

    def unserved_mwh(self, factors: np.ndarray) -> float:
        """The load that is shed, which is the slope of the cost in the price of that."""
        if not self.study.unserved_price:
            return 0.0
        step = _DEARER * self.study.unserved_price
        dearer = replace(self.study, unserved_price=self.study.unserved_price + step)
        other = CostModel(dearer, self._offers, Responses(dearer), self._budget)
        other.correct(self.responses.errors)
        before, after = self.cost(factors).value - self.offset, other.cost(factors).value
        return (after - before) / step if after - before > self.responses.gap * abs(before) else 0.0

    def correct(self, errors: np.ndarray) -> None:
        self.responses.errors, self._loaded = errors, None

    def cost(self, factors: np.ndarray, prices: Mapping[str, float] | None = None) -> Cost:
        """The cost at these factors on the sizes. `prices` are factors on the prices of some offers."""
        steps = [self._resources_at(factors + step, prices or {}) for step in _STEP * np.eye(len(factors))]
        own = self._resources_at(factors, prices or {})
        self._latest = solution = self._with_windows_chosen(own)
        if solution.x is None or solution.duals is None:
            return self._with_violation(Cost(np.inf, 0 * factors), own, steps, own, np.arange(len(own.row_low)))
        plan = self._master.plan_from(self._columns, solution, None)
        self.prices = plan.prices
        slopes = _slopes_of_rows(own, steps, solution) + [(each.constant - own.constant) / _STEP for each in steps]
        cost = Cost(solution.value + self.responses.base_cost + self.offset, slopes)
        if plan.excess <= _NO_EXCESS:
            return cost
        assert self._loaded
        program, links = self._loaded[0], np.arange(-plan.prices.size, 0)
        slacks = len(own.cost) + np.arange(2 * len(links))
        return self._with_violation(cost, own, steps, program.holding(slacks, 0.0 * slacks), links)

    def _with_violation(
        self, cost: Cost, own: Program, steps: list[Program], program: Program, rows: np.ndarray
    ) -> Cost:
        """The cost with the least by which these rows of a program must give way, whatever that would save."""
        broken = run_lp(loaded(_least_violation(program, rows)), self._budget)
        self._budget.check()
        if broken.value <= _NO_EXCESS * ROW_SIZE and cost.value < np.inf:
            return cost
        return replace(cost, violation=broken.value, violation_slopes=_slopes_of_rows(own, steps, broken))

    def _resources_at(self, factors: np.ndarray, prices: Mapping[str, float]) -> Program:
        self._resources.change_offers(dict(zip(self._offers, factors.tolist(), strict=True)), prices)
        return self._resources.program()

    def _with_windows_chosen(self, own: Program) -> Solution:
        """The optimum with each window short or long, so that its value is that of the ledgers."""

        def judged(found: Solution) -> Relaxed | None:
            if found.x is None:
                return None
            understated, suspects = self._resources.miscount(found.x[: len(own.cost)], abs(found.value))
            return Relaxed(found.value, found.value + understated, suspects)

        solution = self._with_all_columns(own)
        if (relaxed := judged(solution)) is None or not relaxed.suspects:
            return replace(solution, value=relaxed.true_value) if relaxed else solution
        gap = TUNING.windows_gap * self.responses.gap
        search = EitherOrSearch(self._resources.choices, lambda: judged(self._solved()), gap)
        search.run(TUNING.windows_solves)
        if search.sides is None:
            return Solution(None)
        with holding(search.sides):
            return self._with_all_columns(own)

    def _with_all_columns(self, own: Program) -> Solution:
        """Solves the master problem by column generation. It stays loaded with the columns of its last solve."""
        for left in reversed(range(TUNING.most_pricing_rounds)):
            self._pose(own)
            solution = self._solved()
            if solution.x is None or not left:
                break
            if not self.responses.improve(self._every, self._master.plan_from(self._columns, solution, None).prices):
                break
        return solution

    def _pose(self, own: Program) -> None:
        """Gives the master problem these resources, as its first rows and columns."""
        (program, h), count = self._with_the_latest_columns(), len(own.cost)
        taken(h.changeColsCost(count, np.arange(count, dtype=np.int32), own.cost * program.scale))
        h.changeObjectiveOffset(own.constant * program.scale)
        lows, highs = program.row_low[: len(own.row_low)], program.row_high[: len(own.row_low)]
        changed = np.flatnonzero((lows != own.row_low) | (highs != own.row_high))
        set_row_bounds(h, changed, own.row_low[changed], own.row_high[changed])
        lows[:], highs[:] = own.row_low, own.row_high

    def _with_the_latest_columns(self) -> tuple[Program, highspy.Highs]:
        """The loaded program. New columns are added to it, so that its next solve starts from its last basis."""
        columns = self.responses.columns(self._every)
        if self._loaded and len(columns.piece) == len(self._columns.piece):
            return self._loaded
        program = self._master.program(self.responses.pieces, columns, self._every).relaxed
        if self._loaded:
            before, h = self._loaded
            add_columns(h, program, np.arange(len(before.cost), len(program.cost)))
            program = replace(program, row_low=before.row_low, row_high=before.row_high)
        else:
            h = loaded(program)
        self._columns, self._loaded = columns, (program, h)
        return self._loaded

    def _solved(self) -> Solution:
        """Solves the loaded program, with the variables that the search holds at zero."""
        assert self._loaded
        (program, h), columns = self._loaded, self._resources.columns_of(self._switched)
        columns, firsts = np.unique(columns, return_index=True)
        highs = np.array([self._switched[n].ub for n in firsts.tolist()], dtype=float)
        taken(h.changeColsBounds(len(columns), columns.astype(np.int32), np.zeros(len(columns)), highs))
        solution = run_lp(h, self._budget).divided(program.scale)
        self._budget.check()
        return solution


def _slopes_of_rows(own: Program, steps: list[Program], solution: Solution) -> np.ndarray:
    """How the optimum changes with the bounds of the rows in each step, to first order."""
    if solution.duals is None:
        return np.zeros(len(steps))
    duals = solution.duals[: len(own.row_low)]
    with np.errstate(invalid="ignore"):
        moves = [np.where(duals > 0, each.row_low - own.row_low, each.row_high - own.row_high) for each in steps]
    return np.array([duals @ np.nan_to_num(each) for each in moves]) / _STEP


def _least_violation(program: Program, rows: np.ndarray) -> Program:
    """The program in which each of these rows may be broken either way, and that is the only cost."""
    one, none = identity(len(program.row_low), format="csc")[:, rows], np.zeros(2 * len(rows))
    return Program(
        cost=np.r_[np.zeros(len(program.cost)), none + 1],
        rows=hstack([program.rows, one, -one], format="csr"),
        row_low=program.row_low,
        row_high=program.row_high,
        low=np.r_[program.low, none],
        high=np.r_[program.high, none + np.inf],
        integer=np.zeros(len(program.cost) + len(none), dtype=bool),
    )
