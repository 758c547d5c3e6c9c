"""Chooses a table's periods by `start` and `end`, and joins further tables to them on time."""

import numpy as np

from ...errors import InputError
from .clocks import HOUR, repeats
from .series import AMOUNTS, Series, SeriesTable
from .spec import TableSpec
from .timeline import Timeline


def rows_within(line: Timeline, spec: TableSpec, file: str, notes: list[str]) -> np.ndarray:
    """The periods with start <= time < end."""
    chosen = np.ones(len(line.hours), dtype=bool)
    if spec.start is None and spec.end is None:
        return np.flatnonzero(chosen)
    if not line.is_dated:
        raise InputError(f"{file}: `end` needs dates. Give the periods time stamps, or give `start` too.")
    span, falls_short = f"{line.label[0]} to {line.label[-1]}", False
    if spec.start is not None:
        chosen &= line.since(spec.start) >= 0
        falls_short |= line.since(spec.start).min() >= min(line.hours[0], 24) * HOUR
    if spec.end is not None:
        chosen &= line.since(spec.end) < 0
        falls_short |= (line.since(spec.end) + line.hours * HOUR).max() < -1
    if not chosen.any():
        raise InputError(f"{file}: no period lies between `start` and `end`; its periods are {span}. Correct them.")
    if falls_short:
        notes.append(f"The periods of {file}, {span}, do not cover all the time between `start` and `end`.")
    return np.flatnonzero(chosen)


def joined(source: SeriesTable, spec: TableSpec, target: Timeline, notes: list[str]) -> dict[str, Series]:
    """The source's series in the target's periods."""
    rows = rows_within(source.timeline, spec, source.file, notes)
    line = source.timeline.select(rows)
    if not line.is_dated or not target.is_dated:
        _check_rows_match(source.file, line, target)
        return source.take(rows)
    in_utc = _share_utc(source.file, line, target, notes)
    own, wanted = (each.elapsed if in_utc else 2 * each.wall + repeats(each.wall) for each in (line, target))
    order = np.argsort(own, kind="stable")
    found = order[np.minimum(np.searchsorted(own[order], wanted), len(own) - 1)]
    if np.array_equal(own[found], wanted) and np.allclose(line.hours[found], target.hours):
        return source.take(rows[found])
    series = _over_periods(source, rows[order], target, in_utc)
    are_amounts = all(name.endswith(AMOUNTS) for name in series)
    if source.has_spans or not are_amounts:
        gets = "its share by time" if are_amounts else "the mean over its time"
        notes.append(f"The periods of {source.file} are not the study's, so each of those gets {gets}.")
    return series


def _share_utc(file: str, line: Timeline, target: Timeline, notes: list[str]) -> bool:
    """Whether the two are compared in UTC, or else on the clocks that they show."""
    if line.is_utc != target.is_utc:
        text = f"{file}: only one of this table and the main one says how its times relate to UTC"
        if not (line.is_by_header or target.is_by_header):
            raise InputError(f"{text}. Set `timezone` under [periods].")
        notes.append(f"{text}, so both are taken to be on that clock. If one is not, set `timezone` under [periods].")
    return line.is_utc and target.is_utc


def _check_rows_match(file: str, line: Timeline, target: Timeline) -> None:
    if line.is_dated != target.is_dated:
        lacking = "The study's periods have" if line.is_dated else "It has"
        raise InputError(f"{file}: it cannot be joined on time. {lacking} no dates: add them, or give `start`.")
    if len(line.hours) != len(target.hours):
        raise InputError(
            f"{file}: it has {len(line.hours)} rows, and the study {len(target.hours)} periods. "
            "Give it one row a period, or give both tables dates."
        )
    are_numbered = any(each.label.tolist() == [str(t + 1) for t in range(len(each.label))] for each in (line, target))
    if not are_numbered and (differ := np.flatnonzero(line.label != target.label)).size:
        own, wanted = line.label[differ[0]], target.label[differ[0]]
        raise InputError(f"{file}: it has the period '{own}' where the study has '{wanted}'. Put them in one order.")


def _over_periods(source: SeriesTable, rows: np.ndarray, target: Timeline, in_utc: bool) -> dict[str, Series]:
    """`rows` are in the order of their times."""
    low, high = target.spans(in_utc)
    start, end = (each[rows] for each in source.timeline.spans(in_utc))
    used = (end > low.min()) & (start < high.max())
    rows, start, end, series = rows[used], start[used], end[used], {}
    for name, own in source.take(rows).items():
        if name.endswith(AMOUNTS):
            amounts = _arrivals(own.values, start, end if source.has_spans else start + 1, low, high)
            series[name] = Series(amounts, lambda _, place=own.place: place(None))  # type: ignore[misc]
        else:
            series[name] = _means(name, own, start, end, (low, high), target.label)
    return series


def _arrivals(amounts: np.ndarray, start: np.ndarray, end: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Each amount is shared by time among the periods that it meets. Of an hour that comes twice, the first has it."""
    arrived, order = np.zeros(len(low)), np.unique(low, return_index=True)[1]
    firsts, afters = np.searchsorted(high[order], start, "right"), np.searchsorted(low[order], end)
    for i in np.flatnonzero(amounts).tolist():
        met = order[firsts[i] : afters[i]]
        arrived[met] += (
            amounts[i] * (np.minimum(high[met], end[i]) - np.maximum(low[met], start[i])) / (end[i] - start[i])
        )
    return arrived


def _means(
    name: str, own: Series, start: np.ndarray, end: np.ndarray, spans: tuple[np.ndarray, np.ndarray], labels: np.ndarray
) -> Series:
    kept, (low, high) = np.flatnonzero(np.diff(start, prepend=-np.inf) > 0), spans
    own, start = own.select(kept), start[kept]
    end = np.minimum(end[kept], np.r_[start[1:], np.inf])

    def mean_of(values: np.ndarray) -> np.ndarray:
        after = np.cumsum(np.r_[0, values * (end - start)])
        knots, so_far = np.r_[-1e12, np.c_[start, end].ravel()], np.r_[0, np.c_[after[:-1], after[1:]].ravel()]
        return np.asarray(np.interp(high, knots, so_far) - np.interp(low, knots, so_far)) / (high - low)

    for t in np.flatnonzero(mean_of(np.ones(len(start))) < 1 - 1 / (high - low))[:1]:
        cure = "Add the rows, or shorten the study with `start` and `end` under [periods]."
        raise InputError(f"{own.place(None)}: the table has no row for {labels[t]}. {cure}")
    first = np.searchsorted(start, low, "right") - 1
    mean = np.where(high <= end[first], own.values[first], mean_of(own.values))
    if name.endswith(".on"):
        for t in np.flatnonzero(mean_of(own.values**2) - mean**2 > 1e-7)[:1]:
            text = f"it changes within the period {labels[t]}. Give one state for each period."
            raise InputError(f"{own.place(None)}: {text}")
        mean = mean.round()
    return Series(mean, own.select(first).place)
