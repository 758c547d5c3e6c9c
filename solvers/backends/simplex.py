"""Linear programs on HiGHS: one that stays loaded as its rows change, and a back end for a dispatch that is one."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from scipy.sparse import csr_matrix

from ...models.components import Block, Row
from .base import Options, Outcome
from .budget import Budget
from .linear import LinearModel
from .mip import Program, Solution, loaded, run_lp, set_row_bounds
from .nlp import objective_of

_DEVEX = 1  # its weights cost nothing to set up, where those of steepest edge take longer than a solve from a basis
_BY_LARGEST_ENTRY = 4  # the usual scaling is misled by the tiny entries of dense cuts


class LoadedLp:
    """A program's relaxation, with added rows of the form row · x >= level. Each solve starts from the last basis."""

    def __init__(self, program: Program) -> None:
        self._highs, self.program, self._first = loaded(program.relaxed), program, program.rows.shape[0]
        self._highs.setOptionValue("simplex_scale_strategy", _BY_LARGEST_ENTRY)

    def add_rows(self, rows: csr_matrix, levels: np.ndarray) -> None:
        starts, columns = rows.indptr[:-1].astype(np.int32), rows.indices.astype(np.int32)
        self._highs.addRows(len(levels), levels, np.full(len(levels), np.inf), rows.nnz, starts, columns, rows.data)

    def set_levels(self, added: np.ndarray, levels: np.ndarray) -> None:
        """Changes the levels of some added rows, which `added` counts from the first that was added."""
        set_row_bounds(self._highs, self._first + added, levels, np.full(len(levels), np.inf))

    def set_bounds(self, columns: np.ndarray, low: np.ndarray | float, high: np.ndarray | float) -> None:
        sides = (np.full(len(columns), each, dtype=float) for each in (low, high))
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), *sides)

    @property
    def basis(self) -> Any:
        return self._highs.getBasis()

    @basis.setter
    def basis(self, basis: Any) -> None:
        """The rows that were added since are basic."""
        if added := self._highs.getNumRow() - len(basis.row_status):
            basis.row_status = basis.row_status + [highspy.HighsBasisStatus.kBasic] * added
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
        columns, scale = np.arange(len(cost), dtype=np.int32), self.program.scale
        self._highs.changeColsCost(len(columns), columns, cost * scale)
        try:
            yield
        finally:
            self._highs.changeColsCost(len(columns), columns, self.program.cost * scale)

    @contextmanager
    def cut_off_at(self, value: float) -> Iterator[None]:
        """A context in which a solve gives up once it cannot come below this value."""
        self._highs.setOptionValue("objective_bound", value * self.program.scale)
        try:
            yield
        finally:
            self._highs.setOptionValue("objective_bound", np.inf)

    def solve(self, budget: Budget) -> Solution:
        solution = run_lp(self._highs, budget).divided(self.program.scale)
        self._highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX)
        return solution


@dataclass(frozen=True)
class Simplex:
    name = "highs"

    def attach(self, model: Block) -> "SimplexSession":
        return SimplexSession(model)


class SimplexSession:
    """HiGHS on one model, which must be linear. It needs no start, and so takes no hints."""

    def __init__(self, model: Block) -> None:
        self._model = model
        self._linear: LinearModel | None = None
        self._duals: np.ndarray | None = None
        self.state: np.ndarray | None = None

    def solve(self, budget: Budget, hints: Options | None = None, warm: bool = False) -> Outcome:
        with budget.preparing("compile"):
            self._linear = self._linear or LinearModel(self._model, budget.check)
            program = self._linear.program()
        solution = run_lp(loaded(program), budget).divided(program.scale)
        self._duals = solution.duals
        if solution.x is None:
            budget.check()
            return Outcome("infeasible", "infeasible") if solution.bound == np.inf else Outcome("failed", "no optimum")
        self._linear.write(solution.x)
        return Outcome("converged", "optimal")

    def duals(self, rows: Sequence[Row]) -> np.ndarray | None:
        if self._duals is None or self._linear is None:
            return None
        return int(objective_of(self._model).sense) * np.r_[self._duals, 0.0][self._linear.rows_of(rows)]
