"""Reads the decisions in a result back into a schedule of its study."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from ..audit.admittance import loads
from ..audit.schedule import Schedule
from ..data.errors import InputError
from ..data.study import Study
from .document import Document

_OTHER = "Is this the result of another study?"


@dataclass(frozen=True)
class _Series:
    """One key of one family of elements, which is also the name of a field of a Schedule."""

    family: str
    key: str
    positions: Mapping[str, int]
    needed: np.ndarray  # by element


def schedule_of(study: Study, document: Document, file: str) -> Schedule:
    schedule = _read(study, document, file, is_whole=True)

    def by_period(*path: str) -> np.ndarray:
        values: Any = reduce(lambda holder, key: holder.get(key, {}), path, document)
        if np.shape(values) != study.periods.hours.shape:
            raise InputError(f"{file}: {'.'.join(path)} needs one value a period. {_OTHER}")
        if path[-1] == "on" and not np.isin(values, (0, 1)).all():
            raise InputError(f"{file}: {'.'.join(path)} must be 1 or 0 in each period. Solve the study again.")
        return np.asarray(values)

    for g, unit in enumerate(study.network.units):
        if study.periods.ever_auto[g] or "on" in document["units"].get(unit.name, {}):
            schedule.on[:, g] = by_period("units", unit.name, "on")
    _read_shares(study, schedule, by_period)
    for state in (document.get("security") or {}).get("states", []):
        k, t = study.network.branches.position.get(state["outage"]), state["period"] - 1
        if k is None or not 0 <= t < len(study.periods):
            raise InputError(f"{file}: the study has no outage of {state['outage']} in period {t + 1}. {_OTHER}")
        schedule.after_outage[k, t] = _read(study.select([t]), state, file, is_whole=False)
    return schedule


def _read_shares(study: Study, schedule: Schedule, by_period: Callable[..., np.ndarray]) -> None:
    """Of fuel among sources and outlets, of reserves among units, and of each load that is shed."""
    name_of, numbers = study.network.unit_name, study.network.buses.number
    for j, (g, contract) in enumerate(study.draws):
        schedule.drawn[:, j] = by_period("units", name_of(g), "drawn", contract) / study.periods.hours
    for j, (tank, contract) in enumerate(study.fillings):
        schedule.filled[:, j] = by_period("tanks", tank, "filled", contract) / study.periods.hours
    for j, contract in enumerate(study.resales):
        schedule.resold[:, j] = by_period("contracts", contract, "resold") / study.periods.hours
    for j, (r, g) in enumerate(study.holdings):
        family = "storage" if g in study.network.stores else "units"
        schedule.reserve_mw[:, j] = by_period(family, name_of(g), "reserve_mw", study.reserves[r].name)
    if study.unserved_price is not None:
        demand = loads(study, schedule.vm_pu).real
        for i in np.flatnonzero(study.topology.bus_on.any(axis=0)):
            shed = by_period("buses", str(numbers[i]), "unserved_mw")
            schedule.unserved[:, i] = shed / np.where(demand[:, i] == 0, 1, demand[:, i])


def _series(study: Study, is_whole: bool) -> Iterator[_Series]:
    """A state after an outage is not whole: it has only its operating point."""
    network, branches = study.network, study.network.branches
    running, stores = network.of_units("in_service"), {network.unit_name(g): g for g in network.stores}
    units = {name: g for name, g in network.unit_position.items() if name not in stores}
    for family, positions in (("units", units), ("storage", stores)):
        yield _Series(family, "p_mw", positions, running)
        yield _Series(family, "q_mvar", positions, running & study.is_ac)
    numbers = {str(number): i for number, i in network.buses.position.items()}
    live = np.ravel(study.topology.bus_on.any(axis=0))
    yield _Series("buses", "vm_pu", numbers, live & study.is_ac)
    yield _Series("buses", "va_deg", numbers, live & study.has_network)
    for key in ("energy_mwh", "spill_mw"):
        yield _Series("storage", key, {name: s for s, name in enumerate(stores)}, np.full(len(stores), is_whole))
    used = np.ravel(study.topology.branch_on.any(axis=0)) & is_whole
    yield _Series("branches", "tap", branches.position, np.less(*network.range_of("tap")) & used)
    yield _Series(
        "branches", "shift_deg", branches.position, np.less(*network.range_of("shift_deg")) & used & study.is_ac
    )
    yield _Series("buses", "shunt_mvar", numbers, np.less(*network.range_of("shunt_mvar")) & live & is_whole)


def _read(study: Study, document: Document, file: str, is_whole: bool) -> Schedule:
    schedule, count = Schedule.flat(study), len(study.periods)
    problems = []
    for series in _series(study, is_whole):
        given, place = document.get(series.family) or {}, f"{file}: {series.family}"
        problems += [f"{place}.{name} is not in the study. {_OTHER}" for name in given if name not in series.positions]
        for name, j in series.positions.items():
            values = given.get(name, {}).get(series.key)
            if np.shape(values) == (count,):
                getattr(schedule, series.key)[:, j] = values
            elif values is not None or series.needed[j]:
                problems.append(f"{place}.{name}.{series.key} needs {count} values, one a period. {_OTHER}")
    if problems:
        raise InputError(*list(dict.fromkeys(problems))[:5])
    return schedule
