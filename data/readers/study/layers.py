"""A study's keys come in layers: those of the files that it extends, of its table of units, and its own."""

import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError, Remarks
from ...schema import KeyPath
from ..sources import beside, find_study, is_a_network_object
from ..text import read_text

_MAX_EXTENDS = 50
_MAX_DEPTH, _MAX_INTEGER = 32, 10**300  # no key lies a third as deep; a greater number has no float
_DEEP_KEY = re.compile(r"""(?:\.[ \t]*+[\w"'-]++[ \t]*+){200}""")
_TOO_DEEP = f"keys or lists lie more than {_MAX_DEPTH} deep in each other, and a study has none such. Remove them."
_TOO_LONG = "a whole number has over 300 digits. Give one below 1e18."
_LISTS = ("unit_table", "availability", "history")  # each is a file's name, or a section with a `file`
_LOADS = {"load_scale", "load_mw", "file"}
_ALTERNATIVES = ({"initial_on_h", "initial_off_h"}, {"fuel", "heat_rate"})  # of a unit: each key replaces the other
_MORE = ("periods", "more")  # a list to which each layer adds, and which an empty one clears

Keys = dict[str, Any]  # as TOML gives them
Origins = dict[KeyPath, str]  # where each key was last set


@dataclass(frozen=True)
class Layer:
    origin: str
    keys: Keys
    is_table: bool = False


def layers_of_file(path: Path, found: Remarks, extended_by: tuple[Path, ...] = ()) -> list[Layer]:
    """The lowest first."""
    text = read_text(path, found.notes)
    if deep := _DEEP_KEY.search(text):  # which would take the parser a time that grows with its square
        raise InputError(f"{path}, line {text.count(chr(10), 0, deep.start()) + 1}: {_TOO_DEEP}")
    try:
        keys = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{path}: this is not valid TOML: {error}. Check that text stands in straight quotes, that decimals "
            "have a point, and that paths use forward slashes."
        ) from None
    except ValueError:  # Python's own limit on the digits of a whole number
        raise InputError(f"{path}: {_TOO_LONG}") from None
    return _with_bases(Layer(str(path), _plain(keys, str(path))), path.parent, found, (*extended_by, path))


def layers_of_mapping(mapping: Mapping[str, object], found: Remarks) -> list[Layer]:
    return _with_bases(Layer("the study", _plain(mapping, "the study")), Path(), found, ())


def _plain(value: Any, origin: str, path: KeyPath = (), depth: int = 0) -> Any:
    """A copy in TOML's types. A DataFrame or another tool's network stays what it is."""
    if type(value) is float or type(value) is str:
        return value
    if depth > _MAX_DEPTH or (isinstance(value, int) and abs(value) > _MAX_INTEGER):
        raise InputError(f"{origin}: {'.'.join(path[:4])[:200]}: {_TOO_DEEP if depth > _MAX_DEPTH else _TOO_LONG}")
    if (hasattr(value, "iloc") and getattr(value, "ndim", 1) == 2) or is_a_network_object(value):
        return value
    if isinstance(value, Mapping):
        given = ((key, each) for key, each in value.items() if each is not None)
        return {str(key): _plain(each, origin, (*path, str(key)), depth + 1) for key, each in given}
    if isinstance(value, list | tuple | range):
        return [_plain(each, origin, path, depth + 1) for each in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if isinstance(value, np.generic) or hasattr(value, "tolist") else value


def is_section(value: object) -> bool:
    return type(value) is dict


def _with_bases(layer: Layer, folder: Path, found: Remarks, chain: tuple[Path, ...]) -> list[Layer]:
    _anchor_paths(layer.keys, folder)
    if not isinstance(layer.keys.get("extends"), str):
        return [layer]
    try:
        base = find_study(layer.keys["extends"], folder)
    except InputError as error:
        raise InputError(f"{layer.origin}: extends {error}") from None
    if any(base.samefile(earlier) for earlier in chain) or len(chain) > _MAX_EXTENDS:
        circle = " -> ".join(str(each) for each in [*chain, base])
        raise InputError(
            f"{layer.origin}: extends goes in a circle, or over {_MAX_EXTENDS} files: {circle}. Remove a link."
        )
    return [*layers_of_file(base, found, chain), layer]


def _anchor_paths(keys: Keys, folder: Path) -> None:
    """Each path is relative to the file that gives it."""
    periods = keys.get("periods")
    more = periods.get("more") if isinstance(periods, dict) else None
    sections = [*map(keys.get, ("network", *_LISTS)), periods, *(more if isinstance(more, list) else [])]
    places = [(keys, key) for key in _LISTS] + [(each, "file") for each in sections if isinstance(each, dict)]
    indexes = keys["indexes"] if is_section(keys.get("indexes")) else {}
    places += [(each, "file") if isinstance(each, dict) else (indexes, name) for name, each in indexes.items()]
    for section, key in places:
        if isinstance(name := section.get(key), str) and not name.startswith("pglib:"):
            section[key] = str(beside(folder, name))
    for own in keys["scenarios"].values() if is_section(keys.get("scenarios")) else ():
        if is_section(own):
            _anchor_paths(own, folder)


def merged(layers: list[Layer], found: Remarks) -> tuple[Keys, Origins]:
    keys: Keys = {}
    origins: Origins = {}
    for layer in layers:
        _drop_replaced_loads(keys, layer.keys, found)
        _drop_replaced_alternatives(keys, layer.keys)
        _lay_over(keys, layer.keys, (), layer.origin, origins)
    return keys, origins


def ranks_of_tables(layers: list[Layer]) -> tuple[int, list[int]]:
    """The position of the layer that gives the load, and of the one that gives each table under `more`."""
    of_load, of_more = 0, list[int]()
    for n, periods in enumerate(layer.keys.get("periods") for layer in layers):
        if isinstance(periods, dict):
            of_load = n if _LOADS & set(periods) else of_load
            if isinstance(more := periods.get("more"), list):
                of_more = [*of_more, *[n] * len(more)] if more else []
    return of_load, of_more


def _drop_replaced_loads(base: Keys, keys: Keys, found: Remarks) -> None:
    """load_scale, load_mw and file are three ways to give the load, so any of them replaces all three."""
    old, new = base.get("periods"), keys.get("periods")
    if not isinstance(old, dict) or not isinstance(new, dict) or not _LOADS & set(new):
        return
    if "file" in old and "file" not in new:
        name = Path(old["file"]).name if isinstance(old["file"], str) else "of the periods"
        found.notes.append(f"The load given here replaces the whole table {name}.")
    for key in _LOADS:
        old.pop(key, None)
    units = base.get("units")
    for unit in filter(is_section, units.values() if isinstance(units, dict) else ()):
        for key in ("p_start_mw", "q_start_mvar"):
            unit.pop(key, None)  # a starting dispatch belongs to its loads


def _drop_replaced_alternatives(base: Keys, keys: Keys) -> None:
    old, new = base.get("units"), keys.get("units")
    for name, unit in new.items() if isinstance(old, dict) and isinstance(new, dict) else ():
        if is_section(unit) and is_section(earlier := base["units"].get(name)):
            for key in (key for ways in _ALTERNATIVES if ways & set(unit) for key in ways):
                earlier.pop(key, None)


def _are_chances(path: KeyPath) -> bool:
    """Which are replaced whole, as a scenario that is not named has none."""
    return path == ("uncertainty", "now") or path[::2] == ("scenarios", "next")


def _lay_over(base: Keys, keys: Keys, at: KeyPath, origin: str, origins: Origins) -> None:
    for key, value in keys.items():
        origins[*at, key] = origin
        if is_section(value) and not _are_chances((*at, key)):
            if not is_section(base.get(key)):
                base[key] = {"file": base[key]} if not at and key in _LISTS and key in base else {}
            _lay_over(base[key], value, (*at, key), origin, origins)
        elif (*at, key) == _MORE and value and isinstance(value, list) and isinstance(base.get(key), list):
            base[key] = [*base[key], *value]
        else:
            base[key] = value
