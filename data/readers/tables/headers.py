"""What a table's own headers mean: which columns are times, which is likely the load, and in what measure."""

import json
import re

import numpy as np

from .numbered import names_an_hour
from .numbers import decimal_mark, numbers_in
from .stamps import kind_of_time, span_of, text_of_time
from .table import Table
from .times import date_part

_MEASURE = re.compile(r"(?<![a-z/])([kmg])w(h?)(?![a-z])")
_PREFIXES = {"k": 1e-3, "m": 1.0, "g": 1e3}
_COUNTS_PERIODS = re.compile(r"(.*_)?(period|interval|slot|block)(_.*)?|minute|min")
_LOAD_WORDS = re.compile(r"load|demand|consum|tuketim|yuk|verbrauch|last|carga|total|^nd$")
_UNLIKELY_WORDS = re.compile(r"forecast|day_ahead|price|tahmin|prognose|residual")


def measure_of(header: str) -> tuple[float, bool] | None:
    """MW in the header's measure, and whether that is of energy; None if it names none."""
    found = _MEASURE.search(header)
    return (_PREFIXES[found[1]], bool(found[2])) if found else None


class TimeColumns:
    def __init__(self, table: Table) -> None:
        self._table = table
        self._kinds = {name: kind_of_time(table.sample(name)) for name in table.columns if not name.startswith("#")}
        self._parts = {date_part(name): name for name in table.columns if date_part(name)}
        plain = [name for name, kind in self._kinds.items() if kind is None and not measure_of(name)]
        self._hours = [name for name in plain if names_an_hour(name) or name == "time"]
        self._counts = [name for name in plain if _COUNTS_PERIODS.fullmatch(name) and name not in self._hours]

    @property
    def all(self) -> set[str]:
        return {
            *(name for name, kind in self._kinds.items() if kind),
            *self._parts.values(),
            *self._hours,
            *self._counts,
        }

    def chosen(self) -> list[str]:
        """Those that together give each row's time or label, the largest measure first."""
        stamps, dates, clocks = (self._of_kind(kind) for kind in ("stamp", "date", "time"))
        within_day = clocks[:2] or (self._hours[:1] + self._counts[:1])
        if len(self._parts) == 3:
            return [self._parts["year"], self._parts["month"], self._parts["day"], *within_day]
        if dates and within_day and "period" not in stamps:
            return [dates[0], *within_day]
        if "period" in self._kinds:
            return ["period"]
        whole = stamps or dates
        if len(whole) > 1 and self._follow_on(*whole[:2]):
            return whole[:2]
        return (whole or within_day)[:1]

    def _of_kind(self, kind: str) -> list[str]:
        return [name for name, each in self._kinds.items() if each == kind]

    def _follow_on(self, first: str, second: str) -> bool:
        """Whether the second column holds the ends of the periods that the first starts."""
        starts, ends = (
            [span_of(text_of_time(cell), "dmy") for cell in self._table.sample(name, 3)] for name in (first, second)
        )
        return len(starts) > 2 and starts[1:] == ends[:-1] and bool(re.search(r"end|to|bis|until", second))


def likeliest_load(table: Table, names: list[str]) -> str | None:
    """By its header, and then by its size, since a total is larger than its parts."""
    decimal, ranks = decimal_mark(table, names), {}
    for name in names:
        numbers = numbers_in(table.columns[name], decimal or ".").numbers
        if np.isfinite(numbers).mean() > 0.5:
            words = bool(_LOAD_WORDS.search(name)) + bool(measure_of(name)) - 2 * bool(_UNLIKELY_WORDS.search(name))
            ranks[name] = words, np.nanmean(numbers)
    return max(ranks, key=lambda name: ranks[name], default=None)


def columns_line(table: Table, columns: dict[str, list[str]]) -> str:
    """As it goes into a study."""

    def quoted(text: str) -> str:
        return json.dumps(text, ensure_ascii=False)

    entries = []
    for ours, names in columns.items():
        headers = [quoted(table.headers[name]) for name in names]
        key = ours if re.fullmatch(r"\w+", ours, re.ASCII) else quoted(ours)
        entries.append(f"{key} = {headers[0] if len(headers) == 1 else '[' + ', '.join(headers) + ']'}")
    return f"columns = {{ {', '.join(entries)} }}"
