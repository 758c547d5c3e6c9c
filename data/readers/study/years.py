"""`periods.years`: a table of one year is repeated, by month, day and time."""

from dataclasses import replace

import numpy as np

from ...errors import InputError
from ...periods import YEAR_H
from ..tables.clocks import HOUR, offsets_at, utc_of
from ..tables.stamps import DAY
from ..tables.timeline import Timeline, labels_of

_FEB_28 = 58  # days after New Year


def years_on(seconds: np.ndarray, years: np.ndarray | int) -> np.ndarray:
    """The same month, day and time so many years later. A 29 February that is lacking is the 28th."""
    moments = seconds.astype("datetime64[s]")
    days, months = moments.astype("datetime64[D]"), moments.astype("datetime64[M]")
    then = np.minimum(months + 12 * years + (days - months), (months + 12 * years + 1).astype("datetime64[D]") - 1)
    return (then + (moments - days)).astype(np.int64)


def anniversaries(wall: np.ndarray, first: int) -> np.ndarray:
    """How many of the `first` moment there have been by each of these."""
    years = (np.ptp(np.r_[wall, first]) // (365 * DAY)) + 2
    return np.searchsorted(years_on(np.array([first]), np.arange(1, years)), wall, "right")


def repeated(line: Timeline, years: int, zone: str | None, where: str) -> tuple[Timeline, np.ndarray]:
    """The periods of all the years, and the period of the first that each repeats."""
    count, total = len(line.hours), float(line.hours.sum())
    year_h = (
        (years_on(line.wall[:1], 1)[0] - line.wall[0]) / HOUR if line.is_dated else YEAR_H + 24 * (total > YEAR_H + 12)
    )
    if abs(total - year_h) > 1:
        raise InputError(
            f"{where} repeats a table of one year, which has {year_h:,.0f} hours, and this one has {total:,.6g}. "
            "Give it a whole year, or choose one with `start` and `end`."
        )
    if not line.is_dated:
        rows, later = np.tile(np.arange(count), years), np.repeat(np.arange(years) * round(total * HOUR), count)
        own = replace(line.select(rows), wall=line.wall[rows] + later, elapsed=line.elapsed[rows] + later)
        return replace(own, label=np.arange(1, len(rows) + 1).astype(str)), rows
    by_the_wall = zone and line.is_utc and line.hours.min() > 1  # shorter periods would lack or double an hour
    clock = line.wall if by_the_wall else line.elapsed - line.elapsed[0] + line.wall[0]
    starts, rows = _in_each_year(clock, line.hours, years)
    if by_the_wall:
        wall, elapsed = starts, np.array([utc_of(str(zone), each) for each in starts.tolist()])
    else:
        elapsed = starts + line.elapsed[0] - line.wall[0]
        wall = elapsed + (offsets_at(zone, elapsed) if zone and line.is_utc else (line.wall - line.elapsed)[rows])
    label = labels_of(wall, wall - elapsed if len(line.label[0]) > len(labels_of(wall[:1])[0]) else None)
    hours, rows = np.diff(elapsed) / HOUR, rows[:-1]
    return replace(line.select(rows), wall=wall[:-1], elapsed=elapsed[:-1], hours=hours, label=label[:-1]), rows


def _in_each_year(clock: np.ndarray, hours: np.ndarray, years: int) -> tuple[np.ndarray, np.ndarray]:
    """The starts in all the years and last their end, each with its place in the first year."""
    rows = np.r_[np.tile(np.arange(len(clock)), years), 0]
    starts = years_on(clock[rows], np.r_[np.repeat(np.arange(years), len(clock)), years])
    days = starts.astype("datetime64[s]").astype("datetime64[D]")
    is_28th = (days - days.astype("datetime64[Y]")).astype(int) == _FEB_28
    is_leap = (days + 1).astype("datetime64[M]") == days.astype("datetime64[M]")
    again = is_28th & is_leap & (hours[rows] <= 24) & (starts + DAY < starts[-1])
    again &= ~np.isin((starts + DAY) // DAY, starts // DAY)  # a 29 February that the table lacks repeats the 28th
    starts, first = np.unique(np.r_[starts, starts[again] + DAY], return_index=True)
    return starts, np.r_[rows, rows[again]][first]
