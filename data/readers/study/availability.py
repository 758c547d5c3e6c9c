"""[availability]: a list of outages, a row for each, laid over the periods."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from ...errors import InputError, Remarks, listing, suggest
from ...network import Network
from ...periods import FORCED, Periods
from ..tables.advice import quoted
from ..tables.clocks import HOUR, offsets_at, utc_of
from ..tables.files import open_table, without_footers
from ..tables.meanings import named_columns
from ..tables.measures import factor_of
from ..tables.moments import read_moments
from ..tables.numbers import decimal_mark, is_missing, numbers_in
from ..tables.stamps import DAY, Stamp
from ..tables.table import REMARKS, Table, fold
from ..tables.timeline import Timeline, labels_of
from .columns import units_by_label
from .spec import AvailabilitySpec

_IN_MW = r"(_capacity)?(_?[(\[]?[kmg]w[)\]]?)?"
_LOST = r"unavail[a-z]*|lost|loss|reduction|curtail[a-z]*"
_USUAL_HEADERS = {
    "element": re.compile(r"element|unit(_name|_id)?|name|branch|generator|asset"),
    "start": re.compile(r"(outage_)?(start|from|begin)(_date|_time)?(_?\(?(utc|gmt)\)?)?"),
    "end": re.compile(r"(outage_)?(end|to|until)(_date|_time)?(_?\(?(utc|gmt)\)?)?"),
    "p_max_mw": re.compile(rf"p_max_mw|available{_IN_MW}"),
    "lost_mw": re.compile(rf"(mw_|capacity_)?({_LOST}){_IN_MW}"),
}
_OF_NO_EFFECT = re.compile(r"reason|cause|description|type|kind")
_LINE = 'columns = { element = "Unit", start = "From", end = "To", p_max_mw = "Available MW" }, or lost_mw for MW lost'


@dataclass(frozen=True)
class Outage:
    unit: int | None  # its position, like the next
    branch: int | None
    span: tuple[float, float]  # in seconds, on the timeline's elapsed clock if `in_utc`, and else on its wall clock
    in_utc: bool
    p_max_mw: float  # 0 if it is out altogether
    lost_mw: float


def read_outages(spec: AvailabilitySpec, line: Timeline, network: Network, found: Remarks) -> list[Outage]:
    table = without_footers(open_table(spec, lambda header: _is_expected(spec, header), found.notes), found.notes)
    if not line.is_dated:
        raise InputError(
            f'{table.file}: outages need dates. Give the periods time stamps, or start = "2026-01-01" under [periods].'
        )
    outages = _outages(table, spec, line, network, found) if table.columns else []
    if not any(touched.any() for touched in _touched(line, outages)):
        found.notes.append(f"No outage in {table.file} lies in the study's time, {line.label[0]} to {line.label[-1]}.")
    return outages


def split_at(moments: set[tuple[bool, float]], line: Timeline, zone: str | None) -> tuple[Timeline, np.ndarray]:
    """Periods of over an hour are split at these moments, in UTC or not. With the period that each came from."""
    cuts = {(t, 0) for t in range(len(line.hours))}  # each a period, and the seconds into it
    for in_utc, moment in moments:
        since = moment - (line.elapsed if in_utc else line.wall)
        is_cut = (since > 0) & (since < line.hours * HOUR) & (line.hours > 1)
        cuts |= {(t, int(since[t])) for t in np.flatnonzero(is_cut).tolist()}
    came_from, since = np.array(sorted(cuts)).T
    line, following = line.select(came_from), np.r_[since[1:], 0]
    hours, elapsed = np.where(following > 0, following / HOUR, line.hours) - since / HOUR, line.elapsed + since
    wall = np.where(since > 0, elapsed + offsets_at(zone, elapsed), line.wall) if zone else line.wall + since
    label = np.where(since > 0, labels_of(wall), line.label)
    return replace(line, wall=wall, elapsed=elapsed, hours=hours, label=label), came_from


def with_outages(periods: Periods, line: Timeline, outages: list[Outage], network: Network) -> Periods:
    """Of outages that overlap, the least limit holds, and the MW that they lose are added up."""
    most, lost = np.full(periods.unit_on.shape, np.inf), np.zeros(periods.unit_on.shape)
    branch_on = periods.branch_on.copy()
    for each, touched in zip(outages, _touched(line, outages), strict=True):
        if each.unit is None:
            branch_on[touched, each.branch] = False
        else:
            most[touched, each.unit] = np.minimum(most[touched, each.unit], each.p_max_mw)
            lost[touched, each.unit] += each.lost_mw
    stated = network.of_units("p_max_mw")
    size = np.where(np.isfinite(stated), np.maximum(stated, periods.p_max_mw), periods.p_max_mw)
    most = np.minimum(most, np.where(lost > 0, np.maximum(size - lost, 0), np.inf))
    is_out = (most == 0) | (most < periods.p_min_mw)
    periods = replace(periods, p_max_mw=np.minimum(periods.p_max_mw, most), branch_on=branch_on)
    return periods.with_units_off(is_out, FORCED)


def _touched(line: Timeline, outages: list[Outage]) -> Iterator[np.ndarray]:
    """For each, which periods it meets."""
    spans = {in_utc: line.spans(in_utc) for in_utc in (False, True)}
    for each in outages:
        begins, ends = spans[each.in_utc]
        yield (begins < each.span[1]) & (ends > each.span[0])


def _is_expected(spec: AvailabilitySpec, header: str) -> bool:
    return header in spec.headers or any(usual.fullmatch(header) for usual in _USUAL_HEADERS.values())


def _columns(table: Table, spec: AvailabilitySpec) -> dict[str, list[str]]:
    """Without `columns`, a header that is not understood is refused, since it could hold a limit."""
    named = named_columns(table, spec)
    for ours in (ours for ours in named if ours not in _USUAL_HEADERS):
        raise InputError(f"{table.file}: an outage has no column {ours}. {suggest(ours, _USUAL_HEADERS)}")
    for name in (name for name in named.get("p_max_mw", ()) if re.search(f"{_LOST}|outage_mw|mw_out", name)):
        cure = f"In place of p_max_mw, set lost_mw = {quoted(table.headers[name])}"
        raise InputError(f"{table.place(name)}: its header says that these are the MW lost, not those left. {cure}")
    taken = {*(name for names in named.values() for name in names), *map(fold, spec.where)}
    for ours, usual in _USUAL_HEADERS.items():
        fitting = [name for name in table.columns if usual.fullmatch(name)]
        if ours not in named and len(fitting) == 1 and not (ours.endswith("_mw") and spec.columns):
            named[ours] = fitting
            taken.add(fitting[0])
    others = [name for name in table.columns if name not in taken and not spec.columns]
    unclear = [table.headers[name] for name in others if not (REMARKS.fullmatch(name) or _OF_NO_EFFECT.fullmatch(name))]
    lacking = [ours for ours in ("element", "start", "end") if ours not in named]
    if lacking or unclear:
        what = f"which column is `{lacking[0]}`" if lacking else f"what the columns {listing(unclear)} are"
        raise InputError(f"{table.file}: it is not clear {what}. Name its headers under [availability], as in {_LINE}.")
    spec.check_scale(table.file, [ours for ours in named if ours.endswith("_mw")])
    return named


def _outages(table: Table, spec: AvailabilitySpec, line: Timeline, network: Network, found: Remarks) -> list[Outage]:
    named, outages = _columns(table, spec), []
    starts, ends = read_moments(table, [named["start"], named["end"]], spec)
    left, lost = (_figures(table, named, key, spec, found) for key in ("p_max_mw", "lost_mw"))
    for i, (unit, branch) in enumerate(_elements(table, named["element"], spec, network)):
        start, end = starts[i], ends[i]
        if end and end.clock is None and spec.end_day == "included":
            end = end._replace(clock=DAY)
        has_offsets = [each.offset is not None for each in (start, end) if each]
        in_utc = line.is_utc and (spec.timezone is not None or all(has_offsets))
        if not in_utc and (spec.timezone or any(has_offsets)):
            raise InputError(f"{table.file}: only its times relate to UTC. Set `timezone` under [periods].")
        zone = (spec.timezone or "UTC") if in_utc else None
        span = _seconds(start, zone) if start else -np.inf, _seconds(end, zone) if end else np.inf
        if span[1] <= span[0] or not has_offsets:
            found.errors.append(
                f"{table.place(named['end'][0], i)}: the outage does not end after it starts. Correct it."
            )
        if unit is None and left[i] > 0:
            cure = "Leave its available MW empty."
            found.errors.append(f"{table.place(named['element'][0], i)}: a branch can only be out altogether. {cure}")
        limits = (left[i], 0.0) if left[i] >= 0 else (np.inf, lost[i]) if lost[i] >= 0 else (0.0, 0.0)
        outages.append(Outage(unit, branch, span, in_utc, *limits))
    return outages


def _seconds(stamp: Stamp, zone: str | None) -> int:
    """In UTC, if the zone of stamps with no offset is given."""
    if zone is None:
        return stamp.wall
    return utc_of(zone, stamp.wall) if stamp.offset is None else stamp.wall - stamp.offset


def _figures(table: Table, named: dict[str, list[str]], key: str, spec: AvailabilitySpec, found: Remarks) -> np.ndarray:
    """NaN where there is none."""
    if key not in named or not len(table.rows):
        return np.full(len(table.rows), np.nan)
    name = named[key][0]
    values = numbers_in(table.column(name), spec.decimal or decimal_mark(table, [name]))
    for i, cell in enumerate(table.cells(name)):
        if values.numbers[i] < 0 or (is_missing(cell) and cell.strip("-–")):
            what = f"{cell} is not allowed" if values.numbers[i] < 0 else f"'{cell}' is no limit"
            values.faults[i] = f"{what}. Give 0 MW or more, or nothing if the unit is out altogether"
    found.errors += (f"{table.place(name, i)}: {text}." for i, text in values.faults.items())
    return values.numbers * factor_of(table, name, key, ("MW",), spec, found.notes)[0]


def _elements(
    table: Table, columns: list[str], spec: AvailabilitySpec, network: Network
) -> list[tuple[int | None, int | None]]:
    """By row: the position of its unit, or else of its branch."""
    units, names = units_by_label(network), table.texts(*columns)
    units |= {key: list(own) for key, own in groupby(sorted(network.unit_position, key=fold), fold)}
    ours = [
        *(each.label for each in network.units if each.label and not each.store),
        *network.unit_position,
        *network.branches.names,
    ]
    known, asked = set(map(fold, ours)), {fold(header): wanted for header, wanted in spec.where.items()}
    asked_for = asked.get(columns[0], []) if len(columns) == 1 else []
    if strange := [name for name in dict.fromkeys([*asked_for, *names]) if fold(name) not in known]:
        header, firsts = quoted(table.headers[columns[0]]), table.texts(columns[0])
        own = dict.fromkeys(first for first, name in zip(firsts, names, strict=True) if fold(name) in known)
        place = table.place(columns[0], names.index(strange[0]) if strange[0] in names else None)
        cure = f"where = {{ {header} = [{', '.join(map(quoted, own or ours[:1]))}] }}"
        raise InputError(
            f"{place}: the study has no unit or branch {listing(map(repr, strange))}. {suggest(strange[0], ours)} "
            f"If the list has other owners' units, choose the study's under [availability] with {cure}"
        )
    elements: list[tuple[int | None, int | None]] = []
    for i, name in enumerate(names):
        meant, place = [name] if name in network.unit_position else units.get(fold(name)), table.place(columns[0], i)
        g = network.unit_position[meant[0]] if meant else None
        if meant and len(meant) > 1:
            raise InputError(f"{place}: '{name}' could be any of {listing(meant)}. Call it by one of these.")
        if g is not None and not network.units[g].generates:
            raise InputError(f"{place}: '{name}' is a store or a DC line, whose outages are not modelled. Remove it.")
        elements.append((g, None if meant else network.branches.position[name.upper()]))
    return elements
