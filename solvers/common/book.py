"""The contracts as the matrices of a linear program, read from the Pyomo model that states them."""

from collections.abc import Iterable, Mapping

import numpy as np
from scipy.sparse import csr_matrix, diags

from ...data.study import Study
from ...data.supplies import Supply
from ...models.book import build_book
from ...models.components import Row
from ...models.make_up import window_choices
from ..backends.base import Duals
from ..backends.nlp import Nlp


class Book:
    """Minimise constant + cost · z subject to low <= rows z <= high, and the variables' `bounds`.

    The first entries of z are the model's `pool_fuel`, period by period. Each row is in shares of its own size.
    """

    def __init__(self, study: Study, supplies: Mapping[str, Supply], count: int, piped: Iterable[str]) -> None:
        self.model = model = build_book(study, supplies, count, piped)
        self.choices = window_choices(model, supplies)
        self.usual = np.array([study.usual_burn(units) for units in study.pools.values()])
        self.fuel_count = len(model.pool_fuel)

        nlp = Nlp(model)
        self.variables = [*model.pool_fuel.values()]
        self.variables += [each for each in nlp.variables if each.parent_component() is not model.pool_fuel]
        self.column = {id(each): j for j, each in enumerate(self.variables)}
        nlp.move(np.zeros(len(nlp.variables)))
        columns = np.array([self.column[id(each)] for each in nlp.variables], dtype=int)[nlp.derivatives.columns]
        shape = 1 + len(nlp.constraints), len(self.variables)
        matrix, at_zero = csr_matrix((nlp.jacobian(), (nlp.derivatives.rows, columns)), shape), nlp.values()
        self.constant, self.cost = float(at_zero[0]), matrix[0].toarray()[0]

        self._row_number = {id(row): i for i, row in enumerate(nlp.constraints)}
        self._factor = np.array([self._per_share(row) for row in nlp.constraints])
        self.rows = (
            (diags(self._factor, shape=(shape[0] - 1,) * 2) @ matrix[1:]).tocsr() if shape[0] > 1 else matrix[1:]
        )
        self.low, self.high = ((side - at_zero[1:]) * self._factor for side in (nlp.row_low, nlp.row_high))

    def _per_share(self, row: Row) -> float:
        family, factor = row.parent_component().local_name, self.model.scaling_factor.get(row, 1.0)
        return factor / 100 if family.startswith("contract_") else factor if family == "pipeline_capacity" else 1.0

    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """As the model has them now, so with any choices that are being held."""
        low, high = np.array([each.bounds for each in self.variables], dtype=float).reshape(-1, 2).T
        return np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)

    def write(self, z: np.ndarray) -> None:
        for variable, value in zip(self.variables, z.tolist(), strict=True):
            variable.set_value(value, True)

    def duals(self, of_rows: np.ndarray) -> Duals:
        """Those of the model's own constraints."""
        return lambda rows: (of_rows * self._factor)[[self._row_number[id(row)] for row in rows]]

    def switches(self) -> tuple[csr_matrix, csr_matrix, np.ndarray]:
        """The choices, with a binary switch each: on_z z + on_switches switches <= high."""
        upper, count = self.bounds()[1], len(self.choices)
        groups = [[self.column[id(each)] for each in group] for choice in self.choices for group in choice.groups]
        starts, columns = np.cumsum([0, *map(len, groups)]), [j for group in groups for j in group]
        on_z = csr_matrix((np.ones(len(columns)), columns, starts), (2 * count, len(upper)))
        most, is_first = np.array([upper[group].sum() for group in groups]), np.arange(2 * count) % 2 == 0
        cells = np.arange(2 * count), np.arange(2 * count) // 2
        return on_z, csr_matrix((np.where(is_first, most, -most), cells), (2 * count, count)), most * is_first
