"""Carries a user's changes of the dispatch model over to the master problem and the subproblems."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import identify_variables, polynomial_degree, replace_expressions
from pyomo.repn import generate_standard_repn

from ...data.study import Study
from ...models.changes import added_constraints, added_cost, added_variables
from ...models.components import Block, Row, Term, Variable, entries
from ...models.controls import COMPONENTS, control_variables, factor_of
from ...models.units import has_own_q

# What the commitment problem has too, under the same name and index
_SHARED = (
    "p_pu", "on", "start", "stop", "reserve_pu", "unserved_share", "cost_per_hour", "unit_fuel", "fuel_per_hour",
    "window_burned", "burned", "fuel_cost", "charge_pu", "discharge_pu", "spill_pu", "energy_puh",
    "emitted_per_hour", "emission_cost",
)  # fmt: skip
_OF_THE_NETWORK = ("vm_pu", "va_rad", *COMPONENTS.values())


def _range_of(variable: Variable) -> tuple[float | None, float | None]:
    return (variable.value, variable.value) if variable.fixed else variable.bounds


def _copied(row: Row, stand_ins: dict[int, Term]) -> tuple[Term, Term, Term]:
    low, body, high = (
        None if part is None else replace_expressions(part, stand_ins) for part in row.to_bounded_expression()
    )
    return low, body, high


class UsersChanges:
    """The rows and bounds that a user has added, sorted by which model can take them.

    Linear rows and costs on outputs, states and fuel go to the MILP, and rows on one period's network to its
    subproblem. Any other row holds in each dispatch, and rules out the commitments that cannot meet it one at a time.
    """

    def __init__(self, model: Block) -> None:
        self._model, self._study = model, model.study
        self._network_rows: dict[int, list[Row]] = defaultdict(list)
        self._other_rows = []
        for row in added_constraints(model):
            variables = list(identify_variables(row.expr))
            periods = {each.index()[1] if each.parent_component().name in _OF_THE_NETWORK else 0 for each in variables}
            if len(periods) == 1 and 0 not in periods:
                self._network_rows[periods.pop() - 1].append(row)
            else:
                self._other_rows.append(row)
        self._network_bounds: dict[int, list[Variable]] = defaultdict(list)
        for variable in self._changed_network_variables():
            self._network_bounds[variable.index()[1] - 1].append(variable)
        self.unseen = 0  # rows that only the dispatch knows
        self.hides_a_cost = False  # whether the objective has a term that only the dispatch knows

    def _changed_network_variables(self) -> Iterator[Variable]:
        buses = self._study.network.buses
        for (bus, t), vm in self._model.vm_pu.items() if self._study.is_ac else ():
            i = buses.position[bus]
            usual = max(buses.vm_min_pu[i], 0), buses.vm_max_pu[i] if np.isfinite(buses.vm_max_pu[i]) else None
            if self._study.topology.bus_on[t - 1, i] and _range_of(vm) != usual:
                yield vm
        for control, _, variable in control_variables(self._model, self._study):
            factor = factor_of(self._study, control.setting)
            if _range_of(variable) != (control.low / factor, control.high / factor):
                yield variable

    def touch_network(self, t: int) -> bool:
        return t in self._network_rows or t in self._network_bounds

    def copy_to_period(self, t: int, period: Block) -> None:
        stand_ins = {
            id(self._model.component(name)[element, t + 1]): variable
            for name in _OF_THE_NETWORK
            for (element, _), variable in entries(period, name).items()
        }
        for variable in self._network_bounds.get(t, ()):
            stand_ins[id(variable)].bounds = _range_of(variable)
        period.users_rows = pyo.ConstraintList()
        for row in self._network_rows.get(t, ()):
            period.users_rows.add(_copied(row, stand_ins))

    def copy_to_commitment(self, m: Block) -> None:
        model, network = self._model, self._study.network
        stand_ins = {id(each): m.component(name)[key] for name in _SHARED for key, each in entries(model, name).items()}
        for key, q in entries(model, "q_pu").items():
            if has_own_q(network.units[network.unit_position[key[0]]]):
                stand_ins[id(q)] = m.q_pu[key]
        m.users_rows, m.users_variables = pyo.ConstraintList(), pyo.VarList()
        for variable in added_variables(model, self._other_rows):
            stand_ins[id(variable)] = own = m.users_variables.add()
            own.bounds = _range_of(variable)
        cost = generate_standard_repn(replace_expressions(added_cost(model), stand_ins), quadratic=False)
        self.hides_a_cost = not cost.is_linear() or any(each.model() is not m for each in cost.linear_vars)
        if not self.hides_a_cost:
            m.total_cost.expr += cost.to_expression()
        for row in self._other_rows:
            low, body, high = _copied(row, stand_ins)
            sides = [side - body for side in (low, high) if side is not None]
            is_ours = all(each.model() is m for side in sides for each in identify_variables(side))
            if is_ours and all(polynomial_degree(side) in (0, 1) for side in sides):
                for side, sign in ((low, 1), (high, -1)):
                    if side is not None:
                        m.users_rows.add(sign * (side - body) <= 0)
            else:
                self.unseen += 1
        self._copy_bounds(m)

    def _copy_bounds(self, m: Block) -> None:
        network = self._study.network
        for key, p in self._model.p_pu.items():
            low, high = self._stated_range(p)
            if (low, high) != (None, None) and self._study.periods.unit_auto[key[1] - 1, network.unit_position[key[0]]]:
                m.users_rows.add((low, m.p_pu[key], high))
            elif (low, high) != (None, None):
                m.p_pu[key].bounds = low, high

    @staticmethod
    def _stated_range(variable: Variable) -> tuple[float | None, float | None]:
        """The bounds that are plain numbers. For an `auto` unit those are the user's, as ours follow its state."""
        if variable.fixed:
            return variable.value, variable.value
        low, high = (
            None if side is None or not pyo.is_constant(side) else pyo.value(side)
            for side in (variable.lower, variable.upper)
        )
        return low, high

    @contextmanager
    def within_states(self, committed: Study) -> Iterator[None]:
        """A context in which the user's bounds on `auto` units' outputs are narrowed to what their states allow."""
        network, on, saved = committed.network, committed.periods.unit_on, []
        for name, limits in (("p_pu", committed.p_limits_mw(on)), ("q_pu", committed.q_limits_mvar(on))):
            for (unit, t), output in entries(self._model, name).items():
                position = t - 1, network.unit_position[unit]
                if self._study.periods.unit_auto[position] and self._stated_range(output) != (None, None):
                    saved.append((output, output.lower, output.upper))
                    own = [side[position] / network.base_mva for side in limits]
                    stated = [
                        default if side is None else side for side, default in zip(output.bounds, own, strict=True)
                    ]
                    output.bounds = np.clip(stated, *own).tolist()
        try:
            yield
        finally:
            for output, low, high in saved:
                output.bounds = low, high
