"""What the units use, and the resources keep account of."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from .curves import Curve

_USUAL_MW = 100.0  # for a curve that has no last point


@dataclass(frozen=True, eq=False)
class Use:
    """The fuel of a pool of units, say, or what units emit for their output."""

    name: str
    curves: Mapping[int, Curve]  # by the position of each unit that has any: the amount per hour, against MW
    size: float  # for scaling: about what its resource counts in an hour
    per_mwh: float  # likewise
    price: float = 0.0  # the least that the study itself puts on it, as a mean over the periods
    is_fuel: bool = False  # then a start uses it too


def use_of(name: str, curves: Mapping[int, Curve], price: float = 0.0, is_fuel: bool = False) -> Use:
    size = sum(map(usual_amount, curves.values())) or 1.0
    return Use(name, curves, size, size / (_usual_output(curves.values()) or 1.0), price, is_fuel)


def emission_use(name: str, per_mwh: Mapping[int, float], fuels: list[Use], per_fuel: list[float], price: float) -> Use:
    """Its resource also counts what the `fuels` emit."""
    curves = {g: Curve((0.0, rate)) for g, rate in per_mwh.items() if rate}
    size = sum(map(usual_amount, curves.values())) + sum(map(np.multiply, per_fuel, [use.size for use in fuels]))
    of_fuels = {k: rate for k, rate in enumerate(per_fuel) if rate}
    output = _usual_output(curves.values()) + sum(_usual_output(fuels[k].curves.values()) for k in of_fuels)
    return Use(name, curves, float(size) or 1.0, float(size / output) if size else 1.0, price)


def usual_amount(curve: Curve, most_mw: float = np.inf) -> float:
    output = _usual_output([curve])
    return abs(float(curve(np.array(most_mw if 0 < most_mw < output and not curve.points else output))))


def _usual_output(curves: Iterable[Curve]) -> float:
    return sum(curve.points[-1][0] if curve.points else _USUAL_MW for curve in curves)
