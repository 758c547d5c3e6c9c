"""A coarse model of the whole study: one bus, no links in time, and each unit on its cost's convex envelope."""

from dataclasses import dataclass

import numpy as np

from ...data.network import NO_CURVE, Unit
from ...data.study import Study
from ..common.outputs import output_ranges, with_losses

_PIECES = 8


@dataclass(frozen=True)
class Stack:
    """The pieces of the units' ranges, the cheapest first."""

    cost: np.ndarray  # of a MWh of each
    fuel: np.ndarray  # by piece and pool
    reach: np.ndarray  # by period and piece: the MW up to its end
    least_mw: np.ndarray  # by period: what the units make below all pieces
    least_fuel: np.ndarray  # by period and pool

    def used(self, load_mw: np.ndarray) -> np.ndarray:
        """Of each piece, by period."""
        return np.diff(np.minimum(self.reach, np.maximum(load_mw - self.least_mw, 0)[:, None]), axis=1, prepend=0)


@dataclass(frozen=True)
class _Pieces:
    """One unit's part of a stack."""

    cost: np.ndarray
    fuel: np.ndarray
    widths: np.ndarray  # by period and piece, in MW
    least_mw: np.ndarray
    least_fuel: np.ndarray


class MeritOrder:
    def __init__(self, study: Study) -> None:
        self._study, (self._low, self._high) = study, output_ranges(study)
        self._pool_of = {g: n for n, units in enumerate(study.pools.values()) for g in units}
        self._units = {g: unit for g, unit in enumerate(study.network.units) if unit.in_service and unit.generates}
        self.load_mw = with_losses(study, study.periods.load_mw.sum(axis=1))
        self._unpooled = {g: self._pieces(g, 0.0) for g in self._units if g not in self._pool_of}

    def stack(self, prices: np.ndarray) -> Stack:
        """At one price for each pool."""
        units = [
            self._pieces(g, prices[self._pool_of[g]]) if g in self._pool_of else self._unpooled[g] for g in self._units
        ]
        cost = np.concatenate([each.cost for each in units])
        order = np.argsort(cost, kind="stable")
        return Stack(
            cost=cost[order],
            fuel=np.vstack([each.fuel for each in units])[order],
            reach=np.cumsum(np.hstack([each.widths for each in units])[:, order], axis=1),
            least_mw=np.sum([each.least_mw for each in units], axis=0),
            least_fuel=np.sum([each.least_fuel for each in units], axis=0),
        )

    def _pieces(self, g: int, price: float) -> _Pieces:
        is_auto, on = self._study.periods.unit_auto[:, g], self._study.periods.unit_on[:, g]
        pool = np.arange(len(self._study.pools)) == self._pool_of.get(g)
        low = np.where(is_auto, np.minimum(self._low[:, g], 0), self._low[:, g])
        ends = self._low[on, g].min(initial=np.inf), self._high[on, g].max(initial=-np.inf)
        xs, cost, fuel = _envelope(self._units[g], ends, price, bool(is_auto.any())) if on.any() else np.zeros((3, 1))
        return _Pieces(
            cost=np.diff(cost) / np.diff(xs),
            fuel=np.outer(np.diff(fuel) / np.diff(xs), pool),
            widths=np.diff(np.clip(xs, low[:, None], self._high[:, [g]]), axis=1).astype(np.float32),
            least_mw=low,
            least_fuel=np.outer(np.interp(low, xs, fuel) * on, pool),
        )

    def burn(self, prices: np.ndarray, stores_mw: np.ndarray) -> np.ndarray:
        """Fuel per hour, by period and pool."""
        stack = self.stack(prices)
        return stack.least_fuel + stack.used((self.load_mw - stores_mw).astype(np.float32)) @ stack.fuel.astype(
            np.float32
        )


def _envelope(unit: Unit, ends: tuple[float, float], price: float, may_stop: bool) -> np.ndarray:
    """Outputs, with the cost and the fuel at each. One that may stop goes straight from rest to its best point."""
    cost = unit.cost or NO_CURVE
    is_curved = any(not curve.points and not curve.is_straight for curve in (cost, unit.fuel))
    xs = np.unique(
        np.r_[cost.corners(*ends), unit.fuel.corners(*ends), np.linspace(*ends, 2 + is_curved * (_PIECES - 1))]
    )
    points = np.array([xs, cost(xs) + price * unit.fuel(xs), unit.fuel(xs)])
    if not may_stop or xs[0] < 0 or xs[-1] <= 0:
        return points
    points = points[:, xs > 0]
    return np.c_[np.zeros(3), points[:, np.argmin(points[1] / points[0]) :]]
