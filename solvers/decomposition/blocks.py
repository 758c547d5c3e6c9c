"""A long study's blocks: the tasks that solve them, and what follows when one has no schedule."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...audit.findings import Finding, Kind
from ...audit.schedule import Schedule
from ...data.boundaries import Boundaries
from ...data.errors import listing
from ...data.study import Study
from ..core.job import Job
from ..dispatch.diagnosis import ranked
from ..parallel.progress import Progress
from ..parallel.runner import Runner
from .block import BlockTask, Solved
from .cutting import batches_of, block_length, cuts_of
from .parts import at_prices, block_of, usual_prices, with_states_held
from .tuning import TUNING


class Answer(NamedTuple):
    rows: np.ndarray
    study: Study  # of those periods
    solved: Solved


class Targets(NamedTuple):
    rates: np.ndarray  # by period and use
    spans: np.ndarray  # by period, as `Boundaries` has them
    penalty: float  # in usual prices


_MOST_MERGES = 3  # each triples a block


class NoSchedule(Exception):
    def __init__(self, findings: Sequence[Finding]) -> None:
        self.findings = findings


class Blocks:
    """Linked periods are cut into blocks, whose ends are tied to a `reference`. Without one, each period is free."""

    def __init__(
        self,
        job: Job,
        runner: Runner,
        study: Study,
        reference: Schedule | None,
        is_near: bool = False,
        cuts: np.ndarray | None = None,
    ) -> None:
        """The `study` is without its resources. Solves start from the reference if it `is_near` an operating point."""
        self._job, self._runner, self.study, self.reference = job, runner, study, reference
        if cuts is None:
            cuts = cuts_of(study, reference, block_length(study)) if reference else np.arange(1, len(study.periods))
        self._cuts = cuts
        self._is_near = np.full(len(study.periods), is_near)

    @property
    def of_period(self) -> np.ndarray:
        """A number for each period, which those share that must be solved together."""
        return np.searchsorted(self._cuts, np.arange(len(self.study.periods)), "right")

    def solve(
        self,
        wanted: np.ndarray,
        prices: np.ndarray,
        title: str,
        targets: Targets | None = None,
        commits: bool = False,
    ) -> list[Answer]:
        """Solves the blocks of the `wanted` periods. If it `commits`, the states between the cuts are chosen again."""
        job, reference, study = self._job, self.reference, at_prices(self.study, prices)
        if reference is None:
            parts = [(rows, study.select(rows)) for rows in batches_of(study, np.flatnonzero(wanted))]
        else:
            study = with_states_held(study, reference.on, self._cuts) if commits else study.committed(reference.on)
            spans = [span for span in pairwise([0, *self._cuts.tolist(), len(wanted)]) if wanted[slice(*span)].any()]
            parts = [(np.arange(*span), block_of(study, *span, reference)) for span in spans]
        settings, tasks = job.settings.of_a_part, []
        if self.study.has_auto_units and not commits:  # the states were chosen no more finely
            settings = replace(settings, gap=settings.gap or TUNING.least_gain)
        for rows, block in parts:
            if targets is not None:
                penalties = targets.penalty * np.maximum(usual_prices(job.study), np.abs(prices[rows]).max(axis=0))
                own = {"targets": targets.rates[rows], "spans": targets.spans[rows], "penalties": penalties}
                block = replace(
                    block,
                    boundaries=replace(block.boundaries or Boundaries(), **own),
                )
            start = reference.select(rows) if reference and self._is_near[rows].all() else None
            tasks.append(
                BlockTask(block, job.dispatch, settings, job.backend, job.mip, 1 / (len(self._cuts) + 2), start)
            )
        answers = (
            self._runner.answers(tasks, Progress(job.budget, title, sum(task.size for task in tasks))) if tasks else []
        )
        for (rows, _), answer in zip(parts, answers, strict=True):
            if reference and answer.schedule and commits:
                reference.on[rows], self._is_near[rows] = answer.schedule.on, False
        return [Answer(*part, answer) for part, answer in zip(parts, answers, strict=True)]

    def solve_somehow(self, wanted: np.ndarray, in_doubt: np.ndarray, prices: np.ndarray, title: str) -> list[Answer]:
        """Solves the blocks, each with its states chosen again if it is `in_doubt` or has no schedule with them.

        One that still has none is joined with its neighbours, as its ends may leave it no way through.
        """
        answers = self.solve(wanted & ~in_doubt, prices, title)
        if self.study.has_auto_units:
            again = (wanted & in_doubt) | _failed(answers, len(wanted))
            answers = [each for each in answers if each.solved.schedule] + self.solve(
                again, prices, f"{title}, committing again", commits=True
            )
        for _ in range(_MOST_MERGES if self.reference else 0):
            failed = _failed(answers, len(wanted))
            is_beside = failed[self._cuts] | failed[self._cuts - 1]
            if not is_beside.any():
                break
            self._cuts = self._cuts[~is_beside]
            again = np.isin(self.of_period, self.of_period[failed])
            answers = [each for each in answers if not again[each.rows].any()]
            answers += self.solve(again, prices, f"{title}, in longer blocks", commits=self.study.has_auto_units)
        if failures := [each for each in answers if each.solved.schedule is None]:
            raise NoSchedule(self._findings(failures))
        return answers

    def _findings(self, failures: list[Answer]) -> list[Finding]:
        periods, (rows, _, first) = self.study.periods, min(failures, key=lambda each: each.rows[0])
        findings, where = first.findings, f"the block from {periods.describe(rows[0])} to {periods.describe(rows[-1])}"
        if self.reference is None:
            findings = [finding for _, _, each in failures for finding in each.findings]
            blamed = (
                own[list(each.failed)]
                if each.failed
                else [found.period - 1 for found in each.findings if found.period] or own
                for own, _, each in failures
            )
            rows = np.unique(np.concatenate(list(blamed)))
            where = listing(map(periods.describe, rows.tolist()))
        worst = {(each.kind, each.element): each for each in sorted(findings, key=lambda each: each.size)}
        text = f"No schedule was found for {where}."
        return [
            *ranked(list(worst.values())),
            Finding(Kind.FAILED_PERIODS, "the solver", int(rows[0]) + 1, len(rows), "periods", 0.0, text),
        ]


def _failed(answers: list[Answer], count: int) -> np.ndarray:
    """By period."""
    return np.isin(np.arange(count), [t for rows, _, each in answers if each.schedule is None for t in rows])
