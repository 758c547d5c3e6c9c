"""Turns [storage] into stores, beside those that the network has."""

from collections.abc import Callable, Iterator
from dataclasses import fields, replace
from math import inf

import numpy as np

from ...errors import Remarks, listing, note_on, suggest
from ...network import ISOLATED, Network, Unit
from ...periods import Periods
from ...storage import Store
from ..stores import faults_of_store, store_unit
from .spec import StorageSpec, StudySpec

_NEEDED = ("discharge_mw", "max_mwh", "initial_mwh")


def with_stores(network: Network, spec: StudySpec, place: Callable[..., str], found: Remarks) -> Network:
    units = {unit.name: unit for unit in network.units}
    for name, keys in spec.storage.items():
        if faults := list(_faults_of_keys(network, units.get(name), keys)):
            found.errors += [f"{place('storage', name)}{text}" for text in faults]
            continue
        units[name] = unit = _overridden(network, units.get(name), name, keys)
        found.errors += [f"{place('storage', name)} {text}" for text in faults_of_store(unit)]
    from_file = (network.unit_name(g) for g, store in network.stores.items() if not store.is_cyclic)
    open_ended = (name for name in from_file if name not in spec.storage or spec.storage[name].final_mwh is None)
    found.notes += note_on(open_ended, "The network's stores may end empty, unless a study sets `final_mwh`: {}.")
    return replace(network, units=tuple(units.values()))


def with_rule_curves(network: Network, periods: Periods, place: Callable[..., str], found: Remarks) -> Network:
    """Each store gets the widest range that it has in any period."""
    units = list(network.units)
    for s, (g, store) in enumerate(network.stores.items()):
        low, high, where = periods.min_mwh[:, s], periods.max_mwh[:, s], place("storage", units[g].name)
        for t in np.flatnonzero(low > high)[:1]:
            found.errors.append(
                f"{where} has a min_mwh of {low[t]:g} above its max_mwh of {high[t]:g} in {periods.describe(t)}. "
                "Correct one."
            )
        if low[-1] <= high[-1] < store.final_mwh <= store.max_mwh:
            found.errors.append(
                f"{where} must end with {store.final_mwh:g} MWh, above its last max_mwh of {high[-1]:g}. Set final_mwh."
            )
        ends = {"min_mwh": min(low.min(), store.initial_mwh), "max_mwh": max(high.max(), store.initial_mwh)}
        ends["min_release_mw"] = periods.min_release_mw[:, s].max()
        units[g] = replace(units[g], store=replace(store, **{key: float(each) for key, each in ends.items()}))  # type: ignore[arg-type]
    return replace(network, units=tuple(units))


def _faults_of_keys(network: Network, old: Unit | None, keys: StorageSpec) -> Iterator[str]:
    if old and not old.store:
        yield " has the name of a unit. Give it another."
    needed = [] if old else [*_NEEDED, "bus"] if network.source else _NEEDED
    if missing := [key for key in needed if getattr(keys, key) is None]:
        others = suggest("", map(network.unit_name, network.stores)) if network.stores else ""
        yield f" needs {listing(missing)}. Add {'it' if len(missing) == 1 else 'them'}. {others}".rstrip()
    i = None if keys.bus is None else network.buses.position.get(keys.bus)
    if keys.bus is not None and (i is None or network.buses.kind[i] == ISOLATED):
        yield f".bus is {keys.bus}, and the network has no such bus in service. Correct the number."


def _overridden(network: Network, old: Unit | None, name: str, keys: StorageSpec) -> Unit:
    stated = keys.model_dump(exclude_none=True)
    own = {each.name: stated[each.name] for each in fields(Store) if each.name in stated}
    if old and old.store:
        if old.store.is_cyclic and "initial_mwh" in own:
            own = {"is_cyclic": False, "final_mwh": own["initial_mwh"], **own}
        store, bus, reactive = replace(old.store, **own), old.bus, (old.q_min_mvar, old.q_max_mvar)
    else:
        store, bus, reactive = Store(**{"charge_mw": 0.0, "final_mwh": own["initial_mwh"], **own}), 0, (0.0, 0.0)
    if keys.rating_mva is not None:
        store = replace(store, converter=replace(store.converter, rating_mva=keys.rating_mva or inf))
    reactive = stated.get("q_min_mvar", reactive[0]), stated.get("q_max_mvar", reactive[1])
    bus = bus if keys.bus is None else network.buses.position[keys.bus]
    unit = store_unit(name, bus, store, reactive)
    return replace(unit, cost=old.cost, q_cost=old.q_cost, label=old.label) if old else unit
