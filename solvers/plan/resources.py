"""The fuel and the ledger by themselves, for uses that are known or are some other program's to choose."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ...data.groups import Groups
from ...data.study import Study
from ...models.linear.operation import per_rate_of
from ...models.linear.tableau import Tableau
from ..backends.budget import Budget
from ..backends.lp import Lazy, Lp
from ..backends.mip import Program, Solution
from .accounts import Accounts
from .choices import Choices, optimum
from .ledger import Ledger


class Resources:
    """In each period they account for a given rate of each use, plus a column `more`, less a column `less`.

    Those count in shares of `per_rate`.
    """

    def __init__(
        self, study: Study, ledger: Ledger | None = None, add: Callable[[Tableau, np.ndarray], None] | None = None
    ) -> None:
        """`add` may put further columns into the rows of the uses."""
        tableau, none = Tableau(), np.zeros((len(study.periods), len(study.uses)))
        self._rows, self._hours = tableau.rows(none, 0.0), study.periods.present_hours[:, None]
        self.more, self.less = (tableau.columns(none, np.inf) for _ in range(2))
        tableau.add(self._rows, [self.more, self.less], [[[1.0]], [[-1.0]]])
        if add:
            add(tableau, self._rows)
        self.per_rate = per_rate_of(study)
        self.accounts = Accounts(ledger or Ledger(study), tableau, self._rows, study, Groups.of_one(study))
        self._program = self.accounts.program()
        self._lp: Lp | None = None

    def program(self, rates: ArrayLike, least_price: ArrayLike, most_price: ArrayLike | None) -> Program:
        """The program in which more of a use earns the least price, and less costs the most or is not allowed."""
        own, per_column = self._program, self._hours / self.per_rate
        cost, high, row_low, row_high = (each.copy() for each in (own.cost, own.high, own.row_low, own.row_high))
        row_low[self._rows] = row_high[self._rows] = -self.per_rate * rates
        cost[self.more] = -per_column * least_price
        if most_price is None:
            high[self.less] = 0.0
        else:
            cost[self.less] = per_column * most_price
        return replace(own, cost=cost, high=high, row_low=row_low, row_high=row_high)

    def least_at(self, prices: np.ndarray, budget: Budget, gap: float) -> float:
        """The least that they cost if they earn these prices for whatever the units could use."""
        program = self.program(0.0, prices, None)
        program.high[self.more] = self.per_rate * _most_rates(self.accounts.ledger.study)
        return self.solve(program, budget, gap).bound

    def solve(self, program: Program, budget: Budget, gap: float | None = None) -> Solution:
        """Solves one of its programs. Without a `gap` the windows' choices are relaxed."""
        self._lp = self._lp or Lp(Lazy(program, self.accounts.is_lazy, np.full(len(program.row_low), np.inf)))
        self._lp.update(program)
        if gap is None:
            return self._lp.solve(budget)
        return optimum(self._lp, Choices.of(len(program.cost), self.accounts.windows, None), gap, budget)


def _most_rates(study: Study) -> np.ndarray:
    """By period and use."""
    periods, rates = study.periods, np.zeros((len(study.periods), len(study.uses)))
    for k, use in enumerate(study.uses):
        for g, curve in use.curves.items():
            starts = study.network.units[g].cycling.start_fuel if use.is_fuel else ()
            rates[:, k] += (
                curve.extremes(periods.p_min_mw[:, g], periods.p_max_mw[:, g])[1].clip(0) * periods.unit_on[:, g]
            )
            rates[:, k] += max((amount for _, amount in starts), default=0.0) / periods.hours
    return rates
