"""A result as JSON, as CSV tables and as an Excel workbook. A user's text never becomes a formula."""

import re
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pydantic_core

from ..data.errors import InputError
from .document import ELEMENTS, Document
from .files import Writer, prepare_folder
from .summary import headline
from .tables import TABLES, has_table, spans, table_of

_EXCEL_ROWS = 1_048_575
_HEADERS = {  # how each table starts, when it is ours
    "periods": ("period,label,hours,", "period,hours,load_mw,loss_mw"),
    "units": ("unit,period,",),
    "buses": ("bus,period,",),
    "branches": ("branch,period,",),
    "contracts": ("contract,burned,",),
    "windows": ("contract,window,",),
    "reserves": ("reserve,period,",),
    "storage": ("store,period,",),
    "binding": ("kind,element,",),
    "diagnosis": ("kind,element,",),
    "trace": ("n,m,", "over,pass,", "generation,cost,"),
}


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


def _flat(document: Document, name: str) -> pd.DataFrame:
    table = table_of(document, name)
    if name == "binding" and len(table):
        table["count"] = table["periods"].map(len)
        table["periods"] = table["periods"].map(lambda periods: spans(periods, 200))
    return table.reset_index(drop=table.index.names == [None])


def csv_writers(document: Document) -> dict[str, Writer | None]:
    """By file name; None for a table that this result lacks."""

    def write(name: str, path: Path) -> None:
        write_csv(_flat(document, name), path)

    return {f"{name}.csv": partial(write, name) if has_table(document, name) else None for name in TABLES}


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Text that a spreadsheet would run gets an apostrophe before it. Excel needs the byte-order mark to see UTF-8."""

    def as_text(cell: object) -> object:
        return f"'{cell}" if isinstance(cell, str) and re.match(r"\s*[=+\-@]|[\t\r]", cell) else cell

    table = table.rename(columns=as_text)
    plain = all(str(name).isascii() for name in table.columns)
    for column in table.select_dtypes(exclude=["number", "bool"]).columns:
        cells = {cell: as_text(cell) for cell in table[column].dropna().unique()}
        table[column] = table[column].map(cells)
        plain &= all(str(cell).isascii() for cell in cells)
    table.to_csv(path, index=False, encoding="utf-8" if plain else "utf-8-sig", lineterminator="\n")


def check_folder(folder: Path) -> None:
    """The tables replace those of an earlier result, but never a user's own files of the same names."""
    prepare_folder(folder)
    for name, headers in _HEADERS.items():
        if (path := folder / f"{name}.csv").is_dir():
            raise InputError(f"{path}: a folder has the name of an output. Choose another folder for the outputs.")
        if path.exists():
            with path.open(encoding="utf-8-sig", errors="replace") as file:
                if not file.readline().startswith(headers):
                    raise InputError(f"{path}: the outputs would overwrite this file. Choose another folder for them.")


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
        table = _flat(document, name)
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
