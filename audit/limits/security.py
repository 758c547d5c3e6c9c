"""The limits after each outage."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...data.outages import Outage, after_outages, redispatch_mw
from ...data.study import Study
from ..findings import Kind
from ..powerflow import power_flow
from ..schedule import OPERATING_POINT, Schedule
from .families import period_limits
from .limit import Limit, Side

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


def batches(study: Study, outages: Sequence[Outage]) -> Iterator[Sequence[Outage]]:
    """Parts small enough to hold in memory at once."""
    size = max(1, _BATCH_BUSES // len(study.network.buses))
    return (outages[start : start + size] for start in range(0, len(outages), size))
