"""A result as JSON, as CSV or Parquet tables, and as an Excel workbook. A user's text never becomes a formula."""

from __future__ import annotations

import codecs
import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from types import ModuleType

import numpy as np
import pydantic_core

from ..data.errors import require
from ..data.on_demand import pd
from .document import ELEMENTS, Document
from .files import Writer
from .summary import headline
from .tables import TABLES, has_table, parts_of, spans

_EXCEL_ROWS = 1_048_575
_ROWS_AT_ONCE = 100_000
_OUR_MARK = "written by fmsg"


def to_json(value: object) -> bytes:
    return pydantic_core.to_json(value, inf_nan_mode="null", fallback=lambda array: array.tolist())


def write_json(document: Document, path: Path) -> None:
    """A line for each key and each element, so that a year's result is never in memory twice."""
    with path.open("wb") as file:
        for n, (key, value) in enumerate(document.items()):
            file.write((b",\n" if n else b"{\n") + to_json(key) + b": ")
            if key in ELEMENTS and value:
                for m, (name, element) in enumerate(value.items()):
                    file.write((b",\n  " if m else b"{\n  ") + to_json(name) + b": " + to_json(element))
                file.write(b"\n}")
            else:
                file.write(to_json(value))
        file.write(b"\n}\n")


def _flat_parts(document: Document, name: str, most_rows: float = _ROWS_AT_ONCE) -> Iterator[pd.DataFrame]:
    for table in parts_of(document, name, most_rows):
        if name == "binding" and len(table):
            table["count"] = table["periods"].map(len)
            table["periods"] = table["periods"].map(lambda periods: spans(periods, 200))
        yield table.reset_index(drop=table.index.names == [None])


def table_writers(document: Document, parquet: bool) -> dict[str, Writer]:
    """By file name."""
    ending, write = ("parquet", _write_parquet) if parquet else ("csv", _write_csv_parts)
    names = (name for name in TABLES if has_table(document, name))
    return {f"{name}.{ending}": partial(write, partial(_flat_parts, document, name)) for name in names}


def write_csv(table: pd.DataFrame, path: Path) -> None:
    _write_csv_parts(lambda: iter([table]), path)


def _write_csv_parts(parts: Callable[[], Iterator[pd.DataFrame]], path: Path) -> None:
    """Text that a spreadsheet would run gets an apostrophe before it. Excel needs the byte-order mark to see UTF-8."""

    def as_text(cell: object) -> object:
        return f"'{cell}" if isinstance(cell, str) and re.match(r"\s*[=+\-@]|[\t\r]", cell) else cell

    is_plain = True
    with path.open("w", encoding="utf-8", newline="") as file:
        for n, part in enumerate(parts()):
            table = part.rename(columns=as_text)
            for column, cells in table.select_dtypes(exclude=["number", "bool"]).items():
                table[column] = cells.map({cell: as_text(cell) for cell in cells.dropna().unique()})
            text = table.to_csv(index=False, header=not n, lineterminator="\n")
            is_plain = is_plain and text.isascii()
            file.write(text)
    if not is_plain:
        path.write_bytes(codecs.BOM_UTF8 + path.read_bytes())


def _write_parquet(parts: Callable[[], Iterator[pd.DataFrame]], path: Path) -> None:
    arrow, parquet = _arrow(), _arrow(".parquet")
    schema = arrow.Schema.from_pandas(next(parts()), preserve_index=False).with_metadata({_OUR_MARK: ""})
    with parquet.ParquetWriter(path, schema, compression="zstd") as file:
        for part in parts():
            file.write_table(arrow.Table.from_pandas(part, schema, preserve_index=False))


def _arrow(module: str = "") -> ModuleType:
    return require(f"pyarrow{module}", "parquet", "Parquet")


def file_names(parquet: bool) -> list[str]:
    """Of all that a result may be saved as."""
    return ["result.json", "report.html", *(f"{name}.{'parquet' if parquet else 'csv'}" for name in TABLES)]


def write_workbook(document: Document, path: Path) -> None:
    import openpyxl  # here, as few runs ask for a workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.styles import Font

    book = openpyxl.Workbook(write_only=True)

    def cell(sheet: object, value: str | float | None, bold: bool = False) -> object:
        if not isinstance(value, str):
            return None if value is None or not np.isfinite(value) else value
        made = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", value))
        made.data_type = "s"
        if bold:
            made.font = Font(bold=True)
        return made

    facts = [
        ("Study", document.get("name", "")),
        *headline(document),
        *(("Note", n) for n in document.get("notes", [])),
    ]
    tables = {"summary": pd.DataFrame(facts, columns=["item", "value"])}
    for name in (name for name in TABLES if has_table(document, name)):
        table = next(_flat_parts(document, name, np.inf))
        for part, start in enumerate(range(0, len(table), _EXCEL_ROWS), 1):
            tables[name if part == 1 else f"{name} {part}"] = table[start : start + _EXCEL_ROWS]
    for name, table in tables.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        for letter in "ABCDEFGHIJKL":
            sheet.column_dimensions[letter].width = 90 if (name, letter) == ("summary", "B") else 16
        sheet.append([cell(sheet, str(column), bold=True) for column in table.columns])
        for row in table.itertuples(index=False):
            sheet.append([cell(sheet, value) for value in row])
    book.save(path)
