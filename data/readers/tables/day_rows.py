"""Turns a table with a row a day and a column an hour into one with a row a period."""

from dataclasses import replace

import numpy as np

from ...errors import InputError
from .clock_words import HOUR, end_in
from .clocks import Change, changes_around, on_the_clock
from .files import TOTAL
from .headers import TimeColumns
from .hour_headers import HourColumns, hour_columns
from .meanings import Known, named_columns, set_by
from .numbers import is_missing
from .spec import TableSpec
from .stamps import DAY, look_like_times
from .table import Table, as_text, cells_of, fold
from .timeline import labels_of
from .times import read_times

_TIME = "time_of_the_period"  # the name of the column that is made
_USUAL_CHANGE = 2 * HOUR  # after midnight


def by_period(table: Table, spec: TableSpec, known: Known, notes: list[str]) -> tuple[Table, TableSpec] | None:
    """None if it is no such table, if its rows have times of day, or if its columns are buses, areas or units."""
    hours = hour_columns([table.headers[name] for name, _ in table.every_column()])
    if hours is None:
        return None
    names, columns = zip(*map(table.every_column().__getitem__, hours.positions), strict=True)
    rest = replace(table, columns={n: each for n, each in table.columns.items() if n not in names}, repeated={})
    named, ours = named_columns(table, spec), fold(spec.sets or "load_mw")
    dates, time_columns = named.pop("period", None), TimeColumns(rest)
    are_elements = spec.sets and (ours not in known or all(set_by(spec, name) in known for name in names))
    if len(named) == 1 and (name := next(iter(named.values()))[0]) in names and not time_columns.has_times_of_day:
        text = "is one hour of each day, and is read for the whole day. To read all the hours, remove `columns`."
        notes.append(f"In {table.file}, the column '{table.headers[name]}' {text}")
    if named or are_elements or time_columns.has_times_of_day:
        return None
    for name in table.unreadable.keys() & names - table.repeated.keys():
        raise InputError(table.unreadable[name])
    cells, dates = np.array(list(map(cells_of, columns)), object).T, dates or time_columns.of_dates()
    marks = (
        hours.marks or spec.stamps or end_in("", table.title) or ("end" if hours.first == hours.seconds else "start")
    )
    days = _days(rest, dates, spec, notes)
    starts = hours.first - hours.seconds * (marks == "end") + (np.zeros(len(cells), int) if days is None else days)
    changes = [] if days is None else changes_around(np.r_[days, days + 2 * DAY], spec.timezone)
    rows, slots, wall = _periods(table, names, hours, cells, starts, changes)
    labels = np.array([each[-5:] if days is None else each for each in labels_of(wall).tolist()], object)
    long, value, headers = rest.select(rows), names[0], [table.headers[name] for name in names]
    long.columns = {name: each for name, each in long.columns.items() if name not in dates}
    long.columns |= {_TIME: labels, value: cells[rows, slots]}
    long.headers = table.headers | {_TIME: table.headers[dates[0] if dates else value]}
    long.came_from, long.unreadable = {value: np.array(headers)[slots]}, {}
    text = f"'{headers[0]}' to '{headers[-1]}' are read as {known[ours]}, in periods of {hours.seconds / HOUR:g} h."
    notes.append(f"Each row of {table.file} is a day. Its columns {text}")
    return long, spec.model_copy(
        update={"columns": {"period": [_TIME], ours: [value]}, "sets": None, "stamps": "start"}
    )


def _days(table: Table, dates: list[str], spec: TableSpec, notes: list[str]) -> np.ndarray | None:
    """One column of labels, such as the days of the week, may stand in place of dates."""
    if not dates:
        names = [name for name in table.columns if name not in spec.headers_of_words and not TOTAL.fullmatch(name)]
        if len(names) > 1 or any(look_like_times(table.texts(name)) for name in names):
            raise InputError(
                f"{table.file}: it has a row a day, and its dates cannot be told. Write them like 2025-02-03, or "
                'name their headers, as in columns = { period = ["Year", "Month", "Day"] }.'
            )
        return None
    twice = table.select(np.arange(len(table.rows)).repeat(2))  # so that days that follow on settle the dates' order
    times = read_times(twice, dates, spec.model_copy(update={"timezone": None}), None, notes)
    return times.wall[::2] // DAY * DAY if times.wall is not None and times.dated else None


def _periods(
    table: Table, names: tuple[str, ...], hours: HourColumns, cells: np.ndarray, days: np.ndarray, changes: list[Change]
) -> list[np.ndarray]:
    """Each one's row, its place among the hours' columns, and its start.

    A 0 stands for an hour that the clocks skip, if the table has no more of them than there are years.
    """
    is_extra, is_empty, periods = np.array(hours.is_extra), np.vectorize(is_missing)(cells), []
    is_unused = is_empty | np.vectorize(lambda cell: not as_text(cell).strip("0.,"))(cells)
    if (is_unused & ~is_empty & ~is_extra).sum() * hours.seconds <= (len(cells) // 365 + 1) * HOUR:
        is_empty = is_unused
    changes = sorted(changes, key=lambda each: -abs(each.moment % DAY - _USUAL_CHANGE))
    for i, start in enumerate(days.tolist()):
        forward = {each.forward: each for each in changes if start <= each.moment < start + DAY}
        kept, change = ~is_extra, None
        if (extras := is_extra & ~is_unused[i]).any():
            if False not in forward:
                raise InputError(
                    f"{table.place(names[extras.argmax()], i)}: this is a 25th hour, and the clocks did not go back "
                    "on that day. Clear it, or correct `timezone`; if the column is a total, call it Total."
                )
            kept, change = kept | is_extra, forward[False]
        elif True in forward and (kept & is_empty[i]).sum() * hours.seconds == HOUR:
            kept, change = kept & ~is_empty[i], forward[True]
        starts = on_the_clock(start + hours.seconds * np.arange(kept.sum()), change)
        periods.append(np.c_[np.full(kept.sum(), i), np.flatnonzero(kept), starts])
    return list(np.concatenate(periods).T)
