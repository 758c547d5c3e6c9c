"""The parts of a study that not every method can honour."""

from enum import Enum

from .study import Study


class Feature(Enum):
    """Each value completes the sentence "The method cannot honour ..."."""

    SECURITY = "outages (N-1 security)"
    RAMPS = "ramp limits, which tie periods together"
    VALLEYS = "valve points or prohibited zones"


def features_of(study: Study) -> list[Feature]:
    units = [unit for unit in study.network.units if unit.in_service]
    used = {
        Feature.SECURITY: study.security is not None,
        Feature.RAMPS: any(unit.ramp_mw_per_h is not None for unit in units),
        Feature.VALLEYS: any(unit.valve_point or unit.prohibited_mw for unit in units),
    }
    return [feature for feature in Feature if used[feature]]
