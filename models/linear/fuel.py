"""Where the fuel comes from in each period, as a linear model: draws, pipelines, tanks and resale, and what is emitted.

It states the families of `fuel.py`, `tanks.py` and the first line of `emissions.py`. The ledger has the rest.
"""

from math import inf

import numpy as np

from ...data.study import Study
from ...data.tanks import most_per_hour
from .operation import USE_SIZE
from .tableau import ABSENT, Tableau


class Fuel:
    """The attributes are columns or rows, by period. A rate of 1 stands for its source's `sizes`."""

    def __init__(
        self, tableau: Tableau, study: Study, uses: np.ndarray, accounts: np.ndarray, paid: np.ndarray
    ) -> None:
        """`uses` are the rows from which each use is to be taken off.

        `accounts` are the rows, by period, in which each contract's lifting and each emission add up. `paid` is the
        price of each contract that the ledger charges, so that only the rest of its present value is a cost here.
        """
        self._tableau, self._study, self._hours = tableau, study, study.periods.hours
        self.sizes = {name: study.usual_rate(name) / USE_SIZE for name in study.sources}
        self._accounts = dict(zip([*study.contracts], accounts.T, strict=False))
        self._emitted = accounts[:, len(study.contracts) :]
        self._discount = discount = study.periods.discount
        self.prices = {c: discount * study.fuel_prices(c) - each for c, each in zip(study.contracts, paid, strict=True)}
        self.outflows: dict[str, list[np.ndarray]] = {name: [] for name in study.sources}
        self.draws = {
            (pool, name): self._draw(name, uses[:, k], study.uses[k].size, -inf if len(pool) == 1 else 0.0)
            for k, pool in enumerate(study.pools)
            for name in pool
        }
        self.fills = {(tank, name): self._fill(tank, name) for tank, name in study.fillings}
        self.resales = {name: self._resale(name) for name in study.resales}
        self.rate_limits = {name: self._limit(self.outflows[name], name) for name in study.sources}
        self.nominations = {name: self._nominate(name) for name in study.contracts}
        self.levels: list[np.ndarray] = []  # of the tanks
        self.tank_balances = {name: self._tank(name) for name in study.tanks}
        for n, use in enumerate(study.uses[len(study.pools) :]):
            prices = study.periods.present_hours * study.periods.emission_price[:, n]
            made = tableau.columns(-inf, inf, prices * use.size / USE_SIZE)
            tableau.add(uses[:, len(study.pools) + n], made, -1.0)
            tableau.add(self._emitted[:, n], made, self._hours)

    def _outflow(self, source: str, low: float, high: float, price: np.ndarray | float) -> np.ndarray:
        """New columns for fuel that is taken from a source, at this price beyond its own."""
        cost = self._hours * self.sizes[source] * (self._discount * price + self.prices.get(source, 0.0))
        columns = self._tableau.columns(low, high, cost)
        self._tableau.add(self._accounts.get(source, ABSENT), columns, self._hours)
        self.outflows[source].append(columns)
        return columns

    def _draw(self, source: str, rows: np.ndarray, size_of_use: float, low: float) -> np.ndarray:
        study, size = self._study, self.sizes[source]
        emits = np.array([study.sources[source].emits.get(name, 0.0) for name in study.emissions])
        columns = self._outflow(source, low, inf, study.periods.emission_price @ emits)
        self._tableau.add(rows, columns, -size * study.heat(source) * USE_SIZE / size_of_use)
        per_rate = size * emits * USE_SIZE / np.array([use.size for use in study.uses[len(study.pools) :]])
        self._tableau.add(self._emitted, columns[:, None], np.outer(self._hours, per_rate))
        return columns

    def _fill(self, tank: str, contract: str) -> np.ndarray:
        terms = self._study.tanks[tank]
        return self._outflow(contract, 0.0, inf, terms.fill_cost * terms.gain_from(self._study.contracts[contract]))

    def _resale(self, contract: str) -> np.ndarray:
        terms, k = self._study.contracts[contract], list(self._study.contracts).index(contract)
        price = self._study.periods.resale_price[:, k] if terms.resale_price is None else terms.resale_price
        most = inf if terms.resale_per_hour is None else terms.resale_per_hour / self.sizes[contract]
        return self._outflow(contract, 0.0, most, -price)

    def _limit(self, flows: list[np.ndarray], source: str) -> np.ndarray:
        most = most_per_hour(self._study.sources[source]) / self.sizes[source]
        rows = self._tableau.rows(-inf, most, np.full(len(self._hours), bool(flows) and most < inf), 1.0)
        self._tableau.add(rows, np.reshape(flows, (-1, len(rows))).astype(int))
        return rows

    def _nominate(self, contract: str) -> np.ndarray:
        rates = self._study.nominated(contract) / self.sizes[contract]
        rows = self._tableau.rows(rates, rates, ~np.isnan(rates), 1.0)
        self._tableau.add(rows, np.reshape(self.outflows[contract], (-1, len(rows))).astype(int))
        return rows

    def _tank(self, name: str) -> np.ndarray:
        tableau, study, tank, size = self._tableau, self._study, self._study.tanks[name], self.sizes[name]
        least = np.r_[np.full(len(self._hours) - 1, tank.min), tank.least_at_the_end]
        levels, arriving = tableau.columns(least / size, tank.max / size), study.deliveries(name) / size
        self.levels.append(levels)
        balances = tableau.rows(arriving, arriving, softness=1 / self._hours.mean())
        tableau.add(balances, levels)
        tableau.add(balances[1:], levels[:-1], -tank.kept(self._hours[1:]))
        tableau.shift(balances[0], -tank.kept(self._hours[0]) * tank.initial / size)
        for draws in self.outflows[name]:
            tableau.add(balances, draws, self._hours)
        is_limited = np.full(len(levels), bool(tank.contract) and tank.fill_per_hour is not None)
        rates = tableau.rows(-inf, (tank.fill_per_hour or 0.0) / size, is_limited, 1.0)
        for contract in tank.contract or ():
            gain = self.sizes[contract] * tank.gain_from(study.contracts[contract]) / size
            tableau.add(balances, self.fills[name, contract], -gain * self._hours)
            tableau.add(rates, self.fills[name, contract], gain)
        return balances
