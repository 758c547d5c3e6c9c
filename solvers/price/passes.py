"""A pass dispatches every batch of periods at one set of prices."""

import time
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np

from ...audit.costs import fuel_per_hour, running_cost
from ...audit.schedule import Schedule
from ...data.study import Study
from ..common.job import Job
from .checkpoints import Checkpoints
from .master import Totals
from .pool import Runner
from .samples import Sample, group_size, like_periods
from .worker import Answer, Task, network_key

PassRow = dict[str, object]  # over, pass and periods_solved; then each pool's mean price and burn


class PeriodsFailed(Exception):
    def __init__(self, reasons: dict[int, str]) -> None:
        self.reasons = reasons


@dataclass
class Batch:
    rows: np.ndarray  # in the whole study
    study: Study
    place: slice  # among the periods of a pass
    answer: Answer | None = None  # the latest
    history: list[np.ndarray] = field(
        default_factory=list
    )  # a pass: each period's cost, then its fuel, then its prices


@dataclass(frozen=True)
class Workplace:
    """What all the passes of a run share."""

    job: Job
    study: Study  # with a contract for each pool
    runner: Runner
    key: str  # tells one study and solver from another
    checkpoints: Checkpoints


class Passes:
    """Like periods lie side by side, so that each is a good start for the next. The workers' number plays no part."""

    def __init__(self, sample: Sample, place: Workplace, earlier: "Passes | None") -> None:
        self.name, self._place = sample.name, place
        self.trace: list[PassRow] = []
        size = group_size(len(sample.rows))
        groups = list(like_periods(place.study, sample.rows, np.zeros(len(sample.rows)), size))
        order = np.concatenate(groups)
        self._rows, self._hours, self._cell = sample.rows[order], sample.hours[order], sample.cell[order]
        self.pieces = np.zeros(len(order), dtype=int)
        for n, piece in enumerate(like_periods(place.study, self._rows, self._cell, size)):
            self.pieces[piece] = n

        self.batches = []
        for number, (first, after) in enumerate(pairwise(np.cumsum([0, *map(len, groups)]))):
            batch = Batch(self._rows[first:after], place.study.select(self._rows[first:after]), slice(first, after))
            saved = place.checkpoints.restore(self._file_of(number))
            batch.answer, batch.history = saved or (earlier.start_for(batch) if earlier else None, [])
            self.batches.append(batch)

    @cached_property
    def _answers(self) -> dict[bytes, list[tuple[float, Answer, int]]]:
        """Once the passes are over: the load, answer and row of each period, by the network that it has."""
        answers: dict[bytes, list[tuple[float, Answer, int]]] = defaultdict(list)
        for batch in self.batches:
            if batch.answer:
                loads = batch.study.periods.load_mw.sum(axis=1).tolist()
                answers[network_key(batch.study)] += [(load, batch.answer, row) for row, load in enumerate(loads)]
        return answers

    def start_for(self, batch: Batch) -> Answer | None:
        """The answer for the period that is most like the batch's first."""
        load = batch.study.periods.load_mw[0].sum()
        nearest = min(self._answers[network_key(batch.study)], key=lambda each: abs(each[0] - load), default=None)
        return nearest[1].as_start(nearest[2]) if nearest else None

    def __call__(self, prices: np.ndarray, quotas: np.ndarray | None = None, fines: np.ndarray | None = None) -> Totals:
        """`prices` are by cell. `quotas` are by period, and NaN where there is none."""
        done, by_period, place = len(self.trace), prices[self._cell], self._place
        pools, tasks = prices.shape[1], {}
        for number, batch in enumerate(self.batches):
            own = by_period[batch.place]
            if len(batch.history) > done and not np.array_equal(batch.history[done][:, 1 + pools :], own):
                del batch.history[done:]  # a saved pass counts only if it was made at these very prices
            if len(batch.history) <= done:
                quota = None if quotas is None else quotas[batch.place] / self._hours[batch.place, None]
                tasks[number] = Task(place.key, batch.study, place.job.backend, own, batch.answer, quota, fines)
        solved = self._dispatch(tasks, by_period)

        amounts = np.vstack([batch.history[done][:, : 1 + pools] for batch in self.batches]) * self._hours[:, None]
        totals = Totals(prices, amounts[:, 0], amounts[:, 1:], self._cell)
        row: PassRow = {"over": self.name, "pass": done + 1, "periods_solved": solved}
        mean_prices = self._hours @ by_period / self._hours.sum()
        for name, price, burned in zip(place.study.contracts, mean_prices, totals.burn.sum(axis=0), strict=True):
            row |= {f"{name}.price": float(price), f"{name}.burned": float(burned)}
        self.trace.append(row)
        return totals

    def _dispatch(self, tasks: dict[int, Task], prices: np.ndarray) -> int:
        """Returns how many periods were solved. Each task leaves `tasks`, so that its earlier answer can be freed."""
        started, done, solved = time.perf_counter(), 0, 0
        total = sum(len(self.batches[number].rows) for number in tasks)
        failures: dict[int, str] = {}
        for number, answer in self._place.runner((number, tasks.pop(number)) for number in list(tasks)):
            batch = self.batches[number]
            failures |= {int(batch.rows[row]): reason for row, reason in answer.failures.items()}
            if not answer.failures:
                self._keep(number, answer, prices[batch.place])
            done, solved = done + len(batch.rows), solved + answer.periods_solved
            left = (time.perf_counter() - started) * (total - done) / done
            progress = f"{done:,} of {total:,}, about {left:,.0f} s left in this pass"
            self._place.job.budget.stage(f"Pass {len(self.trace) + 1} over {self.name}: {progress}")
        if failures:
            raise PeriodsFailed(dict(sorted(failures.items())))
        return solved

    @property
    def is_current(self) -> bool:
        """False while a resumed run is replaying passes whose schedules have since been replaced."""
        return all(len(batch.history) == len(self.trace) for batch in self.batches)

    def schedule(self) -> Schedule:
        """The latest answers, in the order of the study's periods."""
        joined = Schedule.joined([batch.answer.schedule for batch in self.batches if batch.answer])
        return joined.select(np.argsort(self._rows))

    def _keep(self, number: int, answer: Answer, prices: np.ndarray) -> None:
        batch = self.batches[number]
        cost = running_cost(batch.study, answer.schedule) / batch.study.periods.hours
        batch.answer = answer
        batch.history.append(np.c_[cost, fuel_per_hour(batch.study, answer.schedule), prices])
        self._place.checkpoints.save(self._file_of(number), answer, batch.history)

    def _file_of(self, number: int) -> str:
        return f"{self.name.replace(' ', '-')}-{number}"
