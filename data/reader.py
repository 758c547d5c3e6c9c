"""Reads a study: its TOML files, its network and its table, with all faults reported at once."""

import os
import tomllib
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from . import overrides
from .errors import Findings, InputError
from .matpower import single_bus
from .periods import read_periods
from .sources import beside, find_study, is_network, read_network
from .spec import StudySpec, explain
from .study import Contracts, Study
from .text import read_text

_MAX_EXTENDS = 50

Origins = dict[tuple[str, ...], str]  # the file that last set each key


def load(source: str | os.PathLike[str]) -> Study:
    """Read a study file, a bundled study's name, or a bare network, which means one period of one hour."""
    name, found = os.fspath(source), Findings()
    origins: Origins = {}
    if is_network(name):
        keys: dict[str, Any] = {
            "name": name if name.startswith("pglib:") else Path(name).stem,
            "network": {"file": name},
        }
    else:
        path = find_study(name, Path())
        name, keys = str(path), _read_chain([path], origins, found)
        keys.setdefault("name", path.stem)
    return resolve(keys, name, origins, found)


def resolve(keys: dict[str, Any], file: str, origins: Origins, found: Findings, need_costs: bool = True) -> Study:
    def origin(*path: str) -> str:
        return next((origins[path[:n]] for n in range(len(path), 0, -1) if path[:n] in origins), file)

    def place(*path: str) -> str:
        return f"{origin(*path)}: {'.'.join(path)}"

    spec, dropped = _validate(keys, place, found)
    network = periods = None
    with found.collecting():
        if ("network",) not in dropped:
            network = read_network(spec.network.file, found.notes) if spec.network else single_bus()
    later = Findings()
    if network:
        network = overrides.apply(network, spec, place, later)
        with later.collecting():
            periods = read_periods(spec.periods, network, spec.units, origin("periods"), later)
    if network and periods:  # from here on, in service means in service in some period
        running = np.ravel(periods.unit_on.any(axis=0)).tolist()
        units = tuple(replace(unit, in_service=on) for unit, on in zip(network.units, running, strict=True))
        branches = replace(network.branches, in_service=np.ravel(periods.branch_on.any(axis=0)))
        network = replace(network, units=units, branches=branches)
    if network:
        overrides.check(network, spec, place, later, need_costs and not any(path[0] == "units" for path in dropped))
    found.errors += [error for error in later.errors if not _follows_from(error, dropped)]
    found.raise_errors()
    assert network and periods
    flow_limit = (spec.network and spec.network.flow_limit) or ("current" if network.rates_current else "mva")
    notes = tuple(dict.fromkeys([spec.note or "", *found.notes, *later.notes]).keys())
    return Study(
        spec.name or "", spec.currency, network, periods, Contracts(spec.contracts), flow_limit, spec.security,
        tuple(filter(None, notes)),
    )  # fmt: skip


def _validate(keys: dict[str, Any], place: overrides.Place, found: Findings) -> tuple[StudySpec, set[tuple[str, ...]]]:
    """Report each faulty key and drop it, so that the rest of the study can still be checked."""
    dropped: set[tuple[str, ...]] = set()
    while True:
        try:
            return StudySpec.model_validate(keys), dropped
        except ValidationError as error:
            for path, text in explain(error):
                if path not in dropped:
                    found.errors.append(f"{place(*path)} {text}")
                missing = text.startswith("is missing")
                path = path[:-1] if missing else path
                holder = keys
                for part in path[:-1]:
                    holder = holder.get(part, {})
                holder.pop(path[-1], None)
                dropped.add(path)


def _follows_from(error: str, dropped: set[tuple[str, ...]]) -> bool:
    """Whether an error only says that a key is absent which was dropped for a fault already reported."""
    symptoms = {"contracts": "is not under [contracts]", "periods": "needs its load", "units": "no unit is in service"}
    return any(
        symptoms.get(path[0], "\0") in error
        or (len(path) == 3 and f"{path[0]}.{path[1]}" in error and " needs " in error)
        for path in dropped
    )


def _read_chain(chain: list[Path], origins: Origins, found: Findings) -> dict[str, Any]:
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
    merged: dict[str, Any] = {}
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
        merged = _read_chain([*chain, parent], origins, found)
        _drop_replaced_loads(merged, keys, found)
    _lay_over(merged, keys, (), str(path), origins)
    return merged


def _drop_replaced_loads(base: dict[str, Any], keys: dict[str, Any], found: Findings) -> None:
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


def _lay_over(base: dict[str, Any], keys: dict[str, Any], at: tuple[str, ...], file: str, origins: Origins) -> None:
    for key, value in keys.items():
        origins[*at, key] = file
        if isinstance(value, dict):
            if not isinstance(base.get(key), dict):
                base[key] = {}
            _lay_over(base[key], value, (*at, key), file, origins)
        else:
            base[key] = value
