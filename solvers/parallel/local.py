"""Runs tasks on the cores of this machine."""

from collections.abc import Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, wait
from contextlib import ExitStack, contextmanager
from importlib import import_module
from types import ModuleType
from typing import Any

from ...data.errors import InputError
from ..backends.budget import Budget
from .forks import become_worker, can_fork, forked_pool
from .tasks import Parcel, Reply, Task, run_here

_POLL_S = 0.05  # between looks at the time limit


class Cores:
    """The processes start with the first tasks that they could share, and end with the `stack`."""

    def __init__(self, workers: int, budget: Budget, stack: ExitStack) -> None:
        self._workers, self._budget, self._stack = workers, budget, stack
        self._pool: Executor | None = None

    def spread(self, tasks: Mapping[int, Task[Any]]) -> Iterator[tuple[int, Reply]]:
        if min(self._workers, len(tasks)) < 2:
            yield from ((n, run_here(task, self._budget)) for n, task in tasks.items())
            return
        self._pool = self._pool or self._stack.enter_context(_pool_of(self._workers))
        try:
            running = {self._pool.submit(Parcel.of(task, self._budget).run): n for n, task in tasks.items()}
            while running:
                self._budget.check()
                for future in wait(running, _POLL_S, FIRST_COMPLETED).done:
                    yield running.pop(future), future.result()
        except BrokenExecutor:
            raise InputError(
                "A worker process died, perhaps for lack of memory. Use fewer --workers, and --resume."
            ) from None


def core_count() -> int:
    """Within the limits of a container or a batch job."""
    return _loky().cpu_count()


def _loky() -> ModuleType:
    """It is imported late, as few runs need it."""
    return import_module("loky")


@contextmanager
def _pool_of(size: int) -> Iterator[Executor]:
    """A fork spares each worker its imports. Failing that, loky needs no `if __name__ == "__main__"` in a script."""
    if can_fork():
        with forked_pool(size) as forks:
            yield forks
        return
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    pool = _loky().ProcessPoolExecutor(size, initializer=become_worker, env=threads)
    try:
        yield pool
    finally:
        pool.shutdown(kill_workers=True)
