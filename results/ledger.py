"""The contracts' part of a result: each ledger, as it is stored."""

from typing import Any

import numpy as np

from ..audit.fuel import fuel_per_hour, lifted_per_hour, resold_per_hour
from ..audit.ledger import Ledger, ledger_of, penalties_of
from ..audit.schedule import FuelPrices, Schedule
from ..data.study import Study
from ..data.supplies import Band, Supply

Entry = dict[str, Any]

_BY_WINDOW = ("lifted", "shortfall", "provisional", "make_up", "credit", "expired", "bank", "bill")
NOTICED = 2e-6  # the share of the most fuel in a window below which an amount is the solver's residue
_RESIDUE = 1e-7  # likewise, of what its units usually burn
CHECKED_BY_WINDOW = ("take", "burned", *_BY_WINDOW)


def contract_entries(study: Study, schedule: Schedule) -> tuple[dict[str, Entry], np.ndarray]:
    """The result's `contracts`, and the part of their bills that falls on each period."""
    rates, hours = (
        [of(study, schedule) for of in (fuel_per_hour, lifted_per_hour, resold_per_hour)],
        study.periods.hours,
    )
    entries, by_period = {}, np.zeros(len(hours))
    for k, (name, supply) in enumerate(study.supplies.items()):
        burned, lifted, resold = (each[:, k] for each in rates)
        ledger = ledger_of(supply, lifted, resold)
        entries[name] = entry = _entry(
            supply, ledger, burned, lifted, None if supply.terms.cargo else schedule.marginal_price.get(name)
        )
        entry |= {"burned_by_period": burned * hours, "lifted_by_period": lifted * hours, "resold": resold * hours}
        entry["residue"] = _RESIDUE * study.usual_rate(name) * float(hours.sum())
        if supply.terms.start:
            entry["begins_h"] = float(hours @ ~study.periods.between(supply.terms.start, None))
        if supply.take.any() and not study.has_other_outlets(name):
            entry["bill_with_no_take"] = {
                other: float(study.supplies[other].price @ (burned * hours)) * study.heat(name) / study.heat(other)
                for other in [name, *_free_suppliers(study, name)]
            }
        by_period += _bill_by_period(supply, ledger, lifted, resold, hours)
    return entries, by_period


def lifted_in(windows: Entry) -> np.ndarray:
    """A result from before there were tanks and resale has only what was burned."""
    return windows["lifted" if "lifted" in windows else "burned"]


def _free_suppliers(study: Study, name: str) -> list[str]:
    """The contracts with no take on which all of this one's units may draw."""
    lists = [unit.contracts for unit in study.network.units if name in unit.contracts]
    free = (other for other, supply in study.supplies.items() if not supply.take.any())
    return [other for other in free if lists and all(other in each for each in lists)]


def _bill_by_period(
    supply: Supply, ledger: Ledger, lifted: np.ndarray, resold: np.ndarray, hours: np.ndarray
) -> np.ndarray:
    """The fee goes by time. What else a window pays beyond its fuel goes to its periods as they lift."""
    windows, lines = supply.windows, ledger.lines
    bill = hours * (supply.price * lifted - np.nan_to_num(supply.resale_price) * resold)
    bill += windows.spread(
        lines["shortfall"] + lines["provisional"] + lines["make_up"] + lines["bank"] + lines.get("tiers", 0.0), lifted
    )
    bill += windows.spread(lines["fee"], 0 * lifted)
    return bill + sum(band.windows.spread(penalties_of(band, lifted), lifted) for band in supply.bands)


def _entry(supply: Supply, ledger: Ledger, burned: np.ndarray, lifted: np.ndarray, prices: FuelPrices | None) -> Entry:
    terms, total, lengths = supply.terms, float(ledger.lifted.sum()), supply.windows.length_h
    lines = {line: float(amounts.sum()) + 0.0 for line, amounts in ledger.lines.items()}
    paid = lines["fuel"] / total if total > 1e-5 * supply.scale.sum() else float(supply.price.mean())
    windows = {"start": supply.windows.start, "hours": lengths, "take": supply.take}
    windows["open"] = supply.windows.are_open
    windows |= {"burned": supply.windows.hours @ burned, **{key: getattr(ledger, key) for key in _BY_WINDOW}}
    windows["marginal_price"] = prices.windows if prices else np.full(len(lengths), np.nan)
    if terms.price is None:
        by_time = supply.windows.hours @ supply.price / np.maximum(lengths, 1e-300)
        is_lifted = ledger.lifted > NOTICED * supply.scale
        windows["price"] = np.where(is_lifted, ledger.lines["fuel"] / np.where(is_lifted, ledger.lifted, 1.0), by_time)
    if terms.max is not None:
        windows["max"] = supply.cap
    if terms.lifted_to_date is not None:
        windows["lifted_to_date"] = supply.to_date
    entry: Entry = {
        "burned": float(np.sum(supply.windows.hours @ burned)),
        "bill": float(ledger.bill.sum()),
        "marginal_price": float(np.nansum(prices.windows * (lengths / (lengths.sum() or 1.0)))) if prices else None,
        "unused_take": max(0.0, float((ledger.shortfall + ledger.provisional - ledger.make_up).sum())),
        "unit": terms.unit,
        "price": paid if terms.price is None else terms.price,
        "take": float(supply.take.sum()),
        "max": None if terms.max is None else float(supply.cap.sum()),
        "max_per_hour": terms.max_per_hour,
        "rule": terms.rule,
        "lifted": total,
        "bill_lines": lines,
    }
    if terms.take is not None and (rest_h := supply.windows.rest_h):
        to_come = 0.0 if isinstance(terms.take, list) else terms.take * supply.windows.rest
        lacking = supply.take[-1] + to_come - supply.to_date[-1] - ledger.lifted[-1] - ledger.credit[-1]
        entry |= {"open_for_h": rest_h, "still_to_lift": max(float(lacking), 0.0)}
    if terms.make_up and terms.rule == "take-or-pay" and not terms.bank_value and supply.has_later_windows:
        entry["written_off"] = ledger.left
    if not terms.is_plain:
        entry |= terms.model_dump(include={"settle", "make_up", "carry_forward"})
        entry["shortfall_price"] = None if terms.take is None else supply.shortfall_price
    if supply.tiers:
        entry["tiers"] = [
            {"above": above, "add": add, "lifted": (ledger.lifted + supply.to_date - above).clip(0)}
            for above, add in supply.tiers
        ]
    entry |= terms.model_dump(include={"bank_value", "resale_price", "cargo"}, exclude_defaults=True)
    entry |= {"index": [each.model_dump(exclude_none=True) for each in terms.index]} if terms.index else {}
    limits = [_limit(band, burned, lifted, prices.limits[n] if prices else None) for n, band in enumerate(supply.bands)]
    return entry | {"windows": windows} | ({"limits": limits} if limits else {})


def _limit(band: Band, burned: np.ndarray, lifted: np.ndarray, worth: np.ndarray | None) -> Entry:
    windows = band.windows
    entry = {"per": windows.per, "start": windows.start, "open": windows.are_open, "min": band.least, "max": band.most}
    entry |= {"burned": windows.hours @ burned, "lifted": windows.hours @ lifted}
    if (band.terms.shortfall_price, band.terms.excess_price) != (None, None):
        entry |= {"penalty": penalties_of(band, lifted)} | band.terms.model_dump(
            include={"shortfall_price", "excess_price"}
        )
    return entry | ({} if worth is None else {"shadow_price": worth})
