"""Reads a study's TOML file, laid over those that it extends."""

import tomllib
from pathlib import Path
from typing import Any

from ...errors import InputError, Remarks
from ...schema import KeyPath
from ..sources import beside, find_study
from ..text import read_text

_MAX_EXTENDS = 50

Keys = dict[str, Any]  # as TOML gives them
Origins = dict[KeyPath, str]  # the file that last set each key


def read_chain(chain: list[Path], origins: Origins, found: Remarks) -> Keys:
    """The keys of the last file in `chain`, laid over those of the files that it extends."""
    path = chain[-1]
    try:
        keys = tomllib.loads(read_text(path, found.notes))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{path}: this is not valid TOML: {error}. Check that text stands in straight quotes, that decimals "
            "have a point, and that paths use forward slashes."
        ) from None
    for section in (keys.get("network"), keys.get("periods")):
        if isinstance(section, dict) and isinstance(name := section.get("file"), str) and not name.startswith("pglib:"):
            section["file"] = str(beside(path.parent, name))
    merged: Keys = {}
    if isinstance(keys.get("extends"), str):
        try:
            parent = find_study(keys["extends"], path.parent)
        except InputError as error:
            raise InputError(f"{path}: extends {error}") from None
        if any(parent.samefile(earlier) for earlier in chain) or len(chain) > _MAX_EXTENDS:
            circle = " -> ".join(str(each) for each in [*chain, parent])
            raise InputError(
                f"{path}: extends goes in a circle, or over {_MAX_EXTENDS} files: {circle}. Remove a link."
            )
        merged = read_chain([*chain, parent], origins, found)
        _drop_replaced_loads(merged, keys, found)
    _lay_over(merged, keys, (), str(path), origins)
    return merged


def _drop_replaced_loads(base: Keys, keys: Keys, found: Remarks) -> None:
    """load_scale, load_mw and file are three ways to give the load, so any of them replaces all three."""
    old, new = base.get("periods"), keys.get("periods")
    ways = {"load_scale", "load_mw", "file"}
    if not isinstance(old, dict) or not isinstance(new, dict) or not ways & set(new):
        return
    if "file" in old and "file" not in new:
        found.notes.append(f"The load given here replaces the whole table {Path(str(old['file'])).name}.")
    for key in ways:
        old.pop(key, None)
    units = base.get("units")
    for unit in units.values() if isinstance(units, dict) else ():
        for key in ("p_start_mw", "q_start_mvar") if isinstance(unit, dict) else ():
            unit.pop(key, None)  # a starting dispatch belongs to its loads


def _lay_over(base: Keys, keys: Keys, at: KeyPath, file: str, origins: Origins) -> None:
    for key, value in keys.items():
        origins[*at, key] = file
        if isinstance(value, dict):
            if not isinstance(base.get(key), dict):
                base[key] = {}
            _lay_over(base[key], value, (*at, key), file, origins)
        else:
            base[key] = value
