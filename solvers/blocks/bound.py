"""A lower bound on a long study: the blocks' bounds at prices on fuel, states and stored energy, and the contracts'.

Any prices give a true bound, since what one block earns at a join the next one pays.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...audit.ledger import ledger_of
from ...audit.schedule import Schedule
from ...data.cycling import Cycling
from ...data.joins import Joins
from ...data.network import Unit
from ...data.study import Study
from ...models.relaxation import on_real_bills
from ..backends.budget import Budget
from ..backends.ipopt import EmbeddedIpopt
from ..bounds import lower_bound
from ..common.facets import Facet
from ..common.job import Job
from ..common.memory import drop_old_models
from ..common.start import output_ranges
from ..discrete.commitment.bound import quick_bound_over_commitments
from ..price.cells import pooled
from ..price.checkpoints import Checkpoints, key_of
from ..price.pool import runner
from ..price.worker import one_at_a_time
from .cutting import Span, cutting_of
from .fuel_desk import at_prices, cells_within, pool_prices_of
from .fuel_plan import FuelPlan

_BLOCKS_TOGETHER = 2  # where states are decided, since each join loosens the bound
_PROBES = (4, 1, 0, 1, 0, 0, 1, 0, 0, 1, 0, 0)  # the rounds of them for each span of a task, which share their cuts
_SHARE_OF_A_START = 0.5


@dataclass(frozen=True)
class _Bounded:
    bound: float | str
    solves: int


@dataclass(frozen=True)
class _BoundTask:
    parts: list[tuple[Study, Schedule]]
    violation: float
    seconds: float | None = None

    def run(self, budget: Budget) -> _Bounded:
        total, solves_before = 0.0, budget.solves
        facets: Sequence[Facet] = ()
        for (study, schedule), probes in zip(self.parts, _PROBES, strict=False):
            job = Job(study, "direct", EmbeddedIpopt(), budget, facets=facets)
            with one_at_a_time:
                drop_old_models()
                if study.has_auto_units:
                    found, facets = quick_bound_over_commitments(job, self.violation, schedule, probes)
                else:
                    found = lower_bound(job, self.violation, schedule)
            if isinstance(found, str):
                return _Bounded(found, budget.solves - solves_before)
            total += found
        return _Bounded(total, budget.solves - solves_before)


def bound_by_blocks(job: Job, violation: float, schedule: Schedule) -> float | str:
    study = on_real_bills(job.study)
    blocks, step = cutting_of(study).blocks, _BLOCKS_TOGETHER if study.has_auto_units else 1
    spans = [(blocks[n][0], blocks[n : n + step][-1][1]) for n in range(0, len(blocks), step)]
    prices, total = _fuel_prices_and_bill(replace(job, study=study), schedule)
    opener = _Opener(pooled(study), schedule, prices)
    size = int(np.clip(len(spans) // 2, 1, len(_PROBES)))
    groups = [spans[n : n + size] for n in range(0, len(spans), size)]
    checkpoints = (
        Checkpoints.open(job.settings.out, key_of(job), resume=True) if job.method == "price" else Checkpoints(None)
    )
    bounds = {n: float(saved["bound"]) for n in range(len(groups)) if (saved := checkpoints.read(f"bound{n}"))}
    tasks = (
        (n, _BoundTask(list(map(opener.part, group)), violation)) for n, group in enumerate(groups) if n not in bounds
    )
    job.budget.stage("Proving a lower bound")
    with runner(job, len(study.periods) * len(study.network.buses)) as pool:
        for n, answer in pool(tasks):
            if isinstance(answer.bound, str):
                return answer.bound
            bounds[n] = answer.bound
            checkpoints.write(f"bound{n}", {"bound": answer.bound})
            job.budget.stage(f"Proving a lower bound: {len(bounds) / len(groups):.0%} of the blocks")
    total += sum(bounds[n] for n in range(len(groups))) + opener.allowance
    return total if np.isfinite(total) else "the contracts' part of it was not solved"


def _fuel_prices_and_bill(job: Job, schedule: Schedule) -> tuple[np.ndarray, float]:
    """The prices by period and pool, and the least that the bills can be above the fuel's worth at them."""
    study, hours = job.study, job.study.periods.hours[:, None]
    if not study.pools:
        unburned = np.zeros(len(study.periods))
        return np.zeros((len(hours), 0)), sum(
            float(ledger_of(each, unburned).bill.sum()) for each in study.supplies.values()
        )
    prices = pool_prices_of(study, schedule) if schedule.pool_prices is None else schedule.pool_prices
    cells = cells_within(study, cutting_of(study).block_of_period)
    prices, least, most = (cells.mean(each, study) for each in (prices, *_burn_range(study)))
    return prices[cells.of_period], FuelPlan(study, cells, job.budget).least_net_bill(prices, (least, most))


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


class _Opener:
    """Makes each span a study with open ends, at which states and stored energy have prices."""

    def __init__(self, study: Study, schedule: Schedule, prices: np.ndarray) -> None:
        self._study, self._schedule, self._prices = study, schedule, prices
        self._pool_of = {g: n for n, units in enumerate(study.pools.values()) for g in units}
        self.allowance = 0.0  # for starts at the joins whose fuel, at a negative price, would have earned

    def part(self, span: Span) -> tuple[Study, Schedule]:
        study, (first, after) = self._study, span
        rows = np.arange(first, after)
        units = tuple(self._opened(g, unit, span) for g, unit in enumerate(study.network.units))
        joins = Joins(
            state_prices=np.array([self._state_prices(t) for t in span]),
            energy_prices=np.array([self._energy_prices(t) for t in span]),
        )
        block = replace(study.select(rows), network=replace(study.network, units=units), joins=joins)
        self.allowance += sum(min(self._least_start(g, first), 0.0) for g in self._pool_of) if first else 0.0
        return at_prices(block, self._prices[rows]), self._schedule.select(rows)

    def _opened(self, g: int, unit: Unit, span: Span) -> Unit:
        if unit.store and span[1] < len(self._study.periods):
            unit = replace(unit, store=replace(unit.store, final_mwh=0.0))
        if not span[0]:
            return unit
        return replace(unit, p_initial_mw=None, cycling=self._with_no_past(g, unit.cycling, span))

    def _with_no_past(self, g: int, cycling: Cycling, span: Span) -> Cycling:
        """The time off before a start is not known, so each is on its cheapest step."""
        earns = g in self._pool_of and self._prices[slice(*span), self._pool_of[g]].min() < 0
        costs, fuels = ([amount for _, amount in steps] for steps in (cycling.start_cost, cycling.start_fuel))
        start_cost, start_fuel = (
            ((0.0, min(costs)),) if costs else (),
            ((0.0, (max if earns else min)(fuels)),) if fuels else (),
        )
        return replace(cycling, was_on=None, was_so_for_h=np.inf, start_cost=start_cost, start_fuel=start_fuel)

    def _least_start(self, g: int, t: int) -> float:
        cycling, price = (
            self._study.network.units[g].cycling,
            self._prices[t, self._pool_of[g]] if g in self._pool_of else 0,
        )
        fuel = min((price * amount for _, amount in cycling.start_fuel), default=0.0)
        return min((amount for _, amount in cycling.start_cost), default=0.0) + fuel

    def _state_prices(self, t: int) -> np.ndarray:
        """At the join before period t. Any from 0 to the cost of a start is sound."""
        units = range(len(self._study.network.units))
        if not 0 < t < len(self._study.periods):
            return np.zeros(len(units))
        return np.array(
            [_SHARE_OF_A_START * max(self._least_start(g, t), 0.0) for g in units]
        ) * self._study.network.of_units("in_service")

    def _energy_prices(self, t: int) -> np.ndarray:
        values = self._schedule.energy_value
        if not 0 < t < len(self._study.periods):
            return np.full(len(self._study.network.stores), np.nan)
        return (
            np.zeros(len(self._study.network.stores))
            if values is None
            else np.nan_to_num(values[t - 1 : t + 1].mean(axis=0))
        )
