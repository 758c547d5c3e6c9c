"""What fuel costs a search that moves two units at a time, and so cannot hold a contract's total."""

import numpy as np
from scipy.sparse import csr_matrix, eye, hstack, vstack

from ....data.scales import money_scale
from ....data.study import Study
from ...backends.mip import Program, loaded
from ...common.book import Book

_PULL = 0.03  # of the prices towards the slope of the bill, in each sweep


class FuelPricer:
    """The bill is the contracts' own. Fuel beyond their limits costs what it takes to move a unit off its cusp.

    The prices follow the bill's slope slowly, and so settle where the burn meets a take or a cap.
    """

    def __init__(self, study: Study) -> None:
        self._study, self._hours = study, study.periods.hours[:, None]
        self._pool_of = {g: n for n, units in enumerate(study.pools.values()) for g in units}
        self._scale = money_scale(study)
        self._prices: np.ndarray | None = None  # by period and pool
        if study.pools:
            self._book = Book(study, study.supplies, len(study.periods), study.contracts)
            self._highs = loaded(self._program())

    def _program(self) -> Program:
        """The book's, and last a row for each pool and period: its fuel + over - under = the burn."""
        book, study = self._book, self._study
        (low, high), count = book.bounds(), book.fuel_count
        fines = np.tile(
            (self._hours * [self._repair_price(units) for units in study.pools.values()] * book.usual).ravel(), 2
        )
        links = hstack([eye(count, len(low)), eye(count), -eye(count)])
        rows = vstack([hstack([book.rows, csr_matrix((book.rows.shape[0], 2 * count))]), links]).tocsr()
        least, most = (np.r_[side, np.zeros(count)] for side in (book.low, book.high))
        low, high = np.r_[low, 0 * fines], np.r_[high, np.inf + fines]
        whole = np.zeros(len(low), dtype=bool)
        return Program(np.r_[book.cost, fines], rows, least, most, low, high, whole, book.constant, self._scale)

    def _repair_price(self, units: list[int]) -> float:
        """For a unit of a pool's fuel: the steepest slope of any cost, over the pool's fuel for a MW."""
        study, periods = self._study, self._study.periods
        slopes, heat_rates = [0.0], [0.0]
        for g, unit in enumerate(study.network.units):
            low, high = np.clip([periods.p_min_mw[:, g].min(), periods.p_max_mw[:, g].max()], -1e4, 1e4)
            if low < high:
                xs = np.linspace(low, high, 200)
                slopes.append(np.abs(np.diff(unit.cost_per_hour(xs)) / np.diff(xs)).max())
                heat_rates += [np.ptp(unit.fuel(xs)) / (high - low)] if g in units else []
        dearest = max(max(each.price.max(), each.shortfall_price) for each in study.supplies.values())
        return float(dearest + max(slopes) / (max(heat_rates) or np.inf))

    def cost_per_hour(self, g: int, p_mw: np.ndarray) -> np.ndarray | float:
        """`p_mw` has a row a period."""
        if g not in self._pool_of or self._prices is None:
            return 0.0
        return self._prices[:, [self._pool_of[g]]] * self._study.network.units[g].fuel(p_mw)

    def update(self, p_mw: np.ndarray) -> float:
        """Returns the bill at these outputs."""
        if not self._pool_of:
            return 0.0
        book, h, study = self._book, self._highs, self._study
        burns = np.zeros((len(p_mw), len(book.usual)))
        for g, n in self._pool_of.items():
            burns[:, n] += study.network.units[g].fuel(p_mw[:, g]) * study.periods.unit_on[:, g] / book.usual[n]
        for row, burn in enumerate(burns.ravel().tolist(), book.rows.shape[0]):
            h.changeRowBounds(row, burn, burn)
        h.run()
        slopes = np.reshape(h.getSolution().row_dual[-burns.size :], burns.shape) / (
            self._hours * book.usual * self._scale
        )
        self._prices = slopes if self._prices is None else self._prices + _PULL * (slopes - self._prices)
        return h.getObjectiveValue() / self._scale
