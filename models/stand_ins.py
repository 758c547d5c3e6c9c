"""Variables that stand in for polynomial curves, where a model must be linear.

Each lies above tangents of its curve, which a search can add to. One for fuel also lies below the chord. For a curve
that is not convex, the edges of its convex hull take the tangents' place.
"""

from functools import lru_cache

import numpy as np
import pyomo.environ as pyo
from numpy.polynomial import polynomial as poly

from ..data.curves import Curve
from ..data.study import Study
from .components import Block, Term
from .fuel import line_through
from .units import exactly

Line = tuple[float, float]  # its intercept and its slope

_MOST_TANGENTS = 7  # at first
_FIRST_ERROR = 3e-4  # of a curve's greatest value: fewer tangents do, if they come this near it
_HULL_POINTS = 25  # at which a curve is sampled, which shows every bend of a low polynomial
_FAR_MW = 1e4  # stands in for a limit that a unit lacks


def add_linear_curves(m: Block, study: Study) -> None:
    m.stand_in = pyo.Var(pyo.Any, dense=False, initialize=0.0, doc="A curve's value, scaled")
    m.tangents = pyo.ConstraintList()
    m.convex_curves = {}  # by the index of their stand-ins: each with its scale
    m.polynomial = _stand_in


def _stand_in(m: Block, curve: Curve, g: int, kind: str, t: int) -> Term:
    if curve.is_straight:
        return exactly(m, curve, g, kind, t)
    unit, periods = m.study.network.units[g], m.study.periods
    limits = periods.p_min_mw[t - 1, g], periods.p_max_mw[t - 1, g]
    limits = (unit.q_min_mvar, unit.q_max_mvar) if kind == "q" else limits
    low, high = max(float(limits[0]), -_FAR_MW), min(float(limits[1]), _FAR_MW)
    if low == high:
        return exactly(m, Curve((float(curve(np.array(low))),)), g, kind, t)
    key, (below, above, scale, is_convex) = (unit.name, kind, t), _envelope(curve, low, high)
    if is_convex:
        m.convex_curves[key] = curve, scale
    for line in below:
        m.tangents.add(exactly(m, Curve(line), g, kind, t) / scale - m.stand_in[key] <= 0)
    for line in above if kind == "fuel" and np.isfinite(limits).all() else ():
        m.tangents.add(m.stand_in[key] - exactly(m, Curve(line), g, kind, t) / scale <= 0)
    return scale * m.stand_in[key]


@lru_cache(maxsize=64)
def _envelope(curve: Curve, low: float, high: float) -> tuple[list[Line], list[Line], float, bool]:
    """The lines below the curve, those above it, its greatest size, and whether it is convex."""
    xs = np.linspace(low, high, _HULL_POINTS)
    scale, chord = float(np.abs(curve(xs)).max()) or 1.0, line_through(xs, curve(xs))
    if not curve.is_convex(low, high):
        return *_hull(curve, xs), scale, False
    sag = float((Curve(chord)(xs) - curve(xs)).max())  # n tangents of a parabola miss it by sag / (n - 1)²
    count = int(np.clip(1 + np.ceil(np.sqrt(max(sag, 0.0) / scale / _FIRST_ERROR)), 2, _MOST_TANGENTS))
    levels, slopes = tangents(curve, np.linspace(low, high, count))
    return list(zip(levels.tolist(), slopes.tolist(), strict=True)), [chord], scale, True


def tangents(curve: Curve, xs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The intercepts and the slopes of a curve's tangents at these outputs."""
    slopes = poly.polyval(xs, poly.polyder(curve.coefficients))
    return curve(xs) - slopes * xs, slopes


def _hull(curve: Curve, xs: np.ndarray) -> tuple[list[Line], list[Line]]:
    """The lines below the curve at these points, and those above it."""
    from scipy.spatial import ConvexHull, QhullError  # here, as it is slow to import and seldom needed

    try:
        edges = ConvexHull(np.c_[xs, curve(xs)]).equations.tolist()
    except QhullError:  # it is as good as straight
        return [line_through(xs, curve(xs))], [line_through(xs, curve(xs))]
    lines = [(b > 0, (-c / b, -a / b)) for a, b, c in edges]
    return [line for is_above, line in lines if not is_above], [line for is_above, line in lines if is_above]
