"""Which of a table's columns is which of ours."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from ...errors import InputError, listing, suggest
from .headers import TimeColumns, columns_line, likeliest_load, measure_of
from .spec import TableSpec
from .table import Table, fold

_REMARKS = re.compile(r"#.*|(note|remark|comment)s?")
_OUR_STYLE = re.compile(
    r"period|hours|load_scale|load_mw|(.+\.)?(p_mw|q_mvar|p_min_mw|p_max_mw)|.+\.(load_mw|on|price|resale_price|delivered|mw)"
)
_ELEMENTS = {"load_mw": "area", "p_mw": "bus", "q_mvar": "bus"}  # whose numbers the headers may be, under `sets`

Known = Mapping[str, str | None]  # a column's folded name -> its name in the study; None if that is ambiguous


@dataclass(frozen=True)
class Meanings:
    times: list[str]  # folded headers
    values: dict[str, str]  # our name -> the folded header


def is_expected(spec: TableSpec, known: Known, header: str) -> bool:
    """Whether a folded header is one that helps to find the header row."""
    if spec.columns:
        return any(header == fold(each) for headers in spec.columns.values() for each in headers)
    return bool(_OUR_STYLE.fullmatch(header)) or bool(spec.sets and _set_by(spec, header) in known)


def meanings_of(table: Table, spec: TableSpec, known: Known, notes: list[str]) -> Meanings:
    named = {fold(ours): _headers(table, ours, headers) for ours, headers in (spec.columns or {}).items()}
    time_columns = TimeColumns(table)
    times = named.pop("period", None) or time_columns.chosen()
    if named and not spec.sets:
        return Meanings(times, _resolved(table, {ours: names[0] for ours, names in named.items()}, known))
    if table.unnamed:
        raise InputError(*table.unnamed)
    taken = {*times, *(names[0] for names in named.values())}
    others = [name for name in table.columns if name not in taken and not _REMARKS.fullmatch(name)]
    others = [name for name in others if name in known or name not in time_columns.all or not times]
    if spec.sets:
        values = {_set_by(spec, name): name for name in others} | {ours: names[0] for ours, names in named.items()}
        return Meanings(times, _resolved(table, values, known))
    if len(others) == 1 and times and measure_of(others[0]) and not _OUR_STYLE.fullmatch(others[0]):
        notes.append(f"The column '{table.headers[others[0]]}' of {table.file} is read as the system's load.")
        return Meanings(times, {"load_mw": others[0]})
    try:
        return Meanings(times, _resolved(table, {name: name for name in others}, known))
    except InputError as error:
        raise _with_line_to_paste(table, others, known, error) from None


def guessed_columns(table: Table, known: Known) -> dict[str, list[str]]:
    """The times, the columns that have our names, and if none of those is the load, the likeliest."""
    time_columns = TimeColumns(table)
    times = time_columns.chosen()
    columns = {"period": times} if times else {}
    columns |= {ours: [name] for name in table.columns if (ours := known.get(name))}
    others = [name for name in table.columns if name not in known and name not in time_columns.all]
    has_load = any(ours.endswith(("load_mw", "load_scale", ".p_mw")) for ours in columns)
    if not has_load and (load := likeliest_load(table, others)):
        columns["load_mw"] = [load]
    return columns


def _with_line_to_paste(table: Table, others: list[str], known: Known, error: InputError) -> InputError:
    problems = error.problems
    if not any(name in known or _OUR_STYLE.fullmatch(name) for name in others) and len(others) > 1:
        headers = listing((f"'{table.headers[name]}'" for name in others), 12)
        problems = [f"{table.file}: it is not clear what the columns {headers} are."]
    line = columns_line(table, guessed_columns(table, known))
    return InputError(
        *problems, f"{table.file}: to read only some columns, check this and put it under [periods]: {line}"
    )


def _set_by(spec: TableSpec, header: str) -> str:
    key = fold(spec.sets)
    return f"{_ELEMENTS.get(key, '') if header.isdigit() else ''}{header}.{key}"


def _headers(table: Table, ours: str, headers: list[str]) -> list[str]:
    if len(headers) != 1 and (fold(ours) != "period" or not 0 < len(headers) <= 5):
        raise InputError(f"{table.file}: columns.{ours} names {len(headers)} headers. Name one, or for `period` a few.")
    for header in headers:
        if fold(header) not in table.columns:
            hint = suggest(header, table.headers.values())
            raise InputError(f"{table.file}: columns.{ours} names the header '{header}', which it lacks. {hint}")
    return [fold(header) for header in headers]


def _resolved(table: Table, values: dict[str, str], known: Known) -> dict[str, str]:
    resolved: dict[str, str] = {}
    problems = []
    for name, header in values.items():
        ours, place = known.get(name), table.place(header)
        if name not in known:
            what = "this study has no such column" if name == header else f"this study has no column {name}"
            hint = suggest(name, dict.fromkeys(filter(None, known.values())) | dict.fromkeys(known))
            problems.append(f"{place}: {what}. {hint} To keep a column of your own, start its header with #.")
        elif ours is None:
            problems.append(f"{place}: several elements have this name. Call the one that is meant by its G number.")
        elif ours in resolved:
            problems.append(f"{place}: the column '{table.headers[resolved[ours]]}' sets {ours} too. Remove one.")
        else:
            resolved[ours] = header
    if problems:
        raise InputError(*problems)
    return resolved
