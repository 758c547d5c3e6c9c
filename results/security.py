"""The audit of a schedule after each outage."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..data.outages import Outage, after_outages, redispatch_mw
from ..data.study import Study
from .limits import ABOVE, Limit, period_limits
from .powerflow import power_flow
from .schedule import STATE, Schedule

_BATCH_BUSES = 200_000


def states_after(study: Study, schedule: Schedule, outages: Sequence[Outage]) -> tuple[Study, Schedule]:
    """The operating point after each outage: the one that the schedule records, or else a plain power flow's."""
    after = after_outages(study, outages)
    states = schedule.select([t for _, t in outages])
    unrecorded = [row for row, outage in enumerate(outages) if outage not in schedule.after_outage]
    replayed = power_flow(after.select(unrecorded), states.select(unrecorded))[0] if unrecorded else None
    for name in STATE[:-1]:  # the taps stay where they were
        values = getattr(states, name)
        if replayed:
            values[unrecorded] = getattr(replayed, name)
        for row, outage in enumerate(outages):
            if recorded := schedule.after_outage.get(outage):
                values[row] = getattr(recorded, name)[0]
    return after, states


def limits_after(study: Study, schedule: Schedule, outages: Sequence[Outage]) -> Iterator[Limit]:
    """One row an outage."""
    after, states = states_after(study, schedule, outages)
    yield from period_limits(after, states)
    units, moved = study.network.units, np.abs(states.p_mw - schedule.p_mw[[t for _, t in outages]])
    most = redispatch_mw(study, after)
    yield Limit("redispatch", lambda g: units[g].name, moved, most, ABOVE, "MW", study.network.base_mva, True, most > 0)


def batches(study: Study, outages: Sequence[Outage]) -> Iterator[Sequence[Outage]]:
    """Parts small enough to hold in memory at once."""
    size = max(1, _BATCH_BUSES // len(study.network.buses))
    return (outages[start : start + size] for start in range(0, len(outages), size))
