"""Valve points and prohibited zones: a search picks each unit's valley, and the method descends into it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from ....audit.powerflow import power_flow
from ....audit.schedule import Schedule
from ....audit.switching import switches_of
from ....data.features import Feature, features_of
from ....data.network import Unit
from ....data.study import Study
from ....models.changes import is_as_built
from ....models.components import Block
from ....models.units import running
from ...backends.base import Options
from ...core.attempt import Attempt, Descent
from ...core.job import Best, Job
from ...dispatch.diagnosis import broken_by_user
from ...dispatch.outputs import output_ranges
from ...dispatch.start import starting_point
from ...dispatch.transfer import read_schedule, write_schedule
from ..tuning import TUNING
from .linearised import linearised
from .milp import breakpoints_of, choose_outputs, convex_outputs, windows_needed
from .pairs import Pairs

_DAY = 24  # periods; a longer study gets fewer moves, as each takes longer
_STAY_NEAR = {"mu_init": 1e-4, "bound_push": 1e-5, "bound_frac": 1e-5}


def solve_nonconvex(job: Job, model: Block, descend: Descent, hints: Options | None) -> Attempt:
    if hints is not None or job.settings.keep_start:
        return descend(hints)
    search = _Search(job, model, descend)
    with job.budget.until_stopped():
        search.run()
    best = search.best
    if search.best_attempt and best.schedule:
        write_schedule(model, job.study, best.schedule)
        attempt = search.best_attempt.with_gap("valleys", *search.cost_and_bound)
        return replace(attempt, converged=job.budget.remaining > 0, fallbacks=best.schedules)
    return search.last or descend(None)


class _Search:
    """Chooses valleys and descends into them in turn, until they agree. The choice sees the network only linearised."""

    def __init__(self, job: Job, model: Block, descend: Descent) -> None:
        self._job, self._study, self._model, self._descend = job, job.study, model, descend
        self._point = read_schedule(model, job.study)
        self._tried: list[np.ndarray] = []
        self.best = Best(job)
        self.best_attempt: Attempt | None = None
        self.last: Attempt | None = None
        self.cost_and_bound = np.inf, -np.inf  # of the latest MILP, if that has seen the whole study

    def run(self) -> None:
        job, study = self._job, self._study
        size, features = windows_needed(breakpoints_of(study, self._limits())), features_of(study)
        is_long = len(study.periods) > 1 and size > 1
        has_more = not {Feature.STORAGE, Feature.UNSERVED}.isdisjoint(features)  # than the MILP may choose
        if is_long or has_more:
            self._try(self._first_outputs())
        if is_long and job.is_trial:
            return
        is_rough = is_long and Feature.RAMPS in features
        if is_rough:
            for n in range(TUNING.linearisations if study.has_network or study.pools else 1):
                self._try(self._anneal(n))
        if not is_rough or size <= TUNING.most_windows_with_ramps:
            self._by_milp()
        if has_more or not is_as_built(self._model):
            self.cost_and_bound = np.inf, -np.inf

    def _limits(self) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most outputs that the search may choose.

        Stores and DC lines stay as the latest descent left them.
        """
        study, (low, high) = self._study, output_ranges(self._study)
        for g, unit in enumerate(study.network.units):
            if not unit.generates:
                low[:, g] = high[:, g] = self._point.p_mw[:, g]
            elif unit.cycling:
                switches = switches_of(study, study.periods.unit_on, g)
                first = np.where(switches.starts, unit.cycling.start_max_mw, np.inf)
                last = np.r_[np.where(switches.stops, study.stop_limits_mw(g), np.inf)[1:], np.inf]
                high[:, g] = np.clip(np.minimum(first, last), low[:, g], high[:, g])
        if (boundaries := study.boundaries) and boundaries.least_mw is not None and boundaries.most_mw is not None:
            for t, least, most in zip((0, -1), boundaries.least_mw, boundaries.most_mw, strict=True):
                low[t], high[t] = np.fmin(np.fmax(least, low[t]), high[t]), np.fmax(np.fmin(most, high[t]), low[t])
        return low, high

    def _first_outputs(self) -> np.ndarray | None:
        """Outputs for a quick first schedule: the convex answer, moved out of zones and into the nearest valleys."""
        self._job.budget.stage("Finding a first schedule")
        rows, limits = linearised(self._study, self._point), self._limits()
        outputs = convex_outputs(self._job, rows, breakpoints_of(self._study, limits))
        if outputs is None:
            return None
        pairs = Pairs(self._study, rows, limits, outputs, self._job.settings.seed)
        for _ in range(TUNING.quiet_sweeps):
            pairs.sweep(TUNING.moves_in_a_sweep, heat=0)
        return pairs.best

    def _by_milp(self) -> None:
        study = self._study
        for _ in range(TUNING.linearisations if study.has_network else 1):
            points = breakpoints_of(study, self._limits())
            outputs, cost, bound = choose_outputs(self._job, linearised(study, self._point), points)
            self.cost_and_bound = cost, bound
            if not self._try(outputs):
                return

    def _anneal(self, round_number: int) -> np.ndarray:
        """Outputs from one round of annealing. Under a time limit it cools faster, to leave time for the descent."""
        budget, study, point = self._job.budget, self._study, self.best.schedule or self._point
        seed, most_moves = (
            self._job.settings.seed + round_number,
            TUNING.moves_in_a_day // (TUNING.later_rounds_shorter_by if round_number else 1),
        )
        pairs = Pairs(study, linearised(study, point), self._limits(), point.p_mw, seed)
        moves = min(len(pairs.pairs), TUNING.moves_in_a_sweep)
        periods = len(study.periods)
        affordable = most_moves * _DAY // max(_DAY, periods)
        sweeps = min(affordable, TUNING.moves_per_pair * len(pairs.pairs) * periods) // max(moves, 1)
        began, allowed = budget.elapsed, TUNING.time_to_anneal * budget.remaining - TUNING.seconds_to_descend
        for n in range(sweeps):
            if (done := max(n / sweeps, (budget.elapsed - began) / max(allowed, 1e-3))) >= 1:
                break
            budget.check()
            budget.stage(f"Searching the valleys in pairs of units, {done:.0%}: best {pairs.least:,.2f}")
            pairs.sweep(moves, 1 - done)
        pairs.return_to_best()
        for _ in range(TUNING.quiet_sweeps):
            pairs.sweep(moves, heat=0)
        return pairs.best

    def _try(self, outputs: np.ndarray | None) -> bool:
        """Descends from these outputs, and returns whether they were new and led to an optimum."""
        study, model = self._study, self._model
        if outputs is None or any(
            np.allclose(outputs, earlier, rtol=0, atol=TUNING.same_outputs_mw) for earlier in self._tried
        ):
            return False
        start = replace(self._point, p_mw=outputs)
        start = power_flow(study, start)[0] if self._tried else starting_point(study, outputs)
        self._tried.append(outputs)
        self.last = attempt = _descend_into(self._job, model, self._descend, outputs, start)
        self._point = attempt.optimum or start
        if attempt.optimum and not broken_by_user(model, self._job.tolerance):
            self.best.offer(attempt.optimum)
            if self.best.schedule is attempt.optimum:
                self.best_attempt = attempt
        return attempt.optimum is not None


def _descend_into(job: Job, model: Block, descend: Descent, outputs: np.ndarray, start: Schedule) -> Attempt:
    write_schedule(model, job.study, start)
    with _confined(model, job.study, outputs):
        attempt = descend(_STAY_NEAR)
    if attempt.converged or not job.budget.remaining:
        return attempt
    # The valleys do not suit a limit that the search cannot see.
    write_schedule(model, job.study, starting_point(job.study, outputs))
    return descend(None)


@contextmanager
def _confined(model: Block, study: Study, outputs: np.ndarray) -> Iterator[None]:
    """Bound each output to its valley, within the bounds that it has."""
    base, saved = study.network.base_mva, []
    for g, unit, row, t in running(model, study):
        if not unit.valve_point and not unit.prohibited_mw:
            continue
        variable = model.p_pu[unit.name, t]
        low_mw, high_mw = _valley_around(unit, outputs[row, g])
        low = max(low_mw / base, -np.inf if variable.lb is None else variable.lb)
        high = min(high_mw / base, np.inf if variable.ub is None else variable.ub)
        if low <= high:
            saved.append((variable, variable.lower, variable.upper))
            variable.bounds = float(low), float(high)
    try:
        yield
    finally:
        for variable, low, high in saved:
            variable.bounds = low, high


def _valley_around(unit: Unit, p: float) -> tuple[float, float]:
    """The range between the zones beside `p`, and between the crests around it unless it is near one."""
    lows = [high for low, high in unit.prohibited_mw if p >= (low + high) / 2]
    highs = [low for low, high in unit.prohibited_mw if p < (low + high) / 2]
    if unit.valve_point:
        _, f, origin = unit.valve_point
        width = np.pi / f
        cusp = origin + width * round((p - origin) / width)
        lows.append(min(cusp - width / 2, p - width / 4))
        highs.append(max(cusp + width / 2, p + width / 4))
    return max(lows, default=-np.inf), min(highs, default=np.inf)
