"""Stores of energy: batteries, pumped storage and reservoirs."""

from dataclasses import dataclass
from math import inf


@dataclass(frozen=True)
class Converter:
    """Between a store and its bus. With I² = (P² + Q²) / U², it loses loss + impedance * I² of P and of Q."""

    rating_mva: float = inf
    r_pu: float = 0.0
    x_pu: float = 0.0
    loss_mw: float = 0.0
    loss_mvar: float = 0.0

    @property
    def loses_p(self) -> bool:
        return bool(self.r_pu or self.loss_mw)

    @property
    def loses_q(self) -> bool:
        return bool(self.x_pu or self.loss_mvar)


@dataclass(frozen=True)
class Store:
    """What makes a unit a store. The unit's output is positive while it discharges."""

    charge_mw: float
    discharge_mw: float
    max_mwh: float  # in any period, like the least and the release. The periods have their own
    initial_mwh: float
    final_mwh: float  # the least at the end
    min_mwh: float = 0.0
    charge_efficiency: float = 1.0
    discharge_efficiency: float = 1.0
    inflow_mw: float = 0.0  # unless a table gives it
    min_release_mw: float = 0.0
    converter: Converter = Converter()
    is_cyclic: bool = False  # then it begins with what it ends with, and the solver chooses that level

    @property
    def output_range_mw(self) -> tuple[float, float]:
        """A converter's losses come on top of the charge, and are taken to be less than it."""
        converter = self.converter
        drawn = self.charge_mw * (2 if converter.r_pu else 1) + max(converter.loss_mw, 0.0)
        return -drawn, self.discharge_mw - min(converter.loss_mw, 0.0)

    @property
    def power_range_mw(self) -> tuple[float, float]:
        """Within which its output and its reserves together lie."""
        rating = self.converter.rating_mva
        return -min(self.charge_mw, rating), min(self.discharge_mw, rating)

    @property
    def can_waste(self) -> bool:
        """Whether charging and discharging at once would destroy energy, or pass for a release."""
        gains = self.charge_efficiency * self.discharge_efficiency < 1 or self.min_release_mw > 0
        return self.charge_mw > 0 and self.discharge_mw > 0 and gains
