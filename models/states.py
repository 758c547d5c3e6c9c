"""Which units run, start and stop: Params in the dispatch, and variables in the commitment problem.

The other families are written on `on`, `start` and `stop`, and so serve both.
"""

from bisect import bisect
from collections.abc import Iterator

import numpy as np
import pyomo.environ as pyo

from ..data.cycling import amount_after
from ..data.network import Unit
from ..data.periods import SLIVER_H
from ..data.study import Study
from .components import Block, Index, Term, parameter, total


def switching_units(study: Study) -> Iterator[tuple[int, Unit]]:
    """The units whose starts and stops matter, with their positions."""
    is_auto = study.periods.ever_auto
    return ((g, unit) for g, unit in enumerate(study.network.units) if unit.in_service and (unit.cycling or is_auto[g]))


def latest_outages(study: Study, g: int) -> np.ndarray:
    """For each period, the number from 1 of the last period up to it in which the unit is out; or 0."""
    is_out = study.periods.outage[:, g] > 0
    return np.maximum.accumulate(is_out * np.arange(1, len(is_out) + 1))


def add_states(m: Block, study: Study) -> None:
    """Adds the states as Params, with every unit on that may be."""
    for name, values in _values(m, study, study.periods.unit_on).items():
        if name == "on":
            m.on = parameter(values, m.units, m.periods)
        elif values:
            m.add_component(name, parameter(values, list(values)))
    m.states = study.periods.unit_on  # that the Params stand for


def set_states(m: Block, study: Study, on: np.ndarray) -> None:
    for name, values in _values(m, study, on).items():
        for key, value in values.items():
            m.component(name)[key].set_value(value)
    m.states = on


def overwritten_states(m: Block) -> list[str]:
    """The names of those Params that are no longer as they were set here."""
    stated = _values(m, m.study, m.states)
    params = ((m.component(name)[key], value) for name, values in stated.items() for key, value in values.items())
    return [param.name for param, value in params if param.value != value]


def _values(m: Block, study: Study, on: np.ndarray) -> dict[str, dict[Index, float]]:
    flags = on[:, study.network.of_units("in_service")].T.ravel().astype(int).tolist()
    keys = [(name, t) for name in m.units for t in m.periods]
    values: dict[str, dict[Index, float]] = {
        "on": dict(zip(keys, flags, strict=True)),
        "start": {},
        "stop": {},
        "start_step": {},
    }
    lengths, begins = study.periods.hours.tolist(), study.periods.begins_h.tolist()
    for g, unit in switching_units(study):
        cycling, steps = unit.cycling, unit.cycling.step_hours
        was_on, lasted = on[0, g] if cycling.was_on is None else cycling.was_on, cycling.was_so_for_h
        for t, is_on, hours, begin in zip(m.periods, on[:, g].tolist(), lengths, begins, strict=True):
            starts = is_on and not was_on
            values["start"][unit.name, t], values["stop"][unit.name, t] = int(starts), int(was_on and not is_on)
            reached = bisect(steps, cycling.hours_charged(lasted, begin) + SLIVER_H) - 1 if starts else None
            for s in range(len(steps)) if len(steps) > 1 else ():
                values["start_step"][unit.name, t, s] = int(s == reached)
            was_on, lasted = is_on, hours + (lasted if is_on == was_on else 0.0)
    return values


def is_decided(m: Block, study: Study, g: int) -> bool:
    """Whether the model itself decides any of the unit's states."""
    return m.on.ctype is pyo.Var and bool(study.periods.unit_auto[:, g].any())


def resting(on: Term) -> Term:
    """1 where a Param says that a unit is off, and else 0.

    A row on an output that is held at zero would leave an interior-point solver no room, so this gives it some.
    """
    return 0 if on.is_potentially_variable() else 1 - on


def at_start(m: Block, unit: Unit, t: int, key: str) -> Term:
    """The unit's "start_cost" or "start_fuel" in this period."""
    hours, steps = unit.cycling.step_hours, getattr(unit.cycling, key)
    if not steps:
        return 0.0
    if len(hours) == 1:
        return steps[0][1] * m.start[unit.name, t]
    return total([amount_after(steps, off) * m.start_step[unit.name, t, s] for s, off in enumerate(hours)])


def add_switching_costs(m: Block, study: Study) -> None:
    m.switching_cost = pyo.Expression(pyo.Any, doc="Of a start or a stop, without its fuel; discounted")
    for _, unit in switching_units(study):
        for t in m.periods if unit.cycling.start_cost or unit.cycling.stop_cost else ():
            stopping = unit.cycling.stop_cost * m.stop[unit.name, t]
            m.switching_cost[unit.name, t] = float(study.periods.discount[t - 1]) * (
                at_start(m, unit, t, "start_cost") + stopping
            )
