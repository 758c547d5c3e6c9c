"""The time of each row, as its own clock showed it, from one column or several."""

import re
from dataclasses import dataclass, replace
from datetime import timedelta
from itertools import pairwise

import numpy as np

from ...errors import InputError
from . import stamps
from .clock_words import clock_in, end_in, with_offsets_for_names
from .clocks import Fault, elapsed_times, offsets_on
from .files import TOTAL
from .numbered import numbered_times
from .spec import TableSpec
from .stamps import DAY, EITHER_ORDER, Order, Span, Stamp, kind_of_time, span_of, text_of_time
from .table import Table, fold

EITHER_WAY = 'can be read day first or month first. Set date_order = "dmy" or "mdy"'
_DATE_PARTS = {"year": "year|yil|jahr|yr", "month": "month|ay|monat", "day": "day|gun|tag"}
_SHARE_OF_A_DAY = re.compile(r"0([.,]\d+)?|1([.,]0+)?")  # a spreadsheet's time of day
_SHORT_MONTH = re.compile(r"([A-Za-z]{3})-(\d\d)")  # as a spreadsheet rewrites 2025-01
_DASHED = re.compile(r"(?<![\d:])(\d\d?:\d\d)-(\d\d?:\d\d)$")  # an interval, or an offset west of Greenwich
_HOUR_RANGE = re.compile(r"(\d\d?)(?:\.(\d\d))? ?- ?(\d\d?)(?:\.(\d\d))?")


@dataclass(frozen=True)
class Times:
    """In seconds from 1970, in the order of the rows."""

    typed: list[str]
    wall: np.ndarray | None = None  # None if the labels are no times
    end: np.ndarray | None = None  # of intervals, on the same clock as `wall`
    offset: np.ndarray | None = None  # ahead of UTC
    dated: bool = True  # or else only the times of day, or the steps between them, are known
    is_by_header: bool = False  # whether the offset is only the header's


def date_parts(names: list[str]) -> dict[str, str]:
    """Those of them that are the year, the month and the day, in that order."""
    return {part: name for part, words in _DATE_PARTS.items() for name in names if re.fullmatch(words, name)}


def read_times(table: Table, names: list[str], spec: TableSpec, hours: object, notes: list[str]) -> Times:
    """`hours` are the lengths that the study gives; if it gives none, the labels must."""
    said = table.said_of(names)
    clock = clock_in(said, spec.timezone)
    clock = clock_in(table.title, spec.timezone) if clock is None and not re.search("local", said, re.I) else clock
    zone = spec.timezone if clock is None else clock if isinstance(clock, str) else "UTC"
    marks = spec.stamps or end_in(table.said_of(names[1:] or names), table.title)
    times = _as_typed(table, names, spec.model_copy(update={"timezone": zone, "stamps": marks}), hours, notes)
    if clock is None or times.wall is None or times.offset is not None or not times.dated:
        return times
    offset = offsets_on(clock, times.wall) if isinstance(clock, str) else np.full(len(times.wall), clock)
    return replace(times, offset=offset, is_by_header=True)


def _as_typed(table: Table, names: list[str], spec: TableSpec, hours: object, notes: list[str]) -> Times:
    parts = list(date_parts(names[:3]).values())
    is_in_parts = (len(names) > 2 and not kind_of_time(_texts(table, names[0])[:5])) or len(parts) == len(names)
    of_dates = (parts if len(parts) == len(names[:3]) else names[:3]) if is_in_parts else names[:1]
    texts = ["-".join(each) for each in zip(*(_texts(table, name) for name in of_dates), strict=True)]
    rest = [_texts(table, name, is_time_of_day=True) for name in names[len(of_dates) :]]

    def fault(index: int, text: str) -> InputError:
        return InputError(f"{table.place(names[0], index)}: '{texts[index]}' {text}")

    if rest and all(text.isdigit() for text in rest[0]):
        days = _read(texts, fault, spec, True, notes)
        for name, own in zip(names[len(of_dates) :], rest, strict=True):
            for i in (i for i, text in enumerate(own) if not text.isdecimal() or int(text) > 1500):
                raise InputError(
                    f"{table.place(name, i)}: '{own[i]}' is no hour, minute or period of a day. Correct it."
                )
        if days.wall is None:
            raise fault(0, "is no date. Write it like 2024-02-05.")
        counts, length = np.array(rest, dtype=int), hours if isinstance(hours, float) else None
        start, end = numbered_times(days.wall // DAY * DAY, counts, names[len(of_dates)], spec, length, notes)
        return Times([" ".join(each) for each in zip(texts, *rest, strict=True)], start, end, dated=days.dated)
    if rest and kind_of_time(rest[0][:5]) in ("stamp", "date"):
        texts = [" - ".join(ends) for ends in zip(texts, *rest, strict=True)]
    elif rest:
        texts = [f"{day.removesuffix(' 00:00:00')} {' - '.join(own)}" for day, *own in zip(texts, *rest, strict=True)]
    return _read(with_offsets_for_names(texts, spec.timezone), fault, spec, hours is None or len(names) > 1, notes)


def _texts(table: Table, name: str, is_time_of_day: bool = False) -> list[str]:
    """In a spelling that `span_of` reads. Some cells can only be told by the rest of their column."""
    texts = list(map(text_of_time, table.cells(name)))
    texts = list(map(stamps.whole_if_it_is, texts)) if is_time_of_day or date_parts([name]) else texts
    if "" in texts:
        place = table.place(name, texts.index(""))
        raise InputError(f"{place}: the label is missing. Fill it in, or remove the row if it is no period.")
    if len(texts) > 1 and TOTAL.fullmatch(fold(texts[-1])):
        raise InputError(f"{table.place(name, len(texts) - 1)}: '{texts[-1]}' is no period. Remove the row.")
    if is_time_of_day and all(map(_SHARE_OF_A_DAY.fullmatch, texts)) and not all(map(str.isdigit, texts)):
        return [text_of_time(timedelta(minutes=round(float(text.replace(",", ".")) * DAY / 60))) for text in texts]
    if all(map(_SHORT_MONTH.fullmatch, texts)) and texts[1:] and all(a[:3] != b[:3] for a, b in pairwise(texts)):
        return [f"{text[:3]} {'20' if text[4:] < '70' else '19'}{text[4:]}" for text in texts]  # Jan-25, Feb-25
    if all(map(_HOUR_RANGE.fullmatch, texts)):  # such as 00-01, 01-02, which by themselves must follow on
        ranges = [_HOUR_RANGE.findall(text)[0] for text in texts]
        if is_time_of_day or all(int(a[2]) % 24 == int(b[0]) for a, b in pairwise(ranges)):
            return [f"{a}:{b or '00'} - {c}:{d or '00'}" for a, b, c, d in ranges]
    if _DASHED.search(texts[0]) and "T" not in texts[0]:  # after a date, an offset hardly varies
        pairs = [found.groups() for text in texts if (found := _DASHED.search(text))]
        follow_on = len(pairs) > 1 and pairs[1][0] == pairs[0][1] != pairs[1][1]
        if follow_on or len({end for _, end in pairs}) > 2 or not re.match(r"\d{4}-", texts[0]):
            return [_DASHED.sub(r"\1 - \2", text) for text in texts]
    return stamps.as_stamps(texts) or texts


def _read(texts: list[str], fault: Fault, spec: TableSpec, needed: bool, notes: list[str]) -> Times:
    """If they are no times, they are labels, unless they are `needed` and were plainly meant as times."""
    either = EITHER_ORDER.search(texts[0])
    is_open = either and not spec.date_order and not re.search(r"\d{4}[./-]\d\d?[./-]", texts[0])
    orders: list[Order] = ["dmy", "mdy"] if is_open else [spec.date_order or "dmy"]
    attempts = [_spans(texts, order) for order in orders]
    readings = [_times(texts, list(filter(None, spans)), fault) for spans in attempts if all(spans)]
    if not readings:
        first = (spans := min(attempts, key=lambda each: each.count(None))).index(None)
        if needed and spans.count(None) < len(spans) / 2:
            raise fault(first, "is no date like the rest. Correct it.")
        if needed and stamps.look_like_times(texts):
            cure = "Write it like 2024-02-05 06:00 or Feb 2024, or give the periods' lengths as `hours`."
            raise fault(first, f"looks like a time, but {stamps.why_unread(texts[first])}. {cure}")
        return Times(texts)
    walls = [np.asarray(each.wall) for each in readings]
    if np.array_equal(walls[0], walls[-1]) or (either and either["mark"] == "."):
        return readings[0]
    if len(set(walls[0] % DAY)) > 1 or len(set(texts)) < len(texts):  # they have hours
        holes = [np.diff(np.unique(each)).max(initial=0) for each in walls]
        if min(holes) <= DAY < 20 * DAY < max(holes):  # one has no hole, and the other a month's
            return readings[int(np.argmin(holes))]
        if sum(changes := [bool(elapsed_times(each, None, fault)[1]) for each in walls]) == 1:
            return readings[changes.index(True)]
    index, lengths_differ = int(np.argmax(walls[0] != walls[1])), np.ptp(walls[0] - walls[1])
    if (needed and lengths_differ) or spec.start or spec.end:
        raise fault(index, f"{EITHER_WAY} under {spec.heading}.")
    notes.append(f"The period labels are kept as typed, since '{texts[index]}' {EITHER_WAY} under {spec.heading}.")
    return Times(texts) if lengths_differ else replace(readings[0], dated=False, offset=None)


def _spans(texts: list[str], order: Order) -> list[Span | None]:
    """None also for one that differs from the first in having a date, or an end."""
    known = {text: span for text in dict.fromkeys(texts) if (span := span_of(text, order))}
    forms = {text: (start.day is None, end is None) for text, (start, end) in known.items()}
    first = next(iter(forms.values()), False)
    return [known[text] if forms.get(text) == first else None for text in texts]


def _times(texts: list[str], spans: list[Span], fault: Fault) -> Times:
    offsets, dated = [start.offset for start, _ in spans], spans[0][0].day is not None
    if 0 < offsets.count(None) < len(offsets):
        raise fault(offsets.index(None), "has no time zone, and other stamps do. Give it for all or for none.")
    wall = np.array([start.wall for start, _ in spans])
    wall = wall if dated else _over_days(wall, fault)
    lengths = [_length(start, end) for start, end in spans if end]
    return Times(
        texts, wall, wall + lengths if lengths else None, None if None in offsets else np.array(offsets), dated
    )


def _over_days(clock: np.ndarray, fault: Fault) -> np.ndarray:
    """Each time that is not later than the one above it is on the next day, unless they are even but out of order."""
    rolled = clock + DAY * np.r_[0, np.cumsum(np.diff(clock) <= 0)]
    steps, sorted_steps = np.diff(rolled), set(np.diff(np.sort(clock)))
    if len(sorted_steps) == 1 and 0 not in sorted_steps and (len(set(steps)) > 1 or steps[0] > DAY / 2):
        return clock
    if 0 < (steps == DAY).sum() < len(steps):
        raise fault(int(np.argmax(steps == DAY)) + 1, "repeats the row above. Add the dates, or remove a row.")
    return rolled


def _length(start: Stamp, end: Stamp) -> int:
    """Of an interval. An end without a date is the next time that the clock shows it."""
    length = end.wall - start.wall - (0 if start.offset is None or end.offset is None else end.offset - start.offset)
    return length % DAY or DAY if end.day is None or start.day is None else length
