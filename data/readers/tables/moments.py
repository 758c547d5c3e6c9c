"""Columns whose cells are each a moment by itself, such as the start and the end of an outage."""

from collections.abc import Sequence

from ...errors import InputError
from .clock_words import clock_in, with_offsets_for_names
from .clocks import utc_of
from .numbers import is_missing
from .spec import FileSpec
from .stamps import EITHER_ORDER, Order, Stamp, as_stamps, span_of, text_of_time, why_unread
from .table import Table
from .times import EITHER_WAY


def read_moments(table: Table, columns: Sequence[list[str]], spec: FileSpec) -> list[list[Stamp | None]]:
    """By column and row; None for an empty cell. Each of `columns` is one header, or that of a date and of a time."""
    texts = [_texts(table, names, spec) for names in columns]
    places = {
        text: (names[0], i) for names, own in zip(columns, texts, strict=True) for i, text in enumerate(own) if text
    }
    orders: list[Order] = [spec.date_order] if spec.date_order else ["dmy", "mdy"]
    spans = [{text: span for text in places if (span := span_of(text, order))} for order in orders]
    readings = [{text: at for text, (at, end) in each.items() if at.day is not None and not end} for each in spans]
    best, *others = sorted(readings, key=len, reverse=True)
    for text, place in places.items():
        if text not in best:
            raise InputError(f"{table.place(*place)}: '{text}' {why_unread(text)}. Write it like 2025-03-02 06:00.")
        is_in_doubt = any(len(other) == len(places) and other[text] != best[text] for other in others)
        if is_in_doubt and (found := EITHER_ORDER.search(text)) and found["mark"] != ".":
            raise InputError(f"{table.place(*place)}: '{text}' {EITHER_WAY} under {spec.heading}.")
    clocks = [clock_in(f"{table.said_of(names)}\n{table.title}", spec.timezone) for names in columns]
    return [[_on(clock, best.get(text)) for text in own] for own, clock in zip(texts, clocks, strict=True)]


def _texts(table: Table, names: list[str], spec: FileSpec) -> list[str]:
    dates, *clocks = (["" if is_missing(cell) else text_of_time(cell) for cell in table.cells(name)] for name in names)
    dates = [(as_stamps([text]) or [text])[0] for text in dates]
    if clocks:
        pairs = zip(dates, clocks[0], strict=True)
        dates = [f"{day.removesuffix(' 00:00:00')} {clock}".strip() if day else "" for day, clock in pairs]
    return [with_offsets_for_names([text], spec.timezone)[0] for text in dates]


def _on(clock: int | str | None, stamp: Stamp | None) -> Stamp | None:
    if stamp is None or stamp.offset is not None:
        return stamp
    return stamp._replace(offset=stamp.wall - utc_of(clock, stamp.wall) if isinstance(clock, str) else clock)
