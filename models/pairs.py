"""The product of two voltages in the cone relaxation, and what holds it to its factors."""

from dataclasses import dataclass, field

import numpy as np

from .components import Component, Variable

Range = tuple[float, float]
BusPeriod = tuple[int, int]


@dataclass
class Pair:
    """Two voltages whose product is wr + j wi. Parallel branches share one, unless a tap or a shift varies."""

    near: Variable  # its squared magnitude, like the next
    far: Variable
    wr: Variable
    wi: Variable
    near_range: Range  # of the magnitude
    far_range: Range
    ends: tuple[BusPeriod, BusPeriod] | None  # whose angles differ by the product's; None behind a shift that varies
    angle_low: float = -np.inf
    angle_high: float = np.inf
    branches: list[tuple[int, int]] = field(default_factory=list)  # positions, with -1 for one that runs from `far`


def relate(cuts: Component, pair: Pair) -> None:
    """The cone wr² + wi² <= w_near w_far; and, where the angle is held within ±90°, the cuts that follow from that."""
    wr, wi = pair.wr, pair.wi
    cuts.add((wr**2 + wi**2) / pair.far - pair.near <= 0)
    (near_low, near_high), (far_low, far_high) = pair.near_range, pair.far_range
    least, most, low, high = near_low * far_low, near_high * far_high, pair.angle_low, pair.angle_high
    if not -np.pi / 2 < low <= high < np.pi / 2:
        wr.bounds = wi.bounds = -most, most
        return
    for variable, wave in ((wr, np.cos), (wi, np.sin)):
        corners = np.outer([least, most], wave([low, high, np.clip(0, low, high)]))
        variable.bounds = float(corners.min()), float(corners.max())
    cuts.add(wi - float(np.tan(high)) * wr <= 0)
    cuts.add(float(np.tan(low)) * wr - wi <= 0)
    middle, narrow = (low + high) / 2, float(np.cos((high - low) / 2))
    near_sum, far_sum = near_low + near_high, far_low + far_high
    along = near_sum * far_sum * (float(np.cos(middle)) * wr + float(np.sin(middle)) * wi)
    for u, v, spread in ((near_high, far_high, least - most), (near_low, far_low, most - least)):  # the lifted cuts
        cuts.add(along - narrow * (v * far_sum * pair.near + u * near_sum * pair.far) >= narrow * u * v * spread)
