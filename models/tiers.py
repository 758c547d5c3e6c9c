"""Tiers: each unit that a window lifts beyond `above` costs `add` more.

a surcharge:  lifted - above <= over                     at a cost of add * over
a rebate:     over - lack - under <= lifted - above      at a cost of add * (over - lack)

A rebate is not convex, so one of `over` and `under` must be zero. With `lack`, either may be in any schedule.
"""

from collections.abc import Mapping

import numpy as np
import pyomo.environ as pyo

from ..data.study import Study
from ..data.supplies import Supply
from ..data.tanks import most_per_hour
from .components import Block, Index, Relation, Term, entries
from .either_or import EitherOr
from .fuel import add_fuel_rows, sized
from .make_up import move_size

_FAR = 100.0  # times what could be burned: a bound that resale without a limit is not expected to reach


def add_tiers(m: Block, study: Study, supplies: Mapping[str, Supply]) -> dict[str, list[Term]]:
    """Returns what they cost, by contract."""
    m.tier = pyo.Var(pyo.Any, dense=False, initialize=0.0, doc="Over or under its threshold, scaled")
    rows: dict[Index, Relation] = {}
    hulls: dict[Index, Relation] = {}
    costs: dict[str, list[Term]] = {name: [] for name in supplies}
    for name, supply in supplies.items():
        size = move_size(supply)
        for n, (thresholds, add) in enumerate(supply.tiers, 1):
            ranges = zip(thresholds.tolist(), _most_lifted(study, name).tolist(), strict=True)
            for w, (above, most) in enumerate(ranges, 1):
                key, lifted, price = (name, n, w), m.window_lifted[name, w], add * float(supply.windows.discount[w - 1])
                over = m.tier[*key, "over"]
                over.bounds = 0, most / size
                if add >= 0:
                    rows[key] = None, lifted - size * over, sized(m, name, above)
                    costs[name].append(price * size * over)
                    continue
                lack, under = m.tier[*key, "lack"], m.tier[*key, "under"]
                lack.bounds = under.bounds = 0, above / size
                rows[key] = None, size * (over - lack - under) - lifted, sized(m, name, -above)
                hulls[key] = None, size * over - float(chord_of(thresholds, supply.cap)[w - 1]) * lifted, 0.0
                costs[name].append(price * size * (over - lack))
    for component, own, doc in (
        ("contract_tier", rows, "By contract, tier and window"),
        ("tier_hull", hulls, "Its chord"),
    ):
        add_fuel_rows(m, component, own, lambda key: 100 / move_size(supplies[key[0]]), doc)
    return costs


def chord_of(above: np.ndarray, cap: np.ndarray) -> np.ndarray:
    """The most of what a window lifts that can be beyond a threshold, as a share. It is the same at any size."""
    return np.asarray((1 - above / np.maximum(cap, 1e-300)).clip(0))


def tier_choices(m: Block, supplies: Mapping[str, Supply]) -> list[EitherOr]:
    """Each window either stays under a rebate's threshold, or reaches it."""
    return [
        EitherOr((name,), ([under], [m.tier[name, n, w, "over"]]), lean, move_size(supplies[name]))
        for (name, n, w, side), under in entries(m, "tier").items()
        if side == "under"
        for lean in [m.window_lifted[name, w] - sized(m, name, float(supplies[name].tiers[n - 1][0][w - 1]))]
    ]


def _most_lifted(study: Study, name: str) -> np.ndarray:
    """By window: more than its units could burn, its tanks hold and its buyers take."""
    periods, supply, terms = study.periods, study.supplies[name], study.contracts[name]
    tanks = [tank for tank, contract in study.fillings if contract == name]
    high, burned = np.minimum(periods.p_max_mw, _FAR * np.abs(periods.load_mw).sum(axis=1).max()), 0 * periods.hours
    for g in {g for source in (name, *tanks) for g in study.burners(source)}:
        unit = study.network.units[g]
        starts = max((amount for _, amount in unit.cycling.start_fuel), default=0.0) / periods.hours
        burned += (unit.fuel.extremes(periods.p_min_mw[:, g], high[:, g])[1].clip(0) + starts) / study.heat(name)
    if name in study.resales:
        burned += _FAR * study.usual_rate(name) if terms.resale_per_hour is None else terms.resale_per_hour
    held = sum(study.tanks[tank].max / study.tanks[tank].gain_from(terms) for tank in tanks)
    lengths, lost = supply.windows.length_h, max((study.tanks[tank].loss_per_day for tank in tanks), default=0.0)
    most = supply.windows.hours @ burned + held * (1 - np.log1p(-lost) * lengths / 24)
    most = np.minimum(most, min(most_per_hour(terms), 1e30) * lengths) + supply.to_date
    return np.asarray(np.where(np.isfinite(supply.cap), supply.cap, most))
