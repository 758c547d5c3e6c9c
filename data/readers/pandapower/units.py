"""A net's sources as units, with the limits that pandapower's runopp gives them and their buses."""

import math
from dataclasses import replace

from ...curves import Curve
from ...errors import note_on
from ...network import REFERENCE, Unit
from ...storage import Store
from ..draft import Draft
from ..stores import checked
from .costs import Costs
from .files import Net
from .grid import Grid
from .tables import Row, rows


class Sources:
    """Units are numbered gen, ext_grid, sgen, storage, controllable load, xward."""

    def __init__(self, net: Net, draft: Draft, grid: Grid) -> None:
        self._draft, self._grid = draft, grid
        tables = ("gen", "ext_grid", "sgen", "storage", "load", "dcline")
        self._results = {table: {row["index"]: row for row in rows(net, f"res_{table}")} for table in tables}
        self._costs = Costs(net, draft.file, draft.notes)
        self.held_voltages: dict[int, float] = {}  # by the position of a bus
        self._costs_left_out: list[str] = []
        for row in rows(net, "gen"):
            self._add_gen(row)
        for row in rows(net, "ext_grid"):
            self._add_ext_grid(row)
        for table in ("sgen", "storage", "load"):
            for row in rows(net, table):
                self._add_injection(table, row)
        for row, bus in zip(rows(net, "xward"), grid.xward_buses, strict=True):
            draft.add_unit(Unit("", bus, 0, 0, -math.inf, math.inf, Curve(), in_service=row["in_service"]))
            draft.buses[bus].vm_pu = row["vm_pu"]
        for number, row in enumerate(rows(net, "dcline"), 1):
            self._add_dc_line(number, row)
        text = "Elements that are not controllable cost nothing, as in pandapower's runopp: {}."
        draft.notes += note_on(self._costs_left_out, text)

    def _unit(self, table: str, row: Row) -> Unit:
        """Free within its limits."""
        sign = -1 if table in ("load", "storage") else 1
        result = self._results[table].get(row["index"], {})
        return Unit(
            "",
            self._grid.bus(row["bus"]),
            *_limits(row, "p_mw", sign),
            *_limits(row, "q_mvar", sign),
            cost=self._costs.active(table, row["index"]),
            q_cost=self._costs.reactive(table, row["index"]),
            in_service=row["in_service"],
            vm_set_pu=row.get("vm_pu", 1.0),
            label=str(row.get("name", "")),
            p_set_mw=sign * float(result.get("p_mw", 0.0)),
            q_set_mvar=sign * float(result.get("q_mvar", 0.0)),
        )

    def _add_gen(self, row: Row) -> None:
        """One that is not controllable holds its voltage and its p_mw, which runopp does not scale."""
        unit = self._unit("gen", row)
        if unit.in_service:
            bus = self._draft.buses[unit.bus]
            bus.vm_min_pu = max(bus.vm_min_pu, row.get("min_vm_pu", 0.0))
            bus.vm_max_pu = min(bus.vm_max_pu, row.get("max_vm_pu", math.inf))
            if row.get("slack"):
                self._make_reference(unit.bus)
        if not row.get("controllable", True):
            unit = replace(unit, p_min_mw=row["p_mw"], p_max_mw=row["p_mw"])
            self._hold_voltage(unit)
        self._draft.add_unit(unit)

    def _add_ext_grid(self, row: Row) -> None:
        unit = self._unit("ext_grid", row)
        if unit.in_service:
            self._make_reference(unit.bus)
            self._draft.buses[unit.bus].va_deg = row.get("va_degree", 0.0)
        if not row.get("controllable"):
            self._hold_voltage(unit)
        self._draft.add_unit(unit)

    def _make_reference(self, position: int) -> None:
        bus = self._draft.buses[position]
        bus.kind = max(bus.kind, REFERENCE)

    def _hold_voltage(self, unit: Unit) -> None:
        if unit.in_service:
            self.held_voltages[unit.bus] = unit.vm_set_pu

    def _add_injection(self, table: str, row: Row) -> None:
        if table == "storage" and row.get("controllable") and row["in_service"]:
            self._add_store(row)
        elif row.get("controllable"):
            self._draft.add_unit(self._unit(table, row))
        elif table != "load":  # which is in its bus's load
            self._draft.add_unit(self._at_set_point(table, row))
        if not row.get("controllable") and row["in_service"] and self._costs.are_given_for(table, row["index"]):
            self._costs_left_out.append(f"{table} {row['index']}")

    def _add_store(self, row: Row) -> None:
        """runopp has no limits on energy. Here they hold, and without a state of charge the store is half full."""
        unit, name = self._unit("storage", row), f"S{row['index'] + 1}"
        least, most = row.get("min_e_mwh", 0.0), row.get("max_e_mwh", math.inf)
        initial = row["soc_percent"] / 100 * most if "soc_percent" in row else (least + most) / 2
        store = Store(max(-unit.p_min_mw, 0.0), max(unit.p_max_mw, 0.0), most, initial, 0.0, least)
        self._draft.stores.append(
            checked(replace(unit, name=name, store=store), f"{self._draft.file}: storage {row['index']}")
        )
        if "soc_percent" not in row:
            self._draft.notes.append(f"The store {name} has no soc_percent, and starts half full.")

    def _at_set_point(self, table: str, row: Row) -> Unit:
        """An sgen's set-point is first brought within its limits, and then scaled."""
        p, q = row["p_mw"], row.get("q_mvar", 0.0)
        if table == "sgen":
            p, q = _clipped(p, _limits(row, "p_mw")), _clipped(q, _limits(row, "q_mvar"))
        scale = row.get("scaling", 1.0) * (1 if table == "sgen" else -1)
        p, q = scale * p, scale * q
        fixed = {"p_min_mw": p, "p_max_mw": p, "p_set_mw": p, "q_min_mvar": q, "q_max_mvar": q, "q_set_mvar": q}
        return replace(self._unit(table, row), cost=Curve(), q_cost=Curve(), **fixed)

    def _add_dc_line(self, number: int, row: Row) -> None:
        """It carries power in the direction of its p_mw. In runopp, sent = (1 + loss) * received + loss_mw."""
        if not row["in_service"]:
            return
        most = row.get("max_p_mw", math.inf)
        low, high = (0.0, most) if row["p_mw"] > 0 else (-most, 0.0)
        result = self._results["dcline"].get(row["index"], {})
        terminals = []
        for end, limits in (("from", (-high, -low)), ("to", (low, high))):
            bus, reactive = self._grid.bus(row[f"{end}_bus"]), _limits(row, f"q_{end}_mvar")
            cost = self._costs.active("dcline", row["index"]) if end == "from" else self._costs.active("", 0)
            p = -result.get(f"p_{end}_mw", 0.0)
            terminals.append(Unit("", bus, *limits, *reactive, cost, vm_set_pu=row[f"vm_{end}_pu"], p_set_mw=p))
        factor = 1 + row["loss_percent"] / 100
        self._draft.add_dc_line(number, terminals[0], terminals[1], row["loss_mw"] / factor, 1 - 1 / factor)


def _limits(row: Row, quantity: str, sign: int = 1) -> tuple[float, float]:
    """With a `sign` of -1, those on what is drawn become limits on output. pandapower writes 1e9 for none."""
    low, high = row.get(f"min_{quantity}", -math.inf), row.get(f"max_{quantity}", math.inf)
    if sign < 0:
        low, high = -high, -low
    return -math.inf if low <= -1e9 else float(low), math.inf if high >= 1e9 else float(high)


def _clipped(value: float, limits: tuple[float, float]) -> float:
    return min(max(value, limits[0]), limits[1])
