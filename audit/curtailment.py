"""The output that a schedule leaves unused although it costs nothing, such as that of wind and sun."""

import numpy as np

from ..data.network import NO_CURVE
from ..data.study import Study
from .schedule import Schedule


def curtailed_mw(study: Study, schedule: Schedule) -> np.ndarray:
    """The unused output, by period and by each unit that costs nothing and whose most output varies."""
    most, units = study.periods.p_max_mw, study.network.units
    is_free = np.array([each.generates and (each.cost or NO_CURVE).is_zero and not each.contracts for each in units])
    varies = np.where(schedule.on, most, np.inf).min(axis=0) < most.max(axis=0)
    return np.maximum(most - schedule.p_mw, 0)[:, is_free & varies & np.isfinite(most).all(axis=0)]
