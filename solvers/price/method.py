"""The pseudo price method: with a price on each contract's fuel, the periods come apart into single dispatches."""

import hashlib
from dataclasses import replace

import numpy as np

from ...data.study import Study
from ..common.attempt import Attempt
from ..common.diagnosis import ranked
from ..common.job import Best, Job
from ..common.method import StudyMethod
from .checkpoints import Checkpoints
from .failures import explain_failures
from .passes import Batch, Passes, PassRow, PeriodsFailed, Workplace
from .pool import runner
from .search import Found, Search, Terms, Totals

_TOLERANCE = 2e-7  # on the burn, in shares of take
_ROUGH_SAMPLE = 6  # periods
_MAX_PASSES = 120
_MAX_BATCH = 24


def solve_by_price(job: Job) -> Attempt:
    study, settings = job.study, job.settings
    options = sorted(getattr(job.backend, "options", {}).items())
    key = hashlib.sha256(f"{study.fingerprint} {job.backend.name} {options}".encode()).hexdigest()
    checkpoints = Checkpoints.open(settings.out, key, settings.resume)
    size = len(study.periods) * len(study.network.buses)
    run, attempt = _Run(job), Attempt()
    with job.budget.until_stopped():
        try:
            with runner(settings.workers, settings.scheduler, size, job.budget) as pool:
                attempt = run.solve(Workplace(job, pool, key, checkpoints))
        except PeriodsFailed as failure:
            findings = explain_failures(job, failure.reasons)
            attempt = Attempt(message="some periods could not be dispatched", findings=findings)
    if settings.resume and not checkpoints.resumed:
        attempt = attempt.noting("There was no checkpoint to resume, so the run started afresh.")
    return replace(attempt, trace=run.trace, fallbacks=run.best.schedules)


class _Run:
    def __init__(self, job: Job) -> None:
        self._job, self._terms = job, Terms(job.study)
        self._stages: list[Passes] = []
        self.best = Best(job)

    @property
    def trace(self) -> list[PassRow]:
        return [row for stage in self._stages for row in stage.trace]

    def solve(self, place: Workplace) -> Attempt:
        study = self._job.study
        batches = _batches(study, min(_MAX_BATCH, max(1, len(study.periods) // 32)))
        prices, curvature = self._estimate(batches, place)
        passes = self._stage("all periods", batches, place)
        search = Search(self._terms, lambda prices: self._pass_over_all(passes, prices))
        found = search.run(prices, curvature, _TOLERANCE, _MAX_PASSES)
        met = found.met and (found.blend is None or _settle(search, passes, found))

        marginal_price = dict(zip(study.contracts, found.prices.tolist(), strict=True))
        schedule = replace(passes.schedule(), marginal_price=marginal_price)
        if met:
            return Attempt(schedule, converged=True, message="converged")
        findings = [] if self.best.schedule else ranked(self._job.audit(schedule).violations)
        return Attempt(schedule, message="no prices were found that meet the contracts", findings=findings)

    def _stage(self, name: str, batches: list[Batch], place: Workplace) -> Passes:
        self._stages.append(Passes(name, batches, place))
        return self._stages[-1]

    def _estimate(self, batches: list[Batch], place: Workplace) -> tuple[np.ndarray, np.ndarray | None]:
        """Prices and curvature from samples, so that the passes over all periods start almost at the answer."""
        study = self._job.study
        count = len(study.periods)
        rough = _batches(study, -(-count // _ROUGH_SAMPLE))
        prices, curvature = self._terms.price.copy(), None
        for name, groups, finer, tolerance in (
            ("a rough sample", rough, len(batches), 1e-2),
            ("a fine sample", batches, count, 1e-4),
        ):
            if 2 * len(groups) > finer:
                continue  # it would save too little
            sample = self._stage(name, [_representative(group) for group in groups], place)
            search = Search(self._terms, sample)
            try:
                found = search.run(prices, curvature, tolerance, 30)
                prices, curvature = found.prices, search.curvature(search.pass_at(found.prices))
            except PeriodsFailed:
                break  # a pass over all periods will name every one that fails
            for group, like in zip(groups, sample.batches, strict=True):
                group.answer = like.answer
        return prices, curvature

    def _pass_over_all(self, passes: Passes, prices: np.ndarray) -> Totals:
        totals = passes(prices)
        is_last = self._terms.residual(totals) <= _TOLERANCE
        if passes.is_current and self._terms.allow(totals) and not is_last:
            self.best.offer(passes.schedule())
        return totals


def _batches(study: Study, size: int) -> list[Batch]:
    """Like periods side by side, so that each is a good start for the next. The workers' number plays no part."""
    load = study.periods.load_mw.sum(axis=1)
    groups = (group[np.argsort(load[group], kind="stable")] for group in study.topology.alike())
    parts = (rows for group in groups for rows in np.array_split(group, -(-len(group) // size)))
    return [Batch(rows, study.select(rows), study.periods.hours[rows]) for rows in parts]


def _representative(batch: Batch) -> Batch:
    middle = [len(batch.rows) // 2]
    return Batch(batch.rows[middle], batch.study.select(middle), batch.hours.sum(keepdims=True))


def _settle(search: Search, passes: Passes, found: Found) -> bool:
    """Where the burn jumps no price gives the take, so each period gets the blend's burn as a quota."""
    assert found.blend is not None
    quotas = [
        np.tensordot(weights, np.array(batch.history[: len(weights)])[:, 1:, 1:], 1)
        for weights, batch in zip(found.blend.T, passes.batches, strict=True)
    ]
    wanted = sum(batch.hours @ quota for batch, quota in zip(passes.batches, quotas, strict=True))
    for share in (0.01, 1.0, 100.0):  # a small fine keeps the nodal prices true; a large one keeps the quotas
        burned = passes(found.prices, quotas, share * search.natural_prices()).burn.sum(axis=0)
        if np.all(np.abs(burned - wanted) <= 2 * _TOLERANCE * search.terms.scale):
            return True
    return False


PRICE = StudyMethod(solve=solve_by_price, honours=(), bytes_per_element=0, takes_workers=True)
