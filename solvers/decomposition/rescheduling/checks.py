"""What a span's states really cost, and at what prices: by its linear model, or by each period's AC dispatch."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyomo.environ as pyo

from ....audit.schedule import OPERATING_POINT, Schedule
from ....data.study import Study
from ....data.tanks import most_per_hour
from ....models.linear.operation import Operation, per_rate_of
from ....models.linear.segments import Segments
from ....models.linear.starts import Starts
from ....models.linear.tableau import Tableau, at
from ....models.period import add_slacks, build_priced_period, set_period
from ...backends.base import IMPATIENT, restarting_at
from ...backends.budget import Budget
from ...backends.ipopt import IpoptSession
from ...backends.lp import Lazy, Lp
from ...backends.retry import Tries, solve_with_retries
from ...commitment.subproblem import bus_prices
from ...dispatch.start import starting_point
from ...dispatch.transfer import read_schedule, write_schedule
from ...plan.accounts import program_of
from ...plan.lines import Lines
from ...plan.model import operated
from .lagrangian import Prices

_NO_SLACK_MW = 1e-3  # in all: what an interior-point solver leaves
_ONE_IN = 5  # of the periods in a sample. It does not divide 24, so that a sample has all times of day
_ROUGH = {"tol": 1e-5, "max_iter": 100}  # the cuts are no more exact than this
_TRIES = Tries({**IMPATIENT, **_ROUGH}, _ROUGH, {**_ROUGH, "max_iter": 40, **restarting_at(0.1)}, insists=True)


@dataclass(frozen=True)
class Checked:
    schedule: Schedule
    costs: np.ndarray  # by period, with the penalties on broken limits and without the starts and stops
    total: float
    periods: np.ndarray  # that have new prices
    prices: Prices
    paid: np.ndarray  # by period: the penalties among its costs
    rents: np.ndarray | None  # what the network earns at those prices in an hour; None if the costs show it


def switching_by_period(study: Study, on: np.ndarray) -> np.ndarray:
    """What the starts and stops cost, with their fuel at its price."""
    starts = Starts(study, on)
    return starts.cost.sum(axis=1) + sum(
        study.fuel_prices(pool[0]) * starts.fuel[:, units].sum(axis=1) for pool, units in study.pools.items()
    )


class LinearCheck:
    """The span's linear model, which stays loaded. States are bounds in it, and its limits give way at a penalty."""

    def __init__(self, study: Study, segments: Segments, penalty: float, budget: Budget) -> None:
        self._study, self._segments, self._penalty, self._budget = study, segments, penalty, budget
        self._loaded: tuple[Lp, Lines] | None = None

    def __call__(self, on: np.ndarray) -> Checked:
        study, tableau, hours = self._study, Tableau(), self._study.periods.hours
        operation, per_rate = Operation(tableau, study, self._segments, on), per_rate_of(study)
        tableau.add(
            operation.uses,
            used := tableau.columns(-np.inf, np.inf, hours[:, None] * study.periods.prices / per_rate),
            -1.0,
        )
        most = np.r_[list(map(most_per_hour, study.contracts.values())), np.full(len(study.emissions), np.inf)]
        tableau.add(tableau.rows(-np.inf, most * per_rate + 0 * used, most < np.inf, 1.0), used)
        program, shifts, period = program_of(tableau, study), tableau.shifts, tableau["period_of_row"]
        if self._loaded is None:
            lines, penalties = Lines(study, operation, shifts, self._penalty), self._penalty * hours[period]
            self._loaded = (
                Lp(
                    Lazy(
                        program,
                        tableau["is_lazy"],
                        np.where(tableau["softness"] < np.inf, penalties, np.inf),
                        lines.separation,
                    )
                ),
                lines,
            )
        lp, lines = self._loaded
        lp.update(program)
        found = lp.solve(self._budget)
        assert found.x is not None and found.duals is not None
        values, paid = program.rows @ found.x + shifts, lp.penalties_paid
        schedule = operated(study, operation, lines, values, found)
        costs = np.bincount(tableau["period_of_column"], program.cost * found.x) + np.bincount(period, paid)
        costs += (
            hours * (on @ self._segments.at_zero["cost"])
            + operation.starts.cost.sum(axis=1)
            - switching_by_period(study, on)
        )
        rents = sum(at(each, operation.injections).sum(axis=1) for each in (found.duals * values, paid)) / hours
        assert schedule.price is not None and schedule.reserve_price is not None
        p = np.nan_to_num(schedule.price)
        rents -= (p[:, study.network.unit_bus] * schedule.p_mw) @ study.network.of_units("is_dc_terminal")
        return Checked(
            schedule,
            costs,
            found.value,
            np.arange(len(hours)),
            Prices(p, 0 * p, schedule.reserve_price),
            np.bincount(period, paid),
            rents,
        )


def _start_afresh(model: pyo.ConcreteModel, period: Study) -> None:
    write_schedule(model, model.study, starting_point(period))


class AcCheck:
    """The AC dispatch of each period whose states have changed, with the stores held as in a first schedule."""

    def __init__(self, study: Study, first: Schedule, penalty: float, budget: Budget) -> None:
        periods, stores = study.periods, list(study.network.stores)
        low, high = periods.p_min_mw.copy(), periods.p_max_mw.copy()
        low[:, stores] = high[:, stores] = first.p_mw[:, stores]
        self._study, self._budget, self._penalty = study, budget, penalty
        self._held = replace(study, periods=replace(periods, p_min_mw=low, p_max_mw=high))
        self._schedule, self._costs, self._on = first.copy(), np.zeros(len(periods)), ~first.on
        self._samples, self._paid = 0, np.zeros(len(periods))  # in penalties, by period
        self._states: dict[int, np.ndarray | None] = {}
        self._sessions = [(rows, *self._compiled(rows)) for rows in study.topology.alike()]

    def _compiled(self, rows: np.ndarray) -> tuple[pyo.ConcreteModel, IpoptSession]:
        """A model for all these periods, which has each unit's widest range and each reserve's greatest need."""
        own, one = self._study.periods.select(rows), self._study.apart(rows[:1])
        widest = {key: getattr(own, key).max(axis=0, keepdims=True) for key in ("unit_on", "p_max_mw", "reserve_mw")}
        low = np.where(own.unit_on, own.p_min_mw, widest["p_max_mw"]).min(axis=0, keepdims=True)
        periods = replace(one.periods, unit_auto=0 * own.unit_auto[:1] > 0, p_min_mw=low, **widest)
        with self._budget.preparing("build"):
            model = build_priced_period(replace(one, periods=periods, security=None))
            add_slacks(model, self._penalty)
        return model, IpoptSession(model, {})

    def sample(self, on: np.ndarray) -> Checked:
        """The check of a few of the periods that have changed. Its costs hold only in those."""
        self._samples += 1
        return self._solved(on, np.flatnonzero((on != self._on).any(axis=1))[self._samples % _ONE_IN :: _ONE_IN])

    def __call__(self, on: np.ndarray) -> Checked:
        return self._solved(on, np.flatnonzero((on != self._on).any(axis=1)))

    def _solved(self, on: np.ndarray, due: np.ndarray) -> Checked:
        study, schedule, prices = self._held.committed(on), self._schedule.copy(), {}
        for rows, model, session in self._sessions:
            for t in np.intersect1d(rows, due).tolist():
                period = study.select([t])
                set_period(model, period)
                session.state = self._states.get(t, session.state)
                restart = partial(_start_afresh, model, period)
                outcome = solve_with_retries(
                    partial(session.solve, self._budget),
                    _TRIES,
                    model,
                    self._budget,
                    restart,
                    session.state is not None,
                )
                self._budget.check()
                self._on[t], self._costs[t] = (
                    on[t],
                    self._penalty * period.periods.load_mw.sum() * period.periods.hours[0],
                )
                if not outcome.converged:
                    self._paid[t] = self._costs[t]
                    session.state = None
                    continue
                self._states[t], self._costs[t] = session.state, pyo.value(model.hourly_cost) * period.periods.hours[0]
                paid = pyo.value(model.penalties)
                self._paid[t] = paid * period.periods.hours[0] * (paid > _NO_SLACK_MW * self._penalty)
                own = read_schedule(model, model.study, session.duals)
                schedule.fill(np.array([t]), own, np.array([0]), (*OPERATING_POINT, "reserve_mw", "unserved"))
                of_buses = bus_prices(model, study, session.duals)
                assert of_buses is not None and own.reserve_price is not None
                prices[t] = np.r_[of_buses[0] / study.network.base_mva, own.reserve_price[0]]
        self._schedule = schedule = replace(schedule, on=on)
        size = len(study.network.buses)
        table = np.reshape(list(prices.values()), (len(prices), 2 * size + len(study.reserves)))
        total = float(self._costs.sum() + switching_by_period(self._study, on).sum())
        return Checked(
            schedule,
            self._costs.copy(),
            total,
            np.array(list(prices), dtype=int),
            Prices(*np.split(table, [size, 2 * size], axis=1)),
            self._paid.copy(),
            None,
        )
