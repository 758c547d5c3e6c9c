"""The ranges and steps of taps, phase shifts and shunts. One that is no control keeps the network's value."""

from collections.abc import Iterator

import numpy as np

from ...data.controls import STEP_KEYS
from ...data.study import Study
from ..findings import Kind
from ..schedule import Schedule
from .limit import Limit, Side, between, named


def control_limits(study: Study, schedule: Schedule) -> Iterator[Limit]:
    network, topology = study.network, study.topology
    of_branches, of_buses = (network.describe_branch, topology.branch_on), (network.describe_bus, topology.bus_on)
    families = (
        ((Kind.MIN_TAP, Kind.MAX_TAP), *of_branches, "pu", 1.0),
        ((Kind.MIN_SHIFT, Kind.MAX_SHIFT), *of_branches, "degrees", np.degrees(1.0)),
        ((Kind.MIN_SHUNT, Kind.MAX_SHUNT), *of_buses, "MVAr", network.base_mva),
    )
    for setting, (kinds, element, live, unit, per_unit) in zip(STEP_KEYS, families, strict=True):
        values = getattr(schedule, setting)
        yield from between(kinds, element, values, network.range_of(setting), unit, per_unit, live)
        for j, control in network.controlled(setting).items():
            if control.step:
                own = values[:, [j]]
                yield Limit(
                    Kind.STEP, named(element(j)), own, control.nearest(own), Side.EITHER, unit, per_unit, live[:, [j]]
                )
