"""Checks the contracts against the periods, and gives each its column of prices if it has one."""

from collections.abc import Iterator

import numpy as np

from ...contracts import Contract, Contracts
from ...errors import Remarks
from ...periods import Periods
from ...schema import KeyPath
from ...supplies import faults_of_terms
from ...windows import windows_of
from .overrides import Place
from .spec import StudySpec


def read_contracts(
    spec: StudySpec, periods: Periods | None, place: Place, dropped: set[KeyPath], found: Remarks
) -> Contracts:
    """Terms are not checked against each other if one of them, or the periods, had a fault of its own."""
    contracts = dict(spec.contracts)
    for k, (name, terms) in enumerate(spec.contracts.items()):
        if periods is None or any(path[:2] == ("contracts", name) or path[0] == "periods" for path in dropped):
            continue
        column = periods.fuel_price[:, k]
        if terms.price is not None and not np.isnan(column).any():
            found.notes.append(f"The column {name}.price is used in place of price = {terms.price:g}.")
            contracts[name] = terms = terms.model_copy(update={"price": None})
        faults = list(faults_of_terms(terms, periods, column)) or list(_take_above_cap(terms, periods))
        found.errors += [f"{place('contracts', name, key)} {text}" for key, text in faults]
        if any(terms.banked[: max(0, len(terms.banked) - terms.make_up)]):
            found.notes.append(f"Of what {name} has banked, only the last {terms.make_up} can still be made up.")
        if terms.settle is None and (terms.carry_forward or (terms.make_up and not terms.banked)):
            found.notes.append(f"Contract {name} has no `settle`, so it has one window, and nothing to carry over to.")
    return Contracts(contracts)


def _take_above_cap(terms: Contract, periods: Periods) -> Iterator[tuple[str, str]]:
    if terms.rule == "exact":
        windows = windows_of(periods, terms.settle)
        for w in np.flatnonzero(windows.amounts(terms.max, np.inf) < windows.amounts(terms.take, 0.0))[:1]:
            where = "" if terms.settle is None else f" in {windows.describe(w)}"
            yield "max", f"is below the take{where}, which must be burned. Raise it."
