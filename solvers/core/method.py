"""What a method says of itself."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

from ...data.features import Feature
from ...models.components import Block
from ..backends.base import Options
from .attempt import Attempt
from .job import Job


@dataclass(frozen=True, kw_only=True)
class Abilities:
    honours: Collection[Feature]  # a study with any other feature is refused
    bytes_per_element: int  # and period, as measured; 0 if its memory does not grow with the periods
    takes_parameters: bool = False  # those of F-MSG
    takes_workers: bool = False  # and a scheduler, and resumes from checkpoints


@dataclass(frozen=True, kw_only=True)
class ModelMethod(Abilities):
    """It descends on the dispatch model, and so honours a user's changes and works inside every search."""

    descend: Callable[[Job, Block, Options | None], Attempt]


@dataclass(frozen=True, kw_only=True)
class StudyMethod(Abilities):
    """It works from the study by itself."""

    solve: Callable[[Job], Attempt]
