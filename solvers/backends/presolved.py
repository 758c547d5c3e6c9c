"""A mixed-integer program as HiGHS's presolve leaves it, for a search of our own that solves it many times."""

import highspy
import numpy as np
from scipy.sparse import csc_matrix

from .mip import Program, Solution, loaded


class Presolved:
    """`program` is the smaller one. It is None if presolve has left nothing to search, or has failed."""

    def __init__(self, whole: Program) -> None:
        self._highs, self._whole = loaded(whole), whole
        self._highs.presolve()
        self.program: Program | None = None
        if self._highs.getModelPresolveStatus() == highspy.HighsPresolveStatus.kReduced:
            lp, scale = self._highs.getPresolvedLp(), whole.scale
            matrix = lp.a_matrix_
            self.program = Program(
                cost=np.array(lp.col_cost_) / scale,
                rows=csc_matrix((matrix.value_, matrix.index_, matrix.start_), (lp.num_row_, lp.num_col_)).tocsr(),
                row_low=np.array(lp.row_lower_),
                row_high=np.array(lp.row_upper_),
                low=np.array(lp.col_lower_),
                high=np.array(lp.col_upper_),
                integer=np.array([kind == highspy.HighsVarType.kInteger for kind in lp.integrality_], dtype=bool),
                constant=lp.offset_ / scale,
                scale=scale,
            )

    def restored(self, solution: Solution) -> Solution:
        """A solution of the smaller program as one of the whole."""
        assert solution.x is not None
        point = highspy.HighsSolution()
        point.col_value, point.value_valid = solution.x, True
        self._highs.postsolve(point)
        return Solution(np.array(self._highs.getSolution().col_value), solution.value)
