"""Passes over a long study's spans. Each has its cuts where the one before had the middles of its spans."""

from itertools import pairwise

import numpy as np
from scipy.ndimage import binary_dilation

from ....audit.costs import running_cost, use_rates
from ....audit.schedule import DECISIONS, Schedule
from ....data.periods import DAY_H
from ....data.study import Study
from ...backends.budget import Budget
from ...core.job import Job
from ...parallel.progress import Progress
from ...parallel.runner import Runner
from ...plan.resources import Resources
from ..cutting import RUNS_OF_A_BLOCK
from ..parts import at_prices, span_of, with_states_held
from ..prices import Prices
from ..tuning import TUNING
from .repricing import Repricing
from .span import LINEAR, SpanTask


class Rescheduling:
    """`schedule` is the latest of every span. `unseen` and `is_broken` are as `Committed` has them."""

    def __init__(self, job: Job, runner: Runner, study: Study, start: Schedule) -> None:
        """The `study` is without its resources. Of the `start`, only the states and the stores count."""
        self._job, self._runner, self._study = job, runner, study
        self.schedule, self.unseen, self._passes = start, np.zeros(len(start.on)), 0
        self.asked = np.zeros((len(start.on), len(study.uses)))  # the prices at which each period was committed
        self.is_broken = np.zeros(len(start.on), dtype=bool)
        longest = max(max(each.cycling.min_up_h, each.cycling.min_down_h) for each in study.network.units)
        length = max(TUNING.span_h, RUNS_OF_A_BLOCK * longest) / study.periods.hours.mean()
        self._count = 2 * max(round(len(start.on) / length / 2), 1)

    def run(self, prices: Prices) -> None:
        """Commits the whole study, and leaves the prices at which it has done so."""
        study, every = self._study, np.ones(len(self.unseen), dtype=bool)
        repricing = Repricing(self._job.study, self._job.budget)
        for in_ac in (False, True)[: 1 + study.is_ac]:
            wanted = every
            for n in range(TUNING.most_passes[in_ac]):
                cuts = np.unique(
                    ((np.arange(self._count) + self._passes % 2 / 2) * len(every) / self._count).astype(int)
                )
                self._run(prices, "committing the units", cuts[cuts > 0], wanted, TUNING.sweeps, in_ac)
                better, gains = (
                    repricing.better(prices.now, self.rates, n > 0) if study.uses else (prices.now, 0.0 * every)
                )
                costs, has_seams = self.costs(prices.now), self._passes == 1 and not study.is_ac
                if gains.sum() < TUNING.gain_of_a_pass[in_ac] * costs.sum() and not has_seams:
                    break
                wanted = (gains > TUNING.gain_of_a_pass[in_ac] * costs.mean() / 2) | has_seams
                prices.now = np.where(wanted[:, None], better, prices.now)
        # States that were held at a cut may break a limit. In AC they were chosen without the losses.
        if (wanted := self.is_broken | (np.isin(np.arange(len(every)), cuts[cuts > 0]) & study.is_ac)).any():
            wanted = binary_dilation(wanted, iterations=int(np.ceil(DAY_H / 2 / study.periods.hours.mean())))
            self._run(prices, "mending", np.flatnonzero(np.diff(wanted)) + 1, wanted, 0, study.is_ac)

    def lagrangian(self, budget: Budget) -> float:
        """What the study would cost if the uses suited the resources at the prices that the spans were asked."""
        periods = self._job.study.periods
        of_units = periods.discount @ running_cost(self._study, self.schedule)
        of_units += periods.present_hours @ (self.rates * self.asked).sum(axis=1)
        return of_units + Resources(self._job.study).least_at(self.asked, budget, TUNING.least_gain)

    def costs(self, prices: np.ndarray) -> np.ndarray:
        """About what each period costs, as a measure for gains."""
        return np.abs(running_cost(self._study, self.schedule)) + self._study.periods.hours * np.abs(
            self.rates * prices
        ).sum(axis=1)

    def _run(self, prices: Prices, what: str, cuts: np.ndarray, wanted: np.ndarray, sweeps: int, in_ac: bool) -> None:
        """Commits those spans between these cuts that have a `wanted` period."""
        study, before, is_first = at_prices(self._study, prices.now), self.schedule, not self._passes
        study = study if is_first else with_states_held(study, before.on, cuts)
        spans = [span for span in pairwise([0, *cuts.tolist(), len(wanted)]) if wanted[slice(*span)].any()]
        parts = [span_of(study, *span, None if is_first else before.on, before.energy_mwh) for span in spans]
        tasks = [
            SpanTask(
                part, before.select(np.arange(*span)), sweeps, is_first, in_ac, self._job.settings.seed + self._passes
            )
            for span, part in zip(spans, parts, strict=True)
        ]
        periods = sum(task.size for task in tasks)
        answers = self._runner.answers(tasks, Progress(self._job.budget, prices.title(what), periods))
        self.schedule, self._passes = before.copy(), self._passes + 1
        for span, answer in zip(spans, answers, strict=True):
            rows = np.arange(*span)
            self.schedule.fill(rows, answer.schedule, rows - span[0], LINEAR if study.is_ac > in_ac else DECISIONS)
            self.unseen[rows], self.is_broken[rows] = answer.unseen, answer.is_broken
            self.asked[rows] = prices.now[rows]
        prices.record("spans", periods, len(spans), prices.now, self.rates)

    @property
    def rates(self) -> np.ndarray:
        """Of the uses, by period."""
        return use_rates(self._study, self.schedule)
