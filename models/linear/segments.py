"""The units' curves as straight segments."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...data.curves import Curve
from ...data.network import NO_CURVE, Unit
from ...data.scales import usual_price
from ...data.study import Study

Amount = Literal["output", "cost", "fuel", "drain", "discharge"]  # per hour. A drain is the energy that a store loses

_CHORDS = 12  # for a curve that bends: a parabola is then met within 1/144 of its sag


@dataclass(frozen=True)
class Segments:
    """All units' segments, in order. A unit's first and last go on without end.

    The output in a segment counts from its point that is nearest to 0 MW. So a unit's output is the sum of its
    segments', and an amount is its value at 0 MW and each segment's output times its slope.
    """

    unit: np.ndarray
    begins: np.ndarray
    ends: np.ndarray
    slopes: dict[Amount, np.ndarray]
    at_zero: dict[Amount, np.ndarray]  # by unit
    price: float  # a usual one, of a MWh

    @classmethod
    def of(cls, study: Study) -> "Segments":
        periods, far = study.periods, 2 * np.abs(study.periods.load_mw).sum(axis=1).max() + 1
        lows = np.where(periods.unit_on, periods.p_min_mw, np.inf).min(axis=0).clip(-far, far)
        highs = np.maximum(np.where(periods.unit_on, periods.p_max_mw, -np.inf).max(axis=0).clip(-far, far), lows)
        parts = list(map(_straightened, study.network.units, lows.tolist(), highs.tolist()))
        corners = [each for each, _, _ in parts]
        return cls(
            np.repeat(np.arange(len(parts)), [len(each) + 1 for each in corners]),
            np.concatenate([np.r_[-np.inf, each] for each in corners]),
            np.concatenate([np.r_[each, np.inf] for each in corners]),
            {kind: np.concatenate([slopes[kind] for _, slopes, _ in parts]) for kind in parts[0][1]},
            {kind: np.array([at_zero[kind] for _, _, at_zero in parts]) for kind in parts[0][2]},
            usual_price(study) or 1.0,
        )

    @property
    def rank(self) -> np.ndarray:
        """Each segment's place among those of its unit."""
        return np.arange(len(self.unit)) - np.searchsorted(self.unit, self.unit)

    def filled(self, p_mw: np.ndarray) -> np.ndarray:
        """Each segment's output at these outputs of the units, which are on the last axis."""
        return np.clip(p_mw[..., self.unit], self.begins, self.ends) - np.clip(0.0, self.begins, self.ends)

    def amount(self, kind: Amount, p_mw: np.ndarray) -> np.ndarray:
        """The amount of each unit while it runs at these outputs."""
        firsts = np.flatnonzero(self.rank == 0)
        return self.at_zero[kind] + np.add.reduceat(self.filled(p_mw) * self.slopes[kind], firsts, axis=-1)


def _straightened(
    unit: Unit, low: float, high: float
) -> tuple[np.ndarray, dict[Amount, np.ndarray], dict[Amount, float]]:
    """A unit's corners, and each amount's slopes and its value at 0 MW."""
    curves: dict[Amount, Curve] = {"output": Curve((0.0, 1.0)), "cost": unit.cost or NO_CURVE, "drain": _drain(unit)}
    idle = -unit.store.converter.loss_mw if unit.store else 0.0
    is_counted = unit.store and unit.store.min_release_mw
    curves["discharge"] = Curve(points=((idle - 1, 0.0), (idle, 0.0), (idle + 1, 1.0))) if is_counted else NO_CURVE
    curves["fuel"] = unit.fuel if unit.contracts else NO_CURVE
    inner = [x for curve in curves.values() for x, _ in curve.points[1:-1]]
    ends = [min([low, *np.subtract(inner, 1.0)]), max([high, low + 1.0, *np.add(inner, 1.0)])]
    if not all(curve.points or curve.is_straight for curve in curves.values()):
        inner, ends = [x for x in inner if low < x < high], [low, max(high, low + 1e-3)]
        inner += np.linspace(*ends, _CHORDS + 1)[1:-1].tolist()  # type: ignore[call-overload]
    xs = np.unique([*ends, *inner])
    values = {kind: curve(xs) for kind, curve in curves.items()}
    slopes = {kind: np.diff(ys) / np.diff(xs) for kind, ys in values.items()}
    j = int(np.searchsorted(xs[1:-1], 0.0))
    return xs[1:-1], slopes, {kind: float(ys[j] - slopes[kind][j] * xs[j]) for kind, ys in values.items()}


def _drain(unit: Unit) -> Curve:
    if (store := unit.store) is None:
        return NO_CURVE
    idle = -store.converter.loss_mw
    return Curve(points=((idle - 1, -store.charge_efficiency), (idle, 0.0), (idle + 1, 1 / store.discharge_efficiency)))
