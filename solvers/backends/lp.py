"""A linear program that stays loaded in HiGHS, so that each solve starts from the last basis."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from typing import Any, cast

import highspy
import numpy as np
from scipy.sparse import csr_matrix, hstack, identity, vstack

from .budget import Budget
from .mip import HOLDS_WITHIN, Program, Solution, loaded, run_lp, taken

AT_LEAST, BASIC, AT_MOST, AT_ZERO = range(4)  # where a basis has a column or a row, as HiGHS numbers it

_STATUSES = np.array([highspy.HighsBasisStatus(n) for n in range(4)], dtype=object)
_DEVEX = 1  # its weights cost nothing to set up, where those of steepest edge take longer than a solve from a basis


@dataclass(frozen=True)
class Sums:
    """Rows that are weighted sums of a program's own: low <= weights · rows · x <= high."""

    weights: csr_matrix
    low: np.ndarray
    high: np.ndarray
    penalties: np.ndarray  # on breaking each by 1; inf if it must hold
    keys: np.ndarray  # a row's own number if it stands alone; and else a number below 0, by which it is known again

    @classmethod
    def joined(cls, parts: Sequence["Sums"]) -> "Sums":
        arrays = (np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(cls)[1:])
        return cls(vstack([part.weights for part in parts], "csr"), *arrays)


@dataclass(frozen=True)
class Basis:
    """A start for the simplex method. A row whose `duals` are not 0 starts with that dual, and need not hold."""

    columns: np.ndarray
    sums: Sums
    rows: np.ndarray  # like the next, by each of the sums
    duals: np.ndarray


# Given the values of all rows and the keys of those that are loaded, it finds further sums that are broken.
Separation = Callable[[np.ndarray, np.ndarray], Sums | None]


@dataclass(frozen=True)
class Lazy:
    """A program whose lazy rows, and the sums that `separate` finds, are loaded only once they are broken."""

    program: Program
    is_lazy: np.ndarray
    penalties: np.ndarray  # by row, as for sums
    separate: Separation | None = None

    def alone(self, rows: np.ndarray) -> Sums:
        weights = csr_matrix((np.ones(len(rows)), rows, np.arange(len(rows) + 1)), (len(rows), len(self.is_lazy)))
        return Sums(weights, self.program.row_low[rows], self.program.row_high[rows], self.penalties[rows], rows)


class Lp:
    """A program's relaxation, loaded. The dual of a sum is shared out among its rows."""

    def __init__(self, lazy: Lazy, start: Basis | None = None) -> None:
        self._lazy, self.program = lazy, lazy.program
        self._low, self._high = self.program.low, self.program.high
        self._highs = loaded(self.program.relaxed.part(np.zeros(0, dtype=int), slice(None)))
        self._highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX)
        self._sums, self._row_of_slack = lazy.alone(np.zeros(0, dtype=int)), np.zeros(0, dtype=int)
        self._is_waiting = np.ones(len(lazy.is_lazy), dtype=bool)
        self._latest: Solution | None = None
        if start:
            self._start_from(start)
        self._load(lazy.alone(np.flatnonzero(self._is_waiting & ~lazy.is_lazy)))

    def _load(self, sums: Sums) -> None:
        if not len(sums.keys):
            return
        rows, soft = sums.weights @ self.program.rows, np.flatnonzero(sums.penalties < np.inf)
        taken(
            self._highs.addRows(len(sums.low), sums.low, sums.high, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
        )
        for sign in (1.0, -1.0):
            self._add_slacks(len(self._sums.keys) + soft, sign, sums.penalties[soft], np.inf)
        self._sums = Sums.joined([self._sums, sums])
        self._is_waiting[sums.keys[sums.keys >= 0]] = False

    def _add_slacks(self, rows: np.ndarray, sign: float, costs: np.ndarray, most: float) -> None:
        count, zeros = len(rows), np.zeros(len(rows))
        taken(
            self._highs.addCols(
                count, costs * self.program.scale, zeros, zeros + most, count, np.arange(count), rows, zeros + sign
            )
        )
        self._row_of_slack = np.r_[self._row_of_slack, rows]

    def _start_from(self, start: Basis) -> None:
        """A row gets its dual from a basic slack of that cost, which is fixed at 0 and so soon leaves the basis."""
        self._load(start.sums)
        resting, priced = len(self._row_of_slack), np.flatnonzero(start.duals)
        self._add_slacks(priced, 1.0, start.duals[priced], 0.0)
        basis = highspy.HighsBasis()
        basis.col_status = _STATUSES[
            np.r_[start.columns, [AT_LEAST] * resting, [BASIC] * len(priced)].astype(int)
        ].tolist()
        basis.row_status, basis.alien = _STATUSES[start.rows].tolist(), False
        self._highs.setBasis(basis)

    @property
    def basis(self) -> Basis:
        """That of the last solve, which must have had a solution."""
        assert self._latest and self._latest.x is not None and self._latest.duals is not None
        x, duals, sums = self._latest.x[: len(self._low)], self._latest.duals, self._sums
        columns = np.select([x <= self._low, x >= self._high], [AT_LEAST, AT_MOST], AT_ZERO)
        values = sums.weights @ (self.program.rows @ x)
        rows = np.where(values - sums.low < sums.high - values, AT_LEAST, AT_MOST)
        basic, held = cast(Any, self._highs).getBasicVariables()[1], np.zeros(len(rows))
        columns[basic[(basic >= 0) & (basic < len(x))]], rows[-1 - basic[basic < 0]] = BASIC, BASIC
        slack = self._row_of_slack[basic[basic >= len(x)] - len(x)]
        held[slack] = duals[slack]
        rows[slack[held[slack] == 0]] = BASIC
        return Basis(columns, sums, rows, held)

    @property
    def penalties_paid(self) -> np.ndarray:
        """What the last solution pays for breaking each row. That for a sum stands at its first row."""
        assert self._latest and self._latest.x is not None
        slacks, weights = self._latest.x[len(self._low) :], self._sums.weights
        rows, slacks = self._row_of_slack[slacks > HOLDS_WITHIN], slacks[slacks > HOLDS_WITHIN]
        first = weights.indices[np.minimum(weights.indptr[rows], weights.nnz - 1)]
        return np.bincount(first, slacks * self._sums.penalties[rows], weights.shape[1])

    @property
    def as_loaded(self) -> Program:
        """The program of the rows that have been needed so far. Its last columns are the slacks of the soft ones."""
        own, sums, soft = self.program, self._sums, np.flatnonzero(self._sums.penalties < np.inf)
        slacks, none = identity(len(sums.keys), format="csr")[:, soft], np.zeros(2 * len(soft))
        columns = np.r_[own.low, none], np.r_[own.high, none + np.inf], np.r_[own.integer, none > 0]
        rows, cost = hstack([sums.weights @ own.rows, slacks, -slacks], "csr"), np.tile(sums.penalties[soft], 2)
        return Program(np.r_[own.cost, cost], rows, sums.low, sums.high, *columns, own.constant, own.scale)

    def set_bounds(self, low: np.ndarray, high: np.ndarray) -> None:
        changed = np.flatnonzero((low != self._low) | (high != self._high))
        taken(self._highs.changeColsBounds(len(changed), changed, low[changed], high[changed]))
        self._low, self._high = low, high

    def update(self, program: Program) -> None:
        """Takes up the costs and the bounds of a program that has the same matrix."""
        changed, sums = np.flatnonzero(program.cost != self.program.cost), self._sums
        self.program, self._lazy = program, Lazy(program, self._lazy.is_lazy, self._lazy.penalties, self._lazy.separate)
        self.set_bounds(program.low, program.high)
        taken(self._highs.changeColsCost(len(changed), changed, program.cost[changed] * program.scale))
        self._highs.changeObjectiveOffset(program.constant * program.scale)
        low, high = program.row_low[sums.keys.clip(0)], program.row_high[sums.keys.clip(0)]
        rows = np.flatnonzero((sums.keys >= 0) & ((low != sums.low) | (high != sums.high)))
        sums.low[rows], sums.high[rows] = low[rows], high[rows]
        taken(cast(Any, self._highs).changeRowsBounds(len(rows), rows, low[rows], high[rows]))

    def solve(self, budget: Budget) -> Solution:
        program, separate = self.program, self._lazy.separate
        while True:
            self._latest = found = run_lp(self._highs, budget).divided(program.scale)
            budget.check()
            if found.x is None or found.duals is None:
                return found
            x = found.x[: len(program.cost)]
            values = program.rows @ x
            is_broken = np.maximum(program.row_low - values, values - program.row_high) > HOLDS_WITHIN
            broken, sums = np.flatnonzero(is_broken & self._is_waiting), separate and separate(values, self._sums.keys)
            if not broken.size and not sums:
                return Solution(x, found.value, found.value, self._sums.weights.T @ found.duals, found.iterations)
            self._load(Sums.joined([self._lazy.alone(broken), *([sums] if sums else [])]))
