"""Checks [emissions] against the periods, and against what the units and the contracts say that they emit."""

from collections.abc import Iterator

import numpy as np

from ...contract_faults import faults_of_windows, too_many_windows
from ...errors import Remarks, suggest
from ...network import Network
from ...periods import Periods
from ..tables.series import Series
from .overrides import Place
from .spec import StudySpec


def emission_prices(spec: StudySpec, series: dict[str, Series], count: int, found: Remarks) -> np.ndarray:
    """By period and emission."""
    prices = np.zeros((count, len(spec.emissions)))
    for k, (name, terms) in enumerate(spec.emissions.items()):
        column = series.get(f"{name}.price")
        if column and terms.price is not None:
            found.notes.append(f"The column {name}.price is used in place of price = {terms.price:g}.")
        prices[:, k] = column.values if column else terms.price or 0.0
        if column and prices[t := int(prices[:, k].argmin()), k] < 0:
            found.errors.append(f"{column.place(t)}: {prices[t, k]:g} is not allowed. Give a value of 0 or more.")
    return prices


def check_emissions(spec: StudySpec, network: Network, periods: Periods | None, place: Place, found: Remarks) -> None:
    found.errors += _faults_of_emitters(spec, network, place)
    emitters = (spec.units, spec.contracts, spec.tanks)
    emitted = {name for section in emitters for each in section.values() for name in each.emits}
    for name, terms in spec.emissions.items():
        if name in spec.contracts or name in spec.tanks:
            other = "contract" if name in spec.contracts else "tank"
            found.errors.append(f"{place('emissions', name)} has the name of a {other}. Rename one of the two.")
        if name not in emitted:
            found.notes.append(f"Nothing emits {name}. Give a unit or a contract emits = {{ {name} = AMOUNT }}.")
        faults = list(too_many_windows(periods, [each.per for each in terms.limits], terms.origin)) if periods else []
        for n, limit in enumerate(terms.limits if periods else (), 1):
            assert periods
            entry = f"limits entry {n}"
            faults += faults_of_windows(periods, limit.per, terms.origin, f"{entry}: per", {f"{entry}: max": limit.max})
        found.errors += [f"{place('emissions', name, key)} {text}" for key, text in faults]


def _faults_of_emitters(spec: StudySpec, network: Network, place: Place) -> Iterator[str]:
    for section, entries in (("units", spec.units), ("contracts", spec.contracts), ("tanks", spec.tanks)):
        for owner, keys in entries.items():
            for name in (name for name in keys.emits if name not in spec.emissions):
                hint = suggest(name, spec.emissions) if spec.emissions else f"Add [emissions.{name}]."
                yield f"{place(section, owner, 'emits')} names '{name}', which is not under [emissions]. {hint}"
    for unit in network.units:
        if unit.emits and (unit.p_min_mw < 0 or not unit.generates):
            where = place("units", unit.name, "emits")
            yield f"{where} is for each MWh, and this unit's output can be negative. Remove it, or set p_min_mw = 0."
