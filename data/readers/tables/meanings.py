"""Which of a table's columns is which of ours."""

import re

from ...errors import InputError, listing, suggest
from .advice import columns_line, likely_columns, says_load
from .headers import TimeColumns
from .measures import kind_in
from .spec import FileSpec, TableSpec
from .table import REMARKS, Table, fold

_OUR_STYLE = re.compile(
    r"period|hours|load_scale|load_mw|(.+\.)?(p_mw|q_mvar|p_min_mw|p_max_mw)"
    r"|.+\.(load_mw|on|cost_per_mwh|price|resale_price|delivered|mw)"
)
_ELEMENTS = {"load_mw": "area", "p_mw": "bus", "q_mvar": "bus"}  # whose numbers the headers may be, under `sets`
_JOINED = ("period", "start", "end", "name", "element")  # each of these may be put together from several columns

Known = dict[str, str | None]  # a column's folded name -> its name in the study; None if that is ambiguous
Columns = dict[str, list[str]]  # our name -> folded headers


def is_expected(spec: TableSpec, known: Known, header: str) -> bool:
    """Whether a folded header is one that helps to find the header row."""
    if spec.columns:
        return header in spec.headers
    return bool(_OUR_STYLE.fullmatch(header)) or bool(spec.sets and set_by(spec, header) in known)


def named_columns(table: Table, spec: FileSpec) -> Columns:
    """The study's `columns`, folded."""
    named, are_added = {}, isinstance(spec, TableSpec) and not spec.sets
    for ours, headers in (spec.columns or {}).items():
        may_be_several = len(headers) <= 5 if fold(ours) in _JOINED else are_added and fold(ours).endswith("load_mw")
        if not headers or (len(headers) > 1 and not may_be_several):
            raise InputError(f"{table.file}: columns.{ours} names {len(headers)} headers. Name one.")
        named[fold(ours)] = [table.named(f"columns.{ours}", header) for header in headers]
    return named


def times_of(table: Table, spec: TableSpec) -> list[str]:
    return named_columns(table, spec).get("period") or TimeColumns(table).chosen()


def set_by(spec: TableSpec, header: str) -> str:
    return f"{_ELEMENTS.get(fold(spec.sets), '') if header.isdigit() else ''}{header}.{fold(spec.sets)}"


def meanings_of(table: Table, spec: TableSpec, known: Known, notes: list[str]) -> Columns:
    """Of the columns that hold figures. Several under one name are added up."""
    named, time_columns = named_columns(table, spec), TimeColumns(table)
    times, of_times = named.pop("period", None) or time_columns.chosen(), time_columns.all
    if named and not spec.sets:
        return _resolved(table, named, known)
    if table.unnamed:
        raise InputError(*table.unnamed)
    taken = {*times, *(names[0] for names in named.values()), *spec.headers_of_words - {"period"}}
    others = [name for name in table.columns if name not in taken and not REMARKS.fullmatch(name)]
    others = [name for name in others if name in known or name not in of_times or not times]
    if spec.sets:
        return _resolved(table, {set_by(spec, name): [name] for name in others} | named, known)
    are_foreign = not any(name in known or _OUR_STYLE.fullmatch(name) for name in others)
    is_lone = are_foreign and len(others) == 1 and times
    if is_lone and says_load(others[0]) and kind_in(f"{table.said_of(others)} {table.title}"):
        notes.append(f"The column '{table.headers[others[0]]}' of {table.file} is read as the system's load.")
        return {"load_mw": others}
    try:
        return _resolved(table, {name: [name] for name in others}, known)
    except InputError as error:
        headers = listing((f"'{table.headers[name]}'" for name in others), 12)
        unclear = [f"{table.file}: it is not clear what the columns {headers} are."] * (are_foreign and len(others) > 1)
        likely = likely_columns(table, known, spec.is_joined)
        cure = f"check this and put it under {spec.heading}: {columns_line(table, likely)}"
        if not set(likely) - {"period"}:
            cure = f"name them with `columns` under {spec.heading}. Columns of hours must cover the whole day."
        raise InputError(*unclear or error.problems, f"{table.file}: to read only some columns, {cure}") from None


def _resolved(table: Table, columns: Columns, known: Known) -> Columns:
    resolved, problems = Columns(), []
    for name, headers in columns.items():
        ours, place = known.get(name), table.place(headers[0])
        if name not in known:
            what = "this study has no such column" if name == headers[0] else f"this study has no column {name}"
            hint = suggest(name, dict.fromkeys(filter(None, known.values())) | dict.fromkeys(known))
            problems.append(f"{place}: {what}. {hint} To keep a column of your own, start its header with #.")
        elif ours is None:
            problems.append(f"{place}: several elements have this name. Call the one that is meant by its G number.")
        elif resolved.setdefault(ours, headers) is not headers:
            problems.append(f"{place}: the column '{table.headers[resolved[ours][0]]}' sets {ours} too. Remove one.")
    if problems:
        raise InputError(*problems)
    return resolved
