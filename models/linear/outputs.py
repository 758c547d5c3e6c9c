"""The units' outputs as columns, and their costs."""

import numpy as np
from numpy.typing import ArrayLike

from ...data.study import Study
from .segments import Amount, Segments
from .tableau import Tableau

# Of a usual price, added to the cost of each segment beyond that of the one before. Where fuel or energy is worth
# nothing, the segments then still fill in order. It is a few times HiGHS's tolerance.
_TIE_BREAK = 2e-8


def output_range(study: Study) -> tuple[np.ndarray, np.ndarray]:
    """The least and the most output of a running unit, by period. A store's are also those of its converter."""
    low, high = study.periods.p_min_mw.copy(), study.periods.p_max_mw.copy()
    for g, store in study.network.stores.items():
        rating, loss = store.converter.rating_mva, store.converter.loss_mw
        low[:, g] = low[:, g].clip(max(-store.charge_mw - loss, -rating))
        high[:, g] = high[:, g].clip(None, min(store.discharge_mw - loss, rating))
    return low, high


class Outputs:
    """A unit whose state is given has a column for each segment.

    One whose state is open runs for a share of the period at each corner of its curves, and those shares are its
    columns. That is the convex hull of being on and being off.
    """

    def __init__(self, tableau: Tableau, study: Study, segments: Segments, on: np.ndarray | None) -> None:
        """`on` gives the states that the study leaves open. Which columns there are does not depend on it."""
        periods, self._tableau, self.segments = study.periods, tableau, segments
        self.is_open = periods.unit_auto & (on is None)
        self.on = periods.unit_on & ~self.is_open if on is None else on
        low, high = output_range(study)
        hours, unit = periods.present_hours[:, None], segments.unit
        cost = segments.slopes["cost"] + periods.cost_per_mwh[:, unit] + _TIE_BREAK * segments.price * segments.rank
        least, most = (segments.filled(np.where(self.on, each, 0.0)) for each in (low, high))
        self.columns = tableau.columns(
            least,
            most,
            hours * cost,
            (periods.unit_on & ~self.is_open)[:, unit],
        )
        tableau.constants = tableau.constants + periods.present_hours * (self.on @ segments.at_zero["cost"])
        self._corners: list[tuple[np.ndarray, np.ndarray]] = []  # their columns and their outputs, by period and unit
        if self.is_open.any():
            self._add_corners(study, low, high)

    def _add_corners(self, study: Study, low: np.ndarray, high: np.ndarray) -> None:
        segments, periods, tableau = self.segments, study.periods, self._tableau
        low, high = (np.where(self.is_open, each, 0.0) for each in (low, high))
        rank = segments.rank
        shares, before = tableau.rows(-np.inf, 1.0, self.is_open), np.full(low.shape, -np.inf)
        for j in range(rank[self.is_open.any(axis=0)[segments.unit]].max() + 2):
            edges = np.full(low.shape[1], np.inf)
            edges[segments.unit[rank == j]] = segments.begins[rank == j]
            p_mw = np.clip(edges, low, high)
            cost = periods.present_hours[:, None] * (segments.amount("cost", p_mw) + periods.cost_per_mwh * p_mw)
            self._corners.append((tableau.columns(0.0, 1.0, cost, self.is_open & (p_mw > before)), p_mw))
            tableau.add(shares, self._corners[-1][0])
            before = p_mw

    def add(self, rows: np.ndarray, weights: ArrayLike = 1.0, kind: Amount = "output", lag: int = 0) -> None:
        """Adds weight * each unit's amount to its row, by period and unit. With a `lag`, that of an earlier period."""
        segments, tableau = self.segments, self._tableau
        now, then = slice(lag, None), slice(len(rows) - lag)
        rows, weights = rows[now], np.broadcast_to(weights, rows.shape)[now]
        chosen = np.flatnonzero(np.asarray((rows >= 0).any(axis=0))[segments.unit])
        unit = segments.unit[chosen]
        tableau.add(rows[:, unit], self.columns[then, chosen], weights[:, unit] * segments.slopes[kind][chosen])
        tableau.shift(rows, weights * segments.at_zero[kind] * self.on[then])
        for columns, p_mw in self._corners:
            tableau.add(rows, columns[then], weights * segments.amount(kind, p_mw[then]))

    def add_states(self, rows: np.ndarray, weights: ArrayLike) -> None:
        """Adds weight * each unit's state to its row."""
        self._tableau.shift(rows, np.where(self.on, weights, 0.0))
        for columns, _ in self._corners:
            self._tableau.add(rows, columns, weights)
