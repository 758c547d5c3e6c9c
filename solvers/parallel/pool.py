"""The one pool of worker processes: how it starts and ends, and what follows if a worker dies."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, ProcessPoolExecutor, wait
from contextlib import AbstractContextManager, contextmanager, suppress
from importlib import import_module
from typing import TypeVar

import psutil
from pyomo.common import dependencies

from ..backends.budget import Broken, Budget

Answer = TypeVar("Answer")

_POLL_S = 0.05  # between looks at the time limit
_DIED = "A worker process died, perhaps for lack of memory, and that stopped the run"


def can_have_workers() -> bool:
    """Whether this process may start others. A worker of a user's own `multiprocessing.Pool` may not."""
    return not multiprocessing.current_process().daemon


def can_fork() -> bool:
    """Whether forking is safe, which it is only on Linux and with no other thread running."""
    return can_have_workers() and sys.platform == "linux" and threading.active_count() == 1


def core_count() -> int:
    """The cores within the limits of a container or a batch job. loky is imported late, as few runs need it."""
    return import_module("loky").cpu_count()


def pool_of(size: int) -> AbstractContextManager[Executor]:
    """A pool of forks, which have this process's imports and compiled models at no cost; or else of spawned workers."""
    return _forked(size) if can_fork() else _spawned(size)


def as_they_finish(
    pool: Executor, calls: Mapping[int, Callable[[], Answer]], budget: Budget
) -> Iterator[tuple[int, Answer]]:
    """The calls' answers, each with its number, as they come.

    A worker's death ends the budget, so that the run returns the best that it has, as it does at a time limit.
    """
    try:
        running = {pool.submit(call): n for n, call in calls.items()}
        while running:
            budget.check()
            done = wait(running, _POLL_S, FIRST_COMPLETED).done
            for future in sorted(done, key=lambda each: each.exception() is not None):
                yield running.pop(future), future.result()
    except BrokenExecutor:
        raise budget.stop(_DIED) from None
    except Broken as broken:  # in a worker, whose budget is its own
        raise budget.stop(str(broken)) from None


def stoppable(call: Callable[[], Answer], budget: Budget) -> Answer:
    """The answer of a call that cannot watch the budget itself. It runs in a worker, which is killed at a stop."""
    with budget.timing("mip"):
        if not can_have_workers():
            return call()
        with pool_of(1) as worker:
            return next(as_they_finish(worker, {0: call}, budget))[1]


@contextmanager
def _forked(size: int) -> Iterator[Executor]:
    if highspy := sys.modules.get("highspy"):
        highspy.Highs.resetGlobalScheduler(True)  # a child would wait for ever on HiGHS's threads, which it lacks
    pool = ProcessPoolExecutor(size, multiprocessing.get_context("fork"), _become_worker)
    try:
        yield pool
    finally:
        for worker in list(pool._processes.values()):  # Python 3.14 has `kill_workers` for this
            worker.kill()
        pool.shutdown()


@contextmanager
def _spawned(size: int) -> Iterator[Executor]:
    """A pool of spawned workers. With loky, a user's script needs no `if __name__ == "__main__"`."""
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    pool = import_module("loky").ProcessPoolExecutor(size, initializer=_become_worker, env=threads)
    try:
        yield pool
    finally:
        pool.shutdown(kill_workers=True)


def _become_worker() -> None:
    """Sets up a worker, so that it leaves Ctrl-C to its parent and ends when its parent is killed."""

    def watch(parent: psutil.Process) -> None:
        with suppress(psutil.Error):
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(1)
        os._exit(1)

    # Pyomo's own lock is a semaphore. A killed fork could die holding it, and a killed spawn would leak it, aloud.
    dependencies.capture_output_lock = threading.Lock()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, args=[psutil.Process(os.getppid())], daemon=True).start()
