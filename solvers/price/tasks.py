"""What may be sent to a worker."""

from dataclasses import replace
from typing import Any, TypeAlias

from ..backends.budget import Budget

Task: TypeAlias = Any  # a dataclass with `seconds`, and `run(budget)`, which is a pure function
Answer: TypeAlias = Any  # what that returns; it has `solves`


def with_time_left(task: Task, budget: Budget) -> Task:
    return replace(task, seconds=budget.remaining + 1)


def run_elsewhere(task: Task) -> Answer:
    return task.run(Budget(task.seconds))
