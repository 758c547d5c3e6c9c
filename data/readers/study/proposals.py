"""The lines that `fmsg new` proposes for a user's own tables. Each guess is marked."""

import re
from collections.abc import Iterator

import numpy as np

from ...errors import InputError, listing
from ..tables.advice import columns_line, likely_columns, quoted
from ..tables.meanings import Known, times_of
from ..tables.numbers import decimal_mark, numbers_in
from ..tables.series import open_periods
from ..tables.table import Table, fold
from ..tables.zones import Sums, column_of_zones
from .spec import PeriodsSpec, UnitTableSpec
from .unit_headers import column_of_fuel_prices, guessed_unit_columns
from .unit_table import names_in, open_units

_MOST_SHOWN = 20


def periods_lines(file: str, known: Known) -> list[str]:
    """Those that follow `file` under [periods]."""
    table, spec = open_periods(PeriodsSpec(file=file), known, [])
    if spec.columns:
        lines = ["# GUESS: each row is a day, and its columns of hours are the load in MW."]
        return lines + list(_on_zones(table, spec.columns["period"], spec.columns["load_mw"]))
    columns = likely_columns(table, known)
    if not set(columns) - {"period"}:
        raise InputError(
            f"{file}: no column holds numbers that could be the load. Check that it has a header and, "
            "if it has a column an hour, that those cover the whole day."
        )
    values = [names[0] for ours, names in columns.items() if ours != "period"]
    return [*_with_guesses(table, columns), *_on_zones(table, times_of(table, spec), values)]


def _with_guesses(table: Table, columns: dict[str, list[str]]) -> Iterator[str]:
    yield columns_line(table, columns)
    for ours, names in columns.items():
        if names != [fold(ours)]:
            yield f"# GUESS: {ours} is {' and '.join(quoted(table.headers[name]) for name in names)}."
    used = {name for names in columns.values() for name in names}
    if others := [quoted(header) for name, header in table.headers.items() if name not in used]:
        yield f"# The table's other columns are not read: {listing(others, _MOST_SHOWN)}."


def _on_zones(table: Table, times: list[str], values: list[str]) -> Iterator[str]:
    name = column_of_zones(table, times, values) if times else None
    if name is None:
        return
    sums = Sums(table, times, [name])
    header, zones = quoted(table.headers[name]), listing(map(quoted, sums.zones), _MOST_SHOWN)
    if total := sums.total_among(_numbers(table, values[-1])):
        yield f"where = {{ {header} = {quoted(total)} }}  # GUESS: this is the total of the others among {zones}."
    else:
        yield f"sum_over = {header}  # GUESS: the rows for {zones} are added up. `where` chooses among them."


def _numbers(table: Table, name: str) -> np.ndarray:
    return numbers_in(table.columns[name], decimal_mark(table, [name]) or ".").numbers


class UnitsProposal:
    def __init__(self, file: str, has_network: bool) -> None:
        self._table = table = open_units(UnitTableSpec(file=file), [])
        self._columns = guessed_unit_columns(table)
        self._has_network = has_network
        if not has_network:
            self._columns = {key: each for key, each in self._columns.items() if not re.match("bus$|q_m", key)}
            if "p_max_mw" not in self._columns:
                headers = listing(table.headers.values(), _MOST_SHOWN)
                raise InputError(f"{file}: none of {headers} looks like the units' size. Call that column p_max_mw.")
        self.names = self._texts("name")

    def _texts(self, key: str) -> list[str]:
        return self._table.texts(*self._columns[key]) if key in self._columns else [""] * len(self._table.rows)

    def _figures(self, key: str) -> np.ndarray:
        """NaN where there is none."""
        names = self._columns.get(key)
        return _numbers(self._table, names[0]) if names else np.full(len(self.names), np.nan)

    def table_lines(self) -> list[str]:
        """Those that follow `file` under [unit_table]."""
        return list(_with_guesses(self._table, self._columns))

    def further_lines(self) -> list[str]:
        """What the table lacks for a study: contracts for its heat rates, costs, and leave to stop."""
        units, contracts = [], dict[str, list[float]]()
        rates, leasts, costs = map(self._figures, ("heat_rate", "p_min_mw", "cost_per_mwh"))
        texts = zip(*map(self._texts, ("name", "group", "contract", "cost")), strict=True)
        for i, ((name, group, contract, cost), price) in enumerate(zip(texts, self._fuel_prices(), strict=True)):
            keys, mark = [], "GUESS"
            if rates[i] > 0 and not contract:
                contract = re.sub("[,;]", "", group) or "fuel"
                keys.append(f"contract = {quoted(contract)}")
            for each in names_in(contract):
                contracts.setdefault(each, []).append(price)
            if leasts[i] > 0 and "on" not in self._columns:
                keys.append('on = "auto"')
            if np.isnan(costs[i]) and not (contract or cost or self._has_network):
                mark = "FILL IN its cost_per_mwh, which the table lacks"
            if keys or mark != "GUESS":
                units.append(f"{quoted(name)} = {{ {', '.join(keys)} }}  # {mark}")
        if units:
            units = ["", '[units]  # on = "auto" lets the solver stop a unit; a heat rate needs a contract', *units]
        return [*units, *(line for name, prices in contracts.items() for line in _contract(name, prices))]

    def _fuel_prices(self) -> np.ndarray:
        name = column_of_fuel_prices(self._table)
        return _numbers(self._table, name) if name else np.full(len(self.names), np.nan)


def _contract(name: str, prices: list[float]) -> list[str]:
    price = "# price = ?  # FILL IN: currency for each unit of fuel, in the measure of the heat rates"
    if stated := [each for each in prices if not np.isnan(each)]:
        price = f"price = {np.mean(stated):.10g}  # GUESS: the mean of its units' fuel prices"
    return ["", f"[contracts.{quoted(name)}]", price, "# take = 1000  # paid for, burned or not"]
