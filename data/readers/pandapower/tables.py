"""Accounts for every table of a net: it is read, has no bearing on the optimum, is refused, or gets a note."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

from ...errors import InputError, note_on
from ...on_demand import pd
from .files import CONTROLLERS_NOTE, READ_TABLES, Net

Row = dict[str, Any]  # an element's columns that have a value, and its `index`

_NO_BEARING = re.compile(r"_.*|res_.*|.*geodata|.*characteristic.*|.*curve_table|measurement|group|controller|bus_dc")
_NOT_MODELLED = {
    **dict.fromkeys(("svc", "ssc", "tcsc"), "FACTS devices"),
    **dict.fromkeys(("vsc", "vsc_stacked", "vsc_bipolar", "b2b_vsc", "line_dc", "source_dc", "load_dc"), "a DC grid"),
}
_REFUSED_FLAGS = {
    ("gen", "reactive_capability_curve"): "reactive capability curves",
    ("sgen", "reactive_capability_curve"): "reactive capability curves",
    ("trafo", "tap_dependent_impedance"): "impedances that follow the tap by a characteristic",
    ("trafo3w", "tap_dependent_impedance"): "impedances that follow the tap by a characteristic",
}


def rows(net: Net, table: str) -> Iterator[Row]:
    if table in net:
        for index, row in zip(net[table].index, net[table].to_dict("records"), strict=True):
            yield {key: value for key, value in row.items() if pd.isna(value) is not True} | {"index": index}


def _in_service(net: Net, table: str) -> list[Row]:
    return [row for row in rows(net, table) if row.get("in_service", True)]


def account_for_tables(net: Net, file: str, notes: list[str]) -> None:
    refused = {
        f"{what} ({table})": None
        for (table, flag), what in _REFUSED_FLAGS.items()
        if any(row.get(flag) for row in _in_service(net, table))
    }
    unknown = []
    for name, table in net.items():
        if not isinstance(table, pd.DataFrame) or table.empty or name in READ_TABLES or _NO_BEARING.fullmatch(name):
            continue
        is_element = "in_service" in table and any("bus" in str(column) for column in table)
        if not is_element:
            unknown.append(name)
        elif _in_service(net, name):
            refused[f"{_NOT_MODELLED.get(name, 'elements')} ({name})"] = None
    if refused:
        cure = "Take them out of service, or put an equivalent in their place."
        raise InputError(*(f"{file}: holds what fmsg does not model: {what}. {cure}" for what in refused))
    notes += note_on(unknown, "pandapower's runopp has no use for the net's tables {}; nor has fmsg.")
    notes += _notes_on_what_runopp_does(net)


def _notes_on_what_runopp_does(net: Net) -> Iterator[str]:
    if _in_service(net, "controller"):
        yield CONTROLLERS_NOTE
    shares = [row for row in _in_service(net, "load") if any(row[key] for key in row if key.startswith("const_"))]
    text = "Loads are of constant power, as in pandapower's runopp, whatever their const_z and const_i: load {}."
    yield from note_on((row["index"] for row in shares), text)
    if _in_service(net, "asymmetric_load") or _in_service(net, "asymmetric_sgen"):
        yield "Asymmetric loads and generators count with the sum of their phases; pandapower's runopp leaves them out."
