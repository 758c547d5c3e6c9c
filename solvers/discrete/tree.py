"""Branch and bound over either-or choices, on whatever solves the model with some of them held."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from ...models.either_or import EitherOr, Keep, Sides, holding

_UNUSED = 1e-6


@dataclass(frozen=True)
class Relaxed:
    """A solution of the model, in which some choices may use both their groups."""

    value: float
    true_value: float  # what its schedule really costs; inf if it breaks a limit
    suspects: Sequence[EitherOr]  # the choices that can account for the difference


@dataclass(order=True)
class _Node:
    value: float
    number: int
    held: Sides = field(compare=False)
    split: EitherOr = field(compare=False)
    lean: Keep = field(compare=False)


class Tree:
    """`solve` works on the model as it stands, leaves its answer there, and gives None if it finds none.

    `on_best` is called while a new best answer is in the model.
    """

    def __init__(
        self,
        choices: Sequence[EitherOr],
        solve: Callable[[], Relaxed | None],
        gap: float,
        on_best: Callable[[], None] = lambda: None,
    ) -> None:
        self._choices, self._solve, self._gap, self._on_best = choices, solve, gap, on_best
        self._open: list[_Node] = []  # the cheapest first
        self._numbers = count()
        self._least_closed = np.inf
        self.solves = 0
        self.best = np.inf
        self.sides: Sides | None = None  # all choices, as the best answer has them

    @property
    def bound(self) -> float:
        """No way of choosing is cheaper, if each solve was right."""
        return min(self._least_closed, self._open[0].value if self._open else np.inf)

    @property
    def is_proved(self) -> bool:
        return not self._open or not self.could_beat_best(self._open[0].value)

    def run(self, most_solves: int, floor: float = -np.inf) -> None:
        """Rounds the relaxed answer for a first best, then dives from the most promising node, again and again.

        No answer is looked for below the `floor`.
        """
        if node := self._visit({}, floor):
            self._open = [node]
            self._walk({choice: choice.side for choice in self._choices}, most_solves // 3)
        while not self.is_proved and self.solves < most_solves:
            self._dive(most_solves)

    def could_beat_best(self, value: float) -> bool:
        return value == -np.inf or value + self._gap * abs(value) < self.best

    def _answer(self, held: Sides) -> Relaxed | None:
        self.solves += 1
        with holding(held):
            answer = self._solve()
        if answer:
            self.offer(answer, held)
        return answer

    def offer(self, answer: Relaxed, held: Sides) -> None:
        """It must be in the model."""
        if answer.true_value < self.best:
            self.best, self.sides = answer.true_value, {choice: choice.side for choice in self._choices} | dict(held)
            self._on_best()

    def _visit(self, held: Sides, at_least: float) -> _Node | None:
        """The node, if it is worth splitting."""
        answer = self._answer(held)
        if answer is None:
            return None
        value, suspects = max(answer.value, at_least), [each for each in answer.suspects if each not in held]
        if suspects and self.could_beat_best(value):
            split = max(suspects, key=lambda each: each.overlap)
            return _Node(value, next(self._numbers), held, split, split.side)
        self._least_closed = min(self._least_closed, value)
        return None

    def _dive(self, most_solves: int) -> None:
        """A node stays open until both its children are known, so that `bound` holds if the run is stopped."""
        node: _Node | None = self._open[0]
        while node and self.could_beat_best(node.value) and self.solves < most_solves:
            sides = node.lean, Keep(1 - node.lean.value)
            children = [self._visit({**node.held, node.split: keep}, node.value) for keep in sides]
            self._open = sorted([*(each for each in self._open if each is not node), *filter(None, children)])
            node = min(filter(None, children), default=None)

    def _walk(self, sides: dict[EitherOr, Keep], most_solves: int) -> None:
        """A choice that uses neither group can change sides at no cost, and may then do better."""
        before = np.inf
        while (answer := self._answer(sides)) and answer.value + 1e-8 * abs(answer.value) < before:
            before = answer.value
            idle = [choice for choice in self._choices if max(choice.used()) < _UNUSED]
            if not idle or self.solves >= most_solves:
                return
            sides = sides | {choice: Keep(1 - sides[choice].value) for choice in idle}
