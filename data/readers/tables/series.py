"""A table as named series of numbers on a timeline."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain

import numpy as np

from ...errors import InputError, counted, listing
from . import gaps
from .day_rows import by_period
from .files import open_table, without_footers
from .headers import TimeColumns
from .meanings import Known, is_expected, meanings_of, times_of
from .measures import factor_of
from .numbers import Values, added, decimal_mark, numbers_in, switches_in
from .spec import TableSpec
from .stamps import DAY
from .table import Table, cells_of
from .timeline import MISSING, Timeline, TimelineMaker, plain_timeline
from .times import Times, read_times
from .zones import Sums, refuse_several_rows_at_a_time

AMOUNTS = (".delivered",)  # these columns are for their whole row, and the others for each of its hours
_NEVER_NEGATIVE = (".mw", ".inflow_mw", ".min_release_mw", ".min_mwh", ".max_mwh", *AMOUNTS)
_INSTANT = 1 / 3600  # the hours of a row that is one moment
_MOST_FAULTS = 5  # shown for one column


@dataclass(frozen=True)
class Series:
    values: np.ndarray  # one a period
    place: Callable[[int | None], str]  # of a period's value, or of them all

    def select(self, rows: np.ndarray) -> "Series":
        return Series(self.values[rows], lambda t: self.place(None if t is None else rows[t]))


def open_periods(spec: TableSpec, known: Known, notes: list[str]) -> tuple[Table, TableSpec]:
    """With a row a period, and the keys to read that by. Without dates, a last row of totals could be a period."""
    table, remarks = open_table(spec, lambda header: is_expected(spec, known, header), notes), list[str]()
    body = without_footers(table, remarks)
    if body is not table and (times := times_of(body, spec)) and TimeColumns(body).are_dated(times):
        table = body
        notes += remarks
    return by_period(table, spec, known, notes) or (table, spec)


class SeriesTable:
    """Faults are only reported in the periods that are taken from it. `measures` gives the study's for a column."""

    def __init__(self, spec: TableSpec, known: Known, measures: Callable[[str], tuple[str, ...]], notes: list[str]):
        table, spec = open_periods(spec, known, notes)
        self._spec, self._notes, self._table, self.file = spec, notes, table, table.file
        self._times, self._energies = times_of(table, spec), set[str]()
        sums = Sums(table, self._times, spec.sum_over) if spec.sum_over else None
        own = {*table.columns, *(spec.columns or ())}
        is_a_list = spec.is_joined and any(name.endswith(AMOUNTS) for name in own)
        if self._times and len(spec.hours or ()) < 2 and "hours" not in own and not is_a_list:
            refuse_several_rows_at_a_time(sums.table if sums else table, self._times, known, spec)
        self._columns = meanings_of(table, spec, known, notes)
        spec.check_scale(self.file, self._columns)
        decimal = spec.decimal or decimal_mark(table, chain(*self._columns.values()))
        self.values = {ours: self._read(ours, decimal, measures(ours)) for ours in self._columns}
        if sums:
            self.values = {ours: sums.of(ours, self._columns[ours][0], each) for ours, each in self.values.items()}
            self._table = sums.table
        hours, times = self._lengths(spec.hours), Times([])
        if self._times:
            times = read_times(self._table, self._times, spec, hours, notes)
        self.has_spans = hours is not None or times.end is not None  # whether its rows say how long they are
        self.timeline = self._timeline(times, hours)

    def _read(self, ours: str, decimal: str | None, wanted: tuple[str, ...]) -> Values:
        table, names = self._table, self._columns[ours]
        if ours.endswith(".on"):
            return switches_in(table.column(names[0]))
        wanted += ("MWh",) * (wanted == ("MW",))
        parts = [numbers_in(table.column(name), decimal, percent=ours == "load_scale") for name in names]
        factors, measures = zip(
            *(factor_of(table, n, ours, wanted, self._spec, self._notes) for n in names), strict=True
        )
        if "MW" in wanted and "MWh" in measures:
            if set(measures) != {"MWh"}:
                raise InputError(f"{self.file}: columns.{ours} adds power to energy. Give its columns one measure.")
            self._energies.add(ours)
        headers = [f"'{table.headers[name]}'" for name in names]
        values = added(np.transpose([part.numbers for part in parts]) * factors, headers)
        for header, part in zip(headers, parts, strict=True):
            values.faults |= {i: f"under {header}, " * (part is not parts[0]) + text for i, text in part.faults.items()}
        if ours == "hours" or ours.startswith("load_") or ours.endswith(_NEVER_NEGATIVE):
            least, bad = ("above 0", values.numbers <= 0) if ours == "hours" else ("of 0 or more", values.numbers < 0)
            for index in np.flatnonzero(bad).tolist():
                values.faults[index] = f"{values.numbers[index]:g} is not allowed. Give a value {least}"
            values.numbers[bad] = np.nan
        return values

    def _lengths(self, hours: list[float] | None) -> np.ndarray | float | None:
        if "hours" not in self.values:
            if hours and len(hours) not in (1, count := len(self._table.rows)):
                text = f"periods.hours has {len(hours)} values, and the table has {count} rows"
                raise InputError(f"{self.file}: {text}. Give one value, or one a row.")
            return np.array(hours) if hours and len(hours) > 1 else hours[0] if hours else None
        if problems := list(self._faults("hours", np.flatnonzero(np.isnan(self.values["hours"].numbers)))):
            raise InputError(*problems)
        if hours and len(hours) > 1:
            raise InputError(
                f"{self._table.place(self._columns['hours'][0])}: periods.hours gives this too. Remove one."
            )
        if hours and np.any(self.values["hours"].numbers != hours[0]):
            self._notes.append(f"The table's hours column is used in place of hours = {hours[0]:g}.")
        return self.values.pop("hours").numbers

    def _timeline(self, times: Times, hours: np.ndarray | float | None) -> Timeline:
        table, spec = self._table, self._spec
        if times.wall is None:
            return plain_timeline(np.full(len(table.rows), 1.0 if hours is None else hours), times.typed, spec)
        if spec.is_joined and times.dated and not self.has_spans and all(n.endswith(AMOUNTS) for n in self.values):
            hours = np.full(len(table.rows), _INSTANT)
        is_blank = np.all([np.isnan(each.numbers) for each in self.values.values()] or [[False]], axis=0)
        line = TimelineMaker(table, self._times, times, spec, self._notes).make(hours, is_blank)
        if line.is_dated or spec.start is None:
            return line
        return replace(plain_timeline(line.hours, None, spec, first_clock=int(line.wall[0] % DAY)), index=line.index)

    def take(self, rows: np.ndarray) -> dict[str, Series]:
        """The series in these periods of the timeline, with short gaps filled if the study asks for that."""
        line, series, problems, filled = self.timeline, {}, list[str](), set[tuple[int, int]]()
        for ours, read in self.values.items():
            values = np.where(line.index == MISSING, np.nan, read.numbers[line.index])
            is_faulty = np.isin(line.index, list(read.faults))
            if ours.endswith(AMOUNTS):  # a blank is no delivery
                values[np.isnan(values) & ~is_faulty] = 0.0
            if self._spec.fill and rows.size:
                filled.update(gaps.fill(self._spec.fill, line, values, is_faulty, ours.endswith(".on"), rows))
            unknown = rows[np.isnan(values[rows])]
            problems += self._faults(ours, line.index[unknown[line.index[unknown] != MISSING]])
            problems += self._missing_rows(ours, unknown[line.index[unknown] == MISSING])
            if ours in self._energies and np.any(line.hours != 1):
                values, header = values / line.hours, self._table.headers[self._columns[ours][0]]
                self._notes.append(f"The column '{header}' is read as each period's energy, and divided by its length.")
            series[ours] = Series(values, partial(self._place, ours)).select(rows)
        if problems:
            raise InputError(*problems)
        if filled:
            places = (f"{line.label[first]} ({counted(count, 'period')})" for first, count in sorted(filled))
            self._notes.append(f"Gaps in {self.file} were filled {gaps.HOW[str(self._spec.fill)]}: {listing(places)}.")
        return series

    def _place(self, ours: str, t: int | None) -> str:
        index = MISSING if t is None else int(self.timeline.index[t])
        return self._table.place(self._columns[ours][0], None if index == MISSING else index)

    def _faults(self, ours: str, indices: np.ndarray) -> Iterator[str]:
        header, read = self._columns[ours][0], self.values[ours]
        shown = indices if len(indices) <= _MOST_FAULTS else indices[: _MOST_FAULTS - 1]
        for index, cell in zip(shown.tolist(), cells_of(self._table.columns[header][shown]), strict=True):
            why = read.why_missing.get(index, f"'{cell}' is not a number, so " * (cell != "") + "the value is missing")
            missing = f"{why}. {gaps.cure_for_a_gap(self._spec, ours)}"
            yield f"{self._table.place(header, index)}: {read.faults.get(index, missing)}."
        if len(shown) < len(indices):
            yield f"{self._table.place(header)}: {len(indices) - len(shown)} more cells cannot be read."

    def _missing_rows(self, ours: str, rows: np.ndarray) -> Iterator[str]:
        for first in rows[:1]:
            above = self.timeline.index[:first][self.timeline.index[:first] != MISSING][-1]
            others = f", nor for {counted(len(rows) - 1, 'more period')}" if len(rows) > 1 else ""
            text = f"there is no row after it for {self.timeline.label[first]}{others}"
            yield f"{self._table.place(self._times[0], above)}: {text}. {gaps.cure_for_a_gap(self._spec, ours)}."
