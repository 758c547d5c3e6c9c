"""After an outage a unit holds its scheduled voltage, or else is at a reactive limit.

    U after = U before + rise - sag,    sag * (Q_max - Q) = 0,    rise * (Q - Q_min) = 0

The two products would leave a solver no interior. So each bus is held to one *mode*, by bounds, in which they are zero.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum

import numpy as np
import pyomo.environ as pyo

from ..data.study import Study
from .components import Block, Index, Relation, Variable, add_rows, entries

_MOST_MOVE_PU = 0.5  # more than any two voltage limits are apart
_VOLTAGE_WEIGHT = 5.0  # about how much reactive power moves a voltage by 1 per unit
_AT_THE_EDGE_PU = 1e-5  # what an interior-point solver leaves between a variable and a bound that binds


class Mode(Enum):
    HOLDING = 0
    RISING = 1  # with its units at their least
    SAGGING = 2  # and at their most


@dataclass
class Regulator:
    """The units that hold one bus."""

    rise: Variable
    sag: Variable
    outputs: list[Variable]
    least: np.ndarray
    most: np.ndarray
    mode: Mode = Mode.HOLDING

    def hold(self, mode: Mode) -> None:
        self.mode = mode
        self.rise.bounds, self.sag.bounds = (
            (0, _MOST_MOVE_PU * (mode is each)) for each in (Mode.RISING, Mode.SAGGING)
        )
        lows, highs = (
            self.most if mode is Mode.SAGGING else self.least,
            self.least if mode is Mode.RISING else self.most,
        )
        for output, low, high in zip(self.outputs, lows.tolist(), highs.tolist(), strict=True):
            output.bounds = low, high

    @property
    def _distances(self) -> dict[Mode, float]:
        """How far the model's values are from each mode."""
        q, rise = sum(each.value for each in self.outputs), _VOLTAGE_WEIGHT * (self.rise.value - self.sag.value)
        return {
            Mode.HOLDING: abs(rise),
            Mode.RISING: q - self.least.sum() + max(-rise, 0),
            Mode.SAGGING: self.most.sum() - q + max(rise, 0),
        }

    def settle(self) -> None:
        """Holds it to the mode that its values are nearest to."""
        distances = self._distances
        self.hold(min(distances, key=distances.__getitem__))

    def switch(self) -> bool:
        """Holds it to another mode, if its values are in that one too."""
        others = [mode for mode, far in self._distances.items() if mode is not self.mode and far < _AT_THE_EDGE_PU]
        if others:
            self.hold(others[-1])
        return bool(others)


def add_set_points(block: Block, after: Study, t: int) -> None:
    """Adds these rows to the block of the state after an outage in period t."""
    m, network = block.model(), after.network
    block.rise, block.sag = (pyo.Var(pyo.Any, dense=False, initialize=0.0) for _ in range(2))
    block.regulators = []
    ties: dict[Index, Relation] = {}
    for bus, members in _regulated(after):
        units = [network.units[g] for g in members]
        least, most = np.array([(each.q_min_mvar, each.q_max_mvar) for each in units]).T / network.base_mva
        own = Regulator(block.rise[bus], block.sag[bus], [block.q_pu[each.name, t] for each in units], least, most)
        block.regulators.append(own)
        ties[bus] = block.vm_pu[bus, t] - m.vm_pu[bus, t] - own.rise + own.sag == 0
        own.hold(Mode.HOLDING)
    for unit in (each for g, each in enumerate(network.units) if after.periods.unit_on[0, g]):
        if unit.q_per_p and unit.q_per_p[0] < unit.q_per_p[1]:
            ties[unit.name] = block.q_pu[unit.name, t] - m.q_pu[unit.name, t] == 0
    add_rows(block, "set_point", ties, "The voltage is as scheduled, but for its rise or sag")


def _regulated(after: Study) -> Iterator[tuple[int, list[int]]]:
    """A bus of each node whose voltage may vary, with the running units that hold it."""
    network, by_node = after.network, dict[int, list[int]]()
    for g in np.flatnonzero(after.periods.unit_on[0] & network.of_units("regulates")).tolist():
        by_node.setdefault(int(after.topology.node[0, network.unit_bus[g]]), []).append(g)
    for members in by_node.values():
        i = network.unit_bus[members[0]]
        if network.buses.vm_min_pu[i] < network.buses.vm_max_pu[i]:
            yield int(network.buses.number[i]), members


def regulators_of(m: Block) -> list[Regulator]:
    return [each for block in entries(m, "after_outage").values() for each in getattr(block, "regulators", ())]


def start_moves(block: Block) -> None:
    """Sets each rise and sag from the voltages in the model, and holds the modes that they show."""
    for bus, rise in entries(block, "rise").items():
        t = block.periods.first()
        change = block.vm_pu[bus, t].value - block.model().vm_pu[bus, t].value
        rise.set_value(max(change, 0.0), True)
        block.sag[bus].set_value(max(-change, 0.0), True)
    for regulator in getattr(block, "regulators", ()):
        regulator.settle()
