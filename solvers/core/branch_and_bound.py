"""Branch and bound (Land and Doig, 1960) over any kind of region. The caller solves the relaxations.

It dives from the open node with the least bound: both parts of a node are solved, and the cheaper is split next.
The caller asks for a region and tells what it has found there. So one solve can serve several searches at once.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import Generic, TypeVar

import numpy as np

Region = TypeVar("Region")


@dataclass(frozen=True)
class Relaxation(Generic[Region]):
    """What is known of a region once its relaxation has been solved."""

    value: float
    parts: Sequence[Region]  # into which it splits, the likelier first; none if the relaxation is exact


@dataclass(order=True)
class _Node(Generic[Region]):
    value: float
    number: int
    parts: Sequence[Region] = field(compare=False)


class BranchAndBound(Generic[Region]):
    """The tree of one search. The caller keeps the incumbent, and sets `best` to its cost."""

    def __init__(self, gap: float) -> None:
        self.best = np.inf
        self._gap, self._numbers = gap, count()
        self._open: list[_Node[Region]] = []  # the cheapest first
        self._least_closed = np.inf
        self._parent: _Node[Region] | None = None  # that is being split
        self._waiting: list[Region] = []  # its parts that have not been solved
        self._children: list[_Node[Region]] = []  # its parts that have, and that need splitting

    @property
    def bound(self) -> float:
        """A cost that nothing in the root's region is below, if each solve was right."""
        return min(self._least_closed, self._open[0].value if self._open else np.inf)

    @property
    def is_proved(self) -> bool:
        return not self._open or not self.could_beat_best(self._open[0].value)

    def could_beat_best(self, value: float) -> bool:
        return value == -np.inf or value + self._gap * abs(value) < self.best

    def start(self, root: Relaxation[Region] | None, floor: float = -np.inf) -> None:
        """Opens the root. No answer is looked for below the `floor`."""
        self._open = self._nodes_of(root, floor)

    def ask(self) -> Region | None:
        """The region to solve next, or None once the best is proved."""
        if not self._waiting:
            promising = [each for each in self._children if self.could_beat_best(each.value)]
            if not promising and self.is_proved:
                return None
            self._parent = min(promising or self._open)
            self._waiting, self._children = list(self._parent.parts), []
        return self._waiting[0]

    def tell(self, found: Relaxation[Region] | None) -> None:
        """Takes the answer for the region that was last asked, which is None if that region has no solution."""
        assert self._parent
        del self._waiting[0]
        self._children += self._nodes_of(found, self._parent.value)
        if not self._waiting:  # until now the parent has stayed open, so that `bound` holds if the search is stopped
            self._open = sorted([*(each for each in self._open if each is not self._parent), *self._children])

    def _nodes_of(self, found: Relaxation[Region] | None, at_least: float) -> list[_Node[Region]]:
        """One node if the region is worth splitting, and otherwise none."""
        if found is None:
            return []
        value = max(found.value, at_least)
        if found.parts and self.could_beat_best(value):
            return [_Node(value, next(self._numbers), found.parts)]
        self._least_closed = min(self._least_closed, value)
        return []
