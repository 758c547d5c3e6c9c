"""A PyPSA network, turned into a Network and the keys of a study that give its rules and its periods."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...curves import Curve
from ...errors import InputError, note_on
from ...network import REFERENCE, Network, Unit
from ...on_demand import pd
from ..draft import BranchDraft, BusDraft, Draft
from .attributes import without_counterpart
from .files import Net, open_net
from .tables import Components
from .units import limits_mw, piecewise_cost, rules_of, store_of

ENERGY = " e_sum"  # ends the name of a contract that stands for a generator's e_sum_min and e_sum_max
_BASE_MVA = 100.0
_USUAL_VOLTAGES_PU = 0.9, 1.1
_HOLDS_ITS_VOLTAGE = 2  # a bus's kind


def read_pypsa(source: object, notes: list[str]) -> tuple[Network, dict[str, Any]]:
    file = source if isinstance(source, str) else "the PyPSA network"
    net = open_net(source, file)
    if problems := [f"{file}: {text}" for text in without_counterpart(net)]:
        raise InputError(*problems)
    reader = _Reader(net, Draft(file, _BASE_MVA, notes))
    keys = {"units": reader.rules, "periods": {"file": pd.DataFrame(reader.columns)}}
    network = replace(reader.draft.finish(), has_shunts_in_dc=False)
    return network, keys | {"contracts": reader.contracts, "branches": reader.shifters}


class _Reader:
    def __init__(self, net: Net, draft: Draft) -> None:
        self._net, self.draft = net, draft
        self._hours = net.snapshot_weightings["objective"].to_numpy(float)
        self._position: dict[str, int] = {}  # of each bus
        self.rules: dict[str, dict[str, Any]] = {}  # by unit
        self.contracts: dict[str, dict[str, Any]] = {}  # that stand for limits on a generator's energy
        self.shifters: dict[str, dict[str, Any]] = {}  # by branch
        self.columns: dict[str, Any] = {"hours": self._hours}
        if isinstance(net.snapshots, pd.DatetimeIndex):
            self.columns["period"] = net.snapshots
        self._add_buses()
        self._add_branches()
        self._add_loads()
        self._add_generators()
        self._add_links()
        self._add_storage_units()

    def _bus(self, kind: str, name: str, bus: str) -> int:
        if bus not in self._position:
            raise InputError(
                f"{self.draft.file}: the {kind} {name} is at the bus '{bus}', which it lacks. Add the bus."
            )
        return self._position[bus]

    def _add_buses(self) -> None:
        buses, shunts = Components(self._net, "buses"), Components(self._net, "shunt_impedances")
        numbers = [int(name) if name.isdecimal() else 0 for name in buses.names]
        if not all(numbers) or len(set(numbers)) < len(numbers):
            numbers = list(range(1, len(numbers) + 1))
            named = (f"{number} is {name}" for number, name in zip(numbers, buses.names, strict=True))
            self.draft.notes += note_on(named, "The network's buses are numbered in their order: {}.")
        for number, (name, row) in zip(numbers, buses.rows(), strict=True):
            low, high = _USUAL_VOLTAGES_PU
            low, high = row.v_mag_pu_min or low, row.v_mag_pu_max if np.isfinite(row.v_mag_pu_max) else high
            self._position[name] = self.draft.add_bus(
                BusDraft(number, vm_min_pu=low, vm_max_pu=high, base_kv=row.v_nom)
            )
        for name, row in shunts.rows():
            self.draft.buses[self._bus("shunt", name, row.bus)].shunt += complex(row.g_pu, row.b_pu)

    def _add_branches(self) -> None:
        for kind in ("line", "transformer"):
            branches = Components(self._net, f"{kind}s")
            for name, row in branches.rows():
                limit = row.s_nom * branches.first(name, "s_max_pu")
                if not limit > 0:
                    raise InputError(f"{self.draft.file}: the {kind} {name} can carry nothing. Give it an s_nom.")
                ends = [self._bus(kind, name, bus) for bus in (row.bus0, row.bus1)]
                impedance, shunt = complex(row.r_pu, row.x_pu) * _BASE_MVA, complex(row.g_pu, row.b_pu) / 2 / _BASE_MVA
                branch = BranchDraft(ends[0], ends[1], impedance, True, shunt, shunt, limit)
                branch.angle_min_deg, branch.angle_max_deg = -row.v_ang_max, row.v_ang_max
                if kind == "transformer":
                    self._make_a_transformer(branch, row, branches.first(name, "phase_shift"))
                self.draft.branches.append(branch)

    def _make_a_transformer(self, branch: BranchDraft, row: Any, shift: float) -> None:
        """Our tap is at the start, so one that has it at its end is turned round."""
        sign = -1 if row.tap_side == 1 else 1
        branch.start, branch.end = (branch.start, branch.end)[::sign]
        branch.is_transformer, branch.tap, branch.shift_deg = True, row.tap_ratio or 1.0, sign * shift
        if getattr(row, "phase_shift_min", 0) < getattr(row, "phase_shift_max", 0):
            free = sorted([sign * row.phase_shift_min, sign * row.phase_shift_max])
            self.shifters[f"L{len(self.draft.branches) + 1}"] = {"shift_deg": free}

    def _add_loads(self) -> None:
        """A bus's own load is the mean, on which a study's `load_scale` would act."""
        loads, by_bus = Components(self._net, "loads"), dict[int, np.ndarray]()
        for name, row in loads.rows():
            i = self._bus("load", name, row.bus)
            by_bus[i] = by_bus.get(i, 0) + loads.series(name, "p_set") + 1j * loads.series(name, "q_set")
        for i, load in by_bus.items():
            bus = self.draft.buses[i]
            bus.power_load = complex(np.average(load, weights=self._hours))
            self._add_if_it_varies(f"bus{bus.number}.p_mw", load.real)
            self._add_if_it_varies(f"bus{bus.number}.q_mvar", load.imag)

    def _add_if_it_varies(self, column: str, values: np.ndarray) -> bool:
        if varies := bool((values != values[0]).any()):
            self.columns[column] = values
        return varies

    def _add_generators(self) -> None:
        generators, draft = Components(self._net, "generators"), self.draft
        pieces = generators.pieces("marginal_cost")
        for name, row in generators.rows():
            bus, (low, high) = self._bus("generator", name, row.bus), limits_mw(generators, name)
            ours, costs = f"G{len(draft.units) + 1}", generators.series(name, "marginal_cost")
            if name in pieces:  # they take the place of any other marginal cost, and bound the output
                high, curve = np.minimum(high, pieces[name][-1, 0] * row.p_nom), piecewise_cost(pieces[name], row.p_nom)
            else:
                steady = 0.0 if self._add_if_it_varies(f"{ours}.cost_per_mwh", costs) else float(costs[0])
                curve = Curve((0.0, steady, generators.first(name, "marginal_cost_quadratic")))
            if not curve.is_convex() and curve.points:
                text = "has a piecewise marginal_cost that falls, which fmsg does not model. Make it rise."
                raise InputError(f"{draft.file}: the generator {name} {text}")
            curve = curve.plus(Curve((generators.first(name, "stand_by_cost"),)), float(row.committable), 0, 0)
            self._add_if_it_varies(f"{ours}.p_min_mw", low)
            self._add_if_it_varies(f"{ours}.p_max_mw", high)
            ranges = float(low.min()), float(high.max()), -np.inf, np.inf
            draft.add_unit(Unit(ours, bus, *ranges, curve, label=name, group=row.carrier))
            self.rules[ours] = rules_of(generators, name, row, self._hours, draft.file)
            self._limit_energy(ours, row, curve)
            draft.buses[bus].kind = _HOLDS_ITS_VOLTAGE
        for bus in generators.static.sort_values("control", key=lambda each: each != "Slack", kind="stable").bus[:1]:
            draft.buses[self._position[bus]].kind = REFERENCE
        draft.notes.append("PyPSA gives no reactive limits, so in AC the units have none unless a study sets them.")

    def _limit_energy(self, ours: str, row: Any, cost: Curve) -> None:
        """As a contract for a free fuel, of which each MWh takes one."""
        bounds = {"min": max(row.e_sum_min, 0.0), "max": row.e_sum_max}
        if row.e_sum_min == -np.inf and row.e_sum_max == np.inf:
            return
        if self.draft.units[-1].p_min_mw < 0:
            text = "has an e_sum_min or e_sum_max and may draw power, which fmsg does not model. Remove one."
            raise InputError(f"{self.draft.file}: the generator {row.Index} {text}")
        limits = [{"per": float(self._hours.sum())} | {end: float(mwh) for end, mwh in bounds.items() if mwh < np.inf}]
        self.contracts[name := f"{row.Index}{ENERGY}"] = {"unit": "MWh", "price": 0, "limits": limits}
        curve = np.array(cost.points or cost.coefficients).tolist()
        self.rules[ours] |= {"contract": name, "fuel": [0, 1], "cost": curve}

    def _add_links(self) -> None:
        """Each is a DC line. Its cost is paid on what it takes from bus0, which its terminal there gives negated."""
        links = Components(self._net, "links")
        for number, (name, row) in enumerate(links.rows(), 1):
            (low, *_), (high, *_) = limits_mw(links, name)
            start, end = (self._bus("link", name, bus) for bus in (row.bus0, row.bus1))
            share = links.first(name, "efficiency")
            cost = Curve((0.0, -links.first(name, "marginal_cost"), links.first(name, "marginal_cost_quadratic")))
            sending = Unit("", start, -high, -low, -np.inf, np.inf, cost)
            receiving = Unit("", end, share * low, share * high, -np.inf, np.inf, Curve())
            self.draft.add_dc_line(number, sending, receiving, 0.0, 1 - share)
        named = (f"DC{number} is {name}" for number, name in enumerate(links.names, 1))
        self.draft.notes += note_on(named, "The network's links are DC lines: {}.")

    def _add_storage_units(self) -> None:
        stores, taken = Components(self._net, "storage_units"), {unit.name for unit in self.draft.units}
        for name, row in stores.rows():
            unit = store_of(stores, name, row, self._bus("storage unit", name, row.bus), self.draft.file)
            self.draft.stores.append(replace(unit, name=f"{name} store" if name in taken else name))
            self._add_if_it_varies(f"{self.draft.stores[-1].name}.inflow_mw", stores.series(name, "inflow"))
