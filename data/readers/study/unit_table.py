"""`unit_table`: the keys of [units] as columns, a row a unit."""

import re
import tomllib
from collections.abc import Iterator
from pathlib import Path

from ...errors import InputError, Remarks, note_on, suggest
from ..tables.advice import columns_line
from ..tables.files import open_table, without_footers
from ..tables.meanings import named_columns
from ..tables.measures import factor_of, kind_in, measures_of_key
from ..tables.numbers import AUTO, decimal_mark, is_missing, number_in, switch_in
from ..tables.table import REMARKS, Cell, Table, as_text, fold
from ..text import on_a_code_page
from .heat_rates import ListedRate
from .layers import Keys, Layer, is_section
from .spec import UnitSpec, UnitTableSpec
from .unit_headers import guessed_unit_columns, is_a_usual_header

_NAME = re.compile(r"unit|name|id|unit_name|gen_uid|index|period")  # the last two are a DataFrame's index
_EMITS = "emits."  # and the name of an emission
_RATE = "forced_outage_rate"  # which lists often give in per cent
_TEXT_KEYS, _MOMENTS = ("contract",), ("start", "end")
_LIST_KEYS = ("cost", "fuel", "valve_point", "prohibited_mw")
_FOR_EACH_MWH = {"cost": "cost_per_mwh", "fuel": "heat_rate"}
_NOT_ASCII = re.compile(r"[^\0-~]+")
_MOST_UNKNOWN = 5  # headers that get an error of their own


def open_units(spec: UnitTableSpec, notes: list[str]) -> Table:
    def is_expected(header: str) -> bool:
        return header in spec.headers if spec.columns else header in UnitSpec.model_fields or is_a_usual_header(header)

    return without_footers(open_table(spec, is_expected, notes), notes)


def unit_layers(spec: UnitTableSpec, study: Keys, found: Remarks) -> Iterator[Layer]:
    """One for each row, so that a fault is placed there."""
    table = open_units(spec, found.notes)
    name_columns, headers = _named(table, spec, found) if spec.columns else _by_our_headers(table, spec)
    plain = [header for key, header in headers.items() if key not in (*_LIST_KEYS, *_TEXT_KEYS, *_MOMENTS, "group")]
    decimal, seen = spec.decimal or decimal_mark(table, plain), set()
    spec.check_scale(table.file, [key for key, header in headers.items() if header in plain])
    columns = {key: _values(table, key, header, decimal, found) for key, header in headers.items()}
    for key, values in columns.items():
        columns[key] = _measured(values, table, headers[key], key, spec, str(study.get("currency", "$")), found.notes)
    names = table.texts(*name_columns)
    if is_section(study.get("units")) and any(
        note.startswith(on_a_code_page(Path(table.file))) for note in found.notes
    ):
        _refuse_garbled_names(table.file, set(names), set(study["units"]))
    for index, name in enumerate(names):
        if not name or fold(name) in seen:
            found.errors.append(
                f"{table.place(name_columns[0], index)}: each row needs a unit of its own. Correct it or, if two "
                'columns name it together, set columns.name = ["Plant", "Unit"].'
            )
        seen.add(fold(name))
        unit = {key: values[index] for key, values in columns.items() if values[index] is not None}
        if emits := {key.removeprefix(_EMITS): unit.pop(key) for key in list(unit) if key.startswith(_EMITS)}:
            unit["emits"] = emits
        yield Layer(f"{table.file}, row {table.rows[index]}", {"units": {name: unit}}, is_table=True)


def _refuse_garbled_names(file: str, listed: set[str], stated: set[str]) -> None:
    """In the wrong code page, a unit of the study would be added beside the list's, which differs only in accents."""
    outlines = {_NOT_ASCII.sub("?", name): name for name in listed - stated}
    for name in (name for name in sorted(stated - listed) if _NOT_ASCII.sub("?", name) in outlines):
        raise InputError(
            f"{file}: its '{outlines[_NOT_ASCII.sub('?', name)]}' may be the study's '{name}', in another code page. "
            'Save it as UTF-8, or name its code page under [unit_table], as in encoding = "cp1250".'
        )


def _key_of(written: str) -> str:
    """An emission keeps the spelling of its name."""
    return _EMITS + written.partition(".")[2].strip() if fold(written).startswith(_EMITS) else fold(written)


def _is_a_key(key: str) -> bool:
    return key.startswith(_EMITS) or (key in UnitSpec.model_fields and key != "emits")


def _named(table: Table, spec: UnitTableSpec, found: Remarks) -> tuple[list[str], dict[str, str]]:
    """The columns of the names, and that of each key, as `columns` gives them."""
    named = named_columns(table, spec)
    headers = {_key_of(ours): named[fold(ours)][0] for ours in spec.columns or ()}
    given = headers.pop("name", None) or headers.pop("unit", None)
    name_column = given or next(filter(_NAME.fullmatch, table.columns), None)
    problems = [
        f"{table.file}: columns.{key} is no key of a unit. {suggest(key, ['name', *UnitSpec.model_fields])}"
        for key in headers
        if not _is_a_key(key)
    ]
    if problems or name_column is None:
        raise InputError(*problems or [f'{table.file}: no column names the units. Add name = "HEADER" to `columns`.'])
    used = {*headers, *headers.values()}
    unread = (table.headers[key] for key in table.columns if _is_a_key(key) and key not in used)
    found.notes += note_on(unread, f"These columns of {table.file} are not in `columns`, and are not read: {{}}.")
    return named.get("name", [name_column]), headers


def _by_our_headers(table: Table, spec: UnitTableSpec) -> tuple[list[str], dict[str, str]]:
    name_column = next(filter(_NAME.fullmatch, table.columns), next(iter(table.columns)))
    others = [key for key in table.columns if key != name_column and not REMARKS.fullmatch(key)]
    headers = {_key_of(table.headers[key]): key for key in others if _is_a_key(key) or key not in map(fold, spec.where)}
    problems = list(table.unnamed)
    if name_column in UnitSpec.model_fields:
        problems.append(f"{table.file}: no column names the units. Add one, with the header `unit`.")
    if "emits" in headers:
        problems.append(f"{table.place('emits')}: say what is emitted, with a header such as emits.co2.")
    unknown = [key for key in headers if key != "emits" and not _is_a_key(key)]
    for key in unknown[:_MOST_UNKNOWN]:
        hint = f"{suggest(key, UnitSpec.model_fields)} To keep a column of your own, start its header with #."
        problems.append(f"{table.place(key)}: a unit has no such key. {hint}")
    if unknown:
        line = columns_line(table, guessed_unit_columns(table))
        problems.append(f"{table.file}: to read its own headers, check this and put it under [unit_table]: {line}")
    if problems:
        raise InputError(*problems)
    return [name_column], headers


def _values(table: Table, key: str, header: str, decimal: str | None, found: Remarks) -> list[object]:
    """By row; None for an empty cell."""
    values: list[object] = []
    for index, cell in enumerate(table.cells(header)):
        try:
            value = None if is_missing(cell) else _value(key, cell, decimal)
        except ValueError as error:
            found.errors.append(f"{table.place(header, index)}: {error}.")
            value = None
        values.append(value)
    return values


def _measured(
    values: list[object], table: Table, column: str, key: str, spec: UnitTableSpec, currency: str, notes: list[str]
) -> list[object]:
    if key == "heat_rate":
        return [ListedRate(each, table, column, spec) if isinstance(each, float) else each for each in values]
    factor = factor_of(table, column, key, measures_of_key(key, currency), spec, notes)[0]
    if (
        key == _RATE
        and not spec.scale.get(key)
        and kind_in(f"{table.headers[column]} ({table.measures.get(column)})") == "%"
    ):
        if all(each < 1 for each in values if isinstance(each, float)):
            raise InputError(
                f"{table.place(column)}: it says %, and all its figures are under 1, so 0.5 may be 0.5% or a half. "
                f"Under {spec.heading}, set scale = {{ {key} = 0.01 }} for the first, or 1 for the second."
            )
        factor = 0.01
    return [factor * each if isinstance(each, float) else each for each in values]


def _value(key: str, cell: Cell, decimal: str | None) -> object:
    if isinstance(cell, list | tuple):
        return list(cell)
    text = as_text(cell)
    if key == "group" or key in _MOMENTS:
        return text
    if text.startswith("[") or key in (*_LIST_KEYS, *_TEXT_KEYS):
        return _list(key, text)
    if key == "on":
        return "auto" if switch_in(cell) == AUTO else bool(switch_in(cell))
    number = float(text) if text.lower().lstrip("+-") == "inf" else number_in(cell, decimal, key == _RATE)
    return int(number) if key == "bus" and number.is_integer() else number


def names_in(cell: str) -> list[str]:
    """As in gas, spot or ["gas", "spot"]."""
    return [name.strip(" \"'") for name in re.split("[,;]", cell.strip("[]")) if name.strip()]


def _list(key: str, text: str) -> object:
    """As in a study, since without the brackets 10,5 could be one number or two."""
    if key in _TEXT_KEYS:
        return names_in(text)
    try:
        if text.startswith("["):
            return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        pass
    cure = f"; for one figure a MWh, the key is {_FOR_EACH_MWH[key]}" if key in _FOR_EACH_MWH else ""
    raise ValueError(f"'{text[:40]}' is no list. Write it as in a study, like [120, 5.1, 0.0012]{cure}")
