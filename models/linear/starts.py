"""The starts and stops of given states, with what they cost and burn."""

import numpy as np

from ...data.cycling import amount_after
from ...data.study import Study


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
