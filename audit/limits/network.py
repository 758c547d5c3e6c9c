"""The network's limits: both balances, voltages, angles and flows."""

from collections.abc import Iterator

import numpy as np

from ...data.study import Study
from ..admittance import branch_flows, loadings, mismatches
from ..findings import Kind
from ..schedule import Schedule
from .limit import Limit, Side, between


def network_limits(study: Study, schedule: Schedule) -> Iterator[Limit]:
    network = study.network
    buses, branches, base = network.buses, network.branches, network.base_mva
    bus, branch, branch_on = network.describe_bus, network.describe_branch, study.topology.branch_on

    flows = branch_flows(study, schedule)
    lack = mismatches(study, schedule, flows)
    yield Limit(Kind.ACTIVE_BALANCE, bus, -lack.real, 0.0, Side.EITHER, "MW", base)
    yield Limit(Kind.REACTIVE_BALANCE, bus, -lack.imag, 0.0, Side.EITHER, "MVAr", base)

    bounds = buses.vm_min_pu, buses.vm_max_pu
    yield from between(
        (Kind.MIN_VOLTAGE, Kind.MAX_VOLTAGE), bus, schedule.vm_pu, bounds, "pu", 1, study.topology.bus_on
    )

    angle = schedule.va_deg[:, branches.start] - schedule.va_deg[:, branches.end]
    bounds = branches.angle_min_deg, branches.angle_max_deg
    yield from between((Kind.MIN_ANGLE, Kind.MAX_ANGLE), branch, angle, bounds, "degrees", np.degrees(1.0), branch_on)

    measure = "MW" if study.flow_limit == "mw" else "MVA"
    loading = loadings(study, schedule, flows)
    yield Limit(Kind.FLOW_LIMIT, branch, loading, branches.limit, Side.ABOVE, measure, base, branch_on)


def tie_limits(study: Study, schedule: Schedule) -> Iterator[Limit]:
    """No voltage is lost across a branch of no impedance."""
    branches = study.network.branches
    ties = np.flatnonzero(branches.is_tie)
    if not ties.size:
        return
    start, end = branches.start[ties], branches.end[ties]
    in_size = schedule.vm_pu[:, start] - schedule.tap[:, ties] * schedule.vm_pu[:, end]
    in_angle = np.radians(schedule.va_deg[:, start] - schedule.va_deg[:, end] - schedule.shift_deg[:, ties])
    across = np.maximum(np.abs(in_size) * study.is_ac, np.abs(in_angle))

    def tie(j: int) -> str:
        return study.network.describe_branch(ties[j])

    yield Limit(Kind.TIE_VOLTAGE, tie, across, 0.0, Side.EITHER, "pu", 1, study.topology.branch_on[:, ties])
