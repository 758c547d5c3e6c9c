"""A period's Lagrangian: what its units and loads would cost, each for itself, at given prices."""

from typing import NamedTuple

import numpy as np

from ....data.study import Study
from ....models.linear.outputs import output_range
from ....models.linear.segments import Segments
from ....models.units import FAR_MVAR


class Prices(NamedTuple):
    """Each array has a row for each set of prices, and then a column for each bus or reserve. They are for an hour."""

    p: np.ndarray
    q: np.ndarray
    reserve: np.ndarray

    def rows(self, chosen: np.ndarray) -> "Prices":
        return Prices(*(each[chosen] for each in self))


class Lagrangian:
    """Stores are left out, as a search holds their outputs, and so are DC lines, which are part of the network.

    The periods in which a unit has the same data are worked out once.
    """

    def __init__(self, study: Study, segments: Segments) -> None:
        self._study, periods, network = study, study.periods, study.network
        far = 2 * np.abs(periods.load_mw).sum(axis=1).max() + 1
        low, high = (each.clip(-far, far) for each in output_range(study))
        fuel_price, per_mwh = np.zeros(low.shape), periods.cost_per_mwh.copy()
        for prices, use in zip(periods.prices.T, study.uses, strict=True):
            for g, curve in use.curves.items():
                (fuel_price if use.is_fuel else per_mwh)[:, g] += prices * (1 if use.is_fuel else curve.coefficients[1])
        # The most of each reserve that a unit may hold. Units that hold none have one of 0 MW.
        most, is_up = np.zeros((len(study.reserves), len(network.units))), [each.is_up for each in study.reserves]
        for r, g in study.holdings:
            most[r, g] = min(study.reserves[r].most_mw(network.units[g]), far)
        edges = np.full((segments.rank.max() + 2, low.shape[1]), np.inf)
        edges[segments.rank, segments.unit] = segments.begins
        kinks = [
            high - most[is_up].max(axis=0, initial=0.0),
            low + most[np.logical_not(is_up)].max(axis=0, initial=0.0),
        ]
        p_mw = np.clip([*np.broadcast_to(edges[:, None], (len(edges), *low.shape)), *kinks], low, high)
        cost = segments.amount("cost", p_mw) + fuel_price * segments.amount("fuel", p_mw) + per_mwh * p_mw
        unit = np.broadcast_to(np.arange(low.shape[1]), low.shape)
        differs = np.r_[
            np.ones((1, low.shape[1]), dtype=bool),
            (np.diff(p_mw, axis=1) != 0).any(axis=0) | (np.diff(cost, axis=1) != 0).any(axis=0),
        ]
        self._kind = (np.cumsum(differs.T) - 1).reshape(differs.T.shape)  # by unit and period
        self._p_mw, self._cost = (each.transpose(0, 2, 1)[:, differs.T] for each in (p_mw, cost))  # by point and kind
        self._unit = unit.T[differs.T]
        self._holds = []  # by reserve: the kinds that may hold it, and how much they do at each point
        for own, up in zip(most, is_up, strict=True):
            room = high.T[differs.T] - self._p_mw if up else self._p_mw - low.T[differs.T]
            kinds = np.flatnonzero(own[self._unit])
            self._holds.append((kinds, np.minimum(room, own[self._unit])[:, kinds]))
        self._q_mvar = np.clip([network.of_units("q_min_mvar"), network.of_units("q_max_mvar")], -FAR_MVAR, FAR_MVAR)
        self._others = ~network.of_units("generates")

    def of_units(self, prices: Prices, periods: np.ndarray | None = None) -> np.ndarray:
        """Each running unit's least cost less its earnings, for an hour.

        That is by unit, period and set of prices. With the `periods` to which the sets belong, it is by unit and set.
        """
        bus = self._study.network.unit_bus
        if periods is None:
            costs = self._cost[..., None] - self._p_mw[..., None] * prices.p.T[bus[self._unit]]
            for (kinds, held), price in zip(self._holds, prices.reserve.T, strict=True):
                costs[:, kinds] -= held[..., None] * price
            least = costs.min(axis=0)[self._kind]
        else:
            own = self._kind[:, periods]
            costs = self._cost[:, own] - self._p_mw[:, own] * prices.p.T[bus]
            for (kinds, held), price in zip(self._holds, prices.reserve.T, strict=True):
                holds = np.isin(own, kinds)
                costs[:, holds] -= (
                    held[:, np.searchsorted(kinds, own[holds])] * np.broadcast_to(price, own.shape)[holds]
                )
            least = costs.min(axis=0)
        least[self._others] = 0.0
        of_q = (-self._q_mvar[..., None] * prices.q.T[bus]).min(axis=0)
        return least + (of_q[:, None] if periods is None else of_q)

    def of_loads(self, prices: Prices, periods: np.ndarray | None = None) -> np.ndarray:
        """What the loads and the reserves cost, for an hour: by period and set of prices, or else by set."""
        own, shed = self._study.periods, self._study.unserved_price
        p, q, need = (
            each[:, None] if periods is None else each[periods] for each in (own.load_mw, own.load_mvar, own.reserve_mw)
        )
        paid = p * prices.p + q * prices.q
        return (paid if shed is None else np.where(p > 0, np.minimum(paid, shed * p), paid)).sum(axis=-1) + (
            need * prices.reserve
        ).sum(axis=-1)
