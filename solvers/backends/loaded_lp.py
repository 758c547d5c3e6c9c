"""A linear program that stays loaded in HiGHS as its rows and bounds change, so that each solve starts from a basis."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import highspy
import numpy as np
from scipy.sparse import csr_matrix

from .budget import Budget
from .mip import HOLDS_WITHIN, Program, Solution, loaded, run_lp, set_row_bounds, taken

_DEVEX = 1  # its weights cost nothing to set up, where those of steepest edge take longer than a solve from a basis
_BY_LARGEST_ENTRY = 4  # the usual scaling is misled by the tiny entries of dense cuts


class LoadedLp:
    """A program's relaxation, with added rows of the form row · x >= level.

    HiGHS holds no fixed column. All arguments and answers are in terms of the whole program.
    """

    def __init__(self, program: Program) -> None:
        self.program, self._cost = program, program.cost
        self._fixed = np.where(program.low == program.high, program.low, 0.0)
        self._free = np.flatnonzero(program.low < program.high)
        own = self._without_fixed_columns(program)
        self._shifts = np.zeros(0)  # what the fixed columns give to each added row
        is_needed = (np.diff(own.rows.indptr) > 0) | (own.row_low > HOLDS_WITHIN) | (own.row_high < -HOLDS_WITHIN)
        self._own_rows = np.flatnonzero(is_needed)
        self._highs = loaded(own.part(self._own_rows, slice(None)))
        self._highs.setOptionValue("simplex_scale_strategy", _BY_LARGEST_ENTRY)

    def _without_fixed_columns(self, program: Program) -> Program:
        shifts = program.rows @ self._fixed
        program = replace(program.relaxed, row_low=program.row_low - shifts, row_high=program.row_high - shifts)
        return replace(program.part(np.arange(len(shifts)), self._free), constant=0.0)

    def add_rows(self, rows: csr_matrix, levels: np.ndarray) -> None:
        shifts, rows = rows @ self._fixed, rows[:, self._free]
        self._shifts, high = np.r_[self._shifts, shifts], np.full(len(levels), np.inf)
        starts, columns = rows.indptr[:-1].astype(np.int32), rows.indices.astype(np.int32)
        taken(self._highs.addRows(len(levels), levels - shifts, high, rows.nnz, starts, columns, rows.data))

    def set_levels(self, added: np.ndarray, levels: np.ndarray) -> None:
        """Changes the levels of some added rows, which `added` counts from the first that was added."""
        high = np.full(len(levels), np.inf)
        set_row_bounds(self._highs, len(self._own_rows) + added, levels - self._shifts[added], high)

    def set_bounds(self, columns: np.ndarray, low: np.ndarray | float, high: np.ndarray | float) -> None:
        """Bounds some columns that are not fixed."""
        low, high = (np.full(len(columns), each, dtype=float) for each in (low, high))
        places = np.searchsorted(self._free, columns).astype(np.int32)
        taken(self._highs.changeColsBounds(len(places), places, low, high))

    @property
    def basis(self) -> Any:
        return self._highs.getBasis(), len(self._shifts)

    @basis.setter
    def basis(self, saved: Any) -> None:
        """The rows that were added since are basic."""
        basis, added = saved
        if since := len(self._shifts) - added:
            kept = basis.row_status[: len(self._own_rows) + added]
            basis.row_status = kept + [highspy.HighsBasisStatus.kBasic] * since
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
        self._cost, own = cost, cost[self._free] * self.program.scale
        taken(self._highs.changeColsCost(len(own), np.arange(len(own), dtype=np.int32), own))

    @property
    def _constant(self) -> float:
        return self.program.constant + float(self._cost @ self._fixed)

    @contextmanager
    def cut_off_at(self, value: float) -> Iterator[None]:
        """A context in which a solve gives up once it cannot come below this value."""
        self._highs.setOptionValue("objective_bound", (value - self._constant) * self.program.scale)
        try:
            yield
        finally:
            self._highs.setOptionValue("objective_bound", np.inf)

    def solve(self, budget: Budget) -> Solution:
        found = run_lp(self._highs, budget).divided(self.program.scale)
        self._highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX)
        if found.x is None or found.duals is None:
            return found
        x, value = self._fixed.copy(), found.value + self._constant
        duals, count = np.zeros(len(self.program.row_low)), len(self._own_rows)
        x[self._free], duals[self._own_rows] = found.x, found.duals[:count]
        return Solution(x, value, value, np.r_[duals, found.duals[count:]], found.iterations)
