"""Recognises headers that are the hours, half hours or quarter hours of a day: 1 to 24, HE01, 00:30, 00-01."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from .clock_words import end_in
from .clocks import HOUR
from .numbered import PERIODS_IN_A_DAY
from .stamps import DAY, span_of, whole_if_it_is

_WORD = (
    r"h[ebhr]?|hour(?:[ _]?(?:end|begin|start)[a-z]*)?|period|p|sp|qh?|int(?:erval)?|saat|stunde|h?ora|heure|uur|час"
)
_HEADER = re.compile(
    rf"(?P<word>{_WORD})?[ _.#]*(?P<time>\d[\d: -]*+(?:[ap]\.?m\b\.?)?)(?P<again>\*|[xbdr]\b|\.1|\(?dst\)?|\(2\))?"
    r"(?P<suffix>\.? ?[^\W\d_][^\d(\[]*)? ?(?:[(\[].*)?"
)
_DAY_OF_24_00 = "1900-01-01 00:00:00"  # as a workbook has that time
_LEAST_CLOCKS = 4  # fewer headers of times could be anything


class _Header(NamedTuple):
    position: int
    value: int  # a number, or the seconds since midnight
    is_clock: bool
    is_again: bool  # marked as the hour that the clocks repeat
    marks: str | None  # "start" or "end", if it says which


class HourColumns(NamedTuple):
    positions: Sequence[int]  # in the order of their times
    is_extra: Sequence[bool]  # only a day on which the clocks go back has these
    seconds: int  # of each
    first: int  # the seconds from midnight to the time that the first one names
    marks: str | None  # whether that is its "start" or its "end"; None if the study may say


def hour_columns(headers: Sequence[str]) -> HourColumns | None:
    """None unless they cover one whole day."""
    found = [each for j, text in enumerate(headers) if (each := _read(j, text))]
    if len(found) < _LEAST_CLOCKS:
        return None
    if all(not each.is_clock and each.value % 100 in (0, 15, 30, 45) for each in found):  # as in 0130
        found = [h._replace(value=h.value // 100 * HOUR + h.value % 100 * 60, is_clock=True) for h in found]
    if all(each.is_clock for each in found):  # they may run over midnight, as those of a gas day do
        first, marks = found[0].value, found[0].marks
        since = [each.value - first + DAY * (each.value < first) for each in found]
        step = min(filter(None, since), default=DAY)
    else:
        found, first, marks = [each for each in found if not each.is_clock], 0, "start"
        numbers = {each.value for each in found}
        step = next((DAY // n for n in PERIODS_IN_A_DAY if len(numbers) in (n, n + n // 24)), DAY)
        since = [(each.value - min(*numbers, 1)) * step for each in found]
    length = DAY + HOUR * (max(since) >= DAY and (first == step or not found[0].is_clock))
    if step > DAY // _LEAST_CLOCKS or DAY % step or sorted(set(since)) != list(range(0, length, step)):
        return None
    seen, ordered = set[int](), []
    for seconds, each in sorted(zip(since, found, strict=True), key=lambda pair: (pair[0], pair[1].is_again)):
        ordered.append((seconds // HOUR, seconds in seen or seconds >= DAY, seconds, each.position))
        seen.add(seconds)  # an hour that comes again follows its first coming
    _, is_extra, _, positions = zip(*sorted(ordered), strict=True)
    return HourColumns(positions, is_extra, step, first, marks) if sum(is_extra) * step in (0, HOUR) else None


def could_be_hours(headers: Sequence[str]) -> bool:
    """Then none of them is the load by itself."""
    forms = Counter(re.sub(r"\d+", "0", text) for text in headers if re.search(r"\d", text))
    return sum(_read(0, text) is not None for text in headers) > _LEAST_CLOCKS + 1 or max([0, *forms.values()]) > 23


def _read(position: int, text: str) -> _Header | None:
    text = "24:00" if text == _DAY_OF_24_00 else whole_if_it_is(text.strip())
    found = _HEADER.fullmatch(text.lower().replace("–", "-"))
    if not found:
        return None
    time, is_again = found["time"].strip(), bool(found["again"])
    marks = end_in(f"{found['word'] or ''} {found['suffix'] or ''}")
    if time.isdecimal():
        return _Header(position, int(time), False, is_again, marks) if len(time) <= 4 else None
    if "-" in time:
        time, marks = time.partition("-")[0].strip(), "start"
    if plain := re.fullmatch(r"(\d\d?)(?::(\d\d)(?::00)?)?", time):
        return _Header(position, HOUR * int(plain[1]) + 60 * int(plain[2] or 0), True, is_again, marks)
    span = span_of(time, "dmy")
    return _Header(position, span[0].clock, True, is_again, marks) if span and span[0].clock is not None else None
