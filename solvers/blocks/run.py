"""One pass over the blocks, wave by wave; and then passes over those whose burn the contracts would have otherwise."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...audit.costs import fuel_per_hour, pool_prices_of
from ...audit.findings import Finding
from ...audit.schedule import Schedule
from ...data.study import Study
from ..common.job import Job
from ..common.settings import Settings
from ..price.cells import pooled
from ..price.checkpoints import Checkpoints
from ..price.pool import Runner
from .cutting import Cutting, Span
from .edges import SoFar, framed
from .fuel_desk import FuelDesk
from .saved import as_arrays, from_arrays
from .worker import BlockTask, Solved

_MOST_WIDENINGS = 3
_FEW_BLOCKS = 10  # beyond this, less effort goes into each


class BlockFailed(Exception):
    def __init__(self, span: Span, findings: Sequence[Finding]) -> None:
        self.span, self.findings = span, findings


class Run:
    def __init__(self, job: Job, cutting: Cutting, runner: Runner, checkpoints: Checkpoints) -> None:
        self._job, self._cutting, self._runner, self._checkpoints = job, cutting, runner, checkpoints
        self._pooled = pooled(job.study)
        job.budget.stage("Planning the fuel and the stores on a coarse model")
        self.desk = FuelDesk(job, cutting)
        self.so_far = SoFar(
            Schedule.flat(self._pooled), np.zeros(len(job.study.periods), dtype=bool), self.desk.planned_mwh
        )
        self.security: dict[int, tuple[int, Solved]] = {}  # by block: where its frame begins, and its answer
        self.trace: list[dict[str, object]] = []
        self._with_cuts: dict[int, tuple[str, Solved]] = {}  # by block: its checkpoint, until the next is done
        self._passes = self._done = self._to_do = self._solved_now = 0
        self._began, self._has_start = 0.0, False

    def start_from(self, schedule: Schedule, known: np.ndarray) -> None:
        """`schedule` has every period, and stands in those that are `known`."""
        self.so_far.schedule.fill(0, replace(schedule, drawn=schedule.drawn[:, :0]))
        self.so_far.known[:], self._has_start = known, True
        self.desk.start_from(
            fuel_per_hour(self._pooled, self.so_far.schedule), pool_prices_of(self._job.study, schedule)
        )

    def first_pass(self) -> None:
        self._sweep(self._pooled, self._cutting.waves, list(filter(self._is_known, range(len(self._cutting.blocks)))))

    def settle(self, blocks: list[int], hold_states: bool) -> None:
        """These blocks again, between their neighbours. No two that touch are in one wave."""
        study = self._pooled.committed(self.so_far.schedule.on) if hold_states else self._pooled
        waves = [[b for b in blocks if b % 2 == parity] for parity in (0, 1)]
        others = [b for b in range(len(self._cutting.blocks)) if b not in blocks]
        self._sweep(study, list(filter(None, waves)), others)

    def loosen(self, blocks: list[int]) -> None:
        """Each of these again with its neighbours, so that its joins can move. The states are held."""
        study, every = self._pooled.committed(self.so_far.schedule.on), range(len(self._cutting.blocks))
        self._done, self._to_do = 0, 3 * len(blocks)
        for phase in range(4):  # so that none in a wave touch
            if wave := [every[max(b - 1, 0) : b + 2] for b in blocks if b % 4 == phase]:
                self._wave(study, wave, [])

    def _sweep(self, study: Study, waves: list[list[int]], settled: list[int]) -> None:
        self._passes += 1
        self._done, self._to_do, self._began = 0, sum(map(len, waves)), self._job.budget.elapsed
        self._solved_now = 0
        for wave in waves:
            failed = self._wave(study, [range(b, b + 1) for b in wave], settled)
            settled = [*settled, *wave]
            for blocks, why in failed if self._passes == 1 else ():  # later, a block that fails stays as it was
                self._widen(study, blocks, why, settled)
        self.trace.append({"over": "blocks", "pass": self._passes, "blocks_solved": self._to_do, **self.desk.figures()})

    def _widen(self, study: Study, blocks: range, why: Solved, settled: list[int]) -> None:
        """Its neighbours may have left it no way through, so it is solved together with them."""
        failure = BlockFailed(self._span(blocks), why.findings)
        for _ in range(_MOST_WIDENINGS):
            wider = range(blocks.start - (blocks.start - 1 in settled), blocks.stop + (blocks.stop in settled))
            if wider == blocks:
                break
            blocks = wider
            self._to_do += len(blocks)
            if not self._wave(study, [blocks], [b for b in settled if b not in blocks and self._is_known(b)]):
                return
        raise failure

    def _is_known(self, block: int) -> bool:
        return bool(self.so_far.known[self._cutting.blocks[block][0]])

    def _span(self, blocks: range) -> Span:
        return self._cutting.blocks[blocks[0]][0], self._cutting.blocks[blocks[-1]][1]

    def _wave(self, study: Study, wave: list[range], settled: list[int]) -> list[tuple[range, Solved]]:
        """Returns those that failed."""
        self.desk.quote([b for blocks in wave for b in blocks], settled)
        tasks = [self._task(study, blocks) for blocks in wave]
        names = [f"block{blocks[0]}-{task.study.fingerprint[:24]}" for blocks, task in zip(wave, tasks, strict=True)]
        answers = {n: from_arrays(saved) for n, name in enumerate(names) if (saved := self._checkpoints.read(name))}
        if not self._solved_now:  # reading checkpoints says nothing of the pace
            self._began = self._job.budget.elapsed
        self._say()
        longest_first = sorted(enumerate(tasks), key=lambda each: -len(each[1].study.periods))
        for n, answer in self._runner((n, task) for n, task in longest_first if n not in answers):
            answers[n] = answer
            if answer.schedule:
                self._checkpoints.write(names[n], as_arrays(answer))
            self._solved_now += len(wave[n])
            self._say(len(answers))
        self._done += sum(map(len, wave))
        for n, blocks in enumerate(wave):
            if answers[n].schedule:
                self._keep(blocks, tasks[n], answers[n])
                self._hand_on(blocks, names[n], answers[n])
        return [(blocks, answers[n]) for n, blocks in enumerate(wave) if answers[n].schedule is None]

    def _say(self, in_this_wave: int = 0) -> None:
        budget, done = self._job.budget, self._done + in_this_wave
        text = f"Pass {self._passes}: {done:,} of {self._to_do:,} blocks ({done / self._to_do:.0%})"
        if self._solved_now:
            left = (budget.elapsed - self._began) / self._solved_now * (self._to_do - done)
            text += f", about {left / 60:,.0f} min left" if left > 120 else f", about {left:.0f} s left"
        budget.stage(text)

    def _task(self, study: Study, blocks: range) -> BlockTask:
        job, (first, after) = self._job, self._span(blocks)
        frame = framed(study, (first, after), self.so_far)
        settings = Settings(seed=job.settings.seed, gap=job.settings.gap)
        effort = 1.0 if job.settings.gap is not None else min(_FEW_BLOCKS / len(self._cutting.blocks), 1.0)
        is_again = self._has_start or self.so_far.known[frame.rows].all()
        start = self.so_far.schedule.select(frame.rows) if is_again else None
        cuts = self._with_cuts[blocks[0] - 1][1].cuts if blocks[0] - 1 in self._with_cuts else ()
        return BlockTask(self.desk.priced(frame), frame.kept, job.backend, job.mip, settings, effort, cuts, start)

    def _keep(self, blocks: range, task: BlockTask, answer: Solved) -> None:
        assert answer.schedule
        (first, after), so_far = self._span(blocks), self.so_far
        so_far.schedule.fill(first, answer.schedule)
        if first and not so_far.known[first - 1]:
            so_far.schedule.energy_mwh[first - 1] = answer.energy_before  # for the lane before it to reach
        so_far.known[first:after] = True
        self.security |= dict.fromkeys(blocks, (first - task.kept[0], replace(answer, schedule=None, cuts=())))
        self.desk.observe(blocks, answer.rates, answer.fines)

    def _hand_on(self, blocks: range, name: str, answer: Solved) -> None:
        """Cuts are most of a checkpoint, so a block's is written again without them once they have been used."""
        if used := self._with_cuts.pop(blocks[0] - 1, None):
            self._checkpoints.write(used[0], as_arrays(replace(used[1], cuts=())))
        self._with_cuts.pop(blocks[-1], None)
        if answer.cuts:
            self._with_cuts[blocks[-1]] = name, answer
