"""The limits of the DC network's branches, as rows that are made once they are broken."""

from copy import copy

import numpy as np
from scipy.sparse import csr_matrix

from ...data.study import Study
from ...models.linear.grid import Grid
from ...models.linear.operation import Operation
from ...models.linear.tableau import ABSENT, at
from ..backends.lp import Separation, Sums
from ..backends.mip import HOLDS_WITHIN

_AT_ONCE = 12  # limits of a period, the most overloaded first. Their cure mostly relieves the rest


class Lines:
    def __init__(self, study: Study, operation: Operation, shifts: np.ndarray, penalty: float) -> None:
        """`shifts` are the constants of the tableau's rows. `penalty` is on a MW beyond a rating, for an hour."""
        self.inputs, self._penalties = np.c_[operation.injections, operation.shifts_deg], penalty * study.periods.hours
        self._grids = [(rows, Grid(study, rows[0])) for rows in study.topology.alike()] if study.has_network else []
        self._shifts = at(shifts, self.inputs)

    @property
    def separation(self) -> Separation | None:
        return self._broken if self._grids else None

    def part(self, periods: np.ndarray, rows: np.ndarray) -> "Lines":
        """The lines of some periods, in a program that has only these rows of the tableau."""
        part, inputs = copy(self), self.inputs[periods]
        part.inputs = np.where(inputs == ABSENT, ABSENT, np.searchsorted(rows, inputs))
        part._penalties, part._shifts = self._penalties[periods], self._shifts[periods]
        grids = ((np.flatnonzero(np.isin(periods, alike)), grid) for alike, grid in self._grids)
        part._grids = [(own, grid) for own, grid in grids if own.size]
        return part

    def _broken(self, values: np.ndarray, known: np.ndarray) -> Sums | None:
        """The rows that these values of the tableau's rows break, in the periods whose values are not NaN."""
        parts, is_seen = [], ~np.isnan(values[self.inputs.max(axis=1)])
        for alike, grid in self._grids:
            rows = alike[is_seen[alike]]
            variable = at(values, self.inputs[rows])
            limited = grid.limited(variable + self._shifts[rows])
            excess = np.maximum(grid.low - limited, limited - grid.high)
            keys, is_new = -1 - rows[:, None] * len(grid.low) - np.arange(len(grid.low)), excess > HOLDS_WITHIN
            is_new[is_new] = ~np.isin(keys[is_new], known)
            excess = np.where(is_new, excess / (np.abs(limited) + 1), 0.0)
            worst = np.argsort(-excess, axis=1)[:, :_AT_ONCE]
            n, place = np.nonzero(np.take_along_axis(excess, worst, axis=1))
            if not n.size:
                continue
            j, (chosen, of_row) = worst[n, place], np.unique(worst[n, place], return_inverse=True)
            factors, inputs = grid.shift_factors(chosen)[of_row], self.inputs[rows[n]]
            given = limited[n, j] - (factors * variable[n]).sum(axis=1)
            parts.append(
                (factors * (inputs != ABSENT), inputs, grid.low[j] - given, grid.high[j] - given, rows[n], keys[n, j])
            )
        if not parts:
            return None
        factors, inputs, low, high, when, keys = map(np.concatenate, zip(*parts, strict=True))
        used = np.nonzero(factors)
        weights = csr_matrix((factors[used], (used[0], inputs[used])), (len(low), len(values)))
        return Sums(weights, low, high, self._penalties[when], keys)

    def angles(self, values: np.ndarray) -> np.ndarray | None:
        """The buses' angles in degrees, by period, at these values of the tableau's rows with their constants."""
        angles = None
        for rows, grid in self._grids:
            own = grid.angles(at(values, self.inputs[rows]))
            angles = np.zeros((len(self.inputs), own.shape[1])) if angles is None else angles
            angles[rows] = own
        return angles
