"""Quotes each wave its fuel prices and targets, from what the blocks so far have burned."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_matrix

from ...audit.costs import split_fuel
from ...audit.schedule import Schedule
from ...data.contracts import Contracts
from ...data.joins import FuelTarget, Joins
from ...data.study import Study
from ...models.fuel import draws_in, pool_name
from ..common.job import Job
from ..price.cells import Cells, cells_of
from .cutting import Cutting
from .edges import Framed
from .fuel_plan import FuelPlan, Shares
from .merit_order import MeritOrder
from .responses import Responses, usual_prices
from .store_plan import plan_stores

_NOISE = 1e-9  # of a price
_FAR = 5  # times the usual price


def cells_within(study: Study, block_of_period: np.ndarray) -> Cells:
    """No cell lies in two blocks."""
    pairs = np.c_[block_of_period, cells_of(study).of_period]
    of_period, count = np.unique(pairs, axis=0, return_inverse=True)[1].ravel(), len(pairs)
    grouping = csr_matrix((np.ones(count), (np.arange(count), of_period)))
    return Cells(of_period, grouping, grouping.T @ study.periods.hours)


def at_prices(
    block: Study, prices: np.ndarray, targets: tuple[FuelTarget, ...] = (), eager: tuple[str, ...] = ()
) -> Study:
    """A block of the pooled study, with `prices` by period and pool."""
    contracts = Contracts({name: terms.model_copy(update={"price": None}) for name, terms in block.contracts.items()})
    earns = prices.min(axis=0) < -_NOISE * np.abs(prices).max(axis=0)
    eager = tuple(name for name, does in zip(contracts, earns, strict=True) if name in eager or does)
    joins = replace(block.joins or Joins(), fuel_targets=targets, eager=eager)
    return replace(block, contracts=contracts, periods=replace(block.periods, fuel_price=prices), joins=joins)


class FuelDesk:
    def __init__(self, job: Job, cutting: Cutting) -> None:
        study = self._study = job.study
        self._cells = cells_within(study, cutting.block_of_period)
        self._block_of_cell = np.zeros(len(self._cells), dtype=int)
        self._block_of_cell[self._cells.of_period] = cutting.block_of_period
        self._blocks, self._names = cutting.blocks, list(map(pool_name, study.pools))
        self._tiers: dict[int, tuple[np.ndarray, np.ndarray]] = {}  # by cell
        self._shares = Shares(np.zeros((len(self._cells), 0)), np.zeros((len(self._cells), 0)), 0.0)
        prices = np.array([min(study.supplies[name].price.mean() for name in pool) for pool in study.pools])
        self.planned_mwh, self._stores_mw = plan_stores(study, MeritOrder(study), prices, job.budget)
        if not study.pools:
            return
        self._plan = FuelPlan(study, self._cells, job.budget)
        for _ in range(min(len(prices), 3)):  # each pool's response depends on the others' prices
            self._responses = Responses(study, self._cells, prices, self._stores_mw)
            self._share_out(np.zeros(len(self._cells), dtype=bool))
            prices = np.average(self._shares.prices, axis=0, weights=self._cells.hours)

    def _share_out(self, held: np.ndarray) -> None:
        """Twice, since the responses are finest near the prices of the first."""
        responses = self._responses
        unseen = np.isnan(responses.rates)
        for _ in range(1 + unseen.any()):
            self._shares = self._plan.share_out(responses, held & ~unseen.any(axis=1))
            responses.prices = np.where(unseen, self._shares.prices, responses.prices)

    def start_from(self, rates: np.ndarray, prices: np.ndarray) -> None:
        """What each period is known to burn at some prices."""
        if self._names:
            self._responses.rates, self._responses.prices = (
                self._cells.mean(each, self._study) for each in (rates, prices)
            )

    def quote(self, wave: list[int], settled: list[int]) -> None:
        if self._names:
            self._share_out(np.isin(self._block_of_cell, settled))
            cells = np.flatnonzero(np.isin(self._block_of_cell, wave))
            widths, fines = self._plan.tiers_around(self._shares, cells)
            self._tiers = {c: (widths[n], fines[n]) for n, c in enumerate(cells.tolist())}

    def priced(self, frame: Framed) -> Study:
        """At the latest quote."""
        cell, kept, shares = self._cells.of_period[frame.rows], np.arange(*frame.kept), self._shares
        targets, eager = [], []
        for c in np.unique(cell[kept]).tolist():
            for n, name in enumerate(self._names):
                widths, fines = _merged(self._tiers[c][0][n], self._tiers[c][1][n])
                amount, size = (
                    float(each * self._cells.hours[c]) for each in (shares.rates[c, n], self._plan.book.usual[n])
                )
                targets.append(FuelTarget(name, kept[cell[kept] == c], amount, size, widths, fines))
                eager += [name] * bool(fines[1, -1] > (1 + 1e-6) * shares.prices[c, n] + _NOISE * np.abs(fines).max())
        return at_prices(frame.study, shares.prices[cell], tuple(targets), tuple(eager))

    def observe(self, blocks: range, rates: np.ndarray, fines: np.ndarray) -> None:
        """What some blocks burned in each period, and the marginal fine on each of their targets."""
        if self._names:
            rows = slice(self._blocks[blocks[0]][0], self._blocks[blocks[-1]][1])
            cells = np.unique(self._cells.of_period[rows])
            burned = self._cells.grouping[rows].T @ (rates * self._study.periods.hours[rows, None])
            self._responses.rates[cells] = burned[cells] / self._cells.hours[cells, None]
            self._responses.prices[cells] = self._shares.prices[cells] + fines.reshape(len(cells), -1)

    def strained(self) -> list[int]:
        """The blocks that could meet their share of fuel only at a price far from any contract's."""
        if not self._names:
            return []
        is_far = (np.abs(self._responses.prices) > _FAR * usual_prices(self._study)).any(axis=1)
        return np.unique(self._block_of_cell[is_far]).tolist()

    def figures(self) -> dict[str, float]:
        """For the trace."""
        figures = {}
        for n, name in enumerate(self._names):
            figures[f"{name}.price"] = float(np.average(self._responses.prices[:, n], weights=self._cells.hours))
            figures[f"{name}.burned"] = float(self._cells.hours @ self._responses.rates[:, n])
        return figures

    def prices_for_a_bound(self) -> np.ndarray | None:
        """By period and pool. A bound may choose any states, so it wants prices from before they are held."""
        if not self._names:
            return None
        return self._plan.share_out(self._responses, np.zeros(len(self._cells), dtype=bool), exactly=False).prices[
            self._cells.of_period
        ]

    def hold_states(self, on: np.ndarray | None) -> None:
        """From here on the burns answer their prices as they would with these states, or with any."""
        if self._names and self._study.has_auto_units:
            seen, mean = self._responses, np.average(self._responses.prices, axis=0, weights=self._cells.hours)
            study = self._study if on is None else self._study.committed(on)
            self._responses = Responses(study, self._cells, mean, self._stores_mw)
            self._responses.prices, self._responses.rates = seen.prices, seen.rates

    def gains(self, reach: float) -> np.ndarray:
        """By block: its part of what another sharing of the fuel would save, with the fines on broken limits.

        From here on no cell is asked to move by more than `reach`, as a share of its pool's usual burn.
        """
        if not self._names:
            return np.zeros(len(self._blocks))
        self._responses.reach = reach * self._plan.book.usual
        everything, responses = np.ones(len(self._cells), dtype=bool), self._responses
        rates, worth = responses.tiers()
        saved = (worth * np.diff(np.minimum(rates, responses.rates[..., None]), axis=2)).sum(
            axis=(1, 2)
        ) @ self._cells.hours
        as_burned = self._plan.share_out(responses, everything).cost - saved
        best = self._plan.share_out(responses, ~everything)
        moves = (np.abs(best.rates - responses.rates) / self._plan.book.usual).sum(axis=1) * self._cells.hours
        return max(as_burned - best.cost, 0) * np.bincount(self._block_of_cell, moves) / max(moves.sum(), 1e-300)

    def billed(self, pooled: Schedule) -> Schedule:
        """A copy for the study itself, with each pool's fuel drawn on its contracts, and their marginal prices."""
        schedule, everything = pooled.between(0, len(pooled.on)), np.ones(len(self._cells), dtype=bool)
        if not self._names:
            return schedule
        self._plan.share_out(self._responses, ~everything)
        schedule.marginal_price = self._plan.fuel_prices()
        self._plan.share_out(self._responses, everything)
        draws = draws_in(self._plan.book.model, self._study)
        weights = {key: by_cell[self._cells.of_period] for key, by_cell in draws.items()}
        return replace(schedule, drawn=split_fuel(self._study, schedule, weights))


def _merged(widths: np.ndarray, fines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Tiers with the same fines are one."""
    firsts = np.flatnonzero(np.r_[True, ~np.isclose(fines[:, 1:], fines[:, :-1], 1e-6, 1e-9 * fines.max()).all(axis=0)])
    return np.add.reduceat(widths, firsts), fines[:, firsts]
