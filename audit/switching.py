"""When a unit starts and stops, read from its states alone, and what that costs."""

from dataclasses import dataclass

import numpy as np

from ..data.cycling import Steps, amount_after
from ..data.study import Study


@dataclass(frozen=True)
class Switches:
    """One entry a period in each array."""

    starts: np.ndarray
    stops: np.ndarray  # it is off in this period, and was on before it
    lasted_h: np.ndarray  # at a start or a stop: how long the state before it had lasted
    charged_h: list[float]  # one a start: the time off that sets its cost

    def at_starts(self, steps: Steps) -> np.ndarray:
        amounts = np.zeros(len(self.starts))
        amounts[self.starts] = [amount_after(steps, hours) for hours in self.charged_h]
        return amounts


def switches_of(study: Study, on: np.ndarray, g: int) -> Switches:
    cycling, now = study.network.units[g].cycling, on[:, g]
    before = np.r_[now[0] if cycling.was_on is None else cycling.was_on, now[:-1]]
    begins, changes = study.periods.begins_h, np.flatnonzero(now != before)
    lasted = np.zeros(len(now))
    lasted[changes] = np.diff(begins[changes], prepend=-cycling.was_so_for_h)
    starts = now & ~before
    charged = list(map(cycling.hours_charged, lasted[starts].tolist(), begins[starts].tolist()))
    return Switches(starts, before & ~now, lasted, charged)


def switching_costs(study: Study, on: np.ndarray) -> np.ndarray:
    """By period and unit, without the fuel of a start."""
    costs = np.zeros(on.shape)
    for g, unit in enumerate(study.network.units):
        if unit.cycling:
            switches = switches_of(study, on, g)
            costs[:, g] = switches.at_starts(unit.cycling.start_cost) + unit.cycling.stop_cost * switches.stops
    return costs
