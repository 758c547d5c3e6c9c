"""One cell as a time stamp or an interval, in the usual spellings."""

import re
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from itertools import pairwise, takewhile
from typing import Literal, NamedTuple

from dateutil import parser

from .table import Cell, as_text

DAY = 86_400
_EPOCH = datetime(1970, 1, 1)

EITHER_ORDER = re.compile(r"(\d{1,2})(?P<mark>[./-]) ?(\d{1,2})(?P=mark) ?(\d{4}|\d{2})\b")  # of day and month
_MONTH_NAME = f"(?:{'|'.join(name for names in parser.parserinfo.MONTHS for name in names)})"
_YEAR_FIRST = re.compile(r"(19|2[01])\d\d(([./-])\d\d?\3\d\d?|[/-]\d\d?|\d{4})")
_MONTH_FIRST = re.compile(r"\d\d?[-/. ]+(19|20)\d\d")
_WORDED = re.compile(rf"(?=.*{_MONTH_NAME})(?=.*\d)", re.I)
_NO_YEAR = re.compile(rf"((\d\d?[-./ ]*)?{_MONTH_NAME}\.?[-./ ]*\d{{0,2}}|\d\d?/\d\d?)( \d\d?:.*)?", re.I)
_FUTURES_MONTH = re.compile(r"[FGHJKMNQUVXZ]\d\d")
_CLOCK = re.compile(
    r"(?<![\d:+])(?P<clock>\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?(?:\s*[AaPp]\.?[Mm]\b\.?)?)"
    r"(?P<zone>(?:\s*(?:Z\b|UTC|GMT))?(?:\s?[+-]\d\d?(?::?\d\d)?(?![\d./-]))?)"
    r"(?:\s*\(?(?:[A-Z]{1,3}T|MSK|MES?Z)\b\)?)?"  # a zone's name says no more than the order of the rows does
)
_WHOLE_HOUR = re.compile(r"(?<![\d:./-])(\d\d?)\s*([AaPp])\.?\s?[Mm]\b\.?")  # as in 10 p.m.
_BARE_HOUR = re.compile(
    r"(?P<date>\d[\d./-]{6,}\d)[ T](?P<hour>\d\d?)(?:[.h]?(?P<minute>\d\d))?h?|(\d{8})(\d\d)(\d\d)?"
)
_BETWEEN = re.compile(r"\s+(?:-|to|bis)\s+|\s*[–—]\s*|/(?=\d{4}-\d\d-)")
_LOOKS_LIKE_TIME = re.compile(
    r"\d:\d\d|\d[./-]\d+[./-]\d|\b(19|20)\d\d[-/ ]?(Q[1-4]|W\d\d)|Q[1-4][-/ ](19|20)\d\d|[^\W\d]{3,}\.?,? (19|20)\d\d\b"
    r"|^\d{10,14}$|^\d\d?(\.\d\d)? ?- ?\d\d?(\.\d\d)?$"
    r"|^(19|20)\d\dM?(0[1-9]|1[0-2])$|^(Q[1-4][-/ ]|cal[- ]?)\d\d$",
    re.I,
)
_SERIAL = re.compile(r"[3-6]\d{4}([.,]\d+)?")  # a spreadsheet's count of days, from 1982 to 2091
_WITH_A_FRACTION = re.compile(r"\d+[.,]0|\d([.,]\d+)?[Ee]\+?0?\d")
_SERIAL_OF_1970 = 25_569
_UNIX = re.compile(r"1[0-8]\d{8}(000)?")  # seconds or milliseconds, from 2001 to 2030

Order = Literal["dmy", "mdy"]


class Stamp(NamedTuple):
    day: int | None  # seconds from 1970 to its date; None without one
    clock: int | None  # seconds into the day, up to 24:00; None without a time of day
    offset: int | None  # seconds ahead of UTC

    @property
    def wall(self) -> int:
        return (self.day or 0) + (self.clock or 0)


Span = tuple[Stamp, Stamp | None]  # with its end, if it is an interval


def seconds_of(moment: datetime) -> int:
    """On its own clock."""
    return round((moment.replace(tzinfo=None) - _EPOCH).total_seconds())


def moment_of(seconds: int) -> datetime:
    return _EPOCH + timedelta(seconds=int(seconds))


def whole_if_it_is(text: str) -> str:
    """A spreadsheet may have written a year, or an hour's number, as 7.0 or as 2.025E+03."""
    if _WITH_A_FRACTION.fullmatch(text) and (number := float(text.replace(",", "."))).is_integer():
        return str(int(number))
    return text


def as_stamps(texts: list[str]) -> list[str] | None:
    """A spreadsheet's counts of days, or Unix times, as text; None unless all are."""
    if all(_SERIAL.fullmatch(text) for text in texts):
        moments = (moment_of(round((float(text.replace(",", ".")) - _SERIAL_OF_1970) * DAY)) for text in texts)
        return [str(each).removesuffix(" 00:00:00") for each in moments]
    if all(_UNIX.fullmatch(text) for text in texts):
        return [f"{moment_of(int(text[:10]))}Z" for text in texts]
    return None


def look_like_times(texts: list[str]) -> bool:
    """Whether half do. H01, H02 are labels, and F27, G27 are months."""
    are_futures = all(map(_FUTURES_MONTH.fullmatch, texts)) and all(a[0] != b[0] for a, b in pairwise(texts))
    return are_futures or 2 * sum(bool(_LOOKS_LIKE_TIME.search(t) or _NO_YEAR.fullmatch(t)) for t in texts) >= len(
        texts
    )


def why_unread(text: str) -> str:
    return "has no year" if _NO_YEAR.fullmatch(text) else "is no date or time that can be read"


def text_of_time(cell: Cell) -> str:
    """A workbook's or a DataFrame's own dates and times, as ISO text."""
    if isinstance(cell, datetime):
        return (cell + timedelta(seconds=0.5)).isoformat(" ", "seconds")  # Excel's fractions of a day are inexact
    if isinstance(cell, time):
        cell = timedelta(hours=cell.hour, minutes=cell.minute, seconds=cell.second, microseconds=cell.microsecond)
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return cell.isoformat() if isinstance(cell, date) else as_text(cell)


def kind_of_time(cells: Sequence[Cell]) -> Literal["stamp", "date", "time"] | None:
    """What all these cells are. Dates that a workbook gives with a time of midnight are dates."""
    spans = (span_of(text, "dmy") or span_of(text, "mdy") for text in map(text_of_time, cells))
    starts = [span[0] for span in takewhile(bool, spans) if span]
    if not cells or len(starts) < len(cells):
        return None
    if starts[0].day is None:
        return "time"
    return "stamp" if any(each.clock for each in starts) else "date"


def span_of(text: str, order: Order) -> Span | None:
    first, *rest = _BETWEEN.split(text.strip())
    start = _stamp(first, order)
    if start is None or len(rest) > 1:
        return None
    if rest:
        return (start, end) if (end := _stamp(rest[0], order)) else None
    if start.clock is None and (dated := _date(first, order)) and dated[1]:
        return start, Stamp(seconds_of((moment_of(dated[0]) + timedelta(days=32)).replace(day=1)), None, None)
    return start, None


@lru_cache(maxsize=4)  # an interval starts where the one before it ended
def _stamp(text: str, order: Order) -> Stamp | None:
    text = _WHOLE_HOUR.sub(r"\1:00 \2m", text) if "m" in text.lower() else text
    found = _CLOCK.search(text)
    if found is None:
        if bare := _BARE_HOUR.fullmatch(text):
            day_text, hour, minute = bare.groups()[:3] if bare["date"] else bare.groups()[3:]
            return _stamp(f"{day_text} {hour}:{minute or '00'}", order)
        dated = _date(text, order)
        return None if dated is None else Stamp(dated[0] - dated[0] % DAY, dated[0] % DAY or None, None)
    day_text = f"{text[: found.start()].rstrip(' T,_')} {text[found.end() :]}".strip()
    day, clock = _date(day_text, order) if day_text else None, _clock(found["clock"])
    if clock is None or (day_text and day is None):
        return None
    return Stamp(day[0] if day else None, clock, _offset(found["zone"]))


@lru_cache(maxsize=4096)
def _clock(text: str) -> int | None:
    hour, minute, second = [*map(float, re.findall(r"\d+(?:\.\d+)?", text.replace(",", "."))), 0.0][:3]
    if half := re.search("[ap]", text, re.I):
        if hour > 12:
            return None
        hour = hour % 12 + (12 if half[0].lower() == "p" else 0)
    seconds = round(3600 * hour + 60 * minute + second)
    return seconds if minute < 60 and second < 61 and seconds <= DAY else None


@lru_cache(maxsize=64)
def _offset(text: str) -> int | None:
    if found := re.search(r"([+-])(\d\d?):?(\d\d)?$", text):
        return int(f"{found[1]}1") * (3600 * int(found[2]) + 60 * int(found[3] or 0))
    return 0 if text else None


@lru_cache(maxsize=16_384)
def _date(text: str, order: Order) -> tuple[int, bool] | None:
    """Its moment, and whether it is a whole month. dateutil fills in what is not said, so it is asked twice."""
    text = re.sub(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +", "", text, flags=re.I).rstrip(".")
    either = EITHER_ORDER.fullmatch(text)
    if either or _YEAR_FIRST.fullmatch(text) or _MONTH_FIRST.fullmatch(text):
        text = re.sub(r"[./ -]+", "-", text)
    elif not _WORDED.match(text):
        return None
    try:
        first, second = (
            parser.parse(text, dayfirst=bool(either) and order == "dmy", default=default, ignoretz=True)
            for default in (datetime(2000, 1, 1), datetime(2004, 3, 3))
        )
    except (ValueError, OverflowError):
        return None
    is_as_ordered = not either or first.day == int(either[1 if order == "dmy" else 3])
    is_whole = (first.year, first.month) == (second.year, second.month) and 1900 <= first.year <= 2200
    is_as_ordered &= not _YEAR_FIRST.fullmatch(text) or first.month == int(re.findall(r"\d\d?", text[4:])[0])
    return (seconds_of(first), first != second) if is_as_ordered and is_whole else None
