"""Windows of time, such as days or months, and how the periods fall into them."""

from dataclasses import dataclass, replace
from datetime import datetime
from typing import Literal

import numpy as np
from scipy.sparse import csr_matrix

from .periods import SLIVER_H, Periods

Calendar = Literal["day", "week", "month", "quarter", "year"]
Per = Calendar | float | None  # a number is hours, counted from the study's start; None is the whole study

_HOUR = np.timedelta64(3600, "s")
_DAYS, _MONTHS = {"day": 1, "week": 7}, {"month": 1, "quarter": 3, "year": 12}  # in a window
_A_MONDAY, _NEW_YEAR = np.datetime64("1970-01-05"), datetime(1970, 1, 1)


@dataclass(frozen=True)
class Origin:
    """From when windows count."""

    anchor: datetime | None = None  # for those of the calendar: the start of a year, on the study's clock
    elapsed_h: float = 0.0  # for the others: how long before the study's start the first one began
    start: datetime | None = None  # of a contract's term, like the next. Only the time between them counts
    end: datetime | None = None

    def covers(self, periods: Periods) -> np.ndarray:
        return periods.between(self.start, self.end)


@dataclass(frozen=True, eq=False)
class Windows:
    per: Per
    start: list[str]  # of each window: a date and time or, without dates, the hour of the study
    hours: csr_matrix  # by window and period: how long the period lies in the window
    covered: np.ndarray  # the share of each window that counts: what the study covers, and the `past`
    discount: np.ndarray  # at its end, or the study's if that is sooner
    mean_discount: np.ndarray  # of its periods
    past: float = 0.0  # the share of the first window that lies before the study, if that counts
    rest_h: float = 0.0  # for how long the last window is still open after the study
    rest: float = 0.0  # and the share of it that this is

    def __len__(self) -> int:
        return len(self.start)

    @property
    def length_h(self) -> np.ndarray:
        """Of the part that the study covers."""
        return np.ravel(self.hours.sum(axis=1))

    @property
    def are_open(self) -> np.ndarray:
        """By window: whether it ends after the study."""
        return np.arange(len(self)) >= len(self) - (self.rest_h > 0)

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

    def in_the_first(self, amount: float | None) -> np.ndarray:
        """By window: this amount, and then none."""
        return np.r_[amount or 0.0, np.zeros(len(self) - 1)]

    def spread(self, amounts: np.ndarray, rates: np.ndarray) -> np.ndarray:
        """Each window's amount, shared among its periods as they use something at these rates; by time if none does."""
        used = self.hours @ rates
        per_unit = np.where(used > 0, amounts, 0.0) / np.where(used > 0, used, 1.0)
        per_hour = np.where(used > 0, 0.0, amounts) / np.maximum(self.length_h, 1e-300)
        return rates * (self.hours.T @ per_unit) + self.hours.T @ per_hour

    def merged(self, grouping: csr_matrix) -> "Windows":
        """With the periods summed into groups. `grouping` has a row a period and a column a group."""
        return replace(self, hours=(self.hours @ grouping).tocsr())

    def describe(self, w: int) -> str:
        span = self.per if isinstance(self.per, str) else f"{self.per:g} h"
        return f"window {w + 1} (the {span} from {self.start[w].removesuffix(' 00:00')})"


def count_of(periods: Periods, per: Per, origin: Origin) -> float:
    """How many windows there would be, without making them."""
    if isinstance(per, str):
        return len(_calendar_edges(per, origin, *_on_the_clock(periods))) - 1
    return 1 if per is None else max(1, np.ceil((_into_the_first(per, origin) + periods.hours.sum() - SLIVER_H) / per))


def windows_of(periods: Periods, per: Per, origin: Origin, counts_the_past: bool = False) -> Windows:
    if isinstance(per, str):
        begin, end = _on_the_clock(periods)
        dates = _calendar_edges(per, origin, begin, end)
        labels, dates = _labels(dates[:-1]), _out_of_skipped_hours(dates, periods, end)
        begins, ends, edges = ((each - dates[0]) / _HOUR for each in (begin, end, dates))
    else:
        before_h = origin.elapsed_h if per is None else _into_the_first(per, origin)
        ends = before_h + np.cumsum(periods.hours)
        begins, edges = ends - periods.hours, (per or ends[-1]) * np.arange(count_of(periods, per, origin) + 1)
        labels = _labels_after(periods, edges[:-1] - before_h, origin.elapsed_h)
    overlap, is_in = _overlap(begins, ends, edges), origin.covers(periods)
    in_the_term = csr_matrix(overlap.multiply(is_in))
    in_the_term.eliminate_zeros()
    touched = np.flatnonzero(np.diff(in_the_term.indptr))[[0, -1]] if is_in.any() else (0, 0)
    own = slice(None) if is_in.all() else slice(touched[0], touched[1] + 1)
    before_h, after_h = _of_the_term_outside(periods, origin)
    past = float(min(begins.min(), before_h) / edges[1]) * counts_the_past * is_in[0]
    covered = np.ravel((overlap if per is None else in_the_term).sum(axis=1)) / np.diff(edges) * is_in.any()
    covered[0] += past
    hours = in_the_term.multiply(periods.hours / np.ravel(overlap.sum(axis=0))).tocsr()[own]
    rest_h = float(min(edges[-1] - ends.max(), after_h)) * is_in[-1]
    rest_h *= rest_h > max(SLIVER_H, 1e-9 * edges[-1])
    last = (np.searchsorted(np.maximum.accumulate(begins), edges[1:][own] - SLIVER_H) - 1).clip(
        0, hours.indices.max(initial=0)
    )
    discount = periods.discount[last] * np.exp(
        -periods.interest[last] * (np.minimum(edges[1:][own], ends[last]) - begins[last])
    )
    lengths = np.ravel(hours.sum(axis=1))
    mean = np.divide(
        hours @ periods.discount, lengths, out=discount.copy(), where=periods.interest.any() & (lengths > 0)
    )
    covered, rest = np.where(covered > 1 - 1e-9, 1.0, covered)[own], rest_h / float(edges[-1] - edges[-2])
    return Windows(per, labels[own], hours, covered, discount, mean, float(past), float(rest_h), float(rest))


def _of_the_term_outside(periods: Periods, origin: Origin) -> tuple[float, float]:
    """Its hours before the study, and after it."""
    before = np.inf if origin.start is None else (periods.start[0] - np.datetime64(origin.start)) / _HOUR
    after = (
        np.inf if origin.end is None else (np.datetime64(origin.end) - periods.start[-1]) / _HOUR - periods.hours[-1]
    )
    return max(float(before), 0.0), max(float(after), 0.0)


def _into_the_first(length_h: float, origin: Origin) -> float:
    """How many of its hours the first window has had before the study."""
    return max((origin.elapsed_h + SLIVER_H) % length_h - SLIVER_H, 0.0) if origin.elapsed_h else 0.0


def _on_the_clock(periods: Periods) -> tuple[np.ndarray, np.ndarray]:
    """Each period's start and end on the local clock, so that a day is whole though the clocks change in it."""
    begin = periods.start
    end = begin + np.maximum(np.round(periods.hours * 3600), 1).astype("timedelta64[s]")
    clocks_change = (np.abs(begin[1:] - end[:-1]) == _HOUR) & (begin[1:] > begin[:-1])
    end[:-1] = np.where(clocks_change, begin[1:], end[:-1])
    return begin, end


def _out_of_skipped_hours(dates: np.ndarray, periods: Periods, end: np.ndarray) -> np.ndarray:
    """A window that would begin in an hour that the clock skips begins when the clock goes on."""
    skips = np.flatnonzero(np.round((end - periods.start) / _HOUR - periods.hours, 3) == 1)
    for after in end[skips[periods.hours[skips] <= 1]]:
        dates = np.where((after - _HOUR <= dates) & (dates < after), after, dates)
    return dates


def _calendar_edges(per: Calendar, origin: Origin, begin: np.ndarray, end: np.ndarray) -> np.ndarray:
    """From the last that is not after the first period's start, to the first that is not before the last's end."""
    anchor, span = np.datetime64(origin.anchor or _NEW_YEAR, "s"), np.array([begin.min(), end.max()])
    day = anchor.astype("datetime64[D]")
    if per in _DAYS:
        days = _around(span, _A_MONDAY, _DAYS[per])
    else:  # a month that lacks the anchor's day begins on its last
        month = anchor.astype("datetime64[M]")
        months = _around(span, month, _MONTHS[per])
        days = np.minimum(months + (day - month), (months + 1).astype("datetime64[D]") - 1)
    edges = days + (anchor - day)
    return edges[np.searchsorted(edges, span[0], "right") - 1 : np.searchsorted(edges, span[1]) + 1]


def _around(span: np.ndarray, start: np.datetime64, step: int) -> np.ndarray:
    """Days or months, as `start` is, in these steps from it: from well before the span until after it."""
    first, last = (span.astype(start.dtype) - start).astype(np.int64) // step
    return start + step * np.arange(first - 2, last + 2)


def _overlap(begins: np.ndarray, ends: np.ndarray, edges: np.ndarray) -> csr_matrix:
    """By window and period, in hours."""
    count = len(edges) - 1
    first = np.clip(np.searchsorted(edges, begins + SLIVER_H, "right") - 1, 0, count - 1)
    last = np.clip(np.searchsorted(edges, ends - SLIVER_H) - 1, first, count - 1)
    spanned = last - first + 1
    period = np.repeat(np.arange(len(begins)), spanned)
    window = first[period] + np.arange(len(period)) - np.repeat(np.cumsum(spanned) - spanned, spanned)
    hours = np.minimum(ends[period], edges[window + 1]) - np.maximum(begins[period], edges[window])
    return csr_matrix((np.maximum(hours, 1e-12), (window, period)), (count, len(begins)))


def _labels(moments: np.ndarray) -> list[str]:
    return [text.replace("T", " ") for text in np.datetime_as_string(moments, "m").tolist()]


def _labels_after(periods: Periods, elapsed_h: np.ndarray, before_h: float) -> list[str]:
    """Of the moments so long after the study's start. Without dates, the hours count from `before_h` before that."""
    if not periods.are_dated:
        return [f"hour {hours + before_h:.10g}" for hours in elapsed_h]
    begins = np.cumsum(periods.hours) - periods.hours
    t = (np.searchsorted(begins, elapsed_h + SLIVER_H, "right") - 1).clip(0)
    return _labels(periods.start[t] + np.round((elapsed_h - begins[t]) * 3600).astype("timedelta64[s]"))
