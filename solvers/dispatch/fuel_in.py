"""Sets a model's fuel variables from a schedule, so that a solve can start there."""

import numpy as np
import pyomo.environ as pyo

from ...audit.fuel import tank_levels
from ...audit.schedule import Schedule
from ...data.study import Study
from ...models.components import Block, Component, Index, entries
from ...models.fuel import corners_of, pool_name


def write_fuel(m: Block, study: Study, schedule: Schedule) -> None:
    """Sets the fuel's variables to suit the outputs, which must have been set."""
    _write_weights(m, study, schedule)
    _write_draws(m, study, schedule)
    if study.sources:  # a state after an outage has none, though the schedule that starts it may
        _write_outlets(m, study, schedule)
    for family in ("move", "limit_breach", "below_threshold", "tier"):
        for variable in entries(m, family).values():
            variable.set_value(variable.ub if family == "below_threshold" else 0.0)
    for (*key, way), breach in entries(m, "limit_breach").items():
        row = m.contract_limit[*key]
        beyond = row.lb - row() if way == "short" else row() - row.ub
        breach.set_value(max(0.0, beyond) * m.scaling_factor[row] / 100, True)
    for key, extra in entries(m, "extra_share").items():
        extra.set_value(0.0)
        row = m.contract_take[key]
        extra.set_value(max(0.0, row() - row.ub) * m.scaling_factor[row] / 100, True)


def write_excess_emissions(m: Block) -> None:
    """Sets what is emitted beyond each limit to suit the fuel, which must have been set."""
    for key, excess in entries(m, "emission_excess").items():
        excess.set_value(0.0)
        row = m.emission_limit[key]
        excess.set_value(max(0.0, row() - row.ub) * m.scaling_factor[row] / 100, True)


def _write_weights(m: Block, study: Study, schedule: Schedule) -> None:
    for name in dict.fromkeys(key[0] for key in entries(m, "fuel_weight")):
        g = study.network.unit_position[name]
        xs, on = corners_of(m.study, g), schedule.on[:, g]
        for j, is_this_corner in enumerate(np.eye(len(xs))):
            weights = np.where(on, np.interp(schedule.p_mw[:, g], xs, is_this_corner), 1 / len(xs))
            for t, weight in zip(m.periods, weights.tolist(), strict=True):
                if (name, t, j) in m.fuel_weight:
                    m.fuel_weight[name, t, j].set_value(weight, True)


def _write_draws(m: Block, study: Study, schedule: Schedule) -> None:
    column = {draw: j for j, draw in enumerate(study.draws)}
    for pool, units in study.pools.items():
        if len(pool) == 1 or not entries(m, "draw"):
            continue
        names = [study.network.unit_name(g) for g in units]
        burned = np.array([sum(pyo.value(m.unit_fuel[name, t]) for name in names) for t in m.periods])
        parts = np.array([schedule.drawn[:, [column[g, c] for g in units]].sum(axis=1) * study.heat(c) for c in pool])
        parts = np.maximum(parts, 1e-30)
        for contract, draws in zip(pool, parts / parts.sum(axis=0) * burned / study.usual_burn(units), strict=True):
            for t, draw in zip(m.periods, draws.tolist(), strict=True):
                m.draw[pool_name(pool), contract, t].set_value(draw, True)


def _write_outlets(m: Block, study: Study, schedule: Schedule) -> None:
    series: list[tuple[Component, Index, np.ndarray, str]] = []
    series += [(m.fill, key, rates, key[1]) for key, rates in zip(study.fillings, schedule.filled.T, strict=True)]
    series += [(m.resale, (name,), rates, name) for name, rates in zip(study.resales, schedule.resold.T, strict=True)]
    for family, key, rates, contract in series:
        for t, share in zip(m.periods, (rates / study.usual_rate(contract)).tolist(), strict=True):
            family[*key, t].set_value(share, True)
    for name, levels in zip(study.tanks, tank_levels(study, schedule).T, strict=True) if entries(m, "level") else ():
        for t, share in zip(m.periods, (levels / study.usual_level(name)).tolist(), strict=True):
            m.level[name, t].set_value(float(np.clip(share, *m.level[name, t].bounds)))
