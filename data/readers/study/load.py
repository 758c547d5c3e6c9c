"""Reads a study: its keys, its network and its tables, with all faults reported at once."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from pydantic import TypeAdapter, ValidationError

from ...contracts import Contracts
from ...errors import InputError, Remarks, listing
from ...network import Network
from ...overhauls import Overhaul
from ...periods import Periods
from ...schema import KeyPath, faults_of
from ...study import Study
from ..matpower.case import single_bus
from ..pglib_uc import read_instance
from ..pypsa.files import is_pypsa
from ..pypsa.network import ENERGY, read_pypsa
from ..sources import find_instance, find_study, is_a_network_object, is_network, read_network
from ..tables.table import fold
from . import overrides
from .availability import with_outages
from .checks import check
from .columns import units_by_label
from .contracts import faults_of_cargoes, faults_of_rivals, read_contracts
from .cycling import with_costs_from_its_file
from .emissions import check_emissions
from .factors import with_factors
from .forced_outages import faults_of_rates
from .heat_rates import settle_heat_rates
from .indexes import with_indexes
from .layers import Keys, Layer, Origins, is_section, layers_of_file, layers_of_mapping, merged, ranks_of_tables
from .lifetimes import read_overhauls, with_lifetimes
from .outages import with_outages_settled
from .periods import Past, read_periods
from .reserves import read_reserves
from .running_costs import with_costs_per_mwh
from .scenarios import with_scenarios
from .spec import StudySpec, UnitTable, UnitTableSpec
from .storage import with_rule_curves
from .tanks import faults_of_tanks, tanks_of
from .unit_table import unit_layers

Source = str | os.PathLike[str] | Mapping[str, object]

_OF_AN_UNKNOWN_COLUMN = ("this study has no such column", "to read only some columns")


def load(source: Source) -> Study:
    """Read a study file, a bundled study's name, a study as a dict, a PGLib-UC instance, or a bare network."""
    try:
        return _read(source)
    except MemoryError:
        name = os.fspath(source) if isinstance(source, str | os.PathLike) else "The study"
        raise InputError(
            f"{name}: memory ran out while it was read. Read fewer periods with `start` and `end` under [periods], "
            "or allow the process more memory."
        ) from None


def _read(source: Source) -> Study:
    found = Remarks()
    if is_a_network_object(source):
        source = {"network": {"file": source}}
    if isinstance(source, Mapping):
        return _with_scenarios(layers_of_mapping(source, found), "Study", found)
    name = os.fspath(source)
    if instance := find_instance(name):
        return read_instance(instance, name)
    if is_network(name):
        return _resolve([Layer(name, {"network": {"file": name}})], _title_of(name), found)[0]
    path = find_study(name, Path())
    return _with_scenarios(layers_of_file(path, found), path.stem, found)


def bare_network(source: str) -> Study:
    """One hour of a network as its file has it, with or without costs."""
    return _resolve([Layer(source, {"network": {"file": source}})], _title_of(source), Remarks(), need_costs=False)[0]


def as_study(source: Study | Source) -> Study:
    return source if isinstance(source, Study) else load(source)


def _title_of(network: str) -> str:
    return network if network.startswith("pglib:") else Path(network).stem


def _with_scenarios(layers: list[Layer], name: str, found: Remarks) -> Study:
    (study, spec), (keys, origins) = _resolve(layers, name, found), merged(layers, Remarks())

    def read(layer: Layer, past: Past | None) -> tuple[Study, StudySpec]:
        return _resolve([*layers, layer], name, Remarks(), past=past)

    return with_scenarios(study, spec, keys.get("scenarios") or {}, partial(_place, origins, layers), read)


def _origin(origins: Origins, layers: list[Layer], *path: str) -> str:
    return next((origins[path[:n]] for n in range(len(path), 0, -1) if path[:n] in origins), layers[-1].origin)


def _place(origins: Origins, layers: list[Layer], *path: str) -> str:
    return f"{_origin(origins, layers, *path)}: {'.'.join(path)}"


def _resolve(
    layers: list[Layer], name: str, found: Remarks, need_costs: bool = True, past: Past | None = None
) -> tuple[Study, StudySpec]:
    network, layers = _network_of(layers, found)
    layers = _with_unit_table(layers, found)
    keys, origins = merged([_by_g_numbers(layer, network, found) for layer in layers] if network else layers, found)
    place = partial(_place, origins, layers)
    settle_heat_rates(keys, place, found)
    spec, dropped = _validate(keys, place, found)
    periods, contracts, later = None, Contracts({}), Remarks()
    overhauls: tuple[Overhaul, ...] = ()
    if network and ("network",) not in dropped:
        network = overrides.apply(network, spec, place, later)
        with later.collecting():
            periods, line, outages, first, years = read_periods(
                spec, network, _origin(origins, layers, "periods"), ranks_of_tables(layers), later, past
            )
            periods, spec = with_factors(periods, spec, network, years, place, later)
            periods, spec = with_indexes(periods, spec, first, place, later)
            periods = with_lifetimes(periods, spec, network, first, place, later)
            overhauls = tuple(read_overhauls(spec, network, periods, place, later))
            network = with_rule_curves(network, periods, place, later)
            network, periods = with_costs_per_mwh(network, periods, spec, later)
            periods = with_outages(periods, line, outages, network) if outages else periods
            periods = with_outages_settled(periods, network, later)
            network = _as_used(network, periods, spec)
            later.errors += _without_limits(network, periods, place)
        later.errors += _energy_limits_lost(network, spec, place)
        reserves = read_reserves(spec, network, place, later)
        contracts = read_contracts(spec, periods, place, dropped, later)
        later.errors += [*faults_of_tanks(spec, place), *faults_of_rates(spec, place), *faults_of_rivals(spec, place)]
        check_emissions(spec, network, periods, place, later)
        has_all_costs = periods is not None and not any(path[0] == "units" for path in dropped)
        check(network, spec, place, later, need_costs and has_all_costs)
    found.errors += [error for error in later.errors if not _follows_from(error, dropped)]
    found.raise_errors()
    assert network and periods
    stated = spec.network.flow_limit if spec.network else None
    if stated:
        is_current = np.full(len(network.branches), stated == "current")
        network = replace(network, branches=replace(network.branches, limits_current=is_current))
    flow_limit = stated or "mva"
    notes = tuple(filter(None, dict.fromkeys([spec.note, *found.notes, *later.notes])))
    name = name if spec.name is None else spec.name
    study = Study(
        name, spec.currency, network, periods, contracts, flow_limit, spec.security, notes, emissions=spec.emissions
    )
    model = spec.network.model if spec.network else "ac"
    study = replace(study, risk=spec.risk, files=spec.files, reserves=reserves, tanks=tanks_of(spec))
    study = replace(study, overhauls=overhauls, at_most_one=tuple(map(tuple, spec.sizing.at_most_one)))
    if problems := list(faults_of_cargoes(study, place)):
        raise InputError(*problems)
    return replace(study, unserved_price=spec.unserved_price, network_model=model), spec


def _network_of(layers: list[Layer], found: Remarks) -> tuple[Network | None, list[Layer]]:
    """It is read first, since the other keys may use its names. None if it has a fault, which is then reported.

    What a PyPSA network says of its units' rules and of its periods becomes the lowest layer.
    """
    section = merged(layers, Remarks())[0].get("network")
    if section is None:
        return single_bus(), layers
    source = section.get("file") if is_section(section) else None
    with found.collecting():
        if is_pypsa(source):
            network, keys = read_pypsa(source, found.notes)
            return network, [Layer(network.source, keys), *layers]
        if isinstance(source, str | dict):
            return read_network(source, found.notes), layers
    return None, layers


def _with_unit_table(layers: list[Layer], found: Remarks) -> list[Layer]:
    """The last one named goes just under the keys of the file that names it."""
    naming = [n for n, layer in enumerate(layers) if "unit_table" in layer.keys]
    if not naming:
        return layers
    keys = merged(layers, Remarks())[0]
    try:
        spec: UnitTableSpec = TypeAdapter(UnitTable).validate_python(keys["unit_table"])
    except ValidationError:  # it is reported with the other keys
        return layers
    if spec.file is None:
        raise InputError(f"{layers[naming[-1]].origin}: unit_table needs its `file`. Add it.")
    return [*layers[: naming[-1]], *unit_layers(spec, keys, found), *layers[naming[-1] :]]


def _by_g_numbers(layer: Layer, network: Network, found: Remarks) -> Layer:
    """The layer, with each unit that it calls by the network's name under its G number."""
    units = layer.keys.get("units")
    if not isinstance(units, dict):
        return layer
    labelled = units_by_label(network)
    renamed: Keys = {}
    for name, keys in units.items():
        meant = [] if name in network.unit_position else labelled.get(fold(name), [])
        if meant and not layer.is_table and _defines_a_unit(keys):
            found.notes.append(
                f"units.{name} has a bus, a size and a cost, so it is a new unit beside {listing(meant)}."
            )
            meant = []
        if len(meant) > 1:
            found.errors.append(
                f"{layer.origin}: units.{name} could be any of {listing(meant)}. Call it by one of these."
            )
        key = meant[0] if meant else name
        if key in renamed:
            found.errors.append(
                f"{layer.origin}: units.{name} is {key}, which has its keys already. Keep one of the two."
            )
        renamed[key] = keys
    return replace(layer, keys=layer.keys | {"units": renamed})


def _defines_a_unit(keys: object) -> bool:
    return (
        isinstance(keys, dict)
        and {"bus", "p_max_mw"} <= set(keys)
        and bool({"cost", "cost_per_mwh", "contract"} & set(keys))
    )


def _as_used(network: Network, periods: Periods, spec: StudySpec) -> Network:
    """From here on, in service means in service in some period."""
    running = np.ravel(periods.unit_on.any(axis=0)).tolist()
    units = [replace(unit, in_service=on) for unit, on in zip(network.units, running, strict=True)]
    for g in np.flatnonzero(periods.ever_auto).tolist():
        units[g] = with_costs_from_its_file(units[g], spec.units.get(units[g].name))
    branches = replace(network.branches, in_service=np.ravel(periods.branch_on.any(axis=0)))
    return replace(network, units=tuple(units), branches=branches)


def _energy_limits_lost(network: Network, spec: StudySpec, place: overrides.Place) -> Iterator[str]:
    for unit in network.units:
        if (name := f"{unit.label}{ENERGY}") in spec.contracts and unit.contracts != (name,):
            cure = "Give its limits in the new contract, and clear e_sum_min and e_sum_max in the network."
            yield f"{place('units', unit.name, 'contract')} would take the place of its limits on energy. {cure}"


def _without_limits(network: Network, periods: Periods, place: overrides.Place) -> Iterator[str]:
    for g in np.flatnonzero((periods.unit_auto & np.isinf(periods.p_max_mw - periods.p_min_mw)).any(axis=0)).tolist():
        yield f"{place('units', network.unit_name(g))} is auto, which needs finite p_min_mw and p_max_mw. Set them."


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
                dropped.add(_drop(keys, fault.path[:-1] if fault.is_missing else fault.path))


def _drop(keys: Keys, path: KeyPath) -> KeyPath:
    """Remove a key, or the list that it lies in, and return what was removed."""
    for n, part in enumerate(path[:-1]):
        if not is_section(keys.get(part)):
            keys.pop(part, None)
            return path[: n + 1]
        keys = keys[part]
    keys.pop(path[-1], None)
    return path


def _follows_from(error: str, dropped: set[KeyPath]) -> bool:
    """Whether an error only says that a key is absent which was dropped for a fault already reported."""
    symptoms = {
        "contracts": "is not under [contracts]",
        "tanks": "is not under [contracts]",
        "emissions": "is not under [emissions]",
        "periods": "needs its load",
        "reserves": "needs its size",
        "units": "no unit is in service",
        "unit_table": "no unit is in service",
    }
    for path in dropped:
        if path[0] in symptoms and symptoms[path[0]] in error:
            return True
        if path[0] in ("tanks", "storage") and any(each in error for each in _OF_AN_UNKNOWN_COLUMN):
            return True
        if len(path) == 3 and f"{path[0]}.{path[1]}" in error and " needs " in error:
            return True
    return False
