"""How to find good whole steps for some controls, asking for one NLP solve at a time. All values are in steps."""

import heapq
from collections.abc import Generator
from dataclasses import dataclass
from itertools import count

import numpy as np

_WHOLE = 1e-4
_FIRST_MOVES = 3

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
        """Each stage is slower than the one before it, and the caller may stop at any time."""
        yield from self._try(self.best)
        yield from self._dive()
        yield from self._move_downhill()
        yield from self._branch()

    def confirm(self) -> Asking:
        """For a `best` that was found elsewhere."""
        yield from self._try(self.best)
        yield from self._branch()

    def _try(self, steps: np.ndarray) -> Asking:
        self._offer(steps, (yield steps, steps))

    def _dive(self) -> Asking:
        """Holds the half that is nearest to whole steps, so that the rest can make up for them."""
        low, high = (side.copy() for side in self._ranges)
        answer: Answer | None = self._continuous
        while answer and (free := np.flatnonzero(low < high)).size:
            nearest = np.clip(answer.values.round(), low, high)
            doubts = np.abs(answer.values - nearest)[free]
            held = free[doubts <= max(np.median(doubts), _WHOLE)]
            low[held] = high[held] = nearest[held]
            answer = yield low, high
        self._offer(low, answer)

    def _move_downhill(self) -> Asking:
        """One step of one control at a time, the steepest first."""
        tried: set[int] = set()
        while len(tried) < _FIRST_MOVES:
            moved = np.clip(self.best - np.sign(self._slopes), *self._ranges)
            gains = (self.best - moved) * self._slopes
            gains[list(tried)] = 0
            if gains[j := int(np.argmax(gains))] <= self._gap * abs(self.cost):
                return
            steps = np.where(np.arange(len(moved)) == j, moved, self.best)
            tried = set() if self._offer(steps, (yield steps, steps)) else tried | {j}

    def _could_beat_best(self, cost: float) -> bool:
        return cost + self._gap * abs(cost) < self.cost

    def _branch(self) -> Asking:
        """Branch and bound, the cheapest node first."""
        numbers, is_sound = count(), True
        nodes = [(self._continuous.cost, next(numbers), self._ranges, self._continuous)]
        while nodes and self._could_beat_best(nodes[0][0]):
            _, _, (low, high), answer = heapq.heappop(nodes)
            values = np.clip(answer.values, low, high)
            doubts = np.abs(values - values.round())
            if doubts.max() <= _WHOLE:
                self._offer(values.round(), answer)
                continue
            is_split = np.arange(len(values)) == np.argmax(doubts)
            for ranges in (
                (low, np.where(is_split, np.floor(values), high)),
                (np.where(is_split, np.ceil(values), low), high),
            ):
                child = yield ranges
                is_sound &= child is not None
                if child and self._could_beat_best(child.cost):
                    heapq.heappush(nodes, (child.cost, next(numbers), ranges, child))
        self.is_proved = is_sound
