"""The starting point: an AC power flow at the study's own dispatch, or at the merit order."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_matrix, diags
from scipy.sparse.linalg import splu

from ...audit.fuel import split_fuel
from ...audit.powerflow import power_flow
from ...audit.schedule import OPERATING_POINT, Schedule
from ...data.network_models import as_modelled
from ...data.study import Study
from ...data.topology import by_island
from ...models.components import Block
from ...models.dispatch import build_dispatch
from .outputs import by_merit, shared_evenly
from .transfer import write_schedule

_TIE_PU = 1e-7  # stands in for no impedance
_VOLTAGE_MARGIN_PU = 0.02  # a power flow that is further outside the voltage limits is a poor start


def build_model(study: Study) -> Block:
    """The dispatch as a plain Pyomo ConcreteModel, with its variables at the starting power flow."""
    study = as_modelled(study)
    model = build_dispatch(study)
    write_schedule(model, study, starting_point(study))
    return model


def starting_point(study: Study, p_mw: np.ndarray | None = None) -> Schedule:
    """An AC power flow at the given outputs, or else at the study's own or at the merit order.

    Where it fails or leaves the voltage limits, it is tried again with the load shared evenly. If that fails too, the
    period starts from the voltages of the network with no load. On large networks Ipopt takes several times as many
    iterations from a power flow that has to be clipped into the limits, or from the angles of a DC power flow, which
    can be hundreds of degrees apart.
    """
    point = _operating_point(study, p_mw)
    return replace(point, drawn=split_fuel(study, point, {}))


def _operating_point(study: Study, p_mw: np.ndarray | None) -> Schedule:
    first = _estimate(study, _own_outputs(study, by_merit(study)) if p_mw is None else p_mw)
    if not study.has_network:
        return first
    first.q_mvar = np.nan_to_num(study.periods.q_start_mvar) * study.periods.unit_on
    point, usable = _flow(study, first)
    if not (rows := np.flatnonzero(~usable)).size:
        return point
    rest = study.select(rows)
    outputs = shared_evenly(rest) if p_mw is None else p_mw[rows]
    second, usable = _flow(rest, _estimate(rest, outputs))
    last = first.select(rows)
    if p_mw is None:  # outputs that ignore the network can ask for hundreds of degrees across one branch
        last.p_mw = _own_outputs(rest, outputs)
        last.va_deg, last.vm_pu = _voltages(rest, np.zeros_like(rest.periods.load_mw))
    for name in OPERATING_POINT:
        getattr(point, name)[rows] = np.where(usable[:, None], getattr(second, name), getattr(last, name))
    return point


def _own_outputs(study: Study, otherwise: np.ndarray) -> np.ndarray:
    given = study.periods.p_start_mw * study.periods.unit_on
    return np.where(np.isnan(given), otherwise, given)


def _flow(study: Study, given: Schedule) -> tuple[Schedule, np.ndarray]:
    buses = study.network.buses
    regulated = study.network.at_buses(given.on & (given.q_mvar == 0)) > 0
    point, converged = power_flow(study, given, regulated)
    outside = np.abs(point.vm_pu - np.clip(point.vm_pu, buses.vm_min_pu, buses.vm_max_pu)) * study.topology.bus_on
    return point, converged & (outside.max(axis=1) <= _VOLTAGE_MARGIN_PU)


def _estimate(study: Study, p_mw: np.ndarray) -> Schedule:
    start = Schedule.flat(study)
    start.p_mw = p_mw.copy()
    if study.has_network:
        topology, load = study.topology, study.periods.load_mw
        surplus, weight = study.network.at_buses(p_mw) - load, np.abs(load) + 1e-9
        losses = by_island(topology, surplus) * weight / by_island(topology, weight)  # spread like the load
        start.va_deg, start.vm_pu = _voltages(study, surplus - losses)
    return start


def _voltages(study: Study, surplus_mw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A DC power flow for the angles, and the magnitudes that drive the least current through the transformers.

    Flat voltages would drive thousands of per unit through a phase shifter or an off-nominal tap of low impedance.
    """
    network, topology = study.network, study.topology
    va_deg, vm_pu = np.zeros((2, *surplus_mw.shape))
    buses, branches, size = network.buses, network.branches, len(network.buses)
    rows = np.arange(len(branches))
    across = csr_matrix(
        (np.repeat([1.0, -1.0], len(rows)), (np.r_[rows, rows], np.r_[branches.start, branches.end])), (len(rows), size)
    )
    middle = np.clip((buses.vm_min_pu + np.minimum(buses.vm_max_pu, 1.2)) / 2, buses.vm_min_pu, buses.vm_max_pu)
    pull = np.where(buses.vm_min_pu == buses.vm_max_pu, 1e3, 10.0)
    fixed = by_island(study.topology, topology.reference * buses.va_deg)
    impedance = np.where(branches.is_tie | ~branches.in_service, _TIE_PU, np.hypot(branches.r_pu, branches.x_pu))
    for periods in topology.alike():
        t = periods[0]
        weighted = across.T @ diags(topology.branch_on[t] / impedance)
        laplacian = weighted @ across
        injected = surplus_mw[periods].T / network.base_mva + (weighted @ np.radians(branches.shift_deg))[:, None]
        anchored = laplacian + diags(1.0 * (topology.reference[t] | ~topology.bus_on[t]))
        va_deg[periods] = np.degrees(splu(anchored.tocsc()).solve(injected)).T + fixed[periods]
        wanted = weighted @ np.log(np.maximum(branches.tap, 1e-6)) + pull * np.log(np.maximum(middle, 0.1))
        vm = np.exp(splu((laplacian + diags(pull)).tocsc()).solve(wanted))
        vm_pu[periods] = np.clip(vm, buses.vm_min_pu, buses.vm_max_pu) * topology.bus_on[t]
    return va_deg, vm_pu
