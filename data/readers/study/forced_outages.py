"""Draws units' forced outages, by the two-state model of Billinton and Allan (1996)."""

from collections.abc import Iterator
from dataclasses import replace
from zlib import crc32

import numpy as np

from ...errors import Remarks
from ...periods import FORCED
from ...study import Study
from .outages import with_outages_settled
from .overrides import Place
from .spec import StudySpec


def faults_of_rates(spec: StudySpec, place: Place) -> Iterator[str]:
    rated = [name for name, unit in spec.units.items() if unit.forced_outage_rate]
    for name in (name for name in rated if spec.forced_outages and spec.units[name].repair_h is None):
        yield f"{place('units', name, 'forced_outage_rate')} needs repair_h, the mean length of an outage. Add it."
    if spec.forced_outages and not rated:
        yield f"{place('forced_outages')} has nothing to draw. Give a unit a forced_outage_rate and a repair_h."


def with_drawn_outages(study: Study, spec: StudySpec, draw: str) -> Study:
    """A unit is out in the periods at whose middle it is down. Its outages depend on the seed and the two names alone.

    Exponential times are the same as drawing its state afresh, by its rate, at the events of a Poisson process.
    """
    assert spec.forced_outages
    periods, is_out = study.periods, np.zeros(study.periods.unit_on.shape, dtype=bool)
    steps_h, every = np.diff(periods.begins_h + periods.hours / 2, prepend=-np.inf), np.arange(len(periods))
    for name, unit in spec.units.items():
        if unit.forced_outage_rate and unit.repair_h:
            random = np.random.default_rng([spec.forced_outages.seed, crc32(draw.encode()), crc32(name.encode())])
            is_drawn = random.exponential(unit.repair_h * (1 - unit.forced_outage_rate), len(every)) < steps_h
            is_down = random.random(len(every)) < unit.forced_outage_rate
            is_out[:, study.network.unit_position[name]] = is_down[np.maximum.accumulate(every * is_drawn)]
    drawn = periods.with_units_off(is_out & periods.unit_on, FORCED)
    return replace(study, periods=with_outages_settled(drawn, study.network, Remarks()))
