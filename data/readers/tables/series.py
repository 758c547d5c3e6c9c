"""A table as named series of numbers on a timeline."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from ...errors import InputError, counted, listing
from . import gaps
from .day_rows import day_rows_of
from .files import open_table
from .footers import without_footers
from .headers import TimeColumns, measure_of
from .meanings import Known, is_expected, meanings_of, named_columns, times_of
from .numbers import Values, decimal_mark, numbers_in, switches_in
from .spec import TableSpec
from .stamps import DAY
from .table import Table
from .timeline import MISSING, Timeline, TimelineMaker, plain_timeline
from .times import Times, read_times
from .zones import Sums, refuse_several_rows_at_a_time

AMOUNTS = (".delivered",)  # these columns are for their whole row, and the others for each of its hours
_NEVER_NEGATIVE = (".mw", ".inflow_mw", *AMOUNTS)
_MOST_FAULTS = 5  # shown for one column


@dataclass(frozen=True)
class Series:
    values: np.ndarray  # one a period
    place: Callable[[int | None], str]  # of a period's value, or of them all

    def after(self, count: int) -> "Series":
        """Without so many of its first periods."""
        return Series(self.values[count:], lambda t: self.place(None if t is None else t + count))


def open_periods(spec: TableSpec, known: Known, notes: list[str]) -> Table:
    """A last row of totals is left out where the others have dates. Without them it could be a period's name."""
    table, remarks = open_table(spec, lambda header: is_expected(spec, known, header), notes), list[str]()
    body = without_footers(table, remarks)
    if body is table or not (times := times_of(body, spec)) or not TimeColumns(body).are_dated(times):
        return table
    notes += remarks
    return body


def _rows_to_add_up(table: Table, spec: TableSpec, times: list[str], used: list[str]) -> Sums | None:
    """Several rows at one time are refused, unless they are added up or each has a length of its own."""
    sums = Sums(table, times, spec.sum_over) if spec.sum_over else None
    if times and len(spec.hours or ()) < 2 and "hours" not in {*table.columns, *(spec.columns or ())}:
        refuse_several_rows_at_a_time(sums.table if sums else table, times, used, spec)
    return sums


def _add(total: Values, part: Values, header: str) -> None:
    total.numbers += part.numbers
    total.faults |= {index: f"under '{header}', {text}" for index, text in part.faults.items()}
    total.why_missing |= dict.fromkeys(np.flatnonzero(np.isnan(part.numbers)).tolist(), f"'{header}' has no value")


class SeriesTable:
    """Faults are only reported in the periods that are taken from it."""

    def __init__(self, spec: TableSpec, known: Known, notes: list[str]) -> None:
        table = open_periods(spec, known, notes)
        if days := day_rows_of(table, spec, known, notes):
            table, meanings = days.by_period(known)
            spec = spec.model_copy(update={"stamps": "start"})
            sums = _rows_to_add_up(table, spec, meanings.times, list(meanings.values.values()))
        else:
            named = [name for names in named_columns(table, spec).values() for name in names]
            sums = _rows_to_add_up(table, spec, times_of(table, spec), [*named, *known.keys() & table.columns])
            meanings = meanings_of(table, spec, known, notes)
        self._spec, self._notes, self._table, self.file = spec, notes, table, table.file
        self._headers, self._time_names = meanings.values, meanings.times
        self._added = meanings.added
        decimal = spec.decimal or decimal_mark(table, chain(self._headers.values(), *self._added.values()))
        self._values = {ours: self._read(ours, decimal) for ours in self._headers}
        if sums:
            self._values = {ours: sums.of(ours, self._headers[ours], each) for ours, each in self._values.items()}
            self._table = sums.table
        self.timeline = self._timeline(self._lengths(spec.hours))

    def drop(self, names: Iterable[str]) -> bool:
        """Leaves these columns unread, and returns whether any other is left."""
        for name in list(names):
            self._values.pop(name, None)
        return bool(self._values)

    def _read(self, ours: str, decimal: str | None) -> Values:
        column = self._table.column(self._headers[ours])
        if ours.endswith(".on"):
            return switches_in(column)
        values = numbers_in(column, decimal, percent=ours == "load_scale")
        for header in self._added.get(self._headers[ours], ()):
            _add(values, numbers_in(self._table.column(header), decimal), self._table.headers[header])
        if ours == "hours" or ours.startswith("load_") or ours.endswith(_NEVER_NEGATIVE):
            wanted, bad = ("above 0", values.numbers <= 0) if ours == "hours" else ("of 0 or more", values.numbers < 0)
            for index in np.flatnonzero(bad).tolist():
                values.faults[index] = f"{values.numbers[index]:g} is not allowed. Give a value {wanted}"
            values.numbers[bad] = np.nan
        return values

    def _lengths(self, hours: list[float] | None) -> np.ndarray | float | None:
        count = len(self._table.rows)
        if "hours" not in self._values:
            if hours and len(hours) not in (1, count):
                text = f"periods.hours has {len(hours)} values, and the table has {count} rows"
                raise InputError(f"{self.file}: {text}. Give one value, or one a row.")
            return np.array(hours) if hours and len(hours) > 1 else hours[0] if hours else None
        column = self._values["hours"].numbers
        if problems := list(self._faults("hours", np.flatnonzero(np.isnan(column)))):
            raise InputError(*problems)
        if hours and len(hours) > 1:
            raise InputError(f"{self._table.place(self._headers['hours'])}: periods.hours gives this too. Remove one.")
        if hours and np.any(column != hours[0]):
            self._notes.append(f"The table's hours column is used in place of hours = {hours[0]:g}.")
        del self._values["hours"]
        return column

    def _timeline(self, hours: np.ndarray | float | None) -> Timeline:
        table, spec, names = self._table, self._spec, self._time_names
        times = Times([])
        if names:
            one_length = hours if isinstance(hours, float) else None
            times = read_times(table, names, spec, one_length, hours is None, self._notes)
        if times.wall is None:
            return plain_timeline(np.full(len(table.rows), 1.0 if hours is None else hours), times.typed, spec)
        is_blank = np.all([np.isnan(each.numbers) for each in self._values.values()] or [[False]], axis=0)
        line = TimelineMaker(table, names, times, spec, self._notes).make(hours, is_blank)
        if line.is_dated or spec.start is None:
            return line
        return replace(plain_timeline(line.hours, None, spec, first_clock=int(line.wall[0] % DAY)), index=line.index)

    def take(self, rows: np.ndarray) -> dict[str, Series]:
        """The series in these periods of the timeline, with short gaps filled if the study asks for that."""
        line, series = self.timeline, {}
        problems: list[str] = []
        filled: set[tuple[int, int]] = set()
        for ours, read in self._values.items():
            values = np.where(line.index == MISSING, np.nan, read.numbers[line.index])
            if ours.endswith(AMOUNTS):  # a blank is no delivery
                values[np.isnan(values) & ~np.isin(line.index, list(read.faults))] = 0.0
            if self._spec.fill:
                filled.update(self._fill(ours, values, rows))
            unknown = line.index[rows[np.isnan(values[rows])]]
            problems += self._faults(ours, unknown[unknown != MISSING])
            if (unknown == MISSING).any():
                lacking = rows[np.isnan(values[rows]) & (line.index[rows] == MISSING)]
                problems.append(self._missing_rows(ours, lacking))
            series[ours] = Series(self._in_mw(ours, values[rows], line.hours[rows]), self._placer(ours, rows))
        if problems:
            raise InputError(*problems)
        if filled:
            places = (f"{line.label[first]} ({counted(count, 'period')})" for first, count in sorted(filled))
            self._notes.append(f"Gaps in {self.file} were filled {gaps.HOW[str(self._spec.fill)]}: {listing(places)}.")
        return series

    def _fill(self, ours: str, values: np.ndarray, rows: np.ndarray) -> Iterator[tuple[int, int]]:
        """Fills `values` in, and yields the first period and the count of each gap that lies among `rows`."""
        line, first, after = self.timeline, int(rows.min()), int(rows.max()) + 1
        is_faulty = np.isin(line.index, list(self._values[ours].faults))
        for gap in gaps.fill(str(self._spec.fill), line, values, is_faulty, ours.endswith(".on")):
            if used := range(max(gap.start, first), min(gap.stop, after)):
                yield used.start, len(used)

    def _faults(self, ours: str, indices: np.ndarray) -> Iterator[str]:
        header, faults = self._headers[ours], self._values[ours].faults
        cells = self._table.cells(header) if indices.size else []
        shown = indices if len(indices) <= _MOST_FAULTS else indices[: _MOST_FAULTS - 1]
        for index in shown.tolist():
            why = "" if cells[index] == "" else f"'{cells[index]}' is not a number, so "
            why = self._values[ours].why_missing.get(index, f"{why}the value is missing")
            missing = f"{why}. {gaps.cure_for_a_gap(self._spec, ours)}"
            if not self._table.delimiter and isinstance(self._spec.file, str):
                missing += "; a formula needs the workbook saved by Excel"
            yield f"{self._table.place(header, index)}: {faults.get(index, missing)}."
        if len(shown) < len(indices):
            yield f"{self._table.place(header)}: {len(indices) - len(shown)} more cells cannot be read."

    def _missing_rows(self, ours: str, rows: np.ndarray) -> str:
        line, first = self.timeline, int(rows[0])
        above = int(line.index[:first][line.index[:first] != MISSING][-1])
        others = f", nor for {counted(len(rows) - 1, 'more period')}" if len(rows) > 1 else ""
        return (
            f"{self._table.place(self._time_names[0], above)}: there is no row after it for "
            f"{line.label[first]}{others}. {gaps.cure_for_a_gap(self._spec, ours)}."
        )

    def _in_mw(self, ours: str, values: np.ndarray, hours: np.ndarray) -> np.ndarray:
        header = self._headers[ours]
        mw, is_energy = (measure_of(header) if ours.endswith(("_mw", ".mw")) else None) or (1.0, False)
        if mw != 1 or (is_energy and np.any(hours != 1)):
            how = "as each period's energy, and divided by its length" if is_energy else "in its own measure"
            self._notes.append(f"The column '{self._table.headers[header]}' is read {how}, to give MW.")
        return mw * values / hours if is_energy else mw * values

    def _placer(self, ours: str, rows: np.ndarray) -> Callable[[int | None], str]:
        def place(t: int | None) -> str:
            index = MISSING if t is None else int(self.timeline.index[rows[t]])
            return self._table.place(self._headers[ours], None if index == MISSING else index)

        return place
