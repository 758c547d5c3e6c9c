"""The network as the master problem sees it: line limits by distribution factors (PTDF), and tangents of the losses.

Rows are made only as they are broken. For the DC model they are exact. For AC they are estimates: each flow and each
period's losses is corrected by its error at the last AC solve.
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from scipy.sparse import csr_matrix, diags
from scipy.sparse.linalg import splu

from ...audit.admittance import branch_flows
from ...audit.schedule import Schedule
from ...data.study import Study
from ...data.topology import by_island
from .cuts import Injections
from .proposal import Cut, Proposal
from .tuning import TUNING

_TIE_PU = 1e-8  # stands in for no impedance
_EXACT = 1e-7  # in per unit: the overload that the DC model lets pass


class _Factors:
    """The distribution factors of one topology."""

    def __init__(self, study: Study, t: int) -> None:
        branches, topology, size = study.network.branches, study.topology, len(study.network.buses)
        impedance = np.copysign(np.maximum(np.hypot(branches.r_pu, branches.x_pu), _TIE_PU), branches.x_pu)
        self.susceptance = topology.branch_on[t] / (impedance * np.maximum(branches.tap, 1e-6))
        rows = np.tile(np.arange(len(branches)), 2)
        signs = np.repeat([1.0, -1.0], len(branches))
        self._across = csr_matrix((signs, (rows, np.r_[branches.start, branches.end])), (len(branches), size))
        self._of_angles = (diags(self.susceptance) @ self._across).tocsr()
        anchors = diags(1.0 * (topology.reference[t] | ~topology.bus_on[t]))
        self._lu = splu((self._across.T @ self._of_angles + anchors).tocsc())
        self.of_shifts = self._driven_by(np.radians(branches.shift_deg))
        self.of_line = lru_cache(maxsize=2000)(self._of_line)
        self.play = np.zeros(len(branches))  # how far the phase shifters can move each flow
        for k, control in study.network.controlled("shift_deg").items():
            self.play += np.abs(self._driven_by(np.radians(control.high - control.low) * (rows[: len(branches)] == k)))

    def _driven_by(self, shifts: np.ndarray) -> np.ndarray:
        return self.flows((self._of_angles.T @ shifts)[None])[0] - self.susceptance * shifts

    def flows(self, injections: np.ndarray) -> np.ndarray:
        """The flows that these injections drive, by row and branch, without those that the phase shifts drive."""
        return (self._of_angles @ self._lu.solve(injections.T)).T

    def of_sum(self, weights: np.ndarray) -> np.ndarray:
        """How much an injection at each bus adds to this weighted sum of the flows."""
        return self._lu.solve(self._of_angles.T @ weights)

    def _of_line(self, k: int) -> np.ndarray:
        return self._lu.solve(self._of_angles[k].toarray()[0])


class LinearNetwork:
    """The line limits and the losses as rows for the master problem.

    The rows of one period are numbered: each branch's upper limit, then each one's lower limit, and last the losses.
    """

    def __init__(self, study: Study, injections: Injections) -> None:
        self._study, self._injections = study, injections
        branches, topology = study.network.branches, study.topology
        self._groups = [(rows, _Factors(study, rows[0])) for rows in topology.alike()]
        self._factors = {t: factors for rows, factors in self._groups for t in rows.tolist()}
        weight = np.abs(study.periods.load_mw) + 1e-9
        self._shares = weight / by_island(topology, weight)  # in which the buses take up an island's surplus
        self._resistance = branches.r_pu.clip(0)
        self._flow_errors, self._loss_errors = np.zeros(topology.branch_on.shape), np.zeros(len(study.periods))

    @property
    def errors(self) -> np.ndarray:
        """What is to be added to the level of each row to make it true in AC, by period and row."""
        return np.c_[self._flow_errors, -self._flow_errors, self._loss_errors]

    def _flows(self, injections: np.ndarray) -> np.ndarray:
        balanced = injections - self._shares * by_island(self._study.topology, injections)
        flows = np.zeros(self._flow_errors.shape)
        for rows, factors in self._groups:
            flows[rows] = factors.flows(balanced[rows]) + factors.of_shifts
        return flows

    def calibrate(self, point: Schedule, injections: np.ndarray, periods: np.ndarray) -> None:
        """Measures the errors at an AC operating point of these periods, whose net injections are given."""
        flows = self._flows(injections)
        sent, received = branch_flows(self._study, point).real / self._study.network.base_mva
        true = np.where(np.abs(sent) > np.abs(received), sent, -received)
        self._flow_errors[periods] = (true - flows)[periods]
        self._loss_errors[periods] = (injections.sum(axis=1) - flows**2 @ self._resistance)[periods]

    def broken(self, point: Proposal) -> Iterator[Cut]:
        injections = self._injections.net_p(point)
        flows = self._flows(injections)
        for t in range(len(flows)):
            yield from self._overloads(t, flows[t], injections[t])
            losses = float(flows[t] ** 2 @ self._resistance)
            if (
                self._study.is_ac
                and losses + self._loss_errors[t] - injections[t].sum() > TUNING.losses_let_pass * losses + _EXACT
            ):
                marginal = self._with_shared_surplus(t, self._factors[t].of_sum(2 * self._resistance * flows[t]))
                yield self._cut(t, 1 - marginal, losses - marginal @ injections[t], 2 * flows.shape[1])

    def _overloads(self, t: int, flows: np.ndarray, injections: np.ndarray) -> Iterator[Cut]:
        is_ac, factors, limits = self._study.is_ac, self._factors[t], self._limits(t)
        signs = np.repeat([1.0, -1.0], len(flows))
        excess = signs * np.tile(flows + self._flow_errors[t], 2) - limits
        broken = np.flatnonzero(excess > _EXACT + (TUNING.overload_let_pass * np.abs(limits) if is_ac else 0.0))
        for n in broken[np.argsort(-excess[broken] / (np.abs(limits[broken]) + _EXACT))][
            : TUNING.lines_at_once
        ].tolist():
            k = n % len(flows)
            weights = -signs[n] * self._with_shared_surplus(t, factors.of_line(k))
            weights[np.abs(weights) < (TUNING.small_factor if is_ac else 0.0)] = 0.0
            yield self._cut(t, weights, weights @ injections + signs[n] * flows[k] - limits[n], n)

    def _limits(self, t: int) -> np.ndarray:
        """The limit on each flow, and then on the negative of each.

        It follows from the rating and the limits on the angle.
        """
        study, branches, factors = self._study, self._study.network.branches, self._factors[t]
        rating = branches.limit / study.network.base_mva
        rating = rating * np.where(branches.limits_current, study.network.buses.vm_max_pu[branches.start], 1.0)
        angles = np.radians([branches.angle_min_deg, branches.angle_max_deg]) - np.radians(branches.shift_deg)
        low, high = np.sort(angles * np.where(factors.susceptance, factors.susceptance, 1.0), axis=0)
        limits = np.r_[np.minimum(rating, high), np.minimum(rating, -low)] + np.tile(factors.play, 2)
        return np.where(np.tile(study.topology.branch_on[t], 2), limits, np.inf)

    def _with_shared_surplus(self, t: int, factors: np.ndarray) -> np.ndarray:
        """The factors, if each island's loads take up an injection in place of its reference bus."""
        island = self._study.topology.island[t]
        return factors - np.bincount(island, self._shares[t] * factors)[island]

    def _cut(self, t: int, of_p: np.ndarray, level: float, estimate: int) -> Cut:
        return self._injections.cut(t, np.r_[of_p, 0 * of_p], float(level), estimate if self._study.is_ac else None)
