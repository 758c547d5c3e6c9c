"""The contracts' side of the search: linear programs on the book, given what the periods did at some prices.

Prices and burns have a row a cell and a column a pool. Money is measured from the pass that a program starts at, so
that small differences keep their digits.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import bmat, csr_matrix, eye, hstack, vstack

from ...audit.schedule import FuelPrices
from ...models.either_or import Keep, Sides
from ..backends.budget import Budget
from ..backends.mip import Highs, Limits, Program
from ..common.book import Book
from ..common.fuel_transfer import read_fuel_prices
from ..common.job import Job
from ..common.outputs import output_ranges
from .cells import Cells, shared_pipelines

_TIGHT = Limits(0, 1, None, {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9})
_LINK = 1e3  # scales the rows that tie the book's fuel to the periods'
_MOST_NODES = 2000


def summing(groups: np.ndarray) -> csr_matrix:
    """The matrix that adds rows up by their groups."""
    return csr_matrix((np.ones(len(groups)), (groups, np.arange(len(groups)))))


@dataclass(frozen=True, eq=False)
class Totals:
    """One pass. `cost`, `burn` and `cell` have a row a period."""

    prices: np.ndarray
    cost: np.ndarray
    burn: np.ndarray
    cell: np.ndarray

    @cached_property
    def cell_burn(self) -> np.ndarray:
        return summing(self.cell) @ self.burn

    @property
    def priced_cost(self) -> float:
        return float(self.cost.sum() + (self.prices * self.cell_burn).sum())


@dataclass(frozen=True)
class Columns:
    """Ways for a piece of periods to do what it did in another pass."""

    piece: np.ndarray
    cell: np.ndarray
    cost: np.ndarray  # above the starting pass, with fuel at that pass's prices
    burn: np.ndarray  # likewise


@dataclass(frozen=True)
class Blend:
    weights: np.ndarray  # by column
    value: float  # the whole cost, with the trade
    prices: np.ndarray  # at which it is the cheapest
    traded: np.ndarray  # what the book has beyond the periods' burn
    duals: np.ndarray  # of the book's rows


class Master:
    def __init__(self, job: Job, cells: Cells) -> None:
        self._job, study = job, job.study
        self.supplies = {name: supply.merged(cells.grouping) for name, supply in study.supplies.items()}
        self.book = Book(study, self.supplies, len(cells), shared_pipelines(study))
        self.per_unit = np.outer(cells.hours, self.book.usual)  # the burn for which a `pool_fuel` of 1 stands
        pools = [[self.supplies[name] for name in pool] for pool in study.pools]
        self.first_prices = np.array([np.min([each.price for each in pool], axis=0) for pool in pools]).T
        self.dearest = np.array([max(each.price.mean() for each in pool) for pool in pools])
        self.scale = np.outer(
            cells.hours / cells.hours.sum(), [min(each.scale.sum() for each in pool) for pool in pools]
        )

        low, high = output_ranges(study)
        rates = [
            sum(
                np.array(study.network.units[g].fuel.extremes(low[:, g], high[:, g])) * study.periods.unit_on[:, g]
                for g in units
            )
            for units in study.pools.values()
        ]
        by_cell = np.transpose(rates, (1, 2, 0)) * study.periods.hours[:, None]
        self._reach = [(cells.grouping.T @ side / self.per_unit).ravel() for side in by_cell]  # of `pool_fuel`

    def natural(self, at: Totals) -> np.ndarray:
        """The size of each pool's price: its contracts' own, unless that is far below what the system spends."""
        sizes = np.maximum(self.dearest, 0.01 * abs(at.cost.sum()) / self.scale.sum(axis=0))
        return np.where(sizes > 0, sizes, 1e-9)

    def distance(self, change: np.ndarray) -> float:
        """The size of a change of the burns, in shares of the contracts' amounts."""
        in_rows = self.book.rows[:, : self.book.fuel_count] @ (change / self.per_unit).ravel()
        in_all = np.abs(change).sum(axis=0) / self.scale.sum(axis=0)
        return float(max(np.abs(in_rows).max(initial=0.0), in_all.max()))

    def _bounds(self, margin: float) -> tuple[np.ndarray, np.ndarray]:
        """The fuel stays within what the units can burn, give or take a `margin`."""
        low, high = self.book.bounds()
        low[: self.book.fuel_count] = self._reach[0] - margin
        high[: self.book.fuel_count] = self._reach[1] + margin
        return low, high

    def blend(self, at: Totals, reach: np.ndarray, columns: Columns | None = None) -> Blend | None:
        """The cheapest mix of the columns, when fuel can also be bought and sold at `reach` from the pass's prices.

        With no columns and next to no reach, its value is the dual function's. The book's model is left at it.
        """
        book, size, per_unit = self.book, self.book.fuel_count, self.per_unit.ravel()
        columns = columns or Columns(np.zeros(0, int), np.zeros(0, int), np.zeros(0), np.zeros((0, len(book.usual))))
        count, pools = columns.burn.shape
        rows = (columns.cell[:, None] * pools + np.arange(pools)).ravel()
        moves = csr_matrix(
            (columns.burn.ravel() / per_unit[rows], (rows, np.repeat(np.arange(count), pools))), (size, count)
        )
        links = _LINK * hstack([eye(size, len(book.cost)), -eye(size), eye(size), -moves])
        own = hstack([book.rows, csr_matrix((book.rows.shape[0], 2 * size + count))]).tocsr()
        pieces = summing(np.unique(columns.piece, return_inverse=True)[1]) if count else csr_matrix((0, 0))
        at_most_one = hstack([csr_matrix((pieces.shape[0], len(book.cost) + 2 * size)), pieces])

        fuel_cost, trade = book.cost.copy(), np.broadcast_to(reach, at.prices.shape).ravel() * per_unit
        fuel_cost[:size] -= at.prices.ravel() * per_unit
        money = 1e-3 * (np.abs(at.cost).sum() + (self.dearest * self.per_unit).sum() + 1e-9) / len(self.per_unit)
        low, high = self._bounds(margin=1.0)
        burned, others = _LINK * at.cell_burn.ravel() / per_unit, 2 * size + count
        program = Program(
            cost=np.r_[fuel_cost, trade, trade, columns.cost] / money,
            rows=vstack([links, own, at_most_one]).tocsr(),
            row_low=np.r_[burned, book.low, np.zeros(pieces.shape[0])],
            row_high=np.r_[burned, book.high, np.ones(pieces.shape[0])],
            low=np.r_[low, np.zeros(others)],
            high=np.r_[high, np.full(others, np.inf)],
            integer=np.zeros(len(low) + others),
        )
        answer = Highs().solve(program, _TIGHT, Budget())
        if answer.x is None or answer.duals is None:
            return None
        z, bought, sold, weights = np.split(answer.x, np.cumsum([len(book.cost), size, size]))
        book.write(z)
        of_links, of_book, _ = np.split(money * answer.duals, [size, size + len(book.low)])
        step = (_LINK * of_links / per_unit).reshape(at.prices.shape)
        traded = ((bought - sold) * per_unit).reshape(at.prices.shape)
        value = answer.value * money + book.constant + at.priced_cost
        return Blend(weights, value, at.prices + step, traded, of_book)

    def fuel_prices(self, blend: Blend) -> dict[str, FuelPrices]:
        return read_fuel_prices(self.book.model, self.supplies, self.book.duals(blend.duals))

    def best_sides(self, passes: Sequence[Totals]) -> tuple[Sides, float] | None:
        """The most promising choice of short and long windows, and a cost that no choice can beat.

        Each pass shows a plane that a cell's cost, as a function of its burns, lies above.
        """
        book, (cells, pools) = self.book, self.per_unit.shape
        by_cell = summing(passes[0].cell)
        origin = by_cell @ passes[0].cost
        money = 1e-3 * (np.abs(origin).sum() + (self.dearest * self.per_unit).sum() + 1e-9) / cells
        slopes, levels = [], []
        for each in passes:
            entries = (
                (each.prices * self.per_unit).ravel() / money,
                np.arange(cells * pools),
                pools * np.arange(cells + 1),
            )
            slopes.append(csr_matrix(entries, (cells, len(book.cost))))
            levels.append((by_cell @ each.cost - origin + (each.prices * each.cell_burn).sum(axis=1)) / money)
        on_z, on_switches, most = book.switches()
        rows = bmat(
            [
                [book.rows, None, None],
                [on_z, None, on_switches],
                [vstack(slopes), vstack([eye(cells)] * len(passes)), None],
            ]
        )
        low, high = self._bounds(margin=0.0)
        count, planes = len(book.choices), cells * len(passes)
        program = Program(
            cost=np.r_[book.cost / money, np.ones(cells), np.zeros(count)],
            rows=rows.tocsr(),
            row_low=np.r_[book.low, np.full(2 * count, -np.inf), *levels],
            row_high=np.r_[book.high, most, np.full(planes, np.inf)],
            low=np.r_[low, np.full(cells, -np.inf), np.zeros(count)],
            high=np.r_[high, np.full(cells, np.inf), np.ones(count)],
            integer=np.r_[np.zeros(len(book.cost) + cells), np.ones(count)],
            constant=(book.constant + origin.sum()) / money,
        )
        answer = self._job.mip.solve(program, Limits(1e-8, _MOST_NODES), self._job.budget)
        if answer.x is None:
            return None
        sides = {choice: Keep(round(switch)) for choice, switch in zip(book.choices, answer.x[-count:], strict=True)}
        return sides, answer.bound * money
