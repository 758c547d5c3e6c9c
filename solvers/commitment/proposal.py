"""What the master problem and the network tell each other."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Proposal:
    """A solution of the master problem. The arrays are by period, and by unit or bus. Power is in per unit."""

    on: np.ndarray  # fractions, in a solution of the relaxation
    p: np.ndarray
    q: np.ndarray  # only of the units that have their own
    shed: np.ndarray  # the share of each bus's load
    value: float
    x: np.ndarray  # all its variables
    duals: np.ndarray | None

    @property
    def is_integer(self) -> bool:
        return bool((self.on == self.on.round()).all())

    @property
    def commitment(self) -> np.ndarray:
        return self.on > 0.5

    @property
    def key(self) -> bytes:
        """Its commitment as bytes, by which it is known again."""
        return self.commitment.tobytes()


@dataclass(frozen=True, eq=False)
class Cut:
    """A row of the master in one period: of_p · P + of_q · Q + of_on · on + of_shed · shed >= level.

    A row of the linear network has the number of its `estimate`, whose error is added to the level.
    """

    t: int
    of_p: np.ndarray
    of_q: np.ndarray
    of_on: np.ndarray
    of_shed: np.ndarray
    level: float
    estimate: int | None = None
