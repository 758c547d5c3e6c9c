"""Newton's AC power flow, for many periods at once, as one block-diagonal system."""

import numpy as np
from scipy.sparse import csc_matrix, csr_matrix
from scipy.sparse.linalg import splu

from ..data.study import Study
from .admittance import branch_admittances, branch_flows, mismatches
from .schedule import Schedule, by_island

_TOLERANCE_PU = 1e-9
_MAX_STEPS = 12
_BATCH_BUSES = 20_000


def power_flow(
    study: Study, given: Schedule, regulated: np.ndarray | None = None, reactive_limits: bool = False
) -> tuple[Schedule, np.ndarray]:
    """The operating point at the given outputs, taps and unit voltages; and whether each period converged.

    The slack bus's units take up the losses. Buses outside `regulated` (by default: with a running unit) keep their
    reactive output and not their voltage. With `reactive_limits`, so does a bus once it reaches a reactive limit.
    """
    network, periods, topology = study.network, study.periods, study.topology
    point = given.select(np.arange(len(periods)))
    q_min, q_max = study.q_limits_mvar
    if regulated is None:
        regulated = network.at_buses(periods.unit_on) > 0
    regulated = regulated | topology.slack
    converged = np.zeros(len(periods), dtype=bool)
    pending = np.arange(len(periods))
    while pending.size:
        for rows in np.array_split(pending, min(len(pending), 1 + pending.size * len(network.buses) // _BATCH_BUSES)):
            converged[rows] = _newton(study, point, rows, regulated[rows])
        lack = mismatches(study, point, branch_flows(study, point)) * converged[:, None]
        point.q_mvar += _shares(study, lack.imag * regulated, point.q_mvar, q_min, q_max)
        beyond = network.at_buses(np.abs(point.q_mvar - np.clip(point.q_mvar, q_min, q_max))) > 1e-7
        released = beyond & regulated & converged[:, None] & reactive_limits
        last = by_island(study, regulated & ~released) == 0  # some bus must go on holding each island's voltage
        released &= ~(last & (topology.slack | (by_island(study, released & topology.slack) == 0)))
        point.q_mvar = np.where(released[:, network.unit_bus], np.clip(point.q_mvar, q_min, q_max), point.q_mvar)
        regulated = regulated & ~released
        pending = np.flatnonzero(released.any(axis=1))
    terminal = network.of_units("is_dc_terminal")
    low, high = (np.where(terminal, point.p_mw, limit) for limit in (periods.p_min_mw, periods.p_max_mw))
    point.p_mw += _shares(study, lack.real * topology.slack, point.p_mw, low, high)
    point.va_deg += by_island(study, topology.reference * (network.buses.va_deg - point.va_deg))
    return point, converged


def _shares(study: Study, by_bus: np.ndarray, now: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Divide each bus's amount among its running units, by the room that each has left."""
    at = study.network.unit_bus
    room = np.clip(np.where(by_bus[:, at] > 0, high - now, now - low), 1e-12, 1e6) * study.periods.unit_on
    return by_bus[:, at] * room / np.maximum(study.network.at_buses(room)[:, at], 1e-300)


def _newton(study: Study, point: Schedule, rows: np.ndarray, regulated: np.ndarray) -> np.ndarray:
    """Update the voltages of `point` in those `rows` that converge."""
    network, periods, topology = study.network, study.periods, study.topology
    buses, branches, size = network.buses, network.branches, len(network.buses)
    own = np.arange(size)
    i = np.r_[branches.start, branches.start, branches.end, branches.end, own]
    k = np.r_[branches.start, branches.end, branches.start, branches.end, own]
    shunts = np.tile((buses.shunt_mw + 1j * buses.shunt_mvar) / network.base_mva, (len(rows), 1))
    part = study if len(rows) == len(periods) else study.select(rows)
    entries = np.hstack([*branch_admittances(part, point.tap[rows]).reshape(4, len(rows), -1), shunts])
    cells, cell_of = np.unique(i * size + k, return_inverse=True)
    y = entries @ csr_matrix((np.ones(len(i)), (np.arange(len(i)), cell_of)))  # the bus admittance matrices' entries
    i, k = np.divmod(cells, size)
    first, diagonal = np.searchsorted(i, own), np.flatnonzero(i == k)

    made = network.at_buses(point.p_mw[rows] + 1j * point.q_mvar[rows])
    wanted = (made - periods.load_mw[rows] - 1j * periods.load_mvar[rows]) / network.base_mva
    on = topology.bus_on[rows]
    free = np.hstack([on & ~topology.slack[rows], on & ~regulated])  # angles, then magnitudes
    x = np.hstack([np.radians(point.va_deg[rows]), np.where(on, point.vm_pu[rows], 1.0)])
    row_of, column_of = np.r_[i, i, i + size, i + size], np.r_[k, k + size, k, k + size]
    converged, active = np.zeros(len(rows), dtype=bool), np.arange(len(rows))
    tolerance = max(_TOLERANCE_PU, 1e-14 * np.abs(y).max())
    for _ in range(_MAX_STEPS + 1):
        vm = x[active, size:]
        v = vm * np.exp(1j * x[active, :size])
        terms = v[:, i] * (y[active] * v[:, k]).conj()
        power = np.add.reduceat(terms, first, axis=1)
        error = np.hstack([(power - wanted[active]).real, (power - wanted[active]).imag]) * free[active]
        worst = np.abs(error).max(axis=1)
        converged[active[worst < tolerance]] = True
        going = (worst >= tolerance) & (worst < 1e7) & (vm.min(axis=1) > 0.05)
        active, terms, power, error, vm = (each[going] for each in (active, terms, power, error, vm))
        if not active.size:
            break
        by_angle, by_size = -1j * terms, terms / vm[:, k]
        by_angle[:, diagonal] += 1j * power
        by_size[:, diagonal] += power / vm
        values = np.hstack([by_angle.real, by_size.real, by_angle.imag, by_size.imag])
        unknown = free[active]
        number = np.cumsum(unknown).reshape(unknown.shape) - 1
        kept = unknown[:, row_of] & unknown[:, column_of]
        jacobian = csc_matrix((values[kept], (number[:, row_of][kept], number[:, column_of][kept])))
        step = np.zeros(unknown.shape)
        try:
            step[unknown] = splu(jacobian, "MMD_AT_PLUS_A", 0.01, relax=1, panel_size=2).solve(error[unknown])
        except RuntimeError:  # one singular period must not spoil the others
            halves = np.array_split(np.arange(len(rows)), 2) if len(rows) > 1 else []
            return np.concatenate(
                [_newton(study, point, rows[half], regulated[half]) for half in halves] or [np.zeros(1, dtype=bool)]
            )
        x[active] -= step
    point.va_deg[rows[converged]] = np.degrees(x[converged, :size])
    point.vm_pu[rows[converged]] = (x[:, size:] * on)[converged]
    return converged
