"""A node as a linear program, and the task that solves it at some states."""

from copy import copy
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix, hstack

from ..backends.budget import Budget
from ..backends.lp import Basis, Lazy, Lp
from ..backends.mip import Highs, Limits, Solution
from ..plan.choices import Choices, optimum
from ..plan.model import GAP
from .cuts import Cuts

_INSIDE = 1e-6  # a state that is so near to having a solution is short of one by the solver's error alone
_MOST_NODES = 10_000  # far more than a few offers need
_EFFORT = 0.05  # of a plan's work on its choices, as there are many nodes


@dataclass(frozen=True)
class Node:
    """Its columns are the stage's own, the state `given`, the state handed `on`, `more` lifting, and the future's cost.

    The last counts in `money`, like all values of nodes.
    """

    lazy: Lazy
    ledger: slice  # the last of its own columns
    given: slice
    on: slice
    more: slice  # by account. They are 0, but for a look at what the windows that hold the whole stage would charge
    money: float
    costs: np.ndarray  # two rows of weights, with a constant last: the stage's cost, and that without the contracts
    weights: np.ndarray  # on the value's slopes, with a constant last: how much a cost counts, given the risk
    of_duals: csr_matrix  # what they add to each account's marginal price
    prices: np.ndarray  # and the rest of that
    choices: Choices
    whole_at: np.ndarray | None = None  # the state at which its whole numbers count. At any other they are relaxed

    def with_cuts(self, cuts: Cuts) -> Lazy:
        lazy, program, count = self.lazy, self.lazy.program, len(cuts.levels)
        own, columns = program.rows, np.r_[self.on, len(program.cost) - 1]
        weights = np.c_[-cuts.slopes, cuts.is_of_cost].ravel()
        starts = np.r_[own.indptr, own.nnz + len(columns) * np.arange(1, count + 1)]
        entries = np.r_[own.data, weights], np.r_[own.indices, np.tile(columns, count)], starts
        low, high = np.r_[program.row_low, cuts.levels], np.r_[program.row_high, np.full(count, np.inf)]
        flags, penalties = np.r_[lazy.is_lazy, np.zeros(count, bool)], np.r_[lazy.penalties, np.full(count, np.inf)]
        rows = csr_matrix(entries, (len(low), len(program.cost)))
        return Lazy(replace(program, rows=rows, row_low=low, row_high=high), flags, penalties, lazy.separate)


class Loaded:
    """A node with its cuts, in HiGHS."""

    def __init__(self, node: Node, cuts: Cuts, budget: Budget, basis: Basis | None = None) -> None:
        self._node, self._lazy, self._budget = node, node.with_cuts(cuts), budget
        if basis:
            (weights := copy(basis.sums.weights)).resize(len(basis.sums.keys), len(self._lazy.is_lazy))
            basis = replace(basis, sums=replace(basis.sums, weights=weights))
        self.lp, self._of_given = Lp(self._lazy, basis), self._lazy.program.rows[:, node.given].toarray()
        self._elastic: Lp | None = None

    def solve(self, state: np.ndarray, is_true: bool = False) -> Solution:
        """The optimum. If it `is_true`, no unit burns more than its curve says, and no store goes both ways at once."""
        node, program = self._node, self._lazy.program
        low, high = program.low.copy(), program.high.copy()
        low[node.given] = high[node.given] = state
        if program.integer.any() and np.array_equal(state, node.whole_at):  # type: ignore[arg-type]
            whole = Highs().solve(replace(program, low=low, high=high), Limits(0.0, _MOST_NODES), self._budget)
            if whole.x is None:
                return whole
            low[program.integer] = high[program.integer] = whole.x[program.integer].round()
        self.lp.set_bounds(low, high)
        found = self.lp.solve(self._budget)
        if is_true and found.x is not None and node.choices.are_open(self.lp, found.x):
            self.lp.update(replace(program, low=low, high=high))
            return replace(optimum(self.lp, node.choices, GAP, self._budget, _EFFORT), bound=found.value)
        return found

    def slopes(self, found: Solution) -> np.ndarray:
        """What 1 more of each state that is given adds to the value."""
        return (self._lazy.program.cost[self._node.given] - found.duals @ self._of_given) / self._node.money

    def weight(self, found: Solution) -> float:
        """How much the objective rises for 1 more of cost."""
        return float(self._node.weights @ np.r_[self.slopes(found), 1.0]) or 1.0

    def prices(self, found: Solution) -> np.ndarray:
        """Each account's marginal price, as a mean over the stage."""
        assert found.duals is not None
        node = self._node
        return node.prices + node.of_duals @ found.duals[: node.of_duals.shape[1]] / self.weight(found)

    def nearest(self, state: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """How far a state is from any that has a solution, the slopes of that distance, and the nearest one."""
        program, count, moves = self._lazy.program, 2 * len(state), csr_matrix(self._of_given)
        low, high = np.r_[program.low, np.zeros(count)], np.r_[program.high, np.full(count, np.inf)]
        low[self._node.given] = high[self._node.given] = state
        if self._elastic is None:
            cost, rows = np.r_[0 * program.cost, np.ones(count)], hstack([program.rows, moves, -moves], "csr")
            elastic = replace(program, cost=cost, rows=rows, low=low, high=high, integer=cost < 0, constant=0, scale=1)
            self._elastic = Lp(replace(self._lazy, program=elastic))
        self._elastic.set_bounds(low, high)
        found = self._elastic.solve(self._budget)
        if found.x is None or found.duals is None:
            return 1.0, 0 * state, state
        up, down = found.x[len(program.cost) :].reshape(2, -1)
        return found.value, -found.duals @ self._of_given, state + up - down


class Answers(NamedTuple):
    """By state. Where there is no solution the value is inf, and the slopes are those of the distance from one.

    What is handed on is then that of the nearest state which has a solution.
    """

    values: np.ndarray
    distances: np.ndarray
    losses: np.ndarray  # what the either-or choices have cost
    slopes: np.ndarray
    states: np.ndarray  # that are handed on
    futures: np.ndarray  # what the cuts say of those
    costs: np.ndarray
    ledgers: np.ndarray  # the ledger's columns
    prices: np.ndarray

    @classmethod
    def none(cls, node: Node, *shape: int) -> "Answers":
        given, on, ledger = (each.stop - each.start for each in (node.given, node.on, node.ledger))
        widths = (), (), (given,), (on,), (), (2,), (ledger,), node.prices.shape
        return cls(np.full(shape, np.inf), *(np.zeros((*shape, *each)) for each in widths))


@dataclass(frozen=True)
class NodeTask:
    node: Node
    cuts: Cuts
    basis: Basis | None
    states: np.ndarray
    is_true: bool

    @property
    def size(self) -> int:
        return len(self.states)

    def run(self, budget: Budget) -> tuple[Answers, Basis | None]:
        node, loaded = self.node, Loaded(self.node, self.cuts, budget, self.basis)
        answers, found = Answers.none(node, len(self.states)), Solution(None)
        for n, state in enumerate(self.states):
            distance = 0.0
            if (found := loaded.solve(state, self.is_true)).x is None:
                distance, answers.slopes[n], nearest = loaded.nearest(state)
                answers.distances[n], found = distance, loaded.solve(nearest, self.is_true)
            if (x := found.x) is None:
                continue
            answers.states[n], answers.futures[n], answers.ledgers[n] = x[node.on], x[-1], x[node.ledger]
            if distance < _INSIDE:
                answers.values[n], answers.slopes[n] = found.value / node.money, loaded.slopes(found)
                answers.losses[n], answers.prices[n] = found.value - found.bound, loaded.prices(found)
                answers.costs[n] = node.costs[:, :-1] @ x + node.costs[:, -1]
        return answers, self.basis if found.x is None or self.is_true else loaded.lp.basis
