"""A study's linear model as one program: the operation, the fuel and the ledger, joined."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from ...audit.schedule import Schedule
from ...data.groups import Groups
from ...data.network_models import as_modelled
from ...data.study import Study
from ...models.linear.dates import Dates
from ...models.linear.operation import Operation, per_rate_of
from ...models.linear.segments import Segments
from ...models.linear.tableau import ABSENT, Tableau, at
from ..backends.budget import Budget
from ..backends.lp import Lazy, Lp
from ..backends.mip import Solution
from ..dispatch.outputs import with_losses
from .accounts import Accounts
from .choices import Choices, optimum
from .ledger import Ledger, spans_of
from .like_periods import like_periods, spans_for
from .lines import Lines
from .stages import SHORT, SMALL, Stage

_EFFORT_ON_MEANS = 0.01  # of the work on a plan's choices. Means are too rough to be worth a proof
GAP = 1e-7  # to which a plan's choices are made, which is about the solver's error


def linearised(study: Study, losses_mw: np.ndarray | None = None) -> Study:
    """The study as its linear model has it. An AC network is DC, with these losses by period, or a guess, as load."""
    if not study.is_ac:
        return study
    dc, load = as_modelled(study, "dc"), study.periods.load_mw.clip(0)
    lost = with_losses(study, load) - load
    if losses_mw is not None:
        lost = (load + 1e-9) * dc.topology.bus_on
        lost *= (losses_mw / lost.sum(axis=1))[:, None]
    return replace(dc, periods=replace(dc.periods, load_mw=(dc if losses_mw is None else study).periods.load_mw + lost))


def rough_plan(
    study: Study, budget: Budget, penalty: float, losses_mw: np.ndarray | None = None, solves: int = 1
) -> "Plan":
    """The plan of a study that is not linear, on means of like periods if it is long. Limits give way at `penalty`."""
    with budget.preparing("build"):
        spans = spans_for(study, solves)
        groups = like_periods(study, solves, spans)
        return Plan(linearised(study, losses_mw), budget, penalty, groups, Ledger(study, spans))


class Plan:
    """The linear model of a study without AC, loaded. States and dates that the study leaves open are relaxed."""

    def __init__(
        self,
        study: Study,
        budget: Budget,
        penalty: float = np.inf,
        groups: Groups | None = None,
        ledger: Ledger | None = None,
    ) -> None:
        """With a `penalty` on a MWh, the limits may give way. Each of the `groups` of periods counts as one."""
        self._whole, self._budget, self._penalty = study, budget, penalty
        self.groups = groups or Groups.of_one(study)
        self.dates, tableau = Dates(study, self.groups), Tableau()
        self.study = periods = self.dates.opened(study if groups is None else _merged(study, groups))
        self.operation = operation = Operation(tableau, periods, Segments.of(periods))
        self._of_operation = len(tableau["cost"])  # columns
        add_dates = partial(self.dates.add, tableau, operation.outputs)
        self.accounts = accounts = Accounts(
            ledger or Ledger(study), tableau, operation.uses, periods, self.groups, add_dates
        )
        if not self.groups.is_in_order.all():  # a level means something only at a point in time
            accounts.free(np.c_[operation.energy_mwh, *accounts.fuel.levels][~self.groups.is_in_order])
        program = accounts.program()
        self.shifts = np.pad(tableau.shifts, (0, len(program.row_low) - len(tableau.shifts)))
        self.lines = Lines(periods, operation, self.shifts, penalty)
        self.penalties = accounts.softness * penalty * periods.periods.hours.mean()
        self.lazy = Lazy(program, accounts.is_lazy, self.penalties, self.lines.separation)
        self.choices = Choices.of(len(program.cost), accounts.windows, operation.outputs if groups is None else None)

    @cached_property
    def lp(self) -> Lp:
        """The loaded program. A long one starts from its stages, at the prices of a plan on coarser periods."""
        coarser = Groups.by(self._whole, self.accounts.ledger.spans.of_period, self.groups.of_period // SHORT)
        if (
            len(self.lazy.program.cost) < 2 * SMALL
            or len(self.groups) < 2 * max(len(coarser), SHORT)
            or self.dates.counts.size
        ):
            return Lp(self.lazy)
        coarse = Plan(self._whole, self._budget, self._penalty, coarser, self.accounts.ledger)
        duals, guess = coarse.lp.solve(self._budget).duals, np.zeros(len(self.shifts))
        if duals is None:
            return Lp(self.lazy)
        within, edges = coarser.of_period[self.groups.firsts], np.zeros(len(self.groups))
        edges[self.groups.of_period[self.accounts.ledger.spans.firsts]] = 1.0
        for own, theirs in zip(self._states, coarse._states, strict=True):
            # A dual jumps where a level is at a limit. At a price between the two, both stages put it there.
            after = duals[theirs[within]].reshape(len(within), -1)
            before = np.r_[after[:1], after[:-1]]
            guess[own] = ((before + after) / 2).reshape(own.shape)
            edges += (np.abs(after - before) / (np.abs(after).max(axis=0) + 1e-12)).sum(axis=1)
        guess[self.accounts.ledger_rows] = duals[coarse.accounts.ledger_rows]
        return Lp(self.lazy, Stage(self.lazy, self.accounts.period_of_column, guess, edges).start(self._budget))

    @property
    def _states(self) -> list[np.ndarray]:
        """The rows that carry an amount from each period into the next, whose dual does not depend on its length."""
        return [self.operation.energy_balances, *self.accounts.fuel.tank_balances.values()]

    def solve(self, gap: float = GAP) -> Solution:
        is_whole = len(self.groups) == len(self.groups.of_period)
        return optimum(self.lp, self.choices, gap, self._budget, 1.0 if is_whole else _EFFORT_ON_MEANS)

    def rounded(self, gap: float) -> Solution:
        """A solution of a plan whose limits give way. Choices that cannot be made within the effort are left open."""
        if (found := self.solve(gap)).x is not None:
            return found
        self.choices.hold(self.lp, ())
        return self.lp.solve(self._budget)

    @property
    def is_a_relaxation(self) -> bool:
        """Whether its cost is a bound on the bill. It is not with means of prices or windows, or a take ignored."""
        periods, firsts = self._whole.periods, self.groups.firsts[self.groups.of_period]
        prices = np.c_[periods.prices, periods.resale_price, periods.cost_per_mwh, periods.discount]
        has_all_windows = len(self.accounts.ledger.spans) == len(spans_of(self._whole))
        ignores = any(terms.rule == "ignore" for terms in self._whole.contracts.values())
        return np.array_equal(prices, prices[firsts], equal_nan=True) and has_all_windows and not ignores

    def change(self, sizes: Mapping[str, float], prices: Mapping[str, float]) -> None:
        """Multiplies some contracts' amounts and prices by factors, in place of any earlier ones."""
        self.lp.update(self.accounts.program(sizes, prices))

    def use_prices(self, solution: Solution) -> np.ndarray:
        """By period of the whole study, and by use."""
        return self.accounts.use_prices(solution)[self.groups.of_period]

    def use_rates(self, solution: Solution) -> np.ndarray:
        """Likewise."""
        assert solution.x is not None
        rows, own = self.operation.uses.ravel(), slice(self._of_operation)
        rates = self.lp.program.rows[rows][:, own] @ solution.x[own] + self.shifts[rows]
        return (rates.reshape(self.operation.uses.shape) / per_rate_of(self.study))[self.groups.of_period]

    def levels(self, solution: Solution) -> np.ndarray:
        """Each store's energy at the end of each period of the whole study."""
        assert solution.x is not None
        ends, stores = np.r_[0, np.cumsum(self.groups.hours)], self.study.network.stores.values()
        known = np.r_[[[store.initial_mwh for store in stores]], at(solution.x, self.operation.energy_mwh)]
        ends, known = (each[np.r_[True, self.groups.is_in_order]] for each in (ends, known))
        return np.reshape(
            [np.interp(np.cumsum(self.groups.period_hours), ends, own) for own in known.T],
            (-1, len(self.groups.of_period)),
        ).T

    def schedule(self, solution: Solution) -> Schedule:
        return self.accounts.with_fuel(
            operated(self.study, self.operation, self.lines, self.values(solution), solution), solution
        )

    def values(self, solution: Solution) -> np.ndarray:
        """The value of each row, with its constant."""
        return self.lazy.program.rows @ solution.x + self.shifts


def operated(study: Study, operation: Operation, lines: Lines, values: np.ndarray, solution: Solution) -> Schedule:
    """A solution as a schedule without its fuel. `values` are those of the rows."""
    assert solution.x is not None and solution.duals is not None
    x, duals, hours, load = solution.x, solution.duals, study.periods.present_hours[:, None], study.periods.load_mw
    schedule, angles = Schedule.flat(study), lines.angles(values)
    shifters = list(study.network.controlled("shift_deg"))
    is_on = operation.shifts_deg != ABSENT
    schedule.shift_deg = schedule.shift_deg.copy()
    schedule.shift_deg[:, shifters] = np.where(is_on, at(values, operation.shifts_deg), schedule.shift_deg[:, shifters])
    prices = (at(duals, operation.balances) + at(duals, operation.injections)) / hours
    return replace(
        schedule,
        on=operation.outputs.on | operation.outputs.is_open,
        p_mw=at(values, operation.p_mw),
        va_deg=schedule.va_deg if angles is None else angles,
        reserve_mw=at(x, operation.reserve_mw),
        unserved=(at(x, operation.shed_mw) / np.where(load > 0, load, 1.0)).clip(0, 1)[:, : schedule.unserved.shape[1]],
        energy_mwh=at(x, operation.energy_mwh),
        spill_mw=at(x, operation.spill_mw),
        price=np.where(study.topology.bus_on, prices, np.nan),
        reserve_price=at(duals, operation.required).clip(0) / hours,
        energy_value=-at(duals, operation.energy_balances) / study.periods.discount[:, None],
    )


def _merged(study: Study, groups: Groups) -> Study:
    """The study on the means of these groups of periods, without the limits that do not hold for means."""
    free = {"start_max_mw": np.inf, "stop_max_mw": np.inf}
    units = tuple(replace(unit, cycling=replace(unit.cycling, **free)) for unit in study.network.units)  # type: ignore[arg-type]
    if not groups.is_in_order.all():
        units = tuple(replace(unit, ramp_up_mw_per_h=np.inf, ramp_down_mw_per_h=np.inf) for unit in units)
    reserves = tuple(replace(each, sustain_h=0.0) for each in study.reserves)
    network, periods = replace(study.network, units=units), study.periods.merged(groups.rows)
    return replace(study, network=network, periods=periods, reserves=reserves)
