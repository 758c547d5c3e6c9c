"""The ledger as a linear program, read from the Pyomo model that states it."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix, diags, vstack

from ...audit.schedule import FuelPrices
from ...data.groups import Groups
from ...data.study import Study
from ...data.supplies import Supply
from ...models.components import entries
from ...models.contracts import window_choices
from ...models.ledger import build_ledger
from ...models.linear.operation import USE_SIZE
from ..backends.linear import LinearModel
from ..backends.mip import Program
from ..dispatch.fuel_out import read_fuel_prices

_SAME_SHARE = 1e-9  # of a period that lies in a window
_CLAUSES = {
    "contract_take": "take",
    "contract_cap": "max",
    "contract_threshold": "make_up_above",
    "contract_limit": "limits",
    "contract_tier": "tiers",
    "tier_hull": "the chord of tiers",
    "bank_limit": "banked",
    "credit_limit": "credited",
    "emission_limit": "limits",
}


class Term(NamedTuple):
    """What a row of the ledger states."""

    account: str  # a contract or an emission
    clause: str
    entry: int  # of its limits or tiers, from 1; or else 0
    window: int  # from 1


def spans_of(study: Study, most_windows: float = np.inf) -> Groups:
    """The runs of periods that lie in the same windows of every contract and cap that has no more than so many."""
    windows = [supply.windows for supply in study.supplies.values()]
    windows += [band.windows for supply in study.supplies.values() for band in supply.bands]
    windows += [cap.windows for each in study.pollutants.values() for cap in each.caps]
    hours, windows = study.periods.hours, [each for each in windows if len(each) <= most_windows]
    shares = (vstack([csr_matrix(hours[None]), *(each.hours for each in windows)]) @ diags(1 / hours)).tocsc()
    changes = np.ravel(abs(shares[:, 1:] - shares[:, :-1]).sum(axis=0)) > _SAME_SHARE
    for terms in study.contracts.values():
        changes |= np.diff(terms.origin.covers(study.periods))
    return Groups(np.r_[0, np.cumsum(changes)], hours)


class Ledger:
    """`rates` has the columns of the mean rates, by span: what is lifted on each contract, and then each emission.

    Each of `choices` is two groups of columns, of which one must be all 0.
    """

    def __init__(self, study: Study, spans: Groups | None = None) -> None:
        self.study, self.spans = study, spans or spans_of(study)
        sizes = [*map(study.usual_rate, study.contracts), *(use.size for use in study.uses[len(study.pools) :])]
        self.sizes = np.array(sizes) / USE_SIZE  # for which a rate of 1 stands
        self._model = m = build_ledger(study, self.spans, self.sizes)
        self.supplies: dict[str, Supply] = m.supplies  # by span, at the prices that are `paid`
        self._linear = linear = LinearModel(m)
        self.rates = linear.columns_of(m.rate.values()).reshape(len(self.spans), -1)
        self.choices = [[linear.columns_of(group) for group in each.groups] for each in window_choices(m, m.supplies)]
        self.paid = np.array([supply.price[0] for supply in study.supplies.values()])
        rows = linear.program().rows
        span = np.zeros(rows.shape[1])
        span[self.rates] = np.arange(len(self.spans))[:, None]
        if rows.nnz:  # any other column belongs to the last span with which it shares a row
            pattern = csr_matrix(rows != 0)
            of_others = pattern.multiply(pattern.multiply(span).max(axis=1).toarray()).max(axis=0).toarray().ravel()
            span = np.where(np.isin(np.arange(len(span)), self.rates), span, of_others)
        self.period_of_column = self.spans.firsts[span.astype(int)]
        largest = abs(rows).max(axis=1).toarray().ravel() if rows.shape[0] else np.zeros(0)
        self._factors = USE_SIZE / np.where(
            largest > 0, largest, 1.0
        )  # so that HiGHS's tolerance is inside the audit's

    def program(self, sizes: Mapping[str, float], prices: Mapping[str, float]) -> Program:
        """The program with these factors on some contracts' amounts, of at most 1, and on their prices."""
        for name in self.study.contracts:
            self._model.size_factor[name], self._model.price_factor[name] = sizes.get(name, 1.0), prices.get(name, 1.0)
        program, factors = self._linear.program(), self._factors
        rows = csr_matrix(program.rows.multiply(factors[:, None]))
        return replace(program, rows=rows, row_low=factors * program.row_low, row_high=factors * program.row_high)

    @property
    def moves(self) -> dict[tuple[str, int, int], int]:
        """The column of each of `models/make_up.py`'s, by contract, the window that gives and the one that receives."""
        return dict(zip(self._model.move, self._linear.columns_of(self._model.move.values()).tolist(), strict=True))

    @cached_property
    def names(self) -> list[str]:
        """Of the columns' variables."""
        return [each.name for each in self._linear.variables]

    @property
    def terms(self) -> list[Term]:
        """By row."""
        terms = {}
        for component, clause in _CLAUSES.items():
            rows = entries(self._model, component)
            for key, row in zip(rows, self._linear.rows_of(rows.values()).tolist(), strict=True):
                name, *numbers = key if isinstance(key, tuple) else (key, 1)
                terms[row] = Term(name, clause, numbers[0] if len(numbers) > 1 else 0, numbers[-1])
        return [terms[row] for row in range(len(self._factors))]

    def prices(self, x: np.ndarray, duals: np.ndarray, lifted: np.ndarray) -> dict[str, FuelPrices]:
        """The marginal prices of the contracts and the caps. `lifted` is by period and contract."""
        self._linear.write(x)
        weights, own = lifted.clip(0) + 1e-5 * USE_SIZE, np.r_[duals * self._factors, 0.0]
        by_period = np.reshape([supply.price for supply in self.study.supplies.values()], (-1, len(lifted))).T
        means = (self.spans.mean(weights * by_period) / self.spans.mean(weights)).T
        supplies = {c: replace(each, price=means[k]) for k, (c, each) in enumerate(self._model.supplies.items())}
        return read_fuel_prices(self._model, self.study, supplies, lambda rows: own[self._linear.rows_of(rows)])
