"""The rows and costs that tie a block of periods to the rest of a long study."""

import numpy as np
import pyomo.environ as pyo

from ..data.joins import Joins
from ..data.study import Study
from .components import Block, Index, Relation, Term, add_rows, total
from .reserves import reach
from .states import resting


def add_joins(m: Block, study: Study) -> None:
    if joins := study.joins:
        _add_output_limits(m, study, joins)
        _bar_switches(m, study, joins)
        _limit_final_energy(m, study, joins)
        m.join_cost = pyo.Expression(
            [0], rule=lambda *_: total([*_fines(m, study, joins), *_priced_ends(m, study, joins)])
        )


def _add_output_limits(m: Block, study: Study, joins: Joins) -> None:
    """least * on <= P, and P + the reserve within its ramp <= most * on, in the first and in the last period."""
    rows: dict[Index, Relation] = {}
    for sign, limits in ((-1, joins.least_mw), (1, joins.most_mw)):
        for end, g in np.argwhere(np.isfinite(limits)).tolist() if limits is not None else ():
            if not study.periods.unit_on[-end, g]:
                continue
            key = study.network.unit_name(g), m.periods.last() if end else 1
            allowed = float(limits[end, g]) / study.network.base_mva * m.on[key]  # type: ignore[index]
            output = reach(m, study, g, key[1]) if sign > 0 else m.p_pu[key]
            rows[key[0], end, sign] = sign * (output - allowed) - resting(m.on[key]) <= 0
    add_rows(m, "join_limit", rows, "The output suits that beyond the join")


def _bar_switches(m: Block, study: Study, joins: Joins) -> None:
    for switches, barred in ((m.component("start"), joins.no_start), (m.component("stop"), joins.no_stop)):
        for t, g in np.argwhere(barred).tolist() if barred is not None else ():
            key = study.network.unit_name(g), t + 1
            if study.periods.unit_auto[t, g] and switches[key].is_variable_type():
                switches[key].upper = 0


def _limit_final_energy(m: Block, study: Study, joins: Joins) -> None:
    for g, most in zip(
        study.network.stores, () if joins.most_final_mwh is None else joins.most_final_mwh, strict=False
    ):
        energy = m.energy_puh[study.network.unit_name(g), m.periods.last()]
        energy.upper = float(np.fmin(most / study.network.base_mva, energy.ub))


def _fines(m: Block, study: Study, joins: Joins) -> list[Term]:
    """burn = target + Σ tiers above - Σ tiers below. The row is in shares of the usual burn."""
    m.fuel_tier = pyo.Var(pyo.Any, dense=False, initialize=0.0)
    rows, fines = {}, []
    for n, target in enumerate(joins.fuel_targets):
        hours, size = study.periods.hours[target.rows], target.size
        parts = [
            h / size * m.fuel_per_hour[target.contract, t + 1]
            for t, h in zip(target.rows.tolist(), hours.tolist(), strict=True)
        ]
        for (side, j), fine in np.ndenumerate(target.fines):
            tier = m.fuel_tier[n, side, j]
            tier.bounds = 0, min(float(target.widths[j]) / size, 100.0)
            parts.append(tier if side else -tier)
            fines.append(float(fine) * size * tier)
        rows[n] = total(parts) == target.amount / size
    add_rows(m, "fuel_target", rows, "The burn is its target, but for the tiers")
    return fines


def _priced_ends(m: Block, study: Study, joins: Joins) -> list[Term]:
    network, terms, last = study.network, [], m.periods.last()
    for (end, g), price in np.ndenumerate(joins.state_prices) if joins.state_prices is not None else ():
        if price:
            terms.append(float(-price if end else price) * m.on[network.unit_name(g), last if end else 1])
    for (end, s), price in np.ndenumerate(joins.energy_prices) if joins.energy_prices is not None else ():
        if np.isfinite(price):
            name = m.stores.at(s + 1)
            energy = m.energy_puh[name, last] if end else m.energy_before[name]
            terms.append(float(-price if end else price) * network.base_mva * energy)
    return terms
