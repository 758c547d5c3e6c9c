"""A pass solves blocks wave by wave. Before each wave the master plans again, from all that has been seen."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, replace

import numpy as np

from ...audit.costs import use_rates
from ...audit.findings import Finding
from ...data.study import Study
from ..core.cut_pool import NetworkCut, latest_cuts
from ..core.job import Job
from ..parallel.progress import Progress
from ..parallel.runner import Runner
from .block import BlockTask
from .cutting import Block, Cutting
from .frames import Framed, framed
from .master import Master
from .partial_schedule import PartialSchedule
from .responses import Observation, Responses, Seen
from .solved import Solved
from .targets import Quote
from .tuning import TUNING


@dataclass(frozen=True)
class Failure:
    rows: np.ndarray  # the periods of a block, or those of them that are to blame
    findings: Sequence[Finding]


@dataclass(frozen=True)
class Pass:
    title: str
    study: Study  # without its resources, and with or without its states held
    cutting: Cutting
    due: Sequence[int]  # of its blocks
    responses: Responses
    later: float = 0.0  # the work that is known to follow, as a multiple of its own


class Passes:
    def __init__(self, job: Job, runner: Runner, master: Master, unbound: Study) -> None:
        self._job, self._runner, self._master, self._unbound = job, runner, master, unbound
        self.so_far, self.seen = PartialSchedule(unbound), Seen(unbound)
        self.trace: list[dict[str, object]] = []
        self._cuts: Sequence[NetworkCut] = ()
        master.levels = self.so_far.levels

    def run(self, this: Pass) -> list[Failure]:
        """Solves the blocks that are due, and returns the failures.

        A block that has a schedule already keeps it if it fails.
        """
        blocks, failures = this.cutting.blocks, []
        flexible = np.isin(this.cutting.block_of_period, this.due)
        progress = self.progress(this.title, int(flexible.sum()), this.later)
        for numbers in this.cutting.waves(this.due):
            wave = [blocks[b] for b in numbers]
            for block, solved in self._wave(this, wave, flexible, progress):
                failures += self._widened(this, block, solved, flexible, progress)
            if failures and this.cutting.lanes:
                break
        self.record("blocks", progress.total, len(this.due))
        return failures

    def state(self) -> tuple[PartialSchedule, Seen]:
        """A copy of all that has been solved and seen, to `go_back` to."""
        return deepcopy((self.so_far, self.seen))

    def go_back(self, state: tuple[PartialSchedule, Seen]) -> None:
        self.so_far, self.seen = state
        self._master.levels = self.so_far.levels

    def progress(self, title: str, periods: int, later: float = 0.0) -> Progress:
        return Progress(self._job.budget, f"Pass {len(self.trace) + 1}, {title}", periods, later)

    def record(self, over: str, periods: int, blocks: int) -> None:
        row: dict[str, object] = {"over": over, "pass": len(self.trace) + 1, "periods_solved": periods}
        row["blocks_solved"], hours = blocks, self._unbound.periods.hours
        for use, prices, rates in zip(self._unbound.uses, self.seen.prices.T, self.seen.rates.T, strict=True):
            row[f"{use.name}.price"] = float(np.average(prices, weights=hours))
            row[f"{use.name}.{'emitted' if use.name in self._unbound.emissions else 'burned'}"] = float(hours @ rates)
        self.trace.append(row)

    def _wave(
        self, this: Pass, wave: list[Block], flexible: np.ndarray, progress: Progress
    ) -> list[tuple[Block, Solved]]:
        """Solves one wave, and returns the blocks that have no schedule. The others are no longer `flexible`."""
        so_far, quote = self.so_far, Quote(self._master, this.responses, self.seen.rates, wave, flexible)
        so_far.planned_levels = self._master.resources.levels(quote.plan.x)
        frames, effort = [framed(this.study, block, so_far) for block in wave], self._effort(this, progress)
        tasks = [self._task(quote, block, frame, effort) for block, frame in zip(wave, frames, strict=True)]
        answers, prices, failed = self._runner.answers(tasks, progress), self.seen.prices.copy(), []
        were_dispatched, solved = so_far.is_dispatched.copy(), np.zeros(len(flexible), dtype=bool)
        for block, frame, task, answer in zip(wave, frames, tasks, answers, strict=True):
            if answer.schedule:
                so_far.keep(block, int(frame.kept[0]), answer, is_dispatched=not task.study.has_auto_units)
                own = np.isin(frame.rows, block.own)
                prices[block.own], solved[block.own] = (
                    answer.prices_at_the_margin(task.study, task.start is None)[own],
                    True,
                )
                self._cuts = latest_cuts([*self._cuts, *answer.cuts])
            if so_far.known[block.own].all():
                flexible[block.own] = False
            else:
                failed.append((block, answer))
        rates = np.where(so_far.known[:, None], use_rates(self._unbound, so_far.schedule), self.seen.rates)
        quoted = quote.plan.prices[self._master.cells.of_period]
        this.responses.observe(Observation(solved, rates, prices, quoted, were_dispatched))
        return failed

    def _effort(self, this: Pass, progress: Progress) -> float:
        """Each block's share of the work of one search. If the time limit would end the first pass, they get none."""
        if not self.so_far.known.all() and progress.seconds_left > self._job.budget.remaining:
            return 0.0
        return 1.0 if self._job.settings.gap is not None else 1 / len(this.cutting.blocks)

    def _task(self, quote: Quote, block: Block, frame: Framed, effort: float) -> BlockTask:
        so_far, task = self.so_far, self.task(quote.priced(frame), len(block.own))
        start = so_far.schedule.select(frame.rows) if so_far.known[frame.rows].all() else None
        if not frame.study.has_auto_units:
            return replace(task, start=start, is_rough=self._job.study.has_auto_units)
        likely = so_far.units_that_run_near(block.rows)
        return replace(task, effort=effort, cuts=self._cuts, likely_units=likely, start=start, keeps_start=True)

    def task(self, study: Study, size: int) -> BlockTask:
        job = self._job
        return BlockTask(study, job.dispatch, job.settings.of_a_part, job.backend, job.mip, size=size)

    def _widened(
        self, this: Pass, block: Block, why: Solved, flexible: np.ndarray, progress: Progress
    ) -> list[Failure]:
        """Solves a failed block together with its neighbours, which may have left it no way through."""
        blocks, known, wider = this.cutting.blocks, self.so_far.known, block
        for _ in range(TUNING.most_widenings if this.cutting.lanes else 0):
            beside = [t for t in (wider.rows[0] - 1, wider.rows[-1] + 1) if 0 <= t < len(known) and known[t]]
            if not beside:
                break
            rows = np.concatenate([wider.rows, *(blocks[b].own for b in this.cutting.block_of_period[beside])])
            wider, progress.total = Block(block.own, np.sort(rows)), progress.total + len(block.own)
            if not self._wave(this, [wider], flexible, progress):
                return []
        blamed = [] if this.cutting.lanes else why.failed or [each.period for each in why.findings if each.period]
        return [Failure(np.unique(blamed) - 1 if blamed else block.own, why.findings)]
