"""A pass dispatches every batch of periods at one set of prices."""

import time
from dataclasses import dataclass, field

import numpy as np

from ...audit.costs import fuel_per_hour, running_cost
from ...audit.schedule import Schedule
from ...data.study import Study
from ..common.job import Job
from .checkpoints import Checkpoints
from .pool import Runner
from .search import Totals
from .worker import Answer, Task

PassRow = dict[str, object]  # over, pass and periods_solved; then each contract's price and burn


class PeriodsFailed(Exception):
    def __init__(self, reasons: dict[int, str]) -> None:
        self.reasons = reasons


@dataclass
class Batch:
    rows: np.ndarray
    study: Study
    hours: np.ndarray  # that each of its periods stands for
    answer: Answer | None = None  # the latest
    history: list[np.ndarray] = field(default_factory=list)  # a pass: its prices, then each period's cost and fuel


@dataclass(frozen=True)
class Workplace:
    """What all the passes of a run share."""

    job: Job
    runner: Runner
    key: str  # tells one study and solver from another
    checkpoints: Checkpoints


class Passes:
    def __init__(self, name: str, batches: list[Batch], place: Workplace) -> None:
        self.name, self.batches, self._place = name, batches, place
        self.trace: list[PassRow] = []
        for number, batch in enumerate(batches):
            if saved := place.checkpoints.restore(self._file_of(number)):
                batch.answer, batch.history = saved

    def __call__(
        self, prices: np.ndarray, quotas: list[np.ndarray] | None = None, fines: np.ndarray | None = None
    ) -> Totals:
        done = len(self.trace)
        for batch in self.batches:  # a saved pass counts only if it was made at these very prices
            if len(batch.history) > done and not np.array_equal(batch.history[done][0, 1:], prices):
                del batch.history[done:]
        job, tasks = self._place.job, {}
        for number, batch in enumerate(self.batches):
            if len(batch.history) <= done:
                quota = quotas[number] if quotas else None
                tasks[number] = Task(self._place.key, batch.study, job.backend, prices, batch.answer, quota, fines)
        solved = self._dispatch(tasks, prices)

        sums = np.array([batch.hours @ batch.history[done][1:] for batch in self.batches])
        totals = Totals(prices, sums[:, 0], sums[:, 1:])
        row: PassRow = {"over": self.name, "pass": done + 1, "periods_solved": solved}
        for name, price, burned in zip(job.study.contracts, prices, totals.burn.sum(axis=0), strict=True):
            row |= {f"{name}.price": float(price), f"{name}.burned": float(burned)}
        self.trace.append(row)
        return totals

    def _dispatch(self, tasks: dict[int, Task], prices: np.ndarray) -> int:
        """Returns the number of periods. Each task leaves `tasks`, so that the answer it starts from can be freed."""
        started, done = time.perf_counter(), 0
        total = sum(len(self.batches[number].rows) for number in tasks)
        failures: dict[int, str] = {}
        for number, answer in self._place.runner((number, tasks.pop(number)) for number in list(tasks)):
            batch = self.batches[number]
            failures |= {int(batch.rows[row]): reason for row, reason in answer.failures.items()}
            if not answer.failures:
                self._keep(number, answer, prices)
            done += len(batch.rows)
            left = (time.perf_counter() - started) * (total - done) / done
            progress = f"{done:,} of {total:,}, about {left:,.0f} s left in this pass"
            self._place.job.budget.stage(f"Pass {len(self.trace) + 1} over {self.name}: {progress}")
        if failures:
            raise PeriodsFailed(dict(sorted(failures.items())))
        return total

    @property
    def is_current(self) -> bool:
        """False while a resumed run is replaying passes whose schedules have since been replaced."""
        return all(len(batch.history) == len(self.trace) for batch in self.batches)

    def schedule(self) -> Schedule:
        """The latest answers, in the order of the study's periods."""
        joined = Schedule.joined([batch.answer.schedule for batch in self.batches if batch.answer])
        return joined.select(np.argsort(np.concatenate([batch.rows for batch in self.batches])))

    def _keep(self, number: int, answer: Answer, prices: np.ndarray) -> None:
        batch = self.batches[number]
        cost = running_cost(batch.study, answer.schedule) / batch.study.periods.hours
        by_period = np.c_[cost, fuel_per_hour(batch.study, answer.schedule)]
        batch.answer = answer
        batch.history.append(np.vstack([np.r_[0.0, prices], by_period]))
        self._place.checkpoints.save(self._file_of(number), answer, batch.history)

    def _file_of(self, number: int) -> str:
        return f"{self.name.replace(' ', '-')}-{number}"
