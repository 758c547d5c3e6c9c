"""How the next states are proposed: by the whole MILP if it is small, and else by dives and neighbourhoods."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import binary_dilation

from ....data.study import Study
from ...backends.mip import Highs
from ...common.job import Job

_SMALL_STATES = 500


def is_small(study: Study) -> bool:
    return bool(study.periods.unit_auto.sum() <= _SMALL_STATES)


@dataclass(frozen=True)
class Pace:
    """The limits are in rounds and nodes, and not in seconds, so that the same study gives the same answer."""

    gap: float
    rounds: int  # once there is a schedule
    nodes: int
    dives: bool


def pace_of(job: Job) -> Pace:
    gap = job.settings.gap
    if is_small(job.study):
        return Pace(5e-7 if gap is None else gap, 60, 20_000, dives=False)
    if not isinstance(job.mip, Highs):
        return Pace(5e-3 if gap is None else gap, 6, 20_000, dives=False)
    return Pace(5e-3, 2, 100, dives=True) if gap is None else Pace(gap, 12, 1000, dives=True)


def neighbourhoods(study: Study, relaxed: np.ndarray, best: np.ndarray) -> Iterator[np.ndarray]:
    """The states to free, from those in which the relaxation and the best schedule differ, to all of those units'."""
    differ = (relaxed != best) & study.periods.unit_auto
    yield differ
    changes = np.diff(best, axis=0, prepend=best[:1]) != 0
    yield study.periods.unit_auto & (differ.any(axis=0) | binary_dilation(changes, np.ones((3, 1), dtype=bool)))
