"""PowerModels' JSON."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from ..curves import Curve
from ..errors import InputError, note_on
from ..network import Network, Unit
from .draft import BranchDraft, BusDraft, Draft
from .matpower.costs import curve_of
from .ratings import lower_rating, with_ramp_30
from .stores import checked, powermodels_store

_NO_BEARING_TABLES = {"areas", "area", "zone", "ne_branch", "solution"}
_NOT_MODELLED = {
    **dict.fromkeys(("busdc", "convdc", "branchdc"), "a DC grid"),
}
_NO_BEARING_KEYS = {  # of any element, besides those that are read
    *"index source_id name id label zone owner owners type fuel mbase startup shutdown apf base_kv number_id".split(),
    *"ramp_agc ramp_10 ramp_q lam_p lam_q pf pt qf qt psw qsw lat lon dispatchable".split(),
    *"rate_b c_rating_b c_rating_c ps qs".split(),
}
_CAPABILITY_CURVE = ("pc1", "pc2", "qc1min", "qc1max", "qc2min", "qc2max")


class _Element:
    """One entry of a table. It remembers which of its keys were read."""

    def __init__(self, place: str, keys: dict[str, Any]) -> None:
        self.place, self._keys = place, keys
        self.unread = set(keys) - _NO_BEARING_KEYS

    def raw(self, key: str) -> Any:
        self.unread.discard(key)
        return self._keys.get(key)

    def number(
        self, key: str, default: float | None = None, scale: float = 1.0, may_be_infinite: bool = False
    ) -> float:
        """`default` is not scaled. Julia writes an infinite limit as null."""
        value = self.raw(key)
        if value is None and default is not None:
            return default
        if isinstance(value, str) and value.lstrip("+-").lower() in ("inf", "infinity"):
            value = float(value)
        if not isinstance(value, int | float) or not (abs(value) < 1e15 or (may_be_infinite and value == value)):
            raise InputError(f"{self.place}.{key} is {'missing' if value is None else repr(value)}. Give a number.")
        return value * scale

    def limits(self, low: str, high: str, scale: float) -> tuple[float, float]:
        return self.number(low, -math.inf, scale, True), self.number(high, math.inf, scale, True)


def read_powermodels(document: dict[str, Any], file: str, notes: list[str]) -> Network:
    return _Reader(document, file, notes).read()


class _Reader:
    def __init__(self, document: dict[str, Any], file: str, notes: list[str]) -> None:
        self._document, self._file = document, file
        base = document["baseMVA"]
        if not isinstance(base, int | float) or not 1e-6 <= base <= 1e9:
            raise InputError(f"{file}: baseMVA is {base!r}. Give one positive number.")
        self._draft = Draft(file, float(base), notes)
        per_unit = document.get("per_unit", False)
        self._power, self._angle = (float(base), math.degrees(1.0)) if per_unit else (1.0, 1.0)
        self._unread = {name for name, table in document.items() if _is_table(table)} - _NO_BEARING_TABLES
        self._ratings: list[tuple[float, float]] = []  # by branch: thermal, and of current

    def read(self) -> Network:
        draft = self._draft
        for name, what in _NOT_MODELLED.items():
            if any(element.number("status", 1) for element in self._table(name, note_keys=False)):
                raise InputError(f"{self._file}: holds what fmsg does not model: {what}. Remove it to go on.")
        for name, add in (
            ("bus", self._add_bus),
            ("load", self._add_load),
            ("shunt", self._add_shunt),
            ("gen", self._add_unit),
            ("branch", self._add_branch),
            ("switch", self._add_switch),
            ("dcline", self._add_dc_line),
            ("storage", self._add_store),
        ):
            for element in self._table(name):
                add(element)
        thermal, current = np.array(self._ratings).reshape(-1, 2).T
        for branch, *rating in zip(draft.branches, *lower_rating(thermal, current), strict=True):
            branch.limit, branch.limits_current = rating
        draft.note_isolated_buses()
        draft.notes += note_on(sorted(self._unread), "PowerModels' optimal power flow has no use for {}; nor has fmsg.")
        return draft.finish()

    def _table(self, name: str, note_keys: bool = True) -> Iterator[_Element]:
        self._unread.discard(name)
        table = self._document.get(name) or {}
        if table and not _is_table(table):
            raise InputError(f"{self._file}: {name} must hold its elements by number. Save it with PowerModels.")
        for key in sorted(table, key=lambda key: (len(key), key)):
            element = _Element(f"{self._file}: {name}.{key}", {"index": key, **table[key]})
            yield element
            if note_keys:
                self._unread |= {f"{name}.{each}" for each in element.unread if not each.startswith("mu_")}

    def _bus_of(self, element: _Element, key: str) -> int:
        number = element.number(key)
        if number not in self._draft.position:
            raise InputError(f"{element.place}.{key} names bus {number:g}, which the file lacks. Correct the number.")
        return self._draft.position[int(number)]

    def _add_bus(self, bus: _Element) -> None:
        number, kind = int(bus.number("bus_i", bus.raw("index"))), int(bus.number("bus_type", 1)) or 1
        if number in self._draft.position or kind not in (1, 2, 3, 4):
            raise InputError(f"{bus.place} needs a bus_i of its own, and a bus_type of 1, 2, 3 or 4.")
        low, high = bus.limits("vmin", "vmax", 1.0)
        voltage = bus.number("vm", 1.0), bus.number("va", 0.0, self._angle)
        area, base_kv = int(bus.number("area", 1)), bus.number("base_kv", 0.0)
        self._draft.add_bus(BusDraft(number, kind, area, *voltage, max(low, 0.0), high, base_kv))

    def _add_load(self, load: _Element) -> None:
        drawn = complex(load.number("pd"), load.number("qd", 0.0)) * self._power
        self._draft.buses[self._bus_of(load, "load_bus")].power_load += drawn * bool(load.number("status", 1))

    def _add_shunt(self, shunt: _Element) -> None:
        admittance = complex(shunt.number("gs", 0.0), shunt.number("bs", 0.0)) * self._power
        self._draft.buses[self._bus_of(shunt, "shunt_bus")].shunt += admittance * bool(shunt.number("status", 1))

    def _cost(self, element: _Element) -> Curve | None:
        model, values = element.number("model", 2), element.raw("cost")
        element.raw("ncost")
        if values is None:
            return None
        if not isinstance(values, list) or not all(isinstance(value, int | float) for value in values):
            raise InputError(f"{element.place}.cost must be a list of numbers.")
        return curve_of(model, values, f"{element.place}.cost").stretched(self._power)

    def _add_unit(self, gen: _Element) -> None:
        in_service = bool(gen.number("gen_status", 1))
        first, second, *_ = (gen.number(key, 0.0) for key in _CAPABILITY_CURVE)
        if in_service and first != second:
            raise InputError(
                f"{gen.place} has a PQ capability curve, which fmsg does not model. "
                "Set pc1 and pc2 to 0 and narrow qmin and qmax."
            )
        unit = Unit(
            "",
            self._bus_of(gen, "gen_bus"),
            *gen.limits("pmin", "pmax", self._power),
            *gen.limits("qmin", "qmax", self._power),
            cost=self._cost(gen),
            in_service=in_service,
            vm_set_pu=gen.number("vg", 1.0),
            label=str(gen.raw("name") or ""),
            p_set_mw=gen.number("pg", 0.0, self._power),
            q_set_mvar=gen.number("qg", 0.0, self._power),
            switching_cost_in_file=(gen.number("startup", 0.0), gen.number("shutdown", 0.0)),
        )
        self._draft.add_unit(with_ramp_30(unit, gen.number("ramp_30", 0.0, self._power, may_be_infinite=True)))

    def _rating(self, element: _Element, key: str) -> float:
        rating = element.number(key, 0.0, self._power, may_be_infinite=True)
        return rating if math.isfinite(rating) else 0.0

    def _add_branch(self, branch: _Element) -> None:
        low, high = branch.limits("angmin", "angmax", self._angle)
        if low == high == 0:
            low, high = -math.inf, math.inf
        tap, shift = branch.number("tap", 1.0) or 1.0, branch.number("shift", 0.0, self._angle)
        drafted = BranchDraft(
            self._bus_of(branch, "f_bus"),
            self._bus_of(branch, "t_bus"),
            complex(branch.number("br_r"), branch.number("br_x")),
            in_service=bool(branch.number("br_status", 1)),
            shunt_from_pu=complex(branch.number("g_fr", 0.0), branch.number("b_fr", 0.0)),
            shunt_to_pu=complex(branch.number("g_to", 0.0), branch.number("b_to", 0.0)),
            emergency_limit=self._rating(branch, "rate_c") or self._rating(branch, "rate_b"),
            tap=tap,
            shift_deg=shift,
            angle_min_deg=low if low > -359.999 else -math.inf,
            angle_max_deg=high if high < 359.999 else math.inf,
            is_transformer=bool(branch.raw("transformer") or tap != 1 or shift),
        )
        drafted.ranges["tap"] = branch.number("tm_min", tap), branch.number("tm_max", tap), None
        drafted.ranges["shift_deg"] = (
            branch.number("ta_min", shift, self._angle),
            branch.number("ta_max", shift, self._angle),
            None,
        )
        self._draft.branches.append(drafted)
        self._ratings.append((self._rating(branch, "rate_a"), self._rating(branch, "c_rating_a")))

    def _add_switch(self, switch: _Element) -> None:
        closed = all([switch.number("status", 1), switch.number("state", 1)])
        self._draft.branches.append(
            BranchDraft(self._bus_of(switch, "f_bus"), self._bus_of(switch, "t_bus"), 0j, closed)
        )
        self._ratings.append((self._rating(switch, "thermal_rating"), self._rating(switch, "current_rating")))

    def _add_store(self, store: _Element) -> None:
        if not store.number("status", 1):
            store.unread.clear()
            return
        number = partial(store.number, may_be_infinite=True)
        unit = powermodels_store(f"S{store.raw('index')}", self._bus_of(store, "storage_bus"), number, self._power)
        self._draft.stores.append(checked(unit, store.place))

    def _add_dc_line(self, line: _Element) -> None:
        """Its active limits are on what flows into the line at each end."""
        cost, terminals = self._cost(line) or Curve(), []
        for end, sign in (("f", -1), ("t", 1)):
            low, high = line.limits(f"pmin{end}", f"pmax{end}", self._power)
            reactive = line.limits(f"qmin{end}", f"qmax{end}", self._power)
            own_cost = cost.mirrored() if sign < 0 else Curve()
            vm, p = line.number(f"v{end}", 1.0), -line.number(f"p{end}", 0.0, self._power)
            bus = self._bus_of(line, f"{end}_bus")
            terminals.append(Unit("", bus, -high, -low, *reactive, own_cost, vm_set_pu=vm, p_set_mw=p))
        loss_mw, loss_share = line.number("loss0", 0.0, self._power), line.number("loss1", 0.0)
        line.unread -= {"pmin", "pmax", "mp_pmin", "mp_pmax"}
        if line.number("br_status", 1):
            self._draft.add_dc_line(line.raw("index"), terminals[0], terminals[1], loss_mw, loss_share)


def _is_table(value: object) -> bool:
    return isinstance(value, dict) and bool(value) and all(isinstance(each, dict) for each in value.values())
