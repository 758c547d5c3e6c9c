"""What fuel costs a search that moves two units at a time, and so cannot hold a contract's total."""

import numpy as np
from scipy.sparse import bmat, eye

from ....data.groups import Groups
from ....data.scales import money_scale
from ....data.study import Study
from ....data.uses import Use
from ...backends.mip import Program, loaded
from ...dispatch.resources import Resources

_PULL = 0.03  # of the prices towards the slope of the bill, in each sweep


class FuelPricer:
    """The bill is the contracts' own. Fuel beyond their limits costs what it takes to move a unit off its cusp.

    The prices follow the bill's slope slowly, and so settle where the burn meets a take or a cap.
    """

    def __init__(self, study: Study) -> None:
        self._study, self._scale = study, money_scale(study)
        self._amounts = np.outer(study.periods.hours, [use.size for use in study.uses])  # for which a use of 1 stands
        self._prices: np.ndarray | None = None  # by period and use
        if study.uses:
            self._highs = loaded(self._program(Resources(study, Groups.of_one(study), study.contracts)))

    def _program(self, resources: Resources) -> Program:
        """Theirs, and last a row for each period and use: what they account for + over - under = what is used."""
        own, count = resources.program().relaxed, resources.uses.size
        penalties = np.tile((self._amounts * list(map(self._repair_price, self._study.uses))).ravel(), 2)
        rows = bmat([[own.rows, None, None], [resources.accounted, eye(count), -eye(count)]], "csr")
        least, most = (np.r_[side, np.zeros(count)] for side in (own.row_low, own.row_high))
        low, high = np.r_[own.low, 0 * penalties], np.r_[own.high, np.inf + penalties]
        integer = np.zeros(len(low), dtype=bool)
        return Program(np.r_[own.cost, penalties], rows, least, most, low, high, integer, own.constant, self._scale)

    def _repair_price(self, use: Use) -> float:
        """For a unit of it: the steepest slope of any cost, over the use for a MW."""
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
        """`p_mw` has a row a period."""
        if self._prices is None:
            return 0.0
        uses = enumerate(self._study.uses)
        return sum((self._prices[:, [k]] * use.curves[g](p_mw) for k, use in uses if g in use.curves), 0.0)

    def update(self, p_mw: np.ndarray) -> float:
        """Returns the bill at these outputs."""
        study = self._study
        if not study.uses:
            return 0.0
        h, shares = self._highs, np.zeros(self._amounts.shape)
        for k, use in enumerate(study.uses):
            for g, curve in use.curves.items():
                shares[:, k] += curve(p_mw[:, g]) * study.periods.unit_on[:, g] / use.size
        for row, share in enumerate(shares.ravel().tolist(), h.getNumRow() - shares.size):
            h.changeRowBounds(row, share, share)
        h.run()
        slopes = np.reshape(h.getSolution().row_dual[-shares.size :], shares.shape) / (self._amounts * self._scale)
        self._prices = slopes if self._prices is None else self._prices + _PULL * (slopes - self._prices)
        return h.getObjectiveValue() / self._scale
