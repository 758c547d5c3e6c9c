"""The dates of a result's cargoes and overhauls."""

from typing import Any

import numpy as np

from ..audit.findings import figure
from ..audit.fuel import lifted_per_hour
from ..audit.schedule import Schedule
from ..data.errors import InputError
from ..data.overhauls import Overhaul
from ..data.periods import DAY_H, Periods
from ..data.study import Study

Entry = dict[str, Any]


def _ends(overhaul: Overhaul, periods: Periods) -> Entry:
    """The labels of its first period, and of the first after it."""
    rows, last = overhaul.rows(periods), str(len(periods) + 1)
    if periods.are_dated:
        last = str(np.datetime_as_string(periods.start[-1] + round(periods.hours[-1] * 3600), "m")).replace("T", " ")
    return {"start": str(periods.label[rows.start]), "end": str([*periods.label[rows.stop :][:1], last][0])}


def maintenance_entries(study: Study) -> dict[str, Entry]:
    """The key `maintenance` of each unit that has any."""
    entries: dict[str, Entry] = {}
    for each in study.overhauls:
        entry = entries.setdefault(study.network.unit_name(each.unit), {"maintenance": []})
        entry["maintenance"].append(_ends(each, study.periods))
    return entries


def calendar_of(study: Study, schedule: Schedule) -> list[Entry]:
    """In the order of time."""
    periods, amounts, events = study.periods, lifted_per_hour(study, schedule) * study.periods.hours[:, None], []
    for each in study.overhauls:
        name, days = study.network.unit_name(each.unit), float(periods.hours[each.rows(periods)].sum() / DAY_H)
        events.append(
            {
                "period": (each.first or 0) + 1,
                "event": "overhaul",
                "of": name,
                **_ends(each, periods),
                "amount": days,
                "unit": "days",
            }
        )
    for k, (name, terms) in enumerate(study.contracts.items()):
        for t in np.flatnonzero(amounts[:, k] > (terms.cargo or np.inf) / 2).tolist():
            when = {"start": str(periods.label[t]), "end": None}
            price = float(study.fuel_prices(name)[t])
            events.append(
                {
                    "period": t + 1,
                    "event": "cargo",
                    "of": name,
                    **when,
                    "amount": terms.cargo,
                    "unit": terms.unit,
                    "price": price,
                }
            )
    return sorted(events, key=lambda each: each["period"])


def calendar_rows(document: Entry, most: int) -> list[list[str]]:
    """A header, and a row for each of the first so many."""
    events, rows = (
        document.get("calendar", []),
        [["From", "Until", "What", "Amount", f"Price ({document.get('currency')})"]],
    )
    for each in events[:most]:
        what, price = f"{each['event'].capitalize()} of {each['of']}", each.get("price")
        rows.append(
            [
                each["start"],
                each["end"] or "",
                what,
                f"{figure(each['amount'])} {each['unit']}",
                "" if price is None else f"{price:.5g}",
            ]
        )
    rows += [[f"and {len(events) - most:,} more", "", "", "", ""]] * (len(events) > most)
    shown = [n for n in range(len(rows[0])) if any(row[n] for row in rows[1:])]
    return [[row[n] for n in shown] for row in rows] if events else []


def with_overhauls_of(document: Entry, study: Study) -> Study:
    """The study with its overhauls where a result has them."""
    if not study.overhauls or not document.get("units"):
        return study
    firsts, labels = [], study.periods.label.tolist()
    for n, each in enumerate(study.overhauls):
        name, earlier = study.network.unit_name(each.unit), sum(own.unit == each.unit for own in study.overhauls[:n])
        try:
            firsts.append(labels.index(document["units"][name]["maintenance"][earlier]["start"]))
        except (LookupError, TypeError, ValueError):
            raise InputError(
                f"The result has no start of overhaul {earlier + 1} of {name} among the periods of {study.name}. "
                "Is this the result of another study?"
            ) from None
    return study.with_overhauls(firsts)


def checked_firsts(study: Study, firsts: list[int], file: str) -> list[int]:
    """The first periods that a policy or its result has for the overhauls."""
    if len(firsts) != len(study.overhauls) or any(
        t not in each.firsts(study.periods) for t, each in zip(firsts, study.overhauls, strict=True)
    ):
        raise InputError(f"{file}: its `overhauls` are not this study's. Plan again.")
    return firsts
