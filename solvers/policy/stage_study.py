"""One stage of a future as an ordinary study, which any method can solve. It knows nothing of the later stages.

The windows that hold the whole stage, and the future beyond them, are a curve of cost against the amount lifted. That
is stated as limits with prices. Shorter windows keep their own terms. Stores and tanks end as the policy has planned.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...audit.ledger import books_before
from ...audit.schedule import Schedule
from ...data.contracts import Contract, Contracts, FuelLimit, Tier
from ...data.emissions import Emission, EmissionLimit
from ...data.study import Study
from ...data.supplies import Supply
from ...data.windows import Windows
from ..decomposition.parts import span_of
from .curves import Curve

_FREE = 1e-4  # of a shortfall's price: fuel that is nearer to free costs this, as at 0 it might pay to waste it
_FOR_EVER_H = 1e15
_NOTHING = 1e-9  # of the most that a stage may lift


@dataclass(frozen=True)
class Stage:
    """`rates` are by period of the study and by account: those of the past, then the stage's plan, and then 0."""

    first: int
    after: int
    hours: np.ndarray  # by period of the study
    rates: np.ndarray
    curves: Sequence[Curve]  # by account, in amounts beyond the plan's and in money

    def amounts(self, windows: Windows, before: np.ndarray, k: int) -> tuple[np.ndarray, ...]:
        """The windows that it touches, what each has had before it, the plan's part, and its share of the time left."""
        periods = np.arange(len(self.rates))
        is_in, is_past = (self.first <= periods) & (periods < self.after), periods < self.first
        own = np.flatnonzero(windows.hours @ is_in)
        done, planned = (windows.hours[own] @ (self.rates[:, k] * each) for each in (is_past, is_in))
        shares = (windows.hours[own] @ is_in) / (windows.hours[own] @ ~is_past)
        return own, done + before[own], planned, np.where(shares > 1 - 1e-9, 1.0, shares)

    def left(
        self, windows: Windows, before: np.ndarray, k: int, least: np.ndarray, most: np.ndarray
    ) -> dict[str, list]:
        """The min and the max of short windows in the stage. One that stays open gets its share, or the plan's."""
        own, done, planned, shares = self.amounts(windows, before, k)
        least, most = (least[own] - done).clip(0), (most[own] - done).clip(0)
        least = np.where(shares < 1, np.minimum(least, planned), least)
        amounts = {"min": least, "max": np.maximum(most * shares, np.minimum(planned, most))}
        return {key: each.tolist() for key, each in amounts.items() if len(own) > 1 and np.isfinite(each).all()}

    def room(self, k: int, corners: list[float], caps: list[tuple[Windows, np.ndarray, np.ndarray]]) -> list[float]:
        """The most in all, if there is one: by its curve, and by any hard cap whose window holds the whole stage."""
        rooms = corners[-1:] if self.curves[k].is_capped else []
        for windows, before, most in caps:
            own, done, planned, _ = self.amounts(windows, before, k)
            rooms += np.maximum(most[own] - done, planned).tolist() if len(own) == 1 else []
        return [min(rooms)] if min(rooms, default=np.inf) < np.inf else []


def stage_study(study: Study, stage: Stage, past: Schedule, tanks: np.ndarray) -> Study:
    """`past` has the stores' planned levels at the stage's end too. `tanks` have theirs, at its start and its end."""
    first, hours = stage.first, study.periods.hours[stage.first : stage.after]
    part, begins_h = span_of(study, first, stage.after, past.on, past.energy_mwh), float(study.periods.begins_h[first])
    units, prices, contracts, emissions = list(part.network.units), part.periods.prices, {}, {}
    for g, unit in enumerate(units) if first else ():
        if past.on[first - 1, g] and (unit.has_ramp or np.isfinite(unit.cycling.stop_max_mw)):
            units[g] = replace(unit, p_initial_mw=float(past.p_mw[first - 1, g]))
    for k, (name, supply) in enumerate(study.supplies.items()):
        contracts[name], added = _contract(supply, stage, k, begins_h, hours)
        prices[:, k] = supply.price[first : stage.after] + added
    for k, name in enumerate(study.emissions, len(contracts)):
        emissions[name], added = _emission(study, name, stage, k, begins_h, hours)
        prices[:, k] += added
    ends = {
        name: tank.model_copy(update=dict(zip(("initial", "final"), own.clip(0, tank.max).tolist(), strict=True)))
        for (name, tank), own in zip(study.tanks.items(), tanks.T, strict=True)
    }
    periods = replace(
        part.periods.undiscounted, fuel_price=prices[:, : len(contracts)], emission_price=prices[:, len(contracts) :]
    )
    part = replace(part, network=replace(part.network, units=tuple(units)), periods=periods, tanks=ends)
    return replace(part, contracts=Contracts(contracts), emissions=emissions)


def _contract(supply: Supply, stage: Stage, k: int, begins_h: float, hours: np.ndarray) -> tuple[Contract, float]:
    """Its terms in the stage, and what its curve adds to its price."""
    terms, windows = supply.terms, supply.windows
    kept = {"unit", "max_per_hour", "anchor", "resale_price", "resale_per_hour", "heat", "emits", "start", "end"}
    keys: dict[str, Any] = terms.model_dump(include=kept) | {"elapsed_h": terms.elapsed_h + begins_h}
    if terms.cargo:
        come = np.flatnonzero((stage.rates[:, k] * stage.hours)[: stage.first] > terms.cargo / 2)
        before_h = np.inf if terms.since_cargo_h is None else terms.since_cargo_h
        since_h = stage.hours[come[-1] : stage.first].sum() if come.size else min(before_h + begins_h, _FOR_EVER_H)
        keys |= terms.model_dump(include={"cargo", "cargo_gap_h"}) | {"since_cargo_h": float(since_h)}
    own, done, planned, shares = stage.amounts(windows, supply.to_date, k)
    if len(own) > 1 and terms.tiers:
        keys |= {"settle": terms.settle, "lifted_to_date": float(done[0])}
        keys["tiers"] = [Tier(above=above[own].tolist(), add=add) for above, add in supply.tiers]
    has_take, limits = terms.take is not None and terms.rule != "ignore", []
    if has_take and len(own) > 1:
        take = np.where(shares < 1, np.minimum(supply.take[own], done + planned), supply.take[own])
        keys |= terms.model_dump(include={"rule", "settle", "make_up", "carry_forward", "bank_value"})
        keys |= {"take": take.tolist(), "shortfall_price": supply.shortfall_price, "lifted_to_date": float(done[0])}
        books = books_before(supply, windows.hours @ stage.rates[:, k], own[0])
        keys |= dict(zip(("banked", "credited"), books, strict=True))
        for key, by_window in (("make_up_above", supply.threshold), ("carry_forward_max", supply.most_credit)):
            keys |= {} if getattr(terms, key) is None else {key: by_window[own].tolist()}
    if (most := stage.left(windows, supply.to_date, k, supply.take, supply.cap).get("max")) and windows.per:
        limits.append(FuelLimit(per=windows.per, max=most))
    for band in supply.bands:
        if left := stage.left(band.windows, band.to_date, k, band.least, band.most):
            stated = {key: each for key, each in left.items() if getattr(band.terms, key) is not None}
            limits.append(band.terms.model_copy(update={**stated, "lifted_to_date": None}))
    amounts, slopes = _corners(stage, k, hours)
    if has_take and len(own) == 1:  # the ledger has charged its fuel less the price of a shortfall
        least, free = supply.price[stage.first : stage.after].min(), _FREE * supply.shortfall_price
        slopes = slopes - supply.shortfall_price * windows.discount[own[0]] / np.average(
            supply.discount[stage.first : stage.after], weights=hours
        )
        slopes = np.where(abs(least + slopes) < free, free - least, slopes)
    if not len(own):  # the stage lies outside its term
        return Contract(**keys), 0.0
    middle = min(int(np.searchsorted(stage.curves[k].rates, 0.0)), len(slopes) - 1)
    caps = [(windows, supply.to_date, supply.cap)]
    caps += [(each.windows, each.to_date, each.most) for each in supply.bands if each.terms.excess_price is None]
    limits += _as_limits(amounts, slopes, middle, stage.room(k, amounts, caps), keys["elapsed_h"] + float(hours.sum()))
    return Contract(**keys).model_copy(update={"limits": limits}), slopes[middle]


def _as_limits(amounts: list[float], slopes: np.ndarray, middle: int, room: list[float], per: float) -> list[FuelLimit]:
    """A convex curve, less the slope of its `middle` segment."""
    limits = [
        FuelLimit(per=per, min=[amounts[n]], shortfall_price=step)
        if n <= middle
        else FuelLimit(per=per, max=[amounts[n]], excess_price=step)
        for n, step in enumerate(np.diff(slopes).tolist(), 1)
        if step > 0
    ]
    least, most = amounts[:1] if amounts[0] > _NOTHING * amounts[-1] else None, room or None
    return limits + ([FuelLimit(per=per, min=least, max=most)] if least or most else [])


def _emission(
    study: Study, name: str, stage: Stage, k: int, begins_h: float, hours: np.ndarray
) -> tuple[Emission, float]:
    terms, limits, (amounts, slopes) = study.emissions[name], [], _corners(stage, k, hours)
    for limit, cap in zip(terms.limits, study.pollutants[name].caps, strict=True):
        if most := stage.left(cap.windows, cap.to_date, k, 0 * cap.most, cap.most).get("max"):
            limits.append(limit.model_copy(update={"max": most, "emitted_to_date": None}))
    steps = zip(amounts[1:], np.diff(slopes).tolist(), strict=False)
    limits += [EmissionLimit(max=[amount], excess_price=step) for amount, step in steps if step > 0]
    caps = zip(terms.limits, study.pollutants[name].caps, strict=True)
    hard = [(cap.windows, cap.to_date, cap.most) for limit, cap in caps if limit.excess_price is None]
    limits += [EmissionLimit(max=room)] if (room := stage.room(k, amounts, hard)) else []
    return terms.model_copy(update={"limits": limits, "elapsed_h": terms.elapsed_h + begins_h}), max(slopes[0], 0.0)


def _corners(stage: Stage, k: int, hours: np.ndarray) -> tuple[list[float], np.ndarray]:
    """An account's amounts at its curve's corners, and the rising prices between them."""
    curve, planned = stage.curves[k], hours @ stage.rates[stage.first : stage.after, k]
    slopes = np.diff(curve.costs) / np.diff(curve.rates) if len(curve.rates) > 1 else np.zeros(1)
    return (planned + curve.rates).clip(0).tolist(), np.maximum.accumulate(slopes)
