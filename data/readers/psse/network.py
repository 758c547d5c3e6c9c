"""A RAW file's records, turned into a Network.

Areas, zones, owners, transfers and the grouping of line sections cannot change the optimum, and are passed over.
"""

import cmath
import math
from dataclasses import replace
from itertools import takewhile

from ...errors import InputError, note_on
from ...network import REFERENCE, Network, Unit
from ..draft import BranchDraft, BusDraft, Draft, Range
from ..ratings import with_power_factor
from .dc_lines import add_dc_lines
from .elements import bus_of, ratings
from .records import Record
from .sections import RawFile, split_raw
from .transformers import add_transformers

_CLOSED_SWITCH_PU = 1e-4  # PSS/E's own threshold for no impedance
_NOT_MODELLED = {  # each section's field that says whether an element is in service, and its default
    "multi-terminal DC": ("MDC", 0),
    "FACTS device": ("MODE", 1),
    "induction machine": ("STAT", 1),
}


def read_raw(text: str, file: str, notes: list[str]) -> Network:
    raw = split_raw(text, file, notes)
    if raw.header.whole("IC", 0, range(2)):
        _refuse_unless_whole(raw, notes)
    _refuse_what_is_not_modelled(raw)
    draft = Draft(file, raw.header.positive("SBASE", 100.0), notes)
    for section, add in (("bus", _add_bus), ("load", _add_load), ("fixed shunt", _add_shunt), ("branch", _add_line)):
        for (record,) in raw.entries[section]:
            add(draft, record)
    draft.note_isolated_buses()
    add_transformers(draft, raw)
    for (record,) in raw.entries["switching device"]:
        _add_switch(draft, record)
    _add_units(draft, [record for (record,) in raw.entries["generator"]])
    _add_switched_shunts(draft, [record for (record,) in raw.entries["switched shunt"]])
    add_dc_lines(draft, raw)
    for branch in draft.branches:
        branch.limits_current = raw.header.real("XFRRAT" if branch.is_transformer else "NXFRAT", 0.0) > 0
    return draft.finish()


def _refuse_unless_whole(raw: RawFile, notes: list[str]) -> None:
    """IC = 1 marks changes to another case, but some programs write it on a whole one."""
    has_a_swing_bus = any(record.whole("IDE", 1) == REFERENCE for (record,) in raw.entries["bus"])
    if not has_a_swing_bus or not raw.entries["generator"] or not raw.entries["load"]:
        raise raw.header.fault("IC", "That marks changes to another case; save the whole case from PSS/E.")
    notes.append(
        "The RAW file's header (IC = 1) marks it as changes to another case. It has a swing bus, units and loads, "
        "so it is read as a whole case."
    )


def _refuse_what_is_not_modelled(raw: RawFile) -> None:
    problems = []
    for section, (status, default) in _NOT_MODELLED.items():
        for record, *_ in raw.entries[section]:
            if record.whole(status, default):
                text = f"this {section} is in service, and fmsg does not model it. Set its {status} to 0 to go on."
                problems += record.line.fault(text).problems
    if problems:
        raise InputError(*problems)


def _add_bus(draft: Draft, record: Record) -> None:
    number = abs(record.whole("I"))
    if number in draft.position:
        raise record.fault("I", "An earlier bus has that number; give each its own.")
    bus = BusDraft(
        number,
        kind=record.whole("IDE", 1, range(5)) or 1,
        area=record.whole("AREA", 1),
        vm_pu=record.real("VM", 1.0),
        va_deg=record.real("VA", 0.0),
        vm_min_pu=record.real("NVLO", 0.9),
        vm_max_pu=record.positive("NVHI", 1.1),
        base_kv=record.real("BASKV", 0.0),
        shunt=record.pair("GL", "BL"),
    )
    draft.add_bus(bus)


def _add_load(draft: Draft, record: Record) -> None:
    bus = draft.buses[bus_of(draft, record, "I")]
    for name in ("AREA", "ZONE"):  # they are not used, but a fraction here shows that a field is missing
        record.whole(name, 0)
    if record.is_on("STATUS"):
        bus.power_load += record.pair("PL", "QL")
        bus.current_load += record.pair("IP", "IQ")
        bus.admittance_load += record.pair("YP", "YQ").conjugate()  # YQ is negative for an inductive load
        if record.whole("DGENF", 0):  # generation behind the meter
            bus.power_load -= record.pair("DGENP", "DGENQ")


def _add_shunt(draft: Draft, record: Record) -> None:
    draft.buses[bus_of(draft, record, "I")].shunt += record.pair("GL", "BL") * record.is_on("STATUS")


def _add_switched_shunts(draft: Draft, records: list[Record]) -> None:
    held = []
    for record in records:
        bus = draft.buses[bus_of(draft, record, "I")]
        if record.is_on("STAT"):
            present = record.real("BINIT", 0.0)
            bus.shunt += 1j * present
            if record.whole("MODSW", 1):
                low, high, step = _switching_range(record)
                bus.switched.append((low - present, high - present, step))
            held.append(bus.number)
    draft.notes += note_on(held, "Switched shunts are held at their present value: at bus {}.")


def _switching_range(record: Record) -> Range:
    """Its blocks end at the first that is empty. Mode 2 moves continuously, and so do blocks of unlike sizes here."""
    stated = ((record.real(f"N{n}", 0.0), record.real(f"B{n}", 0.0), record.real(f"S{n}", 1.0)) for n in range(1, 9))
    blocks = [(count, size) for count, size, is_on in takewhile(lambda each: each[0] and each[1], stated) if is_on]
    sizes = {abs(size) for _, size in blocks}
    step = sizes.pop() if len(sizes) == 1 and record.whole("MODSW", 1) != 2 else None
    return sum(n * min(b, 0.0) for n, b in blocks), sum(n * max(b, 0.0) for n, b in blocks), step


def _add_line(draft: Draft, record: Record) -> None:
    impedance, charging = complex(record.real("R", 0.0), record.real("X")), 0.5j * record.real("B", 0.0)
    line = BranchDraft(bus_of(draft, record, "I"), bus_of(draft, record, "J"), impedance, record.is_on("ST"))
    line.shunt_from_pu = charging + record.pair("GI", "BI")
    line.shunt_to_pu = charging + record.pair("GJ", "BJ")
    line.limit, line.emergency_limit = ratings(record)
    draft.branches.append(line)


def _add_switch(draft: Draft, record: Record) -> None:
    x = record.real("X", _CLOSED_SWITCH_PU)
    closed = record.whole("STAT", 1, range(3)) > 0  # 2 is stuck closed
    switch = BranchDraft(bus_of(draft, record, "I"), bus_of(draft, record, "J"), 0j, closed)
    if abs(x) > _CLOSED_SWITCH_PU:
        switch.impedance_pu = 1j * x
    switch.limit, switch.emergency_limit = ratings(record)
    draft.branches.append(switch)


def _add_units(draft: Draft, records: list[Record]) -> None:
    stepped_up = []
    for record in records:
        unit = _with_wind_control(_unit(draft, record), record)
        if record.pair("RT", "XT"):
            unit = _behind_step_up(draft, unit, record)
            stepped_up.append(f"G{len(draft.units) + 1} (bus {draft.buses[unit.bus].number})")
        draft.add_unit(unit)
    draft.notes += note_on(stepped_up, "Units with a step-up transformer in their record get a new bus behind it: {}.")


def _unit(draft: Draft, record: Record) -> Unit:
    return Unit(
        "",
        bus_of(draft, record, "I"),
        p_min_mw=record.real("PB", -9999.0),
        p_max_mw=record.real("PT", 9999.0),
        q_min_mvar=record.real("QB", -9999.0),
        q_max_mvar=record.real("QT", 9999.0),
        in_service=record.is_on("STAT"),
        vm_set_pu=record.real("VS", 1.0),
        label=f"{record.whole('I')}_{record.text('ID', '1')}",
        p_set_mw=record.real("PG", 0.0),
        q_set_mvar=record.real("QG", 0.0),
    )


def _with_wind_control(unit: Unit, record: Record) -> Unit:
    """WMOD 2 is a range of power factor, 3 a fixed one, and 4 a fixed reactive output."""
    mode = record.whole("WMOD", 0, range(5))
    if mode < 2:
        return unit
    if mode == 4:
        return replace(unit, q_min_mvar=unit.q_set_mvar, q_max_mvar=unit.q_set_mvar)
    factor = record.real("WPF", 1.0)
    if not 0 < abs(factor) <= 1:
        raise record.fault("WPF", "Give a power factor between -1 and 1, other than 0.")
    ratio = math.copysign(math.tan(math.acos(abs(factor))), factor)
    q_per_p = (-abs(ratio), abs(ratio)) if mode == 2 else (ratio, ratio)
    return with_power_factor(replace(unit, p_min_mw=max(unit.p_min_mw, 0.0)), *q_per_p)


def _behind_step_up(draft: Draft, unit: Unit, record: Record) -> Unit:
    """The file's voltage and output are those on the network's side, so the unit's own are worked back from them."""
    outer, tap = draft.buses[unit.bus], record.positive("GTAP", 1.0)
    impedance = record.pair("RT", "XT") * draft.base_mva / record.positive("MBASE", draft.base_mva)
    inner = draft.add_inner_bus(unit.bus, outer.vm_min_pu, outer.vm_max_pu)
    draft.branches.append(BranchDraft(unit.bus, inner, impedance, tap=tap, is_transformer=True))

    near = cmath.rect((outer.vm_pu or 1.0) / tap, math.radians(outer.va_deg))
    current = (complex(unit.p_set_mw, unit.q_set_mvar) / draft.base_mva / near).conjugate() * unit.in_service
    far = near + impedance * current
    output = far * current.conjugate() * draft.base_mva
    draft.buses[inner].vm_pu, draft.buses[inner].va_deg = abs(far), math.degrees(cmath.phase(far))
    return replace(unit, bus=inner, vm_set_pu=abs(far), p_set_mw=output.real, q_set_mvar=output.imag)
