"""Overhauls: stretches of time in which a unit is off, and which fmsg places."""

from dataclasses import dataclass

import numpy as np
from pydantic import Field

from .contracts import Anchor
from .periods import DAY_H, SLIVER_H, Periods
from .schema import Positive, Section

_HOUR = np.timedelta64(3600, "s")


class Maintenance(Section):
    days: Positive | None = Field(default=None, description="It then begins with the first period of a day")
    hours: Positive | None = Field(default=None, description="In place of days; it may then begin with any period")
    start: Anchor | None = Field(default=None, description="It lies within these moments; by default the study's")
    end: Anchor | None = None
    begun: bool = Field(default=False, description="Whether it is under way, so that it begins with the study")

    @property
    def length_h(self) -> float:
        return self.hours or DAY_H * (self.days or 0.0)


@dataclass(frozen=True)
class Overhaul:
    unit: int  # its position
    terms: Maintenance
    first: int | None = None  # the position of its first period, once it has been placed

    def _clock_h(self, periods: Periods) -> np.ndarray:
        """The periods' starts and the study's end. Days are those of the local clock."""
        begins = periods.begins_h
        if self.terms.days and periods.are_dated:
            begins = np.maximum.accumulate((periods.start - periods.start[0]) / _HOUR)
        return np.r_[begins, begins[-1] + periods.hours[-1]]

    def afters(self, periods: Periods, firsts: np.ndarray | int) -> np.ndarray:
        """The first period after it, if it begins with these. That is past the study's end if it does not fit."""
        clock = self._clock_h(periods)
        return np.asarray(np.searchsorted(clock, clock[firsts] + self.terms.length_h - SLIVER_H))

    def firsts(self, periods: Periods) -> np.ndarray:
        """The periods with which it may begin."""
        terms, every = self.terms, np.arange(len(periods))
        fits = (self.afters(periods, every) <= len(periods)) & periods.between(terms.start, None)
        if terms.end:
            fits &= (np.datetime64(terms.end) - periods.start) / _HOUR > terms.length_h - SLIVER_H
        return np.flatnonzero(fits & (begins_a_day(periods) | (not terms.days)) & ((every == 0) | (not terms.begun)))

    def rows(self, periods: Periods) -> slice:
        assert self.first is not None
        return slice(self.first, int(self.afters(periods, self.first)))


def begins_a_day(periods: Periods) -> np.ndarray:
    """By period: whether it is the first of a calendar day or, without dates, of 24 hours."""
    days = periods.start.astype("datetime64[D]") if periods.are_dated else (periods.begins_h + SLIVER_H) // DAY_H
    return np.r_[True, days[1:] > np.maximum.accumulate(days)[:-1]]
