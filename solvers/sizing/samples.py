"""Corrects the scenarios' cost models by a few days that are solved in full, which stand for the days like them.

The merit order has every period's own load, wind and prices. The days only show what it misses of the network and of
the starts. That varies much from day to day, so the scenarios of one system solve different days, and share them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...audit.audit import audit
from ...audit.costs import use_amounts
from ...data.digest import digest
from ...data.groups import Groups
from ...data.periods import DAY_H, SLIVER_H
from ...data.resources import all_uses
from ...data.study import Study
from ..core.cut_pool import NetworkCut, latest_cuts
from ..core.job import Job
from ..decomposition.block import BlockTask
from ..decomposition.prices import at_prices, without_resources
from ..decomposition.solved import Solved
from ..parallel.progress import Progress
from ..parallel.runner import Runner
from .cost_model import CostModel
from .similar_days import days_to_solve, foretold, standardised
from .tuning import TUNING


@dataclass(frozen=True)
class Checks:
    """How far a scenario's estimate can be trusted."""

    errors: np.ndarray  # by solved day, as a share of its cost: how far it is from what the other days foretell
    failed: list[str]  # the days that had no schedule, in words


@dataclass(frozen=True)
class _Day:
    """A day that was solved. The amounts are per hour."""

    prices: np.ndarray  # of the uses that have one
    cost: float  # with its uses at their usual prices, as fuel under an unmet take is free at the margin
    errors: np.ndarray  # of the merit order: in the cost without the uses, and then in each use
    ran: np.ndarray  # by unit


class Samples:
    """The sampled days of all scenarios. One is solved again if its prices have moved far since it last was."""

    def __init__(self, job: Job, runner: Runner, models: Sequence[CostModel]) -> None:
        affordable = TUNING.work_of_all_days / sum(_work_of_a_day(each.study) for each in models)
        self._job, self._runner, self._samples = job, runner, [_Sample(each) for each in models]
        by_system: dict[str, list[_Sample]] = {}
        for sample in self._samples:
            by_system.setdefault(_system_of(sample.model.study), []).append(sample)
        count = int(np.clip(affordable, TUNING.fewest_days, TUNING.most_days))
        self._systems = [_System(samples, count) for samples in by_system.values()]

    def correct(self) -> bool:
        """Solves the days that are due at each model's last prices, and corrects the models. False if none was due."""
        due = {sample: sample.due() for sample in self._samples}
        periods = sum(len(sample.days.rows[d]) for sample, days in due.items() for d in days)
        if not periods:
            return False
        progress = Progress(self._job.budget, "Solving sampled days", periods)
        for system in self._systems:
            for sample in system.samples:
                tasks = [_task(self._job, sample, d, system.cuts, system.likely_units(sample, d)) for d in due[sample]]
                for d, task, answer in zip(due[sample], tasks, self._runner.answers(tasks, progress), strict=True):
                    sample.keep(d, task.study, answer)
                    system.cuts = latest_cuts([*system.cuts, *answer.cuts])
            system.correct_the_models()
        return True

    @property
    def checks(self) -> list[Checks]:
        by_sample = {sample: own for system in self._systems for sample, own in system.checks().items()}
        return [by_sample[sample] for sample in self._samples]


def _work_of_a_day(study: Study) -> float:
    periods = DAY_H / study.periods.hours.mean()
    return max(periods * (len(study.network.buses) + len(study.network.units)), TUNING.work_of_any_day)


def _system_of(study: Study) -> str:
    """A key that those scenarios share whose days differ in nothing that a day's traits do not show."""
    periods, uses = study.periods, [use.name for use in all_uses(study)]
    return digest(study.network, study.reserves, study.unserved_price, uses, periods.hours, periods.branch_on)


class _Sample:
    """The days of one scenario."""

    def __init__(self, model: CostModel) -> None:
        study, self.model = model.study, model
        self.days = days = Groups.by(study, (study.periods.begins_h + SLIVER_H) // DAY_H)
        self._take_up_the_prices()
        power = np.c_[study.periods.load_mw.sum(axis=1), np.nan_to_num(study.periods.p_max_mw, posinf=0.0).sum(axis=1)]
        self.traits = np.c_[days.mean(power), self._coarse]  # the load, the capacity, and the merit order's amounts
        self.chosen: list[int] = []
        self.solved: dict[int, _Day] = {}
        self.failed: dict[int, str] = {}

    def _take_up_the_prices(self) -> None:
        responses = self.model.responses
        self.prices = self.days.mean(self.model.prices[responses.pieces.of_period])
        self._coarse = responses.merit.amounts(self.days, np.arange(len(self.days)), self.prices)
        self._priced = self.prices[:, : len(self.model.study.uses)]

    def due(self) -> list[int]:
        self._take_up_the_prices()
        far = TUNING.price_moved * self.model.responses.measures.prices[: self._priced.shape[1]]
        moved = {d for d, day in self.solved.items() if (np.abs(self._priced[d] - day.prices) > far).any()}
        return [d for d in self.chosen if d in moved or d not in {*self.solved, *self.failed}]

    def keep(self, d: int, day: Study, answer: Solved) -> None:
        if answer.schedule is None:
            why = f" {answer.findings[0].text}" if answer.findings else ""
            self.failed[d] = f"The day from {day.periods.describe(0)} has no schedule.{why}"
            return
        cost, coarse, prices = (
            audit(day, answer.schedule).objective / self.days.hours[d],
            self._coarse[d],
            self._priced[d],
        )
        uses = use_amounts(day, answer.schedule).sum(axis=0) / self.days.hours[d]
        of_uses = self.model.responses.errors_at(self.days, np.array([d]), uses[None], self.prices[[d]])[0]
        of_the_rest = cost - coarse[0] - self.prices[d] @ coarse[1:] - prices @ of_uses
        to_usual = self.model.responses.measures.prices[: len(uses)] - prices
        ran = np.asarray(answer.schedule.on.any(axis=0))
        self.solved[d] = _Day(prices, cost + to_usual @ uses, np.r_[of_the_rest, of_uses], ran)

    def correct_the_model(self, errors: np.ndarray) -> None:
        """Gives the model these errors, by day. Where that would make a use negative, its cost is kept in the rest."""
        of_uses = np.maximum(errors[:, 1:], -self._coarse[:, 1 : errors.shape[1]])
        of_the_rest = errors[:, 0] + (self._priced * (errors[:, 1:] - of_uses)).sum(axis=1)
        self.model.correct(self.model.responses.pieces.mean(of_uses[self.days.of_period]))
        self.model.offset = float(self.days.hours @ of_the_rest)


class _System:
    """The scenarios that have one network and one fleet, so that the merit order misses the same in like days."""

    def __init__(self, samples: list[_Sample], count: int) -> None:
        self.samples, traits = samples, standardised([each.traits for each in samples])
        self._traits = dict(zip(samples, traits, strict=True))
        self.cuts: Sequence[NetworkCut] = ()
        for sample, days in zip(samples, days_to_solve(traits, count), strict=True):
            sample.chosen = days

    def _solved(self) -> tuple[np.ndarray, list[_Day]]:
        """All the days that were solved, with their traits."""
        days = [(self._traits[each][d], day) for each in self.samples for d, day in each.solved.items()]
        return np.array([traits for traits, _ in days]), [day for _, day in days]

    def likely_units(self, sample: _Sample, d: int) -> np.ndarray | None:
        """The units that ran in the solved days that are most like this one."""
        traits, days = self._solved()
        if not days:
            return None
        return foretold(self._traits[sample][[d]], traits, np.array([day.ran for day in days], dtype=float))[0] > 0

    def correct_the_models(self) -> None:
        traits, days = self._solved()
        errors = np.array([day.errors for day in days])
        for sample in self.samples if len(errors) else ():
            sample.correct_the_model(foretold(self._traits[sample], traits, errors))

    def checks(self) -> dict[_Sample, Checks]:
        """Each solved day is left out in turn, and foretold from the others."""
        (traits, days), checks, n = self._solved(), {}, 0
        errors = np.array([day.errors for day in days])
        for sample in self.samples:
            shares = []
            for day in sample.solved.values():
                others = np.arange(len(errors)) != n
                expected = foretold(traits[[n]], traits[others], errors[others])[0] if others.any() else 0.0
                shares.append(np.r_[1, day.prices] @ (day.errors - expected) / (abs(day.cost) or 1.0))
                n += 1
            checks[sample] = Checks(np.array(shares), list(sample.failed.values()))
        return checks


def _task(job: Job, sample: _Sample, d: int, cuts: Sequence[NetworkCut], likely_units: np.ndarray | None) -> BlockTask:
    """The task of solving one day. It has no past, and each store ends it as it began."""
    study, rows = sample.model.study, sample.days.rows[d]
    day = without_resources(study.select(rows))
    units = tuple(
        replace(
            unit,
            p_initial_mw=None,
            cycling=replace(unit.cycling, was_on=None, was_so_for_h=np.inf),
            store=unit.store and replace(unit.store, final_mwh=unit.store.initial_mwh),
        )
        for unit in day.network.units
    )
    prices = np.tile(sample.prices[d, : len(study.uses)], (len(rows), 1))
    day = at_prices(replace(day, network=replace(day.network, units=units)), prices)
    task = BlockTask(day, job.dispatch, job.settings.of_a_part, job.backend, job.mip, size=len(rows))
    return replace(task, effort=TUNING.effort_of_a_day, cuts=cuts, likely_units=likely_units)
