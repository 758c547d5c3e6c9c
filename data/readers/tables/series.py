"""A table as named series of numbers on a timeline."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...errors import InputError, counted, note_on
from .files import open_table
from .headers import measure_of
from .meanings import Known, is_expected, meanings_of
from .numbers import Values, decimal_mark, numbers_in, switches_in
from .spec import TableSpec
from .stamps import DAY
from .timeline import MISSING, Timeline, TimelineMaker, plain_timeline
from .times import Times, read_times

_SHORT_GAP_PERIODS, _SHORT_GAP_HOURS = 3, 6  # a gap is short if it is within either
AMOUNTS = (".delivered",)  # these columns are for their whole row, and the others for each of its hours
_NEVER_NEGATIVE = (".price", ".resale_price", ".mw", ".inflow_mw", *AMOUNTS)
_MOST_FAULTS = 5  # shown for one column


@dataclass(frozen=True)
class Series:
    values: np.ndarray  # one a period
    place: Callable[[int | None], str]  # of a period's value, or of them all

    def after(self, count: int) -> "Series":
        """Without so many of its first periods."""
        return Series(self.values[count:], lambda t: self.place(None if t is None else t + count))


class SeriesTable:
    """Faults are only reported in the periods that are taken from it."""

    def __init__(self, spec: TableSpec, known: Known, hours: list[float] | None, notes: list[str]) -> None:
        """`hours` are the lengths that the study gives."""
        self._spec, self._notes = spec, notes
        self._table = table = open_table(spec, lambda header: is_expected(spec, known, header), notes)
        self.file = table.file
        meanings = meanings_of(table, spec, known, notes)
        self._headers, self._time_names = meanings.values, meanings.times
        decimal = spec.decimal or decimal_mark(table, self._headers.values())
        self._values = {ours: self._read(ours, decimal) for ours in self._headers}
        self.timeline = self._timeline(self._lengths(hours))

    def _read(self, ours: str, decimal: str | None) -> Values:
        column = self._table.column(self._headers[ours])
        if ours.endswith(".on"):
            return switches_in(column)
        values = numbers_in(column, decimal, percent=ours == "load_scale")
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
        is_ours = names == ["period"] and not spec.columns
        line = TimelineMaker(table, names, times, spec, self._notes).make(hours, is_blank, takes_holes=is_ours)
        if line.is_dated or spec.start is None:
            return line
        return replace(plain_timeline(line.hours, None, spec, first_clock=int(line.wall[0] % DAY)), index=line.index)

    def take(self, rows: np.ndarray) -> dict[str, Series]:
        """The series in these periods of the timeline, with short gaps filled if the study asks for that."""
        line, series = self.timeline, {}
        problems: list[str] = []
        filled: dict[tuple[int, int], None] = {}
        for ours, read in self._values.items():
            values = np.where(line.index == MISSING, np.nan, read.numbers[line.index])
            if ours.endswith(AMOUNTS):  # a blank is no delivery
                values[np.isnan(values) & ~np.isin(line.index, list(read.faults))] = 0.0
            if self._spec.fill:
                filled |= dict.fromkeys(self._fill(ours, values, rows))
            unknown = line.index[rows[np.isnan(values[rows])]]
            problems += self._faults(ours, unknown[unknown != MISSING])
            if (unknown == MISSING).any():
                problems.append(self._missing_rows(rows[np.isnan(values[rows]) & (line.index[rows] == MISSING)]))
            series[ours] = Series(self._in_mw(ours, values[rows], line.hours[rows]), self._placer(ours, rows))
        if problems:
            raise InputError(*problems)
        gaps = (f"{line.label[first]} ({counted(count, 'period')})" for first, count in sorted(filled))
        self._notes += note_on(gaps, f"Gaps in {self.file} were filled by interpolation: {{}}.")
        return series

    def _fill(self, ours: str, values: np.ndarray, rows: np.ndarray) -> Iterator[tuple[int, int]]:
        """Fills `values` in, and yields the first period and the count of each gap that touches `rows`."""
        line, faults = self.timeline, self._values[ours].faults
        edges = np.flatnonzero(np.diff(np.isnan(values), prepend=False, append=False))
        for first, after in zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True):
            is_short = after - first <= _SHORT_GAP_PERIODS or line.hours[first:after].sum() <= _SHORT_GAP_HOURS
            is_inside = first > 0 and after < len(values)
            if not (is_short and is_inside) or any(index in faults for index in line.index[first:after].tolist()):
                continue
            if ours.endswith(".on") and values[first - 1] != values[after]:
                continue
            ends = [first - 1, after]
            values[first:after] = np.interp(line.elapsed[first:after], line.elapsed[ends], values[ends])
            if first <= rows.max() and after > rows.min():
                yield first, after - first

    def _cure_for_a_gap(self) -> str:
        if self._spec.fill:
            return (
                f"Only a gap of up to {_SHORT_GAP_PERIODS} periods or {_SHORT_GAP_HOURS} h between two values is filled"
            )
        return 'Fill it in, or set fill = "interpolate" under [periods]'

    def _faults(self, ours: str, indices: np.ndarray) -> Iterator[str]:
        header, faults = self._headers[ours], self._values[ours].faults
        cells = self._table.cells(header) if indices.size else []
        shown = indices if len(indices) <= _MOST_FAULTS else indices[: _MOST_FAULTS - 1]
        for index in shown.tolist():
            why = "" if cells[index] == "" else f"'{cells[index]}' is not a number, so "
            missing = f"{why}the value is missing. {self._cure_for_a_gap()}"
            if not self._table.delimiter and isinstance(self._spec.file, str):
                missing += "; a formula needs the workbook saved by Excel"
            yield f"{self._table.place(header, index)}: {faults.get(index, missing)}."
        if len(shown) < len(indices):
            yield f"{self._table.place(header)}: {len(indices) - len(shown)} more cells cannot be read."

    def _missing_rows(self, rows: np.ndarray) -> str:
        line, first = self.timeline, int(rows[0])
        above = int(line.index[:first][line.index[:first] != MISSING][-1])
        others = f", nor for {counted(len(rows) - 1, 'more period')}" if len(rows) > 1 else ""
        return (
            f"{self._table.place(self._time_names[0], above)}: there is no row after it for "
            f"{line.label[first]}{others}. {self._cure_for_a_gap()}; `hours` takes the rows as they are."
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
