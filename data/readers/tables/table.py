"""A table as people save it, CSV or Excel, reduced to named columns of cells."""

import csv
import io
import math
import re
import unicodedata
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError, listing, suggest
from ...schema import MAX_PERIODS
from ..study.spec import PeriodsSpec
from ..text import read_bytes, read_text

_TITLE_ROWS = 50  # how far down the header may stand
_SWITCHES = {"1": 1, "true": 1, "yes": 1, "y": 1, "on": 1, "evet": 1, "dogru": 1, "wahr": 1}
_SWITCHES |= {"0": 0, "false": 0, "no": 0, "n": 0, "off": 0, "hayir": 0, "yanlis": 0, "falsch": 0}
_EITHER_MARK = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1.234 is either a decimal or over a thousand
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+|\d+|(?=[{mark}]\d))(?:[{mark}]\d*)?(?:e[+-]?\d+)?"
    )
    for mark, group in (".,", ",.")
}

Rows = list[tuple[int, list[Any]]]


def fold(text: object) -> str:
    """Text without case, accents or stray spaces, so that PERİOD is period."""
    plain = unicodedata.normalize("NFKD", str(text).replace("ı", "i"))
    plain = "".join(c for c in plain if unicodedata.category(c) not in ("Mn", "Cf")).lower().strip()
    return re.sub(r"[\s_-]+", "_", re.sub(r"\s*\.\s*", ".", plain))


@dataclass
class Table:
    file: str
    rows: list[int]  # as the user's editor numbers them
    headers: dict[str, str]  # folded -> as written
    cells: dict[str, list[Any]]
    decimal: str | None = None  # None while the table has not shown which it uses

    def place(self, column: str, index: int | None = None) -> str:
        row = "" if index is None else f", row {self.rows[index]}"
        return f"{self.file}{row}, column '{self.headers[column]}'"

    def numbers(self, column: str, percent: bool = False) -> np.ndarray:
        return self._read(column, lambda cell: self._number(cell, percent))

    def switches(self, column: str) -> np.ndarray:
        def switch(cell: Any) -> float:
            word = re.sub(r"[.,]0+$", "", fold(cell))
            if word not in _SWITCHES or str(cell).startswith("-"):
                raise ValueError(f"'{cell}' is neither on nor off. Write 1 or 0")
            return _SWITCHES[word]

        return self._read(column, switch).astype(bool)

    def _read(self, column: str, convert: Callable[[Any], float]) -> np.ndarray:
        values, errors = [], []
        for index, cell in enumerate(self.cells[column]):
            try:
                if cell == "":
                    raise ValueError("the value is missing. Fill it in (and let Excel calculate it, if a formula)")
                values.append(convert(cell))
            except ValueError as error:
                errors.append(f"{self.place(column, index)}: {error}.")
        if len(errors) > 5:
            errors[4:] = [f"{self.place(column)}: {len(errors) - 4} more cells cannot be read."]
        if errors:
            raise InputError(*errors)
        return np.array(values, dtype=float)

    def _number(self, cell: Any, percent: bool) -> float:
        if isinstance(cell, int | float) and not isinstance(cell, bool):
            value = float(cell)
        else:
            text, share = _bare(cell), 1
            if percent and "%" in (text[:1], text[-1:]):
                text, share = text.strip("% "), 100
            if self.decimal is None and _EITHER_MARK.fullmatch(text):
                raise ValueError(f'\'{cell}\' can be read two ways. Set decimal = "." or "," under [periods]')
            mark = self.decimal or "."
            if not _NUMBER[mark].fullmatch(text):
                raise ValueError(f"'{str(cell)[:30]}' is not a number written like 1234{mark}5. Correct it")
            value = float(re.sub(rf"[^\de+{mark}-]", "", text).replace(",", ".")) / share
        if not math.isfinite(value) or abs(value) > 1e15:
            raise ValueError(f"'{cell}' is out of range. Give a number below 1e15")
        return value


def _bare(cell: Any) -> str:
    return unicodedata.normalize("NFKC", str(cell)).replace("−", "-").replace("’", "'").lower().lstrip("'")


def read_table(spec: PeriodsSpec, is_column: Callable[[str], bool], notes: list[str]) -> Table:
    """The header is the row near the top with the most names that `is_column` knows."""
    path = Path(spec.file or "")

    def score(cells: list[Any]) -> int:
        return sum(is_column(fold(cell)) for cell in cells if isinstance(cell, str) and len(cell) < 200)

    raw = read_bytes(path)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: this is an old or password-protected Excel file. Save it as .xlsx or as CSV.")
    if raw.startswith(b"PK\x03\x04"):
        rows, delimiter = _workbook_rows(raw, path, spec.sheet, score), ""
    else:
        rows, delimiter = _csv_rows(read_text(path, notes, spec.encoding), path, score)
    if not rows:
        raise InputError(
            f"{path}: the table is empty. Give it a header, such as period,load_scale, and a row a period."
        )
    top = max(range(min(len(rows), _TITLE_ROWS)), key=lambda i: (score(rows[i][1]), -i))
    header, body = rows[top][1], rows[top + 1 :]
    if not body:
        raise InputError(f"{path}: there is nothing below the header in row {rows[top][0]}. Add a row for each period.")
    if len(body) > MAX_PERIODS:
        raise InputError(f"{path}: the table has more than the limit of {MAX_PERIODS:,} periods. Split the study.")

    table = _named_columns(path, header, body)
    table.decimal = spec.decimal or _decimal_mark(table, delimiter)
    return table


def _named_columns(path: Path, header: list[Any], body: Rows) -> Table:
    table = Table(str(path), [number for number, _ in body], {}, {})
    for j in range(max(len(header), *(len(cells) for _, cells in body))):
        column = [cells[j] if j < len(cells) else "" for _, cells in body]
        name = str(header[j]) if j < len(header) else ""
        if fold(name) in table.cells:
            raise InputError(f"{table.place(fold(name))}: the column appears twice. Remove one.")
        if name:
            table.headers[fold(name)], table.cells[fold(name)] = name, column
        elif filled := [i for i, cell in enumerate(column) if cell != ""]:
            if j == 0 and [str(cell) for cell in column] == [str(i) for i in range(len(column))]:
                continue  # the index that pandas writes
            raise InputError(
                f"{path}, row {table.rows[filled[0]]}, column {j + 1}: '{column[filled[0]]}' has no header above it. "
                "Name or clear the column; with decimal commas, separate the columns by semicolons."
            )
    return table


def _decimal_mark(table: Table, delimiter: str) -> str | None:
    """The mark that the table's own numbers prove, or else the one that its delimiter implies."""
    texts = {
        _bare(cell).strip("% ")
        for name, cells in table.cells.items()
        if name != "period"
        for cell in cells
        if isinstance(cell, str)
    }
    votes = dict.fromkeys(".,", 0)
    for text in texts:
        fits = [mark for mark in ".," if _NUMBER[mark].fullmatch(text)]
        if len(fits) == 1:
            votes[fits[0]] += 1
    if any(votes.values()):
        return max(votes, key=lambda mark: votes[mark])
    return "." if delimiter in (",", "\n") and not any("," in text for text in texts) else None


def _tidy(rows: Any) -> Rows:
    tidy = (
        (number, ["" if cell is None else cell.strip() if isinstance(cell, str) else cell for cell in cells])
        for number, cells in rows
    )
    kept: Rows = []
    for number, cells in tidy:
        if any(cell != "" for cell in cells):
            kept.append((number, cells))
        if len(kept) > MAX_PERIODS + _TITLE_ROWS:
            break
    return kept


def _csv_rows(text: str, path: Path, score: Callable[[list[Any]], int]) -> tuple[Rows, str]:
    def split(part: str, delimiter: str) -> Rows:
        unused = "\x1f"  # stands in for the delimiter of a table with one column
        reader = csv.reader(io.StringIO(part), delimiter=delimiter.replace("\n", unused), skipinitialspace=True)
        try:
            return _tidy((reader.line_num, cells) for cells in reader)
        except csv.Error as error:
            raise InputError(f"{path}, row {reader.line_num}: {error}. Look for a quote that is not closed.") from None

    head = "\n".join(text.lstrip().split("\n", 2 * _TITLE_ROWS)[: 2 * _TITLE_ROWS])

    def fit(delimiter: str) -> tuple[int, int]:
        rows = [cells for _, cells in split(head, delimiter)] or [[]]
        best = max(rows, key=score)
        return score(best), len(best)

    delimiter = max(["\n", ",", ";", "\t", "|"], key=fit)
    return split(text, delimiter), delimiter


def _workbook_rows(raw: bytes, path: Path, sheet: str | None, score: Callable[[list[Any]], int]) -> Rows:
    import openpyxl  # here, as most studies have no workbook

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
            sheets = {}
            for page in book.worksheets:
                page.reset_dimensions()  # some programs write wrong ones
                sheets[page.title] = _tidy(enumerate(page.iter_rows(values_only=True), 1))
    except Exception as error:  # openpyxl has no one error for a damaged file
        raise InputError(f"{path}: the workbook cannot be read ({error}). Save it again as .xlsx or CSV.") from None
    if sheet is not None:
        if sheet not in sheets:
            raise InputError(f"{path}: there is no sheet '{sheet}'. {suggest(sheet, sheets)}")
        return sheets[sheet]
    fitting = [name for name, rows in sheets.items() if any(score(cells) for _, cells in rows[:_TITLE_ROWS])]
    if len(fitting) > 1:
        raise InputError(f'{path}: the sheets {listing(fitting)} all hold periods. Set sheet = "..." under [periods].')
    return sheets[fitting[0]] if fitting else next(iter(sheets.values()), [])
