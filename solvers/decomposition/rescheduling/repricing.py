"""Moves the prices of the uses between passes, by Newton's method on the resources and a straight line of demand."""

import numpy as np

from ....data.study import Study
from ....models.linear.operation import per_rate_of
from ....models.linear.tableau import Tableau
from ...backends.budget import Budget
from ...plan.ledger import Ledger
from ...plan.resources import Resources
from ..parts import usual_prices
from ..tuning import TUNING

_STEPS = np.r_[0.0, np.geomspace(0.005, 4.0, 24)]  # of a price, in usual ones: the line is so many steps on each side
_ELASTICITIES = 0.5, 10.0  # a search is too noisy to show any beyond these
_IDLE = 0.02  # of a usual rate: a use that is not used at all would be at a lower price


class Repricing:
    def __init__(self, study: Study, budget: Budget) -> None:
        self._study, self._ledger, self._budget, self._usual = study, Ledger(study), budget, usual_prices(study)
        self._elasticity, self._before = TUNING.elasticity, (np.zeros(0), np.zeros(0))

    def better(self, prices: np.ndarray, rates: np.ndarray, is_comparable: bool) -> tuple[np.ndarray, np.ndarray]:
        """New prices for uses that had these rates at these, and what committing again promises, by period.

        If the pass `is_comparable` with the one before, the two show how steep the line is.
        """
        study, spans, hours = self._study, self._ledger.spans, self._study.periods.hours[:, None]
        sizes = rates.clip(0) + _IDLE * np.array([use.size for use in study.uses])
        if is_comparable:
            self._measure(spans.mean(prices - self._before[0]), spans.mean(rates - self._before[1]), spans.mean(sizes))
        self._before = prices, rates

        def add_steps(tableau: Tableau, uses: np.ndarray) -> None:
            for side in (1, -1):
                values = (spans.matrix.T @ study.periods.present_hours)[:, None, None] * (
                    spans.mean(sizes * prices)[..., None]
                    - side * (spans.mean(sizes) * self._usual)[..., None] * (_STEPS[1:] + _STEPS[:-1]) / 2
                )
                steps = tableau.columns(0.0, self._elasticity * np.diff(_STEPS), -side * values)
                tableau.add(uses[..., None], steps[spans.of_period], side * (sizes * per_rate_of(study))[..., None])

        resources, reach = Resources(study, self._ledger, add_steps), _STEPS[-1] * self._usual
        found = resources.solve(
            resources.program(rates, prices - reach, prices + reach), self._budget, TUNING.least_gain
        )
        if found.x is None:
            return prices, np.zeros(len(prices))
        better = resources.accounts.use_prices(found)
        return better, (hours * (better - prices) ** 2 / self._usual * sizes).sum(axis=1) * self._elasticity / 2

    def _measure(self, of_prices: np.ndarray, of_rates: np.ndarray, sizes: np.ndarray) -> None:
        """Fits the elasticity to these changes by least squares, with the present one counting as a change of 2%."""
        weights, moves = self._ledger.spans.hours[:, None] * sizes * self._usual, of_prices / self._usual
        prior = 0.02**2 * weights.sum()
        fitted = (prior * self._elasticity - (weights * moves * of_rates / sizes).sum()) / (
            prior + (weights * moves**2).sum()
        )
        self._elasticity = float(np.clip(fitted, *_ELASTICITIES))
