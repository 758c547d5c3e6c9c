"""What a method says of itself: the features that it honours, and the memory that it needs."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

from ...data.features import RESOURCES, Feature
from ...models.components import Block
from ..backends.base import Options
from .attempt import Attempt
from .job import Job

# A method that descends on the dispatch model honours what that model states, and what the searches round it decide.
STATED_BY_THE_MODEL = RESOURCES | {
    Feature.RAMPS,
    Feature.CYCLING,
    Feature.RESERVES,
    Feature.UNSERVED,
    Feature.STORAGE,
    Feature.CYCLIC,
    Feature.CONTROLS,
    Feature.DISCOUNT,
}
DECIDED_BY_SEARCHES = frozenset({Feature.COMMITMENT, Feature.STEPS, Feature.NONCONVEX, Feature.SECURITY})


@dataclass(frozen=True, kw_only=True)
class Abilities:
    honours: Collection[Feature]  # a study with any other feature is refused
    bytes_per_element: int  # and period, as measured; 0 if its memory does not grow with the periods
    takes_parameters: bool = False  # those of F-MSG
    takes_workers: bool = False  # and a scheduler, and resumes from checkpoints


@dataclass(frozen=True, kw_only=True)
class ModelMethod(Abilities):
    """A method that descends on the dispatch model, and so honours a user's changes and works inside every search."""

    descend: Callable[[Job, Block, Options | None], Attempt]


@dataclass(frozen=True, kw_only=True)
class StudyMethod(Abilities):
    """A method that works from the study, with no one model of all of it."""

    solve: Callable[[Job], Attempt]
