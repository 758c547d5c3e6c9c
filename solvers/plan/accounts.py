"""The fuel and the ledger as a linear program, joined to whatever uses the fuel."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

import numpy as np
from scipy.sparse import bmat, csr_matrix

from ...audit.fuel import split_fuel
from ...audit.ledger import ledger_of
from ...audit.schedule import FuelPrices, Schedule
from ...data.groups import Groups
from ...data.scales import usual_price
from ...data.study import Study
from ...models.linear.fuel import Fuel
from ...models.linear.operation import USE_SIZE
from ...models.linear.tableau import ABSENT, Tableau
from ..backends.mip import Program, Solution
from .ledger import Ledger

_USUAL_COST = 100.0  # of a MW for a period, as the solver has it


def program_of(tableau: Tableau, study: Study) -> Program:
    shifts, cost = tableau.shifts, tableau["cost"].astype(float)
    bounds = tableau["row_low"] - shifts, tableau["row_high"] - shifts, 1.0 * tableau["low"], 1.0 * tableau["high"]
    scale = _USUAL_COST / ((usual_price(study) or 1.0) * study.periods.hours.mean())
    return Program(cost, tableau.matrix, *bounds, np.zeros(len(cost), dtype=bool), tableau.constants.sum(), scale)


class Accounts:
    """Completes a tableau whose rows `uses` have what the units use. Its periods are the `groups` of the ledger's."""

    def __init__(
        self,
        ledger: Ledger,
        tableau: Tableau,
        uses: np.ndarray,
        periods: Study,
        groups: Groups,
        add: Callable[[Fuel], None] = lambda _: None,
    ) -> None:
        """`add` may put more into the tableau, once that has the fuel."""
        self.ledger, self._study, self._uses, self._hours = ledger, periods, uses, periods.periods.hours
        self._of_period, self.rows = groups.of_period, slice(len(tableau["row_low"]), None)  # which are its own
        self.links = links = tableau.rows(np.zeros(ledger.rates.shape), 0.0)  # by span and account
        spans = ledger.spans.of_period[groups.firsts]
        self.fuel = Fuel(tableau, periods, uses, links[spans], ledger.paid)
        add(self.fuel)
        self._own, own = program_of(tableau, periods), ledger.program({}, {})
        hours, size = np.broadcast_to(ledger.spans.hours[:, None], links.shape).ravel(), self._own.rows.shape
        linked = csr_matrix((-hours, (links.ravel(), ledger.rates.ravel())), (size[0], len(own.cost)))
        self._rows = bmat([[self._own.rows, linked], [None, own.rows]], "csr")
        self.windows = [[size[1] + group for group in choice] for choice in ledger.choices]
        self.is_lazy = np.r_[tableau["is_lazy"], np.zeros(len(own.row_low), dtype=bool)]
        self.softness = np.r_[tableau["softness"], np.full(len(own.row_low), len(self._hours))]
        self.softness[links] = 1 / self._hours.mean()
        self.ledger_rows = np.r_[links.ravel(), size[0] + np.arange(len(own.row_low))]
        self.constants, self.period_of_row = tableau.constants, tableau["period_of_row"]  # without the ledger's
        self.period_of_row[links] = groups.of_period[ledger.spans.firsts][:, None]
        self.period_of_column = np.r_[tableau["period_of_column"], groups.of_period[ledger.period_of_column]]

    def free(self, columns: np.ndarray) -> None:
        """Takes the bounds off some of the tableau's columns."""
        self._own.low[columns], self._own.high[columns] = -np.inf, np.inf

    def program(self, sizes: Mapping[str, float] | None = None, prices: Mapping[str, float] | None = None) -> Program:
        """The whole program, with these factors on some contracts' amounts and on their prices."""
        own, ledger, fuel = self._own, self.ledger.program(sizes or {}, prices or {}), self.fuel
        fields = ("cost", "row_low", "row_high", "low", "high", "integer")
        joined = {name: np.r_[getattr(own, name), getattr(ledger, name)] for name in fields}
        for name, size in (sizes or {}).items():
            joined["row_high"][fuel.rate_limits[name][fuel.rate_limits[name] != ABSENT]] *= size
        for name, factor in (prices or {}).items():
            for columns in fuel.outflows[name]:
                joined["cost"][columns] += (factor - 1) * self._hours * fuel.sizes[name] * fuel.prices[name]
        return replace(own, rows=self._rows, constant=own.constant + ledger.constant, **joined)

    def use_prices(self, solution: Solution) -> np.ndarray:
        """What one more unit of each use would cost, by period. Unburned fuel has that of its cheapest source."""
        assert solution.duals is not None
        own, prices = self._own, -solution.duals[self._uses]
        reduced = own.cost - own.rows.T @ solution.duals[: len(own.row_low)]
        for k, pool in enumerate(self._study.pools):
            per_draw = [
                self.fuel.sizes[name] * self._study.heat(name) * USE_SIZE / self._study.uses[k].size for name in pool
            ]
            prices[:, k] += np.min(
                [reduced[self.fuel.draws[pool, name]] / each for name, each in zip(pool, per_draw, strict=True)], axis=0
            )
        return prices * USE_SIZE / np.outer(self._study.periods.present_hours, [use.size for use in self._study.uses])

    def _flows(self, solution: Solution, columns: Iterable[np.ndarray], source: str) -> np.ndarray:
        """The sum of these rates of a source, in its own unit, by period of the whole study."""
        assert solution.x is not None
        return sum((solution.x[each] * self.fuel.sizes[source] for each in columns), 0 * self._hours).clip(0)[
            self._of_period
        ]

    def _by_period(self, series: list[np.ndarray]) -> np.ndarray:
        return np.reshape(series, (-1, len(self._of_period))).T

    def marginal_prices(self, solution: Solution) -> dict[str, FuelPrices]:
        assert solution.x is not None and solution.duals is not None
        fuel, duals = self.fuel, solution.duals
        lifted = [self._flows(solution, fuel.outflows[name], name) / fuel.sizes[name] for name in self._study.contracts]
        prices = self.ledger.prices(
            solution.x[len(self._own.cost) :], duals[len(self._own.row_low) :], self._by_period(lifted)
        )
        of_tanks = {name: -duals[rows] / fuel.sizes[name] for name, rows in fuel.tank_balances.items()}
        return prices | {name: FuelPrices(each / self._study.periods.discount) for name, each in of_tanks.items()}

    def account_of(self, contract: str, solution: Solution) -> tuple[float, float, float]:
        """What a solution burns on a contract, its bill, and its marginal price as a mean over time."""
        fuel, study, supply = self.fuel, self.ledger.study, self.ledger.study.supplies[contract]
        draws = [each for (_, name), each in fuel.draws.items() if name == contract]
        resales = [each for name, each in fuel.resales.items() if name == contract]
        burned, lifted, resold = (
            self._flows(solution, each, contract) for each in (draws, fuel.outflows[contract], resales)
        )
        prices, lengths = self.marginal_prices(solution)[contract].windows, supply.windows.length_h
        return (
            study.periods.hours @ burned,
            ledger_of(supply, lifted, resold).bill.sum(),
            np.nansum(prices * lengths) / lengths.sum(),
        )

    def with_fuel(self, schedule: Schedule, solution: Solution) -> Schedule:
        """The schedule with its fuel drawn, stored and sold on as in this solution, and with its marginal prices."""
        fuel, study = self.fuel, self._study
        weights = {key: self._flows(solution, [each], key[1]) * study.heat(key[1]) for key, each in fuel.draws.items()}
        return replace(
            schedule,
            drawn=split_fuel(study, schedule, weights),
            filled=self._by_period([self._flows(solution, [each], name) for (_, name), each in fuel.fills.items()]),
            resold=self._by_period([self._flows(solution, [each], name) for name, each in fuel.resales.items()]),
            marginal_price=self.marginal_prices(solution),
            use_prices=self.use_prices(solution),
        )
