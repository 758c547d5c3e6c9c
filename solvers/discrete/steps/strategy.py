"""How to find good integer steps for some controls, asking for one NLP solve at a time. All values are in steps."""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from ...core.branch_and_bound import BranchAndBound, Relaxation
from ..tuning import TUNING

_INTEGER_WITHIN = 1e-4  # of a step, as near as an interior-point solver comes to one

Ranges = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Answer:
    """The optimum with the controls in their ranges. They may leave those at a high price, which `cost` includes."""

    values: np.ndarray
    cost: float
    slopes: np.ndarray  # of the cost, by each control that its range holds back


Asking = Generator[Ranges, Answer | None, None]  # None where the solve failed


class Strategy:
    def __init__(self, ranges: Ranges, continuous: Answer, gap: float) -> None:
        self._ranges, self._continuous, self._gap = ranges, continuous, gap
        self.best = np.clip(continuous.values.round(), *ranges)
        self.cost = np.inf
        self._slopes = np.zeros(len(self.best))
        self.is_proved = False

    def _offer(self, steps: np.ndarray, answer: Answer | None) -> bool:
        if answer is None or answer.cost >= self.cost:
            return False
        self.best, self.cost, self._slopes = steps, answer.cost, answer.slopes
        return True

    def run(self) -> Asking:
        """Rounds, dives, moves downhill and branches.

        Each stage is slower than the last, and the caller may stop at any time.
        """
        yield from self._try(self.best)
        yield from self._dive()
        yield from self._move_downhill()
        yield from self._branch()

    def confirm(self) -> Asking:
        """Branches from a `best` that was found elsewhere."""
        yield from self._try(self.best)
        yield from self._branch()

    def _try(self, steps: np.ndarray) -> Asking:
        self._offer(steps, (yield steps, steps))

    def _dive(self) -> Asking:
        """Holds the half of the free controls that are nearest to steps, again and again. The rest make up for them."""
        low, high = (side.copy() for side in self._ranges)
        answer: Answer | None = self._continuous
        while answer and (free := np.flatnonzero(low < high)).size:
            nearest = np.clip(answer.values.round(), low, high)
            doubts = np.abs(answer.values - nearest)[free]
            held = free[doubts <= max(np.median(doubts), _INTEGER_WITHIN)]
            low[held] = high[held] = nearest[held]
            answer = yield low, high
        self._offer(low, answer)

    def _move_downhill(self) -> Asking:
        """Moves one control by one step at a time, the steepest first."""
        tried: set[int] = set()
        while len(tried) < TUNING.failed_moves:
            moved = np.clip(self.best - np.sign(self._slopes), *self._ranges)
            gains = (self.best - moved) * self._slopes
            gains[list(tried)] = 0
            if gains[j := int(np.argmax(gains))] <= self._gap * abs(self.cost):
                return
            steps = np.where(np.arange(len(moved)) == j, moved, self.best)
            tried = set() if self._offer(steps, (yield steps, steps)) else tried | {j}

    def _branch(self) -> Asking:
        """Branch and bound. A solve that fails leaves its region unknown, so nothing is then proved."""
        tree, is_sound = BranchAndBound[Ranges](self._gap), True
        root = self._relaxation(self._ranges, self._continuous)
        tree.best = self.cost
        tree.start(root)
        while ranges := tree.ask():
            answer = yield ranges
            is_sound &= answer is not None
            found = self._relaxation(ranges, answer) if answer else None
            tree.best = self.cost
            tree.tell(found)
        self.is_proved = is_sound

    def _relaxation(self, ranges: Ranges, answer: Answer) -> Relaxation[Ranges]:
        """Splits the ranges at the control that is farthest from a step. If none is off its steps, it is offered."""
        (low, high), values = ranges, np.clip(answer.values, *ranges)
        doubts = np.abs(values - values.round())
        if doubts.max() <= _INTEGER_WITHIN:
            self._offer(values.round(), answer)
            return Relaxation(answer.cost, ())
        is_split = np.arange(len(values)) == np.argmax(doubts)
        below, above = np.where(is_split, np.floor(values), high), np.where(is_split, np.ceil(values), low)
        return Relaxation(answer.cost, [(low, below), (above, high)])
