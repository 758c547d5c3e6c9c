"""HiGHS as the back end for a dispatch that is a linear program."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...models.components import Block, Row
from .base import Options, Outcome
from .budget import Budget
from .linear import LinearModel
from .mip import loaded, run_lp
from .nlp import objective_of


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
