"""Applies a study's keys to its network, and checks what results."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .curves import Curve
from .errors import Findings, listing, suggest
from .network import ISOLATED, REFERENCE, Branches, Buses, Network, Unit
from .spec import StudySpec, UnitSpec
from .topology import islands

Place = Callable[..., str]  # the path of a key -> "file: key"


def apply(network: Network, spec: StudySpec, place: Place, found: Findings) -> Network:
    units = {unit.name: unit for unit in network.units}
    for name, keys in spec.units.items():
        if unit := units.get(name) or _new_unit(network, name, keys, place, found):
            units[name] = _override(unit, keys, network, spec, place, found)
    network = replace(network, units=tuple(units.values()), branches=_branches(network, spec, place, found))
    return replace(network, buses=_buses(network, spec, place, found))


def _new_unit(network: Network, name: str, keys: UnitSpec, place: Place, found: Findings) -> Unit | None:
    if network.source and keys.bus is None:
        found.errors.append(
            f"{place('units', name)}: the network has no such unit; a new one needs `bus`. "
            f"{suggest(name, network.unit_position)}"
        )
        return None
    if keys.p_max_mw is None:
        found.errors.append(f"{place('units', name)} needs p_max_mw. Add it.")
    if network.source and keys.q_min_mvar is None and keys.q_max_mvar is None:
        found.notes.append(f"The new unit {name} has no q_min_mvar or q_max_mvar, so it gives no reactive power.")
    return Unit(name, 0, 0.0, np.inf, 0.0, 0.0)


def _override(unit: Unit, keys: UnitSpec, network: Network, spec: StudySpec, place: Place, found: Findings) -> Unit:
    def refuse(key: str, text: str) -> None:
        found.errors.append(f"{place('units', unit.name, key)} {text}")

    plain = {"p_min_mw", "p_max_mw", "q_min_mvar", "q_max_mvar", "ramp_mw_per_h", "p_initial_mw", "contract"}
    unit = replace(unit, **keys.model_dump(include=plain, exclude_none=True))
    if keys.bus is not None and keys.bus not in network.buses.position:
        refuse("bus", f"is {keys.bus}, and the network has no such bus. Correct the number.")
    elif keys.bus is not None:
        unit = replace(unit, bus=network.buses.position[keys.bus])
    if keys.on is not None and unit.is_dc_terminal:
        refuse("on", "does not apply to a DC line. Set its status in the network file.")
    elif keys.on is not None:
        unit = replace(unit, in_service=keys.on)
    if keys.cost or keys.contract is not None:
        unit = replace(unit, cost=Curve(tuple(keys.cost or ())), fuel=Curve(tuple(keys.fuel or ())))
    if keys.contract is not None and keys.contract not in spec.contracts:
        refuse(
            "contract",
            f"is '{keys.contract}', which is not under [contracts]. {suggest(keys.contract, spec.contracts)}",
        )
    if keys.contract is not None and not keys.fuel:
        refuse("contract", "needs a fuel curve beside it. Add fuel = [a, b, c], in contract units per hour.")
    if keys.fuel and keys.contract is None:
        refuse("fuel", 'needs a contract beside it. Add contract = "NAME".')
    if keys.p_initial_mw is not None and keys.ramp_mw_per_h is None:
        refuse("p_initial_mw", "only serves a ramp limit. Add ramp_mw_per_h or remove it.")
    if any(low >= high for low, high in keys.prohibited_mw):
        refuse("prohibited_mw", "has a zone whose first end is not below its second. Write [[low, high], ...].")
    if (keys.valve_point or keys.prohibited_mw) and not np.isfinite([unit.p_min_mw, unit.p_max_mw]).all():
        refuse("valve_point" if keys.valve_point else "prohibited_mw", "needs finite p_min_mw and p_max_mw. Set them.")
    elif keys.valve_point and all(keys.valve_point):
        e, f = map(abs, keys.valve_point)
        if f * (unit.p_max_mw - unit.p_min_mw) > 200 * np.pi:
            refuse("valve_point", "makes more than 200 valleys. Write [e, f], with f in radians per MW.")
        unit = replace(unit, valve_point=(e, f, unit.p_min_mw))
    return replace(unit, prohibited_mw=tuple(sorted((low, high) for low, high in keys.prohibited_mw)))


def _branches(network: Network, spec: StudySpec, place: Place, found: Findings) -> Branches:
    old = network.branches
    new = {key: getattr(old, key).copy() for key in ("limit", "tap", "tap_min", "tap_max", "x_pu", "in_service")}
    stated = np.full(len(old), np.nan)
    for name, keys in spec.branches.items():
        k = old.position.get(name)
        if k is None:
            known = f"Its branches are L1 to L{len(old)}." if len(old) else "Add a [network] with branches."
            found.errors.append(f"{place('branches', name)}: the network has no such branch. {known}")
            continue
        if keys.limit is not None:
            new["limit"][k] = keys.limit or np.inf
        if keys.emergency_limit is not None:
            stated[k] = keys.emergency_limit or np.inf
        if keys.x_pu is not None:
            new["x_pu"][k] = keys.x_pu
        if keys.on is not None:
            new["in_service"][k] = keys.on
        if keys.tap and not 0.01 <= keys.tap[0] <= keys.tap[1] <= 100:
            found.errors.append(f"{place('branches', name, 'tap')} is {keys.tap}. Write [low, high], as in [0.9, 1.1].")
        elif keys.tap:
            new["tap_min"][k], new["tap_max"][k] = keys.tap
            new["tap"][k] = np.clip(old.tap[k], keys.tap[0], keys.tap[1])
    if spec.security and spec.security.emergency_factor:
        emergency = new["limit"] * spec.security.emergency_factor
    else:  # a file's emergency rating that only repeats the normal one follows it when the study changes that
        emergency = np.where(old.emergency_limit == old.limit, new["limit"], np.fmax(old.emergency_limit, new["limit"]))
    return replace(old, **new, emergency_limit=np.where(np.isnan(stated), emergency, stated))


def _buses(network: Network, spec: StudySpec, place: Place, found: Findings) -> Buses:
    buses = network.buses
    low, high = buses.vm_min_pu.copy(), buses.vm_max_pu.copy()
    for name, keys in spec.buses.items():
        i = buses.position.get(int(name)) if name.isdecimal() and network.source else None
        if i is None:
            found.errors.append(
                f"{place('buses', name)}: the network has no such bus. Use its number, as in [buses.5]."
            )
            continue
        low[i] = low[i] if keys.vm_min_pu is None else keys.vm_min_pu
        high[i] = keys.vm_max_pu or high[i]
    for number in spec.network.hold_voltage if spec.network else []:
        i = buses.position.get(number)
        if i is None:
            found.errors.append(f"{place('network', 'hold_voltage')} names bus {number}, which the network lacks.")
            continue
        moved = {name for name, keys in spec.units.items() if keys.bus is not None}  # these have no set-point here
        own = [unit for unit in network.units if unit.bus == i and unit.in_service and unit.name not in moved]
        low[i] = high[i] = own[0].vm_set_pu if own else buses.vm_pu[i]
    return replace(buses, vm_min_pu=low, vm_max_pu=high)


def check(network: Network, spec: StudySpec, place: Place, found: Findings, need_costs: bool) -> None:
    """Faults of the elements that are in service, wherever their values came from."""

    def where(kind: str, name: object) -> str:
        if str(name) in getattr(spec, kind):
            return place(kind, str(name))
        return f"{network.source}: {'bus ' * (kind == 'buses')}{name}"

    units = [unit for unit in network.units if unit.in_service]
    if not units:
        found.errors.append(f"{place('units')}: no unit is in service. Add one, or turn one on.")
    for unit in units:
        for low, high in (("p_min_mw", "p_max_mw"), ("q_min_mvar", "q_max_mvar")):
            a, b = getattr(unit, low), getattr(unit, high)
            if a > b or a == np.inf or b == -np.inf:
                found.errors.append(f"{where('units', unit.name)} has {low} = {a:g} above {high} = {b:g}. Correct one.")
        for curve in (unit.cost, unit.q_cost):
            if curve and curve.points and not curve.is_convex():
                found.errors.append(
                    f"{where('units', unit.name)} has a piecewise linear cost that is not convex, which fmsg does "
                    "not model. Make its slopes rise, or give the unit a polynomial `cost` in a study."
                )
    if need_costs and (free := [unit.name for unit in units if unit.cost is None]):
        found.errors.append(
            f"{network.source or place('units')}: there is no cost for {listing(free)}. Give each a `cost` or a "
            f"`contract` in a study{'; `fmsg new` writes one to start from' * bool(network.source)}."
        )
    if loads := [u.name for u in units if u.p_min_mw < 0 == u.p_max_mw and not u.is_dc_terminal]:
        found.notes.append(
            f"{listing(loads)} can only draw power; P and Q are plain ranges, with no fixed power factor."
        )

    buses, branches = network.buses, network.branches
    for i in np.flatnonzero(((buses.vm_min_pu > buses.vm_max_pu) | (buses.vm_max_pu <= 0)) & (buses.kind != ISOLATED)):
        found.errors.append(
            f"{where('buses', buses.number[i])} has voltage limits of {buses.vm_min_pu[i]:g} to "
            f"{buses.vm_max_pu[i]:g} pu. The maximum must be positive, and not below the minimum."
        )
    faults = {
        "has zero impedance. Merge its buses, or give it a small reactance, such as x_pu = 1e-5 in a study": (
            np.hypot(branches.r_pu, branches.x_pu) < 1e-12
        ),
        "has a negative rating. Write 0 for none": np.fmin(branches.limit, branches.emergency_limit) < 0,
        "has a tap ratio that is not positive. Write 0 for a line": branches.tap < 1e-6,
        "has its least angle above its greatest. Swap them": branches.angle_min_deg > branches.angle_max_deg,
        "joins a bus to itself. Correct one end": branches.start == branches.end,
    }
    for why, rows in faults.items():
        rows = np.flatnonzero(rows & branches.in_service)
        found.errors += [f"{where('branches', branches.names[k])} {why}." for k in rows]
    references = islands(network, branches.in_service)[buses.kind == REFERENCE]
    if len(set(references)) < len(references):
        found.notes.append("An island has several reference buses; only one keeps its angle fixed.")

    for name, terms in spec.contracts.items():
        if terms.max is not None and terms.max < terms.take and terms.rule == "exact":
            found.errors.append(f"{place('contracts', name, 'max')} is below the take, which must be burned. Raise it.")
        if not any(unit.contract == name for unit in units):
            found.notes.append(f"No running unit burns the contract '{name}'; its take is paid all the same.")
    for name, keys in spec.units.items():
        if keys.on is None and name in network.unit_position and all(unit.name != name for unit in units):
            found.notes.append(f"{name} is off in every period, so its keys have no effect; `on = true` starts it.")
    if spec.security and not network.source:
        found.errors.append(f"{place('security')} needs a network. Add [network] or remove it.")
    for key in ("outages", "skip") if spec.security and network.source else ():
        for name in set(getattr(spec.security, key)) - set(branches.names):
            found.errors.append(f"{place('security', key)} names '{name}'. The branches are L1 to L{len(branches)}.")
