"""The first periods of a study as a study of their own, in which all that is due later is still open."""

from dataclasses import replace

import numpy as np

from .contracts import Amounts, Contract, Contracts, FuelLimit
from .study import Study
from .supplies import Supply
from .windows import Windows


def until(study: Study, after: int) -> Study:
    """An open window has all of its max and none of its min, and its take is prorated. No final level applies."""
    if after == len(study.periods):
        return study
    contracts = {name: _contract(supply, after) for name, supply in study.supplies.items()}
    emissions = {
        name: each.terms.model_copy(update={"limits": [
            limit.model_copy(update={"max": cap.most[: len(shares_before(cap.windows, after))].tolist()})
            for limit, cap in zip(each.terms.limits, each.caps, strict=True)
        ]})
        for name, each in study.pollutants.items()
    }  # fmt: skip
    tanks = {name: tank.model_copy(update={"final": tank.min}) for name, tank in study.tanks.items()}
    units = tuple(
        replace(unit, store=replace(unit.store, final_mwh=unit.store.min_mwh)) if unit.store else unit
        for unit in study.network.units
    )
    part = replace(study.select(np.arange(after)), network=replace(study.network, units=units))
    return replace(part, contracts=Contracts(contracts), emissions=emissions, tanks=tanks)


def shares_before(windows: Windows, after: int) -> np.ndarray:
    """By window that has begun before this period: the share of its time in the study that has passed by then."""
    shares = np.ravel(windows.hours[:, :after].sum(axis=1)) / np.maximum(windows.length_h, 1e-300)
    return np.where(shares > 1 - 1e-9, 1.0, shares)[: np.flatnonzero(shares).max(initial=0) + 1]


def _contract(supply: Supply, after: int) -> Contract:
    terms, shares = supply.terms, shares_before(supply.windows, after)

    def prorated(stated: Amounts | None) -> Amounts | None:
        return (shares * stated[: len(shares)]).tolist() if isinstance(stated, list) else stated

    keys: dict[str, object] = {
        key: prorated(getattr(terms, key)) for key in ("take", "make_up_above", "carry_forward_max", "fee")
    }
    keys["tiers"] = [each.model_copy(update={"above": prorated(each.above)}) for each in terms.tiers]
    whole_h = terms.elapsed_h + float(supply.windows.length_h.sum())
    terms, cap = terms.model_copy(update={**keys, "settle": terms.settle or whole_h}), supply.cap
    limits = [_limit(band.terms, band.least, band.most, shares_before(band.windows, after)) for band in supply.bands]
    if terms.rule == "exact" and shares[-1] < 1:
        least = FuelLimit(per=terms.settle or whole_h, min=0.0, lifted_to_date=terms.lifted_to_date)
        limits.append(_limit(least, supply.take, supply.take, shares))
        terms, cap = terms.model_copy(update={"rule": "take-or-pay"}), supply.take
    most = cap[: len(shares)].tolist() if np.isfinite(cap).all() else None
    return terms.model_copy(update={"max": most, "limits": limits})


def _limit(limit: FuelLimit, least: np.ndarray, most: np.ndarray, shares: np.ndarray) -> FuelLimit:
    amounts = {"min": least[: len(shares)].clip(0) * (shares == 1), "max": most[: len(shares)]}
    stated = {key: each.tolist() for key, each in amounts.items() if getattr(limit, key) is not None}
    return limit.model_copy(update=stated)
