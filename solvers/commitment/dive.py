"""A quick commitment from the relaxation: hold some states at 0 or 1 and solve the LP again, until all are integers.

A state that weighs much in the cost is tried both ways. The others are rounded many at a time, the clearest first.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..backends.loaded_lp import LoadedLp
from ..backends.mip import INTEGER_WITHIN, Solution
from .tuning import TUNING


@dataclass(frozen=True)
class _Node:
    solution: Solution
    held: np.ndarray
    basis: Any


class Dive:
    """One dive.

    `solve` solves the LP, with all the rows that it breaks if it is asked to. The arrays are by integer column.
    """

    def __init__(
        self,
        lp: LoadedLp,
        solve: Callable[[bool], Solution],
        columns: np.ndarray,
        units: np.ndarray,
        weights: np.ndarray,
    ) -> None:
        """A unit's states of one fraction go together. A group is tried both ways if its weights add up to over 1."""
        self._lp, self._solve, self._columns, self._units, self._weights = lp, solve, columns, units, weights
        self._held = np.full(len(columns), np.nan)
        # Turning a unit off mostly just hands its fraction to the next, and so looks cheaper than it is. This is the
        # best of the ways up that were passed over for that, to which the dive goes back once it has become dearer.
        self._way_up: _Node | None = None
        self._steps_left = 0  # in which both ways may be tried

    def run(self, at_least: np.ndarray, two_way_steps: int) -> Solution:
        """Dives to an integer solution. At a dead end the zeros are let go, and the rest is rounded up.

        The LP keeps its bounds and its basis.
        """
        self._steps_left = two_way_steps
        with self._lp.kept(self._columns):
            self._hold(np.flatnonzero(at_least), 1.0)
            here = self._to_the_end(self._step)
            if here.x is None and (self._held == 0).any():
                self._hold(np.flatnonzero(self._held == 0), np.nan)
                here = self._to_the_end(self._step_up)
        return here

    def _to_the_end(self, step: Callable[[Solution], Solution]) -> Solution:
        here, self._way_up = self._solve(True), None
        while here.x is not None and self._fractions(here)[0].size:
            here = step(here)
            if self._way_up and self._way_up.solution.value < here.value:
                here, self._way_up = self._back_at(self._way_up), None
            if here.x is not None and not self._fractions(here)[0].size:
                here, self._way_up = self._solve(True), None
        return here

    def _fractions(self, here: Solution) -> tuple[np.ndarray, np.ndarray]:
        """The fractional states' positions and values.

        One that is held is decided, though scaling may show it a little off.
        """
        assert here.x is not None
        values = here.x[self._columns].clip(0, 1)
        states = np.flatnonzero(np.isnan(self._held) & (np.abs(values - values.round()) > INTEGER_WITHIN))
        return states, values[states]

    def _step(self, here: Solution) -> Solution:
        states, values = self._fractions(here)
        groups = np.unique(np.c_[self._units[states], values.round(6)], axis=0, return_inverse=True)[1].ravel()
        weights = np.bincount(groups, np.minimum(values, 1 - values) * self._weights[states])
        if self._steps_left <= 0:
            return self._step_at_once(here)
        if weights.max() <= 1 and len(weights) > 1:
            is_up = values.max() >= 0.5
            doubts = 1 - values if is_up else values
            clear = states[doubts <= min(np.quantile(doubts, TUNING.share_at_once), 0.5) + INTEGER_WITHIN]
            after = self._tried(clear, float(is_up), here.value + TUNING.small_rise * abs(here.value))
            if after.x is not None:
                return after
        self._steps_left -= 1
        heaviest = states[groups == np.argmax(weights)]
        after = self._both_ways(heaviest, here.value)
        return after if after.x is not None or len(heaviest) == 1 else self._both_ways(heaviest[:1], here.value)

    def _step_at_once(self, here: Solution) -> Solution:
        """Rounds the greatest fractions up together.

        Once only slight ones are left, they go down if that costs little.
        """
        states, values = self._fractions(here)
        if values.max() < TUNING.slight_fraction:
            after = self._tried(states, 0.0, here.value + TUNING.rise_at_the_end * abs(here.value))
            if after.x is not None:
                return after
        least = min(values.max(), max(TUNING.near_the_greatest * values.max(), 0.5))
        greatest = states[values >= least - INTEGER_WITHIN]
        after = self._tried(greatest, 1.0, here.value + TUNING.rise_at_the_end * abs(here.value))
        if after.x is None:
            after = self._both_ways(states[values >= values.max() - INTEGER_WITHIN], here.value)
        return after if after.x is not None else self._both_ways(states[[np.argmax(values)]], here.value)

    def _step_up(self, here: Solution) -> Solution:
        states, values = self._fractions(here)
        after = self._tried(states[values >= values.max() - INTEGER_WITHIN], 1.0)
        return after if after.x is not None else self._both_ways(states[[np.argmax(values)]], here.value)

    def _both_ways(self, states: np.ndarray, before: float) -> Solution:
        solution = self._tried(states, 1.0)
        if solution.value - before <= TUNING.no_rise * abs(before):
            return solution
        up = _Node(solution, self._held.copy(), self._lp.basis)
        down = self._tried(states, 0.0, solution.value)
        if solution.x is None:
            return down
        if self._way_up is None or solution.value < self._way_up.solution.value:
            self._way_up = up
        return down

    def _back_at(self, node: _Node) -> Solution:
        self._hold(np.arange(len(self._held)), node.held)
        self._lp.basis = node.basis
        return node.solution

    def _tried(self, states: np.ndarray, value: float, most: float = np.inf) -> Solution:
        """Solves with these states held. They are let go again if that has no solution of at `most` this cost."""
        self._hold(states, value)
        with self._lp.cut_off_at(most):
            after = self._solve(False)
        if after.x is None or after.value > most:
            self._hold(states, np.nan)
            return Solution(None)
        return after

    def _hold(self, states: np.ndarray, values: np.ndarray | float) -> None:
        """Holds these states at these values. A NaN lets one go."""
        self._held[states] = values
        self._lp.set_bounds(self._columns[states], np.nan_to_num(values, nan=0.0), np.nan_to_num(values, nan=1.0))
