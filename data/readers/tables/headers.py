"""Which of a table's columns hold its times."""

import re

from .measures import kind_in
from .numbered import names_an_hour
from .stamps import as_stamps, kind_of_time, look_like_times, span_of, text_of_time
from .table import Table
from .times import date_parts

_COUNTS_PERIODS = re.compile(r"(.*_)?(period|interval|slot|block)(_.*)?|minute|min")
_TIME_WORDS = re.compile(r"date|time|tarih|datum|fecha|zeit|^day$|month")  # under these, a count of days is a date


def _kind(table: Table, name: str) -> str | None:
    """Dates that cannot be read count too, so that they are refused and not passed over."""
    if not _TIME_WORDS.search(name):
        return kind_of_time(table.sample(name))
    texts = list(map(text_of_time, table.sample(name)))
    return kind_of_time(as_stamps(texts) or texts) or (
        "date" if texts and look_like_times(texts) and "time" not in name else None
    )


class TimeColumns:
    def __init__(self, table: Table) -> None:
        self._table, self._parts = table, date_parts(list(table.columns))
        self._kinds = {name: _kind(table, name) for name in table.columns if not name.startswith("#")}
        plain = [name for name, kind in self._kinds.items() if kind is None and kind_in(name) in (None, "time")]
        self._hours = [name for name in plain if names_an_hour(name) or name == "time"]
        self._counts = [name for name in plain if _COUNTS_PERIODS.fullmatch(name) and name not in self._hours]
        self.all = {*filter(self._kinds.get, self._kinds), *self._parts.values(), *self._hours, *self._counts}

    @property
    def has_times_of_day(self) -> bool:
        stamps = (text_of_time(cell) for name in self._of_kind("stamp")[:1] for cell in self._table.sample(name))
        spans = (span_of(text, "dmy") or span_of(text, "mdy") for text in stamps)
        clocks_differ = len({span[0].clock for span in spans if span}) > 1
        counts_periods = bool(self._counts) and self.of_dates() not in ([], ["period"])
        return bool(self._of_kind("time") or self._hours) or clocks_differ or counts_periods

    def are_dated(self, names: list[str]) -> bool:
        texts = [text_of_time(cell) for cell in self._table.sample(names[0])]
        has_dates = self._kinds.get(names[0]) in ("stamp", "date") or names[0] in self._parts.values()
        return has_dates or bool(as_stamps(texts))

    def of_dates(self) -> list[str]:
        if len(self._parts) == 3:
            return list(self._parts.values())
        return (self._of_kind("date") or self._of_kind("stamp") or [n for n in self._kinds if n == "period"])[:1]

    def chosen(self) -> list[str]:
        """Those that together give each row's time or label, the largest measure first."""
        stamps, dates, clocks = (self._of_kind(kind) for kind in ("stamp", "date", "time"))
        within_day = clocks[:2] or (self._hours[:1] + self._counts[:1])
        if len(self._parts) == 3:
            return [*self.of_dates(), *within_day]
        if dates and within_day and "period" not in stamps:
            return [dates[0], *within_day]
        if "period" in self._kinds:
            return ["period"]
        whole = stamps or dates
        if len(whole) > 1 and self._follow_on(*whole[:2]):
            return whole[:2]
        if not whole and not within_day and set(self._parts) == {"year", "month"}:
            return list(self._parts.values())
        return (whole or within_day)[:1]

    def _of_kind(self, kind: str) -> list[str]:
        return [name for name, each in self._kinds.items() if each == kind]

    def _follow_on(self, first: str, second: str) -> bool:
        """Whether the second column holds the ends of the periods that the first starts."""
        starts, ends = (
            [span_of(text_of_time(cell), "dmy") for cell in self._table.sample(name, 3)] for name in (first, second)
        )
        return len(starts) > 2 and starts[1:] == ends[:-1] and bool(re.search(r"end|to|bis|until", second))
