"""A CSV file or a workbook's sheet as rows and columns of cells."""

import csv
import io
import re
import warnings
from collections.abc import Callable, Iterator
from datetime import datetime, time
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...errors import InputError, listing, suggest
from .table import Cell

if TYPE_CHECKING:
    import pandas as pd

MAX_ROWS = 2_000_000
HEAD_ROWS = 200  # by which a table is judged
ONE_COLUMN = "\x1f"  # stands in for the delimiter of a table that has none

Rows = list[list[Cell]]
Columns = list[np.ndarray]


class Unsaved(str):
    """In place of a formula that has no saved value: the name of its cell."""


def filled(cells: list[Cell]) -> list[Cell]:
    return [cell for cell in cells if str(cell).strip()]


def csv_head(text: str, path: Path, fit: Callable[[Rows], tuple[int, int]]) -> tuple[Rows, str]:
    """Its first rows, by the delimiter with which they have the best `fit`."""

    def head(delimiter: str) -> Rows:
        lines = (line[0] for line in re.finditer(".*\n?", text))
        return list(islice(csv.reader(lines, delimiter=delimiter, skipinitialspace=True), HEAD_ROWS))

    try:
        heads = {each: head(each) for each in (ONE_COLUMN, *",;\t|") if each == ONE_COLUMN or each in text}
    except csv.Error as error:
        raise InputError(f"{path}: {error}. Look for a quote that is not closed.") from None
    delimiter = max(heads, key=lambda each: fit(list(filter(filled, heads[each]))))
    return heads[delimiter], delimiter


def csv_columns(text: str, path: Path, sep: str, skip: int, width: int, figures: list[int], mark: str) -> Columns:
    """Below the first `skip` rows. pandas makes numbers of the `figures` where it can, and the rest stay text."""
    import pandas as pd  # here, as a study with no table starts faster without it

    above = csv.reader(lines := text.split("\n"), delimiter=sep, skipinitialspace=True)
    names = range(max(width, *map(len, islice(above, skip)), *(line.count(sep) + 1 for line in lines)))
    text = "\n".join(lines[above.line_num :])
    keys: dict[str, Any] = {"skip_blank_lines": False, "skipinitialspace": True, "low_memory": False, "decimal": mark}
    keys |= {"dtype": dict.fromkeys(set(names) - set(figures), object), "na_values": {j: [""] for j in figures}}
    keys |= {"keep_default_na": False, "nrows": 2 * MAX_ROWS}
    try:
        return [
            column_of(own) for _, own in pd.read_csv(io.BytesIO(text.encode()), sep=sep, names=names, **keys).items()
        ]
    except pd.errors.ParserError as error:
        raise InputError(f"{path}: {str(error).strip()}. Look for a quote that is not closed.") from None


def column_of(values: "pd.Series") -> np.ndarray:
    is_figures = values.dtype.kind in "iuf"
    return values.to_numpy(float, na_value=np.nan) if is_figures else values.astype(object).to_numpy(na_value="")


def sheet_rows(raw: bytes, path: Path, sheet: str | None, fit: Callable[[Rows], int]) -> Rows:
    """Of the `sheet`, or else of the one whose first rows `fit` best."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            pages = _pages(raw, data_only=True)
            if sheet is None:
                fits = {name: fit(list(filter(filled, _rows(page, HEAD_ROWS)))) for name, page in pages.items()}
                sheet, *others = (name for name in fits if fits[name] == max(fits.values()))
                if others and fits[sheet]:
                    cure = 'Set sheet = "..." beside its file.'
                    raise InputError(f"{path}: the sheets {listing([sheet, *others])} all hold a table. {cure}")
            if sheet not in pages:
                raise InputError(f"{path}: there is no sheet '{sheet}'. {suggest(sheet, pages)}")
            rows = list(_rows(pages[sheet], 2 * MAX_ROWS, blanks := list[Any]()))
            written = list(_rows(_pages(raw, data_only=False)[sheet], blanks[-1].row)) if blanks else []
    except InputError:
        raise
    except Exception as error:  # openpyxl has no one error for a damaged file
        raise InputError(f"{path}: the workbook cannot be read ({error}). Save it again as .xlsx or CSV.") from None
    for cell in (cell for cell in blanks if written[cell.row - 1][cell.column - 1]):
        rows[cell.row - 1][cell.column - 1] = Unsaved(f"{sheet}!{cell.coordinate}")
    return rows


def _pages(raw: bytes, data_only: bool) -> dict[str, Any]:
    import openpyxl  # here, as most studies have no workbook

    pages = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=data_only).worksheets
    for page in pages:
        page.reset_dimensions()  # some programs write wrong ones
    return {page.title: page for page in pages}


def _rows(page: Any, most: int, blanks: list[Any] | None = None) -> Iterator[list[Cell]]:
    """`blanks` gains the cells that the file lists with no value: they have a style, or a formula."""
    for cells in islice(page.iter_rows(), most):
        if blanks is not None:
            blanks += (each for each in cells if each.value is None and each.data_type == "n" and hasattr(each, "row"))
        yield list(map(_value, cells))


def _value(cell: Any) -> Cell:
    value = cell.value
    if isinstance(value, datetime) and value.time() == time() and "h" not in cell.number_format.lower():
        return value.date()
    return "" if value is None else value
