"""A table reduced to named columns of cells."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np

from ...errors import InputError, suggest

Cell: TypeAlias = Any  # text; or from a workbook or a DataFrame, a number, a truth value, a date or a time

REMARKS = re.compile(r"#.*|(note|remark|comment)s?")  # the folded headers of columns that are the user's own


def fold(text: object) -> str:
    """Text without case, accents or stray spaces, so that PERİOD is period."""
    plain = str(text)
    if not plain.isascii():
        plain = unicodedata.normalize("NFKD", plain.replace("ı", "i"))
        plain = "".join(c for c in plain if unicodedata.category(c) not in ("Mn", "Cf"))
    return re.sub(r"[\s_-]+", "_", re.sub(r"\s*\.\s*", ".", plain.lower().strip()))


def as_text(cell: Cell) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def cells_of(column: np.ndarray) -> list[Cell]:
    return [cell.strip() if isinstance(cell, str) else "" if cell != cell else cell for cell in column.tolist()]


@dataclass
class Table:
    """Each dict is by folded header."""

    file: str
    rows: np.ndarray  # as the user's editor numbers them
    delimiter: str = ""
    decimal: str | None = None  # the mark, if its first rows prove it
    title: str = ""  # all that stands above the header
    headers: dict[str, str] = field(default_factory=dict)  # as written
    measures: dict[str, str] = field(default_factory=dict)  # from a row of them under the header
    columns: dict[str, np.ndarray] = field(default_factory=dict)
    repeated: dict[str, np.ndarray] = field(default_factory=dict)  # the earlier column of a header that appears twice
    unreadable: dict[str, str] = field(default_factory=dict)  # the error to give if the column is asked for
    unnamed: list[str] = field(default_factory=list)  # an error for each filled column that has no header
    came_from: dict[str, np.ndarray] = field(default_factory=dict)  # headers by row, of a column made from several

    def place(self, column: str, index: int | None = None) -> str:
        if index is None:
            return f"{self.file}, column '{self.headers[column]}'"
        header = self.came_from[column][index] if column in self.came_from else self.headers[column]
        return f"{self.file}, row {self.rows[index]}, column '{header}'"

    def named(self, key: str, header: str) -> str:
        """The column whose `header` the study gives under that `key`."""
        if fold(header) not in self.columns:
            hint = suggest(header, self.headers.values())
            raise InputError(f"{self.file}: {key} names the header '{header}', which it lacks. {hint}")
        return fold(header)

    def said_of(self, names: Iterable[str]) -> str:
        """What stands over these columns' cells."""
        return " ".join(f"{self.headers[name]} {self.measures.get(name, '')}" for name in names)

    def every_column(self) -> list[tuple[str, np.ndarray]]:
        """With both of those that have one header."""
        return [(name, each[name]) for name in self.columns for each in (self.repeated, self.columns) if name in each]

    def select(self, indices: Sequence[int] | np.ndarray | slice) -> "Table":
        columns, repeated, came_from = (
            {name: column[indices] for name, column in each.items()}
            for each in (self.columns, self.repeated, self.came_from)
        )
        return replace(self, rows=self.rows[indices], columns=columns, repeated=repeated, came_from=came_from)

    def column(self, name: str) -> np.ndarray:
        if name in self.unreadable:
            raise InputError(self.unreadable[name])
        return self.columns[name]

    def cells(self, name: str) -> list[Cell]:
        return cells_of(self.column(name))

    def texts(self, *names: str) -> list[str]:
        """By row: the cells of these columns, joined by a space."""
        return [" ".join(map(as_text, cells)).strip() for cells in zip(*map(self.cells, names), strict=True)]

    def sample(self, name: str, count: int = 24) -> list[Cell]:
        """The first cells that are not empty."""
        return [cell for cell in cells_of(self.columns[name][:count]) if cell != ""]
