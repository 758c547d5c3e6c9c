"""The cheapest way to draw given amounts of fuel on the contracts and tanks, and what that costs."""

from dataclasses import replace

import numpy as np

from ...data.groups import Groups
from ...data.study import Study
from ..backends.budget import Budget
from ..backends.mip import Solution, loaded, run_lp, set_row_bounds, taken
from .resources import ROW_SIZE, Resources


class HeldUses:
    """The resources' linear program with each period's uses held.

    It stays loaded, as they change little between solves.
    """

    def __init__(self, study: Study, penalties: np.ndarray, scale: float) -> None:
        """`penalties` are by use: the price of a unit that the resources cannot have. `scale` is for the solver."""
        self.resources = Resources(study, Groups.of_one(study), study.contracts)
        self._sizes, self._hours = np.array([use.size for use in study.uses]), study.periods.hours
        program = self.resources.with_links(penalties * np.outer(self._hours, self._sizes))
        self._switches, self._scale = np.flatnonzero(program.integer).astype(np.int32), scale
        self._links = program.rows.shape[0] + np.arange(-self.resources.uses.size, 0)
        self._highs = loaded(replace(program.relaxed, scale=scale))

    def solve(self, rates: np.ndarray, sides: np.ndarray | None = None) -> Solution:
        """The optimum at these `rates`, by period and use.

        `sides` hold each window short or long; by default that is relaxed.
        """
        shares, count = ROW_SIZE * (rates / self._sizes).ravel(), len(self._switches)
        set_row_bounds(self._highs, self._links, shares, shares)
        low, high = (np.zeros(count), np.ones(count)) if sides is None else (sides, sides)
        taken(self._highs.changeColsBounds(count, self._switches, low, high))
        return run_lp(self._highs, Budget()).divided(self._scale)

    def prices(self, solution: Solution) -> np.ndarray:
        """What one more unit would cost, by period and use."""
        assert solution.duals is not None
        return ROW_SIZE * solution.duals[self._links].reshape(len(self._hours), -1) / np.outer(self._hours, self._sizes)
