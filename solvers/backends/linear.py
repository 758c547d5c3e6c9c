"""A linear Pyomo model as a Program. Rows may be added to the model between calls."""

from array import array

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn
from scipy.sparse import csr_matrix

from ...models.components import Block, Term, Variable, no_garbage_collection
from .mip import Program
from .nlp import objective_of, scale_of


class LinearModel:
    """Fixed variables and Params count as the numbers that they are when their row is first read."""

    def __init__(self, model: Block) -> None:
        self._model = model
        self.variables: list[Variable] = []
        self.families: list[str] = []  # by row: the name of its constraint
        self._column: dict[int, int] = {}
        self._read: dict[str, int] = {}  # by family: how many rows
        self._starts, self._columns, self._weights = array("i", [0]), array("i"), array("d")
        self._sides = array("d")  # two numbers a row
        self._ranges = array("d")  # three a variable: its bounds, and whether it is whole
        self._objective = self._linear(objective_of(model).expr)

    def column_of(self, variable: Variable) -> int:
        if id(variable) not in self._column:
            self._column[id(variable)] = len(self.variables)
            self.variables.append(variable)
            low, high = variable.bounds
            self._ranges.extend(
                (-np.inf if low is None else low, np.inf if high is None else high, variable.is_integer())
            )
        return self._column[id(variable)]

    def _linear(self, term: Term) -> tuple[list[int], list[float], float]:
        form = generate_standard_repn(term, quadratic=False)
        assert form.is_linear()
        return list(map(self.column_of, form.linear_vars)), list(form.linear_coefs), form.constant

    def _read_new_rows(self) -> None:
        for family in self._model.component_objects(pyo.Constraint, active=True):
            name = family.local_name
            for row in (
                list(family.values())[self._read.get(name, 0) :] if len(family) > self._read.get(name, 0) else ()
            ):
                low, body, high = row.to_bounded_expression(evaluate_bounds=True)
                columns, weights, constant = self._linear(body)
                self._columns.extend(columns)
                self._weights.extend(weights)
                self._starts.append(len(self._columns))
                self._sides.extend(
                    (-np.inf if low is None else low - constant, np.inf if high is None else high - constant)
                )
                self.families.append(name)
            self._read[name] = len(family)

    def _dense(self, columns: list[int], weights: list[float], constant: float) -> tuple[np.ndarray, float]:
        return np.bincount(columns, weights, len(self.variables)).astype(float), constant

    def as_cost(self, term: Term) -> tuple[np.ndarray, float]:
        """Its weights and its constant. It may have only variables that the program has."""
        return self._dense(*self._linear(term))

    def program(self) -> Program:
        with no_garbage_collection():
            self._read_new_rows()
        cost, constant = self._dense(*self._objective)
        entries = np.array(self._weights), np.array(self._columns), np.array(self._starts)
        rows = csr_matrix(entries, (len(self.families), len(cost)))
        row_low, row_high = np.array(self._sides).reshape(-1, 2).T.copy()
        low, high, whole = np.array(self._ranges).reshape(-1, 3).T.copy()
        return Program(
            cost, rows, row_low, row_high, low, high, whole > 0, constant, scale_of(objective_of(self._model))
        )

    def write(self, x: np.ndarray) -> None:
        for variable, value in zip(self.variables, x.tolist(), strict=False):
            variable.set_value(value, True)
