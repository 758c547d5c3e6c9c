"""The commitment problem on a MIP solver, with what it has learned of the network."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import compress

import numpy as np
import pyomo.environ as pyo
from scipy.sparse import eye, hstack

from ....audit.schedule import Schedule
from ....data.outages import Outage
from ....models.commitment import build_commitment
from ....models.components import entries, total
from ....models.states import states_in
from ...backends.dive import Binaries, Dive
from ...backends.linear import LinearModel
from ...backends.mip import BY_LARGEST_ENTRY, Effort, Program, Solution
from ...backends.nlp import scale_of
from ...common.job import Job
from .changes import UsersChanges
from .cuts import Cut, Plan
from .probe import Probe
from .proposals import is_small

_MAY_GIVE_WAY = (
    "island_balance", "network_cuts", "reserve_required", "contract_take", "contract_cap", "contract_limit",
    "pipeline_capacity", "ramp_limit", "running_ramp_limit", "users_rows", "final_energy", "join_limit",
)  # fmt: skip
_ROUNDED = 0.5
_LOSSES_MISSED, _OTHERS_MISSED = 5e-3, 2e-4  # the shares of a period's load that an AC dispatch can usually make up
# On these programs strong branching and most of the sub-MIPs cost more than they save.
_HIGHS_OPTIONS = {
    "mip_pscost_minreliable": 0,
    "mip_allow_restart": False,
    **{f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")},
}


class Planner:
    def __init__(
        self, job: Job, probe: Probe, changes: UsersChanges | None = None, decided: slice = slice(None)
    ) -> None:
        """Outside the `decided` periods the states may stay fractions."""
        self._job, self._study, self._probe = job, job.study, probe
        with job.budget.preparing("build"):
            self._model = m = build_commitment(job.study)
            m.excluded = pyo.ConstraintList()
            if changes:
                changes.copy_to_commitment(m)
            if not is_small(job.study):  # the AC dispatch settles these far sooner
                m.discharges.domain = pyo.UnitInterval
            self._linear = LinearModel(m)
            self._cells = np.nonzero(job.study.periods.unit_auto)
            self._states = [m.on[job.study.network.unit_name(g), t + 1] for t, g in np.transpose(self._cells).tolist()]
            self._is_whole = np.isin(self._cells[0], np.arange(len(job.study.periods))[decided])
            for state in compress(self._states, ~self._is_whole):
                state.domain = pyo.UnitInterval
            self._columns = np.array(list(map(self._linear.column_of, self._states)))
        self._cuts: list[Cut] = []
        self._witnesses: list[Plan] = []  # that are known to be feasible
        self._duals: np.ndarray | None = None
        self._basis: object = None
        self._basis_of_dive: object = None
        self.gives_way = False  # once no states meet every limit: then those that break them least are looked for

    def relaxed(self) -> Plan | None:
        """With the states as fractions."""
        solution = self._solved_as_lp(self._program())
        self._basis, self._duals = solution.basis, solution.duals
        return self._plan(solution)

    def _solved_as_lp(self, program: Program) -> Solution:
        effort = Effort(0.0, 1, highs_options=BY_LARGEST_ENTRY, basis=self._basis)
        return self._job.mip.solve(replace(program, whole=np.zeros_like(program.whole)), effort, self._job.budget)

    def bound_with(self, surcharges: np.ndarray) -> float:
        """That of the relaxation, if each contract's fuel cost this much more in each period."""
        m, program = self._model, self._program()
        by_hour = (surcharges * self._study.periods.hours[:, None]).T.ravel().tolist()
        pairs = zip(by_hour, m.fuel_per_hour.values(), strict=True)
        cost, constant = self._linear.as_cost(total([price * rate for price, rate in pairs]))
        return self._solved_as_lp(
            replace(program, cost=program.cost + cost, constant=program.constant + constant)
        ).bound

    def state_values(self) -> np.ndarray:
        """By period and unit: what being on then saves in the next period, in the last relaxation. NaN if unknown."""
        values, position = np.full(self._study.periods.unit_on.shape, np.nan), self._study.network.unit_position
        if self._duals is not None:
            rows = np.flatnonzero(np.array(self._linear.families) == "state_change")
            for (name, t), dual in zip(entries(self._model, "state_change"), self._duals[rows], strict=True):
                if t > 1:
                    values[t - 2, position[name]] = -dual
        return values

    def whole(self, effort: Effort, start: np.ndarray | None = None, free: np.ndarray | None = None) -> Plan | None:
        """The best whole states; with `free`, of those that differ from `start` only there."""
        program = self._program()
        if start is not None:
            known = np.full(len(program.cost), np.nan)
            known[self._columns] = start[self._cells]
            effort = replace(effort, start=known)
            known[self._columns[~self._is_whole]] = np.nan
            held = self._columns[:0] if free is None else self._columns[~free[self._cells] & self._is_whole]
            program.low[held] = program.high[held] = known[held]
        effort = replace(effort, highs_options=_HIGHS_OPTIONS | effort.highs_options)
        return self._plan(self._job.mip.solve(program, effort, self._job.budget), _ROUNDED)

    def dive(self, two_way_steps: int, at_least: np.ndarray | None = None) -> Plan | None:
        """Good whole states, found quickly; with `at_least`, by adding to those."""
        program, units = self._program(), self._cells[1]
        if at_least is not None:
            program.low[self._columns] = at_least[self._cells] * self._is_whole
        sizes = (self._study.periods.p_max_mw - np.minimum(self._study.periods.p_min_mw, 0))[self._cells] + 1
        binaries = Binaries(-1 - np.arange(len(program.cost)), np.full(len(program.cost), sizes.max()))
        binaries.family[self._columns], binaries.weight[self._columns] = units, sizes
        basis = self._basis if at_least is None else self._basis_of_dive or self._basis
        solution = Dive(program, binaries, basis, self._job.budget).run(two_way_steps)
        self._basis_of_dive = solution.basis
        return self._plan(solution, _ROUNDED)

    def _program(self) -> Program:
        with self._job.budget.preparing("compile"):
            program = self._linear.program()
        program.row_low[np.array(self._linear.families) == "network_cuts"] -= self._eased()
        return self._with_slacks(program) if self.gives_way else program

    def _with_slacks(self, program: Program) -> Program:
        rows = np.flatnonzero(np.isin(self._linear.families, _MAY_GIVE_WAY))
        sizes = abs(program.rows[rows]).max(axis=1).toarray().ravel().clip(1e-9)
        slacks, count = eye(program.rows.shape[0], format="csc")[:, rows].multiply(sizes), 2 * len(rows)
        return replace(
            program,
            cost=np.r_[program.cost / (np.abs(program.cost).max() or 1.0), np.full(count, 1e2)],
            scale=1.0,
            rows=hstack([program.rows, slacks, -slacks]).tocsr(),
            low=np.r_[program.low, np.zeros(count)],
            high=np.r_[program.high, np.full(count, np.inf)],
            whole=np.r_[program.whole, np.zeros(count, dtype=bool)],
        )

    def _plan(self, solution: Solution, near: float = 1e-6) -> Plan | None:
        if solution.x is None:
            self._job.budget.check()
            return None
        m, study = self._model, self._study
        self._linear.write(solution.x)
        on = states_in(m, study)
        outputs = np.zeros((2, *on.shape))
        for own, name in zip(outputs, ("p_pu", "q_pu"), strict=True):
            if values := [each.value for each in entries(m, name).values()]:
                own[:, study.network.of_units("in_service")] = np.reshape(values, (len(m.units), -1)).T
        shed = np.zeros(study.periods.load_mw.shape)
        for (bus, t), share in entries(m, "unserved_share").items():
            shed[t - 1, study.network.buses.position[bus]] = share.value
        is_near = np.abs(on - on.round())[self._cells] < np.where(self._is_whole, near, 1e-6)
        on[self._cells] = np.where(is_near, on.round()[self._cells], on[self._cells])
        energy = np.reshape([each.value for each in entries(m, "energy_puh").values()], (-1, len(on))).T
        m.stand_ins.refine()
        return Plan(on, outputs[0], outputs[1], shed, solution.value, solution.bound, energy)

    def learn(self, plan: Plan, outages: Iterable[Outage] = ()) -> float:
        """Adds the cuts that the plan breaks. Returns the most that a period lacks, as a share of its load."""
        asked = [*((None, t) for t in range(len(plan.on))), *outages]
        found = (self._probe.lack(plan, t, k) for k, t in asked)
        is_whole = np.array_equal(plan.on, plan.on.round())
        return self._add_all((lack, cut) for lack, cut in found if cut and (is_whole or not cut.bars_a_surplus))

    def check(self, plan: Plan, periods: Iterable[int], margin: float = 0.0) -> list[int]:
        """Adds the cuts that whole states break. Returns the periods whose states may not do.

        Each cut asks for `margin` more than is lacking, as a share of that.
        """
        loads, doubtful = self._loads(), []
        for t in periods if self._study.has_network else ():
            lack, cut = self._probe.lack(plan, t)
            if cut is None:
                continue
            self._add(replace(cut, level=cut.level + margin * min(lack, _LOSSES_MISSED * loads[t] / 2)))
            if lack > loads[t] * (_LOSSES_MISSED if cut.is_of_losses else _OTHERS_MISSED):
                doubtful.append(t)
            if of_states := self._probe.lack(plan, t, any_output=True)[1]:  # help for losses can hide a local need
                self._add(of_states)
                doubtful.append(t)
        return doubtful

    def ask_for_more(self, plan: Plan, t: int, share: float) -> None:
        """Raises the period's cuts on losses by a share of its load, and adds the one that the plan breaks."""
        if cut := self._probe.lack(plan, t)[1] if self._study.has_network else None:
            self._add(cut)
        for cut in [each for each in self._cuts if each.t == t and each.is_of_losses][-3:]:
            self._add(replace(cut, level=cut.level + share * self._loads()[t]))

    def _loads(self) -> np.ndarray:
        return np.abs(self._study.periods.load_mw).sum(axis=1) / self._study.network.base_mva + 1e-6

    def recall(self, plan: Plan) -> float:
        """Likewise, but with no AC solve: from the cuts of other periods."""
        return self._add_all(self._probe.recall(plan, t) for t in range(len(plan.on)))

    def _add_all(self, found: Iterable[tuple[float, Cut | None]]) -> float:
        loads, worst = self._loads(), 0.0
        for lack, cut in found if self._study.has_network else ():
            if cut:
                self._add(cut)
                worst = max(worst, lack / loads[cut.t])
        return worst

    def learn_from(self, schedule: Schedule, prices: tuple[np.ndarray, np.ndarray] | None, holds: bool = True) -> None:
        """Tangents at an AC optimum, and cuts from its `prices` of P and Q, make the MILP exact at its states."""
        m, study, base = self._model, self._study, self._study.network.base_mva
        shed = schedule.unserved if schedule.unserved.size else np.zeros(schedule.vm_pu.shape)
        plan = Plan(1.0 * schedule.on, schedule.p_mw / base, schedule.q_mvar / base, shed)
        for name, values in (("on", plan.on), ("p_pu", plan.p), ("q_pu", plan.q)):
            for (unit, t), variable in entries(m, name).items():
                variable.set_value(float(values[t - 1, study.network.unit_position[unit]]), True)
        m.stand_ins.refine(everywhere=True)
        self._witnesses += [plan] if holds else []
        if prices is None:
            return
        for t, (of_p, of_q) in enumerate(zip(*prices, strict=True)):
            if (size := np.abs(of_p).max()) > 1e-6 * np.abs(prices).max() + 1e-3 / scale_of(m.total_cost):
                self._add(self._probe.cut(plan, t, of_p / size, of_q / size, -1e-6))

    def _add(self, cut: Cut) -> None:
        row = cut.row(self._model, self._study)
        if not isinstance(row, bool):  # as it is where no unit can help
            self._model.network_cuts.add(row)
            self._cuts.append(cut)

    def _eased(self) -> np.ndarray:
        """By how much each cut is lowered. The network is not convex, so a cut can be wrong, which a schedule shows."""
        return np.array([max([0.0, *(cut.shortfall(plan) for plan in self._witnesses)]) for cut in self._cuts])

    def exclude(self, on: np.ndarray) -> None:
        """At least one state must differ from these."""
        flips = [1 - state if is_on else state for state, is_on in zip(self._states, on[self._cells], strict=True)]
        self._model.excluded.add(total(flips) >= 1)
