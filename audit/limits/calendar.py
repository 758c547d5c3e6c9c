"""What may happen when: the contracts' terms, whole cargoes, and overhauls."""

from collections.abc import Iterator

import numpy as np

from ...data.study import Study
from ..findings import Kind
from ..fuel import lifted_per_hour
from ..schedule import Schedule
from .limit import Limit, Side, named


def lifting_limits(study: Study, schedule: Schedule) -> Iterator[Limit]:
    if not any(terms.cargo or terms.start or terms.end for terms in study.contracts.values()):
        return
    periods, rates = study.periods, lifted_per_hour(study, schedule)
    for k, (name, terms) in enumerate(study.contracts.items()):
        own, is_outside, usual = rates[:, [k]], np.c_[~terms.origin.covers(periods)], study.usual_rate(name)
        yield Limit(Kind.TERM, named(name), own, 0.0, Side.ABOVE, f"{terms.unit}/h", usual, is_outside, False)
        if terms.cargo:
            amounts = own * periods.hours[:, None]
            comes = amounts > terms.cargo / 2
            yield Limit(Kind.CARGO, named(name), amounts, terms.cargo * comes, Side.EITHER, terms.unit, terms.cargo)
            since, last = np.zeros(own.shape), -(terms.since_cargo_h if terms.since_cargo_h is not None else 1e15)
            since[comes] = np.diff(periods.begins_h[comes.ravel()], prepend=last)
            gap = terms.cargo_gap_h or 0.0
            yield Limit(Kind.CARGO_GAP, named(name), since, gap, Side.BELOW, "h", 1, comes, gap > 0)


def overhaul_limits(study: Study, schedule: Schedule) -> Iterator[Limit]:
    """For each overhaul: the hours for which its unit is off for it alone, from a start that is allowed."""
    periods, taken = study.periods, np.zeros(schedule.on.shape, dtype=bool)
    for each in study.overhauls:
        first, rows = each.first or 0, slice(0) if each.first is None else each.rows(periods)
        is_off = ~(schedule.on | taken)[rows, each.unit] & (first in each.firsts(periods))
        needed, taken[rows, each.unit] = max(periods.hours[rows].sum(), each.terms.length_h - 1, 1e-3), True
        value, name = (
            np.full((len(periods), 1), periods.hours[rows] @ is_off),
            named(study.network.unit_name(each.unit)),
        )
        yield Limit(
            Kind.MAINTENANCE, name, value, needed, Side.BELOW, "h", 1, np.c_[np.arange(len(periods)) == first], False
        )
