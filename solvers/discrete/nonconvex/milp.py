"""Chooses each unit's valley with piecewise linear MILPs, refined until they are exact at the answer."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_matrix

from ....data.network import Unit
from ....data.scales import burn_scale, fuel_scale, money_scale
from ....data.study import Study
from ....data.uses import Use
from ...backends.mip import Limits, Program
from ...core.job import Job
from ...plan.resources import Resources
from ..tuning import TUNING
from .linearised import LinearRow

Breakpoints = dict[tuple[int, int], np.ndarray]  # in MW, by period and unit


def breakpoints_of(study: Study, limits: tuple[np.ndarray, np.ndarray]) -> Breakpoints:
    units, (low, high) = study.network.units, limits
    return {
        (t, g): _breakpoints(units[g], low[t, g], high[t, g]) for t, g in np.argwhere(study.periods.unit_on).tolist()
    }


def windows_needed(points: Breakpoints) -> float:
    return sum(map(len, points.values())) / TUNING.window_points


def _resources_of(study: Study) -> Resources | None:
    return Resources(study) if study.uses else None


def convex_outputs(job: Job, rows: list[LinearRow], points: Breakpoints) -> np.ndarray | None:
    """The cheapest outputs on the costs' convex envelopes. Most lie at a cusp, and some in a zone."""
    answer = _Program(job.study, points, rows, range(0), range(len(job.study.periods)), _resources_of(job.study)).solve(
        job
    )
    return None if answer is None else answer[0]


def choose_outputs(job: Job, rows: list[LinearRow], points: Breakpoints) -> tuple[np.ndarray | None, float, float]:
    """The cheapest outputs under the linear `rows`, the contracts and the ramps; their cost; and a bound on that.

    Periods are decided a few at a time, in order, while the later ones keep their convex envelopes.
    """
    study, budget = job.study, job.budget
    units, count = study.network.units, len(study.periods)
    linked = bool(study.uses) or any(unit.has_ramp for unit in units)
    width = max(1, int(count / windows_needed(points))) if linked else 1
    resources, chosen = _resources_of(study), np.zeros(study.periods.unit_on.shape)
    costs, bounds = [], []  # by window
    for first in range(0, count, width):
        window = range(first, min(first + width, count))
        best = np.inf
        for attempt in range(TUNING.refinements):
            budget.check()
            budget.stage(f"Searching the valleys of period {first + 1} of {count}, round {attempt + 1}")
            answer = _Program(study, points, rows, window, range(count) if linked else window, resources).solve(job)
            if answer is None:
                budget.check()
                return None, np.inf, -np.inf
            p, estimate, bound = answer
            points, error = _refined(study, points, window, p)
            if estimate + error < best:
                best, chosen[window] = estimate + error, p[window]
            if best - estimate <= (TUNING.gap_of_one_period if count == 1 else TUNING.gap_of_a_window) * abs(estimate):
                break
        points |= {(t, g): chosen[t, [g]] for t, g in points if t in window}
        costs.append(best)
        bounds.append(bound)
    return (chosen, costs[-1], bounds[0]) if linked else (chosen, sum(costs), sum(bounds))


def _refined(study: Study, points: Breakpoints, window: range, p: np.ndarray) -> tuple[Breakpoints, float]:
    """The breakpoints with the window's outputs among them, and by how much the old ones understated the cost."""
    refined, error = dict(points), 0.0
    for (t, g), xs in points.items():
        if t in window and np.abs(xs - p[t, g]).min() > 1e-5:
            cost = study.network.units[g].cost_per_hour
            error += study.periods.present_hours[t] * float(cost(p[t, g]) - np.interp(p[t, g], xs, cost(xs)))
            refined[t, g] = np.sort(np.r_[xs, p[t, g]])
    return refined, error


def _breakpoints(unit: Unit, low: float, high: float) -> np.ndarray:
    """The ends, the cusps and the crests between them, and the edges of the zones."""
    points = [low, high, *(edge for zone in unit.prohibited_mw for edge in zone)]
    points += [x for curve in (unit.cost, unit.fuel) if curve for x, _ in curve.points]
    if unit.valve_point:
        _, f, origin = unit.valve_point
        step = np.pi / f / 2
        points += list(origin + step * np.arange(np.ceil((low - origin) / step), (high - origin) / step))
    else:
        points += list(np.linspace(low, high, TUNING.smooth_pieces + 1))
    xs = np.unique(np.clip(points, low, high))
    allowed = [x for x in xs if not any(a < x < b for a, b in unit.prohibited_mw)]
    return np.array(allowed or xs)


class _Program:
    """The MILP of a window.

    Each segment of a curve has a share from 0 to 1, and is used only once the one before it is full.
    """

    def __init__(
        self,
        study: Study,
        points: Breakpoints,
        rows: list[LinearRow],
        window: range,
        periods: range,
        resources: Resources | None,
    ) -> None:
        self.study, self.constant = study, 0.0
        self.cost: list[float] = []
        self.bottom: list[float] = []
        self.top: list[float] = []
        self.integer: list[bool] = []
        self.rows: list[tuple[dict[int, float], float, float]] = []
        self.curves: dict[tuple[int, int], tuple[np.ndarray, list[int]]] = {}
        for (t, g), xs in points.items():
            if t in periods:
                self._add_curve(t, g, xs, t in window)
        self.penalty = self._penalty()
        for row in rows:
            if row.period in periods:
                self._add_soft({(row.period, g): w for g, w in enumerate(row.weights) if w}, row.low, row.high)
        if resources:
            self._add_resources(resources)
        self._add_ramps()
        if len(periods) == 1:
            self._order_identical_units(periods[0], rows)

    def _penalty(self) -> float:
        """The price of a MW by which a row gives way, which is far above what any MW costs."""
        segments = (zip(shares, np.diff(xs), strict=True) for xs, shares in self.curves.values())
        steepest = max((abs(self.cost[j]) / width for segment in segments for j, width in segment), default=1.0)
        study = self.study
        fuel = sum(
            max(each.price.max(), each.shortfall_price) / fuel_scale(study, name)
            for name, each in study.supplies.items()
        )
        return 100 * steepest + 100 * study.periods.hours.max() * (1 / money_scale(study) + 10 * fuel)

    def _column(self, cost: float = 0.0, top: float = 1.0, integer: bool = False, bottom: float = 0.0) -> int:
        self.bottom.append(bottom)
        self.cost.append(cost)
        self.top.append(top)
        self.integer.append(integer)
        return len(self.cost) - 1

    def _add_curve(self, t: int, g: int, xs: np.ndarray, exact: bool) -> None:
        unit = self.study.network.units[g]
        costs = (
            unit.cost_per_hour(xs) + self.study.periods.cost_per_mwh[t, g] * xs
        ) * self.study.periods.present_hours[t]
        gaps = [any(a < x < b for a, b in unit.prohibited_mw) for x in (xs[1:] + xs[:-1]) / 2]
        shares = [self._column(cost, integer=exact and gap) for cost, gap in zip(np.diff(costs), gaps, strict=True)]
        slopes = np.diff(costs) / np.diff(xs)
        for j, (before, after) in enumerate(pairwise(shares)):
            chain = [before, after]
            if exact and slopes[j + 1] < slopes[j] - 1e-9 and not (gaps[j] or gaps[j + 1]):  # a concave corner
                chain.insert(1, self._column(integer=True))
            self.rows += [({a: 1.0, b: -1.0}, 0.0, np.inf) for a, b in pairwise(chain)]
        self.constant += costs[0]
        self.curves[t, g] = xs, shares

    def _sum(self, weights: dict[tuple[int, int], float], use: Use | None = None) -> tuple[dict[int, float], float]:
        """A weighted sum of outputs or of a use, as entries on the shares and a constant."""
        entries: dict[int, float] = {}
        constant = 0.0
        for key, weight in weights.items():
            if key in self.curves:
                xs, shares = self.curves[key]
                ys = weight * (use.curves[key[1]](xs) if use else xs)
                entries |= dict(zip(shares, np.diff(ys), strict=True))
                constant += ys[0]
        return entries, constant

    def _add_soft(self, weights: dict[tuple[int, int], float], low: float, high: float) -> None:
        entries, constant = self._sum(weights)
        self._add_soft_row(entries, low - constant, high - constant)

    def _add_soft_row(self, entries: dict[int, float], low: float, high: float) -> None:
        """Adds a row that may give way at a high price, as the rows are only estimates."""
        self.rows.append((entries | {self._column(self.penalty, np.inf): sign for sign in (1.0, -1.0)}, low, high))

    def _add_resources(self, resources: Resources) -> None:
        """Adds the resources' own rows, with their uses tied to the curves."""
        first, own = len(self.cost), resources.program(0.0, 0.0, None)
        for cost, most, is_integer, least in zip(own.cost, own.high, own.integer, own.low, strict=True):
            self._column(cost, most, is_integer, least)
        self.constant += own.constant
        for row, least, most in zip(own.rows, own.row_low, own.row_high, strict=True):
            self.rows.append((dict(zip(first + row.indices, row.data, strict=True)), least, most))
        for one, other in resources.accounts.windows:
            switch = self._column(0.0, 1.0, True)
            for group, sign, level in ((one, 1, 1), (other, -1, 0)):
                most = float(own.high[group].sum())
                self.rows.append(
                    (dict.fromkeys((first + group).tolist(), 1.0) | {switch: sign * most}, -np.inf, level * most)
                )
        for (t, k), column in np.ndenumerate(first + resources.more):
            use, scale = self.study.uses[k], burn_scale(self.study.uses[k].size)
            entries, constant = self._sum({(t, g): scale for g in use.curves}, use)
            self._add_soft_row({**entries, int(column): -scale / resources.per_rate[k]}, -constant, -constant)

    def _add_ramps(self) -> None:
        for g, unit in enumerate(self.study.network.units):
            limits = self.study.ramp_limits_mw(g, self.study.periods.unit_on)
            for t, (fall, rise) in enumerate(zip(*limits, strict=True)):
                before = 0.0 if t else unit.p_initial_mw or 0.0
                if min(fall, rise) < np.inf:
                    self._add_soft({(t, g): 1.0, (t - 1, g): -1.0}, before - fall, before + rise)

    def _order_identical_units(self, t: int, rows: list[LinearRow]) -> None:
        """Adds rows that order the units which differ only by a constant, as one order is enough to search."""
        last: dict[object, int] = {}
        for (_, g), (xs, _) in self.curves.items():
            unit = self.study.network.units[g]
            if unit.has_ramp or self.study.periods.cost_per_mwh[t, g]:
                continue
            costs = unit.cost_per_hour(np.linspace(xs[0], xs[-1], 17))
            shape = ((costs - costs[0]) / (np.ptp(costs) or 1)).round(11).tobytes(), f"{np.ptp(costs):.10g}"
            weights = tuple(row.weights[g] for row in rows if row.period == t)
            key = xs[0], xs[-1], shape, unit.prohibited_mw, tuple(use.curves.get(g) for use in self.study.uses), weights
            if key in last:
                entries, constant = self._sum({(t, last[key]): 1.0, (t, g): -1.0})
                self.rows.append((entries, -constant, np.inf))
            last[key] = g

    def solve(self, job: Job) -> tuple[np.ndarray, float, float] | None:
        """The outputs, their cost on the piecewise linear curves, and a bound on that."""
        entries, low, high = zip(*self.rows, strict=True)
        starts = np.cumsum([0, *map(len, entries)])
        columns, values = [j for row in entries for j in row], [v for row in entries for v in row.values()]
        matrix = csr_matrix((values, columns, starts), (len(entries), len(self.cost)))
        bounds = np.array(self.bottom), np.array(self.top)
        program = Program(np.array(self.cost), matrix, np.array(low), np.array(high), *bounds, np.array(self.integer))
        found = job.mip.solve(
            replace(program, scale=money_scale(self.study)), Limits(1e-7, TUNING.most_valley_nodes), job.budget
        )
        if found.x is None:
            return None
        p = np.zeros(self.study.periods.unit_on.shape)
        for key, (xs, shares) in self.curves.items():
            p[key] = xs[0] + np.diff(xs) @ found.x[shares]
        return p, found.value + self.constant, found.bound + self.constant
