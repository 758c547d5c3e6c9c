"""Corrects a scenario's cost model by a few days that are solved in full, which stand for the days like them.

The plan has every period's own load, wind and prices. The days only show what it misses of the network and the starts.
"""

from dataclasses import dataclass

import numpy as np

from ...audit.audit import audit
from ...data.groups import Groups
from ...data.periods import DAY_H, SLIVER_H
from ..core.job import Job
from ..decomposition.block import BlockTask
from ..decomposition.parts import at_prices, span_of, without_resources
from ..parallel.progress import Progress
from ..parallel.runner import Runner
from ..plan.exact import is_exact, penalty_of
from ..plan.like_periods import lacking_mw
from ..plan.model import rough_plan
from .cost_model import CostModel
from .tuning import TUNING


@dataclass(frozen=True)
class Checks:
    """How far a scenario's estimate can be trusted."""

    errors: np.ndarray  # by solved day, as a share of a mean day's cost: how far it is from what the others foretell
    failed: list[str]  # the days that had no schedule, in words


def correct_by_days(job: Job, runner: Runner, model: CostModel, scenarios: int) -> tuple[Checks, float]:
    """Solves days of all loads at the model's latest prices. Returns their checks, and the cost that the model misses.

    Any other day is taken to be off as those of like load are.
    """
    study, plan, periods = model.study, model.plan, model.study.periods
    if is_exact(study):
        return Checks(np.zeros(0), []), 0.0
    days = Groups.by(study, (periods.begins_h + SLIVER_H) // DAY_H)
    tightness = days.mean(lacking_mw(study))
    work = DAY_H / periods.hours.mean() * (len(study.network.buses) + len(study.network.units)) * scenarios
    count = min(int(np.clip(TUNING.work_of_all_days / work, *TUNING.days)), len(days))
    chosen = np.argsort(tightness, kind="stable")[((np.arange(count) + 0.5) * len(days) / count).astype(int)]
    priced, levels = at_prices(without_resources(study), plan.use_prices(model.latest)), plan.levels(model.latest)
    parts = [span_of(priced, days.rows[d][0], days.rows[d][-1] + 1, None, levels) for d in chosen]
    tasks = [BlockTask(day, job.dispatch, job.settings.of_a_part, job.backend, job.mip, 1 / len(days)) for day in parts]
    answers = runner.answers(tasks, Progress(job.budget, "Solving sampled days", sum(task.size for task in tasks)))
    errors, failed = [], []
    for day, answer in zip(parts, answers, strict=True):
        if answer.schedule is None:
            why = f" {answer.findings[0].text}" if answer.findings else ""
            failed.append(f"The day from {day.periods.describe(0)} has no schedule.{why}")
        else:
            planned = rough_plan(day, job.budget, penalty_of(study)).rounded(TUNING.survey_gap).value
            errors.append((audit(day, answer.schedule).objective - planned) / day.periods.hours.sum())
    if failed:
        return Checks(np.zeros(0), failed), 0.0
    own, sampled = np.array(errors), tightness[chosen]
    missed = float((days.matrix.T @ periods.present_hours) @ np.interp(tightness, sampled, own))
    foretold = [
        np.interp(sampled[n], np.delete(sampled, n), np.delete(own, n)) if count > 1 else 0.0 for n in range(count)
    ]
    return Checks((own - foretold) * days.hours.sum() / (abs(model.latest.value + missed) or 1.0), []), missed
