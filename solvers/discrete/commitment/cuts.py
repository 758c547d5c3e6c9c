"""What the network's prices at one point say of all others.

If a point lacks `lack` per unit of being feasible, and a bus's P and Q are worth λ towards curing that, then every
feasible point gives at least `lack` more of Σ λ * injection. A unit gives the best Q of its range, times its state.
"""

from dataclasses import dataclass, field

import numpy as np

from ....data.network import NO_CURVE, Unit
from ....data.study import Study
from ....models.components import Block, Relation, total
from ....models.units import FAR_MVAR, has_own_q

_NEGLIGIBLE = 1e-8  # of a worth: it is the solver's own residue, and would only make the rows dense


@dataclass(frozen=True)
class Plan:
    """A solution of the commitment problem, by period. Its states may be fractions. Power is in per unit."""

    on: np.ndarray
    p: np.ndarray
    q: np.ndarray  # only of the units that have their own
    shed: np.ndarray  # the share of each bus's load
    value: float = np.inf
    bound: float = -np.inf
    energy: np.ndarray = field(default_factory=lambda: np.zeros(0))  # by store


@dataclass(frozen=True)
class Cut:
    """In one period: of_p · P + of_q · Q + of_on · on + of_shed · shed >= level."""

    t: int
    of_p: np.ndarray
    of_q: np.ndarray
    of_on: np.ndarray
    of_shed: np.ndarray
    level: float
    is_of_losses: bool  # more power anywhere would meet it

    @property
    def bars_a_surplus(self) -> bool:
        """Losses are convex, so such a cut holds only near its own point."""
        return bool(self.of_p.sum() < 0)

    def shortfall(self, plan: Plan) -> float:
        t = self.t
        return float(
            self.level
            - self.of_p @ plan.p[t]
            - self.of_q @ plan.q[t]
            - self.of_on @ plan.on[t]
            - self.of_shed @ plan.shed[t]
        )

    def row(self, m: Block, study: Study) -> Relation:
        network, period = study.network, self.t + 1
        terms = []
        for weights, family in ((self.of_p, m.p_pu), (self.of_q, m.q_pu), (self.of_on, m.on)):
            used = np.flatnonzero((weights != 0) & study.periods.unit_on[self.t]).tolist()
            terms += [float(weights[g]) * family[network.unit_name(g), period] for g in used]
        for i in np.flatnonzero(self.of_shed).tolist():
            terms.append(float(self.of_shed[i]) * m.unserved_share[int(network.buses.number[i]), period])
        return total(terms) >= self.level


def free_units(study: Study) -> np.ndarray:
    """Those whose output nothing but the network bears on, like wind. Leaving it open makes for fewer cuts."""
    is_free = np.array([_is_free(unit) for unit in study.network.units])
    is_free[[g for _, g in study.holdings]] = False
    return is_free & ~study.periods.ever_auto & (study.security is None)


def _is_free(unit: Unit) -> bool:
    has_a_price = not (unit.cost or NO_CURVE).is_zero or unit.contracts or unit.valve_point
    has_more_limits = unit.cycling or unit.prohibited_mw or has_own_q(unit) or unit.has_ramp
    return unit.generates and not has_a_price and not has_more_limits


class Ranges:
    """What each unit can inject in one period of a plan. `room` is how far it may move from its output there."""

    def __init__(self, study: Study, plan: Plan, t: int, room: np.ndarray, after_outage: bool = False) -> None:
        network, periods, base = study.network, study.periods, study.network.base_mva
        self._study, self._plan, self._t = study, plan, t
        self._room = np.minimum(room, 1e4)
        self._p_limits = np.clip([periods.p_min_mw[t], periods.p_max_mw[t]], -1e5, 1e5) / base
        self._q_limits = (
            np.clip([network.of_units("q_min_mvar"), network.of_units("q_max_mvar")], -FAR_MVAR, FAR_MVAR) / base
        )
        self._own_q = np.array([has_own_q(unit) and not after_outage for unit in network.units])

        near, on = plan.p[t] + np.outer([-1, 1], self._room), plan.on[t]
        self._at_limit = (self._room > 0) & (np.array([[1], [-1]]) * (self._p_limits * on - near) > 0)
        self.p = np.where(self._at_limit, self._p_limits * on, near)  # the least and the most, like the next
        self.q = np.where(self._own_q, plan.q[t], self._q_limits * on)

    def at_buses(self) -> np.ndarray:
        """The least and the most net injection: each bus's P, and then each bus's Q."""
        network, periods, t = self._study.network, self._study.periods, self._t
        served = (1 - self._plan.shed[t]) / network.base_mva
        p, q = (
            network.at_buses(self.p) - periods.load_mw[t] * served,
            network.at_buses(self.q) - periods.load_mvar[t] * served,
        )
        return np.hstack([p, q])

    def cut(self, of_p: np.ndarray, of_q: np.ndarray, lack: float) -> Cut:
        """From the worth of P and of Q at each bus."""
        study, plan, t = self._study, self._plan, self._t
        at, units = study.network.unit_bus, np.arange(len(self._room))
        of_p, of_q = (np.where(np.abs(each) < _NEGLIGIBLE, 0.0, each) for each in (of_p, of_q))
        p_end, q_end = ((each[at] > 0).astype(int) for each in (of_p, of_q))
        at_limit = self._at_limit[p_end, units]
        on_p, on_q = of_p[at] * ~at_limit, of_q[at] * self._own_q
        on_on = (
            of_p[at] * at_limit * self._p_limits[p_end, units] + of_q[at] * ~self._own_q * self._q_limits[q_end, units]
        )
        load_mw, load_mvar = study.periods.load_mw[t], study.periods.load_mvar[t]
        can_shed = (load_mw > 0) & (study.unserved_price is not None)
        on_shed = (of_p * load_mw + of_q * load_mvar) / study.network.base_mva * can_shed
        level = on_p @ plan.p[t] + on_q @ plan.q[t] + on_on @ plan.on[t] + on_shed @ plan.shed[t] + lack
        is_of_losses = bool(of_p.max() > 0.9 and of_p[of_p != 0].min() > 0.6 and np.abs(of_q).max() < 0.15)
        return Cut(t, on_p, on_q, on_on, on_shed, float(level), is_of_losses)
