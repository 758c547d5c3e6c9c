"""PGLib-UC's instances, as studies whose problem is exactly that of the library's MODEL.pdf.

The library states its ramps on the output above the minimum, so they also bind at a start and a stop. Its one reserve
lies within the ramp, and only thermal units hold it.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import BaseModel, Field, ValidationError

from ..contracts import Contracts
from ..curves import Curve
from ..cycling import Cycling
from ..errors import InputError, note_on
from ..network import Unit
from ..periods import Periods
from ..reserves import Reserve
from ..schema import MAX_PERIODS, Amount, Number
from ..study import Study
from .matpower.case import single_bus
from .text import parse_json, read_text

_SAME_MW = 1e-6  # the files' own rounding


class _Step(BaseModel):
    lag: Amount
    cost: Amount


class _Point(BaseModel):
    mw: Number
    cost: Number


class _Thermal(BaseModel):
    must_run: Literal[0, 1]
    power_output_minimum: Number
    power_output_maximum: Number
    ramp_up_limit: Amount
    ramp_down_limit: Amount
    ramp_startup_limit: Amount
    ramp_shutdown_limit: Amount
    time_up_minimum: Amount
    time_down_minimum: Amount
    power_output_t0: Number
    unit_on_t0: Literal[0, 1]
    time_up_t0: Amount
    time_down_t0: Amount
    startup: Annotated[list[_Step], Field(min_length=1, max_length=20)]
    piecewise_production: Annotated[list[_Point], Field(min_length=1, max_length=200)]


class _Renewable(BaseModel):
    power_output_minimum: list[Number]
    power_output_maximum: list[Number]


class _Instance(BaseModel):
    time_periods: Annotated[int, Field(ge=1, le=MAX_PERIODS)]
    demand: list[Amount]
    reserves: list[Amount]
    thermal_generators: dict[str, _Thermal]
    renewable_generators: dict[str, _Renewable] = {}


def read_instance(path: Path, file: str) -> Study:
    notes: list[str] = []
    instance = _validated(read_text(path, notes), file)
    if faults := list(_faults(instance)):
        raise InputError(*(f"{file}: {fault}" for fault in faults))
    thermal, renewable = instance.thermal_generators, instance.renewable_generators
    units = [_thermal_unit(name, each) for name, each in thermal.items()]
    units += [
        Unit(name, 0, min(each.power_output_minimum), max(each.power_output_maximum), 0, 0, Curve(), group="Renewable")
        for name, each in renewable.items()
    ]
    notes += note_on(
        (name for name, each in thermal.items() if _has_unusual_steps(each)),
        "A start costs what its time off says, where PGLib-UC's model may take a colder start for these units: {}.",
    )
    reserve = Reserve("spinning", True, tuple(range(len(thermal))), within_ramp=True)
    name = file if file.startswith("pglib-uc:") else path.name.removesuffix(".gz").removesuffix(".json")
    network = replace(single_bus(), units=tuple(units))
    study = Study(name, "$", network, _periods(instance), Contracts({}), notes=tuple(notes), reserves=(reserve,))
    return replace(study, network_model="none")


def _validated(text: str, file: str) -> _Instance:
    try:
        return _Instance.model_validate(parse_json(text))
    except ValidationError as error:
        places = (".".join(map(str, each["loc"])) or "its content" for each in error.errors())
        faults = (
            "is missing. Add it." if each["type"] == "missing" else f"is {str(each['input'])[:40]!r}. {each['msg']}."
            for each in error.errors()
        )
        raise InputError(*(f"{file}: {place} {fault}" for place, fault in zip(places, faults, strict=True))) from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file}: this is not valid JSON ({error}). The file may be cut short.") from None


def _faults(instance: _Instance) -> Iterator[str]:
    count, series = instance.time_periods, {"demand": instance.demand, "reserves": instance.reserves}
    if not instance.thermal_generators and not instance.renewable_generators:
        yield "thermal_generators is empty. Add a unit."
    for name, renewable in instance.renewable_generators.items():
        place, low, high = (
            f"renewable_generators.{name}",
            renewable.power_output_minimum,
            renewable.power_output_maximum,
        )
        series |= {f"{place}.power_output_minimum": low, f"{place}.power_output_maximum": high}
        if name in instance.thermal_generators:
            yield f"{place} has the name of a thermal generator. Give it another."
        if len(low) == len(high) and np.greater(low, high).any():
            period = np.argmax(np.greater(low, high)) + 1
            yield f"{place} has its minimum above its maximum in period {period}. Correct one."
    for place, values in series.items():
        if len(values) != count:
            yield f"{place} has {len(values)} values, and time_periods is {count}. Give one a period."
    for name, thermal in instance.thermal_generators.items():
        outputs = [each.mw for each in thermal.piecewise_production]
        ends = thermal.power_output_minimum, thermal.power_output_maximum
        if any(a >= b for a, b in pairwise(outputs)) or not np.allclose([outputs[0], outputs[-1]], ends, 0, _SAME_MW):
            yield (
                f"thermal_generators.{name}.piecewise_production must rise from power_output_minimum to "
                "power_output_maximum. Correct its mw."
            )
        if any(a.lag >= b.lag for a, b in pairwise(thermal.startup)):
            yield f"thermal_generators.{name}.startup needs lags that rise. List the hottest start first."


def _has_unusual_steps(unit: _Thermal) -> bool:
    """None of the library's own units has a start that is cheaper when colder, or sooner than its first lag."""
    steps = unit.startup
    may_start_sooner = len(steps) > 1 and steps[0].lag > max(unit.time_down_minimum, 1)
    return may_start_sooner or any(a.cost > b.cost for a, b in pairwise(steps))


def _thermal_unit(name: str, given: _Thermal) -> Unit:
    low, high, was_on = given.power_output_minimum, given.power_output_maximum, bool(given.unit_on_t0)
    last = min(given.ramp_shutdown_limit, low + given.ramp_down_limit)
    cycling = Cycling(
        min_up_h=given.time_up_minimum,
        min_down_h=given.time_down_minimum,
        start_cost=tuple((step.lag, step.cost) for step in given.startup),
        was_on=was_on,
        was_so_for_h=given.time_up_t0 if was_on else given.time_down_t0,
        start_max_mw=min(given.ramp_startup_limit, low + given.ramp_up_limit),
        stop_max_mw=last,
        stop_reserve_mw=given.ramp_shutdown_limit - last,
        counts_from_before=True,
    )
    points = tuple((each.mw, each.cost) for each in given.piecewise_production)
    cost = Curve(points=points).smoothed() if len(points) > 1 else Curve((points[0][1],))  # the model takes the hull
    return Unit(
        name, 0, low, high, 0.0, 0.0, cost,
        ramp_up_mw_per_h=given.ramp_up_limit, ramp_down_mw_per_h=given.ramp_down_limit,
        p_initial_mw=given.power_output_t0 if was_on else None, group="Thermal", cycling=cycling,
    )  # fmt: skip


def _periods(instance: _Instance) -> Periods:
    count, thermal = instance.time_periods, list(instance.thermal_generators.values())
    generators: list[_Thermal | _Renewable] = [*thermal, *instance.renewable_generators.values()]
    low, high = (
        np.array([np.broadcast_to(getattr(each, key), count) for each in generators], dtype=float).T
        for key in ("power_output_minimum", "power_output_maximum")
    )
    is_auto = np.zeros(low.shape, dtype=bool)
    is_auto[:, : len(thermal)] = [not each.must_run for each in thermal]
    numbers, nothing = np.arange(1, count + 1), np.zeros((count, 0))
    return Periods(
        number=numbers,
        label=numbers.astype(str),
        start=np.full(count, "NaT", "datetime64[s]"),
        hours=np.ones(count),
        load_mw=np.c_[instance.demand],
        load_mvar=np.zeros((count, 1)),
        unit_on=np.ones(low.shape, dtype=bool),
        unit_auto=is_auto,
        outage=np.zeros(low.shape, dtype=np.int8),
        p_min_mw=low,
        p_max_mw=high,
        cost_per_mwh=np.zeros(low.shape),
        branch_on=nothing.astype(bool),
        p_start_mw=np.full(low.shape, np.nan),
        q_start_mvar=np.full(low.shape, np.nan),
        fuel_price=nothing,
        resale_price=nothing,
        delivered=nothing,
        emission_price=nothing,
        reserve_mw=np.c_[instance.reserves],
        **dict.fromkeys(("inflow_mw", "min_release_mw", "min_mwh", "max_mwh", "indexed", "cargoes"), nothing),
        discount=np.ones(count),
        interest=np.zeros(count),
    )
