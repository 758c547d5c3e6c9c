"""Where the periods run: in this process, on the local cores, or on a Dask cluster."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import Any, NoReturn

import loky
import psutil

from ...data.errors import InputError, require
from ..backends.budget import Budget
from .worker import Answer, Task, dispatch

_POLL_SECONDS = 0.003
_WORTH_PROCESSES = 2000  # periods times buses; below this, starting the workers takes longer than the work

Runner = Callable[[Iterable[tuple[int, Task]]], Iterator[tuple[int, Answer]]]  # answers come in any order


@contextmanager
def runner(workers: int | None, scheduler: object, size: int, budget: Budget) -> Iterator[Runner]:
    """Locally, this process is one of the workers, and so gets on with the work while the others start."""
    if scheduler is not None:
        with _dask_client(scheduler) as client:
            submit = partial(client.submit, dispatch, pure=False)
            yield partial(_spread, submit, lambda: max(1, sum(client.nthreads().values())), False, budget)
        return
    others = (workers or (loky.cpu_count() if size >= _WORTH_PROCESSES else 1)) - 1
    if not others:
        yield partial(_spread, _nowhere, lambda: 0, True, budget)
        return
    strangers, pool = set(multiprocessing.active_children()), _local_pool(others)
    try:
        started = pool.submit(os.getpid)
        yield partial(_spread, lambda task: pool.submit(dispatch, task), lambda: others * started.done(), True, budget)
    except BrokenExecutor:
        raise InputError(
            "A worker process died, perhaps for lack of memory. Use fewer --workers, and --resume."
        ) from None
    finally:
        if isinstance(pool, loky.ProcessPoolExecutor):
            pool.shutdown(kill_workers=True)
        else:
            for worker in set(multiprocessing.active_children()) - strangers:
                worker.kill()
            pool.shutdown()


def _nowhere(task: Task) -> NoReturn:
    raise AssertionError("there is no other worker")


def _local_pool(size: int) -> Executor:
    """A fork spares each worker two seconds of imports, but is safe only on Linux and with no other thread running.

    Elsewhere loky starts the workers, since it needs no `if __name__ == "__main__"` in the user's script.
    """
    if sys.platform == "linux" and threading.active_count() == 1:
        return ProcessPoolExecutor(size, multiprocessing.get_context("fork"), _become_worker)
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    return loky.ProcessPoolExecutor(size, initializer=_become_worker, env=threads)


def _become_worker() -> None:
    """Ctrl-C is the parent's business, and a worker ends when its parent is killed."""

    def watch(parent: psutil.Process) -> None:
        with suppress(psutil.Error):
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, args=[psutil.Process(os.getppid())], daemon=True).start()


def _spread(
    submit: Callable[[Task], "Future[Answer]"],
    others: Callable[[], int],
    here_too: bool,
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
            running[number] = submit(replace(task, seconds=min(budget.remaining, 1e9) + 1))
        if done := [number for number, future in running.items() if future.done()]:
            for number in done:
                answer = running.pop(number).result()
                budget.solves += answer.solves
                yield number, answer
        elif waiting and here_too:
            number, task = waiting.popleft()
            with budget.quiet():
                answer = dispatch(task, budget)
            yield number, answer
        else:
            time.sleep(_POLL_SECONDS)


@contextmanager
def _dask_client(scheduler: object) -> Iterator[Any]:
    if not isinstance(scheduler, str):
        yield scheduler
        return
    distributed = require("distributed", "dask", "--scheduler")
    try:
        client = distributed.Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler} ({error}). Start one with `dask scheduler`."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=30)
        except TimeoutError:
            raise InputError(f"The scheduler has no workers. Start some with `dask worker {scheduler}`.") from None
        yield client
