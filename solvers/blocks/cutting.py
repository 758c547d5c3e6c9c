"""Where a study is cut. It depends on the study alone, so that the workers' number plays no part in the answer.

The blocks of a lane are solved in order, each from the exact state that the one before it leaves. Lanes run side by
side: a wave is one block of each.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ...audit.audit import TOLERANCE
from ...audit.limits.units import ramp_limits
from ...audit.schedule import Schedule
from ...data.features import Feature, features_of
from ...data.study import Study

_DAY_H = 24.0
_BLOCK_ELEMENTS, _BLOCK_STATES = 4000, 450  # about what a block has: periods times elements, and states to decide
_LEAST_PERIODS, _MOST_PERIODS = 6, 336
_HOURS_TO_SEE = {Feature.COMMITMENT: _DAY_H, Feature.STORAGE: _DAY_H, Feature.RAMPS: _DAY_H / 2}
_NEAR_PERIODS = 2  # beyond a block; those after them are merged
_MERGED_H = 4.0
_JUMP = 0.15  # of the load: merging across one would hide a peak

Span = tuple[int, int]  # the position of the first period, and of the one after the last


@dataclass(frozen=True)
class Cutting:
    blocks: list[Span]
    lanes: list[range]  # of blocks

    @property
    def waves(self) -> list[list[int]]:
        """No two blocks that touch are in one wave."""
        waves: list[list[int]] = [[] for _ in self.blocks]
        wave_of: dict[int, int] = {}
        for lane in self.lanes:
            delay = int(wave_of.get(lane[0] - 1) == 0)
            for n, block in enumerate(lane, delay):
                waves[n].append(block)
                wave_of[block] = n
        return list(filter(None, waves))

    @property
    def block_of_period(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.blocks)), [after - first for first, after in self.blocks])


def cutting_of(study: Study) -> Cutting:
    blocks = _blocks(study)
    count = _lane_count(study, len(blocks))
    edges = np.linspace(0, len(blocks), count + 1).round().astype(int).tolist()
    return Cutting(blocks, [range(*pair) for pair in pairwise(edges)])


def around_broken_ramps(study: Study, schedule: Schedule) -> np.ndarray:
    """By period: whether it is near enough to a broken ramp to take part in mending it."""
    near = np.zeros(len(study.periods), dtype=bool)
    for limit in ramp_limits(study, schedule):
        for t in np.flatnonzero(limit.excess[:, 0] > TOLERANCE / 2).tolist():
            reach = int(min(np.ceil(limit.value[t, 0] / max(limit.bound_at(t, 0), 1e-9)), len(near)))
            near[max(t - 1 - reach, 0) : t + 1 + reach] = True
    return near


def cutting_around(study: Study, wanted: np.ndarray) -> Cutting:
    """Only the `wanted` periods are in lanes. The rest are blocks too, in case the fuel calls for them."""
    usual = cutting_of(study)
    changes = np.r_[0, np.flatnonzero(np.diff(wanted)) + 1, len(wanted)]
    edges = [first for first, after in usual.blocks if np.abs(changes - first).min() > (after - first) / 3]
    blocks = list(pairwise(sorted({*changes.tolist(), *edges})))
    lane_starts = {usual.blocks[lane[0]][0] for lane in usual.lanes}
    lanes: list[range] = []
    for b, (first, _) in enumerate(blocks):
        if wanted[first] and lanes and lanes[-1].stop == b and first not in lane_starts:
            lanes[-1] = range(lanes[-1].start, b + 1)
        elif wanted[first]:
            lanes.append(range(b, b + 1))
    return Cutting(blocks, lanes)


def _blocks(study: Study) -> list[Span]:
    """Whole days, from midnight if the study has dates; more of them for a small system."""
    periods, network = study.periods, study.network
    wanted = _BLOCK_ELEMENTS / (len(network.buses) + len(network.branches) / 2 + len(network.units) / 4)
    if study.has_auto_units:
        wanted = min(wanted, _BLOCK_STATES / periods.ever_auto.sum())
    per_day = _DAY_H / periods.hours.mean()
    length_h = _DAY_H * max(1, int(np.clip(wanted, _LEAST_PERIODS, _MOST_PERIODS) / per_day))
    length_h = min(length_h, _MOST_PERIODS * periods.hours.mean())
    since_midnight = (periods.start[0] - periods.start[0].astype("datetime64[D]")) / np.timedelta64(1, "h")
    begins = np.cumsum(periods.hours) - periods.hours + (since_midnight if periods.are_dated else 0)
    edges = [*np.unique((begins + 1e-6) // length_h, return_index=True)[1].tolist(), len(periods)]
    inner = [edge for edge in edges[1:-1] if min(edge, len(periods) - edge) * periods.hours.mean() > length_h / 3]
    return list(pairwise([0, *inner, len(periods)]))


def _lane_count(study: Study, blocks: int) -> int:
    """A lane starts blind, which costs more where states are decided, and must outlast any minimum time."""
    if not study.has_auto_units:
        return max(1, 2 * round(min(blocks / 8, 2 * blocks**0.5)))
    longest = max(each.cycling.min_up_h + each.cycling.min_down_h for each in study.network.units)
    most = min(blocks / 3, study.periods.hours.sum() / (longest + 1))
    return max(1, 2 * int(min(round(0.35 * blocks**0.5), most / 2)))


def outlook(study: Study, rows: np.ndarray, share: float = 1.0) -> list[np.ndarray]:
    """Of the `rows` that lead away from a block, those that it sees too, in groups that are each one period."""
    periods, hours = study.periods, max((_HOURS_TO_SEE.get(each, 0.0) for each in features_of(study)), default=0.0)
    rows = rows[np.cumsum(periods.hours[rows]) - periods.hours[rows] < share * hours]
    states = np.c_[periods.unit_on[rows], periods.unit_auto[rows], periods.branch_on[rows]]
    loads = periods.load_mw[rows].sum(axis=1)
    groups: list[list[int]] = []
    for n, t in enumerate(rows.tolist()):
        is_alike = n > _NEAR_PERIODS and np.array_equal(states[n], states[n - 1])
        is_alike = is_alike and abs(loads[n] - loads[n - 1]) <= _JUMP * abs(loads[n])
        if is_alike and periods.hours[groups[-1]].sum() < _MERGED_H:
            groups[-1].append(t)
        else:
            groups.append([t])
    return [np.sort(group) for group in groups]
