"""One kind of limit, for all its elements and periods at once."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ...data.windows import Windows
from ..findings import Kind

Namer = Callable[[int], str]  # the column of an element -> its name


class Side(IntEnum):
    """Where a limit is broken."""

    ABOVE = 1
    BELOW = -1
    EITHER = 0


@dataclass(frozen=True)
class Limit:
    """`value` has a row a period, or a window of `windows`, and a column an element. The rest broadcast to it."""

    kind: Kind
    element: Namer
    value: np.ndarray
    bound: np.ndarray | float
    side: Side
    unit: str
    per_unit: np.ndarray | float  # how many of `unit` make a violation of 1
    applies: np.ndarray | bool = True
    is_choice: np.ndarray | bool = True  # false where it is no news that the limit is met, as for a fixed value
    windows: Windows | None = None

    @property
    def excess(self) -> np.ndarray:
        """By how much it is broken, in per unit, radians or shares of take; negative inside the limit."""
        with np.errstate(invalid="ignore"):
            gap = (self.value - self.bound) / self.per_unit
        gap = np.abs(gap) if self.side is Side.EITHER else gap * int(self.side)
        gap = np.where(np.isfinite(self.value), gap, np.inf)
        return np.where(self.applies, gap, -np.inf)

    def periods_of(self, rows: np.ndarray) -> np.ndarray:
        """The positions of the periods that these rows stand for; none for the whole study."""
        if self.windows is None:
            return rows
        return np.unique(self.windows.hours[rows].indices) if self.windows.per else rows[:0]

    def bound_at(self, row: int, column: int) -> float:
        return float(np.broadcast_to(self.bound, self.value.shape)[row, column])


def between(
    kinds: tuple[Kind, Kind],
    element: Namer,
    value: np.ndarray,
    bounds: tuple[np.ndarray, np.ndarray],
    unit: str,
    per_unit: float,
    applies: np.ndarray | bool = True,
) -> Iterator[Limit]:
    """The two limits of a range. `kinds` and `bounds` give the lower one first."""
    low, high = bounds
    yield Limit(kinds[1], element, value, high, Side.ABOVE, unit, per_unit, applies, low < high)
    yield Limit(kinds[0], element, value, low, Side.BELOW, unit, per_unit, applies, low < high)


def named(name: str) -> Namer:
    """For a limit with one element."""
    return lambda _: name


def worst_by_period(limits: Iterable[Limit]) -> np.ndarray:
    return np.max([limit.excess.max(axis=1, initial=0.0) for limit in limits], axis=0)
