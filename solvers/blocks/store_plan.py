"""A rough plan of the stores over the whole study, which tells each block how much energy to leave in them."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo

from ...data.scales import money_scale
from ...data.study import Study
from ...models.components import no_garbage_collection, total
from ...models.forms import Form
from ...models.storage import add_storage
from ..backends.budget import Budget
from ..backends.linear import LinearModel
from ..backends.mip import Highs, Limits
from .merit_order import MeritOrder

_TIERS = 6


def plan_stores(study: Study, merit: MeritOrder, prices: np.ndarray, budget: Budget) -> tuple[np.ndarray, np.ndarray]:
    """Their energy by period and store, and their total output. Each period's merit order is taken in a few tiers."""
    stores, base, count = study.network.stores, study.network.base_mva, len(study.periods)
    idle = np.tile([float(each.initial_mwh) for each in stores.values()], (count, 1)), np.zeros(count)
    if not stores:
        return idle
    edges = np.linspace(
        -sum(s.charge_mw for s in stores.values()) - 1, sum(s.discharge_mw for s in stores.values()) + 1, _TIERS + 1
    )
    savings = _savings(study, merit, prices, edges) * study.periods.hours[:, None] * base
    with no_garbage_collection():
        m = pyo.ConcreteModel()
        m.form = Form("linear", "islands")
        m.periods = pyo.Set(initialize=range(1, count + 1))
        m.p_pu = pyo.Var(list(map(study.network.unit_name, stores)), m.periods)
        add_storage(m, study)
        m.tier = pyo.Var(m.periods, range(_TIERS), bounds=(0, float(edges[1] - edges[0]) / base))
        m.output = pyo.Constraint(
            m.periods,
            rule=lambda _, t: (
                total([*(m.p_pu[s, t] for s in m.stores), *(-m.tier[t, j] for j in range(_TIERS))]) == edges[0] / base
            ),
        )
        m.cost = pyo.Objective(
            expr=total([-saved * tier for saved, tier in zip(savings.ravel().tolist(), m.tier.values(), strict=True)])
        )
        linear = LinearModel(m)
    if (x := Highs().solve(replace(linear.program(), scale=money_scale(study)), Limits(0, 1), budget).x) is None:
        return idle
    linear.write(x)
    energy, output = (
        np.reshape([each.value for each in family.values()], (-1, count)).T * base for family in (m.energy_puh, m.p_pu)
    )
    return energy, output.sum(axis=1)


def _savings(study: Study, merit: MeritOrder, prices: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """By period and tier: what a MWh from the stores saves. It is much beyond the units' range, on either side."""
    stack = merit.stack(prices)
    dear, costs = 10 * (np.abs(stack.cost).max(initial=0) + 1 / money_scale(study)), []
    for output in edges:
        used = stack.used(merit.load_mw - output)
        missed = merit.load_mw - output - stack.least_mw - used.sum(axis=1)
        costs.append(used @ stack.cost + dear * np.abs(missed))
    return -np.diff(costs, axis=0).T / np.diff(edges)
