"""Solves the master problem as well as the effort allows: in neighbourhoods of a commitment that widen to the whole.

The first commitment rounds the relaxation (RENS: Berthold, 2014). It is improved where it differs from the relaxation
(RINS: Danna, Rothberg and Le Pape, 2005), and in windows of time in which every state is free.
"""

from collections.abc import Iterator
from dataclasses import replace
from enum import Enum, auto

import numpy as np
from scipy.ndimage import binary_dilation

from ...data.study import Study
from ..backends.mip import FIRST_SEARCH, LEAN_SEARCH, Limits
from .effort import PROOF_GAP, Work
from .master import Master
from .proposal import Proposal
from .tuning import TUNING

_ALL_NODES, _ANY_GAP = 2**30, 1e9


class _Step(Enum):
    WHOLE = auto()
    END_OF_SWEEP = auto()  # so that the network has its say before the next
    EXHAUSTED = auto()


def _cheapest(*proposals: Proposal | None) -> Proposal | None:
    return min(filter(None, proposals), key=lambda each: each.value, default=None)


class Neighbourhoods:
    def __init__(self, study: Study, master: Master, work: Work) -> None:
        self._study, self._master, self._work = study, master, work
        self._sequence = self._in_turn()
        self._best: Proposal | None = None
        self._relaxed: Proposal | None = None
        self._promised = 0.0  # the share of the cost that the latest MILP gained, before its answer got further rows
        self.best_start: list[Proposal] = []  # of the latest call of `improved`, if it had any
        self.is_whole = self.is_exhausted = False

    def rounded(self) -> Proposal | None:
        """A first commitment: from the fractions alone, or from a dive in all the states if that is far off."""
        if (relaxed := self._master.relaxed()) is None:
            return None
        fractions = np.where(relaxed.on == relaxed.on.round(), relaxed.on, np.nan)
        found = self._solved(fractions, None)
        is_far = found is not None and found.value - relaxed.value > self._work.effort.far * abs(found.value)
        if found is None or (is_far and self._work.has_time and self._master.suits_the_simplex):
            found = _cheapest(found, self.dived(np.zeros(fractions.shape, dtype=bool)))
        return found or self._solved(None, None)

    def repaired(self, refused: Proposal, margins: np.ndarray) -> Proposal | None:
        """A commitment that meets the new cuts, with these margins if that can be.

        Units are only added, so that repairs end.
        """
        with self._master.with_margins(margins):
            found = self._with_more_units(refused)
        return found or (self._with_more_units(refused) if margins.any() else None) or self.rounded()

    def _with_more_units(self, proposal: Proposal) -> Proposal | None:
        """The proposal with the units that its broken rows call for. It is left as it is where they cost little."""
        same = self._master.held(proposal)
        return same if self._is_little_dearer(same, proposal) else _cheapest(same, self.dived(proposal.commitment))

    def _is_little_dearer(self, held: Proposal | None, proposal: Proposal) -> bool:
        least = TUNING.share_left_by_a_sweep * self._work.effort.gap * abs(proposal.value)
        return held is not None and held.value - proposal.value <= least

    def dived(self, at_least: np.ndarray) -> Proposal | None:
        periods = self._study.periods
        sizes = np.where(periods.unit_auto, periods.p_max_mw - np.minimum(periods.p_min_mw, 0), 0)
        shares = sizes * periods.hours[:, None] / (periods.hours @ np.abs(periods.load_mw).sum(axis=1) or 1.0)
        return self._master.dived(at_least, shares / TUNING.energy_for_both_ways, self._work.effort.two_way_steps)

    def improved(self, starts: list[Proposal]) -> Proposal | None:
        """Improves the best of the `starts`, until the master's own gap is closed or a sweep has ended.

        A later call goes on with the neighbourhoods that this one has left.
        """
        work, self._relaxed = self._work, self._master.relaxed()
        self.best_start = sorted(filter(None, map(self._master.held, starts)), key=lambda each: each.value)[:1]
        self._best = next(iter(self.best_start), None)
        if self._best is None and self._relaxed:
            self._best = (self.dived(starts[-1].commitment) if starts else None) or self.rounded()
        while self._best and self._relaxed and self._gap > work.gap and work.has_time and not work.is_spent(self._gap):
            free = next(self._sequence, _Step.EXHAUSTED)
            self.is_exhausted = free is _Step.EXHAUSTED
            if free is _Step.WHOLE or not isinstance(free, _Step):
                held = None if free is _Step.WHOLE else np.where(free, np.nan, self._best.on)
                found = self._solved(held, self._best)
                self._best = _cheapest(self._best, found)
            if isinstance(free, _Step):
                break
        return self._best

    @property
    def _gap(self) -> float:
        """The gap between the best proposal and the master's bound."""
        return (self._best.value - self._master.bound) / (abs(self._best.value) or 1.0) if self._best else np.inf

    @property
    def _may_be_whole(self) -> bool:
        """Whether the whole MILP may be solved.

        The root alone of a large one takes longer than several sweeps of windows.
        """
        return self._work.effort.widens or self._work.seeks_proof

    def _in_turn(self) -> Iterator[np.ndarray | _Step]:
        """The neighbourhoods in order, each as the states that may change, by period and unit."""
        effort, is_auto = self._work.effort, self._study.periods.unit_auto
        length = np.clip(effort.window_states / self._study.periods.ever_auto.sum(), *TUNING.window_periods)
        longest = len(is_auto) / (2 - TUNING.window_overlap)  # or else two windows would be little less than the whole
        if not self._may_be_whole:
            length = min(length, longest)
        while effort.window_states and length <= longest:
            assert self._best and self._relaxed
            before, rows = self._best.value, np.arange(len(is_auto))[:, None]
            yield self._in_doubt()
            while self._promised > TUNING.least_gain * effort.gap:
                yield self._in_doubt()
            for first in self._firsts_of_windows(round(length)):
                yield is_auto & (first <= rows) & (rows < first + round(length))
            gain = (before - self._best.value) / (abs(before) or 1.0)
            if gain < TUNING.least_gain * effort.gap:
                length *= 2
                if not (self._may_be_whole or (self._gap > effort.far and length <= longest)):
                    return
            yield _Step.END_OF_SWEEP
        self.is_whole = True
        while True:
            yield _Step.WHOLE

    def _in_doubt(self) -> np.ndarray:
        """The states near those that differ from the relaxation, and those on either side of a start or a stop."""
        assert self._best and self._relaxed
        on = self._best.on
        free = binary_dilation(on != self._relaxed.on, np.ones((2 * TUNING.reach_of_a_doubt + 1, 1)))
        switches = on[1:] != on[:-1]
        free[1:] |= switches
        free[:-1] |= switches
        return free & self._study.periods.unit_auto

    def _firsts_of_windows(self, length: int) -> list[int]:
        """The first period of each window. Those with the most capacity that differs from the relaxation come first."""
        assert self._best and self._relaxed
        periods = self._study.periods
        differs = (np.abs(self._best.on - self._relaxed.on) * np.where(periods.unit_auto, periods.p_max_mw, 0)).sum(
            axis=1
        )
        count = 1 + int(np.ceil((len(periods) - length) / (length * (1 - TUNING.window_overlap))))
        firsts = np.linspace(0, len(periods) - length, count).round().astype(int).tolist()
        weights = {first: differs[first : first + length].sum() for first in firsts}
        return sorted((first for first in firsts if weights[first] > 0), key=lambda first: -weights[first])

    def _solved(self, held: np.ndarray | None, start: Proposal | None) -> Proposal | None:
        """Solves the MILP with these states held.

        If its answer breaks further rows, it is solved again or gets more units.
        """
        master, best = self._master, None
        for left in reversed(range(1 + self._work.effort.milps_again)):
            before, found = master.iterations, master.solve(self._limits(held, start), held)
            self._work.done += master.iterations - before + TUNING.work_per_row * master.matrices.program.rows.shape[0]
            self._promised = (start.value - found.value) / (abs(start.value) or 1.0) if start and found else 0.0
            if found is None or (start and self._promised <= PROOF_GAP / 2):
                break
            mended = master.held(found) if left and self._work.has_time else self._with_more_units(found)
            best = _cheapest(best, mended)
            if self._is_little_dearer(mended, found) or not self._work.has_time:
                break
        return best

    def _limits(self, held: np.ndarray | None, start: Proposal | None) -> Limits:
        work, effort, is_whole = self._work, self._work.effort, held is None
        of_the_time = 1.0 if held is None or start is None else np.isnan(held).any(axis=1).mean()
        limits = Limits(
            work.gap * TUNING.share_left_by_a_sweep * of_the_time,
            TUNING.window_nodes,
            start.x if start else None,
            LEAN_SEARCH,
        )
        if is_whole:
            fallback = work.nodes_until(effort.proof_work), effort.gap / 2
            limits = replace(
                limits, gap=work.gap / 2, nodes=work.nodes_until(work.allowed(self._gap)), fallback=fallback
            )
        if start is None and is_whole:  # any commitment is worth waiting for
            limits = replace(limits, nodes=_ALL_NODES, fallback=(effort.rounding_nodes, _ANY_GAP))
        elif start is None:
            fallback = effort.rounding_nodes, effort.rounding_gap
            limits = replace(limits, nodes=effort.most_rounding_nodes, fallback=fallback, highs_options=FIRST_SEARCH)
        return replace(limits, seconds_kept=work.seconds_kept)
