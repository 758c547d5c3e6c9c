"""Factors that bring a study's money and fuel to the sizes for which solvers' tolerances are made.

Each is a power of ten, and 1 for a study in ordinary measures.
"""

import numpy as np

from .network import NO_CURVE
from .study import Study

_ORDINARY_COST = 30.0, 1e5  # of one per unit of output, for an hour
_ORDINARY_BURN = 10.0, 1e5  # of a contract's units, in an hour


def money_scale(study: Study) -> float:
    return _towards(_ORDINARY_COST, usual_price(study) * study.network.base_mva)


def fuel_scale(study: Study, source: str) -> float:
    return burn_scale(study.usual_rate(source))


def burn_scale(per_hour: float) -> float:
    return _towards(_ORDINARY_BURN, per_hour)


def _towards(ordinary: tuple[float, float], size: float) -> float:
    low, high = ordinary
    if not 0 < size < np.inf or low <= size <= high:
        return 1.0
    return 10.0 ** round(np.log10(np.sqrt(low * high) / size))


def usual_price(study: Study) -> float:
    """Of a MWh: the median over the units that cost anything, so that neither wind nor a penalty sways it."""
    prices = []
    for g, unit in enumerate(study.network.units):
        if unit.in_service and (unit.cost or unit.contracts):
            ends = np.array([0.0, min(max(unit.p_max_mw, -unit.p_min_mw), 1e3) or 1.0])
            costs = (unit.cost or NO_CURVE)(ends) + (study.least_fuel_price(g) * unit.fuel(ends) if unit.fuel else 0)
            prices.append(abs(costs[1] - costs[0]) / ends[1])
    return float(np.median([each for each in prices if each > 0] or [study.unserved_price or 0.0]))
