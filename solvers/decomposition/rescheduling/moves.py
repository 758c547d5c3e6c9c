"""The moves of the search: one unit, two units, or a unit and a store, rescheduled exactly with all the rest held."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import numpy as np

from ....data.study import Study
from ....models.linear.outputs import output_range
from .machines import Machine, cheapest, idle_machine, store_machine, switching_cost, unit_machine
from .paths import fill_costs
from .pool import Pool

_LEAST_GAIN = 1e-7  # of the span's cost: less is rounding
_STATES = np.arange(2.0)


class Moves:
    """Each changes the pool's states if that gains, and returns the gain. Units are counted among the pool's."""

    def __init__(self, study: Study, pool: Pool) -> None:
        self._study, self._pool, self._idle = study, pool, idle_machine(len(study.periods))
        self._exact, self._rough = (
            [unit_machine(study, g, is_exact) for g in pool.units.tolist()] for is_exact in (True, False)
        )
        self._switching: dict[tuple[int, bytes], float] = {}
        self._limits_mw = np.array(output_range(study))

    def switching(self, n: int, on: np.ndarray) -> float:
        if (key := (n, on.tobytes())) not in self._switching:
            self._switching[key] = switching_cost(self._exact[n], on)
        return self._switching[key]

    def singles(self, units: Iterable[int]) -> float:
        none = np.zeros((len(self._study.periods), 1))
        return sum(self._move([n], self._exact[n], self._idle, self._pool.of_running[n], none)[0] for n in units)

    def pairs(self, pairs: Iterable[tuple[int, int]]) -> float:
        pool, rough = self._pool, self._rough
        return sum(
            self._move([n, m], rough[n], rough[m], pool.of_running[m], _STATES - pool.states[m, :, None])[0]
            for n, m in pairs
        )

    def with_store(self, s: int, units: Iterable[int]) -> float:
        pool, g, total = self._pool, list(self._study.network.stores)[s], 0.0
        for n in units:
            machine, changes, gains = store_machine(
                self._study, s, self._limits_mw[..., g], pool.p_mw[s], pool.energy_mwh[s]
            )
            gain, actions = self._move([n], self._exact[n], machine, pool.of_output[s], changes)
            if actions is not None:
                pool.set_output(s, pool.p_mw[s] + changes[np.arange(len(actions)), actions])
                pool.energy_mwh[s] += np.cumsum(gains[actions])
            total += gain
        return total

    def _move(
        self, units: list[int], machine: Machine, other: Machine, of_other: np.ndarray, changes: np.ndarray
    ) -> tuple[float, np.ndarray | None]:
        """Moves the first unit with another machine, which may be the second. Also returns the other's actions."""
        pool, on, rows = self._pool, self._pool.states[units], np.arange(len(changes))
        fill_costs(
            costs := np.empty((*changes.shape, 2)),
            pool.levels,
            pool.count,
            pool.of_running[units[0]],
            on[0],
            of_other,
            changes,
        )
        present = costs[rows, np.abs(changes).argmin(axis=1), on[0].astype(int)].sum()
        before = present + sum(map(self.switching, units, on))
        actions = cheapest(machine, other, costs, before - _LEAST_GAIN * abs(present))[1]
        if actions is None:
            return 0.0, None
        states = 1.0 * actions[: len(units)]
        gain = before - costs[rows, actions[1], actions[0]].sum() - sum(map(self.switching, units, states))
        if gain <= _LEAST_GAIN * abs(present):
            return 0.0, None
        for n, own in zip(units, states, strict=True):
            pool.set_states(n, own)
        return gain, actions[1]

    @contextmanager
    def with_free(self, units: np.ndarray) -> Iterator[None]:
        """A context in which these units run in any share that pays, with a start for each of their shortest runs.

        A few MW that are lacking then cost what a small unit would, so the others can trade places through them.
        """
        pool, periods, change = self._pool, self._study.periods, 0.0
        for n, g in zip(units.tolist(), pool.units[units].tolist(), strict=True):
            costs, run_h = (
                self._exact[n].costs,
                np.maximum(self._study.network.units[g].cycling.min_up_h, periods.hours),
            )
            start = np.where(np.isfinite(costs), costs, 0.0).max(axis=1) * periods.hours / run_h
            free = np.minimum(pool.of_running[n] + start[:, None], 0.0) - pool.states[n, :, None] * pool.of_running[n]
            change = change + free * periods.unit_auto[:, [g]]
        pool.levels += change
        yield
        pool.levels -= change
