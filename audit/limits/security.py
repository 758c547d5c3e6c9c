"""The limits after each outage."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...data.outages import Outage, after_outages, redispatch_mw
from ...data.study import Study
from ..findings import Kind
from ..powerflow import power_flow
from ..schedule import OPERATING_POINT, Schedule
from ..set_points import flow_with_limits, set_point_limit
from .families import period_limits
from .limit import Limit, Side, worst_by_period

REPLAY_TOLERANCE = 5e-5
_BATCH_BUSES = 200_000


def states_after(study: Study, schedule: Schedule, outages: Sequence[Outage]) -> tuple[Study, Schedule]:
    """The operating point after each outage: the one that the schedule records, or else a plain power flow's."""
    after = after_outages(study, outages)
    states = schedule.select([t for _, t in outages])
    if unrecorded := [row for row, outage in enumerate(outages) if outage not in schedule.after_outage]:
        replayed, _ = power_flow(after.select(unrecorded), states.select(unrecorded))
        for name in OPERATING_POINT:
            getattr(states, name)[unrecorded] = getattr(replayed, name)
    for row, outage in enumerate(outages):
        if outage in schedule.after_outage:
            for name in OPERATING_POINT:
                getattr(states, name)[row] = getattr(schedule.after_outage[outage], name)[0]
    return after, states


def limits_after(study: Study, schedule: Schedule, outages: Sequence[Outage]) -> Iterator[Limit]:
    """One row an outage."""
    after, states = states_after(study, schedule, outages)
    yield from period_limits(after, states)
    moved = np.abs(states.p_mw - schedule.p_mw[[t for _, t in outages]])
    most, network = redispatch_mw(study, after), study.network
    yield Limit(Kind.REDISPATCH, network.unit_name, moved, most, Side.ABOVE, "MW", network.base_mva, is_choice=most > 0)
    if study.holds_set_points:
        yield set_point_limit(after, schedule.select([t for _, t in outages]), states)


def relying_on_new_set_points(study: Study, schedule: Schedule) -> list[Outage]:
    """The outages after which a limit is broken if the units hold their scheduled voltages as far as they can."""
    study, relying = study.committed(schedule.on), []
    for batch in batches(study, sorted(schedule.after_outage)):
        after, states = states_after(study, schedule, batch)
        before = replace(schedule.select([t for _, t in batch]), p_mw=states.p_mw)
        worst = worst_by_period(period_limits(after, flow_with_limits(after, before)))
        relying += [outage for outage, size in zip(batch, worst, strict=True) if size > REPLAY_TOLERANCE]
    return relying


def batches(study: Study, outages: Sequence[Outage]) -> Iterator[Sequence[Outage]]:
    """Parts small enough to hold in memory at once."""
    size = max(1, _BATCH_BUSES // len(study.network.buses))
    return (outages[start : start + size] for start in range(0, len(outages), size))
