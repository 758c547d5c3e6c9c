"""A linear program that stays loaded in HiGHS as its rows and bounds change, so that each solve starts from a basis."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, cast

import highspy
import numpy as np
from scipy.sparse import csr_matrix, vstack

from .budget import Budget
from .mip import HOLDS_WITHIN, Program, Solution, loaded, run_lp, set_row_bounds, taken
from .sifting import NO_GROUP, Groups

_DEVEX = 1  # its weights cost nothing to set up, where those of steepest edge take longer than a solve from a basis
_BY_LARGEST_ENTRY = 4  # the usual scaling is misled by the tiny entries of dense cuts
_DUAL, _PRIMAL = 1, 4  # HiGHS's simplex strategies
_NO_GAIN = 1e-9  # of the cost: a resting group that promises less is not let in, and counts in the bound instead
_ABSENT = -1


class LoadedLp:
    """A program's relaxation, with added rows of the form row · x >= level.

    HiGHS holds no fixed column, and no resting group of columns. `solve` leaves those at zero, and `sifted` lets in the
    ones that would lower the cost. All arguments and answers are in terms of the whole program.
    """

    def __init__(self, program: Program, groups: np.ndarray | None = None, first: np.ndarray | None = None) -> None:
        """`groups` is by column, and `first` says by group which are in from the start."""
        self.program, self._cost = program, program.cost
        self._at_rest = np.where(program.low == program.high, program.low, 0.0)
        self._free = np.flatnonzero(program.low < program.high)
        self._own = own = self._without_fixed_columns(program)
        groups = np.full(len(program.cost), NO_GROUP) if groups is None else groups
        self._groups = Groups(own, groups[self._free], np.zeros(0, dtype=bool) if first is None else first)
        self._rows = own.rows  # and then the added ones
        self._shifts = np.zeros(0)  # what the fixed columns give to each added row
        is_needed = (np.diff(own.rows.indptr) > 0) | (own.row_low > HOLDS_WITHIN) | (own.row_high < -HOLDS_WITHIN)
        self._loaded_rows = np.flatnonzero(self._groups.has_row & is_needed)
        self._loaded_columns = np.flatnonzero(self._groups.has_column)
        self._highs = loaded(own.part(self._loaded_rows, self._loaded_columns))
        self._highs.setOptionValue("simplex_scale_strategy", _BY_LARGEST_ENTRY)

    def _without_fixed_columns(self, program: Program) -> Program:
        shifts = program.rows @ self._at_rest
        program = replace(program.relaxed, row_low=program.row_low - shifts, row_high=program.row_high - shifts)
        return replace(program.part(np.arange(len(shifts)), self._free), constant=0.0)

    def add_rows(self, rows: csr_matrix, levels: np.ndarray) -> None:
        first, shifts = self._rows.shape[0], rows @ self._at_rest
        self._rows, self._shifts = vstack([self._rows, rows[:, self._free]], "csr"), np.r_[self._shifts, shifts]
        self._load_rows(first + np.arange(len(levels)), levels - shifts, np.full(len(levels), np.inf))

    def _load_rows(self, numbers: np.ndarray, low: np.ndarray, high: np.ndarray) -> None:
        rows = self._rows[numbers][:, self._loaded_columns]
        starts, columns = rows.indptr[:-1].astype(np.int32), rows.indices.astype(np.int32)
        taken(self._highs.addRows(len(numbers), low, high, rows.nnz, starts, columns, rows.data))
        self._loaded_rows = np.r_[self._loaded_rows, numbers]

    def _let_in(self, groups: np.ndarray) -> None:
        own, (columns, rows) = self._own, self._groups.let_in(groups)
        entries = self._rows[self._loaded_rows][:, columns].tocsc()
        taken(self._highs.addCols(
            len(columns), self._cost[self._free[columns]] * own.scale, own.low[columns], own.high[columns],
            entries.nnz, entries.indptr[:-1].astype(np.int32), entries.indices.astype(np.int32), entries.data,
        ))  # fmt: skip
        self._loaded_columns = np.r_[self._loaded_columns, columns]
        self._load_rows(rows, own.row_low[rows], own.row_high[rows])

    def set_levels(self, added: np.ndarray, levels: np.ndarray) -> None:
        """Changes the levels of some added rows, which `added` counts from the first that was added."""
        places = np.flatnonzero(self._loaded_rows >= len(self._own.row_low))[added]
        set_row_bounds(self._highs, places, levels - self._shifts[added], np.full(len(levels), np.inf))

    def set_bounds(self, columns: np.ndarray, low: np.ndarray | float, high: np.ndarray | float) -> None:
        """Bounds some columns that are not fixed. One that rests is let in if it must leave zero, or else left out."""
        low, high = (np.full(len(columns), each, dtype=float) for each in (low, high))
        own = np.searchsorted(self._free, columns)
        if (must_enter := ~self._groups.has_column[own] & ((low > 0) | (high < 0))).any():
            self._let_in(np.unique(self._groups.of_column[own[must_enter]]))
        places = np.full(len(self._free), _ABSENT, dtype=np.int32)
        places[self._loaded_columns] = np.arange(len(self._loaded_columns))
        is_in = places[own] != _ABSENT
        taken(self._highs.changeColsBounds(int(is_in.sum()), places[own[is_in]], low[is_in], high[is_in]))

    @property
    def basis(self) -> Any:
        return self._highs.getBasis(), len(self._loaded_rows), len(self._loaded_columns)

    @basis.setter
    def basis(self, saved: Any) -> None:
        """The rows that were added since are basic, and the columns are not."""
        basis, rows, columns = saved
        if rows < len(self._loaded_rows):
            added = len(self._loaded_rows) - rows
            basis.row_status = basis.row_status[:rows] + [highspy.HighsBasisStatus.kBasic] * added
        if columns < len(self._loaded_columns):
            added = len(self._loaded_columns) - columns
            basis.col_status = basis.col_status[:columns] + [highspy.HighsBasisStatus.kNonbasic] * added
        self._highs.setBasis(basis)

    @contextmanager
    def kept(self, columns: np.ndarray) -> Iterator[None]:
        """A context after which these columns have the program's bounds again, and the basis is as it was."""
        basis = self.basis
        try:
            yield
        finally:
            self.set_bounds(columns, self.program.low[columns], self.program.high[columns])
            self.basis = basis

    @contextmanager
    def with_cost(self, cost: np.ndarray) -> Iterator[None]:
        """A context in which the columns have these costs."""
        self._set_cost(cost)
        try:
            yield
        finally:
            self._set_cost(self.program.cost)

    def _set_cost(self, cost: np.ndarray) -> None:
        self._cost, own = cost, cost[self._free[self._loaded_columns]] * self.program.scale
        taken(self._highs.changeColsCost(len(own), np.arange(len(own), dtype=np.int32), own))

    @property
    def _constant(self) -> float:
        return self.program.constant + float(self._cost @ self._at_rest)

    @contextmanager
    def cut_off_at(self, value: float) -> Iterator[None]:
        """A context in which a solve gives up once it cannot come below this value."""
        self._highs.setOptionValue("objective_bound", (value - self._constant) * self.program.scale)
        try:
            yield
        finally:
            self._highs.setOptionValue("objective_bound", np.inf)

    def solve(self, budget: Budget) -> Solution:
        """The optimum with the resting groups at zero. Its bound holds only once it has been `sifted`."""
        found = run_lp(self._highs, budget).divided(self.program.scale)
        self._highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX)
        self._highs.setOptionValue("simplex_strategy", _DUAL)
        if found.x is None:
            return found
        x, duals, value = self._at_rest.copy(), np.zeros(self._rows.shape[0]), found.value + self._constant
        x[self._free[self._loaded_columns]], duals[self._loaded_rows] = found.x, found.duals
        return Solution(x, value, value, duals, found.iterations)

    def sifted(self, latest: Solution, most: int, budget: Budget) -> Solution | None:
        """The latest solution as one of the whole program; or else None, with up to `most` more groups let in."""
        resting, scale = self._groups.resting, self.program.scale
        if not resting.size or (latest.duals is None and latest.bound < np.inf):
            return latest
        if latest.duals is None:
            gains = self._gains_on_a_ray(budget)
        else:
            reduced = (self._cost[self._free] - self._rows.T @ latest.duals) * scale
            least, own_duals = self._groups.priced(reduced, budget)
            gains = -least / scale
            if gains.max() <= _NO_GAIN * abs(latest.value):
                duals = latest.duals + np.r_[own_duals, 0 * self._shifts] / scale
                return replace(latest, bound=latest.value - gains.clip(0).sum(), duals=duals)
            self._highs.setOptionValue("simplex_strategy", _PRIMAL)  # as the basis stays feasible
        best = np.argsort(-gains, kind="stable")[:most]
        self._let_in(resting[best[gains[best] > 0]] if 0 < gains.max() < np.inf else resting)
        return None

    def _gains_on_a_ray(self, budget: Budget) -> np.ndarray:
        """How far each resting group breaks the proof that the rest is infeasible (Farkas pricing)."""
        _, has_ray, values = cast(Any, self._highs).getDualRay()  # which highspy's type stubs leave out
        ray = np.zeros(self._rows.shape[0])
        ray[self._loaded_rows] = values if has_ray else 0.0
        return -self._groups.priced(-self._rows.T @ ray / (np.abs(ray).max() or 1.0), budget)[0]
