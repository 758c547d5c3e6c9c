"""Reserves: room that running units keep, to go up or down."""

from dataclasses import dataclass

import numpy as np

from .network import Unit


@dataclass(frozen=True)
class Reserve:
    name: str
    is_up: bool
    units: tuple[int, ...]  # the positions of those that may hold it
    minutes: float | None = None

    def most_mw(self, unit: Unit) -> float:
        """What the unit's ramp lets it hold."""
        if self.minutes is None or unit.ramp_mw_per_h is None:
            return np.inf
        return unit.ramp_mw_per_h * self.minutes / 60
