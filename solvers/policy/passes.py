"""The two passes: forwards along some futures, and backwards for cuts at the states that those have reached."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from ...data.study import Study
from ..backends.budget import Budget
from ..backends.lp import Basis
from ..parallel.progress import Progress
from ..parallel.runner import Runner
from .cuts import Cuts
from .graph import Graph
from .node import Answers, NodeTask

DEAREST = -1  # in a path: whichever scenario is then the dearest, or has no solution

AllCuts = list[list[Cuts]]  # by level and scenario


@dataclass(frozen=True)
class Walk:
    """A forward pass. The arrays are by path, and a path ends at the first level that has no solution."""

    paths: np.ndarray  # the scenario at each level
    weights: np.ndarray
    states: list[np.ndarray]  # by level: what it has handed on
    levels: np.ndarray  # how many have a solution
    bounds: np.ndarray  # the root's value
    gaps: np.ndarray  # by how much the cuts have understated the next level's expected value, in all
    costs: np.ndarray  # as the nodes have booked it, and without the contracts
    ledgers: np.ndarray
    prices: np.ndarray  # by path, stage and account
    is_corrected: np.ndarray  # whether a choice or the true ledger has taken it off the relaxation's way

    @property
    def is_served(self) -> np.ndarray:
        return self.levels == self.paths.shape[1]

    @property
    def chances(self) -> np.ndarray:
        """The weights among the paths that are served."""
        return self.weights * self.is_served / (self.weights @ self.is_served or 1.0)


class Passes:
    def __init__(self, graph: Graph, runner: Runner, budget: Budget, studies: Sequence[Study], chances: np.ndarray):
        """`chances` are by scenario and then by the next. They have a last row for the first stage."""
        self.graph, self._runner, self._budget, self.studies = graph, runner, budget, studies
        self.chances = [np.ones((1, 1)), chances[-1:], *[chances[:-1]] * (graph.futures.stages - 1)]
        self.reach = list(accumulate(self.chances, np.matmul, initial=np.ones(1)))[
            1:
        ]  # by level: each scenario's chance
        self.cuts: AllCuts = [[graph.first_cuts(n)] * each.shape[1] for n, each in enumerate(self.chances)]
        self._bases: dict[tuple[int, int], Basis | None] = {}

    @classmethod
    def of(cls, graph: Graph, runner: Runner, budget: Budget) -> "Passes":
        chain = graph.futures.uncertainty
        return cls(graph, runner, budget, graph.futures.studies, np.r_[chain.next, [chain.now]])

    @property
    def count_of_cuts(self) -> int:
        return sum(len(each.levels) for own in self.cuts for each in own)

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
        with self._budget.quiet():
            solved = self._runner.answers(tasks, Progress(self._budget, "", is_due.sum() or 1))
        for s, (own, self._bases[level, s]) in zip(due, solved, strict=True):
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
        paths, state = (
            paths.copy(),
            np.broadcast_to(graph.ranges if ranges is None else ranges, (count, len(graph.ranges))),
        )
        states, levels, gaps, costs = [], np.zeros(count, dtype=int), np.zeros(count), np.zeros((count, 2))
        ledgers, prices, is_corrected = np.zeros((count, len(books.of_column))), [], np.zeros(count, dtype=bool)
        futures = bounds = np.zeros(count)
        for level, chances in enumerate(self.chances):
            is_alive, following = levels == level, chances[paths[:, level - 1] * (level > 0)]
            wanted = following > 0 if measures else np.arange(chances.shape[1]) == paths[:, [level]]
            answers = self.solve(level, state, wanted & is_alive[:, None], is_true)
            values = np.where(wanted, answers.values, -np.inf)
            is_lost = (paths[:, level] == DEAREST) | (values.max(axis=1) == np.inf)
            paths[is_lost, level] = values[is_lost].argmax(axis=1)
            own = Answers(*(each[every, paths[:, level]] for each in answers))
            levels += is_alive & (own.values < np.inf)
            if level and measures:
                gaps += (following * np.nan_to_num(values, posinf=0.0, neginf=0.0)).sum(axis=1) - futures
            state, futures, costs, bounds = own.states, own.futures, costs + own.costs, bounds if level else own.values
            is_corrected |= own.losses > 0
            ledgers[:, books.of_column == level - 1] = own.ledgers
            for n in (
                np.flatnonzero(levels > level) if is_true and books.moves and 0 < level < graph.futures.stages else ()
            ):
                true = books.settled(ledgers[n], level - 1, graph.factors(state[n]))
                if books.moves_too_much(ledgers[n], true):
                    ledgers[n], state[n], is_corrected[n] = true, graph.with_ledger(level, state[n], true), True
            states.append(state)
            prices.append(own.prices)
        bounds, gaps = bounds * graph.money, gaps * graph.money
        return Walk(
            paths, weights, states, levels, bounds, gaps, costs, ledgers, np.stack(prices[1:], axis=1), is_corrected
        )

    def backward(self, walk: Walk, chosen: np.ndarray, probes: bool = False) -> None:
        """Adds cuts at the `chosen` paths' states. If it `probes`, also far out along each axis from the first."""
        for level in reversed(range(1, len(self.chances))):
            reached = chosen[walk.levels[chosen] >= level]
            states, wanted = walk.states[level - 1][reached], self.chances[level][walk.paths[reached, level - 1]] > 0
            if probes:
                far = self.graph.states[level - 1].far_from(states[0])
                states, wanted = (
                    np.r_[states, far],
                    np.r_[wanted, np.tile(self.reach[level] > 0, (len(far), 1))],
                )
            answers = self.solve(level, states, wanted)
            is_solved = answers.values < np.inf
            for s, chances in enumerate(self.chances[level]):
                n, lost = np.nonzero(wanted & ~is_solved & (chances > 0))
                cuts = self.cuts[level - 1][s].with_planes(
                    states[n], answers.distances[n, lost], answers.slopes[n, lost], False
                )
                n = np.flatnonzero(is_solved[:, chances > 0].all(axis=1))
                values = np.where(is_solved, answers.values, 0.0)[n] @ chances
                self.cuts[level - 1][s] = cuts.with_planes(states[n], values, chances @ answers.slopes[n], True)
