"""How each cell's burn answers its price: the merit order's curve, moved to pass through what has been seen."""

import numpy as np

from ...data.study import Study
from ..price.cells import Cells
from .merit_order import MeritOrder

_LEVELS = np.r_[-10, -2, -0.5, np.linspace(0, 1.6, 25), 2, 3, 6, 15, 50]  # in multiples of the usual price
_NEAR = np.array([0.002, 0.008, 0.025, 0.06, 0.12, 0.25, 0.5, 1, 3, 10])  # likewise
_MEMORY_H = 240.0  # how far in time a block's surprise bears on others


class Responses:
    """Prices and rates are by cell and pool. A rate is fuel per hour."""

    def __init__(self, study: Study, cells: Cells, prices: np.ndarray, stores_mw: np.ndarray) -> None:
        """Each pool's curve is taken with the other pools at their `prices`."""
        merit, hours = MeritOrder(study), study.periods.hours
        self._usual, self._hours = usual_prices(study), cells.hours
        self._middle = cells.grouping.T @ (hours * (np.cumsum(hours) - hours / 2)) / cells.hours
        self._table = np.zeros((len(cells), len(prices), len(_LEVELS)))
        for (n, j), price in np.ndenumerate(np.outer(self._usual, _LEVELS)):
            rates = merit.burn(np.where(np.arange(len(prices)) == n, price, prices), stores_mw)
            self._table[:, n, j] = cells.mean(rates, study)[:, n]
        self.prices = np.tile(prices, (len(cells), 1))  # at which a cell was seen, or else is expected
        self.rates = np.full(self.prices.shape, np.nan)  # as seen
        self.reach = np.full(len(prices), np.inf)  # how far from that the curves are trusted

    def _predicted(self, prices: np.ndarray) -> np.ndarray:
        """`prices` has one more axis."""
        place = np.interp(prices / self._usual[:, None], _LEVELS, np.arange(len(_LEVELS)))
        below = np.minimum(place.astype(int), len(_LEVELS) - 2)
        low, high = (np.take_along_axis(self._table, below + step, axis=2) for step in (0, 1))
        return low + (place - below) * (high - low)

    def _surprises(self) -> np.ndarray:
        surprises = self.rates - self._predicted(self.prices[..., None])[..., 0]
        seen = np.flatnonzero(~np.isnan(surprises).any(axis=1))
        for c in np.flatnonzero(np.isnan(surprises).any(axis=1)):
            weights = self._hours[seen] * (np.exp(-np.abs(self._middle[seen] - self._middle[c]) / _MEMORY_H) + 0.01)
            surprises[c] = weights @ surprises[seen] / (weights.sum() + 0.3 * self._hours[c])
        return surprises

    def tiers(self) -> tuple[np.ndarray, np.ndarray]:
        """The rates at falling prices, and between each two of them what the fuel is worth."""
        prices = self.prices[..., None] + self._usual[:, None] * np.r_[_NEAR[::-1], 0, -_NEAR]
        rates = np.maximum(self._predicted(prices) + self._surprises()[..., None], 0)
        rates = np.fmin(np.fmax(rates, (self.rates - self.reach)[..., None]), (self.rates + self.reach)[..., None])
        return np.maximum.accumulate(rates, axis=2), (prices[..., 1:] + prices[..., :-1]) / 2


def usual_prices(study: Study) -> np.ndarray:
    """By pool: its cheapest contract's mean price or, if that is far less, the worth of its power at others' costs."""
    units, usual = study.network.units, []
    sizes = np.clip([unit.p_max_mw for unit in units], 1e-3, 1e4)
    rates = [
        float(unit.cost(size)) / size for unit, size in zip(units, sizes, strict=True) if unit.in_service and unit.cost
    ]
    for pool, members in study.pools.items():
        heat_rate = np.mean([abs(float(units[g].fuel(sizes[g]))) / sizes[g] for g in members]) or 1.0
        worth = np.median(np.abs(rates or [0.0])) / heat_rate
        usual.append(max(min(study.supplies[name].price.mean() for name in pool), worth / 2) or 1.0)
    return np.array(usual)
