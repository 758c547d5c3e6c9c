"""The least violation of a model's limits: the problem whose answer is a diagnosis."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
import pyomo.environ as pyo

from ..data.study import Study
from .components import Block, Index, Row, Term, Variable, entries, no_garbage_collection, sharing_with, total
from .fuel import scale_of_row

# What it costs to break each kind of limit by 1 per unit. The cheapest gives way first, so an overloaded line is
# reported as such, and not as the load that could be shed to relieve it.
_WEIGHTS = {
    "flow_limit_from": 0.5, "flow_limit_to": 0.5, "ramp_limit": 1.0, "prohibited_zone": 1.0, "q_pu": 1.0,
    "power_factor": 1.0, "running_ramp_limit": 1.0, "end_limit": 1.0,
    "reserve_required": 0.4, "final_energy": 0.1, "min_release": 0.2, "converter_rating": 1.0, "store_reactive": 1.0,
    "angle_limit": 10.0, "vm_pu": 15.0, "p_balance": 50.0, "q_balance": 50.0,
}  # fmt: skip
_HARD = (
    "piecewise_segment", "valve_point", "dc_line_balance", "tie_voltage", "redispatch", "fuel_corners", "fuel_split",
    "bank_limit", "credit_limit", "contract_threshold", "contract_tier", "tier_hull",
    "reserve_room", "reserve_energy", "energy_balance", "store_output", "store_share", "target",
    "set_point",
)  # fmt: skip
_PER_HOUR = ("pipeline_capacity", "tank_rate", "nomination")
_USERS_WEIGHT = 0.5  # as light as a line limit, so that a diagnosis names a user's own rows early
_HELD = 40  # times more for a unit's voltage set-point, which gives way after the limits do
_WIDER = {"q_pu": (None, None), "vm_pu": (0.3, 2.0)}


@contextmanager
def elastic(model: Block, study: Study, yields: Callable[[Block], bool] = lambda block: True) -> Iterator[Block]:
    """A model on the same variables that minimises the weighted violations in the blocks that `yields` picks.

    While it is in use, the bounds on voltage and reactive power are constraints of the new model. Its `sources` are
    the constraints and variables that its `slack` variables relax.
    """
    builder = _Builder(model, study)
    try:
        with no_garbage_collection():
            for rows in model.component_objects(pyo.Constraint, active=True):
                builder.add_constraints(rows, soft=yields(rows.parent_block()) and rows.local_name not in _HARD)
            if study.is_ac:
                for block in filter(yields, model.block_data_objects(active=True)):
                    builder.soften_bounds(block)
            builder.m.violation = pyo.Objective(expr=total(builder.costs))
        yield builder.m
    finally:
        for variable, low, high in builder.widened:
            variable.bounds = low, high


class _Builder:
    def __init__(self, model: Block, study: Study) -> None:
        self._study = study
        self._regulated = set(study.network.buses.number[study.network.unit_bus].tolist())
        self.m = sharing_with(model, "least violation")
        self.m.slack = pyo.VarList(bounds=(0, None), initialize=0.0)
        self.m.rows = pyo.ConstraintList()
        self.m.sources = []
        self.costs: list[Term] = []
        self.widened: list[tuple[Variable, Term, Term]] = []  # with the bounds that they had

    def add_constraints(self, rows: Row, soft: bool) -> None:
        name = rows.local_name
        weight = _WEIGHTS.get(name, _USERS_WEIGHT) if soft else None
        for key, row in rows.items():
            if row.active:
                low, body, high = row.to_bounded_expression()
                self._add(row, low, body, high, weight, self._size_of_one_pu(rows.model(), name, key))

    def soften_bounds(self, block: Block) -> None:
        held = {id(output) for each in getattr(block, "regulators", ()) for output in each.outputs}  # by their modes
        for name, wider in _WIDER.items():
            for variable in entries(block, name).values():
                low, high = variable.bounds
                if (
                    variable.fixed
                    or id(variable) in held
                    or (low, high) == (None, None)
                    or self._is_off(name, variable)
                ):
                    continue
                is_set_point = name == "vm_pu" and low == high and variable.index()[0] in self._regulated
                weight = _WEIGHTS[name] * (_HELD if is_set_point else 1)
                self._add(variable, low, variable, low if low == high else high, weight)
                self.widened.append((variable, variable.lower, variable.upper))
                variable.bounds = wider

    def _add(
        self, source: Row | Variable, low: Term, body: Term, high: Term, weight: float | None, scale: float = 1.0
    ) -> None:
        parts = [body]
        for bound, sign in ((low, scale), (high, -scale)):
            if weight and bound is not None:
                slack = self.m.slack.add()
                self.m.sources.append(source)
                parts.append(sign * slack)
                self.costs.append(100 * weight * slack)
        self.m.rows.add((total(parts), high) if low is high else (low, total(parts), high))

    def _is_off(self, name: str, variable: Variable) -> bool:
        if name == "vm_pu":
            return variable.ub == 0
        unit, t = variable.index()
        return not self._study.periods.unit_on[t - 1, self._study.network.unit_position[unit]]

    def _size_of_one_pu(self, model: Block, name: str, key: Index) -> float:
        """One per unit in a row's own measure.

        For fuel it is about what so much output burns, in an hour or a period.
        """
        if name == "emission_limit":
            return (
                self._study.pollutants[key[0]].size * float(self._study.periods.hours.mean()) * scale_of_row(model, key)
            )
        if name not in (*_PER_HOUR, "contract_take", "contract_cap", "contract_limit", "tank_balance"):
            return 1.0
        hours = 1.0 if name in _PER_HOUR else float(self._study.periods.hours.mean())
        return self._fuel_per_pu(key if isinstance(key, str) else key[0]) * hours * scale_of_row(model, key)

    def _fuel_per_pu(self, source: str) -> float:
        study, ends = self._study, np.array([0.0, self._study.network.base_mva])
        slopes = [np.ptp(study.network.units[g].fuel(ends)) / study.heat(source) for g in study.burners(source)]
        return float(max(slopes, default=0.0) or study.usual_rate(source))
