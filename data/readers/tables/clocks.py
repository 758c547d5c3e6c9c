"""Clock changes: from what the clocks showed to the time that passed."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache
from zoneinfo import ZoneInfo

import numpy as np

from ...errors import InputError
from .clock_words import HOUR
from .stamps import DAY, moment_of, seconds_of

_NIGHT = 3 * HOUR  # files differ on which hour around a change they skip or double
_USUAL_ZONES = (  # without `timezone`, the clocks may change when those of any of these do
    "Europe/London Europe/Berlin Europe/Athens Europe/Istanbul Europe/Moscow America/New_York America/Mexico_City "
    "America/Havana America/Santiago America/Sao_Paulo America/Asuncion Australia/Sydney Pacific/Auckland "
    "Asia/Jerusalem Asia/Beirut Asia/Tehran Africa/Cairo"
).split()

Fault = Callable[[int, str], InputError]  # of a row's stamp


@dataclass(frozen=True, order=True)
class Change:
    moment: int  # on the clock, at which the skipped or doubled hour starts
    forward: bool

    def __str__(self) -> str:
        return f"{'forward' if self.forward else 'back'} on {moment_of(self.moment).date()}"


def offset_at(zone: str, utc: int) -> int:
    return round((datetime.fromtimestamp(utc, UTC).astimezone(ZoneInfo(zone)).utcoffset()).total_seconds())  # type: ignore[union-attr]


def utc_of(zone: str, wall: int) -> int:
    return round(moment_of(wall).replace(tzinfo=ZoneInfo(zone)).timestamp())


def offsets_at(zone: str, utc: np.ndarray) -> np.ndarray:
    hours, hour_of = np.unique(utc // (HOUR // 2), return_inverse=True)
    return np.array([offset_at(zone, each * (HOUR // 2)) for each in hours.tolist()])[hour_of]


def offsets_on(zone: str, wall: np.ndarray) -> np.ndarray:
    """Of times that its clocks showed. One that comes again is the later of the two."""
    moments = zip(map(moment_of, wall), repeats(wall).tolist(), strict=True)
    return wall - [round(each.replace(tzinfo=ZoneInfo(zone), fold=again).timestamp()) for each, again in moments]


@cache
def _changes_in(zone: str, year: int) -> list[Change]:
    first, changes = seconds_of(datetime(year, 1, 1)), []
    for day in range(first, seconds_of(datetime(year + 1, 1, 1)), DAY):
        before, after = offset_at(zone, day), offset_at(zone, day + DAY)
        if abs(after - before) == HOUR:
            utc = next(each for each in range(day, day + DAY + 1, HOUR // 2) if offset_at(zone, each) == after)
            changes.append(Change(utc + min(before, after), after > before))
    return changes


def changes_around(wall: np.ndarray, zone: str | None) -> list[Change]:
    """Those of `zone`, or else of any usual one, from the first to the last of these times."""
    first, last = int(wall.min()) - _NIGHT, int(wall.max()) + _NIGHT
    years = range(moment_of(first).year, moment_of(last).year + 1)
    zones = [zone] if zone else _USUAL_ZONES
    changes = {each for name in zones for year in years for each in _changes_in(name, year)}
    return sorted(each for each in changes if first <= each.moment <= last)


def on_the_clock(counted_on: np.ndarray, change: Change | None) -> np.ndarray:
    """Times that were counted on as if the clocks had not changed, as the clocks showed them."""
    if change is None:
        return counted_on
    if change.forward:
        return counted_on + HOUR * (counted_on >= change.moment)
    return counted_on - HOUR * (counted_on >= change.moment + HOUR)


def usual_step(times: np.ndarray) -> tuple[int, int]:
    """The commonest step between sorted, distinct times, and how many steps are otherwise."""
    steps, counts = np.unique(np.diff(times), return_counts=True)
    return (int(steps[counts.argmax()]), int(counts.sum() - counts.max())) if steps.size else (HOUR, 0)


def repeats(wall: np.ndarray) -> np.ndarray:
    """Marks each time that has come before, in the direction in which the rows run."""
    way, repeated = -1 if wall[0] > wall[-1] else 1, np.ones(len(wall), dtype=bool)
    repeated[np.unique(wall[::way], return_index=True)[1]] = False
    return repeated[::way]


def elapsed_times(wall: np.ndarray, zone: str | None, fault: Fault) -> tuple[np.ndarray, list[Change]]:
    """The times on a clock that never changes, which is UTC if the zone is known; and the changes that were found.

    Without a zone, only a skipped or doubled hour in a table that is otherwise even counts as a change.
    """
    distinct, again = np.unique(wall), repeats(wall)
    step, odd_steps = usual_step(distinct)
    if zone is None and not odd_steps and not again.any():
        return wall, []
    elapsed = wall.copy()
    found: list[Change] = []
    for change in changes_around(wall, zone):
        if any(each.forward == change.forward and abs(each.moment - change.moment) < DAY for each in found):
            continue  # another zone's, on the same night
        later = _after_skip(wall, distinct, step, change) if change.forward else _after_double(wall, again, change)
        if later is None and zone:
            later = wall >= change.moment + HOUR
            for t in np.flatnonzero((wall >= change.moment) & ~later)[:1] if change.forward and step <= HOUR else ():
                cure = "Correct the row or, if the stamps keep one offset all year, remove `timezone`."
                raise fault(t, f"never came in {zone}, as the clocks went forward. {cure}")
        if later is not None:
            elapsed[later] += -HOUR if change.forward else HOUR
            found.append(change if zone else Change(int(wall[later].min()) - HOUR * change.forward, change.forward))
    if zone:
        first = int(wall.argmin())
        return elapsed - elapsed[first] + utc_of(zone, int(wall[first])), found
    is_otherwise_even = usual_step(np.unique(elapsed))[1] <= 0.1 * len(wall)
    return (elapsed, found) if is_otherwise_even else (wall, [])


def _after_skip(wall: np.ndarray, distinct: np.ndarray, step: int, change: Change) -> np.ndarray | None:
    ends_a_jump = (np.diff(distinct) == step + HOUR) & (np.abs(distinct[1:] - HOUR - change.moment) <= _NIGHT)
    if step > HOUR or ends_a_jump.sum() != 1:
        return None
    return wall >= distinct[1:][ends_a_jump][0]


def _after_double(wall: np.ndarray, again: np.ndarray, change: Change) -> np.ndarray | None:
    distance = np.abs(wall - change.moment)
    doubled = again & (distance < DAY)
    if not doubled.any() or distance[doubled].max() > _NIGHT or np.ptp(wall[doubled]) >= HOUR:
        return None
    return doubled | (wall > wall[doubled].max())
