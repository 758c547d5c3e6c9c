"""Cost and fuel curves: an amount per hour against MW or MVAr."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import ArrayLike

_ROUNDING = 1e-4  # how far, as a share of the largest cost, a point may lie off a convex curve


@dataclass(frozen=True)
class Curve:
    """A polynomial in ascending powers or, when `points` are given, a convex piecewise linear curve through them."""

    coefficients: tuple[float, ...] = ()
    points: tuple[tuple[float, float], ...] = ()

    def __call__(self, x: np.ndarray) -> np.ndarray:
        if self.points:
            return np.max([start + slope * x for start, slope in self.lines], axis=0)
        return polynomial.polyval(x, self.coefficients or (0.0,))

    def __bool__(self) -> bool:
        return bool(self.points) or any(self.coefficients)

    @property
    def lines(self) -> list[tuple[float, float]]:
        """The intercept and slope of each segment. The first and last extend beyond the points."""
        slopes = [(y1 - y0) / (x1 - x0) for (x0, y0), (x1, y1) in pairwise(self.points)]
        return [(y - slope * x, slope) for (x, y), slope in zip(self.points, slopes, strict=False)]

    def mirrored(self) -> "Curve":
        """The curve of -x."""
        flipped = tuple(c * (-1) ** power for power, c in enumerate(self.coefficients))
        return Curve(flipped, tuple((-x, y) for x, y in reversed(self.points)))

    def stretched(self, factor: float) -> "Curve":
        """The curve of x / factor, as from per unit to MW."""
        coefficients = tuple(c / factor**power for power, c in enumerate(self.coefficients))
        return Curve(coefficients, tuple((x * factor, y) for x, y in self.points))

    def is_convex(self, low: float = -np.inf, high: float = np.inf) -> bool:
        if self.points:
            x, y = np.array(self.points).T
            return bool(np.max(self(x) - y) <= _ROUNDING * np.abs(y).max())
        if len(self.coefficients) < 3 or low == high:
            return True
        curvature = Curve(tuple(polynomial.polyder(self.coefficients, 2)))
        return bool(curvature.extremes(low, high)[0] >= 0)

    def extremes(self, low: ArrayLike, high: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """The least and the greatest value of a polynomial between `low` and `high`."""
        slope = polynomial.polytrim(polynomial.polyder(self.coefficients or (0.0,)))
        turns = polynomial.polyroots(slope).real if len(slope) > 1 else np.zeros(0)
        candidates = np.array([low, high, *(np.clip(turn, low, high) for turn in turns)])
        values = self(np.clip(candidates, -1e15, 1e15))
        return values.min(axis=0), values.max(axis=0)
