"""MATPOWER's tables, turned into a Network. Whatever bears on the optimum is carried over or refused by name."""

from typing import Any

import numpy as np

from ...curves import Curve
from ...errors import InputError, Remarks, listing
from ...network import ISOLATED, Branches, Buses, DcLine, Network, Unit

MAX_BUSES = 200_000

_WIDTHS = {"bus": (13, 13), "gen": (10, 16), "branch": (11, 13), "dcline": (17, 17)}  # least needed, most read
_MAY_BE_INFINITE = {"bus": [11], "gen": [3, 4, 8, 9], "branch": [5, 6, 7, 11, 12], "dcline": [9, 10, 11, 12, 13, 14]}
_UNUSED = {"bus": [10], "gen": [1, 2, 6], "branch": [], "dcline": [3, 4, 5, 6]}
_NOT_MODELLED = {
    **dict.fromkeys(("A", "l", "u", "user_constraints"), "user constraints"),
    **dict.fromkeys(("N", "fparm", "H", "Cw"), "user costs"),
    **dict.fromkeys(("z0", "zl", "zu"), "user variables"),
    "userfcn": "callbacks",
    "reserves": "reserves",
    "if": "interface limits",
    "softlims": "soft limits",
    "storage": "storage",
    "switch": "switches",
    **dict.fromkeys(("busdc", "convdc", "branchdc", "dcbus", "dcconv", "dcbranch"), "a DC grid"),
    **dict.fromkeys(("bus3p", "buslink"), "a three-phase network"),
}


def network_from(case: dict[str, Any], file: str, notes: list[str]) -> Network:
    """`case` holds MATPOWER's fields. Other formats add `branch_shunts` (complex, by end) and `rates_current`."""
    found = Remarks()
    for field, value in case.items():
        if (what := _NOT_MODELLED.get(field.partition(".")[0])) and np.size(value):
            found.errors.append(f"{file}: mpc.{field} holds {what}, which fmsg does not model. Remove it to go on.")
    base = case.get("baseMVA")
    if not isinstance(base, np.ndarray) or base.size != 1 or not 1e-6 <= base.item() <= 1e9:
        found.errors.append(f"{file}: mpc.baseMVA must be one positive number. Is this a MATPOWER case of format 2?")
    tables = {}
    for name in _WIDTHS:
        with found.collecting():
            tables[name] = _table(case, name, file)
    found.raise_errors()

    buses = _buses(tables["bus"], file)
    ends = {}
    for name, columns in (("gen", 1), ("branch", 2), ("dcline", 2)):
        with found.collecting():
            ends[name] = _positions(tables[name][:, :columns], buses, f"{file}: mpc.{name}")
    found.raise_errors()
    alive = buses.kind != ISOLATED
    if not alive.all():
        notes.append(f"Isolated (type 4) buses are left out, with all that they hold: {listing(buses.number[~alive])}.")
    units = _units(case, tables["gen"], ends["gen"][:, 0], alive, file)
    dc_lines = _add_dc_lines(case, tables["dcline"], ends["dcline"], alive, units, file)
    branches = _branches(tables["branch"], ends["branch"], alive, case.get("branch_shunts"))
    return Network(case["baseMVA"].item(), buses, branches, tuple(units), dc_lines, file, "rates_current" in case)


def _table(case: dict[str, Any], name: str, file: str) -> np.ndarray:
    least, most = _WIDTHS[name]
    table = case.get(name, np.zeros((0, 0)) if name == "dcline" else None)
    if not isinstance(table, np.ndarray) or (name == "bus" and not table.size):
        raise InputError(f"{file}: there is no table mpc.{name}. Is this a whole MATPOWER case of format 2?")
    if table.size and table.shape[1] < least:
        raise InputError(f"{file}: mpc.{name} has {table.shape[1]} columns. Give it at least {least}.")
    padded = np.zeros((len(table), most))
    padded[:, : table.shape[1]] = table[:, :most]
    padded[:, _UNUSED[name]] = 0
    bad = ~(np.abs(padded) < 1e15)
    bad[:, _MAY_BE_INFINITE[name]] = np.isnan(padded[:, _MAY_BE_INFINITE[name]])
    if bad.any():
        raise InputError(*(
            f"{file}: mpc.{name}, row {row + 1}, column {column + 1} is {padded[row, column]}. Give a finite number."
            for row, column in np.argwhere(bad)
        ))  # fmt: skip
    return padded


def _buses(table: np.ndarray, file: str) -> Buses:
    if len(table) > MAX_BUSES:
        raise InputError(f"{file}: {len(table):,} buses are more than the limit of {MAX_BUSES:,}. Reduce the network.")
    number, kind, pd, qd, gs, bs, area, vm, va, base_kv, _, vm_max, vm_min = table.T
    repeated = np.ones(len(table), dtype=bool)
    repeated[np.unique(number, return_index=True)[1]] = False
    faults = {
        "repeats the number of an earlier bus. Give each bus its own": repeated,
        "needs a whole bus number that is not negative": (number % 1 != 0) | (number < 0),
        "needs a bus type of 1, 2, 3 or 4": ~np.isin(kind, (1, 2, 3, 4)),
    }
    if errors := [f"{file}: mpc.bus, row {i + 1} {why}." for why, rows in faults.items() for i in np.flatnonzero(rows)]:
        raise InputError(*errors)
    whole = [column.astype(int) for column in (number, kind, area)]
    return Buses(whole[0], whole[1], whole[2], pd, qd, gs, bs, vm, va, vm_min, vm_max, base_kv)


def _positions(numbers: np.ndarray, buses: Buses, table: str) -> np.ndarray:
    if unknown := np.argwhere(~np.isin(numbers, buses.number)).tolist():
        raise InputError(*(
            f"{table}, row {row + 1} names bus {numbers[row, column]:g}, which is not in mpc.bus. Correct the number."
            for row, column in unknown
        ))  # fmt: skip
    order = np.argsort(buses.number)
    return order[np.searchsorted(buses.number[order], numbers)]


def _branches(table: np.ndarray, ends: np.ndarray, alive: np.ndarray, shunts: np.ndarray | None) -> Branches:
    _, _, r, x, charging, rate_a, rate_b, rate_c, ratio, shift, status, angle_min, angle_max = table.T
    tap = np.where(ratio == 0, 1.0, ratio)
    no_angle_limit = (angle_min == 0) & (angle_max == 0)
    emergency = np.select([rate_c != 0, rate_b != 0], [rate_c, rate_b], rate_a)
    return Branches(
        start=ends[:, 0],
        end=ends[:, 1],
        r_pu=r,
        x_pu=x,
        shunt_from_pu=0.5j * charging if shunts is None else shunts[:, 0],
        shunt_to_pu=0.5j * charging if shunts is None else shunts[:, 1],
        limit=np.where(rate_a == 0, np.inf, rate_a),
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


def _units(case: dict[str, Any], table: np.ndarray, bus: np.ndarray, alive: np.ndarray, file: str) -> list[Unit]:
    count = len(table)
    costs = _curves(case, "gencost", (count, 2 * count), file)
    labels = case.get("gen_name")
    labels = labels if isinstance(labels, list) and len(labels) == count else [""] * count
    units = []
    for g, row in enumerate(table.tolist()):
        q_max, q_min, vm_set, _, status, p_max, p_min, pc1, pc2, q1_min, q1_max, q2_min, q2_max = row[3:]
        in_service = bool(status > 0 and alive[bus[g]])
        if in_service and pc1 != pc2:
            along = (np.clip([p_min, p_max], -1e9, 1e9) - pc1) / (pc2 - pc1)
            if min(q1_max + along * (q2_max - q1_max)) < q_max or max(q1_min + along * (q2_min - q1_min)) > q_min:
                raise InputError(
                    f"{file}: G{g + 1} has a PQ capability curve (columns PC1 to QC2MAX), which fmsg does not model. "
                    "Set those columns to 0 and narrow QMIN and QMAX."
                )
        cost, q_cost = (costs[g] if costs else None), (costs[count + g] if len(costs) > count else Curve())
        units.append(
            Unit(f"G{g + 1}", int(bus[g]), p_min, p_max, q_min, q_max, cost, q_cost, in_service, vm_set, labels[g])
        )
    return units


def _add_dc_lines(
    case: dict[str, Any], table: np.ndarray, ends: np.ndarray, alive: np.ndarray, units: list[Unit], file: str
) -> tuple[DcLine, ...]:
    """Append two terminals a line to `units`. As in MATPOWER, a limit on reverse flow holds at the far end."""
    costs = _curves(case, "dclinecost", (len(table),), file)
    lines = []
    for row, (start, end) in enumerate(ends.tolist()):
        if table[row, 2] <= 0 or not (alive[start] and alive[end]):
            continue
        vm_from, vm_to, low, high, q_min_from, q_max_from, q_min_to, q_max_to, loss, share = table[row, 7:].tolist()
        name = f"DC{row + 1}"
        sending = -high if high >= 0 else -np.inf, -low if low >= 0 else np.inf
        receiving = low if low < 0 else -np.inf, high if high < 0 else np.inf
        cost = costs[row].mirrored() if costs else Curve()
        lines.append(DcLine(name, len(units), len(units) + 1, loss, share))
        units += [
            Unit(f"{name}_from", start, *sending, q_min_from, q_max_from, cost, vm_set_pu=vm_from, is_dc_terminal=True),
            Unit(f"{name}_to", end, *receiving, q_min_to, q_max_to, Curve(), vm_set_pu=vm_to, is_dc_terminal=True),
        ]
    return tuple(lines)


def _curves(case: dict[str, Any], name: str, sizes: tuple[int, ...], file: str) -> list[Any]:
    """One Curve a row. Model 0, which other readers use for a unit without a cost, gives None."""
    table = case.get(name)
    if table is None or not np.size(table):
        return []
    if not isinstance(table, np.ndarray) or len(table) not in sizes or table.shape[1] < 4:
        allowed = " or ".join(map(str, sizes))
        raise InputError(f"{file}: mpc.{name} has {len(table)} rows. Give it {allowed}, of at least 4 columns.")
    curves: list[Curve | None] = []
    for row, (model, _, _, count, *numbers) in enumerate(table.tolist()):
        place = f"{file}: mpc.{name}, row {row + 1}"
        needed = count * (2 if model == 1 else 1)
        if model not in (0, 1, 2) or count % 1 or not 0 <= needed <= len(numbers):
            raise InputError(f"{place} needs a model of 1 or 2, and as many values as its fourth column announces.")
        values = numbers[: int(needed)]
        if not all(abs(value) < 1e15 for value in values):
            raise InputError(f"{place} holds NaN or Inf. Give finite numbers.")
        if model == 1:
            points = tuple(dict.fromkeys(zip(values[::2], values[1::2], strict=True)))
            if not points or np.any(np.diff([x for x, _ in points]) <= 0):
                raise InputError(f"{place}: the outputs of a piecewise linear cost must rise from point to point.")
            curves.append(Curve(points=points) if len(points) > 1 else Curve((points[0][1],)))
        else:
            curves.append(Curve(tuple(values[::-1])) if model else None)
    return curves


def single_bus() -> Network:
    """The network of a study that has none."""
    tables = {"bus": np.array([[1.0, 3, 0, 0, 0, 0, 1, 1, 0, 0, 1, 1, 1]]), "baseMVA": np.array([100.0])}
    return network_from({**tables, "gen": np.zeros((0, 0)), "branch": np.zeros((0, 0))}, "", [])
