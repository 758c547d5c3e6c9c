"""When units and contracts exist, and the overhauls that are to be placed."""

from collections.abc import Iterator
from datetime import datetime

import numpy as np

from ...contract_faults import NEEDS_DATES
from ...errors import Remarks, note_on
from ...network import Network
from ...overhauls import Overhaul
from ...periods import PLANNED, Periods
from ..tables.stamps import seconds_of
from .overrides import Place
from .spec import StudySpec


def moments_of(spec: StudySpec) -> set[int]:
    """At which a unit or a contract begins or ends, in seconds on the study's clock."""
    pairs = [(each.start, each.end) for each in spec.units.values()] + [
        (each.start, each.end) for each in spec.contracts.values()
    ]
    return {seconds_of(moment) for pair in pairs for moment in pair if moment}


def _text(moment: datetime | None, otherwise: str) -> str:
    return f"{moment:%Y-%m-%d %H:%M}" if moment else otherwise


def with_lifetimes(
    periods: Periods, spec: StudySpec, network: Network, first: int, place: Place, found: Remarks
) -> Periods:
    """A unit is off outside its own, and an auto one wherever it has no fuel. `first` is as for indexes."""
    is_off, never = np.zeros(periods.unit_on.shape, dtype=bool), []
    for name, unit in ((name, unit) for name, unit in spec.units.items() if name in network.unit_position):
        g, key = network.unit_position[name], "start" if unit.start else "end"
        if not periods.are_dated:
            found.errors += [f"{place('units', name, key)} {NEEDS_DATES}"] * bool(unit.start or unit.end)
            continue
        if unit.start and unit.end and unit.end <= unit.start:
            found.errors.append(f"{place('units', name, 'end')} is not after its start. Correct one.")
        is_off[:, g] = ~periods.between(unit.start, unit.end)
        never += [name] * bool(is_off[:, g].all())
        if unit.contract and set(unit.contract) <= set(spec.contracts):
            has_fuel = np.any([spec.contracts[each].origin.covers(periods) for each in unit.contract], axis=0)
            is_off[:, g] |= periods.unit_auto[:, g] & ~has_fuel
    found.notes += note_on(never, "These units do not exist in the study's time: {}.")
    for name, terms in spec.contracts.items() if periods.are_dated else ():
        is_past = terms.end is not None and seconds_of(terms.end) <= first
        if is_past or not periods.between(terms.start, None).any():
            term = f"{_text(terms.start, 'any time')} to {_text(terms.end, 'any time')}"
            found.errors.append(
                f"{place('contracts', name, 'end' if is_past else 'start')} puts its term, {term}, outside the study, "
                f"{periods.label[0]} to {periods.label[-1]}. Correct it, or remove the contract."
            )
    return periods.with_units_off(is_off, PLANNED) if is_off.any() else periods


def read_overhauls(
    spec: StudySpec, network: Network, periods: Periods, place: Place, found: Remarks
) -> Iterator[Overhaul]:
    for name, unit in ((name, unit) for name, unit in spec.units.items() if name in network.unit_position):
        own = [Overhaul(network.unit_position[name], terms) for terms in unit.maintenance]
        where = place("units", name, "maintenance")
        faults = [f"{where} entry {n} {text}" for n, each in enumerate(own, 1) if (text := _fault_of(each, periods))]
        if not faults and not _fit_in_turn(own, periods):
            lengths = " and ".join(f"{each.terms.length_h / 24:g}" for each in own)
            faults.append(f"{where} has no room for {lengths} days that do not overlap. Widen their times.")
        found.errors += faults
        yield from own


def _fault_of(overhaul: Overhaul, periods: Periods) -> str | None:
    terms = overhaul.terms
    if (terms.days is None) == (terms.hours is None):
        return "needs its length, as either `days` or `hours`. Give one."
    if (terms.start or terms.end) and not periods.are_dated:
        return NEEDS_DATES
    if overhaul.firsts(periods).size:
        return None
    room = periods.hours @ periods.between(terms.start, terms.end) / 24
    within = f"{_text(terms.start, 'its start')} to {_text(terms.end, 'its end')}"
    whole = ", from the first period of a day" * bool(terms.days)
    return (
        f"needs {terms.length_h / 24:g} days{whole}, and the study has {room:.4g} from {within}. "
        "Shorten it, or widen its time."
    )


def _fit_in_turn(overhauls: list[Overhaul], periods: Periods) -> bool:
    """False only if the time that some may use is less than they need together. The plan finds any other clash."""
    firsts = [each.firsts(periods) for each in overhauls]
    ends = np.array(
        [[own[0], each.afters(periods, own[-1])] for each, own in zip(overhauls, firsts, strict=True)]
    ).reshape(-1, 2)
    edges, lengths = np.r_[periods.begins_h, periods.hours.sum()], np.array([each.terms.length_h for each in overhauls])
    return all(
        lengths[(low <= ends[:, 0]) & (ends[:, 1] <= high)].sum() <= max(edges[high] - edges[low], 0) + 1
        for low in ends[:, 0]
        for high in ends[:, 1]
    )
