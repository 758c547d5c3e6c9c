"""The master problem of Dantzig and Wolfe (1960): the cheapest mix of blocks' schedules that the resources allow."""

from dataclasses import dataclass

import numpy as np

from ...audit.costs import running_cost, use_rates
from ...data.outages import Outage
from ...data.study import Study
from ...models.linear.operation import per_rate_of
from ...models.linear.tableau import Tableau, at
from ..backends.budget import Budget
from ..backends.mip import HOLDS_WITHIN, Solution
from ..plan.ledger import Ledger
from ..plan.model import GAP
from ..plan.resources import Resources
from ..security.search import SecurityReport, joined_reports
from .block import Solved
from .parts import usual_prices

SAME = 2e-7  # of a usual price or rate: within the solvers' error, and the audit's tolerance


@dataclass(frozen=True)
class Mix:
    weights: np.ndarray  # by layer and period
    prices: np.ndarray  # by period and use
    cost: float
    is_short: bool  # whether the resources' limits need more than these schedules can give
    resources: Resources
    solution: Solution


class Master:
    """A period's schedules lie in *layers*, in the order in which they were found."""

    def __init__(self, study: Study) -> None:
        self._study, self._ledger, count = study, Ledger(study), len(study.periods)
        self.rates, self.costs = np.zeros((0, count, len(study.uses))), np.zeros((0, count))  # costs without the uses
        self._answers: list[tuple[np.ndarray, Solved]] = []
        self._answer, self.depth = np.zeros((0, count), dtype=int), np.zeros(count, dtype=int)

    @property
    def exists(self) -> np.ndarray:
        """By layer and period."""
        return np.arange(len(self.costs))[:, None] < self.depth

    def add(self, rows: np.ndarray, own: Study, solved: Solved) -> None:
        """Adds a schedule of these periods, which are its `own` study."""
        assert solved.schedule
        self.add_columns(rows, use_rates(own, solved.schedule), running_cost(own, solved.schedule))
        self._answer[self.depth[rows] - 1, rows] = len(self._answers)
        self._answers.append((rows, solved))

    def add_columns(self, rows: np.ndarray, rates: np.ndarray, costs: np.ndarray) -> None:
        if self.depth[rows].max() == len(self.costs):
            layers = self.rates, self.costs, self._answer
            self.rates, self.costs, self._answer = (
                np.r_[each, np.zeros((1, *each.shape[1:]), each.dtype)] for each in layers
            )
        self.rates[self.depth[rows], rows], self.costs[self.depth[rows], rows] = rates, costs
        self.depth[rows] += 1

    def solve(
        self, blocks: np.ndarray, allowed: np.ndarray, centre: np.ndarray, box: float, budget: Budget
    ) -> Mix | None:
        """The best mix of the `allowed` schedules, or None if the resources' own limits contradict each other.

        `blocks` has each period's block. The prices stay in a box round the `centre` (Marsten, Hogan and Blankenship,
        1975), whose size is in usual prices.
        """
        firsts, columns, usual = np.unique(blocks, return_index=True)[1], [], usual_prices(self._study)
        discount = self._study.periods.discount
        least, most = (centre + side * box * np.maximum(usual, np.abs(centre)) for side in (-1, 1))

        def add_weights(tableau: Tableau, uses: np.ndarray) -> None:
            costs = np.array([np.bincount(blocks, discount * (each - self.costs[0])) for each in self.costs])
            weights = tableau.columns(0.0, np.inf, costs, allowed[:, firsts])
            tableau.add(tableau.rows(np.ones(len(firsts)), 1.0), weights)
            tableau.add(uses, weights[:, blocks, None], (self.rates - self.rates[0]) * per_rate_of(self._study))
            columns.append(weights[:, blocks])

        resources = Resources(self._study, self._ledger, add_weights)
        found = resources.solve(resources.program(self.rates[0], least, most), budget, GAP)
        if found.x is None:
            return None
        is_short = (
            max(found.x[resources.more].max(initial=0.0), found.x[resources.less].max(initial=0.0)) > 10 * HOLDS_WITHIN
        )
        prices = resources.accounts.use_prices(found).clip(least, most)
        prices[np.abs(prices) < SAME * usual] = 0.0  # as a price below 0 makes a block search for how to burn more
        return Mix(at(found.x, columns[0]), prices, found.value + discount @ self.costs[0], is_short, resources, found)

    def chosen(self, layers: np.ndarray) -> list[tuple[np.ndarray, np.ndarray, Solved]]:
        """The answers that hold these layers, each with its periods that are taken, and their places in it."""
        numbers, parts = self._answer[layers, np.arange(len(layers))], []
        for n in np.unique(numbers).tolist():
            rows, solved = self._answers[n]
            parts.append((rows[numbers[rows] == n], np.flatnonzero(numbers[rows] == n), solved))
        return parts

    def security(self, layers: np.ndarray) -> tuple[SecurityReport, list[Outage]]:
        return joined_reports(
            self._study, [(rows, places, each.security) for rows, places, each in self.chosen(layers)]
        )
