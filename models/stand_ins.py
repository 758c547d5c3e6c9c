"""Variables that stand in for polynomial curves, where a model must be linear or convex."""

import numpy as np
import pyomo.environ as pyo
from numpy.polynomial import polynomial as poly

from ..data.curves import Curve
from ..data.study import Study
from .components import Block, Index, Term
from .equations import polynomial
from .fuel import line_through

_FIRST_TANGENTS = 7
_FAR_MW = 1e4


class StandIns:
    """Each lies above tangents of its curve, which can be added to. One for fuel also lies below the chord.

    For a curve that is not convex, the edges of its convex hull take the tangents' place.
    """

    def __init__(self, m: Block, study: Study) -> None:
        self._m, self._study = m, study
        self._curves: dict[Index, tuple[Curve, float]] = {}  # the convex ones, each with its scale
        m.stand_in = pyo.Var(pyo.Any, dense=False, initialize=0.0, doc="A curve's value, scaled")
        m.tangents = pyo.ConstraintList()

    def __call__(self, curve: Curve, g: int, kind: str, t: int) -> Term:
        """The term for a unit's curve of `kind` "p", "q" or "fuel"."""
        m, study = self._m, self._study
        unit, periods = study.network.units[g], study.periods
        key = unit.name, kind, t
        limits = (
            (unit.q_min_mvar, unit.q_max_mvar)
            if kind == "q"
            else (periods.p_min_mw[t - 1, g], periods.p_max_mw[t - 1, g])
        )
        xs = np.linspace(max(limits[0], -_FAR_MW), min(limits[1], _FAR_MW), _FIRST_TANGENTS)
        if curve.is_straight or xs[0] == xs[-1]:
            return self._line(key, curve.coefficients[:2] if curve.is_straight else line_through(xs, curve(xs)))
        scale = float(np.abs(curve(xs)).max()) or 1.0
        if curve.is_convex(xs[0], xs[-1]):
            self._curves[key] = curve, scale
            below, above = [_tangent(curve, x) for x in xs], [line_through(xs, curve(xs))]
        else:
            below, above = _hull(curve, np.linspace(xs[0], xs[-1], 25))
        for line in below:
            m.tangents.add(self._line(key, line) / scale - m.stand_in[key] <= 0)
        for line in above if kind == "fuel" and np.isfinite(limits).all() else ():
            m.tangents.add(m.stand_in[key] - self._line(key, line) / scale <= 0)
        return scale * m.stand_in[key]

    def _output(self, key: Index) -> Term:
        name, kind, t = key
        return (self._m.q_pu if kind == "q" else self._m.p_pu)[name, t]

    def _line(self, key: Index, line: tuple[float, ...]) -> Term:
        return polynomial(line, self._output(key), self._study.network.base_mva, self._m.on[key[0], key[2]])

    def refine(self, everywhere: bool = False) -> None:
        """Add a tangent at each output in the model, where its stand-in lies below the curve or else `everywhere`."""
        m = self._m
        for key, (curve, scale) in self._curves.items():
            if (on := m.on[key[0], key[2]].value) > 1e-3:
                x = self._study.network.base_mva * self._output(key).value / on
                if everywhere or float(curve(np.array(x))) / scale - m.stand_in[key].value / on > 1e-7:
                    m.tangents.add(self._line(key, _tangent(curve, x)) / scale - m.stand_in[key] <= 0)


def _tangent(curve: Curve, x: float) -> tuple[float, float]:
    slope = float(poly.polyval(x, poly.polyder(curve.coefficients)))
    return float(curve(np.array(x)) - slope * x), slope


def _hull(curve: Curve, xs: np.ndarray) -> tuple[list[tuple[float, float]], list[tuple[float, float]]]:
    """The lines below the curve at these points, and those above it."""
    from scipy.spatial import ConvexHull, QhullError  # here, as it is slow to import and seldom needed

    try:
        edges = ConvexHull(np.c_[xs, curve(xs)]).equations.tolist()
    except QhullError:  # it is as good as straight
        return [line_through(xs, curve(xs))], [line_through(xs, curve(xs))]
    lines = [(b > 0, (-c / b, -a / b)) for a, b, c in edges]
    return [line for is_above, line in lines if not is_above], [line for is_above, line in lines if is_above]
