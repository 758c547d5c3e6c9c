"""The commitment model as matrices, and the way between their columns and the study's periods and units."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.sparse import coo_matrix, csr_matrix

from ...audit.costs import use_prices_of
from ...audit.schedule import Schedule
from ...data.curves import Curve
from ...models.components import Index, Variable, entries, no_garbage_collection
from ...models.contracts import LIMITS_OF_RESOURCES
from ...models.families import build
from ...models.forms import Form
from ...models.stand_ins import tangents
from ...models.units import has_own_q
from ..backends.linear import LinearModel
from ..backends.mip import INTEGER_WITHIN, Program, Solution
from ..core.job import Job
from ..dispatch.fuel_out import read_fuel_prices, with_fuel_of
from ..dispatch.transfer import read_schedule
from .changes import UsersChanges
from .proposal import Cut, Proposal

_ABSENT = -1
_LEAST_STATE = 1e-3  # below it, an output over its state is mostly the solver's error
# The rows that say what an output costs, and not how far it may move
_OF_COSTS = (
    *LIMITS_OF_RESOURCES, "island_balance", "piecewise_segment", "tangents", "fuel_corners", "fuel_split", "target",
    "contract_threshold",
)  # fmt: skip
# The variables that are zero while a unit stays off, each with the place of the unit's name in its index
_OF_A_UNIT = {
    "on": 0, "start": 0, "stop": 0, "start_step": 0, "restart": 0, "p_pu": 0, "q_pu": 0, "piecewise_cost": 0,
    "fuel_weight": 0, "stand_in": 0, "reserve_pu": 1,
}  # fmt: skip


class Matrices:
    """The compiled model. `on`, `p`, `q` and `shed` have its columns, by period and by unit or bus."""

    @no_garbage_collection()
    def __init__(self, job: Job, changes: UsersChanges | None) -> None:
        self._study = study = job.study
        network, self.is_decided = study.network, study.periods.unit_auto.copy()
        with job.budget.preparing("build"):
            self._model = m = build(study, Form("linear", "islands"), between_steps=job.budget.check)
            if changes:
                changes.copy_to_commitment(m)
        with job.budget.preparing("compile"):
            self._linear = LinearModel(m, job.budget.check)
            self.on, self.p = (self._columns(name, network.unit_position) for name in ("on", "p_pu"))
            self.q = self._columns("q_pu", {unit.name: g for g, unit in enumerate(network.units) if has_own_q(unit)})
            self.shed = self._columns("unserved_share", network.buses.position, len(network.buses))
            self._curves = self._convex_curves()
            self.program = self._linear.program()
            self._unit_of_column = self._units_of_columns()

    def _columns(self, name: str, position: dict[Index, int], count: int = 0) -> np.ndarray:
        columns = np.full((len(self._study.periods), count or len(self._study.network.units)), _ABSENT)
        if family := {key: each for key, each in entries(self._model, name).items() if key[0] in position}:
            positions = np.array([(t - 1, position[element]) for element, t in family]).T
            columns[*positions] = self._linear.columns_of(family.values())
        return columns

    def _units_of_columns(self) -> np.ndarray:
        """The unit to commit that each column belongs to, if any."""
        study, units = self._study, np.full(len(self.program.cost), _ABSENT)
        position = {study.network.unit_name(g): g for g in np.flatnonzero(study.periods.ever_auto).tolist()}
        for name, place in _OF_A_UNIT.items():
            family = entries(self._model, name)
            columns = self._linear.known_columns_of(family.values())
            owners = np.array([position.get(key[place], _ABSENT) for key in family], dtype=int)
            units[columns[columns != _ABSENT]] = owners[columns != _ABSENT]
        return units

    def of_idle_units(self, program: Program) -> tuple[np.ndarray, np.ndarray]:
        """Which rows and columns belong only to units that are off throughout, and hold at zero.

        Presolve would drop them too, but slowly. The program may have more rows and columns than the model.
        """
        of_column, rows = np.full(len(program.cost), _ABSENT), program.rows
        of_column[: len(self._unit_of_column)] = self._unit_of_column
        of_row, has_entries = np.full(rows.shape[0], _ABSENT), np.diff(rows.indptr) > 0
        of_entry, firsts = of_column[rows.indices], rows.indptr[:-1][has_entries]
        least, most = np.minimum.reduceat(of_entry, firsts), np.maximum.reduceat(of_entry, firsts)
        of_row[has_entries] = np.where(least == most, least, _ABSENT)
        is_idle = np.r_[(np.r_[program.high, 0.0][self.on] <= 0).all(axis=0), False]  # the last is for no unit
        is_idle[of_column[(program.low > 0) | (program.high < 0)]] = False
        is_idle[of_row[(program.row_low > 0) | (program.row_high < 0)]] = False
        return is_idle[of_row], is_idle[of_column]

    def _convex_curves(self) -> dict[tuple[Curve, float], np.ndarray]:
        """The columns of the stand-ins, of their outputs and of their states, by curve and scale."""
        m = self._model
        variables: dict[tuple[Curve, float], list[Variable]] = {}
        for (name, kind, t), curve in m.convex_curves.items():
            output = (m.q_pu if kind == "q" else m.p_pu)[name, t]
            variables.setdefault(curve, []).extend([m.stand_in[name, kind, t], output, m.on[name, t]])
        return {curve: self._linear.columns_of(own).reshape(-1, 3).T for curve, own in variables.items()}

    def rows_in(self, families: Collection[str]) -> np.ndarray:
        rows = self._linear.rows_of(row for name in families for row in entries(self._model, name).values())
        return rows[rows != _ABSENT]

    def proposal(self, solution: Solution, is_integer: bool = False) -> Proposal:
        assert solution.x is not None
        x = np.r_[solution.x, 0.0]  # the last serves the columns that are absent
        on = x[self.on]
        on = np.where((is_integer & self.is_decided) | (np.abs(on - on.round()) < INTEGER_WITHIN), on.round(), on)
        return Proposal(on, x[self.p], x[self.q], x[self.shed].clip(0, 1), solution.value, solution.x, solution.duals)

    def point_of(self, schedule: Schedule) -> Proposal:
        """A schedule as a proposal, whose `x` has only the variables that cuts are on."""
        x, base = np.zeros(len(self.program.cost) + 1), self._study.network.base_mva
        x[self.on], x[self.p], x[self.q] = schedule.on, schedule.p_mw / base, schedule.q_mvar / base
        x[self.shed] = schedule.unserved if schedule.unserved.size else 0.0
        return self.proposal(Solution(x[:-1]))

    def schedule_of(self, proposal: Proposal) -> Schedule:
        """A proposal as a schedule, with flat voltages."""
        self._linear.write(proposal.x)
        schedule = read_schedule(self._model, self._study.committed(proposal.commitment))
        schedule.p_mw *= schedule.on
        return schedule

    def with_draws(self, schedule: Schedule) -> Schedule:
        """The schedule with its fuel shared among the sources as in the latest `schedule_of`."""
        return with_fuel_of(self._model, self._study, schedule)

    def rows_of(self, cuts: Sequence[Cut], width: int, give_way: bool) -> csr_matrix:
        """These cuts as rows. Where they `give_way`, each has the slack of its period."""
        weights = np.array([np.r_[cut.of_p, cut.of_q, cut.of_on, cut.of_shed, give_way] for cut in cuts])
        periods = [cut.t for cut in cuts]
        slacks = len(self.program.cost) + np.c_[periods]
        columns = np.hstack([*(each[periods] for each in (self.p, self.q, self.on, self.shed)), slacks])
        used = (weights != 0) & (columns != _ABSENT)
        return csr_matrix((weights[used], (np.nonzero(used)[0], columns[used])), (len(cuts), width))

    def tangents(self, point: Proposal, tolerance: float) -> tuple[csr_matrix, np.ndarray]:
        """Rows for the tangents at the outputs whose stand-ins lie below their curves by more than the tolerance."""
        base, x = self._study.network.base_mva, point.x
        weights, columns = [np.zeros((0, 3))], [np.zeros((0, 3), dtype=int)]
        for (curve, scale), own in self._curves.items():
            own = own[:, x[own[2]] > _LEAST_STATE]
            stand_in, output, on = x[own]
            missed = on * curve(base * output / on) / scale - stand_in > tolerance
            levels, slopes = tangents(curve, base * output[missed] / on[missed])
            weights.append(np.c_[np.ones(len(levels)), -slopes * base / scale, -levels / scale])
            columns.append(own.T[missed])
        entries = np.vstack(weights).ravel(), np.vstack(columns).ravel()
        count = len(entries[0]) // 3
        return csr_matrix((*entries, 3 * np.arange(count + 1)), (count, len(x))), np.zeros(count)

    @cached_property
    def _limiting(self) -> tuple[np.ndarray, coo_matrix]:
        """The rows that limit outputs, and their entries by period and unit."""
        rows = np.setdiff1d(np.arange(self.program.rows.shape[0]), self.rows_in(_OF_COSTS))
        return rows, self.program.rows[rows][:, self.p.ravel()].multiply(self.p.ravel() != _ABSENT).tocoo()

    def room(self, point: Proposal) -> np.ndarray:
        """How far each output may fall, and rise, whatever the others do within theirs: (2, periods, units).

        What a row has to spare is shared evenly among its outputs, as that of a ramp is among its two periods.
        """
        program, (rows, entries) = self.program, self._limiting
        x = point.x[: len(program.cost)]
        row, state, weight = (each[entries.data != 0] for each in (entries.row, entries.col, entries.data))
        values, sharers = (program.rows @ x)[rows], np.bincount(row, minlength=len(rows)).clip(1)
        to_low, to_high = (
            (spare / sharers)[row] / np.abs(weight)
            for spare in (values - program.row_low[rows], program.row_high[rows] - values)
        )
        room = np.array([x - program.low, program.high - x])[:, self.p.ravel()]
        np.minimum.at(room[0], state, np.where(weight > 0, to_low, to_high))
        np.minimum.at(room[1], state, np.where(weight > 0, to_high, to_low))
        return room.clip(0).reshape(2, *self.p.shape)

    def use_prices(self, point: Proposal) -> np.ndarray:
        """The marginal price of each fuel and emission, by period."""
        assert point.duals is not None
        duals = np.r_[point.duals, 0.0]
        prices = read_fuel_prices(
            self._model, self._study, self._study.supplies, lambda rows: duals[self._linear.rows_of(rows)]
        )
        return use_prices_of(self._study, replace(Schedule.flat(self._study), marginal_price=prices))
