"""Finds the fuel prices at which every contract is met.

The burn is the gradient of a concave dual function of the prices. Where it is smooth, quasi-Newton steps converge in a
few passes. Where it is flat or jumps, cutting planes take over, and end with a blend of the passes on either side.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .master import Blend, Columns, Master, Totals, summing
from .newton import Newton, updated

_OUT_OF_REACH = 1e3  # times a pool's natural price, like the next
_NO_REACH = 1e-6
_MOST_PASSES = 120
_FEE = 5e-8  # of a piece's cost, for leaving what it does: the fewer do, the fewer are solved again


@dataclass(frozen=True)
class Point:
    """A pass, judged by the book."""

    totals: Totals
    dual: float  # no schedule is cheaper
    residual: float  # how far its burns are from any that are right at its prices, in shares of the amounts


@dataclass(frozen=True)
class Found:
    totals: Totals
    value: float  # inf if the contracts were not met
    needs_blend: bool = False


class Search:
    """Its passes serve all its runs, whatever choices the book holds in each."""

    def __init__(
        self, master: Master, evaluate: Callable[[np.ndarray], Totals], pieces: np.ndarray, curvature: np.ndarray | None
    ) -> None:
        """The periods of a piece, which lies in one cell, are blended together."""
        self.master, self._evaluate, self._pieces, self.curvature = master, evaluate, pieces, curvature
        self.passes: list[Totals] = []

    def evaluate(self, prices: np.ndarray) -> Totals:
        if not self.passes or not np.array_equal(self.passes[-1].prices, prices):
            self.passes.append(self._evaluate(prices))
        return self.passes[-1]

    @cached_property
    def natural(self) -> np.ndarray:
        return self.master.natural(self.passes[0])

    @cached_property
    def _newton(self) -> Newton:
        return Newton(self.master, self.natural)

    def judged(self, totals: Totals) -> Point:
        nearest = self.nearest(totals)
        if nearest is None:  # the contracts contradict each other
            return Point(totals, np.inf, np.inf)
        return Point(totals, nearest.value, self.master.distance(nearest.traded))

    def nearest(self, totals: Totals) -> Blend | None:
        """Of the burns that are right at the pass's prices, the nearest to its own."""
        return self.master.blend(totals, _NO_REACH * self.natural)

    def as_burned(self, totals: Totals) -> Blend | None:
        """The cheapest account of the pass's own burns."""
        return self.master.blend(totals, _OUT_OF_REACH * self.natural)

    def measure_curvature(self, at: Totals) -> None:
        """How fast each burn falls as each price rises, from one more pass a pool."""
        size = np.maximum(np.abs(at.prices), 0.1 * self.natural)
        steps = 0.01 * np.where(at.prices > 0.01 * size, -size, size)
        falls = [
            (at.cell_burn - self.evaluate(at.prices + steps * only).cell_burn) / steps[:, only]
            for only in np.eye(len(self.natural), dtype=bool)
        ]
        root = np.sqrt(self.master.scale / size)
        unit = root[:, :, None] * root[:, None, :]
        matrices = np.stack(falls, axis=2) / unit
        values, vectors = np.linalg.eigh((matrices + matrices.transpose(0, 2, 1)) / 2)
        values = np.maximum(values, np.maximum(0.1 * values.mean(axis=0), 1e-3))
        self.curvature = (vectors * values[:, None, :]) @ vectors.transpose(0, 2, 1) * unit

    def run(self, prices: np.ndarray, tolerance: float) -> Found:
        """The book's model is left at the answer."""
        here = self.judged(self.evaluate(prices))
        if here.residual <= tolerance or here.dual == np.inf:
            return Found(here.totals, here.dual)
        if self.curvature is None:
            self.measure_curvature(here.totals)
        radius, newton = 0.3, True
        for _ in range(_MOST_PASSES):
            has_many_cells = len(prices) > 1
            if (has_many_cells or not newton) and self._blend_will_do(here, tolerance):
                return Found(here.totals, here.dual, needs_blend=True)
            reach = radius * np.maximum(self.natural, np.abs(here.totals.prices))
            prices, expected = self._next_prices(here, reach, newton)
            new = self.judged(self.evaluate(prices))
            if new.residual <= tolerance:
                return Found(new.totals, new.dual)
            self._learn(here.totals, new.totals)
            gain = new.dual - here.dual
            went_as_expected = has_many_cells and 0.3 < gain / (expected - here.dual + 1e-300) < 1.7
            closer = new.residual < 0.5 * here.residual or went_as_expected
            if gain > -1e-9 * abs(here.dual) * closer:
                radius *= 2 if np.any(np.abs(prices - here.totals.prices) >= 0.99 * reach) else 1
                here, newton = new, closer or not newton
            else:
                radius, newton = max(0.5 * radius, 1e-6), False
            if np.any(np.abs(here.totals.prices) > _OUT_OF_REACH * self.natural):
                break
        return Found(here.totals, np.inf)

    def _learn(self, old: Totals, new: Totals) -> None:
        assert self.curvature is not None
        self.curvature = updated(self.curvature, new.prices - old.prices, old.cell_burn - new.cell_burn)

    def _next_prices(self, here: Point, reach: np.ndarray, newton: bool) -> tuple[np.ndarray, float]:
        """With the dual value that is expected there. A price that hardly moves stays, which spares its periods."""
        at = here.totals
        assert self.curvature is not None
        step = self._newton.step(at, self.curvature, reach) if newton else None
        if step is None:
            blend = self.master.blend(at, reach, self._columns(at, self._pieces))
            step = (blend.prices, np.inf) if blend else (at.prices + reach / 2, np.inf)
        prices = step[0]
        for kink in (0.0, self.master.first_prices, at.prices):
            prices = np.where(np.abs(prices - kink) < 1e-9 * self.natural, kink, prices)
        return prices, step[1]

    def _columns(self, at: Totals, pieces: np.ndarray) -> Columns:
        """One for each pass and piece."""
        by_piece, cell = summing(pieces), at.cell[np.unique(pieces, return_index=True)[1]]
        burn = np.vstack([by_piece @ (each.burn - at.burn) for each in self.passes])
        cost = np.concatenate([by_piece @ (each.cost - at.cost) for each in self.passes])
        piece = np.arange(len(cost)) % len(cell)
        return Columns(piece, cell[piece], cost + (burn * at.prices[cell[piece]]).sum(axis=1), burn)

    def _blend_will_do(self, here: Point, tolerance: float) -> bool:
        at = here.totals
        blend = self.master.blend(at, _OUT_OF_REACH * self.natural, self._columns(at, self._pieces))
        if blend is None or self.master.distance(blend.traded) > 1e-8:
            return False
        return blend.value - here.dual <= max(1e-7, tolerance**2 / 10) * abs(here.dual) + 1e-9

    def blended_burn(self, at: Totals) -> np.ndarray:
        """What each period burns in a blend that changes few: first by piece, then by period among what that used."""
        count, allowed = len(at.cell), np.ones((len(self.passes), len(at.cell)), dtype=bool)
        burn = at.burn
        for pieces in (self._pieces, np.arange(count)):
            every = self._columns(at, pieces)
            first_period = np.unique(pieces, return_index=True)[1]
            kept = allowed[:, first_period].ravel() & every.burn.any(axis=1)
            fees = _FEE * abs(at.priced_cost) / count * np.bincount(pieces)[every.piece]
            columns = replace(every, cost=every.cost + fees)
            blend = self.master.blend(
                at, _OUT_OF_REACH * self.natural, Columns(*(each[kept] for each in vars(columns).values()))
            )
            if blend is None:
                break
            weights = np.zeros(len(kept))
            weights[kept] = blend.weights
            weights = weights.reshape(len(self.passes), -1)[:, pieces]
            allowed = weights > 0
            burn = at.burn + np.einsum("nt,ntp->tp", weights, np.array([each.burn - at.burn for each in self.passes]))
        return burn
