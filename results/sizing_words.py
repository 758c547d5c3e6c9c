"""A sizing in a manager's words. The terminal and the report both draw on this."""

import numpy as np

from ..audit.findings import figure, per
from ..data.errors import counted, listing
from .document import Document
from .offers import signing_in_words
from .summary import NOT_AC, columns, printable

_NOTICED = 1e-6  # of the cost
_MOST_DESCRIBED = 24


def answer(document: Document) -> str:
    """One sentence, and another if load is shed."""
    shed = {name: each["unserved_mwh"] for name, each in document["scenarios"].items() if each.get("unserved_mwh")}
    about = "about " if document["estimate"] else ""
    where = listing(f"{about}{figure(mwh)} MWh in the scenario {name}" for name, mwh in shed.items())
    return _the_choice(document) + (f" That sheds load: {where}." if shed else "")


def _the_choice(document: Document) -> str:
    failed = [name for name, each in document["scenarios"].items() if each["total_cost"] is None]
    sizes = " and ".join(f"{name} at size {size:.4g}" for name, size in document["sizes"].items())
    if document["status"] == "failed":
        return "There is no answer, as the run ended before every scenario had a schedule."
    if failed:
        return (
            f"There is no answer, as no schedule was found for {listing(failed)}{f', with {sizes}' if sizes else ''}."
        )
    cost = f"an {'estimated ' if document['estimate'] else ''}expected cost of {_money(document, 'expected_cost')}"
    if not sizes:
        return f"The scenarios have {cost}."
    offers, currency = document["offers"], document["currency"]
    parts = [
        signing_in_words(c, size, offers[c]["unit"], offers[c]["signed"], currency)
        for c, size in document["sizes"].items()
    ]
    sentences = " ".join(f"{each[0].upper()}{each[1:]}." for each in parts)
    return f"{'As an estimate: ' * document['estimate']}{sentences} The whole system then has {cost}."


def _money(document: Document, key: str) -> str:
    return f"{figure(document[key])} {document['currency']}"


def facts(document: Document) -> list[tuple[str, str]]:
    found, risk, about = [], document["risk"], "about " if document["estimate"] else ""
    if document["objective"] is not None:
        worst = f"Worst {risk['worst_share'] * 100:.4g}% of outcomes"
        found += [("Expected cost", about + _money(document, "expected_cost"))]
        found += [(worst, f"{about}{_money(document, 'worst_cost')}, on average")]
    if document["objective"] is not None and risk["weight"]:
        weights = f"{1 - risk['weight']:.4g} × the first and {risk['weight']:.4g} × the second"
        found.append(("Objective", f"{about}{_money(document, 'objective')}: {weights}"))
    if "with_no_contract" in document:
        found += _on_other_choices(document)
    if model := NOT_AC.get(document["network_model"]):
        found.append(("Network model", model))
    return found


def _on_other_choices(document: Document) -> list[tuple[str, str]]:
    found, currency, likeliest = [], document["currency"], document["on_the_likeliest"]
    for name, offer in document["offers"].items():
        found += [(f"Sizes of {name} within 0.1%", "{:.3g} to {:.3g}".format(*offer["near"]))] * any(offer["near"])
        if np.isfinite(price := offer["break_even_price"]):
            words = f"{price:.4g} {currency} {per(offer['unit'])}, against the {offer['price']:.4g} offered"
            found.append((f"Break-even price of {name}", f"{words}; above it no size pays"))
    found.append(("With no contract", _against_the_best(document, document["with_no_contract"])))
    if len(document["scenarios"]) > 1:
        own = document["scenarios"][likeliest["scenario"]]["own_sizes"]
        sizes = ", ".join(f"{name} {size:.3g}" for name, size in own.items())
        cost = _against_the_best(document, likeliest["objective"])
        found.append((f"Sized on {likeliest['scenario']} alone", f"{cost}, at {sizes}"))
    return found


def _against_the_best(document: Document, objective: float) -> str:
    if not np.isfinite(objective):
        return "some scenario would have no schedule"
    more, currency = objective - document["objective"], document["currency"]
    if abs(more) <= _NOTICED * abs(objective):
        return "the same cost"
    return f"about {figure(objective)} {currency}, which is {figure(abs(more))} {'more' if more > 0 else 'less'}"


def scenario_rows(document: Document) -> list[list[str]]:
    """A header, and a row for each. Columns of zeros are left out."""
    scenarios, currency = list(document["scenarios"].values()), document["currency"]
    least = _NOTICED * max(abs(each["total_cost"] or 0.0) for each in scenarios)
    cost = "Estimated cost" if document["estimate"] else "Cost"
    by_title = {f"{cost} ({currency})": [each["total_cost"] for each in scenarios]}
    by_title[f"Shortfall paid ({currency})"] = [_above(each.get("shortfall_paid"), least) for each in scenarios]
    by_title[f"Provisional shortfall ({currency})"] = [_above(each.get("provisional"), least) for each in scenarios]
    by_title["Unserved (MWh)"] = [each.get("unserved_mwh") for each in scenarios]
    spots = {name: fuel["unit"] for each in scenarios for name, fuel in each.get("spot_fuel", {}).items()}
    for name, unit in spots.items():
        by_title[f"{name} ({unit})"] = [each.get("spot_fuel", {}).get(name, {}).get("lifted") for each in scenarios]
    by_title[f"Regret ({currency})"] = [_above(each.get("regret"), least) for each in scenarios]
    for name in document["sizes"]:
        by_title[f"Best size of {name}"] = [each.get("own_sizes", {}).get(name) for each in scenarios]
    shown = {title: own for n, (title, own) in enumerate(by_title.items()) if any(own) or not n}
    rows = [["Scenario", "Weight", *shown]]
    for s, (name, each) in enumerate(document["scenarios"].items()):
        rows.append(
            [name, f"{each['weight']:.1%}", *("–" if own[s] is None else _cell(own, s) for own in shown.values())]
        )
    return rows


def descriptions(document: Document) -> list[tuple[str, str]]:
    return [(name, each["about"]) for name, each in document["scenarios"].items() if "about" in each][:_MOST_DESCRIBED]


def _above(value: float | None, least: float) -> float | None:
    return value and (value if abs(value) > least else 0.0)


def _cell(column: list[float | None], s: int) -> str:
    largest, value = max(abs(each or 0.0) for each in column), column[s] or 0.0
    return figure(value if abs(value) > _NOTICED * largest else 0.0)


def remarks(document: Document) -> list[str]:
    """How far the figures can be trusted."""
    found = [
        "The sizes are chosen once. Each scenario is then run with full knowledge of itself, which flatters its cost."
    ]
    checked = [each["days_checked"] for each in document["scenarios"].values() if "days_checked" in each]
    if checked:
        count = sum(each["count"] for each in checked)
        mean = sum(each["count"] * each["mean_error"] for each in checked) / count
        found.append(
            f"Every figure is an estimate, and no schedule was made. It is the linear model's, corrected by "
            f"{counted(count, 'day')} solved in full. Foretold from the others, each of those days was off by "
            f"{mean:.1%} in the mean, and by {max(each['worst_error'] for each in checked):.1%} at worst."
        )
    elif document.get("estimate"):
        found.append("Every figure is the linear model's, and no schedule was made.")
    elif "with_no_contract" in document:
        found.append(
            "The scenarios' costs are those of audited schedules. Figures for other sizes and prices are those "
            "of the linear model, and are estimates where the study is not linear."
        )
    return found


def diagnoses(document: Document) -> dict[str, list[str]]:
    return {name: each["diagnosis"] for name, each in document["scenarios"].items() if each.get("diagnosis")}


def as_text(document: Document) -> str:
    lines = [str(document["name"]), f"  {answer(document)}"]
    lines += ["", *columns(rows, 2)] if (rows := facts(document)) else []
    lines += ["", *columns(scenario_rows(document))]
    lines += ["", *columns(rows, 2)] if (rows := descriptions(document)) else []
    for name, texts in diagnoses(document).items():
        lines += ["", f"What stands in the way of {name}", *(f"  {text}" for text in texts)]
    return printable("\n".join([*lines, "", *remarks(document), *(f"Note: {note}" for note in document["notes"])]))
