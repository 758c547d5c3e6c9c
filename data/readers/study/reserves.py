"""Turns [reserves] into the units that may hold each, and what each period requires."""

import numpy as np

from ...errors import Remarks, suggest
from ...network import Network
from ...reserves import Reserve
from ..tables.series import Series
from ..tables.table import fold
from .overrides import Place
from .spec import StudySpec


def read_reserves(spec: StudySpec, network: Network, place: Place, found: Remarks) -> tuple[Reserve, ...]:
    units = {g: unit for g, unit in enumerate(network.units) if not unit.is_dc_terminal}
    names = {g: [name for name in (unit.name, unit.label, unit.group) if name] for g, unit in units.items()}
    reserves = []
    for name, keys in spec.reserves.items():
        chosen = {g for g in units if units[g].generates} if keys.units is None else set()
        for wanted in keys.units or ():
            meant = {g for g in units if wanted == units[g].name} or {
                g for g in units if fold(wanted) in map(fold, names[g])
            }
            chosen |= meant
            if not meant and wanted not in spec.storage:  # a store with a fault of its own is reported there
                hint = suggest(wanted, dict.fromkeys(each for own in names.values() for each in own))
                found.errors.append(
                    f"{place('reserves', name, 'units')} names '{wanted}', which is no unit, group or store. {hint}"
                )
        is_up = keys.direction == "up"
        if keys.within_ramp and not is_up:
            found.errors.append(
                f"{place('reserves', name, 'within_ramp')} serves only an upward reserve. Remove it, and use "
                "`minutes` to hold a downward reserve to the ramp."
            )
        if "sustain_h" in keys.model_fields_set and not any(units[g].store for g in chosen):
            found.notes.append(f"reserves.{name}.sustain_h has no effect, as its `units` name no store.")
        holders = tuple(g for g in sorted(chosen) if units[g].in_service)
        reserves.append(Reserve(name, is_up, holders, keys.minutes, keys.within_ramp, keys.sustain_h))
    return tuple(reserves)


def required_mw(
    spec: StudySpec, series: dict[str, Series], load_mw: np.ndarray, file: str, found: Remarks
) -> np.ndarray:
    """By period and reserve. `load_mw` is the system's."""
    required = np.zeros((len(load_mw), len(spec.reserves)))
    for r, (name, keys) in enumerate(spec.reserves.items()):
        column, stated = (
            series.get(f"{name}.mw"),
            [key for key in ("mw", "load_share") if getattr(keys, key) is not None],
        )
        if len(stated) > 1 or not (stated or column):
            found.errors.append(f"{file}: reserves.{name} needs its size once: mw, load_share or a column {name}.mw.")
        elif column and stated:
            found.notes.append(f"The column {name}.mw is used in place of reserves.{name}.{stated[0]}.")
        required[:, r] = column.values if column else (keys.mw or 0) + (keys.load_share or 0) * np.maximum(load_mw, 0)
    return required
