"""Finds which units are at a reactive limit after each outage that is in a model.

With each bus's mode held the model is smooth. A bus that ends on the edge between two modes is in both, so it can take
the other at no cost, and the solve goes on from there. This is an active-set method for the complementarity. The limits
after the outages give way at a high price, so that any modes have an answer to go on from.
"""

import numpy as np
import pyomo.environ as pyo

from ...models.components import Block
from ...models.elastic import elastic
from ...models.set_points import regulators_of
from ..backends.base import restarting_at
from ..backends.nlp import objective_of
from ..core.job import Job
from .tuning import TUNING

_FIRST = {"max_iter": 200}
_AFTER_A_SWITCH = {**_FIRST, **restarting_at(1e-4)}
_NO_VIOLATION = 1e-4  # in the elastic model's weights, where the audit's tolerance on a flow is about as much


def descend_over_modes(job: Job, model: Block, with_cost: bool = True) -> bool:
    """Switches modes while that lowers the violation after the outages, or else the cost.

    The best point stays in the model with its modes held. It returns whether the solver has found any.
    """
    cost, regulators = objective_of(model).expr if with_cost else 0.0, regulators_of(model)
    weight = TUNING.weight_of_the_cost * len(model.periods) / (abs(pyo.value(cost)) or 1.0)
    with elastic(model, job.study, yields=lambda block: block is not model) as relaxed:
        violation = relaxed.violation.expr
        relaxed.violation.expr = violation + weight * cost
        session, variables, best = job.backend.attach(relaxed), list(model.component_data_objects(pyo.Var)), np.inf
        for n in range(TUNING.most_switches):
            values, modes = [each.value for each in variables], [each.mode for each in regulators]
            if n and not sum(each.switch() for each in regulators):
                break
            if not session.solve(job.budget, _AFTER_A_SWITCH if n else _FIRST, warm=bool(n)).converged:
                for variable, value in zip(variables, values, strict=True):
                    variable.set_value(value, True)
                for regulator, mode in zip(regulators, modes, strict=True):
                    regulator.hold(mode)
                break
            before, best, left = best, pyo.value(relaxed.violation), max(pyo.value(violation), 0.0)
            least_gain = TUNING.least_gain_of_cost * abs(best) + TUNING.least_gain_of_violation * left
            if before - best <= least_gain or (left < _NO_VIOLATION and not with_cost):
                break
    return best < np.inf
