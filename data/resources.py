"""The resources that tie a long study's periods together: contracts, tanks, emissions and seasonal stores."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

import numpy as np

from .bottlenecks import Bottleneck
from .curves import Curve
from .storage import Store
from .study import Study
from .tanks import most_per_hour
from .uses import Use, use_of
from .windows import Windows

_MOST_TOGETHER = 2  # sources in a bottleneck, besides that of all; each bottleneck makes the master larger
_DAILY_H = 24.0  # a store that can both fill and empty in this time needs no plan beyond what a block sees


def windows_of_resources(study: Study) -> Iterator[Windows]:
    for supply in study.supplies.values():
        yield from (supply.windows, *(band.windows for band in supply.bands))
    yield from (cap.windows for each in study.pollutants.values() for cap in each.caps)


def shared_pipelines(study: Study) -> list[str]:
    """The contracts with a capacity that bears on how fuel is split. A period alone cannot see those."""
    drawn = {name for _, name in study.draws}
    piped = (name for name, terms in study.contracts.items() if terms.max_per_hour is not None)
    return [name for name in piped if name in drawn or study.has_other_outlets(name)]


def needs_each_period(study: Study) -> bool:
    """Whether a plan of the mean flows of fuel might leave some period with none.

    That is so of a tank that can empty within a day. It is also so where units have no contract to fall back on, and
    a rate limits how a source of theirs is shared or filled.
    """
    limited = set(shared_pipelines(study))
    for name, tank in study.tanks.items():
        if tank.max - tank.min < _DAILY_H * min(most_per_hour(tank), study.usual_rate(name)):
            return True
        pools = [pool for pool in study.pools if name in pool]
        is_shared = tank.draw_per_hour is not None and (len(pools) > 1 or any(len(pool) > 1 for pool in pools))
        is_piped = any(study.contracts[each].max_per_hour is not None for each in tank.contract or ())
        if is_shared or is_piped or tank.fill_per_hour is not None:
            limited.add(name)
    exposed = (pool for pool in study.pools if not limited.isdisjoint(pool))
    return not all(any(_is_unlimited(study, name) for name in pool) for pool in exposed)


def with_bottlenecks(study: Study) -> Study:
    """There is one for each set of a pool's sources that have hourly limits, if they can bind."""
    if needs_each_period(study):
        return study
    found: dict[tuple[str, ...], Bottleneck] = {}
    for pool in (pool for pool in study.pools if len(pool) > 1):
        limited = [name for name in pool if most_per_hour(study.sources[name]) < np.inf]
        for sources in (
            each for size in (*range(1, _MOST_TOGETHER + 1), len(limited) or 1) for each in combinations(limited, size)
        ):
            pools = {k: units for k, (each, units) in enumerate(study.pools.items()) if set(each) & set(sources)}
            capacity = sum(study.heat(name) * most_per_hour(study.sources[name]) for name in sources)
            if capacity < sum(_most_burned(study, g) for units in pools.values() for g in units):
                found[sources] = Bottleneck(sources, tuple(pools), capacity)
    return replace(study, bottlenecks=tuple(found.values())) if found else study


def _most_burned(study: Study, g: int) -> float:
    """In an hour, without the fuel of starts."""
    high = study.periods.p_max_mw[:, g].max()
    return float(study.network.units[g].fuel(high)) if np.isfinite(high) else np.inf


def _is_unlimited(study: Study, source: str) -> bool:
    return source in study.contracts and not study.contracts[source].is_capped


def seasonal_stores(study: Study) -> list[int]:
    """The positions of their units."""
    stores = zip(study.network.stores.items(), study.periods.inflow_mw.min(axis=0).tolist(), strict=True)
    return [
        g
        for (g, store), inflow in stores
        if store.max_mwh - store.min_mwh > _DAILY_H * min(lossless(store).charge_mw + inflow, store.discharge_mw)
    ]


def lossless(store: Store) -> Store:
    """The store as its energy sees it: the output is what it is drained of."""
    charge, discharge = store.charge_mw * store.charge_efficiency, store.discharge_mw / store.discharge_efficiency
    kept = Store(charge, discharge, store.max_mwh, store.initial_mwh, store.final_mwh)
    return replace(kept, min_mwh=store.min_mwh, inflow_mw=store.inflow_mw)


def all_uses(study: Study) -> list[Use]:
    """The study's own, which blocks pay for; and then what each seasonal store is drained of."""
    uses = list(study.uses)
    for g in seasonal_stores(study):
        store = study.network.stores[g]
        ends = (
            (-1.0, -store.charge_efficiency),
            (0.0, 0.0),
            (store.discharge_mw or 1.0, lossless(store).discharge_mw or 1.0),
        )
        uses.append(use_of(study.network.unit_name(g), {g: Curve(points=ends)}))
    return uses
