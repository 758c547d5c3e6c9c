"""Fills the short gaps in a series, as `fill` asks, and says what to do about the others."""

from collections.abc import Iterator

import numpy as np

from .clocks import HOUR
from .spec import TableSpec
from .timeline import LONGEST_HOLD, Timeline

_SHORT_GAP_PERIODS, _SHORT_GAP_HOURS = 3, 6  # a gap may be interpolated if it is within either
_STEPPED = ("price", "cost_per_mwh", ".on")  # these stay as they are until they are set again

HOW = {"interpolate": "by interpolation", "hold": "with the value before them"}


def fill(
    how: str, line: Timeline, values: np.ndarray, is_faulty: np.ndarray, is_switch: bool, rows: np.ndarray
) -> Iterator[tuple[int, int]]:
    """Fills `values` in, and yields the first period and the count of each gap that it has filled among `rows`."""
    edges, low, high = np.flatnonzero(np.diff(np.isnan(values), prepend=False, append=False)), rows.min(), rows.max()
    for first, after in edges.reshape(-1, 2).tolist():
        is_short = after - first <= _SHORT_GAP_PERIODS or line.hours[first:after].sum() <= _SHORT_GAP_HOURS
        if first == 0 or is_faulty[first:after].any():
            continue
        if how == "hold":  # for an hour more, as clocks may change
            after = first + np.sum(np.cumsum(line.hours[first - 1 : after])[1:] * HOUR <= LONGEST_HOLD + HOUR)
            values[first:after] = values[first - 1]
        elif is_short and after < len(values) and not (is_switch and values[first - 1] != values[after]):
            ends = [first - 1, after]
            values[first:after] = np.interp(line.elapsed[first:after], line.elapsed[ends], values[ends])
        if not np.isnan(values[first]) and (used := range(max(first, low), min(after, high + 1))):
            yield used.start, len(used)


def cure_for_a_gap(spec: TableSpec, ours: str) -> str:
    if spec.fill == "hold":
        return "Fill it in, as a value is held only after its own time, and for a week at most"
    if spec.fill:
        return f"Only a gap of up to {_SHORT_GAP_PERIODS} periods or {_SHORT_GAP_HOURS} h between two values is filled"
    return f'Fill it in, or set fill = "{"hold" if ours.endswith(_STEPPED) else "interpolate"}" under {spec.heading}'
