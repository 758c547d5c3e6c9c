"""A table reduced to named columns of cells."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from ...errors import InputError

Cell: TypeAlias = Any  # text; or from a workbook or a DataFrame, a number, a truth value, a date or a time
Column: TypeAlias = str | list[Cell] | np.ndarray  # text cells are joined by BETWEEN_CELLS, in a tenth of the memory

BETWEEN_CELLS = "\x1f"


def fold(text: object) -> str:
    """Text without case, accents or stray spaces, so that PERİOD is period."""
    plain = str(text)
    if not plain.isascii():
        plain = unicodedata.normalize("NFKD", plain.replace("ı", "i"))
        plain = "".join(c for c in plain if unicodedata.category(c) not in ("Mn", "Cf"))
    return re.sub(r"[\s_-]+", "_", re.sub(r"\s*\.\s*", ".", plain.lower().strip()))


def as_text(cell: Cell) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


@dataclass
class Table:
    file: str
    rows: Sequence[int]  # as the user's editor numbers them
    delimiter: str = ""
    headers: dict[str, str] = field(default_factory=dict)  # folded -> as written
    columns: dict[str, Column] = field(default_factory=dict)  # by folded header
    repeated: set[str] = field(default_factory=set)  # headers that appear twice
    unnamed: list[str] = field(default_factory=list)  # an error for each filled column that has no header

    def place(self, column: str, index: int | None = None) -> str:
        row = "" if index is None else f", row {self.rows[index]}"
        return f"{self.file}{row}, column '{self.headers[column]}'"

    def column(self, name: str) -> Column:
        if name in self.repeated:
            raise InputError(f"{self.place(name)}: the column appears twice. Remove one.")
        return self.columns[name]

    def cells(self, name: str) -> list[Cell]:
        return cells_of(self.column(name))

    def sample(self, name: str, count: int = 24) -> list[Cell]:
        """The first cells that are not empty."""
        column = self.columns[name]
        head = column.split(BETWEEN_CELLS, count)[:count] if isinstance(column, str) else cells_of(column[:count])
        return [cell for cell in (each.strip() if isinstance(each, str) else each for each in head) if cell != ""]


def cells_of(column: Column) -> list[Cell]:
    if isinstance(column, str):
        return [cell.strip() for cell in column.split(BETWEEN_CELLS)]
    if isinstance(column, np.ndarray):
        return ["" if cell != cell else cell for cell in column.tolist()]
    return column
