"""Windows of time, such as days or months, and how the periods fall into them."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.sparse import csr_matrix

from .periods import Periods

Calendar = Literal["day", "week", "month", "quarter", "year"]
Per = Calendar | float | None  # a number is hours, counted from the study's start; None is the whole study

_HOUR = np.timedelta64(3600, "s")
_SLIVER_H = 1e-6
# The NumPy unit, how many of it make a window, and where the count starts: 5 January 1970 was a Monday.
_CALENDAR = {"day": ("D", 1, 0), "week": ("D", 7, 4), "month": ("M", 1, 0), "quarter": ("M", 3, 0), "year": ("Y", 1, 0)}


@dataclass(frozen=True, eq=False)
class Windows:
    per: Per
    start: list[str]  # of each window: a date and time or, without dates, the hour of the study
    hours: csr_matrix  # by window and period: how long the period lies in the window
    covered: np.ndarray  # the share of each window that the study covers

    def __len__(self) -> int:
        return len(self.start)

    @property
    def length_h(self) -> np.ndarray:
        """Of the part that the study covers."""
        return np.ravel(self.hours.sum(axis=1))

    def periods_in(self, w: int) -> np.ndarray:
        return self.hours.indices[self.hours.indptr[w] : self.hours.indptr[w + 1]]

    def hours_in(self, w: int) -> np.ndarray:
        """Of each of `periods_in`."""
        return self.hours.data[self.hours.indptr[w] : self.hours.indptr[w + 1]]

    def amounts(self, stated: float | list[float] | None, absent: float) -> np.ndarray:
        """One number is prorated; a list stands as it is."""
        if stated is None:
            return np.full(len(self), absent)
        return np.array(stated, dtype=float) if isinstance(stated, list) else stated * self.covered

    def merged(self, grouping: csr_matrix) -> "Windows":
        """With the periods summed into groups. `grouping` has a row a period and a column a group."""
        return replace(self, hours=(self.hours @ grouping).tocsr())

    def describe(self, w: int) -> str:
        span = self.per if isinstance(self.per, str) else f"{self.per:g} h"
        return f"window {w + 1} (the {span} from {self.start[w].removesuffix(' 00:00')})"


def count_of(periods: Periods, per: Per) -> float:
    """How many windows there would be, without making them."""
    if isinstance(per, str):
        return len(_calendar_edges(per, *_on_the_clock(periods))) - 1
    return 1 if per is None else max(1, np.ceil((periods.hours.sum() - _SLIVER_H) / per))


def windows_of(periods: Periods, per: Per) -> Windows:
    if per is None:
        return Windows(per, _labels_after(periods, np.zeros(1)), csr_matrix(periods.hours[None]), np.ones(1))
    if isinstance(per, str):
        begin, end = _on_the_clock(periods)
        dates = _calendar_edges(per, begin, end)
        begins, ends, edges = ((each - dates[0]) / _HOUR for each in (begin, end, dates))
        labels = _labels(dates[:-1])
    else:
        ends = np.cumsum(periods.hours)
        begins, edges = ends - periods.hours, per * np.arange(count_of(periods, per) + 1)
        labels = _labels_after(periods, edges[:-1])
    overlap = _overlap(begins, ends, edges)
    covered = np.ravel(overlap.sum(axis=1)) / np.diff(edges)
    hours = overlap.multiply(periods.hours / np.ravel(overlap.sum(axis=0))).tocsr()
    return Windows(per, labels, hours, np.where(covered > 1 - 1e-9, 1.0, covered))


def _on_the_clock(periods: Periods) -> tuple[np.ndarray, np.ndarray]:
    """Each period's start and end on the local clock, so that a day is whole though the clocks change in it."""
    begin = periods.start
    end = begin + np.maximum(np.round(periods.hours * 3600), 1).astype("timedelta64[s]")
    clocks_change = (np.abs(begin[1:] - end[:-1]) == _HOUR) & (begin[1:] > begin[:-1])
    end[:-1] = np.where(clocks_change, begin[1:], end[:-1])
    return begin, end


def _calendar_edges(per: Calendar, begin: np.ndarray, end: np.ndarray) -> np.ndarray:
    unit, size, origin = _CALENDAR[per]
    moments = np.array([begin.min(), end.max() - np.timedelta64(1, "s")])
    first, last = (moments.astype(f"datetime64[{unit}]").astype(np.int64) - origin) // size
    return (origin + size * np.arange(first, last + 2)).astype(f"datetime64[{unit}]").astype("datetime64[s]")


def _overlap(begins: np.ndarray, ends: np.ndarray, edges: np.ndarray) -> csr_matrix:
    """By window and period, in hours."""
    count = len(edges) - 1
    first = np.clip(np.searchsorted(edges, begins + _SLIVER_H, "right") - 1, 0, count - 1)
    last = np.clip(np.searchsorted(edges, ends - _SLIVER_H) - 1, first, count - 1)
    spanned = last - first + 1
    period = np.repeat(np.arange(len(begins)), spanned)
    window = first[period] + np.arange(len(period)) - np.repeat(np.cumsum(spanned) - spanned, spanned)
    hours = np.minimum(ends[period], edges[window + 1]) - np.maximum(begins[period], edges[window])
    return csr_matrix((np.maximum(hours, 1e-12), (window, period)), (count, len(begins)))


def _labels(moments: np.ndarray) -> list[str]:
    return [text.replace("T", " ") for text in np.datetime_as_string(moments, "m").tolist()]


def _labels_after(periods: Periods, elapsed_h: np.ndarray) -> list[str]:
    if not periods.are_dated:
        return [f"hour {hours:.10g}" for hours in elapsed_h]
    begins = np.cumsum(periods.hours) - periods.hours
    t = np.searchsorted(begins, elapsed_h + _SLIVER_H, "right") - 1
    return _labels(periods.start[t] + np.round((elapsed_h - begins[t]) * 3600).astype("timedelta64[s]"))
