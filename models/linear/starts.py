"""Starts and stops: those of given states, with what they cost and burn, and those of open states, as columns."""

import numpy as np

from ...data.cycling import amount_after
from ...data.periods import SLIVER_H
from ...data.study import Study
from .outputs import Outputs
from .tableau import ABSENT, Tableau


class Starts:
    """The arrays are by period and unit. A unit stops in the first period that it is off."""

    def __init__(self, study: Study, on: np.ndarray) -> None:
        cyclings, begins = [unit.cycling for unit in study.network.units], study.periods.begins_h.tolist()
        before = np.r_[
            [[now if each.was_on is None else each.was_on for each, now in zip(cyclings, on[0], strict=True)]], on[:-1]
        ]
        self.starts, self.stops = on & ~before, before & ~on
        self.cost, self.fuel = (
            self.stops * np.array([each.stop_cost for each in cyclings], dtype=float),
            np.zeros(on.shape),
        )
        stopped_h = [-each.was_so_for_h for each in cyclings]
        for t, g in np.argwhere(on != before).tolist():
            if self.starts[t, g]:
                off_h = cyclings[g].hours_charged(begins[t] - stopped_h[g], begins[t])
                self.cost[t, g], self.fuel[t, g] = (
                    amount_after(each, off_h) for each in (cyclings[g].start_cost, cyclings[g].start_fuel)
                )
            stopped_h[g] = begins[t]


def add_open_starts(tableau: Tableau, study: Study, outputs: Outputs, is_free: np.ndarray) -> np.ndarray:
    """A column for each state of the units with open ones, whose starts cost what the cheapest kind does.

    Minimum times hold within the stretches in which a state `is_free`, in the form of Rajan and Takriti (2005).
    """
    periods, has_open = study.periods, outputs.is_open.any(axis=0)
    states = tableau.columns(0.0, 1.0, where=np.broadcast_to(has_open, is_free.shape))
    ties, every = tableau.rows(0.0, 0.0, states != ABSENT), np.arange(len(periods))
    tableau.add(ties, states, -1.0)
    outputs.add_states(ties, 1.0)
    for g, cycling in ((g, unit.cycling) for g, unit in enumerate(study.network.units) if has_open[g] and unit.cycling):
        may_change, cheapest = (
            (every > 0) | (cycling.was_on is not None),
            min((x for _, x in cycling.start_cost), default=0),
        )
        starts, stops = (tableau.columns(0, 1, periods.discount * x, may_change) for x in (cheapest, cycling.stop_cost))
        before = (every == 0) * float(bool(cycling.was_on))
        changes = tableau.rows(before, before, may_change)
        tableau.add(changes, [states[:, g], np.r_[ABSENT, states[:-1, g]], starts, stops], np.c_[[1, -1, -1, 1]])
        free_since = np.maximum.accumulate(np.where(is_free[:, g], 0, every + 2))
        for events, least_h, sign in ((starts, cycling.min_up_h, -1), (stops, cycling.min_down_h, 1)):
            firsts = np.searchsorted(periods.begins_h, periods.begins_h - least_h + SLIVER_H).clip(free_since)
            rows = tableau.rows(-np.inf, max(sign, 0), firsts < every)
            tableau.add(rows, states[:, g], sign)
            for lag in range((every - firsts).max() + 1):
                tableau.add(rows, np.where(every - lag >= firsts, events[every - lag], ABSENT))
    return states[states != ABSENT]
