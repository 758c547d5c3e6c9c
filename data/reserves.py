"""Reserves: room that running units and stores keep, to go up or down."""

from dataclasses import dataclass
from math import inf

from .network import Unit


@dataclass(frozen=True)
class Reserve:
    name: str
    is_up: bool
    units: tuple[int, ...]  # the positions of those that may hold it, stores among them
    minutes: float | None = None
    within_ramp: bool = False  # output and reserve together obey the ramp, and the limits at a start and a stop
    sustain_h: float = 1.0  # for how long a store must be able to keep it up

    def most_mw(self, unit: Unit) -> float:
        """What the unit's ramp lets it hold."""
        if self.minutes is None:
            return inf
        return (unit.ramp_up_mw_per_h if self.is_up else unit.ramp_down_mw_per_h) * self.minutes / 60
