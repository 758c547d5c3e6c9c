"""Times given as a date and a number: the hour, or the period of the day."""

import re

import numpy as np

from .clocks import HOUR, Change, changes_around, on_the_clock
from .spec import TableSpec
from .stamps import DAY

_HOUR_HEADER = re.compile(r"hour|(^|_)(hr|he)(_|$)|saat|stunde|hora|heure")
PERIODS_IN_A_DAY = (24, 48, 96, 144, 288, 1440)


def names_an_hour(header: str) -> bool:
    return bool(_HOUR_HEADER.search(header)) and header != "hours"


def numbered_times(
    days: np.ndarray, counts: np.ndarray, header: str, spec: TableSpec, hours: float | None, notes: list[str]
) -> tuple[np.ndarray, np.ndarray | None]:
    """The starts and, if the numbers count periods, the ends. A second column is the minute, or a part of the hour."""
    number, part = counts[0], counts[1] if len(counts) > 1 else None
    is_hour = names_an_hour(header) and number.max() <= 25
    says_ending = spec.stamps == "end" or number.max() >= 24
    has_minutes = part is not None and (part.min() == 0 or part.max() > 12)
    if is_hour and (number.min() == 0 or has_minutes or not says_ending):
        minutes = 0 if part is None else part if has_minutes else (part - 1) * 60 // part.max()
        return days + HOUR * number + 60 * minutes, None

    if part is not None:
        index, per_day = (number - 1) * part.max() + part - 1, 24 * int(part.max())
    else:
        index = number - min(number.min(), 1)
        per_day = 24 if is_hour and np.any(np.diff(number) == 1) else _periods_in_a_day(days, index, is_hour, hours)
    if is_hour and part is None and per_day != 24:  # such as the hours 6, 12, 18 and 24
        index = number * per_day // 24 - 1
    length = DAY // per_day
    notes.append(f"The column '{header}' counts the periods of each day, of {length / HOUR:g} h each, from midnight.")
    start = _starts_on_the_clock(days, index * length, length, spec.timezone)
    return start, start + length


def _periods_in_a_day(days: np.ndarray, index: np.ndarray, is_hour: bool, hours: float | None) -> int:
    if is_hour:
        return 24 // int(np.gcd.reduce(np.r_[index + 1, 24])) if len(set(index)) > 1 else 24
    if hours and (24 / hours).is_integer():
        return int(24 / hours)
    most, whole_days = int(index.max()) + 1, np.unique(days[index == index.max()])
    if most < 24 and 24 % most == 0 and len(whole_days) > 1:
        return most
    return next((count for count in PERIODS_IN_A_DAY if most <= count * 25 / 24), PERIODS_IN_A_DAY[-1])


def _starts_on_the_clock(days: np.ndarray, since_midnight: np.ndarray, length: int, zone: str | None) -> np.ndarray:
    """On a day of 23 or 25 hours the count runs on while the clock jumps: without a zone, at 2 in the morning."""
    starts = days + since_midnight
    for change in changes_around(np.r_[days, days + DAY], zone):
        day = change.moment // DAY * DAY
        rows = days == day
        hours = (since_midnight[rows].max(initial=0) + length) / HOUR
        may_be_cut_short = change.forward and day == days.max() and not zone
        if hours == (23 if change.forward else 25) and not may_be_cut_short:
            usual = Change(day + (2 if change.forward else 1) * HOUR, change.forward)
            starts[rows] = on_the_clock(day + since_midnight[rows], change if zone else usual)
    return starts
