"""The pool of cuts: prices that were right in some period, each as a lower bound on the cost of every period."""

import numpy as np

from ....audit.schedule import Schedule
from ....data.study import Study
from ....models.linear.segments import Segments
from ..tuning import TUNING
from .checks import Checked
from .lagrangian import Lagrangian, Prices

_NOWHERE = -1e30  # the level of a cut in a period that has other branches on
_AT_ONCE = 8  # cuts that are added before the periods are looked at again, as one often serves many


class Pool:
    """The first `count` cuts of one span, at the `states` of its `units` to commit and the outputs of its stores.

    A period costs the greatest of its `levels`. The arrays are by unit or store, then by period, and then by cut.
    """

    def __init__(self, study: Study, segments: Segments, start: Schedule, penalty: float) -> None:
        periods, self._study, self._hours = study.periods, study, study.periods.hours[:, None]
        self._lagrangian, self._stores = Lagrangian(study, segments), list(study.network.stores)
        self.units = np.flatnonzero(periods.ever_auto)
        self.states = np.ascontiguousarray(start.on.T[self.units], dtype=float)
        self.p_mw, self.energy_mwh = start.p_mw.T[self._stores], start.energy_mwh.T.copy()
        self._topology = np.zeros(len(periods), dtype=int)
        for n, rows in enumerate(study.topology.alike()):
            self._topology[rows] = n
        self.count, self.levels = 0, np.zeros((len(periods), TUNING.most_cuts))
        self.of_running, self.of_output = (
            np.zeros((len(each), *self.levels.shape)) for each in (self.units, self._stores)
        )
        self._last_used, self._turn = np.zeros(TUNING.most_cuts, dtype=int), 0
        self._added: list[tuple[Prices, np.ndarray]] = []
        self._add_flat_prices(segments.price, penalty)
        self._flat = self.count

    def _add_flat_prices(self, usual: float, penalty: float) -> None:
        """Adds prices that are the same at all buses, at which the network earns nothing."""
        study, dearest = self._study, self._study.unserved_price or penalty
        of_power = np.r_[-penalty, 0.0, usual * np.geomspace(0.3, 10, 20), dearest]
        is_up = np.array([each.is_up for each in study.reserves], dtype=bool)
        short = dearest * np.eye(len(is_up))
        of_power = np.r_[of_power, np.zeros(len(is_up)), np.where(is_up, dearest, -dearest)]
        of_reserves = np.vstack([np.zeros((len(of_power) - 2 * len(is_up), len(is_up))), short, short])
        p = np.outer(of_power, np.ones(len(study.network.buses)))
        self._add(Prices(p, 0 * p, of_reserves), np.zeros((len(self._hours), len(p))))

    @property
    def on(self) -> np.ndarray:
        """The states of all the study's units, by period."""
        on = self._study.periods.unit_on.copy()
        on[:, self.units] = self.states.T
        return on

    @property
    def costs(self) -> np.ndarray:
        return self.levels[:, : self.count].max(axis=1)

    def set_states(self, n: int, states: np.ndarray) -> None:
        rows = np.flatnonzero(states != self.states[n])
        self.levels[rows] += (states - self.states[n])[rows, None] * self.of_running[n, rows]
        self.states[n] = states

    def set_output(self, s: int, p_mw: np.ndarray) -> None:
        self.levels += (p_mw - self.p_mw[s])[:, None] * self.of_output[s]
        self.p_mw[s] = p_mw

    def go_to(self, schedule: Schedule) -> None:
        for n, g in enumerate(self.units):
            self.set_states(n, schedule.on[:, g])
        for s, store in enumerate(self._stores):
            self.set_output(s, schedule.p_mw[:, store])
        self.energy_mwh[:] = schedule.energy_mwh.T

    def learn(self, checked: Checked) -> float:
        """Goes to a check's schedule, and adds its prices where the cuts were too low. Returns by how much."""
        self.go_to(checked.schedule)
        rows, prices, hours, self._turn = (
            checked.periods,
            checked.prices,
            self._hours[checked.periods, 0],
            self._turn + 1,
        )
        own = (self._lagrangian.of_units(prices, rows) * self.on[rows].T).sum(axis=0) + self._lagrangian.of_loads(
            prices, rows
        )
        own -= (prices.p[:, self._study.network.unit_bus[self._stores]] * self.p_mw[:, rows].T).sum(axis=1)
        rents = checked.costs[rows] / hours - own if checked.rents is None else checked.rents
        levels, tolerance = (own + rents) * hours, TUNING.least_gain * np.median(np.abs(self.costs))
        missed = (levels - self.costs[rows]).clip(0).sum()
        for _ in range(TUNING.most_cuts // _AT_ONCE // 4):
            self._last_used[self.levels[:, : self.count].argmax(axis=1)] = self._turn
            lacks = levels - self.costs[rows]
            worst = np.argsort(-lacks, kind="stable")[: np.count_nonzero(lacks > tolerance)]
            if not worst.size:
                break
            chosen = worst[:: -(-len(worst) // _AT_ONCE)]
            is_alike = self._topology[:, None] == self._topology[rows[chosen]]
            self._add(prices.rows(chosen), np.where(is_alike, rents[chosen], _NOWHERE))
        return float(missed)

    def take_over(self, other: "Pool") -> None:
        """Adds the cuts of a pool in DC. They lack the losses, but keep the search from what no network could carry."""
        for prices, rents in other._added[1:][-TUNING.most_cuts // _AT_ONCE // 2 :]:
            self._add(prices, rents)

    def _add(self, prices: Prices, rents: np.ndarray) -> None:
        """Adds cuts, in place of the longest unused once the pool is full. The `rents` are by period and cut."""
        self._added.append((prices, rents))
        places, net = (
            np.arange(self.count, min(self.count + len(prices.p), TUNING.most_cuts)),
            self._lagrangian.of_units(prices),
        )
        self._last_used[places], self.count = self._turn + 1, self.count + len(places)
        if lacking := len(prices.p) - len(places):
            places = np.r_[places, self._flat + np.argsort(self._last_used[self._flat :], kind="stable")[:lacking]]
        of_output = -prices.p.T[self._study.network.unit_bus[self._stores]][:, None] * self._hours
        levels = (np.einsum("gtk,tg->tk", net, 1.0 * self.on) + self._lagrangian.of_loads(prices) + rents) * self._hours
        self.levels[:, places] = levels + np.einsum("st,stk->tk", self.p_mw, of_output)
        self.of_running[..., places], self.of_output[..., places] = net[self.units] * self._hours, of_output
        self._last_used[places] = self._turn + 1
