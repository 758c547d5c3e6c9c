"""The periods that a table's rows make: their order, lengths and labels, and the rows that are missing."""

import re
from dataclasses import dataclass, replace
from datetime import datetime
from statistics import mode

import numpy as np

from ...errors import InputError, note_on
from .clock_words import end_in
from .clocks import HOUR, changes_around, elapsed_times, offsets_at, usual_step, utc_of
from .months import as_months
from .spec import TableSpec
from .stamps import DAY, seconds_of
from .table import Table
from .times import Times

_MIDNIGHT_AS_24 = re.compile(r"(?<![\d:])24:00")
_HAS_A_CLOCK = re.compile(r":|\d{2}\s+\d{1,2}$")
MISSING = -1  # in place of a row's index
_MOST_MISSING = 2_000_000
LONGEST_HOLD = 7 * DAY  # markets close for less, so a longer gap is a fault of the table


@dataclass(frozen=True)
class Timeline:
    """One entry a period in each array. Times are seconds from 1970, and mean nothing unless it `is_dated`."""

    index: np.ndarray  # of its row in the table
    wall: np.ndarray  # its start on the local clock
    elapsed: np.ndarray  # its start on a clock that never changes
    hours: np.ndarray
    label: np.ndarray
    is_dated: bool = False
    is_utc: bool = False  # whether `elapsed` is
    is_by_header: bool = False  # whether only a header says so, and no `timezone` how that relates to local time

    def select(self, rows: np.ndarray) -> "Timeline":
        return replace(self, **{name: own[rows] for name, own in vars(self).items() if isinstance(own, np.ndarray)})

    def spans(self, in_utc: bool) -> tuple[np.ndarray, np.ndarray]:
        """The starts and ends. On the local clock, a period goes on over an hour that the clock skips."""
        if in_utc:
            return self.elapsed, self.elapsed + np.round(self.hours * HOUR)
        end = self.wall + np.round(self.hours * HOUR)
        follows_on = np.isclose(np.diff(self.elapsed), self.hours[:-1] * HOUR) & (np.diff(self.wall) > 0)
        end[:-1] = np.where(follows_on, self.wall[1:], end[:-1])
        return self.wall, end

    def since(self, moment: datetime) -> np.ndarray:
        """The seconds from `moment` to each period's start."""
        in_utc = moment.utcoffset() is not None and self.is_utc
        return self.elapsed - round(moment.timestamp()) if in_utc else self.wall - seconds_of(moment)


def labels_of(wall: np.ndarray, offset: np.ndarray | None = None) -> np.ndarray:
    labels = np.strings.replace(np.datetime_as_string(wall.astype("datetime64[s]"), "m"), "T", " ").astype("U16")
    if offset is None:
        return labels
    distinct, which = np.unique(offset, return_inverse=True)
    texts = [f"{'-' if each < 0 else '+'}{abs(each) // HOUR:02}:{abs(each) % HOUR // 60:02}" for each in distinct]
    return np.strings.add(labels, np.array(texts)[which])


def plain_timeline(hours: np.ndarray, labels: list[str] | None, spec: TableSpec, first_clock: int = 0) -> Timeline:
    """Periods end to end, which have dates only if the study gives a `start`."""
    count = len(hours)
    elapsed = np.round(np.r_[0, np.cumsum(hours[:-1])] * HOUR).astype(np.int64)
    label = np.array(labels or [str(t + 1) for t in range(count)])
    if spec.start is None:
        return Timeline(np.arange(count), elapsed + first_clock, elapsed, hours, label)
    if elapsed[-1] > 200 * 365 * DAY:
        raise InputError("periods.start is given for periods that last over 200 years. Check periods.hours.")
    first, offset = seconds_of(spec.start), spec.start.utcoffset()
    if first % DAY == 0:
        first += first_clock
    wall = elapsed + first
    if offset is not None:
        elapsed = wall - round(offset.total_seconds())
    elif spec.timezone:
        elapsed = elapsed + utc_of(spec.timezone, first)
    if spec.timezone:
        wall = elapsed + offsets_at(spec.timezone, elapsed)
    is_utc = offset is not None or spec.timezone is not None
    return Timeline(np.arange(count), wall, elapsed, hours, label if labels else labels_of(wall), True, is_utc)


def _left_out_of_ends(wall: np.ndarray, end: np.ndarray) -> int:
    """An interval may name its last second, minute or day, as in 00:00 - 00:59."""
    usual = int(mode(wall[1:] - end[:-1])) if len(wall) > 1 else 0
    return usual if usual in (1, 60) or (usual == DAY and not np.any(np.r_[wall, end] % DAY)) else 0


class TimelineMaker:
    """From a table whose rows have times."""

    def __init__(self, table: Table, names: list[str], times: Times, spec: TableSpec, notes: list[str]) -> None:
        self._table, self._times, self._spec, self._notes = table, times, spec, notes
        self._name, self._said = names[0], spec.stamps or end_in(table.said_of(names[1:] or names), table.title)
        self._has_our_header = names == ["period"] and not spec.columns  # then a period lasts over a missing row

    def make(self, hours: np.ndarray | float | None, is_blank: np.ndarray) -> Timeline:
        """`hours` are the lengths that the study gives."""
        spec = self._spec
        if hours is None:
            self._times = as_months(self._times, self._said, self._has_our_header, self._table.file, self._notes)
        times = self._times = self._with_midnights_that_close_their_days()
        assert times.wall is not None
        index = self._without_skipped_hours(times.wall, is_blank)
        wall, elapsed = self._clocks(times.wall[index], index)
        order = self._order(elapsed, index, hours)
        index, wall, elapsed = index[order], wall[order], elapsed[order]
        marks_ends = times.end is None and self._marks_ends(elapsed)
        if hours is None:
            seconds = self._lengths(index, wall, elapsed, marks_ends)
        else:
            seconds = self._given_lengths(hours, index, elapsed)
        if marks_ends:
            names_last_days = not spec.stamps and not _HAS_A_CLOCK.search("".join(times.typed))  # as in week ending
            back = np.round(seconds).astype(np.int64) - DAY * (names_last_days and not np.any(times.wall % DAY))
            wall, elapsed = wall - back, elapsed - back
            wall = elapsed + offsets_at(spec.timezone, elapsed) if spec.timezone and times.dated else wall
        is_utc = times.dated and (times.offset is not None or spec.timezone is not None)
        line = Timeline(index, wall, elapsed, seconds / HOUR, np.array(times.typed)[index], times.dated, is_utc)
        if hours is None or (spec.fill and np.ndim(hours) == 0):
            line = self._with_missing_rows(line)
        if not times.dated:
            return line
        is_by_header = times.is_by_header and not spec.timezone
        offsets = None if times.offset is None or is_by_header else line.wall - line.elapsed
        return replace(line, label=labels_of(line.wall, offsets), is_by_header=is_by_header)

    def _with_midnights_that_close_their_days(self) -> Times:
        """In 23:00, 00:00 of one date, the second stands for 24:00."""
        times, wall = self._times, self._times.wall
        if wall is None or not times.dated or times.end is not None or self._has_our_header or len(wall) < 3:
            return times
        step, is_midnight = int(wall[1] - wall[0]), wall % DAY == 0
        closes = np.diff(wall, prepend=wall[0]) == step - DAY
        are_all_so = 0 < step < DAY / 2 and np.array_equal(closes, is_midnight)
        return replace(times, wall=wall + DAY * is_midnight) if are_all_so else times

    def _fault(self, index: int, text: str) -> InputError:
        return InputError(f"{self._table.place(self._name, index)}: '{self._times.typed[index]}' {text}")

    def _without_skipped_hours(self, wall: np.ndarray, is_blank: np.ndarray) -> np.ndarray:
        """Some files list the hour that the clocks skip, with no values."""
        kept = np.ones(len(wall), dtype=bool)
        if self._times.dated and self._times.offset is None and is_blank.any() and not is_blank.all():
            for change in changes_around(wall, self._spec.timezone):
                hour = (change.moment <= wall) & (wall < change.moment + HOUR)
                if change.forward and is_blank[hour].all() and kept[np.abs(wall - change.moment) < DAY].all():
                    kept &= ~hour
        return np.flatnonzero(kept)

    def _clocks(self, wall: np.ndarray, index: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        times, zone = self._times, self._spec.timezone
        if not times.dated:
            return wall, wall
        if times.offset is not None:
            utc = wall - times.offset[index]
            return utc + offsets_at(zone, utc) if zone else wall, utc
        elapsed, changes = elapsed_times(wall, zone, lambda t, text: self._fault(index[t], text))
        if not zone:
            text = f"In {self._table.file}, the clocks are taken to have gone {{}}. `timezone` settles it."
            self._notes += note_on(changes, text)
        return wall, elapsed

    def _order(self, elapsed: np.ndarray, index: np.ndarray, hours: np.ndarray | float | None) -> np.ndarray:
        order = np.argsort(elapsed, kind="stable")
        steps = np.diff(elapsed[order])
        if hours is None and (steps == 0).any():
            first, second = index[order[np.argmax(steps == 0) :][:2]]
            raise self._fault(
                second,
                f"is also the time of row {self._table.rows[first]}, so the periods' lengths cannot be told. Keep one "
                "row for each time, or choose with `where` or `sum_over`; set `timezone` if the clocks changed.",
            )
        if np.all(np.diff(order) == 1):
            return order
        if hours is None or (np.ndim(hours) == 0 and np.allclose(steps, hours * HOUR)):
            self._notes.append(f"The rows of {self._table.file} were put in the order of their times.")
            return order
        self._notes.append(f"The rows of {self._table.file} are not in the order of their times, and are kept so.")
        return np.arange(len(elapsed))

    def _marks_ends(self, elapsed: np.ndarray) -> bool:
        """If nothing says, even stamps do that reach 24:00, or run from one period past midnight to a midnight."""
        wall, (step, odd_steps) = np.asarray(self._times.wall), usual_step(np.unique(elapsed))
        has_24 = wall.min() % DAY != 0 and any(map(_MIDNIGHT_AS_24.search, self._times.typed))
        are_whole_days = self._name != "period" and wall.min() % DAY == step and wall.max() % DAY == 0
        marks = self._said or ("end" if (has_24 or are_whole_days) and odd_steps <= 0.1 * len(elapsed) else "start")
        if marks == "end" and not self._spec.stamps:
            file = self._table.file
            self._notes.append(f'Each stamp in {file} is taken to end its period; stamps = "start" overrides.')
        return marks == "end"

    def _given_lengths(self, hours: np.ndarray | float, index: np.ndarray, elapsed: np.ndarray) -> np.ndarray:
        if isinstance(hours, np.ndarray):
            return hours[index] * HOUR
        step, odd_steps = usual_step(np.unique(elapsed))
        if len(index) > 2 and not odd_steps and step < DAY and not np.isclose(step, hours * HOUR, rtol=0.01):
            self._notes.append(
                f"The stamps are {step / HOUR:g} h apart, but hours = {hours:g} is used, as the study says."
            )
        return np.full(len(index), hours * HOUR)

    def _lengths(self, index: np.ndarray, wall: np.ndarray, elapsed: np.ndarray, marks_ends: bool) -> np.ndarray:
        times, spec = self._times, self._spec
        takes_holes = self._has_our_header and not spec.fill
        are_days = times.dated and not np.any((wall - wall[0]) % DAY) and np.diff(wall).all()
        if times.end is not None:
            wall, end = np.asarray(times.wall)[index], times.end[index]
            lengths = end - wall + _left_out_of_ends(wall, end)
        elif len(index) == 1:
            is_a_date = are_days and wall[0] % DAY == 0 and not _HAS_A_CLOCK.search(times.typed[index[0]])
            lengths = np.array([DAY if is_a_date and not takes_holes else HOUR])
        elif not are_days or marks_ends:
            return self._between_stamps(elapsed, wall, marks_ends, takes_holes)
        elif spec.fill == "hold" and spec.is_joined:
            lengths = np.full(len(wall), DAY)
        else:
            lengths = self._between_stamps(wall, wall, marks_ends, takes_holes)
        return self._as_they_passed(index, wall, np.diff(elapsed), lengths)

    def _as_they_passed(
        self, index: np.ndarray, wall: np.ndarray, steps: np.ndarray, lengths: np.ndarray
    ) -> np.ndarray:
        """Lengths on the local clock may have had an hour more or less. `steps` passed from each start to the next."""
        if (zone := self._spec.timezone) and self._times.dated and self._times.offset is None:
            for t in np.flatnonzero(lengths % DAY == 0).tolist():
                lengths[t] = utc_of(zone, int(wall[t] + lengths[t])) - utc_of(zone, int(wall[t]))
        is_an_hour_off = np.isin(np.abs(lengths[:-1] - steps), (HOUR, DAY - HOUR)) & (np.diff(wall) != steps)
        lengths[:-1] = np.where(is_an_hour_off, steps, lengths[:-1])
        for t in np.flatnonzero(lengths <= 0)[:1]:
            raise self._fault(index[t], "does not end after it starts. Correct it.")
        for t in np.flatnonzero(lengths[:-1] > steps)[:1]:
            raise self._fault(index[t + 1], "starts before the period above ends. Correct it.")
        return lengths

    def _between_stamps(self, stamps: np.ndarray, wall: np.ndarray, marks_ends: bool, takes_holes: bool) -> np.ndarray:
        steps, (step, odd_steps), holds = np.diff(stamps), usual_step(stamps), self._spec.fill == "hold"
        step = int(steps.min()) if holds else step
        has_holes = odd_steps > 0 and (holds or odd_steps < len(steps) / 2) and not np.any(steps % step)
        if has_holes and not takes_holes:
            return np.full(len(stamps), step)
        if has_holes:
            longer = (labels_of(wall[1:] if marks_ends else wall[:-1]))[steps != step]
            text = "Rows seem to be missing, so these periods are longer: {}. `fill` adds the rows."
            self._notes += note_on(longer, text)
        elif odd_steps:
            shortest, longest = steps.min() / HOUR, steps.max() / HOUR
            self._notes.append(
                f"The uneven time stamps give periods of {shortest:g} to {longest:g} h; `hours` overrides."
            )
        steps = np.minimum(steps, LONGEST_HOLD) if holds and odd_steps else steps
        return np.r_[steps[0], steps] if marks_ends else np.r_[steps, steps[-1]]

    def _with_missing_rows(self, line: Timeline) -> Timeline:
        """Each hole gets periods as long as the one before it, and a last that takes what is left.

        A joined table whose values are held also gets those that its last value may be held for.
        """
        seconds = np.maximum(np.round(line.hours * HOUR).astype(np.int64), 1)
        is_held_on = self._spec.fill == "hold" and self._spec.is_joined and line.is_dated
        spans = np.maximum(np.r_[np.diff(line.elapsed), LONGEST_HOLD * is_held_on], seconds)
        are_days = (seconds >= DAY - HOUR) & ((seconds + HOUR) % DAY <= 2 * HOUR)  # to an hour, as clocks may change
        steps = np.where(are_days, np.round(seconds / DAY).astype(np.int64) * DAY, seconds)
        counts = 1 + np.maximum(-(-(spans - seconds - HOUR * are_days) // steps), spans > seconds)
        if counts.max() == 1:
            return line
        if counts.sum() - len(counts) > _MOST_MISSING:
            after = min(counts.argmax() + 1, len(counts) - 1)
            raise self._fault(line.index[after], "is far from the time before it. Correct it.")
        before = np.repeat(np.arange(len(counts)), counts)
        nth = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        since = np.where(nth > 0, seconds[before] + (nth - 1) * steps[before], 0)
        until = np.where(nth == counts[before] - 1, spans[before], np.r_[since[1:], 0])
        wall, hours = line.wall[before] + nth * steps[before], (until - since) / HOUR
        label = np.where(since > 0, [each[-5:] for each in labels_of(wall).tolist()], line.label[before])
        index = np.where(since > 0, MISSING, line.index[before])
        return replace(line, index=index, wall=wall, elapsed=line.elapsed[before] + since, hours=hours, label=label)
