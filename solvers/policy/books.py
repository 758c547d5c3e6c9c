"""The ledger, cut into stages. A row that is still open at a stage's end is a state: its sum so far is carried on.

A move of make-up or credit belongs to the stage in which the later of its windows closes. What a row lacks or exceeds
is paid in the stage of the row's last column. So no stage needs to know a later one.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_matrix

from ...audit.ledger import moves_of
from ...data.scenarios import at_sizes
from ...data.supplies import Supply
from ...data.windows import Windows
from ...models.linear.operation import USE_SIZE
from ...models.make_up import move_size
from ..plan.ledger import Ledger, Term

_LEGAL = 1e-6  # of a take: moves that exceed the true ones by less are the solver's error


class Books:
    """An *account* is a contract or an emission. Stages count from 0."""

    def __init__(self, ledger: Ledger, stage_of: np.ndarray) -> None:
        self.ledger, self._stage_of, study = ledger, stage_of, ledger.study
        self.accounts, self.terms, self.moves = [*study.contracts, *study.emissions], ledger.terms, ledger.moves
        self.program, self.of_span = ledger.program({}, {}), stage_of[ledger.spans.firsts]
        self._closes = {name: self._last_stages(each.windows) for name, each in study.supplies.items()}
        stage, self.amounts = np.full(len(self.program.cost), -1), np.zeros(len(self.program.cost))  # of 1 in a column
        stage[ledger.rates], self.amounts[ledger.rates] = (
            self.of_span[:, None],
            np.outer(ledger.spans.hours, ledger.sizes),
        )
        for (name, *windows), column in self.moves.items():
            stage[column] = self._closes[name][min(max(windows), len(self._closes[name])) - 1]
            self.amounts[column] = move_size(ledger.supplies[name])
        entries, count = self.program.rows.tocoo(), len(self.terms)
        self.first, self.last, self.per_amount = np.full(count, stage_of[-1]), np.zeros(count, int), np.zeros(count)
        row, column, value = (each[stage[entries.col] >= 0] for each in (entries.row, entries.col, entries.data))
        np.minimum.at(self.first, row, stage[column])
        np.maximum.at(self.last, row, stage[column])
        np.maximum.at(self.per_amount, row, np.abs(value) / self.amounts[column])
        is_slack = stage[entries.col] < 0
        stage[entries.col[is_slack]] = self.last[entries.row[is_slack]]
        self.of_column = stage.clip(0)
        is_emitted = np.array([each.account in study.emissions for each in self.terms], dtype=bool)
        self.is_excess = np.isin(np.arange(len(stage)), entries.col[is_slack & is_emitted[entries.row]])
        self._signed: dict[tuple[float, ...], dict[str, Supply]] = {}

    def _last_stages(self, windows: Windows) -> np.ndarray:
        return np.maximum.accumulate(
            [self._stage_of[windows.periods_in(w)].max(initial=0) for w in range(len(windows))]
        )

    def open_after(self, stage: int) -> np.ndarray:
        return np.flatnonzero((self.first <= stage) & (stage < self.last))

    def usual_amounts(self, rows: np.ndarray) -> np.ndarray:
        """About the most that these rows add up to, in their accounts' units."""
        program, usual = self.program, np.zeros(len(self.amounts))
        usual[self.ledger.rates] = USE_SIZE
        bounds = np.nan_to_num(np.abs([program.row_low[rows], program.row_high[rows]]), posinf=0.0).max(axis=0)
        return np.maximum(abs(program.rows[rows]) @ usual, bounds) / self.per_amount[rows]

    def windows_of(self, term: Term) -> Windows:
        study = self.ledger.study
        if term.account in study.emissions:
            return study.pollutants[term.account].caps[term.entry - 1].windows
        supply = study.supplies[term.account]
        return supply.bands[term.entry - 1].windows if term.clause == "limits" else supply.windows

    def of_lifting(self, stage: int) -> csr_matrix:
        """By row and account: what a rate of 1 more, all through a stage, adds to the windows that hold all of it."""
        in_it, is_long = 1.0 * (self._stage_of == stage), dict[tuple[str, str, int], bool]()
        for term in (each for each in self.terms if each[:3] not in is_long):
            is_long[term[:3]] = int(np.count_nonzero(self.windows_of(term).hours @ in_it)) <= 1
        columns = self.ledger.rates[self.of_span == stage]
        accounts = np.broadcast_to(np.arange(len(self.accounts)), columns.shape)
        sums = csr_matrix(
            (np.ones(columns.size), (columns.ravel(), accounts.ravel())), (len(self.amounts), len(self.accounts))
        )
        kept = np.array([is_long[each[:3]] for each in self.terms], dtype=float)
        return csr_matrix((self.program.rows @ sums).multiply(kept[:, None]))

    def supplies_at(self, factors: Mapping[str, float]) -> dict[str, Supply]:
        """By span, with these factors on some contracts' amounts."""
        if factors and (key := tuple(factors.values())) not in self._signed:
            study = at_sizes(replace(self.ledger.study, sizes={}), factors)
            self._signed[key] = Ledger(study, self.ledger.spans).supplies
        return self._signed[tuple(factors.values())] if factors else self.ledger.supplies

    def rates_of(self, columns: np.ndarray) -> np.ndarray:
        """By span and account, in its unit for an hour. The ledger's `columns` may be by path too."""
        return columns[..., self.ledger.rates] * self.ledger.sizes

    def settled(self, columns: np.ndarray, stage: int, factors: Mapping[str, float]) -> np.ndarray:
        """These columns with the moves that the contracts really make of their rates, up to this stage's end."""
        true, rates = columns.copy(), self.rates_of(columns)
        true[list(self.moves.values())] = 0.0
        for k, (name, supply) in enumerate(self.supplies_at(factors).items()):
            if supply.terms.rule == "take-or-pay" and supply.pairs_of_windows:
                lifted = (supply.windows.hours @ rates[:, k])[self._closes[name] <= stage]
                for (giver, other), amount in moves_of(supply, lifted).items():
                    column = self.moves[name, giver + 1, other + 1]
                    true[column] = amount / self.amounts[column]
        return true

    def moves_too_much(self, columns: np.ndarray, true: np.ndarray) -> bool:
        """Whether the relaxation has passed a bank on beyond its expiry, or made it up from under the threshold."""
        return bool((columns - true).sum() > _LEGAL)
