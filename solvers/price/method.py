"""The pseudo price method: with a price on each pool's fuel, the periods come apart into single dispatches."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...audit.costs import split_fuel
from ...audit.schedule import Schedule
from ...data.features import Feature
from ...models.either_or import Sides, holding
from ...models.fuel import draws_in
from ..common.accounts import CLOSE_ENOUGH
from ..common.attempt import Attempt
from ..common.diagnosis import ranked
from ..common.job import Best, Job
from .cells import cells_of, pooled, summed_up
from .checkpoints import Checkpoints, key_of
from .failures import explain_failures
from .master import Master, Totals
from .passes import Passes, PassRow, PeriodsFailed, Workplace
from .pool import Runner
from .samples import Sample, first_sample, samples_of
from .search import Found, Search
from .windows import choose_windows

_TOLERANCE = 2e-7  # on the burn, in shares of take
HONOURED = {Feature.TERMS, Feature.SUPPLIERS, Feature.UNSERVED, Feature.CONTROLS}  # with every period by itself
_MANY_CELLS = 24
_WORK = 20_000  # periods times buses times choices of windows


def solve_by_price(job: Job, pool: Runner, checkpoints: Checkpoints, tolerance: float = _TOLERANCE) -> Attempt:
    run, attempt = _Run(job, tolerance), Attempt()
    with job.budget.until_stopped():
        try:
            attempt = run.solve(Workplace(job, pooled(job.study), pool, key_of(job), checkpoints))
        except PeriodsFailed as failure:
            findings = explain_failures(job, failure.reasons)
            attempt = Attempt(message="some periods could not be dispatched", findings=findings)
    return replace(attempt, trace=run.trace, fallbacks=run.best.schedules)


class _Run:
    def __init__(self, job: Job, tolerance: float) -> None:
        self._job, self._cells, self._tolerance = job, cells_of(job.study), tolerance
        self._stages: list[Passes] = []
        self.best = Best(job)

    @property
    def trace(self) -> list[PassRow]:
        return [row for stage in self._stages for row in stage.trace]

    def solve(self, place: Workplace) -> Attempt:
        study = self._job.study
        *samples, whole = samples_of(study, self._cells)
        if not study.pools:
            passes = self._stage(whole, place)
            passes(np.zeros((len(self._cells), 0)))
            return Attempt(passes.schedule(), converged=True, message="converged")

        master = Master(self._job, self._cells)
        prices, curvature, sides = self._estimate(master, samples, place)
        passes = self._stage(whole, place)
        search = Search(master, lambda prices: self._pass_over_all(master, passes, prices), passes.pieces, curvature)
        chosen = choose_windows(
            search, prices, sides, self._tolerance, self._most(whole), self._job.settings.gap or CLOSE_ENOUGH
        )
        with holding(chosen.sides):
            attempt = self._finish(search, passes, chosen.found)
        return attempt if chosen.is_proved else replace(attempt, unproved=("short and long windows",))

    def _stage(self, sample: Sample, place: Workplace) -> Passes:
        self._stages.append(Passes(sample, place, self._stages[-1] if self._stages else None))
        return self._stages[-1]

    def _most(self, sample: Sample) -> int:
        """How many choices of windows are worth solving on a sample."""
        return int(np.clip(_WORK // (len(sample.rows) * len(self._job.study.network.buses)), 1, 64))

    def _estimate(
        self, master: Master, samples: list[Sample], place: Workplace
    ) -> tuple[np.ndarray, np.ndarray | None, Sides]:
        """Prices, curvature and windows from samples, so that the passes over all start almost at the answer."""
        prices, curvature = master.first_prices, None
        sides: Sides = {}
        with suppress(PeriodsFailed):  # a pass over all periods will name every one that fails
            if len(self._cells) > _MANY_CELLS:
                prices, curvature = self._as_one_cell(master, place)
            for n, sample in enumerate(samples):
                passes = self._stage(sample, place)
                search = Search(master, passes, passes.pieces, curvature)
                most = max(self._most(sample), 1 if n else 3)
                chosen = choose_windows(search, prices, sides, sample.tolerance, most, sample.tolerance**2)
                search.measure_curvature(chosen.found.totals)
                prices, curvature, sides = chosen.found.totals.prices, search.curvature, chosen.sides
        return prices, curvature, sides

    def _as_one_cell(self, master: Master, place: Workplace) -> tuple[np.ndarray, np.ndarray | None]:
        """The first long steps are the dearest, so a few periods take them for all cells."""
        study = summed_up(self._job.study)
        cell = cells_of(study)
        passes, summed = self._stage(first_sample(study, cell), place), Master(replace(self._job, study=study), cell)
        search = Search(summed, passes, passes.pieces, None)
        found = search.run(summed.first_prices, 1e-2)
        if found.value == np.inf:
            return master.first_prices, None
        search.measure_curvature(found.totals)
        shares = self._cells.hours / self._cells.hours.sum()
        return master.first_prices + found.totals.prices - summed.first_prices, shares[:, None, None] * search.curvature

    def _pass_over_all(self, master: Master, passes: Passes, prices: np.ndarray) -> Totals:
        """Any pass that breaks no contract is kept, in case the run is stopped."""
        totals = passes(prices)
        account = master.blend(totals, 1e3 * (master.natural(totals) + np.abs(prices)))
        if passes.is_current and account and master.distance(account.traded) <= self._job.tolerance:
            self.best.offer(self._with_draws(master, passes.schedule()))
        return totals

    def _with_draws(self, master: Master, schedule: Schedule) -> Schedule:
        """Each unit's fuel is split as the book's model has it now."""
        study, book = self._job.study, master.book.model
        weights = {key: by_cell[self._cells.of_period] for key, by_cell in draws_in(book, study).items()}
        return replace(schedule, drawn=split_fuel(study, schedule, weights))

    def _finish(self, search: Search, passes: Passes, found: Found) -> Attempt:
        totals, met = search.evaluate(found.totals.prices), found.value < np.inf
        if met and found.needs_blend:
            totals, met = _settle(search, passes, totals)
        nearest = search.nearest(totals)
        search.as_burned(totals)
        schedule = self._with_draws(search.master, passes.schedule())
        if met and nearest:
            schedule = replace(schedule, marginal_price=search.master.fuel_prices(nearest))
            return Attempt(schedule, converged=True, message="converged")
        findings = [] if self.best.schedule else ranked(self._job.audit(schedule).violations)
        return Attempt(schedule, message="no prices were found that meet the contracts", findings=findings)


def _settle(search: Search, passes: Passes, at: Totals) -> tuple[Totals, bool]:
    """Where the burn jumps no price gives the take, so the periods that the blend changes get its burn as a quota."""
    wanted = replace(at, burn=search.blended_burn(at))
    quotas = np.where((wanted.burn != at.burn).any(axis=1, keepdims=True), wanted.burn, np.nan)
    for share in (0.01, 1.0, 100.0):  # a small fine keeps the nodal prices true; a large one keeps the quotas
        totals = passes(at.prices, quotas, share * search.natural)
        if search.master.distance(totals.cell_burn - wanted.cell_burn) <= 2 * _TOLERANCE:
            return totals, True
    return totals, False
