"""Two-terminal DC lines, each held at its scheduled transfer."""

import math

from ...errors import note_on
from ...network import Unit
from ..draft import Draft
from .elements import bus_of
from .records import Record
from .sections import RawFile

_BY_CURRENT = 2  # MDC
_HOLDS_DC_VOLTAGE, _HOLDS_POWER = 1, 2  # a VSC converter's TYPE


def add_dc_lines(draft: Draft, raw: RawFile) -> None:
    held = []
    for number, entry in enumerate([*raw.entries["two-terminal DC"], *raw.entries["VSC DC"]], 1):
        is_vsc = number > len(raw.entries["two-terminal DC"])
        if not entry[0].whole("MDC", int(is_vsc), range(3)):
            continue  # it is blocked
        if terminals := _voltage_source(draft, *entry) if is_vsc else _line_commutated(draft, *entry):
            sending, receiving = terminals
            draft.add_dc_line(number, sending, receiving, loss_mw=-sending.p_max_mw - receiving.p_max_mw)
            held.append(f"DC{number} ({abs(sending.p_max_mw):.4g} MW)")
    draft.notes += note_on(held, "DC lines are held at their scheduled transfer: {}.")


def _terminal(bus: int, p: float, q_min: float, q_max: float) -> Unit:
    return Unit("", bus, p, p, q_min, q_max, p_set_mw=p, q_set_mvar=min(max(0.0, q_min), q_max))


def _current_ka(power_mw: float, kv: float, ohms: float, record: Record) -> float:
    """The I at which (kv + ohms * I) * I is the power."""
    discriminant = kv**2 + 4 * ohms * power_mw
    if kv <= 0 or discriminant < 0:
        raise record.line.fault("this DC line cannot carry its scheduled power at its scheduled voltage. Correct one.")
    return 2 * power_mw / (kv + math.sqrt(discriminant))


def _line_commutated(draft: Draft, line: Record, rectifier: Record, inverter: Record) -> tuple[Unit, Unit] | None:
    """The scheduled voltage holds at RCOMP ohms from the inverter. A negative SETVL is the inverter's power."""
    order, kv, ohms, compounding = line.real("SETVL"), line.real("VSCHD"), line.real("RDC"), line.real("RCOMP", 0.0)
    if line.whole("MDC") == _BY_CURRENT:
        current = abs(order) / 1000
    else:
        current = _current_ka(abs(order), kv, ohms - compounding if order > 0 else -compounding, line)
    inverter_kv = kv - compounding * current
    terminals = []
    for converter, dc_kv, sign in ((rectifier, inverter_kv + ohms * current, -1), (inverter, inverter_kv, 1)):
        bus = bus_of(draft, converter, "IBUS")
        bridges, resistance = converter.real("NB"), converter.real("RC", 0.0)
        inner_kv = dc_kv - sign * 2 * bridges * resistance * current
        q = -inner_kv * current * _tan_phi(converter, draft.buses[bus].vm_pu, inner_kv, current)
        terminals.append(_terminal(bus, sign * inner_kv * current, q, q))
    return terminals[0], terminals[1]


def _tan_phi(converter: Record, vm_pu: float, dc_kv: float, current: float) -> float:
    """Reactive over active power: at the file's tap, or at the least firing angle if that tap cannot give `dc_kv`."""
    bridges = converter.real("NB")
    overlap_kv = bridges * 3 / math.pi * converter.real("XC", 0.0) * current
    valve_kv = vm_pu * converter.real("EBAS") * converter.positive("TR", 1.0) / converter.positive("TAP", 1.0)
    no_load_kv = bridges * 3 * math.sqrt(2) / math.pi * valve_kv
    least_angle = math.radians(min(converter.real("ANMN", 0.0), converter.real("ANMX", 90.0), 89.0))
    no_load_kv = max(no_load_kv, (dc_kv + overlap_kv) / math.cos(least_angle))
    if not 0 <= overlap_kv < dc_kv:
        raise converter.line.fault("this converter cannot work at the line's scheduled voltage. Check its data.")
    start, end = (math.acos(min((dc_kv + sign * overlap_kv) / no_load_kv, 1.0)) for sign in (1, -1))
    if end - start < 1e-6:
        return math.tan(start)
    return (2 * (end - start) + math.sin(2 * start) - math.sin(2 * end)) / (math.cos(2 * start) - math.cos(2 * end))


def _voltage_source(draft: Draft, line: Record, *converters: Record) -> tuple[Unit, Unit] | None:
    """One converter holds the DC voltage, and the other the power that it feeds to its bus."""
    by_type = {each.whole("TYPE", among=range(3)): each for each in converters}
    if 0 in by_type:
        return None
    if len(by_type) < 2:
        raise converters[1].fault("TYPE", "One converter must hold the DC voltage (1), and the other the power (2).")
    ordered, following = by_type[_HOLDS_POWER], by_type[_HOLDS_DC_VOLTAGE]
    fed, kv, ohms = ordered.real("DCSET"), following.real("DCSET"), line.real("RDC", 0.0)
    current = _current_ka(fed, kv, -ohms, line)
    for _ in range(5):  # the converter's loss depends on the current
        current = _current_ka(fed + _converter_loss_mw(ordered, current), kv, -ohms, line)
    drawn = kv * current + _converter_loss_mw(following, current)
    terminals = [_vsc_terminal(draft, following, -drawn), _vsc_terminal(draft, ordered, fed)]
    terminals.sort(key=lambda unit: unit.p_max_mw)
    return terminals[0], terminals[1]


def _converter_loss_mw(converter: Record, current_ka: float) -> float:
    loss_kw = converter.real("ALOSS", 0.0) + converter.real("BLOSS", 0.0) * 1000 * abs(current_ka)
    return max(loss_kw, converter.real("MINLOSS", 0.0)) / 1000


def _vsc_terminal(draft: Draft, converter: Record, p: float) -> Unit:
    bus = bus_of(draft, converter, "IBUS")
    if converter.whole("MODE", 1) == 2:  # a fixed power factor
        factor = max(-1.0, min(converter.real("ACSET", 1.0), 1.0)) or 1.0
        q = p * math.tan(math.acos(factor))
        return _terminal(bus, p, q, q)
    rating = converter.real("SMAX", 0.0) or math.inf
    room = math.sqrt(max(rating**2 - p**2, 0.0))
    return _terminal(bus, p, max(converter.real("MINQ", -9999.0), -room), min(converter.real("MAXQ", 9999.0), room))
