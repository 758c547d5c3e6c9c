"""The search over either-or choices, on whatever solves the model with some of them held."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...models.either_or import EitherOr, Keep, Sides, holding
from ..core.branch_and_bound import BranchAndBound, Relaxation

_UNUSED = 1e-6  # what a solver leaves of an amount that is 0


@dataclass(frozen=True)
class Relaxed:
    """A solution of the model, in which some choices may use both their groups."""

    value: float
    true_value: float  # what its schedule really costs; inf if it breaks a limit
    suspects: Sequence[EitherOr]  # the choices that can account for the difference


class EitherOrSearch:
    """Looks for the cheapest sides of some either-or choices.

    `solve` works on the model as it stands, leaves its answer there, and gives None if it finds none.
    `on_best` is called while a new best answer is in the model.
    """

    def __init__(
        self,
        choices: Sequence[EitherOr],
        solve: Callable[[], Relaxed | None],
        gap: float,
        on_best: Callable[[], None] = lambda: None,
    ) -> None:
        self._choices, self._solve, self._on_best = choices, solve, on_best
        self.tree = BranchAndBound[Sides](gap)
        self.solves = 0
        self.sides: Sides | None = None  # of all choices, as the best answer has them

    def run(self, most_solves: int, floor: float = -np.inf) -> None:
        """Rounds the relaxed answer for a first incumbent, and then branches. It looks no lower than the `floor`."""
        self.tree.start(self._relaxation({}), floor)
        if not self.tree.is_proved:
            self._walk({choice: choice.side for choice in self._choices}, most_solves // 3)
        while self.solves < most_solves and (held := self.tree.ask()) is not None:
            self.tree.tell(self._relaxation(held))

    def offer(self, answer: Relaxed, held: Sides) -> None:
        """Keeps the answer that is in the model, if it is the best so far."""
        if answer.true_value < self.tree.best:
            self.tree.best = answer.true_value
            self.sides = {choice: choice.side for choice in self._choices} | dict(held)
            self._on_best()

    def _answer(self, held: Sides) -> Relaxed | None:
        self.solves += 1
        with holding(held):
            answer = self._solve()
        if answer:
            self.offer(answer, held)
        return answer

    def _relaxation(self, held: Sides) -> Relaxation[Sides] | None:
        """Solves with these sides held, and splits on the suspect that uses most of both its groups."""
        answer = self._answer(held)
        if answer is None:
            return None
        suspects = [each for each in answer.suspects if each not in held]
        if not suspects:
            return Relaxation(answer.value, ())
        split = max(suspects, key=lambda each: each.overlap)
        return Relaxation(answer.value, [{**held, split: keep} for keep in (split.side, Keep(1 - split.side.value))])

    def _walk(self, sides: dict[EitherOr, Keep], most_solves: int) -> None:
        """A local search from these sides.

        A choice that uses neither group changes sides at no cost, and may then do better.
        """
        before = np.inf
        while (answer := self._answer(sides)) and answer.value + 1e-8 * abs(answer.value) < before:
            before = answer.value
            idle = [choice for choice in self._choices if max(choice.used()) < _UNUSED]
            if not idle or self.solves >= most_solves:
                return
            sides = sides | {choice: Keep(1 - sides[choice].value) for choice in idle}
