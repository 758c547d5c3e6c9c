"""Worker processes that are forks of this one, and so have its compiled models at no cost."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

import psutil

from ..backends.budget import Budget

Answer = TypeVar("Answer")

_WORTH_FORKING_S, _POLL_S = 0.25, 0.005
_inherited: list[tuple[Callable[[], Any], Budget]] = []


def can_fork() -> bool:
    """It is safe only on Linux, and with no other thread running."""
    return sys.platform == "linux" and threading.active_count() == 1


@contextmanager
def forked_pool(size: int) -> Iterator[ProcessPoolExecutor]:
    if highspy := sys.modules.get("highspy"):
        highspy.Highs.resetGlobalScheduler(True)  # a child would wait for ever on HiGHS's threads, which it lacks
    strangers = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(size, multiprocessing.get_context("fork"), become_worker)
    try:
        yield pool
    finally:
        for worker in set(multiprocessing.active_children()) - strangers:
            worker.kill()
        pool.shutdown()


def become_worker() -> None:
    """Ctrl-C is the parent's business, and a worker ends when its parent is killed."""

    def watch(parent: psutil.Process) -> None:
        with suppress(psutil.Error):
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, args=[psutil.Process(os.getppid())], daemon=True).start()


def on_all_cores(calls: Sequence[Callable[[], Answer]], budget: Budget) -> Iterator[Answer]:
    """Their answers, in order. The first runs here, and shows whether the rest are worth other processes."""
    began = budget.elapsed
    yield from (call() for call in calls[:1])
    is_quick = (budget.elapsed - began) * (len(calls) - 1) < _WORTH_FORKING_S
    if is_quick or not can_fork() or (cores := len(os.sched_getaffinity(0))) < 2:
        yield from (call() for call in calls[1:])
        return
    _inherited[:] = [(call, budget) for call in calls]
    with forked_pool(min(cores, len(calls) - 1)) as pool:
        futures = [pool.submit(_call, n) for n in range(1, len(calls))]
        _inherited.clear()
        for future in futures:
            while not future.done():
                budget.check()
                time.sleep(_POLL_S)
            answer, solves = future.result()
            budget.solves += solves
            yield answer


def _call(n: int) -> tuple[Any, int]:
    call, budget = _inherited[n]
    before = budget.solves
    with budget.quiet():
        return call(), budget.solves - before
