"""Asks the network, one period at a time, how much power a plan lacks and what each bus's power would be worth."""

from collections import OrderedDict
from dataclasses import replace

import numpy as np

from ....data.contracts import Contracts
from ....data.curves import Curve
from ....data.network import Unit
from ....data.outages import Outage, after_outages, redispatch_mw
from ....data.study import Study
from ....models.components import Block
from ....models.period import build_priced_period
from ....models.relaxation import build_relaxation
from ...backends.base import FIRST_TRY, SECOND_TRY, Duals, restarting_at
from ...backends.budget import Budget
from ...backends.ipopt import IpoptSession
from ...common.certificate import certificate
from ...common.facets import Facet, Facets
from ...common.job import Job
from ...common.start import starting_point
from ...common.transfer import write_schedule
from .changes import UsersChanges
from .cuts import Cut, Plan, Ranges, free_units

_KEPT_MODELS = 48
_NO_LACK_PU = 2e-6
_WORTH_RECALLING_PU = 2e-3
_MOST_HELP_PU = 1e3
_COLD = {**FIRST_TRY, "tol": 1e-7, "max_iter": 150}
_WARM = {"tol": 1e-7, "max_iter": 40, **restarting_at(1e-3)}


class Probe:
    """With `relaxed` it asks the convex relaxation, and its cuts are proved."""

    def __init__(self, job: Job, changes: UsersChanges | None = None, relaxed: bool = False) -> None:
        study = job.study
        self._study, self._budget, self._changes, self._relaxed = study, job.budget, changes, relaxed
        self._networks: OrderedDict[object, _Network] = OrderedDict()
        self._room = np.where(free_units(study) & (changes is None or not changes.touch_outputs), np.inf, 0.0)
        self._seen: dict[tuple[int, int | None], bytes] = {}
        self.facets = Facets(job.facets)

    def _topology(self, t: int) -> bytes | None:
        """None if what holds in this period need not hold in another."""
        study = self._study
        if study.network.buses.load_depends_on_voltage.any() or (self._changes and self._changes.touch_network(t)):
            return None
        return np.packbits(np.r_[study.topology.branch_on[t], study.topology.bus_on[t]]).tobytes()

    def cut(self, plan: Plan, t: int, of_p: np.ndarray, of_q: np.ndarray, lack: float) -> Cut:
        """It is kept for other periods too, unless it bars a surplus."""
        ranges, worth = Ranges(self._study, plan, t, self._room), np.r_[of_p, of_q]
        if of_p.sum() > 0 and (topology := self._topology(t)):
            self.facets.add(Facet(topology, worth, float((worth * ranges.at_buses()).max(axis=0).sum() + lack)))
        return ranges.cut(of_p, of_q, lack)

    def recall(self, plan: Plan, t: int) -> tuple[float, Cut | None]:
        """Like `lack`, but only from what is known already."""
        ranges = Ranges(self._study, plan, t, self._room)
        facet, lack = self.facets.most_broken(self._topology(t) or b"", *ranges.at_buses())
        if facet is None or lack < _WORTH_RECALLING_PU:
            return 0.0, None
        of_p, of_q = facet.worth.reshape(2, -1)
        return lack, ranges.cut(of_p, of_q, lack)

    def lack(self, plan: Plan, t: int, outage: int | None = None, any_output: bool = False) -> tuple[float, Cut | None]:
        """In per unit, with the cut that cures it. A period that has not changed since it was last asked gives none.

        With `any_output` only the plan's states are judged.
        """
        study = self._study
        if outage is None:
            period, ranges = study.select([t]), Ranges(study, plan, t, self._room + (np.inf if any_output else 0))
        else:
            period = after_outages(study.committed(plan.on > 0.5), [(outage, t)])
            ranges = Ranges(study, plan, t, redispatch_mw(study, period)[0] / study.network.base_mva, True)
        asked = np.r_[ranges.p.ravel(), ranges.q.ravel(), plan.shed[t]].round(7).tobytes()
        if self._seen.get((t, outage)) == asked:
            return 0.0, None
        self._seen[t, outage] = asked
        answer = self._network(period, t, outage).solve(period, ranges, plan.shed[t], t, self._budget)
        if answer is None or answer[0] < _NO_LACK_PU:
            return 0.0, None
        lack, of_p, of_q = answer
        return lack, self.cut(plan, t, of_p, of_q, lack) if outage is None and not any_output else ranges.cut(
            of_p, of_q, lack
        )

    def can_survive(self, outage: Outage) -> bool:
        """Whether the network could, with every unit that may run free between off and its limits."""
        study, t = self._study, outage[1]
        period, nothing = after_outages(study, [outage]), np.zeros(study.periods.unit_on.shape)
        shed = np.zeros(study.periods.load_mw.shape)
        ranges = Ranges(study, Plan(1.0 * study.periods.unit_on, nothing, nothing, shed), t, nothing[t] + np.inf, True)
        for limits in (ranges.p, ranges.q):
            auto = study.periods.unit_auto[t]
            limits[0, auto], limits[1, auto] = np.minimum(limits[0, auto], 0), np.maximum(limits[1, auto], 0)
        answer = self._network(period, t, outage[0]).solve(period, ranges, shed[t], t, self._budget)
        return study.unserved_price is not None or (answer is not None and answer[0] < 10 * _NO_LACK_PU)

    def _network(self, period: Study, t: int, outage: int | None) -> "_Network":
        is_changed = outage is None and self._changes is not None and self._changes.touch_network(t)
        topology = period.topology
        key = topology.branch_on.tobytes(), topology.bus_on.tobytes(), outage is None, t if is_changed else None
        if key not in self._networks:
            self._networks[key] = _Network(period, self._relaxed)
            if self._changes and is_changed:
                self._changes.copy_to_period(t, self._networks[key].model)
            if len(self._networks) > _KEPT_MODELS:
                self._networks.popitem(last=False)
        self._networks.move_to_end(key)
        return self._networks[key]


def bus_prices(m: Block, study: Study, duals: Duals) -> tuple[np.ndarray, np.ndarray] | None:
    """The duals of both balances, by period and bus."""
    prices = np.zeros((2, len(m.periods), len(study.network.buses)))
    for own, rows in zip(prices, (m.p_balance, m.q_balance), strict=True):
        if (values := duals(list(rows.values()))) is None:
            return None
        own[[t - 1 for _, t in rows], [study.network.buses.position[bus] for bus, _ in rows]] = values
    return prices[0], prices[1]


def _with_help(period: Study) -> Study:
    """Each live bus has three units: all of its own as one, and help upwards and downwards at a price of 1 a unit."""
    base, live = period.network.base_mva, np.flatnonzero(period.topology.bus_on[0]).tolist()
    far, up, down = _MOST_HELP_PU * base, Curve((0.0, 1 / base)), Curve((0.0, -1 / base))
    units = [Unit(f"own {i}", i, 0.0, 0.0, 0.0, 0.0, Curve()) for i in live]
    units += [Unit(f"more {i}", i, 0.0, far, 0.0, far, up, up) for i in live]
    units += [Unit(f"less {i}", i, -far, 0.0, -far, 0.0, down, down) for i in live]
    network = replace(period.network, units=tuple(units), dc_lines=())
    on, none = np.ones((1, len(units)), dtype=bool), np.zeros((1, len(units)))
    low, high = (network.of_units(key)[None] for key in ("p_min_mw", "p_max_mw"))
    periods = replace(period.periods, hours=np.ones(1), unit_on=on, unit_auto=~on, p_min_mw=low, p_max_mw=high)
    periods = replace(periods, p_start_mw=none, q_start_mvar=none, inflow_mw=none[:, :0])
    return replace(
        period, network=network, periods=periods, contracts=Contracts({}), reserves=(), unserved_price=None, joins=None
    )


class _Network:
    """One compiled model, for all the periods that have the same branches on."""

    def __init__(self, period: Study, relaxed: bool) -> None:
        self._study, self._relaxed = _with_help(period), relaxed
        self.model = (
            build_relaxation(self._study, with_loops=True)
            if relaxed
            else build_priced_period(self._study, with_quotas=False)
        )
        self.model.scaling_factor.clear()  # its cost is in per unit, and not money
        self._session = IpoptSession(self.model, {})
        self._live = np.flatnonzero(period.topology.bus_on[0])
        self._states: dict[int, np.ndarray | None] = {}

    def _load(self, period: Study, ranges: Ranges, shed: np.ndarray) -> None:
        m, network, live = self.model, period.network, self._live
        for kind, limits, load in (("p", ranges.p, period.periods.load_mw), ("q", ranges.q, period.periods.load_mvar)):
            low, high = network.at_buses(limits)[:, live].tolist()
            for output, least, most in zip(m.component(f"{kind}_pu").values(), low, high, strict=False):
                output.bounds = least, max(least, most)
            served = (load[0] * (1 - shed) / network.base_mva)[live].tolist()
            for param, value in zip(m.component(f"{kind}_load_pu").values(), served, strict=True):
                param.set_value(value)

    def _start_cold(self, period: Study, ranges: Ranges) -> None:
        if not self._relaxed:
            own = period.network.at_buses(ranges.p).mean(axis=0)[self._live] * period.network.base_mva
            loaded = replace(self._study.periods, load_mw=period.periods.load_mw, load_mvar=period.periods.load_mvar)
            start = starting_point(replace(self._study, periods=loaded), np.r_[own, np.zeros(2 * len(own))][None])
            write_schedule(self.model, self._study, start)

    def solve(
        self, period: Study, ranges: Ranges, shed: np.ndarray, t: int, budget: Budget
    ) -> tuple[float, np.ndarray, np.ndarray] | None:
        """The least help, and the worth of P and of Q at each bus."""
        session = self._session
        self._load(period, ranges, shed)
        session.state = self._states.get(t, session.state)
        with budget.quiet():
            converged = session.state is not None and session.solve(budget, _WARM, warm=True).converged
            for hints in (_COLD, {**_COLD, **SECOND_TRY}):
                if not converged:
                    self._start_cold(period, ranges)
                    converged = session.solve(budget, hints).converged
        budget.check()
        prices, duals = bus_prices(self.model, period, session.duals), session.duals(session.nlp.constraints)
        if not converged or prices is None or duals is None:
            session.state = None
            return None
        self._states[t] = session.state
        if np.abs(prices).max() < 0.5:  # help that is used has a price of 1, so this is the solver's own residue
            return 0.0, prices[0][0], prices[1][0]
        lack = certificate(self.model, session.nlp, duals, 0.0) if self._relaxed else float(session.nlp.values()[0])
        return lack, prices[0][0], prices[1][0]
