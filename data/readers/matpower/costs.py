"""MATPOWER's cost tables."""

from collections.abc import Sequence

import numpy as np

from ...curves import Curve
from ...errors import InputError
from .expressions import Value

_PIECEWISE, _POLYNOMIAL = 1, 2


def curves_of(table: Value, sizes: tuple[int, ...], place: str) -> list[Curve | None]:
    """One a row, of a table that must have one of the `sizes`. Model 0 gives None."""
    if table is None or not np.size(table):
        return []
    if not isinstance(table, np.ndarray) or len(table) not in sizes or table.shape[1] < 4:
        allowed = " or ".join(map(str, sizes))
        raise InputError(f"{place} has {len(table)} rows. Give it {allowed}, of at least 4 columns.")
    curves = []
    for row, (model, _, _, count, *numbers) in enumerate(table.tolist(), 1):
        needed = count * (2 if model == _PIECEWISE else 1)
        if count % 1 or not 0 <= needed <= len(numbers):
            raise InputError(f"{place}, row {row} needs as many values as its fourth column announces.")
        curves.append(curve_of(model, numbers[: int(needed)], f"{place}, row {row}") if model else None)
    return curves


def switching_costs(table: Value) -> list[tuple[float, float]]:
    """Of a start and of a stop, from each row of a table that `curves_of` has accepted."""
    if not isinstance(table, np.ndarray) or not table.size:
        return []
    return [(start, stop) for start, stop in np.nan_to_num(table[:, 1:3]).clip(0, 1e15).tolist()]


def curve_of(model: float, values: Sequence[float], place: str) -> Curve:
    """From a polynomial in descending powers, or from outputs and costs in turn."""
    if model not in (_PIECEWISE, _POLYNOMIAL):
        raise InputError(f"{place} needs a model of 1 (piecewise linear) or 2 (polynomial).")
    if not all(abs(value) < 1e15 for value in values):
        raise InputError(f"{place} holds NaN or Inf. Give finite numbers.")
    if model == _POLYNOMIAL:
        return Curve(tuple(values[::-1]))
    points = tuple(dict.fromkeys(zip(values[::2], values[1::2], strict=False)))
    if not points or len(values) % 2 or np.any(np.diff([x for x, _ in points]) <= 0):
        raise InputError(f"{place}: the outputs of a piecewise linear cost must rise from point to point.")
    return Curve(points=points) if len(points) > 1 else Curve((points[0][1],))
