"""The power flow of many periods at once: in AC by Newton's method, as one block-diagonal system."""

import numpy as np
from scipy.sparse import csc_matrix, csr_matrix
from scipy.sparse.linalg import splu

from ..data.study import Study
from ..data.topology import by_island, by_node, group_sums
from .admittance import branch_admittances, branch_flows, loads, mismatches
from .dc_flow import angle_steps, dc_flows
from .schedule import Schedule
from .ties import voltage_ratios

_TOLERANCE_PU = 1e-9
_MAX_STEPS = 12
_BATCH_BUSES = 20_000


def power_flow(
    study: Study,
    given: Schedule,
    regulated: np.ndarray | None = None,
    reactive_limits: bool = False,
    slack_holds: bool = True,
) -> tuple[Schedule, np.ndarray]:
    """The operating point at the given outputs, taps and unit voltages; and whether each period converged.

    The slack bus's units take up the losses. Buses outside `regulated` (by default: with a running unit) keep their
    reactive output and not their voltage. With `reactive_limits`, so does a bus once it reaches a reactive limit.
    Unless `slack_holds`, the slack bus too is regulated only if `regulated` says so.
    """
    network, topology, point = study.network, study.topology, given.copy()
    q_min, q_max = study.q_limits_mvar(point.on)
    if regulated is None:
        regulated = network.at_buses(point.on) > 0
    regulated = regulated | (topology.slack & slack_holds)
    if network.branches.is_tie.any():
        _level_nodes(study, point, regulated)
    regulated = by_node(topology, regulated) > 0
    converged = np.zeros(len(point.on), dtype=bool)
    pending = np.arange(len(point.on))
    while pending.size:
        parts = min(pending.size, 1 + pending.size * len(network.buses) // _BATCH_BUSES)
        for rows in np.array_split(pending, parts):
            converged[rows] = (
                _newton(study, point, rows, regulated[rows]) if study.is_ac else _in_dc(study, point, rows)
            )
        lack = mismatches(study, point, branch_flows(study, point)) * converged[:, None]
        lack = by_node(topology, lack.real) + 1j * by_node(topology, lack.imag)
        point.q_mvar += _shares(study, point.on, lack.imag * regulated, point.q_mvar - q_min, q_max - point.q_mvar)
        if not reactive_limits:
            break
        within = np.clip(point.q_mvar, q_min, q_max)
        beyond = by_node(topology, network.at_buses(np.abs(point.q_mvar - within))) > 1e-7
        released = _to_release(study, regulated, beyond & regulated & converged[:, None])
        point.q_mvar = np.where(released[:, network.unit_bus], within, point.q_mvar)
        regulated = regulated & ~released
        pending = np.flatnonzero(released.any(axis=1))

    p_min, p_max = study.p_limits_mw(point.on)
    follows = network.of_units("generates")
    down, up = np.where(follows, point.p_mw - p_min, 0), np.where(follows, p_max - point.p_mw, 0)
    at_slack = point.on & topology.slack[:, network.unit_bus]
    point.p_mw += _shares(study, at_slack, lack.real, down, up)
    point.va_deg += by_island(topology, topology.reference * (network.buses.va_deg - point.va_deg))
    return point, converged


def _in_dc(study: Study, point: Schedule, rows: np.ndarray) -> np.ndarray:
    """The flows are linear in the angles, so one step is exact."""
    part, given = study if len(rows) == len(study.periods) else study.select(rows), point.select(rows)
    point.va_deg[rows] += angle_steps(part, mismatches(part, given, dc_flows(part, given)).real)
    return np.ones(len(rows), dtype=bool)


def _level_nodes(study: Study, point: Schedule, leading: np.ndarray) -> None:
    """Give the buses of each node one voltage: that of its `leading` buses, if it has any."""
    topology, ratios = study.topology, voltage_ratios(study, point)
    weight = leading | (by_node(topology, leading) == 0)
    vm = by_node(topology, weight * point.vm_pu / np.abs(ratios)) / by_node(topology, weight)
    point.vm_pu = vm * np.abs(ratios) if study.is_ac else point.vm_pu
    point.va_deg = np.take_along_axis(point.va_deg, topology.node, axis=1) + np.angle(ratios, deg=True)


def _to_release(study: Study, regulated: np.ndarray, at_limit: np.ndarray) -> np.ndarray:
    """The buses `at_limit`, but for those that must go on holding their island's voltage as no other would."""
    topology = study.topology
    is_slack = by_node(topology, topology.slack) > 0
    none_left = by_island(topology, regulated & ~at_limit) == 0
    slack_is_not_among_them = by_island(topology, at_limit & topology.slack) == 0
    return at_limit & ~(none_left & (is_slack | slack_is_not_among_them))


def _shares(study: Study, on: np.ndarray, by_bus: np.ndarray, down: np.ndarray, up: np.ndarray) -> np.ndarray:
    """Divide each node's amount among its units that are `on`, by the room that each has to move `down` or `up`."""
    at = study.network.unit_bus
    room = np.clip(np.where(by_bus[:, at] > 0, up, down), 1e-12, 1e6) * on
    all_room = by_node(study.topology, study.network.at_buses(room))
    return by_bus[:, at] * room / np.maximum(all_room[:, at], 1e-300)


class _BusAdmittances:
    """Each period's bus admittance matrix, as the entries `y` of one shared pattern (`i`, `k`), sorted by row."""

    def __init__(self, study: Study, point: Schedule) -> None:
        network, count = study.network, len(point.on)
        buses, branches, size = network.buses, network.branches, len(network.buses)
        own = np.arange(size)
        i = np.r_[branches.start, branches.start, branches.end, branches.end, own]
        k = np.r_[branches.start, branches.end, branches.start, branches.end, own]
        shunts = (buses.shunt_mw + 1j * point.shunt_mvar) / network.base_mva
        entries = np.hstack([*branch_admittances(study, point).reshape(4, count, -1), shunts])
        nonzeros, nonzero_of = np.unique(i * size + k, return_inverse=True)
        self.y = entries @ csr_matrix((np.ones(len(i)), (np.arange(len(i)), nonzero_of)))
        self.i, self.k = np.divmod(nonzeros, size)
        self.row_starts = np.searchsorted(self.i, own)
        self._diagonal = np.flatnonzero(self.i == self.k)
        self._row_of = np.r_[self.i, self.i, self.i + size, self.i + size]
        self._column_of = np.r_[self.k, self.k + size, self.k, self.k + size]

    def jacobian(self, terms: np.ndarray, power: np.ndarray, load_slope: np.ndarray, number: np.ndarray) -> csc_matrix:
        """Of P and Q, by the angles and the magnitudes' logarithms. `terms` are the summands of each bus's `power`."""
        by_angle, by_size = -1j * terms, terms.copy()
        by_angle[:, self._diagonal] += 1j * power
        by_size[:, self._diagonal] += power + load_slope
        values = np.hstack([by_angle.real, by_size.real, by_angle.imag, by_size.imag])
        rows, columns = number[:, self._row_of], number[:, self._column_of]
        kept = (rows >= 0) & (columns >= 0)
        return csc_matrix((values[kept], (rows[kept], columns[kept])))


def _numbered(free: np.ndarray, node: np.ndarray) -> np.ndarray:
    """The number of each angle and magnitude among the unknowns, or -1. The buses of a node share theirs."""
    first = np.hstack([node, node + node.shape[1]])
    own = free & (first == np.arange(first.shape[1]))
    number = np.where(own, np.cumsum(own).reshape(own.shape) - 1, -1)
    return np.take_along_axis(number, first, axis=1)


def _newton(study: Study, point: Schedule, rows: np.ndarray, regulated: np.ndarray) -> np.ndarray:
    """Update the voltages of `point` in those `rows` that converge."""
    part = study if len(rows) == len(study.periods) else study.select(rows)
    network, topology, size = part.network, part.topology, len(part.network.buses)
    matrix = _BusAdmittances(part, point.select(rows))
    made = network.at_buses(point.p_mw[rows] + 1j * point.q_mvar[rows])
    on, kept = topology.bus_on, 1 - point.unserved[rows] if study.unserved_price is not None else 1
    is_slack = by_node(topology, study.topology.slack[rows]) > 0
    free = np.hstack([on & ~is_slack, on & ~regulated])  # angles, then magnitudes
    va, vm = np.radians(point.va_deg[rows]), np.where(on, point.vm_pu[rows], 1.0)
    converged, active = np.zeros(len(rows), dtype=bool), np.arange(len(rows))
    tolerance = max(_TOLERANCE_PU, 1e-14 * np.abs(matrix.y).max())
    for _ in range(_MAX_STEPS + 1):
        v = vm[active] * np.exp(1j * va[active])
        terms = v[:, matrix.i] * (matrix.y[active] * v[:, matrix.k]).conj()
        power = np.add.reduceat(terms, matrix.row_starts, axis=1)
        drawn = kept * loads(part, vm)
        surplus = power + (drawn - made)[active] / network.base_mva
        node = topology.node[active]
        error = np.hstack([group_sums(node, surplus.real), group_sums(node, surplus.imag)]) * free[active]
        worst = np.abs(error).max(axis=1)
        converged[active[worst < tolerance]] = True
        has_hope = (worst < 1e7) & (vm[active].min(axis=1) > 0.05)
        going = (worst >= tolerance) & has_hope
        active = active[going]
        if not active.size:
            break
        number = _numbered(free[active], node[going])
        load_slope = (kept * loads(part, 1.001 * vm) - drawn)[active] / (0.001 * network.base_mva)
        jacobian = matrix.jacobian(terms[going], power[going], load_slope, number)
        try:
            factors = splu(jacobian, "MMD_AT_PLUS_A", 0.01, relax=1, panel_size=2)
        except RuntimeError:
            return _newton_by_halves(study, point, rows, regulated)
        errors = np.zeros(number.max() + 2)  # the last takes those of the quantities that are held
        errors[number] = error[going]
        step = np.r_[factors.solve(errors[:-1]), 0.0][number]
        va[active] -= step[:, :size]
        vm[active] *= 1 - step[:, size:]
    point.va_deg[rows[converged]] = np.degrees(va[converged])
    point.vm_pu[rows[converged]] = (vm * on)[converged]
    return converged


def _newton_by_halves(study: Study, point: Schedule, rows: np.ndarray, regulated: np.ndarray) -> np.ndarray:
    """One singular period must not spoil the others."""
    if len(rows) == 1:
        return np.zeros(1, dtype=bool)
    halves = np.array_split(np.arange(len(rows)), 2)
    return np.concatenate([_newton(study, point, rows[half], regulated[half]) for half in halves])
