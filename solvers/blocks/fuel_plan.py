"""Shares the contracts' fuel out among the cells: a linear program of the contracts and the cells' responses."""

from dataclasses import dataclass

import highspy
import numpy as np
from scipy.sparse import bmat, csr_matrix, eye, kron

from ...audit.schedule import FuelPrices
from ...data.scales import money_scale
from ...data.study import Study
from ..backends.budget import Budget
from ..backends.mip import Highs, Limits, Program, loaded
from ..common.book import Book
from ..common.fuel_transfer import read_fuel_prices
from ..price.cells import Cells, shared_pipelines
from .responses import Responses, usual_prices

_WIDTHS = np.array([0.001, 0.003, 0.008, 0.018, 0.05, 0.12, np.inf])  # of a target's tiers, in shares of the usual burn
_CHOOSING = Limits(1e-7, 300)


@dataclass(frozen=True)
class Shares:
    """By cell and pool."""

    rates: np.ndarray  # fuel per hour
    prices: np.ndarray
    cost: float  # the bill, with fines on what breaks a limit, less what the cells' burn above their least saves


@dataclass(frozen=True)
class Planes:
    """For each span and each choice of prices: its cost without fuel + prices · its burns >= level."""

    span_of_cell: np.ndarray
    prices: np.ndarray  # by choice, cell and pool
    levels: np.ndarray  # by span and choice


class FuelPlan:
    def __init__(self, study: Study, cells: Cells, budget: Budget) -> None:
        self._budget, self._hours = budget, cells.hours[:, None]
        self._supplies = {name: supply.merged(cells.grouping) for name, supply in study.supplies.items()}
        self.book = Book(study, self._supplies, len(cells), shared_pipelines(study))
        self._size = self._hours * self.book.usual  # the fuel that 1 stands for
        dearest = max(max(each.price.max(), each.shortfall_price) for each in study.supplies.values())
        self._fine = 40 * np.maximum(usual_prices(study), dearest)
        self._scale = money_scale(study)
        self._highs: highspy.Highs

    def _program(self, least: np.ndarray, widths: np.ndarray, worth: np.ndarray, fines: np.ndarray) -> Program:
        """The last rows: the book's fuel = least + Σ tiers + over - under. The last columns are the book's switches."""
        book, count, tiers = self.book, self.book.fuel_count, widths.shape[2]
        (low, high), (on_z, on_switches, room) = book.bounds(), book.switches()
        links = [eye(count, len(low)), -kron(eye(count), np.ones((1, tiers))), -eye(count), eye(count), None]
        rows = bmat([[book.rows, None, None, None, None], [on_z, None, None, None, on_switches], links], "csr")
        least, fined, switches = (
            (least / book.usual).ravel(),
            np.tile((fines * self._size).ravel(), 2),
            len(book.choices),
        )
        cost = np.r_[book.cost, -(worth * self._size[..., None]).ravel(), fined, np.zeros(switches)]
        high = np.r_[high, (widths / book.usual[:, None]).ravel(), np.inf + fined, np.ones(switches)]
        low, whole = np.r_[low, np.zeros(len(high) - len(low))], np.arange(len(high)) >= len(high) - switches
        return Program(
            cost,
            rows,
            np.r_[book.low, -np.inf + room, least],
            np.r_[book.high, room, least],
            low,
            high,
            whole,
            book.constant,
            self._scale,
        )

    def share_out(self, responses: Responses, held: np.ndarray, exactly: bool = True) -> Shares:
        """The `held` cells burn what was seen. `exactly` chooses the short and the long windows."""
        rates, worth = responses.tiers()
        least = np.where(held[:, None], responses.rates, rates[..., 0])
        widths, fines = np.diff(rates, axis=2) * ~held[:, None, None], self._fine * np.where(held, 1, 0.5)[:, None]
        program = self._program(least, widths, worth, fines)
        if exactly and program.integer.any() and (x := Highs().solve(program, _CHOOSING, self._budget).x) is not None:
            program.low[program.integer] = program.high[program.integer] = x[program.integer].round()
        self._highs = loaded(program.relaxed)
        self._highs.setOptionValue("primal_feasibility_tolerance", 1e-9)
        prices, x = self._solved()
        self._program_size = len(self.book.variables), widths.size
        self.book.write(x[: len(self.book.variables)])
        planned = x[: least.size].reshape(least.shape) * self.book.usual
        return Shares(planned, prices, self._highs.getObjectiveValue() / self._scale)

    def _solved(self) -> tuple[np.ndarray, np.ndarray]:
        self._budget.check()
        self._highs.run()
        solution = self._highs.getSolution()
        of_links = np.reshape(solution.row_dual[-self._size.size :], self._size.shape)
        return of_links / (self._size * self._scale), np.array(solution.col_value)

    def fuel_prices(self) -> dict[str, FuelPrices]:
        """Of the latest shares."""
        duals = np.array(self._highs.getSolution().row_dual[: len(self.book.low)]) / self._scale
        return read_fuel_prices(self.book.model, self._supplies, self.book.duals(duals))

    def tiers_around(self, shares: Shares, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What it costs the rest if these cells all leave their latest `shares`: widths, and fines by side.

        Each tier has the price at its far end, so that no cell passes a limit unawares.
        """
        h, usual, (first_tier, tiers) = self._highs, self.book.usual, self._program_size
        links = np.arange(self._size.size).reshape(self._size.shape)[cells].ravel()
        columns = first_tier + np.arange(tiers).reshape(self._size.size, -1)[links].ravel().astype(np.int32)
        h.changeColsBounds(len(columns), columns, np.zeros(len(columns)), np.zeros(len(columns)))
        slacks = (first_tier + tiers + np.r_[links, links + self._size.size]).astype(np.int32)
        h.changeColsCost(len(slacks), slacks, np.tile((self._fine * self._size * self._scale)[cells].ravel(), 2))
        fines = np.zeros((len(cells), len(usual), 2, len(_WIDTHS)))
        for side, sign in enumerate((1, -1)):
            for j, reach in enumerate(np.minimum(np.cumsum(_WIDTHS), 1.0)):
                burns = np.maximum(shares.rates[cells] / usual + sign * reach, 1e-7).ravel().tolist()
                for link, burn in zip((h.getNumRow() - self._size.size + links).tolist(), burns, strict=True):
                    h.changeRowBounds(link, burn, burn)
                fines[..., side, j] = sign * (self._solved()[0] - shares.prices)[cells]
        return self._size[cells][..., None] * _WIDTHS, np.maximum.accumulate(np.maximum(fines, 0), axis=3)

    def least_total(self, planes: Planes, least: np.ndarray, most: np.ndarray) -> float:
        """A lower bound on the bill and the spans' other costs, for any rates between the two."""
        plain = self._program(least, (most - least)[..., None], np.zeros((*least.shape, 1)), self._fine + 0 * least)
        spans, money = len(planes.levels), np.abs(planes.levels[:, 0]).mean() or 1.0
        of_cells = np.repeat(planes.span_of_cell, least.shape[1]), np.arange(least.size)
        worths = [
            csr_matrix(((each * self._size).ravel() / money, of_cells), (spans, len(plain.cost)))
            for each in planes.prices
        ]
        program = Program(
            np.r_[plain.cost, np.full(spans, money)],
            bmat([[plain.rows, None], *([each, eye(spans)] for each in worths)], "csr"),
            np.r_[plain.row_low, planes.levels.T.ravel() / money],
            np.r_[plain.row_high, np.full(planes.levels.size, np.inf)],
            np.r_[plain.low, np.full(spans, -np.inf)],
            np.r_[plain.high, np.full(spans, np.inf)],
            np.r_[plain.integer, np.zeros(spans, dtype=bool)],
            plain.constant,
            self._scale,
        )
        return Highs().solve(program, Limits(1e-8, 2000), self._budget).bound
