"""Checks the contracts against the periods, and gives each its column of prices if it has one."""

from collections.abc import Iterator

import numpy as np

from ...contract_faults import faults_of_terms
from ...contracts import Contracts
from ...errors import Remarks
from ...periods import Periods
from ...schema import KeyPath
from ...supplies import Supply, supply_of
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
