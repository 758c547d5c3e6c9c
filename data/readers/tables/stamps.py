"""The `period` column: labels, or time stamps in their usual spellings."""

import re
import warnings
from datetime import date, datetime, timedelta
from itertools import pairwise
from typing import Any

import numpy as np
from dateutil import parser

from ...errors import InputError
from .table import Table

_ALL_DIGITS = re.compile(r"\d{1,2}(?P<mark>[./-]) ?\d{1,2}(?P=mark) ?(\d{4}|\d{2})\b")  # day and month in either order
_SERIAL = re.compile(r"[3-6]\d{4}([.,]\d+)?")  # a spreadsheet's count of days, from 1982 to 2091
_DATE = re.compile(rf"\d{{4}}([./-])\d\d?\1\d|{_ALL_DIGITS.pattern}|(?=.*[A-Za-z]{{3}})(?=.*\d\D+\d\d)")


def read_labels(
    table: Table, order: str | None, infer_hours: bool, notes: list[str]
) -> tuple[list[str], np.ndarray | None]:
    """The labels, with stamps in ISO form; and, if asked and the labels are stamps, the hours between them."""
    cells, typed = table.cells["period"], _as_typed(table)
    if all(_SERIAL.fullmatch(text) for text in typed):
        cells = [datetime(1899, 12, 30) + timedelta(float(text.replace(",", "."))) for text in typed]
    orders = [order] if order else ["dmy", "mdy"] if any(map(_ALL_DIGITS.match, typed)) else ["dmy"]
    attempts = [[_stamp(cell, each) for cell in cells] for each in orders]
    readings: list[Any] = [stamps for stamps in attempts if None not in stamps]
    if not readings:
        best = min(attempts, key=lambda stamps: stamps.count(None))
        if infer_hours and best.count(None) < len(best) / 2:
            index = best.index(None)
            raise InputError(f"{table.place('period', index)}: '{typed[index]}' is no date like the rest. Correct it.")
        return typed, None
    if len({stamp.tzinfo is None for stamp in readings[0]}) > 1:
        raise InputError(f"{table.place('period')}: only some stamps have a time zone. Give it for all or for none.")
    if len(readings) == 2:
        readings = _settle_order(readings, typed)
    steps = [_steps(stamps) for stamps in readings]
    if len(readings) == 2:
        doubt = 'can be read day first or month first. Set date_order = "dmy" or "mdy" under [periods].'
        index = next(i for i, (a, b) in enumerate(zip(*readings, strict=True)) if a != b)
        if infer_hours and not np.array_equal(steps[0], steps[1]):
            raise InputError(f"{table.place('period', index)}: '{typed[index]}' {doubt}")
        notes.append(f"The period labels are kept as typed, since '{typed[index]}' {doubt}")
    labels = typed if len(readings) == 2 else [stamp.isoformat(" ", "minutes") for stamp in readings[0]]
    if not infer_hours or len(cells) == 1:
        return labels, None
    return labels, _lengths(table, typed, steps[0], notes)


def _as_typed(table: Table) -> list[str]:
    cells = table.cells["period"]
    if "" in cells:
        place = table.place("period", cells.index(""))
        raise InputError(f"{place}: the label is missing. Fill it in, or remove the row if it is no period.")
    typed = [f"{cell:.15g}" if isinstance(cell, float) else str(cell) for cell in cells]
    if len(cells) > 1 and typed[-1].lower().rstrip(":") in ("total", "sum", "average", "toplam"):
        raise InputError(f"{table.place('period', len(cells) - 1)}: '{typed[-1]}' is no period. Remove the row.")
    return typed


def _lengths(table: Table, typed: list[str], steps: np.ndarray, notes: list[str]) -> np.ndarray:
    if (steps <= 0).any():
        index = int(np.argmax(steps <= 0)) + 1
        raise InputError(
            f"{table.place('period', index)}: '{typed[index]}' is not later than the row above, so the periods' "
            "lengths cannot be told. Sort the rows or, if the clocks changed, set hours under [periods]."
        )
    hours = np.r_[steps, steps[-1]]
    if np.ptp(hours):
        notes.append(f"The uneven time stamps give periods of {hours.min():g} to {hours.max():g} h; `hours` overrides.")
    return hours


def _settle_order(readings: list[list[datetime]], typed: list[str]) -> list[list[datetime]]:
    """Keep the day-first or the month-first reading, if the stamps show which is meant."""
    if readings[0] == readings[1] or all(found[1] == "." for found in map(_ALL_DIGITS.match, typed) if found):
        return readings[:1]
    even = [stamps for stamps in readings if len(set(_steps(stamps))) == 1]
    return even if len(even) == 1 and _steps(even[0])[0] < 24 else readings


def _steps(stamps: list[datetime]) -> np.ndarray:
    return np.array([round((later - earlier).total_seconds()) / 3600 for earlier, later in pairwise(stamps)])


def _stamp(cell: Any, order: str) -> datetime | None:
    if isinstance(cell, datetime):
        return (cell + timedelta(seconds=0.5)).replace(microsecond=0)  # Excel's fractions of a day are inexact
    if isinstance(cell, date):
        return datetime(cell.year, cell.month, cell.day)
    if not isinstance(cell, str) or not _DATE.match(cell):
        return None
    text, midnight = re.subn(r"(?<=[ T])24:00", "00:00", cell)
    try:
        try:
            stamp = datetime.fromisoformat(text)
        except ValueError:
            in_digits = bool(_ALL_DIGITS.match(text))
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # an unknown zone's name is dropped
                stamp = parser.parse(text, default=datetime(2000, 1, 1), dayfirst=in_digits and order == "dmy")
            if in_digits and int(re.split(r"\D", text)[0]) != (stamp.day if order == "dmy" else stamp.month):
                return None
        return stamp + timedelta(days=midnight)
    except (ValueError, OverflowError):
        return None
