"""A long study month by month, and the answers that its buyer looks for first."""

from typing import Any

import numpy as np

from ..audit.findings import Kind, decimals_for, figure
from ..data.periods import Periods
from .bills import noticed_in, only_burns

Entry = dict[str, Any]
Rows = list[list[str]]  # the first is the header

_LEAST_H, _UNDATED_MONTH_H = 27 * 24, 732
_MOST_LIMITS = 8
_NOTICED_MW = 1e-4  # less is the solver's residue


def months_of(periods: Periods) -> Entry:
    """The result's `months`, if the study is that long."""
    if periods.hours.sum() < _LEAST_H or periods.hours.max() > _UNDATED_MONTH_H:
        return {}
    labels, firsts = month_starts(periods)
    return {"months": {"label": labels, "first_period": (firsts + 1).tolist()}}


def month_starts(periods: Periods) -> tuple[list[str], np.ndarray]:
    """Each one's label and first period. Without dates a month is a twelfth of a leap year."""
    if periods.are_dated:
        months, firsts = np.unique(periods.start.astype("datetime64[M]"), return_index=True)
        return [str(each) for each in months], firsts
    firsts = np.unique((periods.begins_h + 1e-6) // _UNDATED_MONTH_H, return_index=True)[1]
    return [f"Day {periods.begins_h[t] // 24 + 1:.0f}" for t in firsts], firsts


def by_month(document: Entry, amounts: np.ndarray) -> np.ndarray:
    return np.add.reduceat(amounts, np.array(document["months"]["first_period"]) - 1)


def gwh_by_month(document: Entry, mw: np.ndarray) -> np.ndarray:
    return by_month(document, mw * document["periods"]["hours"]) / 1000


def _monthly_rows(document: Entry, columns: dict[str, np.ndarray]) -> Rows:
    labels, texts = [*document["months"]["label"], "Total"], []
    for title, values in columns.items():
        largest = np.abs(values).max()
        digits = 0 if largest >= 100 else 1 if largest >= 1 else 3 if "Wh)" in title else decimals_for(largest)
        texts.append([f"{each:z,.{digits}f}" for each in (*values, values.sum())])
    return [["From", *columns], *map(list, zip(labels, *texts, strict=True))]


def month_rows(document: Entry) -> Rows:
    periods = document["periods"]
    columns = {} if "budget" in document else {f"Cost ({document['currency']})": by_month(document, periods["cost"])}
    for key, title in (("load_mw", "Load"), ("loss_mw", "Losses"), ("curtailed_mw", "Curtailed")):
        if np.any(periods.get(key, 0)):
            columns[f"{title} (GWh)"] = gwh_by_month(document, periods[key])
    if np.max(periods.get("unserved_mw", 0)) > _NOTICED_MW:
        columns["Unserved (MWh)"] = 1000 * gwh_by_month(document, periods["unserved_mw"])
    for name, terms in document["contracts"].items():
        verb, key = ("Burned", "burned_by_period") if only_burns(terms) else ("Lifted", "lifted_by_period")
        if np.sum(terms[key]) > noticed_in(terms):
            columns[f"{verb} on {name} ({terms['unit']})"] = by_month(document, terms[key])
    for name, tank in document.get("tanks", {}).items():
        columns[f"Drawn from {name} ({tank['unit']})"] = by_month(document, tank["drawn"])
    for name, entry in document.get("emissions", {}).items():
        columns[f"{name} emitted ({entry['unit']})"] = by_month(document, entry["emitted"])
    return _monthly_rows(document, columns)


def energy_rows(document: Entry, layers: dict[str, np.ndarray]) -> Rows:
    """GWh, from each layer's MW."""
    return _monthly_rows(document, {label: gwh_by_month(document, mw) for label, mw in layers.items()})


def with_monthly_windows(document: Entry, terms: Entry) -> Entry:
    """Shorter windows are summed into the month in which they begin."""
    windows, starts = terms["windows"], np.r_[0, np.cumsum(by_month(document, document["periods"]["hours"]))]
    month = (
        np.searchsorted(starts, terms.get("begins_h", 0.0) + np.cumsum(windows["hours"]) - windows["hours"] + 1e-6) - 1
    )
    months, firsts = np.unique(month, return_index=True)
    if len(months) == len(month):
        return terms
    summed = {key: np.add.reduceat(values, firsts) for key, values in windows.items() if key not in ("start", "open")}
    summed["bank"] = windows["bank"][np.r_[firsts[1:], len(month)] - 1]
    for key, weights in (("marginal_price", windows["hours"]), ("price", windows.get("lifted", 0.0) + 1e-12)):
        summed |= (
            {key: np.add.reduceat(windows[key] * weights, firsts) / np.add.reduceat(weights, firsts)}
            if key in windows
            else {}
        )
    return terms | {"windows": summed | {"start": [document["months"]["label"][n] for n in months]}}


def take_cost_rows(document: Entry) -> Rows:
    """Each bill beside that of the same fuel, burned in the same hours, with no take."""
    rows = []
    for name, terms in document.get("contracts", {}).items():
        for other, bill in terms.get("bill_with_no_take", {}).items():
            price = "its own" if other == name else f"that of {other}"
            digits = decimals_for(max(abs(terms["bill"]), abs(bill)))
            *bills, change = (f"{each:z,.{digits}f}" for each in (terms["bill"], bill, abs(terms["bill"] - bill)))
            words = (
                "the same"
                if bills[0] == bills[1]
                else f"saves {change}"
                if terms["bill"] < bill
                else f"costs {change} more"
            )
            rows.append([name, price, *bills, words])
    header = ["Contract", "Price with no take", "Its bill", "Bill with no take", "The contract"]
    return [header, *rows] if rows else []


def most_binding_rows(document: Entry) -> Rows:
    """The lines and the voltages that are longest at a limit."""
    hours, rows = document["periods"]["hours"], []
    for kinds in ({Kind.FLOW_LIMIT}, {Kind.MIN_VOLTAGE}, {Kind.MAX_VOLTAGE}):
        limits = [each for each in document.get("binding", []) if each["kind"] in kinds]
        timed = [(float(hours[np.array(each["periods"]) - 1].sum()), each) for each in limits]
        most = _MOST_LIMITS if Kind.FLOW_LIMIT in kinds else _MOST_LIMITS // 2
        for length, each in sorted(timed, key=lambda pair: -pair[0])[:most]:
            ends = document["network"]["branches"].get(each["element"], {}).get("buses")
            element = each["element"] + (" (bus {} to {})".format(*ends) if ends else "")
            limit = f"{figure(each['limit'])} {each['unit']}"
            rows.append(
                [f"{each['kind'].capitalize()} of {element}", limit, f"{length:,.0f}", f"{length / hours.sum():.1%}"]
            )
    return [["Limit", "Value", "Hours", "Share of the time"], *rows] if rows else []
