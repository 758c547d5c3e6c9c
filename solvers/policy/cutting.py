"""Cuts one scenario's plan into its nodes. What a row has of an earlier stage's columns comes in as a state."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_matrix, vstack

from ...audit.schedule import Schedule
from ...models.linear.tableau import ABSENT, Tableau
from ..backends.lp import Lazy
from ..backends.mip import Solution
from ..plan.accounts import program_of
from ..plan.model import Plan
from .books import Books
from .node import Node
from .states import FAR, MONEY, USUAL, State

_MOVE_TIE_BREAK = 1e-7  # of a shortfall's price, so that no move is made for nothing. It outweighs the states' rewards


class Cutting:
    def __init__(
        self, plan: Plan, books: Books, states: Sequence[State], offers: list[str], weight: float, money: float
    ) -> None:
        """The stages' costs count with this `weight`."""
        self.plan, self.books, self._states, self._weight, self._money = plan, books, states, weight, money
        self._program, accounts, self._nodes = plan.lazy.program, plan.accounts, dict[int, Node]()
        self._height, self._width = len(accounts.period_of_row), len(self._program.cost) - len(books.of_column)
        self.stage_of = books.of_span[books.ledger.spans.of_period[plan.groups.firsts]]  # by the plan's period
        self._of_column = np.r_[self.stage_of[accounts.period_of_column[: self._width]], books.of_column]
        is_needed = (np.isfinite(self._program.row_low) | np.isfinite(self._program.row_high))[: self._height]
        is_needed[plan.lines.inputs[plan.lines.inputs != ABSENT]] |= plan.lines.separation is not None
        self._of_row = np.where(is_needed, self.stage_of[accounts.period_of_row], -1)
        unsigned, whole = [accounts.program({name: 0.0}) for name in offers], self._program
        with np.errstate(invalid="ignore"):  # what an offer's greatest size adds to each row's least and most
            by_offer = [[whole.row_low - each.row_low, whole.row_high - each.row_high] for each in unsigned]
        self._of_sizes = np.nan_to_num(np.reshape(by_offer, (len(offers), 2, len(whole.row_low)))).transpose(1, 2, 0)
        self._fees = np.array([whole.constant - each.constant for each in unsigned])
        self._is_of_a_contract, self._of_moves = np.r_[np.zeros(self._width, bool), ~books.is_excess], 0 * whole.cost
        for (name, *_), column in books.moves.items():
            worth = books.ledger.supplies[name].shortfall_price * books.amounts[column]
            self._of_moves[self._width + column] = _MOVE_TIE_BREAK * worth

    def with_shut(self, names: Sequence[str]) -> "Cutting":
        """With the ledger's columns of these names held at 0."""
        other, is_shut = copy(self), np.r_[np.zeros(self._width, bool), np.isin(self.books.ledger.names, names)]
        other._program, other._nodes = replace(self._program, high=np.where(is_shut, 0.0, self._program.high)), {}
        return other

    def rows(self, stage: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The plan's rows that a node begins with: its own, and the ledger's that close with a least or a most."""
        closing = self._height + np.flatnonzero(self.books.last == stage)
        sides = (closing[np.isfinite(each[closing])] for each in (self._program.row_low, self._program.row_high))
        return np.flatnonzero(self._of_row == stage), next(sides), next(sides)

    def node(self, stage: int) -> Node:
        if stage not in self._nodes:
            self._nodes[stage] = self._built(stage)
        return self._nodes[stage]

    def _built(self, stage: int) -> Node:
        whole, plan, (before, after) = self._program, self.plan, self._states[stage : stage + 2]
        columns, periods = np.flatnonzero(self._of_column == stage), np.flatnonzero(self.stage_of == stage)
        tableau, sizes, accounts = Tableau(), len(self._fees), len(self.books.accounts)
        own = tableau.columns(whole.low[columns], whole.high[columns], self._of_moves[columns])
        given, on = tableau.columns(0 * before.amounts, 0.0), tableau.columns(-np.inf, np.inf, -after.rewards)
        more, future = tableau.columns(np.zeros(accounts), 0.0), tableau.columns([-FAR / MONEY], np.inf)
        lifting = vstack([csr_matrix((self._height, accounts)), self.books.of_lifting(stage)], "csr")
        coming = self._coming_in(before, periods[0])

        def add_sums(into: np.ndarray, rows: np.ndarray) -> None:
            """Adds what these rows of the plan come to by the stage's end."""
            for matrix, numbers in ((whole.rows[rows][:, columns], own), (coming[rows], given), (lifting[rows], more)):
                entries = matrix.tocoo()
                tableau.add(into[entries.row], numbers[entries.col], entries.data)

        rows, low, high, of_sizes = self._limits(stage, periods[0])
        add_sums(limits := tableau.rows(low, high, True, plan.penalties[rows], plan.lazy.is_lazy[rows]), rows)
        tableau.add(limits[:, None], given[:sizes], -of_sizes / USUAL)

        costs = np.zeros((2, future[0] + 2))
        costs[:, own], costs[:, -1] = whole.cost[columns], plan.accounts.constants[periods].sum()
        costs[1, own[self._is_of_a_contract[columns]]] = 0.0
        if not stage:
            costs[0, given[:sizes]] = self._fees / USUAL
            costs[0, -1] += self.books.program.constant - self._fees.sum()

        sums = np.r_[plan.operation.p_mw[periods[-1], after.units], self._height + after.rows].astype(int)
        carried, levels, summed = np.split(np.arange(len(on)), [after.carried, len(on) - len(sums)])
        handed = tableau.rows(np.zeros(len(on)), 0.0)
        tableau.add(handed, on, -np.r_[np.ones(len(on) - len(sums)), self._per_state(after)])
        tableau.add(handed[carried], given[carried])
        of_levels, per_level = self._levels(periods[-1])
        tableau.add(handed[levels], own[np.searchsorted(columns, of_levels)], per_level / after.amounts[levels])
        add_sums(handed[summed], sums)
        weights = np.r_[0 * before.amounts, self._weight]
        for risk in carried[sizes:]:
            tableau.add(handed[risk], np.arange(future[0] + 1), costs[0, :-1] / after.amounts[risk])
            tableau.shift(handed[risk], costs[0, -1] / after.amounts[risk])
            weights[risk] = self._money / after.amounts[risk]

        program = program_of(tableau, plan.study)
        cost = np.r_[self._weight * (program.cost + costs[0, :-1])[:-1], self._money]
        lines = plan.lines.part(periods, self.rows(stage)[0])
        program = replace(program, cost=cost, constant=self._weight * costs[0, -1])
        lazy = Lazy(program, tableau["is_lazy"], tableau["softness"], lines.separation)
        ends = np.cumsum([len(own), len(given), len(on), len(more)]).tolist()
        parts = slice(int(np.searchsorted(columns, self._width)), ends[0]), slice(*ends[:2]), slice(*ends[1:3])
        choices = plan.choices.of_columns(columns, len(cost), len(plan.accounts.windows))
        return Node(lazy, *parts, slice(*ends[2:]), self._money, costs, weights, *self._prices(stage, periods), choices)

    def _limits(self, stage: int, first: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The stage's rows of the plan, their least and most with nothing signed, and what each offer adds to that."""
        whole, (own, least, most) = self._program, self.rows(stage)
        rows, of_sizes = (
            np.r_[own, least, most],
            np.r_[self._of_sizes[1, own], self._of_sizes[0, least], self._of_sizes[1, most]],
        )
        low = np.r_[whole.row_low[own], whole.row_low[least], np.full(len(most), -np.inf)] - of_sizes.sum(axis=1)
        high = np.r_[whole.row_high[own], np.full(len(least), np.inf), whole.row_high[most]] - of_sizes.sum(axis=1)
        for ramps in self.plan.operation.ramps if stage else ():
            is_unknown = np.isin(rows, np.delete(ramps[first], self._states[stage].units))
            low[is_unknown], high[is_unknown] = -np.inf, np.inf
        return rows, low, high, of_sizes

    def _levels(self, period: int) -> tuple[np.ndarray, np.ndarray]:
        """The columns of the stores and the tanks at a period's end, and the amount for which 1 in each stands."""
        fuel, stored = self.plan.accounts.fuel, self.plan.operation.energy_mwh[period]
        sizes = np.r_[np.ones(len(stored)), [fuel.sizes[name] for name in fuel.tank_balances]]
        return np.r_[stored, [each[period] for each in fuel.levels]].astype(int), sizes

    def _per_state(self, state: State) -> np.ndarray:
        """What 1 in each of the last states, the outputs and the ledger's, counts as in its row."""
        per_amount = np.r_[np.ones(len(state.units)), self.books.per_amount[state.rows]]
        return per_amount * state.amounts[len(state.amounts) - len(per_amount) :]

    def _coming_in(self, state: State, first: int) -> csr_matrix:
        """By row of the plan: what each state adds to it."""
        operation, tableau, per_state = self.plan.operation, Tableau(), self._per_state(state)
        tableau.rows(self._program.row_low, 0.0)
        levels, units, sums = np.split(
            tableau.columns(0 * state.amounts, 0.0)[state.carried :],
            len(state.amounts) - state.carried - np.array([len(per_state), len(state.rows)]),
        )
        if first:
            tanks = [each[first] for each in self.plan.accounts.fuel.tank_balances.values()]
            balances = np.r_[operation.energy_balances[first], tanks].astype(int)
            kept = [each.kept(self.plan.study.periods.hours[first]) for each in self.plan.study.tanks.values()]
            kept = [1.0] * (len(levels) - len(kept)) + kept
            tableau.add(balances, levels, -state.amounts[levels] * kept / self._levels(first)[1])
        tableau.add([each[first, state.units] for each in operation.ramps], units, -state.amounts[units])
        tableau.add(self._height + state.rows, sums, per_state[len(units) :])
        return tableau.matrix

    def _prices(self, stage: int, periods: np.ndarray) -> tuple[csr_matrix, np.ndarray]:
        """Each account's mean marginal price, in the money of its day: weights on the duals, and a constant."""
        study, ledger, own = self.plan.study, self.books.ledger, self.rows(stage)[0]
        spans, hours = np.flatnonzero(self.books.of_span == stage), study.periods.hours[periods]
        rows, present_h = (
            np.searchsorted(own, self.plan.accounts.links[spans]),
            study.periods.present_hours[periods].sum(),
        )
        weights = -np.outer(ledger.spans.hours[spans] / present_h, 1 / ledger.sizes)
        matrix = csr_matrix(
            (weights.ravel(), (np.indices(rows.shape)[1].ravel(), rows.ravel())), (rows.shape[1], len(own))
        )
        beyond = np.c_[
            (*self.plan.accounts.fuel.prices.values(), study.periods.emission_price * study.periods.discount[:, None])
        ]
        return matrix, hours @ beyond[periods] / present_h

    def schedule(self, stage: int, found: Solution, weight: float) -> Schedule:
        """A schedule of the whole study, which holds a node's solution in its stage. `weight` is that of its costs."""
        assert found.x is not None and found.duals is not None
        x, duals, own = np.zeros(len(self._of_column)), np.zeros(len(self._program.row_low)), self.rows(stage)[0]
        x[self._of_column == stage], duals[own] = (
            found.x[: self.node(stage).ledger.stop],
            found.duals[: len(own)] / weight,
        )
        return self.plan.schedule(Solution(x, duals=duals))
