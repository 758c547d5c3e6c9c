"""What is not known ahead: the stages into which time is cut, and the chances of each stage's scenario."""

from dataclasses import dataclass

import numpy as np

from .periods import Periods
from .windows import Origin, Per, windows_of


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """A Markov chain over the study's scenarios, in their order."""

    stage: Per
    origin: Origin
    now: np.ndarray  # the chances of the first stage's scenario
    next: np.ndarray  # by a stage's scenario, and then by that of the next

    def stage_of(self, periods: Periods) -> np.ndarray:
        """By period, from 0. A period that lies across two stages belongs to the one that has more of it."""
        windows = np.ravel(windows_of(periods, self.stage, self.origin).hours.argmax(axis=0))
        return np.unique(windows, return_inverse=True)[1]
