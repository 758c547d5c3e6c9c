"""A pass dispatches every batch of periods at one set of prices. Finished batches are saved, and never redone."""

import time
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ...data.errors import InputError
from ...data.study import Study
from ...results.files import prepare_folder, write_together
from ...results.schedule import STATE, Schedule, fuel_per_hour, running_cost
from ..run import Run
from .pool import Runner
from .search import Totals
from .worker import Answer, Task

_CHECKPOINT_FORMAT = 1


class PeriodsFailed(Exception):
    def __init__(self, reasons: dict[int, str]) -> None:
        self.reasons = reasons


@dataclass
class Batch:
    rows: np.ndarray
    study: Study
    hours: np.ndarray  # that each of its periods stands for
    answer: Answer | None = None  # the latest
    history: list[np.ndarray] = field(
        default_factory=list
    )  # a pass: the prices, then each period's cost and fuel rates


def open_checkpoints(run: Run, key: str) -> Path | None:
    if run.out is None:
        return None
    folder, stamp = run.out / "checkpoint", f"{_CHECKPOINT_FORMAT} {key}"
    prepare_folder(folder)
    identity = folder / "identity"
    if run.resume and identity.exists():
        if identity.read_text(errors="replace") != stamp:
            raise InputError(
                f"{folder}: this checkpoint is from another study, solver or version of fmsg. "
                "Leave out --resume to start afresh, or choose another --out."
            )
        return folder
    if run.resume:
        run.notes.append("There was no checkpoint to resume, so the run started afresh.")
    identity.unlink(missing_ok=True)
    for old in folder.glob("*.npz"):
        old.unlink()
    write_together({identity: lambda path: path.write_text(stamp)})
    return folder


class Passes:
    def __init__(
        self, name: str, batches: list[Batch], run: Run, runner: Runner, key: str, folder: Path | None
    ) -> None:
        self.name, self.batches, self.count = name, batches, 0
        self._run, self._runner, self._key, self._folder = run, runner, key, folder
        for number in range(len(batches)):
            self._restore(number)

    def __call__(self, prices: np.ndarray, quotas: list[np.ndarray] | None = None, fines: Any = None) -> Totals:
        for batch in self.batches:  # a saved pass counts only if it was made at these very prices
            if len(batch.history) > self.count and not np.array_equal(batch.history[self.count][0, 1:], prices):
                del batch.history[self.count :]
        to_do = [number for number, batch in enumerate(self.batches) if len(batch.history) <= self.count]
        started, backend = time.perf_counter(), self._run.backend
        failures: dict[int, str] = {}
        total = sum(len(self.batches[number].rows) for number in to_do)

        def tasks() -> Iterator[tuple[int, Task]]:
            for n in to_do:
                batch = self.batches[n]
                yield (
                    n,
                    Task(self._key, batch.study, backend, prices, batch.answer, quotas[n] if quotas else None, fines),
                )

        done = 0
        for number, answer in self._runner(tasks()):
            batch = self.batches[number]
            failures |= {int(batch.rows[row]): reason for row, reason in answer.failures.items()}
            if not answer.failures:
                self._keep(number, answer, prices)
            done += len(batch.rows)
            left = (time.perf_counter() - started) * (total - done) / done
            self._run.budget.stage(
                f"Pass {self.count + 1} over {self.name}: {done:,} of {total:,}, about {left:,.0f} s left in this pass"
            )
        if failures:
            raise PeriodsFailed(dict(sorted(failures.items())))
        sums = np.array([batch.hours @ batch.history[self.count][1:] for batch in self.batches])
        self.count += 1
        burned = sums[:, 1:].sum(axis=0)
        row: dict[str, Any] = {"over": self.name, "pass": self.count, "periods_solved": total}
        for k, name in enumerate(self._run.study.contracts):
            row |= {f"{name}.price": float(prices[k]), f"{name}.burned": float(burned[k])}
        self._run.trace.append(row)
        return Totals(prices, sums[:, 0], sums[:, 1:])

    @property
    def is_current(self) -> bool:
        """False while a resumed run is replaying passes whose schedules have since been replaced."""
        return all(len(batch.history) == self.count for batch in self.batches)

    def schedule(self) -> Schedule:
        """The latest answers, in the order of the study's periods."""
        joined = Schedule.joined([batch.answer.schedule for batch in self.batches if batch.answer])
        return joined.select(np.argsort(np.concatenate([batch.rows for batch in self.batches])))

    def _keep(self, number: int, answer: Answer, prices: np.ndarray) -> None:
        batch = self.batches[number]
        cost = running_cost(batch.study, answer.schedule) / batch.study.periods.hours
        batch.answer = answer
        batch.history.append(
            np.vstack([np.r_[0.0, prices], np.c_[cost, fuel_per_hour(batch.study, answer.schedule.p_mw)]])
        )
        if self._folder:
            arrays: dict[str, Any] = {name: getattr(answer.schedule, name) for name in (*STATE, "price")} | {
                "states": answer.states
            }
            arrays = {name: array for name, array in arrays.items() if array is not None}
            write_together({self._path(number): lambda path: np.savez(path, history=batch.history, **arrays)})

    def _restore(self, number: int) -> None:
        if not self._folder or not self._path(number).exists():
            return
        try:
            with np.load(self._path(number)) as file:
                saved = dict(file)
        except (OSError, ValueError, EOFError, zipfile.BadZipFile):
            return  # a damaged batch is done again
        batch = self.batches[number]
        batch.history, states = list(saved.pop("history")), saved.pop("states", None)
        batch.answer = Answer(Schedule(**saved), states, {}, 0)

    def _path(self, number: int) -> Path:
        assert self._folder
        return self._folder / f"{self.name.replace(' ', '-')}-{number}.npz"
