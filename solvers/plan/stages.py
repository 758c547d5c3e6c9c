"""A start for a long linear program, from its stages. The simplex method's time grows as the square of the periods.

A *stage* is a span of time. Its *state* is the rows that it shares with other stages, such as a tank's balance in its
first period or a month's take. Each stage is solved alone with prices on those rows, which is their Lagrangian
relaxation. Together the stages' bases are then dual feasible, so the dual simplex method only has to make the shared
rows hold. Stages are nested, so that most of that is done in small programs too.

The prices bear on the time alone. The answer and its duals are those of the whole program.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.sparse import csr_matrix

from ..backends.budget import Budget
from ..backends.lp import AT_LEAST, AT_MOST, BASIC, Basis, Lazy, Lp, Separation, Sums
from ..parallel.forks import on_all_cores

SMALL = 8000  # columns, of which the time for each is least
SHORT = (
    24  # periods, such as a day of hours. A price says too little of a store for a shorter stage to be near its part
)
_PARTS = 8  # of a stage: more nesting would spend on loading what it saves on pivots


@dataclass(frozen=True)
class Stage:
    lazy: Lazy
    period: np.ndarray  # by column
    duals: np.ndarray  # by row: about what they will be, where that is known
    edges: np.ndarray  # by period: how well it suits the start of a stage

    def start(self, budget: Budget, is_shared: bool = True) -> Basis | None:
        """A basis from the parts, side by side if the work `is_shared`. None if it is small, or one has no optimum."""
        rows, part = self.lazy.program.rows, np.searchsorted(self._cuts(), self.period, "right")
        if not part.any():
            return None
        has_entries, of_row = np.diff(rows.indptr) > 0, np.zeros(rows.shape[0], dtype=int)
        first, last = (
            each.reduceat(part[rows.indices], rows.indptr[:-1][has_entries]) for each in (np.minimum, np.maximum)
        )
        of_row[has_entries] = np.where(first == last, first, -1)
        shared = np.flatnonzero((of_row < 0) & ~self.lazy.is_lazy)
        duals, sums = self.duals[shared], self.lazy.alone(shared)
        duals = np.where(np.isfinite(np.where(duals > 0, sums.low, sums.high)), duals, 0.0)
        cost = self.lazy.program.cost - rows[shared].T @ duals
        places = [(np.flatnonzero(of_row == n), np.flatnonzero(part == n)) for n in np.unique(part)]
        calls = [partial(self._solved_part, *each, cost, budget) for each in places]
        solved = list(on_all_cores(calls, budget) if is_shared else (call() for call in calls))
        if len(bases := [each for each in solved if each]) < len(solved):
            return None
        columns = np.zeros(len(part), dtype=int)
        columns[np.concatenate([own for _, own in places])] = np.concatenate([each.columns for each in bases])
        statuses = np.select([duals > 0, duals < 0], [AT_LEAST, AT_MOST], BASIC)
        bases.append(Basis(columns, sums, statuses, duals))
        by_row = (np.concatenate([getattr(each, name) for each in bases]) for name in ("rows", "duals"))
        return Basis(columns, Sums.joined([each.sums for each in bases]), *by_row)

    def _cuts(self) -> np.ndarray:
        """The first period of each part but the first."""
        first, last = self.period.min(initial=self.period.max(initial=0)), self.period.max(initial=0)
        leaves = min(len(self.period) / SMALL, (last - first) / SHORT)
        count = round(leaves ** (1 / np.ceil(np.log(leaves) / np.log(_PARTS)))) if leaves > 2 else 1
        reach = int((last - first) / count / 2.5)
        near = np.linspace(first, last + 1, count + 1)[1:-1, None].astype(int) + np.arange(-reach, reach + 1)
        nearness = -1e-9 * np.abs(np.arange(-reach, reach + 1))
        return near[np.arange(len(near)), (self.edges[near] + nearness).argmax(axis=1)]

    def _solved_part(self, rows: np.ndarray, columns: np.ndarray, cost: np.ndarray, budget: Budget) -> Basis | None:
        whole, height = self.lazy, len(self.duals)
        separate = whole.separate and partial(_separated, whole.separate, rows, height)
        lazy = Lazy(
            replace(whole.program, cost=cost).part(rows, columns), whole.is_lazy[rows], whole.penalties[rows], separate
        )
        lp = Lp(lazy, Stage(lazy, self.period[columns], self.duals[rows], self.edges).start(budget, is_shared=False))
        if lp.solve(budget).x is None:
            return None
        basis = lp.basis
        own, keys = basis.sums.weights, basis.sums.keys
        weights = csr_matrix((own.data, rows[own.indices], own.indptr), (len(keys), height))
        return replace(
            basis, sums=replace(basis.sums, weights=weights, keys=np.where(keys < 0, keys, rows[keys.clip(0)]))
        )


def _separated(
    separate: Separation, rows: np.ndarray, height: int, values: np.ndarray, keys: np.ndarray
) -> Sums | None:
    """The broken sums of a part, which has these `rows` of the whole. The values of the others are not known."""
    every = np.full(height, np.nan)
    every[rows] = values
    sums = separate(every, keys)
    return sums and replace(sums, weights=sums.weights[:, rows])
