"""A contract's ledger and its bill, as a fuel buyer reads them. What is all zero is left out."""

from collections.abc import Iterator

import numpy as np

from ..audit.findings import amount, decimals_for, figure, per
from ..data.errors import listing
from ..data.periods import DAY_H
from .ledger import NOTICED, Entry, lifted_in

_CHEAPER = 1e-3  # the share of a price by which a marginal price differs, beyond the solver's error
_LINES = {
    "fuel": "Fuel",
    "shortfall": "Shortfall",
    "provisional": "Provisional shortfall",
    "make_up": "Make-up, paid before",
    "fee": "Fee",
    "tiers": "Tiers",
    "penalties": "Penalties",
    "resale": "Resale",
    "bank": "The bank's worth",
}
_OF_THE_BOOKS = {
    "shortfall": "Shortfall",
    "provisional": "Provisional",
    "make_up": "Made up",
    "credit": "From credit",
    "expired": "Expired",
}


def has_ledger(entry: Entry) -> bool:
    """Whether its windows tell more than its totals do."""
    windows = entry.get("windows")
    if windows is None:
        return False
    return (
        len(windows["start"]) > 1 or max(windows["make_up"]) > 0 or "lifted_to_date" in windows or "open_for_h" in entry
    )


def only_burns(entry: Entry) -> bool:
    """Whether all that is lifted is burned at once."""
    return entry.get("lifted", 0.0) - entry["burned"] <= max(NOTICED * entry["burned"], noticed_in(entry))


def noticed_in(entry: Entry) -> float:
    """The least amount of its fuel that is more than the solver's residue."""
    return max(NOTICED * (entry.get("take") or 0.0), entry.get("residue", 0.0))


def _bill_of(entry: Entry) -> float:
    return entry["bill"] if abs(entry["bill"]) > entry.get("residue", 0.0) * (entry.get("price") or 0.0) else 0.0


def fuel_in_words(entry: Entry, currency: str) -> str:
    take, lifted, unit = entry.get("take") or 0.0, entry.get("lifted") or entry["burned"], entry.get("unit", "")
    noticed = noticed_in(entry)
    words = f"{'Burned' if only_burns(entry) else 'Lifted'} {amount(lifted if lifted > noticed else 0.0)} {unit}"
    if to_date := float(np.sum(entry.get("windows", {}).get("lifted_to_date", 0.0))):
        words += f", after {amount(to_date)} to date,"
    words += f" of a take of {amount(take)}" if take else ""
    words = f"{words.removesuffix(',')}; the bill is {amount(_bill_of(entry))} {currency}."
    if not only_burns(entry):
        resold = float(np.sum(entry["resold"]))
        parts = {"burned": entry["burned"], "put into tanks": lifted - entry["burned"] - resold, "sold on": resold}
        shown = [f"{amount(each)} is {what}" for what, each in parts.items() if each > NOTICED * lifted]
        words += f" Of that fuel, {', '.join(shown)}." if shown[1:] else f" It is all {shown[0].partition(' is ')[2]}."
    return words


def _held_within(index: Entry) -> str:
    ends = [f"at {word} {index[key]:g}" for key, word in (("floor", "least"), ("cap", "most")) if key in index]
    return f" ({' and '.join(ends)})" if ends else ""


def prices_in_words(entry: Entry, currency: str) -> str:
    """Those that its bill needs beyond one plain price, so that it can be checked by hand."""
    unit, parts = entry.get("unit", "units"), []
    lines = {key: each for key, each in entry.get("bill_lines", {}).items() if abs(each) > NOTICED * abs(entry["bill"])}
    if "price" in entry.get("windows", {}) and (entry["take"] or "index" in entry):
        terms = [f"{each['slope']:g} times {each['name']}" + _held_within(each) for each in entry.get("index", ())]
        parts.append(
            f"{entry['price']:.5g} on average for the fuel" + f", which follows {listing(terms)}" * bool(terms)
        )
    if entry.get("shortfall_price") is not None and any(
        lines.get(key) for key in ("shortfall", "provisional", "make_up")
    ):
        parts.append(
            f"{entry['shortfall_price']:.5g} for a shortfall" + ", which comes off its make-up" * bool(entry["make_up"])
        )
    for each in entry.get("tiers", ()):
        way, beyond = "more" if each["add"] > 0 else "less", figure(np.max(each["above"]))
        parts.append(
            f"{abs(each['add']):.5g} {way} for the {figure(np.sum(each['lifted']))} {unit} beyond {beyond} in a window"
        )
    for limit in (each for each in entry.get("limits", ()) if np.any(each.get("penalty", 0))):
        sides = (("shortfall_price", "under a min"), ("excess_price", "over a max"))
        parts += [f"{limit[key]:.5g} for fuel {what}" for key, what in sides if limit.get(key)]
    others = (
        ("resale_price", "resale", "for fuel that is sold on"),
        ("bank_value", "bank", "for what is left in the bank"),
    )
    parts += [f"{entry[key]:.5g} back {what}" for key, line, what in others if key in entry and lines.get(line)]
    if parts and "price" not in entry.get("windows", {}):
        parts.insert(0, f"{entry['price']:.5g} for the fuel")
    return f"Its prices, in {currency} {per(unit)}: {'; '.join(parts)}." if parts else ""


def pace_in_words(entry: Entry) -> str:
    """For the windows that are open when the study begins and when it ends, or nothing."""
    return " ".join(filter(None, (_pace_from_the_start(entry), _pace_after_the_end(entry))))


def _pace_after_the_end(entry: Entry) -> str:
    if "open_for_h" not in entry:
        return ""
    left, days, unit = entry["still_to_lift"], entry["open_for_h"] / DAY_H, entry["unit"]
    words = f"The last window is open for {days:,.4g} days after the study"
    if left <= noticed_in(entry):
        return f"{words}, and its take is met."
    words += f". Its take then needs {amount(left)} {unit} more, a pace of {amount(left / days)} a day."
    if (lacking := entry["windows"]["provisional"][-1]) > noticed_in(entry):
        words += f" It is {amount(lacking)} behind an even pace, which the bill counts as a provisional shortfall."
    return words


def notes_on_banks(document: Entry) -> Iterator[str]:
    """Where the end of the study makes a bank worthless, so that the last windows burn fuel as if it were free."""
    for name, entry in document.get("contracts", {}).items():
        left, worth = entry.get("written_off"), entry["windows"]["marginal_price"][-1]
        cure = "If later windows could lift it as make-up, set bank_value to what a unit is then worth."
        if left is not None and left > noticed_in(entry):
            yield f"The {amount(left)} {entry['unit']} left in the bank of {name} are written off at the end. {cure}"
        elif left is not None and worth < entry["price"] * (1 - _CHEAPER):
            yield f"{name} is burned at under its price, as a bank would be written off at the study's end. {cure}"


def _pace_from_the_start(entry: Entry) -> str:
    windows = entry.get("windows", {})
    if "lifted_to_date" not in windows or not entry["take"]:
        return ""
    left, days = windows["take"][0] - windows["lifted_to_date"][0], windows["hours"][0] / DAY_H
    stays_open = "open_for_h" in entry and len(windows["start"]) == 1
    if left <= 0:
        return "" if stays_open else "The take of the open window has been met already."
    opening = "To be level with an even pace, the take" if stays_open else "The open window's take"
    return (
        f"{opening} needs {amount(left)} {entry['unit']} more in {days:,.4g} days, a pace of "
        f"{amount(left / days)} a day. This schedule lifts {amount(lifted_in(windows)[0] / days)} a day."
    )


def contract_rows(contracts: dict[str, Entry], currency: str) -> list[list[str]]:
    """A header, and a row for each."""
    amounts = {
        "Take": [each.get("take") or 0.0 for each in contracts.values()],
        "Lifted": [0.0 if all(map(only_burns, contracts.values())) else each["lifted"] for each in contracts.values()],
        "Burned": [each["burned"] for each in contracts.values()],
        "Resold": [float(np.sum(each.get("resold", 0.0))) for each in contracts.values()],
        "Unused take": [each.get("unused_take") or 0.0 for each in contracts.values()],
    }
    noticed = np.array(list(map(noticed_in, contracts.values())))
    shown = {title: own * (own > noticed) for title, own in amounts.items() if title == "Burned" or any(own > noticed)}
    rows = [["Contract", "Rule", "Unit", *shown, f"Bill ({currency})", "Marginal price"]]
    for k, (name, each) in enumerate(contracts.items()):
        rule, worth = each.get("rule", "") if each.get("take") else "no take", each.get("marginal_price")
        digits = decimals_for(max(own[k] for own in shown.values()))
        figures = [
            *(f"{own[k]:z,.{digits}f}" for own in shown.values()),
            f"{_bill_of(each):z,.{decimals_for(abs(each['bill']))}f}",
        ]
        rows.append([name, rule, each.get("unit", ""), *figures, "–" if worth is None else f"{worth:z.4f}"])
    return rows


def bill_table(contracts: dict[str, Entry], currency: str) -> list[list[str]]:
    """Line by line, with a column a contract; nothing if the bills are only for fuel."""
    bills = {name: each["bill_lines"] for name, each in contracts.items() if "bill_lines" in each and _bill_of(each)}
    largest = max((abs(each) for lines in bills.values() for each in lines.values()), default=0.0)
    shown = [key for key in _LINES if any(abs(lines.get(key, 0.0)) > NOTICED * largest for lines in bills.values())]
    if set(shown) <= {"fuel"}:
        return []
    rows = {_LINES[key]: [lines.get(key, 0.0) for lines in bills.values()] for key in shown}
    rows["Total"] = [contracts[name]["bill"] for name in bills]
    digits = decimals_for(largest)
    return [
        [f"Bill ({currency})", *bills],
        *([title, *(f"{x:z,.{digits}f}" for x in own)] for title, own in rows.items()),
    ]


def ledger_rows(entry: Entry, most: int) -> list[list[str]]:
    """A header, up to `most` windows, and the totals."""
    windows = entry["windows"] | {"lifted": lifted_in(entry["windows"])}
    titles = {"take": "Take", "lifted_to_date": "To date", "lifted": "Burned" if only_burns(entry) else "Lifted"}
    titles |= _OF_THE_BOOKS | {"bank": "Bank", "bill": "Bill"}
    fuel, money = max(np.max(windows["lifted"]), np.max(windows["take"])), np.abs(windows["bill"]).max()
    shown = [key for key in titles if key in ("lifted", "bill") or np.abs(windows.get(key, 0)).max() > NOTICED * fuel]
    digits = {key: decimals_for(money if key == "bill" else fuel) for key in shown}
    at_midnight = all(start.endswith(" 00:00") for start in windows["start"])
    prices = {
        key: title for key, title in (("price", "Price paid"), ("marginal_price", "Marginal price")) if key in windows
    }
    rows = [["From", *map(titles.__getitem__, shown), *prices.values()]]
    for w, start in enumerate(windows["start"][:most]):
        amounts = [f"{windows[key][w]:z,.{digits[key]}f}" for key in shown]
        worth = (_worth(windows[key][w], entry["price"]) for key in prices)
        rows.append([start[:10] if at_midnight else start, *amounts, *worth])
    if (rest := len(windows["start"]) - most) > 0:
        rows.append([f"and {rest:,} more", *[""] * (len(shown) + len(prices))])
    totals = ["" if key == "bank" else f"{np.sum(windows[key]):z,.{digits[key]}f}" for key in shown]
    return [*rows, ["Total", *totals, *[""] * len(prices)]] if len(windows["start"]) > 1 else rows


def _worth(marginal_price: float, price: float) -> str:
    if np.isnan(marginal_price):
        return "–"
    return f"{marginal_price:z.4f}" if 0.01 <= price < 1e5 else f"{marginal_price:z.5g}"
