"""Reads a linear Pyomo model into matrices."""

from collections.abc import Callable, Iterable

import numpy as np
from scipy.sparse import csr_matrix

from ...models.components import Block, Row, Variable
from .mip import Program
from .nlp import Nlp, bounds_of


class LinearModel:
    """A linear model, compiled once. Its Params, bounds and fixed values may change between calls of `program`."""

    def __init__(self, model: Block, check: Callable[[], None] = lambda: None) -> None:
        self._nlp = Nlp(model, check)
        self.variables: list[Variable] = list(self._nlp.variables)
        self._column = {id(each): j for j, each in enumerate(self.variables)}
        self._row = {id(each): i for i, each in enumerate(self._nlp.constraints)}

    def columns_of(self, variables: Iterable[Variable]) -> np.ndarray:
        """The variables' columns. One that is in no row gets a column too, for rows that are added later."""
        columns = []
        for variable in variables:
            if id(variable) not in self._column:
                self._column[id(variable)] = len(self.variables)
                self.variables.append(variable)
            columns.append(self._column[id(variable)])
        return np.array(columns, dtype=np.int32)

    def known_columns_of(self, variables: Iterable[Variable]) -> np.ndarray:
        """The variables' columns, with -1 for one that has none."""
        return np.array([self._column.get(id(variable), -1) for variable in variables], dtype=int)

    def rows_of(self, rows: Iterable[Row]) -> np.ndarray:
        """The rows' positions in the matrix, with -1 for one that is not active."""
        return np.array([self._row.get(id(row), -1) for row in rows], dtype=int)

    def program(self) -> Program:
        """The matrices at the model's present data. A maximised objective is negated."""
        nlp = self._nlp
        nlp.refresh()
        nlp.move(np.zeros(nlp.size))
        at_zero, where = nlp.values(), (nlp.derivatives.rows, nlp.derivatives.columns)
        matrix = csr_matrix((nlp.jacobian(), where), (len(at_zero), len(self.variables)))
        matrix.eliminate_zeros()
        low, high = bounds_of(self.variables)
        integer = np.array([each.is_integer() for each in self.variables], dtype=bool) & (low < high)
        sides = nlp.row_low - at_zero[1:], nlp.row_high - at_zero[1:]
        return Program(matrix[0].toarray()[0], matrix[1:], *sides, low, high, integer, float(at_zero[0]), nlp.scale)

    def write(self, x: np.ndarray) -> None:
        for variable, value in zip(self.variables, x.tolist(), strict=False):
            variable.set_value(value, True)
