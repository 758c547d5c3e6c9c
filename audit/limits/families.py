"""The list of families. One that is named here is audited, diagnosed and shown among the limits that bind."""

from collections.abc import Iterator

from ...data.study import Study
from ..schedule import Schedule
from .calendar import lifting_limits, overhaul_limits
from .contracts import burn_limits, draw_limits, pipeline_limits, resale_limits
from .controls import control_limits
from .cycling import end_limits, minimum_times
from .emissions import emission_limits
from .limit import Limit
from .network import network_limits, tie_limits
from .reserves import reserve_limits, stored_reserve_limits, unserved_limits
from .storage import converter_limits, energy_limits
from .tanks import level_limits, rate_limits
from .units import dc_line_limits, output_limits, ramp_limits, zone_limits

_WITHIN_A_PERIOD = (
    output_limits,
    network_limits,
    control_limits,
    tie_limits,
    dc_line_limits,
    zone_limits,
    draw_limits,
    pipeline_limits,
    resale_limits,
    rate_limits,
    reserve_limits,
    stored_reserve_limits,
    unserved_limits,
    converter_limits,
)
_ACROSS_PERIODS = (
    burn_limits,
    level_limits,
    emission_limits,
    ramp_limits,
    minimum_times,
    end_limits,
    energy_limits,
    lifting_limits,
    overhaul_limits,
)


def period_limits(study: Study, schedule: Schedule) -> Iterator[Limit]:
    """The limits that each period must meet by itself."""
    for family in _WITHIN_A_PERIOD:
        yield from family(study, schedule)


def linking_limits(study: Study, schedule: Schedule) -> Iterator[Limit]:
    """The limits that tie periods together."""
    for family in _ACROSS_PERIODS:
        yield from family(study, schedule)
