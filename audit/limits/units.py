"""The units' limits: states, outputs, DC lines, prohibited zones and ramps."""

from collections.abc import Iterator

import numpy as np

from ...data.study import Study
from ..findings import Kind
from ..schedule import Schedule
from .limit import Limit, Side, between, named


def output_limits(study: Study, schedule: Schedule) -> Iterator[Limit]:
    """A unit runs when the study says so, within its limits; one that is off has no output."""
    unit, base, on = study.network.unit_name, study.network.base_mva, schedule.on
    yield Limit(Kind.STATE, unit, 1.0 * on, study.periods.unit_on, Side.EITHER, "(1 is on)", 1)
    yield from between((Kind.MIN_OUTPUT, Kind.MAX_OUTPUT), unit, schedule.p_mw, study.p_limits_mw(on), "MW", base)
    kinds = Kind.MIN_REACTIVE_OUTPUT, Kind.MAX_REACTIVE_OUTPUT
    low, high = study.q_limits_mvar(on)
    for g, each in enumerate(study.network.units):
        if each.q_per_p:
            low[:, g], high[:, g] = np.outer(each.q_per_p, schedule.p_mw[:, g])
    yield from between(kinds, unit, schedule.q_mvar, (low, high), "MVAr", base)


def dc_line_limits(study: Study, schedule: Schedule) -> Iterator[Limit]:
    """What arrives is what was sent, less the losses."""
    p, base = schedule.p_mw, study.network.base_mva
    for line in study.network.dc_lines:
        surplus = p[:, [line.end]] + (1 - line.loss_share) * p[:, [line.start]] + line.loss_mw
        running = schedule.on[:, [line.end]]
        yield Limit(Kind.DC_LINE_BALANCE, named(line.name), surplus, 0.0, Side.EITHER, "MW", base, running)


def zone_limits(study: Study, schedule: Schedule) -> Iterator[Limit]:
    """An output is held to the nearer edge of each zone."""
    base = study.network.base_mva
    for g, unit in enumerate(study.network.units):
        for low, high in unit.prohibited_mw:
            p, running, name = schedule.p_mw[:, [g]], schedule.on[:, [g]], named(unit.name)
            lower_half = p < (low + high) / 2
            yield Limit(Kind.PROHIBITED_ZONE, name, p, low, Side.ABOVE, "MW", base, running & lower_half)
            yield Limit(Kind.PROHIBITED_ZONE, name, p, high, Side.BELOW, "MW", base, running & ~lower_half)


def ramp_limits(study: Study, schedule: Schedule) -> Iterator[Limit]:
    """Each period is judged in the direction in which it comes nearer to its limit."""
    base = study.network.base_mva
    for g, unit in enumerate(study.network.units):
        if unit.has_ramp:
            before = np.r_[unit.p_initial_mw or 0.0, schedule.p_mw[:-1, g]]
            fall, rise = before - schedule.p_mw[:, g], schedule.reach_mw(study, g) - before
            most_fall, most_rise = study.ramp_limits_mw(g, schedule.on)
            is_rise = rise - most_rise >= fall - most_fall
            change, most = np.where(is_rise, rise, fall), np.where(is_rise, most_rise, most_fall)
            yield Limit(Kind.RAMP_LIMIT, named(unit.name), change[:, None], most[:, None], Side.ABOVE, "MW", base)
