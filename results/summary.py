"""A result in a planner's words. The terminal and the report both draw on this."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

import numpy as np

from ..audit.audit import tolerance_of
from ..audit.findings import OF_RESOURCES, Kind, amount, figure, per
from ..data.description import describe_totals
from ..data.errors import counted, listing
from ..data.on_demand import pd
from . import emissions
from .bills import bill_table, fuel_in_words, has_ledger, ledger_rows, pace_in_words, prices_in_words
from .budget import cost_rows
from .calendar import calendar_rows
from .document import Document
from .operation_words import group_rows, operation_facts, unit_title, unserved_facts, unserved_rows
from .storage import storage_facts
from .tables import spans
from .tanks import tank_in_words

_MOST_PERIODS = 24
_MOST_UNITS = 8
_MOST_LIMITS = 8
_MOST_UNSUMMED = 3
_SUMMED_UP = (Kind.MAX_OUTPUT, Kind.MIN_OUTPUT, Kind.MAX_REACTIVE_OUTPUT, Kind.MIN_REACTIVE_OUTPUT)
_DISPATCHED = {"fmsg": ", with dispatches by F-MSG", "direct": ", with plain dispatches"}
NOT_AC = {
    "dc": "DC, not AC: it has no losses, reactive power or voltages",
    "none": "none, not AC: one bus has the whole load",
}


def printable(text: str) -> str:
    """Without the control characters that a terminal would obey."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", "?", text)


def headline(document: Document) -> list[tuple[str, str]]:
    currency, cost = document.get("currency", ""), document.get("total_cost")
    facts = [("Status", _status(document)), *unserved_facts(document)]
    if cost is not None:
        facts += _on_the_cost(document, currency)
    if document.get("lower_bound") is not None:
        bound = f"{amount(document['lower_bound'])} {currency}"
        facts.append(("Lower bound", f"{bound}; no schedule is more than {_rounded_up(document['gap'])} cheaper"))
    if sizes := document.get("sizes"):
        facts.append(("Sizes", ", ".join(f"{name} {size:.4g}" for name, size in sizes.items())))
    if model := NOT_AC.get(document.get("network_model", "ac")):
        facts.append(("Network model", model))
    periods = document.get("periods", {})
    if "totals" in document:
        span = f"{counted(len(periods['hours']), 'period')} over {np.sum(periods['hours']):,.6g} h"
        facts.append(("Read", f"{describe_totals(document['totals'])}; {span}"))
    if "load_mw" in periods:
        load, loss = (float(np.sum(periods["hours"] * periods.get(key, 0))) for key in ("load_mw", "loss_mw"))
        losses = f" and {figure(loss)} MWh of losses" * (abs(loss) > 1e-9 * abs(load))  # less is rounding
        facts.append(("Energy", f"{figure(load)} MWh of load{losses}"))
    facts += [*operation_facts(document), *storage_facts(document)]
    if (steps := document.get("steps")) and cost is not None:
        more = max(cost - steps["continuous_cost"], 0.0)
        facts.append(("Steps", f"cost {amount(more)} {currency} more than controls that move continuously"))
    if security := document.get("security"):
        facts += _security(security, currency)
    solves = document.get("nlp_solves", 0)
    using = f" on {document.get('solver')}, {counted(solves, 'NLP solve')}" if solves else ""
    if document.get("solver") == "highs" and cost is not None:
        using = " on highs"
    method = f"{document.get('method')}{_DISPATCHED.get(document.get('dispatch', ''), '')}"
    return [*facts, ("Method", f"{method}{using}, {document.get('seconds', 0):,.2f} s")]


def _on_the_cost(document: Document, currency: str) -> Iterator[tuple[str, str]]:
    yield "Total cost", f"{amount(document['total_cost'])} {currency}".strip()
    if "undiscounted_cost" in document:
        yield "Undiscounted", f"{amount(document['undiscounted_cost'])} {currency}; the total is its present value"
    if "objective" in document:
        yield "Objective", f"{amount(document['objective'])}, as it was changed in the model"
    tolerance = tolerance_of(document.get("method", ""))
    yield "Audit", f"passed; worst violation {document['max_violation']:.1e}, tolerance {tolerance:.0e}"


def _status(document: Document) -> str:
    """Wherever choices are not proved best, it says what is known of the gap."""
    status = f"{document['status']}. {document.get('message', '')}".strip()
    if "not proved best" in status and document.get("lower_bound") is not None:
        return f"{status} The proven gap is {_rounded_up(document['gap'])}."
    return f"{status} No gap is known; --bound proves one." if status.endswith("not proved best.") else status


def _rounded_up(share: float) -> str:
    return f"{np.ceil(share * 1e5) / 1e3:.3f}%"


def _security(security: Document, currency: str) -> list[tuple[str, str]]:
    facts = []
    if security["cost"] is not None or security["enforced"]:
        binding = listing(f"{each['outage']} ({spans(each['periods'])})" for each in security["binding"]) or "none"
        cost = "" if security["cost"] is None else f", at a cost of {amount(max(security['cost'], 0))} {currency}"
        facts += [("Security", f"{len(security['enforced'])} outages enforced{cost}")]
        facts += [("Outages that bind", binding)]
    if relying := security.get("new_set_points"):
        named = listing((f"{name} ({spans(when)})" for name, when in relying.items()), 20)
        facts.append(("Need new set-points", f"{named}: secure only if the voltage set-points move at once"))
    if lost := security["unsurvivable"]:
        facts.append(("Not survivable", listing((f"{name} ({spans(when)})" for name, when in lost.items()), 20)))
    for reason in dict.fromkeys(security["skipped"].values()):
        names = [name for name, why in security["skipped"].items() if why == reason]
        facts.append(("Outages skipped", f"{listing(names, 20)}: {reason}"))
    return facts


def meaning_of_price(terms: Document, currency: str) -> str:
    """What a contract's marginal price tells the buyer."""
    worth, price, unit = terms.get("marginal_price"), terms.get("price"), terms.get("unit", "units")
    if "cargo" in terms:
        return f"It comes in whole cargoes of {figure(terms['cargo'])} {unit}, and so has no marginal price."
    if worth is None or price is None:
        return "This result has no marginal price."
    if has_ledger(terms):
        low, high = (f(terms["windows"]["marginal_price"]) for f in (np.nanmin, np.nanmax))
        low, high = (each * (abs(each) > 1e-6 * price) for each in (low, high))  # less is the solver's noise
        span = f"{low:z.5g}" if np.isclose(low, high, 1e-4, 1e-6 * price) else f"{low:z.5g} to {high:z.5g}"
        return f"At the margin this fuel is worth {span} {currency} {per(unit)}, against the {price:.5g} paid."
    close = 1e-4 * max(price, abs(worth))
    opening = f"At the margin this fuel is worth {worth:.5g} {currency} {per(unit)}, against the {price:.5g} paid"
    if worth > price + close and (terms["rule"] == "exact" or terms.get("max") is not None):
        limit = "exact take" if terms["rule"] == "exact" else "cap"
        return f"{opening}: each further {unit} that the {limit} allowed would save {worth - price:.4g} {currency}."
    if terms["rule"] == "ignore":
        return "The dispatch paid no heed to the take, and valued all fuel at the contract's price."
    if not terms["take"]:
        return f"It is bought as it is needed, at {price:.5g} {currency} {per(unit)}."
    if worth >= price - close:
        return (
            f"The fuel is worth its price of {price:.5g} {currency} {per(unit)}, so a smaller take would save nothing."
        )
    one = per(unit).removeprefix("per ")
    shortfall_price = price if terms.get("shortfall_price") is None else terms["shortfall_price"]
    if abs(price - worth - shortfall_price) <= close and terms["unused_take"]:
        saving = f"{shortfall_price:.5g} {currency}"
        return f"Part of the take is left unburned: each {one} less of take would save {saving}."
    return f"{opening}: each {one} less of take would save {price - worth:.4g} {currency}."


def limit_rows(document: Document) -> list[tuple[str, str, str, str]]:
    """The kind, element, value and periods of each binding limit. Many units simply at a limit make one row."""
    binding, rows = document.get("binding", []), []
    for kind in dict.fromkeys(each["kind"] for each in binding):
        limits = [each for each in binding if each["kind"] == kind]
        if kind in _SUMMED_UP and len(limits) > _MOST_UNSUMMED:
            periods = sorted({t for each in limits for t in each["periods"]})
            rows.append((kind.capitalize(), counted(len(limits), "unit"), "each its own", spans(periods)))
            continue
        for each in limits:
            element = each["element"] if kind in OF_RESOURCES else unit_title(document, each["element"])
            value, when = f"{figure(each['limit'])} {each['unit']}", spans(each["periods"]) or "whole study"
            rows.append((kind.capitalize(), element, value, when))
    return rows


def columns(rows: Sequence[Sequence[str]], left: int = 1) -> list[str]:
    """Aligned lines; the first `left` columns hold text, and the rest numbers."""
    widths = [max(len(row[j]) for row in rows) for j in range(len(rows[0]))]
    lines = []
    for row in rows:
        cells = [cell.ljust(widths[j]) if j < left else cell.rjust(widths[j]) for j, cell in enumerate(row)]
        lines.append("  " + "  ".join(cells).rstrip())
    return lines


def as_text(document: Document) -> str:
    currency = document.get("currency", "")
    lines = [str(document.get("name", "")), *columns(headline(document), 2)]
    if diagnosis := document.get("diagnosis"):
        lines += ["", "What stands in the way", *(f"  {n}. {each['text']}" for n, each in enumerate(diagnosis, 1))]
    if unserved := unserved_rows(document):
        lines += ["", "Unserved load", *columns(unserved[: _MOST_LIMITS + 1], 2)]
    lines += ["", "The whole system's cost", *columns(costs)] if (costs := cost_rows(document)) else []
    lines += (
        ["", "Calendar", *columns(events, len(events[0]))] if (events := calendar_rows(document, _MOST_PERIODS)) else []
    )
    lines += _on_fuel(document, currency)
    for name, entry in document.get("emissions", {}).items():
        lines += ["", f"Emission {name}", f"  {emissions.emissions_in_words(entry, currency)}"]
        lines += columns(rows) if (rows := emissions.limit_rows(entry, _MOST_PERIODS)) else []
    if document.get("units"):
        lines += ["", "Output by group", *columns(groups)] if (groups := group_rows(document)) else []
        title, outputs = output_table(document)
        lines += ["", title, *columns(outputs)]
    if binding := limit_rows(document):
        lines += ["", "Limits that bind", *columns([("Limit", "Of", "Value", "Periods"), *binding[:_MOST_LIMITS]], 4)]
        if len(binding) > _MOST_LIMITS:
            lines.append(f"  and {len(binding) - _MOST_LIMITS} more")
    if notes := document.get("notes"):
        lines += ["", *(f"Note: {note}" for note in notes)]
    return printable("\n".join(lines))


def _on_fuel(document: Document, currency: str) -> list[str]:
    lines = []
    for name, terms in document.get("contracts", {}).items():
        sentences = (
            fuel_in_words(terms, currency),
            prices_in_words(terms, currency),
            pace_in_words(terms),
            meaning_of_price(terms, currency),
        )
        lines += ["", f"Contract {name}", *(f"  {each}" for each in sentences if each)]
        lines += columns(ledger_rows(terms, _MOST_PERIODS)) if has_ledger(terms) else []
    for name, entry in document.get("tanks", {}).items():
        lines += ["", f"Tank {name}", f"  {tank_in_words(entry, currency)}"]
    bills = bill_table(document.get("contracts", {}), currency)
    return [*lines, "", "The bills, line by line", *columns(bills)] if bills else lines


def comparison_as_text(table: pd.DataFrame) -> str:
    """The table that `compare` returns."""
    forms = {"max_violation": "{:.1e}", "nlp_solves": "{:,}", "status_in_ac": "{}"}
    words = [name for name in ("network", "method", "solver", "status") if name in table]
    figures = [name for name in table.columns if name not in (*words, "remark")]
    rows, remarks = [[*words, *figures]], []
    for _, row in table.iterrows():
        cells = ["-" if pd.isna(row[name]) else forms.get(name, "{:,.2f}").format(row[name]) for name in figures]
        rows.append([*map(str, row[words]), *cells])
        if row["remark"]:
            network = f"{row['network']}, " if "network" in table else ""
            solver = "" if row["solver"] == "-" else f" on {row['solver']}"
            remarks.append(f"{network}{row['method']}{solver}: {row['remark']}")
    if "network" in table:
        remarks.append("The columns in_ac are of that model's commitment, held and dispatched in AC.")
    return "\n".join([*columns(rows, len(words)), *dict.fromkeys(remarks)])


def output_table(document: Document) -> tuple[str, list[list[str]]]:
    """A title, and what the contracts' units and the largest others make: by period, or in all if that is long."""
    periods, units = document["periods"], document["units"]
    energy = {name: float(np.dot(periods["hours"], unit["p_mw"])) for name, unit in units.items()}
    about = document.get("network", {}).get("units", {})
    burns = {name: bool(about.get(name, {}).get("contract")) for name in units}
    largest = sorted(energy, key=lambda name: (not burns[name], -abs(energy[name])))[:_MOST_UNITS]
    shown = [name for name in units if name in largest]
    title = {name: unit_title(document, name) for name in shown}
    which = f", of {len(shown)} of the {len(units)} units" if len(shown) < len(units) else ""
    if len(periods["hours"]) > _MOST_PERIODS:
        rows = [
            [title[name], f"{energy[name]:,.0f}", *(f"{f(units[name]['p_mw']):z,.1f}" for f in (min, max))]
            for name in shown
        ]
        return f"Output{which}", [["Unit", "MWh", "Least MW", "Most MW"], *rows]
    stores = dict(list(document.get("storage", {}).items())[:3])
    series = [
        periods["load_mw"],
        *(each["p_mw"] for each in [*map(units.get, shown), *stores.values()]),
        periods["loss_mw"],
    ]
    labels = periods.get("label") or range(1, len(periods["hours"]) + 1)
    rows = [[str(label), *(f"{values[t]:z,.1f}" for values in series)] for t, label in enumerate(labels)]
    return f"Output in MW{which}", [["Period", "Load", *map(title.__getitem__, shown), *stores, "Losses"], *rows]
