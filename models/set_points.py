"""After an outage a unit holds its scheduled voltage, or else is at a reactive limit.

U after = U before + rise - sag,    sag * (Q_max - Q) <= slack,    rise * (Q - Q_min) <= slack

With no slack that is exact, but leaves a solver no interior. So the products are first brought down with some slack,
and then each bus is held to the one of its three modes that it has come to.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo

from ..data.study import Study
from .components import Block, Index, Relation, Term, Variable, add_rows, entries, total

_MOST_MOVE_PU = 0.5  # more than any two voltage limits are apart
_VOLTAGE_WEIGHT = 5.0  # about how much reactive power moves a voltage by 1 per unit


@dataclass(frozen=True)
class Regulator:
    """The units that hold one bus."""

    rise: Variable
    sag: Variable
    outputs: list[Variable]
    least: np.ndarray
    most: np.ndarray

    def free(self) -> None:
        for move, limits in ((self.rise, self.least), (self.sag, self.most)):
            move.bounds = 0, _MOST_MOVE_PU if np.isfinite(limits).all() else 0
        for output, low, high in zip(self.outputs, self.least.tolist(), self.most.tolist(), strict=True):
            output.bounds = low, high

    def settle(self, holds: bool) -> None:
        self.free()
        q, change = sum(each.value for each in self.outputs), self.rise.value - self.sag.value
        for move, limits, moved in ((self.rise, self.least, change), (self.sag, self.most, -change)):
            if holds or _VOLTAGE_WEIGHT * moved <= abs(q - limits.sum()):
                move.upper = 0
                continue
            for output, limit in zip(self.outputs, limits.tolist(), strict=True):
                output.bounds = limit, limit


def add_set_points(block: Block, after: Study, t: int) -> None:
    """Adds these rows to the block of the state after an outage in period t."""
    m, network = block.model(), after.network
    block.rise, block.sag = (pyo.Var(pyo.Any, dense=False, initialize=0.0) for _ in range(2))
    block.slack = pyo.Param(mutable=True, initialize=0.0)
    block.regulators = []
    ties: dict[Index, Relation] = {}
    modes: dict[Index, Relation] = {}
    for bus, members in _regulated(after):
        units = [network.units[g] for g in members]
        least, most = np.array([(each.q_min_mvar, each.q_max_mvar) for each in units]).T / network.base_mva
        own = Regulator(block.rise[bus], block.sag[bus], [block.q_pu[each.name, t] for each in units], least, most)
        block.regulators.append(own)
        ties[bus] = block.vm_pu[bus, t] - m.vm_pu[bus, t] - own.rise + own.sag == 0
        for name, move, limit in (("rise", own.rise, float(least.sum())), ("sag", own.sag, float(most.sum()))):
            if np.isfinite(limit):
                room = (total(own.outputs) - limit) * (1 if name == "rise" else -1)
                modes[bus, name] = _VOLTAGE_WEIGHT * move * room <= block.slack
        own.free()
    for unit in (each for g, each in enumerate(network.units) if after.periods.unit_on[0, g]):
        if unit.q_per_p and unit.q_per_p[0] < unit.q_per_p[1]:
            ties[unit.name] = block.q_pu[unit.name, t] - m.q_pu[unit.name, t] == 0
    add_rows(block, "set_point", ties, "The voltage is as scheduled, but for its rise or sag")
    add_rows(block, "at_reactive_limit", modes, "It moves only at a reactive limit")


def _regulated(after: Study) -> Iterator[tuple[int, list[int]]]:
    """A bus of each node whose voltage may vary, with the running units that hold it."""
    network, by_node = after.network, dict[int, list[int]]()
    for g in np.flatnonzero(after.periods.unit_on[0] & network.of_units("regulates")).tolist():
        by_node.setdefault(int(after.topology.node[0, network.unit_bus[g]]), []).append(g)
    for members in by_node.values():
        i = network.unit_bus[members[0]]
        if network.buses.vm_min_pu[i] < network.buses.vm_max_pu[i]:
            yield int(network.buses.number[i]), members


def blocks_with_set_points(m: Block) -> list[Block]:
    return [each for each in entries(m, "after_outage").values() if hasattr(each, "regulators")]


def mixing_of_modes(blocks: list[Block]) -> list[Term]:
    """A term for each bus, which is zero where it is in one mode, and else above."""
    return [row.body for block in blocks for row in entries(block, "at_reactive_limit").values()]


def loosen_modes(blocks: list[Block], slack: float) -> None:
    for block in blocks:
        block.slack = slack
        for regulator in block.regulators:
            regulator.free()


def settle_modes(blocks: list[Block], all_hold: bool = False) -> None:
    """Holds each bus to the mode that the model's values are nearest to, or with `all_hold` to its voltage."""
    for block in blocks:
        block.slack = 1.0
        for regulator in block.regulators:
            regulator.settle(all_hold)


def start_moves(block: Block) -> None:
    """Sets each rise and sag from the voltages in the model."""
    for bus, rise in entries(block, "rise").items():
        t = block.periods.first()
        change = block.vm_pu[bus, t].value - block.model().vm_pu[bus, t].value
        rise.set_value(max(change, 0.0), True)
        block.sag[bus].set_value(max(-change, 0.0), True)
