"""A lower bound on a long study: the blocks' bounds at prices on fuel, and the contracts'.

A span's bound at some prices is a plane under its cost as a function of its burns. The least of all the planes and the
contracts' bills together is a bound, whatever the prices were.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...audit.costs import pool_prices_of
from ...audit.ledger import ledger_of
from ...audit.schedule import Schedule
from ...data.study import Study
from ...models.relaxation import on_real_bills
from ..backends.budget import Budget
from ..backends.ipopt import EmbeddedIpopt
from ..bounds import UNSOLVED, lower_bound
from ..commitment.bound import bound_over_commitments
from ..common.cut_pool import NetworkCut
from ..common.job import Job
from ..common.memory import drop_old_models
from ..common.outputs import output_ranges
from ..price.cells import Cells, pooled
from ..price.checkpoints import Checkpoints, key_of
from ..price.pool import runner
from ..price.worker import one_at_a_time
from .cutting import Cutting, Span, cutting_of
from .fuel_desk import cells_within
from .fuel_plan import FuelPlan, Planes
from .opener import Opener
from .responses import usual_prices
from .twins import Twins

_BLOCKS_TOGETHER = 2  # where states are decided, since each join loosens the bound
_MOST_SPANS = 12  # of one task, which share their cuts
_EFFORT = 0.05  # for each span, as there are many
_MOST_STATES_APART = 500  # in a span. Beyond this, branching gains less than taking identical units as one does
_OTHER_PRICES = 0.15  # how far above and below, as a share


@dataclass(frozen=True)
class _Part:
    study: Study
    schedule: Schedule
    surcharges: Sequence[np.ndarray]  # on its fuel, by period and pool


@dataclass(frozen=True)
class _Bounded:
    bounds: np.ndarray | str  # by span and choice of prices
    solves: int


@dataclass(frozen=True)
class _BoundTask:
    parts: list[_Part]
    violation: float
    seconds: float | None = None

    def run(self, budget: Budget) -> _Bounded:
        bounds, solves_before = [], budget.solves
        cuts: Sequence[NetworkCut] = ()
        for part in self.parts:
            job = Job(part.study, "direct", EmbeddedIpopt(), budget, effort=_EFFORT, known_cuts=cuts)
            with one_at_a_time:
                drop_old_models()
                if job.study.has_auto_units:
                    own = bound_over_commitments(job, part.schedule, part.surcharges)
                    found, cuts = [own.own, *own.with_surcharges] if own.own > -np.inf else UNSOLVED, own.cuts
                    budget.check()
                else:
                    only = lower_bound(job, self.violation, part.schedule)
                    found = only if isinstance(only, str) else [only, *[-np.inf] * len(part.surcharges)]
            if isinstance(found, str):
                return _Bounded(found, budget.solves - solves_before)
            bounds.append(found)
        return _Bounded(np.array(bounds), budget.solves - solves_before)


def bound_by_blocks(job: Job, violation: float, schedule: Schedule) -> float | str:
    study, cutting = on_real_bills(job.study), cutting_of(job.study)
    cells, spans = cells_within(study, cutting.block_of_period), _spans(study, cutting)
    prices = _choices_of_prices(study, schedule, cells)
    by_period, priced = prices[:, cells.of_period], pooled(study)
    if priced.periods.unit_auto[slice(*spans[0])].sum() > _MOST_STATES_APART:
        twins = Twins(priced)
        priced, schedule = twins.study, twins.schedule(schedule)
    opener = Opener(priced, schedule, by_period)
    parts = [_Part(*opener.part(span), list((by_period[1:] - by_period[0])[:, slice(*span)])) for span in spans]
    levels = _bounds_of(job, parts, violation)
    if isinstance(levels, str):
        return levels
    if not study.pools:
        bills = [ledger_of(each, np.zeros(len(study.periods))).bill.sum() for each in study.supplies.values()]
        return float(levels[:, 0].sum() + sum(bills))
    span_of_cell = np.zeros(len(cells), dtype=int)
    span_of_cell[cells.of_period] = np.repeat(np.arange(len(spans)), [after - first for first, after in spans])
    least, most = (cells.mean(each, study) for each in _burn_range(study))
    total = FuelPlan(study, cells, job.budget).least_total(Planes(span_of_cell, prices, levels), least, most)
    return total + opener.allowance if np.isfinite(total) else "the contracts' part of it was not solved"


def _spans(study: Study, cutting: Cutting) -> list[Span]:
    blocks, step = cutting.blocks, _BLOCKS_TOGETHER if study.has_auto_units else 1
    return [(blocks[n][0], blocks[n : n + step][-1][1]) for n in range(0, len(blocks), step)]


def _choices_of_prices(study: Study, schedule: Schedule, cells: Cells) -> np.ndarray:
    """By choice, cell and pool: the schedule's own; and with states to decide, where those are rough, two more."""
    if not study.pools:
        return np.zeros((1, len(cells), 0))
    own = cells.mean(pool_prices_of(study, schedule) if schedule.pool_prices is None else schedule.pool_prices, study)
    if not study.has_auto_units:
        return own[None]
    step = _OTHER_PRICES * (own >= 0)  # no price may change its sign, on which a span's model depends
    return np.array([own, own + step * np.maximum(own, usual_prices(study)), own - step * own])


def _bounds_of(job: Job, parts: list[_Part], violation: float) -> np.ndarray | str:
    size = int(np.clip(len(parts) // 2, 1, _MOST_SPANS))
    tasks = [_BoundTask(parts[n : n + size], violation) for n in range(0, len(parts), size)]
    is_kept = job.method == "price"
    checkpoints = Checkpoints.open(job.settings.out if is_kept else None, key_of(job), resume=True)
    found = {n: saved["bounds"] for n in range(len(tasks)) if (saved := checkpoints.read(f"bounds{n}"))}
    job.budget.stage("Proving a lower bound")
    with runner(job, len(job.study.periods) * len(job.study.network.buses)) as pool:
        for n, answer in pool((n, task) for n, task in enumerate(tasks) if n not in found):
            if isinstance(answer.bounds, str):
                return answer.bounds
            found[n] = answer.bounds
            checkpoints.write(f"bounds{n}", {"bounds": answer.bounds})
            job.budget.stage(f"Proving a lower bound: {len(found) / len(tasks):.0%} of the blocks")
    return np.vstack([found[n] for n in range(len(tasks))])


def _burn_range(study: Study) -> np.ndarray:
    """The least and the most fuel per hour, by period and pool."""
    periods, rates = study.periods, np.zeros((2, len(study.periods), len(study.pools)))
    low, high = output_ranges(study)
    for n, g in ((n, g) for n, units in enumerate(study.pools.values()) for g in units):
        unit = study.network.units[g]
        least, most = np.array(unit.fuel.extremes(low[:, g], high[:, g])) * periods.unit_on[:, g]
        starting = max((amount for _, amount in unit.cycling.start_fuel), default=0.0) / periods.hours
        rates[:, :, n] += np.where(periods.unit_auto[:, g], np.minimum(least, 0), least), np.maximum(most, 0) + starting
    return rates
