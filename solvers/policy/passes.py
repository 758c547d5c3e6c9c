"""The two passes: forwards along some futures, and backwards for cuts at the states that those have reached."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from ...data.study import Study
from ..backends.lp import Basis
from ..parallel.runner import Runner
from .cuts import Cuts
from .graph import Graph
from .node import Answers, NodeTask

DEAREST = -1  # in a path: whichever scenario is then the dearest, or has no solution

AllCuts = list[list[Cuts]]  # by level and scenario


@dataclass(frozen=True)
class Walk:
    """A forward pass. The arrays are by path. One that has no solution goes on from the nearest state that has."""

    paths: np.ndarray  # the scenario at each level
    weights: np.ndarray
    states: list[np.ndarray]  # by level: what it has handed on
    is_served: np.ndarray  # whether every level has a solution
    bounds: np.ndarray  # the root's value
    gaps: np.ndarray  # by how much the cuts have understated the next level's expected value, in all
    costs: np.ndarray  # as the nodes have booked it, and without the contracts
    ledgers: np.ndarray
    prices: np.ndarray  # by path, stage and account
    is_corrected: np.ndarray  # whether a choice or the true ledger has taken it off the relaxation's way

    @property
    def chances(self) -> np.ndarray:
        """The weights among the paths that are served."""
        return self.weights * self.is_served / (self.weights @ self.is_served or 1.0)


class Passes:
    def __init__(self, graph: Graph, runner: Runner, studies: Sequence[Study], chances: np.ndarray):
        """`chances` are by scenario and then by the next. They have a last row for the first stage."""
        self.graph, self._runner, self.studies = graph, runner, studies
        self.chances = [np.ones((1, 1)), chances[-1:], *[chances[:-1]] * (graph.futures.stages - 1)]
        self.reach = list(accumulate(self.chances[1:], np.matmul, initial=np.ones(1)))  # each scenario's chance
        self._has_probed = False
        self.cuts: AllCuts = [[graph.first_cuts(n)] * each.shape[1] for n, each in enumerate(self.chances)]
        self._bases: dict[tuple[int, int], Basis | None] = {}

    @classmethod
    def of(cls, graph: Graph, runner: Runner) -> "Passes":
        chain = graph.futures.uncertainty
        return cls(graph, runner, graph.futures.studies, np.r_[chain.next, [chain.now]])

    @property
    def count_of_cuts(self) -> int:
        return sum(len(each.levels) for own in self.cuts for each in own)

    def go_back_to(self, cuts: AllCuts) -> None:
        count, self.cuts = self.count_of_cuts, [*map(list, cuts)]
        if self.count_of_cuts < count:
            self._bases.clear()

    def solve(self, level: int, states: np.ndarray, wanted: np.ndarray, is_true: bool = False) -> Answers:
        """Solves a level's nodes at these states, where they are `wanted`. The answers are by state and scenario."""
        distinct, which = np.unique(np.c_[states, np.zeros(len(states))], axis=0, return_inverse=True)
        is_due = np.zeros((len(distinct), wanted.shape[1]), dtype=bool)
        np.logical_or.at(is_due, which.ravel(), wanted)
        due, graph = np.flatnonzero(is_due.any(axis=0)).tolist(), self.graph
        nodes = [graph.node(level, self.studies[s]) for s in due]
        tasks = [
            NodeTask(node, self.cuts[level][s], self._bases.get((level, s)), distinct[is_due[:, s], :-1], is_true)
            for s, node in zip(due, nodes, strict=True)
        ]
        answers = Answers.none(nodes[0] if nodes else graph.node(level, self.studies[0]), *is_due.shape)
        for s, (own, basis) in zip(due, self._runner.run(tasks), strict=True):
            self._bases[level, s] = basis
            for into, values in zip(answers, own, strict=True):
                into[is_due[:, s], s] = values
        return Answers(*(each[which.ravel()] for each in answers))

    def forward(
        self,
        paths: np.ndarray,
        weights: np.ndarray,
        ranges: np.ndarray | None = None,
        measures: bool = True,
        is_true: bool = False,
    ) -> Walk:
        """Follows the policy along these paths, from the root's `ranges` of the sizes.

        If it `measures` the gap, each level is solved in every scenario that could have come. If it `is_true`, the
        nodes make their either-or choices, and a state that the true ledger would not reach is set right.
        """
        graph, books, count, every = self.graph, self.graph.books, len(paths), np.arange(len(paths))
        state = np.broadcast_to(graph.ranges if ranges is None else ranges, (count, len(graph.ranges)))
        paths, states, prices, gaps, costs = paths.copy(), [], [], np.zeros(count), np.zeros((count, 2))
        ledgers, futures, bounds = np.zeros((count, len(books.of_column))), np.zeros(count), np.zeros(count)
        is_served, is_corrected = np.ones(count, dtype=bool), np.zeros(count, dtype=bool)
        for level, chances in enumerate(self.chances):
            following = chances[paths[:, level - 1] * (level > 0)]
            wanted = (measures & (following > 0)) | (np.arange(chances.shape[1]) == paths[:, [level]])
            answers = self.solve(level, state, wanted, is_true)
            values = np.where(wanted, answers.values, -np.inf)
            turns = (paths[:, level] == DEAREST) | (values.max(axis=1) == np.inf)
            paths[turns, level] = values[turns].argmax(axis=1)
            own = Answers(*(each[every, paths[:, level]] for each in answers))
            if level and measures:
                gaps += (following * np.nan_to_num(values, posinf=0.0, neginf=0.0)).sum(axis=1) - futures
            state, futures, costs, bounds = own.states, own.futures, costs + own.costs, bounds if level else own.values
            is_served, is_corrected = is_served & (own.values < np.inf), is_corrected | (own.losses > 0)
            ledgers[:, books.of_column == level - 1] = own.ledgers
            if is_true and books.moves and 0 < level < graph.futures.stages:
                is_corrected |= [self._corrected(level, *each) for each in zip(state, ledgers, strict=True)]
            states.append(state)
            prices.append(own.prices)
        by_stage, money = np.stack(prices[1:], axis=1), graph.money
        return Walk(
            paths, weights, states, is_served, bounds * money, gaps * money, costs, ledgers, by_stage, is_corrected
        )

    def _corrected(self, level: int, state: np.ndarray, columns: np.ndarray) -> bool:
        """Sets a state and its ledger's columns right, if they have moved more than the contracts allow."""
        graph = self.graph
        true = graph.books.settled(columns, level - 1, graph.factors(state))
        if is_wrong := graph.books.moves_too_much(columns, true):
            columns[:], state[:] = true, graph.with_ledger(level, state, true)
        return is_wrong

    def backward(self, walk: Walk, chosen: np.ndarray) -> None:
        """Adds cuts at the `chosen` paths' states. The first pass also tries states far out along each axis."""
        for level in reversed(range(1, len(self.chances))):
            states, wanted = walk.states[level - 1][chosen], self.chances[level][walk.paths[chosen, level - 1]] > 0
            if not self._has_probed:
                states = np.r_[states, self.graph.states[level - 1].far_from(states[0])]
                wanted = np.r_[wanted, np.tile(self.reach[level] > 0, (len(states) - len(wanted), 1))]
            answers = self.solve(level, states, wanted)
            is_solved = answers.values < np.inf
            for s, chances in enumerate(self.chances[level]):
                cuts, (n, lost) = self.cuts[level - 1][s], np.nonzero(wanted & ~is_solved & (chances > 0))
                cuts = cuts.with_planes(states[n], answers.distances[n, lost], answers.slopes[n, lost], False)
                n = np.flatnonzero(is_solved[:, chances > 0].all(axis=1))
                values = np.where(is_solved, answers.values, 0.0)[n] @ chances
                self.cuts[level - 1][s] = cuts.with_planes(states[n], values, chances @ answers.slopes[n], True)
        self._has_probed = True
