"""Improves a schedule with non-convex costs and ramps, two units at a time.

With the pair's sum held, dynamic programming gives its best outputs over all periods, among those at which an optimum
can lie: cusps, limits, the edges of zones, and a ramp's distance from those. Noise on the costs, which cools, carries
the search past local optima. Every move keeps the balance, the flow limits and the ramps.
"""

from itertools import combinations

import numpy as np

from ....data.network import Unit
from ....data.scales import money_scale
from ....data.study import Study
from ..tuning import TUNING
from .fuel_prices import FuelPricer
from .linearised import LinearRow

_SLACK_MW = 1e-7  # two moves that differ by less are the same, but for rounding
_ZONE_PENALTY = 1e6  # for a MW of depth


class Pairs:
    """The outputs of all units, and the moves of a pair that improve them."""

    def __init__(
        self, study: Study, rows: list[LinearRow], limits: tuple[np.ndarray, np.ndarray], start: np.ndarray, seed: int
    ) -> None:
        """`start` must meet the rows and the ramps. It may lie in zones."""
        self._study, self._units, self._hours = study, study.network.units, study.periods.present_hours[:, None]
        self._low, self._high = limits
        self._p, self._random = np.clip(start, *limits), np.random.default_rng(seed)
        ramps = [study.ramp_limits_mw(g, study.periods.unit_on) for g in range(len(self._units))]
        self._falls, self._rises = np.transpose(ramps, (1, 2, 0))  # each by period and unit
        self._weights, self._island = np.ones(start.shape), np.zeros(start.shape)
        for n, row in enumerate(row for row in rows if row.low == row.high):
            members = row.weights != 0
            self._weights[row.period, members], self._island[row.period, members] = row.weights[members], n
        self._flows = [row for row in rows if row.low < row.high]
        self._points = [
            _points_of(unit, self._low[:, g].min(), self._high[:, g].max()) for g, unit in enumerate(self._units)
        ]
        self._pricer, self._zone_penalty = FuelPricer(study), _ZONE_PENALTY / money_scale(study)
        self.pairs = list(combinations(np.flatnonzero((self._low < self._high).any(axis=0)).tolist(), 2))
        ripples = [unit.valve_point[0] for unit in self._units if unit.valve_point]
        self._height = float(np.mean(ripples or [1e-3 * self._running_cost() / start.size / self._hours.mean()]))
        self.best, self.least = self._p.copy(), np.inf
        self._judge()

    def sweep(self, moves: int, heat: float) -> None:
        """Makes so many moves. `heat` sets the noise, and falls from 1 to 0, where there is none."""
        noise = self._height * TUNING.coldest * (TUNING.hottest / TUNING.coldest) ** heat if heat > 0 else 0.0
        for n in self._random.permutation(len(self.pairs))[:moves].tolist():
            a, b = self.pairs[n]
            self._move(a, b, noise)
        self._judge()

    def return_to_best(self) -> None:
        self._p = self.best.copy()

    def _running_cost(self) -> float:
        costs = [_cost_of(unit, self._p[:, g], self._zone_penalty) for g, unit in enumerate(self._units)]
        by_period = np.transpose(costs) + self._study.periods.cost_per_mwh * self._p
        return float((self._hours * by_period * self._study.periods.unit_on).sum())

    def _judge(self) -> None:
        if (cost := self._running_cost() + self._pricer.update(self._p)) < self.least:
            self.best, self.least = self._p.copy(), cost

    def _move(self, a: int, b: int, noise: float) -> None:
        p = self._p
        ratio = (self._weights[:, a] / self._weights[:, b])[:, None]  # b falls by this for each MW that a rises
        down, up = self._room(a, b, ratio[:, 0])
        rises = self._candidates(a, b, ratio, down[:, None], up[:, None])
        outputs = p[:, [a]] + rises, p[:, [b]] - ratio * rises
        costs = noise * self._hours * -self._random.gumbel(size=rises.shape)
        for g, own in zip((a, b), outputs, strict=True):
            rate = _cost_of(self._units[g], own, self._zone_penalty) + self._pricer.cost_per_hour(g, own)
            rate += self._study.periods.cost_per_mwh[:, [g]] * own
            costs += self._hours * rate * self._study.periods.unit_on[:, [g]]
            first = own[0] - (self._units[g].p_initial_mw or 0.0)
            costs[0, (first > self._rises[0, g] + 1e-4) | (-first > self._falls[0, g] + 1e-4)] = np.inf
        allowed = self._within_ramps(a, outputs[0]) & self._within_ramps(b, outputs[1])
        allowed[:, 0, 0] = True  # the first candidate is where the pair is
        path = np.arange(len(p)), _cheapest_path(costs, allowed)
        p[:, a], p[:, b] = outputs[0][path], outputs[1][path]

    def _room(self, a: int, b: int, ratio: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How far a may fall and rise, within both units' limits and the flow limits."""
        p, low, high = self._p, self._low, self._high
        down = np.maximum(low[:, a] - p[:, a], (p[:, b] - high[:, b]) / ratio)
        up = np.minimum(high[:, a] - p[:, a], (p[:, b] - low[:, b]) / ratio)
        for row in self._flows:
            t = row.period
            if abs(slope := row.weights[a] - ratio[t] * row.weights[b]) > 1e-6:
                ends = (np.array([row.low, row.high]) - row.weights @ p[t]) / slope
                down[t], up[t] = max(down[t], ends.min()), min(up[t], ends.max())
        are_joined = self._island[:, a] == self._island[:, b]
        return np.minimum(down, 0) * are_joined, np.maximum(up, 0) * are_joined

    def _candidates(self, a: int, b: int, ratio: np.ndarray, down: np.ndarray, up: np.ndarray) -> np.ndarray:
        """The rises of unit a to try, by period.

        The first is none. Of too many, the likeliest and a random few are kept.
        """
        p = self._p
        anchors = np.c_[0 * down, down, up, self._points[a] - p[:, [a]], (p[:, [b]] - self._points[b]) / ratio]
        anchors = np.clip(anchors, down, up)
        reached = []
        for g, slope in ((a, np.ones(ratio.shape)), (b, -ratio)):
            own = p[:, [g]] + slope * anchors
            fall, rise = (np.nan_to_num(each[1:, [g]], posinf=0) for each in (self._falls, self._rises))
            for ahead, behind in ((rise, fall), (-fall, -rise)) if fall.any() or rise.any() else ():
                forwards, backwards = np.r_[own[:1], own[:-1] + ahead], np.r_[own[1:] + behind, own[-1:]]
                reached += [(each - p[:, [g]]) / slope for each in (forwards, backwards)]
        near = self._random.normal(size=(1, 3)) * (up - down) * 10 ** self._random.uniform(-3, -0.5)
        rises = np.clip(np.hstack([anchors, near, *reached]), down, up)
        order = np.argsort(rises, axis=1, kind="stable")
        is_repeat = np.zeros(rises.shape, dtype=bool)
        np.put_along_axis(is_repeat, order[:, 1:], np.diff(np.take_along_axis(rises, order, 1)) < _SLACK_MW, 1)
        rank = 2 * is_repeat + self._random.random(rises.shape) + (np.arange(rises.shape[1]) >= anchors.shape[1] + 3)
        rank[:, 0] = -1
        return np.take_along_axis(rises, np.argsort(rank, axis=1)[:, : TUNING.most_candidates], 1)

    def _within_ramps(self, g: int, outputs: np.ndarray) -> np.ndarray:
        """Whether each change between candidates meets the ramps: by period, candidate in it, and candidate before."""
        outputs = outputs.astype(np.float32)
        change = outputs[1:, :, None] - outputs[:-1, None, :]
        fall, rise = ((each[1:, g, None, None] + 1e-4).astype(np.float32) for each in (self._falls, self._rises))
        return (-fall <= change) & (change <= rise)


def _cheapest_path(costs: np.ndarray, allowed: np.ndarray) -> np.ndarray:
    barred = np.where(allowed, 0.0, np.inf)
    totals = costs.copy()
    for t in range(1, len(costs)):
        totals[t] += (barred[t - 1] + totals[t - 1]).min(axis=1)
    path = np.zeros(len(costs), dtype=int)
    path[-1] = totals[-1].argmin()
    for t in range(len(costs) - 1, 0, -1):
        path[t - 1] = (barred[t - 1, path[t]] + totals[t - 1]).argmin()
    return path if np.isfinite(totals[-1, path[-1]]) else 0 * path


def _cost_of(unit: Unit, p_mw: np.ndarray, zone_penalty: float) -> np.ndarray:
    """A unit's cost per hour.

    In a zone a penalty rises with the depth, so that a start leaves it as fast as the ramps allow.
    """
    cost = unit.cost_per_hour(p_mw)
    for low, high in unit.prohibited_mw:
        cost = cost + zone_penalty * np.maximum(np.minimum(p_mw - low, high - p_mw) - 1e-5, 0)
    return cost


def _points_of(unit: Unit, low: float, high: float) -> np.ndarray:
    points = [edge for zone in unit.prohibited_mw for edge in zone]
    points += [x for curve in (unit.cost, unit.fuel) if curve for x, _ in curve.points]
    if unit.valve_point:
        _, f, origin = unit.valve_point
        width = np.pi / f
        points += list(origin + width * np.arange(np.ceil((low - origin) / width), (high - origin) / width))
    return np.array([x for x in points if low < x < high])
