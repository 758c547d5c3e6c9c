"""After an outage each unit holds its scheduled voltage, until it reaches a reactive limit."""

from dataclasses import replace

import numpy as np

from ..data.study import Study
from ..data.topology import by_node
from .findings import Kind
from .limits.limit import Limit, Side
from .powerflow import power_flow
from .schedule import Schedule

_MOST_RETURNS = 4
_NOISE_PU = 1e-7


def regulated_buses(after: Study, on: np.ndarray) -> np.ndarray:
    """By period and bus: whether a running unit holds its voltage, or that of a bus tied to it."""
    return by_node(after.topology, after.network.at_buses(on & after.network.of_units("regulates"))) > 0


def reactive_room(after: Study, state: Schedule) -> tuple[np.ndarray, np.ndarray]:
    """By period and bus, in per unit: how far the units that hold its voltage can still go down, and up."""
    network, (least, most) = after.network, after.q_limits_mvar(state.on)
    rooms = (np.where(network.of_units("regulates"), each, 0) for each in (state.q_mvar - least, most - state.q_mvar))
    down, up = (by_node(after.topology, network.at_buses(each)) / network.base_mva for each in rooms)
    return down, up


def set_point_limit(after: Study, before: Schedule, state: Schedule) -> Limit:
    """A voltage may sag only where no room is left upwards, and rise only where none is left downwards."""
    (down, up), rise = reactive_room(after, state), state.vm_pu - before.vm_pu
    unexcused = np.maximum(np.minimum(rise, down), np.minimum(-rise, up)).clip(0)
    value = before.vm_pu + np.sign(rise) * unexcused
    applies = regulated_buses(after, state.on)
    return Limit(Kind.SET_POINT, after.network.describe_bus, value, before.vm_pu, Side.EITHER, "pu", 1.0, applies)


def flow_with_limits(after: Study, before: Schedule) -> Schedule:
    """As power flow programs have it: a bus that has reached a reactive limit stays at it."""
    return power_flow(after, before, regulated_buses(after, before.on), reactive_limits=True)[0]


def settled_flow(after: Study, before: Schedule, first: Schedule) -> Schedule:
    """From that `first` flow: a bus that need not have stayed at its limit returns to its set-point."""
    state = first
    for _ in range(_MOST_RETURNS):
        returning = set_point_limit(after, before, state).excess > _NOISE_PU
        if not returning.any():
            break
        holding = returning | (regulated_buses(after, state.on) & (np.abs(state.vm_pu - before.vm_pu) < 1e-12))
        given = replace(state, vm_pu=np.where(holding, before.vm_pu, state.vm_pu))
        state = power_flow(after, given, holding, reactive_limits=True, slack_holds=False)[0]
    return state
