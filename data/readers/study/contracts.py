"""Checks the contracts against the periods, and gives each its column of prices if it has one."""

from collections.abc import Iterator

import numpy as np

from ...contract_faults import faults_of_terms
from ...contracts import Contract, Contracts
from ...errors import Remarks, listing, suggest
from ...periods import Periods
from ...schema import KeyPath
from ...study import Study
from ...supplies import Supply, supply_of
from ...tanks import most_per_hour
from .overrides import Place
from .spec import StudySpec

_ROUNDING = 1e-9


def read_contracts(
    spec: StudySpec, periods: Periods | None, place: Place, dropped: set[KeyPath], found: Remarks
) -> Contracts:
    """Terms are not checked against each other if one of them, or the periods, had a fault of its own."""
    contracts = dict(spec.contracts)
    for k, (name, terms) in enumerate(spec.contracts.items()):
        if periods is None or any(path[:2] == ("contracts", name) or path[0] == "periods" for path in dropped):
            continue
        for key, column in (("price", periods.fuel_price[:, k]), ("resale_price", periods.resale_price[:, k])):
            if (stated := getattr(terms, key)) is not None and not np.isnan(column).any():
                found.notes.append(f"The column {name}.{key} is used in place of {key} = {stated:g}.")
                contracts[name] = terms = terms.model_copy(update={key: None})
        faults = faults_of_terms(terms, periods, k)
        found.errors += [f"{place('contracts', name, key)} {text}" for key, text in faults]
        found.notes += () if faults else _notes_on(name, supply_of(terms, periods, k, usual_rate=1.0))
    return Contracts(contracts)


def faults_of_rivals(spec: StudySpec, place: Place) -> Iterator[str]:
    where = place("sizing", "at_most_one")
    for group in spec.sizing.at_most_one:
        for name in (name for name in group if name not in spec.contracts):
            yield f"{where} names '{name}', which is no contract. {suggest(name, spec.contracts)}"
        signed = [name for name in group if name in spec.contracts and np.min(spec.contracts[name].size) > 0]
        if len(signed) > 1:
            yield f"{where} allows one of {listing(signed)}, and each must be signed. Give them sizes such as [0, 2]."


def faults_of_cargoes(study: Study, place: Place) -> Iterator[str]:
    """Those that could never be lifted, in any period."""
    for name, terms in ((name, terms) for name, terms in study.contracts.items() if terms.cargo):
        longest_h, size = float(study.periods.hours.max()), float(np.max(terms.size))
        limits = {"its max_per_hour allows in a period": size * most_per_hour(terms) * longest_h}
        limits["its max allows in a window"] = size * (np.inf if terms.max is None else float(np.max(terms.max)))
        if name not in study.resales:
            tanks = [tank for tank, contract in study.fillings if contract == name]
            room = longest_h * _most_burned(study, name) + sum(
                _room_in(study, tank, terms, longest_h) for tank in tanks
            )
            limits[
                f"fits into {listing(tanks)} in a period" if tanks else "its units can burn in a period, with no tank"
            ] = room
        for what, most in limits.items():
            if size and (terms.cargo or 0.0) > most * (1 + _ROUNDING):
                yield (
                    f"{place('contracts', name, 'cargo')} is {terms.cargo:,.10g} {terms.unit}, and {most:,.10g} "
                    f"is the most that {what}, so no cargo could come. Lower it, or make room."
                )


def _most_burned(study: Study, source: str) -> float:
    """In an hour."""
    low, high = study.periods.p_min_mw, study.periods.p_max_mw
    most = sum(study.network.units[g].fuel.extremes(low[:, g], high[:, g])[1].max() for g in study.burners(source))
    return float(most / study.heat(source))


def _room_in(study: Study, name: str, terms: Contract, hours: float) -> float:
    """In the contract's unit: between its least and its most, and what is drawn meanwhile."""
    tank = study.tanks[name]
    room = (
        tank.max
        - min(tank.min, tank.initial) * tank.kept(hours)
        + hours * min(_most_burned(study, name), most_per_hour(tank))
    )
    return float(
        min(room, np.inf if tank.fill_per_hour is None else hours * tank.fill_per_hour) / tank.gain_from(terms)
    )


def _notes_on(name: str, supply: Supply) -> Iterator[str]:
    terms, windows = supply.terms, supply.windows
    if any(terms.banked[: max(0, len(terms.banked) - terms.make_up)]):
        yield f"Of what {name} has banked, only the last {terms.make_up} can still be made up."
    if any(terms.credited[: max(0, len(terms.credited) - terms.carry_forward)]):
        yield f"Of what {name} has credited, only the last {terms.carry_forward} can still be used."
    has_books = terms.banked or terms.credited or terms.bank_value
    if terms.settle is None and (terms.carry_forward or terms.make_up) and not has_books:
        yield f"Contract {name} has no `settle`, so it has one window, and nothing to carry over to."
    if terms.rule != "exact" and terms.max_per_hour is not None:
        beyond = supply.take - supply.to_date - terms.max_per_hour * windows.length_h
        if beyond[w := int(np.argmax(beyond))] > _ROUNDING * supply.take[w]:
            where = f" in {windows.describe(w)}" if windows.per else ""
            yield (
                f"The pipeline of {name} cannot deliver its take{where} in the time that is left: "
                f"{beyond[w]:,.10g} {terms.unit} of it cannot be lifted."
            )
