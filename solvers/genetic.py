"""The genetic baseline: pymoo's real-coded algorithm, with repair and an AC power flow for each candidate."""

from typing import Any

import numpy as np

from ..data.errors import require
from ..data.study import Study
from ..results.limits import linking_limits, period_limits, worst_by_period
from ..results.powerflow import power_flow
from ..results.schedule import Schedule, by_island, fuel_costs, fuel_per_hour, running_cost
from .diagnosis import ranked
from .run import Attempt, Run
from .start import output_ranges, starting_point

POPULATION = 60
GENERATIONS = 400
_STALL_GENERATIONS = 60  # it ends early once this many have gained less than 1e-5
_MAX_FLOWS = 6  # a candidate


def solve_genetically(run: Run) -> Attempt:
    require("pymoo", "genetic", "The method genetic")
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import Problem
    from pymoo.core.termination import NoTermination
    from pymoo.operators.crossover.sbx import SBX
    from pymoo.operators.mutation.pm import PM

    genome = _Genome(run.study)
    size, random = len(genome.low), np.random.default_rng(run.seed)
    centre = genome.encode(starting_point(run.study), 1)
    first = np.clip(centre + random.normal(size=(POPULATION, size)) * np.linspace(0, 0.3, POPULATION)[:, None], 0, 1)
    algorithm = GA(POPULATION, first, crossover=SBX(eta=10), mutation=PM(eta=30), eliminate_duplicates=False)
    algorithm.setup(Problem(max(size, 1), 1, 1, xl=0.0, xu=1.0), termination=NoTermination(), seed=run.seed)

    best: tuple[tuple[float, float], Schedule] | None = None
    periods = np.arange(len(run.study.periods))
    for generation in range(1, GENERATIONS + 1 if size else 2):
        run.budget.check()
        offspring: Any = algorithm.ask() if size else None
        schedules, cost, violation = genome.develop(offspring.get("X") if size else first)
        excess = np.maximum(violation - run.tolerance / 2, 0)
        if size:
            offspring.set("X", genome.encode(schedules, len(cost)), "F", cost[:, None], "G", excess[:, None])
            offspring.set("H", np.zeros((len(cost), 0)))
            algorithm.tell(offspring)
        j = np.lexsort([cost, excess])[0]
        if not best or (excess[j], cost[j]) < best[0]:
            best = (excess[j], cost[j]), schedules.select(j * len(periods) + periods)
            run.offer(best[1])
        run.trace.append({"generation": generation, "cost": float(best[0][1]), "violation": float(best[0][0])})
        run.budget.stage(
            f"Generation {generation} of {GENERATIONS}: cost {best[0][1]:,.7g}, violation {best[0][0]:.0e}"
        )
        then = run.trace[-_STALL_GENERATIONS] if generation > _STALL_GENERATIONS else None
        if then and not then["violation"] and then["cost"] - best[0][1] < 1e-5 * abs(best[0][1]):
            break
    assert best
    return Attempt(best[1], False, "a genetic search cannot tell", None, ranked(run.audit(best[1]).violations))


class _Genome:
    """The genes are each period's outputs, unit voltages and taps, as shares of their ranges.

    A population is handled as one long study, in which each candidate has its own copy of the periods.
    """

    def __init__(self, study: Study) -> None:
        network, buses, count = study.network, study.network.buses, len(study.periods)
        self.study, self._copies = study, {}  # type: Study, dict[int, Study]
        regulated = network.at_buses(study.periods.unit_on) > 0
        ranges = {
            "p_mw": output_ranges(study),
            "vm_pu": (np.where(regulated, buses.vm_min_pu, 0), np.where(regulated, np.minimum(buses.vm_max_pu, 2), 0)),
            "tap": (np.tile(network.branches.tap_min, (count, 1)), np.tile(network.branches.tap_max, (count, 1))),
        }
        self.free = {name: low < high for name, (low, high) in ranges.items()}
        self.low, self.high = (
            np.concatenate([ranges[name][side][free] for name, free in self.free.items()]) for side in (0, 1)
        )

    def encode(self, schedules: Schedule, count: int) -> np.ndarray:
        values = [getattr(schedules, name).reshape(count, *free.shape)[:, free] for name, free in self.free.items()]
        return np.clip((np.hstack(values) - self.low) / (self.high - self.low), 0, 1)

    def develop(self, genes: np.ndarray) -> tuple[Schedule, np.ndarray, np.ndarray]:
        """The repaired schedules, with each candidate's cost and violation."""
        study, count = self.study, len(genes)
        if count not in self._copies:
            self._copies[count] = study.select(np.tile(np.arange(len(study.periods)), count))
        copies = self._copies[count]
        point, values = Schedule.flat(copies), self.low + genes * (self.high - self.low)
        low, high = output_ranges(copies)
        point.p_mw = low.copy()
        for name, free in self.free.items():
            getattr(point, name)[np.tile(free, (count, 1))] = values[:, : free.sum()].ravel()
            values = values[:, free.sum() :]

        at_buses = copies.network.at_buses
        load = by_island(copies, copies.periods.load_mw)  # a total that could be load plus losses is left alone
        supply = np.clip(by_island(copies, at_buses(point.p_mw)), load, load + 0.1 * np.abs(load) * study.has_network)
        for flow in range(_MAX_FLOWS):  # repair, find the true losses, and repair again while that moves anything
            repaired = self._repair(copies, point.p_mw, supply, low, high)
            if flow and np.abs(repaired - point.p_mw).max() < 1e-6:
                break
            point.p_mw = repaired
            if study.has_network:
                point = power_flow(copies, point, reactive_limits=True)[0]
                supply = by_island(copies, at_buses(point.p_mw))

        by_candidate = point.p_mw.reshape(count, len(study.periods), -1)
        violation = worst_by_period(period_limits(copies, point)).reshape(count, -1)
        violation = violation.max(axis=1) + np.where(violation > 1e-6, violation, 0).sum(axis=1)
        violation += [
            max((each.excess.max(initial=0) for each in linking_limits(study, p)), default=0) for p in by_candidate
        ]
        fuel = fuel_costs(study, self._burned(copies, point.p_mw)).sum(axis=1)
        return point, running_cost(copies, point).reshape(count, -1).sum(axis=1) + fuel, np.minimum(violation, 1e9)

    def _burned(self, copies: Study, p: np.ndarray) -> np.ndarray:
        """By candidate and contract."""
        periods = len(self.study.periods)
        return self.study.periods.hours @ fuel_per_hour(copies, p).reshape(len(p) // periods, periods, -1)

    def _repair(
        self, copies: Study, p: np.ndarray, supply: np.ndarray, low: np.ndarray, high: np.ndarray
    ) -> np.ndarray:
        """Bring outputs within limits, ramps and zones, each burn to its contract, and each island to its supply."""
        study, units, periods = self.study, self.study.network.units, len(self.study.periods)
        p, held = np.clip(p, low, high), study.network.of_units("is_dc_terminal").copy()
        for line in study.network.dc_lines:
            p[:, line.end] = -(1 - line.loss_share) * p[:, line.start] - line.loss_mw
        for g, unit in enumerate(units):
            for t, most in enumerate(study.ramp_limits_mw(g)) if unit.ramp_mw_per_h is not None else ():
                before = p[t - 1 :: periods, g] if t else unit.p_initial_mw or 0.0
                p[t::periods, g] = np.clip(p[t::periods, g], before - most, before + most)
            for a, b in unit.prohibited_mw:
                inside = (a < p[:, g]) & (p[:, g] < b) & copies.periods.unit_on[:, g]
                p[inside, g] = np.where(p[inside, g] < (a + b) / 2, a, b)
        for k, (name, terms) in enumerate(study.contracts.items()):
            if terms.rule == "exact" or terms.max is not None:
                own = np.isin(np.arange(len(units)), study.burners(name))
                target = (
                    terms.take if terms.rule == "exact" else np.minimum(self._burned(copies, p)[:, k], terms.max or 0)
                )
                p, held = self._burn_to(copies, k, target, p, np.where(own, low, p), np.where(own, high, p)), held | own
        at, at_buses = study.network.unit_bus, study.network.at_buses
        for movable in (~held, ~study.network.of_units("is_dc_terminal")):
            lack = (supply - by_island(copies, at_buses(p)))[:, at]
            room = np.where(lack > 0, high - p, p - low) * movable
            p = p + room * np.clip(lack / np.maximum(by_island(copies, at_buses(room))[:, at], 1e-12), -1, 1)
        return p

    def _burn_to(
        self, copies: Study, k: int, target: Any, p: np.ndarray, low: np.ndarray, high: np.ndarray
    ) -> np.ndarray:
        """Move a contract's units towards their limits, all by one share, found by Newton's method."""
        periods = len(self.study.periods)
        for _ in range(4):
            burned = self._burned(copies, p)[:, k]
            way = np.where(np.repeat(target > burned, periods)[:, None], high, low) - p
            slope = (self._burned(copies, p + 1e-6 * way)[:, k] - burned) / 1e-6
            share = np.clip((target - burned) / np.where(slope == 0, np.inf, slope), 0, 1)
            p = p + np.repeat(share, periods)[:, None] * way
        return p
