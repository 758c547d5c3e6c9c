"""What a user has done to a dispatch model."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import identify_variables

from ..data.errors import InputError, listing
from ..data.scales import money_scale
from ..data.study import Study
from .components import Block, Component, Row, Term, Variable, entries, restated
from .contracts import restate_terms, stated_terms, with_terms_of
from .states import overwritten_states


def added_constraints(m: Block) -> Iterator[Row]:
    """The active constraints that a user has added. In a model that is no dispatch, all count as added."""
    for name, component in m.component_map(active=True).items():
        if name in getattr(m, "built_in", ()):
            continue
        if component.ctype is pyo.Constraint:
            yield from (row for row in component.values() if row.active)
        elif component.ctype is pyo.Block:
            for block in component.values():
                yield from block.component_data_objects(pyo.Constraint, active=True)


def added_variables(m: Block, rows: Sequence[Row]) -> list[Variable]:
    """The variables that a user has added, of those in these rows or in the objective."""
    built_in = getattr(m, "built_in", ())
    if all(name in built_in for name in m.component_map((pyo.Var, pyo.Block))):
        return []
    used = (
        variable
        for each in (*rows, *m.component_data_objects(pyo.Objective, active=True))
        for variable in identify_variables(each.expr)
    )
    return list({id(each): each for each in used if each.parent_component().name not in built_in}.values())


def take_up_params(m: Block) -> Study:
    """The study with the loads and terms that the Params hold now. A term that is new to the model gets its rows."""
    if names := overwritten_states(m):
        raise InputError(
            f"The model's {listing(names)} cannot be set, as the limits of a unit depend on its state. "
            "Give the states in the study, and build the model again."
        )
    study = with_terms_of(m, m.study)
    if stated_terms(study) != stated_terms(m.study):
        restate_terms(m, study)
        m.study = study
    loads, base = {}, study.network.base_mva
    for field, component in (("load_mw", "p_load_pu"), ("load_mvar", "q_load_pu")):
        old = getattr(study.periods, field)
        new = old / base
        for (bus, t), load in entries(m, component).items():
            new[t - 1, study.network.buses.position[bus]] = load.value
        loads[field] = np.where(new == old / base, old, new * base)
    return replace(study, periods=replace(study.periods, **loads))


def _objective(m: Block) -> Component:
    return next(m.component_data_objects(pyo.Objective, active=True), None)


def has_its_own_objective(m: Block) -> bool:
    return _objective(m).expr is m.built_cost


def is_as_built(m: Block) -> bool:
    """Whether a user has neither changed the objective nor added a constraint."""
    return has_its_own_objective(m) and not any(True for _ in added_constraints(m))


def added_cost(m: Block) -> Term:
    """What a user has made the objective more than the study's cost."""
    return 0.0 if has_its_own_objective(m) else _objective(m).expr - m.built_cost


def weight_of_cost(m: Block) -> float | None:
    """By how much the objective rises when the study's cost rises by 1. None if the cost is no part of it."""
    objective, built = _objective(m), getattr(m, "built_cost", None)
    if built is None or objective is None or objective.expr is built:
        return 1.0
    value, cost = pyo.value(objective), pyo.value(built)
    hours, step = m.study.periods.hours, 1e-4 * abs(cost) or 1.0
    weights = []
    for name, t in ((m.units.first(), m.periods.first()), (m.units.last(), m.periods.last())):
        rate = m.cost_per_hour[name, t]
        stated = rate.expr
        rate.expr = stated + step / float(hours[t - 1])
        weights.append((pyo.value(objective) - value) / step)
        rate.expr = stated
    if weights[0] and np.isclose(weights[0], weights[1], rtol=1e-4, atol=0):
        return float(f"{weights[0]:.9g}")
    return float(np.sign(value * cost)) if cost and np.isclose(abs(value), abs(cost), rtol=1e-9, atol=0) else None


@contextmanager
def as_a_cost(m: Block) -> Iterator[None]:
    """A context in which the objective is minimised.

    If the study's cost is part of it, it is in the study's currency.
    """
    objective = _objective(m)
    if objective is None or (objective.expr is m.built_cost and objective.sense == pyo.minimize):
        yield
        return
    sense, scale = objective.sense, m.scaling_factor.get(objective)
    weight = weight_of_cost(m)
    is_money = weight is not None and weight * sense > 0
    objective.sense = pyo.minimize
    m.scaling_factor[objective] = money_scale(m.study) if is_money else 1.0
    try:
        with restated(objective, objective.expr / (weight if is_money else int(sense))):
            yield
    finally:
        objective.sense = sense
        m.scaling_factor[objective] = scale or 1.0
