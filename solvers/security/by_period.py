"""Secures each period by itself, as a start for the whole study when set-points are held.

The units that reach a reactive limit are found far sooner in a small model. The search on the whole study then mostly
has only to confirm them.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...audit.costs import use_prices_of
from ...audit.findings import Finding
from ...audit.schedule import Schedule
from ...data.outages import Outage
from ...models.period import build_priced_period, set_prices
from ..core.job import Job
from ..dispatch.transfer import read_schedule, write_schedule
from ..parallel.forks import on_all_cores
from .screening import Screener
from .survival import least_fitting, model_outage, why_unsurvivable
from .tuning import TUNING


@dataclass(frozen=True)
class Secured:
    schedule: Schedule  # of the one period, with the states after the outages that its model needed
    lost: dict[int, Finding]  # by branch


def secured_by_period(job: Job, unsecured: Schedule, outages: Sequence[Outage]) -> Iterator[tuple[int, Secured]]:
    """Each period's position and secure schedule. The heaviest loads take longest, and so go first.

    Fuel and emissions have their marginal prices in the `unsecured` schedule.
    """
    prices, branches = use_prices_of(job.study, unsecured), [list[int]() for _ in range(len(unsecured.on))]
    for k, t in outages:
        branches[t].append(k)
    order = np.argsort(-job.study.periods.load_mw.sum(axis=1), kind="stable").tolist()
    calls = [partial(_secured, job, unsecured.select([t]), t, prices[t], branches[t]) for t in order]
    return zip(order, on_all_cores(calls, job.budget, are_slow=True), strict=True)


def _secured(job: Job, start: Schedule, t: int, prices: np.ndarray, branches: list[int]) -> Secured:
    with job.budget.quiet():
        return _Period(replace(job, study=job.study.apart([t])), start, prices, branches).secure()


class _Period:
    def __init__(self, job: Job, start: Schedule, prices: np.ndarray, branches: list[int]) -> None:
        self._job, self._branches, self._screener = job, branches, Screener(job)
        self._model = build_priced_period(job.study)
        set_prices(self._model, job.study, prices)
        write_schedule(self._model, job.study, start)
        self._lost: dict[int, Finding] = {}

    def secure(self) -> Secured:
        """The period's secure schedule. While its outages have none together, the one that fits least is given up."""
        job, model = self._job, self._model
        while self._add_violated():
            while why := least_fitting(job, model):
                assert why.outage is not None
                self._lost[why.outage] = why
                del model.after_outage[job.study.network.branches.names[why.outage], 1]
        return Secured(read_schedule(model, job.study), self._lost)

    def _add_violated(self) -> bool:
        """Adds the worst outages that the schedule fails, and returns whether the model has grown."""
        schedule, added = read_schedule(self._model, self._job.study), 0
        waiting = [(k, 0) for k in self._branches if (k, 0) not in schedule.after_outage and k not in self._lost]
        for outage in self._screener.violated(schedule, waiting):
            if why := why_unsurvivable(self._job, schedule, outage):
                self._lost[outage[0]] = why
                continue
            model_outage(self._model, self._job.study, schedule, outage)
            if (added := added + 1) == TUNING.added_per_period:
                break
        return added > 0
