"""Tasks: the pieces of work that may be sent to a worker, and saved in a checkpoint."""

import threading
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, Protocol, TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from ..backends.budget import Budget
from ..core.memory import drop_old_models

Answer = TypeVar("Answer")
Made = TypeVar("Made", covariant=True)
Arrays = Mapping[str, np.ndarray]

_GRACE_S = 1.0  # so that the run's own budget ends before that of any worker
_one_at_a_time = threading.Lock()  # Ipopt's linear solver is not thread-safe, and a Dask worker may have threads


class Task(Protocol[Made]):
    """A dataclass whose answer depends on its fields alone, so that it is the same wherever and whenever it runs."""

    @property
    def size(self) -> int:
        """The task's periods, as a measure of its time."""

    def run(self, budget: Budget) -> Made: ...


class SavedTask(Task[Answer], Protocol[Answer]):
    """One whose answer a checkpoint can keep."""

    def saved(self, answer: Answer) -> Arrays | None:
        """The answer as arrays for a checkpoint, or None if it is not worth keeping."""

    def restored(self, saved: Arrays) -> Answer: ...


@dataclass(frozen=True)
class Reply:
    answer: Any
    solves: int = 0  # that the run's own budget has not counted


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def run_here(task: Task[Any], budget: Budget) -> Reply:
    """Runs a task on one thread of BLAS, as its idle threads would spin on the cores of the other workers."""
    with _one_at_a_time, budget.quiet(), _thread_pools().limit(limits=1):
        drop_old_models()
        answer = task.run(budget)
    budget.check()  # the answer of a task that was cut short is not its own
    return Reply(answer)


@dataclass(frozen=True)
class Parcel:
    """A task on its way to another process."""

    task: Task[Any]
    seconds: float

    @classmethod
    def of(cls, task: Task[Any], budget: Budget) -> "Parcel":
        return cls(task, budget.remaining + _GRACE_S)

    def run(self) -> Reply:
        budget = Budget(self.seconds)
        return Reply(run_here(self.task, budget).answer, budget.solves)
