"""The master problem: a linear program of the resources and the pieces' responses, which sets prices and targets.

Each cell and use has a *link*: what the resources account for = what its pieces use. Its dual is the use's price.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy.sparse import bmat, csr_matrix

from ...data.groups import Groups
from ...data.resources import all_uses, seasonal_stores
from ...data.study import Study
from ...data.uses import accounts_of
from ..backends.budget import Budget
from ..backends.mip import Highs, Limits, Program, Solution, loaded, run_lp, set_row_bounds
from ..dispatch.resources import ROW_SIZE, Resources
from .prices import Measures
from .responses import Columns, Responses
from .tuning import TUNING

_LEAST_USE = 1e-7  # in shares of a usual use


class Contradiction(Exception):
    """The resources' own limits cannot all hold."""


@dataclass(frozen=True)
class Plan:
    prices: np.ndarray  # by cell and use
    rates: np.ndarray  # by piece and use
    cost: float  # of the resources, and of the pieces beyond that of their bases
    excess: float  # of the uses that the resources cannot have: in cells, at usual rates
    x: np.ndarray  # of the resources' variables
    duals: np.ndarray
    sides: np.ndarray | None  # whether each window is short or long, if that had to be chosen


class Master:
    def __init__(
        self, study: Study, cells: Groups, budget: Budget, piped: Iterable[str], offers: Sequence[str] = ()
    ) -> None:
        self.cells, self.budget, self._priced = cells, budget, len(study.uses)
        self.measures = Measures.of(study, all_uses(study))
        self.resources = Resources(study, cells, piped, seasonal_stores(study), offers)
        self._amounts = np.outer(cells.hours, self.measures.sizes)  # for which a use of 1 stands
        self._overflows = np.array(list(study.overflows), dtype=int)
        self.accounts = accounts_of(study.uses)
        self.sides: np.ndarray | None = None  # of the windows, as last chosen for any flexible pieces
        self.levels: np.ndarray | None = None  # of the stores, by period, where they are known

    def plan(self, responses: Responses, flexible: np.ndarray, chooses_windows: bool = True) -> Plan:
        """The cheapest uses for the `flexible` pieces. Where the windows are not chosen, the bill may be too low."""
        pieces, sides = responses.pieces, None
        for _ in range(TUNING.most_pricing_rounds):
            columns = responses.columns(flexible)
            program = self.program(pieces, columns, flexible)
            plan = self.plan_from(columns, self._solved(_with_sides(program, sides)), sides)
            if responses.improve(flexible, self.prices_of(plan, pieces)):
                continue
            if sides is not None or not chooses_windows or not self.resources.miscount(plan.x, abs(plan.cost))[1]:
                break
            sides = self._chosen_sides(program, columns, plan)
        return plan

    def _chosen_sides(self, program: Program, columns: Columns, relaxed: Plan) -> np.ndarray:
        """Whether each window is short or long.

        A parabola cannot be trusted as far as another choice leads, so it keeps the last.
        """
        if self.sides is not None and len(columns.piece) and not columns.are_convex_weights:
            return self.sides
        found = Highs().solve(program, Limits(TUNING.windows_gap, TUNING.windows_nodes), self.budget).x
        sides = (relaxed.x if found is None else found)[np.flatnonzero(program.integer)].round()
        self.sides = sides if len(columns.piece) else self.sides
        return sides

    def prices_of(self, plan: Plan, pieces: Groups) -> np.ndarray:
        return plan.prices[self.cells.of_period[pieces.firsts]]

    def _solved(self, program: Program) -> Solution:
        solution = run_lp(loaded(program), self.budget).divided(program.scale)
        if solution.x is None:
            self.budget.check()
            raise Contradiction
        return solution

    def program(self, pieces: Groups, columns: Columns, flexible: np.ndarray) -> Program:
        """The linear program.

        Its columns are the resources', the links' slacks and the responses'. Its last rows are the links.
        """
        own = self.resources.with_links(self.measures.penalties * self._amounts, self.levels)
        (cells, uses), count = self._amounts.shape, len(columns.piece)
        cell, links = self.cells.of_period[pieces.firsts], cells * uses
        shares = pieces.hours[:, None] / self._amounts[cell]  # of a link, by piece and use, for a rate of 1
        where = (cell[columns.piece, None] * uses + np.arange(uses)).ravel(), np.repeat(np.arange(count), uses)
        used = csr_matrix(((columns.rates * shares[columns.piece]).ravel(), where), (links, count))
        combined = np.flatnonzero(flexible) if columns.are_convex_weights else np.zeros(0, dtype=int)
        convexity = csr_matrix((np.ones(count), (columns.piece, np.arange(count))), (len(pieces), count))[combined]
        base, is_open = np.zeros((2, cells, uses))
        np.add.at(base, cell, columns.base * shares)
        is_settled = np.bincount(cell, flexible, cells) == 0
        is_open[is_settled, self._priced :] = 1  # as the stores' levels are known
        low, high = (ROW_SIZE * np.where(is_open, side, base).ravel() for side in (-np.inf, np.inf))
        first_link = own.rows.shape[0] - links
        rows = [[own.rows[:first_link], None], [None, convexity], [own.rows[first_link:], -ROW_SIZE * used]]
        return Program(
            cost=np.r_[own.cost, columns.cost * pieces.hours[columns.piece]],
            rows=bmat(rows, "csr"),
            row_low=np.r_[own.row_low[:first_link], np.ones(len(combined)), low],
            row_high=np.r_[own.row_high[:first_link], np.ones(len(combined)), high],
            low=np.r_[own.low, np.zeros(count)],
            high=np.r_[own.high, columns.most],
            integer=np.r_[own.integer, np.zeros(count, dtype=bool)],
            constant=own.constant,
            scale=self.measures.scale(self.cells.hours.mean()),
        )

    def plan_from(self, columns: Columns, solution: Solution, sides: np.ndarray | None) -> Plan:
        assert solution.x is not None and solution.duals is not None
        size = len(self.resources.program().cost)
        x, slacks, weights = np.split(solution.x, [size, size + 2 * self._amounts.size])
        rates = columns.base.copy()
        np.add.at(rates, columns.piece, columns.rates * weights[:, None])
        return Plan(self._prices(solution), rates, solution.value, float(slacks.sum()), x, solution.duals, sides)

    def _prices(self, solution: Solution) -> np.ndarray:
        assert solution.duals is not None
        of_links = solution.duals[len(solution.duals) - self._amounts.size :]
        return ROW_SIZE * of_links.reshape(self._amounts.shape) / self._amounts

    def penalties(
        self, plan: Plan, responses: Responses, rest: np.ndarray, wave: np.ndarray, hours: np.ndarray, uses: np.ndarray
    ) -> np.ndarray:
        """What it costs if the pieces of a `wave` all leave the plan, and the `rest` make up for that.

        The wave's `hours` and its planned `uses` are by cell. The result is by cell, account, side (above and
        below) and tier. Each tier has the price at its far end, so that no piece passes a limit unawares.
        """
        pieces, columns = responses.pieces, responses.columns(rest)
        columns = replace(columns, base=np.where(wave[:, None], plan.rates, columns.base))
        moving = np.flatnonzero(hours)
        program = self._with_overflows_free(self.program(pieces, columns, rest), plan, moving)
        h = loaded(_with_sides(program, plan.sides))
        links = program.rows.shape[0] + np.arange(-self._amounts.size, 0).reshape(self._amounts.shape)
        penalties = np.zeros((len(self.cells), self._priced, 2, len(TUNING.tier_widths)))
        rows, sizes = links[moving, : self._priced].ravel(), self.measures.sizes[: self._priced]
        planned, amounts, hours = program.row_low[rows], uses[moving] @ self.accounts.T / sizes, hours[moving]
        ways = np.linalg.inv(self.accounts).T  # in each of which the uses change only one account
        for k, way in enumerate(ways[: self._priced - len(self._overflows)]):
            for (side, sign), (j, reach) in product(
                enumerate((1, -1)), enumerate(np.minimum(np.cumsum(TUNING.tier_widths), 1.0))
            ):
                move = np.maximum(sign * reach * hours, _LEAST_USE * hours - amounts[:, k]) / self.cells.hours[moving]
                moved = planned + ROW_SIZE * np.outer(move, way * sizes[k] / sizes).ravel()
                set_row_bounds(h, rows, moved, moved)
                solution = run_lp(h, self.budget).divided(program.scale)
                self.budget.check()
                if solution.x is not None:
                    rises = (self._prices(solution) - plan.prices)[:, : self._priced]
                    penalties[:, k, side, j] = sign * rises @ way
        return np.maximum.accumulate(penalties.clip(0), axis=3)

    def _with_overflows_free(self, program: Program, plan: Plan, cells: np.ndarray) -> Program:
        """The program in which these cells' overflows have only the plan's price, as they follow the burn."""
        cost, first = program.cost.copy(), len(self.resources.program().cost)
        over, under = cost[first : first + 2 * self._amounts.size].reshape(2, *self._amounts.shape)
        own = np.ix_(cells, self._overflows)
        over[own], under[own] = -(plan.prices * self._amounts)[own], (plan.prices * self._amounts)[own]
        return replace(program, cost=cost)


def _with_sides(program: Program, sides: np.ndarray | None) -> Program:
    return program.relaxed if sides is None else program.holding(np.flatnonzero(program.integer), sides)
