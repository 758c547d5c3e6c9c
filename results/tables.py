"""A result's content as tidy pandas tables."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..data.on_demand import pd
from .bills import has_ledger, only_burns
from .budget import budget_columns
from .document import Document

TABLES = (
    "periods",
    "units",
    "buses",
    "branches",
    "contracts",
    "windows",
    "lifting",
    "tanks",
    "emissions",
    "reserves",
    "storage",
    "budget",
    "calendar",
    "binding",
    "diagnosis",
    "trace",
)

_LIFTING = {"burned_by_period": "burned", "lifted_by_period": "lifted", "resold": "resold"}  # of a contract
_NESTED = (*_LIFTING, "bill_with_no_take", "bill_lines", "residue", "windows", "limits", "tiers", "index")
_NOT_BY_PERIOD = (
    "total",
    "cost",
    "unit",
    "limits",
    "min",
    "max",
    "initial",
    "residue",
    "maintenance",
)  # of an emission or a tank
_ELEMENT = {
    "units": "unit",
    "buses": "bus",
    "branches": "branch",
    "reserves": "reserve",
    "storage": "store",
    "emissions": "emission",
    "tanks": "tank",
    "lifting": "contract",
}


def table_of(document: Document, name: str) -> pd.DataFrame:
    periods = document.get("periods", {})
    numbers = pd.RangeIndex(1, len(periods.get("hours", [])) + 1, name="period")
    if name == "periods":
        return pd.DataFrame(periods, index=numbers)
    if name == "contracts":
        rows = {c: {k: v for k, v in terms.items() if k not in _NESTED} for c, terms in document.get(name, {}).items()}
        return pd.DataFrame(list(rows.values()), index=pd.Index(list(rows), name="contract"))
    if name == "windows":
        return _windows(document)
    if name == "budget" and name in document:
        return pd.DataFrame(budget_columns(document), pd.Index(document[name]["month"], name="month"))
    if name not in _ELEMENT:
        return pd.DataFrame(document.get(name, []))
    return next(parts_of(document, name, np.inf))


def parts_of(document: Document, name: str, most_rows: float) -> Iterator[pd.DataFrame]:
    """A table by element and period, a few elements at a time. All parts have the same columns."""
    if name not in _ELEMENT:
        yield table_of(document, name)
        return
    numbers = pd.RangeIndex(1, len(document.get("periods", {}).get("hours", [])) + 1)
    elements = [
        (int(key) if name == "buses" else key, _flattened(each)) for key, each in _series_of(document, name).items()
    ]
    absent = np.full(len(numbers), np.nan)
    keys = dict.fromkeys(key for _, series in elements for key in series)
    kinds = {key: np.result_type(*{np.asarray(each.get(key, absent)).dtype for _, each in elements}) for key in keys}
    step = int(np.clip(most_rows / max(len(numbers), 1), 1, len(elements) + 1))
    for first in range(0, max(len(elements), 1), step):
        part = dict(elements[first : first + step])
        index = pd.MultiIndex.from_product([list(part), numbers], names=[_ELEMENT[name], "period"])
        columns = {key: [each.get(key, absent) for each in part.values()] for key in keys}
        yield pd.DataFrame({key: np.concatenate(each, dtype=kinds[key]) for key, each in columns.items()}, index)


def _series_of(document: Document, name: str) -> Document:
    if name != "lifting":
        return document.get(name, {})
    contracts = document.get("contracts", {}).items()
    return {each: {title: own[key] for key, title in _LIFTING.items() if key in own} for each, own in contracts}


def has_table(document: Document, name: str) -> bool:
    if name == "windows":
        return any(map(has_ledger, document.get("contracts", {}).values()))
    if name == "lifting":
        return not all(map(only_burns, document.get("contracts", {}).values()))
    return bool(document.get(name))


def _flattened(series: Document) -> Document:
    """What is kept by contract or by reserve gets a column for each, such as drawn.gas."""
    flat: Document = {}
    for key, values in ((key, values) for key, values in series.items() if key not in _NOT_BY_PERIOD):
        flat |= {f"{key}.{name}": each for name, each in values.items()} if isinstance(values, dict) else {key: values}
    return flat


def _windows(document: Document) -> pd.DataFrame:
    ledgers = {
        name: pd.DataFrame(terms["windows"], pd.RangeIndex(1, len(terms["windows"]["start"]) + 1))
        for name, terms in document.get("contracts", {}).items()
        if "windows" in terms
    }
    return pd.concat(ledgers, names=["contract", "window"]) if ledgers else pd.DataFrame()


def spans(periods: list[int], most: int = 6, with_noun: bool = False) -> str:
    """'1-3, 7', or for a long list only its length."""
    runs = np.split(np.array(periods), np.flatnonzero(np.diff(periods) != 1) + 1) if periods else []
    if len(runs) > most:
        return f"{len(periods):,} periods"
    text = ", ".join(f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
    noun = "period" if len(periods) == 1 else "periods"
    return f"{noun} {text}" if with_noun else text
