"""Runs tasks on the cores of this machine."""

from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from contextlib import ExitStack
from typing import Any

from ..backends.budget import Budget
from .pool import as_they_finish, can_have_workers, pool_of
from .tasks import Parcel, Reply, Task, run_here


class Cores:
    """Local workers. Their processes start with the first tasks that they could share, and end with the `stack`."""

    def __init__(self, workers: int, budget: Budget, stack: ExitStack) -> None:
        self._workers, self._budget, self._stack = workers, budget, stack
        self._pool: Executor | None = None

    def spread(self, tasks: Mapping[int, Task[Any]]) -> Iterator[tuple[int, Reply]]:
        if min(self._workers, len(tasks)) < 2 or not can_have_workers():
            yield from ((n, run_here(task, self._budget)) for n, task in tasks.items())
            return
        self._pool = self._pool or self._stack.enter_context(pool_of(self._workers))
        calls = {n: Parcel.of(task, self._budget).run for n, task in tasks.items()}
        yield from as_they_finish(self._pool, calls, self._budget)
