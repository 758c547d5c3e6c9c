"""MATPOWER's tables, turned into a Network. Whatever bears on the optimum is carried over or refused by name."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...controls import Control
from ...curves import Curve
from ...errors import InputError, Remarks, note_on
from ...network import ISOLATED, MAX_BUSES, Branches, Buses, DcLine, Network, Unit
from ..ratings import lower_rating, with_power_factor, with_ramp_30
from ..stores import checked, powermodels_store
from .costs import curves_of, switching_costs
from .fields import Case, account_for_fields

_WIDTHS = {
    "bus": (13, 13),
    "gen": (10, 19),
    "branch": (11, 13),
    "dcline": (17, 17),
    "switch": (7, 7),
    "storage": (17, 17),
}  # needed, read
_STORAGE_COLUMNS = (
    "storage_bus ps qs energy energy_rating charge_rating discharge_rating charge_efficiency discharge_efficiency "
    "thermal_rating qmin qmax r x p_loss q_loss status"
).split()
_MAY_BE_INFINITE = {
    "bus": [11],
    "gen": [3, 4, 8, 9, 18],
    "branch": [5, 6, 7, 11, 12],
    "dcline": [9, 10, 11, 12, 13, 14],
    "storage": [9, 10, 11],
}
_FURTHER_COLUMNS = ("c_rating_a", "g", "g_asym", "b_asym")  # from PowerModels, and from pandapower's to_mpc
_ONLY_INFORMATIVE = {"bus": [10], "gen": [1, 2, 6, 16, 17], "dcline": [3, 4, 5, 6]}  # so a NaN there does no harm


def network_from(case: Case, file: str, notes: list[str], is_pglib: bool = False) -> Network:
    found = Remarks()
    with found.collecting():
        account_for_fields(case, file, notes)
    base = case.get("baseMVA")
    if not isinstance(base, np.ndarray) or base.size != 1 or not 1e-6 <= base.item() <= 1e9:
        found.errors.append(f"{file}: mpc.baseMVA must be one positive number. Is this a MATPOWER case?")
    tables = {}
    for name in _WIDTHS:
        with found.collecting():
            tables[name] = _table(case, name, file)
    found.raise_errors()

    buses = _buses(tables["bus"], file, notes)
    ends = {}
    for name, columns in (("gen", 1), ("branch", 2), ("dcline", 2), ("switch", 2), ("storage", 1)):
        with found.collecting():
            ends[name] = _positions(tables[name][:, :columns], buses, f"{file}: mpc.{name}")
    found.raise_errors()
    alive = buses.kind != ISOLATED
    notes += note_on(buses.number[~alive], "Isolated (type 4) buses are left out, with all that they hold: {}.")
    units = _units(case, tables["gen"], ends["gen"][:, 0], alive, file)
    units = units if is_pglib else list(map(_with_its_power_factor, units))
    dc_lines = _add_dc_lines(case, tables["dcline"], ends["dcline"], alive, units, file)
    units += _stores(tables["storage"], ends["storage"][:, 0], alive, file)

    links = np.vstack([tables["branch"], _switches_as_branches(tables["switch"])])
    further = {key: _by_branch(case, key, len(tables["branch"]), len(links), file) for key in _FURTHER_COLUMNS}
    links[:, 5], further["is_current"] = lower_rating(links[:, 5], further["c_rating_a"])
    branches = _branches(links, np.vstack([ends["branch"], ends["switch"]]), alive, further)
    network = Network(case["baseMVA"].item(), buses, branches, tuple(units), dc_lines, file)
    return replace(network, controls_in_file=tuple(_controls(case, len(tables["branch"]), file)))


def _stores(table: np.ndarray, bus: np.ndarray, alive: np.ndarray, file: str) -> Iterator[Unit]:
    for n, (row, i) in enumerate(zip(table.tolist(), bus.tolist(), strict=True), 1):
        keys = dict(zip(_STORAGE_COLUMNS, row, strict=True))
        if keys["status"] and alive[i]:
            yield checked(powermodels_store(f"S{n}", i, keys.get, 1.0), f"{file}: mpc.storage, row {n}")


def _controls(case: Case, count: int, file: str) -> Iterator[Control]:
    """PowerModels' further columns with the ranges of taps and shifts."""
    for setting, key in (("tap", "tm"), ("shift_deg", "ta")):
        low, high = (_by_branch(case, f"{key}_{end}", count, count, file).tolist() for end in ("min", "max"))
        yield from (Control(setting, k, low[k], high[k]) for k in range(count) if low[k] < high[k])  # type: ignore[arg-type]


def _switches_as_branches(table: np.ndarray) -> np.ndarray:
    """PowerModels' columns are the two buses, P, Q, state, rating and status."""
    rows = np.zeros((len(table), _WIDTHS["branch"][1]))
    rows[:, 5], rows[:, 10] = table[:, 5], (table[:, 4] != 0) & (table[:, 6] != 0)
    return rows


def _by_branch(case: Case, key: str, given: int, wanted: int, file: str) -> np.ndarray:
    """A further column of the branch table, or else zeros."""
    values = np.zeros(wanted)
    for field, column in case.items():
        if field.startswith("branch_") and (field.endswith(f".{key}") or field == f"branch_{key}"):
            if not isinstance(column, np.ndarray) or column.size != given or np.isnan(column).any():
                raise InputError(f"{file}: mpc.{field} needs {given} numbers, one for each branch. Correct it.")
            values[:given] = np.nan_to_num(column.ravel(), posinf=0, neginf=0)
    return values


def _table(case: Case, name: str, file: str) -> np.ndarray:
    least, most = _WIDTHS[name]
    table = case.get(name, np.zeros((0, 0)) if name in ("dcline", "switch", "storage") else None)
    if not isinstance(table, np.ndarray) or (name == "bus" and not table.size):
        raise InputError(f"{file}: there is no table mpc.{name}. Is this a whole MATPOWER case?")
    if table.size and table.shape[1] < least:
        raise InputError(f"{file}: mpc.{name} has {table.shape[1]} columns. Give it at least {least}.")
    if case.get("version") == "1":
        most_read = least  # format 1 has results where format 2 has further data
    else:
        most_read = min(most, table.shape[1])
    padded = np.zeros((len(table), most))
    if table.size:
        padded[:, :most_read] = table[:, :most_read]
    informative, unlimited = _ONLY_INFORMATIVE.get(name, []), _MAY_BE_INFINITE.get(name, [])
    padded[:, informative] = np.where(np.abs(padded[:, informative]) < 1e15, padded[:, informative], 0)
    bad = ~(np.abs(padded) < 1e15)
    bad[:, unlimited] = np.isnan(padded[:, unlimited])
    if bad.any():
        raise InputError(*(
            f"{file}: mpc.{name}, row {row + 1}, column {column + 1} is {padded[row, column]}. Give a finite number."
            for row, column in np.argwhere(bad)
        ))  # fmt: skip
    return padded


def _buses(table: np.ndarray, file: str, notes: list[str]) -> Buses:
    if len(table) > MAX_BUSES:
        raise InputError(f"{file}: {len(table):,} buses are more than the limit of {MAX_BUSES:,}. Reduce the network.")
    number, kind, pd, qd, gs, bs, area, vm, va, base_kv, _, vm_max, vm_min = table.T
    repeated = np.ones(len(table), dtype=bool)
    repeated[np.unique(number, return_index=True)[1]] = False
    faults = {
        "repeats the number of an earlier bus. Give each bus its own": repeated,
        "needs a whole bus number that is not negative": (number % 1 != 0) | (number < 0),
        "needs a bus type of 1, 2, 3 or 4": ~np.isin(kind, (0, 1, 2, 3, 4)),
    }
    if errors := [f"{file}: mpc.bus, row {i + 1} {why}." for why, rows in faults.items() for i in np.flatnonzero(rows)]:
        raise InputError(*errors)
    number, kind, area = number.astype(int), kind.astype(int), area.astype(int)
    notes += note_on(number[kind == 0], "Buses of type 0 are read as ordinary buses: {}.")
    none = np.zeros(len(table), dtype=complex)
    kind, in_file = np.maximum(kind, 1), np.ones(len(table), dtype=bool)
    return Buses(number, kind, area, pd, qd, gs, bs, vm, va, vm_min, vm_max, base_kv, in_file, none, none)


def _positions(numbers: np.ndarray, buses: Buses, table: str) -> np.ndarray:
    if unknown := np.argwhere(~np.isin(numbers, buses.number)).tolist():
        raise InputError(*(
            f"{table}, row {row + 1} names bus {numbers[row, column]:g}, which is not in mpc.bus. Correct the number."
            for row, column in unknown
        ))  # fmt: skip
    order = np.argsort(buses.number)
    return order[np.searchsorted(buses.number[order], numbers)]


def _branches(table: np.ndarray, ends: np.ndarray, alive: np.ndarray, further: dict[str, np.ndarray]) -> Branches:
    _, _, r, x, charging, rate_a, rate_b, rate_c, ratio, shift, status, angle_min, angle_max = table.T
    tap = np.where(ratio == 0, 1.0, ratio)
    no_angle_limit = (angle_min == 0) & (angle_max == 0)
    emergency = np.select([rate_c != 0, rate_b != 0], [rate_c, rate_b], rate_a)
    shunt = (further["g"] + 1j * charging) / 2
    return Branches(
        start=ends[:, 0],
        end=ends[:, 1],
        r_pu=r,
        x_pu=x,
        shunt_from_pu=shunt,
        shunt_to_pu=shunt + (further["g_asym"] + 1j * further["b_asym"]) / 2,
        limit=np.where(rate_a == 0, np.inf, rate_a),
        limits_current=further["is_current"],
        emergency_limit=np.where(emergency == 0, np.inf, emergency),
        tap=tap,
        tap_min=tap,
        tap_max=tap,
        shift_deg=shift,
        angle_min_deg=np.where(no_angle_limit | (angle_min <= -360), -np.inf, angle_min),
        angle_max_deg=np.where(no_angle_limit | (angle_max >= 360), np.inf, angle_max),
        is_transformer=(ratio != 0) | (shift != 0),
        in_service=(status > 0) & alive[ends].all(axis=1),
    )


def _units(case: Case, table: np.ndarray, bus: np.ndarray, alive: np.ndarray, file: str) -> list[Unit]:
    count = len(table)
    costs = curves_of(case.get("gencost"), (count, 2 * count), f"{file}: mpc.gencost")
    switching = switching_costs(case.get("gencost")) or [(0.0, 0.0)] * count
    labels = case.get("gen_name")
    labels = labels if isinstance(labels, list) and len(labels) == count else [""] * count
    units = []
    for g, row in enumerate(table.tolist()):
        p_set, q_set, q_max, q_min, vm_set, _, status, p_max, p_min = row[1:10]
        pc1, pc2, q1_min, q1_max, q2_min, q2_max, _, _, ramp_30 = row[10:]
        in_service = bool(status > 0 and alive[bus[g]])
        if in_service and pc1 != pc2:
            along = (np.clip([p_min, p_max], -1e9, 1e9) - pc1) / (pc2 - pc1)
            if min(q1_max + along * (q2_max - q1_max)) < q_max or max(q1_min + along * (q2_min - q1_min)) > q_min:
                raise InputError(
                    f"{file}: G{g + 1} has a PQ capability curve (columns PC1 to QC2MAX), which fmsg does not model. "
                    "Set those columns to 0 and narrow QMIN and QMAX."
                )
        cost = costs[g] if costs else None
        q_cost = (costs[count + g] if len(costs) > count else None) or Curve()
        unit = Unit(f"G{g + 1}", int(bus[g]), p_min, p_max, q_min, q_max, cost, q_cost, in_service, vm_set, labels[g])
        unit = with_ramp_30(unit, ramp_30)
        units.append(replace(unit, p_set_mw=p_set, q_set_mvar=q_set, switching_cost_in_file=switching[g]))
    return units


def _with_its_power_factor(unit: Unit) -> Unit:
    """In MATPOWER a unit that can only draw power is a dispatchable load, whose one Q limit sets its power factor.

    PGLib's problem has plain ranges.
    """
    least, most = unit.q_min_mvar, unit.q_max_mvar
    if not -np.inf < unit.p_min_mw < 0 == unit.p_max_mw or (least == 0) == (most == 0) or np.isinf(least + most):
        return unit
    return with_power_factor(unit, *[(least + most) / unit.p_min_mw] * 2)


def _add_dc_lines(
    case: Case, table: np.ndarray, ends: np.ndarray, alive: np.ndarray, units: list[Unit], file: str
) -> tuple[DcLine, ...]:
    """Append two terminals a line to `units`. As in MATPOWER, a limit on reverse flow holds at the far end."""
    costs = curves_of(case.get("dclinecost"), (len(table),), f"{file}: mpc.dclinecost")
    lines = []
    for row, (start, end) in enumerate(ends.tolist()):
        if table[row, 2] <= 0 or not (alive[start] and alive[end]):
            continue
        vm_from, vm_to, low, high, q_min_from, q_max_from, q_min_to, q_max_to, loss, share = table[row, 7:].tolist()
        name = f"DC{row + 1}"
        sending = -high if high >= 0 else -np.inf, -low if low >= 0 else np.inf
        receiving = low if low < 0 else -np.inf, high if high < 0 else np.inf
        cost = (costs[row] or Curve()).mirrored() if costs else Curve()
        lines.append(DcLine(name, len(units), len(units) + 1, loss, share))
        sent = float(table[row, 3])
        first = Unit(f"{name}_from", start, *sending, q_min_from, q_max_from, cost, vm_set_pu=vm_from)
        second = Unit(f"{name}_to", end, *receiving, q_min_to, q_max_to, Curve(), vm_set_pu=vm_to)
        units.append(replace(first, is_dc_terminal=True, p_set_mw=-sent))
        units.append(replace(second, is_dc_terminal=True, p_set_mw=(1 - share) * sent - loss))
    return tuple(lines)


def single_bus() -> Network:
    """The network of a study that has none."""
    tables = {"bus": np.array([[1.0, 3, 0, 0, 0, 0, 1, 1, 0, 0, 1, 1, 1]]), "baseMVA": np.array([100.0])}
    return network_from({**tables, "gen": np.zeros((0, 0)), "branch": np.zeros((0, 0))}, "", [])
