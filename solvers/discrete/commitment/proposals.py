"""How the next states are proposed: by the whole MILP if it is small, and else in neighbourhoods."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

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
    is_local: bool  # whether the MILP is solved only in neighbourhoods


def pace_of(job: Job) -> Pace:
    gap = job.settings.gap
    if is_small(job.study):
        pace = Pace(5e-7 if gap is None else gap, 60, 20_000, is_local=False)
    elif not isinstance(job.mip, Highs):
        pace = Pace(5e-3 if gap is None else gap, 6, 20_000, is_local=False)
    else:
        pace = Pace(5e-3, 2, 40, is_local=True) if gap is None else Pace(gap, 12, 400, is_local=True)
    return pace if job.rounds is None else replace(pace, rounds=job.rounds)


def neighbourhoods(study: Study, relaxed: np.ndarray, best: np.ndarray) -> Iterator[np.ndarray]:
    """The states to free, ever more. The first are all those of each unit on which `relaxed` and `best` differ."""
    differ = (relaxed != best).any(axis=0)
    yield study.periods.unit_auto & differ
    changes = np.diff(best, axis=0, prepend=best[:1]) != 0
    padded = np.pad(changes, ((1, 1), (0, 0)))
    yield study.periods.unit_auto & (differ | padded[:-2] | changes | padded[2:])
    yield study.periods.unit_auto & (differ | changes.any(axis=0))
