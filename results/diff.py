"""Two results side by side."""

from __future__ import annotations

import os
from pathlib import Path

import numpy as np

from ..audit.findings import decimals_for
from ..data.errors import InputError
from ..data.on_demand import pd
from .budget import budget_columns, costs_of
from .document import Document
from .export import write_csv
from .folders import write_outputs
from .result import Result, load_result
from .summary import columns, printable

Pairs = dict[str, tuple[float, float]]  # by line: the first result's figure, and the second's

_NOTICED = 1e-7  # of the greatest figure in a table


class Diff:
    """What `fmsg.diff` returns. Each table has the columns `a`, `b` and `change`, which is b less a."""

    def __init__(self, a: Document, b: Document) -> None:
        self._names, self._currency = (a.get("name", "a"), b.get("name", "b")), a.get("currency", "")
        self._totals: tuple[float, float] = a["total_cost"], b["total_cost"]
        if "budget" not in a or "budget" not in b:  # so that both are split alike
            a, b = ({key: each for key, each in own.items() if key != "budget"} for own in (a, b))
        self._pairs = {name: _paired(of(a), of(b)) for name, of in _FIGURES.items()}
        self.change = self._totals[1] - self._totals[0]
        self.costs, self.fuel, self.energy, self.months = (
            self._table(name) for name in ("costs", "fuel", "energy", "months")
        )
        self.fuel_by_month, self.energy_by_month = self._table("fuel_by_month"), self._table("energy_by_month")

    def _table(self, name: str) -> pd.DataFrame:
        table = pd.DataFrame(
            list(self._pairs[name].values()), pd.Index(list(self._pairs[name]), name="line"), ["a", "b"]
        )
        return table.assign(change=table["b"] - table["a"])

    def _answer(self) -> str:
        digits = decimals_for(max(map(abs, self._totals)))
        first, second, change = (f"{each:z,.{digits}f} {self._currency}" for each in (*self._totals, abs(self.change)))
        how = "the same as" if first == second else f"{change} {'more' if self.change > 0 else 'less'} than"
        return f"B costs {how} A: {second} against {first}."

    def _rows(self) -> dict[str, list[list[str]]]:
        """By title. Of the tables by month, only the lines that change."""
        tables: dict[str, list[list[str]]] = {}
        for name, title in _TITLES.items():
            pairs = self._pairs[name] | ({"Total": self._totals} if name == "costs" else {})
            largest = np.abs(list(pairs.values())).max(initial=0.0)
            digits, least = decimals_for(largest), _NOTICED * largest
            shown = {
                line: (a, b)
                for line, (a, b) in pairs.items()
                if (abs(b - a) if "month" in name else max(abs(a), abs(b))) > least
            }
            rows = [
                [line, f"{a:z,.{digits}f}", f"{b:z,.{digits}f}", f"{b - a:+z,.{digits}f}"]
                for line, (a, b) in shown.items()
            ]
            tables |= {title.format(self._currency): [["", "A", "B", "Change"], *rows]} if rows else {}
        return tables

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write diff.html, and all the tables in diff.csv."""
        tables = pd.concat({name: self._table(name) for name in self._pairs}, names=["table"]).reset_index()
        page = self._page(is_whole=True)
        write_outputs(
            Path(folder),
            {
                "diff.html": lambda path: path.write_text(page, "utf-8"),
                "diff.csv": lambda path: write_csv(tables, path),
            },
            True,
        )

    def _page(self, is_whole: bool) -> str:
        from .pages import page  # here, as matplotlib is slow to import

        return page(
            "diff.html",
            page=is_whole,
            title="Two results side by side",
            names=self._names,
            answer=self._answer(),
            tables=self._rows(),
        )

    def _repr_html_(self) -> str:
        return self._page(is_whole=False)

    def __repr__(self) -> str:
        lines = [self._answer(), f"  A  {self._names[0]}", f"  B  {self._names[1]}"]
        for title, rows in list(self._rows().items())[:4]:
            lines += ["", title, *columns(rows)]
        return printable("\n".join(lines))


def _paired(a: dict[str, float], b: dict[str, float]) -> Pairs:
    return {line: (float(a.get(line, 0.0)), float(b.get(line, 0.0))) for line in a | b}


def _fuel(document: Document) -> dict[str, float]:
    contracts = document.get("contracts", {}).items()
    return {f"{name} ({each.get('unit', 'units')})": each.get("lifted", each["burned"]) for name, each in contracts}


def _energy(document: Document) -> dict[str, float]:
    if "budget" in document:
        return {name: float(np.sum(each)) for name, each in document["budget"]["energy_mwh"].items()}
    return {name: float(np.dot(document["periods"]["hours"], each["p_mw"])) for name, each in document["units"].items()}


def _months(document: Document) -> dict[str, float]:
    if "budget" not in document:
        return {}
    return dict(zip(document["budget"]["month"], budget_columns(document)["total_cost"].tolist(), strict=True))


def _by_month(document: Document, key: str) -> dict[str, float]:
    budget = document.get("budget", {key: {}})
    return {f"{month} {name}": own[n] for name, own in budget[key].items() for n, month in enumerate(budget["month"])}


_FIGURES = {
    "costs": costs_of,
    "fuel": _fuel,
    "energy": _energy,
    "months": _months,
    "fuel_by_month": lambda document: _by_month(document, "lifted"),
    "energy_by_month": lambda document: _by_month(document, "energy_mwh"),
}
_TITLES = {
    "costs": "The whole system's cost ({})",
    "fuel": "Fuel lifted",
    "energy": "Energy (MWh)",
    "months": "Cost by month ({})",
    "fuel_by_month": "Fuel lifted by month",
    "energy_by_month": "Energy by month (MWh)",
}


def diff(a: Result | str | os.PathLike[str], b: Result | str | os.PathLike[str]) -> Diff:
    """What changes from one result to another: in cost, in lines that add up to that, and in fuel and energy."""
    documents = [(each if isinstance(each, Result) else load_result(each))._document for each in (a, b)]
    for given, document in zip((a, b), documents, strict=True):
        if document.get("total_cost") is None:
            name = "A result" if isinstance(given, Result) else os.fspath(given)
            raise InputError(f"{name}: its status is {document['status']}, and it holds no schedule to compare.")
    if len(currencies := list(dict.fromkeys(each.get("currency", "$") for each in documents))) > 1:
        raise InputError(
            f"One result is in {currencies[0]} and the other in {currencies[1]}. Compare two in one currency."
        )
    return Diff(*documents)
