"""What is emitted, what that costs, and its limits.

emitted = Σ the units' emits * MWh + Σ the sources' emits * fuel burned
in each window of a limit: emitted <= max + excess, at a cost of price * emitted + excess_price * excess
"""

from collections.abc import Callable, Mapping

import numpy as np
import pyomo.environ as pyo

from ..data.emissions import Pollutant
from ..data.scales import burn_scale
from ..data.study import Study
from .components import Block, Index, Relation, Term, total, weighted
from .fuel import add_fuel_rows
from .uses import use_per_hour

_MOST_EXCESS = 1e6  # in scales: it never binds, but at no price nothing else would hold it down


def add_emissions(m: Block, study: Study) -> None:
    add_emissions_on(m, study, study.pollutants, lambda k, t: use_per_hour(m, study, k, t))


def add_emissions_on(
    m: Block, study: Study, pollutants: Mapping[str, Pollutant], of_use: Callable[[int, int], Term]
) -> None:
    """Adds the emissions of a model with its own periods. `of_use` gives a use per hour, by its position and period."""
    if not pollutants:
        return
    by_units = {use.name: k for k, use in enumerate(study.uses) if not use.is_fuel}

    def per_hour(_: Block, name: str, t: int) -> Term:
        by_fuel = [rate * m.fuel_per_hour[source, t] for source, rate in study.emitting_sources(name).items()]
        return total([*by_fuel, of_use(by_units[name], t)])

    m.emitted_per_hour = pyo.Expression(list(pollutants), m.periods, rule=per_hour)
    m.emission_excess = pyo.Var(pyo.Any, dense=False, bounds=(0, _MOST_EXCESS), initialize=0.0, doc="Scaled")
    m.emission_cost = pyo.Expression(list(pollutants))
    m.fuel_scale |= {name: burn_scale(each.size) for name, each in pollutants.items()}
    rows: dict[Index, Relation] = {}
    for name, pollutant in pollutants.items():
        costs = [
            weighted(m.emitted_per_hour, name, np.arange(len(m.periods)), pollutant.present_hours * pollutant.price)
        ]
        is_emitted = study.uses[by_units[name]].curves or study.emitting_sources(name)
        for n, cap in enumerate(pollutant.caps, 1):
            for w in np.flatnonzero(cap.windows.length_h).tolist() if is_emitted or cap.excess_price else ():
                emitted = weighted(m.emitted_per_hour, name, cap.windows.periods_in(w), cap.windows.hours_in(w))
                if cap.excess_price is not None:
                    excess = float(cap.scale[w]) * m.emission_excess[name, n, w + 1]
                    emitted, costs = (
                        emitted - excess,
                        [*costs, cap.excess_price * float(cap.windows.discount[w]) * excess],
                    )
                rows[name, n, w + 1] = None, emitted, float(cap.room[w])
        m.emission_cost[name] = total(costs)

    def in_percent(key: Index) -> float:
        return 100 / float(pollutants[key[0]].caps[key[1] - 1].scale[key[2] - 1])

    add_fuel_rows(m, "emission_limit", rows, in_percent, "By emission, entry of limits and window")
