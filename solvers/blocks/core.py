"""The periods of a block that are kept, as a study whose states and whose stores' last levels a plan has settled."""

from dataclasses import replace

import numpy as np

from ...data.joins import Joins
from ...data.study import Study
from ..discrete.commitment.cuts import Plan
from .cutting import Span


def core_of(frame: Study, kept: Span, plan: Plan) -> Study:
    (first, after), base, joins = kept, frame.network.base_mva, frame.joins
    assert joins and joins.least_mw is not None and joins.most_mw is not None
    core = frame.committed(plan.on > 0.5).select(np.arange(first, after))
    sees_before, sees_beyond = first > 0, after < len(frame.periods)
    least, most, units = joins.least_mw.copy(), joins.most_mw.copy(), []
    least[[sees_before, sees_beyond]] = most[[sees_before, sees_beyond]] = np.nan
    for g, unit in enumerate(frame.network.units):
        if unit.store:
            levels = base * plan.energy[:, list(frame.network.stores).index(g)].clip(
                unit.store.min_mwh / base, unit.store.max_mwh / base
            )
            store = replace(unit.store, initial_mwh=float(levels[first - 1])) if sees_before else unit.store
            unit = replace(
                unit, store=replace(store, final_mwh=float(levels[after - 1]) * (1 - 1e-6)) if sees_beyond else store
            )
        elif sees_before:
            unit = replace(unit, p_initial_mw=None, cycling=replace(unit.cycling, was_on=None, was_so_for_h=np.inf))
        if sees_beyond:
            least[1, g], most[1, g] = _to_suit_the_plan(frame, plan, g, after)
        units.append(replace(unit, in_service=bool(core.periods.unit_on[:, g].any())))
    targets = tuple(replace(each, rows=each.rows - first) for each in joins.fuel_targets)
    own = Joins(
        least,
        most,
        most_final_mwh=None if sees_beyond else joins.most_final_mwh,
        fuel_targets=targets,
        eager=joins.eager,
    )
    return replace(core, network=replace(core.network, units=tuple(units)), joins=own)


def _to_suit_the_plan(frame: Study, plan: Plan, g: int, after: int) -> tuple[float, float]:
    """The range of the last output from which the unit can do what the plan has it do next."""
    unit, periods = frame.network.units[g], frame.periods
    low, high = periods.p_min_mw[after - 1, g], periods.p_max_mw[after - 1, g]
    if plan.on[after, g] < 1e-6:
        return np.nan, unit.cycling.stop_max_mw if unit.cycling.stop_max_mw < high else np.nan
    if plan.on[after, g] < 1 - 1e-6:
        return np.nan, np.nan
    p, hours = plan.p[after, g] * frame.network.base_mva, periods.hours[after - 1 : after + 1].mean()
    least, most = p - unit.ramp_up_mw_per_h * hours, p + unit.ramp_down_mw_per_h * hours
    return least if least > low else np.nan, most if most < high else np.nan
