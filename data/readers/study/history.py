"""Reads [history]: each earlier year of a table becomes a scenario."""

from dataclasses import replace
from functools import partial

import numpy as np

from ...errors import InputError, Remarks, note_on
from ...study import Study
from ..tables.clocks import DAY, HOUR
from ..tables.joining import joined, rows_within
from ..tables.series import Series, SeriesTable
from ..tables.timeline import MISSING, Timeline, labels_of
from .columns import known_columns
from .periods import Past, measures_of_column
from .spec import HistorySpec, StudySpec
from .years import years_on

_MONTHS_DIFFER = 31 / 30  # the longest over the usual one


def read_history(study: Study, spec: StudySpec, place: str, found: Remarks) -> dict[str, Past]:
    """By the year in which a stretch begins: its columns in the study's periods."""
    if spec.history is None:
        return {}
    keys, periods = spec.history, study.periods
    if keys.file is None:
        raise InputError(f"{place} needs its `file`. Add it.")
    if not periods.are_dated:
        raise InputError(f"{place} is matched by date, and the periods have none. Give them time stamps or a `start`.")
    keys = keys.model_copy(update={"timezone": keys.timezone or spec.periods.timezone})
    table = SeriesTable(keys, known_columns(study.network, spec), partial(measures_of_column, spec), found.notes)
    if not table.values or not table.timeline.is_dated:
        raise InputError(f"{table.file}: a history needs dates and a column of figures. Add what it lacks.")
    line = table.timeline.select(rows_within(table.timeline, keys, table.file, found.notes))
    starts, ends = (each[line.index != MISSING] for each in line.spans(in_utc=False))
    reach = np.minimum(
        ends, starts + np.median(ends - starts) * _MONTHS_DIFFER + DAY
    )  # beyond which a row leaves a hole
    first = np.datetime64(keys.begins or periods.start[0], "s")
    last = periods.start[-1] + np.timedelta64(round(periods.hours[-1] * HOUR) - 1, "s")
    year, stretches, partial_ones = _year_of(first), {}, []
    for back in range(year - _year_of(np.datetime64(int(starts.min()), "s")) + 1, 0, -1):
        moments = years_on(np.array([first, last]).astype(np.int64), -back)
        has_rows = ((starts <= moments[:, None]) & (moments[:, None] < reach)).any(axis=1)
        if has_rows.all() and not np.any((reach < ends) & (moments[0] < ends) & (reach <= moments[1])):
            stretches[str(year - back)] = partial(_series, table, keys, back)
        elif has_rows.any():
            partial_ones.append(year - back)
    if not stretches:
        raise InputError(
            f"{table.file}: it runs from {line.label[0]} to {line.label[-1]}, and so does not cover the study's dates, "
            f"{periods.label[0]} to {periods.label[-1]}, in any earlier year. Add rows, or shorten the study."
        )
    found.notes += note_on(partial_ones, "The history has only a part of the study's dates from {}, which is left out.")
    return dict(stretches)


def _year_of(moment: np.datetime64) -> int:
    return int(moment.astype("datetime64[Y]").astype(int)) + 1970


def _series(table: SeriesTable, keys: HistorySpec, years: int, line: Timeline) -> dict[str, Series]:
    """The two are matched on the local clock. Only if both give offsets and no time zone is that by UTC."""
    wall, ends = (years_on(each, -years) for each in (line.wall, line.wall + np.round(line.hours * HOUR).astype(int)))
    hours = np.where(ends > wall, np.minimum(line.hours, (ends - wall) / HOUR), line.hours)
    in_utc = line.is_utc and not keys.timezone
    then = replace(line, wall=wall, elapsed=wall + in_utc * (line.elapsed - line.wall), hours=hours, is_utc=in_utc)
    return joined(table, keys, replace(then, label=labels_of(wall), is_by_header=bool(keys.timezone)), [])
