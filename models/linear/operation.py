"""The operation of the power system as a linear model: outputs, balances, reserves, ramps and stores.

Each method states a family of `models/` for all periods at once, in MW. Its file there has the inequality.
"""

from math import inf

import numpy as np

from ...data.boundaries import Boundaries
from ...data.study import Study
from .outputs import Outputs
from .segments import Segments
from .starts import Starts
from .tableau import ABSENT, Tableau

# What it costs to break each kind of limit by 1 MW, beside a line's rating. They give way in the order of `elastic.py`.
_BALANCE, _RAMP, _RESERVE, _RELEASE, _FINAL_ENERGY = 100.0, 2.0, 0.8, 0.4, 0.2

USE_SIZE = 100.0  # a use of its usual size counts as this, which is about as large as an output


def per_rate_of(study: Study) -> np.ndarray:
    """By use: what a rate of 1 counts as in its row."""
    return USE_SIZE / np.array([use.size for use in study.uses])


class Operation:
    """The attributes are arrays of columns or rows, by period. Other parts add the lines' limits and the fuel."""

    def __init__(self, tableau: Tableau, study: Study, segments: Segments, on: np.ndarray | None = None) -> None:
        """`on` gives the states that the study leaves open. Without it they are relaxed, and their starts are free."""
        self._tableau, self._study = tableau, study
        self.outputs = outputs = Outputs(tableau, study, segments, on)
        self._is_given = ~outputs.is_open.any(axis=0)  # by unit
        self._on = outputs.on | outputs.is_open
        self.p_mw = tableau.expressions(study.periods.unit_on)
        outputs.add(self.p_mw)
        self.starts = Starts(study, self._on)
        tableau.constants = tableau.constants + study.periods.discount * (self.starts.cost @ self._is_given)
        self._add_balances()
        self._add_dc_lines()
        self._add_reserves()
        self._add_ramps()
        self._add_end_limits()
        self._add_stores()
        self._add_uses()
        if study.boundaries:
            self._add_boundaries(study.boundaries)

    def _by_unit(self, rows: np.ndarray, units: list[int] | np.ndarray) -> np.ndarray:
        """These rows, which have one for each of some units, laid out by all units."""
        laid = np.full(self._on.shape, ABSENT, dtype=np.int32)
        laid[:, units] = rows
        return laid

    def _add_balances(self) -> None:
        """Each island's injections add up to 0. A bus's `injection` is its generation less the load that is served."""
        tableau, study = self._tableau, self._study
        load, topology, network = study.periods.load_mw, study.topology, study.network
        price = study.periods.present_hours[:, None] * (study.unserved_price or 0.0)
        self.shed_mw = tableau.columns(0.0, load, price, (load > 0) & (study.unserved_price is not None))
        self.injections = tableau.expressions(topology.bus_on)
        of_reference = tableau.rows(0.0, 0.0, topology.reference, _BALANCE)
        of_island = np.full((len(load), topology.island.max() + 1), ABSENT)
        of_island[np.nonzero(topology.reference)[0], topology.island[topology.reference]] = of_reference[
            topology.reference
        ]
        self.balances = np.take_along_axis(of_island, topology.island, axis=1)  # by bus
        for rows in (self.injections, self.balances):
            self.outputs.add(rows[:, network.unit_bus])
            tableau.add(rows, self.shed_mw)
            tableau.shift(rows, -load)
        shifters = list(network.controlled("shift_deg").values())
        is_on = topology.branch_on[:, [each.position for each in shifters]]
        self.shifts_deg = tableau.expressions(is_on)
        ranges = [each.low for each in shifters], [each.high for each in shifters]
        tableau.add(self.shifts_deg, tableau.columns(*ranges, where=is_on))

    def _add_dc_lines(self) -> None:
        lines = self._study.network.dc_lines
        starts, ends, lost = ([getattr(line, key) for line in lines] for key in ("start", "end", "loss_mw"))
        rows = self._tableau.rows(np.negative(lost), np.negative(lost), self._on[:, ends])
        kept = np.ones(self._on.shape[1])
        kept[starts] = [1 - line.loss_share for line in lines]
        self.outputs.add(self._by_unit(np.c_[rows, rows], [*starts, *ends]), kept)

    def _add_reserves(self) -> None:
        tableau, study, periods, units = self._tableau, self._study, self._study.periods, self._study.network.units
        reserve, self._holder = np.array(study.holdings, dtype=int).reshape(-1, 2).T
        most = np.array([study.reserves[r].most_mw(units[g]) for r, g in study.holdings])
        most = np.minimum(most, periods.reserve_mw[:, reserve])
        may_hold = (most > 0) & (periods.p_min_mw < periods.p_max_mw)[:, self._holder]
        self.reserve_mw = tableau.columns(0.0, most * self._on[:, self._holder], where=may_hold)
        self.required = tableau.rows(periods.reserve_mw, periods.reserve_mw, periods.reserve_mw > 0, _RESERVE)
        tableau.add(self.required[:, reserve], self.reserve_mw)
        self._is_up = np.array([each.is_up for each in study.reserves], dtype=bool)[reserve]
        self._is_within_ramp = np.array([each.within_ramp for each in study.reserves], dtype=bool)[reserve]
        self._sustain_h = np.array([each.sustain_h for each in study.reserves])[reserve]
        for is_up, limits in enumerate((periods.p_min_mw.copy(), periods.p_max_mw.copy())):
            for g, store in study.network.stores.items():
                limits[:, g] = store.power_range_mw[is_up]
            own, sign, holds = self._is_up == is_up, 2 * is_up - 1, np.zeros(limits.shape, dtype=bool)
            np.logical_or.at(holds.T, self._holder[own], may_hold[:, own].T)
            rooms = tableau.rows(-inf, 0.0, holds & np.isfinite(limits))
            tableau.add(rooms[:, self._holder], self.reserve_mw, own)
            self.outputs.add(rooms, sign)
            self.outputs.add_states(rooms, -sign * limits)
        for r in range(len(study.reserves)) if not self._is_given.all() else ():
            holders, own = (
                self._holder[reserve == r],
                (may_hold & self.outputs.is_open[:, self._holder])[:, reserve == r],
            )
            shares, weights = tableau.rows(-inf, 0.0, own, is_lazy=True), np.zeros(self._on.shape)
            tableau.add(shares, self.reserve_mw[:, reserve == r])
            weights[:, holders] = -most[:, reserve == r]
            self.outputs.add_states(self._by_unit(shares, holders), weights)

    def _add_reach(self, rows: np.ndarray) -> None:
        """Adds each unit's output to its row, with the reserves that it holds within its ramp."""
        self.outputs.add(rows)
        self._tableau.add(rows[:, self._holder], self.reserve_mw, self._is_within_ramp)

    def _add_ramps(self) -> None:
        study, periods = self._study, self._study.periods
        falls, rises, may_bind = np.full(self._on.shape, inf), np.full(self._on.shape, inf), np.zeros_like(self._on)
        for g in np.flatnonzero(study.network.of_units("has_ramp") & self._is_given).tolist():
            falls[:, g], rises[:, g] = study.ramp_limits_mw(g, self._on)
            unit, on = study.network.units[g], periods.unit_on[:, g]
            span = periods.p_max_mw[on, g].max(initial=unit.p_max_mw) - periods.p_min_mw[on, g].min(
                initial=unit.p_min_mw
            )
            may_bind[:, g] = (
                np.minimum(*study.ramp_limits_mw(g, periods.unit_on)) < np.r_[inf, np.full(len(periods) - 1, span)]
            )
        initial = np.array([unit.p_initial_mw or 0.0 for unit in study.network.units])
        self.ramps = [self._tableau.rows(a, b, may_bind, _RAMP, True) for a, b in ((-falls, inf), (-inf, rises))]
        for rows, add in zip(self.ramps, (self.outputs.add, self._add_reach), strict=True):
            add(rows)
            self.outputs.add(rows, -1.0, lag=1)
            self._tableau.shift(rows[0], -initial)

    def _add_end_limits(self) -> None:
        study = self._study
        of_reach, of_output, is_limited = (
            np.full(self._on.shape, inf),
            np.full(self._on.shape, inf),
            np.zeros_like(self._on),
        )
        for g, unit in enumerate(study.network.units):
            cycling = unit.cycling
            if self._is_given[g] and min(cycling.start_max_mw, cycling.stop_max_mw) < inf:
                is_limited[:, g] = study.periods.unit_on[:, g]
                of_output[:-1, g] = np.where(self.starts.stops[:, g], study.stop_limits_mw(g), inf)[1:]
                at_start = np.where(self.starts.starts[:, g], cycling.start_max_mw, inf)
                of_reach[:, g] = np.minimum(at_start, of_output[:, g] + cycling.stop_reserve_mw)
        self.end_limits = [self._tableau.rows(-inf, most, is_limited, _RAMP, True) for most in (of_reach, of_output)]
        self._add_reach(self.end_limits[0])
        self.outputs.add(self.end_limits[1])

    def _add_stores(self) -> None:
        tableau, periods, units = self._tableau, self._study.periods, list(self._study.network.stores)
        hours, inflow = periods.hours[:, None], periods.inflow_mw

        def of_stores(field: str) -> np.ndarray:
            return np.array([getattr(store, field) for store in self._study.network.stores.values()], dtype=float)

        least, most, is_cyclic = periods.min_mwh, periods.max_mwh, of_stores("is_cyclic")
        self.energy_mwh = tableau.columns(least, most)
        self.spill_mw = tableau.columns(0.0, inflow, where=inflow > 0)
        self.energy_balances = balances = tableau.rows(hours * inflow, hours * inflow)
        tableau.add(balances, self.energy_mwh)
        tableau.add(balances[1:], self.energy_mwh[:-1], -1.0)
        tableau.add(balances[0], self.energy_mwh[-1], -is_cyclic)
        tableau.shift(balances[0], -of_stores("initial_mwh") * (1 - is_cyclic))
        tableau.add(balances, self.spill_mw, hours)
        self.outputs.add(self._by_unit(balances, units), hours, "drain")
        self.releases = tableau.rows(periods.min_release_mw, inf, periods.min_release_mw > 0, _RELEASE)
        tableau.add(self.releases, self.spill_mw)
        self.outputs.add(self._by_unit(self.releases, units), kind="discharge")
        is_last = np.arange(len(periods))[:, None] == len(periods) - 1
        final = of_stores("final_mwh")
        self.finals = tableau.rows(final, inf, is_last & (final > of_stores("min_mwh")), _FINAL_ENERGY)
        tableau.add(self.finals, self.energy_mwh)
        for is_up, per_mwh, edge in (
            (True, -of_stores("discharge_efficiency"), least),
            (False, 1 / of_stores("charge_efficiency"), most),
        ):
            hours_held = self._sustain_h * (self._is_up == is_up)
            rows = tableau.rows(-inf, per_mwh * edge, np.isin(units, self._holder[hours_held > 0]))
            tableau.add(rows, self.energy_mwh, per_mwh)
            tableau.add(self._by_unit(rows, units)[:, self._holder], self.reserve_mw, hours_held)

    def _add_uses(self) -> None:
        """Each row of `uses` is 0 once another part has taken the use off it, in shares of `USE_SIZE`."""
        self.uses = self._tableau.rows(np.zeros((len(self._on), len(self._study.uses))), 0.0)
        self._add_rates(self.uses, np.ones(len(self._on)))

    def _add_rates(self, rows: np.ndarray, shares: np.ndarray) -> None:
        """Adds the rate of each use, times its period's share, to these rows by period and use."""
        study, hours = self._study, self._study.periods.hours
        for k, use in enumerate(study.uses):
            weights = np.zeros(self._on.shape[1])
            weights[list(use.curves)] = [1.0 if use.is_fuel else curve.coefficients[1] for curve in use.curves.values()]
            weights = np.outer(shares, weights) * USE_SIZE / use.size
            self.outputs.add(
                self._by_unit(rows[:, [k]], list(use.curves)), weights, "fuel" if use.is_fuel else "output"
            )
            if use.is_fuel:
                self._tableau.shift(rows[:, k], (self.starts.fuel * weights) @ self._is_given / hours)

    def _add_boundaries(self, boundaries: Boundaries) -> None:
        tableau, study, hours = self._tableau, self._study, self._study.periods.hours
        for limits, sign, add in (
            (boundaries.least_mw, -1, self.outputs.add),
            (boundaries.most_mw, 1, self._add_reach),
        ):
            for end, own in enumerate(() if limits is None else limits):
                is_limited = np.zeros_like(self._on)
                is_limited[-end] = self._on[-end] & np.isfinite(own)
                add(tableau.rows(-inf if sign > 0 else own, own if sign > 0 else inf, is_limited, _RAMP))
        if boundaries.holds_final_energy:
            finals = [store.final_mwh for store in study.network.stores.values()]
            is_last = np.arange(len(hours))[:, None] == len(hours) - 1
            tableau.add(tableau.rows(-inf, finals, is_last, _FINAL_ENERGY), self.energy_mwh)
        if boundaries.targets is not None and boundaries.penalties is not None:
            shares, per_rate = boundaries.shares_of_targets(hours), per_rate_of(study)
            lengths, of_period = shares.sum(axis=1), shares.argmax(axis=0)
            targets = shares @ boundaries.targets / lengths[:, None] * per_rate
            rows = tableau.rows(targets, targets)
            self._add_rates(rows[of_period], hours / lengths[of_period])
            for sign in (1, -1):
                tableau.add(rows, tableau.columns(0.0, inf, np.outer(lengths, boundaries.penalties) / per_rate), sign)
