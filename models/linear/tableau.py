"""A linear program that is built a whole array of columns or rows at a time."""

from collections import defaultdict
from math import inf

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_matrix

ABSENT = -1  # in an array of columns or rows: there is none for this period and element


class Tableau:
    """Columns and rows come as arrays of their numbers, whose first axis is that of the periods."""

    def __init__(self) -> None:
        self.constants = np.zeros(1)  # of the cost, by period once there are any
        self._parts: dict[str, list[np.ndarray]] = defaultdict(list)
        self._counts = {"column": 0, "row": 0}

    def columns(self, low: ArrayLike, high: ArrayLike, cost: ArrayLike = 0.0, where: ArrayLike = True) -> np.ndarray:
        return self._numbered("column", where, low=low, high=high, cost=cost)

    def rows(
        self,
        low: ArrayLike,
        high: ArrayLike,
        where: ArrayLike = True,
        softness: ArrayLike = inf,
        is_lazy: ArrayLike = False,
    ) -> np.ndarray:
        """New rows, low <= row <= high. A lazy one seldom binds, so a solver may leave it out until it is broken.

        `softness` is what it costs to break one by 1 where the limits may give way, as a share of a line's rating.
        """
        return self._numbered("row", where, row_low=low, row_high=high, softness=softness, is_lazy=is_lazy)

    def expressions(self, where: np.ndarray) -> np.ndarray:
        """New rows that limit nothing, and only have a value."""
        return self.rows(-inf, inf, where, is_lazy=True)

    def add(self, rows: ArrayLike, columns: ArrayLike, weights: ArrayLike = 1.0) -> None:
        """Adds weight * column to each row. The three are broadcast against each other."""
        rows, columns, weights = np.broadcast_arrays(rows, columns, weights)
        used = (rows != ABSENT) & (columns != ABSENT) & (weights != 0)
        for name, values in (("rows", rows), ("columns", columns), ("weights", weights)):
            self._parts[name].append(values[used])

    def shift(self, rows: ArrayLike, amounts: ArrayLike) -> None:
        """Adds a constant to each row."""
        rows, amounts = np.broadcast_arrays(rows, amounts)
        used = (rows != ABSENT) & (amounts != 0)
        self._parts["shifted"].append(rows[used])
        self._parts["shifts"].append(amounts[used])

    def _numbered(self, kind: str, where: ArrayLike, **fields: ArrayLike) -> np.ndarray:
        used, *values = np.broadcast_arrays(where, *fields.values())
        numbers, count = np.full(used.shape, ABSENT, dtype=np.int32), int(np.count_nonzero(used))
        numbers[used] = np.arange(self._counts[kind], self._counts[kind] + count)
        self._counts[kind] += count
        self._parts[f"period_of_{kind}"].append(np.nonzero(used)[0])
        for name, each in zip(fields, values, strict=True):
            self._parts[name].append(each[used])
        return numbers

    def __getitem__(self, field: str) -> np.ndarray:
        """One of the figures that `columns` or `rows` were given, or `period_of_column` or `period_of_row`."""
        return np.concatenate([np.zeros(0, dtype=bool), *self._parts[field]])

    @property
    def shifts(self) -> np.ndarray:
        return np.bincount(self["shifted"].astype(int), self["shifts"], self._counts["row"])

    @property
    def matrix(self) -> csr_matrix:
        where = self["rows"].astype(np.int32), self["columns"].astype(np.int32)
        return csr_matrix((self["weights"].astype(float), where), (self._counts["row"], self._counts["column"]))


def at(values: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    """The values of these columns or rows, with 0 for one that is absent."""
    return np.where(numbers == ABSENT, 0.0, values[numbers]) if len(values) else np.zeros(numbers.shape)
