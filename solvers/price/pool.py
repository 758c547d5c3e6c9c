"""Where tasks run: in this process, on the local cores, or on a Dask cluster."""

import os
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import NoReturn

from ...data.errors import InputError
from ..backends.budget import Budget
from ..common.forks import become_worker, can_fork, forked_pool
from ..common.job import Job
from .cluster import cluster_at
from .tasks import Answer, Task, run_elsewhere, with_time_left

_POLL_SECONDS = 0.003
_WORTH_PROCESSES = 2000  # periods times buses; below this, starting the workers takes longer than the work

Runner = Callable[[Iterable[tuple[int, Task]]], Iterator[tuple[int, Answer]]]  # answers come in any order


@contextmanager
def runner(job: Job, size: int) -> Iterator[Runner]:
    """Locally, this process is one of the workers, and so gets on with the work while the others start."""
    workers, budget = job.settings.workers, job.budget
    if job.settings.scheduler is not None:
        with cluster_at(job.settings.scheduler, budget, may_stop=job.settings.out is not None) as cluster:
            yield cluster.spread
        return
    others = (workers or (_loky().cpu_count() if size >= _WORTH_PROCESSES else 1)) - 1
    if not others:
        yield partial(_spread, _nowhere, lambda: 0, budget)
        return
    try:
        with _local_pool(others) as pool:
            started = pool.submit(os.getpid)
            yield partial(
                _spread, lambda task: pool.submit(run_elsewhere, task), lambda: others * started.done(), budget
            )
    except BrokenExecutor:
        raise InputError(
            "A worker process died, perhaps for lack of memory. Use fewer --workers, and --resume."
        ) from None


def _loky() -> ModuleType:
    """It is imported late, as few runs need it."""
    return import_module("loky")


def _nowhere(task: Task) -> NoReturn:
    raise AssertionError("there is no other worker")


@contextmanager
def _local_pool(size: int) -> Iterator[Executor]:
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


def _spread(
    submit: Callable[[Task], "Future[Answer]"],
    others: Callable[[], int],
    budget: Budget,
    tasks: Iterable[tuple[int, Task]],
) -> Iterator[tuple[int, Answer]]:
    """Keep a task queued behind each one that runs elsewhere, except near the end, where one would straggle."""
    waiting, ready = deque(tasks), others()
    running: dict[int, Future[Answer]] = {}
    while waiting or running:
        budget.check()
        ready = ready or others()
        while waiting and len(running) < ready * (2 if len(waiting) > ready + 1 else 1):
            number, task = waiting.popleft()
            running[number] = submit(with_time_left(task, budget))
        if done := [number for number, future in running.items() if future.done()]:
            for number in done:
                answer = running.pop(number).result()
                budget.solves += answer.solves
                yield number, answer
        elif waiting:
            number, task = waiting.popleft()
            with budget.quiet():
                answer = task.run(budget)
            yield number, answer
        else:
            time.sleep(_POLL_SECONDS)
