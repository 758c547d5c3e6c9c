"""A PyPSA generator's rules as the keys of a unit, and a storage unit as a store."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...curves import Curve
from ...errors import InputError
from ...network import Unit
from ...storage import Store
from ..stores import checked, store_unit
from .tables import Components

_FOR_EVER_H = 1e9


def limits_mw(components: Components, name: str) -> tuple[np.ndarray, np.ndarray]:
    """By snapshot. A set-point holds the output where it is given."""
    size, held = components.static.at[name, "p_nom"], components.series(name, "p_set")
    shares = (components.series(name, f"p_{end}_pu") for end in ("min", "max"))
    low, high = (np.where(np.isnan(held), np.where(share, size, 0.0) * share, held) for share in shares)
    return low, high


def piecewise_cost(breakpoints: np.ndarray, size: float) -> Curve:
    """Each marginal cost is paid from the breakpoint before its own."""
    outputs, marginal_costs = breakpoints[:, 0] * size, breakpoints[1:, 1]
    costs = np.r_[0, np.cumsum(np.diff(outputs) * marginal_costs)]
    return Curve(points=tuple(zip(outputs.tolist(), costs.tolist(), strict=True)))


def rules_of(generators: Components, name: str, row: Any, hours: np.ndarray, file: str) -> dict[str, Any]:
    """PyPSA counts times and ramps in snapshots, and sizes in shares of p_nom."""
    keys = dict[str, Any]()
    for way in ("up", "down"):
        if np.isfinite(share := generators.first(name, f"ramp_limit_{way}")):
            keys[f"ramp_{way}_mw_per_h"] = share * row.p_nom / hours[0]
    if np.ptp(hours) and (keys or (row.committable and max(row.min_up_time, row.min_down_time) > 1)):
        raise InputError(
            f"{file}: the generator {name} has ramps or minimum times in snapshots, and these differ in length. "
            "Make them equal, or clear those attributes and give them in hours in a study."
        )
    if row.committable:
        keys |= {"on": "auto", **dict(_commitment(row, float(hours[0])))}
    if row.up_time_before > 0 and np.isfinite(output := getattr(row, "p_init", np.nan)):
        keys["p_initial_mw"] = output
    keys = {key: each if isinstance(each, str) else float(each) for key, each in keys.items()}
    if getattr(row, "maintainable", False):
        length_h = float(getattr(row, "maintenance_duration", 0.0)) or float(hours.min())
        keys["maintenance"] = [{"hours": length_h}] * int(getattr(row, "maintenance_events", 1))
    return keys


def _commitment(row: Any, length_h: float) -> Iterator[tuple[str, float]]:
    yield from (("min_up_h", row.min_up_time * length_h), ("min_down_h", row.min_down_time * length_h))
    yield from (("start_cost", row.start_up_cost), ("stop_cost", row.shut_down_cost))
    for key, share in (("start_max_mw", row.ramp_limit_start_up), ("stop_max_mw", row.ramp_limit_shut_down)):
        if share < 1:
            yield key, share * row.p_nom
    is_held_off = 0 < row.down_time_before < row.min_down_time  # whatever up_time_before says, whose default is 1
    if row.up_time_before > 0 and not is_held_off:
        yield "initial_on_h", row.up_time_before * length_h
    else:
        yield "initial_off_h", row.down_time_before * length_h or _FOR_EVER_H


def store_of(stores: Components, name: str, row: Any, bus: int, file: str) -> Unit:
    """PyPSA's marginal cost is paid on what is discharged."""
    price = stores.first(name, "marginal_cost")
    store = Store(
        charge_mw=-stores.first(name, "p_min_pu") * row.p_nom,
        discharge_mw=stores.first(name, "p_max_pu") * row.p_nom,
        max_mwh=row.max_hours * row.p_nom,
        initial_mwh=0.0 if row.cyclic_state_of_charge else float(row.state_of_charge_initial),
        final_mwh=0.0,
        charge_efficiency=stores.first(name, "efficiency_store") or 1.0,
        discharge_efficiency=stores.first(name, "efficiency_dispatch"),
        inflow_mw=stores.first(name, "inflow"),
        is_cyclic=bool(row.cyclic_state_of_charge),
    )
    if not stores.first(name, "efficiency_store"):  # PyPSA's way to say that a reservoir has no pump
        store = replace(store, charge_mw=0.0)
    points = ((-max(store.charge_mw, 1.0), 0.0), (0.0, 0.0), (store.discharge_mw, price * store.discharge_mw))
    unit = replace(
        store_unit(name, bus, store, (0.0, 0.0)), cost=Curve(points=points if price and points[2][0] else ())
    )
    return checked(unit, f"{file}: the storage unit {name}")
