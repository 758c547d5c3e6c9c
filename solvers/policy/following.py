"""Follows a policy through one future, a stage at a time. A stage is given only its own scenario and the past."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...audit.emissions import emissions_of
from ...audit.fuel import lifted_per_hour, tank_levels
from ...audit.schedule import DECISIONS, PRICES, FuelPrices, Schedule
from ...data.emissions import Pollutant
from ...data.study import Study
from ..backends.budget import Budget
from ..backends.mip import Solution
from .curves import Curve, curve_of
from .graph import Graph
from .node import Loaded
from .passes import AllCuts
from .stage_study import Stage, stage_study
from .states import usual_cost

Solve = Callable[[Study], Schedule | None]  # a stage's study on the whole model

_FOR_A_RAMP = 1.0  # in the nodes' money, which is the default gap: what the future may lose by one unit's last output


class Following:
    """`schedule` is of the whole `study` of the future, and holds for the first `stages` that have been taken."""

    def __init__(self, graph: Graph, cuts: AllCuts, start: np.ndarray, study: Study, budget: Budget) -> None:
        self._graph, self._cuts, self._state, self._budget, self.study = graph, cuts, start, budget, study
        self.schedule, self.stages = Schedule.flat(study), 0
        self.schedule.spill_mw = np.zeros(self.schedule.spill_mw.shape)
        count = len(study.periods)
        self._ledger, self._rates = np.zeros(len(graph.books.of_column)), np.zeros((count, len(graph.books.accounts)))
        self._prices, self._of_tanks = 0 * self._rates, np.full((count, len(study.tanks)), np.nan)

    def take(self, s: int, signed: Study, solve: Solve | None) -> bool:
        """Takes the next stage in scenario s, whose study is `signed`. Returns whether that has a schedule.

        With no way to `solve` it, the node's own solution is the schedule.
        """
        graph, stage = self._graph, self.stages
        cutting, rows = graph.cutting(graph.futures.studies[s]), np.arange(*graph.futures.edges[stage : stage + 2])
        node = cutting.node(stage)
        loaded = Loaded(node, self._cuts[stage + 1][s], self._budget)
        if (found := loaded.solve(self._state, is_true=True)).x is None:
            found = loaded.solve(loaded.nearest(self._state)[2], is_true=True)  # the audit then names what gives way
        if found.x is None:
            return False
        self._ledger[graph.books.of_column == stage], self._prices[rows] = found.x[node.ledger], loaded.prices(found)
        state, books = found.x[node.on].copy(), graph.books
        if solve is None:
            self._keep(rows, cutting.schedule(stage, found, loaded.weight(found)), rows)
        elif own := self._on_the_whole_model(s, signed, rows, loaded, found, solve):
            self._keep(rows, own, rows - rows[0])
            self._measure(rows, state)
        else:
            return False
        self.stages += 1
        if self.stages < graph.futures.stages:
            true = books.settled(self._ledger, stage, graph.factors(state))
            if solve or books.moves_too_much(self._ledger, true):
                self._ledger, state = true, graph.with_ledger(self.stages, state, true)
        self._state = state
        return True

    def _on_the_whole_model(
        self, s: int, signed: Study, rows: np.ndarray, loaded: Loaded, found: Solution, solve: Solve
    ) -> Schedule | None:
        """If the stage cannot end as the linear model has planned, its tanks and then its stores may end anywhere."""
        graph, books, stage = self._graph, self._graph.books, self.stages
        node, hours = graph.node(stage + 1, graph.futures.studies[s]), signed.periods.hours[rows]
        self._rates[rows] = books.rates_of(self._ledger)[graph.spans.of_period[rows]]
        usual, weight, curves = usual_cost(signed) * hours.sum() / signed.periods.hours.sum(), loaded.weight(found), []
        discount, terms = signed.periods.present_hours[rows].sum() / hours.sum(), list(signed.contracts.values())
        for k, size in enumerate(books.ledger.sizes):
            term_h = (hours @ terms[k].origin.covers(signed.periods)[rows] if terms[k:] else 0.0) or hours.sum()
            rate = hours @ self._rates[rows, k] / term_h / size
            own = curve_of(node, loaded.lp, found, k, rate, usual * weight, self._budget)
            curves.append(Curve(own.rates * size * term_h, own.costs / weight / discount, own.is_capped))
        assert found.x is not None
        planned, stores = (found.x[node.on] * graph.states[stage + 1].amounts)[self._levels], len(signed.network.stores)
        before = np.r_[[[each.initial for each in signed.tanks.values()]], tank_levels(self.study, self.schedule)]
        is_last = stage + 1 == graph.futures.stages
        least = np.r_[np.zeros(stores), [each.least_at_the_end * is_last for each in signed.tanks.values()]]
        planned[stores:] = np.maximum(planned[stores:], self._stocks(signed, rows[-1] + 1))
        steered = self._steered(signed, s, found.x[node.on])
        tries = [(steered, planned)] * (not is_last and (steered is not signed or len(planned) > 0))
        tries += [(signed, np.r_[planned[:stores], least[stores:]])] * (not is_last and 0 < stores < len(planned))
        for study, levels in (*tries, (signed, least)):
            self.schedule.energy_mwh[rows[-1]], tanks = levels[:stores], np.array([before[rows[0]], levels[stores:]])
            part = stage_study(
                study, Stage(rows[0], rows[-1] + 1, signed.periods.hours, self._rates, curves), self.schedule, tanks
            )
            if schedule := solve(part):
                return schedule
        return None

    def _stocks(self, study: Study, after: int) -> np.ndarray:
        """What each tank needs to outlast its boil-off with no cargo, where the policy has counted on a flow."""
        edges, stocks = self._graph.futures.edges, np.zeros(len(study.tanks))
        next_h, rest_h = (study.periods.hours[after:end].sum() for end in (edges[self.stages + 2 :][:1].sum(), None))
        for k, tank in enumerate(study.tanks.values()):
            for name in set(tank.contract or ()) & set(study.open_cargoes):
                wait_h = min(max(study.contracts[name].cargo_gap_h or 0.0, next_h), rest_h)
                stocks[k] = min((tank.min if wait_h < rest_h else tank.least_at_the_end) / tank.kept(wait_h), tank.max)
        return stocks

    def _steered(self, study: Study, s: int, state: np.ndarray) -> Study:
        """The study in which the units that ramp end the stage where the future costs no more than at this state."""
        after, last = self._graph.states[self.stages + 1], self._graph.futures.edges[self.stages + 1] - 1
        if not after.units:
            return study
        down, up = self._cuts[self.stages + 1][s].room(state, _FOR_A_RAMP)
        places, low, high = (
            self._levels.stop + np.arange(len(after.units)),
            *np.array([study.periods.p_min_mw, study.periods.p_max_mw]),
        )
        ends = (np.array([state - down, state + up]) * after.amounts)[:, places]
        low[last, after.units], high[last, after.units] = ends.clip(low[last, after.units], high[last, after.units])
        return replace(study, periods=replace(study.periods, p_min_mw=low, p_max_mw=high))

    @property
    def _levels(self) -> slice:
        """The stores' and the tanks' among a stage's states."""
        first = self._graph.states[0].carried
        return slice(first, first + len(self.study.network.stores) + len(self.study.tanks))

    def _keep(self, rows: np.ndarray, own: Schedule, places: np.ndarray) -> None:
        self.schedule.fill(rows, own, places, (*DECISIONS, *PRICES))
        for k, name in enumerate(self.study.tanks):
            self._of_tanks[rows, k] = prices.windows[places] if (prices := own.marginal_price.get(name)) else np.nan

    def _measure(self, rows: np.ndarray, state: np.ndarray) -> None:
        """Puts what the stage has really lifted, emitted and left in place of what was planned."""
        graph, study, schedule, last = self._graph, self.study, self.schedule, rows[-1]
        emitted = [each.per_hour for each in emissions_of(study, schedule).values()]
        self._rates[rows] = np.column_stack([lifted_per_hour(study, schedule), *emitted])[rows]
        self._ledger[graph.books.ledger.rates] = graph.spans.mean(self._rates) / graph.books.ledger.sizes
        after = graph.states[self.stages + 1]
        amounts = np.r_[schedule.energy_mwh[last], tank_levels(study, schedule)[last], schedule.p_mw[last, after.units]]
        places = slice(after.carried, after.carried + len(amounts))
        state[places] = amounts / after.amounts[places]

    def priced(self, study: Study) -> Schedule:
        """The schedule of a `study` of the stages that were taken, with the policy's prices as its marginal ones."""
        rows, schedule = np.arange(len(study.periods)), Schedule.flat(study)
        schedule.spill_mw = np.zeros(schedule.spill_mw.shape)
        schedule.fill(rows, self.schedule, rows, (*DECISIONS, *PRICES))
        prices = {name: FuelPrices(own[rows]) for name, own in zip(study.tanks, self._of_tanks.T, strict=True)}
        for (name, supply), own in zip(study.supplies.items(), self._prices[rows].T, strict=False):
            means = supply.windows.hours @ own / np.maximum(supply.windows.length_h, 1e-9)
            prices[name] = FuelPrices(means, tuple(np.zeros(len(band.windows)) for band in supply.bands))
        for k, (name, emitted) in enumerate(emissions_of(study, schedule).items(), len(study.contracts)):
            shadows = _shared_out(study.pollutants[name], self._prices[rows, k], emitted.by_window)
            prices[name] = FuelPrices(np.zeros(0), shadows)
        return replace(schedule, marginal_price=prices)


def _shared_out(pollutant: Pollutant, prices: np.ndarray, emitted: list[np.ndarray]) -> tuple[np.ndarray, ...]:
    """The caps' part of these prices, by cap and window. The longest has all that no shorter one which binds does."""
    caps, left, shadows = pollutant.caps, prices - pollutant.price, {}
    order = sorted(range(len(caps)), key=lambda n: -len(caps[n].windows))
    for n in order:
        windows, counts = caps[n].windows, (emitted[n] >= caps[n].most * (1 - 1e-6)) | (n == order[-1])
        means = windows.hours @ left / np.maximum(windows.length_h, 1e-9)
        shadows[n] = counts * means.clip(0, caps[n].excess_price)
        left = left - shadows[n] @ windows.hours / pollutant.hours
    return tuple(shadows[n] for n in range(len(caps)))
