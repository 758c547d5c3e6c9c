"""The contracts' part of a result: each ledger, as it is stored and as a fuel buyer reads it."""

from typing import Any

import numpy as np

from ..audit.costs import fuel_per_hour
from ..audit.findings import decimals_for
from ..audit.ledger import Ledger, ledger_of
from ..audit.schedule import FuelPrices, Schedule
from ..data.study import Study
from ..data.supplies import Band, Supply

Entry = dict[str, Any]

_BY_WINDOW = ("burned", "shortfall", "make_up", "credit", "expired", "bank", "bill")
NOTICED = 2e-6  # the share of the most fuel in a window below which an amount is the solver's residue
CHECKED_BY_WINDOW = ("take", *_BY_WINDOW)


def contract_entries(study: Study, schedule: Schedule) -> tuple[dict[str, Entry], np.ndarray]:
    """The result's `contracts`, and the part of their bills that falls on each period."""
    rates, hours = fuel_per_hour(study, schedule), study.periods.hours
    entries, by_period = {}, np.zeros(len(hours))
    for (name, supply), rate in zip(study.supplies.items(), rates.T, strict=True):
        ledger = ledger_of(supply, rate)
        entries[name] = _entry(supply, ledger, rate, schedule.marginal_price.get(name))
        entries[name]["burned_by_period"] = rate * hours
        if supply.take.any():
            entries[name]["bill_with_no_take"] = {
                other: float(study.supplies[other].price @ (rate * hours))
                for other in [name, *_free_suppliers(study, name)]
            }
        by_period += supply.price * rate * hours + _spread(supply, ledger, rate)
    return entries, by_period


def _free_suppliers(study: Study, name: str) -> list[str]:
    """The contracts with no take on which all of this one's units may draw."""
    lists = [unit.contracts for unit in study.network.units if name in unit.contracts]
    free = (other for other, supply in study.supplies.items() if not supply.take.any())
    return [other for other in free if lists and all(other in each for each in lists)]


def _spread(supply: Supply, ledger: Ledger, rate: np.ndarray) -> np.ndarray:
    """What a window pays beyond its fuel goes to its periods as they burn; by time if they burn nothing."""
    hours, beyond, burns = supply.windows.hours, ledger.bill - ledger.fuel_bill, ledger.burned > 0
    per_unit = np.where(burns, beyond, 0.0) / np.where(burns, ledger.burned, 1.0)
    per_hour = np.where(burns, 0.0, beyond) / np.maximum(supply.windows.length_h, 1e-300)
    return rate * (hours.T @ per_unit) + hours.T @ per_hour


def _entry(supply: Supply, ledger: Ledger, rate: np.ndarray, prices: FuelPrices | None) -> Entry:
    terms, burned, lengths = supply.terms, float(ledger.burned.sum()), supply.windows.length_h
    paid = float(ledger.fuel_bill.sum()) / burned if burned > 1e-5 * supply.scale.sum() else float(supply.price.mean())
    windows = {"start": supply.windows.start, "hours": lengths, "take": supply.take}
    windows |= {key: getattr(ledger, key) for key in _BY_WINDOW}
    windows["marginal_price"] = prices.windows if prices else np.full(len(lengths), np.nan)
    if terms.max is not None:
        windows["max"] = supply.cap
    entry = {
        "burned": burned,
        "bill": float(ledger.bill.sum()),
        "marginal_price": float(np.nansum(prices.windows * (lengths / lengths.sum()))) if prices else None,
        "unused_take": max(0.0, float((ledger.shortfall - ledger.make_up).sum())),
        "unit": terms.unit,
        "price": paid if terms.price is None else terms.price,
        "take": float(supply.take.sum()),
        "max": None if terms.max is None else float(supply.cap.sum()),
        "max_per_hour": terms.max_per_hour,
        "rule": terms.rule,
    }
    if not terms.is_plain:
        entry |= terms.model_dump(include={"settle", "make_up", "carry_forward"})
        entry["shortfall_price"] = None if terms.take is None else supply.shortfall_price
    limits = [_limit(band, rate, prices.limits[n] if prices else None) for n, band in enumerate(supply.bands)]
    return entry | {"windows": windows} | ({"limits": limits} if limits else {})


def _limit(band: Band, rate: np.ndarray, worth: np.ndarray | None) -> Entry:
    windows = band.windows
    entry = {"per": windows.per, "start": windows.start, "min": band.least, "max": band.most}
    return entry | {"burned": windows.hours @ rate} | ({} if worth is None else {"shadow_price": worth})


def has_ledger(entry: Entry) -> bool:
    """Whether its windows tell more than its totals do."""
    windows = entry.get("windows")
    return windows is not None and (len(windows["start"]) > 1 or max(windows["make_up"]) > 0)


def ledger_rows(entry: Entry, most: int) -> list[list[str]]:
    """A header, up to `most` windows, and the totals. Columns that are all zero are left out."""
    windows = entry["windows"]
    titles = {"take": "Take", "burned": "Burned", "shortfall": "Shortfall", "make_up": "Made up"}
    titles |= {"credit": "From credit", "expired": "Expired", "bank": "Bank", "bill": "Bill"}
    fuel, money = max(np.max(windows["burned"]), np.max(windows["take"])), np.abs(windows["bill"]).max()
    shown = [key for key in titles if key in ("burned", "bill") or np.abs(windows[key]).max() > NOTICED * fuel]
    digits = {key: decimals_for(money if key == "bill" else fuel) for key in shown}
    at_midnight = all(start.endswith(" 00:00") for start in windows["start"])
    rows = [["From", *map(titles.__getitem__, shown), "Marginal price"]]
    for w, start in enumerate(windows["start"][:most]):
        amounts = [f"{windows[key][w]:z,.{digits[key]}f}" for key in shown]
        worth = _worth(windows["marginal_price"][w], entry["price"])
        rows.append([start[:10] if at_midnight else start, *amounts, worth])
    if (rest := len(windows["start"]) - most) > 0:
        rows.append([f"and {rest:,} more", *[""] * (len(shown) + 1)])
    totals = ["" if key == "bank" else f"{np.sum(windows[key]):z,.{digits[key]}f}" for key in shown]
    return [*rows, ["Total", *totals, ""]]


def _worth(marginal_price: float, price: float) -> str:
    if np.isnan(marginal_price):
        return "–"
    return f"{marginal_price:z.4f}" if 0.01 <= price < 1e5 else f"{marginal_price:z.5g}"
