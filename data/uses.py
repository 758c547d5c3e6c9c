"""What the units use, and the resources keep account of."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .curves import Curve

_USUAL_MW = 100.0  # for a curve that has no last point


@dataclass(frozen=True, eq=False)
class Use:
    """Such as the fuel of a pool of units."""

    name: str
    curves: Mapping[int, Curve]  # by the position of each unit that has any: the amount per hour, against MW
    price: float = 0.0  # the least that the study itself puts on it, as a mean over the periods
    is_fuel: bool = False  # then a start uses it too

    @property
    def size(self) -> float:
        """For scaling: about what is used in an hour."""
        return sum(map(usual_amount, self.curves.values())) or 1.0

    @property
    def per_mwh(self) -> float:
        return self.size / (sum(abs(_usual_output(each)) for each in self.curves.values()) or 1.0)


def usual_amount(curve: Curve) -> float:
    return abs(float(curve(np.array(_usual_output(curve)))))


def _usual_output(curve: Curve) -> float:
    return curve.points[-1][0] if curve.points else _USUAL_MW
