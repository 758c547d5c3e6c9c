"""Turns [periods] and its table into each period's loads, limits and outages."""

import re
from collections.abc import Iterator, Mapping

import numpy as np

from ...errors import InputError, Remarks, suggest
from ...network import ISOLATED, Network
from ...periods import Periods
from ..tables.stamps import read_labels
from ..tables.table import Table, fold, read_table
from .spec import PeriodsSpec, UnitSpec

MAX_BUS_PERIODS = 100_000_000

_REMARKS = re.compile(r"#.*|(note|remark|comment)s?")
_COLUMN = re.compile(r"period|hours|load_scale|load_mw|.+\.(load_mw|p_mw|q_mvar|on|p_min_mw|p_max_mw)")


def read_periods(
    spec: PeriodsSpec, network: Network, units: Mapping[str, UnitSpec], file: str, found: Remarks
) -> Periods:
    """`file` is the study file that holds [periods]."""
    table = read_table(spec, lambda name: bool(_COLUMN.fullmatch(name)), found.notes) if spec.file else None
    columns = _read_columns(table, network, found) if table else {}
    places = {name: table.place(name) for name in table.cells} if table else {}

    given = {key: values for key in ("hours", "load_scale", "load_mw") if (values := getattr(spec, key))}
    count = len(table.rows) if table else max(map(len, given.values()), default=1)
    lists = _lists(given, units, network, count, file)
    for key, values in given.items():
        if key not in places:
            columns[key], places[key] = np.broadcast_to(values, count).astype(float), f"{file}: periods.{key}"
        elif key != "hours" or len(values) > 1:
            found.errors.append(f"{places[key]}: periods.{key} in {file} gives this too. Remove one of them.")
        elif key in columns and np.any(columns[key] != values[0]):
            found.notes.append(f"The table's hours column is used in place of hours = {values[0]:g}.")
    if "load_scale" in places and "load_mw" in places:
        found.errors.append(f"{places['load_scale']}: the load is also given as load_mw. Keep one of the two.")
    if not network.source and not {"load_mw", "bus1.p_mw", "area1.load_mw"} & set(places):
        found.errors.append(f"{file}: a study without a network needs its load. Set load_mw under [periods].")

    labels, hours = [str(t + 1) for t in range(count)], columns.get("hours")
    if table and "period" in table.cells:
        with found.collecting():
            labels, between = read_labels(table, spec.date_order, "hours" not in places, found.notes)
            hours = between if hours is None else hours

    names, branches = [unit.name for unit in network.units], network.branches
    alive = network.buses.kind != ISOLATED
    on = _by_element(columns, names, "on", network.of_units("in_service").astype(bool), count) & alive[network.unit_bus]
    low = np.where(on, _by_element(columns, names, "p_min_mw", network.of_units("p_min_mw"), count), 0.0)
    high = np.where(on, _by_element(columns, names, "p_max_mw", network.of_units("p_max_mw"), count), 0.0)
    if table:
        found.errors += _crossed_limits(table, names, low, high)
    branch_on = _by_element(columns, list(branches.names), "on", branches.in_service, count)
    return Periods(
        np.arange(1, count + 1),
        np.array(labels),
        np.ones(count) if hours is None else hours,
        *_loads(network, columns, places, count, found),
        on,
        low,
        high,
        branch_on & alive[branches.start] & alive[branches.end],
        _starts(lists, names, "p_start_mw", count),
        _starts(lists, names, "q_start_mvar", count),
    )


def _lists(
    given: dict[str, list[float]], units: Mapping[str, UnitSpec], network: Network, count: int, file: str
) -> dict[str, list[float]]:
    """The study's lists of one value a period, by their keys."""
    if count * max(len(network.buses), len(network.units)) > MAX_BUS_PERIODS:
        raise InputError(f"{file}: periods times buses exceed the limit of {MAX_BUS_PERIODS:,}. Split the study.")
    lists = {f"periods.{key}": values for key, values in given.items()}
    for name, unit in units.items():
        lists |= {f"units.{name}.{key}": v for key in ("p_start_mw", "q_start_mvar") if (v := getattr(unit, key))}
    if wrong := {key: len(values) for key, values in lists.items() if len(values) not in (1, count)}:
        cure = f"and the study has {count} periods. Give one value, or one a period."
        raise InputError(*(f"{file}: {key} has {length} values, {cure}" for key, length in wrong.items()))
    return lists


def _by_element(
    columns: dict[str, np.ndarray], names: list[str], key: str, default: np.ndarray, count: int
) -> np.ndarray:
    values = np.tile(default, (count, 1))
    if any(column.endswith(f".{key}") for column in columns):
        for j, name in enumerate(names):
            values[:, j] = columns.get(f"{fold(name)}.{key}", values[:, j])
    return values


def _starts(lists: dict[str, list[float]], names: list[str], key: str, count: int) -> np.ndarray:
    values = np.full((count, len(names)), np.nan)
    for g, name in enumerate(names):
        values[:, g] = lists.get(f"units.{name}.{key}", np.nan)
    return values


def _crossed_limits(table: Table, names: list[str], low: np.ndarray, high: np.ndarray) -> Iterator[str]:
    for g in np.flatnonzero((low > high).any(axis=0)):
        t = int(np.argmax(low[:, g] > high[:, g]))
        limits = (f"{fold(names[g])}.p_min_mw", f"{fold(names[g])}.p_max_mw")
        if column := next((each for each in limits if each in table.cells), None):
            yield (
                f"{table.place(column, t)}: the minimum of {low[t, g]:g} MW is above the maximum of "
                f"{high[t, g]:g} MW. Correct one, or turn the unit off with a column {names[g]}.on."
            )


def _read_columns(table: Table, network: Network, found: Remarks) -> dict[str, np.ndarray]:
    known = ["period", "hours", "load_scale", "load_mw"]
    known += [f"area{area}.load_mw" for area in np.unique(network.buses.area)]
    known += [f"bus{number}.{key}" for number in network.buses.number for key in ("p_mw", "q_mvar")]
    units = [unit for unit in network.units if not unit.is_dc_terminal]
    known += [f"{unit.name}.{key}" for unit in units for key in ("on", "p_min_mw", "p_max_mw")]
    known += [f"{name}.on" for name in network.branches.names]
    folded = [fold(name) for name in known]
    columns = {}
    for name in (name for name in table.cells if not _REMARKS.fullmatch(name)):
        with found.collecting():
            if name not in folded:
                raise InputError(
                    f"{table.place(name)}: this study has no such column. {suggest(name, known)} "
                    "To keep a column of your own, start its header with #."
                )
            if folded.count(name) > 1:
                raise InputError(f"{table.place(name)}: two elements' names differ only in case. Rename one.")
            if name.endswith(".on"):
                columns[name] = table.switches(name)
            elif name != "period":
                values = table.numbers(name, percent=name == "load_scale")
                bad = values <= 0 if name == "hours" else (values < 0) & name.startswith("load_")
                if bad.any():
                    wanted = "above 0" if name == "hours" else "of 0 or more"
                    t = int(np.argmax(bad))
                    raise InputError(f"{table.place(name, t)}: {values[t]:g} is not allowed. Give a value {wanted}.")
                columns[name] = values
    return columns


def _loads(
    network: Network, columns: dict[str, np.ndarray], places: dict[str, str], count: int, found: Remarks
) -> tuple[np.ndarray, np.ndarray]:
    """Every figure given holds: a bus's first, then an area's total over its other buses, then the system's."""
    buses = network.buses
    alive = buses.kind != ISOLATED
    base_mw = buses.load_mw * alive if network.source else np.ones(1)
    scale = np.tile(columns.get("load_scale", np.ones(count))[:, None], len(buses))
    stated = {key: {} for key in ("p_mw", "q_mvar")}  # type: dict[str, dict[int, np.ndarray]]
    for name, values in columns.items():
        if bus := re.fullmatch(r"bus(\d+)\.(p_mw|q_mvar)", name):
            stated[bus[2]][buses.position[int(bus[1])]] = values

    def load(base: np.ndarray, key: str) -> np.ndarray:
        values = scale * base
        for i, column in stated[key].items():
            values[:, i] = column
        return values * alive

    settled = np.zeros(len(buses), dtype=bool)
    own = np.isin(np.arange(len(buses)), list(stated["p_mw"]))
    groups = {f"area{area}.load_mw": buses.area == area for area in np.unique(buses.area)} | {"load_mw": alive}
    for name, group in groups.items():
        if name not in columns:
            continue
        rest = columns[name] - load(base_mw, "p_mw")[:, group & (settled | own)].sum(axis=1)
        share = base_mw[group & ~settled & ~own].sum()
        rest[np.abs(rest) <= 1e-4 * np.abs(columns[name])] *= abs(share) > 1e-9  # a total that only repeats its parts
        misfit = (rest != 0) if abs(share) <= 1e-9 else (rest / share < -1e-9)
        if misfit.any():
            t = int(np.argmax(misfit))
            found.errors.append(
                f"{places[name]}: in period {t + 1}, {rest[t]:,.6g} MW of this total is left over, which the other "
                f"buses, with {share:,.6g} MW of load in the network, cannot take. Correct the total or its parts."
            )
        elif abs(share) > 1e-9:
            scale[:, group & ~settled] = (rest / share)[:, None]
        settled |= group
    return load(base_mw, "p_mw"), load(buses.load_mvar, "q_mvar")
