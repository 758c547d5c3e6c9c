"""Power flows from complex admittance matrices. The Pyomo model shares no equation with this."""

import numpy as np

from ..data.study import Study
from .dc_flow import dc_flows
from .schedule import Schedule
from .ties import tie_flows


def branch_admittances(study: Study, schedule: Schedule) -> np.ndarray:
    """Each branch's 2 x 2 matrix, which takes the voltages at its ends to the currents: (2, 2, periods, branches)."""
    branches, on = study.network.branches, study.topology.branch_on
    series = branches.series_admittance_pu
    ratio = np.where(on, schedule.tap * np.exp(1j * np.radians(schedule.shift_deg)), 1)
    from_row = [on * (series + branches.shunt_from_pu) / (ratio * ratio.conj()), on * -series / ratio.conj()]
    to_row = [on * -series / ratio, on * (series + branches.shunt_to_pu)]
    return np.array([from_row, to_row])


def voltages(schedule: Schedule) -> np.ndarray:
    return schedule.vm_pu * np.exp(1j * np.radians(schedule.va_deg))


def branch_flows(study: Study, schedule: Schedule) -> np.ndarray:
    """Complex power into each branch at its from and to ends, in MVA: (2, periods, branches)."""
    branches, v = study.network.branches, voltages(schedule)
    if study.is_ac:
        ends = np.array([v[:, branches.start], v[:, branches.end]])
        currents = np.einsum("ijtk,jtk->itk", branch_admittances(study, schedule), ends)
        flows = ends * currents.conj() * study.network.base_mva
    else:
        flows = dc_flows(study, schedule).astype(complex)
    if branches.is_tie.any():
        carried = tie_flows(study, mismatches(study, schedule, flows))
        flows += np.array([carried, -carried])
    return flows


def loadings(study: Study, schedule: Schedule, flows: np.ndarray) -> np.ndarray:
    """What each branch's limit is compared with, at its worse end: (periods, branches)."""
    size = np.abs(flows.real if study.flow_limit == "mw" else flows)
    if (branches := study.network.branches).limits_current.any():  # as MVA at 1 pu
        voltages = np.maximum([schedule.vm_pu[:, end] for end in (branches.start, branches.end)], 1e-9)
        size /= np.where(branches.limits_current, voltages, 1.0)
    return size.max(axis=0)


def loads(study: Study, vm_pu: np.ndarray) -> np.ndarray:
    """Complex power that each bus's load draws at these voltages, in MVA: (periods, buses)."""
    buses, periods = study.network.buses, study.periods
    if not buses.load_depends_on_voltage.any():
        return periods.load_mw + 1j * periods.load_mvar
    change = buses.current_share * (vm_pu - 1) + buses.admittance_share * (vm_pu**2 - 1)
    return periods.load_mw * (1 + change.real) + 1j * periods.load_mvar * (1 + change.imag)


def served(study: Study, schedule: Schedule) -> np.ndarray:
    """The loads, less what is shed."""
    demand = loads(study, schedule.vm_pu)
    return demand if study.unserved_price is None else demand * (1 - schedule.unserved)


def unserved_mw(study: Study, schedule: Schedule) -> np.ndarray:
    """By period and bus."""
    return loads(study, schedule.vm_pu).real * (0 if study.unserved_price is None else schedule.unserved)


def losses_mw(study: Study, schedule: Schedule) -> np.ndarray:
    """By period: what is generated beyond the load that is served, at its nominal voltage."""
    return schedule.p_mw.sum(axis=1) + (unserved_mw(study, schedule) - study.periods.load_mw).sum(axis=1)


def mismatches(study: Study, schedule: Schedule, flows: np.ndarray) -> np.ndarray:
    """Complex power that each bus lacks, in MVA: (periods, buses)."""
    network = study.network
    shunts = (network.buses.shunt_mw - 1j * schedule.shunt_mvar) * schedule.vm_pu**2 * study.topology.bus_on
    lack = served(study, schedule) + shunts - network.at_buses(schedule.p_mw + 1j * schedule.q_mvar)
    np.add.at(lack.T, network.branches.start, flows[0].T)
    np.add.at(lack.T, network.branches.end, flows[1].T)
    return lack
