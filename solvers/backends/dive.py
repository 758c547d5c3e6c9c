"""A quick answer to a large MILP of binaries: hold some at 0 or 1 and solve the LP again, until all are whole."""

from dataclasses import dataclass, replace
from typing import Any

import highspy
import numpy as np

from .budget import Budget
from .mip import BY_LARGEST_ENTRY, Program, Solution, loaded, run_lp

_WHOLE = 1e-6
_MOST_ITERATIONS = 20_000  # in one solve; now and then a degenerate one would take minutes
_NEGLIGIBLE = 1e-5  # of the cost: a rise for which the other value is not worth trying


@dataclass(frozen=True)
class Binaries:
    """One entry a variable of the program in each array."""

    family: np.ndarray  # those of one family that have the same fraction are held together
    weight: np.ndarray  # the heaviest are decided first


class Dive:
    def __init__(self, program: Program, binaries: Binaries, basis: Any, budget: Budget) -> None:
        self._columns, self._binaries, self._budget = np.flatnonzero(program.whole), binaries, budget
        self._is_open, self._scale = program.low < program.high, program.scale
        self._highs = loaded(replace(program, whole=np.zeros_like(program.whole)), basis)
        for key, value in {"simplex_iteration_limit": _MOST_ITERATIONS, **BY_LARGEST_ENTRY}.items():
            self._highs.setOptionValue(key, value)

    def run(self, two_way_steps: int) -> Solution:
        """That many steps try both 1 and 0. The rest try 0 only if 1 fails."""
        here = self._solved()
        while here.x is not None and (group := self._next_group(here.x, two_way_steps > 0)).size:
            after = self._decide(group, here.value, two_way_steps > 0)
            if after.x is None and len(group) > 1:
                self._highs.changeColsBounds(len(group), group, np.zeros(len(group)), np.ones(len(group)))
                self._is_open[group] = True
                after = self._decide(group[:1], here.value, False)
            here, two_way_steps = after, two_way_steps - 1
        return replace(here.divided(self._scale), basis=self._highs.getBasis() if here.x is not None else None)

    def _next_group(self, x: np.ndarray, by_weight: bool) -> np.ndarray:
        """One that is held is decided, though the solver's scaling may show it a little off its bound."""
        columns = self._columns[self._is_open[self._columns]]
        columns = columns[np.abs(x[columns].clip(0, 1) - x[columns].round()) > _WHOLE]
        if not columns.size:
            return columns
        values, family = x[columns], self._binaries.family[columns]
        doubt = np.minimum(values, 1.2 - values)  # a little more for one that is nearly 1, which is safer to decide
        first = np.argmax(doubt * self._binaries.weight[columns] if by_weight else values)
        return columns[(family == family[first]) & (np.abs(values - values[first]) < 1e-7)].astype(np.int32)

    def _decide(self, group: np.ndarray, value: float, try_both: bool) -> Solution:
        up = self._held(group, 1.0)
        if up.x is not None and (not try_both or up.value - value <= _NEGLIGIBLE * abs(value)):
            return up
        basis = self._highs.getBasis()
        self._highs.setOptionValue("objective_bound", up.value)
        down = self._held(group, 0.0)
        self._highs.setOptionValue("objective_bound", np.inf)
        if down.value < up.value or up.x is None:
            return down
        self._highs.changeColsBounds(len(group), group, np.ones(len(group)), np.ones(len(group)))
        self._highs.setBasis(basis)
        return up

    def _held(self, group: np.ndarray, value: float) -> Solution:
        self._highs.changeColsBounds(len(group), group, np.full(len(group), value), np.full(len(group), value))
        self._is_open[group] = False
        return self._solved()

    def _solved(self) -> Solution:
        self._budget.check()
        with self._budget.timing("mip"):
            run_lp(self._highs)
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return Solution(None)
        return Solution(np.array(self._highs.getSolution().col_value), self._highs.getObjectiveValue())
