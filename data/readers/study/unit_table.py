"""`unit_table`: the keys of [units] as columns, a row a unit."""

import re
import tomllib
from collections.abc import Iterator

from ...errors import InputError, Remarks, suggest
from ..tables.files import open_table
from ..tables.numbers import AUTO, decimal_mark, is_missing, number_in, switch_in
from ..tables.spec import TableSpec
from ..tables.table import Cell, Table, as_text, fold
from .layers import Layer
from .spec import UnitSpec

_NAME = re.compile(r"unit|name|id|unit_name|gen_uid|index|period")  # the last two are a DataFrame's index
_REMARKS = re.compile(r"#.*|(note|remark|comment)s?")
_EMITS = "emits."  # and the name of an emission
_TEXT_KEYS = ("contract",)
_LIST_KEYS = ("cost", "fuel", "valve_point", "prohibited_mw")


def unit_layers(source: object, found: Remarks) -> Iterator[Layer]:
    """One for each row, so that a fault is placed there."""
    table = open_table(TableSpec(file=source), UnitSpec.model_fields.__contains__, found.notes)
    name_column = next(filter(_NAME.fullmatch, table.columns), next(iter(table.columns)))
    keys = [key for key in table.columns if key != name_column and not _REMARKS.fullmatch(key)]
    problems = list(table.unnamed)
    if name_column in UnitSpec.model_fields:
        problems.append(f"{table.file}: no column names the units. Add one, with the header `unit`.")
    if "emits" in keys:
        problems.append(f"{table.place('emits')}: say what is emitted, with a header such as emits.co2.")
    for key in (key for key in keys if key not in UnitSpec.model_fields and not key.startswith(_EMITS)):
        hint = f"{suggest(key, UnitSpec.model_fields)} To keep a column of your own, start its header with #."
        problems.append(f"{table.place(key)}: a unit has no such key. {hint}")
    if problems:
        raise InputError(*problems)

    decimal = decimal_mark(table, [key for key in keys if key not in (*_LIST_KEYS, "group")])
    columns, seen = {key: table.cells(key) for key in keys}, set()
    for index, name in enumerate(map(as_text, table.cells(name_column))):
        if not name or fold(name) in seen:
            found.errors.append(f"{table.place(name_column, index)}: each row needs a unit of its own. Correct it.")
        seen.add(fold(name))
        unit = dict(_keys_of_row(table, {key: cells[index] for key, cells in columns.items()}, index, decimal, found))
        if emits := {
            table.headers[key].partition(".")[2].strip(): unit.pop(key) for key in list(unit) if key.startswith(_EMITS)
        }:
            unit["emits"] = emits
        yield Layer(f"{table.file}, row {table.rows[index]}", {"units": {name: unit}}, is_table=True)


def _keys_of_row(
    table: Table, cells: dict[str, Cell], index: int, decimal: str | None, found: Remarks
) -> Iterator[tuple[str, object]]:
    for key, cell in cells.items():
        try:
            if not is_missing(cell):
                yield key, _value(key, cell, decimal)
        except ValueError as error:
            found.errors.append(f"{table.place(key, index)}: {error}.")


def _value(key: str, cell: Cell, decimal: str | None) -> object:
    if isinstance(cell, list | tuple):
        return list(cell)
    text = as_text(cell)
    if key == "group":
        return text
    if text.startswith("[") or key in _LIST_KEYS:
        return _list(key, text)
    if key in _TEXT_KEYS:
        return text
    if key == "on":
        return "auto" if switch_in(cell) == AUTO else bool(switch_in(cell))
    number = float(text) if text.lower().lstrip("+-") == "inf" else number_in(cell, decimal)
    return int(number) if key == "bus" and number.is_integer() else number


def _list(key: str, text: str) -> object:
    """As in a study, since without the brackets 10,5 could be one number or two."""
    if key in _TEXT_KEYS:
        return [name.strip(" \"'") for name in text.strip("[]").split(",")]
    try:
        if text.startswith("["):
            return tomllib.loads(f"value = {text}")["value"]
    except (tomllib.TOMLDecodeError, RecursionError):
        pass
    raise ValueError(f"'{text[:40]}' is no list. Write it as in a study, like [120, 5.1, 0.0012]")
