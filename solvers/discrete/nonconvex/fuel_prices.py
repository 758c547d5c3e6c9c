"""What fuel costs a search that moves two units at a time, and so cannot hold a contract's total."""

import numpy as np

from ....data.study import Study
from ....data.uses import Use
from ...backends.budget import Budget
from ...plan.resources import Resources
from ..tuning import TUNING


class FuelPricer:
    """Prices on fuel that follow the bill's slope slowly, and so settle where the burn meets a take or a cap.

    The bill is the contracts' own. Fuel beyond their limits costs what it takes to move a unit off its cusp.
    """

    def __init__(self, study: Study) -> None:
        self._study = study
        self._prices: np.ndarray | None = None  # by period and use
        if study.uses:
            self._resources, self._penalties = Resources(study), np.array(list(map(self._repair_price, study.uses)))

    def _repair_price(self, use: Use) -> float:
        """The penalty on a unit of a use that cannot be had: the steepest slope of any cost, over the use for a MW."""
        study, periods = self._study, self._study.periods
        slopes, per_mwh = [0.0], [0.0]
        for g, unit in enumerate(study.network.units):
            low, high = np.clip([periods.p_min_mw[:, g].min(), periods.p_max_mw[:, g].max()], -1e4, 1e4)
            if low < high:
                xs = np.linspace(low, high, 200)
                slopes.append(np.abs(np.diff(unit.cost_per_hour(xs)) / np.diff(xs)).max())
                per_mwh += [np.ptp(use.curves[g](xs)) / (high - low)] if g in use.curves else []
        prices = (max(each.price.max(), each.shortfall_price) for each in study.supplies.values() if use.is_fuel)
        return float(max([use.price, *prices]) + max(slopes) / (max(per_mwh) or np.inf))

    def cost_per_hour(self, g: int, p_mw: np.ndarray) -> np.ndarray | float:
        """What a unit's uses cost at these outputs, which have a row for each period."""
        if self._prices is None:
            return 0.0
        uses = enumerate(self._study.uses)
        return sum((self._prices[:, [k]] * use.curves[g](p_mw) for k, use in uses if g in use.curves), 0.0)

    def update(self, p_mw: np.ndarray) -> float:
        """Moves the prices towards the slope of the bill at these outputs, and returns that bill."""
        study = self._study
        if not study.uses:
            return 0.0
        rates = np.zeros((len(study.periods), len(study.uses)))
        for k, use in enumerate(study.uses):
            for g, curve in use.curves.items():
                rates[:, k] += curve(p_mw[:, g]) * study.periods.unit_on[:, g]
        solution = self._resources.solve(self._resources.program(rates, -self._penalties, self._penalties), Budget())
        if solution.x is not None:
            slopes = self._resources.accounts.use_prices(solution).clip(-self._penalties, self._penalties)
            self._prices = (
                slopes if self._prices is None else self._prices + TUNING.price_pull * (slopes - self._prices)
            )
        return solution.value
