"""Applies a study's keys to its network."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...curves import Curve
from ...errors import Remarks, note_on, suggest
from ...network import Branches, Buses, Network, Unit
from ...tanks import Source
from .controls import with_controls
from .cycling import cycling_of, faults_of_cycling, with_state_from_its_output
from .spec import StudySpec, UnitSpec
from .storage import with_stores
from .tanks import SAME_UNIT_OR_HEAT, mixed_measures, tanks_of

Place = Callable[..., str]  # the path of a key -> "file: key"


def apply(network: Network, spec: StudySpec, place: Place, found: Remarks) -> Network:
    units = {unit.name: unit for unit in network.units}
    for name, keys in spec.units.items():
        if name in units and units[name].store:
            found.errors.append(f"{place('units', name)} is a store. Give its keys under [storage.{name}].")
        elif unit := units.get(name) or _new_unit(network, name, keys, place, found):
            units[name] = _override(unit, keys, network, spec, place, found)
    new = {name: keys for name, keys in spec.units.items() if network.source and name not in network.unit_position}
    without_q = (name for name, keys in new.items() if keys.q_min_mvar is None and keys.q_max_mvar is None)
    found.notes += note_on(without_q, "New units with no q_min_mvar or q_max_mvar give no reactive power: {}.")
    network = replace(network, units=tuple(units.values()), branches=_branches(network, spec, place, found))
    network = replace(network, buses=_buses(network, spec, place, found))
    return with_stores(with_controls(network, spec, place, found), spec, place, found)


def _new_unit(network: Network, name: str, keys: UnitSpec, place: Place, found: Remarks) -> Unit | None:
    if network.source and keys.bus is None:
        found.errors.append(
            f"{place('units', name)}: the network has no such unit; a new one needs `bus`. "
            f"{suggest(name, [*network.unit_position, *filter(None, network.of_units('label'))])}"
        )
        return None
    if keys.p_max_mw is None:
        found.errors.append(f"{place('units', name)} needs p_max_mw. Add it.")
    return Unit(name, 0, 0.0, np.inf, 0.0, 0.0)


def _override(unit: Unit, keys: UnitSpec, network: Network, spec: StudySpec, place: Place, found: Remarks) -> Unit:
    plain = {"p_min_mw", "p_max_mw", "q_min_mvar", "q_max_mvar", "p_initial_mw", "group"}
    unit = replace(unit, **keys.model_dump(include=plain, exclude_none=True), cycling=cycling_of(keys))
    unit = with_state_from_its_output(unit)
    unit = replace(
        unit,
        ramp_up_mw_per_h=_first_given(keys.ramp_up_mw_per_h, keys.ramp_mw_per_h, unit.ramp_up_mw_per_h),
        ramp_down_mw_per_h=_first_given(keys.ramp_down_mw_per_h, keys.ramp_mw_per_h, unit.ramp_down_mw_per_h),
    )
    unit = replace(unit, emits=tuple(keys.emits.items()))
    unit = replace(unit, prohibited_mw=tuple(sorted((low, high) for low, high in keys.prohibited_mw)))
    if keys.q_min_mvar is not None or keys.q_max_mvar is not None:
        unit = replace(unit, q_per_p=None)
    if keys.bus in network.buses.position:
        unit = replace(unit, bus=network.buses.position[keys.bus])
    if keys.on is not None and not unit.is_dc_terminal:
        unit = replace(unit, in_service=bool(keys.on))
    if keys.cost or keys.contract is not None:
        unit = replace(unit, cost=_curve(keys.cost), fuel=_curve(keys.fuel_curve), contracts=tuple(keys.contract or ()))
    if keys.valve_point and all(keys.valve_point):
        e, f = map(abs, keys.valve_point)
        unit = replace(unit, valve_point=(e, f, unit.p_min_mw))
    faults = [*_faults_of_keys(unit, keys, network), *_faults_of_fuel(unit, keys, spec), *_faults_of_points(keys)]
    for key, text in [*faults, *_faults_of_valleys(unit, keys), *faults_of_cycling(unit, keys)]:
        found.errors.append(f"{place('units', unit.name, key)} {text}")
    return unit


def _first_given(*rates: float | None) -> float:
    return next(rate for rate in rates if rate is not None)


def _as_written(stated: list[float] | list[list[float]] | None) -> Curve:
    values = np.array(stated or [], dtype=float)
    return Curve(tuple(values.tolist())) if values.ndim == 1 else Curve(points=tuple(map(tuple, values.tolist())))


def _curve(stated: list[float] | list[list[float]] | None) -> Curve:
    curve = _as_written(stated)
    return Curve() if _fault_of(curve) else curve.smoothed()


def _fault_of(curve: Curve) -> str | None:
    if any(x0 >= x1 for (x0, _), (x1, _) in pairwise(curve.points)):
        return "has points whose MW do not rise. Write [[MW, amount per hour], ...], from the least output up."
    if curve.points and not curve.is_convex():
        slopes = [slope for _, slope in curve.lines]
        j = int(np.argmin(np.diff(slopes)))
        return (
            f"is not convex: at {curve.points[j + 1][0]:g} MW its slope falls from {slopes[j]:.5g} to "
            f"{slopes[j + 1]:.5g}. Give amounts per hour, not per MWh, and drop or correct that point."
        )
    return None


def _faults_of_points(keys: UnitSpec) -> Iterator[tuple[str, str]]:
    for key in ("cost", "fuel"):
        if fault := _fault_of(_as_written(getattr(keys, key))):
            yield key, fault


def _faults_of_fuel(unit: Unit, keys: UnitSpec, spec: StudySpec) -> Iterator[tuple[str, str]]:
    sources: dict[str, Source] = {**spec.contracts, **tanks_of(spec)}
    sections = "[contracts] or [tanks]" if spec.tanks else "[contracts]"
    for name in (name for name in unit.contracts if name not in sources):
        yield "contract", f"is '{name}', which is not under {sections}. {suggest(name, sources)}"
    if len(set(unit.contracts)) < len(unit.contracts):
        yield "contract", "names a contract twice. Keep one."
    if mixed := mixed_measures({name: sources[name] for name in unit.contracts if name in sources}):
        yield "contract", f"mixes measures: {mixed}. One fuel curve serves them all, so {SAME_UNIT_OR_HEAT}"
    if keys.contract is not None and not keys.fuel_curve:
        yield (
            "contract",
            "needs a fuel curve beside it. Add fuel = [a, b, c], in contract units per hour, or heat_rate.",
        )
    if keys.fuel_curve and keys.contract is None:
        yield "fuel" if keys.fuel else "heat_rate", 'needs a contract beside it. Add contract = "NAME".'
    if keys.fuel and keys.heat_rate:
        yield "heat_rate", "is short for a `fuel` curve, which is given too. Keep one of the two."
    if unit.fuel.points and not np.isfinite(unit.p_max_mw - unit.p_min_mw):
        yield "fuel", "is given as points, which need finite p_min_mw and p_max_mw. Set them."


def _faults_of_keys(unit: Unit, keys: UnitSpec, network: Network) -> Iterator[tuple[str, str]]:
    if keys.bus is not None and keys.bus not in network.buses.position:
        yield "bus", f"is {keys.bus}, and the network has no such bus. Correct the number."
    if keys.on is not None and unit.is_dc_terminal:
        yield "on", "does not apply to a DC line. Set its status in the network file."


def _faults_of_valleys(unit: Unit, keys: UnitSpec) -> Iterator[tuple[str, str]]:
    if any(low >= high for low, high in keys.prohibited_mw):
        yield "prohibited_mw", "has a zone whose first end is not below its second. Write [[low, high], ...]."
    span = unit.p_max_mw - unit.p_min_mw
    if (keys.valve_point or keys.prohibited_mw) and not np.isfinite(span):
        yield "valve_point" if keys.valve_point else "prohibited_mw", "needs finite p_min_mw and p_max_mw. Set them."
    elif unit.valve_point and unit.valve_point[1] * span > 200 * np.pi:
        yield "valve_point", "makes more than 200 valleys. Write [e, f], with f in radians per MW."


def _branches(network: Network, spec: StudySpec, place: Place, found: Remarks) -> Branches:
    old = network.branches
    new = {key: getattr(old, key).copy() for key in ("limit", "x_pu", "in_service")}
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
    if spec.security and spec.security.emergency_factor:
        emergency = new["limit"] * spec.security.emergency_factor
    else:  # a file's emergency rating that only repeats the normal one follows it when the study changes that
        emergency = np.where(old.emergency_limit == old.limit, new["limit"], np.fmax(old.emergency_limit, new["limit"]))
    return replace(old, **new, emergency_limit=np.where(np.isnan(stated), emergency, stated))


def _buses(network: Network, spec: StudySpec, place: Place, found: Remarks) -> Buses:
    buses = network.buses
    low, high = buses.vm_min_pu.copy(), buses.vm_max_pu.copy()
    for name, keys in spec.buses.items():
        i = buses.position.get(int(name)) if name.isdecimal() and len(name) < 20 and network.source else None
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
