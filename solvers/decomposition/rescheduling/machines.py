"""Units and stores as machines: some states, and the arcs on which they may go from one to the next in each period."""

from typing import NamedTuple

import numpy as np

from ....data.periods import SLIVER_H
from ....data.study import Study
from . import paths

_STEPS = 3  # into which a store's power is divided
_CORRIDOR = 4  # steps on either side of its level


class Machine(NamedTuple):
    arcs: np.ndarray  # each is the state before, the state after, and its action. A unit's action is whether it runs
    costs: np.ndarray  # by period and arc; inf where it is not allowed
    first: np.ndarray  # by state: 0 for one that it may have before the span, and else inf
    is_on: np.ndarray  # by state, as 0.0 or 1.0


def idle_machine(count: int) -> Machine:
    """One that stands for none."""
    return Machine(np.zeros((1, 3), dtype=np.int64), np.zeros((count, 1)), np.zeros(1), np.zeros(1))


def cheapest(unit: Machine, other: Machine, costs: np.ndarray, below: float) -> tuple[float, np.ndarray | None]:
    """The least cost of two machines, and their actions by period if that is `below` a value.

    `costs` are by period, by the other's action, and by whether the unit runs.
    """
    values, half = np.full((2, len(costs) + 1, len(other.first), len(unit.first)), np.inf)
    values[0] = other.first[:, None] + unit.first
    given = values, half, costs, unit.is_on, unit.arcs, unit.costs, other.arcs, other.costs
    paths.fill_values(*given)
    last = divmod(int(values[-1].argmin()), len(unit.first))
    if not values[-1][last] < below:
        return values[-1][last], None
    paths.trace_back(actions := np.zeros((2, len(costs)), dtype=np.int64), *last, *given)
    return values[-1][last], actions


def switching_cost(unit: Machine, on: np.ndarray) -> float:
    """What these states cost in starts and stops, or inf if they are not allowed."""
    held = unit._replace(costs=np.where(unit.arcs[:, 2] == on[:, None], unit.costs, np.inf))
    return cheapest(held, idle_machine(len(on)), np.zeros((len(on), 1, 2)), -np.inf)[0]


def unit_machine(study: Study, g: int, is_exact: bool) -> Machine:
    """The states are being on for 1, 2, ... periods, then being off likewise, and last any state from before the span.

    Unless it `is_exact`, it forgets how long a stop has lasted once that may end. A pair then has far fewer states.
    """
    unit, periods = study.network.units[g], study.periods
    cycling, begins, t = unit.cycling, periods.begins_h, np.arange(len(periods))
    cold_h = max(cycling.min_down_h, cycling.step_hours[-1] * is_exact)
    up, down = (
        int((t + 2 - np.searchsorted(begins, begins + periods.hours - hours + SLIVER_H)).max().clip(1, len(t)))
        for hours in (cycling.min_up_h, cold_h)
    )
    is_on, ages = np.arange(up + down) < up, np.r_[np.arange(up), np.arange(down)] + 1
    stays = np.arange(up + down) + (ages < np.where(is_on, up, down))
    lasted = begins[:, None] - begins[(t[:, None] - ages).clip(0)]
    lasted[:, [up - 1, -1]] = cycling.min_up_h, cold_h
    is_first = np.zeros(up + down, dtype=bool)
    if cycling.was_on is not None and cycling.was_so_for_h < (cycling.min_up_h if cycling.was_on else cold_h):
        is_on, stays, is_first = np.r_[is_on, cycling.was_on], np.r_[stays, up + down], np.r_[is_first, True]
        lasted = np.c_[lasted, begins + cycling.was_so_for_h]
    else:
        is_first[[up - 1, -1]] = cycling.was_on is not False, not cycling.was_on
    states = np.arange(len(is_on))
    arcs = np.r_[np.c_[states, stays, is_on], np.c_[states, up * is_on, ~is_on]]
    costs = np.c_[
        np.zeros(lasted.shape), np.where(is_on, _stop_costs(study, g, lasted), _start_costs(study, g, lasted))
    ]
    is_allowed = np.c_[~periods.unit_on[:, g] | periods.unit_auto[:, g], periods.unit_on[:, g]]
    costs = np.where(is_allowed[:, arcs[:, 2]], costs, np.inf)
    is_used = np.isfinite(costs).any(axis=0)
    return Machine(
        arcs[is_used].astype(np.int64),
        np.ascontiguousarray(costs[:, is_used]),
        np.where(is_first, 0.0, np.inf),
        1.0 * is_on,
    )


def _start_costs(study: Study, g: int, lasted: np.ndarray) -> np.ndarray:
    unit, costs = study.network.units[g], np.zeros(lasted.shape)
    fuel_price = study.fuel_prices(unit.contracts[0])[:, None] if unit.contracts else 0.0
    for steps, price in ((unit.cycling.start_cost, 1.0), (unit.cycling.start_fuel, fuel_price)):
        hours, amounts = np.array(steps or [(0.0, 0.0)]).T
        costs += price * amounts[(np.searchsorted(hours, lasted + SLIVER_H) - 1).clip(0)]
    may_start = (lasted > unit.cycling.min_down_h - SLIVER_H) & (
        study.periods.p_min_mw[:, [g]] <= unit.cycling.start_max_mw
    )
    return np.where(may_start, costs, np.inf)


def _stop_costs(study: Study, g: int, lasted: np.ndarray) -> np.ndarray:
    unit, periods = study.network.units[g], study.periods
    is_low_enough = np.r_[unit.p_initial_mw or 0.0, periods.p_min_mw[:-1, g]] <= study.stop_limits_mw(g)
    may_stop = ((lasted > unit.cycling.min_up_h - SLIVER_H) | (periods.outage[:, [g]] > 0)) & is_low_enough[:, None]
    return np.where(may_stop, unit.cycling.stop_cost, np.inf)


def store_machine(
    study: Study, s: int, limits_mw: np.ndarray, p_mw: np.ndarray, energy_mwh: np.ndarray
) -> tuple[Machine, np.ndarray, np.ndarray]:
    """A store in a corridor round its levels (Heidari, Chow, Kokotović and Meredith, 1971), to which it returns.

    It comes with what each action adds to its output, by period, and with what each adds to its energy.
    """
    store, periods, hours = list(study.network.stores.values())[s], study.periods, study.periods.hours
    step = min(max(store.discharge_mw, store.charge_mw) * np.median(hours), store.max_mwh - store.min_mwh) / _STEPS
    gains, offsets = step * np.arange(-_STEPS, _STEPS + 1), step * np.arange(-_CORRIDOR, _CORRIDOR + 1)
    own = p_mw[:, None] + store.converter.loss_mw
    drains = np.where(own > 0, own / store.discharge_efficiency, own * store.charge_efficiency) - gains / hours[:, None]
    changes = np.where(drains > 0, drains * store.discharge_efficiency, drains / store.charge_efficiency) - own
    outputs, levels = p_mw[:, None] + changes, energy_mwh[:, None] + offsets
    can_act = np.isclose(outputs, outputs.clip(*limits_mw[..., None]))
    least = periods.min_release_mw[:, [s]]
    can_act = can_act & ((least == 0) | (outputs >= np.minimum(own, least))) | (gains == 0)
    has_room = np.isclose(levels, levels.clip(periods.min_mwh[:, [s]], periods.max_mwh[:, [s]]))
    has_room[-1], has_room[:, _CORRIDOR] = False, True
    before, after = np.nonzero(np.abs(np.subtract.outer(*[np.arange(len(offsets))] * 2)) <= _STEPS)
    arcs = np.c_[before, after, after - before + _STEPS].astype(np.int64)
    costs = np.ascontiguousarray(np.where(can_act[:, arcs[:, 2]] & has_room[:, after], 0.0, np.inf))
    return (
        Machine(arcs, costs, np.where(np.arange(len(offsets)) == _CORRIDOR, 0.0, np.inf), 0 * offsets),
        changes,
        gains,
    )
