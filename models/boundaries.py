"""The rows and costs that tie a block of periods to the rest of a long study."""

import numpy as np
import pyomo.environ as pyo

from ..data.boundaries import Boundaries
from ..data.study import Study
from .components import Block, Index, Relation, Term, add_rows, entries, total
from .reserves import reach
from .states import resting
from .uses import use_per_hour

_FAR = 100.0  # in sizes: it never binds, but solvers do better with a bound


def add_boundaries(m: Block, study: Study) -> None:
    if boundaries := study.boundaries:
        _add_output_limits(m, study, boundaries)
        if boundaries.holds_final_energy:
            _hold_final_energy(m, study)
        m.boundary_cost = pyo.Expression(
            [0], rule=lambda *_: total([*_penalties(m, study, boundaries), *_priced_ends(m, study, boundaries)])
        )


def _add_output_limits(m: Block, study: Study, boundaries: Boundaries) -> None:
    """least * on <= P, and P + the reserve within its ramp <= most * on, in the first and in the last period."""
    rows: dict[Index, Relation] = {}
    for sign, limits in ((-1, boundaries.least_mw), (1, boundaries.most_mw)):
        for end, g in np.argwhere(np.isfinite(limits)).tolist() if limits is not None else ():
            if not study.periods.unit_on[-end, g]:
                continue
            key = study.network.unit_name(g), m.periods.last() if end else 1
            allowed = float(limits[end, g]) / study.network.base_mva * m.on[key]  # type: ignore[index]
            output = reach(m, study, g, key[1]) if sign > 0 else m.p_pu[key]
            rows[key[0], end, sign] = sign * (output - allowed) - resting(m.on[key]) <= 0
    add_rows(m, "boundary_limit", rows, "The output suits that beyond the boundary")


def _hold_final_energy(m: Block, study: Study) -> None:
    """Fixes each store's last level, as two inequalities would leave the solver no room."""
    for g, store in study.network.stores.items():
        name, final = study.network.unit_name(g), store.final_mwh / study.network.base_mva
        m.energy_puh[name, m.periods.last()].bounds = final, final
        if name in entries(m, "final_energy"):
            m.final_energy[name].deactivate()


def _penalties(m: Block, study: Study, boundaries: Boundaries) -> list[Term]:
    """The penalties for leaving the targets. Each row is use = target + above - below, in shares of the use's size."""
    if boundaries.targets is None or boundaries.penalties is None:
        return []
    m.off_target = pyo.Var(pyo.Any, dense=False, bounds=(0, _FAR), initialize=0.0)
    rows, penalties = {}, []
    for n, hours in enumerate(boundaries.shares_of_targets(study.periods.hours), 1):
        own, length = np.flatnonzero(hours).tolist(), float(hours.sum())
        for k, use in enumerate(study.uses):
            above, below = (m.off_target[n, k, side] for side in range(2))
            rate = total([float(hours[t]) / length * use_per_hour(m, study, k, t + 1) for t in own])
            target = float(hours @ boundaries.targets[:, k]) / length
            rows[n, k] = rate / use.size - above + below == target / use.size
            penalties.append(float(boundaries.penalties[k]) * length * use.size * (above + below))
    add_rows(m, "target", rows, "A use is its target, or pays a penalty")
    return penalties


def _priced_ends(m: Block, study: Study, boundaries: Boundaries) -> list[Term]:
    terms = []
    for (end, s), price in np.ndenumerate(boundaries.energy_prices) if boundaries.energy_prices is not None else ():
        if np.isfinite(price):
            name = m.stores.at(s + 1)
            energy = m.energy_puh[name, m.periods.last()] if end else m.energy_before[name]
            terms.append(float(-price if end else price) * study.network.base_mva * energy)
    return terms
