"""A proof that a limit on emissions cannot be met: even the cleanest units that could serve the load would pass it."""

from collections.abc import Iterator

import numpy as np

from ..data.curves import Curve
from ..data.study import Study
from .audit import TOLERANCE
from .findings import Finding, Kind, figure

_FAR_MW = 1e6  # stands in for a limit that a unit lacks
_POINTS = 25  # at which a unit's cleanest output is looked for; any line below its curve gives a proof


def caps_out_of_reach(study: Study, low: np.ndarray, high: np.ndarray, needed: np.ndarray) -> Iterator[Finding]:
    """By period, the units run between `low` and `high`, and together make at least what is `needed`."""
    low, high = np.clip([low, high], -_FAR_MW, _FAR_MW)
    for name, pollutant in study.pollutants.items():
        caps = [cap for cap in pollutant.caps if cap.excess_price is None]
        rates, unit = _least_rates(study, name, low, high, needed) if caps else 0, pollutant.terms.unit
        for cap in caps:
            least = cap.windows.hours @ rates + cap.to_date
            w = int(np.argmax((least - cap.most) / cap.scale))
            if (gap := float(least[w] - cap.most[w])) > TOLERANCE * cap.scale[w]:
                where = f" in {cap.windows.describe(w)}" if cap.windows.per else ""
                text = (
                    f"The limit on {name}{where}, {figure(cap.most[w])} {unit}, is {figure(gap)} {unit} below the "
                    f"least that the units can emit, {figure(least[w])} {unit}."
                )
                period = int(study.periods.number[cap.windows.periods_in(w)[0]]) if cap.windows.per else None
                yield Finding(Kind.MAX_EMISSIONS, name, period, gap, unit, gap / float(cap.scale[w]), text)


def _least_rates(study: Study, name: str, low: np.ndarray, high: np.ndarray, needed: np.ndarray) -> np.ndarray:
    """Per hour. Each unit's emissions lie above a line, and the units with the flattest lines are loaded first."""
    periods, slopes, rates = study.periods, np.zeros(low.shape[1]), np.zeros(len(low))
    for g, unit in enumerate(study.network.units):
        of_fuel = study.least_emitted(unit.contracts, name)
        ends = low[:, g].min(), high[:, g].max()
        if of_fuel and ends[1] > 0:
            outputs = np.linspace(max(ends[0], ends[1] / _POINTS), ends[1], _POINTS)
            per_mwh = max(float((unit.fuel(outputs) / outputs).min()), 0.0)
            beyond = unit.fuel.plus(Curve((0.0, 1.0)), -per_mwh, *ends).extremes(low[:, g], high[:, g])[0]
            rates += of_fuel * np.where(periods.unit_auto[:, g], np.minimum(beyond, 0), beyond) * periods.unit_on[:, g]
            slopes[g] = of_fuel * per_mwh
        slopes[g] += dict(unit.emits).get(name, 0.0)
    order = np.argsort(slopes)
    reach = np.minimum(np.cumsum((high - low)[:, order], axis=1), (needed - low.sum(axis=1)).clip(0)[:, None])
    return rates + low @ slopes + np.diff(reach, axis=1, prepend=0) @ slopes[order]
