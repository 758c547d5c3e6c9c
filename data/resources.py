"""The resources that tie a long study's periods together: contracts, limits on emissions, and seasonal stores."""

from collections.abc import Iterator
from dataclasses import replace

from .curves import Curve
from .storage import Store
from .study import Study
from .uses import Use, use_of
from .windows import Windows

_DAILY_H = 24.0  # a store that can both fill and empty in this time needs no plan beyond what a block sees


def windows_of_resources(study: Study) -> Iterator[Windows]:
    for supply in study.supplies.values():
        yield from (supply.windows, *(band.windows for band in supply.bands))
    yield from (cap.windows for each in study.pollutants.values() for cap in each.caps)


def shared_pipelines(study: Study) -> list[str]:
    """The contracts with a capacity that bears on how a unit's fuel is split. A period alone cannot see those."""
    names = dict.fromkeys(name for _, name in study.draws)
    return [name for name in names if study.contracts[name].max_per_hour is not None]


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
