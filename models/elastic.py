"""The least violation of a model's limits: the problem whose answer is a diagnosis."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyomo.environ as pyo

from ..data.study import Study
from .dispatch import no_garbage_collection
from .equations import total

# What it costs to break each kind of limit by 1 per unit. The cheapest gives way first, so an overloaded line is
# reported as such, and not as the load that could be shed to relieve it.
_WEIGHTS = {
    "flow_limit_from": 0.5, "flow_limit_to": 0.5, "ramp_limit": 1.0, "prohibited_zone": 1.0, "q_pu": 1.0,
    "angle_limit": 10.0, "vm_pu": 15.0, "p_balance": 50.0, "q_balance": 50.0,
}  # fmt: skip
_HARD = ("piecewise_segment", "valve_point", "dc_line_balance", "redispatch")
_USERS_WEIGHT = 0.5
_HELD = 40  # times more for a unit's voltage set-point, which gives way after the limits do
_WIDER = {"q_pu": (None, None), "vm_pu": (0.3, 2.0)}


@contextmanager
def elastic(model: Any, study: Study, yields: Callable[[Any], bool] = lambda block: True) -> Iterator[Any]:
    """A model on the same variables that minimises the weighted violations in the blocks that `yields` picks.

    While it is in use, the bounds on voltage and reactive power are constraints of the new model.
    """
    m = pyo.ConcreteModel("least violation")
    m.slack, m.rows = pyo.VarList(bounds=(0, None), initialize=0.0), pyo.ConstraintList()
    m.sources, costs, widened = [], [], []  # a source is the constraint or variable that a slack relaxes
    regulated = set(study.network.buses.number[study.network.unit_bus].tolist())

    def add(source: Any, low: Any, body: Any, high: Any, weight: float | None, scale: float = 1.0) -> None:
        parts = [body]
        for bound, sign in ((low, scale), (high, -scale)):
            if weight and bound is not None:
                slack = m.slack.add()
                m.sources.append(source)
                parts.append(sign * slack)
                costs.append(100 * weight * slack)
        m.rows.add((total(parts), high) if low is high else (low, total(parts), high))

    try:
        with no_garbage_collection():
            for rows in model.component_objects(pyo.Constraint, active=True):
                name, soft = rows.local_name, yields(rows.parent_block()) and rows.local_name not in _HARD
                for key, row in rows.items():
                    if row.active:
                        weight, scale = _WEIGHTS.get(name, _USERS_WEIGHT), 1.0
                        if name in ("contract_take", "contract_cap", "pipeline_capacity"):
                            scale = _fuel_per_unit(study, key[0] if name == "pipeline_capacity" else key, name)
                        low, body, high = row.to_bounded_expression()
                        add(row, low, body, high, weight if soft else None, scale)
            for block in filter(yields, model.block_data_objects(active=True)):
                for name, wider in _WIDER.items():
                    for variable in (block.component(name) or {}).values() if study.has_network else ():
                        low, high = variable.bounds
                        if not variable.fixed and (low, high) != (None, None) and not _is_off(study, name, variable):
                            widened.append((variable, variable.lower, variable.upper))
                            held = low == high and name == "vm_pu" and variable.index()[0] in regulated
                            add(
                                variable,
                                low,
                                variable,
                                low if low == high else high,
                                _WEIGHTS[name] * (_HELD if held else 1),
                            )
                            variable.bounds = wider
            m.violation = pyo.Objective(expr=total(costs))
        yield m
    finally:
        for variable, low, high in widened:
            variable.bounds = low, high


def _is_off(study: Study, name: str, variable: Any) -> bool:
    element, t = variable.index()
    if name == "vm_pu":
        return variable.ub == 0
    return not study.periods.unit_on[t - 1, study.network.unit_position[element]]


def _fuel_per_unit(study: Study, contract: str, kind: str) -> float:
    """About the fuel that one more per unit of output burns, in an hour or in a period."""
    base = study.network.base_mva
    slopes = [abs(np.diff(study.network.units[g].fuel(np.array([0.0, base])))[0]) for g in study.burners(contract)]
    return float(max(slopes) or 1.0) * (1.0 if kind == "pipeline_capacity" else float(study.periods.hours.mean()))
