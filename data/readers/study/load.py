"""Reads a study: its TOML files, its network and its table, with all faults reported at once."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
from pydantic import ValidationError

from ...contracts import Contracts
from ...errors import Remarks
from ...schema import KeyPath, faults_of
from ...study import Study
from ..matpower.case import single_bus
from ..sources import find_study, is_network, read_network
from . import overrides
from .checks import check
from .extends import Keys, Origins, read_chain
from .periods import read_periods
from .spec import StudySpec


def load(source: str | os.PathLike[str]) -> Study:
    """Read a study file, a bundled study's name, or a bare network, which means one period of one hour."""
    name, found = os.fspath(source), Remarks()
    origins: Origins = {}
    if is_network(name):
        keys: Keys = {
            "name": name if name.startswith("pglib:") else Path(name).stem,
            "network": {"file": name},
        }
    else:
        path = find_study(name, Path())
        name, keys = str(path), read_chain([path], origins, found)
        keys.setdefault("name", path.stem)
    return resolve(keys, name, origins, found)


def bare_network(source: str) -> Study:
    """One hour of a network as its file has it, with or without costs."""
    return resolve({"name": source, "network": {"file": source}}, source, {}, Remarks(), need_costs=False)


def as_study(source: Study | str | os.PathLike[str]) -> Study:
    return source if isinstance(source, Study) else load(source)


def resolve(keys: Keys, file: str, origins: Origins, found: Remarks, need_costs: bool = True) -> Study:
    def origin(*path: str) -> str:
        return next((origins[path[:n]] for n in range(len(path), 0, -1) if path[:n] in origins), file)

    def place(*path: str) -> str:
        return f"{origin(*path)}: {'.'.join(path)}"

    spec, dropped = _validate(keys, place, found)
    network = periods = None
    with found.collecting():
        if ("network",) not in dropped:
            network = read_network(spec.network.file, found.notes) if spec.network else single_bus()
    later = Remarks()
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
        check(network, spec, place, later, need_costs and not any(path[0] == "units" for path in dropped))
    found.errors += [error for error in later.errors if not _follows_from(error, dropped)]
    found.raise_errors()
    assert network and periods
    flow_limit = (spec.network and spec.network.flow_limit) or ("current" if network.rates_current else "mva")
    notes = tuple(dict.fromkeys([spec.note or "", *found.notes, *later.notes]).keys())
    return Study(
        spec.name or "", spec.currency, network, periods, Contracts(spec.contracts), flow_limit, spec.security,
        tuple(filter(None, notes)),
    )  # fmt: skip


def _validate(keys: Keys, place: overrides.Place, found: Remarks) -> tuple[StudySpec, set[KeyPath]]:
    """Report each faulty key and drop it, so that the rest of the study can still be checked."""
    dropped: set[KeyPath] = set()
    while True:
        try:
            return StudySpec.model_validate(keys), dropped
        except ValidationError as error:
            for fault in faults_of(error, StudySpec):
                if fault.path not in dropped:
                    found.errors.append(f"{place(*fault.path)} {fault.text}")
                path = fault.path[:-1] if fault.is_missing else fault.path
                holder = keys
                for part in path[:-1]:
                    holder = holder.get(part, {})
                holder.pop(path[-1], None)
                dropped.add(path)


def _follows_from(error: str, dropped: set[KeyPath]) -> bool:
    """Whether an error only says that a key is absent which was dropped for a fault already reported."""
    symptoms = {"contracts": "is not under [contracts]", "periods": "needs its load", "units": "no unit is in service"}
    return any(
        symptoms.get(path[0], "\0") in error
        or (len(path) == 3 and f"{path[0]}.{path[1]}" in error and " needs " in error)
        for path in dropped
    )
