"""Reads the decisions in a result back into a schedule of its study."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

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
    schedule = _read(study, document, file, with_taps=True)
    for j, (g, contract) in enumerate(study.draws):
        name = study.network.unit_name(g)
        amounts = document["units"][name].get("drawn", {}).get(contract)
        if np.shape(amounts) != study.periods.hours.shape:
            raise InputError(f"{file}: units.{name}.drawn.{contract} needs one value a period. {_OTHER}")
        schedule.drawn[:, j] = amounts / study.periods.hours
    for state in (document.get("security") or {}).get("states", []):
        k, t = study.network.branches.position.get(state["outage"]), state["period"] - 1
        if k is None or not 0 <= t < len(study.periods):
            raise InputError(f"{file}: the study has no outage of {state['outage']} in period {t + 1}. {_OTHER}")
        schedule.after_outage[k, t] = _read(study.select([t]), state, file, with_taps=False)
    return schedule


def _series(study: Study, with_taps: bool) -> Iterator[_Series]:
    network, branches = study.network, study.network.branches
    running = network.of_units("in_service")
    yield _Series("units", "p_mw", network.unit_position, running)
    yield _Series("units", "q_mvar", network.unit_position, running & study.has_network)
    numbers = {str(number): i for number, i in network.buses.position.items()}
    live = np.ravel(study.topology.bus_on.any(axis=0))
    for key in ("vm_pu", "va_deg"):
        yield _Series("buses", key, numbers, live & study.has_network)
    varies = (branches.tap_min < branches.tap_max) & study.topology.branch_on.any(axis=0)
    yield _Series("branches", "tap", branches.position, varies & with_taps)


def _read(study: Study, document: Document, file: str, with_taps: bool) -> Schedule:
    schedule, count = Schedule.flat(study), len(study.periods)
    problems = []
    for series in _series(study, with_taps):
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
