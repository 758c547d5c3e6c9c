"""States, starts, reserves, groups and unserved load, as the summary and the report tell of them."""

import numpy as np

from ..audit.findings import figure
from ..data.errors import counted, listing
from .document import Document
from .tables import spans

_NOTICED_MW = 1e-3


def unit_title(document: Document, name: str) -> str:
    """Its network's name for it, if it has one."""
    return document.get("network", {}).get("units", {}).get(name, {}).get("name", name)


def _shed_mw(document: Document) -> dict[str, np.ndarray]:
    """By bus that sheds load, the worst first."""
    hours = document.get("periods", {}).get("hours")
    shed = {name: bus["unserved_mw"] for name, bus in document.get("buses", {}).items() if "unserved_mw" in bus}
    names = sorted((name for name in shed if shed[name].max() > _NOTICED_MW), key=lambda name: -hours @ shed[name])
    return {name: shed[name] for name in names}


def unserved_in(document: Document) -> float:
    """In MWh, without the solver's residue."""
    return float(sum(document["periods"]["hours"] @ mw for mw in _shed_mw(document).values()))


def _periods_of(shed_mw: np.ndarray) -> list[int]:
    return (np.flatnonzero(shed_mw > _NOTICED_MW) + 1).tolist()


def unserved_rows(document: Document) -> list[list[str]]:
    """A header, and each bus that sheds load. None if no bus does."""
    rows = [
        [name, spans(_periods_of(mw)), figure(document["periods"]["hours"] @ mw), figure(mw.max())]
        for name, mw in _shed_mw(document).items()
    ]
    return [["Bus", "Periods", "MWh", "Most MW"], *rows] if rows else []


def unserved_facts(document: Document) -> list[tuple[str, str]]:
    if not (shed := _shed_mw(document)):
        return []
    periods = document["periods"]
    energy, load = (periods["hours"] @ periods[key] for key in ("unserved_mw", "load_mw"))
    where = listing((f"bus {bus} ({spans(_periods_of(mw), with_noun=True)})" for bus, mw in shed.items()), 3)
    share = f"{energy / load:.2%}" if energy >= 1e-4 * load else "under 0.01%"
    return [("UNSERVED LOAD", f"{figure(energy)} MWh, or {share} of the load, at {where}")]


def operation_facts(document: Document) -> list[tuple[str, str]]:
    facts, periods, units = [], document.get("periods", {}), document.get("units", {}).values()
    if search := document.get("commitment"):
        decided = sum("auto" in each for each in document["network"]["units"].values()) if units else 0
        gap = search["estimated_gap"]
        estimate = "" if gap is None else f"; the search estimates its gap at {gap:.2%}"
        facts.append(("Commitment", f"{counted(decided, 'unit')} decided{estimate}"))
    starts, cost = (sum(np.sum(each.get(key, 0)) for each in units) for key in ("start", "switching_cost"))
    if cost or (starts and search):
        facts.append(
            ("Starts", f"{starts:,.0f}; starts and stops cost {cost:,.2f} {document['currency']}, besides their fuel")
        )
    if "curtailed_mw" in periods:
        facts.append(("Curtailed", f"{periods['hours'] @ periods['curtailed_mw']:,.1f} MWh"))
    for name, reserve in document.get("reserves", {}).items():
        text = f"up to {figure(np.max(reserve['required_mw']))} MW"
        if "price" in reserve:
            mean = np.average(reserve["price"], weights=periods["hours"])
            text += f", at a mean price of {mean:,.2f} {document['currency']}/MWh"
        facts.append((f"Reserve {name}", text))
    return facts


def groups_of(document: Document) -> dict[str, list[str]]:
    """The units of each group, the one that makes most first; none if no unit has a group."""
    about, hours = document.get("network", {}).get("units", {}), document["periods"]["hours"]
    if not any("group" in each for each in about.values()):
        return {}
    groups: dict[str, list[str]] = {}
    for name in document["units"]:
        groups.setdefault(about[name].get("group", "No group"), []).append(name)
    return dict(
        sorted(groups.items(), key=lambda item: -sum(hours @ document["units"][name]["p_mw"] for name in item[1]))
    )


def group_rows(document: Document) -> list[list[str]]:
    """A header and a row a group, or none."""
    rows, hours = [], document["periods"]["hours"]
    for group, names in groups_of(document).items():
        units = [document["units"][name] for name in names]
        output = np.sum([each["p_mw"] for each in units], axis=0)
        starts, cost = (sum(np.sum(each.get(key, 0)) for each in units) for key in ("start", "switching_cost"))
        rows.append(
            [group, f"{len(units)}", *(f"{each:z,.0f}" for each in (hours @ output, output.max(), starts, cost))]
        )
    return [["Group", "Units", "MWh", "Most MW", "Starts", "Start and stop cost"], *rows] if rows else []
