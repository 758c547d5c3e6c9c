"""Turns [periods] and its tables into each period's loads, limits and outages."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...errors import InputError, Remarks
from ...network import ISOLATED, Network
from ...periods import FORCED, PLANNED, SLIVER_H, YEAR_H, Periods
from ...schema import MAX_PERIODS
from ..tables.clocks import HOUR
from ..tables.joining import joined, rows_within
from ..tables.meanings import Known
from ..tables.measures import measures_of_key
from ..tables.numbers import AUTO
from ..tables.series import AMOUNTS, Series, SeriesTable
from ..tables.stamps import DAY
from ..tables.timeline import Timeline, plain_timeline
from .availability import Outage, read_outages, split_at
from .columns import OF_STORES, known_columns
from .emissions import emission_prices
from .lifetimes import moments_of
from .loads import loads_of
from .reserves import required_mw
from .spec import PeriodsSpec, StudySpec
from .tanks import tanks_of
from .years import anniversaries, repeated

MAX_BUS_PERIODS = 100_000_000
_STARTS = ("p_start_mw", "q_start_mvar")

Past = Callable[[Timeline], dict[str, Series]]  # the columns that an earlier year of a history has for these periods


class Read(NamedTuple):
    periods: Periods
    line: Timeline
    outages: list[Outage]
    first: int  # the start of the first period, whether or not that is skipped
    years: np.ndarray  # by period: the anniversaries of that which have passed


def read_periods(
    spec: StudySpec, network: Network, file: str, ranks: tuple[int, list[int]], found: Remarks, past: Past | None
) -> Read:
    """A unit's `cost_per_mwh` is whole, and NaN if it has none.

    `file` is the study file that holds [periods], and `ranks` are those of `ranks_of_tables`.
    """
    line, series = _Gatherer(spec, network, file, found).gather(*ranks)
    series |= past(line) if past else {}
    listed = _listed_outages(spec, line, network, file, found)
    moments = {(each.in_utc, moment) for each in listed for moment in each.span}
    moments |= {(False, float(moment)) for moment in moments_of(spec) if line.is_dated}
    first, year_h = int(line.wall[0]), line.hours.sum() / spec.periods.years if spec.periods.years > 1 else YEAR_H
    line, series = _split_and_skipped(line, series, moments, spec.periods, file)
    years = anniversaries(line.wall, first) if line.is_dated else (line.elapsed / HOUR + SLIVER_H) // year_h
    if "load_scale" in series and "load_mw" in series:
        found.errors.append(
            f"{series['load_scale'].place(None)}: the load is also given as load_mw. Keep one of the two."
        )
    if not network.source and not {"load_mw", "bus1.p_mw", "area1.load_mw"} & set(series):
        found.errors.append(f"{file}: a study without a network needs its load. Set load_mw under [periods].")
    count, branches = len(line.hours), network.branches
    units, alive = tuple(network.unit_position), network.buses.kind != ISOLATED

    def by_element(names: tuple[str, ...], key: str, default: np.ndarray) -> np.ndarray:
        values = np.tile(default, (count, 1))
        for j, name in enumerate(names):
            if f"{name}.{key}" in series:
                values[:, j] = series[f"{name}.{key}"].values
        return values

    is_auto = [name in spec.units and spec.units[name].on == "auto" for name in units]
    state = by_element(units, "on", np.where(is_auto, AUTO, 1) * network.of_units("in_service").astype(np.int8))
    on = (state > 0) & alive[network.unit_bus]
    for name in (f"{name}.on" for name in branches.names if f"{name}.on" in series):
        for t in np.flatnonzero(series[name].values == AUTO)[:1].tolist():
            found.errors.append(f"{series[name].place(t)}: only a unit can be auto. Write 1 or 0.")
    low = np.where(on, by_element(units, "p_min_mw", network.of_units("p_min_mw").astype(float)), 0.0)
    high = np.where(on, by_element(units, "p_max_mw", network.of_units("p_max_mw").astype(float)), 0.0)
    outage = _outages(series, units, low, high)
    on = on & (outage == 0)
    low, high = np.where(on, low, 0.0), np.where(on, high, 0.0)
    found.errors += _crossed_limits(series, units, low, high)
    stated_costs = [spec.units[name].cost_per_mwh if name in spec.units else None for name in units]
    found.notes += (
        f"The column {name}.cost_per_mwh is used in place of cost_per_mwh = {cost:g}."
        for name, cost in zip(units, stated_costs, strict=True)
        if cost is not None and f"{name}.cost_per_mwh" in series
    )
    load_mw, load_mvar = loads_of(network, series, count, found)
    stores = tuple(map(network.unit_name, network.stores))
    of_stores = {
        key: by_element(stores, key, np.array([getattr(each, key) for each in network.stores.values()], float))
        for key in OF_STORES
    }
    interest = np.log1p(spec.discount_rate) / YEAR_H
    periods = Periods(
        number=np.arange(1, count + 1),
        label=line.label,
        start=line.wall.astype("datetime64[s]") if line.is_dated else np.full(count, "NaT", "datetime64[s]"),
        hours=line.hours,
        load_mw=load_mw,
        load_mvar=load_mvar,
        unit_on=on,
        unit_auto=on & (state == AUTO),
        outage=outage,
        p_min_mw=low,
        p_max_mw=high,
        cost_per_mwh=by_element(units, "cost_per_mwh", np.array(stated_costs, dtype=float)),
        branch_on=by_element(branches.names, "on", branches.in_service) & alive[branches.start] & alive[branches.end],
        p_start_mw=by_element(units, "p_start_mw", np.full(len(units), np.nan)),
        q_start_mvar=by_element(units, "q_start_mvar", np.full(len(units), np.nan)),
        fuel_price=by_element(tuple(spec.contracts), "price", np.full(len(spec.contracts), np.nan)),
        resale_price=by_element(tuple(spec.contracts), "resale_price", np.full(len(spec.contracts), np.nan)),
        delivered=by_element(tuple(spec.tanks), "delivered", np.zeros(len(spec.tanks))) / line.hours[:, None],
        emission_price=emission_prices(spec, series, count, found),
        reserve_mw=required_mw(spec, series, load_mw.sum(axis=1), file, found),
        **of_stores,
        indexed=np.zeros((count, len(spec.contracts))),
        cargoes=np.full((count, len(spec.contracts)), np.nan),
        discount=np.exp(-interest * (np.cumsum(line.hours) - line.hours)),
        interest=np.full(count, interest),
    )
    return Read(periods, line, listed, first, years)


def _listed_outages(spec: StudySpec, line: Timeline, network: Network, file: str, found: Remarks) -> list[Outage]:
    if (listed := spec.availability) is None:
        return []
    if listed.file is None:
        raise InputError(f"{file}: availability needs its `file`. Add it.")
    listed = listed.model_copy(update={"timezone": listed.timezone or spec.periods.timezone})
    return read_outages(listed, line, network, found)


def _split_and_skipped(
    line: Timeline, series: dict[str, Series], moments: set[tuple[bool, float]], keys: PeriodsSpec, file: str
) -> tuple[Timeline, dict[str, Series]]:
    """`skip` counts the periods as a result has them. An amount is shared by time among a period's parts."""
    line, came_from = split_at(moments, line, keys.timezone) if moments else (line, np.arange(len(line.hours)))
    if keys.skip >= (count := len(line.hours)):
        raise InputError(f"{file}: periods.skip is {keys.skip}, and the study has {count} periods. Lower it.")
    shares = (line.hours / np.bincount(came_from, line.hours)[came_from])[keys.skip :]
    series = {name: each.select(came_from[keys.skip :]) for name, each in series.items()}
    series |= {
        name: replace(each, values=each.values * shares) for name, each in series.items() if name.endswith(AMOUNTS)
    }
    return line.select(np.arange(keys.skip, count)), series


def measures_of_column(spec: StudySpec, column: str) -> tuple[str, ...]:
    owners = spec.contracts | spec.emissions if column.endswith("price") else tanks_of(spec)
    owner = owners.get(column.rpartition(".")[0])
    return measures_of_key(column, spec.currency, owner.unit if owner else "")


class _Gatherer:
    """Collects the series of the main table, of the further ones, and of the study's own lists."""

    def __init__(self, spec: StudySpec, network: Network, file: str, found: Remarks) -> None:
        self._spec, self._network, self._file, self._found = spec, network, file, found
        self._keys: PeriodsSpec = spec.periods
        has_tables = self._keys.file is not None or self._keys.more
        self._known: Known = known_columns(network, spec) if has_tables else {}
        self._series: dict[str, Series] = {}
        self._ranks: dict[str, int] = {}
        self._measures = partial(measures_of_column, spec)

    def gather(self, of_load: int, of_more: list[int]) -> tuple[Timeline, dict[str, Series]]:
        """A column takes the place of the same one from a table of a lower rank."""
        keys, notes = self._keys, self._found.notes
        table = None if keys.file is None else SeriesTable(keys, self._known, self._measures, notes)
        whole = table.timeline if table else self._timeline_of_lists()
        rows = rows_within(whole, keys, table.file if table else self._file, notes)
        self._check_size(len(rows))
        line = whole.select(rows)
        if table:
            self._add(table.take(rows), of_load)
        self._add(self._lists(len(whole.hours), rows), of_load)
        year, again = line, np.arange(len(rows))
        if keys.years > 1:
            self._check_size(len(rows) * keys.years)
            line, again = repeated(year, keys.years, keys.timezone, f"{self._file}: periods.years")
            self._series = {name: each.select(again) for name, each in self._series.items()}
        for more, rank in sorted(zip(keys.more, of_more, strict=False), key=lambda each: -each[1]):
            with self._found.collecting():
                if more.file is None:
                    raise InputError(f"{self._file}: a table under periods.more needs its `file`. Add it.")
                more = more.model_copy(update={"timezone": more.timezone or keys.timezone})
                source = SeriesTable(more, self._known, self._measures, notes)
                if not source.values:
                    raise InputError(f"{source.file}: it has only times. Add a column of figures, or remove the table.")
                source.values = {name: own for name, own in source.values.items() if self._ranks.get(name, 0) <= rank}
                if source.values and keys.years > 1 and _is_of_one_year(source, year):
                    self._add(
                        {name: each.select(again) for name, each in joined(source, more, year, notes).items()}, rank
                    )
                elif source.values:
                    self._add(joined(source, more, line, notes), rank)
        return line, self._series

    def _timeline_of_lists(self) -> Timeline:
        keys = self._keys
        count = max(len(each or [1]) for each in (keys.hours, keys.load_scale, keys.load_mw))
        self._check_length("periods.hours", keys.hours or [1.0], count)
        return plain_timeline(np.full(count, keys.hours or 1.0), None, keys)

    def _check_size(self, count: int) -> None:
        if count > MAX_PERIODS:
            raise InputError(
                f"{self._file}: it has more than the limit of {MAX_PERIODS:,} periods. Set `start` and `end`."
            )
        if count * max(len(self._network.buses), len(self._network.units), len(self._spec.contracts)) > MAX_BUS_PERIODS:
            raise InputError(
                f"{self._file}: periods times buses, units or contracts exceed the limit of {MAX_BUS_PERIODS:,}. "
                "Split the study."
            )

    def _check_length(self, key: str, values: list[float], *counts: int) -> None:
        if len(values) not in (1, *counts):
            raise InputError(
                f"{self._file}: {key} has {len(values)} values, and the study has {counts[0]} periods. "
                "Give one value, or one a period."
            )

    def _lists(self, before_choosing: int, rows: np.ndarray) -> dict[str, Series]:
        lists = {name: (f"periods.{name}", getattr(self._keys, name)) for name in ("load_scale", "load_mw")}
        for name, unit in self._spec.units.items():
            lists |= {f"{name}.{key}": (f"units.{name}.{key}", getattr(unit, key)) for key in _STARTS}
        series = {}
        for name, (key, values) in lists.items():
            if values:
                self._check_length(key, values, len(rows), before_choosing)
                chosen = np.array(values)[rows] if len(values) == before_choosing else np.full(len(rows), values)
                series[name] = Series(chosen, lambda _, key=key: f"{self._file}: {key}")  # type: ignore[misc]
        return series

    def _add(self, series: dict[str, Series], rank: int) -> None:
        for name, each in series.items():
            if self._ranks.get(name) == rank:
                self._found.errors.append(
                    f"{self._series[name].place(None)}: {each.place(None)} gives this too. Remove one."
                )
            if rank > self._ranks.get(name, -1):
                self._series[name], self._ranks[name] = each, rank


def _is_of_one_year(table: SeriesTable, year: Timeline) -> bool:
    """Whether a further table is to be repeated too. A list of deliveries never is."""
    if not table.timeline.is_dated:
        return len(table.timeline.hours) == len(year.hours)
    return (
        not all(name.endswith(AMOUNTS) for name in table.values)
        and anniversaries(table.timeline.wall - 31 * DAY, year.wall[0]).max() < 1
    )


def _outages(series: dict[str, Series], units: tuple[str, ...], low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """A 0 under `on` is a planned outage, and a most output below the unit's minimum is a forced one.

    Cells that give both a minimum and a lower maximum above 0 contradict each other, and are no outage.
    """
    outage = np.zeros(low.shape, dtype=np.int8)
    for g, name in enumerate(units):
        if f"{name}.on" in series:
            outage[series[f"{name}.on"].values == 0, g] = PLANNED
        if f"{name}.p_max_mw" in series:
            is_meant = high[:, g] == 0 if f"{name}.p_min_mw" in series else high[:, g] >= 0
            outage[is_meant & (high[:, g] < low[:, g]), g] = FORCED
    return outage


def _crossed_limits(
    series: dict[str, Series], units: tuple[str, ...], low: np.ndarray, high: np.ndarray
) -> Iterator[str]:
    for g in np.flatnonzero((low > high).any(axis=0)):
        t = int(np.argmax(low[:, g] > high[:, g]))
        if column := series.get(f"{units[g]}.p_min_mw") or series.get(f"{units[g]}.p_max_mw"):
            yield (
                f"{column.place(t)}: the minimum of {low[t, g]:g} MW is above the maximum of "
                f"{high[t, g]:g} MW. Correct one, or turn the unit off with a column {units[g]}.on."
            )
