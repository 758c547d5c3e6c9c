"""A net's buses and branches. pandapower's own converter gives their per-unit values, and the switches are ours."""

from __future__ import annotations

import copy
import math

import numpy as np

from ...errors import InputError
from ...network import ISOLATED
from ...on_demand import pd
from ..draft import BranchDraft, BusDraft, Draft
from .files import Net, pandapower
from .tables import Row, rows

_NO_VOLTAGE_LIMITS = 0.0, 2.0  # what runopp puts in their place, like the next
_OPEN_END_LIMITS = 0.9, 1.1
_SWITCH_R_OVER_X = 2
_BRANCH_TABLES = ("line", "trafo", "trafo3w", "impedance", "xward")
_SWITCHED_TABLES = {"l": "line", "t": "trafo", "t3": "trafo3w"}


class Grid:
    """A bus's number is its index plus 1."""

    def __init__(self, net: Net, draft: Draft) -> None:
        self._net, self._draft = net, draft
        self._branches_of: dict[tuple[str, int], list[BranchDraft]] = {}  # by table and index
        self.xward_buses: list[int] = []
        converted = _converted(net, draft.file)
        self._add_buses(converted["bus"])
        self._add_branches(converted)
        for switch in rows(net, "switch"):
            self._add_switch(switch)
        self._open_lines_at_dead_buses()
        self._add_ranges()

    def bus(self, index: int) -> int:
        return self._draft.position[int(index) + 1]

    def _add_buses(self, table: np.ndarray) -> None:
        """The converter's buses are the net's, then one for each xward and each three-winding transformer."""
        draft, solved = self._draft, {row["index"]: row for row in rows(self._net, "res_bus")}
        for row in rows(self._net, "bus"):
            bus = BusDraft(int(row["index"]) + 1, 1 if row["in_service"] else ISOLATED, base_kv=row["vn_kv"])
            bus.vm_min_pu = row.get("min_vm_pu", _NO_VOLTAGE_LIMITS[0])
            bus.vm_max_pu = row.get("max_vm_pu", _NO_VOLTAGE_LIMITS[1])
            result = solved.get(row["index"], {})
            bus.vm_pu, bus.va_deg = result.get("vm_pu", 1.0), result.get("va_degree", 0.0)
            draft.add_bus(bus)
        self.xward_buses = [self._add_inner_bus(row, "bus") for row in rows(self._net, "xward")]
        for row in rows(self._net, "trafo3w"):
            self._add_inner_bus(row, "hv_bus")
        for bus, (p, q, g, b) in zip(draft.buses, table[:, 2:6].tolist(), strict=True):
            bus.power_load, bus.shunt = complex(p, q), complex(g, b)

    def _add_inner_bus(self, element: Row, beside: str) -> int:
        draft, near = self._draft, self.bus(element[beside])
        inner = draft.add_inner_bus(near, draft.buses[near].vm_min_pu, draft.buses[near].vm_max_pu)
        if not element["in_service"]:
            draft.buses[inner].kind = ISOLATED
        return inner

    def _add_branches(self, converted: dict[str, np.ndarray]) -> None:
        table = converted["branch"].real
        conductance, g_extra, b_extra = (
            converted.get(f"branch_{key}", np.zeros(len(table))) for key in ("g", "g_asym", "b_asym")
        )
        owners = [(name, row) for name in _BRANCH_TABLES for row in list(rows(self._net, name)) * _legs(name)]
        for k, (name, row) in enumerate(owners):
            start, end, r, x, charging, rating, _, _, tap, shift = table[k, :10].tolist()
            branch = BranchDraft(
                int(start), int(end), complex(r, x), row["in_service"], tap=tap or 1.0, shift_deg=shift
            )
            branch.shunt_from_pu = complex(conductance[k], charging) / 2
            branch.shunt_to_pu = branch.shunt_from_pu + complex(g_extra[k], b_extra[k]) / 2
            branch.limit = rating if math.isfinite(rating) else 0.0
            branch.is_transformer = name.startswith("trafo")
            if not np.isfinite([r, x, tap, shift, branch.shunt_to_pu]).all():
                raise InputError(f"{self._draft.file}: {name} {row['index']} lacks some of its data. Fill it in.")
            self._draft.branches.append(branch)
            self._branches_of.setdefault((name, row["index"]), []).append(branch)

    def _add_ranges(self) -> None:
        """A tap changer's ends are what the converter makes of its first and its last position."""
        net, first = self._net, len(self._net["line"])
        for row in rows(net, "shunt"):
            bus, step = self._draft.buses[self.bus(row["bus"])], row.get("step", 1)
            size = -row["q_mvar"] * (bus.base_kv / row.get("vn_kv", bus.base_kv)) ** 2
            if row["in_service"] and row.get("max_step", 1) > 1 and size:
                low, high = sorted([-step * size, (row["max_step"] - step) * size])
                bus.switched.append((low, high, abs(size)))
        counts = (net["trafo"]["tap_max"] - net["trafo"]["tap_min"]).astype(float).fillna(0).tolist()
        if not any(counts):
            return
        ends = np.array([self._with_taps_at(end)[first : first + len(counts), 8:10] for end in ("tap_min", "tap_max")])
        for n, count in enumerate(counts):
            (tap_low, shift_low), (tap_high, shift_high) = np.sort(ends[:, n], axis=0).tolist()
            ranges, is_even = self._draft.branches[first + n].ranges, net["trafo"]["tap_side"].iloc[n] == "hv"
            if count and tap_high - tap_low > 1e-9 and shift_high - shift_low < 1e-9:
                ranges["tap"] = tap_low, tap_high, (tap_high - tap_low) / count if is_even else None
            elif count and tap_high - tap_low < 1e-9:
                ranges["shift_deg"] = shift_low, shift_high, (shift_high - shift_low) / count

    def _with_taps_at(self, end: str) -> np.ndarray:
        moved = copy.copy(self._net)
        moved["trafo"] = self._net["trafo"].assign(tap_pos=self._net["trafo"][end])
        return _converted(moved, self._draft.file)["branch"].real

    def _add_switch(self, switch: Row) -> None:
        at = self.bus(switch["bus"])
        if switch["et"] == "b":
            ohms_per_pu = self._draft.buses[at].base_kv ** 2 / self._draft.base_mva
            direction = complex(_SWITCH_R_OVER_X, 1) / math.hypot(_SWITCH_R_OVER_X, 1)
            impedance = switch.get("z_ohm", 0.0) / ohms_per_pu * direction
            if (other := self.bus(switch["element"])) != at:
                self._draft.branches.append(BranchDraft(at, other, impedance, switch["closed"]))
        elif not switch["closed"]:
            for branch in self._branches_of.get((_SWITCHED_TABLES[switch["et"]], switch["element"]), []):
                self._open_at(branch, at)

    def _open_lines_at_dead_buses(self) -> None:
        buses = self._draft.buses
        for row in rows(self._net, "line"):
            (line,) = self._branches_of["line", row["index"]]
            dead = [end for end in (line.start, line.end) if buses[end].kind == ISOLATED]
            if len(dead) == 1:
                self._open_at(line, dead[0])

    def _open_at(self, branch: BranchDraft, at: int) -> None:
        """An open end is a bus of its own, since the branch still draws its charging current from the other."""
        if branch.in_service and at in (branch.start, branch.end):
            loose = self._draft.add_inner_bus(at, *_OPEN_END_LIMITS)
            if branch.start == at:
                branch.start = loose
            else:
                branch.end = loose


def _legs(table: str) -> int:
    return 3 if table == "trafo3w" else 1


def _converted(net: Net, file: str) -> dict[str, np.ndarray]:
    """The net's per-unit tables, with every bus and branch in service and every switch gone, so that rows match."""
    bare = copy.deepcopy(net)
    for name in ("switch", "gen", "sgen", "storage", "dcline", "poly_cost", "pwl_cost"):
        bare[name] = net[name].iloc[:0].copy()
    for name in ("bus", *_BRANCH_TABLES):
        bare[name] = net[name].assign(in_service=True)
    for name in ("line", "trafo", "trafo3w"):  # without the column, the converter makes ratings up
        bare[name]["max_loading_percent"] = net[name].get("max_loading_percent", 0.0)
    for column in ("ps_mw", "qs_mvar", "pz_mw", "qz_mvar"):
        bare["xward"][column] *= net["xward"]["in_service"]
    if "controllable" in net["load"]:
        bare["load"] = net["load"][~net["load"]["controllable"].fillna(False).astype(bool)]
    feeds = {"bus": net["bus"].index, "vm_pu": 1.0, "va_degree": 0.0, "slack_weight": 1.0, "in_service": True}
    bare["ext_grid"] = pd.DataFrame(feeds).reset_index(drop=True)  # or it would drop the buses that have no branch
    converted = pandapower("pandapower.converter.pypower").to_ppc(bare, init="flat", check_connectivity=False)
    if "branch_r_asym" in converted or "branch_x_asym" in converted:
        raise InputError(
            f"{file}: holds what fmsg does not model: an impedance that differs by direction. "
            "Make its rft_pu and rtf_pu, and its xft_pu and xtf_pu, the same."
        )
    return converted
