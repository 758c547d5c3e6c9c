"""Runs calls on a compiled model side by side. It cannot be sent to a worker, so only forks can share the work."""

import os
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

from ..backends.budget import Budget
from . import pool
from .pool import Answer

_WORTH_FORKING_S = 0.25  # less work than this gains less than the forks cost
_inherited: list[tuple[Callable[[], Any], Budget]] = []


def on_all_cores(calls: Sequence[Callable[[], Answer]], budget: Budget, are_slow: bool = False) -> Iterator[Answer]:
    """The calls' answers, in order.

    Unless they `are_slow`, the first runs here and shows if the rest are worth forks.
    """
    began, due = budget.elapsed, 0 if are_slow else 1
    yield from (call() for call in calls[:due])
    is_quick = len(calls) < 2 if are_slow else (budget.elapsed - began) * (len(calls) - 1) < _WORTH_FORKING_S
    if is_quick or not pool.can_fork() or (cores := budget.cores or len(os.sched_getaffinity(0))) < 2:
        yield from (call() for call in calls[due:])
        return
    _inherited[:] = [(call, budget) for call in calls]
    rest, answers = {n: partial(_call, n) for n in range(due, len(calls))}, {}
    try:
        with pool.pool_of(min(cores, len(rest))) as workers:
            for n, (answer, solves) in pool.as_they_finish(workers, rest, budget):
                answers[n] = answer
                budget.solves += solves
                while due in answers:
                    yield answers.pop(due)
                    due += 1
    finally:
        _inherited.clear()


def _call(n: int) -> tuple[Any, int]:
    call, budget = _inherited[n]
    before = budget.solves
    with budget.quiet():
        return call(), budget.solves - before
