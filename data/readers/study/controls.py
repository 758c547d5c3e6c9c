"""Turns the ranges and steps under [branches] and [buses] into controls."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ...controls import STEP_KEYS, Control, Setting
from ...errors import Remarks, note_on
from ...network import Network
from .spec import BranchSpec, BusSpec, StudySpec

_WIDEST = {"tap": (0.01, 100, [0.9, 1.1]), "shift_deg": (-360, 360, [-10, 10]), "shunt_mvar": (-1e9, 1e9, [0, 30])}


def with_controls(network: Network, spec: StudySpec, place: Callable[..., str], found: Remarks) -> Network:
    """Each starts from the setting nearest to the network's. A range of one value is a fixed setting."""
    settings = {setting: network.settings(setting).astype(float) for setting in STEP_KEYS}
    controls, short = [], []
    for path, j, setting, keys in _stated(network, spec):
        ends, step = getattr(keys, setting), getattr(keys, STEP_KEYS[setting])
        if fault := _fault_of(setting, ends, step):
            found.errors.append(f"{place(*path, fault[0])} {fault[1]}")
        elif ends:
            control = Control(setting, j, ends[0], ends[1], step)
            settings[setting][j] = control.nearest(settings[setting][j])
            controls += [control] if control.low < control.high else []
            if step and abs(control.nearest(np.array(control.high)) - control.high) > 1e-3 * step:
                short.append(".".join([*path, setting]))
    found.notes += note_on(short, "Steps count from the low end, and do not reach the high end of {}.")
    network = replace(
        network,
        branches=replace(network.branches, tap=settings["tap"], shift_deg=settings["shift_deg"]),
        buses=replace(network.buses, shunt_mvar=settings["shunt_mvar"]),
        controls=tuple(controls),
    )
    low, high = network.range_of("tap")
    return replace(network, branches=replace(network.branches, tap_min=low, tap_max=high))


def _stated(network: Network, spec: StudySpec) -> Iterator[tuple[tuple[str, str], int, Setting, BranchSpec | BusSpec]]:
    """Names that the network lacks are reported with the other keys."""
    for name, branch in spec.branches.items():
        if (k := network.branches.position.get(name)) is not None:
            yield ("branches", name), k, "tap", branch
            yield ("branches", name), k, "shift_deg", branch
    for name, bus in spec.buses.items():
        if network.source and name.isdecimal() and int(name) in network.buses.position:
            yield ("buses", name), network.buses.position[int(name)], "shunt_mvar", bus


def _fault_of(setting: Setting, ends: list[float] | None, step: float | None) -> tuple[str, str] | None:
    least, most, example = _WIDEST[setting]
    if ends and not least <= ends[0] <= ends[1] <= most:
        return setting, f"is {ends}. Write [low, high], as in {example}."
    if step and not ends:
        return STEP_KEYS[setting], f"needs its range beside it. Add {setting} = [low, high]."
    if step and ends and 0 < ends[1] - ends[0] < step * (1 - 1e-6):
        return STEP_KEYS[setting], f"is {step:g}, more than the whole range of {ends}. Give the size of one step."
    return None
