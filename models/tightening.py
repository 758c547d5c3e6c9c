"""Rows that tie outputs and reserves to on/off states that are variables, with none that another implies."""

import numpy as np

from ..data.study import Study
from .components import Block, Index, Relation, add_rows, entries
from .fuel import corners_of
from .units import decided_ranges


def add_limits_by_state(m: Block, study: Study) -> None:
    """least * on <= output <= most * on, and held <= its most * on."""
    implied, rows = _implied_limits(m, study), {}
    for key, kind, low, high in decided_ranges(m, study):
        output, on = m.component(f"{kind}_pu")[key], m.on[key]
        if low and (*key, kind, "least") not in implied:
            rows[*key, kind, "least"] = low * on - output <= 0
        if high and (*key, kind, "most") not in implied:
            rows[*key, kind, "most"] = output - high * on <= 0
    add_rows(m, "output_limit", rows, "limit * on")
    _add_reserve_shares(m, study)
    _drop_implied_rooms(m, study)


def _implied_limits(m: Block, study: Study) -> set[Index]:
    """The output limits that a reserve's room, an end limit or a fuel curve's corners state already."""
    periods = study.periods
    implied = {(name, t, "p", "most" if side == "up" else "least") for name, t, side in entries(m, "reserve_room")}
    implied |= {(name, t, "p", "most") for name, t, _ in entries(m, "end_limit")}
    for g in (g for members in study.pools.values() for g in members):
        name = study.network.unit_name(g)
        if study.network.units[g].fuel.points and len(xs := corners_of(study, g)) > 2:
            for side, is_corner in (
                ("least", periods.p_min_mw[:, g] == xs[0]),
                ("most", periods.p_max_mw[:, g] == xs[-1]),
            ):
                implied |= {(name, row + 1, "p", side) for row in np.flatnonzero(is_corner).tolist()}
    return implied


def _add_reserve_shares(m: Block, study: Study) -> None:
    """Adds held <= its most * on, which says nothing new for integer states, but tightens the relaxation."""
    network, periods = study.network, study.periods
    rows: dict[Index, Relation] = {}
    for r, g in study.holdings:
        reserve, unit = study.reserves[r], network.units[g]
        most = np.minimum(periods.reserve_mw[:, r], reserve.most_mw(unit))
        room = periods.p_max_mw[:, g] - periods.p_min_mw[:, g]  # within which `reserve_room` holds it
        for row in np.flatnonzero((most > 0) & (most < room) & periods.unit_auto[:, g]).tolist():
            held, on = m.reserve_pu[reserve.name, unit.name, row + 1], m.on[unit.name, row + 1]
            rows[reserve.name, unit.name, row + 1] = held - float(most[row]) / network.base_mva * on <= 0
    add_rows(m, "reserve_share", rows, "A unit that is partly on holds only that part")


def _drop_implied_rooms(m: Block, study: Study) -> None:
    """Drops the rows on a reserve's room that an end limit states already."""
    beside_the_ramp = {g for r, g in study.holdings if study.reserves[r].is_up and not study.reserves[r].within_ramp}
    rooms, position = entries(m, "reserve_room"), study.network.unit_position
    for name, t, end in entries(m, "end_limit"):
        if end != "output" and position[name] not in beside_the_ramp and (name, t, "up") in rooms:
            rooms[name, t, "up"].deactivate()
