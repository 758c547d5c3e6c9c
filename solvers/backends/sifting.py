"""Groups of columns that rest at zero, outside a linear program, until its prices call for them.

This is sifting, with a group in place of a column. A group's *own* rows have no other columns, and are left out with
it. The least that the group can cost within those rows, at the duals of the rest, is its reduced cost, as in the
pricing problem of Dantzig and Wolfe (1960).
"""

from functools import cached_property

import highspy
import numpy as np

from .budget import Budget
from .mip import Program, loaded, run_lp, taken

NO_GROUP = -1


class Groups:
    """Which groups are in a program, and which rest outside it."""

    def __init__(self, program: Program, of_column: np.ndarray, first: np.ndarray) -> None:
        """`first` says by group which are in the program from the start. So is any that cannot be at zero."""
        self._program, self.of_column, self.of_row = program, of_column, _groups_of_rows(program, of_column)
        self._is_in = np.r_[first, True]  # the last serves NO_GROUP
        self._is_in[of_column[(program.low > 0) | (program.high < 0)]] = True
        self._is_in[self.of_row[(program.row_low > 0) | (program.row_high < 0)]] = True
        self._is_in[np.setdiff1d(np.arange(len(first)), of_column)] = True
        self._columns, self._rows = np.flatnonzero(~self.has_column), np.flatnonzero(~self.has_row)

    @property
    def has_column(self) -> np.ndarray:
        return self._is_in[self.of_column]

    @property
    def has_row(self) -> np.ndarray:
        return self._is_in[self.of_row]

    @property
    def resting(self) -> np.ndarray:
        return np.flatnonzero(~self._is_in)

    def let_in(self, groups: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Marks these resting groups as in the program, and returns their columns and their own rows."""
        self._is_in[groups] = True
        return np.flatnonzero(np.isin(self.of_column, groups)), np.flatnonzero(np.isin(self.of_row, groups))

    def priced(self, reduced_costs: np.ndarray, budget: Budget) -> tuple[np.ndarray, np.ndarray]:
        """The least cost of each resting group with these costs on its columns, and the duals of their own rows.

        The costs are -inf if that is not known.
        """
        costs = np.where(self.has_column, 0.0, reduced_costs)[self._columns]
        taken(self._pricing.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs))
        found, duals = run_lp(self._pricing, budget), np.zeros(len(self.of_row))
        if found.x is None:
            return np.full(len(self.resting), -np.inf), duals
        duals[self._rows] = found.duals
        by_group = np.bincount(self.of_column[self._columns], costs * found.x, len(self._is_in))
        return by_group[self.resting], np.where(self.has_row, 0.0, duals)

    @cached_property
    def _pricing(self) -> highspy.Highs:
        """The pricing problems of all the groups that rested at first, as one program that stays loaded."""
        return loaded(self._program.part(self._rows, self._columns))


def _groups_of_rows(program: Program, of_column: np.ndarray) -> np.ndarray:
    """The group whose own each row is."""
    rows, groups = program.rows, np.full(program.rows.shape[0], NO_GROUP)
    has_entries = np.diff(rows.indptr) > 0
    of_entry, firsts = of_column[rows.indices], rows.indptr[:-1][has_entries]
    least, most = np.minimum.reduceat(of_entry, firsts), np.maximum.reduceat(of_entry, firsts)
    groups[has_entries] = np.where(least == most, least, NO_GROUP)
    return groups
