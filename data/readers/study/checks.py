"""Faults of the elements that are in service, whether their values came from the network or from the study."""

from collections.abc import Iterator

import numpy as np

from ...errors import Remarks, listing, note_on
from ...network import ISOLATED, REFERENCE, Network, Unit
from ...topology import islands
from .overrides import Place
from .spec import StudySpec


def check(network: Network, spec: StudySpec, place: Place, found: Remarks, need_costs: bool) -> None:
    checks = _Checks(network, spec, place)
    found.errors += [*checks.units(), *checks.buses(), *checks.branches(), *checks.security()]
    if need_costs:
        found.errors += checks.costs()
    found.notes += checks.notes()


def _runs_beyond_its_points(unit: Unit) -> bool:
    ends = [(curve.points[0][0], curve.points[-1][0]) for curve in (unit.cost, unit.fuel) if curve and curve.points]
    return any(unit.p_min_mw < first - 0.01 or unit.p_max_mw > last + 0.01 for first, last in ends)


class _Checks:
    def __init__(self, network: Network, spec: StudySpec, place: Place) -> None:
        self._network, self._spec, self._place = network, spec, place
        self._units = [unit for unit in network.units if unit.in_service]

    def _where(self, family: str, name: str) -> str:
        if name in getattr(self._spec, family):
            return self._place(family, name)
        return f"{self._network.source}: {f'bus {name}' if family == 'buses' else name}"

    def _has_own_curve(self, unit: Unit) -> bool:
        keys = self._spec.units.get(unit.name)
        return bool(keys and (keys.cost or keys.fuel_curve))

    def units(self) -> Iterator[str]:
        if not self._units:
            yield f"{self._place('units')}: no unit is in service. Add one, or turn one on."
        for unit in self._units:
            where = self._where("storage" if unit.store else "units", unit.name)
            for low, high in (("p_min_mw", "p_max_mw"), ("q_min_mvar", "q_max_mvar")):
                a, b = getattr(unit, low), getattr(unit, high)
                if a > b or a == np.inf or b == -np.inf:
                    yield f"{where} has {low} = {a:g} above {high} = {b:g}. Correct one."
            if any(curve and curve.points and not curve.is_convex() for curve in (unit.cost, unit.q_cost)):
                yield (
                    f"{where} has a piecewise linear cost that is not convex, which fmsg does not model. "
                    "Make its slopes rise, or give the unit a polynomial `cost` in a study."
                )

    def costs(self) -> Iterator[str]:
        source = self._network.source
        if free := [unit.name for unit in self._units if unit.cost is None]:
            cure = "Give each a `cost`, a `cost_per_mwh` or a `contract` in a study"
            if source:
                cure += "; `fmsg new` writes one to start from"
            yield f"{source or self._place('units')}: there is no cost for {listing(free)}. {cure}."

    def buses(self) -> Iterator[str]:
        buses = self._network.buses
        no_room = (buses.vm_min_pu > buses.vm_max_pu) | (buses.vm_max_pu <= 0)
        for i in np.flatnonzero(no_room & (buses.kind != ISOLATED)):
            yield (
                f"{self._where('buses', str(buses.number[i]))} has voltage limits of {buses.vm_min_pu[i]:g} to "
                f"{buses.vm_max_pu[i]:g} pu. The maximum must be positive, and not below the minimum."
            )

    def branches(self) -> Iterator[str]:
        branches = self._network.branches
        faults = {
            "has a negative rating. Write 0 for none": np.fmin(branches.limit, branches.emergency_limit) < 0,
            "has a tap ratio that is not positive. Write 0 for a line": branches.tap < 1e-6,
            "has its least angle above its greatest. Swap them": branches.angle_min_deg > branches.angle_max_deg,
            "joins a bus to itself. Correct one end": branches.start == branches.end,
        }
        for why, rows in faults.items():
            for k in np.flatnonzero(rows & branches.in_service):
                yield f"{self._where('branches', branches.names[k])} {why}."

    def security(self) -> Iterator[str]:
        security, branches = self._spec.security, self._network.branches
        if security is None:
            return
        if not self._network.source:
            yield f"{self._place('security')} needs a network. Add [network] or remove it."
            return
        for key in ("outages", "skip"):
            for name in getattr(security, key):
                if name not in branches.position:
                    yield f"{self._place('security', key)} names '{name}'. The branches are L1 to L{len(branches)}."

    def notes(self) -> Iterator[str]:
        network, running = self._network, {unit.name for unit in self._units}
        if loads := [u.name for u in self._units if u.p_min_mw < 0 == u.p_max_mw and u.generates and not u.q_per_p]:
            yield f"{listing(loads)} can only draw power; P and Q are plain ranges, with no fixed power factor."
        references = islands(network, network.branches.in_service)[network.buses.kind == REFERENCE]
        if len(set(references)) < len(references):
            yield "An island has several reference buses; only one keeps its angle fixed."
        burned = {name for unit in self._units for name in unit.contracts}
        stored = {name for tank in self._spec.tanks.values() for name in tank.contract or ()}
        unburned = (name for name in self._spec.contracts if name not in burned | stored)
        yield from note_on(unburned, "No running unit burns these contracts, whose take is paid all the same: {}.")
        unused = (name for name in self._spec.tanks if name not in burned)
        yield from note_on(unused, "No running unit draws on these tanks; a unit names one in its `contract`: {}.")
        beyond = (u.name for u in self._units if self._has_own_curve(u) and _runs_beyond_its_points(u))
        yield from note_on(beyond, "These units can run beyond their curves' points, along the end segments: {}.")
        idle = (name for name, keys in self._spec.units.items() if keys.on is None and name not in running)
        text = "These units are off in every period, so their keys have no effect; `on = true` starts one: {}."
        yield from note_on(filter(network.unit_position.__contains__, idle), text)
